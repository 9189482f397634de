"""What the cells of several tables have in common."""

import functools
from collections.abc import Iterable
from decimal import Decimal

from metaknap.display.table import exact
from metaknap.display.text import first_few
from metaknap.instance.amounts import to_number
from metaknap.instance.data import InstanceData
from metaknap.results.wording import ItemTitles


@functools.lru_cache(maxsize=1)
def titles_of(data: InstanceData) -> ItemTitles:
    return ItemTitles(data)


def item_name(data: InstanceData, item: int) -> str:
    return titles_of(data)[item]


def item_names(data: InstanceData, items: list[int], most: int) -> str:
    names = [titles_of(data).in_a_list(item) for item in items[: most + 1]]
    return first_few(names, most)


def shows_copies(data: InstanceData) -> bool:
    """Whether a chosen item can have any other number of copies than one."""
    return data.step != 1 or bool((data.quantities > 1).any())


def exact_sum(numbers: Iterable[float]) -> Decimal:
    return sum(map(exact, numbers), Decimal(0))


def as_reported(number: Decimal) -> Decimal:
    """With the digits that a result would give it: no zeros at the end, and no more than fit."""
    return exact(to_number(number))


def yes_or_no(flag: bool) -> str:
    return "yes" if flag else "no"
