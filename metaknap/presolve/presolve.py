"""The way in: from the user's instance to the problem that plugins see.

A quantity becomes lots of 1, 2, 4… copies. An item that counts against the objective is flipped,
so that taking it means leaving it out. What the rows force is settled.
"""

import attrs
import numpy as np

from metaknap.instance.instance import Instance, bin_labels, is_plain, with_profits
from metaknap.instance.objective import OwnObjective, hints
from metaknap.instance.size_limits import (
    MAX_CONSTRAINTS,
    MAX_TOTAL,
    check_copies_in_bins,
    check_size,
)
from metaknap.kernels.numeric.arrays import Flags, Ints
from metaknap.kernels.state.binary_splitting import Lots, count_lots
from metaknap.kernels.state.bins import Bins, new_bins
from metaknap.kernels.state.rows import IMPOSSIBLE, Rows, propagate, row_of_entries
from metaknap.presolve.formulation import Restrictions, formulate
from metaknap.presolve.overlap_presolve import presolve_overlaps, restrict_overlaps
from metaknap.problem.bin_layout import view_of
from metaknap.problem.initial_state import Side
from metaknap.problem.problem import Postsolve, Problem, certain_parcels, user_counts

_NOTHING = np.empty(0, np.int64)


def presolve(instance: Instance, earlier: Restrictions, *, loosened: bool = False) -> Problem:
    """The problem to search.

    Weights that needed rounding are rounded up, so that whatever fits here truly fits.
    `loosened` rounds them down instead, so that a bound here is truly a bound.
    """
    if instance.objective is not None:
        gains = hints(instance.profits.astype(float), bool(instance.minimize))
        whole = attrs.evolve(
            _in_lots(with_profits(instance, gains, instance.require), earlier, loosened),
            objective=OwnObjective(instance.objective, bool(instance.minimize)),
        )
    elif is_plain(instance) and earlier.asks_nothing:
        whole = _plain(instance, loosened)
    elif instance._overlapping:
        return presolve_overlaps(instance, earlier, loosened)
    else:
        whole = _in_lots(instance, earlier, loosened)
    if whole._rows is None and _is_all_open(whole):
        return whole
    nothing = np.zeros(whole.n_items, bool)
    return restrict(whole, nothing, nothing)[0]


def _is_all_open(problem: Problem) -> bool:
    """The quick check for the usual case, in which nothing is obvious."""
    weights, capacities = problem.weights, problem.capacities.tolist()
    return bool(problem.n_items and min(problem.profits.min(), weights[0].min()) > 0) and all(
        row.max() <= capacity < row.sum() for row, capacity in zip(weights, capacities, strict=True)
    )


def _plain(instance: Instance, loosened: bool) -> Problem:
    (profits, *weights), n = instance._searched, instance.n_items
    rows = [row.rounded_down() if loosened else row.units for row in weights]
    capacities = [
        min(amounts.floor(capacity), int(row.sum()))
        for amounts, capacity, row in zip(weights, instance._capacities, rows, strict=True)
    ]
    postsolve = Postsolve(
        np.zeros(n, np.int64), 0, profits.places, 1, not any(w.unrounded for w in weights)
    )
    return Problem(
        profits.units.copy(),  # No plugin may see the instance's own arrays.
        np.array(rows),
        np.array(capacities, np.int64),
        np.arange(n),
        np.ones(n, np.int64),
        postsolve,
    )


