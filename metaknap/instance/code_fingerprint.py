"""Any function or object as text: to notice when its code or its data change."""

import contextlib
import functools
import hashlib
import inspect
import sys
from collections.abc import Mapping
from types import CodeType, ModuleType
from typing import Any

import attrs

from metaknap.errors import is_library
from metaknap.kernels.compiling.inputs import values_read

_DEEPEST = 8


def spell(value: Any, depth: int = 0) -> str:
    """Like `repr`, but with no addresses, and with what functions and objects hold."""
    if value is None or isinstance(value, str | bytes | int | float | complex | range):
        return repr(value)
    if isinstance(value, type | ModuleType):
        return value.__name__
    if hasattr(value, "tobytes"):
        return hashlib.sha256(value.tobytes()).hexdigest()
    parts = [spell(part, depth + 1) for part in _parts(value)] if depth < _DEEPEST else []
    if isinstance(value, set | frozenset):
        parts.sort()
    return f"{type(value).__name__}{parts}"


def _parts(value: Any) -> list[Any]:
    value = getattr(value, "py_func", value)  # What numba compiled.
    if isinstance(value, Mapping):
        return [part for pair in value.items() for part in pair]
    if isinstance(value, list | tuple | set | frozenset):
        return list(value)
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if inspect.isfunction(value):
        used = [value.__globals__.get(name) for name in value.__code__.co_names]
        for cell in value.__closure__ or ():
            with contextlib.suppress(ValueError):  # The cell is empty.
                used.append(cell.cell_contents)
        used += [other for other in values_read(value) if _is_missed(other, used)]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, used]
    if inspect.ismethod(value) or isinstance(value, staticmethod | classmethod):
        return [value.__func__, getattr(value, "__self__", None)]
    if attrs.has(type(value)):
        return [getattr(value, field.name, None) for field in attrs.fields(type(value))]
    slots = [getattr(value, name, None) for name in getattr(value, "__slots__", ())]
    state = getattr(value, "__dict__", None)
    return [slots, state] if slots or state else [repr(value).partition(" at 0x")[0]]


def _is_missed(value: Any, used: list[Any]) -> bool:
    """Whether a function reads it through a module or in a comprehension, and it can change."""
    if value is None or any(value is other for other in used):
        return False
    home = sys.modules.get(getattr(value, "__module__", None) or "")
    is_ours = getattr(home, "__name__", "").startswith("metaknap.")
    is_fixed = is_ours or is_library(getattr(home, "__file__", None) or "-packages")
    return not (callable(value) and is_fixed and getattr(home, "__name__", "") != "__main__")
