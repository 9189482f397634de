"""From text such as `acs-dynamic:gamma=0.3+squared`, and from settings, to a `Recipe`."""

import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs

from metaknap.errors import InputError, PluginError, quoted, suggestion
from metaknap.recipes import registry
from metaknap.recipes.limits import SPENDING, Limits, lift_other_limits
from metaknap.recipes.recipe import BASE, Recipe, prefixed
from metaknap.recipes.registry import Plugin
from metaknap.recipes.settings import convert, settings_of

DEFAULT = "auto"
_PLUS = re.compile(r"(?<!\d[eE])\+|\+(?!\d)")  # But not the one in 1e+3.
_SETTINGS = re.compile(r":(?=[^:/\\]*=)")  # But not the colon in C:\rule.py or rule.py:Class.

_built_in: dict[str, Recipe] = {}


class Loaded:
    """Stands for a plugin in many recipes, whose files are then read only once."""

    def __init__(self, plugin: object) -> None:
        self.parts: list[tuple[Plugin, dict[str, Any]]] = list(_parts(plugin))


def build_recipe(plugin: object = None, settings: Mapping[str, Any] | None = None) -> Recipe:
    """Load and configure a recipe, a plugin object, or a list of either."""
    plain = (plugin, *(settings or {}).values())
    if not all(type(each) in (str, int, float, type(None)) for each in plain):
        return _build(plugin, settings)
    key = repr((plugin, settings))
    if key in _built_in:
        return _built_in[key]
    recipe = _build(plugin, settings)
    is_built_in = all(each.origin == registry.CORE for each in recipe.plugins)
    if is_built_in and not recipe.idle and len(_built_in) < 1000:
        _built_in[key] = recipe  # Any other plugin may be edited before the next run.
    return recipe


def _build(plugin: object, settings: Mapping[str, Any] | None) -> Recipe:
    named = list(_parts(DEFAULT if plugin is None else plugin))
    draft = Recipe((registry.find(BASE), *(part for part, _ in named)), Limits())
    budget = Plugin("budget", draft.budget, ())

    given: dict[Plugin, dict[str, Any]] = {part: {} for part in (budget, *draft.plugins)}
    of_solvers: dict[str, dict[str, Any]] = {}
    overruled = []
    for written_on, pairs in [*named, (None, dict(settings or {}))]:
        for key, value in pairs.items():
            target, name = _route(draft, budget, str(key), written_on)
            values = given[target] if target in given else of_solvers.setdefault(target.name, {})
            new = convert(target.instance, name, value)
            old = values.get(name, new)
            turns_pheromone_off = name == "alpha" and new == 0  # As a study's twin means to.
            if _differ(old, new) and not turns_pheromone_off:
                overruled.append(f"{name}={old} in the recipe is overruled by {name}={new}")
            values[name] = new
    given[budget] = lift_other_limits(given[budget], draft.has_ants)

    defaults = _inherited_defaults(draft, budget)
    limits, *plugins = (_configure(part, defaults.get(part, {}) | given[part]) for part in given)
    for name, values in of_solvers.items():
        _configure(draft.solvers[name], values)  # This checks their ranges.

    text = "+".join(_spell(part, given, of_solvers, draft) for part in draft.plugins[1:])
    has_stated_limit = not given[budget].keys().isdisjoint(SPENDING)
    for line in (*draft.idle, *overruled):
        warnings.warn(line, stacklevel=4)
    return Recipe(tuple(plugins), limits.instance, text, has_stated_limit, of_solvers)


def _differ(old: Any, new: Any) -> bool:
    return isinstance(old, int | float | str) and repr(old) != repr(new)


def has_setting(recipe: Recipe, key: str) -> bool:
    """Whether it has one of that name, with an effect."""
    try:
        return bool(_route(recipe, Plugin("budget", recipe.budget, ()), key, None))
    except InputError:
        return False


def parse_setting(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"a setting is written KEY=VALUE, not {quoted(text)}")
    return key.strip(), value.strip()


def _parts(plugin: object) -> Iterator[tuple[Plugin, dict[str, Any]]]:
    if isinstance(plugin, Loaded):
        yield from plugin.parts
    elif isinstance(plugin, list | tuple) and plugin:
        for part in plugin:
            yield from _parts(part)
    elif isinstance(plugin, Path) and plugin.suffix == ".py" and plugin.is_file():
        yield registry.find(str(plugin)), {}  # Its name may have a plus.
    elif isinstance(plugin, str) and "\ndef " in f"\n{plugin}":
        raise InputError("that is source code, and not a recipe; give its file or its function")
    elif isinstance(plugin, str) or hasattr(plugin, "__fspath__"):
        for part in _PLUS.split(str(plugin)):
            name, *groups = _SETTINGS.split(part.strip())
            if not name:
                raise InputError(f"the recipe {quoted(plugin)} has a part with no plugin name")
            if ":" in name and ".py" not in name:
                parse_setting(name.partition(":")[2])
            pairs = (parse_setting(pair) for group in groups for pair in group.split(","))
            yield registry.find(name), dict(pairs)
    else:
        yield registry.from_object(plugin), {}


