"""One run, from its job to its result in the user's terms, after a last exact check."""

from decimal import Decimal

import numpy as np

from metaknap.core.budget import as_dict
from metaknap.core.run import Run
from metaknap.errors import InternalError
from metaknap.instance.amounts import EXACT, to_number
from metaknap.instance.calls import CountedFunction
from metaknap.instance.instance import revised
from metaknap.kernels.numeric.arrays import Ints
from metaknap.problem.problem import model_of
from metaknap.results.breakdown import breakdown_of
from metaknap.results.pheromone import ItemPheromone
from metaknap.results.result import Interrupted, Result, about
from metaknap.results.selection import selection_fields
from metaknap.results.solution_check import check_solution, with_bins_in_order
from metaknap.solving.rounding import needs_a_relaxation, search_with_relaxation
from metaknap.solving.single_run import Ending, Job, blame, search_once


def run_once(job: Job) -> Result:
    function = job.data.function
    if function is not None and not isinstance(function, CountedFunction):
        job = job._replace(instance=revised(job.instance, function=CountedFunction(function)))
    ending = search_with_relaxation(job) if needs_a_relaxation(job) else search_once(job)
    result = result_of(job, ending)
    if ending.was_interrupted:
        raise Interrupted(result)
    return result


def result_of(job: Job, ending: Ending, *, is_checked: bool = True) -> Result:
    """Unless `is_checked`, the run may have searched for something other than profit."""
    run, choice, bound, stop, seconds, profit_error = ending
    data = job.data
    recipe = job.recipe
    incumbent = run.incumbent

    choice = with_bins_in_order(data, choice)
    profit, used, requirements, fault = check_solution(data, choice)
    if is_checked and bound is None:
        fault = fault or "it was proven not to exist"
    if data.function is not None:
        bound = None

    optimal = False
    if bound is not None:
        fault = fault or _fault_in_profit(run, choice.counts, profit, profit_error)
        optimal = profit <= bound if data.minimize else profit >= bound
    if stop == "optimal" and not optimal and incumbent.reason_to_stop() == "optimal":
        stop = "exhausted"  # Proven, but only for the rounded amounts.

    enter = None
    leave = None
    if near := job.restrictions.near:
        enter = np.flatnonzero(choice.counts > near.centre).tolist()
        leave = np.flatnonzero(choice.counts < near.centre).tolist()
        if len(enter) + len(leave) > near.changes:
            fault = fault or "it has too many changes"
    if fault:
        blame(job, run, InternalError(f"the answer failed its final check: {fault}"))

    first = 1 if _began_with_an_empty_knapsack(run) else 0
    improvements = incumbent.improvements[first:]
    if improvements:
        improvements[-1] = improvements[-1]._replace(profit=to_number(profit))

    result = Result(
        profit=to_number(profit),
        **selection_fields(data, choice),
        used=[to_number(load) for load in used],
        bound=None if bound is None else to_number(bound),
        optimal=optimal,
        found_by=incumbent.found_by,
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
        minimize=data.minimize,
        requirements=requirements,
        enter=enter,
        leave=leave,
        trace=run.trace,
        evaluations=run.evaluations.count,
        evaluations_at=incumbent.evaluations_at[first:],
        uncounted=list(recipe.uncounted) if data.function is None else [],
        breakdown=breakdown_of(data, choice.counts),
        trail=_trail_of(run) if run.cycle and recipe.uses_pheromone else None,
    )
    return about(result, job.instance)


def _fault_in_profit(run: Run, counts: Ints, profit: Decimal, error: Decimal) -> str:
    """Beside that `error`, each copy's profit may have been rounded up by one unit."""
    columns = run.incumbent.model.columns
    least, most = sorted(columns.scaled(EXACT.fma(side, error, profit)) for side in (-1, 1))
    total = run.incumbent.total
    if total == least or least < total <= most + int(run.data.overlaps.terms(counts).sum()):
        return ""
    return f"its profit is {to_number(profit)}, which is not what the search saw"


def _began_with_an_empty_knapsack(run: Run) -> bool:
    """That is no achievement, so it is not listed as an improvement."""
    if run.first_problem.extras or run.incumbent.improvements[0].profit:
        return False
    return not model_of(run.first_problem).columns.base_counts.any()


def _trail_of(run: Run) -> ItemPheromone:
    columns = run.incumbent.model.columns
    return ItemPheromone(run.pheromone, columns.user_items, columns.copies, run.data.n_items)
