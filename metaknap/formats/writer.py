"""Hand the chosen items back as CSV, XLSX or JSON, and write an instance in the plain format."""

import datetime
import functools
import io
import json
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from metaknap.errors import InputError, quoted
from metaknap.formats.files import csv_bytes, write_atomically
from metaknap.formats.options import Origin, Shown, amount_at
from metaknap.instance.instance import Instance, data_of
from metaknap.results.front import Front

SUFFIXES = (".csv", ".tsv", ".xlsx", ".json")

_XLSX_ROWS = 1_048_576
_XLSX_COLUMNS = 16_384
_XLSX_DIGITS = 15
_XLSX_CHARACTERS = 32_767
_WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,14}")


def write_selection(
    path: Path,
    instance: Instance,
    origin: Origin | None,
    items: Sequence[int],
    added: Mapping[str, Sequence[Any]] | None = None,
    sheets: Mapping[str, list[list[Any]]] | None = None,
) -> None:
    """Write the rows of `items`, with the user's own columns where the input was a table.

    `added` are more columns, such as the copies, with a value for each of `items`. A workbook gets
    the further `sheets`.
    """
    as_typed = path.suffix.lower() in (".csv", ".tsv")
    _write(path, *selection(instance, origin, items, added, as_typed), origin, sheets)


def selection(
    instance: Instance,
    origin: Origin | None,
    items: Sequence[int],
    added: Mapping[str, Sequence[Any]] | None = None,
    as_typed: bool = False,
) -> tuple[list[str], list[list[Any]]]:
    """The header and the rows."""
    header, rows = _own_rows(origin, items, as_typed) if origin else _bare_rows(instance, items)
    own = {}
    if origin:
        for column, name in origin.computed.items():
            own[name] = [origin.number_at(column, item) for item in items]
    for heading, values in (own | dict(added or {})).items():
        if as_typed and origin and origin.delimiter == ";":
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
    rows: list[list[Any]] = []
    for number, point in enumerate(front.points, 1):
        if point.bins:
            cells = [_listed(instance, Counter(items).items()) for items in point.bins]
        else:
            cells = [_listed(instance, zip(point.items, point.counts, strict=True))]
        cells += [""] * (len(headings) - len(cells))
        totals: list[Any] = [Decimal(f"{Decimal(str(total)):f}") for total in point.profits]
        if has_decimal_comma:
            totals = [str(total).replace(".", ",") for total in totals]
        rows.append([number, *totals, *cells])
    _write(path, ["point", *data_of(instance).objective_labels, *headings], rows, origin)


def _listed(instance: Instance, counts: Iterable[tuple[int, int]]) -> str:
    entries = []
    for item, copies in counts:
        name = instance.names[item] if instance.names else str(item)
        entries.append(name if copies == 1 else f"{copies} × {name}")
    return "; ".join(entries)


def _write(
    path: Path,
    header: list[str],
    rows: list[list[Any]],
    origin: Origin | None,
    sheets: Mapping[str, list[list[Any]]] | None = None,
) -> None:
    suffix = path.suffix.lower()
    table = [header, *rows] if any(header) else rows
    if suffix == ".csv":
        content = csv_bytes(table, origin.delimiter if origin else ",")
    elif suffix == ".tsv":
        content = csv_bytes(table, "\t")
    elif suffix == ".xlsx":
        content = _xlsx_bytes(header, rows, sheets or {})
    else:
        content = _json_bytes(header, rows)
    write_atomically(path, content)


def plain_text(instance: Instance) -> str:
    """`n capacity`, then a line `profit weight` for each item."""
    pairs = zip(instance.profits.tolist(), instance.weights[0].tolist(), strict=True)
    return f"{instance.n_items} {instance.capacity}\n" + "".join(f"{p} {w}\n" for p, w in pairs)


def _own_rows(
    origin: Origin, items: Sequence[int], as_typed: bool
) -> tuple[list[str], list[list[Any]]]:
    rows = [list(origin.rows[origin.indices[item]]) for item in items]
    width = max(map(len, [origin.header, *rows]))
    for item, row in zip(items, rows, strict=True):
        row += [""] * (width - len(row))
        if as_typed:
            continue
        for column, value in enumerate(row):
            if column in origin.numbers and not isinstance(value, Shown):
                row[column] = origin.number_at(column, item)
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


def _xlsx_bytes(
    header: list[str], rows: list[list[Any]], further: Mapping[str, list[list[Any]]]
) -> bytes:
    import xlsxwriter

    if len(rows) >= _XLSX_ROWS or len(header) > _XLSX_COLUMNS:
        raise InputError(f"{len(rows):,} rows of {len(header):,} cells do not fit a sheet; use CSV")
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        style = functools.cache(lambda code: book.add_format({"num_format": code}))
        _fill(book.add_worksheet("Chosen items"), [header, *rows] if any(header) else rows, style)
        for name, cells in further.items():
            # What only informs is cut short, so that it never keeps the answer from being written.
            short = [[_cut(value) for value in row] for row in cells[: _XLSX_ROWS - 1]]
            _fill(book.add_worksheet(name), short, style)
    return content.getvalue()


def _cut(value: Any) -> Any:
    is_long = isinstance(value, str) and len(value) > _XLSX_CHARACTERS // 2
    return value[: _XLSX_CHARACTERS // 2 - 1] + "…" if is_long else value


def _fill(sheet: Any, rows: list[list[Any]], style: Callable[[str], Any]) -> None:
    for index, row in enumerate(rows):
        for column, value in enumerate(row):
            if isinstance(value, Shown) and _fits_a_date(value.value):
                sheet.write(index, column, value.value, style(value.number_format))
            elif _fits_a_float(value):
                sheet.write_number(index, column, float(value))
            elif value != "":
                _write_text(sheet, index, column, str(value))
    sheet.autofit()


def _write_text(sheet: Any, row: int, column: int, text: str) -> None:
    """Written as a string, "=1+1" is never a formula."""
    text = text.encode(errors="replace").decode()
    if len(text.encode("utf-16-le")) > 2 * _XLSX_CHARACTERS:
        raise InputError(
            f"{quoted(text)} is longer than the {_XLSX_CHARACTERS:,} characters that a "
            "workbook's cell holds; use CSV or JSON"
        )
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for markup.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)


def _fits_a_date(value: Any) -> bool:
    """A workbook counts days from 1900, and has a 29 February in it. Earlier ones go as text."""
    return not isinstance(value, datetime.date) or (value.year, value.month) >= (1900, 3)


def _fits_a_float(value: Any) -> bool:
    if isinstance(value, str):
        return False
    number = Decimal(value)
    return abs(number.adjusted()) < 300 and len(number.as_tuple().digits) <= _XLSX_DIGITS
