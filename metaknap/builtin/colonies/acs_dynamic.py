"""The proposal of Alzaqebah and Abu-Shareha (2019): dynamic pheromone updating."""

import attrs
import numpy as np

from metaknap import Colony, InputError, hookimpl, setting
from metaknap.builtin.colonies.acs import Acs
from metaknap.builtin.heuristics.dynamic import Dynamic
from metaknap.builtin.kinds import has_overlaps
from metaknap.kernels import Floats, Ints, Items, evaporate, jit


@attrs.define
class AcsDynamic(Acs):
    """The paper's proposal: as `acs`, but an ant lays more on the items that it picked later.

    Each ant adds 1 / (1 + (B − V) / B) + γ · Vₜ / B to Δτ on each of its items (Equation 4).
    B is the best profit so far, V the ant's final profit, and Vₜ what it had gathered before
    that pick. The place of γ is our reading of the equation. The heuristic is `dynamic`.
    """

    gamma: float = setting(
        0.6, "γ, the extra for later picks.", minimum=0, maximum=1000, stage="pheromone_update"
    )

    @hookimpl
    def metaknap_heuristic(self, colony: Colony) -> object:
        return Dynamic().metaknap_heuristic(colony)

    @hookimpl
    def metaknap_pheromone_update(self, colony: Colony) -> Floats:
        tours = colony.tours
        if colony.pheromone.ndim > 1:
            raise InputError("acs-dynamic lays pheromone on items, and this pheromone is on pairs")
        # Where items overlap, what a pick adds depends on the picks before it.
        gains = colony.instance.gains_along(tours) if has_overlaps(colony.instance) else None
        return _update(
            colony.pheromone,
            tours.items,
            tours.lengths,
            tours.profits,
            colony.instance.profits,
            gains,
            max(colony.best.profit, 1),
            self.persistence,
            self.gamma,
        )


@jit
def _update(
    old: Floats,
    items: Items,
    lengths: Ints,
    final_profits: Ints,
    profits: Ints,
    gains: Ints | None,
    best: int,
    persistence: float,
    gamma: float,
) -> Floats:
    """Where items overlap, `gains` has what each pick added."""
    pheromone = evaporate(old, persistence)  # Equation 3
    for ant in range(len(lengths)):
        closeness = 1 / (1 + (best - final_profits[ant]) / best)
        gathered = 0
        for step in range(lengths[ant]):
            item = np.uint32(items[ant, step])  # Unsigned, to spare a test for negatives.
            laid = closeness + gamma / best * gathered  # Equation 4
            pheromone[item] += (1 - persistence) * laid
            gathered += profits[item] if gains is None else max(gains[ant, step], 0)
    return pheromone
