"""The Ant Colony System of Dorigo and Gambardella (1997)."""

import attrs
import numpy as np

from metaknap import Colony, Tours, hookimpl, setting, stepwise_selection
from metaknap import kernels as k
from metaknap.kernels import Flags, Floats, Ints, Items, jit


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
    def metaknap_selection(self, colony: Colony) -> Tours | list[Items]:
        if colony.heuristic_is_stepwise:
            return self._stepwise_tours(colony)
        problem = colony.instance
        return Tours(
            *_build_tours(
                colony.pheromone.copy(),
                colony.heuristic,
                self.alpha,
                self.beta,
                self.q0,
                self.xi,
                self.tau0,
                colony.budget.ants,
                colony.new_seed(),
                problem.profits,
                problem.weights,
                problem.capacities,
                colony.stop_flag,
            )
        )

    @hookimpl
    def metaknap_pheromone_update(self, colony: Colony) -> Floats:
        # Selection wore down a copy, since it may not write. The same wear is made lasting here.
        pheromone, best = colony.pheromone.copy(), colony.best.items
        for tour in colony.tours:
            _wear(pheromone, tour, self.xi, self.tau0)
        pheromone[best] = self.persistence * pheromone[best] + (1 - self.persistence)
        return pheromone

    def _stepwise_tours(self, colony: Colony) -> list[Items]:
        trail, tours = colony.pheromone.copy(), list[Items]()
        while len(tours) < colony.budget.ants and not (tours and colony.stop_flag[0]):
            tours += stepwise_selection(
                colony, _q0_rule, self.q0, alpha=self.alpha, beta=self.beta, pheromone=trail, ants=1
            )
            _wear(trail, tours[-1], self.xi, self.tau0)
        return tours


@jit
def _wear(pheromone: Floats, tour: Items, xi: float, tau0: float) -> None:
    for item in tour:
        pheromone[item] += xi * (tau0 - pheromone[item])


@jit
def _q0_rule(candidates: Ints, attraction: Floats, settings: Floats) -> int:
    if np.random.random() < settings[0]:
        return int(candidates[attraction.argmax()])
    return k.roulette(candidates, attraction, settings)


@jit
def _build_tours(
    trail: Floats,
    heuristic: Floats,
    alpha: float,
    beta: float,
    q0: float,
    xi: float,
    tau0: float,
    ants: int,
    seed: int,
    profits: Ints,
    weights: Ints,
    capacities: Ints,
    stop_flag: Flags,
) -> tuple[Items, Ints, Ints]:
    """Random keys are memoryless, so each pick may come from either of two fixed queues."""
    n = len(profits)
    items = np.empty((ants, n), np.int32)
    lengths, totals = np.zeros(ants, np.int64), np.zeros(ants, np.int64)
    for ant in range(ants):
        scores = k.log_attraction(trail, heuristic, alpha, beta)
        greedy, by_chance = (
            k.best_first_order(scores),
            k.random_order(scores, k.substream(seed, 2 * ant)),
        )
        coins = k.substream(seed, 2 * ant + 1)
        remaining, seen = capacities.copy(), np.zeros(n, np.bool_)
        next_greedy = next_by_chance = 0
        is_greedy = k.uniform(coins, 0) < q0
        while next_greedy < n and next_by_chance < n:
            item = greedy[next_greedy] if is_greedy else by_chance[next_by_chance]
            next_greedy += is_greedy
            next_by_chance += not is_greedy
            if not seen[item] and k.fits(item, weights, remaining):
                k.take(item, weights, remaining)
                items[ant, lengths[ant]] = item
                lengths[ant] += 1
                totals[ant] += profits[item]
                is_greedy = k.uniform(coins, lengths[ant]) < q0
            seen[item] = True
        _wear(trail, items[ant, : lengths[ant]], xi, tau0)
        if stop_flag[0]:
            break
    return items, lengths, totals
