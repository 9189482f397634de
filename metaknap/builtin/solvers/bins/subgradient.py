"""Lagrangian relaxation of the rule that a copy goes into one bin only, by the subgradient method.

Let every bin take its own best copies, even those that another has taken, but pay a *multiplier*
for each. The bins' gains and all the multipliers together bound the profit. The multiplier of a
copy that several bins take is then raised, and that of one which none takes is lowered.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from metaknap.kernels import Flags, Floats, jit


class LagrangianDual(NamedTuple):
    """Profits, bounds and multipliers are all in the relaxation's own units."""

    # From the multipliers: an exact bound, and how many bins take each copy.
    solve_at: Callable[[Floats], tuple[int, Floats]]
    lowest: Floats  # The range of each multiplier.
    highest: Floats
    unit: float  # What a profit of 1 counts.


class StepRule(NamedTuple):
    """Polyak's: a step is `factor` times the gap, over the squared length of its direction."""

    factor: float  # At first.
    decay: float  # Of the factor, after each `patience` rounds without a better bound.
    patience: int
    momentum: float  # The share of each direction that stays in the next.


def least_bound(
    dual: LagrangianDual,
    start: Floats,
    incumbent: float,
    rule: StepRule,
    rounds: int,
    stop_flag: Flags,
) -> int:
    """The least bound of so many rounds, or the first to prove the `incumbent` profit optimal."""
    multipliers = start.copy()
    direction = np.zeros(len(start))
    factor = rule.factor
    idle_rounds = 0
    least, takers = dual.solve_at(multipliers)
    for _ in range(rounds - 1):
        gap = least - incumbent
        if gap < dual.unit or stop_flag[0]:
            break
        has_moved = _take_step(
            multipliers, direction, takers, dual.lowest, dual.highest, rule.momentum, factor * gap
        )
        if not has_moved:
            break

        bound, takers = dual.solve_at(multipliers)
        if bound < least:
            least = bound
            idle_rounds = 0
        else:
            idle_rounds += 1
            if idle_rounds % rule.patience == 0:
                factor *= rule.decay
    return least


@jit(allocates=False)
def _take_step(
    multipliers: Floats,
    direction: Floats,
    takers: Floats,
    lowest: Floats,
    highest: Floats,
    momentum: float,
    target_decrease: float,
) -> bool:
    """Return whether any multiplier could move. Compiled, as a small round takes microseconds."""
    squared_length = 0.0
    for copy in range(len(multipliers)):
        subgradient = takers[copy] - 1
        direction[copy] = momentum * direction[copy] + (1 - momentum) * subgradient
        if multipliers[copy] > lowest[copy] or direction[copy] > 0:
            squared_length += direction[copy] ** 2
    if not squared_length:
        return False

    step = target_decrease / squared_length
    for copy in range(len(multipliers)):
        moved = multipliers[copy] + step * direction[copy]
        multipliers[copy] = min(max(moved, lowest[copy]), highest[copy])
    return True
