"""Our own ant colony, steered by the linear relaxation."""

from collections.abc import Generator

import attrs

from metaknap import Colony, hookimpl
from metaknap.builtin.colonies.overlapping import OverlapColony
from metaknap.builtin.kinds import has_one_capacity, has_overlaps, has_own_objective
from metaknap.builtin.solvers.search.greedy import Greedy
from metaknap.builtin.team import Team, TeamPlugin


@attrs.define
class Guided(TeamPlugin):
    """Ants steered by the linear relaxation, with local search and restarts.

    An item's reduced cost r = p − λ·w says how firmly the relaxation wants it in or out. Items
    near 0 are the core, and η = exp(r / mean|r|). Every tour is improved as by `swap`, and the
    cycle's best by `tabu`. With more than one capacity, `merge` follows. The best lays pheromone,
    between MAX–MIN limits, and the trail is wiped when it stops leading anywhere.

    Where items overlap, η is what an item would add for its extra weight, and only `tabu` follows.
    """

    def team_for(self, colony: Colony) -> Team:
        solvers = [Greedy(), self.tabu()]
        if has_overlaps(colony.instance):
            return Team(OverlapColony(self), None, solvers)
        if not (has_one_capacity(colony.instance) or has_own_objective(colony.instance)):
            solvers.append(self.merge())
        return Team(self.ants(), self.climb(), solvers)

    @hookimpl(wrapper=True, specname="metaknap_start")
    def keep_core(self, colony: Colony) -> Generator[None, str | None, str | None]:
        """It is a guess, so it waits until every solver has had its start on the whole problem."""
        reason = yield
        if not reason:
            self.team(colony).ants.keep_core(colony)
        return reason
