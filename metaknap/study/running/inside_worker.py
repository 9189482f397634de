"""What a local worker process does for itself: it dies with its parent, and when it overruns.

Python's fault handler keeps the time, since it needs no Python to run: a rule can be stuck in
compiled code. It writes where each thread was to a log, from which the parent learns the cause.
"""

import contextlib
import faulthandler
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from typing import IO, Any

from metaknap.kernels.compiling import pauses

_log: IO[bytes] | None = None


def serve(lifeline: Any, log_path: str) -> None:
    global _log
    _log = open(log_path, "ab", buffering=0)  # noqa: SIM115
    with contextlib.suppress(OSError):  # The parent has it open too.
        os.unlink(log_path)
    faulthandler.enable(_log)
    follow_parent(lifeline)


def follow_parent(lifeline: Any) -> None:
    """Leave Ctrl-C to the parent, and die with it, even if it is killed outright."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "setsid"):
        os.setsid()  # So that whatever a rule starts can be ended with it.
    os.dup2(2, 1)  # What a plugin prints must not mix with the results.
    _ask_to_be_killed_with(lifeline)
    threading.Thread(target=_follow, args=(lifeline,), daemon=True).start()


def _ask_to_be_killed_with(lifeline: Any) -> None:
    """Linux does that even while a rule is stuck in compiled code, and no thread can run."""
    if sys.platform == "linux":
        import fcntl

        fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, fcntl.fcntl(lifeline, fcntl.F_GETFL) | os.O_ASYNC)


def _follow(lifeline: Any) -> None:
    with contextlib.suppress(EOFError, OSError):
        lifeline.recv()  # Nothing is ever sent. The pipe closes when the parent dies.
    end_group(os.getpid())
    os._exit(1)


def end_group(leader: int) -> None:
    """A worker, and all that it has started."""
    if hasattr(os, "killpg"):
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


@contextlib.contextmanager
def countdown(seconds: float | None) -> Iterator[None]:
    """End this worker unless the block ends in time. Compiling does not count."""
    if seconds is None:
        yield
        return
    log = _log
    assert log is not None
    left = seconds
    since = time.perf_counter()

    def on_pause(is_paused: bool) -> None:
        nonlocal left, since
        if is_paused:
            faulthandler.cancel_dump_traceback_later()
            left -= time.perf_counter() - since
        else:
            since = time.perf_counter()
            faulthandler.dump_traceback_later(max(left, 1e-3), file=log, exit=True)

    pauses.watchers.append(on_pause)
    on_pause(is_paused=False)
    try:
        yield
    finally:
        pauses.watchers.remove(on_pause)
        faulthandler.cancel_dump_traceback_later()


@contextlib.contextmanager
def memory_limit(megabytes: float) -> Iterator[None]:
    """Asking for so much more raises `MemoryError`, where the system would end some process."""
    if sys.platform != "linux":
        yield
        return
    import resource

    with open("/proc/self/statm") as file:
        in_use = int(file.read().split()[5]) * resource.getpagesize()
    soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
    limits = [in_use + int(megabytes * 1e6), *(each for each in (soft, hard) if each >= 0)]
    resource.setrlimit(resource.RLIMIT_DATA, (min(limits), hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, (soft, hard))
