"""A diving heuristic: fix the bins that the master is surest of, and solve again for the rest."""

from collections.abc import Iterator

import numpy as np

from metaknap import Colony
from metaknap.builtin.solvers.bins.column_generation.pricing import ColumnGeneration, Pattern
from metaknap.builtin.solvers.bins.structure import bin_model_of

_NOISE = 0.15  # On a pattern's share, so that dives differ.
_TOLERANCE = 1e-4
_MOST_RELEASED = 0.25  # The share of the fixed bins, beside a few more.


def dive(
    colony: Colony, columns: ColumnGeneration, fixed: list[Pattern], least_cost: int
) -> Iterator[None]:
    """Add to `fixed` until all is packed, or what is left cannot beat the best answer."""
    offset = bin_model_of(colony.instance).bins.offset
    while True:
        demands, numbers = columns.left_after(fixed)
        if not demands.any():
            return
        spent = sum(int(columns.stock.costs[pattern.bin_type]) for pattern in fixed)
        most_cost = offset - colony.to_beat - 1 - spent
        yield from columns.solve(demands, numbers, enough=least_cost - spent, most=most_cost)
        mix = columns.mix()
        if columns.bound > most_cost or not mix:
            return

        n_fixed = len(fixed)
        for pattern in _patterns_to_fix(mix, colony.rng):
            if numbers[pattern.bin_type] and (pattern.counts <= demands[pattern.sizes]).all():
                numbers[pattern.bin_type] -= 1
                demands[pattern.sizes] -= pattern.counts
                fixed.append(pattern)
        if len(fixed) == n_fixed:
            return


def _patterns_to_fix(mix: list[tuple[Pattern, float]], rng: np.random.Generator) -> list[Pattern]:
    """The whole bins of the mix. If it has none, one of about the largest share."""
    noisy_shares = [share + _NOISE * rng.random() for _, share in mix]
    whole_bins = []
    for pattern, share in mix:
        whole_bins += [pattern] * int(share + _TOLERANCE)
    if whole_bins:
        return whole_bins
    surest, _ = mix[int(np.argmax(noisy_shares))]
    return [surest]


def backtrack(fixed: list[Pattern], rng: np.random.Generator) -> list[Pattern]:
    """The bins that stay fixed for the next dive. The last are the likeliest to be wrong."""
    n_fixed = len(fixed)
    n_released = 1 + int(n_fixed * _MOST_RELEASED * rng.random() ** 2) + rng.geometric(0.3)
    lateness = np.arange(n_fixed) / max(n_fixed, 1) + rng.random(n_fixed)
    kept = np.sort(np.argsort(lateness)[:-n_released])
    return [fixed[place] for place in kept]
