"""The contract between the engine and its plugins, in the order of the calls.

A *recipe* lists the plugins of a run. A *tour* is one ant's items, in the order picked.

A *stage* goes to the last plugin of the recipe that implements it, and to that one alone.
The other hooks go to every plugin, in the recipe's order. Wrappers wrap either kind.
"""

# mypy: disable-error-code="empty-body"

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from metaknap.core.colony import Colony
    from metaknap.core.rules import StepwiseHeuristic
    from metaknap.problem.tours import Tours

hookspec = pluggy.HookspecMarker("metaknap")
hookimpl = pluggy.HookimplMarker("metaknap")
"""Marks a method as a hook. `@hookimpl(wrapper=True)` makes it wrap the others."""

STAGES = ("heuristic", "initial_pheromone", "selection", "local_search", "pheromone_update")
HOOKS = (
    "start",
    "heuristic",
    "initial_pheromone",
    "selection",
    "local_search",
    "turn",
    "pheromone_update",
    "observe",
    "stopping_criterion",
)


@hookspec(firstresult=True)
def metaknap_start(colony: Colony) -> str | None:
    """Once, before anything else, for every plugin.

    It may call `colony.offer`, `colony.tighten` and `colony.fix`. Return a reason to finish
    the run here, or `None` to go on.
    """


@hookspec(firstresult=True)
def metaknap_heuristic(colony: Colony) -> ArrayLike | StepwiseHeuristic:
    """Once; a stage. Return each item's desirability η: `(n,)`, finite and not negative.

    For a rule that changes as the knapsack fills, return `stepwise_heuristic(rule)`.
    """


@hookspec(firstresult=True)
def metaknap_initial_pheromone(colony: Colony) -> ArrayLike:
    """Once; a stage. Return each item's first pheromone τ: `(n,)`, finite and not negative.

    It may instead be `(n, n)`, on pairs. A candidate's trail is then the sum of
    `pheromone[packed, candidate]` over the items already packed. With bins it may be `(n, bins)`.
    """


@hookspec(firstresult=True)
def metaknap_selection(colony: Colony) -> Tours | Iterable[ArrayLike]:
    """Each cycle; a stage. Return the ants' tours.

    `sample_tours` and `stepwise_selection` build them. A list with each ant's items, in the
    order picked, will also do, and so will a boolean mask for each ant.
    """


@hookspec(firstresult=True)
def metaknap_local_search(colony: Colony) -> Tours | Iterable[ArrayLike]:
    """Each cycle; a stage, and the only one that may stay empty. Return `colony.tours`, improved.

    If the run finishes at the start, it fires once, with the best solution as the only tour.
    """


@hookspec
def metaknap_turn(colony: Colony) -> None:
    """Each cycle, for every plugin: a solver's turn. Work a little, and keep your place on `self`.

    It may call `colony.offer` and `colony.tighten`. No plugin can take another's turn away.
    """


@hookspec(firstresult=True)
def metaknap_pheromone_update(colony: Colony) -> ArrayLike:
    """Each cycle; a stage. Return the new pheromone, finite and not negative: evaporation and all.

    `colony.best` already includes this cycle's tours.
    """


@hookspec
def metaknap_observe(colony: Colony) -> None:
    """After each cycle, for every plugin. A callback, for progress and traces."""


@hookspec(firstresult=True)
def metaknap_stopping_criterion(colony: Colony) -> str | None:
    """After each cycle, for every plugin. Return a reason to stop, or `None`.

    The first reason ends the run and becomes `result.stop`.
    """
