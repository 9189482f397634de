"""Decimal amounts as exact integers: 0.1, 0.2 and 0.3 become 1, 2 and 3 tenths."""

import decimal
import math
import numbers
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from decimal import Decimal
from fractions import Fraction
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from metaknap.errors import InputError, quoted
from metaknap.instance.float_digits import printed_digits
from metaknap.instance.size_limits import MAX_EXPONENT, MAX_NUMBER_LENGTH, MAX_TOTAL

Ints = NDArray[np.int64]
Number = int | float

# Wide enough that sums, products and shifts of accepted numbers are never rounded.
EXACT = decimal.Context(prec=4 * (MAX_EXPONENT + MAX_NUMBER_LENGTH))
# A float stands for exactly one decimal of up to 15 digits.
_FLOAT_DIGITS = 15
_FIRST_FEW = 8


@attrs.frozen(eq=False)
class Unrounded:
    """The true values of a column, as Python's integers in units of `10**-places`."""

    units: NDArray[Any]
    places: int
    rounded_down: Ints  # In the column's own units.


@attrs.frozen(eq=False)
class Amounts:
    """A column of numbers, as whole multiples of `10**-places` whose sum fits in 64 bits."""

    units: Ints
    places: int
    unrounded: Unrounded | None = None  # Set only where `units` had to be rounded up.

    def floor(self, amount: Decimal) -> int:
        """The number of whole units in `amount`."""
        return math.floor(amount.scaleb(self.places, EXACT))

    def total(self, items: Ints) -> Decimal:
        """The true sum over `items`."""
        units, places = self.exact_units()
        return Decimal(sum(units[items].tolist())).scaleb(-places, EXACT)

    def dot(self, counts: Ints) -> Decimal:
        """The true sum, with so many copies of each."""
        if self.unrounded is None and len(counts) > 8 and counts.max() <= 1:
            return Decimal(int(self.units @ counts)).scaleb(-self.places, EXACT)
        units, places = self.exact_units()
        if len(counts) > 8:
            (chosen,) = counts.nonzero()
            units, counts = units[chosen], counts[chosen]
        total = sum(map(operator.mul, units.tolist(), counts.tolist()))
        return Decimal(total).scaleb(-places, EXACT)

    def at(self, items: Ints) -> "Amounts":
        if self.unrounded is None:
            return Amounts(self.units[items], self.places)
        return scale_integers(self.unrounded.units[items], self.unrounded.places, "amounts")

    def decimals(self) -> Sequence[Decimal]:
        units, places = self.exact_units()
        decimals = [Decimal(each).scaleb(-places, EXACT) for each in units.tolist()]
        return [each.normalize(EXACT) for each in decimals] if self.unrounded else decimals

    def signs(self) -> Ints:
        """Of the true values."""
        return np.where(self.units, np.sign(self.units), np.sign(self.rounded_down()))

    def only(self, kept: NDArray[np.bool_]) -> "Amounts":
        """With 0 for the other items, which may leave room for every digit."""
        if self.unrounded is None:
            return Amounts(np.where(kept, self.units, 0), self.places)
        if kept.all():
            return self
        units = np.where(kept, self.unrounded.units, 0)
        return scale_integers(units, self.unrounded.places, "amounts")

    def can_add(self, most: Ints) -> bool:
        """Whether up to so many copies of each add up exactly in 64 bits."""
        return not self.unrounded and np.abs(self.units) @ most.astype(float) <= 0.99 * MAX_TOTAL

    def are_at_most(self, limit: Decimal) -> NDArray[np.bool_]:
        """Of the true values."""
        if self.units.max(initial=0) <= self.floor(limit):
            return np.ones(len(self.units), bool)
        units, places = self.exact_units()
        return np.asarray(units.astype(object) <= math.floor(limit.scaleb(places, EXACT)))

    def rounded_down(self) -> Ints:
        return self.units if self.unrounded is None else self.unrounded.rounded_down

    def exact_units(self) -> tuple[NDArray[Any], int]:
        """With nothing rounded, as Python's integers if need be; and their places."""
        exact = self.unrounded or self
        return exact.units, exact.places

    def values(self) -> NDArray[Any]:
        """The numbers in the user's units: integers if all are whole, else floats."""
        units, places = self.exact_units()
        if self.unrounded is None and places == 0:
            return units
        if self.unrounded is None and places <= 22 and np.abs(units).max(initial=0) < 2**53:
            return np.asarray(units / 10.0**places)
        # Python rounds the quotient of two integers just once.
        numerators = units.astype(object) * 10 ** max(-places, 0)
        return np.asarray(numerators / 10 ** max(places, 0), float)


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.setflags(False)  # type: ignore[call-arg]  # By keyword it takes twice as long.
    return array