def _in_lots(instance: Instance, earlier: Restrictions, loosened: bool) -> Problem:
    program, _, places, owners, is_exact, _, layout = formulate(
        instance, earlier, loosened, may_factor=True
    )
    gains, n = program.gains, instance.n_items
    lower, upper = np.zeros_like(program.upper), program.upper.copy()
    if not (is_possible := propagate(program.rows, lower, upper)):
        lower[:] = upper[:] = 0
    base = np.where(gains < 0, upper, lower)
    columns, sizes, _ = _single_copies(upper - lower) if layout else _lots(upper - lower)
    steps = np.where(gains[columns] < 0, -sizes, sizes)
    forced = _single_copies(lower[:n]).columns if layout else _NOTHING
    n_open = len(columns)
    if layout and layout.differs:
        # Where a copy goes is still open, so it stays an item, though taking it changes nothing.
        columns, steps = np.append(columns, forced), np.append(steps, 0 * forced)
    if is_possible:
        rows = program.rows.over(base, columns, steps, np.ones_like(steps))
    else:
        rows = IMPOSSIBLE
    sign = -1 if instance.minimize else 1
    offset = layout.offset if layout else 0
    postsolve = Postsolve(base[:n], program.gain(base) - offset, places, sign, is_exact)
    copies = np.where(columns < n, steps, 0)
    bins = parcels = None
    if layout:
        layout = layout._replace(copies=upper[:n])
        item_sizes, capacities = view_of(layout, len(bin_labels(instance)))
        parcels = np.append(np.where(copies, owners[columns], -1)[:n_open], forced)
        is_flipped = np.append(copies < 0, np.ones(len(parcels) - len(copies), bool))
        bins = new_bins(capacities, item_sizes[parcels] * (parcels >= 0)[:, None], is_flipped)
    identity = owners[columns], copies
    return Problem(
        gains[columns] * steps,
        _NOTHING,
        _NOTHING,
        *identity,
        postsolve,
        rows,
        bins,
        parcels,
        layout=layout,
    )


def _single_copies(spans: Ints) -> Lots:
    """Each copy may go into a bin of its own, so each is a lot."""
    total = sum(spans.tolist())
    check_copies_in_bins(total)
    return Lots(np.repeat(np.arange(len(spans)), spans), np.ones(total, np.int64), len(spans))


def _lots(spans: Ints) -> Lots:
    check_size(int(count_lots(spans).sum()))
    return Lots.of(spans)


def restrict(problem: Problem, packed: Flags, dropped: Flags) -> tuple[Problem, Ints]:
    """What is left once the masked items are in or out, and the obvious is settled.

    Also the old numbers of those that are left.
    """
    if problem._overlaps:
        return restrict_overlaps(problem, problem._overlaps, packed, dropped)
    if problem._rows is None:
        packed, kept, weights, capacities = _within_capacities(problem, packed, dropped)
        rows = sides = None
    else:
        packed, kept, rows = _within_rows(problem, packed, dropped)
        weights, capacities, sides, is_all = _as_knapsack(rows, problem.copies[kept])
        rows = (
            None if is_all and problem.profits[kept].all() and problem.extras == {"rows"} else rows
        )
    postsolve = problem._postsolve
    if packed.any():
        profit = postsolve.profit + int(problem.profits[packed].sum())
        postsolve = postsolve._replace(counts=user_counts(problem, packed), profit=profit)
    identity = problem.user_items[kept], problem.copies[kept]
    parcels = _parcels_left(problem, packed, kept)
    return Problem(
        problem.profits[kept],
        weights,
        capacities,
        *identity,
        postsolve,
        rows,
        *parcels,
        problem._objective,
        sides=sides,
        layout=problem._layout,
    ), kept


def _parcels_left(problem: Problem, packed: Flags, kept: Ints) -> tuple[Bins | None, Ints | None]:
    """Those of the items that are left, and then those that are now certain to be packed."""
    if problem.bins is None or problem._parcels is None:
        return None, None
    capacities, sizes, is_flipped, _ = problem.bins
    is_certain = np.append(packed, np.zeros(len(sizes) - len(packed), bool)) != is_flipped
    is_certain |= certain_parcels(problem)
    is_certain[kept] = False
    left = np.append(kept, np.flatnonzero(is_certain))
    return new_bins(capacities, sizes[left], (is_flipped | is_certain)[left]), problem._parcels[
        left
    ]


def _within_capacities(
    problem: Problem, packed: Flags, dropped: Flags
) -> tuple[Flags, Ints, Ints, Ints]:
    profits, weights = problem.profits, problem.weights
    room = problem.capacities - weights @ packed
    undecided = ~packed & ~dropped & (profits > 0) & (weights <= room[:, None]).all(axis=0)
    all_fit = (weights @ undecided <= room).all()
    free = undecided if all_fit else undecided & ~weights.any(axis=0)
    kept = np.flatnonzero(undecided & ~free)
    return packed | free, kept, weights.take(kept, axis=1), room


