"""The baseline that every metaheuristic has to beat."""

from typing import ClassVar

import attrs

from metaknap import Colony, hookimpl
from metaknap.kernels import pack


def offer_greedy(colony: Colony) -> None:
    problem = colony.instance
    if problem.extras:  # The engine's walk knows what fits.
        return colony.offer(colony.relaxation.order, by="greedy")
    colony.offer(pack(colony.relaxation.order, problem.weights, problem.capacities), by="greedy")
    # One valuable item alone can beat any number of dense small ones.
    if problem.profits[richest := int(problem.profits.argmax())] > colony.best.profit:
        colony.offer([richest], by="greedy")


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
