"""Worst fit decreasing: each copy, largest first, goes into the bin with the most room left."""

import numpy as np

from metaknap.kernels import Flags, Ints, jit
from metaknap.kernels.state.bin_assignment import NO_BIN
from metaknap.problem.bin_model import BinModel


def worst_fit(model: BinModel, items: Ints, stop_flag: Flags) -> Ints:
    """Each copy's bin, for a tour of these items. Bins may be overfull."""
    largest_first = model.bins.largest_first
    is_packed = model.bins.is_packed(items)
    sizes, capacities = model.as_knapsacks
    return _worst_fit(largest_first[is_packed[largest_first]], sizes, capacities, stop_flag)


@jit
def _worst_fit(copies: Ints, sizes: Ints, capacities: Ints, stop_flag: Flags) -> Ints:
    n_bins, n_limits = capacities.shape
    bin_of = np.full(len(sizes), NO_BIN)
    room = capacities.astype(np.float64)
    for copy in copies:
        bin_of[copy] = 0
        if stop_flag[0]:
            continue
        most_room = -np.inf
        for bin in range(n_bins):
            room_left = np.inf  # Under its tightest limit, as a share.
            for limit in range(n_limits):
                share = (room[bin, limit] - sizes[copy, limit]) / max(capacities[0, limit], 1)
                room_left = min(room_left, share)
            if room_left > most_room:
                most_room = room_left
                bin_of[copy] = bin
        for limit in range(n_limits):
            room[bin_of[copy], limit] -= sizes[copy, limit]
    return bin_of
