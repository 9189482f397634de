"""What a user can say about a file, and what a reader says back."""

import functools
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import attrs
import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.formats.syntax import language
from metaknap.formats.syntax.bin_templates import BinRow
from metaknap.formats.syntax.bins import StatedBins, parse_bins
from metaknap.formats.syntax.formulas import Definition, Name, names_in, parse_definition
from metaknap.formats.syntax.matching import headings_named, key_of
from metaknap.instance.amounts import EXACT, Amounts
from metaknap.instance.instance import Instance

Column = str | int
Row = Sequence[Any]

DISTINCT = re.compile(r"\s*distinct\s+(\S.*)", re.IGNORECASE | re.DOTALL)
_CENTS = re.compile(r"\d[.,]\d\d\W*$")
_SAMPLE = 200
_MAX_PER_BIN = re.compile(r"\s*max\s+(\S.*?)\s+per\s+bin\s*", re.IGNORECASE | re.DOTALL)


class Shown(str):
    """A workbook's date or percentage: text to every reader, and its own type when written back."""

    value: Any
    number_format: str

    @classmethod
    def of(cls, text: str, value: Any, number_format: str) -> "Shown":
        shown = cls(text)
        shown.value = value
        shown.number_format = number_format
        return shown


class Caution(str):
    """A note on something that was left out, though it could have mattered. `read` warns of it."""


class CapacityNote(str):
    """A note on where a capacity is from, which holds for only one instance of a file."""


def _several(value: Any) -> tuple[Any, ...]:
    if value is None:
        return ()
    is_list = isinstance(value, Iterable) and not isinstance(value, str)
    return tuple(value) if is_list else (value,)


def _files_or_texts(value: Any) -> tuple[Any, ...]:
    """A mapping, a data frame or an open file is one, though it can be iterated."""
    if value is None:
        return ()
    return tuple(value) if isinstance(value, list | tuple) else (value,)


def _bins(value: Any) -> tuple[Any, ...]:
    return (value,) if isinstance(value, Mapping) else _several(value)


def _spans(value: str | int | range | tuple[range, ...] | None) -> tuple[range, ...]:
    if value is None:
        return ()
    if isinstance(value, tuple):
        return value
    if isinstance(value, range):
        return (value,)
    spans = []
    for part in str(value).split(","):
        ends = re.fullmatch(r" *(\d{1,9}) *(?:- *(\d{1,9}) *)?", part)
        span = range(int(ends[1]), int(ends[2] or ends[1]) + 1) if ends else range(0)
        if not span:
            raise InputError(f"the rows are given as in 2-7,10, not as {quoted(value)}")
        spans.append(span)
    return tuple(sorted(spans, key=lambda span: span.start))


