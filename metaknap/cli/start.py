"""The `--start` option."""

import json
import os
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from metaknap.cli.render.terminal import note
from metaknap.cli.tables.cells import titles_of
from metaknap.errors import InputError, quoted
from metaknap.formats.options import Origin, Row
from metaknap.formats.reader import read_cells
from metaknap.formats.source import decode, load
from metaknap.formats.syntax.matching import key_of
from metaknap.formats.tables.cells.grid import cell, filled
from metaknap.instance.instance import Instance, data_of
from metaknap.solving.item_names import ItemNames

Start = list[int] | dict[int, Any] | list[list[int]]

_FILES = (".json", ".csv", ".tsv", ".xlsx")
_MARKING = {"chosen", "selected", "picked", "included", "funded"}
_YES = {"1", "yes", "y", "true", "x"}
_NO = {"0", "no", "n", "false", ""}
_MOST_MENTIONED = 10
_ADVICE = "--start takes the output of --json or --output, or a list of names or of indices"


class _Entry(NamedTuple):
    """An item of an earlier choice."""

    name: str
    old_index: int | None = None
    copies: Any = 1
    label: str | None = None


def parse_start(text: str, instance: Instance, origin: Origin | None) -> Start:
    """Indices from 0 or names, between commas, or a file that holds an earlier choice."""
    is_file = os.path.isfile(os.path.expanduser(text)) or text.endswith(_FILES)
    if not is_file:
        names = ItemNames(data_of(instance))
        text = _without_rows_left_out(text, names, origin)
        items = names.listed_in(text, "--start")
        has_indices = not all(map(names.matching, names.split(text)))
        if origin and has_indices:  # They may have been meant as IDs, or as the numbers of rows.
            meant = titles_of(data_of(instance)).listed(items, _MOST_MENTIONED)
            note(f"Numbers in --start count the items from 0, so the start is {meant}.")
        return items
    try:
        return _from_file(text, instance, origin)
    except InputError as error:
        raise InputError(f"{text}: {error}") from None


def _without_rows_left_out(text: str, names: ItemNames, origin: Origin | None) -> str:
    """Last month's plan may hold what `--where` or `--given` now leaves out."""
    words = names.split(text)
    unknown = [word for word in words if not word.isdecimal() and not names.matching(word)]
    if not unknown or origin is None:
        return text
    in_file = set()
    for row in origin.rows:
        name = " ".join(str(cell(row, column)) for column in origin.names)
        in_file.add(key_of(name))
    left_out = [word for word in unknown if key_of(word) in in_file]
    _mention_the_missing(left_out)
    return ",".join(word for word in words if word not in left_out)


def _mention_the_missing(names: list[str]) -> None:
    distinct = list(dict.fromkeys(names))
    if distinct:
        listed = ", ".join(map(quoted, distinct[:_MOST_MENTIONED]))
        note(f"Left out of the start, since they are no longer items: {listed}.")


def _from_file(path: str, instance: Instance, origin: Origin | None) -> Start:
    data = load(path)
    try:
        saved = json.loads(decode(data, None, []))
    except (ValueError, RecursionError):
        if path.endswith(".json"):
            raise InputError(_ADVICE) from None
        return _by_name(_in_rows(read_cells(data), origin), instance)
    if isinstance(saved, dict):
        return _from_answer(saved, instance)
    if not isinstance(saved, list):
        raise InputError(_ADVICE)
    if saved and all(isinstance(each, dict) for each in saved):
        header = list(saved[0])
        rows = [[each.get(key, "") for key in header] for each in saved]
        return _by_name(_in_rows([header, *rows], origin), instance)
    if saved and all(isinstance(each, str) for each in saved):
        return _by_name([_Entry(name) for name in saved], instance)
    return saved


def _from_answer(saved: dict[str, Any], instance: Instance) -> Start:
    """From the output of `--json`."""
    items = saved.get("items")
    names = saved.get("names")
    bins = saved.get("bins")
    if not isinstance(items, list) or not all(isinstance(item, int) for item in items):
        raise InputError(_ADVICE)
    counts = saved.get("counts")
    if not counts:
        counts = [1] * len(items)
    for key, values in (("counts", counts), ("names", names or items)):
        if not isinstance(values, list) or len(values) != len(items):
            raise InputError(f"its {key} do not go with its items")
    copies = list(zip(items, counts, strict=True))
    if isinstance(bins, list) and all(isinstance(each, list) for each in bins):
        is_same_problem = saved.get("fingerprint") == instance.fingerprint
        if is_same_problem and data_of(instance).has_bins_that_differ:
            return bins
        copies = [(item, 1) for each in bins for item in each]  # First fit then packs them all.
    if not (names and instance.names):
        return _as_start(copies)
    name_of = dict(zip(items, map(str, names), strict=True))
    if not all(isinstance(item, int) and item in name_of for item, _ in copies):
        raise InputError("its bins do not go with its items")
    return _by_name([_Entry(name_of[item], item, count) for item, count in copies], instance)


