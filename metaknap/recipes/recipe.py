"""A recipe: its configured plugins, which of them has each stage, and the budget."""

import copy
import functools
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from metaknap.core.budget import Budget
from metaknap.core.dispatch import BoundHook, Implementation
from metaknap.core.hookspecs import STAGES
from metaknap.problem.problem import Problem
from metaknap.recipes import registry
from metaknap.recipes.inspection import implementations
from metaknap.recipes.registry import Plugin
from metaknap.recipes.settings import settings_of
from metaknap.results.recordable import recordable

BASE = "acs"

_ANT_STAGES = set(STAGES) - {"local_search"}
_SEARCHES = {"local_search", "turn"}


@attrs.frozen(eq=False)
class Recipe:
    """Configured plugins, with the inherited `acs` first, and the budget."""

    plugins: tuple[Plugin, ...]
    budget: Budget
    text: str = ""
    has_stated_limit: bool = False  # Whether the user set the cycles, time or evaluations.
    # What was given for the solvers that a plugin such as `auto` brings, by their names.
    solver_settings: Mapping[str, Mapping[str, Any]] = attrs.field(factory=dict)

    @functools.cached_property
    def owners(self) -> dict[str, Plugin]:
        """The plugin that has each stage."""
        return {
            hook.hook: plugin
            for plugin in self.plugins
            for hook in plugin.hooks
            if hook.hook in STAGES and not hook.is_wrapper
        }

    @functools.cached_property
    def has_ants(self) -> bool:
        """False where a standalone solver is named, and nothing that needs the ants' cycles."""
        for plugin in self.plugins[1:]:
            hooks = {hook.hook for hook in plugin.hooks if not hook.is_wrapper}
            is_standalone = getattr(plugin.instance, "standalone", False)
            if hooks & _ANT_STAGES or ("turn" in hooks and not is_standalone):
                return True
        return not any(getattr(plugin.instance, "standalone", False) for plugin in self.plugins)

    @property
    def uses_pheromone(self) -> bool:
        ignored = getattr(self.owners["selection"].instance, "ignores", ())
        return self.has_ants and "pheromone_update" not in ignored

    @functools.cached_property
    def uncounted(self) -> list[str]:
        """The plugins that try moves which the engine never scores."""
        names = []
        for plugin in self.plugins[1:]:
            hooks = {hook.hook for hook in plugin.hooks}
            searches = bool(hooks & _SEARCHES) or getattr(plugin.instance, "standalone", False)
            if getattr(plugin.instance, "uncounted_moves", searches):
                names.append(plugin.name)
        return names

    @functools.cached_property
    def seeks_proof(self) -> bool:
        named = self.plugins[1:]
        return any(getattr(plugin.instance, "seeks_proof", False) is True for plugin in named)

    def limited(self, **limits: Any) -> "Recipe":
        return attrs.evolve(self, budget=attrs.evolve(self.budget, **limits))

    def with_share_of_time(self, share: float) -> "Recipe":
        seconds = self.budget.time_limit
        return self if seconds is None else self.limited(time_limit=share * seconds)

    def parts(self, problem: Problem) -> Iterator[BoundHook]:
        """The methods that one run calls, on fresh copies of the plugins."""
        solvers_in_use: set[str] = set()
        for plugin in self.plugins:
            # Built-in plugins hold only plain settings, and are quicker made than copied.
            is_built_in = plugin.origin == registry.CORE
            make_copy = attrs.evolve if is_built_in else copy.deepcopy
            instance = make_copy(plugin.instance)

            if plugin.solver_names:
                for name, solver in instance.solvers_for(problem).items():
                    solvers_in_use.add(name)
                    yield from self._parts_of_solver(name, solver)
            for hook in plugin.hooks:
                if hook.is_wrapper or self.owners.get(hook.hook, plugin) is plugin:
                    yield BoundHook(plugin.name, plugin.title, instance, hook, is_built_in)

        for name in self.solver_settings:
            if name not in solvers_in_use:
                message = f"setting {name} has no effect: that solver does not suit this problem"
                warnings.warn(message, stacklevel=1)

    def _parts_of_solver(self, name: str, solver: object) -> Iterator[BoundHook]:
        for key, value in self.solver_settings.get(name, {}).items():
            setattr(solver, key, value)
        for hook in implementations(solver):
            yield BoundHook(name, name, solver, hook, is_built_in=True)

    @functools.cached_property
    def solvers(self) -> dict[str, Plugin]:
        """Those that its plugins may bring, as they are installed."""
        names = [name for plugin in self.plugins for name in plugin.solver_names]
        return {name: registry.find(name) for name in names}

    def why_unused(self, plugin: Plugin, key: str) -> str | None:
        """Why setting `key` of `plugin` has no effect, if it has none."""
        stage = settings_of(plugin.instance)[key].metadata.get("stage")
        hooks = [hook for hook in plugin.hooks if stage in (None, hook.hook)]
        reasons = [self._why_idle(plugin, hook, plugin is self.plugins[0]) for hook in hooks]
        return reasons[-1] if reasons and all(reasons) else None

    @functools.cached_property
    def idle(self) -> list[str]:
        """A warning for each named plugin that has no effect."""
        lines = []
        for place, plugin in enumerate(self.plugins[1:], 1):
            later = {key for other in self.plugins[place + 1 :] for key in other.defaults}
            has_a_default_in_force = bool(plugin.defaults.keys() - later)
            reasons = [self._why_idle(plugin, hook, True) for hook in plugin.hooks]
            if all(reasons) and not has_a_default_in_force and plugin.name != BASE:
                lines.append(f"{plugin.title} has no effect: {reasons[0]}")
        return lines

    def _why_idle(self, plugin: Plugin, hook: Implementation, needs_ants: bool) -> str | None:
        if needs_ants and not self.has_ants and hook.hook not in ("start", "local_search"):
            return "this recipe sends out no ants"
        selector = self.owners["selection"]
        if hook.hook in getattr(selector.instance, "ignores", ()):
            return f"the selection of {selector.name} ignores the {hook.hook} stage"
        if not hook.is_wrapper and self.owners.get(hook.hook, plugin) is not plugin:
            return f"{self.owners[hook.hook].name} has the {hook.hook} stage"
        return None

    def settings(self) -> dict[str, Any]:
        """Every setting that has an effect, as `plugin.key`."""
        return dict(self._settings)

    @functools.cached_property
    def _settings(self) -> dict[str, Any]:
        settings = {}
        for plugin in self.plugins:
            for key in settings_of(plugin.instance):
                if not self.why_unused(plugin, key):
                    settings[f"{plugin.name}.{key}"] = recordable(getattr(plugin.instance, key))
        return settings | prefixed(self.solver_settings)

    def versions(self) -> dict[str, str]:
        return {plugin.origin: plugin.version for plugin in self.plugins if plugin.origin}


def prefixed(solver_settings: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    return {
        f"{name}.{key}": value
        for name, settings in solver_settings.items()
        for key, value in settings.items()
    }
