"""Construct, merge, solve and adapt (Blum and others, 2016)."""

from typing import NamedTuple

import attrs
import numpy as np

from metaknap import Colony, Problem
from metaknap.builtin.kinds import has_overlaps, has_own_objective, is_open
from metaknap.builtin.solvers.exact.branch_and_bound.search import search_between
from metaknap.builtin.solvers.solver import Solver, depth
from metaknap.kernels import Ints

_POOL = 12
_FIRST_SIZE = 24.0  # Of a subproblem.
_LEAST_SIZE = 8.0
# Work, in about nanoseconds.
_TURN = 800_000
_SUBPROBLEM = 5_000_000
_OVERHEAD = 500_000  # Of setting one up.


class _Member(NamedTuple):
    gain: int
    copies: Ints


@attrs.define
class Merge(Solver):
    """CMSA: solve exactly the few items on which recent good tours disagree.

    It keeps a pool of the cycles' best tours. Around the best or the newest, it frees the items
    that the pool and the relaxation dispute most, and hands those to a branch and bound. Their
    number grows while that succeeds. A better choice takes the place of one ant's tour.
    """

    needs = "profits that add up"

    _pool: list[_Member] = attrs.field(factory=list, init=False)
    _size: float = attrs.field(default=_FIRST_SIZE, init=False)

    def accepts(self, problem: Problem) -> bool:
        return not (has_own_objective(problem) or has_overlaps(problem))

    def work(self, colony: Colony) -> None:
        program = colony.instance.program
        tours = colony.tours
        leader = tours.best_index
        if tours.valid[leader]:
            self._remember(colony, program.copies_of(tours[leader]))
        work = self.effort * _TURN * depth(colony)
        while self._pool and len(program.gains) and work > 0 and is_open(colony):
            best = max(self._pool, key=lambda member: member.gain)
            centre = best if colony.rng.random() < 0.5 else self._pool[-1]
            copies, spent = self._solve_around(colony, centre)
            work -= spent + _OVERHEAD
            if copies is not None and program.gain(copies) > centre.gain:
                self._remember(colony, copies)
                other_ant = (leader - 1) % len(tours)
                colony.offer(program.items_of(copies), by="merge", replaces=other_ant)

    def _remember(self, colony: Colony, copies: Ints) -> None:
        """The worst of the older half makes way."""
        if any(np.array_equal(copies, member.copies) for member in self._pool):
            return
        self._pool.append(_Member(colony.instance.program.gain(copies), copies))
        if len(self._pool) > _POOL:
            del self._pool[min(range(_POOL // 2), key=lambda k: self._pool[k].gain)]

    def _solve_around(self, colony: Colony, centre: _Member) -> tuple[Ints | None, int]:
        program = colony.instance.program
        free = self._most_disputed(colony, centre.copies)
        lower = centre.copies.copy()
        lower[free] = 0
        upper = centre.copies.copy()
        upper[free] = program.upper[free]
        copies, _, spent = search_between(
            program, lower, upper, centre.gain, _SUBPROBLEM, colony.stop_flag
        )
        self._size = max(len(free) * _growth(spent / _SUBPROBLEM) + 0.5, _LEAST_SIZE)
        return copies, spent

    def _most_disputed(self, colony: Colony, centre: Ints) -> Ints:
        """Where the pool and the relaxation differ from `centre`, and a change costs least."""
        relaxed = colony.instance.program.relax(colony.stop_flag)
        costs = np.abs(relaxed.reduced_costs)
        size = min(int(self._size), len(centre))
        votes = np.count_nonzero([member.copies != centre for member in self._pool], axis=0)
        votes[np.abs(relaxed.copies - centre) > 0.01] += 2
        floor = 0.3 * np.partition(costs, size - 1)[size - 1] + 1e-9
        noise = colony.rng.lognormal(0, 0.5, len(costs))
        return np.argsort((costs + floor) / (0.5 + votes) * noise)[:size]


def _growth(share_spent: float) -> float:
    """A subproblem grows while it is solved with work to spare, and shrinks when it is not."""
    if share_spent > 1:
        return 0.96
    if share_spent > 0.1:
        return 1.03
    return 1.1 if share_spent > 0.01 else 1.3
