"""Find plugins: by entry point, in a file, or as objects. Each is loaded on its own."""

import copy
import functools
import hashlib
import inspect
import sys
import warnings
from collections.abc import Callable, Mapping
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import attrs

from metaknap.core.dispatch import Implementation
from metaknap.errors import InputError, PluginError, describe, nearest, quoted, suggestion
from metaknap.recipes import functions
from metaknap.recipes.functions import HEURISTICS
from metaknap.recipes.inspection import Malformed, implementations
from metaknap.recipes.own_code import import_fresh, locate

CORE = "metaknap"


class Entry(NamedTuple):
    """An installed plugin, not yet imported."""

    point: metadata.EntryPoint
    distribution: str
    version: str


@attrs.frozen(eq=False)
class Plugin:
    """A plugin object that is known to be well formed, and where it came from."""

    name: str
    instance: Any
    hooks: tuple[Implementation, ...]
    origin: str = ""
    version: str = ""

    @property
    def title(self) -> str:
        return _title(self.name, self.origin)

    @property
    def defaults(self) -> Mapping[str, Any]:
        """What it asks of the inherited stages and of the budget."""
        return getattr(self.instance, "defaults", {})

    @property
    def solver_names(self) -> tuple[str, ...]:
        """`auto` and `guided` bring some of these along. Their `solvers_for` says which."""
        if not hasattr(self.instance, "solvers_for"):
            return ()
        return getattr(self.instance, "solver_names", ())

    @property
    def description(self) -> str:
        return inspect.cleandoc(type(self.instance).__doc__ or "")

    @property
    def summary(self) -> str:
        return " ".join(self.description.split("\n\n")[0].split())


def installed() -> dict[str, list[Entry]]:
    """The entries under each name. Scanning is slow, so it is done once for each `sys.path`."""
    return _scan(tuple(sys.path))


@functools.lru_cache(maxsize=1)
def _scan(search_path: tuple[str, ...]) -> dict[str, list[Entry]]:
    entries: dict[str, list[Entry]] = {}
    described: dict[int, tuple[str, str]] = {}
    for point in metadata.entry_points(group="metaknap"):
        if id(point.dist) not in described and point.dist is not None:
            described[id(point.dist)] = point.dist.name, point.dist.version
        entries.setdefault(point.name, []).append(Entry(point, *described[id(point.dist)]))
    return entries


def find(name: str) -> Plugin:
    """The installed plugin `name`, or the one in the file `rule.py` or `rule.py:Name`."""
    if name.endswith(".py") or ".py:" in name:
        return _from_file(name)
    if name not in installed():
        _scan.cache_clear()  # It may have been installed since the scan.
    if name not in installed():
        raise InputError(f"there is no plugin {quoted(name)}; {suggestion(name, installed())}")
    return load(owner(name))


def owner(name: str) -> Entry:
    """Who holds a name. Built-in names cannot be taken, and strangers who clash both lose."""
    entries = installed()[name]
    entries = [entry for entry in entries if entry.distribution == CORE] or entries
    if len(entries) > 1:
        claimants = " and ".join(sorted(entry.distribution for entry in entries))
        raise PluginError(f"the plugin name {name!r} is taken by both {claimants}; uninstall one")
    return entries[0]


def load(entry: Entry) -> Plugin:
    def fetch() -> Any:
        if entry.distribution != CORE and (path := locate(entry.point.module, sys.path)):
            import_fresh(entry.point.module, path)
        return entry.point.load()

    return _adopt(fetch, entry.point.name, entry.distribution, entry.version)


def from_object(plugin: object) -> Plugin:
    """Adopt a plugin object, class, module or function that the caller made."""
    if isinstance(plugin, ModuleType):
        return _adopt(lambda: plugin, plugin.__name__, "", "")
    if _is_a_function(plugin):
        return _adopt(lambda: plugin, functions.name_of(plugin), "", "")

    kind = plugin if isinstance(plugin, type) else type(plugin)
    if kind.__module__ == "builtins":
        raise InputError(f"a plugin is a recipe, a function or an object, not {quoted(plugin)}")
    for name, entries in installed().items():
        for point, distribution, version in entries:
            if point.value == f"{kind.__module__}:{kind.__qualname__}":
                return _adopt(lambda: plugin, name, distribution, version)
    return _adopt(lambda: plugin, kind.__name__, "", "")


def _is_a_function(plugin: object) -> bool:
    return callable(plugin) and not isinstance(plugin, type) and not functions.has_hooks(plugin)


def _title(name: str, origin: str) -> str:
    return f"plugin {name!r}" + (f" (from {origin})" if origin not in ("", name) else "")


def _adopt(fetch: Callable[[], Any], name: str, origin: str, version: str) -> Plugin:
    try:
        found = fetch()
        if isinstance(found, ModuleType):
            found = _plugin_in(found, name)
        if _is_a_function(found):
            found = functions.class_of_function(found)
        instance = found() if isinstance(found, type) else copy.deepcopy(found)
        return Plugin(name, instance, implementations(instance), origin, version)
    except Malformed as fault:
        raise PluginError(f"{_title(name, origin)} {fault}") from None
    except (Exception, SystemExit) as error:
        raise PluginError(f"{_title(name, origin)} failed to load: {describe(error)}") from error


def _from_file(name: str) -> Plugin:
    stem, _, wanted = name.partition(".py:") if ".py:" in name else (name[:-3], "", "")
    path = Path(stem + ".py").expanduser()
    digest = _digest_of(path)
    return _adopt(lambda: _plugin_in(import_file(path), name, wanted), name, name, digest)


def import_file(path: Path) -> ModuleType:
    # numba's cache finds a kernel's module by name, so the name must be the same next time.
    return import_fresh(f"metaknap_file_{_digest_of(path)}", str(path.resolve()), is_script=True)


def _digest_of(path: Path) -> str:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()[:12]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _plugin_in(module: ModuleType, title: str, wanted: str = "") -> Any:
    """A class with hooks comes first, then the module's own hooks, and then `heuristics`."""
    members = vars(module)
    own = {
        name: value
        for name, value in members.items()
        if getattr(value, "__module__", None) == module.__name__
    }
    classes = [
        name for name, each in own.items() if isinstance(each, type) and functions.has_hooks(each)
    ]
    if wanted in classes or _is_a_function(members.get(wanted)):
        return members[wanted]
    if wanted:
        known = [*classes, *(name for name, each in own.items() if _is_a_function(each))]
        raise Malformed(f"names no plugin class or function; {suggestion(wanted, known)}")
    if len(classes) > 1:
        raise Malformed(f"holds {' and '.join(classes)}; choose one as FILE.py:{min(classes)}")
    if classes:
        return members[classes[0]]

    has_heuristics = _is_a_function(members.get(HEURISTICS))
    if functions.has_hooks(module):
        if has_heuristics and "metaknap_heuristic" not in members:
            message = f"{HEURISTICS} has no effect, as {title} has hooks; add +FILE.py:{HEURISTICS}"
            warnings.warn(message, stacklevel=1)
        return functions.class_of_module(module)
    if has_heuristics:
        return members[HEURISTICS]
    near = nearest(HEURISTICS, [name for name, each in own.items() if _is_a_function(each)])
    hint = f"; choose {near} as FILE.py:{near}" if near else ""
    raise Malformed(f"holds no class with a hook, no hook and no function {HEURISTICS!r}{hint}")
