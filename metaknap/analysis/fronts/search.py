"""`front`: weighted sums give a start, exchanges fill it in, and the corners prove it whole."""

import math
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from metaknap.analysis.fronts.archive import Archive
from metaknap.analysis.fronts.boxes import Corners, by_branch_and_bound
from metaknap.analysis.fronts.exchanges import Exchanges
from metaknap.analysis.fronts.sums import directions, weighted
from metaknap.analysis.fronts.sweep import sweep
from metaknap.analysis.fronts.visits import Visits
from metaknap.core.run import WeightedSum
from metaknap.core.stop_signal import StopSignal
from metaknap.errors import InputError, NoAnswer, quoted
from metaknap.instance.amounts import Amounts
from metaknap.instance.instance import Instance, n_elements, with_profits
from metaknap.instance.requirement import Requirement, worded
from metaknap.kernels.numeric.arrays import Floats, Ints
from metaknap.presolve.formulation import with_every_objective
from metaknap.recipes.limits import with_budget
from metaknap.recipes.recipe import Recipe, build_recipe
from metaknap.results.front import Front, named_objectives, points_of
from metaknap.results.result import Interrupted, Result
from metaknap.solving.infeasible_subset import find_infeasible_subset
from metaknap.solving.single_run import Job, run_once
from metaknap.solving.solve import checked_seed

_SECONDS = 10.0
_REACHES = 4, 8, 16
_WORK_PER_CYCLE = 50_000_000  # What the proof may do, in about nanoseconds.


def front(
    instance: Instance,
    plugin: Any = None,
    *,
    seed: int | None = None,
    ants: int | None = None,
    cycles: int | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    settings: Mapping[str, Any] | None = None,
    evaluations: int | None = None,
    polish: bool = True,
) -> Front:
    """Find the valid choices that no other beats in every objective.

    Args:
        instance: A problem with two or more rows of profits.
        plugin: The recipe that solves weighted sums of them, as for `solve`. If one of its
            plugins declares `seeks_proof`, as the default does, the front is then proven whole.
        seed: Repeats a run exactly, unless a time limit ends it. The default is drawn.
        ants: Tours in each cycle.
        cycles: For each sum. Given alone, it lifts the time limit.
        time_limit: Seconds for the whole search. The default is 10.
        threads: As for `solve`.
        settings: As for `solve`.
        evaluations: For each sum. Given alone, it lifts the other limits.
        polish: Fill the front in by exchanges, and try to prove it. Those hide what the recipe is
            worth. Without them, it is the front of the recipe's own tours and answers.

    Raises:
        InputError: An argument cannot be used.
        NoAnswer: No choice is valid, or none was found.
        PluginError: A plugin failed.
        Interrupted: Ctrl-C was pressed. Its `result` is the front so far.
    """
    limits = {"ants": ants, "cycles": cycles, "time_limit": time_limit, "threads": threads}
    recipe = build_recipe(plugin, with_budget(settings, evaluations=evaluations, **limits))
    return find_front(instance, recipe, seed, polish)


def find_front(
    instance: Instance,
    recipe: Recipe,
    seed: int | None,
    polish: bool,
    on_start: Callable[["Search"], None] = lambda search: None,
) -> Front:
    if not isinstance(instance, Instance):
        raise InputError(f"front needs an Instance, not {quoted(instance)}; read() loads a file")
    if instance.n_objectives < 2:
        raise InputError("a front needs two objectives or more; for one, use solve")
    if recipe.budget.target is not None:
        raise InputError("a target has no meaning for a front")
    search = Search(instance, recipe, seed := checked_seed(seed), polish)
    archive, watch, is_whole = search.archive, search.watch, False
    on_start(search)
    with watch:
        try:
            is_whole = search.run()
        except KeyboardInterrupt:
            watch.stop("interrupted")
    search.end_stage()
    if not len(archive):
        if watch.reason == "interrupted":
            raise KeyboardInterrupt
        if is_whole and archive.formulation.is_exact:
            raise find_infeasible_subset(
                instance, search.time_limit and max(search.seconds_left(), 0.15)
            )
        raise NoAnswer("no valid choice was found, though there may be one; allow more time")
    complete = is_whole and archive.formulation.is_exact and not archive.is_thinned
    found = Front(
        objectives=named_objectives(instance),
        points=points_of(instance, archive.copies[:, : instance.n_items], archive.bins.tolist()),
        complete=complete,
        thinned=archive.is_thinned,
        stop="complete" if complete else watch.reason or "finished",
        seconds=watch.seconds(),
        seed=seed,
        plugin=recipe.text,
        polished=bool(polish),
    )
    if watch.reason == "interrupted":
        raise Interrupted(found)
    return found


class Stage(NamedTuple):
    """What had been spent and found, after one sum or at the end."""

    cycles: int
    evaluations: int
    seconds: float
    gains: Ints


