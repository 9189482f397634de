"""A plugin's own code: its module, and what that imports from its package or from its author.

Authors edit it while a notebook or a worker lives on, so it is imported again when it changes.
"""

import ast
import contextlib
import functools
import importlib.util
import os
import struct
import sys
import threading
from collections.abc import Iterator, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import CodeType, ModuleType
from typing import Any, NamedTuple

from metaknap.errors import is_library


class Source(NamedTuple):
    path: str
    text: str


# For each file that we imported: the module, and all the own code that it could see then.
_imported: dict[tuple[str, str], tuple[ModuleType, dict[str, Source]]] = {}
_lock = threading.RLock()


def sources_of(name: str, path: str) -> dict[str, Source]:
    """By module name, as they are on disk now. Nothing is run."""
    sources: dict[str, Source] = {}
    package, search_path = name.partition(".")[0], [*sys.path, os.path.dirname(path)]
    waiting = [(name, path)]
    while waiting:
        name, path = waiting.pop()
        with open(path, "rb") as file:
            sources[name] = Source(path, importlib.util.decode_source(file.read()))
        home = name if path.endswith("__init__.py") else name.rpartition(".")[0]
        for other in _imports_in(sources[name].text, home):
            top = other.partition(".")[0]
            is_foreign = top == "metaknap" or top in sys.stdlib_module_names
            found = None if is_foreign or other in sources else locate(other, search_path)
            if found and (top == package or not is_library(found)):
                waiting.append((other, found))
    return sources


def locate(name: str, search_path: Sequence[str]) -> str | None:
    """The source file of a module, found without importing its parents."""
    spec = None
    for part in name.split("."):
        if not (spec := PathFinder.find_spec(part, search_path)):
            return None
        search_path = list(spec.submodule_search_locations or ())
    return spec.origin if spec and spec.origin and spec.origin.endswith(".py") else None


@functools.lru_cache(maxsize=256)
def _imports_in(text: str, package: str) -> list[str]:
    names: list[str] = []
    with contextlib.suppress(SyntaxError, ValueError):  # Importing it will say so.
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                names += (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and (package or not node.level):
                home = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                names += (home, *(f"{home}.{alias.name}" for alias in node.names))
    return names


def import_fresh(name: str, path: str, *, is_script: bool = False) -> ModuleType:
    """The module as its files are now. A script may import the modules beside it."""
    sources = sources_of(name, path)
    with _lock:
        for other, source in sources.items():
            _update(other, source.path, sources)
        if name not in sys.modules:
            with _reading(sources, [os.path.dirname(path)] * is_script):
                importlib.import_module(name)
        for other, source in sources.items():
            if module := sys.modules.get(other):
                _imported[other, source.path] = module, sources
        return sys.modules[name]


def _update(name: str, path: str, sources: dict[str, Source]) -> None:
    """Leave in `sys.modules` only a module that is up to date."""
    present = sys.modules.get(name)
    module, seen = _imported.get((name, path), (None, {}))
    if present and present is not module and getattr(present, "__file__", None) == path:
        is_stale = any(map(_is_edited, filter(None, map(sys.modules.get, sources))))
        module, seen = None if is_stale else present, sources  # The user imported it.
    if module and all(sources.get(other, source) == source for other, source in seen.items()):
        sys.modules[name] = module
    elif present and name != "__main__":
        del sys.modules[name]
        parent, _, child = name.rpartition(".")
        with contextlib.suppress(KeyError, AttributeError):
            delattr(sys.modules[parent], child)


def _is_edited(module: Any) -> bool:
    """Whether the source differs from that of which Python last kept the bytecode."""
    with contextlib.suppress(OSError, TypeError, AttributeError, struct.error):
        with open(module.__spec__.cached, "rb") as file:
            is_hashed, time, size = struct.unpack("<4xIII", file.read(16))
        status = os.stat(module.__file__)
        is_same = (time, size) == (int(status.st_mtime), status.st_size)
        return not (is_hashed or is_same or is_library(module.__file__))
    return False


@contextlib.contextmanager
def _reading(sources: dict[str, Source], folders: list[str]) -> Iterator[None]:
    """Import `sources` from their text. Bytecode goes by the second, and misses a quick edit."""

    class Loader(SourceFileLoader):
        def get_code(self, fullname: str) -> CodeType:
            return compile(sources[fullname].text, self.path, "exec", dont_inherit=True)

    class Finder:
        def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
            if name not in sources:
                return None
            loader = Loader(name, sources[name].path)
            return importlib.util.spec_from_file_location(name, loader.path, loader=loader)

    sys.meta_path.insert(0, finder := Finder())
    sys.path += folders
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
        for folder in folders:
            del sys.path[-1 - sys.path[::-1].index(folder)]
