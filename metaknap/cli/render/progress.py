"""What is shown on stderr while the user waits."""

import contextlib
import functools
import sys
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from metaknap.cli.render.terminal import note
from metaknap.kernels.compiling import pauses

Status = Callable[[], tuple[float, str]]
Search = TypeVar("Search")


@contextlib.contextmanager
def waiting(status: Status | None = None) -> Iterator[None]:
    """Announce compiling, and on a terminal show `status`: the share done, and some words.

    Whatever a plugin prints goes to stderr meanwhile, so that stdout holds the results alone.
    """
    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        if status and sys.stderr.isatty():
            stack.enter_context(_bar(status))
        say_once = functools.cache(_say_compiling)
        pauses.listeners.append(say_once)
        stack.callback(pauses.listeners.remove, say_once)
        yield


@contextlib.contextmanager
def watching(
    status_of: Callable[[Search], tuple[float, str]],
) -> Iterator[Callable[[Search], None]]:
    """As `waiting`. It gives a function, to be called with each search as that starts."""
    started: list[Search] = []

    def status() -> tuple[float, str]:
        return status_of(started[-1]) if started else (0, "starting")

    with waiting(status):
        yield started.append


def _bar(status: Status) -> contextlib.AbstractContextManager[Any]:
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    def draw() -> Table:
        share, words = status()
        line = Table.grid(padding=(0, 1))
        line.add_row(ProgressBar(1, share, width=24), Text(words, no_wrap=True))
        return line

    return Live(
        console=Console(stderr=True),
        get_renderable=draw,
        transient=True,
        redirect_stdout=False,
        refresh_per_second=8,
    )


def _say_compiling() -> None:
    from metaknap.kernels.compiling.ahead import announced

    if not announced:
        note("Compiling for the first time. Later runs start at once, if a cache is writable.")
