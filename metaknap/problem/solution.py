"""What ants bring back: one solution, or the tours of a whole cycle."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from metaknap.errors import InputError
from metaknap.instance.amounts import read_only
from metaknap.instance.objective import OwnObjective
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints, Items
from metaknap.kernels.repair.decode_tours import MOST_INDICES, decode_tours, user_indices
from metaknap.kernels.repair.first_fit import profit_as_stowed, stow_tours
from metaknap.kernels.sampling.pheromone import first_invalid
from metaknap.kernels.state import packing
from metaknap.kernels.state.bin_assignment import NOWHERE
from metaknap.problem.problem import Problem, engines_state


@attrs.frozen(eq=False)
class Solution:
    """A feasible choice of items.

    Attributes:
        items: The items' numbers, in the order picked.
        profit: Their total profit.
        homes: With bins, the bin of each parcel that is packed.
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
        homes: With bins, `(ants, parcels)`: the bin of each parcel, or −1 if it is left out.

    Under requirements, a tour that could not be made valid is empty, and `valid` says which.
    Give only the first three: the engine works out the rest.
    """

    items: Items
    lengths: Ints
    profits: Ints
    homes: Items | None = None
    _valid: Flags | None = None  # None where all are.
    _values: Floats | None = None  # None where they are the profits.
    # The problem and the very arrays that the engine has checked, so that it does so only once.
    _checked: tuple[Problem, Items, Ints, Ints] | None = attrs.field(default=None, repr=False)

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

    def __len__(self) -> int:
        return len(self.lengths)

    def __getitem__(self, ant: int) -> Items:
        return self.items[ant, : self.lengths[ant]]

    def __iter__(self) -> Iterator[Items]:
        return (self[ant] for ant in range(len(self)))


class InvalidOutput(Exception):
    """What a plugin handed over breaks the contract. The message reads on from "it gave"."""


_FAULTS = {
    packing.BAD_LENGTH: "whose length is outside its row of items",
    packing.NO_SUCH_ITEM: "with an item that does not exist",
    packing.REPEATED_ITEM: "that holds an item twice, or is a mask that is not of type bool",
    packing.OVERWEIGHT: "that is overweight",
    packing.WRONG_PROFIT: "whose stated profit is not the sum of its items",
}


def mark_validated(
    problem: Problem,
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
    return Tours(items, lengths, profits, homes, valid, values, (problem, items, lengths, profits))


def _is_checked(tours: Tours, problem: Problem) -> bool:
    if tours._checked is None:
        return False
    checked_for, items, lengths, profits = tours._checked
    are_same = items is tours.items and lengths is tours.lengths and profits is tours.profits
    return checked_for is problem and are_same


def with_tour(problem: Problem, tours: Tours, ant: int, tour: Tours) -> Tours:
    """With the one `tour` in the place of that ant's."""
    items = np.empty((len(tours), max(tours.items.shape[1], len(tour[0]))), np.int32)
    items[:, : tours.items.shape[1]] = tours.items
    items[ant, : len(tour[0])] = tour[0]

    def replaced(every: Any, one: Any) -> Any:
        if every is not None:
            every = every.copy()
            every[ant] = one[0]
        return every

    return mark_validated(
        problem,
        items,
        replaced(tours.lengths, tour.lengths),
        replaced(tours.profits, tour.profits),
        replaced(tours.homes, tour.homes),
        replaced(tours._valid, tour._valid),
        replaced(tours._values, tour._values),
    )


def in_one(problem: Problem, parts: Sequence[Tours]) -> Tours:
    """All the tours of `parts`, which the engine has checked."""
    every = [tour for part in parts for tour in part]
    items = np.empty((len(every), max(map(len, every))), np.int32)
    for ant, tour in enumerate(every):
        items[ant, : len(tour)] = tour

    def joined(field: str) -> Any:
        arrays = [getattr(part, field) for part in parts]
        return None if arrays[0] is None else np.concatenate(arrays)

    fields = "lengths", "profits", "homes", "_valid", "_values"
    return mark_validated(problem, items, *map(joined, fields))


_NO_SCORES = np.empty((0, 0))


class RepairContext(NamedTuple):
    """What mending a tour needs of the run."""

    new_seed: Callable[[], int]
    stop_flag: Flags
    effort: int = 1


