"""Which kinds of bin to hire, and for which parcels, if parcels could be poured in like sand.

Each kind's cost is spread over its limits, as prices. Parcels lean to the kind that charges them
least, or stay out if they earn less than that. A limit that they then fill more than the kind's
others grows dearer, and so does a kind of which they need too many.
"""

from typing import NamedTuple

import numpy as np

from metaknap import Problem
from metaknap.builtin.solvers.bins.structure import (
    bin_model_of,
    sizes_by_type,
)
from metaknap.kernels import Flags, Floats, Ints
from metaknap.kernels.state.bin_data import BinData

_ROUNDS, _PACE = 150, 0.3
_SOFTNESS = 0.02  # A kind that charges this much more gets 1/e as many parcels.
_MOST_SIZES = 200_000
_SCALE = 2**100  # Of the prices, as whole numbers.
_LEFT_OUT = -1


class Mix(NamedTuple):
    shares: Floats  # (kinds, limits, parcels): how much of a bin each parcel fills.
    chances: Floats  # (kinds + 1, parcels). The last is that of staying out.
    bound: int  # No tour has a higher profit.


class _Prospects(NamedTuple):
    """For each kind and parcel, and in a last row for staying out."""

    gains: Ints
    is_barred: Flags


def cheapest_mix(problem: Problem, stop_flag: Flags) -> Mix | None:
    """None if the bins have no capacities to go by, or it would take long."""
    placing = bin_model_of(problem).bins
    limits = _capacities_among(placing)
    if not 0 < len(limits) * len(placing.costs) * len(placing.user_items) <= _MOST_SIZES:
        return None
    prospects = _prospects_of(problem)
    if (placing.user_items < 0).any() or prospects.is_barred.all(axis=0).any():
        return None
    sizes = sizes_by_type(placing, limits).swapaxes(1, 2)
    capacities = np.maximum(placing.at_most[:, limits], 1)
    shares, numbers = sizes.clip(0) / capacities[:, :, None], np.diff(placing.type_starts)
    costs = np.maximum(placing.costs, 1e-3 * placing.costs.max())
    regrets = np.where(prospects.is_barred, np.inf, prospects.gains.max(axis=0) - prospects.gains)
    spread, scarcity = np.ones(capacities.shape), np.zeros(len(costs))
    for round in range(_ROUNDS):
        spread /= spread.sum(axis=1, keepdims=True)
        prices = spread * (costs * np.exp(scarcity))[:, None]
        charges = regrets + 1e-12
        charges[:-1] += np.einsum("kl,klp->kp", prices, shares)
        chances = (charges.min(axis=0) / charges) ** (1 / _SOFTNESS)
        chances /= chances.sum(axis=0)
        loads = np.einsum("klp,kp->kl", shares, chances[:-1])
        needed, pace = loads.max(axis=1), _PACE * (1 - round / _ROUNDS)
        spread *= np.exp(pace * (loads / (needed[:, None] + 1e-12) - 1))
        scarcity = np.maximum(scarcity + pace / 3 * (needed / numbers - 1).clip(-1, 1), 0)
        if stop_flag[0]:
            return None
    return Mix(shares, chances, _bound(placing, prospects, sizes, capacities, prices / capacities))


def _prospects_of(problem: Problem) -> _Prospects:
    placing = bin_model_of(problem).bins
    profits = np.pad(problem.profits, (0, len(placing.user_items) - problem.n_items))
    losses = placing.losses[:, placing.user_items]
    packed, left_out = (
        profits * ~placing.is_complemented - losses.clip(0),
        profits * placing.is_complemented,
    )
    return _Prospects(np.vstack([packed, left_out]), np.vstack([losses < 0, placing.is_required]))


def _capacities_among(placing: BinData) -> Ints:
    """The limits on each bin that a good share of the parcels count towards."""
    entries = np.bincount(placing.limits[placing.amounts > 0], minlength=placing.n_per_bin)
    return np.flatnonzero(4 * entries[: placing.n_per_bin] >= placing.losses.size)


def _bound(
    placing: BinData, prospects: _Prospects, sizes: Ints, capacities: Ints, prices: Floats
) -> int:
    """Any prices give one, here in whole numbers.

    Let each parcel pay its bin for its room. It then keeps at most what its best option leaves it,
    and a bin takes in at most what its capacities are worth.
    """
    whole = np.array([[int(price * _SCALE) for price in row] for row in prices.tolist()], object)
    left = prospects.gains.astype(object) * _SCALE
    left[:-1] -= (whole[:, :, None] * sizes).sum(axis=1)
    of_parcels = np.where(prospects.is_barred, left.min(), left).max(axis=0).sum()
    surplus = (whole * capacities).sum(axis=1) - placing.costs.astype(object) * _SCALE
    of_bins = np.maximum(surplus, 0) @ np.diff(placing.type_starts).astype(object)
    unit = int(np.gcd.reduce(np.append(placing.costs, prospects.gains)))
    return int(placing.offset + (of_parcels + of_bins) // (unit * _SCALE) * unit)


def dealt(placing: BinData, mix: Mix, slack: float, rng: np.random.Generator) -> Ints:
    """Each parcel's bin. Each kind gets so much more room than it needs, and fills evenly."""
    parcels = np.arange(len(placing.user_items))
    kinds = (mix.chances.cumsum(axis=0)[:-1] < rng.random(len(parcels))).sum(axis=0)
    homes = np.full(len(parcels), _LEFT_OUT)
    for kind, number in enumerate(np.diff(placing.type_starts).tolist()):
        own = parcels[kinds == kind]
        shares = mix.shares[kind][:, own]
        bins = int(np.clip(shares.sum(axis=1).max() * (1 + slack) + rng.random(), 1, number))
        # There and back again, from the largest parcel down.
        turns = np.arange(len(own)) % (2 * bins)
        places = np.minimum(turns, 2 * bins - 1 - turns)
        homes[own[np.argsort(-shares.max(axis=0))]] = placing.type_starts[kind] + places
    return homes
