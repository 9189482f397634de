"""A genetic algorithm with repair, in the manner of Chu and Beasley (1998)."""

import math

import attrs
import numpy as np

from metaknap import Colony, Tours, hookimpl, setting
from metaknap.kernels import Flags, Ints, jit, substream, uniform
from metaknap_baselines.idle import NoPheromone
from metaknap_baselines.repair import random_wishes, repair

_LARGEST = 100


@attrs.define
class Population:
    """A steady-state population, which breeds as many children in each cycle as there are ants."""

    size: int
    flips: float
    members: list[Flags] = attrs.field(factory=list)
    profits: list[int] = attrs.field(factory=list)

    def evolve(self, colony: Colony) -> Tours:
        if len(self.members) < self.size:
            children = random_wishes(colony, colony.budget.ants)
        else:
            children = np.array([self._child(colony) for _ in range(colony.budget.ants)])
        tours = repair(colony, children)
        for child, profit in zip(children, tours.profits.tolist(), strict=True):
            self.admit(child.copy(), profit)
        return tours

    def admit(self, child: Flags, profit: int) -> None:
        """A child replaces the worst member, unless it is worse still or a copy of another."""
        if len(self.members) < self.size:
            self.members.append(child)
            self.profits.append(profit)
        elif profit > (least := min(self.profits)):
            rivals = (m for m, p in zip(self.members, self.profits, strict=True) if p == profit)
            if not any(rival.tobytes() == child.tobytes() for rival in rivals):
                worst = self.profits.index(least)
                self.members[worst], self.profits[worst] = child, profit

    def _child(self, colony: Colony) -> Flags:
        seed = colony.new_seed()
        a, b, c, d = _contestants(self.size, seed).tolist()
        mother, father = (max(pair, key=self.profits.__getitem__) for pair in ((a, b), (c, d)))
        return breed(self.members[mother], self.members[father], self.flips, seed)


@jit
def _contestants(size: int, seed: int) -> Ints:
    return np.array([int(size * uniform(substream(seed, -1), draw)) for draw in range(4)])


@jit
def breed(mother: Flags, father: Flags, flips: float, seed: int) -> Flags:
    """Uniform crossover, and then `flips` mutations on average."""
    n = len(mother)
    child = np.empty(n, np.bool_)
    for item in range(n):
        gene = mother[item] if uniform(seed, item) < 0.5 else father[item]
        child[item] = gene != (uniform(seed, n + item) < flips / n)
    return child


@attrs.define
class Genetic(NoPheromone):
    """A genetic algorithm: tournaments of two, uniform crossover, mutation and greedy repair."""

    population: int | None = setting(
        None,
        "Members; none is 100, or the root of a smaller budget of evaluations.",
        minimum=2,
        maximum=100_000,
        stage="selection",
    )
    flips: float = setting(2.0, "Mutations in a child, on average.", minimum=0, stage="selection")
    _population: Population | None = attrs.field(default=None, init=False)

    @hookimpl
    def metaknap_selection(self, colony: Colony) -> Tours:
        if self._population is None:
            self._population = Population(self.population or _usual_size(colony), self.flips)
        return self._population.evolve(colony)


def _usual_size(colony: Colony) -> int:
    """A large population would spend most of a small budget on its first, random members."""
    budget = colony.budget
    tours = (budget.cycles or math.inf) * budget.ants
    return max(round(math.sqrt(min(budget.evaluations or math.inf, tours, _LARGEST**2))), 4)
