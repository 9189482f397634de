"""What ants bring back: one solution, or the tours of a whole cycle."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, cast

import attrs
import numpy as np
from numpy.typing import NDArray

from metaknap.instance.amounts import read_only
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints, Items


@attrs.frozen(eq=False)
class Solution:
    """A feasible choice of items.

    Attributes:
        items: The items' numbers, in the order picked.
        profit: Their total profit.
        homes: With bins, the bin of each copy that is packed.
        value: As in `Tours.values`.
    """

    items: Ints = attrs.field(converter=read_only)
    profit: int
    homes: Items | None = None
    value: float = attrs.field(default=attrs.Factory(lambda self: self.profit, takes_self=True))


@attrs.frozen(eq=False, slots=False)
class Tours:
    """The ants' tours. `tours[ant]` is one ant's items, in the order picked.

    Attributes:
        items: `(ants, width)` int32. Row `ant` is filled up to `lengths[ant]`; the rest is junk.
        lengths: `(ants,)` int64.
        profits: `(ants,)` int64.
        homes: With bins, `(ants, copies)`: the bin of each copy, or −1 if it is left out.

    Under requirements, a tour that could not be made valid is empty, and `valid` says which.
    Give only the first three: the engine works out the rest.
    """

    items: Items
    lengths: Ints
    profits: Ints
    homes: Items | None = None
    _valid: Flags | None = None  # None where all are.
    _values: Floats | None = None  # None where they are the profits.
    # The model and the very arrays that the engine has checked, so that it does so only once.
    _checked: tuple[object, Items, Ints, Ints] | None = attrs.field(default=None, repr=False)

    @property
    def values(self) -> Floats | Ints:
        """`(ants,)`: `profits`, or with the user's own objective, that objective unrounded.

        It is then negated when minimising, and is −∞ for a tour that is not valid.
        """
        return self.profits if self._values is None else self._values

    @property
    def valid(self) -> Flags:
        """`(ants,)`: whether each tour meets every requirement."""
        return np.ones(len(self), bool) if self._valid is None else self._valid

    @property
    def best_index(self) -> int:
        """The ant with the best tour. A valid one comes before one that is not."""
        leader = int(self.profits.argmax())
        if self._valid is None or self._valid[leader]:
            return leader
        return int(np.where(self._valid, self.profits, -1).argmax())

    def __len__(self) -> int:
        return len(self.lengths)

    def __getitem__(self, ant: int) -> Items:
        return self.items[ant, : self.lengths[ant]]

    def __iter__(self) -> Iterator[Items]:
        return (self[ant] for ant in range(len(self)))


class InvalidOutput(Exception):
    """What a plugin handed over breaks the contract. The message reads on from "it gave"."""


class RepairContext(NamedTuple):
    """What repairing a tour needs of the run."""

    new_seed: Callable[[], int]
    stop_flag: Flags
    effort: int = 1


def mark_validated(
    model: object,
    items: Items,
    lengths: Ints,
    profits: Ints,
    homes: Items | None = None,
    valid: Flags | None = None,
    values: Floats | None = None,
) -> Tours:
    """Frozen tours that need no further check."""
    for array in (items, lengths, profits, homes, valid, values):
        if array is not None:
            array.setflags(False)  # type: ignore[call-arg]  # As `read_only`, in every cycle.
    return Tours(items, lengths, profits, homes, valid, values, (model, items, lengths, profits))


def is_validated(tours: object, model: object) -> bool:
    if not isinstance(tours, Tours) or tours._checked is None:
        return False
    checked_for, items, lengths, profits = tours._checked
    are_same = items is tours.items and lengths is tours.lengths and profits is tours.profits
    return checked_for is model and are_same


def solution_of(tours: Tours, ant: int) -> Solution:
    homes = None if tours.homes is None else tours.homes[ant]
    items = tours[ant].astype(np.int64)
    return Solution(items, int(tours.profits[ant]), homes, tours.values[ant].item())


def _rows_for_each_ant(tours: Tours) -> list[Any]:
    """Those besides the items, in the order of the fields. Some may be None."""
    return [tours.lengths, tours.profits, tours.homes, tours._valid, tours._values]


def one_of(tours: Tours, ant: int) -> Tours:
    row = slice(ant, ant + 1)
    others: list[Any] = [None if each is None else each[row] for each in _rows_for_each_ant(tours)]
    return Tours(tours.items[row], *others)


def concatenated(model: object, parts: Sequence[Tours]) -> Tours:
    """All the tours of `parts`, which the engine has checked."""
    every = [tour for part in parts for tour in part]
    items = np.empty((len(every), max(map(len, every))), np.int32)
    for ant, tour in enumerate(every):
        items[ant, : len(tour)] = tour
    others: list[Any] = []
    for arrays in zip(*map(_rows_for_each_ant, parts), strict=True):
        others.append(None if arrays[0] is None else np.concatenate(arrays))
    return mark_validated(model, items, *others)


def with_tour(model: object, tours: Tours, ant: int, tour: Tours) -> Tours:
    """With the one `tour` in the place of that ant's."""
    width = tours.items.shape[1]
    items = np.empty((len(tours), max(width, len(tour[0]))), np.int32)
    items[:, :width] = tours.items
    items[ant, : len(tour[0])] = tour[0]
    others = [None if each is None else each.copy() for each in _rows_for_each_ant(tours)]
    for every, one in zip(others, _rows_for_each_ant(tour), strict=True):
        if every is not None:
            every[ant] = one[0]
    return mark_validated(model, items, *cast(Any, others))


def checked_integers(values: Any, dimensions: int, what: str) -> NDArray[Any]:
    array = np.asarray(values)
    if array.ndim != dimensions or (array.size and array.dtype.kind not in "iu"):
        raise InvalidOutput(
            f"{what} of type {array.dtype} and shape {array.shape}, "
            f"where a {dimensions}-dimensional array of integers belongs"
        )
    return array
