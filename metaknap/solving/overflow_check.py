"""Whether a rule overflows on large amounts. NumPy's integers wrap round in silence.

The rule is run twice from one seed: on the integers that it always gets, and on the same numbers as
floats. A rule that never overflows cannot tell the two apart.
"""

import warnings
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

import attrs
import numpy as np

from metaknap.core.colony import Colony
from metaknap.core.dispatch import BoundHook
from metaknap.core.hookspecs import hookimpl
from metaknap.core.rules import StepwiseHeuristic
from metaknap.errors import InputError, PluginError
from metaknap.instance.instance import Instance
from metaknap.kernels.compiling.inputs import is_users
from metaknap.problem.problem import Problem
from metaknap.problem.tours import Tours
from metaknap.recipes.building import build_recipe
from metaknap.recipes.recipe import Recipe
from metaknap.solving.solve import run_recipe

_STAGES = "heuristic", "initial_pheromone", "pheromone_update"
_SCALE = 2**46  # A power of two, so that sums are as exact in floats.
_ADVICE = "use colony.floats, or turn the integers of instance and tours into floats first"


def check_large_amounts(plugin: Any) -> None:
    recipe = build_recipe(plugin, {"budget.cycles": 3})
    profits, weights = _SCALE * np.random.default_rng(8).integers(100, 1000, (2, 40))
    instance = Instance(profits, weights, int(weights.sum()) // 2 + _SCALE // 2)
    try:
        on_floats = _values_in(instance, _OnFloats(**attrs.asdict(recipe, recurse=False)))
    except (PluginError, InputError):
        return  # It needs integers, or the other checks will tell of its fault.
    try:
        on_integers = _values_in(instance, recipe)
    except PluginError as error:
        raise PluginError(f"{error}, since it overflows on large amounts; {_ADVICE}") from error

    # A stepwise rule has a fixed stand-in among floats, so its runs part after the first pick.
    for key in [key for key in on_integers if key in on_floats]:
        found, expected = on_integers[key], on_floats[key]
        if not np.allclose(found, expected, rtol=1e-6, atol=1e-9 * np.abs(expected).max()):
            raise PluginError(f"its {key[0]} overflows on large amounts; {_ADVICE}")


def _values_in(instance: Instance, recipe: Recipe) -> dict[tuple[str, int], Any]:
    recorder = _Recorder()
    with warnings.catch_warnings(action="ignore"):
        run_recipe(instance, recipe, seed=1, helpers=(recorder,))
    return recorder.values


class _Recorder:
    def __init__(self) -> None:
        self.values: dict[tuple[str, int], Any] = {}  # By their name and cycle.

    @hookimpl
    def metaknap_observe(self, colony: Colony) -> None:
        self.values["heuristic", 0] = colony.heuristic
        if not colony.heuristic_is_stepwise:
            self.values["pheromone", colony.cycle] = colony.pheromone


class _OnFloats(Recipe):
    def parts(self, problem: Problem) -> Iterator[BoundHook]:
        for part in super().parts(problem):
            if part.is_built_in or part.implementation.hook not in _STAGES:
                yield part
                continue
            name = part.implementation.method
            method = getattr(part.plugin, name)
            if part.implementation.takes_colony:
                method = _given_floats(method)
            yield part._replace(plugin=SimpleNamespace(**{name: method}))


def _given_floats(method: Callable[[Any], Any]) -> Callable[[Colony], Any]:
    def call(colony: Colony) -> Any:
        problem, tours = colony.instance, colony.tours
        amounts = {
            name: getattr(problem, name).astype(float)
            for name in ("profits", "weights", "capacities")
        }
        profits: Any = tours.profits.astype(float)
        in_floats = Tours(tours.items, tours.lengths, profits)
        answer = method(_Overlay(colony, instance=_Overlay(problem, **amounts), tours=in_floats))
        if isinstance(answer, StepwiseHeuristic) and is_users(answer.rule):
            rule: Any = getattr(answer.rule, "py_func", answer.rule)
            return rule(np.arange(problem.n_items), *amounts.values(), answer.settings)
        return answer

    return call


class _Overlay:
    """An object with other values for some of its attributes."""

    def __init__(self, original: object, **values: object) -> None:
        self._original = original
        vars(self).update(values)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._original, name)
