"""An answer as one page that stands alone, for `--html`."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from metaknap.cli.input import Input
from metaknap.cli.render.bin_bars import bars_of
from metaknap.cli.render.terminal import command_line, note
from metaknap.cli.tables.answer import AnswerTables, answer_tables
from metaknap.cli.tables.bins import are_slots
from metaknap.cli.tables.items import items_table, reasons_table
from metaknap.cli.tables.limits import limits_table
from metaknap.cli.tables.room import IN_A_FILE
from metaknap.cli.tables.selections import wide_table
from metaknap.cli.tables.summary import Fact, method_of, outcome_of
from metaknap.display import bars, figures, html
from metaknap.display.table import Table, as_text
from metaknap.formats.files import write_atomically
from metaknap.results.explanation import (
    Explanation,
    about_limits,
    about_other_choices,
    curves_figure,
    limits_that_matter,
)
from metaknap.results.result import Result

_MOST_ROWS = 2000
_MOST_SENTENCES = 500
_MOST_CURVES = 12


def write_page(
    path: Path,
    source: Input,
    result: Result,
    explanation: Explanation | None,
    findings: Sequence[Fact] = (),
) -> None:
    has_reasons = bool(explanation and explanation.items)
    outcome = outcome_of(source, result, findings)
    if explanation and has_reasons:
        outcome.append(("Others", about_other_choices(explanation)))
    parts = [html.facts((label, as_text(value)) for label, value in outcome)]
    parts += _answer(source, result)
    if explanation:
        for chosen in (False, True):
            table = reasons_table(source, explanation, chosen, IN_A_FILE)
            parts.append(_with_reasons(table, folded=chosen))
        # Nobody can move the limits of a contest.
        parts.append(_about_limits(explanation, folded=are_slots(source.data) and not has_reasons))
    parts.append(_table(limits_table(source.data, result), folded=True))
    method = [*_lines(method_of(result, command_line())), *source.reading.notes]
    parts.append(html.section("How this was made", html.paragraphs(method, "method"), folded=True))
    write_atomically(path, html.document(source.instance.name or "metaknap", parts, bars.STYLE))
    note(f"Wrote the page to {path}.")


def _answer(source: Input, result: Result) -> Iterator[str]:
    tables = answer_tables(source, result, IN_A_FILE)
    yield _table(tables.missed)
    for title, items in (("What enters", result.enter), ("What leaves", result.leave)):
        yield _table(items_table(title, source, items or [], IN_A_FILE))
    yield _table(tables.to_buy)
    yield _bins(source, result, tables)
    yield from map(_table, (tables.items, tables.bonuses, tables.elements))
    if tables.alternatives.n_rows and are_slots(source.data):
        wide = wide_table(source.data, result.alternatives)
        *slots, totals = wide.columns
        yield _table(wide._replace(columns=[totals, *slots]))  # A narrow screen shows the first.
    else:
        yield _table(tables.alternatives)


def _bins(source: Input, result: Result, tables: AnswerTables) -> str:
    if not (tables.patterns and source.data.bin_labels):
        return _table(tables.bins)
    drawn = "".join(bars_of(source.data, result, tables, _MOST_ROWS))
    return html.section(tables.bins.title, drawn + _count_of_the_rest(tables.bins))


def _lines(facts: list[Fact]) -> list[str]:
    return [f"{label}: {as_text(value)}" for label, value in facts]


def _table(table: Table, *, folded: bool = False) -> str:
    if not table.n_rows:
        return ""
    return html.table(table, _MOST_ROWS, folded=folded) + _count_of_the_rest(table)


def _with_reasons(table: Table, *, folded: bool) -> str:
    """Each reason has a line of its own, which a phone shows whole."""
    if not table.n_rows:
        return ""
    rows = table.text_rows(_MOST_ROWS)
    grid = html.grid(table.header[:-1], [row[:-1] for row in rows], [row[-1] for row in rows])
    return html.section(table.title, grid + _count_of_the_rest(table), folded=folded)


def _count_of_the_rest(table: Table) -> str:
    n_more = table.n_rows - _MOST_ROWS
    return html.paragraphs([f"… and {n_more:,} more"]) if n_more > 0 else ""


def _about_limits(explanation: Explanation, folded: bool) -> str:
    sentences = list(about_limits(explanation))
    limits = limits_that_matter(explanation)[:_MOST_CURVES]
    pictures = []
    for limit, sentence in zip(limits, sentences, strict=False):
        pictures.append(html.figure(figures.encode(curves_figure(explanation, [limit])), sentence))
    if not sentences:
        return ""
    others = html.paragraphs(sentences[len(limits) : len(limits) + _MOST_SENTENCES])
    content = f'<div class="figures">{"".join(pictures)}</div>{others}'
    return html.section("What other limits would buy", content, folded=folded)
