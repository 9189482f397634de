"""Assemble one run, and hand it to the engine."""

import gc
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple, NoReturn
from weakref import WeakKeyDictionary

import numpy as np

from metaknap.core.black_box_incumbent import BlackBoxIncumbent
from metaknap.core.dispatch import BoundHook, connect
from metaknap.core.engine import search
from metaknap.core.evaluation_counter import CallCounter, EvaluationCounter
from metaknap.core.incumbent import NOTHING, Incumbent
from metaknap.core.run import Run, WeightedSum
from metaknap.core.stop_signal import StopSignal
from metaknap.errors import InputError, InternalError, NoAnswer, PluginError
from metaknap.instance.amounts import EXACT, read_only
from metaknap.instance.calls import CountedFunction
from metaknap.instance.choice import Choice
from metaknap.instance.data import InstanceData
from metaknap.instance.instance import Instance, data_of
from metaknap.instance.objective import uncounted
from metaknap.kernels.compiling.jit import follow_numba
from metaknap.kernels.compiling.pauses import InterruptedCompile
from metaknap.kernels.numeric.arrays import Ints
from metaknap.presolve.presolve import presolve
from metaknap.presolve.restrictions import Restrictions
from metaknap.problem.column_map import ColumnMap
from metaknap.problem.problem import Problem, model_of
from metaknap.problem.relaxation import INFEASIBLE, Relaxation
from metaknap.problem.tours import InvalidOutput
from metaknap.recipes.inspection import implementations
from metaknap.recipes.recipe import Recipe
from metaknap.results.solution_check import check_solution

_FEW_ITEMS = 2000
_MANY_ITEMS = 50_000
_ENDS = {
    "time_limit": "in the time",
    "cycles": "in the cycles allowed",
    "evaluations": "in the evaluations allowed",
}

# A study makes many short runs on one instance, and these two would be a third of each.
_relaxations: WeakKeyDictionary[InstanceData, Relaxation] = WeakKeyDictionary()
_loosened_bounds: WeakKeyDictionary[InstanceData, tuple[ColumnMap, int]] = WeakKeyDictionary()


class Job(NamedTuple):
    """All that one run is given."""

    instance: Instance
    recipe: Recipe
    seed: int
    start: Choice | None = None
    restrictions: Restrictions = Restrictions()
    on_start: Callable[[Run], None] = lambda run: None
    helpers: tuple[object, ...] = ()  # Plugins of our own, which are no part of the recipe.
    weighted_sum: WeightedSum | None = None

    @property
    def data(self) -> InstanceData:
        return data_of(self.instance)


class Ending(NamedTuple):
    run: Run
    choice: Choice
    bound: Decimal | None
    stop: str
    seconds: float
    profit_error: Decimal = Decimal(0)  # By which the profits that it searched may be wrong.

    @property
    def was_interrupted(self) -> bool:
        return self.run.stop_signal.reason == "interrupted"


def search_once(job: Job) -> Ending:
    n_objectives = job.instance.n_objectives
    if n_objectives > 1:
        raise InputError(
            f"there are {n_objectives} objectives, so no one choice is best; use front"
        )
    follow_numba(uncounted(job.instance.objective))

    with StopSignal(job.recipe.budget.time_limit) as stop_signal:
        run = _new_run(job, stop_signal)
        stop = _search(job, run)
        _keep_what_was_paid_for(job, run, stop)
        seconds = stop_signal.seconds()

    bound = _true_bound(job, run)
    choice = run.incumbent.choice
    if choice is not None:
        return Ending(run, choice, bound, stop, seconds)
    if stop_signal.reason == "interrupted":
        raise KeyboardInterrupt
    function = job.data.function
    if isinstance(function, CountedFunction) and function.has_only_failed:
        raise function.only_failures()
    raise _no_answer(job.recipe, stop, bound)


def _new_run(job: Job, stop_signal: StopSignal) -> Run:
    budget = job.recipe.budget
    function = job.data.function
    evaluations = EvaluationCounter(budget.evaluations)
    incumbent_type = Incumbent
    if isinstance(function, CountedFunction):
        evaluations = CallCounter(budget.evaluations, function)
        incumbent_type = BlackBoxIncumbent

    return Run(
        job.data,
        _problem_of(job),
        budget,
        seed=job.seed,
        has_ants=job.recipe.has_ants,
        stop_signal=stop_signal,
        evaluations=evaluations,
        incumbent_type=incumbent_type,
        weighted_sum=job.weighted_sum,
    )


def _problem_of(job: Job) -> Problem:
    if job.data.has_overlaps and job.data.n_items > _MANY_ITEMS:
        gc.collect()  # An earlier run's arrays wait for this, as it has circles of references.
    return presolve(job.data, job.restrictions)


