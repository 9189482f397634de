"""The run's clock, and the stop flag that the deadline and Ctrl-C raise."""

import contextlib
import select
import signal
import socket
import threading
import time
from types import FrameType
from typing import Any

import numpy as np
from numba.core import event

from metaknap.model.instance import read_only

# After Ctrl-C, how long code that does not poll the flag may go on before it is interrupted.
_GRACE_SECONDS = 0.5


class Watch:
    """Times a run while it is entered, leaving out the time that numba spends compiling.

    Python runs a signal handler only between bytecodes, never inside a kernel. So a helper
    thread waits on the socket to which the signal is written at once, and raises the flag.
    """

    def __init__(self, time_limit: float | None) -> None:
        self._flag = np.zeros(1, bool)
        self.flag = read_only(self._flag.view())
        self.reason: str | None = None
        self._time_limit = time_limit
        self._compiling = _CompileTime()
        self._began = time.perf_counter()
        self._cleanup = contextlib.ExitStack()
        self._hears_signals = self._signalled = self._done = False

    def seconds(self) -> float:
        return self._compiling.now() - self._began

    def stop(self, reason: str) -> None:
        if self.reason is None or reason == "interrupted":
            self.reason = reason
        self._flag[0] = True

    def __enter__(self) -> "Watch":
        cleanup = self._cleanup
        cleanup.enter_context(event.install_listener("numba:compiler_lock", self._compiling))
        inbox, outbox = map(cleanup.enter_context, socket.socketpair())
        outbox.setblocking(False)
        # A program that handles Ctrl-C in its own way keeps that way.
        self._hears_signals = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if self._hears_signals:
            cleanup.callback(signal.signal, signal.SIGINT, signal.default_int_handler)
            signal.signal(signal.SIGINT, self._on_signal)
            cleanup.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(outbox.fileno()))
        if self._hears_signals or self._time_limit is not None:
            helper = threading.Thread(target=self._keep_watch, args=(inbox,), daemon=True)
            helper.start()
            cleanup.callback(helper.join)
            cleanup.callback(outbox.send, b"\0")
        self._began = self._compiling.now()
        return self

    def __exit__(self, *error: object) -> None:
        self._done = True
        self._cleanup.close()

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        self.stop("interrupted")
        again, self._signalled = self._signalled, True
        if again and not self._done:
            raise KeyboardInterrupt

    def _keep_watch(self, inbox: socket.socket) -> None:
        while not self._done:
            wait = 3600.0
            if self._time_limit is not None and self.reason is None:
                wait = min(wait, self._time_limit - self.seconds())
            if wait <= 0:
                self.stop("time_limit")
            elif _readable(inbox, wait) and signal.SIGINT in inbox.recv(256):
                self.stop("interrupted")
                # A quick finish may have sent its byte in time to be read with the signal's.
                if not self._done and not _readable(inbox, _GRACE_SECONDS):
                    _interrupt_main_thread()


def _readable(inbox: socket.socket, seconds: float) -> bool:
    if not hasattr(select, "poll"):
        return bool(select.select([inbox], [], [], seconds)[0])
    poll = select.poll()  # select() fails in a program with over 1,024 open files.
    poll.register(inbox, select.POLLIN)
    return bool(poll.poll(1000 * seconds))


def _interrupt_main_thread() -> None:
    if hasattr(signal, "pthread_kill"):  # This also wakes a sleep.
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        signal.raise_signal(signal.SIGINT)


class _CompileTime(event.Listener):  # type: ignore[misc]
    """A clock that stands still while numba holds its lock, to compile or to load its cache."""

    def __init__(self) -> None:
        self._depth = 0
        # Seconds left out so far, and the reading at which the clock stands, if it does.
        # They change as one, because another thread reads them.
        self._state: tuple[float, float | None] = 0.0, None

    def now(self) -> float:
        left_out, standing = self._state
        return time.perf_counter() - left_out if standing is None else standing

    def on_start(self, _: Any) -> None:
        self._depth += 1
        self._state = self._state[0], self.now()

    def on_end(self, _: Any) -> None:
        self._depth = max(self._depth - 1, 0)
        if not self._depth:
            self._state = time.perf_counter() - self.now(), None
