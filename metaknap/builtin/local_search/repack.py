"""Simulated annealing that repacks bins, and swaps parcels with those that are left out.

A step takes one bin, and another or the parcels left out. It makes the best exchange of up to two
parcels for up to two. A bin may be overfull for a while, at a price, since an exact fit is
seldom one exchange away from another.
"""

import numpy as np

from metaknap import Colony
from metaknap.kernels import Bins, Flags, Floats, Ints, jit, substream, uniform

OUT = -1
_OVERFILL = 2.0  # What overfilling costs, beside what that room is worth.
_HARSHEST = 1000.0  # How many times dearer it has become by the last step.
_DRAWN = 6  # The most parcels on each side that a step looks at.
_BUNDLES = 1 + _DRAWN * (_DRAWN + 1) // 2


def spread(colony: Colony, bins: Bins, items: Ints) -> Ints:
    """Each parcel of this choice, largest first, into the bin that it suits best, full or not."""
    taken = np.zeros(len(bins.sizes), bool)
    taken[items] = True
    return _spread(
        bins.largest_first[(taken != bins.is_flipped)[bins.largest_first]],
        bins.sizes,
        bins.capacities,
        colony.stop_flag,
    )


@jit
def _spread(parcels: Ints, sizes: Ints, capacities: Ints, stop_flag: Flags) -> Ints:
    homes, room = np.full(len(sizes), OUT), capacities.astype(np.float64)
    for parcel in parcels:
        most, homes[parcel] = -np.inf, 0
        for home in range(0 if stop_flag[0] else len(room)):
            left = np.inf
            for k in range(room.shape[1]):
                left = min(left, (room[home, k] - sizes[parcel, k]) / max(capacities[0, k], 1))
            if left > most:
                most, homes[parcel] = left, home
        for k in range(room.shape[1]):
            room[homes[parcel], k] -= sizes[parcel, k]
    return homes


def repack(
    colony: Colony, bins: Bins, homes: Ints, steps: int, heat: float, share_out: float
) -> None:
    """Anneal from `homes`, whose choice must keep the rows, and offer the best packing met.

    `heat` is the first temperature, in mean profits. `share_out` of the steps change the choice.
    """
    problem, sizes = colony.instance, bins.sizes
    profits = np.append(problem.profits, np.zeros(len(sizes) - problem.n_items, np.int64))
    gains = np.where(bins.is_flipped, -profits, profits)  # Of packing each parcel.
    mean = max(float(np.abs(gains).mean()), 1.0)
    worth = mean / np.maximum(sizes.mean(axis=0), 1e-9) / sizes.shape[1]
    # Those left out are drawn mostly from the front of this list.
    doubt = np.argsort(
        -colony.relaxation.reduced_costs * np.sign(gains[: problem.n_items] + 0.5), kind="stable"
    )
    taken = (homes[: problem.n_items] != OUT) != bins.is_flipped[: problem.n_items]
    best = np.full(len(sizes), OUT - 1)
    rows = problem.rows.totals(taken), *problem.rows[3:]
    _anneal(
        homes.copy(),
        best,
        gains,
        sizes,
        bins.capacities,
        bins.is_flipped,
        worth * _OVERFILL,
        doubt,
        *rows,
        int(problem.profits @ taken) - colony.to_beat,
        colony.bound - colony.to_beat,
        steps,
        heat * mean,
        share_out,
        colony.new_seed(),
        colony.stop_flag,
    )
    if best[0] >= OUT:
        taken = (best[: problem.n_items] != OUT) != bins.is_flipped[: problem.n_items]
        colony.offer(np.flatnonzero(taken), homes=best, by="repacking")


