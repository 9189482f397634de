"""A table as lines of plain text."""

from metaknap.display.table import Table
from metaknap.display.text import printable

_WIDEST = 1000


def lines_of(table: Table, most_rows: int | None = None, width: int | None = _WIDEST) -> list[str]:
    """A `width` of None is the terminal's."""
    import rich.box
    import rich.table
    from rich.console import Console
    from rich.text import Text

    drawn = rich.table.Table(
        box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
    )
    # Rich would read markup in a plain string, and reads none in a `Text`.
    for column in table.columns:
        heading = Text(printable(column.heading))
        drawn.add_column(heading, justify="left" if column.is_text else "right", overflow="fold")
    for row in table.text_rows(most_rows):
        drawn.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(
        width=width, force_terminal=None if width is None else False, force_jupyter=False
    )
    with console.capture() as capture:
        console.print(drawn)
    return [line.rstrip() for line in capture.get().splitlines()]
