"""A column of cells as exact numbers in one unit.

A million cells have only a few *shapes*, such as `9.999,99 €`. Each shape is taken apart once,
and the cells' digits are then read all at once.
"""

import functools
import itertools
import re
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from metaknap.errors import InputError, quoted
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.cells.grid import Grid
from metaknap.formats.tables.values import fractional, numerals, units
from metaknap.formats.tables.values.conversion import decimal_factor
from metaknap.formats.tables.values.dates import is_date
from metaknap.formats.tables.values.numbers import AmbiguousNumber, Numbers, Style
from metaknap.formats.tables.values.numerals import Formula, Numeral
from metaknap.formats.tables.values.units import CRORES, MONEY, NO_UNIT, Unit
from metaknap.instance.amounts import EXACT, Amounts, from_digits, scale, to_decimal
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints

_MOST_DIGITS = 18
_WIDE_DIGITS = "０１２３４５６７８９"
_NOT_DIGITS = bytes(set(range(256)) - set(b"0123456789\n"))
_TO_NINES = bytes.maketrans(b"012345678\1", b"9999999990")


Example = tuple[int, int, Numeral]


class Fault(NamedTuple):
    """Why a cell or a row cannot be used."""

    words: str
    is_mendable: bool = False  # If so, skipping the row would lose an item that has a mere slip.

    def __str__(self) -> str:
        return self.words


