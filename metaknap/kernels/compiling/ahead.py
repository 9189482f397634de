"""Compile kernels before they are called: all of them, or the group of one that is missing."""

import contextlib
import functools
import logging
import math
import tempfile
from collections.abc import Iterable, Iterator
from typing import Any

from metaknap.kernels.compiling import catalogue
from metaknap.kernels.compiling.cache import KernelFiles, our_folder
from metaknap.kernels.compiling.catalogue import Entry, Group
from metaknap.kernels.compiling.inputs import Inputs
from metaknap.kernels.compiling.pauses import InterruptedCompile
from metaknap.kernels.compiling.pool import compile_in_workers, count_workers
from metaknap.kernels.compiling.target import why_prebuilt_is_passed_over

NOWHERE_TO_SAVE = "no cache folder is writable; NUMBA_CACHE_DIR names one"
_BYTES_PER_SECOND = 1000  # Of bytecode, on a slow core.
_SECONDS_TO_START = 3
_SILENT_SECONDS = 1.0

# Unless a program has set logging up, Python prints a warning on stderr.
_log = logging.getLogger("metaknap")
_tried: set[str] = set()
announced: set[str] = set()  # The titles of what this process has said that it compiles.


def switch_off() -> None:
    """This process will compile only what it calls."""
    _tried.update(group.title for group in catalogue.groups())


def compile_group_of(function: Any, signature: Any) -> None:
    """A run that needs one kernel will soon need the others. Any that fail are left to the run."""
    group = catalogue.group_of(function, signature)
    if group is None or group.title in _tried:
        return
    if not can_save():
        _say_once(f"Compiling in every run, as {NOWHERE_TO_SAVE}.")
        return
    try:
        with contextlib.suppress(OSError), one_process_at_a_time():
            _compile(group)
    except KeyboardInterrupt:
        raise InterruptedCompile from None
    _tried.add(group.title)


def _compile(group: Group) -> None:
    entries = missing([group])
    if entries:
        announce(group.title, entries)
    if count_workers(len(entries)) > 1:
        with contextlib.closing(compile_in_workers(entries)) as outcomes:
            list(outcomes)


def can_save() -> bool:
    """On a full disk, workers would compile in vain."""
    folder = our_folder()
    if folder is None:
        return False
    try:
        with tempfile.TemporaryFile(dir=folder.parent, buffering=0) as trial:
            trial.write(b"trial")
    except OSError:
        return False
    return True


@contextlib.contextmanager
def one_process_at_a_time() -> Iterator[None]:
    """The workers of a comparison all miss the same kernels at the same moment."""
    import filelock

    lock = filelock.FileLock(f"{our_folder()}.lock")
    try:
        held = lock.acquire(timeout=_SILENT_SECONDS)
    except filelock.Timeout:
        _log.warning("Compiling is under way in another metaknap process, so this one waits.")
        held = lock.acquire()
    with held:
        yield


def missing(groups: Iterable[Group]) -> list[Entry]:
    """The largest come first, so that no core is left waiting at the end."""
    entries = []
    for group in groups:
        for entry in group.entries:
            with contextlib.suppress(ImportError, AttributeError):  # Its code has changed since.
                kernel = entry.dispatcher()
                if not KernelFiles(kernel.py_func, Inputs(kernel).digest).has(entry.signature()):
                    entries.append(entry)
    return sorted(entries, key=size_of, reverse=True)


def size_of(*entries: Entry) -> int:
    """The bytecode of these kernels and of all that is compiled with them."""
    outermost = [entry.dispatcher() for entry in entries]
    kernels = set(Inputs(*outermost).kernels)
    for kernel in list(kernels):
        if getattr(kernel, "is_compiled_apart", False) and kernel.compiled not in outermost:
            kernels -= set(Inputs(kernel).kernels)
    return sum(len(kernel.py_func.__code__.co_code) for kernel in kernels)


def announce(title: str, entries: list[Entry]) -> None:
    if reason := why_prebuilt_is_passed_over():
        _say_once(f"Compiling again: the kernels that came with metaknap are no use, as {reason}.")
    n_workers = count_workers(len(entries))
    size = max(size_of(*entries) / n_workers, size_of(entries[0]))
    seconds = 5 * math.ceil((_SECONDS_TO_START + size / _BYTES_PER_SECOND) / 5)
    announced.add(title)
    cores = "1 core" if n_workers == 1 else f"{n_workers} cores"
    _log.warning(f"Compiling {title} on {cores}. It may take {seconds} s, and happens only once.")


@functools.cache
def _say_once(line: str) -> None:
    _log.warning(line)
