"""All that a function reads besides its arguments.

numba freezes these values into the code that it compiles, and never looks at them again.
"""

import contextlib
import dis
import enum
import functools
import hashlib
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = {"numba", "numpy", "scipy", "llvmlite", *sys.stdlib_module_names}
_CONSTANTS = str, bytes, int, float, complex, type(None), type(...), np.dtype, enum.Enum, slice


def is_jitted(function: Any) -> bool:
    return callable(function) and hasattr(function, "py_func")


def is_users(function: Any) -> bool:
    return not str(getattr(function, "py_func", function).__module__).startswith("metaknap.")


class Inputs:
    """What some functions read, and what the functions that they call read, and so on."""

    def __init__(self, *functions: Any) -> None:
        self.kernels: list[Any] = []  # Each comes after those that it calls.
        self.are_known = True  # False if compiled code could depend on more than the digest.
        self._hash = hashlib.sha256()
        self._seen: set[int] = set()
        for function in functions:
            self._add_function(function)
        self.digest = self._hash.hexdigest()[:16]

    def _add_function(self, function: Any) -> None:
        if id(function) in self._seen:
            return
        self._seen.add(id(function))
        plain = getattr(function, "py_func", function)
        self._add((plain.__code__, plain.__defaults__, repr(getattr(function, "targetoptions", 0))))
        for value in values_read(plain):
            self._add(value)
        if is_jitted(function):
            self.kernels.append(function)

    def _add(self, value: Any) -> None:
        if isinstance(value, np.ndarray | np.generic) and value.dtype != object:
            self._hash.update(repr((value.dtype, value.shape)).encode() + value.tobytes())
        elif isinstance(value, _CONSTANTS):
            self._hash.update(f"{value!r},".encode(errors="replace"))
        elif isinstance(value, tuple | frozenset):
            self._add(f"{getattr(value, '_fields', '')} {len(value)}")
            for part in value if isinstance(value, tuple) else sorted(value, key=repr):
                self._add(part)
        elif isinstance(value, CodeType):
            self._hash.update(_digest_of(value))
        elif is_jitted(value) or hasattr(value, "_defn"):  # The second is an intrinsic.
            self._add_function(getattr(value, "_defn", value))
        elif isinstance(value, enum.EnumType):
            self._add(tuple(value))
        elif isinstance(value, type) and issubclass(value, tuple):
            self._add(tuple(getattr(value, key, 0) for key in ("__name__", "_fields")))
            self._add(tuple(getattr(value, "_field_defaults", {}).items()))
        elif isinstance(value, ModuleType) or _is_from_library(value):
            self._add(getattr(value, "__name__", type(value).__name__))
        else:
            # A plain function may have a compiled twin, registered somewhere that we cannot see.
            self.are_known = False
            if isinstance(value, FunctionType):
                self._add_function(value)


@functools.lru_cache(maxsize=4096)
def _digest_of(code: CodeType) -> bytes:
    """Every run asks again for the users' kernels, and code never changes."""
    inputs = Inputs()
    inputs._add((code.co_code, code.co_consts, code.co_names))
    return inputs._hash.digest()


def _is_from_library(value: Any) -> bool:
    home = getattr(value, "__module__", None) or type(value).__module__
    is_jitclass = hasattr(value, "class_type")
    return callable(value) and home.partition(".")[0] in _LIBRARIES and not is_jitclass


def values_read(function: FunctionType) -> Iterator[Any]:
    """Its closure and the globals that it names. For `helper.POWER`, the value of `POWER`."""
    closure = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # The cell is empty.
            closure[name] = cell.cell_contents
    for name, *attributes in _names_read(function.__code__):
        value = closure.get(name, function.__globals__.get(name))
        for attribute in attributes:
            if isinstance(value, ModuleType):
                value = getattr(value, attribute, None)
        yield value


@functools.lru_cache(maxsize=1024)
def _names_read(code: CodeType) -> list[list[str]]:
    """Each name from outside, with the attributes that follow it, as in `np.random.random`."""
    chains: list[list[str]] = []
    chain: list[str] = []
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
            chain = [step.argval]
            chains.append(chain)
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            chain.append(step.argval)
        elif step.opname != "EXTENDED_ARG":
            chain = []
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            chains += _names_read(inner)
    return chains
