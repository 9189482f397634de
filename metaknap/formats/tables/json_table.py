"""JSON: a list of objects, an object of lists, or an object that holds a list of objects."""

import json
import re
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from metaknap.formats.options import Row
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.grid import Grid, check_extent
from metaknap.model.errors import InputError, quoted

SIGNATURE = re.compile(r'\s*(\[\s*[\[{\]]|\{\s*["}])')
MAX_DEPTH = 64

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')


def read_grid(text: str) -> Grid:
    document = _parse(text)
    if isinstance(document, list):
        return _grid([], *_from_objects(document))
    if not isinstance(document, dict):
        raise InputError("the JSON must be a list of objects, or an object of lists")
    limits = {key: v for key, v in document.items() if vocabulary.role(key) == "capacity"}
    lists = {k: v for k, v in document.items() if isinstance(v, list) and k not in limits}
    for key, value in document.items():  # Items may also be keyed by their names.
        if isinstance(value, dict) and value and all(isinstance(v, dict) for v in value.values()):
            lists[key] = [{"name": name, **entry} for name, entry in value.items()]
    tables = [key for key, value in lists.items() if value and isinstance(value[0], dict)]
    if len(tables) > 1:
        raise InputError(f"both {quoted(tables[0])} and {quoted(tables[1])} could be the items")
    header, rows = _from_objects(lists[tables[0]]) if tables else _from_lists(lists)
    return _grid([_capacity_row(key, value, header) for key, value in limits.items()], header, rows)


def _parse(text: str) -> Any:
    marks = np.frombuffer(_STRING.sub("", text).encode("ascii", "ignore"), np.uint8)
    check_extent(0, int((marks == ord(",")).sum()))
    brackets = marks[np.isin(marks, list(b"[]{}"))]
    if np.where(np.isin(brackets, list(b"[{")), 1, -1).cumsum().max(initial=0) > MAX_DEPTH:
        raise InputError(f"the JSON is nested deeper than the limit of {MAX_DEPTH}")
    try:
        return json.loads(text, parse_float=Decimal, parse_constant=str, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        cut = "; is it truncated?" if error.pos >= len(text.rstrip()) else ""
        raise InputError(f"line {error.lineno}: it is not valid JSON ({error.msg}){cut}") from None
    except InputError:
        raise
    except (ValueError, InvalidOperation):
        raise InputError("the JSON holds a number that is too long") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(members := dict(pairs)) < len(pairs):
        keys = [key for key, _ in pairs]
        repeated = next(
            key for key, unique in zip(keys, [*members, None], strict=False) if key != unique
        )
        raise InputError(f"an object has the key {quoted(repeated)} twice")
    return members


def _cell(value: Any) -> Any:
    if type(value) in (str, int, Decimal):
        return value
    return "" if value is None else json.dumps(value, default=float, ensure_ascii=False)


def _from_objects(objects: list[Any]) -> tuple[list[str], list[Row]]:
    keys: dict[str, Any] = {}
    for number, entry in enumerate(objects, 1):
        if not isinstance(entry, dict):
            raise InputError(
                f'entry {number} is not an object such as {{"profit": 5, "weight": 3}}'
            )
        keys.update(entry)
    check_extent(len(objects), len(objects) * len(keys))
    return list(keys), [tuple(_cell(entry.get(key)) for key in keys) for entry in objects]


def _from_lists(lists: dict[str, list[Any]]) -> tuple[list[str], list[Row]]:
    columns: dict[str, list[Any]] = {}
    for key, values in lists.items():
        if values and all(isinstance(row, list) for row in values):  # A row for each constraint.
            columns |= {f"{key} {k}": row for k, row in enumerate(values, 1)}
        else:
            columns[key] = values
    if not columns:
        raise InputError("the JSON holds no list of items")
    (first, n), *others = ((key, len(values)) for key, values in columns.items())
    for key, length in others:
        if length != n:
            raise InputError(f"{quoted(first)} has {n} values but {quoted(key)} has {length}")
    return list(columns), [tuple(map(_cell, row)) for row in zip(*columns.values(), strict=True)]


def _capacity_row(key: str, capacity: Any, header: list[str]) -> Row:
    """The capacity as a title row. Several stand each under its weight column."""
    if isinstance(capacity, list):
        weights = [heading for heading in header if vocabulary.role(heading) == "weight"]
        if len(capacity) > 1 and len(capacity) != len(weights):
            raise InputError(f"there are {len(capacity)} capacities for {len(weights)} weights")
        capacity = capacity[0] if len(capacity) == 1 else dict(zip(weights, capacity, strict=False))
    if not isinstance(capacity, dict):
        return key, _cell(capacity)
    cells = [_cell(capacity.get(heading)) for heading in header]
    if "" in cells:
        cells[cells.index("")] = key
    return cells


def _grid(titles: list[Row], header: list[str], rows: list[Row]) -> Grid:
    if not rows:
        raise InputError("it has no items")
    return Grid("json", [*titles, header, *rows], header=len(titles))
