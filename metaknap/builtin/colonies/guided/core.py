"""Search on a core that moves, for problems with several rows."""

import numpy as np

from metaknap import Colony, Problem
from metaknap.builtin.colonies.guided import weighting
from metaknap.builtin.colonies.guided.tabu import MOST_ITEMS, Tabu
from metaknap.builtin.colonies.guided.weighting import P
from metaknap.builtin.solvers.program import Program, search
from metaknap.kernels import Flags, Ints

_POOL = 12


class MovingCore:
    """The items most in doubt are searched, and the rest stay as a tour has them."""

    def __init__(self, colony: Colony, program: Program, size: int) -> None:
        self._program, self._size = program, size
        costs = colony.relaxation.reduced_costs
        self._doubt = np.abs(costs) + 1e-3 * (np.abs(costs).mean() or 1)
        self._is_favoured = costs > 0
        self._pool: list[tuple[int, Ints]] = []
        self._merged_size = 24.0
        self.work = 0

    def tabu(self, colony: Colony, taken: Flags, is_valid: bool, steps: int) -> Flags | None:
        """A better choice than `taken`, if one is found."""
        problem = colony.instance
        doubt = (
            self._doubt
            * colony.rng.lognormal(0, P.get("noise", 0.3), problem.n_items)
            * (taken == self._is_favoured)
        )
        core = np.sort(np.argsort(doubt, kind="stable")[: self._size])
        rest = taken.copy()
        rest[core] = False
        profits, ones = problem.profits[core], np.ones_like(core)
        if problem.extras or P.get("new"):
            rows = problem.rows.over(rest * 1, core, ones, ones)
            to_beat = int(profits @ taken[core]) if is_valid else -1
            found = weighting.improve(
                profits,
                rows,
                taken[core],
                to_beat,
                int(P.get("tw", 25_000)) * steps,
                colony.new_seed(),
                colony.stop_flag,
            )
            if found is None:
                return None
            rest[core[found]] = True
            return rest
        if len(core) > MOST_ITEMS or taken[core].all():
            return None
        part = Problem(
            profits,
            np.ascontiguousarray(problem.weights[:, core]),
            problem.capacities - problem.weights @ rest,
            core,
            ones,
            None,
        )
        found = Tabu(part, colony.relaxation.prices).improve(
            np.flatnonzero(taken[core]),
            colony.cycle % 2 == 1,
            steps,
            colony.new_seed(),
            colony.stop_flag,
        )
        rest[core[found]] = True
        return rest if len(found) else None

    def remember(self, items: Ints) -> None:
        copies = self._program.copies_of(items)
        if not any(np.array_equal(copies, other) for _, other in self._pool):
            self._pool.append((int(self._program.gains @ copies), copies))
            if len(self._pool) > P.get("pool", _POOL):
                del self._pool[min(range(len(self._pool) // 2), key=lambda k: self._pool[k][0])]

    def merge(self, colony: Colony, work_limit: int) -> Ints | None:
        """Solve exactly the items on which good tours disagree (Blum and others, 2016)."""
        program, rng = self._program, colony.rng
        if not self._pool:
            return None
        gain, centre = self._pool[-1]
        if rng.random() < P.get("best", 0.5):
            gain, centre = colony.best.profit, program.copies_of(colony.best.items)
        _, costs, shares = program.relaxed
        votes = sum(copies != centre for _, copies in self._pool) + P.get("lp", 2) * (
            np.abs(shares - centre) > 0.01
        )
        doubt = (
            np.abs(costs)
            + P.get("eps", 0.05)
            * np.partition(np.abs(costs), k := min(len(costs) - 1, int(self._merged_size)))[k]
            + 1e-9
        ) / (P.get("v0", 0.5) + votes) ** P.get("vp", 1.0)
        free = np.argsort(doubt * rng.lognormal(0, P.get("mn", 0.5), len(doubt)))[
            : int(self._merged_size)
        ]
        lower, upper = centre.copy(), centre.copy()
        lower[free], upper[free] = 0, program.upper[free]
        copies, bound, work = search(program.part(lower, upper), gain, work_limit, colony.stop_flag)
        self._merged_size = min(
            max(
                self._merged_size
                * (0.96 if work > work_limit else 1.1 if work < work_limit / 10 else 1.03),
                8,
            ),
            len(centre),
        )
        self.work += work
        return (
            None if copies is None or program.gains @ copies <= gain else program.items_of(copies)
        )
