"""Who takes part: each plugin with each of the varied settings, their twins, and the baseline."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from metaknap.errors import InputError, quoted
from metaknap.recipes.building import build_recipe, has_setting, parse_setting
from metaknap.study.running.contender import Contender, distinct, on_one_budget

Entry = tuple[Any, Mapping[str, Any]]  # A plugin, and its settings.

_MOST_CONTENDERS = 1000


def parse_vary(texts: Iterable[str]) -> dict[str, list[str]]:
    """From `beta=1,2,4`."""
    varied: dict[str, list[str]] = {}
    for key, values in map(parse_setting, texts):
        if key in varied:
            raise InputError(f"--vary names {quoted(key)} twice; list its values between commas")
        varied[key] = [value.strip() for value in values.split(",")]
    return varied


def is_stated(key: str, plugin: Any, settings: Mapping[str, Any]) -> bool:
    """Whether the user has given it a value, which varying it would overrule."""
    name = key.rpartition(".")[2].replace("-", "_")
    given = re.findall(r"([\w-]+) *=", plugin) if isinstance(plugin, str) else []
    return name in (each.rpartition(".")[2].replace("-", "_") for each in (*given, *settings))


def make_contenders(
    plugins: Sequence[Any],
    settings: Mapping[str, Any],
    vary: Mapping[str, Any],
    baseline: Any,
    ablate: bool = False,
    note: Callable[[str], None] = lambda text: None,
) -> tuple[list[Contender], Contender | None]:
    """The contenders, and the baseline, which joins them unless it is one already."""
    entries: list[Entry] = []
    lists = {key: _listed(key, values) for key, values in vary.items()}
    if len(plugins) * math.prod(map(len, lists.values())) > _MOST_CONTENDERS:
        raise InputError(f"that makes over {_MOST_CONTENDERS:,} contenders; tune searches so many")
    recipes = [build_recipe(plugin, settings) for plugin in plugins] if lists else []
    for key, values in lists.items():
        if recipes and not any(has_setting(recipe, key) for recipe in recipes):
            build_recipe(plugins[0], {**settings, key: values[0]})  # It says why.
    for plugin, recipe in itertools.zip_longest(plugins, recipes):
        own = {key: values for key, values in lists.items() if has_setting(recipe, key)}
        for key in lists:
            if key not in own:
                note(f"{recipe.text} has no {key} to vary.")
            elif is_stated(key, plugin, settings):
                raise InputError(f"{quoted(key)} is both set and varied for {quoted(recipe.text)}")
        combinations = (
            dict(zip(own, each, strict=True)) for each in itertools.product(*own.values())
        )
        entries += ((plugin, {**settings, **each}) for each in combinations)
    named = len(entries)
    if ablate:
        entries += _twins(entries, note)
    if baseline is not None:
        entries.append((baseline, settings))
    contenders = on_one_budget(entries)
    base = None if baseline is None else contenders.pop()
    # A twin or the baseline may be among those named, and then takes part once.
    by_identity = {each.identity: each for each in distinct(contenders[:named])}
    for twin in contenders[named:]:
        by_identity.setdefault(twin.identity, twin)
    if base is None:
        return list(by_identity.values()), None
    if base.identity in by_identity:
        return list(by_identity.values()), by_identity[base.identity]
    return [base, *by_identity.values()], base


def _twins(entries: list[Entry], note: Callable[[str], None]) -> list[Entry]:
    """With α = 0 and nothing else changed, or where the selection has no α, with `flat`."""
    twins: list[Entry] = []
    for plugin, settings in entries:
        recipe = build_recipe(plugin, settings)
        alpha = f"{recipe.owners['selection'].name}.alpha"
        if not recipe.uses_pheromone:
            note(f"{recipe.text} follows no pheromone, so it has no twin.")
        elif has_setting(recipe, alpha):
            others = {key: value for key, value in settings.items() if key != alpha}
            twins.append((plugin, {**others, alpha: 0}))  # The last word counts.
        elif recipe.plugins[-1].name != "flat":
            twins.append(
                (f"{plugin}+flat" if isinstance(plugin, str) else [plugin, "flat"], settings)
            )
    if not twins:
        raise InputError("no contender follows any pheromone, so there is nothing to ablate")
    return twins


def _listed(key: str, values: Any) -> list[Any]:
    listed = [] if isinstance(values, str) or not isinstance(values, Iterable) else list(values)
    if not listed:
        raise InputError(f"to vary {quoted(key)}, give a list of values, not {quoted(values)}")
    return listed
