"""`solve`: from an instance and a recipe to a result."""

import contextlib
import math
import numbers
import os
import secrets
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any, NamedTuple

import attrs
from numpy.typing import ArrayLike

from metaknap.core.run import Run
from metaknap.errors import InputError, NoAnswer, quoted, warn_of_rounding
from metaknap.instance.calls import CountedFunction
from metaknap.instance.instance import Instance, revised
from metaknap.instance.objective import Function
from metaknap.kernels.compiling.clock import Clock
from metaknap.presolve.restrictions import Neighbourhood, Restrictions
from metaknap.recipes.building import build_recipe
from metaknap.recipes.limits import with_budget
from metaknap.recipes.recipe import Recipe
from metaknap.results.result import NEGLIGIBLE_GAP, Result, about
from metaknap.results.solution_check import check_solution
from metaknap.solving.answer import run_once
from metaknap.solving.best_few import check_top, run_top
from metaknap.solving.closest import run_closest
from metaknap.solving.exposure import ColumnReader, exposure_of
from metaknap.solving.infeasible_subset import find_infeasible_subset
from metaknap.solving.journal import Journal
from metaknap.solving.single_run import Job
from metaknap.solving.start import check_start, read_start
from metaknap.solving.warm_start import warm_start

SECONDS_TO_EXPLAIN = 0.15  # At least, when the proof has used up the time.


class Question(NamedTuple):
    """What `solve` may be asked beyond the best choice."""

    top: int | None = None
    differ: int | None = None
    exposure: Any = None
    changes: int | None = None
    closest: bool = False
    pheromone: Any = None
    executor: Executor | None = None
    journal: str | os.PathLike[str] | None = None
    read_column: ColumnReader | None = None  # For an exposure per some column of the table.


def solve(
    instance: Instance,
    plugin: Any = None,
    *,
    seed: int | None = None,
    ants: int | None = None,
    cycles: int | None = None,
    time_limit: float | None = None,
    target: float | None = None,
    threads: int | None = None,
    settings: Mapping[str, Any] | None = None,
    start: Iterable[int | str] | Mapping[Any, int] | None = None,
    top: int | None = None,
    differ: int | None = None,
    exposure: float | str | None = None,
    changes: int | None = None,
    closest: bool = False,
    evaluations: int | None = None,
    pheromone: ArrayLike | None = None,
    executor: Executor | None = None,
    journal: str | os.PathLike[str] | None = None,
) -> Result:
    """Choose the items of greatest total profit that fit, and that meet the requirements.

    Args:
        instance: The problem.
        plugin: A recipe such as `"acs-dynamic:gamma=0.3+swap"`, a plugin object or module, a
            function `heuristics(profits, weights)`, or a list of them. The default is `auto`.
        seed: Repeats a run exactly, unless a time limit ends it. The default is drawn.
        ants: Tours in each cycle.
        cycles: Stop after this many cycles. Given alone, it lifts the plugin's time limit.
        time_limit: Stop after this many seconds. Given alone, it lifts the cycle limit.
        target: Stop on reaching this profit, or with `minimize`, this cost.
        threads: Threads that build tours on large instances. The result is the same for any.
        settings: Settings for the recipe, as `key` or `plugin.key`.
        start: A solution to improve on: an index or a name for each copy, or `{item: copies}`.
        top: Find so many of the best choices, as `alternatives`. They share the time limit.
        differ: Each differs from all before it in the copies of so many items. The default is 1.
        exposure: No item is in more than this share of the `top` choices, such as 0.6 or `"60%"`.
            With `"60% per Name"`, items with one name or label count as one.
        changes: The answer differs from `start` in the copies of so many items at most. The start
            then need not be valid.
        closest: If no choice is valid, give the one that misses the requirements by least. Each of
            its `requirements` says whether it is `met`.
        evaluations: Stop after the cycle in which so many solutions have been scored. Given alone,
            it lifts the other limits. An objective of your own is called no more often, but for
            the first few calls. With `top`, each choice has so many.
        pheromone: The first pheromone, such as an earlier `result.pheromone` for the same items.
            Where it is NaN, the plugin's own is kept.
        executor: Runs each cycle's calls of your own objective together. Any
            `concurrent.futures.Executor` will do. No choice is then paid for twice.
        journal: A file to which each call of your own objective is added as it returns. The same
            `solve` with that file goes on where it stopped, and pays for no call twice.

    Raises:
        InputError: An argument cannot be used.
        NoAnswer: No choice is valid, or none was found.
        PluginError: A plugin failed.
        Interrupted: Ctrl-C was pressed. It is a `KeyboardInterrupt` that holds the result.
    """
    settings = with_budget(
        settings,
        ants=ants,
        cycles=cycles,
        time_limit=time_limit,
        target=target,
        threads=threads,
        evaluations=evaluations,
    )
    recipe = build_recipe(plugin, settings)
    question = Question(top, differ, exposure, changes, closest, pheromone, executor, journal)
    return run_recipe(instance, recipe, seed, start, question)


