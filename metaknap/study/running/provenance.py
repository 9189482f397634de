"""A hash of a plugin's code and state.

Authors edit a rule without raising its version, and give it functions or objects that a record
cannot hold. Runs from before such a change must not be taken for finished ones.
"""

import ast
import contextlib
import functools
import hashlib
import importlib.util
import inspect
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from types import CodeType, ModuleType
from typing import Any

import attrs

from metaknap.recipes.registry import CORE, Plugin

_LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})
_DEEPEST = 8


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:24]


def provenance(plugin: Plugin) -> str:
    kind = type(plugin.instance)
    if plugin.origin and kind.__module__ in sys.modules:
        sources: dict[str, str] = {}
        _collect(sys.modules[kind.__module__], kind.__module__.partition(".")[0], sources)
        code = repr(sorted(sources.values()))
    else:  # Defined in a script or at a prompt, whose other lines may change freely.
        members = (m for base in kind.__mro__ for m in vars(base).items() if m[0][:2] != "__")
        code = _spell({name: value for name, value in members if not name.startswith("_abc")}, 0)
    return digest(code + _spell(plugin.instance, 0))[:12]


def _collect(module: ModuleType, package: str, sources: dict[str, str]) -> None:
    """The module's source, and that of what it imports from its package or from its author."""
    try:
        sources[module.__name__] = source = inspect.getsource(module)
    except (OSError, TypeError):
        return
    for name in _imported(source, module.__package__):
        other, top = sys.modules.get(name), name.partition(".")[0]
        path = getattr(other, "__file__", None)
        is_own = top == package or (top != CORE and path and not _is_library(path))
        if other and is_own and name not in sources:
            _collect(other, package, sources)


def _is_library(path: str) -> bool:
    return path.startswith(_LIBRARIES) or "-packages" in path


def _imported(source: str, package: str | None) -> Iterator[str]:
    """Only imports at the top count: whether the others have run varies between processes."""
    for node in ast.parse(source).body:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            home = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (home, *(f"{home}.{alias.name}" for alias in node.names))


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
        return [value.__code__, value.__defaults__, value.__kwdefaults__, used]
    if inspect.ismethod(value) or isinstance(value, staticmethod | classmethod):
        return [value.__func__, getattr(value, "__self__", None)]
    if attrs.has(type(value)):
        return [getattr(value, field.name, None) for field in attrs.fields(type(value))]
    slots = [getattr(value, name, None) for name in getattr(value, "__slots__", ())]
    state = getattr(value, "__dict__", None)
    return [slots, state] if slots or state else [repr(value).partition(" at 0x")[0]]
