"""`front`: weighted sums give a start, exchanges fill it in, and the corners prove it whole."""

import math
from collections.abc import Callable, Mapping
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
from metaknap.errors import InputError, NoAnswer, quoted, warn_of_rounding
from metaknap.instance.constraint import Constraint, derived_constraint
from metaknap.instance.data import InstanceData
from metaknap.instance.instance import Instance, data_of, instance_of
from metaknap.kernels.numeric.arrays import Floats, Ints
from metaknap.recipes.building import build_recipe
from metaknap.recipes.limits import with_budget
from metaknap.recipes.recipe import Recipe
from metaknap.results.front import Front, named_objectives, points_of
from metaknap.results.result import Interrupted, Result
from metaknap.results.selection import choice_of
from metaknap.solving.answer import run_once
from metaknap.solving.infeasible_subset import find_infeasible_subset
from metaknap.solving.single_run import Job
from metaknap.solving.solve import SECONDS_TO_EXPLAIN, checked_seed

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
    settings = with_budget(
        settings,
        evaluations=evaluations,
        ants=ants,
        cycles=cycles,
        time_limit=time_limit,
        threads=threads,
    )
    return find_front(instance, build_recipe(plugin, settings), seed, polish)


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

    data = data_of(instance)
    seed = checked_seed(seed)
    search = Search(data, recipe, seed, polish)
    archive = search.archive
    stop_signal = search.stop_signal
    is_proven = False
    on_start(search)
    with stop_signal:
        try:
            is_proven = search.run() and archive.formulation.is_exact
        except KeyboardInterrupt:
            stop_signal.stop("interrupted")
    search.end_stage()

    if polish and not is_proven and data.has_too_many_digits:
        warn_of_rounding()
    was_interrupted = stop_signal.reason == "interrupted"
    if not len(archive):
        if was_interrupted:
            raise KeyboardInterrupt
        if not is_proven:
            raise NoAnswer("no valid choice was found, though there may be one; allow more time")
        seconds = search.time_limit
        if seconds:
            seconds = max(search.seconds_left(), SECONDS_TO_EXPLAIN)
        raise find_infeasible_subset(data, seconds)

    complete = is_proven and not archive.is_thinned
    found = Front(
        objectives=named_objectives(data),
        points=points_of(data, archive.copies[:, : data.n_items], archive.bins.tolist()),
        complete=complete,
        thinned=archive.is_thinned,
        stop="complete" if complete else stop_signal.reason or "finished",
        seconds=stop_signal.seconds(),
        seed=seed,
        plugin=recipe.text,
        polished=bool(polish),
    )
    if was_interrupted:
        raise Interrupted(found)
    return found


class Stage(NamedTuple):
    """What had been spent and found, after one sum or at the end."""

    cycles: int
    evaluations: int
    seconds: float
    gains: Ints


class Search:
    def __init__(self, data: InstanceData, recipe: Recipe, seed: int, polish: bool) -> None:
        self.time_limit = recipe.budget.time_limit if recipe.has_stated_limit else _SECONDS
        self.stop_signal = StopSignal(self.time_limit)
        self.archive = Archive(data)
        self.stages: list[Stage] = []
        self._data = data
        self._recipe = recipe
        self._rng = np.random.default_rng(seed)
        self._proves = recipe.seeks_proof
        self._polishes = polish
        self._cycles = 0
        self._evaluations = 0

    def end_stage(self) -> None:
        seconds = self.stop_signal.seconds()
        self.stages.append(Stage(self._cycles, self._evaluations, seconds, self.archive.gains))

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
        archive = self.archive
        flag = self.stop_signal.flag
        # Sweeps, exchanges and the tree see only the rows, which say nothing of bins or overlaps.
        are_rows_all = self._data.bins is None and not self._data.has_overlaps
        is_unconstrained = are_rows_all and not len(archive.formulation.program.rows.at_least)
        if self._proves and is_unconstrained and sweep(archive, flag):
            return True

        solved = self._solve_sums(0.3 if self._proves else 0.6)
        if len(archive) and are_rows_all:
            exchanges = Exchanges(archive, solved, flag)
            for reach in _REACHES:
                exchanges.search(reach, self._rng)
        if not self._proves or archive.is_thinned:
            return False
        ask = by_branch_and_bound(archive, flag) if are_rows_all else self._ask_solve
        work = math.inf
        cycles = self._recipe.budget.planned_cycles
        if cycles and self._recipe.has_stated_limit:
            work = cycles * _WORK_PER_CYCLE
        return Corners(archive.formulation).prove(archive, ask, work, flag)

    def seconds_left(self, share: float = 1.0) -> float:
        limit = math.inf if self.time_limit is None else share * self.time_limit
        return max(limit - self.stop_signal.seconds(), 0)

    def _solve_sums(self, share: float) -> Floats:
        """Return the directions that there was time for. `NoAnswer` is raised only if proven."""
        every = directions(self.archive.formulation)
        budget = self._recipe.budget
        cycles = budget.cycles or budget.evaluations or (3 if self._proves else 1000)
        for done, direction in enumerate(every):
            seconds = self.seconds_left(share) / min(len(every) - done, 20)
            if done and not len(self.archive):  # Any valid choice at all is worth more time.
                seconds = self.seconds_left() / 4
            if done and (self.stop_signal.reason or (not seconds and done >= len(direction))):
                return every[:done]
            try:
                self._keep(self._solve(direction, [], cycles, seconds))
            except NoAnswer as end:
                if end.proven:
                    raise
            self.end_stage()
        return every

    def _ask_solve(self, corner: Ints, work: int) -> tuple[Ints | None, bool, int]:
        gains = self.archive.formulation.objectives
        n = self._data.n_items + self._data.overlaps.n_elements
        # No row can count pairs. Without its floor, the best first gain still settles the corner.
        floors = [
            derived_constraint(np.arange(n), row[:n], at_least=int(low) + 1, text="a floor")
            for row, low in zip(gains, corner, strict=True)
            if not row[n:].any()
        ]
        try:
            result = self._solve(None, floors, 1 + work // 10_000_000, self.seconds_left())
        except NoAnswer as end:
            return None, end.proven, work
        return self._keep(result), result.optimal, work

    def _keep(self, result: Result) -> Ints:
        return self.archive.add_choice(choice_of(self._data, result))

    def _solve(
        self, direction: Floats | None, floors: list[Constraint], cycles: int, seconds: float
    ) -> Result:
        """With no direction, for the first objective alone."""
        formulation = self.archive.formulation
        objectives = formulation.objectives
        if direction is None:
            gains = objectives[0]
            direction = np.eye(len(objectives))[0]
        else:
            gains = weighted(formulation, direction)

        data = self._data
        terms = data.n_items + data.overlaps.n_terms
        summed = data.with_profits(gains[:terms]).with_requirements(floors)
        time_limit = None if seconds == math.inf else seconds
        visits = Visits(self.archive, data)
        job = Job(
            instance_of(summed),
            self._recipe.limited(cycles=cycles, time_limit=time_limit),
            int(self._rng.integers(2**31)),
            helpers=() if self._polishes else (visits,),  # Exchanges find more, and sooner.
            weighted_sum=WeightedSum(objectives[:, : data.n_items], direction),
        )
        try:
            result = run_once(job)
        except Interrupted as interrupt:
            self._keep(interrupt.result)
            raise
        finally:
            visits.flush()
        self._cycles += result.cycles
        self._evaluations += result.evaluations
        return result
