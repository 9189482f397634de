"""The stop flag that the deadline and Ctrl-C raise."""

import contextlib
import os
import select
import signal
import socket
import sys
import threading
from types import FrameType
from typing import Any

import numpy as np

from metaknap.core.clock import Clock
from metaknap.model.amounts import read_only

# After Ctrl-C, how long code that does not poll the flag may go on before it is interrupted.
_GRACE_SECONDS = 0.5
_DONE = b"\0"  # No signal has this number.


class Watch:
    """Times a run from when it is made, leaving out the time that numba spends compiling.

    Python runs a signal handler only between bytecodes, never inside a kernel. So a helper
    thread waits on the socket to which the signal is written at once, and raises the flag.
    """

    def __init__(self, time_limit: float | None) -> None:
        self._flag = np.zeros(1, bool)
        self.flag = read_only(self._flag.view())
        self.reason: str | None = None
        self._time_limit = time_limit
        self._clock = Clock()
        self._earlier_wakeup = -1
        self._cleanup = contextlib.ExitStack()
        self._signalled = self._done = False

    def seconds(self) -> float:
        return self._clock.seconds()

    def stop(self, reason: str) -> None:
        if self.reason is None or reason == "interrupted":
            self.reason = reason
        self._flag[0] = True

    def __enter__(self) -> "Watch":
        cleanup, handler = self._cleanup, signal.getsignal(signal.SIGINT)
        hears_signals = threading.current_thread() is threading.main_thread() and _stops(handler)
        if hears_signals or self._time_limit is not None:
            inbox, outbox = map(cleanup.enter_context, socket.socketpair())
            outbox.setblocking(False)
            helper = threading.Thread(target=self._keep_watch, args=(inbox,), daemon=True)
            cleanup.callback(helper.join)
            cleanup.callback(outbox.send, _DONE)
            if hears_signals:
                cleanup.callback(signal.signal, signal.SIGINT, handler)
                signal.signal(signal.SIGINT, self._on_signal)
                self._earlier_wakeup = signal.set_wakeup_fd(outbox.fileno())
                cleanup.callback(signal.set_wakeup_fd, self._earlier_wakeup)
            helper.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._done = self._flag[0] = True  # Work that a plugin left on another thread ends too.
        self._cleanup.close()

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        self.stop("interrupted")
        again, self._signalled = self._signalled, True
        if again and not self._done:
            raise KeyboardInterrupt

    def _keep_watch(self, inbox: socket.socket) -> None:
        heard = b""
        while _DONE not in heard:
            wait = 3600.0
            if self._time_limit is not None and self.reason is None:
                wait = min(wait, self._time_limit - self.seconds())
            if wait <= 0:
                self.stop("time_limit")
            elif _readable(inbox, wait):
                self._pass_on(heard := inbox.recv(256))
                if signal.SIGINT in heard:
                    self.stop("interrupted")
                    if not self._done and not _readable(inbox, _GRACE_SECONDS):
                        _interrupt_main_thread()

    def _pass_on(self, heard: bytes) -> None:
        """asyncio learns of signals only from the socket whose place we have taken."""
        if self._earlier_wakeup >= 0 and (signals := heard.replace(_DONE, b"")):
            with contextlib.suppress(OSError):
                if sys.platform == "win32":
                    with socket.fromfd(
                        self._earlier_wakeup, socket.AF_INET, socket.SOCK_STREAM
                    ) as s:
                        s.send(signals)
                else:
                    os.write(self._earlier_wakeup, signals)


def _stops(handler: Any) -> bool:
    """Whether Ctrl-C is meant to end the work. A program with its own handler keeps its way."""
    home = getattr(getattr(handler, "func", handler), "__module__", None) or ""
    return handler is signal.default_int_handler or home.startswith(("asyncio.", "metaknap."))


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