def _route(
    draft: Recipe, budget: Plugin, key: str, written_on: Plugin | None
) -> tuple[Plugin, str]:
    """The plugin that a setting belongs to, and the setting's bare name."""
    prefix, _, name = key.rpartition(".")
    name = name.replace("-", "_")
    candidates = [*reversed(draft.plugins), budget]
    if prefix:
        names = [plugin.name for plugin in candidates]
        if prefix in names:
            candidates = [plugin for plugin in candidates if plugin.name == prefix]
        elif prefix in draft.solvers:
            candidates = [draft.solvers[prefix]]
        else:
            hint = suggestion(prefix, [*names, *draft.solvers])
            raise InputError(f"the recipe has no plugin {quoted(prefix)}; {hint}")

    holders = [plugin for plugin in candidates if name in settings_of(plugin.instance)]
    if not holders:
        raise _no_such_setting(draft, candidates, key, name)
    if written_on is not None and written_on in holders:
        holders = [written_on]
    for holder in holders:
        if not draft.why_unused(holder, name):
            return holder, name
    raise InputError(f"setting {key!r} would have no effect: {draft.why_unused(holders[0], name)}")


def _no_such_setting(draft: Recipe, candidates: list[Plugin], key: str, name: str) -> InputError:
    if name.lower() in ("rho", "ρ", "evaporation"):
        return InputError(
            f"there is no setting {name!r}: papers disagree on whether it is the share of "
            "pheromone kept or lost; set 'persistence', the share kept (1 - evaporation)"
        )
    holders = [each for each in draft.solvers.values() if name in settings_of(each.instance)]
    if holders:
        options = ", ".join(f"{solver.name}.{name}" for solver in holders)
        return InputError(f"there is no setting {quoted(key)}; choose from {options}")
    known = [known for plugin in candidates for known in settings_of(plugin.instance)]
    return InputError(f"there is no setting {quoted(key)}; {suggestion(name, known)}")


def _inherited_defaults(draft: Recipe, budget: Plugin) -> dict[Plugin, dict[str, Any]]:
    """What the named plugins' `defaults` ask of the inherited stages and of the budget."""
    homes = {key: home for home in (draft.plugins[0], budget) for key in settings_of(home.instance)}
    defaults: dict[Plugin, dict[str, Any]] = {draft.plugins[0]: {}, budget: {}}
    for plugin in draft.plugins[1:]:
        for key, value in plugin.defaults.items():
            if key not in homes:
                raise PluginError(
                    f"{plugin.title} has a default for {key!r}, which it does not inherit; "
                    + suggestion(key, homes)
                )
            # A solver that needs no limit must not leave the ants after it with none.
            precedes_ants = draft.has_ants and getattr(plugin.instance, "standalone", False)
            if not (homes[key] is budget and precedes_ants):
                defaults[homes[key]][key] = value
    return defaults


def _configure(plugin: Plugin, values: dict[str, Any]) -> Plugin:
    if not values:
        return plugin
    try:
        return attrs.evolve(plugin, instance=attrs.evolve(plugin.instance, **values))
    except (ValueError, TypeError) as error:
        cause = str(error.args[0]) if error.args else type(error).__name__
        raise InputError(f"{plugin.name}: {cause}" if plugin.hooks else cause) from None


def _spell(
    plugin: Plugin,
    given: dict[Plugin, dict[str, Any]],
    of_solvers: dict[str, dict[str, Any]],
    draft: Recipe,
) -> str:
    """One part of the recipe's text, with the settings that it was given or built with."""
    values = {}
    for key, field in settings_of(plugin.instance).items():
        value = getattr(plugin.instance, key)
        is_plain = isinstance(value, int | float | str)
        has_plain_default = isinstance(field.default, int | float | str | None)
        is_changed = is_plain and has_plain_default and value != field.default
        if is_changed and not draft.why_unused(plugin, key):
            values[key] = value
    values |= given[plugin]
    values |= prefixed({name: of_solvers.get(name, {}) for name in plugin.solver_names})

    if plugin is draft.plugins[1]:
        taken = {key for part in draft.plugins[1:] for key in settings_of(part.instance)}
        inherited = given[draft.plugins[0]].items()
        values |= {f"{BASE}.{key}" if key in taken else key: value for key, value in inherited}
    pairs = ",".join(f"{key}={value}" for key, value in values.items())
    return f"{plugin.name}:{pairs}" if pairs else plugin.name
