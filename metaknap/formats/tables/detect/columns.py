"""Which columns hold the profits, the weights and the names."""

import contextlib
import functools
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

from metaknap.errors import InputError, quoted, suggestion
from metaknap.formats.files import FORMULA
from metaknap.formats.options import DISTINCT, Options
from metaknap.formats.syntax.formulas import ColumnRange, Definition, names_in
from metaknap.formats.syntax.matching import headings_named, key_of
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.cells.blocks import Block, is_unit_row
from metaknap.formats.tables.cells.column import Column
from metaknap.formats.tables.cells.grid import (
    Grid,
    cell,
    filled,
    is_empty,
)
from metaknap.formats.tables.values import units
from metaknap.formats.tables.values.numerals import is_amount, is_plain_amount
from metaknap.kernels.numeric.arrays import Ints

_SAMPLE = 50
_FIRST_ADDED = 10**9
# The apostrophe that keeps a spreadsheet from taking a name for a formula.
_GUARD = re.compile(f"^'(?={FORMULA.pattern})")
_ONE_COLUMN_HINT = "; if each line is one amount, give its decimal mark with --decimal"
_WHOLE = re.compile(r"whole\s+(\S.*)", re.IGNORECASE)
_GIVEN_NAME = {"first", "given", "firstname", "forename", "vorname", "prenom"}
_FAMILY_NAME = {"last", "family", "second", "lastname", "surname", "nachname"}