def run_recipe(
    instance: Instance,
    recipe: Recipe,
    seed: int | None,
    start: Iterable[int | str] | Mapping[Any, int] | None = None,
    question: Question = Question(),  # noqa: B008
    on_start: Callable[[Run], None] = lambda run: None,
    helpers: tuple[object, ...] = (),
) -> Result:
    if not isinstance(instance, Instance):
        raise InputError(f"solve needs an Instance, not {quoted(instance)}; read() loads a file")
    if question.closest and question.top is not None:
        raise InputError("closest gives one choice, so it cannot be combined with top")
    if question.pheromone is not None:
        helpers = warm_start(question.pheromone, instance, recipe), *helpers

    job = Job(instance, recipe, checked_seed(seed), on_start=on_start, helpers=helpers)
    if instance.objective is not None:
        return _answer_by_calls(job, instance.objective, seed is None, start, question)
    if question.executor is not None or question.journal is not None:
        raise InputError("an executor or a journal is for the calls of an objective of your own")
    result = _answer(_with_start(job, start, question.changes), question)
    if job.data.has_too_many_digits and _rounding_matters(result):
        warn_of_rounding()
    return result


def _answer_by_calls(
    job: Job, objective: Function, is_seed_drawn: bool, start: Any, question: Question
) -> Result:
    """Checking a start and ranking choices call it too, outside any one run."""
    instance, executor = job.instance, question.executor
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor must be a concurrent.futures.Executor, not {quoted(executor)}; "
            "a Dask client has get_executor()"
        )
    with contextlib.ExitStack() as stack:
        journal = None
        if question.journal is not None:
            journal = stack.enter_context(contextlib.closing(Journal(question.journal, job.data)))
            if is_seed_drawn and journal.seed is not None:
                job = job._replace(seed=journal.seed)
            journal.begin(job.seed)
        function = CountedFunction(objective, executor, journal)
        limit = (job.recipe.budget.evaluations or math.inf) * (question.top or 1)
        if journal and len(journal.earlier_calls) > limit:  # A replay would stop short of them.
            function.take_rest_of_journal()
        job = job._replace(instance=revised(instance, function=function))
        result = _answer(_with_start(job, start, question.changes), question)
    return about(attrs.evolve(result, evaluations=function.calls), instance)


def _rounding_matters(result: Result) -> bool:
    """Whether the search has finished, and still left a gap that anyone could notice."""
    return result.stop == "exhausted" and (result.gap or 0) > NEGLIGIBLE_GAP


def _answer(job: Job, question: Question) -> Result:
    clock = Clock()
    check_top(question.top, question.differ, question.exposure)
    try:
        if question.top is not None:
            top = int(question.top)
            exposure = exposure_of(question.exposure, top, job.data, question.read_column)
            return run_top(job, top, question.differ or 1, exposure)
        if question.closest:  # Leave time for the nearest choice.
            return run_once(job._replace(recipe=job.recipe.with_share_of_time(0.5)))
        return run_once(job)
    except NoAnswer as end:
        if not (end.proven or question.closest):
            raise

    seconds_left = job.recipe.budget.time_limit
    if seconds_left:
        seconds_left = max(seconds_left - clock.seconds(), SECONDS_TO_EXPLAIN)
    if question.closest:
        try:
            return run_closest(job._replace(recipe=job.recipe.limited(time_limit=seconds_left)))
        except NoAnswer as end:
            if not end.proven:
                raise
    if question.changes is not None:
        changes = "1 change" if question.changes == 1 else f"{question.changes:,} changes"
        raise NoAnswer(f"no choice within {changes} of the start is valid", proven=True)
    raise find_infeasible_subset(job.data, seconds_left)


def _with_start(job: Job, start: Any, changes: int | None) -> Job:
    if changes is None:
        return job if start is None else job._replace(start=check_start(job.data, start))
    if start is None:
        raise InputError("changes has no meaning without start")
    if not isinstance(changes, numbers.Integral) or changes < 0:
        raise InputError(f"changes must be a whole number of at least 0, not {quoted(changes)}")

    centre = read_start(job.data, start)
    job = job._replace(restrictions=Restrictions(near=Neighbourhood(centre.counts, int(changes))))
    lacks_bins = job.data.bins is not None and centre.bins is None
    if check_solution(job.data, centre).fault or lacks_bins:
        return job
    return job._replace(start=centre)


def checked_seed(seed: object) -> int:
    if seed is None:
        return secrets.randbelow(2**31)
    if not isinstance(seed, numbers.Integral) or int(seed) < 0:
        raise InputError(f"the seed must be a whole number of at least 0, not {quoted(seed)}")
    return int(seed)
