"""The one thread that notices deadlines and Ctrl-C, for every run of the process.

Python runs a signal handler only between bytecodes, never inside a kernel. So this thread waits on
the socket to which the signal is written at once. Starting it takes as long as a small solve, so it
stays a moment after the last run, in case another follows.
"""

import atexit
import contextlib
import math
import os
import select
import signal
import socket
import sys
import threading
import time
from typing import Protocol

_LINGER_SECONDS = 0.25
_NUDGE = b"\0"  # No signal has this number.


class Watched(Protocol):
    def look(self, heard_ctrl_c: bool) -> float:
        """Act on what is due, and return the seconds until something next may be."""


class Watchdog:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._watched: list[Watched] = []
        self._inbox, self._outbox = socket.socketpair()
        for end in (self._inbox, self._outbox):
            end.setblocking(False)
            atexit.register(end.close)
        self._next_look: float | None = None  # None while there is no thread.
        self._earlier_wakeup = -1

    def add(self, watched: Watched) -> None:
        with self._lock:
            self._watched.append(watched)
            if self._next_look is None:
                self._next_look = math.inf
                threading.Thread(target=self._keep_watch, daemon=True).start()
            elif time.monotonic() + watched.look(False) < self._next_look:
                self._outbox.send(_NUDGE)

    def remove(self, watched: Watched) -> None:
        with self._lock:
            self._watched.remove(watched)

    def hear_signals(self) -> int:
        """Return the socket that had them before."""
        earlier = signal.set_wakeup_fd(self._outbox.fileno())
        if earlier != self._outbox.fileno():
            self._earlier_wakeup = earlier
        return earlier

    def give_signals_back(self, earlier: int) -> None:
        signal.set_wakeup_fd(earlier)
        with self._lock:
            # A signal that was for this run must not end the next, but a nudge is still wanted.
            if _NUDGE in self._listen():
                self._outbox.send(_NUDGE)

    def _keep_watch(self) -> None:
        while True:
            with self._lock:
                wait = self._look(signal.SIGINT in self._listen())
                if not self._watched:
                    self._next_look = None
                    return
                self._next_look = time.monotonic() + wait
            _wait_for(self._inbox, wait)

    def _look(self, heard_ctrl_c: bool) -> float:
        return min([_LINGER_SECONDS, *(each.look(heard_ctrl_c) for each in self._watched)])

    def _listen(self) -> bytes:
        try:
            heard = self._inbox.recv(256)
        except OSError:
            return b""
        self._pass_on(heard)
        return heard

    def _pass_on(self, heard: bytes) -> None:
        """asyncio learns of signals only from the socket whose place we have taken."""
        signals = heard.replace(_NUDGE, b"")
        if self._earlier_wakeup < 0 or not signals:
            return
        with contextlib.suppress(OSError):
            if sys.platform == "win32":
                with socket.fromfd(self._earlier_wakeup, socket.AF_INET, socket.SOCK_STREAM) as end:
                    end.send(signals)
            else:
                os.write(self._earlier_wakeup, signals)


_watchdogs: dict[int, Watchdog] = {}  # By process, since a fork takes no thread along.


def watchdog_of_this_process() -> Watchdog:
    process = os.getpid()
    if process not in _watchdogs:
        _watchdogs.setdefault(process, Watchdog())  # Another thread may have made one meanwhile.
    return _watchdogs[process]


def _wait_for(inbox: socket.socket, seconds: float) -> None:
    with contextlib.suppress(OSError, ValueError):  # The socket is closed at exit.
        if hasattr(select, "poll"):  # select() fails in a program with over 1,024 open files.
            poll = select.poll()
            poll.register(inbox, select.POLLIN)
            poll.poll(1000 * seconds)
        else:
            select.select([inbox], [], [], seconds)
