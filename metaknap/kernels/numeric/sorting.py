"""Sort 64-bit keys in linear time: radix passes on the leading bits, then insertion."""

import numpy as np
from numpy.typing import NDArray

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arrays import Ints

Counts = NDArray[np.uint32]

_DIGIT_BITS = 12
# With 2**7 times as many buckets as keys, few keys share one, and insertion rarely moves any.
_SPARE_BITS = 7
_SMALL = 24  # Up to so many keys, insertion alone is quickest.


@jit
def new_counts() -> Counts:
    """Scratch space for `sort_keys`."""
    return np.empty(1 << _DIGIT_BITS, np.uint32)


@jit
def sort_keys(keys: Ints, spare: Ints, counts: Counts) -> None:
    """Sort non-negative `keys` in place. `spare` is scratch space, at least as long."""
    if len(keys) <= _SMALL:
        _insertion_sort(keys, len(keys) ** 2)
        return
    low = high = keys[0]
    for position in range(len(keys)):
        low = min(low, keys[position])
        high = max(high, keys[position])
    width = bit_length(high - low)
    leading_bits = min(width, bit_length(len(keys)) + _SPARE_BITS)
    _radix_sort(keys, spare, counts, low, width, leading_bits)
    if not _insertion_sort(keys, 4 * len(keys)):
        # Outliers stretched the range and crowded the buckets, so sort on every bit.
        _radix_sort(keys, spare, counts, low, width, width)


@jit
def bit_length(value: int) -> int:
    length = 0
    while value >> length:
        length += 1
    return length


@jit
def _radix_sort(keys: Ints, spare: Ints, counts: Counts, low: int, width: int, bits: int) -> None:
    """Order by the leading `bits` of the `width` bits of `key - low`."""
    # Passes come in pairs, there and back, so the result ends in `keys`.
    pairs = max(1, _divide_up(bits, 2 * _DIGIT_BITS))
    digit = _divide_up(bits, 2 * pairs)
    shift = max(0, width - 2 * pairs * digit)
    for _ in range(pairs):
        _radix_pass(keys, spare, len(keys), counts, low, shift, digit)
        _radix_pass(spare, keys, len(keys), counts, low, shift + digit, digit)
        shift += 2 * digit


@jit
def _divide_up(dividend: int, divisor: int) -> int:
    return (dividend + divisor - 1) // divisor


@jit
def _radix_pass(
    source: Ints, target: Ints, size: int, counts: Counts, low: int, shift: int, digit: int
) -> None:
    """A stable counting sort on one digit. Unsigned indices spare numba's check for negatives."""
    mask = (1 << digit) - 1
    for bucket in range(mask + 1):
        counts[bucket] = 0
    for position in range(size):
        counts[np.uint64(((source[position] - low) >> shift) & mask)] += 1
    start = 0
    for bucket in range(mask + 1):
        count = counts[bucket]
        counts[bucket] = start
        start += count
    for position in range(size):
        key = source[position]
        own_bucket = np.uint64(((key - low) >> shift) & mask)
        place = counts[own_bucket]
        counts[own_bucket] = place + 1
        target[place] = key


@jit
def _insertion_sort(keys: Ints, moves: int) -> bool:
    """Sort in place, or give up and return False after about `moves` moves."""
    highest = -1
    for position in range(len(keys)):
        key = keys[position]
        if key >= highest:
            highest = key
            continue
        place = position
        while place > 0 and keys[np.uint64(place - 1)] > key:
            keys[np.uint64(place)] = keys[np.uint64(place - 1)]
            place -= 1
        keys[np.uint64(place)] = key
        moves -= position - place
        if moves < 0:
            return False
    return True
