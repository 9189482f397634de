"""A plugin's settings are its attrs fields. This declares, lists and converts them."""

import contextlib
import enum
import math
import sys
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

import attrs

from metaknap.core.hookspecs import HOOKS
from metaknap.errors import InputError, quoted, suggestion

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

    metadata = {"help": help, "stage": stage, "choices": choices, "range": (minimum, maximum)}
    return attrs.field(default=default, validator=check, metadata=metadata)


def settings_of(plugin: object) -> dict[str, "attrs.Attribute[Any]"]:
    """The fields that a user may set. Private ones and those with `init=False` are state."""
    kind = type(plugin)
    if not attrs.has(kind):
        return {}
    fields = attrs.fields(kind)
    return {field.name: field for field in fields if field.init and not field.name.startswith("_")}


def convert(plugin: object, key: str, value: Any) -> Any:
    """`value`, which may be text from a command line, as a type that the setting declares."""
    field = settings_of(plugin)[key]
    if isinstance(value, str) and value.lower() == str(field.default).lower():
        return field.default
    kinds = _declared_types(plugin, field)
    for kind in sorted(kinds, key=lambda kind: kind is str):  # Text would match anything.
        with contextlib.suppress(ValueError, KeyError, ArithmeticError):
            return _as(kind, value)
    wanted = " or ".join(_in_words(kind) for kind in kinds if kind is not NoneType)
    raise InputError(f"{key} must be {wanted}, not {quoted(value)}")


def _declared_types(plugin: object, field: "attrs.Attribute[Any]") -> tuple[Any, ...]:
    """The types that a setting may have: several for a union, and its default's if it has none."""
    declared: Any = field.type
    if isinstance(declared, str):
        try:
            declared = eval(declared, vars(sys.modules[type(plugin).__module__]))
        except Exception:  # A name that exists only for type checkers.
            declared = None
    if declared is None:
        is_plain = isinstance(field.default, int | float | str)
        return (type(field.default) if is_plain else object,)
    if get_origin(declared) in (Union, UnionType):
        return get_args(declared)
    return (declared,)


def _words_for(kind: Any) -> dict[str, Any] | None:
    """The values of a type that has only a few."""
    if kind is bool:
        return _BOOLEANS
    if kind is NoneType:
        return {"none": None}
    if get_origin(kind) is Literal:
        return {str(choice).lower(): choice for choice in get_args(kind)}
    if isinstance(kind, enum.EnumType):
        members: dict[str, Any] = dict(kind.__members__)
        words = {}
        for name, member in members.items():
            for word in (name, member.value, member):
                words[str(word).lower()] = member
        return words
    return None


def _as(kind: Any, value: Any) -> Any:
    """`value` as one type. It raises if the value is not of that type."""
    words = _words_for(kind)
    if words is not None:
        return words[str(value).strip().lower()]
    if kind in (int, float):
        number = Decimal(str(value))
        if not math.isfinite(number) or (kind is int and number != number.to_integral_value()):
            raise ValueError
        return kind(number)
    if kind is Path:
        return Path(value)
    if isinstance(value, str) and kind not in (str, object, Any):
        raise ValueError
    return value


def _in_words(kind: Any) -> str:
    names = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
    if kind in names:
        return names[kind]
    words = _words_for(kind)
    return f"one of {', '.join(words)}" if words else "set from Python"
