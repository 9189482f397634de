"""Simulated annealing whose steps are ejection chains. Bins may be overfull, at a penalty."""

from typing import NamedTuple

import numpy as np

from metaknap.kernels import Flags, Floats, Ints, jit, uniform
from metaknap.kernels.state.bin_assignment import (
    NO_COPY,
    BinAssignment,
    copy_at,
    insert,
    new_assignment,
    swap_remove,
)

_LONGEST = 3  # Moves, before the one that closes the chain.
_DRAWS = 8  # Random numbers for each step.
_GROWTH, _DECAY = 1.03, 0.97  # Of a penalty, in each epoch.
_LAST_TEMPERATURE = 0.15  # Beside the first.


class CandidateList(NamedTuple):
    """The moves worth trying. Those of copy c are from `starts[c]` up to `starts[c + 1]`."""

    copies: Ints
    bins: Ints
    starts: Ints


class _Search(NamedTuple):
    assignment: BinAssignment  # Each of its totals is a load, less its capacity.
    costs: Floats  # (copies, bins)
    sizes: Ints  # (copies, bins, limits)
    penalty_weights: Floats  # (bins, limits): for each unit too much.
    chain_copies: Ints
    chain_targets: Ints  # The bin that each of those goes to.
    scanned: Ints  # The copies of the bin last scanned. To draw from its ring again is slower.


@jit
def search_chains(
    costs: Floats,
    sizes: Ints,
    capacities: Ints,
    duals: Floats,
    penalty_weights: Floats,
    candidates: CandidateList,
    current: Ints,
    best: Ints,
    steps: int,
    first_temperature: float,
    seed: int,
    stop_flag: Flags,
) -> bool:
    """Go on from the `current` bins and the `penalty_weights`, and leave both as they end.

    Return whether it met a feasible solution. If so, `best` has the cheapest.
    """
    n_copies = len(costs)
    assignment = new_assignment(n_copies, -capacities)
    chain_copies = np.empty(_LONGEST + 1, np.int64)
    chain_targets = np.empty(_LONGEST + 1, np.int64)
    scanned = np.empty(n_copies, np.int64)
    search = _Search(
        assignment, costs, sizes, penalty_weights, chain_copies, chain_targets, scanned
    )
    cost = 0.0
    for copy in range(n_copies):
        insert(assignment, copy, current[copy])
        _add_load(search, copy, current[copy], 1)
        cost += costs[copy, current[copy]]
    if cost == np.inf:
        return False

    best_cost = np.inf
    epoch = 2 * n_copies + 50
    temperature = first_temperature
    was_feasible = False
    for step in range(steps):
        if step % epoch == epoch - 1:
            if stop_flag[0]:
                break
            _adapt_penalties(search, duals, was_feasible)
            temperature = first_temperature * _LAST_TEMPERATURE ** (step / steps)
            was_feasible = False

        threshold = -temperature * np.log(1 - uniform(seed, _DRAWS * step))
        length = _find_chain(search, candidates, threshold, seed, _DRAWS * step + 1)
        for link in range(length):
            copy, target = chain_copies[link], chain_targets[link]
            cost += costs[copy, target] - costs[copy, assignment.bin_of[copy]]
            swap_remove(assignment, copy)
            insert(assignment, copy, target)

        is_new = length > 0 or step == 0
        if is_new and _is_feasible(search):
            was_feasible = True
            if cost < best_cost:
                best_cost = cost
                _copy_bins(search, best)
    _copy_bins(search, current)
    return best_cost < np.inf


@jit(allocates=False)
def _find_chain(
    search: _Search, candidates: CandidateList, threshold: float, seed: int, draw: int
) -> int:
    """Return the length of a chain that does no more harm than `threshold`, or 0.

    The loads are then as after the chain, and the copies' bins as before it.
    """
    assignment = search.assignment
    move = np.uint64(uniform(seed, draw) * len(candidates.copies))
    copy, target = candidates.copies[move], candidates.bins[move]
    origin = assignment.bin_of[copy]
    harm = 0.0
    length = 0
    while target != origin and not _is_a_target(search, length, target):
        harm += _add_link(search, length, copy, target)
        length += 1
        closer, closing_harm = _best_to_close(search, target, origin)
        if harm + min(closing_harm, 0.0) <= threshold:
            if closing_harm < 0:
                _add_link(search, length, closer, origin)
                length += 1
            return length
        if length == _LONGEST or not assignment.counts[target]:
            break

        # A random copy is ejected from the target, into one of its own candidates.
        position = int(uniform(seed, draw + 2 * length) * assignment.counts[target])
        copy = search.scanned[position]
        first_move = candidates.starts[copy]
        n_moves = candidates.starts[copy + 1] - first_move
        target = candidates.bins[first_move + int(uniform(seed, draw + 2 * length + 1) * n_moves)]

    for link in range(length):
        copy = search.chain_copies[link]
        _add_load(search, copy, search.chain_targets[link], -1)
        _add_load(search, copy, assignment.bin_of[copy], 1)
    return 0


