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
    """The own code of a module, by module name, as it is on disk. Nothing is run."""
    sources: dict[str, Source] = {}
    package = name.partition(".")[0]
    search_path = [*sys.path, os.path.dirname(path)]
    waiting = [(name, path)]
    while waiting:
        name, path = waiting.pop()
        with open(path, "rb") as file:
            sources[name] = Source(path, importlib.util.decode_source(file.read()))
        home = name if path.endswith("__init__.py") else name.rpartition(".")[0]
        for other in _imports_in(sources[name].text, home):
            top = other.partition(".")[0]
            is_foreign = top == "metaknap" or top in sys.stdlib_module_names
            if is_foreign or other in sources:
                continue
            found = locate(other, search_path)
            if found and (top == package or not is_library(found)):
                waiting.append((other, found))
    return sources


def locate(name: str, search_path: Sequence[str]) -> str | None:
    """The source file of a module, found without importing its parents."""
    spec = None
    for part in name.split("."):
        spec = PathFinder.find_spec(part, search_path)
        if spec is None:
            return None
        search_path = list(spec.submodule_search_locations or ())
    if spec and spec.origin and spec.origin.endswith(".py"):
        return spec.origin
    return None


@functools.lru_cache(maxsize=256)
def _imports_in(text: str, package: str) -> list[str]:
    """Every name that a source imports and that could be a module."""
    names: list[str] = []
    with contextlib.suppress(SyntaxError, ValueError):  # Importing it will say so.
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and (package or not node.level):
                relative = "." * node.level + (node.module or "")
                home = importlib.util.resolve_name(relative, package)
                names.append(home)
                names += [f"{home}.{alias.name}" for alias in node.names]
    return names


def import_fresh(name: str, path: str, *, is_script: bool = False) -> ModuleType:
    """The module as its files are now. A script may import the modules beside it."""
    sources = sources_of(name, path)
    with _lock:
        for other, source in sources.items():
            _update(other, source.path, sources)
        if name not in sys.modules:
            folders = [os.path.dirname(path)] if is_script else []
            with _reading(sources, folders):
                importlib.import_module(name)
        for other, source in sources.items():
            module = sys.modules.get(other)
            if module:
                _imported[other, source.path] = module, sources
        return sys.modules[name]


def _update(name: str, path: str, sources: dict[str, Source]) -> None:
    """Leave in `sys.modules` only a module that is up to date."""
    present = sys.modules.get(name)
    module, seen = _imported.get((name, path), (None, {}))
    if present and present is not module and getattr(present, "__file__", None) == path:
        # The user imported it.
        loaded = [sys.modules[other] for other in sources if sys.modules.get(other)]
        is_stale = any(_is_edited(each) for each in loaded)
        module = None if is_stale else present
        seen = sources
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

    finder = Finder()
    sys.meta_path.insert(0, finder)
    sys.path += folders
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
        for folder in folders:
            from_end = sys.path[::-1].index(folder)  # The last one is the one that we added.
            del sys.path[-1 - from_end]
