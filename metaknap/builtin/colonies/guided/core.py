"""Local search for several rows, on a core that moves.

The items most in doubt are searched, and the rest stay as a tour has them. Which are in doubt is
drawn afresh each time, so no item is fixed for good.
"""

import numpy as np

from metaknap import Colony
from metaknap.builtin.colonies.guided import weighting
from metaknap.builtin.colonies.guided.tabu import MOST_ITEMS, Tabu
from metaknap.builtin.solvers.program import Program, search
from metaknap.kernels import Flags, Ints

_POOL = 12
_WORK_PER_STEP = 25_000
_WORK_PER_PART = 5_000_000
_OVERHEAD = 500_000  # The work that setting up a part is worth.


class MovingCore:
    def __init__(self, colony: Colony, program: Program, size: int) -> None:
        self._program, self._size = program, size
        self._costs = colony.relaxation.reduced_costs
        self._scale = np.sort(np.abs(self._costs))[:size].mean() or 1.0
        self._pool: list[tuple[int, Ints]] = []
        self._merged_size = 24.0

    def improve(self, colony: Colony, tour: Ints, steps: int) -> Ints | None:
        """A better choice than the valid `tour`, if tabu search finds one."""
        taken = np.zeros(colony.instance.n_items, bool)
        taken[tour] = True
        if colony.instance.extras:
            return self._weigh_rows(colony, taken, int(colony.instance.profits @ taken), steps)
        problem, (core, rest) = colony.instance, self._split(colony, taken)
        if len(core) > MOST_ITEMS or taken[core].all():
            return None
        weights, room = (
            problem.weights.take(core, axis=1),
            problem.capacities - problem.weights @ rest,
        )
        tabu = Tabu(problem.profits[core], weights, room, colony.relaxation.prices)
        found = tabu.improve(
            np.flatnonzero(taken[core]),
            colony.cycle % 2 == 1,
            steps,
            colony.new_seed(),
            colony.stop_flag,
        )
        return np.append(np.flatnonzero(rest), core[found]) if len(found) else None

    def from_relaxation(self, colony: Colony, steps: int) -> Ints | None:
        """Where rows are hard to meet, a good choice lies nearer the relaxation than any tour."""
        taken = self._costs > 0.2 * self._scale * colony.rng.normal(size=len(self._costs))
        spare = 0.2 * (colony.bound - colony.to_beat) * colony.rng.random()
        return self._weigh_rows(colony, taken, max(int(colony.to_beat - spare), -1), steps)

    def _split(self, colony: Colony, taken: Flags) -> tuple[Ints, Flags]:
        """The core, which has every item that overrules the relaxation, and what else is taken."""
        noise = colony.rng.lognormal(0, 0.4, len(taken))
        doubt = (np.abs(self._costs) + 1e-3 * self._scale) * noise
        size = int(self._size * colony.rng.uniform(0.75, 1.25))
        core = np.sort(np.argsort(doubt * (taken == (self._costs > 0)), kind="stable")[:size])
        rest = taken.copy()
        rest[core] = False
        return core, rest

    def _weigh_rows(self, colony: Colony, taken: Flags, to_beat: int, steps: int) -> Ints | None:
        problem, (core, rest) = colony.instance, self._split(colony, taken)
        rows = problem.rows.over(rest * 1, core, np.ones_like(core), np.ones_like(core))
        given = (
            problem.profits[core],
            rows,
            taken[core],
            max(to_beat - int(problem.profits @ rest), -1),
        )
        found = weighting.improve(
            *given, _WORK_PER_STEP * steps, colony.new_seed(), colony.stop_flag
        )
        return None if found is None else np.append(np.flatnonzero(rest), core[found])

    def remember(self, items: Ints) -> None:
        """Keep a valid tour for merging. The worst of the older half makes way."""
        copies = self._program.copies_of(items)
        if not any(np.array_equal(copies, other) for _, other in self._pool):
            self._pool.append((int(self._program.gains @ copies), copies))
            if len(self._pool) > _POOL:
                del self._pool[min(range(_POOL // 2), key=lambda k: self._pool[k][0])]

    def merge(self, colony: Colony, work: int) -> Ints | None:
        """Solve exactly the items on which good tours disagree (Blum and others, 2016)."""
        program, better = self._program, None
        while self._pool and work > 0 and not colony.stop_flag[0]:
            best = max(self._pool, key=lambda entry: entry[0])
            gain, centre = best if colony.rng.random() < 0.5 else self._pool[-1]
            free = self._most_disputed(centre, colony.rng)
            lower, upper = centre.copy(), centre.copy()
            lower[free], upper[free] = 0, program.upper[free]
            part = program.part(lower, upper)
            copies, _, spent = search(part, gain, _WORK_PER_PART, colony.stop_flag)
            self._merged_size = max(len(free) * _growth(spent / _WORK_PER_PART) + 0.5, 8)
            work -= spent + _OVERHEAD
            if copies is not None and program.gains @ copies > gain:
                self.remember(better := program.items_of(copies))
                colony.offer(better, by="ants")
        return better

    def _most_disputed(self, centre: Ints, rng: np.random.Generator) -> Ints:
        """Where the pool and the relaxation differ from `centre`, and a change costs least."""
        _, costs, shares = self._program.relaxed
        size = min(int(self._merged_size), len(centre))
        votes = sum(copies != centre for _, copies in self._pool)
        votes += 2 * (np.abs(shares - centre) > 0.01)
        floor = 0.3 * np.partition(np.abs(costs), size - 1)[size - 1] + 1e-9
        noise = rng.lognormal(0, 0.5, len(costs))
        return np.argsort((np.abs(costs) + floor) / (0.5 + votes) * noise)[:size]


def _growth(share_spent: float) -> float:
    """A part grows while it is solved with work to spare, and shrinks when it is not."""
    if share_spent > 1:
        return 0.96
    return 1.3 if share_spent < 0.01 else 1.1 if share_spent < 0.1 else 1.03
