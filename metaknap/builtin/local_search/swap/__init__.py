"""Local search: exchange one packed item for a better one, until no exchange helps."""

import attrs
import numpy as np

from metaknap import Colony, Problem, Tours, hookimpl, setting
from metaknap.builtin.kinds import has_bins, has_one_capacity, has_overlaps, has_own_objective
from metaknap.builtin.local_search.swap.exchange import climb_among_overlaps
from metaknap.builtin.local_search.swap.within_rows import climb_within_rows
from metaknap.kernels import Flags, Ints, Items, jit
from metaknap.problem.problem import model_of

_NOTHING = -1


@attrs.define
class Swap:
    """Improve each tour by the best addition or one-for-one exchange, again and again.

    A move costs O(n) with one constraint, and up to O(n²) with several. Under requirements, each
    move keeps them all. With bins or an objective of your own, a tour changes only if it gains.
    """

    moves: int = setting(100, "The most moves on one tour.", minimum=1, maximum=10**9)
    _neighbourhood: "Neighbourhood | None" = attrs.field(default=None, init=False)

    @hookimpl
    def metaknap_local_search(self, colony: Colony) -> Tours | list[Items]:
        if self._neighbourhood is None:
            self._neighbourhood = Neighbourhood(colony.instance)
        before = colony.tours
        after = self._neighbourhood.climb(before, self.moves, colony.stop_flag)
        if not (has_bins(colony.instance) or has_own_objective(colony.instance)):
            return after
        after = colony.score(after)  # The moves saw neither, so a tour may have lost by them.
        is_better = after.values > before.values
        return [(after if better else before)[ant] for ant, better in enumerate(is_better)]


class Neighbourhood:
    """The problem, sorted as the sweeps need it: by falling weight, or with several, profit."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        key = problem.weights[0] if has_one_capacity(problem) else problem.profits
        self._order = np.argsort(-key, kind="stable")
        self._place = np.empty_like(self._order)
        self._place[self._order] = np.arange(problem.n_items)
        self._profits = problem.profits[self._order]
        self._weights = np.ascontiguousarray(problem.weights.T[self._order])
        self._capacities = problem.capacities
        self._state = model_of(problem).new_state() if has_overlaps(problem) else None

    def climb(self, tours: Tours, moves: int, stop_flag: Flags) -> Tours:
        items = np.empty((len(tours), len(self._order)), np.int32)
        items[:, : tours.items.shape[1]] = tours.items[:, : len(self._order)]
        lengths, profits = tours.lengths.copy(), tours.profits.copy()
        sorted_problem = self._order, self._place, self._profits, self._weights, self._capacities
        if self._state is not None:
            is_valid = tours.valid.copy()
            climb_among_overlaps(self._state, items, lengths, profits, is_valid, moves, stop_flag)
        elif self._problem.extras:
            given = self._problem.profits, self._order, self._problem.rows
            climb_within_rows(items, lengths, profits, tours.valid.copy(), *given, moves, stop_flag)
        else:
            _climb(items, lengths, profits, *sorted_problem, moves, stop_flag)
        return Tours(items, lengths, profits)


@jit
def _climb(
    items: Items,
    lengths: Ints,
    totals: Ints,
    order: Ints,
    place: Ints,
    profits: Ints,
    weights: Ints,
    capacities: Ints,
    moves: int,
    stop_flag: Flags,
) -> None:
    """Improve the tours in place. `profits` and `weights` `(n, d)` are in the order `order`."""
    step_of = np.empty(len(order), np.int64)  # Where in the tour each item is, if it is.
    spare = np.empty(len(order), np.int64)
    for ant in range(len(lengths)):
        if stop_flag[0]:
            return
        step_of[:] = _NOTHING
        room = capacities.copy()
        for step in range(lengths[ant]):
            step_of[place[items[ant, step]]] = step
            _shift(room, weights, place[items[ant, step]], -1)
        for _ in range(moves):
            if len(room) == 1:
                leaving, entering = _best_move_by_sweep(step_of, profits, weights, room[0])
            else:
                leaving, entering = _best_move(step_of, profits, weights, room, spare, stop_flag)
            if entering == _NOTHING or stop_flag[0]:
                break
            if leaving == _NOTHING:
                step_of[entering] = lengths[ant]
                lengths[ant] += 1
            else:  # The newcomer takes the leaver's place in the order of picks.
                step_of[entering] = step_of[leaving]
                step_of[leaving] = _NOTHING
                totals[ant] -= profits[leaving]
                _shift(room, weights, leaving, 1)
            items[ant, step_of[entering]] = order[entering]
            totals[ant] += profits[entering]
            _shift(room, weights, entering, -1)


@jit
def _shift(room: Ints, weights: Ints, item: int, sign: int) -> None:
    for constraint in range(len(room)):
        room[constraint] += sign * weights[item, constraint]


@jit
def _best_move_by_sweep(step_of: Ints, profits: Ints, weights: Ints, room: int) -> tuple[int, int]:
    """The lighter the newcomer, the more items could make way for it. Track the cheapest."""
    best = (_NOTHING, _NOTHING)
    best_gain = 0
    cheapest = _NOTHING
    loss = np.iinfo(np.int64).max
    frontier = 0
    for entering in range(len(profits)):
        if step_of[entering] != _NOTHING:
            continue
        needed = weights[entering, 0] - room
        if needed <= 0:
            cheapest = _NOTHING
            loss = 0
            frontier = len(profits)
        while frontier < len(profits) and weights[frontier, 0] >= needed:
            if step_of[frontier] != _NOTHING and profits[frontier] < loss:
                cheapest = frontier
                loss = profits[frontier]
            frontier += 1
        if profits[entering] - loss > best_gain:
            best = (cheapest, entering)
            best_gain = profits[entering] - loss
    return best


@jit
def _best_move(
    step_of: Ints, profits: Ints, weights: Ints, room: Ints, inside: Ints, stop_flag: Flags
) -> tuple[int, int]:
    """Try the richest newcomers against the poorest packed items, while they could gain more."""
    size = 0
    for item in range(len(profits) - 1, -1, -1):
        inside[size] = item
        size += step_of[item] != _NOTHING  # A branch here would be mispredicted.
    best = (_NOTHING, _NOTHING)
    best_gain = 0
    for entering in range(len(profits)):
        if step_of[entering] != _NOTHING or profits[entering] <= best_gain or stop_flag[0]:
            continue
        # Most candidates fail on the constraint that the newcomer overruns most, so it goes first.
        tightest = 0
        needed = weights[entering, 0] - room[0]
        for constraint in range(1, len(room)):
            if weights[entering, constraint] - room[constraint] > needed:
                tightest = constraint
                needed = weights[entering, constraint] - room[constraint]
        if needed <= 0:
            best = (_NOTHING, entering)
            best_gain = profits[entering]
            continue
        for position in range(size):
            leaving = np.uint64(inside[position])
            if profits[entering] - profits[leaving] <= best_gain:
                break
            if weights[leaving, tightest] >= needed:
                overruns = 0  # Counted with no branch, so that the loop is vectorised.
                for k in range(len(room)):
                    overruns += weights[entering, k] - weights[leaving, k] > room[k]
                if not overruns:
                    best = inside[position], entering
                    best_gain = profits[entering] - profits[leaving]
    return best
