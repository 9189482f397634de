"""Simulated annealing that repacks bins, and swaps copies with those that are left out.

A step takes one bin, and another or the copies left out. It makes the best exchange of up to two
copies for up to two. A bin may be overfull for a while, at a penalty, since an exact fit is
seldom one exchange away from another.
"""

from typing import NamedTuple

import numpy as np

from metaknap import Colony
from metaknap.builtin.solvers.bins.multiple_knapsack.bundles import (
    MOST_BUNDLES,
    Bundles,
    draw_from_bin,
    draw_left_out,
    make_bundles,
    new_bundles,
)
from metaknap.builtin.solvers.bins.structure import bin_model_of
from metaknap.kernels import Flags, Floats, Ints, Rows, jit, shift_totals, substream, uniform
from metaknap.kernels.state.bin_assignment import (
    NO_BIN,
    NO_COPY,
    BinAssignment,
    insert,
    new_assignment,
    remove,
)

_PENALTY = 2.0  # What overfilling costs, beside what that room is worth.
_LAST_PENALTY_SCALE = 1000.0  # How many times dearer it has become by the last step.
_TRIES_FOR_OVERFULL = 8


class Cooling(NamedTuple):
    steps: int
    temperature: float  # At first, in mean profits.
    share_left_out: float  # Of the steps, those that exchange with the copies left out.


class _Knapsacks(NamedTuple):
    assignment: BinAssignment  # Each of its totals is a load, less its capacity.
    sizes: Ints  # (copies, limits)
    capacities: Ints  # (bins, limits)
    penalty_weights: Floats  # For each unit too much, in each limit.


class _Choice(NamedTuple):
    """What matters when copies enter or leave the bins altogether."""

    gains: Ints  # Of packing each copy.
    is_complemented: Flags
    candidates: Ints  # The copies that may be left out, the most promising first.
    rows: Rows
    totals: Ints


class _Exchange(NamedTuple):
    given: Bundles  # By the first bin.
    taken: Bundles  # From the second.
    costs: Floats


def anneal(colony: Colony, start: Ints, cooling: Cooling) -> None:
    """From each copy's bin in `start`, which must keep the rows. Offer the best packing met."""
    problem = colony.instance
    model = bin_model_of(problem)
    sizes, capacities = model.as_knapsacks
    n_copies, n_limits = sizes.shape
    if not n_copies:
        return
    is_taken = np.zeros(problem.n_items, bool)
    is_taken[model.bins.items_in(start, problem.n_items)] = True
    choice = _choice_of(colony, is_taken)

    mean_gain = max(float(np.abs(choice.gains).mean()), 1.0)
    worth_of_room = mean_gain / np.maximum(sizes.mean(axis=0), 1e-9) / n_limits
    assignment = new_assignment(n_copies, -capacities)
    best = start.copy()
    has_improved = _anneal(
        _Knapsacks(assignment, sizes, capacities, _PENALTY * worth_of_room),
        choice,
        _Exchange(new_bundles(n_limits), new_bundles(n_limits), np.empty(MOST_BUNDLES)),
        best,
        int(problem.profits @ is_taken),
        colony.to_beat,
        colony.bound,
        cooling._replace(temperature=cooling.temperature * mean_gain),
        colony.new_seed(),
        colony.stop_flag,
    )
    if has_improved:
        colony.offer(model.bins.items_in(best, problem.n_items), homes=best, by="repack")


def _choice_of(colony: Colony, is_taken: Flags) -> _Choice:
    problem = colony.instance
    is_complemented = bin_model_of(problem).bins.is_complemented
    signs = np.where(is_complemented[: problem.n_items], -1, 1)
    gains = np.zeros(len(is_complemented), np.int64)
    gains[: problem.n_items] = signs * problem.profits
    candidates = np.argsort(-signs * colony.relaxation.reduced_costs, kind="stable")
    return _Choice(gains, is_complemented, candidates, problem.rows, problem.rows.totals(is_taken))


