"""Assemble one run, hand it to the engine, and put its answer in the user's terms."""

import gc
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple, NoReturn

import numpy as np

from metaknap.core.budget import as_dict
from metaknap.core.dispatch import BoundHook, connect
from metaknap.core.engine import search
from metaknap.core.incumbent import NOTHING
from metaknap.core.run import Run, WeightedSum
from metaknap.core.stop_signal import StopSignal
from metaknap.errors import InputError, InternalError, NoAnswer, PluginError
from metaknap.instance.amounts import read_only, to_number
from metaknap.instance.instance import Instance, as_copies, derived, is_plain, n_elements, terms_of
from metaknap.instance.objective import CountedFunction, uncounted
from metaknap.kernels.compiling.jit import follow_numba
from metaknap.kernels.numeric.arrays import Ints
from metaknap.presolve.formulation import Restrictions
from metaknap.presolve.presolve import presolve
from metaknap.problem.problem import Choice, Problem, postsolve
from metaknap.problem.solution import InvalidOutput
from metaknap.recipes.inspection import implementations
from metaknap.recipes.recipe import Recipe
from metaknap.results.breakdown import earnings_of
from metaknap.results.pheromone import ItemPheromone
from metaknap.results.result import Interrupted, Result, about
from metaknap.results.solution_check import (
    about_bins,
    check_solution,
    in_its_bins,
    scaled,
    true_bound,
)

_MANY_ITEMS = 50_000
_ENDS = {
    "time_limit": "in the time",
    "cycles": "in the cycles allowed",
    "evaluations": "in the evaluations allowed",
}


class Job(NamedTuple):
    instance: Instance
    recipe: Recipe
    seed: int
    start: Choice | None = None
    earlier: Restrictions = Restrictions()
    on_start: Callable[[Run], None] = lambda run: None
    helpers: tuple[object, ...] = ()  # Plugins of our own, which are no part of the recipe.
    weighted_sum: WeightedSum | None = None


class Ending(NamedTuple):
    run: Run
    choice: Choice
    bound: Decimal | None
    stop: str
    seconds: float

    @property
    def was_interrupted(self) -> bool:
        return self.run.watch.reason == "interrupted"

    @property
    def is_exact(self) -> bool:
        return postsolve(self.run.ledger.problem).is_exact


def counting_calls(instance: Instance) -> Instance:
    if instance.objective is None or isinstance(instance.objective, CountedFunction):
        return instance
    return derived(instance, objective=CountedFunction(instance.objective))


def run_once(job: Job) -> Result:
    job = job._replace(instance=counting_calls(job.instance))
    result = result_of(job, ending := search_once(job))
    if ending.was_interrupted:
        raise Interrupted(result)
    return result


def search_once(job: Job) -> Ending:
    if job.instance.n_objectives > 1:
        raise InputError(
            f"there are {job.instance.n_objectives} objectives, so no one choice is best; use front"
        )
    follow_numba(uncounted(job.instance.objective))
    recipe = job.recipe
    with StopSignal(recipe.budget.time_limit) as watch:
        run = Run(job.instance, _problem_of(job), recipe.budget, recipe.has_ants, job.seed, watch)
        run.weighted_sum = job.weighted_sum
        hooks = connect([*recipe.parts(), *_hooks_of(job.helpers)], run)
        try:
            if job.start is not None:
                run.ledger.start_from(job.start, check_solution(job.instance, job.start).profit)
            # The answer has yet to be checked, and a start was before the run.
            run.meter.ration(1 if job.start is None else 2)
            run.ledger.open()
            job.on_start(run)
            stop = search(run, hooks)
        except KeyboardInterrupt:
            run.watch.stop(stop := "interrupted")
        except (InvalidOutput, InternalError, PluginError) as error:
            if run.watch.reason != "interrupted":  # numba wraps an interrupt in its own errors.
                _blame(job, run, error)
            stop = "interrupted"
        seconds = run.watch.seconds()
    reach = None if run.ledger.total_bound == NOTHING else run.ledger.total_bound
    units, is_late = postsolve(run.ledger.problem), read_only(np.array([bool(run.watch.reason)]))
    bound = true_bound(job.instance, job.earlier, units, reach, is_late)
    if (choice := run.ledger.choice) is None:
        if run.watch.reason == "interrupted":
            raise KeyboardInterrupt
        raise _no_answer(recipe, stop, bound)
    return Ending(run, choice, bound, stop, seconds)


