"""The two ways to send the ants out, for any `metaknap_selection` to call."""

import functools
import numbers
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from metaknap.core.colony import Colony
from metaknap.core.rules import as_array, compiled
from metaknap.core.run import Run
from metaknap.errors import InputError, PluginError, describe, quoted
from metaknap.instance.amounts import read_only
from metaknap.kernels.numeric.arrays import Floats, Ints, Items
from metaknap.kernels.sampling import stepwise
from metaknap.kernels.sampling.basket_tours import state_builder
from metaknap.kernels.sampling.dynamic import build_dynamic_tours, profit_per_share_of_remaining
from metaknap.kernels.sampling.greedy_tours import build_greedy_tours
from metaknap.kernels.sampling.keys import log_attraction, random_orders
from metaknap.kernels.sampling.pheromone import wear_down
from metaknap.kernels.sampling.tours import build_short_tours, build_tours
from metaknap.problem.problem import engines_state
from metaknap.problem.solution import (
    InvalidOutput,
    Tours,
    in_one,
    mark_validated,
    settle,
    validate_pheromone,
)

_MOST_CELLS = 10**9  # ants × items, at 4 bytes each
_FEW_ITEMS = 128
_CELLS_WORTH_THREADS = 200_000


def sample_tours(
    colony: Colony,
    alpha: float = 1.0,
    beta: float = 1.0,
    *,
    pheromone: ArrayLike | None = None,
    ants: int | None = None,
    q0: float = 0,
    wear: tuple[float, float] | None = None,
) -> Tours:
    """Each ant picks among the items that still fit, with probability ∝ τ^α · η^β.

    With probability `q0` a pick takes the most attractive instead. With `wear=(ξ, τ₀)`, the later
    ants of this call see each tour's trail moved towards τ₀ by the share ξ. `pheromone` and `ants`
    stand in for the colony's own.

    With pheromone on items in bins, `(n, bins)`, each item then draws one of the bins that have
    room, with η = exp(−its loss there / the mean loss).

    This costs O(n) an ant, or O(n²) under a stepwise heuristic of your own or on pairs.
    """
    run = colony._run
    problem, trail = run.ledger.problem, _trail(run, pheromone)
    if trail.ndim > 1 and len(trail) != trail.shape[1]:
        return _with_bins(colony, trail, alpha, beta, ants, q0, wear)
    if not 0 <= q0 <= 1:
        raise InvalidOutput(f"a q0 of {q0}, which is no probability")
    if ants == 0:
        raise InvalidOutput("0 as the number of ants")
    is_dynamic = run.stepwise and run.stepwise.rule is profit_per_share_of_remaining
    is_slow = trail.ndim > 1 or (run.stepwise and not (is_dynamic and beta >= 0 and not q0))
    if wear and (run.stepwise or is_slow or problem.extras):
        return _one_by_one(colony, alpha, beta, trail.copy(), ants, q0, wear)
    if is_slow or (run.stepwise and "overlaps" in problem.extras):
        rule = stepwise.greedy_or_roulette
        return stepwise_selection(
            colony, rule, q0, alpha=alpha, beta=beta, pheromone=trail, ants=ants
        )
    tours = _empty_tours(run, ants)
    if q0 or wear:
        # Beyond capacities, what fits is for the engine's walk to say, so each ant ranks all items.
        d = 0 if problem.extras else problem.n_constraints
        xi, tau0 = wear or (0, 0)
        build_greedy_tours(
            trail.copy(),
            run.heuristic,
            float(alpha),
            float(beta),
            float(q0),
            float(xi),
            float(tau0),
            problem.profits,
            problem.weights[:d],
            problem.capacities[:d],
            run.new_seed(),
            *tours,
            run.watch.flag,
        )
    else:
        _spin(run, trail, float(alpha), float(beta), tours)
    return _as_tours(run, *tours)


def _spin(
    run: Run, trail: Floats, alpha: float, beta: float, tours: tuple[Items, Ints, Ints]
) -> None:
    """Fill `tours` by the roulette wheel alone, in the quickest way that suits the problem."""
    problem, seed, attraction = (
        run.ledger.problem,
        run.new_seed(),
        (trail, run.heuristic, alpha, beta),
    )
    items, lengths, _ = tours
    amounts = profits, weights, capacities = problem.profits, problem.weights, problem.capacities
    is_small = len(profits) <= _FEW_ITEMS and items.size < _CELLS_WORTH_THREADS
    if is_small and not (run.stepwise or problem.extras):
        build_short_tours(attraction, seed, amounts, tours)
        return
    scores, flag = log_attraction(*attraction), run.watch.flag
    if run.stepwise:
        build_dynamic_tours(scores, beta, run.sizes, capacities, seed, profits, *tours, flag)
    elif problem.extras:
        lengths[: random_orders(scores, seed, items, flag)] = len(profits)
    elif items.size < _CELLS_WORTH_THREADS or len(run.scratch) == 1:
        build_tours(scores, profits, weights, capacities, seed, 0, *tours, run.scratch[0], flag)
    else:
        build = functools.partial(build_tours, scores, profits, weights, capacities, seed)
        _in_threads(run, build, tours)