@attrs.frozen(kw_only=True)
class Options:
    """The arguments of `metaknap.read`, where they are described."""

    capacity: Any = None
    format: str | None = None
    encoding: str | None = None
    sheet: Column | None = None
    profit_column: Column | None = None
    weight_column: tuple[Column, ...] = attrs.field(default=(), converter=_several)
    name_column: Column | None = None
    label_column: Column | None = None
    profit_percent: bool | None = None
    skip_invalid: bool = False
    decimal: str | None = None
    totals_row: bool | None = None
    rows: tuple[range, ...] = attrs.field(default=(), converter=_spans)
    maximize: tuple[Column, ...] = attrs.field(default=(), converter=_several)
    minimize: tuple[Column, ...] = attrs.field(default=(), converter=_several)
    require: tuple[str, ...] = attrs.field(default=(), converter=_several)
    include: tuple[str, ...] = attrs.field(default=(), converter=_several)
    exclude: tuple[str, ...] = attrs.field(default=(), converter=_several)
    quantity: Any = None
    quantity_column: Column | None = None
    needs_column: Column | None = None
    conflicts_column: Column | None = None
    bins: tuple[Any, ...] = attrs.field(default=(), converter=_bins)
    bins_from: Any = attrs.field(default=None, eq=lambda table: table is None)
    precedence: str | None = None
    slots: str | None = None
    slot_column: Column | None = None
    columns: tuple[str, ...] = attrs.field(default=(), converter=_several)
    step: Any = None
    where: tuple[str, ...] = attrs.field(default=(), converter=_several)
    given: tuple[str, ...] = attrs.field(default=(), converter=_several)
    day_first: bool | None = None
    bonus: tuple[Any, ...] = attrs.field(default=(), converter=_files_or_texts)
    shared: tuple[Any, ...] = attrs.field(default=(), converter=_files_or_texts)
    # What was typed, once `parsed` has read it.
    stated_bins: StatedBins = attrs.field(default=StatedBins(), eq=False)
    bin_rows: Sequence[BinRow] = attrs.field(default=(), eq=False)
    is_min_max: bool = False  # Whether the objective is the largest total in any bin.
    definitions: Sequence[Definition] = attrs.field(default=(), eq=False)
    requirements: Sequence[language.Typed[language.Parse]] = attrs.field(default=(), eq=False)
    filters: Sequence[language.Condition] = attrs.field(default=(), eq=False)

    def __attrs_post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be '.' or ',', not {self.decimal!r}")
        if self.profit_column is not None and (self.maximize or self.minimize):
            raise InputError("give --profit-column, or else --maximize and --minimize")
        if any(isinstance(each, bool) for each in self.maximize + self.minimize):
            raise InputError("minimize and maximize take the name of a column")
        if self.quantity is not None and self.quantity_column is not None:
            raise InputError("give --quantity or --quantity-column, and not both")
        if self.slot_column is not None and self.slots is None:
            raise InputError("--slot-column has no meaning without --slots")
        if self.precedence not in (None, "strict", "weak"):
            raise InputError(f"the precedence is strict or weak, not {quoted(self.precedence)}")
        if self.precedence and (not self.bins or self.slots is not None):
            raise InputError("--precedence needs a --bin for each period, and no --slots")
        if self.stated_bins.width and not isinstance(self.capacity, Mapping | None):
            raise InputError("beside --bin, write a limit on all bins as --capacity COLUMN=C")
        if self.stated_bins.columns and self.weight_column:
            raise InputError("--bin names its columns, so leave out --weight-column")

    def parsed(self, bin_rows: Sequence[BinRow] = ()) -> "Options":
        sources = ((str(text), f"--where {str(text)[:200]!r}") for text in self.where)
        formulas = ((str(text), f"--column {str(text)[:200]!r}") for text in self.columns)
        return attrs.evolve(
            self,
            requirements=language.parse_requirements(self.require),
            filters=[language.parse_filter(*each) for each in sources],
            definitions=[parse_definition(*each) for each in formulas],
            stated_bins=parse_bins(self.bins, self.slots, rows=bin_rows),
            bin_rows=bin_rows,
        )

    def for_header(self, header: Sequence[str]) -> "Options":
        """Where a table's own headings look like words of ours, they keep their meaning."""

        def is_heading(text: str) -> bool:
            return bool(headings_named(text, header))

        requirements = [_as_named(typed, is_heading) for typed in self.requirements]
        bins = parse_bins(self.bins, self.slots, is_heading, self.bin_rows)
        options = attrs.evolve(self, stated_bins=bins, requirements=requirements)
        return options._with_min_max([*header, *(each.name for each in self.definitions)])

    def _with_min_max(self, headings: Sequence[str]) -> "Options":
        """`max Seconds per bin` becomes the objective `Seconds`, in the fullest bin."""
        for objective in map(str, self.maximize + self.minimize):
            column = _max_per_bin_of(objective)
            if column is None or headings_named(objective, headings):
                continue
            if objective in self.maximize:
                raise InputError(f"{quoted(objective)} can only be minimised; pass --minimize")
            if not self.stated_bins or len(self.objectives) > 1:
                raise InputError(
                    f"--minimize {quoted(objective)} needs --bin, and is the only objective"
                )
            return attrs.evolve(self, minimize=(column,), is_min_max=True)
        return self

    @property
    def has_bin_capacities(self) -> bool:
        """If so, they name the weights, and any other capacity is a limit on all bins together."""
        return bool(self.stated_bins.width)

    @property
    def objectives(self) -> list[tuple[Column | None, bool]]:
        """Each named column, or None for the count, and whether it is minimised."""
        if self.profit_column is not None:
            return [(self.profit_column, False)]
        maximised = [(_unless_count(column), False) for column in self.maximize]
        minimised = [(_unless_count(column), True) for column in self.minimize]
        return maximised + minimised

    @property
    def counts_items(self) -> bool:
        return bool(self.objectives) and self.objective is None

    @property
    def may_have_no_numbers(self) -> bool:
        objective = _max_per_bin_of(str(self.objective)) or str(self.objective)
        counts_items = self.counts_items or _unless_count(objective) is None
        return counts_items or bool(self.shared or DISTINCT.fullmatch(objective))

    @property
    def objective(self) -> Column | None:
        """The column that is named as the profit or the cost. Of several, the first."""
        return self.objectives[0][0] if self.objectives else None

    @property
    def has_requirements(self) -> bool:
        """Whether it makes sense without a capacity."""
        columns = self.needs_column, self.conflicts_column
        listed = self.require, self.include, self.exclude, self.objectives[1:], self.stated_bins
        return any(listed) or columns != (None, None)

    @property
    def weight_columns(self) -> tuple[Column, ...]:
        """The weight columns named outright, or else by the bins or the keys of the capacity."""
        if self.weight_column:
            return self.weight_column
        if self.has_bin_capacities:
            return self.stated_bins.columns
        return tuple(self.capacity) if isinstance(self.capacity, Mapping) else ()

    @functools.cached_property
    def limited_totals(self) -> list[language.Total]:
        """The likeliest parse of each requirement that sets a number on a total."""
        likeliest = (each.parses[0] for each in self.requirements)
        return [each for each in likeliest if isinstance(each, language.Total) and each.limits]

    @functools.cached_property
    def text_columns(self) -> list[str]:
        """The headings of those that are said to hold names, groups or values to count."""
        counted = filter(None, (DISTINCT.fullmatch(str(name)) for name in self.named_columns))
        names = [re.sub(r"(?i)^whole\s+", "", match[1]).strip("\"'") for match in counted]
        tests = [test for typed in self.filters for test in typed.parses[0]]
        for total in self.limited_totals:
            names += (re.sub(r"(?i)^each\s+", "", str(part)) for part in total.per.parts())
            tests += total.where
        names += (str(test.column) for test in tests)
        names += (each.partition("=")[0].strip() for each in self.shared if isinstance(each, str))
        of_text = self.name_column, self.needs_column, self.conflicts_column, self.slot_column
        names += (str(column) for column in of_text if column is not None)
        not_in_file = {"bin", *(key_of(definition.name) for definition in self.definitions)}
        return [name for name in names if not name.isdigit() and key_of(name) not in not_in_file]

    @functools.cached_property
    def named_columns(self) -> list[Column]:
        """Those that are said to hold amounts."""
        named = [column for column, _ in self.objectives if column is not None]
        named += [inner for column in named if (inner := _max_per_bin_of(str(column)))]
        named += self.weight_columns
        named += [str(total.subject) for total in self.limited_totals if not total.is_count]
        for definition in self.definitions:
            named += [each.text for each in names_in(definition.formula) if isinstance(each, Name)]
        return list(dict.fromkeys(named))