def to_decimal(value: object) -> Decimal:
    """The decimal that `value` stands for. A float stands for the digits that it prints as."""
    if type(value) is int and abs(value) < 2**63:
        return Decimal(value)
    if isinstance(value, numbers.Integral | np.bool_):
        value = int(value)
        if value.bit_length() > 1000:
            raise InputError("is too large")
    elif isinstance(value, Fraction):
        exact = EXACT.divide(value.numerator, value.denominator)
        if exact != value:
            raise InputError(f"is {quoted(value)}, which no decimal equals; use smaller units")
        value = exact
    text = str(value).strip()
    if len(text) > MAX_NUMBER_LENGTH:
        raise InputError(f"is longer than {MAX_NUMBER_LENGTH} characters")
    try:
        number = Decimal(text)
    except decimal.InvalidOperation:
        number = Decimal("nan")
    if not number.is_finite() or "_" in text:
        raise InputError(f"is {quoted(text)}, not a finite number")
    if not number:
        return Decimal(0)
    if abs(number.adjusted()) > MAX_EXPONENT:
        raise InputError(f"is {quoted(text)}, outside 1e-{MAX_EXPONENT} to 1e{MAX_EXPONENT}")
    return number


def single(value: object, what: str) -> Decimal:
    try:
        return to_decimal(value)
    except InputError as error:
        raise InputError(f"{what} {error}") from None


def is_column(values: object) -> bool:
    if isinstance(values, Amounts):
        return True
    unordered_or_text = isinstance(values, str | bytes | Mapping | Set)
    return isinstance(values, Iterable) and not unordered_or_text and getattr(values, "ndim", 1) > 0


def as_column(values: Any, what: str) -> Any:
    if not is_column(values):
        raise InputError(f"the {what} must be a list of numbers, not {quoted(values)}")
    if isinstance(values, np.ma.MaskedArray):  # A masked value becomes None, and is refused.
        return values.tolist()
    if hasattr(values, "__array__"):
        return np.asarray(values)
    return values if isinstance(values, Sequence | Amounts) else list(values)


def to_number(amount: Decimal) -> Number:
    """An int if `amount` is whole, else the nearest float."""
    return int(amount) if amount == amount.to_integral_value() else float(amount)


def scale(values: Any, plural: str, describe: Callable[[int], str]) -> Amounts:
    """Scale a column. Errors call it `plural`, and call its value number i `describe(i)`."""
    if isinstance(values, Amounts):
        return values
    if _is_short_list_of_ints(values):  # Requirements on a pair come by the thousand.
        return Amounts(np.array(values, np.int64), 0)
    amounts = _scale_machine_numbers(values, plural)
    if amounts is not None:
        return amounts
    decimals = []
    for index, value in enumerate(values):
        try:
            decimals.append(to_decimal(value))
        except InputError as error:
            raise InputError(f"{describe(index)} {error}") from None
    return _scale_decimals(decimals, plural)


def _is_short_list_of_ints(values: Any) -> bool:
    if type(values) is not list or len(values) > 8:
        return False
    return all(type(value) is int and abs(value) < 2**59 for value in values)


def zeros(count: int) -> Amounts:
    return Amounts(np.zeros(count, np.int64), 0)


def places_of(number: Decimal) -> int:
    """The decimal places that it needs. They are negative for a multiple of ten."""
    return -int(number.normalize(EXACT).as_tuple().exponent)


def joined(parts: Sequence[Amounts], plural: str) -> Amounts:
    """End to end, in the finest of their units."""
    places = max([0, *(part.places for part in parts)])
    if not any(part.unrounded for part in parts) and places <= 18:
        factors = [10 ** (places - part.places) for part in parts]
        pairs = list(zip(parts, factors, strict=True))
        if sum(np.abs(part.units).sum(dtype=float) * factor for part, factor in pairs) < 2**62:
            units = (part.units * factor for part, factor in pairs)
            return Amounts(np.concatenate([np.empty(0, np.int64), *units]), places)
    return _scale_decimals([value for part in parts for value in part.decimals()], plural)