@jit(allocates=False)
def _anneal(
    knapsacks: _Knapsacks,
    choice: _Choice,
    exchange: _Exchange,
    best: Ints,
    profit: int,
    cutoff: int,
    bound: int,
    cooling: Cooling,
    seed: int,
    stop_flag: Flags,
) -> bool:
    """Begin with the bins in `best`, of that `profit`. Return whether it now beats `cutoff`."""
    for copy in range(len(best)):
        _move(knapsacks, copy, best[copy])
    n_overfull = 0
    for bin in range(len(knapsacks.capacities)):
        if _penalty(knapsacks, bin):
            n_overfull += 1

    best_profit = cutoff
    for step in range(cooling.steps + 1):
        if not n_overfull and profit > best_profit:
            best_profit = profit
            for copy in range(len(best)):
                best[copy] = knapsacks.assignment.bin_of[copy]
        if best_profit >= bound or stop_flag[0]:
            break

        step_seed = substream(seed, step)
        seeks_overfull = n_overfull > 0 and step % 2 == 1
        first, second = _pick_bins(knapsacks, seeks_overfull, cooling.share_left_out, step_seed)
        if second == NO_BIN and not (len(choice.candidates) and cooling.share_left_out):
            break

        share_to_go = 1 - step / cooling.steps
        temperature = cooling.temperature * share_to_go
        # Overfilling gets dearer in the last quarter, so that the last packings are feasible.
        penalty_scale = _LAST_PENALTY_SCALE ** max(1 - 4 * share_to_go, 0)
        noise = 1e-3 * cooling.temperature + temperature
        n_bundles = _draw_bundles(knapsacks, choice, exchange, first, second, step_seed)
        cost, given, taken = _cheapest_exchange(
            knapsacks, exchange, n_bundles, first, second, penalty_scale, noise, step_seed
        )
        penalty_before = _penalty(knapsacks, first) + _penalty(knapsacks, second)
        threshold = -temperature * np.log(1 - uniform(step_seed, 4))
        if cost - penalty_scale * penalty_before > threshold:
            continue

        going, coming = exchange.given.copies[given], exchange.taken.copies[taken]
        if second == NO_BIN:
            if not _keeps_rows(choice, going, coming):
                continue
            profit += _gain_of(choice, coming) - _gain_of(choice, going)
        n_overfull -= _count_overfull(knapsacks, first, second)
        _move_bundle(knapsacks, going, second)
        _move_bundle(knapsacks, coming, first)
        n_overfull += _count_overfull(knapsacks, first, second)
    return best_profit > cutoff


@jit(allocates=False)
def _pick_bins(
    knapsacks: _Knapsacks, seeks_overfull: bool, share_left_out: float, seed: int
) -> tuple[int, int]:
    """Two different bins. The second may be `NO_BIN`."""
    n_bins = len(knapsacks.capacities)
    first = int(uniform(seed, 0) * n_bins)
    if seeks_overfull:
        for attempt in range(_TRIES_FOR_OVERFULL):
            if _penalty(knapsacks, first):
                break
            first = int(uniform(seed, -1 - attempt) * n_bins)
    if n_bins == 1 or uniform(seed, 2) < share_left_out:
        return first, NO_BIN
    second = int(uniform(seed, 1) * (n_bins - 1))
    if second >= first:
        second += 1
    return first, second


@jit(allocates=False)
def _draw_bundles(
    knapsacks: _Knapsacks, choice: _Choice, exchange: _Exchange, first: int, second: int, seed: int
) -> tuple[int, int]:
    """Fill both sides of the exchange, and return how many bundles each has."""
    assignment, sizes = knapsacks.assignment, knapsacks.sizes
    given, taken = exchange.given, exchange.taken
    first_seed, second_seed = substream(seed, 5), substream(seed, 6)
    if second == NO_BIN:
        # The copies that every solution packs come after the candidates, and must stay.
        candidates = choice.candidates
        capacity = knapsacks.capacities[first, 0]
        n_given = draw_from_bin(assignment, first, len(candidates), first_seed, given.drawn)
        n_taken = draw_left_out(assignment, candidates, sizes, capacity, second_seed, taken.drawn)
        gain_weight = 1.0
    else:
        n_given = draw_from_bin(assignment, first, len(sizes), first_seed, given.drawn)
        n_taken = draw_from_bin(assignment, second, len(sizes), second_seed, taken.drawn)
        gain_weight = 0.0  # A copy gains the same in every bin.
    return (
        make_bundles(given, n_given, sizes, choice.gains, gain_weight),
        make_bundles(taken, n_taken, sizes, choice.gains, gain_weight),
    )