def _with_bins(
    colony: Colony,
    trail: Floats,
    alpha: float,
    beta: float,
    ants: int | None,
    q0: float = 0,
    wear: tuple[float, float] | None = None,
) -> Tours:
    """An item attracts as its best bin does. It then draws a bin from those that have room."""
    if q0 or wear:
        raise InputError("q0 and wear are for pheromone on items, and this pheromone is on bins")
    run, problem = colony._run, colony.instance
    placing, n = problem.placing, problem.n_items
    tables = np.minimum(placing.kind_of, len(placing.losses) - 1)
    losses = placing.losses[:, placing.owners[:n]].clip(0)
    typical = losses[losses > 0].mean() if losses.any() else 1.0
    scores = alpha * np.log(np.maximum(trail, 1e-300)) - beta * losses[tables].T / typical
    items, lengths, _ = _empty_tours(run, ants)
    of_items = log_attraction(
        read_only(trail.max(axis=1)), run.heuristic, float(alpha), float(beta)
    )
    lengths[: random_orders(of_items, run.new_seed(), items, run.watch.flag)] = n
    return run.counted(settle(problem, items, lengths, run.mending, np.ascontiguousarray(scores)))


def _one_by_one(
    colony: Colony,
    alpha: float,
    beta: float,
    trail: Floats,
    ants: int | None,
    q0: float,
    wear: tuple[float, float],
) -> Tours:
    """Each ant's tour must be known before the next sets out."""
    tours: list[Tours] = []
    while len(tours) < (ants or colony.budget.ants) and not (tours and colony.stop_flag[0]):
        tours.append(sample_tours(colony, alpha, beta, pheromone=trail, ants=1, q0=q0))
        wear_down(trail, tours[-1][0], float(wear[0]), float(wear[1]))
    return in_one(colony.instance, tours)


def _in_threads(run: Run, build: Any, tours: tuple[Any, ...]) -> None:
    scratch, flag = run.scratch, run.watch.flag
    edges = pairwise(len(tours[0]) * thread // len(scratch) for thread in range(len(scratch) + 1))
    first, *others = (
        (a, *(part[a:b] for part in tours), room, flag)
        for (a, b), room in zip(edges, scratch, strict=True)
    )
    if run.pool is None:
        run.pool = run.watch.until_done(ThreadPoolExecutor(len(others)))
        # With no ants, this only compiles, and on the thread whose clock then stands still.
        build(0, *(part[:0] for part in tours), scratch[0], flag)
    jobs = [run.pool.submit(build, *share) for share in others]
    build(*first)
    for job in jobs:
        job.result()


def stepwise_selection(
    colony: Colony,
    rule: stepwise.SelectionRule,
    *settings: float,
    alpha: float = 1.0,
    beta: float = 1.0,
    pheromone: ArrayLike | None = None,
    ants: int | None = None,
) -> Tours:
    """Lift a per-pick rule into the answer of `metaknap_selection`. Tours cost O(n²).

    `rule(candidates, attraction, settings)` returns the item to pack next. `candidates` are the
    unpicked items that still fit, and `attraction` their τ^α · η^β, scaled so that the greatest
    is 1. The rule may draw from `np.random`, which is seeded for each ant. It is compiled with
    `kernels.jit` if it is not yet, and gets `settings` as a float array.

    `pheromone` and `ants` stand in for the colony's own.
    """
    run, problem = colony._run, colony.instance
    heuristic, trail = run.stepwise, _trail(run, pheromone)
    if trail.ndim > 1 and len(trail) != trail.shape[1]:
        raise InputError("a stepwise selection picks items, and this pheromone is on bins")
    items, lengths, profits = _empty_tours(run, ants)
    in_heuristic, author = np.zeros(1, bool), heuristic.author if heuristic else ""
    of_heuristic, of_selection = stepwise.signatures()
    if "overlaps" in problem.extras:
        state = engines_state(problem)
        is_ours = not heuristic or heuristic.rule is profit_per_share_of_remaining
        is_plain_wheel = is_ours and rule is stepwise.greedy_or_roulette and not settings[0]
        build = state_builder(state)
        given: tuple[Any, ...] = state, is_plain_wheel, colony.new_seed(), items, lengths
    else:
        build, amounts = (
            stepwise.stepwise_builder(),
            (problem.profits, problem.weights, problem.capacities),
        )
        given = *amounts, colony.new_seed(), items, lengths, profits
    try:
        is_sound = build(
            compiled(heuristic.rule if heuristic else stepwise.fixed_desirability, of_heuristic),
            heuristic.settings if heuristic else colony.heuristic,
            compiled(rule, of_selection),
            as_array(settings),
            np.atleast_2d(trail),
            trail.ndim > 1,
            float(alpha),
            float(beta),
            *given,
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
        raise InvalidOutput("a rule that picked an item that is not among the candidates")
    return _as_tours(run, items, lengths, profits)


def _trail(run: Run, given: ArrayLike | None) -> Floats:
    if given is None:
        return run.pheromone
    return validate_pheromone(given, run.ledger.problem)


def _empty_tours(run: Run, ants: int | None) -> tuple[Items, Ints, Ints]:
    if ants is not None and not (isinstance(ants, numbers.Integral) and ants >= 0):
        raise InvalidOutput(f"{quoted(ants)} as the number of ants")
    ants, n = ants or run.budget.ants, len(run.heuristic)
    if ants * n > _MOST_CELLS:
        raise InputError(f"{ants:,} ants on {n:,} items would take over 4 GB; use fewer ants")
    return np.empty((ants, n), np.int32), np.zeros(ants, np.int64), np.zeros(ants, np.int64)


def _as_tours(run: Run, items: Items, lengths: Ints, profits: Ints) -> Tours:
    if run.ledger.problem.extras:
        return run.counted(settle(run.ledger.problem, items, lengths, run.mending))
    return run.counted(mark_validated(run.ledger.problem, items, lengths, profits))
