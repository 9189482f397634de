"""The default: whatever gives the best answer in the time."""

import math
import threading
from typing import Any, ClassVar

import attrs

from metaknap import Colony, Tours, hookimpl, setting
from metaknap.builtin.colonies.auto.bins import Packer, any_valid_choice
from metaknap.builtin.colonies.guided import Guided
from metaknap.builtin.local_search.anneal import Annealer
from metaknap.builtin.solvers.exact.passes import prove
from metaknap.builtin.solvers.greedy import offer_greedy
from metaknap.builtin.solvers.highs import ask_highs
from metaknap.builtin.solvers.program import has_one_capacity
from metaknap.builtin.solvers.proof import Proof
from metaknap.kernels import Bins

# Work is counted in about nanoseconds, so that no decision needs the clock.
_FIRST_TRY = 60e6
_CYCLE = 10e6
_SHARE_IN_REACH, _SHARE_OUT_OF_REACH = 5.0, 0.05  # The proof's work, beside that of the ants.
_OPTIMISM = 3  # The guess at a proof's work errs on the high side.
_HIGHS_CYCLE, _HIGHS_NODES = 20, 50
_HIGHS_START, _HIGHS_SHARE = 0.25, 0.3  # Of the time limit.


@attrs.define
class Auto(Guided):
    """Prove the optimum where that is in reach, and otherwise search until the time is up.

    It starts from `greedy`. One capacity then goes to `exact`. Anything else goes to a branch and
    bound, which takes turns with the ants of `guided`: their answers shrink its tree. Where it
    makes no headway under requirements, `highs` gets a part of the time. Bins are bounded as if
    they were one, and repacked. An objective of the user's own is annealed, from the ants' tours.
    """

    defaults: ClassVar[dict[str, Any]] = {**Guided.defaults, "cycles": None, "time_limit": 10.0}
    knows: ClassVar[tuple[str, ...]] = ("rows", "bins", "objective")

    memory_limit: float = setting(
        1000.0, "The most memory for the exact solver, in MB.", minimum=1, maximum=40_000
    )
    _proof: Proof | None = attrs.field(default=None, init=False)
    _allowed: float = attrs.field(default=_FIRST_TRY, init=False)
    _prover: threading.Thread | None = attrs.field(default=None, init=False)
    _packer: Packer | None = attrs.field(default=None, init=False)
    _annealer: Annealer | None = attrs.field(default=None, init=False)
    _highs_turns: int = attrs.field(default=0, init=False)

    @hookimpl
    def metaknap_start(self, colony: Colony) -> None:
        offer_greedy(colony)
        if has_one_capacity(colony.instance):
            prove(colony, self.memory_limit)
            if colony.to_beat < colony.bound:
                self._narrow_to_core(colony)
        elif "objective" in colony.instance.extras:
            if colony.to_beat < 0 and (valid := any_valid_choice(colony)) is not None:
                colony.offer(valid, by="branch and bound")
        elif colony.instance.bins is not None:
            self._packer_of(colony, colony.instance.bins)
        elif not colony.stop_flag[0]:
            proof = self._proof_of(colony)
            proof.advance(self._allowed, colony.stop_flag)
            proof.finish_one_row(colony.stop_flag)
            proof.report(colony)

    @hookimpl
    def metaknap_local_search(self, colony: Colony) -> Tours | list[Any]:
        if has_one_capacity(colony.instance):
            return Guided.metaknap_local_search(self, colony)
        if "objective" in colony.instance.extras:
            self._annealer = self._annealer or Annealer(colony)
            self._annealer.search(colony)
            return colony.tours
        if colony.instance.bins is not None:
            self._packer_of(colony, colony.instance.bins).improve(colony)
            return colony.tours
        proof, budget = self._proof_of(colony), colony.budget
        is_in_reach = proof.work_left < _OPTIMISM * _work_left(colony)
        self._allowed += _CYCLE * (_SHARE_IN_REACH if is_in_reach else _SHARE_OUT_OF_REACH)
        # Under a time limit a second thread is the proof's alone. Else the two keep in step.
        runs_free = budget.threads > 1 and budget.time_limit is not None
        if not (self._prover and self._prover.is_alive()):
            given = math.inf if runs_free else self._allowed, colony.stop_flag
            self._prover = threading.Thread(target=proof.advance, args=given, daemon=True)
            self._prover.start() if budget.threads > 1 else self._prover.run()
        tours = Guided.metaknap_local_search(self, colony)
        if self._prover.is_alive() and not runs_free:
            self._prover.join()
        proof.report(colony)
        if colony.instance.extras and not is_in_reach:
            self._give_highs_its_turn(colony)
        return tours

    def _packer_of(self, colony: Colony, bins: Bins) -> Packer:
        if self._packer is None or self._packer.problem is not colony.instance:
            self._packer = Packer(colony, bins)
        return self._packer

    def _proof_of(self, colony: Colony) -> Proof:
        """A later start hook may have fixed items, and so made it another problem."""
        if self._proof is None or self._program_of(colony) is not self._proof.program:
            self._proof = Proof(colony, self._program_of(colony))
        return self._proof

    def _give_highs_its_turn(self, colony: Colony) -> None:
        limit = colony.budget.time_limit
        if limit is None and colony.cycle + 1 >= _HIGHS_CYCLE * 4**self._highs_turns:
            self._highs_turns += 1
            ask_highs(colony, self._program_of(colony), _HIGHS_NODES * (colony.cycle + 1))
        elif limit is not None and not self._highs_turns and colony.seconds > _HIGHS_START * limit:
            self._highs_turns += 1
            ask_highs(colony, self._program_of(colony), None, _HIGHS_SHARE * limit)


def _work_left(colony: Colony) -> float:
    budget = colony.budget
    by_time = math.inf if budget.time_limit is None else 1e9 * (budget.time_limit - colony.seconds)
    by_cycles = (
        math.inf
        if budget.cycles is None
        else (budget.cycles - colony.cycle) * _SHARE_IN_REACH * _CYCLE
    )
    return min(by_time, by_cycles)
