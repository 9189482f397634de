"""Several bins: bounds and proofs by solving problems that have none, and repacking between."""

import math
from typing import Any

import numpy as np

from metaknap import Colony, Instance, NoAnswer, Requirement, Result, solve
from metaknap.builtin.colonies.auto.tolls import bound_by_tolls
from metaknap.builtin.local_search.repack import OUT, repack, spread
from metaknap.kernels import Bins, Ints

_FEW_PLACES, _MOST_PLACES = 150, 2500  # Parcels × bins, for asking which parcel goes where.
_STEPS_PER_PARCEL, _DEEPEST = 100, 10
_HEAT, _SPLITTING_HEAT = 0.01, 1e-3
_SHARE_OUT, _SHARE_FROM_BEST = 0.3, 0.7
_TOLLS_CYCLE, _PLACING_CYCLE = 4, 8


class Packer:
    """If the best choice for one large bin splits among the bins, it is optimal (Pisinger)."""

    def __init__(self, colony: Colony, bins: Bins) -> None:
        self.problem, self._bins = colony.instance, bins
        seconds = _share_of_time(colony, 0.1)
        self._as_one = as_one_bin(colony, seconds)
        if self._as_one is not None and _is_open(colony):
            steps = 2 * _STEPS_PER_PARCEL * (len(self._as_one) + 5)
            repack(colony, bins, spread(colony, bins, self._as_one), steps, _SPLITTING_HEAT, 0.0)
        if _is_open(colony) and len(bins.sizes) * len(bins.capacities) < _FEW_PLACES:
            place_each_parcel(colony, bins, seconds, 1)

    def improve(self, colony: Colony) -> None:
        """Anneal from the best packing or from that choice, for longer as the cycles go by."""
        bins, rng, homes = self._bins, colony.rng, colony.best.homes
        steps = _STEPS_PER_PARCEL * (len(bins.sizes) + 10) * min(1 + colony.cycle, _DEEPEST)
        heat = _HEAT * rng.lognormal(0, 1)
        if homes is not None and (self._as_one is None or rng.random() < _SHARE_FROM_BEST):
            taken = np.zeros(len(homes), bool)
            taken[colony.best.items] = True
            start = np.where(taken != bins.is_flipped, homes, OUT).astype(np.int64)
            repack(colony, bins, start, steps, heat, _SHARE_OUT)
        elif self._as_one is not None:
            share_out = _SHARE_OUT * (rng.random() < _SHARE_FROM_BEST)
            repack(colony, bins, spread(colony, bins, self._as_one), steps, heat, share_out)
        if colony.cycle == _TOLLS_CYCLE and _is_open(colony):
            bound_by_tolls(colony, bins)
        if colony.cycle == _PLACING_CYCLE and _is_open(colony):
            place_each_parcel(colony, bins, _share_of_time(colony, 0.3), 50)


def _is_open(colony: Colony) -> bool:
    return colony.to_beat < colony.bound and not colony.stop_flag[0]


def _share_of_time(colony: Colony, share: float) -> float:
    return math.inf if colony.budget.time_limit is None else share * colony.budget.time_limit


def as_one_bin(colony: Colony, seconds: float) -> Ints | None:
    """The best choice if the bins were one. It bounds the rest, and if it splits, it is optimal."""
    problem = colony.instance
    require = _rows(colony, np.arange(problem.n_items)[:, None], False)
    result, bound = _solved(colony, Instance(problem.profits, require=require), seconds, 2)
    colony.tighten(max(bound, colony.to_beat))
    return None if result is None else np.array(result.items, np.int64)


def any_valid_choice(colony: Colony) -> Ints | None:
    """One that keeps the rows, or a proof that there is none."""
    return as_one_bin(colony, _share_of_time(colony, 0.5))


def place_each_parcel(colony: Colony, bins: Bins, seconds: float, cycles: int) -> None:
    """The whole problem, with an item for each parcel in each bin. Only a small one is worth it."""
    problem = colony.instance
    (parcels, d), count, n = bins.sizes.shape, len(bins.capacities), problem.n_items
    if parcels * count > _MOST_PLACES or not parcels:
        return
    places = np.arange(parcels * count).reshape(parcels, count)
    is_flipped = bins.is_flipped[:n]
    require = _rows(colony, places[:n], is_flipped)
    for parcel, own in enumerate(places.tolist()):
        require.append(Requirement(dict.fromkeys(own, 1), at_least=int(parcel >= n), at_most=1))
    for home, k in np.ndindex(count, d):
        amounts = dict(zip(places[:, home].tolist(), bins.sizes[:, k].tolist(), strict=True))
        require.append(Requirement(amounts, at_most=int(bins.capacities[home, k])))
    gains = np.append(np.where(is_flipped, -problem.profits, problem.profits), [0] * (parcels - n))
    amounts_of_all = gains, problem.rows.amounts, bins.sizes
    if count * max(np.abs(each).sum(dtype=float) for each in amounts_of_all) > 2**62:
        return
    whole = Instance(np.repeat(gains.astype(np.int64), count), require=require)
    offset = int(problem.profits @ is_flipped)
    result, bound = _solved(colony, whole, seconds, cycles)
    if result:
        homes = np.full(parcels, -1)
        packed, homes_of_packed = np.divmod(np.array(result.items, np.int64), count)
        homes[packed] = homes_of_packed
        colony.offer(
            np.flatnonzero((homes[:n] >= 0) != is_flipped), homes=homes, by="branch and bound"
        )
    colony.tighten(max(offset + bound, colony.to_beat))


def _rows(colony: Colony, places: Ints, is_flipped: Any) -> list[Requirement]:
    """The problem's rows, over the `places` of each item. A flipped item is taken if in none."""
    rows, listed = colony.instance.rows, []
    is_flipped = np.broadcast_to(is_flipped, len(places)).astype(bool)
    for row, shift in enumerate(rows.totals(is_flipped).tolist()):
        entries = slice(rows.starts[row], rows.starts[row + 1])
        items = rows.items[entries]
        amounts = np.repeat(
            np.where(is_flipped[items], -1, 1) * rows.amounts[entries], places.shape[1]
        )
        limits = {
            "at_least": int(rows.at_least[row]) - shift,
            "at_most": int(rows.at_most[row]) - shift,
        }
        listed.append(
            Requirement(
                dict(zip(places[items].ravel().tolist(), amounts.tolist(), strict=True)), **limits
            )
        )
    return listed


def _solved(
    colony: Colony, instance: Instance, seconds: float, cycles: int
) -> tuple[Result | None, float]:
    """Its result, if it has one, and its bound."""
    limit = colony.budget.time_limit
    left = None if limit is None else max(min(seconds, limit - colony.seconds), 0)
    try:
        result = solve(instance, seed=colony.new_seed(), cycles=cycles, time_limit=left)
    except NoAnswer as end:
        return None, -math.inf if end.proven else math.inf
    return result, math.inf if result.bound is None else result.bound
