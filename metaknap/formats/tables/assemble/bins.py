"""From the bins that a user typed, and a table, to each bin's own numbers."""

import functools
import math
import re
from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from metaknap.errors import InputError, quoted, suggestion
from metaknap.formats.options import Options
from metaknap.formats.syntax.bin_templates import CellAmount
from metaknap.formats.syntax.bins import StatedBin
from metaknap.formats.syntax.language import Filter, literally
from metaknap.formats.syntax.matching import key_of
from metaknap.formats.tables.query.computing import values_in_a_bin
from metaknap.formats.tables.query.filters import matching
from metaknap.formats.tables.query.item_table import ItemTable
from metaknap.formats.tables.query.typed import typed_amount
from metaknap.formats.tables.values.numbers import Numbers
from metaknap.formats.tables.values.units import NO_UNIT
from metaknap.instance.amounts import Amounts, scale
from metaknap.instance.bins import Bin
from metaknap.kernels.numeric.arrays import Flags, Ints

_MOST_MENTIONED = 3


class TableBins:
    """Which rows each type of bin takes, and the values that columns have in it."""

    def __init__(self, table: ItemTable, options: Options) -> None:
        self._table = table
        self._options = options
        self.types = options.stated_bins.types
        self._takes = [self._taken_by(bin_type) for bin_type in self.types]
        self._own = [self._own_values(*pair) for pair in zip(self.types, self._takes, strict=True)]
        self._usual: dict[int, dict[int, Decimal]] = {}  # Of those of the columns that are used.
        self._cell_notes: set[str] = set()
        self._mention_idle_types()
        self._is_untaken = np.full(len(table.items), bool(self.types))
        for takes in self._takes:
            self._is_untaken &= False if takes is None else ~takes
        if self._is_untaken.any():
            table.notes.append(f"No bin or slot takes {_listed(table, self._is_untaken)}.")

    def _mention_idle_types(self) -> None:
        pairs = zip(self.types, self._takes, strict=True)
        idle = [bin_type for bin_type, takes in pairs if takes is not None and not takes.any()]
        for bin_type in idle[:_MOST_MENTIONED]:
            self._table.notes.append(f"{bin_type.source} takes no row.")
        if len(idle) > _MOST_MENTIONED:
            self._table.notes.append(
                f"Nor do other kinds of bin ({len(idle) - _MOST_MENTIONED:,})."
            )

    def _taken_by(self, bin_type: StatedBin) -> Flags | None:
        table = self._table
        among = self._table.everything
        if bin_type.positions:
            among = self._with_position(bin_type)
        for condition in bin_type.where:
            among = np.intersect1d(among, condition.resolve(functools.partial(matching, table)))
        return np.isin(table.everything, among) if bin_type.positions or bin_type.where else None

    def _with_position(self, bin_type: StatedBin) -> Ints:
        if self._options.slot_column is None:
            raise InputError("name the column that says who fits each slot, with --slot-column")
        found = [self._table.everything[:0]]
        for position in bin_type.positions:
            test = Filter(literally(self._options.slot_column), "has", literally(position))
            try:
                found.append(matching(self._table, [test]))
            except InputError as error:
                raise InputError(f"{bin_type.source}: {error}") from None
        return np.unique(np.concatenate(found))

    def _own_values(
        self, bin_type: StatedBin, takes: Flags | None
    ) -> dict[int, dict[int, Decimal]]:
        """For each column, its value for each item that the bin takes."""
        table = self._table
        own: dict[int, dict[int, Decimal]] = {}
        among = table.everything if takes is None else np.flatnonzero(takes)
        for definition in bin_type.own_values:
            column = table.layout.locate(definition.name)
            if column in own:
                raise InputError(
                    f"{bin_type.source}: it gives {table.layout.title(column)} two values"
                )
            values = values_in_a_bin(table, definition, among, column)
            own[column] = dict(zip(among.tolist(), values, strict=True))
        for column in own:
            for other in (each for each in table.layout.computed_from(column) if each not in own):
                table.notes.append(
                    f"{quoted(table.layout.label(other))} is computed from the table's own "
                    f"{table.layout.title(column)}, in every bin."
                )
        return own

    def changes(self, column: int | None) -> bool:
        return any(column in own for own in self._own)

    def own_values(self) -> dict[str, list[Mapping[int, Decimal]]]:
        """For each column that some type changes: in each type, the values that a total counts."""
        return {
            self._table.layout.label(column): [
                ChainMap(own.get(column, {}), usual) for own in self._own
            ]
            for column, usual in self._usual.items()
        }

    def conditions(self) -> list[str]:
        """For each type, its `where` in words, with any cells of `--bins-from` filled in."""
        texts = []
        for bin_type in self.types:
            tests = [test for condition in bin_type.where for test in condition.parses[0]]
            texts.append(" and ".join(" ".join(map(str, test)) for test in tests))
        return texts

    def by_bin_type(self, column: int | None, among: Ints, usual: Any) -> list[Amounts] | None:
        """A column's amounts in each type of bin, if any has its own."""
        if column is None or not self.changes(column):
            return None
        usual = scale(usual, "amounts", str)
        pairs = list(zip(among.tolist(), usual.decimals(), strict=True))
        self._usual.setdefault(column, {}).update(pairs)
        return [
            scale([own[column].get(item, value) for item, value in pairs], "amounts", str)
            if column in own
            else usual
            for own in self._own
        ]

    def is_meant_by(self, name: object) -> bool:
        """Whether a word is `bin`, and the table has no such column."""
        return (
            bool(self.types) and key_of(name) == "bin" and not self._table.layout.is_heading("bin")
        )

    def passing(self, tests: Sequence[Filter]) -> list[bool]:
        """For each type, whether its bins pass these filters on `bin`."""
        names = []
        first = 1.0  # A single bin with no name goes by its number.
        for bin_type in self.types:
            number = f"{first:.0f}" if bin_type.number == 1 else ""
            names.append(bin_type.name or number)
            first += bin_type.number
        known = [*filter(None, [*names, *self._options.stated_bins.out_of_stock])]
        known_keys = set(map(key_of, known))
        passes = np.ones(len(names), bool)
        for test in tests:
            if test.operator not in ("=", "!="):
                raise InputError("a bin is chosen by its name, with = or !=")
            is_one = key_of(test.values) in known_keys
            wanted = [*map(str, [test.values] if is_one else test.values.parts())]
            for name in wanted:
                if key_of(name) not in known_keys:
                    hint = suggestion(name, known) if known else "name it as in --bin 'Van: 70'"
                    raise InputError(f"no bin is called {quoted(name)}; {hint}")
            is_named = np.isin([*map(key_of, names)], [*map(key_of, wanted)])
            passes &= is_named == (test.operator == "=")
        return [*passes.tolist()]

    def bins(
        self, weights: list[int], numbers: dict[int, Numbers], profits: Any
    ) -> list[Bin] | None:
        """Call it last: by then every `with` must have been of some use."""
        table = self._table
        stated = self._options.stated_bins
        every = self._table.everything
        layout = table.layout
        in_rows = [self.by_bin_type(column, every, numbers[column].amounts) for column in weights]
        own_profits = self.by_bin_type(layout.profit, every, profits)
        if own_profits and (layout.other_profits or self._options.profit_percent):
            other = "several objectives" if layout.other_profits else "--profit-percent"
            raise InputError(f"a bin with its own profits cannot be combined with {other}")
        packs_all = self._options.is_min_max or layout.bins_column is not None
        bins = []
        fits_somewhere = np.zeros(len(every), bool)
        for index, (bin_type, own) in enumerate(zip(self.types, self._own, strict=True)):
            self._check_own_values_are_used(bin_type, own)
            sizes = [
                rows[index] if rows else numbers[column].amounts
                for column, rows in zip(weights, in_rows, strict=True)
            ]
            limits = zip(stated.limits_of(bin_type), weights, strict=True)
            capacities = [self._capacity(limit, c, numbers[c]) for limit, c in limits]
            made = Bin(
                capacities or None,
                name=bin_type.name,
                number=bin_type.number,
                cost=self._cost(bin_type, numbers),
                profits=own_profits[index] if own_profits and layout.profit in own else None,
                weights=sizes if any(column in own for column in weights) else None,
                takes=self._takes[index],
                count=None if bin_type.count is None else self._count(bin_type),
                exactly=bin_type.exactly,
                kerf=self._kerfs(bin_type, weights, numbers),
            )
            bins.append(made)
            if packs_all and bin_type.number:
                fits = _fits(sizes, capacities, len(every))
                takes = self._takes[index]
                fits_somewhere |= fits if takes is None else fits & takes
        is_too_large = ~fits_somewhere & ~self._is_untaken
        if packs_all and is_too_large.any():
            table.notes.append(f"No bin is large enough for {_listed(table, is_too_large)}.")
        return bins or None

    def _check_own_values_are_used(self, bin_type: StatedBin, columns: Iterable[int]) -> None:
        layout = self._table.layout
        for column in sorted(columns):
            if column not in self._usual or column in layout.other_profits:
                title = layout.title(column)
                raise InputError(
                    f"{bin_type.source}: {title} is in no limit, and is not the one objective"
                )

    def _capacity(self, limit: Any, column: int, numbers: Numbers) -> Any:
        if limit is None:
            return math.inf
        table = self._table
        has_decimal_comma = "," in (table.style.given, *table.style.shown)
        if re.fullmatch(r"\d+,\d\d?|\d+(,\d{1,2}){2,}", str(limit)) and not has_decimal_comma:
            raise InputError(f"--bin {limit}: repeat --bin for each bin, or use a decimal point")
        title = table.layout.title(column)
        return numbers.as_limit(self._amount(limit, numbers, title, "a bin's capacity"))

    def _kerfs(self, bin_type: StatedBin, weights: list[int], numbers: dict[int, Numbers]) -> Any:
        """One for each capacity, if it has a kerf."""
        if bin_type.kerf is None:
            return 0
        place = self._options.stated_bins.first_limit_of(bin_type)
        lengths = numbers[weights[place]]
        title = self._table.layout.title(weights[place])
        kerf = self._amount(bin_type.kerf, lengths, title, f"{bin_type.source}: the kerf")
        if kerf < 0:
            raise InputError(f"{bin_type.source}: the kerf is negative")
        kerfs = [Decimal(0)] * len(weights)
        kerfs[place] = lengths.as_limit(kerf, up=True)
        return kerfs

    def _amount(self, value: Any, numbers: Numbers, title: str, what: str) -> Fraction:
        table = self._table
        if not isinstance(value, CellAmount):
            return typed_amount(value, numbers, title, table.style, table.notes, what)
        notes: list[str] = []
        try:
            amount = typed_amount(value, numbers, title, table.style, notes, "the amount")
        except InputError as error:
            raise InputError(f"{value.place}: {error}") from None
        for note in notes:  # One row's note will do for all that differ only in their numbers.
            shape = re.sub(r"[\d.]", "", note)
            if shape not in self._cell_notes:
                self._cell_notes.add(shape)
                table.notes.append(note)
        return amount

    def _cost(self, bin_type: StatedBin, numbers: dict[int, Numbers]) -> Any:
        table = self._table
        profit = table.layout.profit
        counts_bins = profit is not None and profit == table.layout.bins_column
        if bin_type.cost is None:
            if not counts_bins:
                return 0
            if all(other.cost is None for other in self.types):
                return 1
            table.notes.append(f"{bin_type.source} costs nothing, since others say what they cost.")
            return 0
        title = "the objective"
        if profit is None:
            objective = Numbers.of_count()
        elif counts_bins:
            objective = Numbers([], NO_UNIT, set(), is_money=True)
        else:
            objective = numbers[profit]
            title = table.layout.title(profit)
        what = f"{bin_type.source}: the cost"
        return self._amount(bin_type.cost, objective, title, what)

    def _count(self, bin_type: StatedBin) -> int:
        if not re.fullmatch(r"\d{1,12}", str(bin_type.count).strip()):
            raise InputError(
                f"{bin_type.source}: count must be a whole number, not {quoted(bin_type.count)}"
            )
        return int(bin_type.count)


def _fits(sizes: list[Any], capacities: list[Any], n: int) -> Flags:
    fits = np.ones(n, bool)
    for size, capacity in zip(sizes, capacities, strict=True):
        if capacity != math.inf:
            amounts = scale(size, "amounts", str)
            fits &= amounts.rounded_down() <= amounts.floor(capacity)
    return fits


def _listed(table: ItemTable, are_meant: Flags) -> str:
    items = np.flatnonzero(are_meant)
    if not table.names:
        return table.place(items)
    names = [quoted(table.names[item]) for item in items[:3]]
    if len(items) > 3:
        names.append("…")
    return f"{table.place(items)} ({', '.join(names)})"
