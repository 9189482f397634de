"""Simulated annealing that knows nothing of the objective but its values."""

import math
from collections.abc import Callable
from typing import ClassVar

import attrs
import numpy as np

from metaknap import Colony, Problem, Tours
from metaknap.builtin.solvers.solver import Solver
from metaknap.kernels import Floats, Ints, Items, jit, pack, substream, uniform

_NEIGHBOURS = 24  # Scored in each step.
_STEPS_PER_CYCLE = 100
_FIRST_STEPS = 100  # Of the first cooling. Each later one is twice as long,
_LONGEST = 30  # up to so many more steps for each item.
# The first and the last temperature of a cooling, as shares of the usual loss of a move.
_HOT = 0.04
_COLD = 0.0015
_FORGETTING = 0.3  # The share of an item's interest that its latest flip replaces.
_LEAST_INTEREST = 0.02  # So that every item is still tried now and then.
_NONE = -1
# How many items a neighbour adds and drops, and the share of the neighbours that do so.
_MOVES = np.array([(0, 1), (1, 1), (1, 2), (2, 2), (2, 1), (2, 0)])
_SHARES = np.cumsum([0.08, 0.57, 0.15, 0.05, 0.08, 0.07])


@attrs.define
class Anneal(Solver):
    """Simulated annealing that asks only for values, so it suits an objective of the user's own.

    Each step has a few neighbours scored, and moves to one of them, or stays, by Boltzmann's law.
    Most flips are hopeless, so the items whose flips have lately come near to being taken are
    tried more often. Each cooling begins from the best solution or from the cycle's best tour.
    """

    uncounted_moves: ClassVar[bool] = False  # The engine scores every neighbour.

    _unless: Callable[[Problem], bool] = lambda problem: False
    _interest: Floats = attrs.field(default=None, init=False)  # In flipping each item.
    _tour: Items = attrs.field(default=None, init=False)
    _value: float = attrs.field(default=0.0, init=False)
    _best: float = attrs.field(default=-np.inf, init=False)
    _usual_loss: float = attrs.field(default=0.0, init=False)
    _steps: int = attrs.field(default=0, init=False)  # Of this cooling.
    _left: int = attrs.field(default=0, init=False)  # The steps that this cooling has left.

    def prepare(self, colony: Colony) -> None:
        self._interest = np.ones(colony.instance.n_items)

    def work(self, colony: Colony) -> None:
        if self._unless(colony.instance):
            return
        if not self._left:
            self._reheat(colony)
        for _ in range(min(self._left, math.ceil(self.effort * _STEPS_PER_CYCLE))):
            if colony.stop_flag[0]:
                return
            self._left -= 1
            temperature = _COLD * (_HOT / _COLD) ** (self._left / self._steps)
            self._step(colony, temperature)

    def _reheat(self, colony: Colony) -> None:
        starts = colony.tours if colony.rng.random() < 0.5 else colony.score([colony.best.items])
        leader = int(starts.values.argmax())
        if starts.valid[leader]:
            self._tour = starts[leader]
            self._value = starts.values[leader]
            longest = _FIRST_STEPS + _LONGEST * colony.instance.n_items
            self._steps = min(max(_FIRST_STEPS, 2 * self._steps), longest)
            self._left = self._steps

    def _step(self, colony: Colony, temperature: float) -> None:
        orders, lengths, flips = _neighbours(self._tour.copy(), self._interest, colony.new_seed())
        tours = _scored(colony, orders, lengths)
        gains = np.where(tours.valid, tours.values.astype(float) - self._value, -np.inf)
        self._usual_loss = _usual_loss(gains, self._usual_loss)
        relative_gains = gains / (self._usual_loss or 1.0)
        _learn(relative_gains, flips, self._interest)
        chosen = _choose(relative_gains, temperature, colony.new_seed())
        if chosen != _NONE:
            self._tour = tours[chosen]
            self._value = tours.values[chosen]
        leader = int(gains.argmax())
        if tours.values[leader] > self._best:
            self._best = tours.values[leader]
            colony.offer(tours[leader], by="anneal")


