"""The view of a run that every hook is given."""

import contextlib
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from metaknap.core.budget import Budget
from metaknap.core.run import Run
from metaknap.instance.amounts import read_only
from metaknap.instance.instance import Instance, instance_of
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints
from metaknap.problem.problem import Problem, UserAmounts, floats_of
from metaknap.problem.relaxation import INFEASIBLE, Relaxation
from metaknap.problem.tours import InvalidOutput, Solution, Tours, with_tour
from metaknap.problem.validation import validate_tours
from metaknap.results.recordable import recordable
from metaknap.results.result import Result
from metaknap.results.selection import choice_of


class Colony:
    """A read-only view of the run.

    It shows the presolved problem, whose item numbers index `pheromone`. `floats` has its amounts
    in the user's units. All other amounts are scaled integers, which may be near 10¹⁸.
    `instance.user_items` and `instance.user_profit` lead back to the user's.
    """

    __slots__ = ("_run",)

    def __init__(self, run: Run) -> None:
        self._run = run

    @property
    def instance(self) -> Problem:
        """The presolved problem, in scaled integers, for exact work."""
        return self._run.incumbent.problem

    @property
    def floats(self) -> UserAmounts:
        """The `profits`, `weights` and `capacities` of `instance`, in the user's units."""
        return floats_of(self._run.incumbent.problem)

    @property
    def objectives(self) -> Ints:
        """`(k, n)`: what each item adds to each objective of a front. More is always better.

        `instance.profits` are in proportion to `objective_weights @ objectives`. Outside `front`
        they are the only row. Bonuses and shared elements are not in it.
        """
        problem = self.instance
        weighted = self._run.weighted_sum
        if weighted is None:
            return problem.profits[None]
        return read_only(weighted.objectives[:, problem.user_items] * problem.copies)

    @property
    def objective_weights(self) -> Floats:
        """`(k,)`: the weights of the sum that this run of a front is to solve. They add up to 1."""
        weighted = self._run.weighted_sum
        return np.ones(1) if weighted is None else weighted.weights / weighted.weights.sum()

    @property
    def pheromone(self) -> Floats:
        """Each item's τ, `(n,)`; each pair's, `(n, n)`; or each item's in each bin, `(n, bins)`."""
        return self._run.pheromone

    @property
    def heuristic(self) -> Floats:
        """Each item's η, `(n,)`. For a stepwise rule, its values on the empty knapsack."""
        return self._run.heuristic

    @property
    def heuristic_is_stepwise(self) -> bool:
        """Whether η changes at each pick. `sample_tours` and `stepwise_selection` follow it."""
        return self._run.stepwise is not None

    @property
    def tours(self) -> Tours:
        """The latest tours. There are none before the first selection."""
        return self._run.tours

    @property
    def best(self) -> Solution:
        """The best solution so far. At first it is empty, even where that breaks a requirement."""
        return self._run.incumbent.best

    @property
    def to_beat(self) -> int:
        """Only a higher profit is an improvement. It is −1 while no valid choice is known."""
        return self._run.incumbent.cutoff

    @property
    def bound(self) -> int:
        """No solution of `instance` has a higher profit."""
        return self._run.incumbent.bound

    @property
    def relaxation(self) -> Relaxation:
        """The linear relaxation of `instance`."""
        return self._run.incumbent.relaxation

    @property
    def cycle(self) -> int:
        """The cycles finished."""
        return self._run.cycle

    @property
    def evaluations(self) -> int:
        """The solutions scored so far, or with the user's own objective, its calls."""
        return self._run.evaluations.count

    @property
    def best_cycle(self) -> int:
        """The cycle of the last improvement, counted from 1; 0 if no ant has made one."""
        improvements = self._run.incumbent.improvements
        return improvements[-1].cycle if improvements else 0

    @property
    def budget(self) -> Budget:
        """The ants in each cycle, and the limits of the run."""
        return self._run.budget

    @property
    def has_ants(self) -> bool:
        """False if the recipe is a `standalone` solver with no ant stage after it."""
        return self._run.has_ants

    @property
    def seconds(self) -> float:
        """The time searched so far. A rule that decides by it will not repeat exactly."""
        return self._run.stop_signal.seconds()

    @property
    def progress(self) -> float:
        """The share of the budget that is spent, by the limit that is nearest: from 0 to 1."""
        return self._run.progress

    @property
    def stop_flag(self) -> Flags:
        """`stop_flag[0]` turns true at a limit, the target or Ctrl-C. Poll it in long work."""
        return self._run.stop_signal.flag

    @property
    def rng(self) -> np.random.Generator:
        """The run's seeded generator. Draw from nothing else."""
        return self._run.rng

    def new_seed(self) -> int:
        """A fresh seed from `rng` for a kernel, to which passing a generator is slow."""
        return self._run.new_seed()

    def record(self, **values: Any) -> None:
        """Add numbers, text or arrays to this cycle's row of `result.trace`.

        NaN becomes `None`. A later value replaces an earlier one of the same name and cycle.
        """
        if "cycle" in values:
            raise InvalidOutput("a value named 'cycle' to record, which every row has already")
        self._run.record({key: recordable(value, None) for key, value in values.items()})

    def score(self, tours: Tours | Iterable[ArrayLike]) -> Tours:
        """What the engine would make of these tours, for a local search to choose among them."""
        scored = validate_tours(self.instance, tours, self._run.repair, self._run.tours_to_improve)
        return scored if scored is tours else self._run.counted(scored)

    def part(self, items: Iterable[int], *, packed: Iterable[int] = ()) -> Instance:
        """The user's problem, with only these items of `instance` left to decide.

        Those in `packed` are taken, and the others are not. It keeps every requirement, bin and
        overlap, so `solve` can be given it, and `offer` takes the result.
        """
        taken = self._mask(packed)
        free = self._mask(items) & ~taken
        columns = self._run.incumbent.model.columns
        fewest = columns.counts_of(taken | (free & columns.is_complemented))
        most = columns.counts_of(taken | (free & ~columns.is_complemented))
        return instance_of(self._run.data.within(fewest, most))

    def offer(
        self,
        items: Iterable[int] | Result,
        *,
        by: str | None = None,
        homes: ArrayLike | None = None,
        replaces: int | None = None,
    ) -> None:
        """Submit a solution. The engine checks it, and keeps it if it is the best so far.

        `by` becomes `result.found_by`, and defaults to the plugin's name. Where
        `instance` has `extras`, the items are an order of preference, as a tour is. With bins,
        `homes` may give each copy's bin instead, and the choice must then be valid as it stands.

        If `replaces` is an ant, a valid solution takes the place of its tour in `tours`, and so
        lays pheromone. In place of items, it takes the result of solving a `part`.
        """
        run = self._run
        if replaces is not None and replaces not in range(len(run.tours)):
            raise InvalidOutput(f"a solution for ant {replaces}, of {len(run.tours)}")
        run.count(1)

        by = by or run.caller.name
        if isinstance(items, Result):
            tour = self._offer_result(items, by)
        else:
            listed = items if isinstance(items, np.ndarray) else list(items)
            tour = run.incumbent.offer(listed, by, homes)

        if replaces is not None and tour.valid[0]:
            run.tours = with_tour(run.incumbent.model, run.tours, replaces, tour)

    def _offer_result(self, result: Result, by: str) -> Tours:
        """As it stands, if it is valid here. If earlier choices rule it out, it is repaired."""
        incumbent = self._run.incumbent
        choice = choice_of(self._run.data, result)
        items = incumbent.model.columns.columns_for(choice.counts)
        with contextlib.suppress(InvalidOutput):
            return incumbent.offer(items, by, incumbent.model.assignment_for(items, choice.bins))
        return incumbent.offer(items, by)

    def tighten(self, bound: float) -> None:
        """Claim that no solution of `instance` has a profit above `bound`.

        "Optimal" rests on this claim, and the engine can refute it only with a better solution.
        A bound under 0 says that nothing is valid. The claim counts only if the plugin's class
        `knows` all of `instance.extras`, and so does `proven` in `fix`.
        """
        if bound == math.inf or not self._is_trusted:
            return
        if not isinstance(bound, int | np.integer):
            bound = math.floor(max(bound, INFEASIBLE))
        self._run.incumbent.tighten(int(bound), self._run.caller.culprit)

    def fix(
        self, *, packed: Iterable[int] = (), dropped: Iterable[int] = (), proven: bool = False
    ) -> None:
        """Settle some items, in the start hook only. `instance` becomes the problem that is left.

        Items are renumbered, and may all be gone. `best` carries over if it agrees with the
        choice; either way the result is never worse than it. Pass `proven=True` if every better
        solution agrees with the choice, so that bounds on what is left hold for the whole.
        """
        if not self._run.is_starting:
            raise InvalidOutput("items to fix, which only metaknap_start may do")
        caller = self._run.caller
        is_proven = proven and self._is_trusted
        taken, left_out = self._mask(packed), self._mask(dropped)
        self._run.incumbent.fix(taken, left_out, is_proven, caller.name, caller.culprit)
        self._run.clear()

    @property
    def _is_trusted(self) -> bool:
        return self.instance.extras <= self._run.caller.knows

    def _mask(self, items: Iterable[int]) -> Flags:
        mask = np.zeros(self.instance.n_items, bool)
        numbers = items if isinstance(items, np.ndarray) else np.array(list(items))
        if len(numbers):
            if numbers.min() < 0 or numbers.max() >= len(mask):
                raise InvalidOutput("an item that does not exist")
            mask[numbers] = True
        return mask


def run_of(colony: Colony) -> Run:
    return colony._run
