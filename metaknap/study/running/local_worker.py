"""One worker process on this machine, and why it died if it did."""

import atexit
import contextlib
import multiprocessing
import os
import re
import signal
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from pathlib import Path
from typing import Any, NamedTuple

import loky

from metaknap import errors
from metaknap.processes import IdleProcesses
from metaknap.study.running import inside_worker

KILLED = "the run killed its worker"
_TIMEOUT = "Timeout"  # The fault handler's first word.
_ENGINE = os.path.dirname(errors.__file__) + os.sep

_lock = threading.Lock()
_idle: IdleProcesses["LocalWorker"] = IdleProcesses(seconds=60.0)
atexit.register(_idle.end_all)


class Death(NamedTuple):
    cause: str
    is_timeout: bool = False


class LocalWorker:
    """It has a pool to itself, since one death breaks a whole pool."""

    def __init__(self) -> None:
        # loky replaces a worker that has grown, as one does for a large instance.
        warnings.filterwarnings("ignore", "A worker was restarted", module="loky")
        descriptor, log_path = tempfile.mkstemp(prefix="metaknap-worker-")
        self._log, self._log_path = os.fdopen(descriptor, "rb", buffering=0), Path(log_path)
        self._lifeline = multiprocessing.Pipe(duplex=False)
        self._pool = loky.ProcessPoolExecutor(
            1,
            initializer=inside_worker.serve,
            initargs=(self._lifeline[0], log_path),
            env={"OPENBLAS_NUM_THREADS": "1"},
        )
        self._has_timed_out = False
        with _may_have_children():  # It starts now, while the first task is being prepared.
            self._pid: Future[int] = self._pool.submit(os.getpid)

    @classmethod
    def borrow(cls) -> "LocalWorker":
        """One that is warm, if any has been given back."""
        return _idle.take() or cls()

    def give_back(self) -> None:
        _idle.keep(self)

    def submit(self, function: Callable[[Any], Any], task: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future = self._pool.submit(function, task)
        except BrokenExecutor as error:
            future.set_exception(error)
        return future

    def cause_of_death(self, error: BrokenExecutor) -> Death:
        dump = self._read_log()
        frames = errors.TRACEBACK_FRAME.findall(dump)
        own = [(file, line) for file, line in frames if _is_the_users(file)]
        place = f" ({os.path.basename(own[0][0])}, line {own[0][1]})" if own else ""
        if dump.startswith(_TIMEOUT):
            return Death(f"it was still running at the timeout{place}", is_timeout=True)
        return Death(f"{KILLED}{_how(str(error))}{place}")

    def end_if_timed_out(self) -> None:
        """A child that it has forked would hide its death from the pool."""
        if self._has_timed_out:  # Since the last look, so it has had time to finish its log.
            self._end_group()
        self._has_timed_out = self._read_log().startswith(_TIMEOUT)

    def end(self) -> None:
        self._end_group()
        self._pool.shutdown(kill_workers=True)
        for end in self._lifeline:
            end.close()
        self._log.close()
        with contextlib.suppress(OSError):  # It is gone already, or Windows still holds it open.
            self._log_path.unlink()

    def _read_log(self) -> str:
        self._log.seek(0)
        return self._log.readall().decode(errors="replace")

    def _end_group(self) -> None:
        if self._pid.done() and self._pid.exception() is None:
            inside_worker.end_group(self._pid.result())


def _is_the_users(file: str) -> bool:
    return not (errors.is_library(file) or file.startswith((_ENGINE, "<frozen")))


def _how(message: str) -> str:
    """From what loky says of the exit code."""
    match = re.search(r"\((-?\d+)\)\}", message)
    if not match:
        return ""
    code = int(match[1])
    if code >= 0 or sys.platform == "win32":  # Windows ends no process by a signal.
        return f", which exited with status {code}"
    hint = ", as the system does when memory runs out" if -code == signal.SIGKILL else ""
    return f" with the signal {signal.strsignal(-code)!r}{hint}"


@contextlib.contextmanager
def _may_have_children() -> Iterator[None]:
    """Python forbids them to a pool's worker, lest they be orphaned. Ours die with their parent."""
    process = multiprocessing.current_process()
    with _lock:
        was_daemon, process.daemon = process.daemon, False
        try:
            yield
        finally:
            process.daemon = was_daemon
