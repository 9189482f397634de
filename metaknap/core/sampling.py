"""The two ways to send the ants out, for any `metaknap_selection` to call."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np

from metaknap.core.colony import Colony
from metaknap.core.rules import as_array, compiled
from metaknap.kernels import stepwise
from metaknap.kernels.compiler import Floats, Ints, Items
from metaknap.kernels.keys import log_attraction, random_orders
from metaknap.kernels.tours import build_tours
from metaknap.model.errors import InputError, PluginError, describe
from metaknap.model.solution import Tours, Unsound, settle, vouch_for

_MOST_CELLS = 10**9  # ants × items, at 4 bytes each
_CELLS_WORTH_THREADS = 200_000


def sample_tours(colony: Colony, alpha: float = 1.0, beta: float = 1.0) -> Tours:
    """Each ant picks among the items that still fit, with probability ∝ τ^α · η^β.

    This costs O(n) an ant, or O(n²) under a stepwise heuristic.
    """
    if colony.heuristic_is_stepwise:
        return stepwise_selection(colony, stepwise.roulette, alpha=alpha, beta=beta)
    problem, budget = colony.instance, colony.budget
    scores = log_attraction(colony.pheromone, colony.heuristic, float(alpha), float(beta))
    items, lengths, profits = _empty_tours(budget.ants, problem.n_items)
    if problem.extras:  # What fits is for the engine's walk to say, so each ant ranks all items.
        lengths[: random_orders(scores, colony.new_seed(), items, colony.stop_flag)] = (
            problem.n_items
        )
        return settle(problem, items, lengths, colony._run.chance)
    given = scores, problem.profits, problem.weights, problem.capacities, colony.new_seed()

    scratch = colony._run.scratch
    if len(scratch) == 1 or items.size < _CELLS_WORTH_THREADS:
        build_tours(*given, 0, items, lengths, profits, scratch[0], colony.stop_flag)
    else:
        edges = pairwise(budget.ants * thread // len(scratch) for thread in range(len(scratch) + 1))
        shares: list[tuple[Any, ...]] = [
            (a, items[a:b], lengths[a:b], profits[a:b], room, colony.stop_flag)
            for (a, b), room in zip(edges, scratch, strict=True)
        ]
        # With no ants, this only compiles, and on the thread whose clock then stands still.
        build_tours(*given, 0, items[:0], lengths[:0], profits[:0], scratch[0], colony.stop_flag)
        with ThreadPoolExecutor(len(shares) - 1) as pool:
            jobs = [pool.submit(build_tours, *given, *share) for share in shares[1:]]
            build_tours(*given, *shares[0])
            for job in jobs:
                job.result()
    return vouch_for(problem, items, lengths, profits)


def stepwise_selection(
    colony: Colony,
    rule: stepwise.SelectionRule,
    *settings: float,
    alpha: float = 1.0,
    beta: float = 1.0,
    pheromone: Floats | None = None,
    ants: int | None = None,
) -> Tours:
    """Lift a per-pick rule into the answer of `metaknap_selection`. Tours cost O(n²).

    `rule(candidates, attraction, settings)` returns the item to pack next. `candidates` are the
    unpicked items that still fit, and `attraction` their τ^α · η^β, scaled so that the greatest
    is 1. The rule may draw from `np.random`, which is seeded for each ant. It is compiled with
    `kernels.jit` if it is not yet, and gets `settings` as a float array.

    `pheromone` and `ants` stand in for the colony's own.
    """
    problem, heuristic = colony.instance, colony._run.stepwise
    trail = colony.pheromone if pheromone is None else np.ascontiguousarray(pheromone, float)
    if trail.shape != (problem.n_items,):
        raise Unsound(f"pheromone of shape {trail.shape} instead of ({problem.n_items},)")
    items, lengths, profits = _empty_tours(ants or colony.budget.ants, problem.n_items)
    in_heuristic, author = np.zeros(1, bool), heuristic.author if heuristic else ""
    of_heuristic, of_selection = stepwise.signatures()
    try:
        is_sound = stepwise.stepwise_builder()(
            compiled(heuristic.rule if heuristic else stepwise.fixed_desirability, of_heuristic),
            heuristic.settings if heuristic else colony.heuristic,
            compiled(rule, of_selection),
            as_array(settings),
            trail,
            float(alpha),
            float(beta),
            problem.profits,
            problem.weights,
            problem.capacities,
            colony.new_seed(),
            items,
            lengths,
            profits,
            colony.stop_flag,
            in_heuristic,
        )
    except Exception as error:
        if in_heuristic[0]:
            raise PluginError(f"{author} gave a rule that raised {describe(error)}") from error
        raise
    if in_heuristic[0]:
        raise PluginError(
            f"{author} gave a rule that does not return one finite, non-negative number "
            "for each candidate"
        )
    if not is_sound:
        raise Unsound("a rule that picked an item that is not among the candidates")
    if problem.extras:
        return settle(problem, items, lengths, colony._run.chance)
    return vouch_for(problem, items, lengths, profits)


def _empty_tours(ants: int, n: int) -> tuple[Items, Ints, Ints]:
    if ants * n > _MOST_CELLS:
        raise InputError(f"{ants:,} ants on {n:,} items would take over 4 GB; use fewer ants")
    return np.empty((ants, n), np.int32), np.zeros(ants, np.int64), np.zeros(ants, np.int64)
