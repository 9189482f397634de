"""The one way in which kernels are compiled.

Importing numba takes longer than most small solves, so nothing here does until it must.
"""

import functools
import operator
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeVar, overload

from metaknap.kernels.compiling import pauses
from metaknap.kernels.compiling.inputs import is_jitted, is_users

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def jit(function: Function) -> Function: ...


@overload
def jit(*, allocates: bool) -> Callable[[Function], Function]: ...


def jit(function: Any = None, *, allocates: bool = True) -> Any:
    """Compile a function with numba on first use, and cache it on disk where that is possible.

    The compiled function releases the GIL, so a deadline or Ctrl-C can raise
    `colony.stop_flag` while it runs. Division by zero gives infinity, as in NumPy.

    Each run compiles it again if a global, a closure or a kernel that it reads has changed.
    With `NUMBA_DISABLE_JIT=1` it stays plain Python, for a debugger.

    `@jit(allocates=False)` is for a function that makes no array, returns none to Python, and
    hands views only to others like it. It counts no references to its arrays, which with a tuple
    of many can cost more than the work itself.
    """
    if function is None:
        return functools.partial(jit, allocates=allocates)
    options = {} if allocates else {"_nrt": False}
    if is_users(function):
        return backend().dispatcher(function, **options)
    return Kernel(function, **options)


@functools.cache
def backend() -> ModuleType:
    with pauses.paused():
        from metaknap.kernels.compiling import dispatchers
    return dispatchers


def follow_numba(function: Any) -> None:
    """Before a run: stop its clock for the user's own compiling too, and leave no kernel stale."""
    if "numba" in sys.modules:
        backend().refresh_users_kernels()
        if is_jitted(function):
            backend().refresh(function)


class Kernel:
    """Stands in for numba's compiled function, in Python and inside other kernels."""

    is_compiled_apart = False

    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function
        self.targetoptions = options

    # As a method it would pack the arguments again, which is slow.
    __call__: Any = property(operator.attrgetter("compiled"))

    @functools.cached_property
    def compiled(self) -> Any:
        return backend().dispatcher(self.py_func, no_cfunc_wrapper=True, **self.targetoptions)

    @functools.cached_property
    def as_pointer(self) -> Any:
        """The form that another kernel can take as an argument."""
        return backend().dispatcher(self.py_func)

    @functools.cached_property
    def _numba_type_(self) -> Any:
        """numba asks this of any object that a kernel names."""
        return backend().inner_type(self.py_func, **self.targetoptions)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "compiled":
            raise AttributeError(name)
        return getattr(self.compiled, name)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__


class LargeKernel(Kernel):
    """Other kernels call its cached code, where they would compile a small one again with them."""

    is_compiled_apart = True

    @functools.cached_property
    def _numba_type_(self) -> Any:
        return backend().type_of(self.compiled)


class Intrinsic(Kernel):
    """A function whose compiled form is not its source, but the instructions that `emit` gives."""

    def __init__(self, plain: Callable[..., Any], emit: Callable[..., Any]) -> None:
        super().__init__(emit)
        self._plain = plain

    @property
    def __call__(self) -> Any:
        return self._plain

    @functools.cached_property
    def _numba_type_(self) -> Any:
        return backend().intrinsic_type(self.py_func)
