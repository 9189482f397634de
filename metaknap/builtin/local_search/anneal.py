"""Local search that knows nothing of the objective but its values.

Each step has a few neighbours scored, and moves to one of them, or stays, by Boltzmann's law. A
neighbour is an order of preference, so the engine makes it valid. Most flips are hopeless, so the
items whose flips have lately come near to being taken are tried more often.
"""

import numpy as np

from metaknap import Colony, Tours
from metaknap.kernels import Floats, Ints, Items, jit, substream, uniform

_NEIGHBOURS, _STEPS_PER_CYCLE = 24, 100
_FIRST_STEPS, _LONGEST = 100, 30  # Of a cooling; each is longer, up to so many steps an item.
_HOT, _COLD = 0.04, 0.0015  # Beside the usual loss of a move.
_FORGETTING, _LEAST_INTEREST = 0.3, 0.02


class Annealer:
    def __init__(self, colony: Colony) -> None:
        self.problem = colony.instance
        self._interest = np.ones(self.problem.n_items)
        self._left = self._steps = 0
        self._tour, self._value, self._best, self._loss = np.empty(0, np.int32), 0.0, -np.inf, 0.0

    def search(self, colony: Colony) -> None:
        """Go on cooling, or begin again from the best solution or from the cycle's best tour."""
        if not self._left:
            starts = (
                colony.tours if colony.rng.random() < 0.5 else colony.score([colony.best.items])
            )
            if not starts.valid[leader := int(starts.values.argmax())]:
                return
            self._tour, self._value = starts[leader], starts.values[leader]
            longest = _FIRST_STEPS + _LONGEST * self.problem.n_items
            self._left = self._steps = min(max(_FIRST_STEPS, 2 * self._steps), longest)
        for _ in range(min(self._left, _STEPS_PER_CYCLE)):
            if colony.stop_flag[0]:
                return
            self._left -= 1
            self._step(colony, _COLD * (_HOT / _COLD) ** (self._left / self._steps))

    def _step(self, colony: Colony, heat: float) -> None:
        orders, lengths, flips = _neighbours(self._tour.copy(), self._interest, colony.new_seed())
        tours = colony.score(Tours(orders, lengths, lengths))
        gains = tours.values.astype(float) - self._value
        chosen, self._loss = _choose(
            gains, flips, self._interest, self._loss, heat, colony.new_seed()
        )
        if chosen >= 0:
            self._tour, self._value = tours[chosen], tours.values[chosen]
        if tours.values[leader := int(tours.values.argmax())] > self._best:
            self._best = tours.values[leader]
            colony.offer(tours[leader], by="local search")


@jit
def _neighbours(tour: Items, interest: Floats, seed: int) -> tuple[Items, Ints, Ints]:
    """Each adds up to two items, and drops up to two. Also which it tries."""
    n = len(interest)
    is_in = np.zeros(n, np.bool_)
    is_in[tour] = True
    ends = np.cumsum(interest * ~is_in), np.cumsum(interest * is_in)
    orders, lengths = np.empty((_NEIGHBOURS, n), np.int32), np.zeros(_NEIGHBOURS, np.int64)
    flips = np.full((_NEIGHBOURS, 4), -1)  # Two that enter, and two that leave.
    for row in range(_NEIGHBOURS):
        dice, size = substream(seed, row), 0
        kind = uniform(dice, 4)
        wanted = kind > 0.08, kind > 0.8, kind < 0.93, 0.55 < kind < 0.7 or 0.8 < kind < 0.85
        for place in range(4):
            wheel = ends[place // 2]
            if wanted[place] and wheel[-1]:
                item = np.searchsorted(wheel, (1 - uniform(dice, place)) * wheel[-1])
                flips[row, place] = -1 if place % 2 and item == flips[row, place - 1] else item
        for item in flips[row, :2]:
            if item >= 0:
                orders[row, size], size = item, size + 1
        turn = int(uniform(dice, 5) * len(tour))  # What else must make way is then any item.
        for step in range(len(tour)):
            item = tour[step + turn - len(tour)]
            if item != flips[row, 2] and item != flips[row, 3]:
                orders[row, size], size = item, size + 1
        lengths[row] = size
    return orders, lengths, flips


@jit
def _choose(
    gains: Floats, flips: Ints, interest: Floats, loss: float, heat: float, seed: int
) -> tuple[int, float]:
    """The neighbour to move to, or −1; and the usual loss of a move, brought up to date."""
    for gain in gains:
        if -np.inf < gain < 0:
            loss = loss * (1.01 if -gain > loss else 0.98) if loss else -gain
    chosen, most = -1, -np.log(-np.log(1 - uniform(seed, len(gains))))
    for row, gain in enumerate(gains):
        relative = gain / loss if loss else gain
        draw = relative / heat - np.log(-np.log(1 - uniform(seed, row)))
        chosen, most = (row, draw) if draw > most else (chosen, most)
        nearness = _LEAST_INTEREST + np.exp(2 * min(relative, 0))
        for item in flips[row]:
            if item >= 0:
                interest[item] += _FORGETTING * (nearness - interest[item])
    return chosen, loss
