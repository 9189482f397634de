"""Hand the chosen items back as CSV, XLSX or JSON, and write an instance in the plain format."""

import json
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from metaknap.display.table import with_cents
from metaknap.formats.files import csv_bytes, write_atomically
from metaknap.formats.options import Origin, Shown, amount_at
from metaknap.formats.workbook_writer import workbook_bytes
from metaknap.instance.instance import Instance, data_of
from metaknap.results.front import Front
from metaknap.results.wording import ItemTitles

SUFFIXES = (".csv", ".tsv", ".xlsx", ".json")
CHOSEN = "Chosen items"  # The title of a workbook's first sheet.

_AS_TYPED = (".csv", ".tsv")
_WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,14}")


def write_selection(
    path: Path,
    instance: Instance,
    origin: Origin | None,
    items: Sequence[int],
    added: Mapping[str, Sequence[Any]] | None = None,
    sheets: Mapping[str, list[list[Any]]] | None = None,
    title: str = CHOSEN,
    hidden: Collection[str] = (),
) -> None:
    """A workbook gets the further `sheets`, and hides those of `added` that are in `hidden`."""
    added = added or {}
    header, rows = selection(instance, origin, items, added, path.suffix.lower())
    headings = enumerate(added, len(header) - len(added))
    places = [place for place, heading in headings if heading in hidden]
    write_table(path, header, rows, origin, sheets, title, places)


def selection(
    instance: Instance,
    origin: Origin | None,
    items: Sequence[int],
    added: Mapping[str, Sequence[Any]] | None = None,
    suffix: str = ".xlsx",
) -> tuple[list[str], list[list[Any]]]:
    """The header and the rows of `items`, with the user's own columns if the input was a table.

    `added` are more columns, such as the copies, with a value for each of `items`.
    """
    header, rows = _own_rows(origin, items, suffix) if origin else _bare_rows(instance, items)
    own = {}
    if origin:
        for column, name in origin.computed.items():
            own[name] = [origin.number_at(column, item) for item in items]
    for heading, values in (own | dict(added or {})).items():
        if suffix in _AS_TYPED and origin and origin.delimiter == ";":
            values = [f"{v:f}".replace(".", ",") if isinstance(v, Decimal) else v for v in values]
        while heading.lower() in map(str.lower, header):
            heading += " chosen"
        header = [*header, heading if any(header) else ""]
        rows = [[*row, value] for row, value in zip(rows, values, strict=True)]
    return header, rows


def write_front(path: Path, instance: Instance, origin: Origin | None, front: Front) -> None:
    """A row for each point: its totals, and its items in one cell, or in one for each bin."""
    most_bins = max(len(point.bins or ()) for point in front.points)
    headings = [f"bin {number}" for number in range(1, most_bins + 1)] or ["items"]
    has_decimal_comma = origin and origin.delimiter == ";" and path.suffix.lower() == ".csv"
    names = _names_of(instance)
    rows: list[list[Any]] = []
    for number, point in enumerate(front.points, 1):
        if point.bins:
            cells = [_listed(names, Counter(items).items()) for items in point.bins]
        else:
            cells = [_listed(names, zip(point.items, point.counts, strict=True))]
        cells += [""] * (len(headings) - len(cells))
        totals: list[Any] = [Decimal(f"{Decimal(str(total)):f}") for total in point.profits]
        if has_decimal_comma:
            totals = [str(total).replace(".", ",") for total in totals]
        rows.append([number, *totals, *cells])
    write_table(path, ["point", *data_of(instance).objective_labels, *headings], rows, origin)


def _names_of(instance: Instance) -> list[str]:
    """In full. Only one that is blank or shared gets the title that the terminal shows."""
    if not instance.names:
        return [str(item) for item in range(instance.n_items)]
    times = Counter(instance.names)
    titles = ItemTitles(data_of(instance))
    named = enumerate(instance.names)
    return [name if name and times[name] == 1 else titles[item] for item, name in named]


def _listed(names: Sequence[str], counts: Iterable[tuple[int, int]]) -> str:
    entries = []
    for item, copies in counts:
        name = names[item]
        entries.append(name if copies == 1 else f"{copies} × {name}")
    return "; ".join(entries)


def write_table(
    path: Path,
    header: list[str],
    rows: list[list[Any]],
    origin: Origin | None,
    sheets: Mapping[str, list[list[Any]]] | None = None,
    title: str = CHOSEN,
    hidden: Sequence[int] = (),
) -> None:
    """Only a workbook has a `title`, further `sheets` and `hidden` columns."""
    suffix = path.suffix.lower()
    table = [header, *rows] if any(header) else rows
    if suffix == ".csv":
        content = csv_bytes(table, origin.delimiter if origin else ",")
    elif suffix == ".tsv":
        content = csv_bytes(table, "\t")
    elif suffix == ".xlsx":
        content = workbook_bytes(title, header, rows, sheets or {}, hidden)
    else:
        content = _json_bytes(header, rows)
    write_atomically(path, content)


def plain_text(instance: Instance) -> str:
    """`n capacity`, then a line `profit weight` for each item."""
    pairs = zip(instance.profits.tolist(), instance.weights[0].tolist(), strict=True)
    return f"{instance.n_items} {instance.capacity}\n" + "".join(f"{p} {w}\n" for p, w in pairs)


def _own_rows(
    origin: Origin, items: Sequence[int], suffix: str
) -> tuple[list[str], list[list[Any]]]:
    rows = [list(origin.rows[origin.indices[item]]) for item in items]
    width = max(map(len, [origin.header, *rows]))
    in_cents = set(filter(origin.has_cents, origin.numbers)) if suffix == ".xlsx" else set()
    for item, row in zip(items, rows, strict=True):
        row += [""] * (width - len(row))
        if suffix in _AS_TYPED:
            continue
        for column, value in enumerate(row):
            if column in origin.numbers and not isinstance(value, Shown):
                number = origin.number_at(column, item)
                row[column] = with_cents(number) if column in in_cents else number
            elif isinstance(value, str) and _WHOLE_NUMBER.fullmatch(value):
                row[column] = int(value)
    return origin.header + [""] * (width - len(origin.header)), rows


def _bare_rows(instance: Instance, items: Sequence[int]) -> tuple[list[str], list[list[Any]]]:
    data = data_of(instance)
    header = ["item", *data.objective_labels, *data.weight_labels]
    columns = data.profits_per_copy + data.weights_per_copy
    return header, [[item, *(amount_at(c, item) for c in columns)] for item in items]


def _json_bytes(header: list[str], rows: list[list[Any]]) -> bytes:
    keys: list[str] = []
    for column, heading in enumerate(header, 1):
        is_usable = heading and heading not in keys
        keys.append(heading if is_usable else f"{heading or 'column'} {column}")

    def member(key: str, value: Any) -> str:  # The json module cannot write a decimal exactly.
        text = json.dumps(value, ensure_ascii=False) if isinstance(value, str) else str(value)
        return f"{json.dumps(key, ensure_ascii=False)}: {text}"

    objects = ("  {" + ", ".join(map(member, keys, row)) + "}" for row in rows)
    return ("[\n" + ",\n".join(objects) + "\n]\n").encode(errors="backslashreplace")
