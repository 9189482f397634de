"""An answer as one page that stands alone, for `--html`."""

from collections.abc import Iterator
from pathlib import Path

from metaknap.cli.input import Input
from metaknap.cli.render.terminal import command_line, note
from metaknap.cli.tables.answer import answer_tables
from metaknap.cli.tables.summary import summary_of
from metaknap.display import figures, html
from metaknap.display.table import Cell, Table, as_text
from metaknap.formats.files import write_atomically
from metaknap.results.explanation import (
    Explanation,
    about_items,
    about_limits,
    verdict,
    with_curves,
)
from metaknap.results.result import Result

_MOST_ROWS = 2000
_MOST_SENTENCES = 500
_MOST_CURVES = 12


def write_page(path: Path, source: Input, result: Result, explanation: Explanation | None) -> None:
    tables = answer_tables(source.instance, source.origin, result)
    summary = summary_of(source.instance, result, command_line())
    outcome = _lines(summary.outcome)
    if explanation and explanation.items:
        outcome.append(verdict(explanation))
    parts = [html.paragraphs(outcome, "verdicts"), _table(tables.items)]
    for table in (tables.bins, tables.bonuses, tables.elements, tables.limits, tables.alternatives):
        if table.n_rows:
            parts.append(_table(table))
    if explanation:
        parts += _about_limits(explanation)
        parts += _about_items(explanation)
    parts.append(html.paragraphs([*_lines(summary.method), *source.reading.notes], "method"))
    write_atomically(path, html.document(source.instance.name or "metaknap", parts))
    note(f"Wrote the page to {path}.")


def _lines(facts: list[tuple[str, Cell]]) -> list[str]:
    return [f"{label}: {as_text(value)}" for label, value in facts]


def _table(table: Table) -> str:
    shown = html.table(table, _MOST_ROWS)
    if table.n_rows > _MOST_ROWS:
        shown += html.paragraphs([f"… and {table.n_rows - _MOST_ROWS:,} more"])
    return shown


def _about_limits(explanation: Explanation) -> Iterator[str]:
    noun = "Cost" if explanation.result.minimize else "Profit"
    sentences = list(about_limits(explanation))
    limits = list(zip(with_curves(explanation), sentences, strict=True))
    pictures = []
    for limit, sentence in limits[:_MOST_CURVES]:
        points = [(point.limit, point.profit, point.proven) for point in limit.curve]
        figure = figures.limit_curves([(limit.text, limit.limit, points)], noun)
        pictures.append(html.figure(figures.encode(figure), sentence))
    if pictures:
        yield html.gallery(pictures, "What other limits would buy")
        yield html.paragraphs(sentences[_MOST_CURVES : _MOST_CURVES + _MOST_SENTENCES])


def _about_items(explanation: Explanation) -> Iterator[str]:
    sentences = list(about_items(explanation))
    n_left_out = len(sentences) - _MOST_SENTENCES
    if n_left_out > 0:
        sentences = [*sentences[:_MOST_SENTENCES], f"… and {n_left_out:,} more"]
    if sentences:
        yield "<h2>The narrowest calls first</h2>"
        yield html.paragraphs(sentences)
