"""The Ant Colony System of Dorigo and Gambardella (1997)."""

import attrs
import numpy as np

from metaknap import Colony, Tours, hookimpl, sample_tours, setting
from metaknap.kernels import Floats, wear_down


@attrs.define
class AcsClassic:
    """Dorigo and Gambardella's Ant Colony System: greedy picks, and trails that wear away.

    With probability q₀ an ant takes the most attractive item, and otherwise spins the wheel.
    Each pick moves the item's τ towards τ₀ by the share ξ, so later ants try others. After the
    cycle only the best solution so far is reinforced: τ ← ρ·τ + (1 − ρ).
    """

    alpha: float = setting(
        1.0, "α, the power of the pheromone.", minimum=0, maximum=100, stage="selection"
    )
    beta: float = setting(
        2.0, "β, the power of the heuristic.", minimum=0, maximum=100, stage="selection"
    )
    q0: float = setting(
        0.9, "q₀, the share of greedy picks.", minimum=0, maximum=1, stage="selection"
    )
    persistence: float = setting(
        0.9, "ρ, the share of pheromone kept.", minimum=0, maximum=1, stage="pheromone_update"
    )
    xi: float = setting(0.1, "ξ, the share by which a pick moves τ to τ₀.", minimum=0, maximum=1)
    tau0: float = setting(0.1, "τ₀, the first pheromone.", minimum=1e-12, maximum=1)

    @hookimpl
    def metaknap_initial_pheromone(self, colony: Colony) -> Floats:
        return np.full(colony.instance.n_items, self.tau0)

    @hookimpl
    def metaknap_selection(self, colony: Colony) -> Tours:
        return sample_tours(colony, self.alpha, self.beta, q0=self.q0, wear=(self.xi, self.tau0))

    @hookimpl
    def metaknap_pheromone_update(self, colony: Colony) -> Floats:
        # Selection wore down a copy, since it may not write. The same wear is made lasting here.
        pheromone = colony.pheromone.copy()
        best = colony.best.items
        for tour in colony.tours:
            wear_down(pheromone, tour, self.xi, self.tau0)
        pheromone[best] = self.persistence * pheromone[best] + (1 - self.persistence)
        return pheromone