def from_digits(digits: Ints, factors: Sequence[Decimal], factor_of: Ints) -> Amounts | None:
    """The numbers `digits[i] * factors[factor_of[i]]`, if they are well within 64 bits."""
    places = max([0, *map(places_of, factors)])
    whole = [int(factor.scaleb(places, EXACT)) for factor in factors]
    if max(map(abs, whole), default=0) > MAX_TOTAL:
        return None
    multiples = np.array(whole, np.int64)[factor_of]
    if np.abs(digits * multiples.astype(float)).sum() >= MAX_TOTAL / 2:
        return None
    units = digits * multiples
    common = 1
    divisor = int(np.gcd.reduce(units, initial=0)) if places else 1
    while places and divisor % (10 * common) == 0:
        places -= 1
        common *= 10
    return Amounts(units // common if divisor else units, places)


def _scale_machine_numbers(values: Any, plural: str) -> Amounts | None:
    """The quick way, for integers and floats that are well within 64 bits."""
    if len(values) and isinstance(next(iter(values)), str | Decimal):
        return None
    try:
        array = np.asarray(values)
    except (ValueError, OverflowError):
        return None
    if array.ndim != 1 or not (array.dtype.kind in "iub" or array.dtype == np.float64):
        return None
    if array.dtype == np.int64 and array.view(np.uint64).max(initial=0) < 2**62 // (len(array) + 1):
        return Amounts(array.copy(), 0)
    sizes = np.abs(array.astype(float))
    if not sizes.max(initial=0) < MAX_TOTAL or sizes.sum() >= MAX_TOTAL / 2:
        return None
    if array.dtype.kind != "f":
        return Amounts(array.astype(np.int64), 0)

    # If the first few floats are long, that spares a look at all of them for each number of places.
    places = _fewest_places(array[:_FIRST_FEW])
    if places is not None:
        places = _fewest_places(array)
    if places is not None and sizes.sum() * 10.0**places < MAX_TOTAL / 2:
        return Amounts(np.rint(array * 10.0**places).astype(np.int64), places)

    if not _are_true_floats(values, sizes):
        return None
    digits, own_places = printed_digits(array)
    places = max(int(own_places.max()), 0)
    powers = 10 ** np.arange(places - own_places.min() + 1).astype(object)
    return scale_integers(digits * powers[places - own_places], places, plural)


def _are_true_floats(values: Any, sizes: NDArray[np.float64]) -> bool:
    """Whether each prints as its float64 does, and none is too small to accept."""
    if sizes[sizes > 0].min(initial=1) <= 10.0**-MAX_EXPONENT:
        return False
    if isinstance(values, np.ndarray):
        return True
    return bool(sizes.max() < 2**53) and set(map(type, values)) <= {float, int, np.float64}


def _fewest_places(floats: NDArray[np.float64]) -> int | None:
    """In which all can be written, unless one then has over 15 digits."""
    largest = np.abs(floats).max(initial=0)
    factors = 10.0 ** np.arange(_FLOAT_DIGITS + 1)
    factors = factors[largest * factors < 10**_FLOAT_DIGITS]
    if len(floats) <= _FIRST_FEW:
        do_suffice = (np.rint(np.outer(factors, floats)) / factors[:, None] == floats).all(axis=1)
        return int(do_suffice.argmax()) if do_suffice.any() else None
    for places, factor in enumerate(factors):
        if np.array_equal(np.rint(floats * factor) / factor, floats):
            return places
    return None


def _scale_decimals(decimals: Sequence[Decimal], plural: str) -> Amounts:
    places = max([0, *map(places_of, decimals)])
    units = [int(value.scaleb(places, EXACT)) for value in decimals]
    return scale_integers(np.array(units, object), places, plural)


def scale_integers(units: NDArray[Any], places: int, plural: str) -> Amounts:
    """From Python's integers of any size, in units of `10**-places`."""
    listed = units.tolist()
    common = math.gcd(10**places, *listed)
    n_zeros = len(str(common)) - len(str(common).rstrip("0"))
    if n_zeros:
        return scale_integers(units // 10**n_zeros, places - n_zeros, plural)

    size = sum(map(abs, listed))
    if size <= MAX_TOTAL:
        return Amounts(units.astype(np.int64), places)
    if places == 0:
        raise InputError(
            f"the {plural} sum to {size:,}, past the limit of {MAX_TOTAL:,}; use larger units"
        )
    n_lost = -EXACT.divide(MAX_TOTAL - len(units), size).adjusted()
    divisor = 10**n_lost
    down = (units // divisor).astype(np.int64)
    up = down + (units % divisor).astype(bool)
    return Amounts(up, places - n_lost, Unrounded(units, places, read_only(down)))
