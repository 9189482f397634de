"""The instance generator of D. Pisinger, "Where are the hard knapsack problems?" (2005)."""

import math
import numbers
from collections.abc import Callable

from metaknap.errors import InputError, quoted
from metaknap.instance.instance import Instance
from metaknap.instance.size_limits import MAX_ITEMS

CLASSES = {
    1: "uncorrelated",
    2: "weakly correlated",
    3: "strongly correlated",
    4: "inverse strongly correlated",
    5: "almost strongly correlated",
    6: "subset sum",
    9: "uncorrelated, similar weights",
    11: "spanner, uncorrelated",
    12: "spanner, weakly correlated",
    13: "spanner, strongly correlated",
    14: "multiple strongly correlated",
    15: "profit ceiling",
    16: "circle",
}
SERIES = 100

Draw = Callable[[int], int]


def generate(kind: int, items: int, *, instance: int = 50, range: int = 1000) -> Instance:
    """Pisinger's instance `knapPI_{kind}_{items}_{range}_{instance}`, number for number.

    Args:
        kind: The class: 1 to 6, 9, or 11 to 16.
        items: The number of items.
        instance: Its place in the series of 100. The capacity is `instance / 101` of the
            total weight.
        range: R, the size of the weights.
    """
    if kind not in CLASSES:
        raise InputError(f"the class must be one of {', '.join(map(str, CLASSES))}, not {kind}")
    for what, value, least, most in (
        ("the number of items", items, 1, MAX_ITEMS),
        ("the instance", instance, 1, SERIES),
        ("the range", range, 10, 10**9),
    ):
        if not isinstance(value, numbers.Integral) or not least <= value <= most:
            raise InputError(f"{what} must be from {least} to {most:,}, not {quoted(value)}")
    profits, weights = _items(kind, items, int(range), _rand48(int(instance)))
    capacity = max(int(instance) * sum(weights) // (SERIES + 1), max(weights))
    return Instance(profits, weights, capacity, name=f"knapPI_{kind}_{items}_{range}_{instance}")


def _rand48(seed: int) -> Draw:
    """POSIX `lrand48`, reduced modulo the argument."""
    state = seed << 16 | 0x330E

    def draw(modulus: int) -> int:
        nonlocal state
        state = (0x5DEECE66D * state + 11) & (2**48 - 1)
        return (state >> 17) % modulus

    return draw


def _items(kind: int, count: int, size: int, draw: Draw) -> tuple[list[int], list[int]]:
    bases = []
    if kind in (11, 12, 13):
        for _ in range(2):
            profit, weight = _item(kind - 10, size, draw)
            bases.append((-(-profit // 5), -(-weight // 5)))
    profits = []
    weights = []
    for _ in range(count):
        if kind > 10:
            draw(size)  # The original spends this draw on every item, and here ignores it.
        if bases:
            factor = draw(10) + 1
            base = bases[draw(2)]
            profit = factor * base[0]
            weight = factor * base[1]
        else:
            profit, weight = _item(kind, size, draw)
        profits.append(profit)
        weights.append(weight)
    return profits, weights


def _item(kind: int, size: int, draw: Draw) -> tuple[int, int]:
    """One item's profit and weight."""
    a = draw(size) + 1
    tenth = size // 10
    match kind:
        case 1:
            return draw(size) + 1, a
        case 2:
            return max(1, a - tenth + draw(2 * tenth + 1)), a
        case 3:
            return a + tenth, a
        case 4:
            return a, a + tenth
        case 5:
            return a + tenth - size // 1000 + draw(2 * size // 1000 + 1), a
        case 6:
            return a, a
        case 9:
            return a, 100 * size + draw(tenth)
        case 14:
            return a + (3 if a % 6 == 0 else 2) * tenth, a
        case 15:
            return 3 * -(-a // 3), a
        case _:
            return math.isqrt(4 * (4 * size**2 - (a - 2 * size) ** 2)) // 3, a
