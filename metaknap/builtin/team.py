"""A plugin that is made of others: a colony, perhaps a local search, and solvers in turn."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs

from metaknap import Colony, Tours, hookimpl
from metaknap.builtin.colonies.reduced_costs import ReducedCostColony, SearchSettings
from metaknap.builtin.kinds import is_open
from metaknap.builtin.local_search.climb import Climb
from metaknap.builtin.solvers.search.cmsa import Merge
from metaknap.builtin.solvers.search.tabu import STEPS, Tabu
from metaknap.kernels import Floats


class Team(NamedTuple):
    ants: ReducedCostColony
    local_search: Any  # Or None.
    solvers: Sequence[Any]  # Each may have a start hook, a turn, or both.


@attrs.define
class TeamPlugin(SearchSettings):
    """It passes each hook on to the team that `team_for` chooses."""

    _team: Team = attrs.field(default=None, init=False)

    def team_for(self, colony: Colony) -> Team:
        raise NotImplementedError

    def ants(self) -> ReducedCostColony:
        return ReducedCostColony(self)

    def climb(self) -> Climb:
        return Climb()

    def tabu(self) -> Tabu:
        return Tabu(effort=self.steps / STEPS, core=self.core)

    def merge(self) -> Merge:
        return Merge(effort=self.steps / STEPS)

    def team(self, colony: Colony) -> Team:
        if self._team is None:
            self._team = self.team_for(colony)
        return self._team

    @hookimpl
    def metaknap_start(self, colony: Colony) -> None:
        for solver in self.team(colony).solvers:
            if hasattr(solver, "metaknap_start") and colony.to_beat < colony.bound:
                solver.metaknap_start(colony)

    @hookimpl
    def metaknap_heuristic(self, colony: Colony) -> object:
        return self.team(colony).ants.metaknap_heuristic(colony)

    @hookimpl
    def metaknap_initial_pheromone(self, colony: Colony) -> Floats:
        return self.team(colony).ants.metaknap_initial_pheromone(colony)

    @hookimpl
    def metaknap_local_search(self, colony: Colony) -> Tours:
        if (search := self.team(colony).local_search) is None:
            return colony.tours
        tours: Tours = search.metaknap_local_search(colony)
        return tours

    @hookimpl
    def metaknap_turn(self, colony: Colony) -> None:
        for solver in self.team(colony).solvers:
            if hasattr(solver, "metaknap_turn") and is_open(colony):
                solver.metaknap_turn(colony)

    @hookimpl
    def metaknap_pheromone_update(self, colony: Colony) -> Floats:
        return self.team(colony).ants.metaknap_pheromone_update(colony)