@jit(allocates=False)
def _is_a_target(search: _Search, length: int, bin: int) -> bool:
    is_found = False
    for link in range(length):
        is_found |= search.chain_targets[link] == bin
    return is_found


@jit(allocates=False)
def _best_to_close(search: _Search, source: int, target: int) -> tuple[int, float]:
    """The copy in `source` whose move to `target` does the least harm, and that harm."""
    assignment, costs, sizes = search.assignment, search.costs, search.sizes
    weights, excess = search.penalty_weights, assignment.totals
    # Unsigned indices spare numba its test for negative ones.
    here, there = np.uint64(source), np.uint64(target)
    penalty_before = 0.0
    for limit in range(sizes.shape[2]):
        penalty_before += weights[here, limit] * max(excess[here, limit], 0)
        penalty_before += weights[there, limit] * max(excess[there, limit], 0)

    best_copy = NO_COPY
    least_harm = np.inf
    copy = copy_at(assignment, source, 0)
    for position in range(assignment.counts[here]):
        search.scanned[position] = copy
        at = np.uint64(copy)
        harm = costs[at, there] - costs[at, here]
        for limit in range(sizes.shape[2]):
            harm += weights[here, limit] * max(excess[here, limit] - sizes[at, here, limit], 0)
            harm += weights[there, limit] * max(excess[there, limit] + sizes[at, there, limit], 0)
        if harm < least_harm:
            best_copy = copy
            least_harm = harm
        copy = assignment.after[at]
    return best_copy, least_harm - penalty_before


@jit(allocates=False)
def _add_link(search: _Search, link: int, copy: int, target: int) -> float:
    """Put the move on the chain and shift its load. Return the harm."""
    search.chain_copies[link] = copy
    search.chain_targets[link] = target
    source = search.assignment.bin_of[copy]
    harm = search.costs[copy, target] - search.costs[copy, source]
    harm += _add_load(search, copy, source, -1)
    harm += _add_load(search, copy, target, 1)
    return float(harm)


@jit(allocates=False)
def _add_load(search: _Search, copy: int, bin: int, sign: int) -> float:
    """Return by how much the penalty rises."""
    excess = search.assignment.totals
    at = np.uint64(bin)
    rise = 0.0
    for limit in range(search.sizes.shape[2]):
        old = excess[at, limit]
        new = old + sign * search.sizes[np.uint64(copy), at, limit]
        excess[at, limit] = new
        rise += search.penalty_weights[at, limit] * (max(new, 0) - max(old, 0))
    return rise


@jit(allocates=False)
def _copy_bins(search: _Search, bin_of: Ints) -> None:
    for copy in range(len(bin_of)):
        bin_of[copy] = search.assignment.bin_of[copy]


@jit(allocates=False)
def _is_feasible(search: _Search) -> bool:
    excess = search.assignment.totals
    for bin in range(len(excess)):
        for limit in range(excess.shape[1]):
            if excess[bin, limit] > 0:
                return False
    return True


@jit(allocates=False)
def _adapt_penalties(search: _Search, duals: Floats, was_feasible: bool) -> None:
    """Only the part of a weight that is above the capacity's dual value changes."""
    excess, weights = search.assignment.totals, search.penalty_weights
    was_feasible = was_feasible or _is_feasible(search)
    for bin in range(len(excess)):
        for limit in range(excess.shape[1]):
            above_dual = max(weights[bin, limit] - duals[bin, limit], 1e-9)
            if was_feasible:
                above_dual *= _DECAY
            elif excess[bin, limit] > 0:
                above_dual = min(above_dual * _GROWTH, 1e12)
            weights[bin, limit] = duals[bin, limit] + above_dual
