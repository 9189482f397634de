"""A user's code as bytes, for a worker."""

import contextlib
import io
import marshal
import sys
import threading
from collections.abc import Iterator
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from metaknap.errors import is_library

_lock = threading.Lock()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        """cloudpickle would drop the name of a function's file, which errors should give."""
        if isinstance(value, CodeType):
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


def dumps(value: object) -> bytes:
    file = io.BytesIO()
    _Pickler(file).dump(value)
    return file.getvalue()


def dumps_with_globals(plugin: object) -> bytes:
    """With the globals that it reads, as they are now. A worker would import them as written."""
    with _lock, contextlib.ExitStack() as stack:
        for module in set(_homes_of(plugin)):
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        with contextlib.suppress(Exception):  # One of them may be a lock, or an open file.
            return dumps(plugin)
    return dumps(plugin)


def _homes_of(plugin: object) -> Iterator[ModuleType]:
    """Those modules of the user's own that define it."""
    if isinstance(plugin, list | tuple):
        for part in plugin:
            yield from _homes_of(part)
        return
    plugin = getattr(plugin, "func", plugin)  # It may be a partial.
    name = plugin.__name__ if isinstance(plugin, ModuleType) else getattr(plugin, "__module__", "")
    module = sys.modules.get(name or "")
    path = getattr(module, "__file__", None)
    if module and path and not is_library(path) and not name.startswith("metaknap."):
        yield module
