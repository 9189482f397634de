"""Depth-first branch and bound: take the most promising undecided item, and later leave it out."""

from typing import NamedTuple

import numpy as np

from metaknap.builtin.solvers.exact.upper_planes.bound import (
    Knapsacks,
    Plane,
    bound_under,
    knapsacks_of,
)
from metaknap.kernels import Flags, Ints, jit
from metaknap.kernels.state.solution_state import SolutionState, empty_out, flip, profit_of

_NONE = -1
_WORK_PER_NODE = 300  # In about nanoseconds.


class PlaneSearch(NamedTuple):
    state: SolutionState
    knapsacks: Knapsacks
    plane: Plane
    only_grows: Flags  # For each row, whether no item can lower its total.
    is_free: Flags  # For each item, whether it is undecided.
    path: Ints  # The items decided, in order. Those in the state have yet to be tried without.
    depth: Ints  # (1,)
    best: Flags


def new_search(state: SolutionState) -> PlaneSearch:
    rows = state.rows
    overlaps = state.overlaps
    n = len(state.gains)
    # Unless some element lowers a row, each item adds least to it when all the others are in.
    for item in range(n):
        flip(state, item)
    only_grows = np.ones(len(state.totals), bool)
    only_grows[rows.item_rows[rows.item_amounts[:-1] < 0]] = False
    only_grows[overlaps.charge_rows[overlaps.charge_amounts < 0]] = False
    empty_out(state)
    return PlaneSearch(
        state=state,
        knapsacks=knapsacks_of(state, only_grows),
        plane=Plane.over(n),
        only_grows=only_grows,
        is_free=np.ones(n, bool),
        path=np.empty(n, np.int64),
        depth=np.zeros(1, np.int64),
        best=np.zeros(n, bool),
    )


@jit(allocates=False)
def advance(search: PlaneSearch, incumbent: int, work: int, stop_flag: Flags) -> tuple[int, bool]:
    """Return the best profit known, and whether the search has finished."""
    state = search.state
    while work > 0 and not stop_flag[0]:
        if profit_of(state) > incumbent and _is_valid(state):
            incumbent = profit_of(state)
            for item in range(len(search.best)):
                search.best[item] = state.place[item] >= 0
        item, spent = _branch(search, incumbent)
        work -= spent + _WORK_PER_NODE
        if item != _NONE:
            _decide(search, item)
            flip(state, item)
        elif not _backtrack(search):
            return incumbent, True
    return incumbent, False


@jit(allocates=False)
def _is_valid(state: SolutionState) -> bool:
    for row, total in enumerate(state.totals):
        if not state.rows.at_least[row] <= total <= state.rows.at_most[row]:
            return False
    return True


@jit(allocates=False)
def _decide(search: PlaneSearch, item: int) -> None:
    search.is_free[item] = False
    search.path[search.depth[0]] = item
    search.depth[0] += 1


@jit(allocates=False)
def _backtrack(search: PlaneSearch) -> bool:
    """Leave out the item that was taken last. False if there is none."""
    while search.depth[0]:
        item = search.path[search.depth[0] - 1]
        if search.state.place[item] >= 0:
            flip(search.state, item)
            return True
        search.is_free[item] = True
        search.depth[0] -= 1
    return False


@jit(allocates=False)
def _branch(search: PlaneSearch, incumbent: int) -> tuple[int, int]:
    """The item to take next, unless nothing here can beat the incumbent; and the work done."""
    plane = search.plane
    is_free = search.is_free
    work = 0
    for item in range(len(is_free)):
        if is_free[item] and _overfills(search, item):
            _decide(search, item)
    chosen = _NONE
    needed = float(incumbent + 1 - profit_of(search.state))
    least = np.inf
    for k in range(len(search.knapsacks.rows)):
        bound, spent = bound_under(search.state, search.knapsacks, k, is_free, plane)
        work += spent
        if bound < needed:
            return _NONE, work
        for item in range(len(is_free)):
            if is_free[item] and bound + plane.reduced_costs[item] < needed:
                _decide(search, item)
        if bound < least or chosen == _NONE or not is_free[chosen]:
            chosen = _most_promising(plane, is_free)
            least = bound
    return chosen, work


@jit(allocates=False)
def _overfills(search: PlaneSearch, item: int) -> bool:
    rows = search.state.rows
    totals = search.state.totals
    for entry in range(rows.item_starts[item], rows.item_starts[item + 1]):
        row = rows.item_rows[entry]
        if search.only_grows[row] and totals[row] + rows.item_amounts[entry] > rows.at_most[row]:
            return True
    return False


@jit(allocates=False)
def _most_promising(plane: Plane, is_free: Flags) -> int:
    best = _NONE
    for item in range(len(is_free)):
        if is_free[item] and (
            best == _NONE or plane.reduced_costs[item] > plane.reduced_costs[best]
        ):
            best = item
    return best