def _search(job: Job, run: Run) -> str:
    """Return why it stopped."""
    try:
        checks = 1  # Of the answer.
        if job.start is not None:
            checks = 2  # And of the start, before the run.
            run.incumbent.start_from(job.start, check_solution(job.data, job.start).profit)
        run.evaluations.reserve(checks)
        _relax(job, run)
        job.on_start(run)
        if reason := run.reason_to_stop():  # Choosing solvers for a large problem takes time too.
            return reason
        parts = [*job.recipe.parts(run.first_problem), *_hooks_of(job.helpers)]
        return search(run, connect(parts, run))
    except KeyboardInterrupt as interrupt:
        run.stop_signal.stop("interrupted")
        has_nothing_to_lose = run.incumbent.found_by == "presolve" and job.data.function is None
        if isinstance(interrupt, InterruptedCompile) and has_nothing_to_lose:
            raise KeyboardInterrupt from None  # To list an answer, it might have to compile again.
    except (InvalidOutput, InternalError, PluginError) as error:
        if run.stop_signal.reason != "interrupted":  # numba wraps an interrupt in its own errors.
            blame(job, run, error)
    return "interrupted"


def _keep_what_was_paid_for(job: Job, run: Run, stop: str) -> None:
    """The search may have gone another way than its journal, or have ended before it began."""
    function, incumbent = job.data.function, run.incumbent
    if not (isinstance(function, CountedFunction) and isinstance(incumbent, BlackBoxIncumbent)):
        return
    if not run.cycle and stop in (*_ENDS, "interrupted"):
        run.evaluations.remember_values()
    if stop != "evaluations":
        function.take_rest_of_journal()
    if function.remembers:
        incumbent.take_best_call()


def _relax(job: Job, run: Run) -> None:
    is_kept = job.data.is_plain and _is_worth_keeping(job)
    run.incumbent.relax(_relaxations.get(job.data) if is_kept else None)
    if is_kept and run.stop_signal.reason is None:
        _relaxations[job.data] = run.incumbent.relaxation


def _is_worth_keeping(job: Job) -> bool:
    return job.restrictions.are_none and job.data.n_items <= _FEW_ITEMS


def _hooks_of(helpers: Iterable[object]) -> Iterator[BoundHook]:
    for helper in helpers:
        name = type(helper).__name__
        for hook in implementations(helper):
            yield BoundHook(name, name, helper, hook, is_built_in=True)


def _true_bound(job: Job, run: Run) -> Decimal | None:
    """The search's bound, unless rounding hid some choices from it. None if none is valid."""
    data = job.data
    columns = run.incumbent.model.columns
    total = run.incumbent.total_bound
    if not columns.is_exact:
        columns, total = _loosened_bound(job, is_late=run.stop_signal.reason is not None)
    if total == NOTHING:
        return None

    bound = Decimal(columns.sign * total).scaleb(-columns.places, EXACT)
    # Profits that were rounded up may add up to more than all the items are worth.
    profits = data.search_columns[0]
    if profits.unrounded and not (data.has_copies or data.has_overlaps or data.minimize):
        bound = min(bound, profits.total(np.flatnonzero(profits.units > 0)))
    return bound


def _loosened_bound(job: Job, is_late: bool) -> tuple[ColumnMap, int]:
    is_kept = _is_worth_keeping(job)
    if is_kept and job.data in _loosened_bounds:
        return _loosened_bounds[job.data]
    loosened = model_of(presolve(job.data, job.restrictions, loosened=True))
    reach = loosened.relax(read_only(np.array([is_late]))).bound
    total = NOTHING if reach == INFEASIBLE else loosened.columns.base_profit + reach
    if is_kept and not is_late:
        _loosened_bounds[job.data] = loosened.columns, total
    return loosened.columns, total


def _no_answer(recipe: Recipe, stop: str, bound: Decimal | None) -> NoAnswer:
    if bound is None:
        return NoAnswer("no choice meets the requirements", proven=True)
    ending = _ENDS.get(stop, "before the search ended")
    if not recipe.seeks_proof:
        advice = "try the default plugin, auto"
    elif stop in ("optimal", "exhausted"):
        advice = "amounts with too many digits were rounded, so round them yourself"
    else:
        advice = "allow more time"
    return NoAnswer(f"no valid choice was found {ending}, though there may be one; {advice}")


def blame(job: Job, run: Run, error: Exception) -> NoReturn:
    """A fault that no hook was caught in is ours, unless a plugin has visibly caused it."""
    if isinstance(error, PluginError):
        raise error
    if _has_been_written_to(job, run):
        raise PluginError(
            f"a plugin of {job.recipe.text!r} wrote to the colony's read-only arrays"
        ) from None
    if isinstance(error, InvalidOutput):
        raise InternalError(f"the engine made {error}") from error
    raise error


def _has_been_written_to(job: Job, run: Run) -> bool:
    def amounts_of(problem: Problem) -> list[Ints]:
        return [problem.profits, problem.weights, problem.capacities, problem.user_items]

    tours = run.tours
    shown: list[Any] = amounts_of(run.incumbent.problem)
    shown += [tours.items, tours.lengths, tours.profits]
    if any(array.flags.writeable for array in shown):
        return True
    untouched = _problem_of(job)
    return not all(map(np.array_equal, amounts_of(run.first_problem), amounts_of(untouched)))
