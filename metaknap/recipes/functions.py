"""Plugins that are written as plain functions. Each becomes a class, as all others are."""

import inspect
from collections.abc import Callable
from types import ModuleType
from typing import Any

from metaknap.core import heuristic_function
from metaknap.core.colony import Colony
from metaknap.core.hookspecs import hookimpl
from metaknap.recipes.inspection import Malformed

HEURISTICS = "heuristics"
# What a class may declare beside its hooks, and so a module too.
_DECLARATIONS = "defaults", "knows", "standalone", "seeks_proof", "ignores", "uncounted_moves"


def is_hook(name: str, value: object) -> bool:
    """Whether it is meant as one. It may yet lack its mark, or be misspelt."""
    return callable(value) and (name.startswith("metaknap_") or hasattr(value, "metaknap_impl"))


def has_hooks(holder: object) -> bool:
    kind = holder if isinstance(holder, type | ModuleType) else type(holder)
    return any(is_hook(name, getattr(kind, name, None)) for name in dir(kind))


def class_of_module(module: ModuleType) -> type:
    members: dict[str, Any] = {}
    for name, value in vars(module).items():
        if is_hook(name, value):
            members[name] = staticmethod(value)
        elif name in _DECLARATIONS:
            members[name] = value
    return _new_class(module.__name__, module.__name__, module.__doc__, members)


def class_of_function(function: Callable[..., Any]) -> type:
    """From one hook, or else from a heuristic."""
    name = name_of(function)
    members: dict[str, Any] = {name: staticmethod(function)}
    if not is_hook(name, function):
        _check_arguments(function)
        members = {"function": staticmethod(function), "metaknap_heuristic": _metaknap_heuristic}
    return _new_class(name, getattr(function, "__module__", None), function.__doc__, members)


def name_of(function: object) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


@hookimpl
def _metaknap_heuristic(self: Any, colony: Colony) -> object:
    return heuristic_function.ask(self.function, colony)


def _new_class(name: str, home: str | None, about: str | None, members: dict[str, Any]) -> type:
    return type(name, (), {**members, "__module__": home or "__main__", "__doc__": about})


def _check_arguments(function: Callable[..., Any]) -> None:
    try:
        signature = inspect.signature(function)
    except ValueError:  # Some compiled functions have none.
        return
    try:
        signature.bind("profits", "weights")
    except TypeError:
        raise Malformed(
            f"takes ({', '.join(signature.parameters)}), but a heuristic takes (profits, weights), "
            "and a hook has its name and @metaknap.hookimpl"
        ) from None
