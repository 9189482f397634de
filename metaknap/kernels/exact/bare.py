"""The exact 0/1 knapsack solver as one plain function, to call from an inner loop."""

import numbers
from decimal import Decimal
from typing import Any

import numpy as np

from metaknap.kernels.compiling.jit import Kernel, jit
from metaknap.kernels.exact.passes import UNLIMITED, Allowance, new_tallies, prove, widest_beam
from metaknap.kernels.numeric.arrays import Flags, Ints

_MEMORY = 1000.0  # In MB.
_LARGEST = 2**63 - 1
_INT64 = np.dtype(np.int64)
_NOT_WHOLE = "profits and weights must be whole numbers of 64 bits"
_NEVER = np.zeros(1, np.bool_)  # A stop flag that is never raised.


class _TakesLists(Kernel):
    """From Python, it also takes what numba cannot: lists, and numbers beyond 64 bits."""

    def __call__(self, profits: Any, weights: Any, capacity: Any) -> Any:
        if type(capacity) is not int or abs(capacity) > _LARGEST:
            capacity = _as_machine_number(capacity)
        return self.compiled(_as_array(profits), _as_array(weights), capacity)


def _as_machine_number(capacity: Any) -> int:
    if isinstance(capacity, np.ndarray) and capacity.ndim == 0:
        capacity = capacity.item()
    is_number = isinstance(capacity, numbers.Real | Decimal)
    if not is_number or capacity != capacity:  # Only NaN differs from itself.
        raise ValueError(f"the capacity must be one whole number, not {capacity!r:.40}")
    # No total of weights is beyond these, so the answer stays the same.
    if capacity >= _LARGEST:
        return _LARGEST
    if capacity < -_LARGEST:
        return -_LARGEST - 1
    if capacity % 1:
        raise ValueError(f"the capacity must be a whole number, not {capacity}")
    return int(capacity)


def _as_array(amounts: Any) -> Any:
    if type(amounts) is np.ndarray and amounts.dtype is _INT64:
        return amounts
    given = np.asarray(amounts, None if hasattr(amounts, "dtype") else object)
    try:
        with np.errstate(invalid="ignore"):
            whole = given.astype(np.int64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(_NOT_WHOLE) from None
    if np.ma.is_masked(amounts) or not np.array_equal(whole, given):
        raise ValueError(_NOT_WHOLE)
    return whole


@_TakesLists
def knapsack(profits: Ints, weights: Ints, capacity: int) -> Flags:
    """An optimal choice for a 0/1 knapsack, as a flag for each item.

    Call it from Python or from jitted code, with two int64 arrays and a whole number. From Python,
    lists will do too. Amounts may be zero or negative, and the capacity infinite. It runs until the
    optimum is proven, and Ctrl-C waits for that. For a time limit, use `metaknap.solve` or a
    `KnapsackProof`.

    Raises:
        ValueError: An amount is not whole, the shapes are not both `(n,)`, or no choice fits.
        OverflowError: The profits or the weights add up to more than 64 bits hold.
        MemoryError: The proof needs more than 1,000 MB.
    """
    if profits.ndim != 1:  # numba settles these two while it compiles, if each stands alone.
        raise ValueError("the profits must be one row of numbers")
    if weights.ndim != 1:
        raise ValueError("the weights must be one row of numbers, such as instance.weights[0]")
    if len(profits) != len(weights):
        raise ValueError("there must be as many profits as weights")
    gains = _as_int64(profits)
    sizes = _as_int64(weights)
    chosen, room = _lightest(gains, sizes, _within_64_bits(capacity))
    items, is_tight = _changes(chosen, gains, sizes, room)
    n = len(items)
    changed = np.full(n, not is_tight)
    if is_tight:
        allowance = Allowance(widest_beam(_MEMORY, n), UNLIMITED, UNLIMITED, UNLIMITED)
        profit, bound, _ = prove(
            gains[:n], sizes[:n], room, changed, _LARGEST, new_tallies(), allowance, _NEVER
        )
        if profit < bound:
            raise MemoryError("proving this knapsack takes more than 1,000 MB; use metaknap.solve")
    for place in range(n):
        chosen[np.uint64(items[place])] ^= changed[place]  # Flip it, with no branch to mispredict.
    return chosen


@jit
def _within_64_bits(capacity: int) -> int:
    """Casting a float that is out of range gives any number at all, so the range comes first."""
    if capacity >= _LARGEST:
        return _LARGEST
    if capacity < -_LARGEST:
        return -_LARGEST - 1
    if capacity != capacity or np.int64(capacity) != capacity:
        raise ValueError("the capacity must be a whole number")
    return int(np.int64(capacity))


@jit
def _as_int64(amounts: Ints) -> Ints:
    copy = np.empty(len(amounts), np.int64)
    is_whole = True
    for item in range(len(amounts)):
        is_in_range = abs(amounts[item]) <= _LARGEST
        copy[item] = amounts[item] if is_in_range else 0
        is_whole &= copy[item] == amounts[item]
    if not is_whole:
        raise ValueError(_NOT_WHOLE)
    check_total(copy)
    return copy


@jit
def _lightest(profits: Ints, weights: Ints, capacity: int) -> tuple[Flags, int]:
    """The choice of least weight, and the room that it leaves. Any change to it adds weight."""
    chosen = np.empty(len(profits), np.bool_)
    room = capacity
    for item in range(len(profits)):
        chosen[item] = weights[item] < 0 or (weights[item] == 0 and profits[item] > 0)
        freed = -min(weights[item], 0)
        room += min(freed, _LARGEST - max(room, 0))  # The room stops at the largest int64.
    if room < 0:
        raise ValueError("no choice fits the capacity")
    return chosen, room


@jit
def _changes(chosen: Flags, profits: Ints, weights: Ints, room: int) -> tuple[Ints, bool]:
    """The items whose change gains and fits, and whether they are too heavy all together.

    What each change gains and weighs is written to the front of `profits` and `weights`.
    """
    items = np.empty(len(profits), np.int64)
    n = 0
    total_weight = 0
    for item in range(len(profits)):
        gain = -profits[item] if chosen[item] else profits[item]
        weight = abs(weights[item])
        if gain > 0 and 0 < weight <= room:
            items[n] = item
            profits[n] = gain
            weights[n] = weight
            n += 1
            total_weight += weight
    return items[:n], total_weight > room


@jit
def check_total(amounts: Ints) -> None:
    """Raise if the amounts' sizes add up to more than 64 bits hold.

    The high and the low halves are added apart, so that this sum itself cannot overflow.
    """
    high = low = np.uint64(0)
    for item in range(len(amounts)):
        size = np.uint64(abs(amounts[item]))
        high += size >> np.uint64(32)
        low += size & np.uint64(2**32 - 1)
    if high + (low >> np.uint64(32)) >= np.uint64(2**31):
        raise OverflowError("the amounts add up to more than 64 bits hold")
