"""Where no choice is valid: the one that violates the requirements by least."""

import contextlib
import warnings
from fractions import Fraction

import attrs

from metaknap.errors import NoAnswer, quoted
from metaknap.instance.choice import Choice
from metaknap.instance.constraint import ConstraintOrigin
from metaknap.instance.data import InstanceData
from metaknap.instance.instance import revised
from metaknap.instance.shares import all_multiplied_out
from metaknap.kernels.compiling.clock import Clock
from metaknap.presolve.soft_constraints import Softening, is_soft, violation, widened
from metaknap.results.result import Interrupted, Result, about
from metaknap.results.solution_check import check_solution, with_bins_in_order
from metaknap.solving.answer import result_of
from metaknap.solving.single_run import Ending, Job, search_once

_SHARE_FOR_THE_VIOLATION = 0.6  # Of the time.
_LEAST_SHARE_FOR_THE_PROFIT = 0.1


def run_closest(job: Job) -> Result:
    """First the least violation, and then the best choice of those that violate no more."""
    clock = Clock()
    instance = revised(job.instance, requirements=all_multiplied_out(job.data.requirements))
    job = job._replace(instance=instance)
    _warn_of_firm_requirements(job.data)

    nearest = _least_violation(job)
    least = total_violation(job.data, nearest.choice)
    incumbent = nearest.run.incumbent
    is_proven = incumbent.reason_to_stop() == "optimal" and incumbent.model.columns.is_exact
    is_least = least == 0 or is_proven

    wide = [widened(each, least) if is_soft(each) else each for each in job.data.requirements]
    widened_job = job._replace(instance=revised(instance, requirements=tuple(wide)))
    best = nearest._replace(bound=None)
    if not nearest.was_interrupted:
        with contextlib.suppress(NoAnswer):
            found = _most_profit(job, widened_job, nearest.choice, least, clock.seconds())
            if total_violation(job.data, found.choice) <= least:
                best = found

    result = result_of(widened_job, best, is_checked=False)
    optimal = result.optimal and is_least
    stop = result.stop
    if stop == "optimal" and not optimal:
        stop = nearest.stop
    if stop == "optimal" and not is_least:
        stop = "exhausted"

    reached = check_solution(job.data, with_bins_in_order(job.data, best.choice)).requirements
    result = attrs.evolve(
        result,
        requirements=reached,
        optimal=optimal,
        stop=stop,
        bound=result.bound if is_least else None,
        found_by=incumbent.found_by if result.found_by == "start" else result.found_by,
        seconds=clock.seconds(),
    )
    if best.was_interrupted:
        raise Interrupted(about(result, instance))
    return about(result, instance)


def _warn_of_firm_requirements(data: InstanceData) -> None:
    for each in data.requirements:
        if each.is_about_bins and each.origin is not ConstraintOrigin.CAPACITY:
            warnings.warn(
                f"closest keeps to {quoted(each.describe())}, as to every requirement whose total "
                "depends on the bins, and is the nearest of the choices that do",
                stacklevel=1,
            )
            return


def _least_violation(job: Job) -> Ending:
    recipe = job.recipe.with_share_of_time(_SHARE_FOR_THE_VIOLATION).limited(target=None)
    instance = revised(job.instance, function=None)
    restrictions = job.restrictions._replace(softening=Softening())
    return search_once(
        job._replace(instance=instance, recipe=recipe, start=None, restrictions=restrictions)
    )


def _most_profit(
    job: Job, widened_job: Job, start: Choice, most_violation: Fraction, seconds_spent: float
) -> Ending:
    # With one soft constraint, widening it says all, and one row stays one row.
    n_soft = sum(is_soft(each) for each in job.data.requirements)
    if n_soft > 1 and most_violation:
        restrictions = job.restrictions._replace(softening=Softening(most_violation))
        job = job._replace(restrictions=restrictions)
    else:
        job = widened_job

    seconds = job.recipe.budget.time_limit
    if seconds is not None:
        seconds = max(seconds - seconds_spent, _LEAST_SHARE_FOR_THE_PROFIT * seconds)
    return search_once(job._replace(recipe=job.recipe.limited(time_limit=seconds), start=start))


def total_violation(data: InstanceData, choice: Choice) -> Fraction:
    terms = data.overlaps.terms(choice.counts)
    soft = [each for each in data.requirements if is_soft(each)]
    return sum((violation(each, each.total(terms)) for each in soft), Fraction(0))
