"""The files of `--output` and `--plot`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from metaknap.cli.input import Input
from metaknap.cli.render.terminal import command_line, note
from metaknap.cli.tables.answer import answer_tables
from metaknap.cli.tables.export import Export
from metaknap.cli.tables.summary import summary_of
from metaknap.display import figures
from metaknap.display.table import as_text
from metaknap.display.text import counted
from metaknap.formats import writer
from metaknap.formats.files import write_atomically
from metaknap.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Sheet = list[list[Any]]

_MOST_ROWS = 1_000_000
_MOST_CELLS = 2_000_000
_COLUMNS_WITHOUT_A_TABLE = 3


def write_rows(
    path: Path, source: Input, export: Export, sheets: dict[str, Sheet] | None = None
) -> None:
    writer.write_selection(path, source.instance, source.origin, export.items, export.added, sheets)
    note(f"Wrote {counted(len(export.items), 'row')} to {path}.")


def write_plot(path: Path, figure: "Figure") -> None:
    write_atomically(path, figures.encode(figure, path.suffix.lower()))


def further_sheets(source: Input, result: Result) -> dict[str, Sheet]:
    """Those that follow the chosen items in a workbook."""
    return {
        "Summary": _summary_sheet(source, result),
        "Left out": _left_out_sheet(source, result),
    }


def _summary_sheet(source: Input, result: Result) -> Sheet:
    tables = answer_tables(source.instance, source.origin, result)
    summary = summary_of(source.instance, result, command_line())
    facts = [("Problem", source.instance.name), *summary.outcome, *summary.method]
    sheet: Sheet = [list(fact) for fact in facts]
    sheet += [[], tables.limits.header, *tables.limits.rows()]
    if tables.bins.n_rows:
        sheet += [[], tables.bins.header]
        # Loads are text, such as "5 of 8", and the amounts beside them are written alike.
        sheet += [[label, *map(as_text, cells)] for label, *cells in tables.bins.rows()]
    return sheet


def _left_out_sheet(source: Input, result: Result) -> Sheet:
    left_out = np.setdiff1d(np.arange(source.instance.n_items), result.items).tolist()
    n_columns = len(source.origin.header) if source.origin else _COLUMNS_WITHOUT_A_TABLE
    most = min(_MOST_CELLS // max(n_columns, 1), _MOST_ROWS)
    if len(left_out) > most:
        note(f"The workbook lists only the first {most:,} of the {len(left_out):,} items left out.")
    header, rows = writer.selection(source.instance, source.origin, left_out[:most])
    return [header, *rows] if any(header) else rows