class Column:
    """The cells of one column, from the row `first` down. Positions count from there."""

    def __init__(
        self,
        grid: Grid,
        first: int,
        column: int,
        heading: str,
        title: str,
        cells: list[Any] | None = None,
    ) -> None:
        self.title = title
        self._grid = grid
        self._first = first
        self._index = column
        self._unknown_unit = units.unknown_in(heading)
        self._kind = vocabulary.quantity(heading)
        self._period = vocabulary.period(heading)
        self._is_money = self._kind == MONEY or vocabulary.role(heading) == "profit"
        self.heading_unit = units.of_heading(heading, self._is_money)
        self.units_behind = frozenset[Unit]()
        self.is_divided = False
        self._load(cells, heading)

    def _load(self, cells: list[Any] | None, heading: str) -> None:
        if cells is None:
            cells = self._grid.column(range(self._first, len(self._grid.rows)), self._index)
        self.cells = cells
        self._has_feet_and_inches = False
        shapes = self._take_apart(self.cells)
        pairs = zip(shapes, self._numerals, strict=True)
        may_be_fractions = [not n and numerals.may_be_a_fraction(shape) for shape, n in pairs]
        if any(may_be_fractions):
            positions = np.flatnonzero(self._each(may_be_fractions, bool))
            self._take_apart(self._with_decimals(positions, heading))
        self.is_number: Flags = self._each([n is not None for n in self._numerals], bool)

    def _take_apart(self, cells: list[Any]) -> list[str]:
        """Return their shapes."""
        text = _joined(cells)
        encoded, self._shape_of = _shapes(text)
        shapes = [shape.decode(errors="replace") for shape in encoded]
        self._numerals = list(map(numerals.split_decimal, shapes))
        self._digits = _digits(text)
        return shapes

    def _with_decimals(self, positions: Ints, heading: str) -> list[Any]:
        """The cells, with decimals for these fractions. A shape does not tell their values."""
        texts = {value.strip() for value in self.cells if isinstance(value, str)}
        others = (text for text in texts if not numerals.is_numeric(text))
        has_dates = any(fractional.could_be_a_date(text) or is_date(text) for text in others)
        is_for_dates = has_dates or vocabulary.is_for_dates(heading)
        cells = list(self.cells)
        for position in positions.tolist():
            text = cells[position].strip()
            fraction = numerals.as_fraction(text)
            if fraction and not (is_for_dates and fractional.could_be_a_date(text)):
                cells[position] = numerals.decimal_text(fraction)
                self._has_feet_and_inches |= fraction.has_feet_and_inches
        return cells

    def _each(self, by_shape: Sequence[Any], kind: type) -> NDArray[Any]:
        return np.array(by_shape, kind)[self._shape_of]

    def _examples(self, positions: Ints) -> list[Example]:
        """For each shape of number among `positions`: its first position, its index, itself."""
        first = np.full(len(self._numerals), -1)
        first[self._shape_of[positions[::-1]]] = positions[::-1]
        found = enumerate(zip(first.tolist(), self._numerals, strict=True))
        return sorted((at, shape, numeral) for shape, (at, numeral) in found if numeral and at >= 0)

    def where(self, position: int) -> str:
        return f"{self._grid.place(self._first + position)}, {self.title}"

    def marks(self, positions: Ints) -> frozenset[str]:
        """The decimal marks that the cells imply."""
        written = [n for _, _, n in self._examples(positions) if not n.is_typed]
        marks = frozenset(n.mark for n in written if n.mark and n.plain(n.mark))
        if not marks and self._groups_by_points(written):
            return frozenset(",")
        return marks

    def _groups_by_points(self, written: list[Numeral]) -> bool:
        """Nobody writes 2.100 euros beside 400, unless the point marks thousands."""
        is_currency = self.heading_unit.quantity == MONEY and not self.heading_unit.power
        shapes = {n.digits if n.digits.isdigit() else n.digits[-4:] for n in written if not n.unit}
        return is_currency and {"999", ".999"} <= shapes <= {"0", "9", "99", "999", ".999"}

    def has_commas(self, positions: Ints) -> bool:
        return any("," in numeral.digits for _, _, numeral in self._examples(positions))

    def unit_of(self, numeral: Numeral) -> Unit:
        return units.parse(numeral.unit, self._is_money) or NO_UNIT

    def units_at(self, positions: Ints) -> set[Unit]:
        """The heading's, or else those of the cells. A cell's own scale is part of its number."""
        heading = self.heading_unit
        shown = (self.unit_of(numeral) for _, _, numeral in self._examples(positions))
        named = {unit._replace(power=heading.power) for unit in shown if unit.name}
        return named if named and not heading.name else {heading} - {NO_UNIT}

    @functools.cached_property
    def quantity(self) -> str:
        shown = (self.unit_of(n) for _, _, n in self._examples(np.arange(len(self.cells))))
        return next((u.quantity for u in (self.heading_unit, *shown) if u.quantity), self._kind)

    @property
    def states_its_unit(self) -> bool:
        return bool(self.heading_unit.name) or all(n.unit for n in self._numerals if n)

    @functools.cached_property
    def approximate(self) -> Floats:
        """Good enough to notice a row of totals. NaN where there is no number."""
        style = Style(None, self.marks(np.arange(len(self.cells))))
        factors = np.full(len(self._numerals), np.nan)
        for shape, numeral in enumerate(self._numerals):
            if numeral is None:
                continue
            plain = numeral.plain(style.mark_of(numeral) or _grouping(numeral))
            if plain:
                unit = self.unit_of(numeral)
                factors[shape] = _digit_value(plain) * 10.0**unit.power * float(unit.size or 1)
        approximate: Floats = self._digits * factors[self._shape_of]
        for position in np.flatnonzero(self._is_long & ~np.isnan(approximate)).tolist():
            approximate[position] = float(self._plain(position, None) or "nan")
        return approximate

    @functools.cached_property
    def _is_long(self) -> Flags:
        """The cells that have to be read one by one."""
        return self._each([n is not None and _has_many_digits(n) for n in self._numerals], bool)

    def faults(self, positions: Ints, style: Style) -> dict[int, Fault]:
        """Why each cell that has no number is so, in words that follow "the weight"."""
        of_shapes = [bool(n and n.plain(style.mark_of(n) or ".")) for n in self._numerals]
        is_valid = np.array(of_shapes, bool)
        is_suspect = ~is_valid[self._shape_of[positions]] | self._is_long[positions]
        faults = {}
        for position in positions[is_suspect].tolist():
            value = self.cells[position]
            if isinstance(value, Formula):
                raise InputError(
                    f"{self.where(position)}: the formula {quoted(value)} has never been "
                    "calculated; open the workbook in a spreadsheet program, and save it"
                )
            if not is_valid[self._shape_of[position]]:
                faults[position] = self._why_no_number(position, style)
                continue
            try:
                self._one(position, style.given)
            except InputError as error:
                faults[position] = Fault(str(error))
        return faults

    def _why_no_number(self, position: int, style: Style) -> Fault:
        value = self.cells[position]
        text = str(value).strip()
        if not text:
            return Fault("is empty")
        words = f"is {quoted(value)}, not a number"
        if style.given and self._numerals[self._shape_of[position]]:
            words += f" with --decimal '{style.given}'"
        return Fault(words + _about_fraction(text), is_mendable=bool(re.search("[1-9]", text)))

    def _one(self, position: int, mark: str | None) -> Decimal:
        return to_decimal(self._plain(position, mark))

    def _plain(self, position: int, mark: str | None) -> str | None:
        numeral = numerals.split(numerals.as_text(self.cells[position]))
        return None if numeral is None else numeral.plain(mark or numeral.mark or ".")

    def read(self, positions: Ints, style: Style, notes: list[str]) -> Numbers:
        """The cells at `positions`, none of which has a fault."""
        examples = self._examples(positions)
        nearby = self.marks(positions)
        shown = {self.unit_of(numeral): at for at, _, numeral in reversed(examples)}
        unit, ratios = self._common_unit(shown, positions)
        factors = [Decimal(0)] * len(self._numerals)
        for position, shape, numeral in examples:
            mark = style.mark_of(numeral, nearby)
            if mark is None:
                raise self._ambiguity(position)
            plain = numeral._replace(exponent="").plain(mark) or ""
            digit_value = Decimal(repr(_digit_value(plain)))
            factors[shape] = EXACT.multiply(digit_value, ratios[self.unit_of(numeral)])
        if not style.given:
            self._mention_points(examples, style, notes)
        is_long = self._is_long[positions]
        amounts: Amounts | list[Decimal] | None = None
        if not is_long.any():
            amounts = from_digits(self._digits[positions], factors, self._shape_of[positions])
        if amounts is None:
            cells = zip(positions.tolist(), is_long.tolist(), strict=True)
            amounts = [self._exactly(at, long, factors, ratios, style) for at, long in cells]
        is_settled = any(each.power for each in shown) or unit.quantity not in ("", MONEY)
        return Numbers(
            amounts,
            unit,
            set(shown) | self._larger_units(unit),
            has_stated_unit=unit == self.heading_unit,
            is_money=self._is_money or unit.quantity == MONEY,
            unknown_unit="" if is_settled or unit.power else self._unknown_unit,
            beside_unit=self._unknown_unit if is_settled else "",
            is_divided=self.is_divided,
            units_behind=self.units_behind if unit == NO_UNIT else frozenset(),
            period=self._period,
        )

    def _larger_units(self, unit: Unit) -> set[Unit]:
        """Where a column is counted in inches, a bare limit may yet be meant in one of these."""
        if unit != units.INCH:
            return set()
        larger = {self.heading_unit} - {NO_UNIT, unit}
        return larger | {units.FOOT} if self._has_feet_and_inches else larger

    def merged(self, positions: Ints) -> dict[int, Fault]:
        """Whether one number in several rows is for each, or for all together, cannot be told."""
        rows = [row - self._first for row, column in self._grid.merged if column == self._index]
        found = np.intersect1d(positions, rows).tolist() if rows else []
        fault = Fault("is merged with the one above, so it could be shared", is_mendable=True)
        return dict.fromkeys(found, fault)

    def refuse_merged(self, positions: Ints) -> None:
        for position, fault in self.merged(positions).items():
            raise InputError(f"{self.where(position)}: the amount {fault}; correct the file")

    def _exactly(
        self,
        at: int,
        is_long: bool,
        factors: list[Decimal],
        ratios: dict[Unit, Decimal],
        style: Style,
    ) -> Decimal:
        shape = self._shape_of[at]
        if is_long and (numeral := self._numerals[shape]):
            return EXACT.multiply(self._one(at, style.given), ratios[self.unit_of(numeral)])
        return EXACT.multiply(int(self._digits[at]), factors[shape])

    def _ambiguity(self, position: int) -> AmbiguousNumber:
        text = self.cells[position]
        numeral = numerals.split(text)
        assert numeral is not None
        cause = f"{self.where(position)} is {quoted(text)}, which could be {numeral.either_way}"
        return AmbiguousNumber(cause)

    def _mention_points(self, examples: list[Example], style: Style, notes: list[str]) -> None:
        """Say so where no other number shows what the point in 2.100 is."""
        doubts = [at for at, _, n in examples if n.is_ambiguous and "." in n.digits]
        if doubts and self._groups_by_points([numeral for _, _, numeral in examples]):
            reading = "as thousands; if the point is a decimal point, pass --decimal '.'"
        elif not doubts or style.shown:
            return
        elif self.quantity == MONEY and any(n.digits == "999" for _, _, n in examples):
            raise self._ambiguity(doubts[0])
        else:
            reading = "with a decimal point; if the point marks thousands, pass --decimal ','"
        notes.append(f"In {self.title}, {quoted(self.cells[doubts[0]])} is read {reading}.")

    def _common_unit(
        self, shown: dict[Unit, int], positions: Ints
    ) -> tuple[Unit, dict[Unit, Decimal]]:
        """The unit in which the column is counted, and the size of each unit shown."""
        heading = self.heading_unit
        named = [u._replace(power=0) for u in shown if u.name]
        choices = sorted(set(named), key=lambda unit: (unit.size or 0, -len(unit.name), unit.name))
        if heading.name or not named:
            choices.insert(0, heading._replace(power=0))
        is_scaled = any(unit.power for unit in shown)
        # A $ may be any dollar, but not two of them.
        agree = all(a.in_terms_of(b) for a, b in itertools.combinations(choices, 2))
        self._refuse_credits(shown)
        for choice in choices if agree else ():
            keeps_its_scale = is_scaled and not heading.power
            target = choice if keeps_its_scale else choice._replace(power=heading.power)
            sizes = {unit: decimal_factor(self._meaning(unit), target) for unit in shown}
            ratios = {unit: size for unit, size in sizes.items() if size is not None}
            # A bare number beside 5 kg could be in any unit. A currency sign is often left off.
            is_mixed = NO_UNIT in shown and named and not heading.name and choice.quantity != MONEY
            is_vague = is_mixed and self._has_bare_numbers(positions)
            if len(ratios) == len(shown) and not is_vague:
                return target, ratios
        first, last = min(shown.values()), max(shown.values())
        other = f"after {quoted(self.cells[first])}" if first < last else f"under {quoted(heading)}"
        raise InputError(
            f"{self.where(last)} is {quoted(self.cells[last])} {other}; "
            "give the whole column in one unit, or keep some rows with --where"
        )

    def _has_bare_numbers(self, positions: Ints) -> bool:
        """Other than 0, which is the same in any unit."""
        is_bare = self._each([bool(n and not n.unit) for n in self._numerals], bool)
        return bool(self._digits[positions[is_bare[positions]]].any())

    def _refuse_credits(self, shown: dict[Unit, int]) -> None:
        """A bank's `20.00 CR` is a credit. Beside rupees, or other scales alone, it is crores."""
        has_rupees = any(unit.name == "₹" for unit in (self.heading_unit, *shown))
        if CRORES in shown and not has_rupees and not all(unit.power for unit in shown):
            raise InputError(
                f"{self.where(shown[CRORES])} is {quoted(self.cells[shown[CRORES]])}, which could "
                "be a credit or crores; write the whole column in bare numbers, with their signs"
            )

    def _meaning(self, unit: Unit) -> Unit:
        """What a cell leaves unsaid comes from the heading."""
        named = unit if unit.name else self.heading_unit
        return named._replace(power=unit.power or self.heading_unit.power)