@jit(allocates=False)
def _cheapest_exchange(
    knapsacks: _Knapsacks,
    exchange: _Exchange,
    n_bundles: tuple[int, int],
    first: int,
    second: int,
    penalty_scale: float,
    noise: float,
    seed: int,
) -> tuple[float, int, int]:
    """The least loss of profit plus penalty afterwards, and the two bundles that give it."""
    given, taken, costs = exchange
    n_given, n_taken = n_bundles
    excess = knapsacks.assignment.totals
    best_cost = least_noisy_cost = np.inf
    best_given = best_taken = 0
    for one in range(n_given):
        for other in range(n_taken):
            costs[other] = given.gains[one] - taken.gains[other]
        for limit in range(len(knapsacks.penalty_weights)):
            weight = penalty_scale * knapsacks.penalty_weights[limit]
            here = excess[first, limit] - given.sizes[limit, one]
            there = -np.inf if second == NO_BIN else excess[second, limit] + given.sizes[limit, one]
            for other in range(n_taken):
                size = taken.sizes[limit, other]
                costs[other] += weight * (max(here + size, 0.0) + max(there - size, 0.0))

        perturbation = noise * uniform(seed, 10 + one)
        # The last bundles are empty, and nothing for nothing is no exchange.
        n_others = n_taken - 1 if one == n_given - 1 else n_taken
        for other in range(n_others):
            if costs[other] + perturbation < least_noisy_cost:
                least_noisy_cost = costs[other] + perturbation
                best_cost = costs[other]
                best_given, best_taken = one, other
    return best_cost, best_given, best_taken


@jit(allocates=False)
def _keeps_rows(choice: _Choice, going: Ints, coming: Ints) -> bool:
    """Count the exchange in the rows' totals, unless it violates one."""
    n_violated = _count_in_rows(choice, going, -1)
    n_violated += _count_in_rows(choice, coming, 1)
    if not n_violated:
        return True
    _count_in_rows(choice, going, 1)
    _count_in_rows(choice, coming, -1)
    return False


@jit(allocates=False)
def _count_in_rows(choice: _Choice, bundle: Ints, sign: int) -> int:
    """Return how many more rows are violated then."""
    n_violated = 0
    for copy in bundle:
        if copy != NO_COPY:
            change = -sign if choice.is_complemented[copy] else sign
            n_violated += shift_totals(choice.rows, choice.totals, copy, change)
    return n_violated


@jit(allocates=False)
def _gain_of(choice: _Choice, bundle: Ints) -> int:
    gain = 0
    for copy in bundle:
        if copy != NO_COPY:
            gain += choice.gains[copy]
    return gain


@jit(allocates=False)
def _move_bundle(knapsacks: _Knapsacks, bundle: Ints, target: int) -> None:
    for copy in bundle:
        if copy != NO_COPY:
            _move(knapsacks, copy, target)


@jit(allocates=False)
def _move(knapsacks: _Knapsacks, copy: int, target: int) -> None:
    assignment, sizes = knapsacks.assignment, knapsacks.sizes
    source = assignment.bin_of[copy]
    if source != NO_BIN:
        remove(assignment, copy)
        for limit in range(sizes.shape[1]):
            assignment.totals[source, limit] -= sizes[copy, limit]
    if target != NO_BIN:
        insert(assignment, copy, target)
        for limit in range(sizes.shape[1]):
            assignment.totals[target, limit] += sizes[copy, limit]


@jit(allocates=False)
def _penalty(knapsacks: _Knapsacks, bin: int) -> float:
    """For what the bin holds too much."""
    penalty = 0.0
    if bin != NO_BIN:
        for limit in range(len(knapsacks.penalty_weights)):
            excess = max(knapsacks.assignment.totals[bin, limit], 0)
            penalty += knapsacks.penalty_weights[limit] * excess
    return penalty


@jit(allocates=False)
def _count_overfull(knapsacks: _Knapsacks, first: int, second: int) -> int:
    count = 0
    for bin in (first, second):
        if _penalty(knapsacks, bin):
            count += 1
    return count
