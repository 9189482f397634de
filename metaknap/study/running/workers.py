"""Do tasks on local processes or on a Dask cluster, and outlive any worker's death."""

import contextlib
import functools
import itertools
import multiprocessing
import numbers
import time
import warnings
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from typing import Any, Protocol, TypeVar

from metaknap.errors import InputError, describe, quoted
from metaknap.study.running.local_worker import KILLED, Death, LocalWorker
from metaknap.study.store import Record

Task = TypeVar("Task")
Function = Callable[[Any], Record]

NEEDS_A_NEW_WORKER = "needs a new worker"  # An outcome with this key has its task done again.
SPOILS_ITS_WORKER = "spoils its worker"
_QUEUED = 2  # Tasks in each lane: one running, and one ready so that the worker never waits.
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60
_LONGEST_TIMEOUT = 10**7


class Workers(Protocol):
    """Each lane does one task at a time."""

    @property
    def lanes(self) -> int: ...

    def submit(self, lane: int, task: Any) -> Future[Record]: ...

    def wait(self, futures: Iterable[Future[Record]]) -> None:
        """Until one is done, or a moment has passed."""

    def outcome(self, future: Future[Record]) -> Record | Death | None:
        """None if the task is to be done again. A lane's are asked for in their order."""

    def close(self) -> None: ...


def failure(cause: str) -> Record:
    return {"status": "failed", "error": cause}


def check_workers(jobs: object, timeout: object) -> None:
    if not isinstance(jobs, numbers.Integral) or not 1 <= int(jobs) <= 1024:
        raise InputError(f"jobs must be from 1 to 1,024, not {quoted(jobs)}")
    is_a_time = isinstance(timeout, numbers.Real) and 0 < float(timeout) <= _LONGEST_TIMEOUT
    if timeout is not None and not is_a_time:
        raise InputError(f"timeout must be a number of seconds above 0, not {quoted(timeout)}")


def execute(
    function: Function, tasks: Iterable[Task], jobs: int, scheduler: str | None, is_timed: bool
) -> Generator[tuple[Task, Record], None, None]:
    """Each task and its outcome, as they finish. If `is_timed`, they use `countdown`."""
    if not (scheduler or is_timed) and multiprocessing.current_process().daemon:
        if jobs > 1:
            warnings.warn("a pool's worker cannot start others, so one job is used", stacklevel=2)
        yield from ((task, function(task)) for task in tasks)
    elif scheduler:
        remote = functools.partial(_in_a_child, function) if is_timed else function
        yield from _on(_Cluster(remote, scheduler), tasks)
    else:
        yield from _on(_Local(function, jobs, stay_warm=False), tasks)


def execute_warm(
    function: Function, tasks: Iterable[Task], jobs: int
) -> Generator[tuple[Task, Record], None, None]:
    """On local workers that stay for the next call."""
    return _on(_Local(function, jobs, stay_warm=True), tasks)


def _in_a_child(function: Function, task: Any) -> Record:
    """A timeout ends a process, and that of Dask's worker is not ours to end."""
    ((_, outcome),) = execute_warm(function, [task], 1)
    return outcome


def _on(workers: Workers, tasks: Iterable[Task]) -> Generator[tuple[Task, Record], None, None]:
    with contextlib.closing(workers):
        suspects = []
        for task, outcome in _stream(workers, iter(tasks)):
            if isinstance(outcome, Death) and not outcome.is_timeout:
                suspects.append(task)
            else:
                yield task, _as_record(outcome)
        # A worker may have died of another task, or been killed. Run alone, a task shows which.
        for task in suspects:
            ((_, outcome),) = _stream(workers, iter([task]))
            yield task, _as_record(outcome)


def _as_record(outcome: Record | Death) -> Record:
    return failure(outcome.cause) if isinstance(outcome, Death) else outcome


def _stream(workers: Workers, tasks: Iterator[Task]) -> Iterator[tuple[Task, Record | Death]]:
    running: dict[Future[Record], tuple[int, Task]] = {}
    lost: deque[Task] = deque()
    while True:
        load = Counter(lane for lane, _ in running.values())
        free = [
            lane for depth in range(_QUEUED) for lane in range(workers.lanes) if load[lane] <= depth
        ]
        waiting = itertools.chain((lost.popleft() for _ in range(len(lost))), tasks)
        for lane, task in zip(free, waiting, strict=False):
            running[workers.submit(lane, task)] = lane, task
        if not running:
            return
        workers.wait(running)
        # The latest is asked first, so that none is taken before an earlier one of its lane.
        done = [future for future in reversed(running) if future.done()]
        for future in reversed(done):
            _, task = running.pop(future)
            outcome = workers.outcome(future)
            if outcome is None:
                lost.append(task)
            else:
                yield task, outcome


class _Local:
    def __init__(self, function: Function, jobs: int, stay_warm: bool) -> None:
        self.lanes = jobs
        self._function = function
        self._stay_warm = stay_warm
        self._workers = [LocalWorker.borrow() if stay_warm else LocalWorker() for _ in range(jobs)]
        self._worker_of: dict[Future[Record], LocalWorker] = {}

    def submit(self, lane: int, task: Any) -> Future[Record]:
        future = self._workers[lane].submit(self._function, task)
        self._worker_of[future] = self._workers[lane]
        return future

    def wait(self, futures: Iterable[Future[Record]]) -> None:
        if not wait(futures, timeout=1, return_when=FIRST_COMPLETED).done:
            for worker in self._workers:
                worker.end_if_timed_out()

    def outcome(self, future: Future[Record]) -> Record | Death | None:
        worker = self._worker_of.pop(future)
        if worker not in self._workers:  # It waited behind a task that cost us the worker.
            return None
        try:
            record = future.result()
        except BrokenExecutor as error:
            death = worker.cause_of_death(error)
            self._replace(worker)
            return death
        except Exception as error:
            return failure(describe(error))

        if record.pop(SPOILS_ITS_WORKER, False) or NEEDS_A_NEW_WORKER in record:
            self._replace(worker)
        return None if NEEDS_A_NEW_WORKER in record else record

    def _replace(self, worker: LocalWorker) -> None:
        worker.end()
        self._workers[self._workers.index(worker)] = LocalWorker()

    def close(self) -> None:
        busy = self._worker_of.values()
        for worker in self._workers:
            if self._stay_warm and worker not in busy:
                worker.give_back()
            else:
                worker.end()


class _Cluster:
    def __init__(self, function: Function, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("a scheduler needs Dask: pip install 'dask[distributed]'") from None
        self._function = function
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

    def submit(self, lane: int, task: Any) -> Future[Record]:
        if not self._is_up():
            raise self._lost()
        return self._executor.submit(self._function, task)  # type: ignore[no-any-return]

    def wait(self, futures: Iterable[Future[Record]]) -> None:
        wait(futures, timeout=1, return_when=FIRST_COMPLETED)

    def outcome(self, future: Future[Record]) -> Record | Death:
        try:
            return future.result()
        except Exception as error:
            if isinstance(error, CancelledError | OSError) or not self._is_up():
                raise self._lost() from None  # It must not be recorded as a fault of the run.
            return Death(KILLED) if isinstance(error, self._killed) else failure(describe(error))

    def close(self) -> None:
        self._client.close()

    def _is_up(self) -> bool:
        return bool(self._client.status == "running")

    def _lost(self) -> ConnectionError:
        return ConnectionError(
            f"the scheduler at {self._address} is gone or has no workers; the finished runs are "
            "safe, and the same command will go on from there"
        )
