"""Bounds and proofs for several bins, each by solving a problem that has none."""

import math
from typing import Any

import numpy as np

from metaknap import Colony, Instance, NoAnswer, Requirement, Result, solve
from metaknap.builtin.local_search.repack import repack, spread
from metaknap.kernels import Ints

MOST_PLACES = 2500  # Parcels × bins, for asking which parcel goes where.

ST, SC, HEAT, FB, SO, PC, PS, SH = 100, 10, 0.01, 0.7, 0.3, 8, 0.3, 1e-3


class Packer:
    def __init__(self, colony: Colony) -> None:
        self.problem = problem = colony.instance
        seconds = (colony.budget.time_limit or math.inf) / 10
        self._as_one = as_one_bin(colony, seconds)
        if self._as_one is not None and colony.to_beat < colony.bound:
            repack(colony, spread(colony, self._as_one), 200 * len(self._as_one) + 1000, SH, 0.0)
        if colony.to_beat < colony.bound and problem.n_items * len(problem.bins.capacities) < 150:
            place_each_parcel(colony, seconds, 1)

    def improve(self, colony: Colony) -> None:
        steps = int(ST * (colony.instance.n_items + 10) * min(1 + colony.cycle, SC))
        heat, homes = HEAT * colony.rng.lognormal(0, 1), colony.best.homes
        if homes is not None and (self._as_one is None or colony.rng.random() < FB):
            taken = np.zeros(len(homes), bool)
            taken[colony.best.items] = True
            homes = np.where(taken != colony.instance.bins.is_flipped, homes, -1).astype(np.int64)
            repack(colony, homes, steps, heat, SO)
        elif self._as_one is not None:
            repack(
                colony, spread(colony, self._as_one), steps, heat, SO * (colony.rng.random() < 0.7)
            )
        if colony.cycle == PC and colony.to_beat < colony.bound:
            place_each_parcel(colony, (colony.budget.time_limit or math.inf) * PS, 50)


def as_one_bin(colony: Colony, seconds: float) -> Ints | None:
    """The best choice if the bins were one. It bounds the rest, and if it splits, it is optimal."""
    problem = colony.instance
    require = _rows(colony, np.arange(problem.n_items)[:, None], False)
    result, bound = _solved(colony, Instance(problem.profits, require=require), seconds, 2)
    colony.tighten(max(bound, colony.to_beat))
    return None if result is None else np.array(result.items, np.int64)


def place_each_parcel(colony: Colony, seconds: float, cycles: int) -> None:
    """The whole problem, with an item for each parcel in each bin. Only a small one is worth it."""
    problem, bins = colony.instance, colony.instance.bins
    assert bins is not None
    (parcels, d), count, n = bins.sizes.shape, len(bins.capacities), problem.n_items
    if parcels * count > MOST_PLACES or not parcels:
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
    if (
        float(np.abs(gains).sum()) * count > 2**62
        or float(np.abs(problem.rows.amounts).sum()) * count > 2**62
    ):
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
    return result, result.bound
