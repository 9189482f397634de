"""JSON and JSON Lines: items as objects or as lists, or columns as lists or as objects."""

import json
import re
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.formats.options import Options, Row
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.cells.blocks import header_score, is_word
from metaknap.formats.tables.cells.grid import Grid, check_extent
from metaknap.instance.size_limits import check_size

SIGNATURE = re.compile(r'\s*(\[\s*[\[{\]]|\[[\s\d.,]+\]\s*(?:$|\[)|\{\s*["}])')
MAX_DEPTH = 64

_MORE = re.compile(r"\S")
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')


def read_grids(text: str, options: Options) -> list[Grid]:
    """One grid, or one for each problem in a list of them."""
    document = _parse(text)
    if isinstance(document, list) and document and all(map(_is_problem, document)):
        return [_grid_of(problem, options) for problem in document]
    return [_grid_of(document, options)]


def _is_problem(entry: Any) -> bool:
    has_limit = isinstance(entry, dict) and any(map(vocabulary.is_limit_label, entry))
    return has_limit and any(
        isinstance(value, list) and (vocabulary.role(key) == "profit" or _is_nested(value))
        for key, value in entry.items()
    )


def _is_nested(values: Any) -> bool:
    return bool(values) and all(isinstance(value, list | dict) for value in values)


def _grid_of(document: Any, options: Options) -> Grid:
    if isinstance(document, list):
        return _grid([], *_from_entries(document))
    if not isinstance(document, dict):
        raise InputError("the JSON must be a list of objects, or an object of lists")
    if {"columns", "data"} <= document.keys() and _is_nested(document["data"]):  # pandas' "split"
        return _grid([], list(map(str, document["columns"])), _from_entries(document["data"])[1])
    limits = {
        key: value
        for key, value in document.items()
        if vocabulary.is_limit_label(key) or not isinstance(value, list | dict)
    }
    parts = {key: value for key, value in document.items() if key not in {*limits, "schema"}}
    header, rows = _items(parts, options)
    titles = [row for key, limit in limits.items() for row in _limit_rows(key, limit, header)]
    return _grid(titles, header, rows)


def _items(parts: dict[str, Any], options: Options) -> tuple[list[str], list[Row]]:
    mappings = {key: value for key, value in parts.items() if isinstance(value, dict)}
    tables = {
        key: value if isinstance(value, list) else _named(value)
        for key, value in parts.items()
        if _is_nested(value.values() if isinstance(value, dict) else value)
        and vocabulary.role(key) not in ("weight", "profit")
    }
    if len(tables) > 1:
        first, second, *_ = map(quoted, tables)
        raise InputError(f"both {first} and {second} could be the items")
    if tables and header_score(list(parts.keys() - tables), options) < 2:
        return _from_entries(*tables.values())
    if not mappings or len(mappings) < len(parts):
        return _from_lists({key: value for key, value in parts.items() if key not in mappings})
    inner = list(dict.fromkeys(key for mapping in mappings.values() for key in mapping))
    if header_score(inner, options) > header_score(list(mappings), options):
        return _from_entries(_named(mappings))
    # pandas' default: each column maps the index to its values.
    check_extent(len(inner), len(inner) * len(mappings))
    columns = {key: [mapping.get(label) for label in inner] for key, mapping in mappings.items()}
    return _from_lists(columns if all(map(str.isdigit, inner)) else {"index": inner, **columns})


def _named(entries: dict[str, Any]) -> list[Any]:
    return [{"name": k, **v} if isinstance(v, dict) else [*v, k] for k, v in entries.items()]


def _parse(text: str) -> Any:
    marks = np.frombuffer(_STRING.sub("", text).encode("ascii", "ignore"), np.uint8)
    check_extent(0, int((marks == ord(",")).sum()))
    n_objects = int((marks == ord("{")).sum())
    is_json_lines = "\n{" in text[:100_000]
    check_size(n_objects if is_json_lines else n_objects - MAX_DEPTH)  # Some enclose the items.
    brackets = marks[np.isin(marks, list(b"[]{}"))]
    depths = np.where(np.isin(brackets, list(b"[{")), 1, -1).cumsum()
    if depths.max(initial=0) > MAX_DEPTH:
        raise InputError(f"the JSON is nested deeper than the limit of {MAX_DEPTH}")
    decoder = json.JSONDecoder(parse_float=Decimal, parse_constant=str, object_pairs_hook=_object)
    documents = []
    position = 0
    try:
        while start := _MORE.search(text, position):  # JSON Lines has one for each item.
            document, position = decoder.raw_decode(text, start.start())
            documents.append(document)
        is_one_line = isinstance(documents[0], dict) and not any(
            isinstance(value, list | dict) for value in documents[0].values()
        )
        return documents if len(documents) > 1 or is_one_line else documents[0]
    except json.JSONDecodeError as error:
        cut = "; is it truncated?" if error.pos >= len(text.rstrip()) else ""
        raise InputError(f"line {error.lineno}: it is not valid JSON ({error.msg}){cut}") from None
    except InputError:
        raise
    except (ValueError, InvalidOperation):
        raise InputError("the JSON holds a number that is too long") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        seen = set()
        for key, _ in pairs:
            if key in seen:
                raise InputError(f"an object has the key {quoted(key)} twice")
            seen.add(key)
    return members


def _cell(value: Any) -> Any:
    if type(value) in (str, int, Decimal):
        return value
    return "" if value is None else json.dumps(value, default=float, ensure_ascii=False)


def _from_entries(objects: list[Any]) -> tuple[list[str], list[Row]]:
    if all(isinstance(entry, list) for entry in objects):  # Such as pairs, perhaps under a header.
        rows: list[Row] = [tuple(map(_cell, entry)) for entry in objects]
        has_header = bool(rows) and all(map(is_word, rows[0]))
        return (list(rows[0]), rows[1:]) if has_header else ([], rows)
    if not any(isinstance(entry, list | dict) for entry in objects):
        return [], [(_cell(entry),) for entry in objects]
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


def _limit_rows(key: str, limit: Any, header: list[str]) -> list[Row]:
    """A title row for each limit. A list has one for each weight column."""
    if isinstance(limit, list):
        weights = [heading for heading in header if vocabulary.role(heading) == "weight"]
        if len(limit) != 1 and len(limit) != len(weights):
            raise InputError(f"there are {len(limit)} capacities for {len(weights)} weights")
        limit = limit[0] if len(limit) == 1 else dict(zip(weights, limit, strict=True))
    if isinstance(limit, dict):
        return [(f"{key} {name}", _cell(value)) for name, value in limit.items()]
    return [(key, _cell(limit))]


def _grid(titles: list[Row], header: list[str], rows: list[Row]) -> Grid:
    if not rows:
        raise InputError("it has no items")
    numbers = range(-len(titles), len(rows) + 1)
    return Grid("json", [*titles, header, *rows], header=len(titles), numbers=numbers, noun="entry")
