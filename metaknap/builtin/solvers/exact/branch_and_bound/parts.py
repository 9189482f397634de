"""Independent parts are proven apart. One tree for all would be the product of their trees."""

import math

import numpy as np

from metaknap import Program
from metaknap.builtin.solvers.exact.branch_and_bound.proof import Proof
from metaknap.kernels import Flags, Ints
from metaknap.problem.components import independent_columns, part_of
from metaknap.problem.program import Subproblem, subproblem

_MOST_PARTS = 200  # Beyond these, the smallest are taken together.
_MOST_ENTRIES = 2_000_000
_SLICE = 2_000_000  # Work, in about nanoseconds.


def proof_for(
    program: Program, cutoff: int, bound: int, stop_flag: Flags
) -> "Proof | ProofInParts":
    rows = program.rows
    lengths = np.diff(rows.starts)
    has_a_row_of_all = lengths.max(initial=0) == np.count_nonzero(np.diff(rows.item_starts))
    if not has_a_row_of_all and len(rows.items) <= _MOST_ENTRIES:
        rest = subproblem(program)
        parts = _parts_of(rest.program) if rest else []
        if rest and len(parts) > 1:
            return ProofInParts(rest, parts, cutoff, bound, stop_flag)
    return Proof(program, cutoff, bound, stop_flag)


def _parts_of(program: Program) -> list[Ints]:
    """The largest first. A column on its own needs no search, so it joins the last part."""
    parts = sorted(independent_columns(program), key=len, reverse=True)
    last = min(sum(1 for part in parts if len(part) > 1), _MOST_PARTS) - 1
    return [*parts[:last], np.concatenate(parts[last:])] if last > 0 else []


class ProofInParts:
    """It stands in for a `Proof`. Each part keeps the best that any solution had for it."""

    def __init__(
        self, rest: Subproblem, parts: list[Ints], cutoff: int, bound: int, stop_flag: Flags
    ) -> None:
        self.cutoff = cutoff
        self.bound = bound
        self.best: Ints | None = None
        self._rest = rest
        self._parts = parts
        self._stop_flag = stop_flag
        self._proofs = []
        for columns in parts:
            program = part_of(rest.program, columns)
            most = int(program.gains @ program.upper)
            most = math.floor(np.clip(program.relax(stop_flag).bound, -1, most))
            self._proofs.append(Proof(program, -1, most, stop_flag))
        self._allowed = 0.0

    @property
    def _open(self) -> list[Proof]:
        return [each for each in self._proofs if not (each.is_finished or each.is_stuck)]

    @property
    def is_finished(self) -> bool:
        return self.cutoff >= self.bound

    @property
    def is_stuck(self) -> bool:
        return not self.is_finished and not self._open

    @property
    def work_left(self) -> float:
        return sum(each.work_left for each in self._proofs if not each.is_finished)

    def learn(self, copies: Ints) -> None:
        """From a valid choice of the whole program."""
        own = self._rest.own_copies(copies)
        for columns, proof in zip(self._parts, self._proofs, strict=True):
            if proof.program.rows.allow(own[columns]):
                proof.keep(own[columns])

    def advance(self, work_limit: float) -> None:
        """The parts that are open share what work is left, in slices that grow."""
        while not (self.is_finished or self._stop_flag[0]) and (unfinished := self._open):
            spent = sum(each.work for each in self._proofs)
            share = (work_limit - spent) / len(unfinished)
            self._allowed = 2 * self._allowed + _SLICE
            for proof in unfinished:
                proof.advance(proof.work + min(share, self._allowed))
            self._combine()
            if self._allowed >= share and len(self._open) == len(unfinished):
                break
        self._allowed = 0.0
        self._combine()

    def finish_one_row(self) -> None:
        """It would take too long for each of many parts, and their rounds use its table too."""

    def _combine(self) -> None:
        proofs = self._proofs
        bounds = [max(each.bound, each.cutoff) for each in proofs]
        bests = [each.best for each in proofs if each.best is not None]
        if len(bests) == len(proofs):
            copies = np.zeros_like(self._rest.program.upper)
            copies[np.concatenate(self._parts)] = np.concatenate(bests)
            gain = self._rest.whole_gain(self._rest.program.gain(copies))
            if gain > self.cutoff:
                self.best = self._rest.whole_copies(copies)
                self.cutoff = gain
        bound = self._rest.whole_gain(sum(bounds)) if min(bounds) >= 0 else -1
        self.bound = min(self.bound, max(bound, self.cutoff))
