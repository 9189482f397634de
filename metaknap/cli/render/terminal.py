"""Printing. Results go to stdout and the rest to stderr, and users' text always stays text."""

import contextlib
import io
import os
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Any

import click

from metaknap.display.text import printable


class _Patient:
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
            self.failure = self.failure or error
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
    results: Any = _Patient(stdout)
    notes: Any = _Patient(sys.stderr)
    with contextlib.redirect_stdout(results), contextlib.redirect_stderr(notes):
        try:
            yield
        finally:
            results.flush()
    if results.failure and not isinstance(results.failure, BrokenPipeError):
        raise OSError(f"the output is cut short: {results.failure.strerror}")


def say_bytes(content: bytes) -> None:
    assert isinstance(sys.stdout, _Patient)
    sys.stdout.write_bytes(content)


def say(line: str = "", *, bold: bool = False) -> None:
    click.secho(printable(line), bold=bold or None)


def note(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)


def show_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], left: Collection[int] = (0,)
) -> None:
    """Columns in `left` hold words, and the rest figures."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, heading in enumerate(header):
        justify = "left" if column in left else "right"
        table.add_column(Text(printable(heading)), justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in rows:
        table.add_row(*(Text(printable(value)) for value in row))
    # A pipe has no width, so nothing is wrapped for it.
    console = Console(width=None if sys.stdout.isatty() else 1000)
    with console.capture() as capture:
        console.print(table)
    click.echo("\n".join(line.rstrip() for line in capture.get().splitlines()))


def amount(value: float) -> str:
    """With thousands separators, and never as `1e-05`."""
    from decimal import Decimal

    return f"{Decimal(str(value)):,f}".removesuffix(".0")


def percent(share: float) -> str:
    return f"{100 * share:.3g}%" if share >= 1e-6 or not share else "0.0001%"
