"""The one way in which kernels are compiled, and the array types that they take."""

import contextlib
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Items = NDArray[np.int32]
Flags = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])

# numba imports more when it first sees an array. That must not fall inside a timed search.
numba.typeof(np.empty(0))

_SOURCES = zlib.crc32(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))


def jit(function: Function) -> Function:
    """Compile a function with numba on first use, and cache it on disk where that is possible.

    The compiled function releases the GIL, so a deadline or Ctrl-C can raise
    `colony.stop_flag` while it runs. Division by zero gives infinity, as in NumPy.
    """
    kernel = numba.njit(nogil=True, error_model="numpy")(function)
    # numba names a cache file after the function and watches only the function's own source.
    # The tag keeps it from reusing code that holds an older copy of our kernels, or that was
    # compiled when the same file was imported under another module name.
    name = function.__qualname__
    function.__qualname__ = f"{name}.{zlib.crc32(str(function.__module__).encode(), _SOURCES):x}"
    with contextlib.suppress(RuntimeError):  # No writable cache folder, or no source file.
        kernel.enable_caching()
    function.__qualname__ = name
    with contextlib.suppress(AttributeError):  # numba has no public way to outlive a full disk.
        kernel._cache.save_overload = _ignoring_os_errors(kernel._cache.save_overload)
    return cast(Function, kernel)


def _ignoring_os_errors(save: Callable[..., None]) -> Callable[..., None]:
    def save_if_possible(*arguments: Any) -> None:
        with contextlib.suppress(OSError):
            save(*arguments)

    return save_if_possible
