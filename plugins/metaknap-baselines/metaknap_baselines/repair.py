"""The repair step that all the baselines share (Chu and Beasley, 1998)."""

import numpy as np

from metaknap import Colony, Tours
from metaknap.kernels import Flags, Ints, Items, fits, jit, take

_CHANCE = 0.05  # That a wish is filled up though the best leaves room, or the other way round.


def repair(colony: Colony, wishes: Flags) -> Tours:
    """Make each row of `wishes` `(count, n)` feasible and full, in place. Return the tours."""
    problem, order = colony.instance, colony.relaxation.order
    if problem.extras:
        return _repaired_by_the_engine(colony, wishes, order)
    amounts = problem.profits, problem.weights, problem.capacities
    return Tours(*_repair(wishes, order, *amounts, colony.stop_flag))


def _repaired_by_the_engine(colony: Colony, wishes: Flags, order: Ints) -> Tours:
    """With requirements, bins or overlaps, only the engine knows what fits and what it earns.

    It takes the wished items first, and then the others. A wish that it cannot mend stays as it is.
    """
    is_filled = np.ones(len(wishes), bool)
    if "objective" in colony.instance.extras:  # There, more is not always better.
        is_filled = (colony.rng.random(len(wishes)) < _CHANCE) == _best_leaves_room(colony)
    tours = colony.score(
        np.append(order[wish[order]], order[~wish[order] & fills])
        for wish, fills in zip(wishes, is_filled, strict=True)
    )
    for row in np.flatnonzero(tours.valid).tolist():
        wishes[row] = False
        wishes[row, tours[row]] = True
    return tours


def _best_leaves_room(colony: Colony) -> bool:
    problem, best = colony.instance, colony.best.items
    room = problem.capacities - problem.weights[:, best].sum(axis=1)
    would_fit = (problem.weights <= room[:, None]).all(axis=0)
    would_fit[best] = False
    return bool(would_fit.any())


def random_wishes(colony: Colony, count: int) -> Flags:
    """Random choices that weigh about the capacity."""
    problem = colony.instance
    share = (problem.capacities / np.maximum(problem.weights.sum(axis=1), 1)).min()
    if "objective" in problem.extras and _best_leaves_room(colony):
        share = min(share, 1) * colony.rng.random((count, 1))
    wishes: Flags = colony.rng.random((count, problem.n_items), np.float32) < share
    return wishes


@jit
def _repair(
    wishes: Flags, order: Ints, profits: Ints, weights: Ints, capacities: Ints, stop_flag: Flags
) -> tuple[Items, Ints, Ints]:
    """Drop the least efficient items until the rest fit, then add the most efficient that fit."""
    items = np.empty(wishes.shape, np.int32)
    lengths, totals = np.zeros(len(wishes), np.int64), np.zeros(len(wishes), np.int64)
    for row, wish in enumerate(wishes):
        room, is_full = capacities.copy(), False
        for item in order:
            is_full = is_full or (wish[item] and not fits(item, weights, room))
            wish[item] &= not is_full
            if wish[item]:
                take(item, weights, room)
        for item in order:
            if not wish[item] and fits(item, weights, room):
                take(item, weights, room)
                wish[item] = True
            if wish[item]:
                items[row, lengths[row]] = item
                lengths[row] += 1
                totals[row] += profits[item]
        if stop_flag[0]:
            break
    return items, lengths, totals
