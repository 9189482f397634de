"""The exact solver for one constraint."""

import math
from typing import Any, ClassVar

import attrs

from metaknap import Colony, InputError, hookimpl, setting
from metaknap.builtin.solvers.exact.passes import prove
from metaknap.builtin.solvers.greedy import is_beyond_solvers, offer_greedy
from metaknap.builtin.solvers.program import Program
from metaknap.builtin.solvers.proof import Proof

_WORK_PER_CYCLE = 5_000_000


@attrs.define
class Exact:
    """Prove the optimum of a problem with one capacity.

    It runs ever wider beam searches over undominated states, until one has dropped nothing that
    mattered. Cut short, it returns its best answer and a valid bound. Given cycles, it visits
    at most 200,000 states for each, so that with no time limit it repeats exactly.

    With requirements it is a branch and bound on the linear relaxation.
    """

    standalone: ClassVar[bool] = True
    knows: ClassVar[tuple[str, ...]] = ("rows",)
    defaults: ClassVar[dict[str, Any]] = {"cycles": None}

    memory_limit: float = setting(
        1000.0, "The most memory to use, in MB.", minimum=1, maximum=40_000
    )

    @hookimpl
    def metaknap_start(self, colony: Colony) -> str | None:
        if colony.instance.n_constraints > 1 and not colony.instance.extras:
            raise InputError(
                f"exact takes one constraint, and this instance has "
                f"{colony.instance.n_constraints}; use auto or guided"
            )
        offer_greedy(colony)
        if is_beyond_solvers(colony, "exact"):
            return None
        reason = _branch(colony) if colony.instance.extras else prove(colony, self.memory_limit)
        return None if colony.has_ants else reason


def _branch(colony: Colony) -> str | None:
    proof, cycles = Proof(colony, Program(colony)), colony.budget.cycles
    proof.advance(cycles * _WORK_PER_CYCLE if cycles else math.inf, colony.stop_flag)
    proof.report(colony)
    return "memory_limit" if proof.is_stuck else "cycles"
