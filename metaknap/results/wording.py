"""What the objective and each item are called, in the words of the user's own table."""

import functools
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from metaknap.display.text import amount_in, cut_short, listed
from metaknap.instance.data import InstanceData


class ObjectiveName(NamedTuple):
    heading: str  # As in "Total Benefit".
    phrase: str  # As in "lowers total Benefit".


def with_unit(data: InstanceData, heading: str) -> str:
    unit = data.units.get(heading)
    return f"{heading} ({unit})" if unit else heading


def objective_name(data: InstanceData) -> ObjectiveName:
    label = with_unit(data, data.objective_labels[0])
    if data.function is not None:
        return ObjectiveName("Objective", "the objective")
    if data.is_min_max:
        return ObjectiveName(f"{label} in the fullest bin", f"{label} in the fullest bin")
    if minimizes_bins(data):
        if counts_bins(data):
            return ObjectiveName("Bins used", "the number of bins")
        return ObjectiveName("Total cost", "the total cost")
    if label == "count":
        return ObjectiveName("Number of items", "the number of items")
    if label.startswith("distinct "):
        return ObjectiveName(f"D{label[1:]}", f"the number of {label}")
    if label.lower().startswith("total"):
        return ObjectiveName(label, label)
    if label == "profit" and data.minimize and data.row_labels is None:
        label = "cost"
    return ObjectiveName(f"Total {label}", f"total {label}")


def minimizes_bins(data: InstanceData) -> bool:
    """Whether only the bins that are used count in the objective."""
    if data.bins is None or not data.minimize or data.is_min_max:
        return False
    has_own_profits = any(each.profits is not None for each in data.bins.types)
    return not (has_own_profits or data.profit_terms[0].units.any())


def counts_bins(data: InstanceData) -> bool:
    """Whether they have no cost but their number."""
    types = data.bins.types if data.bins else ()
    return minimizes_bins(data) and all(each.cost == 1 for each in types)


class ItemTitles:
    """For each item, a text that no other has.

    It is the name and any label. Where those are not enough, the size is added, or else the row.
    """

    def __init__(self, data: InstanceData) -> None:
        # It keeps no more of the problem, so that an explanation can be pickled.
        self._names = data.names
        self._labels = data.row_labels
        self._has_bins = data.bins is not None
        self._sizes = _sizes_of(data)
        self._size_heading = data.labels[0] if data.labels else ""
        self._unit = data.units.get(self._size_heading, "")

    def __getitem__(self, item: int) -> str:
        name = self.name_of(item)
        if name and self._times_named[name] == 1:
            return name
        if not (name or self._has_bins) or self._times_sized[name, self._sizes[item]] != 1:
            return self._with_detail(item, self._row(item))
        if not name or self._unit or not self._size_heading:
            return self.with_size(item)
        # In "db (4)", the size would pass for a count.
        return self._with_detail(item, f"{self._size_heading} {self.size_of(item)}")

    def with_size(self, item: int) -> str:
        return self._with_detail(item, self.size_of(item))

    def _with_detail(self, item: int, detail: str) -> str:
        name, label = self._name_and_label(item)
        return _beside(name, ", ".join(filter(None, [label, detail])))

    def size_of(self, item: int) -> str:
        """And its row, if another of that name has the same size, or there are no sizes."""
        name = self.name_of(item)
        size = self._sizes[item]
        if np.isnan(size):
            is_alone = name and self._times_named[name] == 1
            return "" if is_alone else self._row(item)
        text = amount_in(self._unit, size)
        return text if self._times_sized[name, size] == 1 else f"{text} from {self._row(item)}"

    def times_named(self, name: str) -> int:
        return self._times_named[name]

    def are_told_apart_without_rows(self) -> bool:
        names = self._names
        if names and all(names) and len(set(map(cut_short, names))) == len(names):
            return True
        has_labels = bool(self._labels and self._labels.texts)
        if not (names or has_labels or self._has_bins):
            return False
        if any(map(self._goes_by_its_row, range(len(self._sizes)))):
            return False
        if np.isnan(self._sizes).any():
            return max(self._times_named.values()) == 1
        return max(self._times_sized.values()) == 1

    def listed(self, items: Sequence[int], most: int) -> str:
        return listed([self.in_a_list(item) for item in items[:most]], len(items))

    def in_a_list(self, item: int, title: str | None = None) -> str:
        """In quotes, if a reader could take it for two names."""
        title = self[item] if title is None else title
        name, _ = self._name_and_label(item)
        return f"“{title}”" if ", " in name or " and " in name else title

    def name_of(self, item: int) -> str:
        """With its label."""
        return _beside(*self._name_and_label(item))

    def _name_and_label(self, item: int) -> tuple[str, str]:
        name = cut_short(self._names[item].strip()) if self._names else ""
        labels = self._labels
        if not (labels and labels.texts):
            return name, ""
        label = cut_short(labels.texts[item])
        if label.isdecimal() and not labels.is_stated:  # It would pass for a size or a count.
            label = f"{labels.heading} {label}"
        if self._goes_by_its_row(item):
            return self._row(item), label
        return (name, label) if name else (label, "")

    def _goes_by_its_row(self, item: int) -> bool:
        """It lacks the name that others have, and its label is only that of a group."""
        if not (self._names and self._labels and self._labels.texts) or self._names[item].strip():
            return False
        label = self._labels.texts[item]
        return bool(label) and self._has_some_names and self._times_labelled[label] > 1

    def _row(self, item: int) -> str:
        """A benchmark file has no rows, so its items go by the indices of the JSON."""
        if self._labels is None:
            return f"item {item}"
        return f"{self._labels.noun} {self._labels.numbers[item]}"

    @functools.cached_property
    def _has_some_names(self) -> bool:
        return any(self._names or ())

    @functools.cached_property
    def _times_labelled(self) -> Counter[str]:
        return Counter(self._labels.texts if self._labels else None)

    @functools.cached_property
    def _all_names(self) -> list[str]:
        return [self.name_of(item) for item in range(len(self._sizes))]

    @functools.cached_property
    def _times_named(self) -> Counter[str]:
        return Counter(self._all_names)

    @functools.cached_property
    def _times_sized(self) -> Counter[tuple[str, float]]:
        return Counter(zip(self._all_names, self._sizes.tolist(), strict=True))


def _sizes_of(data: InstanceData) -> NDArray[Any]:
    """NaN where the problem has none."""
    if data.row_labels is not None and (data.weight_labels or data.bin_labels or data.requirements):
        _, sizes = data.main_weights()
        is_a_count = not data.labels and np.isin(sizes, (-1, 0, 1)).all()
        if not is_a_count:
            return sizes
    return np.full(data.n_items, np.nan)


def _beside(text: str, addition: str) -> str:
    return f"{text} ({addition})" if text and addition else text or addition


class Terms(NamedTuple):
    """All that sentences about a problem need of it."""

    objective: ObjectiveName
    titles: ItemTitles
    has_copies: bool
    has_bins: bool


def terms_of(data: InstanceData) -> Terms:
    return Terms(objective_name(data), ItemTitles(data), data.has_copies, data.bins is not None)
