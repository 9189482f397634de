"""Greedy construction, from which the other solvers start."""

import warnings

import numpy as np

from metaknap import Colony, Problem
from metaknap.builtin.kinds import has_overlaps, has_own_objective
from metaknap.builtin.local_search.swap.exchange import gain_per_weight
from metaknap.kernels import Flags, Floats, Ints, jit, pack
from metaknap.kernels.state.solution_state import (
    SolutionState,
    flip,
    rows_broken_by,
    size_of,
    take_all,
    taken_items,
)
from metaknap.problem.problem import model_of

_TAKEN_PER_PICK = 20
_NEARLY = 0.95  # An item whose gain has fallen under this share waits for the next look.


def offer_greedy(colony: Colony) -> None:
    problem = colony.instance
    order = colony.relaxation.order
    if has_overlaps(problem):
        state = model_of(problem).new_state()
        _fill(state, colony.stop_flag)
        others = order[state.place[order] < 0]
        colony.offer(np.append(taken_items(state), others), by="greedy")
    elif problem.extras:  # The model's decoder knows what fits.
        colony.offer(order, by="greedy")
    else:
        colony.offer(pack(order, problem.weights, problem.capacities), by="greedy")
        # One valuable item alone can beat any number of dense small ones.
        richest = int(problem.profits.argmax())
        if problem.profits[richest] > colony.best.profit:
            colony.offer([richest], by="greedy")


def gain_per_weight_beside(problem: Problem, items: Ints) -> Floats:
    """What each item would add to these, for its extra weight."""
    state = model_of(problem).new_state()
    take_all(state, items.copy())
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
