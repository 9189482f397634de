"""The one record behind an `Instance`. Variants of a problem come from `attrs.evolve`."""

import functools
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from metaknap.instance.amounts import Amounts, Ints, Number, joined, to_number
from metaknap.instance.bin_types import BinTypes
from metaknap.instance.constraint import Constraint, ConstraintOrigin, derived_constraint
from metaknap.instance.objective import Function
from metaknap.instance.overlaps import OverlapData
from metaknap.instance.row_labels import RowLabels
from metaknap.instance.size_limits import MANY_COPIES, UNLIMITED
from metaknap.instance.slots import halls_conditions
from metaknap.instance.steps import per_copy


@attrs.frozen(eq=False, slots=False, kw_only=True)
class InstanceData:
    """All of it has been checked. Amounts are those of one step, and quantities count steps."""

    profits: tuple[Amounts, ...]  # For each objective.
    minimizes: tuple[bool, ...]  # Likewise.
    weights: tuple[Amounts, ...]  # For each capacity.
    capacities: tuple[Decimal, ...]
    quantities: Ints
    requirements: tuple[Constraint, ...]
    overlaps: OverlapData
    bins: BinTypes | None
    function: Function | None  # An objective of the user's own.
    step: Decimal
    is_step_stated: bool  # A stated step of 1 changes nothing but the fingerprint.

    name: str
    names: tuple[str, ...] | None
    optimum: Number | None
    objective_labels: tuple[str, ...]
    labels: tuple[str, ...]  # Of the rows of weights, which the capacities or the bins limit.
    row_labels: RowLabels | None = None  # If it was read from a table.
    # By heading, the units that stood only in the cells, and that bare numbers would lose.
    units: Mapping[str, str] = attrs.field(factory=dict)

    @property
    def n_items(self) -> int:
        return len(self.quantities)

    @property
    def minimize(self) -> bool:
        """Of the first objective."""
        return self.minimizes[0]

    @property
    def sign(self) -> int:
        """The first objective times this is to be maximised."""
        return -1 if self.minimize else 1

    @property
    def weight_labels(self) -> tuple[str, ...]:
        return self.labels[: len(self.capacities)]

    @property
    def bin_labels(self) -> tuple[str, ...]:
        """Of the capacities that each bin has."""
        return self.labels[: self.bins.n_capacities] if self.bins else ()

    # What kind of problem it is.

    @functools.cached_property
    def has_copies(self) -> bool:
        return bool((self.quantities != 1).any())

    @property
    def has_many_copies(self) -> bool:
        return self.has_copies and int(self.quantities.max()) > MANY_COPIES

    @property
    def has_overlaps(self) -> bool:
        return self.overlaps.n_terms > 0

    @functools.cached_property
    def has_only_capacities(self) -> bool:
        """Whether any single items that fit are a valid choice."""
        extras = self.requirements, self.has_copies, self.overlaps.is_stated, self.bins
        return bool(self.capacities) and not any(extras)

    @functools.cached_property
    def is_plain(self) -> bool:
        """Whether it is the classic problem: the most profit from single items that fit."""
        return self.has_only_capacities and self.function is None and self.minimizes == (False,)

    @functools.cached_property
    def has_bins_that_differ(self) -> bool:
        """Whether they are more than knapsacks, a requirement speaks of them, or items overlap."""
        if self.bins is None:
            return False
        if self.has_overlaps or not self.bins.is_plain:
            return True
        return any(each.is_about_bins for each in self.requirements)

    @functools.cached_property
    def slot_conditions(self) -> list[Constraint] | None:
        """If the bins are slots: constraints on the items alone that say whether they fit."""
        if self.bins is None or any(each.is_about_bins for each in self.requirements):
            return None
        return halls_conditions(self.bins, self.n_items)

    @functools.cached_property
    def has_too_many_digits(self) -> bool:
        """Whether the search must round some amounts, to add them in 64 bits."""
        columns = [*self.profit_terms, *self.weight_terms]
        columns += [each.amounts for each in self.requirements]
        if not self.has_copies:
            return any(column.unrounded for column in columns)
        # An unlimited quantity has a limit once it is presolved.
        most = min(int(self.quantities.max()), MANY_COPIES)
        decimal = (column for column in columns if column.places or column.unrounded)
        return not all(column.can_add(np.full(len(column.units), most)) for column in decimal)

    @property
    def is_min_max(self) -> bool:
        return self.bins is not None and self.bins.is_min_max

    @property
    def packs_all(self) -> bool:
        return any(each.origin is ConstraintOrigin.PACK_ALL for each in self.requirements)

    # Its amounts.

    @functools.cached_property
    def profit_terms(self) -> tuple[Amounts, ...]:
        """Each objective's amounts for the items, the shared elements and the pairs."""
        if not self.overlaps.is_stated:
            return self.profits
        parts = [list(each) for each in zip(self.profits, self.overlaps.profits, strict=True)]
        parts[0].append(self.overlaps.pairs.profits)
        return tuple(joined(each, "profits") for each in parts)

    @functools.cached_property
    def weight_terms(self) -> tuple[Amounts, ...]:
        """Each capacity's amounts for the items and the shared elements."""
        if not self.overlaps.is_stated or not self.weights:
            return self.weights
        parts = zip(self.weights, self.overlaps.weights, strict=True)
        return tuple(joined(each, "weights") for each in parts)

    @functools.cached_property
    def search_columns(self) -> tuple[Amounts, ...]:
        """The first profits, and then the weights.

        Where digits are too many, those of items that can never fit are given up first.
        """
        columns = self.profits[0], *self.weights
        if not any(column.unrounded for column in columns):
            return columns
        fits = np.ones(self.n_items, bool)
        for row, capacity in zip(self.weights, self.capacities, strict=True):
            fits &= row.are_at_most(capacity)
        return tuple(column.only(fits) for column in columns)

    @functools.cached_property
    def floats(self) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
        """The first profits `(n,)`, the weights `(d, n)` and the capacities `(d,)`."""
        weights = np.array([row.values() for row in self.weights], float)
        return self.profits[0].values().astype(float), weights, np.array(self.capacities, float)

    @property
    def profits_per_copy(self) -> tuple[Amounts, ...]:
        return per_copy(self.profits, self.step)

    @property
    def weights_per_copy(self) -> tuple[Amounts, ...]:
        return per_copy(self.weights, self.step)

    @property
    def most_steps(self) -> NDArray[Any]:
        """The quantities, as floats if any is unlimited."""
        is_unlimited = self.quantities == UNLIMITED
        if is_unlimited.any():
            return np.where(is_unlimited, np.inf, self.quantities)
        return self.quantities.copy()

    def copies_in(self, steps: Ints) -> list[Any]:
        """As the user counts them."""
        if self.step == 1:
            return list(steps.tolist())
        return [to_number(self.step * count) for count in steps.tolist()]

    def main_weights(self) -> tuple[str, NDArray[Any]]:
        """For a picture: the first row of weights, or else the most varied requirement."""
        if self.capacities:
            return self.labels[0], self.weights_per_copy[0].values()
        if self.bins and self.bins.n_capacities:
            return self.labels[0], self.bins.weights_in(self.bins.types[0])[0].values()
        if not self.requirements:
            return "Item", np.arange(self.n_items, dtype=float)

        varied = max(self.requirements[:100], key=lambda each: len(np.unique(each.amounts.units)))
        values = np.zeros(self.n_items + self.overlaps.n_elements)
        values[varied.items] = varied.amounts.values() / float(self.step)
        return varied.describe(), values[: self.n_items]

    def capacity_constraints(self) -> list[Constraint]:
        columns = np.arange(self.n_items + self.overlaps.n_elements)
        limited = zip(self.weight_labels, self.weight_terms, self.capacities, strict=True)
        return [
            Constraint(f"{label} <= {most:f}", columns, row, None, most, ConstraintOrigin.CAPACITY)
            for label, row, most in limited
        ]

    def constraints(self) -> list[Constraint]:
        """The capacities, and then the requirements."""
        return [*self.capacity_constraints(), *self.requirements]

    # Its variants.

    def with_requirements(self, more: Iterable[Constraint]) -> "InstanceData":
        return attrs.evolve(self, requirements=(*self.requirements, *more))

    def with_profits(self, gains: Ints) -> "InstanceData":
        """For the most of another profit. `gains` are for a step of each term, or else 0."""
        overlaps = self.overlaps
        padded = np.zeros(self.n_items + overlaps.n_terms, np.int64)
        padded[: len(gains)] = gains
        ends = [self.n_items, self.n_items + overlaps.n_elements]
        of_items, of_elements, of_pairs = (Amounts(part, 0) for part in np.split(padded, ends))
        pairs = overlaps.pairs._replace(profits=of_pairs)
        return attrs.evolve(
            self,
            profits=(of_items,),
            minimizes=(False,),
            overlaps=overlaps._replace(profits=(of_elements,), pairs=pairs),
            bins=self.bins.without_costs_or_profits() if self.bins else None,
            function=None,
            optimum=None,
            objective_labels=("profit",),
        )

    def without_capacities(self) -> "InstanceData":
        return attrs.evolve(self, weights=(), capacities=())

    def within(self, fewest: Ints, most: Ints) -> "InstanceData":
        """With so many whole steps of each item, at least and at most."""
        # Since no item can pass its quantity, one row holds all those that are settled.
        groups = [np.flatnonzero((fewest > 0) & (fewest == most))]
        groups += [np.array([item]) for item in np.flatnonzero((fewest > 0) & (fewest < most))]
        floors = [
            derived_constraint(items, at_least=sum(fewest[items].tolist()), text="what is settled")
            for items in groups
            if len(items)
        ]
        return attrs.evolve(self.with_requirements(floors), quantities=most, optimum=None)
