"""The stop flag that the deadline and Ctrl-C raise."""

import contextlib
import math
import signal
import threading
import time
from types import FrameType
from typing import Any, TypeVar

import numpy as np

from metaknap.core.watchdog import watchdog_of_this_process
from metaknap.instance.amounts import read_only
from metaknap.kernels.compiling.clock import Clock

# After Ctrl-C, how long code that does not poll the flag may go on before it is interrupted.
_GRACE_SECONDS = 0.5

Resource = TypeVar("Resource")


class StopSignal:
    """Times a run from when it is made, leaving out the time that numba spends compiling."""

    def __init__(self, time_limit: float | None) -> None:
        self._flag = np.zeros(1, bool)
        self.flag = read_only(self._flag.view())
        self.reason: str | None = None
        self._time_limit = math.inf if time_limit is None else time_limit
        self._clock = Clock()
        self._cleanup = contextlib.ExitStack()
        self._hears_signals = False
        self._signalled = False
        self._done = False
        self._end_of_grace = math.inf

    def seconds(self) -> float:
        return self._clock.seconds()

    def stop(self, reason: str) -> None:
        if self.reason is None or reason == "interrupted":
            self.reason = reason
        self._flag[0] = True

    def keep_open(self, resource: contextlib.AbstractContextManager[Resource]) -> Resource:
        """Until the run ends."""
        return self._cleanup.enter_context(resource)

    def __enter__(self) -> "StopSignal":
        self._watchdog = watchdog_of_this_process()
        self._handler = signal.getsignal(signal.SIGINT)
        self._watchdog.add(self)
        if threading.current_thread() is threading.main_thread() and _stops(self._handler):
            self._earlier_wakeup = self._watchdog.hear_signals()
            self._hears_signals = True
            signal.signal(signal.SIGINT, self._on_signal)
        return self

    def __exit__(self, *error: object) -> None:
        self._done = True
        self._flag[0] = True  # Work that a plugin left on another thread ends too.
        self._watchdog.remove(self)
        self._cleanup.close()
        if self._hears_signals:
            self._watchdog.give_signals_back(self._earlier_wakeup)
            signal.signal(signal.SIGINT, self._handler)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        self.stop("interrupted")
        is_repeated = self._signalled
        self._signalled = True
        if is_repeated and not self._done:
            raise KeyboardInterrupt

    def look(self, heard_ctrl_c: bool) -> float:
        if heard_ctrl_c and self._hears_signals:
            self.stop("interrupted")
            self._end_of_grace = time.monotonic() + _GRACE_SECONDS
        if time.monotonic() >= self._end_of_grace and not self._done:
            self._end_of_grace = math.inf
            _interrupt_main_thread()

        time_left = self._time_limit - self.seconds()
        if time_left <= 0:
            self.stop("time_limit")

        wait = self._end_of_grace - time.monotonic()
        if self.reason is None:
            wait = min(wait, time_left)
        return max(wait, 0)


def _stops(handler: Any) -> bool:
    """Whether Ctrl-C is meant to end the work. A program with its own handler keeps its way."""
    function = getattr(handler, "func", handler)  # It may be a partial.
    module = getattr(function, "__module__", None) or ""
    return handler is signal.default_int_handler or module.startswith(("asyncio.", "metaknap."))


def _interrupt_main_thread() -> None:
    if hasattr(signal, "pthread_kill"):  # This also wakes a sleep.
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        signal.raise_signal(signal.SIGINT)
