"""A limit on a total, as the rest of the code holds a capacity or a requirement."""

import enum
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

import attrs
import numpy as np

from metaknap.instance.amounts import EXACT, Amounts, Ints
from metaknap.kernels.numeric.arrays import Flags


class ConstraintOrigin(enum.Enum):
    ARRAYS = enum.auto()  # A `Requirement` that was made in Python.
    WORDS = enum.auto()  # A total that was typed.
    CAPACITY = enum.auto()  # Even the closest choice keeps it.
    NAMED_ITEMS = enum.auto()  # One is included or excluded.
    NEEDS = enum.auto()  # The first item needs one of the others.
    CONFLICT = enum.auto()  # Two named items rule each other out.
    PACK_ALL = enum.auto()
    DERIVED = enum.auto()  # We added it, for a question or a relaxation.


class Ratio(NamedTuple):
    """What its user asked of an average or a share, which the constraint states as a total.

    That total is of each amount less `limit` times its part of the `whole`. A group's share would
    so have an amount for every item. While it `is_factored`, the constraint has only the group's
    own amounts, and the `whole` is one object for all groups.
    """

    whole: "Constraint"
    limit: Decimal
    is_share: bool
    is_factored: bool = False


@attrs.frozen(eq=False)
class Constraint:
    """`at_least <= Σ amount · copies <= at_most`. Shared elements are numbered after the items."""

    text: str  # In words. If it is empty, `describe` makes some from the name.
    items: Ints
    amounts: Amounts
    at_least: Decimal | None
    at_most: Decimal | None
    origin: ConstraintOrigin = ConstraintOrigin.WORDS
    name: str = ""
    once: bool = False  # Each item counts once, however many copies are taken.
    per_bin: bool = False
    # The amounts in each type of bin, where they differ. A type with None does not count.
    by_bin_type: tuple[Amounts | None, ...] = ()
    ratio: Ratio | None = None
    length: int | None = None  # How many items it was given for, if it listed them all.
    # For a need: "strict" if what is needed must be in an earlier period, "weak" if in no later.
    precedence: str = ""

    @property
    def is_about_bins(self) -> bool:
        """Whether its total depends on where the items go."""
        return self.per_bin or bool(self.by_bin_type) or bool(self.precedence)

    @property
    def is_factored(self) -> bool:
        return self.ratio is not None and self.ratio.is_factored

    @property
    def is_share(self) -> bool:
        return self.ratio is not None and self.ratio.is_share

    def counts_once(self, n_items: int) -> Flags:
        """For each entry. A shared element always does."""
        return np.asarray((self.items >= n_items) | self.once)

    def describe(self, number: int | None = None) -> str:
        if self.text:
            return self.text
        name = self.name or ("total" if number is None else f"requirement {number}")
        low, high = self.at_least, self.at_most
        if low is None:
            return name if high is None else f"{name} <= {high:f}"
        if high is None:
            return f"{name} >= {low:f}"
        if low == high:
            return f"{name} = {low:f}"
        return f"{low:f} <= {name} <= {high:f}"

    def total(self, counts: Ints) -> Decimal:
        """Of its own amounts. A factored share has yet to subtract from it."""
        copies = counts[self.items]
        return self.amounts.dot(np.minimum(copies, 1) if self.once else copies)

    def allows(self, total: Decimal) -> bool:
        if self.at_least is not None and total < self.at_least:
            return False
        return self.at_most is None or total <= self.at_most


def derived_constraint(
    items: Ints,
    amounts: Ints | None = None,
    *,
    at_least: int | None = None,
    at_most: int | None = None,
    text: str = "the room in the bins",
    places: int = 0,
) -> Constraint:
    """In whole units of `10**-places`. With no `amounts`, it counts the copies of these items."""
    return Constraint(
        text,
        items,
        Amounts(np.ones_like(items) if amounts is None else amounts, places),
        None if at_least is None else Decimal(at_least).scaleb(-places, EXACT),
        None if at_most is None else Decimal(at_most).scaleb(-places, EXACT),
        ConstraintOrigin.DERIVED,
    )


def forbidden_items(constraints: Iterable[Constraint]) -> Ints:
    """Those that one of the constraints plainly rules out, as `none where` does."""
    found = [np.arange(0)]
    for each in constraints:
        is_a_ban = each.at_most == 0 and not each.by_bin_type and not each.is_factored
        if is_a_ban and (each.amounts.units > 0).all():
            found.append(each.items)
    return np.concatenate(found)
