"""Printing. Results go to stdout and the rest to stderr, and users' text always stays text."""

import contextlib
import errno
import io
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any

import click

from metaknap.display.lines import lines_of
from metaknap.display.table import Table
from metaknap.display.text import printable

_WIDTH_OF_A_PIPE = 1000  # It has none, so nothing is wrapped for it.


class _DeferringStream:
    """A stream whose failure waits for the end of the command, which may yet write files."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self.failure: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._try(self._stream.write, text)
        return len(text)

    def write_bytes(self, content: bytes) -> None:
        self._try(self._stream.buffer.write, content)

    def flush(self) -> None:
        self._try(self._stream.flush)

    def _try(self, action: Callable[..., object], *arguments: object) -> None:
        try:
            action(*arguments)
        except OSError as error:
            if self.failure is None:
                self.failure = error
            # The rest goes nowhere. Python would otherwise try again as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())


@contextlib.contextmanager
def whole_output() -> Iterator[None]:
    """Whatever is printed inside arrives whole, or `OSError` is raised at the end.

    A reader that has had enough, such as `head`, is no failure.
    """
    stdout = sys.stdout
    # Unbuffered, Python drops the rest of a write that a full disk cuts short.
    if isinstance(getattr(stdout, "buffer", None), io.RawIOBase):
        stdout = open(stdout.fileno(), "w", 1, stdout.encoding, closefd=False)  # noqa: SIM115
    for stream in (stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    results: Any = _DeferringStream(stdout)
    notes: Any = _DeferringStream(sys.stderr)
    with contextlib.redirect_stdout(results), contextlib.redirect_stderr(notes):
        try:
            yield
        finally:
            results.flush()
    if results.failure and not _is_closed_pipe(results.failure):
        raise OSError(f"the output is cut short: {results.failure.strerror}")


def _is_closed_pipe(error: OSError) -> bool:
    if sys.platform == "win32" and error.errno == errno.EINVAL:
        return True
    return isinstance(error, BrokenPipeError)


def say_bytes(content: bytes) -> None:
    assert isinstance(sys.stdout, _DeferringStream)
    sys.stdout.write_bytes(content)


def say(line: str = "", *, bold: bool = False) -> None:
    click.secho(printable(line), bold=True if bold else None)  # False has an escape code too.


def note(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)


def show_table(table: Table, most_rows: int | None = None) -> None:
    width = None if sys.stdout.isatty() else _WIDTH_OF_A_PIPE
    click.echo("\n".join(lines_of(table, most_rows, width)))


def show_titled(table: Table) -> None:
    say(table.title, bold=True)
    show_table(table)
    say()


def command_line() -> list[str]:
    """The arguments of the command that is running."""
    return list(click.get_current_context().find_root().obj)