class AmountColumn(Column):
    """A column whose exact amounts are known, so that it has no text to read."""

    def __init__(self, grid: Grid, first: int, column: int, title: str, amounts: Amounts) -> None:
        self._amounts = amounts
        super().__init__(grid, first, column, grid.headings(grid.header)[column], title)

    def _load(self, cells: list[Any] | None, heading: str) -> None:
        n_items = len(self._amounts.units)
        self.cells = list(self._amounts.decimals())
        self.is_number = np.ones(n_items, bool)
        # Every cell has the shape of a bare number.
        self._numerals = [Numeral("", "9", "", "", None, is_typed=True)]
        self._shape_of = np.zeros(n_items, np.int64)

    def read(self, positions: Ints, style: Style, notes: list[str]) -> Numbers:
        amounts = self._amounts.at(positions)
        if amounts.places > 0:  # These may need fewer places than the whole column.
            amounts = scale(amounts.decimals(), "amounts", str)
        return Numbers(amounts, NO_UNIT, {NO_UNIT}, has_stated_unit=True, is_money=self._is_money)


def _about_fraction(text: str) -> str:
    """What to add where a cell that looks like a fraction is no number."""
    if fractional.could_be_a_date(text):
        return " (it could be a date; write a decimal)"
    if numerals.may_be_a_fraction(text) and not numerals.as_fraction(text):
        return " (a fraction must be proper, and equal a decimal exactly)"
    return ""


