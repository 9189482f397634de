"""The files of `--output` and `--plot`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from metaknap.cli.input import Input
from metaknap.cli.render.terminal import command_line, note
from metaknap.cli.tables.answer import answer_tables
from metaknap.cli.tables.bins import are_slots
from metaknap.cli.tables.export import Export
from metaknap.cli.tables.items import reasons_table
from metaknap.cli.tables.limits import limits_table
from metaknap.cli.tables.room import IN_A_FILE
from metaknap.cli.tables.selections import wide_table
from metaknap.cli.tables.summary import Fact, method_of, outcome_of
from metaknap.display import figures
from metaknap.display.table import Table
from metaknap.display.text import counted
from metaknap.formats import writer
from metaknap.formats.files import write_atomically
from metaknap.results.explanation import Explanation, about_limits, about_other_choices
from metaknap.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Sheet = list[list[Any]]

_MOST_ROWS = 1_000_000
_MOST_CELLS = 2_000_000
_COLUMNS_WITHOUT_A_TABLE = 3


def write_rows(
    path: Path,
    source: Input,
    export: Export,
    sheets: dict[str, Sheet] | None = None,
    title: str = writer.CHOSEN,
) -> None:
    items, added, hidden = export
    writer.write_selection(
        path, source.instance, source.origin, items, added, sheets, title, hidden
    )
    note(f"Wrote {counted(len(export.items), 'row')} to {path}.")


def write_plot(path: Path, figure: "Figure") -> None:
    write_atomically(path, figures.encode(figure, path.suffix.lower()))


def write_table(path: Path, source: Input, table: Table) -> None:
    writer.write_table(path, table.header, table.rows(), source.origin)
    note(f"Wrote {counted(table.n_rows, 'row')} to {path}.")


def further_sheets(
    source: Input,
    result: Result,
    findings: Sequence[Fact] = (),
    explanation: Explanation | None = None,
) -> dict[str, Sheet]:
    """Those that follow the first in a workbook."""
    data = source.data
    facts = [("Problem", source.instance.name), *outcome_of(source, result, findings)]
    if explanation:
        facts.append(("Others", about_other_choices(explanation)))
        facts += [("Limit", each) for each in about_limits(explanation)]
    facts += method_of(result, command_line())
    sheets: dict[str, Sheet] = {"Summary": [list(fact) for fact in facts]}
    if not explanation:
        sheets["Left out"] = _left_out_sheet(source, result)

    answer = answer_tables(source, result, IN_A_FILE)
    tables = [answer.to_buy, answer.bins]
    if are_slots(data):
        tables.append(answer.items._replace(title="Slots"))
    if len(result.alternatives) > 1:
        tables.append(wide_table(data, result.alternatives))
    if explanation:
        tables += [reasons_table(source, explanation, each, IN_A_FILE) for each in (False, True)]
    for table in (*tables, limits_table(data, result)):
        if table.n_rows:
            sheets[table.title] = [table.header, *table.rows(_MOST_CELLS // len(table.columns))]
    return sheets


def _left_out_sheet(source: Input, result: Result) -> Sheet:
    chosen = [item for choice in (result, *result.alternatives) for item in choice.items]
    left_out = np.setdiff1d(np.arange(source.instance.n_items), chosen).tolist()
    n_columns = len(source.origin.header) if source.origin else _COLUMNS_WITHOUT_A_TABLE
    most = min(_MOST_CELLS // max(n_columns, 1), _MOST_ROWS)
    if len(left_out) > most:
        note(f"The workbook lists only the first {most:,} of the {len(left_out):,} items left out.")
    header, rows = writer.selection(source.instance, source.origin, left_out[:most])
    return [header, *rows] if any(header) else rows