class Layout:
    """A table's columns. The limits decide which of `likely_weights` are the weights.

    Some are `added`: they are in no row of the file. Those that are `computed` have a formula. The
    others are 0 for each item, and only what items share or bins add counts in them: the columns of
    `other_headings` that the table lacks, each `distinct`, and `bins`.
    """

    def __init__(
        self, grid: Grid, block: Block, options: Options, other_headings: Sequence[str] = ()
    ) -> None:
        self.grid = grid
        self.first_row = block.first_row
        self.header_row = block.header
        headings = grid.headings(block.header)
        self.header = headings if any(headings) else []
        rows = grid.rows[block.first_row : block.first_row + 20 * _SAMPLE]
        sample = [row for row in rows if not is_empty(row)][:_SAMPLE]
        self._units = sample[0] if self.header and sample and is_unit_row(sample[0]) else ()
        self._sample = [row for row in sample if any(map(is_amount, row))] or sample
        self.width = max(map(len, [self.header, *self._sample]))

        self._columns: dict[int, Column] = {}
        self._named: dict[str, list[int]] = {}
        self.added: dict[int, str] = {}
        self.distinct: dict[int, int] = {}  # For such a column, the one whose values it counts.
        self.without_lists: set[int] = set()  # By `distinct whole`, each cell is one value.
        self.computed: dict[int, Definition] = {}
        self.ingredients: dict[int, list[int]] = {}  # Of each of those, once it is computed.
        for definition in options.definitions:
            if self.is_heading(definition.name):
                raise InputError(f"{definition.source}: there is a column of that name already")
            self.computed[self._add(definition.name)] = definition
        of_bins = (
            each.name for bin_type in options.stated_bins.types for each in bin_type.own_values
        )
        for heading in (*other_headings, *of_bins):
            self.column_alike(heading)
        self.bins_column = self._for_bins(options)
        self.is_minimised = bool(options.minimize and not options.maximize)
        # The profit is None where the items are only counted.
        self.profit, self.likely_weights = self._amounts(options)
        self.other_profits = [c if c is None else self.locate(c) for c, _ in options.objectives[1:]]
        if len({self.profit, *self.other_profits}) <= len(self.other_profits):
            raise InputError("the same objective is given twice")
        self.summed = self._summed(options)
        self.amount_columns = self._amount_columns(options)
        self.names = self._names(options)

    def _for_bins(self, options: Options) -> int | None:
        """The objective of `--minimize bins`."""
        is_named = any(key_of(column) == "bins" for column, _ in options.objectives)
        if not is_named or self.is_heading("bins"):
            return None
        if not options.stated_bins or len(options.objectives) > 1 or options.maximize:
            raise InputError("--minimize bins needs --bin, and is the only objective")
        return self._add("bins")

    def heading(self, column: int) -> str:
        return self.added.get(column) or str(cell(self.header, column))

    def title(self, column: int) -> str:
        noun = "row" if self.grid.noun == "column" else "column"  # The grid may have been turned.
        heading = self.heading(column)
        return f"{noun} {quoted(heading) if heading else column + 1}"

    def label(self, column: int | None) -> str:
        return "count" if column is None else self.heading(column) or self.title(column)

    def column(self, column: int) -> Column:
        if column not in self._columns:
            zeros = ["0"] * (len(self.grid.rows) - self.first_row) if column in self.added else None
            self._set_cells(column, zeros)
        return self._columns[column]

    def _set_cells(self, column: int, cells: list[Any] | None) -> None:
        number_format = self.grid.number_format(self.first_row, column)
        unit = str(cell(self._units, column)).strip(" ([-])") or number_format.unit
        heading = "" if column in self.distinct else f"{self.heading(column)} ({unit})"
        made = Column(self.grid, self.first_row, column, heading, self.title(column), cells)
        if number_format.divides:  # The heading is then about what is shown.
            made.is_divided = number_format.is_unclear and not made.heading_unit.power
            stored = units.parse(number_format.unit) or units.NO_UNIT
            made.heading_unit = stored if stored.name else made.heading_unit._replace(power=0)
        self._columns[column] = made

    def set_column(self, column: int, known: Column) -> None:
        """For one whose cells need no reading."""
        self._columns[column] = known

    def fill(self, column: int, positions: Ints, values: Sequence[Decimal]) -> None:
        """Give a computed column its values."""
        cells = list(self.column(column).cells)
        for position, value in zip(positions.tolist(), values, strict=True):
            cells[position] = value
        self._set_cells(column, cells)

    def computed_from(self, column: int) -> list[int]:
        """The computed columns whose values depend on this one's, even through others."""
        found = [column]
        for computed, ingredients in self.ingredients.items():
            if set(ingredients) & set(found):
                found.append(computed)
        return found[1:]

    @functools.cached_property
    def in_formulas(self) -> list[int]:
        """The file's columns from which every row's values are computed."""
        found: list[int] = []
        for definition in self.computed.values():
            for each in names_in(definition.formula):
                ends = each if isinstance(each, ColumnRange) else (each, each)
                first, last = (self.find(name.text) for name in ends)
                if first is not None and last is not None and last not in self.added:
                    found += range(first, last + 1)
        return list(dict.fromkeys(found))

    def cells(self, column: int, positions: Ints) -> list[Any]:
        if column in self.added:
            return [self.column(column).cells[position] for position in positions.tolist()]
        return self.grid.column((self.first_row + positions).tolist(), column)

    def column_alike(self, heading: str) -> int:
        """The column that another file's heading means, but for its unit. It may be added."""
        for text in (heading, units.without_unit(heading)):
            if self.is_heading(text):
                return self.locate(text)
        return self._add(heading)

    def _add(self, heading: str) -> int:
        column = _FIRST_ADDED + len(self.added)
        self.added[column] = heading
        self._named.clear()
        return column

    @functools.cached_property
    def numeric(self) -> list[int]:
        """The columns that hold mostly numbers."""
        return [c for c in range(self.width) if self._holds(c) and not self._is_text(c)]

    @functools.cached_property
    def name_cells(self) -> list[str]:
        indices = range(self.first_row, len(self.grid.rows))
        parts = [map(str.strip, map(str, self.grid.column(indices, c))) for c in self.names]
        if len(parts) == 1:
            return list(parts[0])
        return [" ".join(words).strip() for words in zip(*parts, strict=True)]

    def names_at(self, positions: Ints) -> list[str] | None:
        if not self.names:
            return None
        names = self.name_cells
        if len(positions) < len(names):
            names = [names[position] for position in positions.tolist()]
        if self.grid.delimiter and "'" in "".join(names):
            return [_GUARD.sub("", name) for name in names]
        return names

    def with_role(self, role: str) -> list[int]:
        return [column for column, each in enumerate(self._roles) if each == role]

    def find(self, column: str) -> int | None:
        with contextlib.suppress(InputError):
            return self.locate(column)
        return None

    def is_heading(self, text: str) -> bool:
        return bool(self._headings_named(text))

    def _headings_named(self, text: str) -> list[int]:
        if text not in self._named:
            added = [_FIRST_ADDED + p for p in headings_named(text, [*self.added.values()])]
            found = headings_named(text, self.header) or added or self._counting(text)
            self._named[text] = found
        return self._named[text]

    def _counting(self, text: str) -> list[int]:
        asked = DISTINCT.fullmatch(text)
        if not asked:
            return []
        name = asked[1].strip("\"'")
        whole = _WHOLE.fullmatch(asked[1])
        if whole and not self.is_heading(name):
            name = whole[1].strip("\"'")
            self.without_lists.add(self.locate(name))
        counted = self.locate(name)
        if counted not in self.distinct.values():
            self.distinct[self._add(f"distinct {self.heading(counted) or counted + 1}")] = counted
        return [column for column, each in self.distinct.items() if each == counted]

    def locate_all(self, column: str | int) -> list[int]:
        """Some exports spread a list over several columns of one heading."""
        matches = self._headings_named(column) if isinstance(column, str) else []
        is_one_heading = len(set(map(self.heading, matches))) == 1
        return matches if is_one_heading else [self.locate(column)]

    def locate(self, column: str | int) -> int:
        """The column that a user means by a name, or by a position from 1."""
        if isinstance(column, str):
            matches = self._headings_named(column)
            if len(matches) > 1:
                positions = " or ".join(str(match + 1) for match in matches)
                raise InputError(
                    f"several columns are {quoted(column)}; give a position: {positions}"
                )
            if matches:
                return matches[0]
            if not (column.isascii() and column.isdigit()):
                known = [heading for heading in self.header if heading]
                hint = suggestion(column, known) if known else "give a position from 1"
                raise InputError(f"there is no column {quoted(column)}; {hint}")
        if not 1 <= int(column) <= self.width:
            raise InputError(f"there is no column {column}; positions run from 1 to {self.width}")
        return int(column) - 1

    def only(self, columns: list[int], role: str) -> int:
        if len(columns) == 1:
            return columns[0]
        if not columns:
            listed = ", ".join(quoted(heading) for heading in self.header[:12] if heading)
            others = ", --maximize or --minimize" if role == "profit" else ""
            raise InputError(
                f"no column of {listed} looks like the {role}; name it with --{role}-column{others}"
            )
        listed = " and ".join(f"{quoted(self.heading(c))} (column {c + 1})" for c in columns[:6])
        several = ", once for each constraint" if role == "weight" else ""
        raise InputError(f"the {role} could be {listed}; choose with --{role}-column{several}")

    def _holds(self, column: int) -> list[object]:
        return filled([cell(row, column) for row in self._sample])

    def _is_text(self, column: int, is_number: Callable[[Any], bool] = is_amount) -> bool:
        values = self._holds(column)
        return 2 * sum(map(is_number, values)) < len(values)

    @functools.cached_property
    def _roles(self) -> list[str | None]:
        roles = list(map(vocabulary.role, self.header))
        for column, heading in enumerate(self.header):
            if "budget" in vocabulary.words(heading) and self._n_values(column) > 1:
                roles[column] = "weight"  # Each project's own budget.
        return roles

    def _likely(self, role: str, taken: Sequence[int | None]) -> list[int]:
        columns = [column for column in self.with_role(role) if column not in taken]
        added = (c for c in self.added if c not in (*taken, *self.distinct, self.bins_column))
        columns = columns or [c for c in added if vocabulary.role(self.added[c]) == role]
        # "Weight class" holds words, so "Weight" wins.
        return [c for c in columns if any(map(is_plain_amount, self._holds(c)))] or columns

    def _amounts(self, options: Options) -> tuple[int | None, list[int]]:
        profit = None if options.objective is None else self.locate(options.objective)
        weights = list(map(self.locate, options.weight_columns))
        if len(set(weights)) < len(weights):
            raise InputError("the same --weight-column is given twice")
        if options.counts_items:
            return None, weights or self._weights_without_profit()
        if self.bins_column is not None and not weights and options.has_bin_capacities:
            return profit, self._weights_without_profit()
        if options.is_min_max and profit is not None and not weights:
            return profit, self._likely("weight", []) or [profit]
        in_use = [column for column in range(self.width) if self._holds(column)]
        is_alone = len(in_use) == 1 and not self.added
        if is_alone and len(self.numeric) == 1:
            # A list of amounts, to come as near a sum as can be.
            return self.numeric[0], self.numeric
        if not self.header and (profit is None or not (weights or options.has_requirements)):
            raise InputError(
                "it has no header, so say which column is which, counting from 1, "
                "as in --profit-column 1 --weight-column 2"
                + (_ONE_COLUMN_HINT if self.grid.delimiter == "," and self.width == 2 else "")
            )
        booked = [c for c in self.numeric if vocabulary.is_booked(cell(self.header, c))]
        with_roles = (self._likely(role, booked) for role in ("profit", "weight", "price"))
        if len(booked) == 1 and {profit, *weights} <= {None, *booked} and not any(with_roles):
            return booked[0], booked  # A ledger, in which a sum is to be matched.
        named_weights = self._likely("weight", [profit])
        if profit is None:
            # A price is what an item is worth beside a weight, and what it costs beside a profit.
            prices = self._likely("price", weights) if weights or named_weights else []
            likely = self._likely("profit", weights) or prices or self._likely("profit", [])
            profit = self.only(likely, "profit")
        return profit, weights or named_weights or self._likely("price", [profit])

    def _weights_without_profit(self) -> list[int]:
        likely = self._likely("weight", []) or self._likely("price", [])
        if not likely and len(self.numeric) == 1:
            return list(self.numeric)
        return likely

    def _summed(self, options: Options) -> list[int]:
        """The columns that a requirement adds up over all items. Each item needs a number."""
        totals = (total for total in options.limited_totals if not (total.where or total.is_count))
        found = map(self.find, dict.fromkeys(str(total.subject) for total in totals))
        return [column for column in dict.fromkeys(found) if column is not None]

    def _amount_columns(self, options: Options) -> list[int]:
        """The columns whose numbers tell an item from another row. The profit comes first.

        They are those that the problem uses, as far as the user has said what it is.
        """
        used = [column for column in (self.profit, *self.other_profits) if column is not None]
        has_capacity = (
            options.capacity is not None or options.has_bin_capacities or options.weight_columns
        )
        if has_capacity or not options.has_requirements:
            used += self.likely_weights or self.numeric
        in_the_file = [
            c for c in dict.fromkeys(used + self.summed + self.in_formulas) if c not in self.added
        ]
        return in_the_file or [c for c in self.likely_weights if c not in self.added]

    def _nearby(self, texts: list[int]) -> list[int]:
        """A table of text is not named from numbers' labels that stand across an empty column."""
        if self.amount_columns or not self.distinct:
            return texts
        counted = min(self.distinct.values())
        gaps = [c for c in range(counted) if not (self.heading(c) or self._holds(c))]
        if not gaps or not any(column < gaps[-1] for column in self.numeric):
            return texts
        return [column for column in texts if column > gaps[-1]] or texts

    def _names(self, options: Options) -> list[int]:
        if options.name_column is not None:
            return [self.locate(options.name_column)]
        listing = (self.find(str(each).partition("=")[0]) for each in options.shared)
        taken = *self.amount_columns, *self.likely_weights, *self.distinct.values(), *listing
        free = [column for column in range(self.width) if column not in taken]
        texts = [column for column in free if self._is_text(column, is_plain_amount)]
        given = self._headed(texts, _GIVEN_NAME)
        family = self._headed(texts, _FAMILY_NAME)
        if given and family:
            return [given[0], family[0]]

        # Several columns of one heading hold a list, as of labels.
        likely = [c for c in self.with_role("name") if self.header.count(self.header[c]) == 1]
        likely = [column for column in likely if column not in taken]
        named = [column for column in likely if column in texts] or self._nearby(texts) or likely
        # What --where asks about is mostly the same in all the rows that are left.
        asked = {self.find(str(t.column)) for typed in options.filters for t in typed.parses[0]}
        if not set(named) & set(likely):
            named = sorted(named, key=lambda column: column in asked)
        for column in named:
            if "name" in key_of(cell(self.header, column)):
                return [column]
        if named and 2 * self._n_values(named[0]) <= len(
            self._sample
        ):  # It holds groups, or labels.
            unique = [column for column in texts if self._n_values(column) == len(self._sample)]
            named = unique or named
        return named[:1]

    def _headed(self, columns: list[int], words: set[str]) -> list[int]:
        """Those whose headings have one of these words, and no other but `name`."""
        stems = {column: vocabulary.stems(cell(self.header, column)) for column in columns}
        return [c for c in columns if stems[c] & words and stems[c] <= words | {"name"}]

    def _n_values(self, column: int) -> int:
        """How many differ, in the sample."""
        return len(set(map(str, self._holds(column))))
