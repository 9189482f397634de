"""The one way in which kernels are compiled, and the array types that they take."""

import contextlib
import weakref
import zlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache, NullCache
from numba.core.errors import NumbaError
from numpy.typing import NDArray

from metaknap.kernels.inputs import Inputs

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Items = NDArray[np.int32]
Flags = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])

# numba imports more when it first sees an array. That must not fall inside a timed search.
numba.typeof(np.empty(0))

# The inputs from which each kernel was compiled, to notice when they change.
_compiled_from: weakref.WeakKeyDictionary[Any, str] = weakref.WeakKeyDictionary()
_users_kernels: weakref.WeakSet[Any] = weakref.WeakSet()


def jit(function: Function) -> Function:
    """Compile a function with numba on first use, and cache it on disk where that is possible.

    The compiled function releases the GIL, so a deadline or Ctrl-C can raise
    `colony.stop_flag` while it runs. Division by zero gives infinity, as in NumPy.

    Each run compiles it again if a global, a closure or a kernel that it reads has changed.
    With `NUMBA_DISABLE_JIT=1` it stays plain Python, for a debugger.
    """
    return _kernel(function)


def lean(function: Function) -> Function:
    """As `jit`, for a kernel that allocates nothing, and gives views only to others like it.

    It counts no references, which with many small arrays costs more than the work itself.
    """
    return _kernel(function, _nrt=False)


def _kernel(function: Function, **options: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)  # Compiled code wraps round in silence too.
    kernel = numba.njit(nogil=True, error_model="numpy", **options)(function)
    kernel._cache = _DiskCache(kernel)
    if _is_users(kernel):
        _users_kernels.add(kernel)
    return cast(Function, kernel)


def _is_users(kernel: Any) -> bool:
    return not str(kernel.py_func.__module__).startswith("metaknap.")


def refresh(*functions: Any) -> None:
    """Compile again each of these kernels, and those that they call, whose inputs have changed."""
    for kernel in Inputs(*filter(_is_users, functions)).kernels:
        if _is_users(kernel):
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
    """numba's own cache, under a name that covers all the kernel's inputs.

    A cache that is missing, damaged or full only costs time.
    """

    def __init__(self, kernel: Any) -> None:
        self._kernel = weakref.ref(kernel)
        self._files: Any = NullCache()

    @property
    def cache_path(self) -> str | None:
        return cast(str | None, self._files.cache_path)

    def load_overload(self, signature: Any, context: Any) -> Any:
        kernel: Any = self._kernel()
        inputs, self._files = Inputs(kernel), NullCache()
        if not kernel.overloads:
            _compiled_from[kernel] = inputs.digest
            refresh(*inputs.kernels[:-1])
        if inputs.are_known and _compiled_from.get(kernel) == inputs.digest:
            self._files = _files_for(kernel.py_func, inputs.digest)
        try:
            return self._files.load_overload(signature, context)
        except Exception:
            with contextlib.suppress(OSError):
                self._files.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            self._files.save_overload(signature, compiled)


def _files_for(function: Any, digest: str) -> Any:
    # numba names the files after the function. They also hold the name of its module.
    name = function.__qualname__
    function.__qualname__ = f"{name}.{digest}{zlib.crc32(str(function.__module__).encode()):x}"
    try:
        return FunctionCache(function)
    except RuntimeError:  # No writable cache folder, or no source file.
        return NullCache()
    finally:
        function.__qualname__ = name
