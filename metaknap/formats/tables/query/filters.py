"""The rows that a `where` matches."""

import math
import operator
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from metaknap.errors import InputError, quoted, suggestion
from metaknap.formats.options import Caution
from metaknap.formats.syntax.language import Filter, Phrase
from metaknap.formats.syntax.matching import key_of, members
from metaknap.formats.tables.query.item_table import ItemTable
from metaknap.formats.tables.query.typed import typed_amount
from metaknap.formats.tables.query.value_index import Values
from metaknap.formats.tables.values import dates, fractional
from metaknap.formats.tables.values.numerals import is_numeric, is_year
from metaknap.instance.amounts import Amounts
from metaknap.kernels.numeric.arrays import Flags, Ints

COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_OR_HINT = "list values between commas; for two conditions, test a --column made with if(… or …)"
_ORDER_HINT = "pass --day-first or --month-first"


def matching(table: ItemTable, filters: Iterable[Filter]) -> Ints:
    among = table.everything
    for test in filters:
        among = _passing(table, test, among)
    return among


def _passing(table: ItemTable, test: Filter, among: Ints) -> Ints:
    columns = table.layout.locate_all(str(test.column)) if test.operator == "has" else []
    if len(columns) > 1:
        return _listing_in_any(table, columns, test.values, among)
    column = table.layout.locate(str(test.column))
    values = table.values(column)
    if test.operator in COMPARISONS:
        filled = among[~np.isin(values.codes[among], values.index.by_key.get("", ()))]
        if len(filled) < len(among):
            table.notes.append(f"Where {table.layout.title(column)} is blank, no < or > matches.")
        return filled[_compare(table, column, test, filled)] if len(filled) else filled
    if values.names_each_group_once:
        title = table.layout.title(column)
        table.notes.append(Caution(f"In {title}, a blank cell does not repeat the one above."))
    # One value may hold a comma, as "Nov 15, 2026" does.
    is_one = key_of(test.values) in values.index.by_key or dates.is_date(str(test.values))
    listed = [test.values] if is_one else test.values.parts()
    if not listed:
        raise InputError(f"no value follows {test.operator}")
    codes = [code for value in listed for code in _codes_for(table, column, test.operator, value)]
    if among is table.everything and test.operator != "!=":
        return values.items_with(codes)
    return among[np.isin(values.codes[among], codes, invert=test.operator == "!=")]


def _listing_in_any(table: ItemTable, columns: list[int], wanted: Phrase, among: Ints) -> Ints:
    found = among[:0]
    for value in wanted.parts():
        text = str(value)
        items = [each.items_with(each.listing(text)) for each in map(table.values, columns)]
        if not any(map(len, items)) and not value.is_a_cell:
            raise InputError(f"no row has {quoted(text)} in {table.layout.title(columns[0])}")
        found = np.union1d(found, np.concatenate(items))
    return np.intersect1d(among, found)


def _codes_for(table: ItemTable, column: int, sign: str, value: Phrase) -> list[int]:
    """A typed value that no row has is a mistake, unless it left with the rows that had it."""
    values = table.values(column)
    text = str(value)
    title = table.layout.title(column)
    found = _find(table, column, sign, value)
    others = (rows for rows in (table.unwanted, table.done) if rows)
    is_unknown = not found and not any(_find(rows, column, sign, value) for rows in others)
    if is_unknown and not value.is_a_cell:
        known = [part for each in values.distinct[:20_000] for part in _parts(each, sign)]
        hint = _OR_HINT if " or " in text.lower() else suggestion(text, known)
        raise InputError(f"no row has {quoted(text)} in {title}; {hint}")
    if sign == "contains" and (word := values.only_inside_a_word(text, found)):
        table.notes.append(
            f"In {title}, {quoted(text)} is found inside {quoted(word)}; "
            "has, in place of contains, matches whole values."
        )
    if sign in ("=", "!=") and (missed := _near_miss(values, text, found)):
        advice = "; has finds it in a list" if len(members(missed)) > 1 else ""
        note = f"In {title}, {quoted(missed)} is not {quoted(text)}{advice}."
        table.notes.append(Caution(note) if is_unknown else note)
    return found


def _parts(cell: str, sign: str) -> list[str]:
    return members(cell) if sign == "has" or not cell else [cell]


def _near_miss(values: Values, text: str, found: list[int]) -> str | None:
    missed = {*values.alike(text), *values.listing(text)}.difference(found)
    return values.distinct[min(missed)] if missed else None


def _find(table: ItemTable, column: int, sign: str, value: Phrase) -> list[int]:
    values = table.values(column)
    text = str(value)
    if sign == "contains":
        return values.containing(text)
    if sign == "has":
        return values.listing(text)
    if value.is_quoted:
        return values.index.matching(text)
    found = values.equal_to(text)
    if (dates.is_date(text) and not is_numeric(text)) or (is_year(text) and not found):
        try:
            dated = np.flatnonzero([*map(dates.is_date, values.distinct)])
            same = _compare_dates(table, column, dated, operator.eq, text)
            return sorted({*found, *dated[same].tolist()})
        except InputError:
            if not found:
                raise
    return found


