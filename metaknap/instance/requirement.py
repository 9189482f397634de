"""A limit on a total, besides the capacities."""

import numbers
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import attrs
import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.instance.amounts import Amounts, Ints, Number, as_column, scale, single, to_number


@attrs.frozen(init=False, eq=False, repr=False)
class Requirement:
    """The chosen items' amounts must add up to at least, or at most, so much.

    Args:
        amounts: One number for each item, or `{index: amount}`. They may be negative.
        at_least: The least total allowed.
        at_most: The greatest total allowed. Give both for a range or an exact sum.
        name: What results and messages call it.
        once: Count each item once, however many copies of it are taken.
        per_bin: It holds in each bin, and not in all together. A bin that costs something, or is
            of an unlimited kind, may stay empty even so.

    Raises:
        InputError: A value is not a number, or there is no limit.
    """

    name: str
    once: bool
    _items: Ints
    _amounts: Amounts
    _length: int | None  # How many items it was given for, where it lists them all.
    _at_least: Decimal | None
    _at_most: Decimal | None
    _text: str  # As its user wrote it, if in words.
    per_bin: bool = False
    # In each kind of bin, where they differ. Without amounts there, that kind does not count.
    _in_kinds: tuple[Amounts | None, ...] = ()
    _ratio: "Ratio | None" = None
    _is_firm: bool = False  # It was given as a capacity, which even the closest choice keeps.

    def __init__(
        self,
        amounts: Any,
        *,
        at_least: Any = None,
        at_most: Any = None,
        name: str = "",
        once: bool = False,
        per_bin: bool = False,
    ) -> None:
        about = f" of {quoted(name)}" if name else " of a requirement"
        if at_least is None and at_most is None:
            raise InputError(f"the total{about} has no limit; give at_least, at_most or both")
        if once and per_bin:
            raise InputError(f"the total{about} cannot count items once, and per bin")
        if isinstance(amounts, Mapping):
            indices = list(amounts)
            if wrong := [
                i
                for i in indices
                if not (type(i) is int or isinstance(i, np.integer)) or not 0 <= i < 2**62
            ]:
                raise InputError(f"the keys{about} must be items' indices, not {quoted(wrong[0])}")
            items, values = np.array(indices, np.int64), list(amounts.values())
            scaled = scale(
                values, f"amounts{about}", lambda i: f"the amount{about} for item {items[i]}"
            )
            length = None
        else:
            scaled = scale(
                as_column(amounts, f"amounts{about}"),
                f"amounts{about}",
                lambda i: f"the amount{about} for item {i}",
            )
            items, length = np.flatnonzero(scaled.units | scaled.rounded_down()), len(scaled.units)
            scaled = scaled.at(items)
        limits = _limit(at_least, -1, about), _limit(at_most, 1, about)
        self.__attrs_init__(
            str(name), bool(once), items, scaled, length, *limits, "", bool(per_bin)
        )

    @property
    def at_least(self) -> Number | None:
        """The least total allowed, if there is one."""
        return None if self._at_least is None else to_number(self._at_least)

    @property
    def at_most(self) -> Number | None:
        """The greatest total allowed, if there is one."""
        return None if self._at_most is None else to_number(self._at_most)

    def __repr__(self) -> str:
        return f"Requirement({text_of(self)!r})"


class Ratio(NamedTuple):
    """What its user asked of an average or a share, which the requirement states as a total.

    That total is of each amount less `limit` times its part of the `whole`. A group's share would
    so have an amount for every item. While it `is_factored`, the requirement has only the group's
    own amounts, and the `whole` is one object for all groups.
    """

    whole: Requirement
    limit: Decimal
    is_factored: bool = False


def _limit(value: Any, endless_sign: int, about: str) -> Decimal | None:
    is_endless = (
        type(value) is not int
        and isinstance(value, numbers.Real)
        and value == endless_sign * np.inf
    )
    return None if value is None or is_endless else single(value, f"the limit{about}")


def worded(
    text: str,
    items: Ints,
    amounts: Amounts,
    at_least: Decimal | None,
    at_most: Decimal | None,
    once: bool = False,
) -> Requirement:
    """A requirement from parts that are known to be sound, which `text` states in full."""
    requirement = Requirement.__new__(Requirement)
    requirement.__attrs_init__(text, once, items, amounts, None, at_least, at_most, text)
    return requirement


def text_of(requirement: Requirement, number: int | None = None) -> str:
    if requirement._text:
        return requirement._text
    name = requirement.name or ("total" if number is None else f"requirement {number}")
    low, high = (
        None if x is None else f"{x:f}" for x in (requirement._at_least, requirement._at_most)
    )
    if low is None or high is None:
        return f"{name} <= {high}" if high else f"{name} >= {low}" if low else name
    return (
        f"{name} = {low}"
        if requirement._at_least == requirement._at_most
        else f"{low} <= {name} <= {high}"
    )


def revised(requirement: Requirement, **changes: Any) -> Requirement:
    """A copy, with other values for some fields."""
    fields = {
        str(each.alias): getattr(requirement, each.name) for each in attrs.fields(Requirement)
    }
    copy = Requirement.__new__(Requirement)
    copy.__attrs_init__(**fields | changes)
    return copy


def is_about_bins(requirement: Requirement) -> bool:
    return requirement.per_bin or bool(requirement._in_kinds)


def is_factored(requirement: Requirement) -> bool:
    return requirement._ratio is not None and requirement._ratio.is_factored


def total_of(requirement: Requirement, counts: Ints) -> Decimal:
    """Of its own amounts. A factored share has yet to subtract from it."""
    copies = counts[requirement._items]
    return requirement._amounts.dot(np.minimum(copies, 1) if requirement.once else copies)


def ruled_out(requirements: Iterable[Requirement]) -> Ints:
    """The items that one of them plainly forbids, as `none where` does."""
    bans = (each for each in requirements if each._at_most == 0 and not each._in_kinds)
    bans = (each for each in bans if not is_factored(each))
    items = [each._items for each in bans if (each._amounts.units > 0).all()]
    return np.concatenate([np.arange(0), *items])


def is_met(requirement: Requirement, total: Decimal) -> bool:
    low, high = requirement._at_least, requirement._at_most
    return (low is None or low <= total) and (high is None or total <= high)


def width_of(requirement: Requirement) -> int:
    """How many items and elements it counts."""
    return len(requirement._items)