def _blame(job: Job, run: Run, error: Exception) -> NoReturn:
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
    shown: list[Any] = [*amounts_of(run.ledger.problem), tours.items, tours.lengths, tours.profits]
    if any(array.flags.writeable for array in shown):
        return True
    untouched = _problem_of(job)
    return not all(map(np.array_equal, amounts_of(run.first_problem), amounts_of(untouched)))


def _hooks_of(helpers: Iterable[object]) -> Iterator[BoundHook]:
    for helper in helpers:
        name = type(helper).__name__
        yield from (BoundHook(name, name, helper, hook, True) for hook in implementations(helper))


def _problem_of(job: Job) -> Problem:
    if n_elements(job.instance) and job.instance.n_items > _MANY_ITEMS:
        gc.collect()  # An earlier run's arrays wait for this, as it has circles of references.
    return presolve(job.instance, job.earlier)


def _no_answer(recipe: Recipe, stop: str, bound: Decimal | None) -> NoAnswer:
    if bound is None:
        return NoAnswer("no choice meets the requirements", proven=True)
    ending = _ENDS.get(stop, "before the search ended")
    if not any(recipe.declared("seeks_proof")):
        advice = "try the default plugin, auto"
    elif stop in ("optimal", "exhausted"):
        advice = "amounts with too many digits were rounded, so round them yourself"
    else:
        advice = "allow more time"
    return NoAnswer(f"no valid choice was found {ending}, though there may be one; {advice}")


def result_of(job: Job, ending: Ending, *, is_checked: bool = True) -> Result:
    """Unless `is_checked`, the run may have searched for something other than profit."""
    run, choice, bound, stop, seconds = ending
    instance, recipe, ledger = job.instance, job.recipe, run.ledger
    choice = in_its_bins(instance, choice)
    counts = choice.counts
    profit, used, requirements, fault = check_solution(instance, choice)
    optimal = False
    if is_checked and bound is None:
        fault = fault or "it was proven not to exist"
    if instance.objective is not None:
        bound = None
    elif bound is not None:
        # Each copy's profit may have been rounded up by one unit.
        surplus = ledger.total - scaled(profit, postsolve(ledger.problem))
        if surplus and not 0 <= surplus <= terms_of(instance, counts).sum():
            fault = fault or f"its profit is {to_number(profit)}, which is not what the search saw"
        optimal = profit <= bound if instance.minimize else profit >= bound
    enter = leave = None
    if near := job.earlier.near:
        enter, leave = (
            np.flatnonzero(test(counts, near[0])).tolist() for test in (np.greater, np.less)
        )
        if len(enter) + len(leave) > near[1]:
            fault = fault or "it has too many changes"
    if fault:
        _blame(job, run, InternalError(f"the answer failed its final check: {fault}"))
    if stop == "optimal" and ledger.verdict() == "optimal" and not optimal:
        stop = "exhausted"  # Proven, but only for the rounded amounts.
    improvements = list(ledger.improvements)
    if improvements:
        improvements[-1] = improvements[-1]._replace(profit=to_number(profit))
    (items,) = (counts > 0).nonzero()
    result = Result(
        profit=to_number(profit),
        items=items.tolist(),
        counts=[1] * len(items) if is_plain(instance) else as_copies(instance, counts[items]),
        used=[to_number(load) for load in used],
        bound=None if bound is None else to_number(bound),
        optimal=optimal,
        found_by=ledger.found_by,
        stop=stop,
        cycles=run.cycle,
        best_cycle=improvements[-1].cycle if improvements else 0,
        seconds=seconds,
        improvements=improvements,
        seed=job.seed,
        plugin=recipe.text,
        settings=recipe.settings(),
        budget=as_dict(recipe.budget),
        versions=recipe.versions(),
        **about_bins(instance, choice),
        minimize=bool(instance.minimize),
        requirements=requirements,
        enter=enter,
        leave=leave,
        trace=run.trace,
        evaluations=run.meter.count,
        evaluations_at=list(ledger.evaluations_at),
        uncounted=[*recipe.uncounted] if instance.objective is None else [],
        earnings=earnings_of(instance, counts),
        packed=choice.packed,
        trail=_trail_of(run, instance) if run.cycle and recipe.uses_pheromone else None,
    )
    return about(result, instance)


def _trail_of(run: Run, instance: Instance) -> ItemPheromone:
    problem = run.ledger.problem
    return ItemPheromone(run.pheromone, problem.user_items, problem.copies, instance.n_items)