def _in_rows(rows: Sequence[Row], origin: Origin | None) -> list[_Entry]:
    """A table as `--output` writes one, or one name in each row."""
    rows = [row for row in rows if filled(row)]
    header = [key_of(value) for value in rows[0]] if rows else []
    name_headings = [key_of(cell(origin.header, place)) for place in origin.names] if origin else []
    if origin is None or not name_headings or not set(name_headings) <= set(header):
        if any(len(filled(row)) > 1 for row in rows):
            raise InputError(f"it has no column of the items' names; {_ADVICE}")
        return [_Entry(str(filled(row)[0]).strip()) for row in rows]

    name_columns = [header.index(heading) for heading in name_headings]
    choice_column = _added_column("choice", header, origin)
    copies_column = _added_column("copies", header, origin)
    label_column = _label_column(header, origin)
    entries = []
    for row in _marked(rows, header, origin):
        name = " ".join(str(cell(row, column)).strip() for column in name_columns).strip()
        choice = "1" if choice_column is None else str(cell(row, choice_column)).strip()
        copies = "1" if copies_column is None else str(cell(row, copies_column))
        if not choice.isdecimal():
            raise InputError(f"the choice of {quoted(name)} is {quoted(choice)}, not a number")
        if choice == "1":
            label = None if label_column is None else str(cell(row, label_column))
            entries.append(_Entry(name, copies=_number(copies), label=label))
    return entries


def _label_column(header: list[str], origin: Origin) -> int | None:
    heading = None if origin.label is None else key_of(origin.heading(origin.label))
    return header.index(heading) if heading in header else None


def _added_column(heading: str, header: list[str], origin: Origin) -> int | None:
    """One that `--output` added. It has a longer heading if the table has the plain one."""
    if heading not in header or heading in map(key_of, origin.header):
        heading = f"{heading} chosen"
    return header.index(heading) if heading in header else None


def _marked(rows: Sequence[Row], header: list[str], origin: Origin) -> Sequence[Row]:
    """Those under the header that a column such as `Chosen` marks, or without one, all."""
    headings = _MARKING.intersection(header)
    if len(rows) <= len(origin.indices):
        # In a file from `--output`, a column that the table itself has is only a copy.
        headings -= set(map(key_of, origin.header))
    if not headings:
        return rows[1:]
    heading = min(headings)
    marks = [key_of(cell(row, header.index(heading))) for row in rows[1:]]
    unknown = set(marks) - _YES - _NO
    if unknown:
        raise InputError(f"its column {quoted(heading)} has {quoted(min(unknown))}, not yes or no")
    return [row for row, mark in zip(rows[1:], marks, strict=True) if mark in _YES]


def _number(text: str) -> Any:
    """A step gives decimals, with either mark."""
    if re.fullmatch(r"\d{1,20}[.,]\d{1,6}", text):
        return float(text.replace(",", "."))
    return int(text) if text.isdecimal() else text


def _by_name(entries: list[_Entry], instance: Instance) -> Start:
    if not instance.names:
        raise InputError("it has names, and the items have none; choose them with --name-column")
    names = ItemNames(data_of(instance))
    copies = []
    missing = []
    labels = data_of(instance).row_labels
    for name, index, count, label in entries:
        items = names.matching(name)
        if not items:  # A CSV file has an apostrophe before what could be taken for a formula.
            items = names.matching(name.removeprefix("'"))
        if label is not None and labels and labels.texts:
            items = [item for item in items if key_of(labels.texts[item]) == key_of(label)] or items
        if len(items) > 1 and index not in items:
            advice = f"{names.choices_among(items)}, or see --name-column"
            raise InputError(f"{quoted(name)} is the name of several items; {advice}")
        if items:
            copies.append((index if index in items else items[0], count))
        else:
            missing.append(name)
    if missing and not copies:
        raise InputError(f"none of its names, such as {quoted(missing[0])}, is that of an item")
    _mention_the_missing(missing)
    return _as_start(copies)


def _as_start(copies: list[tuple[Any, Any]]) -> Start:
    if all(count == 1 for _, count in copies):
        return [item for item, _ in copies]
    if not all(isinstance(count, int | float) for _, count in copies):
        raise InputError("its copies are not all numbers")
    totals: Counter[int] = Counter()
    for item, count in copies:
        totals[item] += count
    return dict(totals)
