"""A hash of a plugin's code and state.

Authors edit a rule without raising its version, and give it functions or objects that a record
cannot hold. Runs from before such a change must not be taken for finished ones.
"""

import contextlib
import functools
import hashlib
import inspect
import sys
from collections.abc import Mapping
from types import CodeType, ModuleType
from typing import Any

import attrs

from metaknap.kernels.inputs import Inputs, values_read
from metaknap.recipes.own_code import is_library, sources_of
from metaknap.recipes.registry import Plugin

_DEEPEST = 8


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:24]


def provenance(plugin: Plugin) -> str:
    kind = type(plugin.instance)
    path = getattr(sys.modules.get(kind.__module__), "__file__", None) or ""
    if plugin.origin and path.endswith(".py"):
        texts = (source.text for source in sources_of(kind.__module__, path).values())
        code = repr(sorted(text.removesuffix("\n") + "\n" for text in texts if text))
    else:  # Defined in a script or at a prompt, whose other lines may change freely.
        members = (m for base in kind.__mro__ for m in vars(base).items() if m[0][:2] != "__")
        code = _spell({name: value for name, value in members if not name.startswith("_abc")}, 0)
    return digest(code + _spell(plugin.instance, 0))[:12]


def code_digest(plugin: Plugin) -> str:
    """A hash of the code in memory, which pickling keeps only if a worker imports the same."""
    members = (member for base in type(plugin.instance).__mro__ for member in vars(base).items())
    functions = {name: f for name, f in members if inspect.isfunction(f) and name[:2] != "__"}
    return Inputs(*(functions[name] for name in sorted(functions))).digest


def _spell(value: Any, depth: int) -> str:
    """Like `repr`, but with no addresses, and with what functions and objects hold."""
    if value is None or isinstance(value, str | bytes | int | float | complex | range):
        return repr(value)
    if isinstance(value, type | ModuleType):
        return value.__name__
    if hasattr(value, "tobytes"):
        return hashlib.sha256(value.tobytes()).hexdigest()
    parts = [_spell(part, depth + 1) for part in _parts(value)] if depth < _DEEPEST else []
    return f"{type(value).__name__}{sorted(parts) if isinstance(value, set | frozenset) else parts}"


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