@jit
def _anneal(
    homes: Ints,
    best: Ints,
    gains: Ints,
    sizes: Ints,
    capacities: Ints,
    is_flipped: Flags,
    prices: Floats,
    doubt: Ints,
    totals: Ints,
    at_least: Ints,
    at_most: Ints,
    item_starts: Ints,
    item_rows: Ints,
    item_amounts: Ints,
    lead: int,
    most_lead: int,
    steps: int,
    heat: float,
    share_out: float,
    seed: int,
    stop_flag: Flags,
) -> None:
    """`lead` is the profit above the one to beat. Each bin's parcels are a linked ring."""
    (parcels, d), count, n = sizes.shape, len(capacities), len(doubt)
    after, before = np.arange(parcels + count), np.arange(parcels + count)
    over, held = -capacities, np.zeros(count, np.int64)
    drawn, pairs = np.empty((2, _DRAWN + 1), np.int64), np.empty((2, _BUNDLES, 2), np.int64)
    weights, values = np.empty((2, d, _BUNDLES)), np.empty((2, _BUNDLES))
    costs, bundles = np.empty(_BUNDLES), np.zeros(2, np.int64)

    def move(parcel: int, source: int, target: int) -> None:
        if source != OUT:
            after[before[parcel]], before[after[parcel]] = after[parcel], before[parcel]
            held[source] -= 1
        if target != OUT:
            ring = parcels + target
            before[parcel], after[parcel] = before[ring], ring
            after[before[ring]] = parcel
            before[ring] = parcel
            held[target] += 1
        for k in range(d):
            over[source, k] -= sizes[parcel, k] * (source != OUT)
            over[target, k] += sizes[parcel, k] * (target != OUT)
        homes[parcel] = target

    def excess(home: int) -> float:
        total = 0.0
        for k in range(d if home != OUT else 0):
            total += prices[k] * max(over[home, k], 0)
        return total

    def count_in(parcel: int, sign: int) -> int:
        """Add it to the rows, and return by how many the broken ones grew."""
        broken = 0
        for entry in range(item_starts[parcel], item_starts[parcel + 1]):
            row = item_rows[entry]
            broken -= not at_least[row] <= totals[row] <= at_most[row]
            totals[row] += (-sign if is_flipped[parcel] else sign) * item_amounts[entry]
            broken += not at_least[row] <= totals[row] <= at_most[row]
        return broken

    def draw(side: int, home: int, is_choosing: bool, largest: int, dice: int) -> None:
        """Some of its parcels, and every bundle of none, one or two of those."""
        size, parcel = 0, after[parcels + max(home, 0)]
        for turn in range(held[home] if home != OUT else 4 * _DRAWN):
            if home == OUT:
                parcel = doubt[int(n * uniform(dice, 10 + turn) ** 1.5)]
                is_drawn = homes[parcel] == OUT and sizes[parcel, 0] <= largest
                for earlier in range(size):
                    is_drawn &= drawn[side, earlier] != parcel
            else:
                is_drawn = (
                    held[home] <= _DRAWN
                    or uniform(dice, 50 + 2 * turn + side) * (held[home] - turn) < _DRAWN - size
                )
            if is_drawn and (parcel < n or not is_choosing):
                drawn[side, size], size = parcel, size + 1
            if size == _DRAWN:
                break
            parcel = after[parcel]
        drawn[side, size], made = OUT, 0
        for first in range(size + 1):
            for second in range(min(first + 1, size), size + 1):
                one, other = drawn[side, first], drawn[side, second]
                pairs[side, made, 0], pairs[side, made, 1] = one, other
                values[side, made] = is_choosing * (
                    gains[one] * (one != OUT) + gains[other] * (other != OUT)
                )
                for k in range(d):
                    weights[side, k, made] = sizes[one, k] * (one != OUT) + sizes[other, k] * (
                        other != OUT
                    )
                made += 1
        bundles[side] = made

    for parcel in range(parcels):
        move(parcel, OUT, homes[parcel])
    overfull = 0
    for home in range(count):
        overfull += excess(home) > 0
    record = 0
    for step in range(steps + 1):
        if not overfull and lead > record:
            record, best[:] = lead, homes
        if record >= most_lead or stop_flag[0]:
            return
        dice, left = substream(seed, step), 1 - step / steps
        first, second = int(uniform(dice, 0) * count), int(uniform(dice, 1) * (count - 1))
        for turn in range(8 if overfull and step % 2 else 0):
            first = first if excess(first) else int(uniform(dice, -1 - turn) * count)
        second = OUT if count == 1 or uniform(dice, 2) < share_out else second + (second >= first)
        if second == OUT and not (n and share_out):
            return
        for side in range(2):
            draw(side, second if side else first, second == OUT, capacities[first, 0], dice)

        # Overfilling gets dearer towards the end, so that the last packings are valid.
        harshness, temperature = _HARSHEST ** max(1 - 4 * left, 0), heat * left
        least, chosen, gives, takes = np.inf, 0.0, 0, 0
        for one in range(bundles[0]):
            for other in range(bundles[1]):
                costs[other] = values[0, one] - values[1, other]
            for k in range(d):
                price, here = harshness * prices[k], over[first, k] - weights[0, k, one]
                there = over[second, k] + weights[0, k, one] if second != OUT else -np.inf
                for other in range(bundles[1]):
                    costs[other] += price * (
                        max(here + weights[1, k, other], 0.0)
                        + max(there - weights[1, k, other], 0.0)
                    )
            noise = (1e-3 * heat + temperature) * uniform(dice, 3 + 1000 * one)
            for other in range(bundles[1] - (one == bundles[0] - 1)):
                if costs[other] + noise < least:
                    least, gives, takes = costs[other] + noise, one, other
            if gives == one and least < np.inf:
                chosen = least - noise
        was = excess(first), excess(second)
        if least == np.inf or chosen - harshness * (was[0] + was[1]) > -temperature * np.log(
            1 - uniform(dice, 4)
        ):
            continue
        broken = 0
        for sign in (1, -1):  # The second time undoes it, if a row is broken.
            for side, bundle in ((0, gives), (1, takes)):
                for parcel in pairs[side, bundle, : 2 * (second == OUT)]:
                    if parcel != OUT and (sign > 0 or broken):
                        change = count_in(parcel, sign * (2 * side - 1))
                        broken += change * (sign > 0)
        if broken:
            continue
        for side, bundle, source, target in ((0, gives, first, second), (1, takes, second, first)):
            for parcel in pairs[side, bundle]:
                if parcel != OUT:
                    move(parcel, source, target)
                    lead += gains[parcel] * (2 * side - 1) * (second == OUT)
        overfull += (
            int(excess(first) > 0) + int(excess(second) > 0) - int(was[0] > 0) - int(was[1] > 0)
        )