def _unless_count(column: Column) -> Column | None:
    return None if str(column).strip().lower() == "count" else column


def _max_per_bin_of(objective: str) -> str | None:
    """The column in `max COLUMN per bin`."""
    match = _MAX_PER_BIN.fullmatch(objective)
    return match[1].strip("\"'") if match else None


def _as_named(
    typed: language.Typed[language.Parse], is_heading: Callable[[str], bool]
) -> language.Typed[language.Parse]:
    """`Average cost <= 5` is about the total of such a column, if there is one."""
    totals = [each for each in typed.parses if isinstance(each, language.Total)]
    if not any(each.ratio for each in totals):
        return typed
    as_columns = [each for each in totals if _has_ratio_word(each)]
    is_a_column = any(is_heading(str(each.subject)) for each in as_columns)
    ruled_out = [each for each in totals if each.ratio] if is_a_column else as_columns
    return typed._replace(parses=[each for each in typed.parses if each not in ruled_out])


def _has_ratio_word(total: language.Total) -> bool:
    return not total.ratio and total.subject[0].key in ("average", "share")


def amount_at(amounts: Amounts | list[Decimal], item: int) -> Decimal:
    number = amounts.total(np.array([item])) if isinstance(amounts, Amounts) else amounts[item]
    return Decimal(f"{number.normalize(EXACT):f}")