class Search:
    def __init__(self, instance: Instance, recipe: Recipe, seed: int, polish: bool) -> None:
        self.time_limit = recipe.budget.time_limit if recipe.has_stated_limit else _SECONDS
        self.watch = StopSignal(self.time_limit)
        self.archive = Archive(with_every_objective(instance))
        self._instance, self._recipe, self._rng = instance, recipe, np.random.default_rng(seed)
        self._proves, self._polishes = any(recipe.declared("seeks_proof")), polish
        self.stages: list[Stage] = []
        self._cycles = self._evaluations = 0

    def end_stage(self) -> None:
        spent = self._cycles, self._evaluations, self.watch.seconds()
        self.stages.append(Stage(*spent, self.archive.gains))

    def run(self) -> bool:
        """Whether it is proven that nothing is missing."""
        try:
            if self._polishes:
                return self._search_and_polish()
            self._solve_sums(1.0)
        except NoAnswer:
            return True
        return False

    def _search_and_polish(self) -> bool:
        archive, flag, formulation = self.archive, self.watch.flag, self.archive.formulation
        # Sweeps, exchanges and the tree see only the rows, which say nothing of bins or overlaps.
        are_rows_all = self._instance.bins is None and formulation.links is None
        cycles = self._recipe.budget.planned_cycles
        if (
            self._proves
            and are_rows_all
            and not len(formulation.program.rows.at_least)
            and sweep(archive, flag)
        ):
            return True
        solved = self._solve_sums(0.3 if self._proves else 0.6)
        if len(archive) and are_rows_all:
            exchanges = Exchanges(archive, solved, flag)
            for reach in _REACHES:
                exchanges.search(reach, self._rng)
        if not self._proves or archive.is_thinned:
            return False
        ask = by_branch_and_bound(archive, flag) if are_rows_all else self._ask_solve
        work = cycles * _WORK_PER_CYCLE if cycles and self._recipe.has_stated_limit else math.inf
        return Corners(formulation).prove(archive, ask, work, flag)

    def seconds_left(self, share: float = 1.0) -> float:
        limit = math.inf if self.time_limit is None else share * self.time_limit
        return max(limit - self.watch.seconds(), 0)

    def _solve_sums(self, share: float) -> Floats:
        """Return the directions that there was time for. `NoAnswer` is raised only if proven."""
        every = directions(self.archive.formulation)
        budget = self._recipe.budget
        cycles = budget.cycles or budget.evaluations or (3 if self._proves else 1000)
        for done, direction in enumerate(every):
            seconds = self.seconds_left(share) / min(len(every) - done, 20)
            if done and not len(self.archive):  # Any valid choice at all is worth more time.
                seconds = self.seconds_left() / 4
            if done and (self.watch.reason or (not seconds and done >= len(direction))):
                return every[:done]
            try:
                self.archive.add_result(self._solve(direction, [], cycles, seconds), self._instance)
            except NoAnswer as end:
                if end.proven:
                    raise
            self.end_stage()
        return every

    def _ask_solve(self, corner: Ints, work: int) -> tuple[Ints | None, bool, int]:
        gains = self.archive.formulation.objectives
        n = self._instance.n_items + n_elements(self._instance)
        # No row can count pairs. Without its floor, the best first gain still settles the corner.
        floors = [
            worded("a floor", np.arange(n), Amounts(row[:n], 0), Decimal(int(low) + 1), None)
            for row, low in zip(gains, corner, strict=True)
            if not row[n:].any()
        ]
        try:
            result = self._solve(None, floors, 1 + work // 10_000_000, self.seconds_left())
        except NoAnswer as end:
            return None, end.proven, work
        return self.archive.add_result(result, self._instance), result.optimal, work

    def _solve(
        self, direction: Floats | None, floors: list[Requirement], cycles: int, seconds: float
    ) -> Result:
        """With no direction, for the first objective alone."""
        instance, formulation = self._instance, self.archive.formulation
        objectives = formulation.objectives
        gains = objectives[0] if direction is None else weighted(formulation, direction)
        weights = np.eye(len(objectives))[0] if direction is None else direction
        visits = Visits(self.archive, instance)
        job = Job(
            with_profits(instance, gains, [*instance.require, *floors]),
            self._recipe.limited(
                cycles=cycles, time_limit=None if seconds == math.inf else seconds
            ),
            int(self._rng.integers(2**31)),
            helpers=() if self._polishes else (visits,),  # Exchanges find more, and sooner.
            weighted_sum=WeightedSum(objectives[:, : instance.n_items], weights),
        )
        try:
            result = run_once(job)
        except Interrupted as interrupt:
            self.archive.add_result(interrupt.result, instance)
            raise
        finally:
            visits.flush()
        self._cycles += result.cycles
        self._evaluations += result.evaluations
        return result
