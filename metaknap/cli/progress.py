"""What is shown on stderr while the user waits."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import event

from metaknap.cli.terminal import note

Status = Callable[[], tuple[float, str]]


@contextlib.contextmanager
def waiting(status: Status | None = None) -> Iterator[None]:
    """Announce compiling, and on a terminal show `status`: the share done, and some words.

    Whatever a plugin prints goes to stderr meanwhile, so that stdout holds the results alone.
    """
    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        if status and sys.stderr.isatty():
            stack.enter_context(_bar(status))
        stack.enter_context(event.install_listener("numba:compile", _CompileNotice()))
        yield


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


class _CompileNotice(event.Listener):  # type: ignore[misc]
    _said = False

    def on_start(self, _: Any) -> None:
        if not self._said:
            self._said = True
            note("Compiling for the first time. Later runs start at once, if a cache is writable.")

    def on_end(self, _: Any) -> None:
        pass
