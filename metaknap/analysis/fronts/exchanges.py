"""Pareto local search (Lust and Teghem, 2012): fill the front in, by exchanges from its points.

Each point looks in the direction of the weighted sum for which it is most nearly the best. That
sum's reduced costs say which of its items to try to exchange, and for which others.
"""

import numpy as np

from metaknap.analysis.fronts.archive import Archive
from metaknap.analysis.fronts.sums import weighted
from metaknap.kernels.mip.neighbours import NO_ITEM, Found, Landscape, better_neighbours
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints
from metaknap.presolve.formulation import Formulation
from metaknap.problem.program import Program

_BATCH = 128  # Points to search from before the front is filtered again.
_ROOM = 100_000  # The neighbours that one batch may find.


class Exchanges:
    def __init__(self, archive: Archive, directions: Floats, stop_flag: Flags) -> None:
        self._archive = archive
        self._directions = directions
        self._stop_flag = stop_flag
        formulation = archive.formulation
        program = archive.formulation.program
        orders = np.array([_most_wanted(formulation, each, stop_flag) for each in directions])
        gains = np.ascontiguousarray(formulation.objectives.T)
        self._landscape = Landscape(gains, program.upper, program.rows, orders)
        self._found = Found(
            moves=np.empty((_ROOM, 5), np.int64), gains=np.empty((_ROOM, gains.shape[1]), np.int64)
        )

    def search(self, reach: int, rng: np.random.Generator) -> None:
        """Search from every point that is waiting, among `reach` items on each side."""
        archive = self._archive
        left = 10 * self._archive.limit
        while left > 0 and not self._stop_flag[0]:
            waiting = np.flatnonzero(archive.reach < reach)
            if not len(waiting):
                return
            done = self._search_from(rng.permutation(waiting)[:_BATCH], reach)
            left -= done * (10 if archive.is_thinned else 1)

    def _search_from(self, batch: Ints, reach: int) -> int:
        """Add the neighbours of these points to the archive. Return how many points were done."""
        archive = self._archive
        found = self._found
        copies = archive.copies[batch].astype(np.int64)
        directions = self._direction_of(batch)
        count, done = better_neighbours(
            self._landscape, copies, directions, reach, archive.gains, found, self._stop_flag
        )
        done = max(done, 1)
        archive.reach[batch[:done]] = reach
        archive.add(found.gains[:count], lambda rows: _moved(copies, found.moves[rows]))
        return done

    def _direction_of(self, batch: Ints) -> Ints:
        """For each point, the direction in which it comes nearest to the best."""
        gains = self._archive.gains
        sample = gains[:: 1 + len(gains) // 500]
        best = (sample @ self._directions.T).max(axis=0)
        nearest: Ints = (best - gains[batch] @ self._directions.T).argmin(axis=1)
        return nearest


def _most_wanted(formulation: Formulation, direction: Floats, stop_flag: Flags) -> Ints:
    """The items by falling reduced cost in the weighted sum."""
    gains = weighted(formulation, direction)
    if stop_flag[0] or not len(formulation.program.rows.at_least):
        return np.argsort(-gains, kind="stable")
    weighted_sum = Program(gains, formulation.program.upper, formulation.program.rows)
    return np.argsort(-weighted_sum.relax(stop_flag).reduced_costs, kind="stable")


def _moved(copies: Ints, moves: Ints) -> Ints:
    """The choice that each move leads to. `Found` describes the columns of `moves`."""
    moved = copies[moves[:, 0]]
    for items, change in zip(moves.T[1:], (-1, -1, 1, 1), strict=True):
        with_item = np.flatnonzero(items != NO_ITEM)
        moved[with_item, items[with_item]] += change
    return moved
