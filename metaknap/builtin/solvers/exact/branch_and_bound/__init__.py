"""Branch and bound, as a plugin."""

import math
import threading
from typing import Any, ClassVar

import attrs
import numpy as np

from metaknap import Colony, Problem, Program, hookimpl
from metaknap.builtin.kinds import IN_A_PROGRAM, has_overlaps, has_own_objective, is_open
from metaknap.builtin.solvers.construction import offer_greedy, warn_of_own_objective
from metaknap.builtin.solvers.exact.branch_and_bound.parts import ProofInParts, proof_for
from metaknap.builtin.solvers.exact.branch_and_bound.proof import Proof
from metaknap.builtin.solvers.solver import Solver
from metaknap.kernels import Ints
from metaknap.problem.bin_model import BinModel
from metaknap.problem.problem import model_of
from metaknap.problem.relaxation import INFEASIBLE

# Work, in about nanoseconds.
_FIRST_TRY = 60e6
_TURN_IN_REACH = 50e6  # The other solvers' turns take about 10e6.
_CYCLE_ALONE = 5e6
_BINS_ALONE = 1e9
_MOST_OVERLAPS = 10_000
_MOST_PLACEMENTS = 2500
_OPTIMISM = 3  # The guess at a proof's work errs on the high side.


@attrs.define
class Tree(Solver):
    """Branch and bound on the linear relaxation, for any problem.

    Alone, it works until it has a proof. Beside ants it takes turns, and their answers shrink
    its tree: long turns while the proof looks within reach, and short ones otherwise. Under a
    time limit, a second thread is all its own.

    Parts that share no row are proven apart.

    A few bins are searched copy by copy, and many as if they were one. With an objective of
    the user's own, it only finds a valid choice, or proves that there is none.
    """

    standalone: ClassVar[bool] = True
    seeks_proof: ClassVar[bool] = True
    knows: ClassVar[tuple[str, ...]] = (*IN_A_PROGRAM, "objective")
    defaults: ClassVar[dict[str, Any]] = {"cycles": None}

    needs = f"at most {_MOST_OVERLAPS:,} pairs and incidences"

    _short_turn: float = _CYCLE_ALONE  # So that no colony leaves it less than it has alone.
    _first_try: float = _FIRST_TRY
    _proof: Proof | ProofInParts = attrs.field(default=None, init=False)
    _program: Program = attrs.field(default=None, init=False)
    _offered: Ints | None = attrs.field(default=None, init=False)
    _allowed: float = attrs.field(default=0.0, init=False)
    _thread: threading.Thread | None = attrs.field(default=None, init=False)

    @hookimpl
    def metaknap_start(self, colony: Colony) -> str | None:
        if colony.has_ants:
            if self._first_try:
                self.advance(colony, self._first_try)
            return None
        offer_greedy(colony)
        warn_of_own_objective(colony, "tree")
        return self.finish(colony)

    def accepts(self, problem: Problem) -> bool:
        if not has_overlaps(problem):
            return True
        return problem.program_size - len(problem.rows.items) <= _MOST_OVERLAPS

    def prepare(self, colony: Colony) -> None:
        problem = colony.instance
        self._program = program_for(problem, 0 if has_own_objective(problem) else colony.to_beat)
        if has_own_objective(problem):
            self._proof = Proof(_without_gains(self._program), INFEASIBLE, 0, colony.stop_flag)
        else:
            self._proof = proof_for(self._program, colony.to_beat, colony.bound, colony.stop_flag)
        self._allowed = 0.0

    def is_ready(self, colony: Colony) -> bool:
        if has_own_objective(colony.instance) and colony.to_beat >= 0:
            return False
        return Solver.is_ready(self, colony)

    def is_in_reach(self, colony: Colony) -> bool:
        """Whether what is left of the run looks enough for the proof."""
        budget = colony.budget
        work = math.inf
        if budget.time_limit is not None:
            work = 1e9 * (budget.time_limit - colony.seconds)
        cycles = budget.planned_cycles
        if cycles is not None:
            work = min(work, (cycles - colony.cycle) * _TURN_IN_REACH * self.effort)
        return self._proof is not None and self._proof.work_left < _OPTIMISM * work

    def work(self, colony: Colony) -> None:
        self._report(colony)
        if colony.budget.threads > 1 and colony.budget.time_limit is not None:
            self._run_free()
        else:
            is_long = self.is_in_reach(colony) and not self.is_left_behind(colony)
            turn = _TURN_IN_REACH if is_long else self._short_turn
            self._allowed += self.effort * turn
            self._proof.advance(self._allowed)
            self._report(colony)

    def advance(self, colony: Colony, work: float) -> None:
        """Work so much, outside the turns."""
        if self.is_ready(colony):
            self._allowed += work
            self._proof.advance(self._allowed)
            self._proof.finish_one_row()
            self._report(colony)

    def finish(self, colony: Colony) -> str | None:
        """Work for as long as the budget allows. Say what ran out, if anything did."""
        problem = colony.instance
        cycles = colony.budget.planned_cycles
        work = cycles * _CYCLE_ALONE if cycles else math.inf
        if program_for(problem) is not problem.program:  # It says where the copies go.
            if not has_own_objective(problem):
                bound_as_one_bin(colony, work, "tree")
            if not cycles and colony.budget.time_limit is None:
                work = _BINS_ALONE  # Equal bins can keep a tree busy for ever.
        self.advance(colony, work)
        if self._proof is None or self._proof.is_finished:
            return None
        if self._proof.is_stuck:
            return "memory_limit"
        return "cycles" if cycles else None

    def _run_free(self) -> None:
        if self._thread is None:
            self._thread = threading.Thread(
                target=self._proof.advance, args=(math.inf,), daemon=True
            )
            self._thread.start()

    def _report(self, colony: Colony) -> None:
        """Give the colony what the proof has found, and the proof what the colony has."""
        proof = self._proof
        is_of_items = self._program is colony.instance.program and colony.to_beat >= 0
        if isinstance(proof, ProofInParts) and is_of_items and self._thread is None:
            proof.learn(self._program.copies_of(colony.best.items))
        bound = proof.bound  # Read first: what was found before it was set is then offered too.
        best = proof.best
        if best is not None and best is not self._offered:
            self._offered = best
            colony.offer(
                self._program.items_of(best), homes=self._program.homes_of(best), by="tree"
            )

        if not has_own_objective(colony.instance):
            proof.cutoff = max(proof.cutoff, colony.to_beat)
            colony.tighten(max(bound, colony.to_beat))
        elif bound < 0:
            colony.tighten(INFEASIBLE)


def program_for(problem: Problem, least_profit: int = 0) -> Program:
    """The exact program, unless bins make it too large. Then their capacities are merged."""
    model = model_of(problem)
    if not isinstance(model, BinModel):
        return model.program()
    program = model.aggregated_program("bin", _MOST_PLACEMENTS, least_profit)
    if program is None and not model.layout.is_plain:
        program = model.aggregated_program("type", _MOST_PLACEMENTS)
    return program or model.item_program


def bound_as_one_bin(colony: Colony, work: float, by: str) -> Ints | None:
    """Bound the problem by the best choice for one bin of all the room, and return its items.

    If that choice splits among the bins, it is optimal (Pisinger, 1999).
    """
    if not is_open(colony):
        return None
    program = colony.instance.program
    proof = Proof(program, colony.to_beat, colony.bound, colony.stop_flag)
    proof.advance(work)
    proof.finish_one_row()
    items = None if proof.best is None else program.items_of(proof.best)
    if items is not None:
        colony.offer(items, by=by)
    colony.tighten(max(proof.bound, colony.to_beat))
    return items


def _without_gains(program: Program) -> Program:
    return Program(np.zeros_like(program.gains), program.upper, program.rows)
