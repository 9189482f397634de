"""The baseline that every metaheuristic has to beat."""

import warnings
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


def is_beyond_solvers(colony: Colony, name: str) -> bool:
    """Whether the objective is the user's own. They are then told what they get instead."""
    if is_own := "objective" in colony.instance.extras:
        warnings.warn(
            f"{name} has only greedy's answer for your own objective; use auto", stacklevel=1
        )
    return is_own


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
