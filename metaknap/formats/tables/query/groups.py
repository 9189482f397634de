"""The groups that a `per` makes."""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from metaknap.errors import quoted
from metaknap.formats.syntax.language import Phrase
from metaknap.formats.syntax.matching import key_of, members, spelling_key
from metaknap.formats.tables.detect.columns import Layout
from metaknap.formats.tables.query.item_table import ItemTable
from metaknap.formats.tables.values.dates import is_date
from metaknap.formats.tables.values.numerals import is_numeric
from metaknap.instance.size_limits import check_requirements
from metaknap.kernels.numeric.arrays import Ints


class Grouping(NamedTuple):
    column: int
    has_lists: bool  # Whether a cell puts its item in several groups.


class Group(NamedTuple):
    name: str
    places: list[int]


def groupings(layout: Layout, per: Phrase) -> list[Grouping]:
    """`each` holds for all the columns after it."""
    found = []
    has_lists = False
    rest = Phrase(per[1:]) if per[0].key == "each" else per
    is_one = any(layout.find(str(words)) is not None for words in (per, rest))
    for part in [per] if is_one else per.parts() or [per]:
        if part[0].key == "each" and len(part) > 1 and layout.find(str(part)) is None:
            part = Phrase(part[1:])
            has_lists = True
        found.append(Grouping(layout.locate(str(part)), has_lists))
    return found


def groups(table: ItemTable, by: Sequence[Grouping], among: Ints) -> list[Group]:
    """The places in `among` of the items of each value. A blank cell is in no group."""
    found: dict[tuple[str, ...], Group] = {}
    spellings: list[dict[str, str]] = [{} for _ in by]
    keys = [_keys(table, each, among, seen) for each, seen in zip(by, spellings, strict=True)]
    entries = 0
    for place, keys_of_item in enumerate(zip(*keys, strict=True)):
        for key in itertools.product(*keys_of_item):
            if key not in found:
                values = [seen[part] for seen, part in zip(spellings, key, strict=True)]
                found[key] = Group(_name(values), [])
                check_requirements(len(found), entries)
            found[key].places.append(place)
            entries += 1
    for each, seen in zip(by, spellings, strict=True):
        _note_slips(table, each, [*seen.values()])
    return [*found.values()]


def _keys(
    table: ItemTable, by: Grouping, among: Ints, spellings: dict[str, str]
) -> list[list[str]]:
    """The keys of each item's groups. `spellings` gets the way that each is first written."""
    values = table.values(by.column)
    codes = values.codes[among].tolist()
    keys_of_code = {}
    for code in dict.fromkeys(codes):
        cell = values.distinct[code]
        listed = {key_of(text): text for text in (members(cell) if by.has_lists else [cell])}
        keys_of_code[code] = [key for key in listed if key]
        for key in keys_of_code[code]:
            spellings.setdefault(key, listed[key])
    return [keys_of_code[code] for code in codes]


def _name(values: list[str]) -> str:
    if len(values) == 1:
        return values[0]
    return ", ".join(f'"{value}"' if "," in value else value for value in values)


def note_spellings(table: ItemTable, column: int, values: list[str]) -> None:
    title = table.layout.title(column)
    spelled = [*map(spelling_key, values)]
    for twice in [key for key, count in Counter(spelled).items() if count > 1][:3]:
        first, second, *_ = (v for v, key in zip(values, spelled, strict=True) if key == twice)
        table.notes.append(f"In {title}, {quoted(first)} and {quoted(second)} count as two.")


def _note_slips(table: ItemTable, by: Grouping, values: list[str]) -> None:
    title = table.layout.title(by.column)
    note_spellings(table, by.column, values)
    lists = (v for v in values if len(members(v)) > 1 and not is_date(v) and not is_numeric(v))
    example = next(lists, None)
    if example:
        table.notes.append(
            f"In {title}, {quoted(example)} is one group; if it is a list, write per each."
        )
