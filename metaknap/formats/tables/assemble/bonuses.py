"""`--bonus`: what two items add to the objective if both are chosen."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.formats.options import Caution, Options
from metaknap.formats.syntax.language import Bonus, parse_bonus
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.assemble.relations import Named, Relations
from metaknap.formats.tables.assemble.side_table import SideTable
from metaknap.formats.tables.cells.grid import cell
from metaknap.formats.tables.query.item_table import ItemTable
from metaknap.formats.tables.query.typed import typed_amount
from metaknap.formats.tables.values import units
from metaknap.formats.tables.values.numbers import Numbers
from metaknap.formats.tables.values.numerals import is_missing
from metaknap.instance.amounts import Amounts, joined, scale
from metaknap.instance.overlaps import Pairs
from metaknap.instance.size_limits import check_overlaps


class Bonuses(NamedTuple):
    pairs: Pairs | None
    with_given_items: list[tuple[str, int, Amounts]]  # Each one's text, its other item, its amount.


class _Batch(NamedTuple):
    """The bonuses of one text or file."""

    ends: list[tuple[Named, Named]]
    amounts: Amounts
    place: Callable[[int], str]  # Says where one of them is.


def read_bonuses(
    table: ItemTable, relations: Relations, objective: Numbers, title: str, options: Options
) -> Bonuses:
    every = [_stated(each, table, relations, objective, title, options) for each in options.bonus]
    amounts = joined([each.amounts for each in every], "bonuses")
    seen: dict[frozenset[Named], tuple[_Batch, int]] = {}
    firsts = []
    seconds = []
    kept = []
    with_given_items = []
    lost = 0
    for index, (stated, number, first, second) in enumerate(_each(every)):
        if first == second:
            raise InputError(f"{stated.place(number)}: it names {quoted(first.name)} twice")
        earlier, its_number = seen.setdefault(frozenset((first, second)), (stated, number))
        if earlier is not stated or its_number != number:
            raise InputError(
                f"{stated.place(number)}: {quoted(first.name)} with {quoted(second.name)} is given "
                f"twice, first in {earlier.place(its_number)}; a pair counts once, so keep one"
            )
        items = [each.item for each in (first, second) if each.item is not None]
        if len(items) == 2:
            firsts.append(min(items))
            seconds.append(max(items))
            kept.append(index)
        elif items and (first.is_done or second.is_done):
            text = f"{first.name} with {second.name}"
            with_given_items.append((text, items[0], amounts.at(np.array([index]))))
        else:
            lost += 1
    if lost:
        table.notes.append(f"Bonuses between rows that are left out do not count ({lost:,}).")
    if not kept:
        return Bonuses(None, with_given_items)
    order = np.lexsort((seconds, firsts))
    profits = amounts.at(np.array(kept)[order])
    pairs = Pairs(np.array(firsts, np.int64)[order], np.array(seconds, np.int64)[order], profits)
    return Bonuses(pairs, with_given_items)


def _each(every: list[_Batch]) -> Iterator[tuple[_Batch, int, Named, Named]]:
    for stated in every:
        for number, (first, second) in enumerate(stated.ends):
            yield stated, number, first, second


def _stated(
    given: Any,
    table: ItemTable,
    relations: Relations,
    objective: Numbers,
    title: str,
    options: Options,
) -> _Batch:
    if not isinstance(given, str) or given.startswith("@"):
        side = SideTable(given[1:] if isinstance(given, str) else given, options)
        return _from_file(side, table, relations, objective, title)
    typed = parse_bonus(given)

    def interpret(bonus: Bonus) -> _Batch:
        ends = relations.named(str(bonus.first)), relations.named(str(bonus.second))
        amount = typed_amount(str(bonus.amount), objective, title, table.style, table.notes)
        return _Batch([ends], scale([amount], "bonuses", lambda _: "it"), lambda _: typed.source)

    return typed.resolve(interpret)


def _from_file(
    side: SideTable, table: ItemTable, relations: Relations, objective: Numbers, title: str
) -> _Batch:
    check_overlaps(pairs=len(side.positions))
    *name_columns, amount_column = _columns(side, table)
    _check_rows_above(side, table, name_columns, amount_column)
    found: dict[str, Named] = {}
    ends = []
    for number, (first, second) in enumerate(zip(*map(side.texts, name_columns), strict=True)):
        try:
            for name in (first, second):
                if name not in found:
                    found[name] = relations.named(name)
        except InputError as error:
            raise InputError(f"{side.place(number)}: {error}") from None
        ends.append((found[first], found[second]))
    numbers = side.numbers(amount_column, np.arange(len(ends)), table.notes)
    return _Batch(ends, side.in_unit_of(numbers, objective, title), side.place)


def _check_rows_above(
    side: SideTable, table: ItemTable, name_columns: list[int], amount_column: int
) -> None:
    """A pair whose amount is no number must not pass for a header or a title."""
    if table.names is None:
        return
    for number, (place, row) in enumerate(side.rows_above()):
        if not all(table.named(str(cell(row, column)).strip()) for column in name_columns):
            continue
        amount = str(cell(row, amount_column)).strip()
        if _is_an_amount(amount) or table.layout.is_heading(amount):
            continue
        if not amount:
            raise InputError(f"{place}: the amount is empty")
        if number or is_missing(amount):
            raise InputError(f"{place}: the amount is {quoted(amount)}, not a number")
        table.notes.append(Caution(f"{place} is taken for the header, though it names two items."))


def _columns(side: SideTable, table: ItemTable) -> list[int]:
    """The two of names, and then the one of amounts."""
    used = [column for column in range(side.width) if any(side.texts(column))]
    numeric = [column for column in used if side.is_numeric(column)]
    said = [c for c in numeric if table.layout.profit in _columns_named(side, c, table)]
    said = said or [c for c in numeric if _is_an_amount(cell(side.header, c))]
    likely = said or (numeric[-1:] if len(used) == 3 else numeric)
    if len(used) < 3 or len(likely) != 1:
        raise InputError(f"{side.file} needs two columns of names and one of amounts")
    others = [column for column in used if column not in likely]
    texts = [column for column in others if column not in numeric]
    names = (texts if len(texts) > 1 else others)[:2]
    for column in (each for each in numeric if each not in names):
        _check_heading(side, column, table, is_used=column in likely)
    return [*names, likely[0]]


def _columns_named(side: SideTable, column: int, table: ItemTable) -> list[int]:
    """The table's column of amounts that has the same heading, if any has."""
    layout = table.layout
    heading = units.without_unit(cell(side.header, column))
    found = layout.find(heading) if layout.is_heading(heading) else None
    return [each for each in (*layout.numeric, *layout.computed) if each == found]


def _check_heading(side: SideTable, column: int, table: ItemTable, is_used: bool) -> None:
    """What a pair saves in cost must not be taken for a loss of profit, nor be dropped."""
    layout = table.layout
    heading = cell(side.header, column)
    if set(_columns_named(side, column, table)) - {layout.profit}:
        raise InputError(
            f"{side.file}: a bonus adds only to the objective, which is not {quoted(heading)}; "
            "a cost that items share is given with --shared"
        )
    if not is_used:
        table.notes.append(Caution(f"Of {side.file}, {quoted(heading or column + 1)} is not used."))


def _is_an_amount(heading: str) -> bool:
    words = {"bonu", "bonus", "synergy", "penalty", "amount"}
    return bool(vocabulary.stems(heading) & words) or vocabulary.role(heading) == "profit"
