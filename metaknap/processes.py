"""Helper processes: how one is started, how many there is room for, and those that stay idle."""

import contextlib
import math
import os
import subprocess
import sys
import threading
from pathlib import Path
from typing import Generic, Protocol, TypeVar

_CGROUP_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


def start_python(*arguments: str) -> subprocess.Popen[bytes]:
    """It has this process's import path, and pipes for input and output. Ctrl-C passes it by."""
    environment = {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    return subprocess.Popen(
        [sys.executable, "-P", *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | environment,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # The same, on Windows.
    )


def megabytes_of_memory() -> float:
    """Of the machine, or of its container. It is known only on Linux, and infinite elsewhere."""
    if sys.platform != "linux":
        return math.inf
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for path in _CGROUP_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits) / 1e6


class _Process(Protocol):
    def end(self) -> None: ...


Process = TypeVar("Process", bound=_Process)


class IdleProcesses(Generic[Process]):
    """Starting a process is slow, so one that has no work is kept for some `seconds`."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._lock = threading.Lock()
        self._timers: dict[Process, threading.Timer] = {}
        self._owner = os.getpid()

    def take(self) -> Process | None:
        with self._lock:
            self._forget_the_parents()
            if not self._timers:
                return None
            process, timer = self._timers.popitem()
        timer.cancel()
        return process

    def keep(self, process: Process) -> None:
        timer = threading.Timer(self._seconds, self._end_if_idle, [process])
        timer.daemon = True
        with self._lock:
            self._forget_the_parents()
            self._timers[process] = timer
        timer.start()

    def end_all(self) -> None:
        while process := self.take():
            process.end()

    def _end_if_idle(self, process: Process) -> None:
        with self._lock:
            if self._timers.pop(process, None) is None:
                return
        process.end()

    def _forget_the_parents(self) -> None:
        """A fork has a copy of this object, but those processes are not its own."""
        if self._owner != os.getpid():
            self._owner = os.getpid()
            self._timers = {}
