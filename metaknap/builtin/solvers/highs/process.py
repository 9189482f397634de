"""HiGHS in a process of its own.

It can be many seconds late to stop, and a thread can be neither killed nor safely left behind when
Python exits. Starting a process takes a tenth of a second, so one that is idle is kept a moment.
"""

import atexit
import contextlib
import os
import pickle
import queue
import threading
import warnings
from collections.abc import Generator
from pathlib import Path
from typing import Any

from metaknap.processes import IdleProcesses, start_python

_POLL_SECONDS = 0.01

_idle: IdleProcesses["HighsProcess"] = IdleProcesses(seconds=2.0)
_alive: set["HighsProcess"] = set()


class HighsProcess:
    def __init__(self) -> None:
        self._owner = os.getpid()
        self._process = start_python(str(Path(__file__).with_name("worker.py")))
        self._requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.replies: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        _alive.add(self)
        for target in (self._write, self._read):
            threading.Thread(target=target, daemon=True).start()

    @classmethod
    def borrow(cls) -> "HighsProcess":
        while process := _idle.take():
            if process._process.poll() is None:
                return process
        return cls()

    def send(self, request: Any) -> None:
        """It never waits, however large the request or slow the start."""
        self._requests.put(request)

    def give_back(self) -> None:
        _idle.keep(self)

    def end(self) -> None:
        _alive.discard(self)
        if self._owner == os.getpid():
            self._process.kill()
            self._process.wait()
            self._requests.put(None)

    def _write(self) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            while (request := self._requests.get()) is not None:
                pickle.dump(request, pipe)
                pipe.flush()

    def _read(self) -> None:
        assert self._process.stdout
        with contextlib.suppress(Exception), self._process.stdout as pipe:
            while True:
                self.replies.put(pickle.load(pipe))
        self.replies.put(("gone", None))


def start_early() -> None:
    """So that a process is ready for a task that will soon come."""
    HighsProcess.borrow().give_back()


def replies_to(task: Any) -> Generator[tuple[str, Any], None, None]:
    """One comes at least every moment, so that its reader can give up."""
    process = HighsProcess.borrow()
    is_idle = False
    try:
        process.send(task)
        while not is_idle:
            try:
                tag, content = process.replies.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                tag, content = "waiting", None
            if tag == "gone":
                warnings.warn("HiGHS crashed, so the run went on without it", stacklevel=1)
                return
            if tag == "failure":
                raise RuntimeError(f"HiGHS failed with {content}")
            is_idle = tag == "end"
            yield tag, content
    finally:
        if is_idle:
            process.give_back()
        else:
            process.end()


@atexit.register
def _end_all() -> None:
    for process in list(_alive):
        process.end()
