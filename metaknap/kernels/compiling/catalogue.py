"""Every kernel that Python calls, with the types of its arguments, in groups by what they solve.

numba learns those types only from a call. With this list, kernels can be compiled before they are
called, and several at a time. `prebuild/rehearse.py` writes it, as `catalogue.json`.
"""

import functools
import importlib.util
import json
import pkgutil
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.core.sigutils import normalize_signature

PATH = Path(__file__).with_name("catalogue.json")


class Entry(NamedTuple):
    kernel: str  # As in "package.module:function".
    arguments: tuple[str, ...]  # The names of their types, and perhaps "-> " and the result's.

    @property
    def _is_a_pointer(self) -> bool:
        """Only a kernel that is passed to another has its result's type stated."""
        return any(each.startswith("-> ") for each in self.arguments)

    def dispatcher(self) -> Any:
        kernel = pkgutil.resolve_name(self.kernel)
        return getattr(kernel, "as_pointer" if self._is_a_pointer else "compiled", kernel)

    def signature(self) -> Any:
        if self._is_a_pointer:
            result = type_named(self.arguments[-1].removeprefix("-> "))
            return result(*map(type_named, self.arguments[:-1]))
        return tuple(map(type_named, self.arguments))


class Group(NamedTuple):
    title: str
    is_basic: bool  # Whether an install compiles it by default.
    entries: list[Entry]


@functools.cache
def _contents() -> Any:
    return json.loads(PATH.read_bytes())


@functools.cache
def groups() -> list[Group]:
    """Without the kernels of plugins that are not installed."""
    found = []
    for group in _contents()["groups"]:
        entries = [Entry(kernel, tuple(arguments)) for kernel, *arguments in group["kernels"]]
        installed = [each for each in entries if _is_installed(each.kernel.partition(".")[0])]
        found.append(Group(group["title"], group["is_basic"], installed))
    return found


def group_of(function: Any, signature: Any) -> Group | None:
    wanted = normalize_signature(signature)
    name = f"{function.__module__}:{function.__qualname__}"
    for group in groups():
        for entry in group.entries:
            if entry.kernel == name and normalize_signature(entry.signature()) == wanted:
                return group
    return None


@functools.cache
def _is_installed(package: str) -> bool:
    return importlib.util.find_spec(package) is not None


def type_named(name: str) -> Any:
    """A name is "int64", or "int64 2d C readonly" for an array, or one that the file defines."""
    if name in _contents()["types"]:
        kind, *names = _contents()["types"][name]
        if kind == "record":
            fields = [tuple(each.split("=")) for each in names]
            return numba.from_dtype(np.dtype(fields))
        parts = [type_named(each) for each in names]
        if kind == "function":
            return types.FunctionType(parts[0](*parts[1:]))
        if kind == "tuple":
            return types.BaseTuple.from_types(parts)
        return types.BaseTuple.from_types(parts, pkgutil.resolve_name(kind))
    element, *of_array = name.split()
    if not of_array:
        return getattr(types, name)
    dimensions, layout, *readonly = of_array
    return types.Array(type_named(element), int(dimensions[:-1]), layout, bool(readonly))
