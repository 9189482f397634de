"""numba's side of a kernel: its compiled code, and the disk cache that never goes stale."""

import contextlib
import weakref
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import event
from numba.core.caching import NullCache
from numba.core.errors import NumbaError
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from metaknap.kernels.compiling import pauses
from metaknap.kernels.compiling.cache import KernelFiles
from metaknap.kernels.compiling.inputs import Inputs, is_users
from metaknap.kernels.compiling.linking import LinkOnlyCompiler

_OPTIONS = {"nogil": True, "error_model": "numpy"}

# numba imports more when it first sees an array. That must not fall inside a timed search.
numba.typeof(np.empty(0))

# The inputs from which each kernel was compiled, to notice when they change.
_compiled_from: weakref.WeakKeyDictionary[Any, str] = weakref.WeakKeyDictionary()
_users_kernels: weakref.WeakSet[Any] = weakref.WeakSet()


class _Listener(event.Listener):  # type: ignore[misc]
    def __init__(self, start: Callable[[], None], end: Callable[[], None] = lambda: None) -> None:
        self._start = start
        self._end = end

    def on_start(self, _: Any) -> None:
        self._start()

    def on_end(self, _: Any) -> None:
        self._end()


event.register("numba:compiler_lock", _Listener(pauses.queue.join, pauses.queue.leave))
event.register("numba:compile", _Listener(pauses.announce))


@pauses.paused()
def dispatcher(function: Callable[..., Any], **options: bool) -> Any:
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)  # Compiled code wraps round in silence too.
    kernel = numba.njit(**_OPTIONS, **options)(function)
    kernel._cache = _DiskCache(kernel)
    if is_users(function):
        _users_kernels.add(kernel)
    return kernel


def inner_type(function: Callable[..., Any], **options: bool) -> Any:
    """For calls from other kernels. The code that meets Python takes the longest to compile."""
    options |= _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}  # type: ignore[arg-type]
    # A call would copy each field of each array, and these kernels pass dozens to small steps.
    options["forceinline"] = "_nrt" in options
    kernel = numba.njit(pipeline_class=LinkOnlyCompiler, **options)(function)
    _kept.append(kernel)
    return type_of(kernel)


def type_of(kernel: Any) -> Any:
    """A kernel gets one copy for all whole numbers, and not one for int32 or "literally 0" too."""
    template_for = kernel.get_call_template

    def for_plain_types(arguments: Any, keywords: Any) -> Any:
        return template_for(tuple(map(_plain_type, arguments)), keywords)

    kernel.get_call_template = for_plain_types
    return numba.typeof(kernel)


def _plain_type(kind: Any) -> Any:
    kind = numba.types.unliteral(kind)
    return numba.types.int64 if kind == numba.types.int32 else kind


def intrinsic_type(emit: Callable[..., Any]) -> Any:
    function = intrinsic(emit)
    _kept.append(function)
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(function)


_kept: list[Any] = []  # A type holds its function only weakly.


def refresh(*functions: Any) -> None:
    """Compile again each of these kernels, and those that they call, whose inputs have changed."""
    for kernel in Inputs(*filter(is_users, functions)).kernels:
        if is_users(kernel):
            digest = Inputs(kernel).digest
            if _compiled_from.get(kernel) != digest:
                kernel.recompile()
                _compiled_from[kernel] = digest


def refresh_users_kernels() -> None:
    for kernel in list(_users_kernels):
        # One that no longer compiles may have no part in this run. If it has, it fails there.
        with contextlib.suppress(NumbaError):
            if kernel.overloads:
                refresh(kernel)


class _DiskCache(NullCache):  # type: ignore[misc]
    """What numba asks before and after compiling. A missing or damaged file only costs time."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = weakref.ref(kernel)
        self._files: KernelFiles | None = None

    @property
    def cache_path(self) -> str | None:
        return str(self._files.folder) if self._files and self._files.folder else None

    def load_overload(self, signature: Any, context: Any) -> Any:
        kernel: Any = self._kernel()
        inputs = Inputs(kernel)
        self._files = None
        if not kernel.overloads:
            _compiled_from[kernel] = inputs.digest
            refresh(*inputs.kernels[:-1])
        if not inputs.are_known or _compiled_from.get(kernel) != inputs.digest:
            return None
        self._files = KernelFiles(kernel.py_func, inputs.digest)
        compiled = self._files.load(signature, context)
        if compiled is None:
            from metaknap.kernels.compiling.ahead import compile_group_of

            compile_group_of(kernel.py_func, signature)
            compiled = self._files.load(signature, context)
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self._files:
            with contextlib.suppress(Exception):
                self._files.save(signature, compiled)
