"""Simulated annealing whose steps are chains of ejections. Bins may overflow, at a toll."""

from typing import NamedTuple

import numpy as np

from metaknap.kernels import Flags, Floats, Ints, jit, uniform

_LONGEST = 3  # Moves, before the one that closes the chain.
_DRAWS = 8
_DEARER, _CHEAPER = 1.03, 0.97
_COOLING = 0.15


class Moves(NamedTuple):
    """The bins worth trying for each parcel, by parcel."""

    parcels: Ints
    bins: Ints
    starts: Ints


class _State(NamedTuple):
    costs: Floats
    sizes: Ints
    tolls: Floats  # (bins, limits): for each unit too much.
    homes: Ints
    excess: Ints  # (bins, limits): each load, less its capacity.
    members: Ints  # (bins, parcels): the first `held` are in that bin.
    held: Ints
    place: Ints  # Each parcel's among the members.
    chain: Ints  # Rows of a parcel and the bin that it goes to.


@jit
def search_chains(
    costs: Floats,
    sizes: Ints,
    capacities: Ints,
    prices: Floats,
    tolls: Floats,
    moves: Moves,
    homes: Ints,
    best: Ints,
    to_beat: float,
    steps: int,
    heat: float,
    seed: int,
    stop_flag: Flags,
) -> bool:
    """Go on from `homes` and `tolls`. Return whether `best` now costs less than `to_beat`."""
    n, bins = costs.shape
    members, held = np.empty((bins, n), np.int64), np.zeros(bins, np.int64)
    place, chain = np.empty(n, np.int64), np.empty((_LONGEST + 1, 2), np.int64)
    state = _State(costs, sizes, tolls, homes, -capacities, members, held, place, chain)
    cost, record, was_valid = 0.0, to_beat, False
    for parcel in range(n):
        _enter(state, parcel, homes[parcel])
        _load(state, parcel, homes[parcel], 1)
        cost += costs[parcel, homes[parcel]]
    if cost == np.inf:
        return False
    epoch, temperature = 2 * n + 50, heat
    for step in range(steps):
        if step % epoch == epoch - 1:
            if stop_flag[0]:
                break
            _adapt(state, prices, was_valid)
            temperature, was_valid = heat * _COOLING ** (step / steps), False
        allowance = -temperature * np.log(1 - uniform(seed, _DRAWS * step))
        length = _find_chain(state, moves, prices, allowance, seed, _DRAWS * step + 1)
        for link in range(length):
            parcel, target = chain[link, 0], chain[link, 1]
            cost += costs[parcel, target] - costs[parcel, homes[parcel]]
            _leave(state, parcel)
            _enter(state, parcel, target)
        if (length or not step) and _is_valid(state):
            was_valid = True
            if cost < record:
                record = cost
                for parcel in range(n):
                    best[parcel] = homes[parcel]
    return record < to_beat


@jit(allocates=False)
def _find_chain(
    state: _State, moves: Moves, prices: Floats, allowance: float, seed: int, draw: int
) -> int:
    """Return its length. The loads are then as after it, and the homes as before."""
    move = np.uint64(uniform(seed, draw) * len(moves.parcels))
    parcel, target = moves.parcels[move], moves.bins[move]
    origin, harm, length = state.homes[parcel], 0.0, 0
    while (
        target != origin
        and target != state.homes[parcel]
        and not _is_on_chain(state, length, target)
    ):
        harm += _shift(state, parcel, state.homes[parcel], target)
        state.chain[length, 0], state.chain[length, 1] = parcel, target
        length += 1
        closer, closing_harm = _best_to_close(state, target, origin)
        if harm + min(closing_harm, 0.0) <= allowance:
            if closing_harm < 0:
                _shift(state, closer, target, origin)
                state.chain[length, 0], state.chain[length, 1] = closer, origin
            return length + (closing_harm < 0)
        if length == _LONGEST or not state.held[target]:
            break
        parcel = state.members[target, int(uniform(seed, draw + 2 * length) * state.held[target])]
        choices = moves.starts[parcel + 1] - moves.starts[parcel]
        target = moves.bins[
            moves.starts[parcel] + int(uniform(seed, draw + 2 * length + 1) * choices)
        ]
    for link in range(length):
        parcel = state.chain[link, 0]
        _load(state, parcel, state.chain[link, 1], -1)
        _load(state, parcel, state.homes[parcel], 1)
    return 0


@jit(allocates=False)
def _is_on_chain(state: _State, length: int, home: int) -> bool:
    found = False
    for link in range(length):
        found |= state.chain[link, 1] == home
    return found


@jit(allocates=False)
def _best_to_close(state: _State, source: int, target: int) -> tuple[int, float]:
    """The parcel whose move does the least harm, and that harm."""
    here, there = np.uint64(source), np.uint64(target)
    costs, sizes, tolls, excess = state.costs, state.sizes, state.tolls, state.excess
    best, least, paid = -1, np.inf, 0.0
    for k in range(sizes.shape[2]):
        paid += tolls[here, k] * max(excess[here, k], 0) + tolls[there, k] * max(
            excess[there, k], 0
        )
    for place in range(state.held[here]):
        parcel = np.uint64(state.members[here, place])
        harm = costs[parcel, there] - costs[parcel, here]
        for k in range(sizes.shape[2]):
            harm += tolls[here, k] * max(excess[here, k] - sizes[parcel, here, k], 0)
            harm += tolls[there, k] * max(excess[there, k] + sizes[parcel, there, k], 0)
        if harm < least:
            best, least = int(state.members[here, place]), harm
    return best, least - paid


@jit(allocates=False)
def _shift(state: _State, parcel: int, source: int, target: int) -> float:
    """Move its load, and return the harm."""
    harm = state.costs[parcel, target] - state.costs[parcel, source]
    return float(harm + _load(state, parcel, source, -1) + _load(state, parcel, target, 1))


@jit(allocates=False)
def _load(state: _State, parcel: int, home: int, sign: int) -> float:
    rise, at = 0.0, np.uint64(home)
    for k in range(state.sizes.shape[2]):
        old = state.excess[at, k]
        state.excess[at, k] += sign * state.sizes[np.uint64(parcel), at, k]
        rise += state.tolls[at, k] * (max(state.excess[at, k], 0) - max(old, 0))
    return rise


@jit(allocates=False)
def _enter(state: _State, parcel: int, home: int) -> None:
    state.members[home, state.held[home]], state.place[parcel] = parcel, state.held[home]
    state.held[home] += 1
    state.homes[parcel] = home


@jit(allocates=False)
def _leave(state: _State, parcel: int) -> None:
    home = state.homes[parcel]
    state.held[home] -= 1
    last = state.members[home, state.held[home]]
    state.members[home, state.place[parcel]], state.place[last] = last, state.place[parcel]


@jit(allocates=False)
def _is_valid(state: _State) -> bool:
    for home in range(len(state.excess)):
        for k in range(state.excess.shape[1]):
            if state.excess[home, k] > 0:
                return False
    return True


@jit(allocates=False)
def _adapt(state: _State, prices: Floats, was_valid: bool) -> None:
    """Only what a toll has above the price of room moves."""
    was_valid = was_valid or _is_valid(state)
    for home in range(len(state.excess)):
        for k in range(state.excess.shape[1]):
            extra = max(state.tolls[home, k] - prices[home, k], 1e-9)
            if was_valid:
                extra *= _CHEAPER
            elif state.excess[home, k] > 0:
                extra = min(extra * _DEARER, 1e12)
            state.tolls[home, k] = prices[home, k] + extra