def _digit_value(plain: str) -> float:
    """What the last digit of a number counts: −0.01 in −9.99."""
    mantissa = plain.lower().partition("e")[0]
    places = len(mantissa.partition(".")[2])
    value = float(f"1e-{places}")
    return -value if plain.startswith("-") else value


def _has_many_digits(numeral: Numeral) -> bool:
    return bool(numeral.exponent) or sum(map(str.isdigit, numeral.digits)) > _MOST_DIGITS


def _grouping(numeral: Numeral) -> str:
    return "," if "." in numeral.digits else "."


def _joined(cells: list[Any]) -> bytes:
    try:
        text = "\n".join(cells)
    except TypeError:
        cells = list(map(numerals.as_text, cells))
        text = "\n".join(cells)
    if text.count("\n") >= len(cells):
        text = "\n".join(value.replace("\n", " ") for value in cells)
    if not text.isascii() and any(digit in text for digit in _WIDE_DIGITS):
        text = text.translate(str.maketrans(_WIDE_DIGITS, "0123456789"))
    return f"\n{text}".encode(errors="replace") if cells else b""


def _shapes(text: bytes) -> tuple[list[bytes], Ints]:
    """The distinct shapes, and which each cell has. A zero that leads a number stays a zero."""
    codes = np.frombuffer(text.replace(b"\1", b"?"), np.uint8).copy()
    zeros = np.flatnonzero(codes == ord("0"))
    before = codes[zeros - 1]
    is_inside = (before >= ord("0")) & (before <= ord("9"))
    is_inside |= np.isin(before, list(b".,")) & np.isin(codes[zeros - 2], list(b"0123456789"))
    codes[zeros[~is_inside]] = 1
    cells = codes.tobytes().translate(_TO_NINES).split(b"\n")[1:]
    index: dict[bytes, int] = defaultdict(itertools.count().__next__)
    shape_of = np.fromiter(map(index.__getitem__, cells), np.int64, len(cells))
    return list(index), shape_of


def _digits(text: bytes) -> Ints:
    """Each cell's digits as one whole number, which is wrong only if there are too many."""
    return np.fromstring(text.translate(None, _NOT_DIGITS).replace(b"\n", b" 0"), np.int64, sep=" ")
