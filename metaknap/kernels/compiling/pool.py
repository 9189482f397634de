"""Compile several kernels at once. That takes processes, as numba holds one lock to compile."""

import contextlib
import json
import queue
import subprocess
import threading
from collections.abc import Generator, Sequence

import loky

from metaknap.kernels.compiling.catalogue import Entry
from metaknap.processes import megabytes_of_memory, start_python

_MEGABYTES_PER_WORKER = 700
_MOST_WORKERS = 8  # More would only wait for the largest kernel.
_POLL_SECONDS = 0.1  # On Windows, Ctrl-C cannot end a longer wait.


def count_workers(n_kernels: int) -> int:
    """loky's count of cores heeds the limits of a container."""
    in_memory = megabytes_of_memory() / _MEGABYTES_PER_WORKER
    return max(1, int(min(loky.cpu_count(), in_memory, n_kernels, _MOST_WORKERS)))


def compile_in_workers(entries: Sequence[Entry]) -> Generator[tuple[Entry, str | None], None, None]:
    """Give each as it is done, with the cause if it failed. One failure holds up no other."""
    waiting = list(reversed(entries))
    done: queue.SimpleQueue[tuple[Entry, str | None]] = queue.SimpleQueue()
    workers = [_Worker() for _ in range(count_workers(len(entries)))]
    try:
        for worker in workers:
            threading.Thread(target=worker.work, args=(waiting, done), daemon=True).start()
        n_left = len(entries)
        while n_left:
            with contextlib.suppress(queue.Empty):
                yield done.get(timeout=_POLL_SECONDS)
                n_left -= 1
    finally:
        waiting.clear()
        for worker in workers:
            worker.end()


class _Worker:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def work(self, waiting: list[Entry], done: queue.SimpleQueue[tuple[Entry, str | None]]) -> None:
        with contextlib.suppress(IndexError):
            while entry := waiting.pop():
                done.put((entry, self._failure_of(entry)))
        self.end()

    def _failure_of(self, entry: Entry) -> str | None:
        try:
            process = self._process or start_python("-m", "metaknap.kernels.compiling.worker")
            self._process = process
            assert process.stdin
            assert process.stdout
            process.stdin.write(json.dumps(entry).encode() + b"\n")
            process.stdin.flush()
            failure: str | None = json.loads(process.stdout.readline())
            return failure
        except (OSError, ValueError):
            self.end()
            return "the process that was compiling it died"

    def end(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()
            with contextlib.suppress(OSError, ValueError), process:
                pass  # Leaving the block closes its pipes, and waits for it.
