"""The "original" algorithm of Alzaqebah and Abu-Shareha (2019)."""

import attrs

from metaknap import Colony, Tours, hookimpl, sample_tours, setting
from metaknap.builtin.heuristics.static import Static
from metaknap.kernels import Floats, deposit, evaporate


@attrs.define
class Acs:
    """The paper's original ant colony: every ant lays pheromone by how near it came to the best.

    Ants pick with probability ∝ τ^α · η^β (Equation 2). Then τ ← ρ·τ + (1 − ρ)·Δτ (Equation 3),
    where each ant of profit V adds 1 / (1 + (B − V) / B) to Δτ on its items, and B is the best
    profit so far. Stages that a recipe leaves open come from here.
    """

    alpha: float = setting(
        1.0, "α, the power of the pheromone.", minimum=0, maximum=100, stage="selection"
    )
    beta: float = setting(
        1.0, "β, the power of the heuristic.", minimum=0, maximum=100, stage="selection"
    )
    persistence: float = setting(
        0.95, "ρ, the share of pheromone kept.", minimum=0, maximum=1, stage="pheromone_update"
    )

    @hookimpl
    def metaknap_heuristic(self, colony: Colony) -> object:
        return Static().metaknap_heuristic(colony)

    @hookimpl
    def metaknap_initial_pheromone(self, colony: Colony) -> Floats:
        return 1 - colony.rng.random(colony.instance.n_items)  # In (0, 1], so that none is 0.

    @hookimpl
    def metaknap_selection(self, colony: Colony) -> Tours:
        return sample_tours(colony, self.alpha, self.beta)

    @hookimpl
    def metaknap_pheromone_update(self, colony: Colony) -> Floats:
        tours = colony.tours
        best = max(colony.best.profit, 1)
        closeness = 1 / (1 + (best - tours.profits) / best)
        pheromone = evaporate(colony.pheromone, self.persistence)
        deposit(pheromone, tours.items, tours.lengths, (1 - self.persistence) * closeness)
        return pheromone
