"""Check what a plugin hands over, and make a frozen copy of it."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metaknap.instance.amounts import read_only
from metaknap.kernels.numeric.arrays import Floats, Ints, Items
from metaknap.kernels.sampling.pheromone import first_invalid
from metaknap.kernels.state import packing
from metaknap.problem.problem import Problem, decode, model_of, score
from metaknap.problem.tours import (
    InvalidOutput,
    RepairContext,
    Tours,
    checked_integers,
    concatenated,
    is_validated,
    one_of,
)

_FAULTS = {
    packing.BAD_LENGTH: "whose length is outside its row of items",
    packing.NO_SUCH_ITEM: "with an item that does not exist",
    packing.REPEATED_ITEM: "that holds an item twice, or is a mask that is not of type bool",
    packing.OVERWEIGHT: "that is overweight",
    packing.WRONG_PROFIT: "whose stated profit is not the sum of its items",
}
# With these, decoding a tour again could lose its bins, or cost a call of the user's function.
_WORTH_REMEMBERING = frozenset(["bins", "objective"])


def validate_tours(
    problem: Problem, answer: object, context: RepairContext, known: Iterable[Tours] = ()
) -> Tours:
    """From a `Tours`, or from each ant's items or mask. A `known` tour is not decoded again."""
    if isinstance(answer, Tours) and is_validated(answer, model_of(problem)):
        return answer
    tours = _audited(problem, answer)
    if problem.extras & _WORTH_REMEMBERING:
        return _decode_the_new(problem, tours, context, known)
    return decode(problem, *tours, context)


def validate_assignment(
    problem: Problem, items: ArrayLike, bin_of: ArrayLike, context: RepairContext
) -> Tours:
    """One tour, which must be feasible with its copies in just these bins."""
    tour = Tours(*_audited(problem, [items]))
    return score(problem, model_of(problem).as_assigned(tour, bin_of), context.stop_flag)


def _audited(problem: Problem, answer: object) -> tuple[Items, Ints, Ints]:
    if isinstance(answer, Tours):
        items, lengths, profits = _from_arrays(answer)
    elif isinstance(answer, Iterable) and not isinstance(answer, str):
        items, lengths, profits = _from_lists(problem, answer)
    else:
        raise InvalidOutput(f"{type(answer).__name__} instead of tours")
    if not len(lengths):
        raise InvalidOutput("no tours")

    # Only on a plain knapsack is a tour final. Elsewhere it is an order of preference.
    is_final = not problem.extras
    knapsack = problem.profits, problem.weights, problem.capacities
    ant, fault = packing.audit_tours(items, lengths, profits, *knapsack, is_final)
    if fault in _FAULTS:
        which = f" (ant {ant})" if len(lengths) > 1 else ""
        raise InvalidOutput(f"a tour{which} {_FAULTS[fault]}")
    return items, lengths, profits


def _decode_the_new(
    problem: Problem,
    tours: tuple[Items, Ints, Ints],
    context: RepairContext,
    known: Iterable[Tours],
) -> Tours:
    model = model_of(problem)
    sources = {}
    for earlier in known:
        if is_validated(earlier, model):
            for ant in np.flatnonzero(earlier.valid).tolist():
                sources[earlier[ant].tobytes()] = earlier, ant

    items, lengths, profits = tours
    found = [sources.get(row[:end].tobytes()) for row, end in zip(items, lengths, strict=True)]
    if not any(found):
        return decode(problem, items, lengths, profits, context)
    new = [ant for ant, source in enumerate(found) if source is None]
    if new:
        decoded = decode(problem, items[new], lengths[new], profits[new], context)
        for place, ant in enumerate(new):
            found[ant] = decoded, place
    return concatenated(model, [one_of(*source) for source in filter(None, found)])


def _from_arrays(tours: Tours) -> tuple[Items, Ints, Ints]:
    items = _narrowed(checked_integers(tours.items, 2, "items"))
    lengths = checked_integers(tours.lengths, 1, "lengths").astype(np.int64)
    profits = checked_integers(tours.profits, 1, "profits").astype(np.int64)
    if not len(items) == len(lengths) == len(profits):
        raise InvalidOutput(
            "tours whose items, lengths and profits are for different numbers of ants"
        )
    return items, lengths, profits


def _from_lists(problem: Problem, lists: Iterable[Any]) -> tuple[Items, Ints, Ints]:
    rows = []
    for given in lists:
        indices = _unmasked(given, problem.n_items)
        rows.append(_narrowed(checked_integers(indices, 1, "a tour")))
    lengths = np.array([len(row) for row in rows], np.int64)
    items = np.zeros((len(rows), lengths.max(initial=0)), np.int32)
    for ant, row in enumerate(rows):
        items[ant, : len(row)] = row
    profits = [problem.profits.take(row, mode="clip").sum() for row in rows]
    return items, lengths, np.array(profits, np.int64)


def _unmasked(tour: Any, n_items: int) -> NDArray[Any]:
    array = np.asarray(tour)
    if array.dtype != bool:
        return array
    if array.shape != (n_items,):
        raise InvalidOutput(f"a mask of shape {array.shape} instead of ({n_items},)")
    return np.flatnonzero(array)


def _narrowed(items: NDArray[Any]) -> Items:
    """A copy as int32, in which no number that was out of range has wrapped into range."""
    if items.dtype != np.int32:
        items = np.minimum(items.astype(np.int64, copy=False).view(np.uint64), 2**31 - 1)
    return items.astype(np.int32, order="C")


def validate_values(answer: Any, shapes: list[tuple[int, ...]]) -> Floats:
    """A heuristic or a pheromone, in one of these shapes."""
    try:
        values = np.array(answer, float, order="C")
    except (TypeError, ValueError):
        raise InvalidOutput(f"{type(answer).__name__} instead of an array of numbers") from None
    if values.shape not in shapes:
        raise InvalidOutput(f"an array of shape {values.shape} instead of {shapes[0]}")
    flat = values.ravel()
    place = first_invalid(flat)
    if place >= 0:
        value = "NaN" if np.isnan(flat[place]) else flat[place]
        which = f"the pair {divmod(place, values.shape[1])}" if values.ndim > 1 else f"item {place}"
        raise InvalidOutput(f"{value} for {which}, where a finite number of at least 0 belongs")
    return read_only(values)