def settle(
    problem: Problem,
    orders: Items,
    order_lengths: Ints,
    mending: RepairContext,
    bin_scores: Floats = _NO_SCORES,
) -> Tours:
    """The way back from the ants: each order of preference becomes a valid choice, if it can.

    `bin_scores` is the log attraction of each item to each bin, if the ants are to choose.
    """
    state, units, seed = engines_state(problem), problem._row_units, mending.new_seed()
    effort, flag, homes = mending.effort, mending.stop_flag, None
    tours = decode_tours(state, units, orders, order_lengths, effort, seed, flag)
    if problem.bins is not None:
        wishes = orders, order_lengths
        homes = stow_tours(
            problem.placing, state, units, wishes, tours, bin_scores, effort, seed, flag
        )
    return _valued(problem, *tours, homes, flag)


def _valued(
    problem: Problem,
    items: Items,
    lengths: Ints,
    profits: Ints,
    valid: Flags,
    homes: Items | None,
    stop_flag: Flags,
) -> Tours:
    values = None
    if objective := problem._objective:
        values = _values_of(problem, objective, items, lengths, valid, stop_flag)
        valid = values > -np.inf
        lengths, profits = lengths * valid, objective.scores(values, profits)
    return mark_validated(problem, items, lengths, profits, homes, valid, values)


def _values_of(
    problem: Problem,
    objective: OwnObjective,
    items: Items,
    lengths: Ints,
    valid: Flags,
    stop_flag: Flags,
) -> Floats:
    """The function may be slow, so once the time is up, only one more tour is valued."""
    identity = problem.user_items, problem.copies, problem._postsolve.counts
    indices, ends = user_indices(items, lengths, *identity)
    if ends[-1] < 0:
        raise InputError(f"an objective of your own takes at most {MOST_INDICES:,} copies a cycle")
    values, edges = np.full(len(lengths), -np.inf), ends.tolist()
    for ant in valid.nonzero()[0].tolist():
        values[ant] = objective.value_of(indices[edges[ant] : edges[ant + 1]])
        if stop_flag[0]:
            break
    return values


def validate_tours(
    problem: Problem, answer: object, mending: RepairContext, known: Iterable[Tours] = ()
) -> Tours:
    """Check a `Tours`, or each ant's items or mask, and return a frozen copy.

    A tour that is among the `known` keeps its bins, and an own objective is not asked again.
    """
    if isinstance(answer, Tours):
        if _is_checked(answer, problem):
            return answer
        items = _narrow(_integers(answer.items, 2, "items"))
        lengths = _integers(answer.lengths, 1, "lengths").astype(np.int64)
        profits = _integers(answer.profits, 1, "profits").astype(np.int64)
        if not len(items) == len(lengths) == len(profits):
            raise InvalidOutput(
                "tours whose items, lengths and profits are for different numbers of ants"
            )
    elif isinstance(answer, Iterable) and not isinstance(answer, str):
        items, lengths, profits = _from_lists(problem, answer)
    else:
        raise InvalidOutput(f"{type(answer).__name__} instead of tours")
    if not len(lengths):
        raise InvalidOutput("no tours")
    _audit(problem, items, lengths, profits)
    if problem.extras & {"bins", "objective"}:
        return _settle_the_new(problem, items, lengths, mending, known)
    if problem.extras:
        return settle(problem, items, lengths, mending)
    return mark_validated(problem, items, lengths, profits)


def _settle_the_new(
    problem: Problem, items: Items, lengths: Ints, mending: RepairContext, known: Iterable[Tours]
) -> Tours:
    sources = {
        tours[ant].tobytes(): (tours, ant)
        for tours in known
        if _is_checked(tours, problem)
        for ant in np.flatnonzero(tours.valid).tolist()
    }
    found = [
        sources.get(row[:length].tobytes()) for row, length in zip(items, lengths, strict=True)
    ]
    if not any(found):
        return settle(problem, items, lengths, mending)
    if new := [ant for ant, source in enumerate(found) if source is None]:
        settled = settle(problem, items[new], lengths[new], mending)
        for place, ant in enumerate(new):
            found[ant] = settled, place
    return in_one(problem, [_one_of(*source) for source in filter(None, found)])


def _one_of(tours: Tours, ant: int) -> Tours:
    arrays = tours.items, tours.lengths, tours.profits, tours.homes, tours.valid, tours._values
    rows: list[Any] = [None if array is None else array[ant : ant + 1] for array in arrays]
    return Tours(*rows)


