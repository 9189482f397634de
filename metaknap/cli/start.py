"""The `--start` option."""

import json
import os
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from metaknap.cli.render.terminal import note
from metaknap.errors import InputError, quoted, suggestion
from metaknap.formats.options import Origin, Row
from metaknap.formats.reader import read_cells
from metaknap.formats.source import decode, load
from metaknap.formats.syntax.matching import key_of, loose_key
from metaknap.formats.tables.cells.grid import cell, filled
from metaknap.instance.instance import Instance, has_bins_that_differ

Start = list[int] | dict[int, Any] | list[list[int]]
# An item of an earlier choice: its name, the index that it had if that is known, and its copies.
Entry = tuple[str, int | None, Any]

_FILES = (".json", ".csv", ".tsv", ".xlsx")
_MARKING = {"chosen", "selected", "picked", "included", "funded"}
_YES, _NO = {"1", "yes", "y", "true", "x"}, {"0", "no", "n", "false", ""}
_MOST_PARTS = 5
_ADVICE = "--start takes the output of --json or --output, or a list of names or of indices"


def parse_start(text: str, instance: Instance, origin: Origin | None) -> Start:
    """Indices from 0 or names, between commas, or a file that holds an earlier choice."""
    if not (os.path.isfile(os.path.expanduser(text)) or text.endswith(_FILES)):
        names = _Names(instance)
        return _from_words(_without_rows_left_out(text, names, origin), names, instance)
    try:
        return _from_file(text, instance, origin)
    except InputError as error:
        raise InputError(f"{text}: {error}") from None


class _Names:
    def __init__(self, instance: Instance) -> None:
        self._holders: dict[tuple[int, str], list[int]] = defaultdict(list)
        for item, name in enumerate(instance.names or ()):
            for key in self._keys(name):
                self._holders[key].append(item)

    @staticmethod
    def _keys(name: str) -> list[tuple[int, str]]:
        return list(enumerate((name, key_of(name), loose_key(name))))

    def items(self, name: str) -> list[int]:
        """Those whose names come closest."""
        return next((self._holders[key] for key in self._keys(name) if key in self._holders), [])

    def listed_in(self, text: str) -> list[str]:
        """The words between commas. A name that holds commas itself stays whole."""
        parts, words = text.split(","), list[str]()
        while parts:
            counts = range(min(len(parts), _MOST_PARTS), 1, -1)
            count = next((k for k in counts if self.items(",".join(parts[:k]).strip())), 1)
            words.append(",".join(parts[:count]).strip())
            del parts[:count]
        return [word for word in words if word]


def named_items(texts: Sequence[str], instance: Instance) -> list[int]:
    """For `--item`: each is one name, which may hold a comma, or else several between commas."""
    names, items = _Names(instance), []
    for text in texts:
        items += names.items(text.strip()) or _from_words(text, names, instance, "--item")
    return items


def _without_rows_left_out(text: str, names: _Names, origin: Origin | None) -> str:
    """Last month's plan may hold what `--where` or `--given` now leaves out."""
    words = names.listed_in(text)
    unknown = [word for word in words if not word.isdecimal() and not names.items(word)]
    if not (unknown and origin):
        return text
    in_file = {key_of(" ".join(str(cell(row, c)) for c in origin.names)) for row in origin.rows}
    gone = [word for word in unknown if key_of(word) in in_file]
    _mention_the_missing(gone)
    return ",".join(word for word in words if word not in gone)


def _mention_the_missing(names: list[str]) -> None:
    if listed := ", ".join(map(quoted, list(dict.fromkeys(names))[:10])):
        note(f"Left out of the start, since they are no longer items: {listed}.")


def _from_words(text: str, names: _Names, instance: Instance, option: str = "--start") -> list[int]:
    items = list[int]()
    for word in names.listed_in(text):
        is_index = word.isdecimal() and len(word) < 20
        meanings = set(names.items(word))
        if is_index and (int(word) < instance.n_items or not meanings):
            meanings.add(int(word))
        if not meanings:
            hint = suggestion(word, instance.names) if instance.names else "give indices from 0"
            raise InputError(f"{option}: there is no item {quoted(word)}; {hint}")
        if len(meanings) > 1:
            both = " or ".join(map(str, sorted(meanings)[:3]))
            raise InputError(
                f"{option}: {quoted(word)} could be index {both}; give a JSON file that lists "
                'indices, as [1, 2], or names, as ["1", "2"]'
            )
        items += meanings
    return items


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
        rows = [list(saved[0]), *([each.get(key, "") for key in saved[0]] for each in saved)]
        return _by_name(_in_rows(rows, origin), instance)
    if saved and all(isinstance(each, str) for each in saved):
        return _by_name([(name, None, 1) for name in saved], instance)
    return saved


