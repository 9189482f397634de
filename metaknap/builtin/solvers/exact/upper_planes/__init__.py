"""A branch and bound for a few items that overlap a great deal."""

from typing import ClassVar

import attrs
import numpy as np

from metaknap import Colony, Problem
from metaknap.builtin.kinds import has_overlaps
from metaknap.builtin.solvers.exact.upper_planes.search import PlaneSearch, advance, new_search
from metaknap.builtin.solvers.solver import Solver
from metaknap.problem.problem import model_of

_MOST_ITEMS = 100
_MOST_OVERLAPS = 50_000
_FEW_ITEMS = 60  # With more, a proof is unlikely, and the turns are short.
_TURN = 40_000_000  # Work, in about nanoseconds.
_SHORT_TURN = 1_000_000


@attrs.define
class Planes(Solver):
    """Branch and bound with upper planes, for up to 100 items that overlap.

    Where many pairs or elements make `tree` slow, this visits hundreds of times as many nodes. At
    each, a plane lies above the profit of the undecided items, and the best fractional knapsack
    under it is the bound (Caprara, Pisinger and Toth, 1999). It has no bound until it finishes.
    """

    knows: ClassVar[tuple[str, ...]] = ("rows", "overlaps")
    needs = f"overlaps among at most {_MOST_ITEMS} items, of which none always loses"

    _search: PlaneSearch = attrs.field(default=None, init=False)

    def accepts(self, problem: Problem) -> bool:
        if not has_overlaps(problem) or problem.n_items > _MOST_ITEMS:
            return False
        return problem.program_size <= _MOST_OVERLAPS and bool((problem.copies >= 0).all())

    def prepare(self, colony: Colony) -> None:
        self._search = new_search(model_of(colony.instance).new_state())

    def work(self, colony: Colony) -> None:
        cutoff = colony.to_beat
        turn = _TURN if colony.instance.n_items <= _FEW_ITEMS else _SHORT_TURN
        best, is_finished = advance(self._search, cutoff, int(self.effort * turn), colony.stop_flag)
        if best > cutoff:
            colony.offer(np.flatnonzero(self._search.best), by="planes")
        if is_finished:
            colony.tighten(max(best, colony.to_beat))
