"""MAX–MIN Ant System (Stützle and Hoos, 2000)."""

from typing import ClassVar

import attrs
import numpy as np

from metaknap import Colony, hookimpl, setting
from metaknap.kernels import Floats, evaporate


@attrs.define
class MaxMin:
    """MAX–MIN Ant System: one solution lays pheromone, which stays between two limits.

    τ ← ρ·τ, and one solution of profit V adds V / B to its items. B is the best profit so far.
    τ is then clamped to [τmin, τmax], with τmax = 1 / (1 − ρ). It starts at τmax, and returns
    there when the ants stagnate.
    """

    defaults: ClassVar[dict[str, float]] = {"beta": 4.0}

    persistence: float = setting(0.9, "ρ, the share of pheromone kept.", minimum=0, maximum=0.9999)
    update: str = setting(
        "scheduled",
        "Who lays: the cycle's best, the best so far, or the two in turn.",
        choices=("iteration-best", "best-so-far", "scheduled"),
        stage="pheromone_update",
    )
    period: int = setting(
        5,
        "When scheduled, the best so far lays every so many cycles.",
        minimum=1,
        stage="pheromone_update",
    )
    floor: float | None = setting(
        None, "τmin / τmax; none means 1 / 2n.", minimum=0, maximum=1, stage="pheromone_update"
    )
    restart: int | None = setting(
        250,
        "Restart after this many cycles without improvement; none never does.",
        minimum=1,
        stage="pheromone_update",
    )
    _restart_cycle: int = attrs.field(default=0, init=False)

    @hookimpl
    def metaknap_initial_pheromone(self, colony: Colony) -> Floats:
        return np.full(colony.instance.n_items, 1 / (1 - self.persistence))

    @hookimpl
    def metaknap_pheromone_update(self, colony: Colony) -> Floats:
        cycle = colony.cycle + 1
        if self.restart and cycle - max(colony.best_cycle, self._restart_cycle) >= self.restart:
            self._restart_cycle = cycle
            return self.metaknap_initial_pheromone(colony)

        pheromone = evaporate(colony.pheromone, self.persistence)
        if self.update == "best-so-far" or (
            self.update == "scheduled" and cycle % self.period == 0
        ):
            pheromone[colony.best.items] += 1
        else:
            leader = int(colony.tours.profits.argmax())
            pheromone[colony.tours[leader]] += colony.tours.profits[leader] / max(
                colony.best.profit, 1
            )
        most = 1 / (1 - self.persistence)
        least = most * (1 / (2 * len(pheromone)) if self.floor is None else self.floor)
        return pheromone.clip(least, most, out=pheromone)
