"""The baseline that every metaheuristic has to beat."""

from typing import ClassVar

import attrs

from metaknap import Colony, hookimpl
from metaknap.builtin.solvers.construction import offer_greedy


@attrs.define
class Greedy:
    """Pack by falling profit per weight, in one pass.

    With several constraints, weights are priced by the linear relaxation. Stacked with an
    ant colony, as in `greedy+acs`, it gives the ants a solution to beat.
    """

    standalone: ClassVar[bool] = True

    @hookimpl
    def metaknap_start(self, colony: Colony) -> None:
        offer_greedy(colony)
