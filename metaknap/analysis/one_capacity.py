"""An item's sensitivity under a single capacity, by the bare solver. A whole run costs far more."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np

from metaknap.instance.amounts import read_only
from metaknap.instance.data import InstanceData
from metaknap.kernels.exact.in_steps import KnapsackProof
from metaknap.kernels.numeric.arrays import Flags, Ints
from metaknap.kernels.numeric.ordering import ratio_order

_STATES = 300_000  # A harder question gets a whole run.


class Reversal(NamedTuple):
    counts: Ints
    profit: Decimal
    is_proven: bool


class OneCapacity:
    """Questions about the choice `counts`. If it `is_optimal`, no answer can be better."""

    def __init__(self, data: InstanceData, counts: Ints, is_optimal: bool) -> None:
        weights = data.weights[0]
        self._exact_profits = data.profits[0]
        self._profits = self._exact_profits.units
        self._weights = weights.units
        self._capacity = min(weights.floor(data.capacities[0]), int(weights.units.sum()))
        self._free = (self._profits > 0) & (self._weights == 0)
        useful = np.flatnonzero((self._profits > 0) & (self._weights > 0))
        # Read-only, as a problem's arrays are, so that the kernel is compiled only once.
        amounts = read_only(self._profits[useful]), read_only(self._weights[useful])
        self._order = useful[ratio_order(*amounts)]
        self._in_best = counts > 0
        self._optimum = int(self._profits @ counts) if is_optimal else None

    @staticmethod
    def suits(data: InstanceData) -> bool:
        if not data.is_plain or len(data.capacities) != 1:
            return False
        return not (data.profits[0].unrounded or data.weights[0].unrounded)

    def best_with(self, item: int, is_chosen: bool, stop_flag: Flags) -> Reversal | None:
        """None if the item does not fit."""
        room = self._capacity
        if is_chosen:
            room -= int(self._weights[item])
        if room < 0:
            return None
        counts = self._free.astype(np.int64)
        counts[item] = is_chosen
        others = self._order[(self._order != item) & (self._weights[self._order] <= room)]
        enough = None if self._optimum is None else self._optimum - int(self._profits @ counts)
        chosen, is_proven = self._best_of(others, room, enough, stop_flag)
        counts[others[chosen]] = 1
        assert self._weights @ counts <= self._capacity
        return Reversal(counts, self._exact_profits.dot(counts), is_proven)

    def _best_of(
        self, items: Ints, room: int, enough: int | None, stop_flag: Flags
    ) -> tuple[Flags, bool]:
        profits, weights = self._profits[items], self._weights[items]
        if weights.sum() <= room:
            return np.ones(len(items), bool), True
        start = _one_change_away(self._in_best[items], profits, weights, room)
        if profits @ start == enough:
            return start, True
        proof = KnapsackProof(profits, weights, room)
        proof.chosen = start
        proof.step(stop_flag, work=_STATES)
        return proof.chosen, proof.profit == proof.bound


def _one_change_away(chosen: Flags, profits: Ints, weights: Ints, room: int) -> Flags:
    """The best choice that fits after one item comes or goes, or else the empty one."""
    spare = room - int(weights @ chosen)
    if spare >= 0:
        fitting = np.flatnonzero(~chosen & (weights <= spare))
        if len(fitting):
            chosen[fitting[profits[fitting].argmax()]] = True
        return chosen

    heavy_enough = np.flatnonzero(chosen & (weights >= -spare))
    if len(heavy_enough):
        chosen[heavy_enough[profits[heavy_enough].argmin()]] = False
    else:
        chosen[:] = False
    return chosen
