"""Requirements that name items: include, exclude, needs and conflicts with."""

import contextlib
import json
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from metaknap.errors import InputError, quoted, suggestion
from metaknap.formats.options import Options
from metaknap.formats.syntax.language import Phrase, Relation, phrase
from metaknap.formats.syntax.matching import key_of, loose_key
from metaknap.formats.tables.detect.columns import Layout
from metaknap.formats.tables.query.item_table import ItemTable
from metaknap.instance.amounts import Amounts
from metaknap.instance.constraint import Constraint, ConstraintOrigin

_ONE, _ZERO = Decimal(1), Decimal(0)
_NO_ITEMS = {"", "-", "–", "none", "n/a", "[]"}


class Named(NamedTuple):
    """Without an item, it is done already, or else `--where` left it out."""

    name: str
    item: int | None = None
    is_done: bool = False


def given_names(table: ItemTable, options: Options) -> list[str]:
    """Each text is one row's name, which may hold a comma, or else several between commas."""
    names: list[str] = []
    for words in map(phrase, map(str, options.given)):
        names += map(str, [words] if table.named(str(words)) else words.parts())
    for name in names:
        if not table.named(name) and (advice := _in_another_column(table, name, options)):
            raise InputError(f"--given: {quoted(name)} is no item's name; {advice}")
    return names


def _in_another_column(table: ItemTable, name: str, options: Options) -> str:
    """Advice, if the user may be calling the items by a column that is not that of the names."""
    layout = table.layout
    taken = [*layout.amount_columns, *relation_columns(layout, options)]
    for column in (c for c, heading in enumerate(layout.header) if heading and c not in taken):
        values = table.values(column)
        if len(values.distinct) == len(table.items) and values.index.matching(name):
            return f"it is in {layout.title(column)}, which --name-column can choose"
    return ""


class Relations:
    def __init__(self, table: ItemTable, options: Options, given: Sequence[str]) -> None:
        self._table = table
        self._options = options
        self._given = {loose_key(name): name for name in given}
        self._mentioned: set[str] = set()
        self.has_needs = False  # Whether a requirement states one, even one that is met already.

    def of(self, relation: Relation) -> Iterator[Constraint]:
        others = self._listed(relation.others)
        firsts = self._listed(relation.first)
        self.has_needs |= relation.verb.startswith("needs")
        for first in firsts:
            if relation.verb == "needs one of":
                yield from _needs_one(first, others)
                continue
            for other in others:
                yield from _between(first, relation.verb, other)

    def of_options(self) -> list[Constraint]:
        options = self._options
        built: list[Constraint] = []
        for verb, texts in (("include", options.include), ("exclude", options.exclude)):
            try:
                for text in texts:
                    for named in self._listed(phrase(str(text))):
                        built += _settled(verb, named)
            except InputError as error:
                raise InputError(f"--{verb}: {error}") from None
        columns = {"needs": options.needs_column, "conflicts with": options.conflicts_column}
        for verb, column in columns.items():
            if column is not None:
                for each in self._table.layout.locate_all(column):
                    built += self._from_column(verb, each)
        return built

    def idle_names(self) -> list[str]:
        """Those that are given, though they are no row and nothing speaks of them."""
        done = self._table.done
        unmentioned = (name for key, name in self._given.items() if key not in self._mentioned)
        return [name for name in unmentioned if not (done and done.named(name))]

    def _find(self, name: str) -> Named | None:
        table = self._table
        item = table.one_named(name)
        if item is not None:
            return Named((table.names or [])[item], item)
        if loose_key(name) in self._given:
            self._mentioned.add(loose_key(name))
            return Named(name, is_done=True)
        if table.invalid and table.invalid.named(name):
            raise InputError(f"{quoted(name)} is in a row that is invalid; correct the file")
        return Named(name) if table.unwanted and table.unwanted.named(name) else None

    def named(self, name: str, advice: str = "") -> Named:
        named = self._find(name)
        if named:
            return named
        other = _in_another_column(self._table, name, self._options)
        if other:
            raise InputError(f"there is no item {quoted(name)}; {other}")
        hint = suggestion(name, self._table.names or ())
        if " or " in name and all(map(self._table.named, name.split(" or "))):
            hint = "if either will do, write needs one of, with commas between them"
        raise InputError(f"there is no item {quoted(name)}{advice}; {hint}")

    def _listed(self, words: Phrase, advice: str = "") -> list[Named]:
        """One name, which may hold a comma, or else several between commas."""
        named = self._find(str(words))
        if named:
            return [named]
        names = map(str, words.parts() or [words])
        return list(dict.fromkeys(self.named(name, advice) for name in names))

    def _in_cell(self, text: str, advice: str) -> list[Named]:
        if text and (named := self._find(text)):
            return [named]
        if key_of(text) in _NO_ITEMS:
            return []
        names = None
        with contextlib.suppress(ValueError, RecursionError):
            names = json.loads(text)
        if isinstance(names, list):
            return [self.named(str(name), advice) for name in names]
        parts = filter(None, map(str.strip, re.split(r"[;|\n]", text.strip("[]"))))
        return [named for part in parts for named in self._listed(phrase(part), advice)]

    def _from_column(self, verb: str, column: int) -> list[Constraint]:
        built: dict[Any, Constraint] = {}
        advice = " (if it is done already, name it with --given)" if verb == "needs" else ""
        # What is done needs nothing more, but it still rules out others.
        done = None if verb == "needs" else self._table.done
        for rows in filter(None, (self._table, done)):
            for item, text in enumerate(rows.texts(column)):
                try:
                    for other in self._in_cell(text, advice):
                        name = (rows.names or [])[item]
                        first = Named(name, is_done=True) if rows is done else Named(name, item)
                        key = (first, other) if verb == "needs" else frozenset((first, other))
                        for requirement in _between(first, verb, other):
                            built.setdefault(key, requirement)
                except InputError as error:
                    raise InputError(f"{rows.where(item, column)}: {error}") from None
        return list(built.values())


