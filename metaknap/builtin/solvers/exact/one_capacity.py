"""The exact solver for one constraint."""

from typing import Any, ClassVar

import attrs
import numpy as np

from metaknap import Colony, hookimpl, setting
from metaknap.builtin.kinds import has_one_capacity
from metaknap.builtin.solvers.construction import offer_greedy, warn_of_own_objective
from metaknap.builtin.solvers.exact.branch_and_bound import Tree
from metaknap.kernels import KnapsackProof

_STATES_PER_CYCLE = 200_000


@attrs.define
class Exact:
    """Prove the optimum, by dynamic programming where there is one capacity.

    It runs ever wider beam searches over undominated states, until one has dropped nothing that
    mattered. Cut short, it returns its best answer and a valid bound. Given cycles, it visits
    at most 200,000 states for each, so that with no time limit it repeats exactly.

    With several capacities, requirements or bins it is `tree`.
    """

    standalone: ClassVar[bool] = True
    seeks_proof: ClassVar[bool] = True
    knows: ClassVar[tuple[str, ...]] = Tree.knows
    defaults: ClassVar[dict[str, Any]] = {"cycles": None}

    memory_limit: float = setting(
        1000.0, "The most memory to use, in MB.", minimum=1, maximum=40_000
    )

    @hookimpl
    def metaknap_start(self, colony: Colony) -> str | None:
        offer_greedy(colony)
        warn_of_own_objective(colony, "exact")
        search = self._prove if has_one_capacity(colony.instance) else Tree().finish
        reason = search(colony)
        return None if colony.has_ants else reason

    def _prove(self, colony: Colony) -> str | None:
        """Search until the optimum is proven or the flag is raised, or else say what ran out."""
        problem = colony.instance
        budget = colony.budget
        order = colony.relaxation.order  # The proof then need not sort the items again.
        profits, weights = problem.profits[order], problem.weights[0][order]
        proof = KnapsackProof(profits, weights, int(problem.capacities[0]), self.memory_limit)
        packed = np.zeros(problem.n_items, bool)
        packed[colony.best.items] = True
        proof.chosen = packed[order]
        cycles = budget.planned_cycles
        work = None if cycles is None else cycles * _STATES_PER_CYCLE
        while not colony.stop_flag[0]:
            seconds = None if budget.time_limit is None else budget.time_limit - colony.seconds
            proof.step(colony.stop_flag, seconds, work)
            if proof.profit > colony.best.profit:
                colony.offer(order[proof.chosen], by="exact")
            colony.tighten(proof.bound)
            if colony.best.profit >= colony.bound or colony.stop_flag[0]:
                break
            if work is not None and proof.work >= work:
                return "cycles"
            if proof.is_out_of_memory:
                return "memory_limit"
        return None
