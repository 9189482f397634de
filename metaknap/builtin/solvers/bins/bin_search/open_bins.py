"""Which bins a search may use. Annealing pays no heed to their costs, so they are chosen first."""

import numpy as np

from metaknap.builtin.solvers.bins.structure import is_pure_packing
from metaknap.kernels import Flags, Ints
from metaknap.kernels.state.bin_data import BinData

_PROPOSALS = 60
_CHANGES = (-1, -1, -1, 1, 1)  # Each may befall the number of one type.
_CHANCE_OF_A_CHANGE = 0.4


def numbers_used(bins: BinData, bin_of: Ints) -> Ints:
    """How many bins of each type hold something."""
    in_use = np.unique(bin_of[(bin_of >= 0) & (bins.user_items >= 0)])
    return np.bincount(bins.type_of[in_use], minlength=len(bins.costs))


def fullest_bins(bins: BinData, bin_of: Ints, numbers: Ints) -> Flags:
    """So many bins of each type: those that hold the most now. All that are free stay open."""
    n_bins = len(bins.type_of)
    counts = np.bincount(bin_of[bin_of >= 0], minlength=n_bins)
    ranked = np.lexsort((-counts, bins.type_of))
    rank_in_type = np.arange(n_bins) - bins.type_starts[bins.type_of]
    is_chosen = np.empty(n_bins, bool)
    is_chosen[ranked] = rank_in_type < numbers[bins.type_of]
    is_free: Flags = ((bins.costs == 0) | bins.is_always_used)[bins.type_of]
    return is_chosen | is_free


def nearby_numbers(bins: BinData, numbers: Ints, gap: int, rng: np.random.Generator) -> Ints | None:
    """A number of each type that is near `numbers`. None where bins cost nothing."""
    paid_types = np.flatnonzero((bins.costs > 0) & ~bins.is_always_used)
    if not len(paid_types):
        return None
    proposals = np.tile(numbers, (_PROPOSALS, 1))
    for change in _CHANGES:
        types = rng.choice(paid_types, _PROPOSALS)
        is_changed = rng.random(_PROPOSALS) < _CHANCE_OF_A_CHANGE
        proposals[is_changed, types[is_changed]] += change
    proposals = proposals.clip(0, np.diff(bins.type_starts))
    if not is_pure_packing(bins):
        return np.array(proposals[0])

    # Only a saving is worth a try, and only one within the gap. The least is the likeliest.
    savings = (numbers - proposals) @ bins.costs
    is_hopeful = (savings > 0) & (savings <= gap)
    if not is_hopeful.any():
        return numbers
    noisy_savings = savings * rng.lognormal(0, 1, _PROPOSALS)
    return np.array(proposals[np.where(is_hopeful, noisy_savings, np.inf).argmin()])