def _within_rows(problem: Problem, packed: Flags, dropped: Flags) -> tuple[Flags, Ints, Rows]:
    rows, kept, packed = problem.rows, np.arange(problem.n_items), packed.copy()
    lower, upper = packed.astype(np.int64), (~dropped).astype(np.int64)
    for round in range(100):
        if not propagate(rows, lower, upper):
            return packed, _NOTHING, IMPOSSIBLE
        packed[kept[lower > 0]] = True
        free = np.flatnonzero(lower < upper)
        if round and len(free) == len(kept):
            break
        kept, ones = kept[free], np.ones(len(free), np.int64)
        rows = rows.over(lower, free, ones, ones)
        if problem.extras != {"rows"}:  # Any item may then do harm that no row shows.
            return packed, kept, rows
        # An item that can harm no row goes in, unless it gains nothing and can help none.
        least, most = rows.reach(0 * ones, ones)
        row_of = row_of_entries(rows)
        is_capped, has_floor = (rows.at_most < most)[row_of], (rows.at_least > least)[row_of]
        harms = np.bincount(rows.items, np.where(rows.amounts > 0, is_capped, has_floor), len(kept))
        helps = np.bincount(rows.items, np.where(rows.amounts > 0, has_floor, is_capped), len(kept))
        gains = problem.profits[kept] > 0
        lower, upper = (
            (gains & (harms == 0)).astype(np.int64),
            (gains | (helps > 0)).astype(np.int64),
        )
    gains = problem.profits[kept] > 0
    for choice in (gains, np.ones(len(kept), bool)):  # Nothing beats either, if it is valid.
        if rows.allow(choice):
            packed[kept[choice]] = True
            return packed, _NOTHING, rows.over(choice * 1, _NOTHING, _NOTHING, _NOTHING)
    return packed, kept, rows


def _as_knapsack(rows: Rows, copies: Ints) -> tuple[Ints, Ints, list[Side], bool]:
    """Weights and capacities that every valid choice fits, their sides, and if they say all.

    A side of a row becomes a capacity if most items count towards it. A mere count does not,
    unless there is no other, since it tells no item from another.
    """
    n, m, ones = len(copies), len(rows.at_least), np.ones(len(copies), np.int64)
    if not n:
        return np.empty((1, 0), np.int64), np.zeros(1, np.int64), [], not m
    least, most = rows.reach(0 * ones, ones)
    sides: list[tuple[Ints, int, Side]] = []
    counts: list[tuple[Ints, int, Side]] = []
    for row in np.flatnonzero(2 * np.diff(rows.starts) >= n)[:MAX_CONSTRAINTS].tolist():
        entries = slice(rows.starts[row], rows.starts[row + 1])
        for sign, room in (
            (1, rows.at_most[row] - least[row]),
            (-1, most[row] - rows.at_least[row]),
        ):
            weights = np.zeros(n, np.int64)
            weights[rows.items[entries]] = np.maximum(sign * rows.amounts[entries], 0)
            if 2 * np.count_nonzero(weights) >= n and room < weights.sum():
                is_count = (weights == np.abs(copies))[weights > 0].all()
                (counts if is_count else sides).append((weights, room, (row, sign)))
    if sides := sides or counts[:1]:
        weights, capacities = (np.array([side[k] for side in sides], np.int64) for k in (0, 1))
        is_all = m == len(sides) == 1 and bool(weights.all())
        # What weighs nothing counts 1, and the capacity grows by as much.
        weightless = ~weights.any(axis=0)
        if int(weights[0].sum()) + int(weightless.sum()) <= MAX_TOTAL:
            weights[0] += weightless
            capacities[0] += weightless.sum()
            is_one_sided = rows.at_least[0] == least[0] or rows.at_most[0] == most[0]
            return weights, capacities, [side[2] for side in sides], is_all and bool(is_one_sided)
    return ones[None], np.array([max(n - 1, 1)]), [], False
