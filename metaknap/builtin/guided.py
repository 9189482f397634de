"""Our own ant colony, steered by the linear relaxation."""

from collections.abc import Generator
from typing import ClassVar

import attrs

from metaknap import Colony, Problem, hookimpl
from metaknap.builtin.kinds import has_one_capacity, has_overlaps, has_own_objective
from metaknap.builtin.reduced_cost_colony import ReducedCostColony
from metaknap.builtin.solvers.search.greedy import Greedy


@attrs.define
class Guided(ReducedCostColony):
    """Ants steered by the linear relaxation, with local search and restarts.

    An item's reduced cost r = p − λ·w says how firmly the relaxation wants it in or out. Items
    near 0 are the core, and η = exp(r / mean|r|). Every tour is improved as by `swap`, and the
    cycle's best by `tabu`. With more than one capacity, `merge` follows. The best lays pheromone,
    between MAX–MIN limits, and the trail is wiped when it stops leading anywhere.

    Where items overlap, η is what an item would add for its extra weight, and only `tabu` follows.
    """

    solver_names: ClassVar[tuple[str, ...]] = ("tabu", "merge")

    def solvers_for(self, problem: Problem) -> dict[str, object]:
        solvers = {"greedy": Greedy(), "tabu": self.tabu()}
        if not (has_one_capacity(problem) or has_own_objective(problem) or has_overlaps(problem)):
            solvers["merge"] = self.merge()
        return solvers

    @hookimpl(wrapper=True, specname="metaknap_start")
    def keep_core_last(self, colony: Colony) -> Generator[None, str | None, str | None]:
        """It is a guess, so it waits until every solver has had its start on the whole problem."""
        reason = yield
        if not reason:
            self.keep_core(colony)
        return reason