def _settled(verb: str, named: Named) -> Iterator[Constraint]:
    is_wanted = verb == "include"
    if named.item is not None:
        low, high = (_ONE, None) if is_wanted else (None, _ZERO)
        text = f"{verb} {named.name}"
        items = np.array([named.item])
        yield Constraint(text, items, _amounts(1), low, high, ConstraintOrigin.NAMED_ITEMS)
    elif is_wanted != named.is_done:
        why = "is done, by --given" if named.is_done else "is left out by --where"
        raise InputError(f"{quoted(named.name)} {why}")


def _between(first: Named, verb: str, second: Named) -> Iterator[Constraint]:
    text = f"{first.name} {verb} {second.name}"
    items = np.array([each.item for each in (first, second) if each.item is not None])
    if first == second:
        raise InputError(f"{quoted(text)} names one item twice")
    origin = ConstraintOrigin.NEEDS if verb == "needs" else ConstraintOrigin.CONFLICT
    if len(items) == 2 and verb == "needs":
        yield Constraint(text, items, _amounts(1, -1), None, _ZERO, origin, once=True)
    elif len(items) == 2:
        yield Constraint(text, items, _amounts(1, 1), None, _ONE, origin, once=True)
    elif verb == "needs" and first.item is not None and not second.is_done:
        raise InputError(
            f"{quoted(second.name)} is needed, but --where leaves it out; "
            "if it is done already, name it with --given"
        )
    elif verb != "needs" and len(items) and (first.is_done or second.is_done):
        yield Constraint(text, items, _amounts(1), None, _ZERO, origin, once=True)


def _needs_one(first: Named, others: list[Named]) -> Iterator[Constraint]:
    text = f"{first.name} needs one of {', '.join(other.name for other in others)}"
    if first in others:
        raise InputError(f"{quoted(text)} names one item twice")
    if first.item is None or any(other.is_done for other in others):
        return
    items = [other.item for other in others if other.item is not None]
    if not items:
        yield from _between(first, "needs", others[0])  # It says why none will do.
    amounts = _amounts(1, *[-1] * len(items))
    yield Constraint(
        text,
        np.array([first.item, *items]),
        amounts,
        None,
        _ZERO,
        ConstraintOrigin.NEEDS,
        once=True,
    )


def _amounts(*values: int) -> Amounts:
    return Amounts(np.array(values, np.int64), 0)


def relation_columns(layout: Layout, options: Options) -> list[int]:
    """Those that list what an item needs, or conflicts with."""
    stated = options.needs_column, options.conflicts_column
    return [column for each in stated if each is not None for column in layout.locate_all(each)]