def _scored(colony: Colony, orders: Items, lengths: Ints) -> Tours:
    """With extras the engine makes each order valid. On a plain knapsack that is for us to do."""
    problem = colony.instance
    profits = np.zeros_like(lengths)
    if not problem.extras:
        _pack_each(orders, lengths, profits, problem.profits, problem.weights, problem.capacities)
    return colony.score(Tours(orders, lengths, profits))


@jit
def _pack_each(
    orders: Items, lengths: Ints, totals: Ints, profits: Ints, weights: Ints, capacities: Ints
) -> None:
    for row in range(len(orders)):
        packed = pack(orders[row, : lengths[row]].astype(np.int64), weights, capacities)
        lengths[row] = len(packed)
        for step, item in enumerate(packed):
            orders[row, step] = item
            totals[row] += profits[item]


@jit
def _neighbours(tour: Items, interest: Floats, seed: int) -> tuple[Items, Ints, Ints]:
    """Orders of preference with up to two items added and two dropped, and which those are."""
    n = len(interest)
    is_in = np.zeros(n, np.bool_)
    is_in[tour] = True
    # Roulette wheels over the items that could enter, and those that could leave.
    outside = np.cumsum(np.where(is_in, 0.0, interest))
    inside = np.cumsum(np.where(is_in, interest, 0.0))
    orders = np.empty((_NEIGHBOURS, n), np.int32)
    lengths = np.zeros(_NEIGHBOURS, np.int64)
    flips = np.full((_NEIGHBOURS, 4), _NONE)  # Two that enter, and two that leave.
    for row in range(_NEIGHBOURS):
        row_seed = substream(seed, row)
        size = 0
        move = np.searchsorted(_SHARES[:-1], uniform(row_seed, 0))
        n_added = _MOVES[move, 0]
        n_dropped = _MOVES[move, 1]
        _spin(outside, substream(row_seed, 1), flips[row, :n_added])
        _spin(inside, substream(row_seed, 2), flips[row, 2 : 2 + n_dropped])
        for item in flips[row, :2]:
            if item != _NONE:
                orders[row, size] = item
                size += 1
        # The tour is rotated at random, so that any item may be the one that has to make way.
        turn = int(uniform(row_seed, 3) * len(tour))
        for step in range(len(tour)):
            item = tour[step + turn - len(tour)]
            if item != flips[row, 2] and item != flips[row, 3]:
                orders[row, size] = item
                size += 1
        lengths[row] = size
    return orders, lengths, flips


@jit
def _spin(wheel: Floats, seed: int, drawn: Ints) -> None:
    """Draw up to two different items. `wheel` has the running sum of their widths."""
    if not len(wheel) or not wheel[-1]:
        return
    for place in range(len(drawn)):
        item = np.searchsorted(wheel, (1 - uniform(seed, place)) * wheel[-1])
        if not place or item != drawn[0]:
            drawn[place] = item


@jit
def _usual_loss(gains: Floats, usual: float) -> float:
    """Move `usual` a little towards the loss that two in three of the losing moves exceed."""
    for gain in gains:
        if -np.inf < gain < 0:
            if not usual:
                usual = -gain
            else:
                usual *= 1.01 if -gain > usual else 0.98
    return usual


@jit
def _learn(relative_gains: Floats, flips: Ints, interest: Floats) -> None:
    """Raise the interest in items whose flips came near to a gain, and lower it in the others."""
    for row in range(len(flips)):
        nearness = _LEAST_INTEREST + np.exp(2 * min(relative_gains[row], 0))
        for item in flips[row]:
            if item != _NONE:
                interest[item] += _FORGETTING * (nearness - interest[item])


@jit
def _choose(relative_gains: Floats, temperature: float, seed: int) -> int:
    """A neighbour, or none, with probability ∝ exp(gain / temperature): the Gumbel-max trick."""
    chosen = _NONE
    most = _gumbel(seed, len(relative_gains))  # Staying gains 0.
    for row in range(len(relative_gains)):
        draw = relative_gains[row] / temperature + _gumbel(seed, row)
        if draw > most:
            chosen = row
            most = draw
    return chosen


@jit
def _gumbel(seed: int, counter: int) -> float:
    return float(-np.log(-np.log(1 - uniform(seed, counter))))
