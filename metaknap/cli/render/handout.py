"""An answer to hand on: the further sheets of a workbook, and a page that stands alone."""

import shlex
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import click
import numpy as np

from metaknap.cli.render import answer
from metaknap.cli.render.bins import table_of_bins
from metaknap.cli.render.terminal import amount, note
from metaknap.display import figures, html
from metaknap.display.text import Table
from metaknap.formats import writer
from metaknap.formats.files import write_atomically
from metaknap.formats.options import Origin, Reading
from metaknap.instance.instance import Instance, objective_labels, weight_labels
from metaknap.results.explanation import (
    Explanation,
    about_items,
    about_limits,
    verdict,
    with_curves,
)
from metaknap.results.result import Result

_MOST_ROWS, _MOST_SENTENCES, _MOST_CURVES, _MOST_CELLS = 2000, 500, 12, 2_000_000


def summary(instance: Instance, result: Result) -> list[list[Any]]:
    """Pairs of a label and a value."""
    return [
        ["Problem", instance.name],
        [f"Total {objective_labels(instance)[0]}", _exact(result.profit)],
        ["Items chosen", f"{len(result.items):,} of {instance.n_items:,}"],
        ["Proof", answer.quality_of(result)],
        ["Command", shlex.join(["metaknap", *click.get_current_context().find_root().obj])],
        ["Plugin", f"{result.plugin}, seed {result.seed}; found by {result.found_by}"],
    ]


def limits(instance: Instance, result: Result) -> Iterator[list[Any]]:
    """Under a header. The slack is to the nearer end, and negative where that is missed."""
    yield ["limit", "at least", "at most", "total", "slack"]
    capacities = zip(weight_labels(instance), instance.capacities, result.used, strict=True)
    every: list[Any] = [(label, None, capacity, used) for label, capacity, used in capacities]
    every += (
        (r.text, r.at_least, r.at_most, answer.short_of_digits(r.total))
        for r in result.requirements
    )
    for text, *numbers in every:
        low, high, total = map(_exact, numbers)
        rooms = [total - low] if low != "" else []
        rooms += [high - total] if high != "" else []
        yield [text, low, high, total, min(rooms, default="")]


def _exact(number: Any) -> Any:
    return "" if number is None else Decimal(str(number))


def further_sheets(
    instance: Instance, origin: Origin | None, result: Result
) -> dict[str, list[list[Any]]]:
    rows = [*summary(instance, result), [], *limits(instance, result)]
    if result.bins:
        header, bins = table_of_bins(instance, result)
        rows += [[], [*header], *bins]
    left_out = np.setdiff1d(np.arange(instance.n_items), result.items).tolist()
    most = min(_MOST_CELLS // max(len(origin.header) if origin else 3, 1), 1_000_000)
    if len(left_out) > most:
        note(f"The workbook lists only the first {most:,} of the {len(left_out):,} items left out.")
    header, others = writer.selection(instance, origin, left_out[:most])
    return {"Summary": rows, "Left out": [header, *others] if any(header) else others}


def write_losses(path: Path, instance: Instance, origin: Origin | None, found: Explanation) -> None:
    def words(flags: Iterator[bool]) -> list[str]:
        return ["yes" if flag else "no" for flag in flags]

    fates = found.items
    added: dict[str, Any] = {
        "chosen": words(fate.chosen for fate in fates),
        "loss": ["impossible" if f.loss is None and f.proven else _exact(f.loss) for f in fates],
        "proven": words(fate.proven for fate in fates),
    }
    writer.write_selection(path, instance, origin, [fate.index for fate in fates], added)


def write_page(
    path: Path, reading: Reading, number: int, result: Result, found: Explanation | None
) -> None:
    instance, origin = reading.instances[number - 1], reading.origin(number)
    facts = [f"{label}: {_text(value)}" for label, value in summary(instance, result)[1:]]
    parts = [
        html.paragraphs(facts[:3] + ([verdict(found)] if found and found.items else []), "verdicts")
    ]
    header, cells = zip(
        *answer.item_columns(origin, instance, result, result.items[:_MOST_ROWS]), strict=True
    )
    parts.append(
        _table("Chosen", [[*header], *map(list, zip(*cells, strict=True))], len(result.items))
    )
    if result.bins:
        heads, bins = table_of_bins(instance, result)
        parts.append(_table("Bins", [[*heads], *bins], len(bins)))
    for title, rows in answer.tables_of_overlaps(instance, origin, result):
        parts.append(_table(title, rows, len(rows) - 1))
    if len(rows := [*limits(instance, result)]) > 1:
        parts.append(_table("Limits", rows, len(rows) - 1))
    if len(result.alternatives) > 1:
        rows = answer.table_of_alternatives(instance, result)
        parts.append(_table("The best few", rows, len(rows) - 1))
    if found:
        parts += _of_questions(found)
    parts.append(html.paragraphs([*facts[3:], *reading.notes], "method"))
    write_atomically(path, html.document(instance.name or "metaknap", parts))
    note(f"Wrote the page to {path}.")


def _of_questions(found: Explanation) -> Iterator[str]:
    noun, pictures = "Cost" if found.result.minimize else "Profit", []
    for limit, words in [*zip(with_curves(found), about_limits(found), strict=True)][:_MOST_CURVES]:
        points = [(point.limit, point.profit, point.proven) for point in limit.curve]
        drawn = figures.limit_curves([(limit.text, limit.limit, points)], noun)
        pictures.append(html.figure(figures.encode(drawn), words))
    if pictures:
        yield f'<h2>What other limits would buy</h2><div class="figures">{"".join(pictures)}</div>'
        yield html.paragraphs([*about_limits(found)][_MOST_CURVES:][:_MOST_SENTENCES])
    if sentences := [*about_items(found)]:
        rest = [f"… and {len(sentences) - _MOST_SENTENCES:,} more"] * (
            len(sentences) > _MOST_SENTENCES
        )
        yield "<h2>The narrowest calls first</h2>" + html.paragraphs(
            sentences[:_MOST_SENTENCES] + rest
        )


def _table(title: str, rows: list[list[Any]], count: int) -> str:
    header, *shown = ([*map(_text, row)] for row in rows[: 1 + _MOST_ROWS])
    rest = [f"… and {count - len(shown):,} more"] * (count > len(shown))
    return html.table(Table(title, header, shown)) + html.paragraphs(rest)


def _text(value: Any) -> str:
    return amount(value) if isinstance(value, Decimal) else str(value)  # type: ignore[arg-type]
