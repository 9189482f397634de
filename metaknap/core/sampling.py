"""The two ways to send the ants out, for any `metaknap_selection` to call."""

import numbers

import numpy as np
from numpy.typing import ArrayLike

from metaknap.core.colony import Colony
from metaknap.core.early_stops import stop_early
from metaknap.core.rules import as_array, compiled
from metaknap.core.run import Run
from metaknap.errors import InputError, PluginError, describe, quoted
from metaknap.instance.amounts import read_only
from metaknap.kernels.numeric.arrays import Floats
from metaknap.kernels.sampling import stepwise
from metaknap.kernels.sampling.dynamic import profit_per_share_of_remaining
from metaknap.kernels.sampling.keys import log_attraction, random_orders
from metaknap.kernels.sampling.pheromone import wear_down
from metaknap.problem.problem import decode, score
from metaknap.problem.samplers import PickRule, TourArrays
from metaknap.problem.tours import InvalidOutput, Tours, concatenated
from metaknap.problem.validation import validate_values

_MOST_CELLS = 10**9  # ants × items, at 4 bytes each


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
    trail = _trail(run, pheromone)
    heuristic_rule = run.stepwise.rule if run.stepwise else None
    rule = PickRule(
        trail, run.heuristic, float(alpha), float(beta), float(q0), wear, heuristic_rule
    )
    if _is_on_bins(trail):
        return _sample_with_bins(run, rule, ants)
    if not 0 <= q0 <= 1:
        raise InvalidOutput(f"a q0 of {q0}, which is no probability")
    if ants == 0:
        raise InvalidOutput("0 as the number of ants")

    if run.sampler.can_follow(rule):
        tours = _empty_tours(run, ants)
        run.sampler.fill(rule, tours)
        return _decoded(run, tours, trail)
    if wear:
        return _sample_one_by_one(colony, rule, ants, wear)
    return stepwise_selection(
        colony, stepwise.greedy_or_roulette, q0, alpha=alpha, beta=beta, pheromone=trail, ants=ants
    )


def _sample_with_bins(run: Run, rule: PickRule, ants: int | None) -> Tours:
    """An item attracts as its best bin does. It then draws a bin from those that have room."""
    if rule.q0 or rule.wear:
        raise InputError("q0 and wear are for pheromone on items, and this pheromone is on bins")

    flag = run.stop_signal.flag
    of_best_bins = read_only(rule.pheromone.max(axis=1))
    of_items = log_attraction(of_best_bins, rule.heuristic, rule.alpha, rule.beta)
    orders, lengths, _ = _empty_tours(run, ants)
    n_ants = random_orders(of_items, run.new_seed(), orders, flag)
    lengths[:n_ants] = len(of_items)

    of_bins = rule.alpha * np.log(np.maximum(rule.pheromone, 1e-300))
    tours = run.incumbent.model.decode_into_bins(orders, lengths, of_bins, rule.beta, run.repair)
    return run.counted(score(run.incumbent.problem, tours, flag))


def _sample_one_by_one(
    colony: Colony, rule: PickRule, ants: int | None, wear: tuple[float, float]
) -> Tours:
    """Each ant's tour must be known before the next sets out."""
    trail = rule.pheromone.copy()
    xi, tau0 = wear
    tours = []
    for _ in range(ants or colony.budget.ants):
        tour = sample_tours(colony, rule.alpha, rule.beta, pheromone=trail, ants=1, q0=rule.q0)
        tours.append(tour)
        wear_down(trail, tour[0], float(xi), float(tau0))
        if colony.stop_flag[0]:
            break
    return concatenated(colony._run.incumbent.model, tours)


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
    run = colony._run
    trail = _trail(run, pheromone)
    if _is_on_bins(trail):
        raise InputError("a stepwise selection picks items, and this pheromone is on bins")

    heuristic_rule: stepwise.HeuristicRule = stepwise.fixed_desirability
    heuristic_settings = run.heuristic
    author = ""
    if run.stepwise:
        heuristic_rule = run.stepwise.rule
        heuristic_settings = run.stepwise.settings
        author = run.stepwise.author

    # A rule of anyone else's is asked at every pick, as it was promised.
    is_our_heuristic = not run.stepwise or heuristic_rule is profit_per_share_of_remaining
    is_plain_roulette = rule is stepwise.greedy_or_roulette and not settings[0]
    may_batch = run.sampler.may_batch_picks and is_our_heuristic and is_plain_roulette

    model = run.incumbent.model
    tours = _empty_tours(run, ants)
    in_heuristic = np.zeros(1, bool)
    heuristic_signature, selection_signature = stepwise.signatures()
    build = run.stepwise_builder
    try:
        is_valid = build(
            compiled(heuristic_rule, heuristic_signature),
            heuristic_settings,
            compiled(rule, selection_signature),
            as_array(settings),
            np.atleast_2d(trail),
            trail.ndim > 1,
            float(alpha),
            float(beta),
            *model.knapsack,
            model.shared_state,
            may_batch,
            run.new_seed(),
            *tours,
            run.stop_signal.flag,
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
    if not is_valid:
        raise InvalidOutput("a rule that picked an item that is not among the candidates")
    return _decoded(run, tours, trail)


def _trail(run: Run, given: ArrayLike | None) -> Floats:
    if given is None:
        return run.pheromone
    return validate_values(given, run.incumbent.model.pheromone_shapes)


def _is_on_bins(trail: Floats) -> bool:
    return trail.ndim > 1 and len(trail) != trail.shape[1]


def _empty_tours(run: Run, ants: int | None) -> TourArrays:
    if ants is not None and not (isinstance(ants, numbers.Integral) and ants >= 0):
        raise InvalidOutput(f"{quoted(ants)} as the number of ants")
    ants = ants or run.budget.ants
    n = len(run.heuristic)
    if ants * n > _MOST_CELLS:
        raise InputError(f"{ants:,} ants on {n:,} items would take over 4 GB; use fewer ants")
    return np.empty((ants, n), np.int32), np.zeros(ants, np.int64), np.zeros(ants, np.int64)


def _decoded(run: Run, tours: TourArrays, trail: Floats) -> Tours:
    incumbent = run.incumbent
    if run.data.function is None:
        return run.counted(decode(incumbent.problem, *tours, run.repair))
    full = incumbent.model.decode(*tours, run.repair)
    if incumbent.is_best_valid:
        full = stop_early(full, trail, run)
    return run.counted(score(incumbent.problem, full, run.stop_signal.flag))
