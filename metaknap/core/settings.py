"""A plugin's settings are its attrs fields. This declares, lists and converts them."""

import math
import numbers
import os
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import attrs

from metaknap.core.hookspecs import HOOKS
from metaknap.model.errors import InputError, quoted, suggestion

_BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def setting(
    default: Any,
    help: str,
    *,
    minimum: float | None = None,
    maximum: float | None = None,
    choices: Sequence[str] = (),
    stage: str | None = None,
) -> Any:
    """An attrs field with a meaning and a range, for a plugin's class body.

    Args:
        default: The value when none is given.
        help: What `metaknap plugins NAME` says of it.
        minimum: The least value allowed.
        maximum: The greatest value allowed.
        choices: The words allowed.
        stage: The one stage that reads it, such as `"selection"`. Setting it is then an error
            where another plugin has taken that stage.
    """
    if stage is not None and stage not in HOOKS:
        raise ValueError(f"there is no stage {stage!r}; {suggestion(stage, HOOKS)}")

    def check(plugin: object, field: "attrs.Attribute[Any]", value: Any) -> None:
        if value is None:
            return
        if choices and value not in choices:
            raise InputError(
                f"{field.name} must be one of {', '.join(choices)}, not {quoted(value)}"
            )
        if minimum is not None and not value >= minimum:
            raise InputError(f"{field.name} must be at least {minimum:,}, not {value}")
        if maximum is not None and not value <= maximum:
            raise InputError(f"{field.name} must be at most {maximum:,}, not {value}")

    metadata = {"help": help, "stage": stage, "choices": choices}
    return attrs.field(default=default, validator=check, metadata=metadata)


def settings_of(plugin: object) -> dict[str, "attrs.Attribute[Any]"]:
    """The fields that a user may set. Private ones and those with `init=False` are state."""
    kind = type(plugin)
    if not attrs.has(kind):
        return {}
    return {f.name: f for f in attrs.fields(kind) if f.init and not f.name.startswith("_")}


def convert(field: "attrs.Attribute[Any]", value: Any) -> Any:
    """`value`, which may be text from a command line, as the type that the field declares."""
    declared = field.type or type(field.default)
    spelled = declared.__name__ if isinstance(declared, type) else str(declared)
    kinds = set(re.findall(r"\w+", spelled))
    word = str(value).strip().lower()
    if word == "none" and kinds & {"None", "NoneType", "Optional"}:
        return None
    if kinds & {"list", "tuple", "dict", "set", "ndarray", "Callable", "Sequence"}:
        return value
    if "bool" in kinds:
        if word not in _BOOLEANS:
            raise InputError(f"{field.name} must be true or false, not {quoted(value)}")
        return _BOOLEANS[word]
    if kinds & {"int", "float"}:
        return _number(field.name, word, kinds)
    return value


def _number(name: str, word: str, kinds: set[str]) -> int | float:
    try:
        number = float(word)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{name} must be a number, not {quoted(word)}")
    if "int" in kinds and number.is_integer():
        return int(Decimal(word))
    if "float" not in kinds:
        raise InputError(f"{name} must be a whole number, not {quoted(word)}")
    return number


def recordable(value: Any) -> Any:
    """A setting's value as JSON can hold it."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [recordable(part) for part in value]
    if isinstance(value, dict):
        return {str(key): recordable(part) for key, part in value.items()}
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, numbers.Real) and math.isfinite(value):
        return float(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return getattr(value, "__qualname__", None) or repr(value)
