"""A proof on amounts that have too many digits for the search, such as computed floats."""

from decimal import Decimal

from metaknap.core.run import Run
from metaknap.errors import Culprit
from metaknap.instance.amounts import EXACT
from metaknap.instance.data import InstanceData
from metaknap.instance.instance import instance_of
from metaknap.presolve.coarsening import (
    with_coarse_profits,
    with_finite_quantities,
    with_wider_limits,
)
from metaknap.recipes.registry import CORE
from metaknap.results.solution_check import check_solution
from metaknap.solving.single_run import Ending, Job, search_once

_SHARE_FOR_RELAXATION = 0.9
_RELAXATION = Culprit("the relaxation of rounded amounts", is_built_in=True)


def needs_a_relaxation(job: Job) -> bool:
    """Anyone else's plugin is promised a single run, on valid choices."""
    recipe, data = job.recipe, job.data
    if not (recipe.seeks_proof and data.has_too_many_digits) or data.function is not None:
        return False
    is_built_in = all(plugin.origin == CORE for plugin in recipe.plugins)
    return is_built_in and recipe.budget.target is None


def search_with_relaxation(job: Job) -> Ending:
    """If the relaxation's answer is not valid, search again with the limits as they are."""
    data = job.data
    strict, error = with_coarse_profits(with_finite_quantities(data, job.restrictions))
    relaxed = with_wider_limits(strict)
    share = 1.0 if relaxed is strict else _SHARE_FOR_RELAXATION
    ending = search_once(_on(job, relaxed)._replace(recipe=job.recipe.with_share_of_time(share)))

    if relaxed is not strict and check_solution(data, ending.choice).fault:
        if ending.was_interrupted:
            raise KeyboardInterrupt
        ending = _search_again(_on(job, strict), ending)
    assert ending.bound is not None
    return ending._replace(bound=EXACT.fma(data.sign, error, ending.bound), profit_error=error)


def _on(job: Job, data: InstanceData) -> Job:
    return job._replace(instance=instance_of(data))


def _search_again(job: Job, first: Ending) -> Ending:
    bound = first.bound
    assert bound is not None

    def on_start(run: Run) -> None:
        columns = run.incumbent.model.columns
        run.incumbent.tighten(columns.scaled(bound) - columns.base_profit, _RELAXATION)
        job.on_start(run)

    time_limit = job.recipe.budget.time_limit
    time_left = None if time_limit is None else max(time_limit - first.seconds, 0)
    recipe = job.recipe.limited(time_limit=time_left)
    second = search_once(job._replace(recipe=recipe, on_start=on_start))
    bounds: list[Decimal] = [bound] if second.bound is None else [bound, second.bound]
    tighter = max(bounds) if job.data.minimize else min(bounds)
    return second._replace(bound=tighter, seconds=first.seconds + second.seconds)
