"""Binary particle swarm optimisation (Kennedy and Eberhart, 1997), with repair."""

from typing import NamedTuple

import attrs
import numpy as np

from metaknap import Colony, Tours, hookimpl, setting
from metaknap.kernels import Flags, Floats, Ints, jit, uniform
from metaknap_baselines.idle import NoPheromone
from metaknap_baselines.repair import random_wishes, repair

_SELECTION = "selection"


class Particles(NamedTuple):
    positions: Flags
    velocities: Floats
    own_bests: Flags
    own_profits: Ints


@jit
def fly(
    swarm: Particles, leader: int, inertia: float, pull: float, limit: float, seed: int
) -> None:
    """v ← inertia·v + pull·(r₁·(own best − x) + r₂·(leader − x)); x is 1 with chance σ(v)."""
    positions, velocities, own_bests, _ = swarm
    count, n = positions.shape
    for particle in range(count):
        for item in range(n):
            draw, x = 3 * (particle * n + item), int(positions[particle, item])
            own = uniform(seed, draw) * (own_bests[particle, item] - x)
            social = uniform(seed, draw + 1) * (own_bests[leader, item] - x)
            velocity = inertia * velocities[particle, item] + pull * (own + social)
            velocities[particle, item] = velocity = min(max(velocity, -limit), limit)
            positions[particle, item] = uniform(seed, draw + 2) < 1 / (1 + np.exp(-velocity))


@attrs.define
class Swarm(NoPheromone):
    """Binary particle swarm: each ant is a particle, drawn to its own best and the swarm's."""

    inertia: float = setting(
        1.0, "The share of velocity kept.", minimum=0, maximum=2, stage=_SELECTION
    )
    pull: float = setting(2.0, "The pull of each best.", minimum=0, maximum=100, stage=_SELECTION)
    flips: float = setting(
        5.0,
        "Items that a settled particle still flips; it limits the velocity.",
        minimum=0.01,
        stage=_SELECTION,
    )
    _swarm: Particles | None = attrs.field(default=None, init=False)

    @hookimpl
    def metaknap_selection(self, colony: Colony) -> Tours:
        if (swarm := self._swarm) is None:
            start = random_wishes(colony, colony.budget.ants)
            self._swarm = swarm = Particles(
                start, np.zeros(start.shape), start.copy(), np.zeros(len(start), np.int64)
            )
        else:
            limit = float(np.log1p(colony.instance.n_items / self.flips))
            leader = int(swarm.own_profits.argmax())
            fly(swarm, leader, self.inertia, self.pull, limit, colony.new_seed())
        tours = repair(colony, swarm.positions)
        better = tours.profits > swarm.own_profits
        swarm.own_bests[better], swarm.own_profits[better] = (
            swarm.positions[better],
            tours.profits[better],
        )
        return tours
