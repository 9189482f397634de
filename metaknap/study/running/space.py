"""The values that tuning may give to each setting."""

import contextlib
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from metaknap.errors import InputError, quoted
from metaknap.recipes.building import build_recipe
from metaknap.recipes.settings import settings_of
from metaknap.study.running.entries import is_stated

_REACH = 4  # A range that is not given runs from the default over this to the default times this.
_WIDE = 10  # A range of this ratio is searched evenly in its logarithm.


class Span(NamedTuple):
    low: float
    high: float
    is_whole: bool

    def suggest(self, trial: Any, key: str) -> float:
        is_log = 0 < _WIDE * self.low <= self.high
        if self.is_whole:
            return int(trial.suggest_int(key, int(self.low), int(self.high), log=is_log))
        value = trial.suggest_float(key, self.low, self.high, log=is_log)
        # Three digits of the value, or of the range if that is narrow.
        size = min(abs(value) or 1, self.high - self.low) if is_log else self.high - self.low
        return min(max(round(float(value), 2 - math.floor(math.log10(size))), self.low), self.high)

    def __str__(self) -> str:
        return f"{self.low:g}:{self.high:g}"


class Choices(NamedTuple):
    values: list[str]

    def suggest(self, trial: Any, key: str) -> str:
        return str(trial.suggest_categorical(key, self.values))

    def __str__(self) -> str:
        return ",".join(self.values)


Space = dict[str, Span | Choices]


def space_of(plugin: str, settings: Mapping[str, Any], vary: Mapping[str, list[str]]) -> Space:
    """Those that `vary` names, or else every number and choice that the user has not set."""
    space = {key: _stated(plugin, settings, key, values) for key, values in vary.items()}
    if not space:
        space = _around_defaults(plugin, settings)
    if not space:
        raise InputError(f"{quoted(plugin)} has no setting to tune; name one with --vary")
    return space


def _stated(
    plugin: str, settings: Mapping[str, Any], key: str, values: list[str]
) -> Span | Choices:
    if is_stated(key, plugin, settings):
        raise InputError(f"{quoted(key)} is both set and varied")
    is_span = len(values) == 1 and ":" in values[0]
    ends = values[0].split(":") if is_span else values
    for value in ends:
        build_recipe(plugin, {**settings, key: value})
    if not is_span:
        return Choices(list(dict.fromkeys(values)))
    with contextlib.suppress(ValueError):
        low, high = map(float, ends)
        if low < high:
            return Span(low, high, not _allows(plugin, key, low + min(high - low, 1) / 2))
    raise InputError(f"a range is written LOW:HIGH, not {quoted(values[0])}")


def _allows(plugin: str, key: str, value: Any) -> bool:
    try:
        return bool(build_recipe(plugin, {key: value}))
    except InputError:
        return False


def _around_defaults(plugin: str, settings: Mapping[str, Any]) -> Space:
    recipe = build_recipe(plugin, settings)
    space = Space()
    for part in reversed(recipe.plugins):
        for name, field in settings_of(part.instance).items():
            key = f"{part.name}.{name}" if name in space else name
            value = getattr(part.instance, name)
            if recipe.why_unused(part, name) or is_stated(name, plugin, settings):
                continue
            least, most = field.metadata.get("range", (None, None))
            choices = field.metadata.get("choices")
            if not choices and isinstance(value, bool):
                choices = ["true", "false"]
            if choices:
                space[key] = Choices(list(choices))
            elif least is not None and most is not None and least < most <= 1:
                space[key] = Span(max(least, 1e-3) if least else 0, most, False)
            elif isinstance(value, int | float) and value > 0 and name != "memory_limit":
                low = max(value / _REACH, least or 0)
                high = min(value * _REACH, most or (1 if name == "persistence" else math.inf))
                is_whole = not _allows(plugin, key, low + min(high - low, 1) / 3)
                space[key] = Span(math.ceil(low) if is_whole else low, high, is_whole)
    return space