def is_about_dates(table: ItemTable, test: Filter) -> bool:
    """`2026` and `20261115` are numbers, unless the column holds dates that are none."""
    limit = str(test.values)
    if not is_numeric(limit) or limit.count(".") > 1:
        return dates.is_date(limit)
    cells = table.values(table.layout.locate(str(test.column))).distinct[:20]
    has_dates = any(dates.is_date(cell) and not cell.isdigit() for cell in cells)
    return has_dates and (is_year(limit) or dates.is_date(limit))


def _compare(table: ItemTable, column: int, test: Filter, among: Ints) -> Flags:
    compare = COMPARISONS[test.operator]
    limit = str(test.values)
    if is_about_dates(table, test):
        codes, places = np.unique(table.values(column).codes[among], return_inverse=True)
        return _compare_dates(table, column, codes, compare, limit)[places]
    numbers = table.numbers(column, among)
    texts = filter(None, table.values(column).distinct)
    if not numbers.unit.name and all(map(fractional.could_be_a_date, texts)):
        raise InputError(
            f"{table.layout.title(column)} could hold dates or fractions; "
            "write the years, or put a unit in its heading"
        )
    amount = typed_amount(limit, numbers, table.layout.title(column), table.style, table.notes)
    if isinstance(numbers.amounts, Amounts):
        in_units = amount * 10**numbers.places
        whole = math.ceil(in_units) if test.operator in ("<", ">=") else math.floor(in_units)
        return np.asarray(compare(numbers.amounts.units, whole))
    return np.array([compare(value, amount) for value in numbers.decimals()], bool)


def _compare_dates(table: ItemTable, column: int, codes: Ints, compare: Any, limit: str) -> Flags:
    """Whether the day or the month comes first matters only if it changes the outcome."""
    values = table.values(column)
    outcomes = []
    orders, follows_table = _orders(table, column)
    for order in orders:
        limits = _meanings_of_limit(limit, order, follows_table)
        for meant in limits:
            cells = [_date_at(table, column, code, order, len(meant)) for code in codes.tolist()]
            outcomes.append(np.array([compare(cell, meant) for cell in cells], bool))
        if len(limits) > 1 and not np.array_equal(outcomes[-2], outcomes[-1]):
            raise InputError(f"{quoted(limit)} could be two dates; write it as year-month-day")
    differing = np.flatnonzero(outcomes[0] != outcomes[-1])
    if len(differing):
        code = int(codes[differing[0]])
        where = table.where(int(values.items_with([code])[0]), column)
        raise InputError(
            f"{where}: in {quoted(values.distinct[code])}, the day or the month could come first; "
            + _ORDER_HINT
        )
    first = values.distinct[int(codes[0])] if len(codes) else ""
    if len(orders) == 1 and re.fullmatch(r"\d\d[-/]\d\d[-/]\d\d", first):  # The year may be first.
        date = "-".join(f"{part:02}" for part in dates.meanings(first)[orders[0]] or ())
        table.notes.append(f"In {table.layout.title(column)}, {quoted(first)} is read as {date}.")
    return outcomes[0]


def _orders(table: ItemTable, column: int) -> tuple[list[int], bool]:
    """Those that the column may be in, and whether a typed date is in the same one."""
    if table.style.day_first is not None:
        return [dates.DAY_FIRST if table.style.day_first else dates.MONTH_FIRST], True
    texts = {str(value).strip() for value in table.layout.column(column).cells}
    orders = dates.possible_orders(texts)
    if not orders:
        raise InputError(
            f"{table.layout.title(column)} has some dates with the day first, and some with the "
            "month first; correct the file"
        )
    return orders, dates.shows_an_order(texts)


def _meanings_of_limit(limit: str, order: int, follows_table: bool) -> list[dates.Date]:
    if is_year(limit):
        return [(int(limit),)]
    meanings = dates.meanings(limit)
    if follows_table and (meant := meanings[order]):
        return [meant]
    return sorted(set(filter(None, meanings)))


def _date_at(table: ItemTable, column: int, code: int, order: int, parts: int) -> dates.Date:
    """With as many parts as the limit has: any time on the 15th is the 15th."""
    values = table.values(column)
    date = dates.meanings(values.distinct[code])[order]
    if date is None and (date := dates.from_day_number(values.distinct[code])):
        title = table.layout.title(column)
        table.notes.append(f"The numbers in {title} are read as a spreadsheet's days from 1900.")
    if date is None or len(date) < min(parts, 3):
        where = table.where(int(values.items_with([code])[0]), column)
        raise InputError(f"{where} has {quoted(values.distinct[code])}, not a date like that")
    return (*date, 0, 0, 0)[:parts]
