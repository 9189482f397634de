"""The order in which a bin's items are tried: by value for their surrogate weight."""

import math
from typing import NamedTuple

import numpy as np

from metaknap.builtin.solvers.bins.column_generation.enumeration import Candidates
from metaknap.kernels import Flags, Floats, Ints, jit

_VALUE_BITS = 44  # Values are rounded up to whole numbers, whose total has so many bits.


class Surrogate(NamedTuple):
    """One type's items. Its constraint is the mean of the capacities, by `multipliers`."""

    columns: Ints  # Of the program.
    most: Ints  # Copies in one bin.
    may_help: Flags  # Whether it could help to meet a limit, and so be wanted at no value.
    shares: Floats  # (capacities, items)
    multipliers: Floats


@jit
def candidates_for(
    surrogate: Surrogate, values: Floats, upper: Ints, keeps_all: bool
) -> tuple[Ints, Ints, Floats, Ints, float]:
    """The fields of `Candidates`, and the scale of their values: a power of two, which is exact."""
    columns, most_in_a_bin, may_help, shares, multipliers = surrogate
    most = np.zeros(len(columns), np.int64)
    weights = np.zeros(len(columns))
    total = 1e-100
    for item, column in enumerate(columns):
        if keeps_all or values[column] > 0 or may_help[item]:
            most[item] = max(min(most_in_a_bin[item], upper[column]), 0)
        total += abs(values[column]) * most[item]
        for capacity, multiplier in enumerate(multipliers):
            weights[item] += multiplier * shares[capacity, item]
    scale = 2.0 ** (_VALUE_BITS - math.ceil(math.log2(total)))

    items = np.flatnonzero(most)
    whole = np.zeros(len(columns), np.int64)
    keys = np.empty(len(items))
    for place in range(len(items)):
        item = int(items[place])
        whole[item] = math.ceil(values[columns[item]] * scale)
        keys[place] = -whole[item] / max(weights[item], 1e-100)
    items = items[np.argsort(keys, kind="mergesort")]
    candidates = Candidates(items, whole[items], weights[items], most[items])
    if len(multipliers) > 1:
        _adjust_multipliers(surrogate, candidates)
    return candidates.items, candidates.values, candidates.weights, candidates.most, scale


@jit(allocates=False)
def _adjust_multipliers(surrogate: Surrogate, candidates: Candidates) -> None:
    """A capacity that the surrogate's fractional choice overfills counts more next time."""
    multipliers = surrogate.multipliers
    total = 0.0
    for capacity in range(len(multipliers)):
        room = 1.0
        load = 0.0
        for place, item in enumerate(candidates.items):
            if room <= 0 or candidates.values[place] <= 0:
                break
            weight = max(candidates.weights[place], 1e-100)
            copies = min(candidates.most[place], room / weight)
            load += copies * surrogate.shares[capacity, item]
            room -= copies * weight
        multipliers[capacity] = multipliers[capacity] * math.exp(min(load - 1, 0.5) / 2) + 1e-3
        total += multipliers[capacity]
    for capacity in range(len(multipliers)):
        multipliers[capacity] /= total
