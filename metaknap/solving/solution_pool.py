"""The next best choices from one tree, which keeps the best few that it has met."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from metaknap.instance.instance import Instance, has_many_copies, objectives_of
from metaknap.instance.requirement import is_factored
from metaknap.kernels.mip.branch_and_bound import best_few
from metaknap.kernels.numeric.arrays import Flags, Ints
from metaknap.presolve.formulation import Restrictions, formulate
from metaknap.problem.program import Program

_MOST_CELLS = 2_000_000  # Choices × columns.
_GROWTH = 1.3


class TooHard(Exception):
    """The tree ran out of work or of room."""


def suits(instance: Instance) -> bool:
    """Whether its rows say all, and hold every choice that could be among the best."""
    if instance.objective is not None or has_many_copies(instance):
        return False
    if any(map(is_factored, instance.require)):
        return False
    formulation = formulate(instance, Restrictions(), False)
    is_whole = formulation.is_exact and not objectives_of(instance)[0][0].unrounded
    return is_whole and formulation.links is None and formulation.layout is None


class Pool:
    """Each batch is every choice above some floor, best first. The floor sinks as they are used."""

    def __init__(self, instance: Instance, work: Callable[[], int], stop_flag: Flags) -> None:
        self._instance, self._work, self._stop_flag = instance, work, stop_flag
        self._floor: int | None = None  # All that gain more have been seen.
        self._step = 1.0

    def batch(self, earlier: Restrictions, wanted: int, known: int) -> Iterator[Ints] | None:
        """Of those that `earlier` allows, of which so many are `known`. None if no others are."""
        program, flag = formulate(self._instance, earlier, False).program, self._stop_flag
        if program.part(0 * program.upper, program.upper) is None:
            return None
        least = int(np.minimum(program.gains, 0) @ program.upper)
        most = int(np.maximum(program.gains, 0) @ program.upper)
        bound = min(program.relax(flag).bound, most)  # A relaxation that was cut short is loose.
        if self._floor is None:
            self._floor, self._step = math.floor(max(bound, least)), max(abs(bound) * 1e-4, 1.0)
        self._floor = min(self._floor, math.floor(max(bound, least)))
        if (size := min(wanted + known, _MOST_CELLS // max(len(program.gains), 1))) <= known:
            raise TooHard
        while True:
            floor = max(self._floor - math.ceil(self._step), least - 1)
            found = self._above(program, floor, size)
            if len(found) < size:
                self._floor, self._step = floor, self._step * (_GROWTH if len(found) > known else 2)
            else:  # The tree kept only the best, so others just as good may be left.
                self._floor, self._step = program.gain(found[-1]), max(self._step / _GROWTH, 1.0)
            if len(found) > known:
                return (copies[: self._instance.n_items] for copies in found)
            if floor < least:
                return None

    def _above(self, program: Program, floor: int, size: int) -> list[Ints]:
        if (part := program.part(*program.room_above(floor, self._stop_flag))) is None:
            return []
        own, to_beat = part.program, part.own_gain(floor)
        rows = own.rows.extended(np.ones((1, len(own.gains)), np.int64), own.upper)
        found = best_few(own.gains, own.upper, rows, to_beat, size, self._work(), self._stop_flag)
        if found is None:
            raise TooHard
        return [part.whole_copies(copies) for copies in found]
