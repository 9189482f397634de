"""Do tasks on local processes or on a Dask cluster, and outlive any worker's death."""

import contextlib
import multiprocessing
import os
import signal
import threading
import time
import warnings
from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from typing import Any, Protocol

import loky

from metaknap.errors import InputError, describe
from metaknap.study.running.contender import Task, failure, perform
from metaknap.study.store import Record

_QUEUED = 2  # Tasks in each lane: one running, and one ready so that the worker never waits.
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60


class Workers(Protocol):
    """Each lane does one task at a time."""

    @property
    def lanes(self) -> int: ...

    def submit(self, lane: int, task: Task) -> Future[Record]: ...

    def is_death(self, error: BaseException) -> bool: ...

    def close(self) -> None: ...


def execute(
    tasks: Iterable[Task], jobs: int, scheduler: str | None
) -> Generator[tuple[Task, Record], None, None]:
    """Each task and its outcome, as they finish."""
    if not scheduler and multiprocessing.current_process().daemon:  # It may have no children.
        if jobs > 1:
            warnings.warn("a pool's worker cannot start others, so one job is used", stacklevel=2)
        yield from ((task, perform(task)) for task in tasks)
        return
    with contextlib.closing(_Cluster(scheduler) if scheduler else _Local(jobs)) as workers:
        suspects = []
        for task, outcome in _stream(workers, iter(tasks)):
            if outcome is None:
                suspects.append(task)
            else:
                yield task, outcome
        # A worker may have died of another task, or been killed. Run alone, a task shows which.
        for task in suspects:
            ((_, outcome),) = _stream(workers, iter([task]))
            yield task, outcome or failure("the run killed its worker")


def _stream(workers: Workers, tasks: Iterator[Task]) -> Iterator[tuple[Task, Record | None]]:
    """The outcome is None where the worker died."""
    running: dict[Future[Record], tuple[int, Task]] = {}
    while True:
        load = Counter(lane for lane, _ in running.values())
        free = [
            lane for depth in range(_QUEUED) for lane in range(workers.lanes) if load[lane] <= depth
        ]
        for lane, task in zip(free, tasks, strict=False):
            running[workers.submit(lane, task)] = lane, task
        if not running:
            return
        for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
            _, task = running.pop(future)
            try:
                outcome: Record | None = future.result()
            except Exception as error:
                outcome = None if workers.is_death(error) else failure(describe(error))
            yield task, outcome


class _Local:
    """A pool for each worker, since one death breaks a whole pool."""

    def __init__(self, jobs: int) -> None:
        # loky replaces a worker that has grown, as one does for a large instance.
        warnings.filterwarnings("ignore", "A worker was restarted", module="loky")
        self.lanes = jobs
        self._lifeline = multiprocessing.Pipe(duplex=False)
        self._pools = [_new_pool(self._lifeline[0]) for _ in range(jobs)]

    def submit(self, lane: int, task: Task) -> Future[Record]:
        try:
            future: Future[Record] = self._pools[lane].submit(perform, task)
        except BrokenExecutor:
            self._pools[lane].shutdown(kill_workers=True)
            self._pools[lane] = _new_pool(self._lifeline[0])
            future = self._pools[lane].submit(perform, task)
        return future

    def is_death(self, error: BaseException) -> bool:
        return isinstance(error, BrokenExecutor)

    def close(self) -> None:
        for pool in self._pools:
            pool.shutdown(kill_workers=True)
        for end in self._lifeline:
            end.close()


def _new_pool(lifeline: Any) -> Any:
    pool = loky.ProcessPoolExecutor(
        1, initializer=_serve, initargs=(lifeline,), env={"OPENBLAS_NUM_THREADS": "1"}
    )
    pool.submit(int)  # The worker starts now, while the first task is being prepared.
    return pool


def _serve(lifeline: Any) -> None:
    """Leave Ctrl-C to the parent, and die with it, even if it is killed outright."""

    def follow() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv()  # Nothing is ever sent. The pipe closes when the parent dies.
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # What a plugin prints must not mix with the results.
    threading.Thread(target=follow, daemon=True).start()


class _Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("a scheduler needs Dask: pip install 'dask[distributed]'") from None
        self._address = address
        self._killed = distributed.KilledWorker
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a scheduler at {address}: {error}") from None
        self._executor = self._client.get_executor(pure=False)
        self._lanes = 1
        self._counted = 0.0
        self._last_seen = time.monotonic()

    @property
    def lanes(self) -> int:
        """The workers' threads, counted again each second because workers come and go."""
        now = time.monotonic()
        if now - self._counted > 1:
            self._counted = now
            threads = sum(self._client.nthreads().values()) if self._is_up() else 0
            self._lanes = max(threads, 1)
            self._last_seen = now if threads else self._last_seen
            if now - self._last_seen > _WORKER_SECONDS or not self._is_up():
                raise self._lost()
        return self._lanes

    def submit(self, lane: int, task: Task) -> Future[Record]:
        if not self._is_up():
            raise self._lost()
        return self._executor.submit(perform, task)  # type: ignore[no-any-return]

    def is_death(self, error: BaseException) -> bool:
        if isinstance(error, CancelledError | OSError) or not self._is_up():
            raise self._lost()  # No fault of the run, so it must not be recorded as failed.
        return isinstance(error, self._killed)

    def close(self) -> None:
        self._client.close()

    def _is_up(self) -> bool:
        return bool(self._client.status == "running")

    def _lost(self) -> ConnectionError:
        return ConnectionError(
            f"the scheduler at {self._address} is gone or has no workers; the finished runs are "
            "safe, and the same command will go on from there"
        )
