"""How many bins of each type to use, and for which copies: a linear relaxation, solved roughly.

Each type's cost is spread over its limits, as dual values. Copies lean to the type that charges
them least, or stay out if they earn less than that. A limit that they then fill more than the
type's others grows dearer, and so does a type of which they need too many.
"""

from typing import NamedTuple

import numpy as np

from metaknap.builtin.solvers.bins.structure import item_profits, sizes_by_type
from metaknap.kernels import Flags, Floats, Ints
from metaknap.kernels.state.bin_assignment import NO_BIN
from metaknap.kernels.state.bin_data import BARRED, NO_INDICATOR, BinData
from metaknap.problem.bin_model import BinModel

_ROUNDS = 150
_FIRST_STEP = 0.3
_SOFTNESS = 0.02  # A type that charges this much more gets 1/e as many copies.
_MOST_SIZES = 200_000
_SCALE = 2**100  # Of the duals, as whole numbers.


class Mix(NamedTuple):
    shares: Floats  # (types, limits, copies): how much of a bin each copy fills.
    chances: Floats  # (types + 1, copies). The last is that of staying out.
    bound: int  # No tour has a higher profit.


class _Options(NamedTuple):
    """For each type and copy, and in a last row for staying out."""

    gains: Ints
    is_barred: Flags


def cheapest_mix(model: BinModel, stop_flag: Flags) -> Mix | None:
    """None if the bins have no capacities to go by, or it would take long."""
    bins = model.bins
    limits = _capacities_among(bins)
    if not 0 < len(limits) * len(bins.costs) * len(bins.user_items) <= _MOST_SIZES:
        return None
    options = _options_of(model)
    if (bins.user_items < 0).any() or options.is_barred.all(axis=0).any():
        return None
    sizes = sizes_by_type(bins, limits).swapaxes(1, 2)
    capacities = np.maximum(bins.at_most[:, limits], 1)
    shares = sizes.clip(0) / capacities[:, :, None]
    numbers = np.diff(bins.type_starts)
    costs = np.maximum(bins.costs, 1e-3 * bins.costs.max())
    regrets = np.where(options.is_barred, np.inf, options.gains.max(axis=0) - options.gains)

    cost_shares = np.ones(capacities.shape)  # How each type's cost is spread over its limits.
    scarcity = np.zeros(len(costs))
    for round in range(_ROUNDS):
        cost_shares /= cost_shares.sum(axis=1, keepdims=True)
        duals = cost_shares * (costs * np.exp(scarcity))[:, None]
        charges = regrets + 1e-12
        charges[:-1] += np.einsum("tl,tlc->tc", duals, shares)
        chances = (charges.min(axis=0) / charges) ** (1 / _SOFTNESS)
        chances /= chances.sum(axis=0)

        loads = np.einsum("tlc,tc->tl", shares, chances[:-1])
        bins_needed = loads.max(axis=1)
        step = _FIRST_STEP * (1 - round / _ROUNDS)
        cost_shares *= np.exp(step * (loads / (bins_needed[:, None] + 1e-12) - 1))
        shortage = (bins_needed / numbers - 1).clip(-1, 1)
        scarcity = np.maximum(scarcity + step / 3 * shortage, 0)
        if stop_flag[0]:
            return None
    if model.linear.has_links:  # The charges leave them out.
        return Mix(shares, chances, model.most_profit)
    return Mix(shares, chances, _bound(bins, options, sizes, capacities, duals / capacities))


def _options_of(model: BinModel) -> _Options:
    bins = model.bins
    if_packed, if_left_out = item_profits(model)
    losses = bins.losses[:, bins.user_items]
    gains = np.vstack([if_packed - losses.clip(0), if_left_out])
    return _Options(gains, np.vstack([losses == BARRED, bins.is_required]))


def _capacities_among(bins: BinData) -> Ints:
    """The limits on each bin that a quarter of the items count towards, and no indicator eases."""
    is_own = bins.indicators == NO_INDICATOR
    entries = np.bincount(bins.limits[is_own & (bins.amounts > 0)], minlength=bins.n_per_bin)
    entries[bins.limits[~is_own & (bins.amounts < 0) & (bins.limits < bins.n_per_bin)]] = 0
    return np.flatnonzero(4 * entries[: bins.n_per_bin] >= bins.losses.size)


def _bound(bins: BinData, options: _Options, sizes: Ints, capacities: Ints, duals: Floats) -> int:
    """The Lagrangian bound of these duals, in Python's exact integers.

    Let each copy pay its bin for its room. It then keeps at most what its best option leaves it,
    and a bin takes in at most what its capacities are worth.
    """
    whole_duals = np.array([[int(dual * _SCALE) for dual in row] for row in duals.tolist()], object)
    kept = options.gains.astype(object) * _SCALE
    kept[:-1] -= (whole_duals[:, :, None] * sizes).sum(axis=1)
    of_copies = np.where(options.is_barred, kept.min(), kept).max(axis=0).sum()

    surplus = (whole_duals * capacities).sum(axis=1) - bins.costs.astype(object) * _SCALE
    of_bins = np.maximum(surplus, 0) @ np.diff(bins.type_starts).astype(object)
    unit = int(np.gcd.reduce(np.append(bins.costs, options.gains)))
    return int(bins.offset + (of_copies + of_bins) // (unit * _SCALE) * unit)


def round_mix(bins: BinData, mix: Mix, slack: float, rng: np.random.Generator) -> Ints:
    """Each copy's bin, by randomised rounding. Each type gets `slack` more room than it needs."""
    n_copies = len(bins.user_items)
    types = (mix.chances.cumsum(axis=0)[:-1] < rng.random(n_copies)).sum(axis=0)
    bin_of = np.full(n_copies, NO_BIN)
    for bin_type, number in enumerate(np.diff(bins.type_starts).tolist()):
        copies = np.flatnonzero(types == bin_type)
        shares = mix.shares[bin_type][:, copies]
        bins_needed = shares.sum(axis=1).max() * (1 + slack)
        n_used = int(np.clip(bins_needed + rng.random(), 1, number))
        # Going there and back again along the bins, from the largest copy down, fills them evenly.
        turns = np.arange(len(copies)) % (2 * n_used)
        places = np.minimum(turns, 2 * n_used - 1 - turns)
        largest_first = copies[np.argsort(-shares.max(axis=0))]
        bin_of[largest_first] = bins.type_starts[bin_type] + places
    return bin_of
