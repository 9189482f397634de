"""Where no choice is valid: the one that misses the requirements by least."""

import contextlib
import warnings
from fractions import Fraction

import attrs
import numpy as np

from metaknap.errors import NoAnswer, quoted
from metaknap.instance.instance import Instance, derived, terms_of
from metaknap.instance.requirement import text_of, total_of
from metaknap.instance.shares import all_multiplied_out
from metaknap.kernels.compiling.clock import Clock
from metaknap.presolve import soft_constraints
from metaknap.presolve.soft_constraints import MissLimit, may_be_missed
from metaknap.problem.problem import Choice
from metaknap.results.result import Interrupted, Result, about
from metaknap.results.solution_check import check_solution, in_its_bins
from metaknap.solving.single_run import Ending, Job, result_of, search_once


def run_closest(job: Job) -> Result:
    """First the least miss, and then the best choice of those that miss by no more."""
    instance = derived(job.instance, require=tuple(all_multiplied_out(job.instance.require)))
    job, clock, limit = job._replace(instance=instance), Clock(), job.recipe.budget.time_limit
    if firm := list(filter(soft_constraints.is_kept_for_bins, instance.require)):
        warnings.warn(
            f"closest keeps to {quoted(text_of(firm[0]))}, as to every requirement whose total "
            "depends on the bins, and is the nearest of the choices that do",
            stacklevel=1,
        )
    first = job._replace(
        instance=derived(instance, objective=None),
        recipe=job.recipe.limited(time_limit=limit and 0.6 * limit, target=None),
        start=None,
        earlier=job.earlier._replace(leeway=MissLimit()),
    )
    nearest = search_once(first)
    least = total_miss(instance, nearest.choice)
    is_least = not least or (nearest.run.ledger.verdict() == "optimal" and nearest.is_exact)

    soft = [each for each in instance.require if may_be_missed(each)]
    wide = [soft_constraints.widened(r, least) if may_be_missed(r) else r for r in instance.require]
    loose = job._replace(instance=derived(instance, require=tuple(wide)))
    recipe = job.recipe.limited(time_limit=limit and max(limit - clock.seconds(), 0.1 * limit))
    second = loose._replace(recipe=recipe, start=nearest.choice)
    if len(soft) > 1 and least:  # Otherwise widening says all, and one row stays one.
        second = second._replace(
            instance=instance, earlier=job.earlier._replace(leeway=MissLimit(least))
        )
    best: Ending = nearest._replace(bound=None)
    if not nearest.was_interrupted:
        with contextlib.suppress(NoAnswer):
            if total_miss(instance, (found := search_once(second)).choice) <= least:
                best = found

    result = result_of(loose, best, is_checked=False)
    reached = check_solution(instance, in_its_bins(instance, best.choice)).requirements
    if result.found_by == "start":
        result = attrs.evolve(result, found_by=nearest.run.ledger.found_by)
    proven = result.optimal and is_least
    stop = result.stop if proven or result.stop != "optimal" else nearest.stop
    result = attrs.evolve(
        result, requirements=reached, optimal=proven, stop=stop, seconds=clock.seconds()
    )
    if not is_least:
        result = attrs.evolve(result, bound=None, stop="exhausted" if stop == "optimal" else stop)
    if best.was_interrupted:
        raise Interrupted(about(result, instance))
    return about(result, instance)


def total_miss(instance: Instance, choice: Choice) -> Fraction:
    terms = terms_of(instance, np.asarray(choice.counts))
    soft = filter(may_be_missed, instance.require)
    return sum((soft_constraints.miss(each, total_of(each, terms)) for each in soft), Fraction(0))
