"""A choice as its user reads it: what `Result`, `Alternative` and `Point` have in common."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from metaknap.instance.amounts import Number
from metaknap.instance.choice import BinContents, Choice
from metaknap.instance.data import InstanceData
from metaknap.kernels.numeric.arrays import Ints
from metaknap.results.bin_totals import BinTotals


def _one_of_each(selection: "Selection") -> list[int]:
    return [1] * len(selection.items)


@attrs.frozen(kw_only=True)
class Selection:
    """Chosen items, and where they go.

    Attributes:
        items: The chosen items' indices, from 0, in rising order.
        counts: The copies of each of `items`. With a `step`, they are decimals.
        bins: With bins, the items in each, with an index for each copy. They are in the order
            given, and of unlimited bins there are only those in use.
        bin_names: The name of each of `bins`, which may be empty.
        bin_loads: How much of each of its capacities each uses.
        bin_capacities: Those capacities, with `None` for no limit.
        bin_profits: What the items in each add to the objective there.
        bin_costs: What each costs. One that is empty costs nothing.
    """

    items: list[int]
    counts: list[int] = attrs.field(
        default=attrs.Factory(_one_of_each, takes_self=True), repr=False
    )
    bins: list[list[int]] | None = attrs.field(default=None, repr=False)
    bin_names: list[str] | None = attrs.field(default=None, repr=False)
    bin_loads: list[list[Number]] | None = attrs.field(default=None, repr=False)
    bin_capacities: list[list[Number | None]] | None = attrs.field(default=None, repr=False)
    bin_profits: list[Number] | None = attrs.field(default=None, repr=False)
    bin_costs: list[Number] | None = attrs.field(default=None, repr=False)
    _bin_types: list[int] | None = attrs.field(default=None, eq=False, repr=False)
    _names: list[str] | None = attrs.field(default=None, eq=False, repr=False)

    @property
    def names(self) -> list[str] | None:
        """The name of each of `items`, or `None` if the items have no names."""
        return self._names


def inherited_after(name: str) -> Callable[[type, list[Any]], list[Any]]:
    """For attrs: where a subclass has the fields of `Selection`, as its JSON lists them."""

    def reorder(cls: type, fields: list[Any]) -> list[Any]:
        own = [field for field in fields if not field.inherited]
        inherited = [field for field in fields if field.inherited]
        place = [field.name for field in own].index(name) + 1
        ordered = own[:place] + inherited + own[place:]
        return sorted(ordered, key=lambda field: field.name.startswith("_"))

    return reorder


def selection_fields(data: InstanceData, choice: Choice) -> dict[str, Any]:
    """The arguments that make any selection stand for this choice."""
    (items,) = choice.counts.nonzero()
    fields: dict[str, Any] = {"items": items.tolist()}
    if data.names is not None:
        fields["names"] = [data.names[item] for item in fields["items"]]
    if data.has_copies or data.is_step_stated:
        fields["counts"] = data.copies_in(choice.counts[items])
    else:  # The same, but quicker for a million items.
        fields["counts"] = [1] * len(items)
    if data.bins and choice.bins:
        fields["bins"] = choice.bins.items
        fields["bin_types"] = choice.bins.types
        fields |= BinTotals(data, choice.bins).fields()
    return fields


def fields_of(selection: Selection) -> dict[str, Any]:
    """Those arguments, from another selection."""
    names = attrs.fields_dict(Selection)
    return {name.removeprefix("_"): getattr(selection, name) for name in names}


def public_fields(record: Any) -> dict[str, Any]:
    """For JSON."""
    names = [field.name for field in attrs.fields(type(record))]
    return {name: getattr(record, name) for name in names if not name.startswith("_")}


def counts_of(data: InstanceData, selection: Selection) -> Ints:
    """The whole steps of every item."""
    counts = np.zeros(data.n_items, np.int64)
    if data.step == 1:
        counts[selection.items] = selection.counts
    else:
        counts[selection.items] = np.rint(np.array(selection.counts, float) / float(data.step))
    return counts


def choice_of(data: InstanceData, selection: Selection) -> Choice:
    counts = counts_of(data, selection)
    if selection.bins is None or selection._bin_types is None:
        return Choice(counts)
    return Choice(counts, BinContents(selection.bins, selection._bin_types))
