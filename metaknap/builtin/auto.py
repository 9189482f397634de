"""The default: a colony, and a table of which solvers suit which problem."""

from typing import Any, ClassVar

import attrs

from metaknap import Colony, Problem, hookimpl, setting
from metaknap.builtin.kinds import (
    has_bins,
    has_bins_that_differ,
    has_one_capacity,
    has_overlaps,
    has_own_objective,
)
from metaknap.builtin.reduced_cost_colony import ReducedCostColony
from metaknap.builtin.solvers import surrogate
from metaknap.builtin.solvers.bins.bin_search import Stow
from metaknap.builtin.solvers.bins.column_generation import Patterns
from metaknap.builtin.solvers.bins.ejection_chains import Assign
from metaknap.builtin.solvers.bins.multiple_knapsack import Repack
from metaknap.builtin.solvers.exact.branch_and_bound import Tree
from metaknap.builtin.solvers.exact.one_capacity import Exact
from metaknap.builtin.solvers.exact.upper_planes import Planes
from metaknap.builtin.solvers.highs import Highs
from metaknap.builtin.solvers.search.anneal import Anneal
from metaknap.builtin.solvers.search.greedy import Greedy
from metaknap.builtin.solvers.search.lns import Lns
from metaknap.builtin.solvers.solver import Solver

_TREE_OUT_OF_REACH = 0.5e6  # About nanoseconds in each turn: a twentieth of the search.
_TREE_BESIDE_PLANES = 0.3
_ASSIGN_BESIDE_OTHERS = 3
_STOW_BESIDE_ASSIGN = 0.2
_HIGHS_BESIDE_BINS = 0.5
_HIGHS_CYCLE = 20  # Most problems are proven before it.


@attrs.define
class Auto(ReducedCostColony):
    """Prove the optimum where that is in reach, and otherwise search until the time is up.

    It starts from `greedy`. One capacity then goes to `exact`. For anything else, the ants of
    `guided` take turns with `tree` and with the solvers that suit the problem: `tabu` and `merge`
    for several limits; `patterns` and `repack` for plain bins; `patterns`, `stow`, `assign` and
    `lns` for bins that differ; `tabu`, `planes` and `lns` for items that overlap; and for an
    objective of the user's own, `surrogate` where calls are few, or else `anneal`. `highs` joins
    wherever there is more than capacities. Each keeps its settings, as in `tabu.effort=2`.
    """

    defaults: ClassVar[dict[str, Any]] = {
        **ReducedCostColony.defaults,
        "cycles": None,
        "time_limit": 10.0,
    }
    seeks_proof: ClassVar[bool] = True
    solver_names: ClassVar[tuple[str, ...]] = (
        *("exact", "tree", "planes", "highs"),
        *("tabu", "merge", "lns", "anneal", "surrogate"),
        *("repack", "stow", "assign", "patterns"),
    )

    memory_limit: float = setting(
        1000.0, "The most memory for the exact solver, in MB.", minimum=1, maximum=40_000
    )

    def solvers_for(self, problem: Problem) -> dict[str, object]:
        """In the order of their turns."""
        if has_one_capacity(problem):
            return {"exact": Exact(self.memory_limit), "tabu": self.tabu()}

        tree = Tree(short_turn=_TREE_OUT_OF_REACH)
        solvers: dict[str, object] = {"greedy": Greedy()}
        if has_own_objective(problem):
            solvers = {"surrogate": surrogate.Surrogate(only_if_calls_are_few=True)} | solvers
            anneal = Anneal(unless=surrogate.is_in_use)
            return solvers | {"tree": tree, "tabu": self.tabu(), "anneal": anneal}

        solvers |= _those_that_accept(problem, assign=Assign(effort=_ASSIGN_BESIDE_OTHERS))
        patterns, lns = Patterns(), Lns()
        if patterns.suits(problem):
            solvers["patterns"] = patterns

        if has_bins_that_differ(problem):
            tree = Tree(short_turn=_TREE_OUT_OF_REACH, first_try=0)
            solvers["stow"] = Stow(effort=_STOW_BESIDE_ASSIGN if "assign" in solvers else 1)
        elif has_bins(problem):
            solvers["repack"] = Repack()
        else:
            solvers["tabu"] = self.tabu()
            if not has_overlaps(problem):
                solvers["merge"] = self.merge()
        if lns.suits(problem):
            solvers["lns"] = lns

        solvers |= _those_that_accept(problem, tree=tree, planes=Planes())
        if "planes" in solvers:  # What the tree can prove of these, it proves early.
            tree.effort = _TREE_BESIDE_PLANES
        if problem.extras:
            effort = _HIGHS_BESIDE_BINS if has_bins(problem) else 1
            solvers["highs"] = Highs(effort, first_cycle=_HIGHS_CYCLE, unless=tree.is_in_reach)
        return solvers

    def has_local_search(self, problem: Problem) -> bool:
        """Its exchanges see only the items' own profits and the rows."""
        return not (has_overlaps(problem) or has_bins(problem) or has_own_objective(problem))

    @hookimpl
    def metaknap_start(self, colony: Colony) -> None:
        self.keep_core(colony)


def _those_that_accept(problem: Problem, **solvers: Solver) -> dict[str, Solver]:
    return {name: solver for name, solver in solvers.items() if solver.accepts(problem)}