def _audit(problem: Problem, items: Items, lengths: Ints, profits: Ints) -> None:
    amounts = problem.profits, problem.weights, problem.capacities
    ant, fault = packing.audit_tours(items, lengths, profits, *amounts, not problem.extras)
    if fault != packing.SOUND:
        raise InvalidOutput(f"a tour{f' (ant {ant})' if len(lengths) > 1 else ''} {_FAULTS[fault]}")


def validate_pheromone(answer: Any, problem: Problem) -> Floats:
    """It is on items, on pairs, or on items in bins."""
    n = problem.n_items
    return validate_values(
        answer, n, (n,) if problem.bins is None else (n, len(problem.bins.capacities))
    )


def validate_values(answer: Any, n: int, widths: tuple[int, ...] = ()) -> Floats:
    """A number or a row for each item, as a checked copy that the plugin cannot change."""
    try:
        values = np.array(answer, float, order="C")
    except (TypeError, ValueError):
        raise InvalidOutput(f"{type(answer).__name__} instead of an array of numbers") from None
    if values.shape != (n,) and values.shape not in [(n, width) for width in widths]:
        raise InvalidOutput(f"an array of shape {values.shape} instead of ({n},)")
    if (place := first_invalid(flat := values.ravel())) >= 0:
        value = "NaN" if np.isnan(flat[place]) else flat[place]
        which = (
            f"item {place}" if values.ndim == 1 else f"the pair {divmod(place, values.shape[-1])}"
        )
        raise InvalidOutput(f"{value} for {which}, where a finite number of at least 0 belongs")
    return read_only(values)


def solution_of(tours: Tours, ant: int) -> Solution:
    homes = None if tours.homes is None else tours.homes[ant]
    return Solution(
        tours[ant].astype(np.int64), int(tours.profits[ant]), homes, tours.values[ant].item()
    )


def stowed(problem: Problem, items: ArrayLike, homes: ArrayLike, mending: RepairContext) -> Tours:
    """One tour, which must be valid with its parcels in just these bins."""
    if problem.bins is None:
        raise InvalidOutput("bins for items, where there are none")
    placing, places = problem.placing, _integers(homes, 1, "homes").astype(np.int64)
    tour, length, profit = _from_lists(problem, [items])
    _audit(problem, tour, length, profit)
    is_taken = np.zeros(len(placing.owners), bool)
    is_taken[tour[0]] = True
    is_packed = (is_taken != placing.is_flipped) | placing.is_certain
    bins = range(len(placing.kind_of))
    if places.shape != is_packed.shape or not np.isin(places[is_packed], bins).all():
        raise InvalidOutput("a packing that lacks a bin for some parcel")
    places = np.where(is_packed, places, NOWHERE)
    profit[0] = profit_as_stowed(placing, engines_state(problem), problem._row_units, places)
    if profit[0] < 0:
        raise InvalidOutput("a packing that overfills a bin or breaks a requirement")
    valid, stowage = np.ones(1, bool), places[None].astype(np.int32)
    return _valued(problem, tour, length, profit, valid, stowage, mending.stop_flag)


def _integers(values: Any, dimensions: int, what: str) -> NDArray[Any]:
    array = np.asarray(values)
    if array.ndim != dimensions or (array.size and array.dtype.kind not in "iu"):
        raise InvalidOutput(
            f"{what} of type {array.dtype} and shape {array.shape}, "
            f"where a {dimensions}-dimensional array of integers belongs"
        )
    return array


def _narrow(items: NDArray[Any]) -> Items:
    """A copy as int32, in which no number that was out of range has wrapped into range."""
    if items.dtype != np.int32:
        items = np.minimum(items.astype(np.int64, copy=False).view(np.uint64), 2**31 - 1)
    return items.astype(np.int32, order="C")


def _unmasked(tour: Any, n: int) -> Any:
    if (array := np.asarray(tour)).dtype != bool:
        return array
    if array.shape != (n,):
        raise InvalidOutput(f"a mask of shape {array.shape} instead of ({n},)")
    return np.flatnonzero(array)


def _from_lists(problem: Problem, lists: Iterable[Any]) -> tuple[Items, Ints, Ints]:
    rows = [_narrow(_integers(_unmasked(row, problem.n_items), 1, "a tour")) for row in lists]
    lengths = np.array([len(row) for row in rows], np.int64)
    items = np.zeros((len(rows), max(map(len, rows), default=0)), np.int32)
    for ant, row in enumerate(rows):
        items[ant, : len(row)] = row
    profits = [problem.profits.take(row, mode="clip").sum() for row in rows]
    return items, lengths, np.array(profits, np.int64)
