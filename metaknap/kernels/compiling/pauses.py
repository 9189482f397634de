"""The time that each thread spends on numba, which is no part of any search."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator


class InterruptedCompile(KeyboardInterrupt):
    """Ctrl-C came while a group of kernels was being compiled."""


class _CompilerQueue:
    """Follows numba's one lock, which it holds to compile or to load its cache.

    Waiting for another thread to give the lock up is not compiling, and counts as time.
    """

    def __init__(self) -> None:
        self._guard = threading.RLock()
        self._depths: dict[int, int] = {}  # In order of asking, so the first has the lock.
        self._spent: dict[int, float] = {}
        self._since = 0.0

    def now(self, thread: int) -> float:
        with self._guard:
            moment = self._since if thread == self._holder() else time.perf_counter()
            return moment - self._spent.get(thread, 0.0)

    def _holder(self) -> int | None:
        return next(iter(self._depths), None)

    def join(self) -> None:
        with self._guard:
            if not self._depths:
                self._since = time.perf_counter()
                _tell_watchers(is_paused=True)
            thread = threading.get_ident()
            self._depths[thread] = self._depths.get(thread, 0) + 1

    def leave(self) -> None:
        with self._guard:
            thread = threading.get_ident()
            if self._depths.get(thread, 0) > 1:
                self._depths[thread] -= 1
                return
            if thread == self._holder():
                began = self._since
                self._since = time.perf_counter()
                self._spent[thread] = self._spent.get(thread, 0.0) + self._since - began
            self._depths.pop(thread, None)
            if not self._depths:
                _tell_watchers(is_paused=False)


queue = _CompilerQueue()
listeners: list[Callable[[], None]] = []  # Each is called whenever numba begins to compile.
watchers: list[Callable[[bool], None]] = []  # Each is told when a pause begins, and when it ends.


def _tell_watchers(is_paused: bool) -> None:
    for watcher in watchers:
        watcher(is_paused)


def announce() -> None:
    for listener in listeners:
        listener()


@contextlib.contextmanager
def paused() -> Iterator[None]:
    queue.join()
    try:
        yield
    finally:
        queue.leave()
