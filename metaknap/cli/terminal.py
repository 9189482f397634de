"""Printing. Results go to stdout and the rest to stderr, and users' text always stays text."""

import contextlib
import io
import os
import sys
from collections.abc import Collection, Iterable, Iterator, Sequence

import click

from metaknap.display.text import printable


@contextlib.contextmanager
def whole_output() -> Iterator[None]:
    """Whatever is printed inside arrives whole, or `OSError` is raised."""
    original = sys.stdout
    # Unbuffered, Python drops the rest of a write that a full disk cuts short.
    if isinstance(getattr(original, "buffer", None), io.RawIOBase):
        sys.stdout = open(original.fileno(), "w", 1, original.encoding, closefd=False)  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        yield
    finally:
        stream, sys.stdout = sys.stdout, original
        try:
            stream.flush()
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # Or exit would try again.
            if not isinstance(error, BrokenPipeError):
                raise OSError(f"the output is cut short: {error.strerror}") from None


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