@attrs.frozen
class Origin:
    """The user's own rows, so that the chosen ones can be handed back."""

    header: list[str]
    rows: Sequence[Row]
    indices: Sequence[int]  # Each item's place in `rows`.
    number_of: Callable[[int], int]  # What its owner would call the row at a place.
    numbers: dict[int, Amounts | list[Decimal]]  # The values read from each column that was used.
    delimiter: str = ","
    names: Sequence[int] = ()  # The columns that the names are from.
    label: int | None = None  # The column that is shown beside them.
    money: frozenset[int] = frozenset()  # The columns of money that have fractions.
    quantity: int | None = None  # The column of the most copies.
    amounts: Sequence[int] = ()  # Those of the objectives and the weights.
    limited: Mapping[int, str] = attrs.field(factory=dict)  # Those that only a requirement limits.
    computed: Mapping[int, str] = attrs.field(factory=dict)  # Those from formulas.
    of_elements: Mapping[str, Amounts] = attrs.field(factory=dict)  # What they add to requirements.
    per_bin: frozenset[str] = frozenset()  # Those of them that are limited in each bin.
    # For each column that some bin changes, the items' values in each type of bin.
    in_bins: Mapping[str, list[Mapping[int, Decimal]]] = attrs.field(factory=dict)
    bin_conditions: Sequence[str] = ()  # For each type of bin, which rows it takes.

    def number_at(self, column: int, item: int) -> Decimal:
        return amount_at(self.numbers[column], item)

    def heading(self, column: int) -> str:
        if column in self.computed:
            return self.computed[column]
        written = self.header[column] if column < len(self.header) else ""
        return written or f"column {column + 1}"

    def text_at(self, column: int, item: int) -> str:
        """As it is written in the file."""
        row = self.rows[self.indices[item]]
        value = row[column] if column < len(row) else ""
        return f"{value:f}" if isinstance(value, Decimal) else str(value).strip()

    def has_cents(self, column: int) -> bool:
        """Whether it is money, or its first cells are written with two decimal places."""
        cells = [self.text_at(column, item) for item in range(min(len(self.indices), _SAMPLE))]
        numbers = self.numbers.get(column)
        is_exact_in_cents = isinstance(numbers, Amounts) and numbers.places <= 2
        return is_exact_in_cents and (column in self.money or any(map(_CENTS.search, cells)))

    def row_number(self, item: int) -> int:
        return self.number_of(self.indices[item])


@attrs.frozen
class Reading:
    """A file's instances, and in `notes` each choice that the reader made."""

    format: str
    instances: list[Instance]
    notes: list[str] = attrs.field(factory=list)
    origins: list[Origin] = attrs.field(factory=list)  # One for each instance, if from a table.

    def origin(self, number: int) -> Origin | None:
        return self.origins[number - 1] if self.origins else None
