"""The digits that floats print as, for a whole array at once.

A float stands for the shortest decimal that gives it back, which has 15 to 17 digits if zeros are
added. Asking Python for each in turn takes longer than a short run of the ants.
"""

from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_POWERS = np.array([float(10**power) for power in range(23)])  # These floats are exact.
_SPLITTER = 2.0**27 + 1
_DOUBT = 1e-6  # In the last of 17 digits. Python decides whatever is so near to a tie.


def printed_digits(values: Floats) -> tuple[Ints, Ints]:
    """Each of these finite values is its `digits / 10**places`."""
    sizes = np.abs(values)
    is_ordinary = (sizes > 1e-6) & (sizes < 1e15)
    sizes = np.where(is_ordinary, sizes, 1.5)
    places = 16 - np.floor(np.log10(sizes)).astype(np.int64)
    power = _POWERS[places]
    rounded, error = _exact_product(sizes, power)
    whole = rounded.astype(np.int64)
    half_spacing = 0.5 * np.spacing(sizes) * power

    # Under a power of two the floats are twice as dense, and the logarithm may be off by one.
    is_sure = is_ordinary & (np.frexp(sizes)[0] != 0.5) & (rounded > 1e16) & (rounded < 1e17)
    digits = whole
    for step in (1, 10, 100):  # For 17, 16 and 15 digits.
        below = whole // step * step
        above_that = (whole - below) + error
        offset = np.rint(above_that / step) * step
        distance = np.abs(offset - above_that)
        digits = np.where(distance < half_spacing, below + offset.astype(np.int64), digits)
        is_sure &= (np.abs(distance - half_spacing) > _DOUBT) & (step / 2 - distance > _DOUBT)

    digits = np.where(values < 0, -digits, digits)
    digits[values == 0] = 0
    for index in np.flatnonzero(~is_sure & (values != 0)).tolist():
        number = Decimal(repr(float(values[index])))
        sign, figures, exponent = number.as_tuple()
        digits[index] = (-1) ** sign * int("".join(map(str, figures)))
        places[index] = -int(exponent)
    return digits, places


def _exact_product(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """The product as it is rounded, and all that the rounding lost (Dekker, 1971)."""
    product = first * second
    high, low = _halves(first)
    other_high, other_low = _halves(second)
    error = ((high * other_high - product) + high * other_low + low * other_high) + low * other_low
    return product, error


def _halves(values: Floats) -> tuple[Floats, Floats]:
    """Two parts of 26 bits each, whose products are exact."""
    scaled = _SPLITTER * values
    high = scaled - (scaled - values)
    return high, values - high
