"""The baseline that every metaheuristic has to beat."""

import warnings
from typing import ClassVar

import attrs
import numpy as np

from metaknap import Colony, Problem, hookimpl
from metaknap.builtin.kinds import has_overlaps, has_own_objective
from metaknap.builtin.local_search.swap.exchange import gain_per_weight
from metaknap.builtin.solvers.search.tabu.overlapping import take
from metaknap.kernels import Flags, Floats, Ints, jit, pack
from metaknap.kernels.state.solution_state import (
    SolutionState,
    flip,
    rows_broken_by,
    size_of,
    taken_items,
)
from metaknap.problem.problem import new_state

_TAKEN_PER_PICK, _NEARLY = 20, 0.95


def offer_greedy(colony: Colony) -> None:
    problem = colony.instance
    if has_overlaps(problem):
        _fill(state := new_state(problem), colony.stop_flag)
        picks = taken_items(state)
        order = colony.relaxation.order
        colony.offer(np.append(picks, order[state.place[order] < 0]), by="greedy")
        return
    if problem.extras:  # The engine's walk knows what fits.
        colony.offer(colony.relaxation.order, by="greedy")
        return
    colony.offer(pack(colony.relaxation.order, problem.weights, problem.capacities), by="greedy")
    # One valuable item alone can beat any number of dense small ones.
    if problem.profits[richest := int(problem.profits.argmax())] > colony.best.profit:
        colony.offer([richest], by="greedy")


def gain_per_weight_beside(problem: Problem, items: Ints) -> Floats:
    """What each item would add to these, for its extra weight."""
    state = new_state(problem)
    take(state, items.copy())
    return gain_per_weight(state)


def _fill(state: SolutionState, stop_flag: Flags) -> None:
    """Gains change with each pick. The more are taken, the more picks share one look at them."""
    while not stop_flag[0]:
        ratios = _of_those_that_fit(state, gain_per_weight(state))
        picks = min(1 + size_of(state) // _TAKEN_PER_PICK, int(np.count_nonzero(ratios)))
        if not picks:
            return
        best = np.argpartition(-ratios, picks - 1)[:picks]
        best = best[np.argsort(-ratios[best], kind="stable")]
        _take_those_still_good(state, best, state.gains[best])


@jit
def _of_those_that_fit(state: SolutionState, ratios: Floats) -> Floats:
    for item in range(len(ratios)):
        if ratios[item] <= 0 or state.place[item] >= 0 or rows_broken_by(state, item) > 0:
            ratios[item] = 0
    return ratios


@jit(allocates=False)
def _take_those_still_good(state: SolutionState, items: Ints, earlier_gains: Ints) -> None:
    for position, item in enumerate(items):
        is_good = state.gains[item] >= _NEARLY * earlier_gains[position]
        if is_good and rows_broken_by(state, item) <= 0:
            flip(state, item)


def warn_of_own_objective(colony: Colony, name: str) -> None:
    """For a solver that runs alone, and can search only profits that add up."""
    if has_own_objective(colony.instance):
        warnings.warn(
            f"{name} has only greedy's answer for your own objective; use auto", stacklevel=1
        )


@attrs.define
class Greedy:
    """Pack by falling profit per weight, in one pass.

    With several constraints, weights are priced by the linear relaxation. Stacked with an
    ant colony, as in `greedy+acs`, it gives the ants a solution to beat.
    """

    standalone: ClassVar[bool] = True

    @hookimpl
    def metaknap_start(self, colony: Colony) -> None:
        offer_greedy(colony)
