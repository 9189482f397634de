"""Who takes part: each plugin in every combination of the varied settings, and the baseline."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from metaknap.model.errors import InputError, quoted
from metaknap.recipes.recipe import build_recipe, has_setting, parse_setting
from metaknap.study.running.contender import Contender, distinct, on_one_budget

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


def line_up(
    plugins: Sequence[Any],
    settings: Mapping[str, Any],
    vary: Mapping[str, Any],
    baseline: Any,
    note: Callable[[str], None] = lambda text: None,
) -> tuple[list[Contender], Contender | None]:
    """The contenders, and the baseline, which joins them unless it is one already."""
    entries: list[tuple[Any, Mapping[str, Any]]] = []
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
    if baseline is None:
        return distinct(on_one_budget(entries)), None
    *contenders, base = on_one_budget([*entries, (baseline, settings)])
    twin = next((each for each in contenders if each.identity == base.identity), None)
    return distinct(contenders if twin else [base, *contenders]), twin or base


def _listed(key: str, values: Any) -> list[Any]:
    listed = [] if isinstance(values, str) or not isinstance(values, Iterable) else list(values)
    if not listed:
        raise InputError(f"to vary {quoted(key)}, give a list of values, not {quoted(values)}")
    return listed
