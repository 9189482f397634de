"""The default: a table of which colony and solvers suit which problem."""

from typing import Any, ClassVar

import attrs

from metaknap import Colony, hookimpl, setting
from metaknap.builtin.colonies.overlapping import OverlapColony
from metaknap.builtin.kinds import has_one_capacity, has_overlaps, has_own_objective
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
from metaknap.builtin.team import Team, TeamPlugin

_TREE_OUT_OF_REACH = 0.5e6  # About nanoseconds in each turn: a twentieth of the search.
_TREE_BESIDE_PLANES = 0.3
_STOW_BESIDE_OTHERS = 0.1
_HIGHS_CYCLE = 20  # Most problems are proven before it.


@attrs.define
class Auto(TeamPlugin):
    """Prove the optimum where that is in reach, and otherwise search until the time is up.

    It starts from `greedy`. One capacity then goes to `exact`. For anything else, the ants of
    `guided` take turns with `tree` and with the solvers that suit the problem: `tabu` and `merge`
    for several limits, with `highs` under requirements; `repack` for plain bins; `stow`, `assign`
    and `patterns` for bins that differ; `tabu` and `planes` for items that overlap; and `anneal`
    for an objective of the user's own.
    """

    defaults: ClassVar[dict[str, Any]] = {**TeamPlugin.defaults, "cycles": None, "time_limit": 10.0}
    knows: ClassVar[tuple[str, ...]] = ("rows", "bins", "placing", "objective", "overlaps")
    seeks_proof: ClassVar[bool] = True

    memory_limit: float = setting(
        1000.0, "The most memory for the exact solver, in MB.", minimum=1, maximum=40_000
    )

    # --8<-- [start:table]
    def team_for(self, colony: Colony) -> Team:
        problem, ants, tree = colony.instance, self.ants(), Tree(short_turn=_TREE_OUT_OF_REACH)
        if has_one_capacity(problem):
            return Team(ants, self.climb(), [Exact(self.memory_limit), self.tabu()])
        if has_own_objective(problem):
            return Team(ants, None, [Greedy(), tree, self.tabu(), Anneal()])
        if has_overlaps(problem):
            if Planes().accepts(problem):  # What the tree can prove of these, it proves early.
                tree.effort = _TREE_BESIDE_PLANES
            provers = [each for each in (tree, Planes()) if each.accepts(problem)]
            return Team(OverlapColony(self), None, [Greedy(), self.tabu(), *provers])
        if "placing" in problem.extras:
            special = [each for each in (Assign(), Patterns()) if each.accepts(problem)]
            stow = Stow(effort=_STOW_BESIDE_OTHERS if special else 1)
            return Team(
                ants,
                None,
                [Greedy(), stow, *special, Tree(short_turn=_TREE_OUT_OF_REACH, first_try=0)],
            )
        if problem.bins is not None:
            return Team(ants, None, [Greedy(), Repack(), tree])
        solvers = [Greedy(), self.tabu(), self.merge(), tree]
        if problem.extras:
            solvers.append(Highs(first_cycle=_HIGHS_CYCLE, unless=tree.is_in_reach))
        return Team(ants, self.climb(), solvers)

    # --8<-- [end:table]

    @hookimpl
    def metaknap_start(self, colony: Colony) -> None:
        TeamPlugin.metaknap_start(self, colony)
        self.team(colony).ants.keep_core(colony)
