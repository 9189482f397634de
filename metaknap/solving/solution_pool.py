"""The next best choices from one branch and bound, which keeps the best few that it has met."""

import math
from collections.abc import Callable

import numpy as np

from metaknap.instance.data import InstanceData
from metaknap.kernels.mip.branch_and_bound import best_few
from metaknap.kernels.numeric.arrays import Flags, Ints
from metaknap.presolve.formulation import formulate
from metaknap.presolve.restrictions import Restrictions
from metaknap.problem.program import Program, reduced_cost_bounds, subproblem

_MOST_CELLS = 2_000_000  # Choices × columns.
_FIRST_STEP = 1e-4  # As a share of the bound.
_GROWTH = 1.3


class TooHard(Exception):
    """The search ran out of work or of room."""


def suits(data: InstanceData) -> bool:
    """Whether its rows say all, and hold every choice that could be among the best."""
    if data.function is not None or data.has_many_copies or data.has_overlaps:
        return False
    if data.profits[0].unrounded or any(each.is_factored for each in data.requirements):
        return False
    formulation = formulate(data, Restrictions())
    return formulation.is_exact and formulation.layout is None


class Pool:
    """Each batch is every choice above some cutoff, best first. That sinks as they are used."""

    def __init__(self, data: InstanceData, work: Callable[[], int], stop_flag: Flags) -> None:
        self._data = data
        self._work = work
        self._stop_flag = stop_flag
        self._cutoff: int | None = None  # All that gain more have been seen.
        self._step = 1.0

    def batch(self, restrictions: Restrictions, wanted: int, known: int) -> list[Ints] | None:
        """Of those that are allowed, of which so many are `known`. None if no others are."""
        program = formulate(self._data, restrictions).program
        if subproblem(program) is None:
            return None
        size = min(wanted + known, _MOST_CELLS // max(len(program.gains), 1))
        if size <= known:
            raise TooHard

        least = int(np.minimum(program.gains, 0) @ program.upper)
        most = int(np.maximum(program.gains, 0) @ program.upper)
        bound = min(program.relax(self._stop_flag).bound, most)  # One cut short is loose.
        highest = math.floor(max(bound, least))
        if self._cutoff is None:
            self._cutoff = highest
            self._step = max(abs(bound) * _FIRST_STEP, 1.0)
        self._cutoff = min(self._cutoff, highest)

        while True:
            cutoff = max(self._cutoff - math.ceil(self._step), least - 1)
            found = self._above(program, cutoff, size)
            has_new = len(found) > known
            if len(found) < size:
                self._cutoff = cutoff
                self._step *= _GROWTH if has_new else 2
            else:  # Only the best were kept, so others just as good may be left.
                self._cutoff = program.gain(found[-1])
                self._step = max(self._step / _GROWTH, 1.0)
            if has_new:
                return [copies[: self._data.n_items] for copies in found]
            if cutoff < least:
                return None

    def _above(self, program: Program, cutoff: int, size: int) -> list[Ints]:
        rest = subproblem(program, *reduced_cost_bounds(program, cutoff, self._stop_flag))
        if rest is None:
            return []
        gains, upper = rest.program.gains, rest.program.upper
        rows = rest.program.rows.extended(np.ones((1, len(gains)), np.int64), upper)
        own_cutoff = rest.own_gain(cutoff)
        found = best_few(gains, upper, rows, own_cutoff, size, self._work(), self._stop_flag)
        if found is None:
            raise TooHard
        return [rest.whole_copies(copies) for copies in found]
