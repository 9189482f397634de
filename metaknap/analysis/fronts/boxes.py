"""Local bounds (Klamroth, Lacour and Vanderpooten, 2015): the proof that a front lacks nothing.

A choice that no point matches must lie above some *corner* between the points, in every objective.
So each corner is asked for the best first gain above it. An answer is a new point, which splits the
corners under it. When no corner has anything above it, the front is complete.
"""

from collections.abc import Callable

import numpy as np

from metaknap.analysis.fronts.archive import Archive
from metaknap.kernels.mip.branch_and_bound import branch_and_bound
from metaknap.kernels.numeric.arrays import Flags, Ints
from metaknap.presolve.formulation import Formulation
from metaknap.problem.program import subproblem

# Given a corner and the work allowed: the gains of a choice above it, if one was found; whether
# it is proven that none above it has a higher first gain; and the work done.
Question = Callable[[Ints, int], tuple[Ints | None, bool, int]]

_FIRST_WORK = 3_000_000  # Allowed to a corner the first time, in about nanoseconds.
_OVERHEAD = 200_000  # The work that asking one question is worth.
_MOST_CORNERS = 200_000


class Corners:
    def __init__(self, formulation: Formulation) -> None:
        least_gains = np.minimum(formulation.objectives, 0) @ formulation.program.upper
        self._corners = (least_gains - 1)[:, None]  # (k, corners)
        # The work to allow each corner the next time, or 0 once it is known to be empty.
        self._work = np.array([_FIRST_WORK])

    def prove(self, archive: Archive, ask: Question, work: float, stop_flag: Flags) -> bool:
        """Whether every corner was found empty, within about so many nanoseconds."""
        for known in archive.gains:
            if stop_flag[0] or len(self._work) > _MOST_CORNERS:
                return False
            self._split(known)
        while self._work.any():
            if stop_flag[0] or work <= 0 or archive.is_thinned or len(self._work) > _MOST_CORNERS:
                return False
            waiting = np.flatnonzero(self._work)
            index = waiting[self._work[waiting].argmin()]
            corner = self._corners[:, index].copy()
            allowed = int(self._work[index])
            point, is_proven, spent = ask(corner, int(min(allowed, work)))
            work -= spent + _OVERHEAD
            self._work[index] = min(8 * allowed, 2**59)
            if point is not None:
                self._split(point)
                corner[0] = point[0]
            if is_proven:
                is_above = (self._corners >= corner[:, None]).all(axis=0)
                self._work[is_above] = 0
            elif point is None and spent < min(allowed, work):
                return False  # It is too large to try, however much work is allowed.
        return True

    def _split(self, point: Ints) -> None:
        """Replace each corner under a new point by copies that are raised in one objective."""
        corners = self._corners
        k = len(point)
        is_under = (corners < point[:, None]).all(axis=0)
        if not is_under.any():
            return
        untouched = corners[:, ~is_under]
        parts = [untouched]
        for j in range(k):
            raised = corners[:, is_under]
            raised[j] = point[j]
            # A corner adds nothing if a lower one covers it, and only one as high in j can.
            rivals = np.hstack([untouched[:, untouched[j] == point[j]], raised])
            covers = (rivals[:, :, None] <= raised[:, None, :]).all(axis=0)
            is_earlier = np.arange(-rivals.shape[1], 0)[:, None] < np.arange(-raised.shape[1], 0)
            is_lower = (rivals[:, :, None] < raised[:, None, :]).any(axis=0)
            is_redundant = (covers & (is_lower | is_earlier)).any(axis=0)
            parts.append(raised[:, ~is_redundant])
        self._corners = np.hstack(parts)
        added = self._corners.shape[1] - untouched.shape[1]
        self._work = np.append(self._work[~is_under], np.full(added, _FIRST_WORK))


def by_branch_and_bound(archive: Archive, stop_flag: Flags) -> Question:
    """The other objectives are rows, whose floors are all that changes from corner to corner."""
    objectives = archive.formulation.objectives
    whole = archive.formulation.program
    part = subproblem(whole)
    if part is None:
        return lambda corner, work: (None, True, 0)
    gains = part.program.gains
    upper = part.program.upper
    m = len(part.program.rows.at_least)
    others = objectives[1:, part.columns] * part.signs
    offsets = objectives[1:] @ part.base
    count = np.ones_like(upper)  # It helps the search to split.
    rows = part.program.rows.extended(np.vstack([others, count]), upper)

    def ask(corner: Ints, work: int) -> tuple[Ints | None, bool, int]:
        cutoff = part.own_gain(int(corner[0]))
        floors = rows.at_least.copy()
        floors[m:-1] = corner[1:] + 1 - offsets
        floors.setflags(write=False)
        if (floors > rows.at_most).any():
            return None, True, 0
        above = rows._replace(at_least=floors)
        found, bound, spent = branch_and_bound(gains, upper, above, cutoff, work, stop_flag)
        if found is None:
            return None, bound <= cutoff, spent
        copies = part.whole_copies(found)
        archive.add_copies(copies[None])
        return objectives @ copies, bound <= int(gains @ found), spent

    return ask