def _from_answer(saved: dict[str, Any], instance: Instance) -> Start:
    items, names, bins = saved.get("items"), saved.get("names"), saved.get("bins")
    if not isinstance(items, list) or not all(isinstance(item, int) for item in items):
        raise InputError(_ADVICE)
    counts = saved.get("counts") or [1] * len(items)
    for key, values in (("counts", counts), ("names", names or items)):
        if not isinstance(values, list) or len(values) != len(items):
            raise InputError(f"its {key} do not go with its items")
    copies = list(zip(items, counts, strict=True))
    if isinstance(bins, list) and all(isinstance(each, list) for each in bins):
        if has_bins_that_differ(instance) and saved.get("fingerprint") == instance.fingerprint:
            return bins
        copies = [(item, 1) for each in bins for item in each]  # First fit then packs them all.
    if not (names and instance.names):
        return _as_start(copies)
    name_of = dict(zip(items, map(str, names), strict=True))
    if not all(isinstance(item, int) and item in name_of for item, _ in copies):
        raise InputError("its bins do not go with its items")
    return _by_name([(name_of[item], item, count) for item, count in copies], instance)


def _in_rows(rows: Sequence[Row], origin: Origin | None) -> list[Entry]:
    """A table as `--output` writes one, or one name in each row."""
    rows = [row for row in rows if filled(row)]
    header = [key_of(value) for value in rows[0]] if rows else []
    wanted = [key_of(cell(origin.header, column)) for column in origin.names] if origin else []
    if not (wanted and set(wanted) <= set(header)):
        if any(len(filled(row)) > 1 for row in rows):
            raise InputError(f"it has no column of the items' names; {_ADVICE}")
        return [(str(filled(row)[0]).strip(), None, 1) for row in rows]

    def added(row: Row, heading: str) -> str:
        is_added = heading in header and origin and heading not in map(key_of, origin.header)
        heading = heading if is_added else f"{heading} chosen"
        return str(cell(row, header.index(heading))) if heading in header else "1"

    entries: list[Entry] = []
    for row in _marked(rows, header, origin):
        name = " ".join(str(cell(row, header.index(each))).strip() for each in wanted).strip()
        choice, copies = added(row, "choice").strip(), added(row, "copies")
        if not choice.isdecimal():
            raise InputError(f"the choice of {quoted(name)} is {quoted(choice)}, not a number")
        if choice == "1":
            entries.append((name, None, _number(copies)))
    return entries


def _marked(rows: Sequence[Row], header: list[str], origin: Origin | None) -> Sequence[Row]:
    """Those under the header that a column such as `Chosen` marks, or without one, all.

    In a file from `--output`, a column that the table itself has is only a copy.
    """
    own = map(key_of, origin.header) if origin and len(rows) <= len(origin.indices) else ()
    heading = min(_MARKING.intersection(header).difference(own), default=None)
    if heading is None:
        return rows[1:]
    marks = [key_of(cell(row, header.index(heading))) for row in rows[1:]]
    if unknown := set(marks) - _YES - _NO:
        raise InputError(f"its column {quoted(heading)} has {quoted(min(unknown))}, not yes or no")
    return [row for row, mark in zip(rows[1:], marks, strict=True) if mark in _YES]


def _number(text: str) -> Any:
    """A step gives decimals, with either mark."""
    if re.fullmatch(r"\d{1,20}[.,]\d{1,6}", text):
        return float(text.replace(",", "."))
    return int(text) if text.isdecimal() else text


def _by_name(entries: list[Entry], instance: Instance) -> Start:
    if not instance.names:
        raise InputError("it has names, and the items have none; choose them with --name-column")
    names, copies, missing = _Names(instance), [], []
    for name, index, count in entries:
        items = names.items(name) or names.items(name.removeprefix("'"))
        if len(items) > 1 and index not in items:
            raise InputError(f"{quoted(name)} is the name of several items; see --name-column")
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
