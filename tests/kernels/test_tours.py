"""The O(n) builders against the distribution that Equation 2 defines."""

from collections import Counter

import numpy as np
import pytest
from probes import plugin, trace
from roulette import roulette_tours
from scipy import stats
from truth import random_problem

import metaknap
from metaknap import kernels
from metaknap.kernels.numeric.sorting import new_counts, sort_keys
from metaknap.kernels.sampling.tours import build_short_tours, build_tours

PROFITS, PHEROMONE = np.array([9, 5, 8, 3, 7]), np.array([0.3, 1.0, 0.6, 2.0, 0.5])
ONE, TWO = ([[4, 3, 5, 1, 6]], [10]), ([[4, 3, 5, 1, 6], [2, 0, 3, 5, 1]], [10, 7])
ANTS = 40_000


def exact_distribution(weights, capacities, chances):
    """Each ordered tour's probability, by walking the whole tree of picks."""
    weights, found = np.array(weights), {}

    def walk(tour, room, probability):
        free = [i for i in range(5) if i not in tour and (weights[:, i] <= room).all()]
        if not free:
            found[tour] = probability
        for item, chance in zip(free, chances(free, room) if free else [], strict=True):
            walk((*tour, item), room - weights[:, item], probability * chance)

    walk((), np.array(capacities), 1.0)
    return found


def wheel(weights, capacities, alpha=1, beta=1, dynamic=False, q0=0):
    def chances(free, room):
        shares = (
            np.array(weights)[:, free] / np.maximum(room if dynamic else capacities, 1)[:, None]
        )
        attraction = PHEROMONE[free] ** alpha * (PROFITS[free] / shares.sum(axis=0)) ** beta
        return (1 - q0) * attraction / attraction.sum() + q0 * (attraction == attraction.max())

    return exact_distribution(weights, capacities, chances)


def p_value(tours, distribution):
    counts = Counter(tours)
    assert set(counts) <= set(distribution)
    observed = [counts[tour] for tour in distribution]
    return stats.chisquare(observed, np.array([*distribution.values()]) * len(tours)).pvalue


def sampled(recipe, problem, ants=ANTS):
    start = plugin("Start", initial_pheromone=lambda colony: PHEROMONE)
    return trace(metaknap.Instance(PROFITS, *problem), recipe, start, ants=ants, cycles=1)[1][
        0
    ].tours


@pytest.mark.parametrize(
    ("recipe", "problem", "rule"),
    [
        ("acs", ONE, {}),
        ("acs:alpha=2,beta=0.5", ONE, {"alpha": 2, "beta": 0.5}),
        ("acs-dynamic", ONE, {"dynamic": True}),
        ("acs", TWO, {}),
        ("acs-dynamic", TWO, {"dynamic": True}),
        ("acs-dynamic:alpha=2,beta=2.5", TWO, {"dynamic": True, "alpha": 2, "beta": 2.5}),
        ("acs-classic:xi=0,q0=0.4,beta=1", ONE, {"q0": 0.4}),
        ("acs-classic:xi=0,q0=0.4,beta=1", TWO, {"q0": 0.4}),
    ],
)
def test_tours_follow_the_exact_distribution_order_included(recipe, problem, rule):
    assert p_value(sampled(recipe, problem), wheel(*problem, **rule)) > 1e-3


def test_the_q0_rule_follows_a_stepwise_heuristic():
    tours = sampled("acs-classic:xi=0,q0=0.4,beta=1+dynamic", TWO, ants=3000)
    assert p_value(tours, wheel(*TWO, dynamic=True, q0=0.4)) > 1e-3


def test_the_test_notices_a_slightly_wrong_rule():
    assert p_value(sampled("acs:alpha=1.05", ONE), wheel(*ONE)) < 1e-3
    assert p_value(sampled("acs", TWO), wheel(*TWO, dynamic=True)) < 1e-3


def test_the_roulette_loop_follows_it_too():
    weights = np.array(ONE[0][0])
    rows = roulette_tours(PHEROMONE * PROFITS / weights, weights, 10, ANTS, 1).tolist()
    assert p_value([tuple(i for i in row if i >= 0) for row in rows], wheel(*ONE)) > 1e-3


def test_larger_tours_match_the_roulette_loop():
    profits, weights, capacities = random_problem(1, 120)
    flat = plugin(initial_pheromone=lambda colony: np.ones(120))
    ours = trace(metaknap.Instance(profits, weights, capacities), flat, ants=3000, cycles=1)[1][
        0
    ].tours
    theirs = roulette_tours(profits / weights[0], weights[0], capacities[0], 3000, 1)
    theirs = [row[row >= 0] for row in theirs]
    for measure in (lambda t: profits[list(t)].sum(), lambda t: t[20], lambda t: t[-1]):
        assert stats.ks_2samp([*map(measure, ours)], [*map(measure, theirs)]).pvalue > 1e-3


@pytest.mark.parametrize("alpha", [1, 100])
def test_larger_dynamic_tours_match_the_rule_worked_out_at_every_pick(alpha):
    """At α = 100 most widths underflow, and the wheel must be made again from the logarithms."""
    instance = metaknap.Instance(*random_problem(1, 60, 4))
    start = plugin("Start", initial_pheromone=lambda c: 1e-5 ** (np.arange(60) % 5 * (alpha > 1)))
    slow = plugin(selection=lambda c: metaknap.stepwise_selection(c, kernels.roulette, alpha=alpha))
    ours, theirs = (
        trace(instance, f"acs-dynamic{extra}", start, *more, ants=4000, cycles=1)[1][0].tours
        for extra, more in ((f":alpha={alpha}", []), ("", [slow]))
    )
    for step in (0, 14, 20, -1):
        counts = np.array(
            [np.bincount([t[step] for t in each], minlength=60) for each in (ours, theirs)]
        )
        assert stats.chi2_contingency(counts[:, counts.sum(axis=0) > 10]).pvalue > 1e-3


def test_a_candidates_trail_on_pairs_is_its_sum_over_the_packed_items():
    pairs, weights = np.random.default_rng(1).random((5, 5)) + 0.2, np.array(ONE[0][0])
    start = plugin(initial_pheromone=lambda colony: pairs)
    tours = trace(metaknap.Instance(PROFITS, *ONE), start, ants=ANTS, cycles=1)[1][0].tours
    expected = {}
    for tour in wheel(*ONE):
        expected[tour] = 1.0
        for step, item in enumerate(tour):
            held = list(tour[:step])
            is_free = ~np.isin(range(5), held) & (weights <= 10 - weights[held].sum())
            attraction = (pairs[held].sum(axis=0) if held else 1) * PROFITS / weights * is_free
            expected[tour] *= attraction[item] / attraction.sum()
    assert p_value(tours, expected) > 1e-3


def test_sample_tours_takes_a_pheromone_ants_and_q0():
    own = plugin(
        selection=lambda c: metaknap.sample_tours(c, pheromone=PHEROMONE, ants=ANTS, q0=0.4)
    )
    tours = trace(metaknap.Instance(PROFITS, *TWO), own, cycles=1)[1][0].tours
    assert (len(tours), p_value(tours, wheel(*TWO, q0=0.4)) > 1e-3) == (ANTS, True)


def test_tours_may_be_masks():
    masks = plugin(selection=lambda c: np.array([[1, 1, 0, 1, 0], [0, 0, 0, 0, 1]], bool))
    assert trace(metaknap.Instance(PROFITS, *ONE), masks, cycles=1)[1][0].tours == [(0, 1, 3), (4,)]


@pytest.mark.parametrize("spread", [0, 3, 1e5])
@pytest.mark.parametrize(("items", "constraints"), [(30, 1), (3000, 1), (70_000, 1), (500, 3)])
def test_sorting_in_two_batches_changes_no_tour(items, constraints, spread):
    problem = random_problem(2, items, constraints)
    attraction = np.exp(np.random.default_rng(3).random(items)), np.ones(items), float(spread), 1.0
    scores = kernels.log_attraction(*attraction)
    out = np.empty((6, items), np.int32), np.zeros(6, int), np.zeros(6, int)
    frozen = [
        np.frombuffer(a.tobytes(), a.dtype).reshape(a.shape) for a in (*problem, np.zeros(1, bool))
    ]
    build_tours(scores, *frozen[:3], 7, 0, *out, np.empty((3, items), int), frozen[3])
    for ant, (row, length, profit) in enumerate(zip(*out, strict=True)):
        expected = kernels.pack(
            kernels.random_order(scores, kernels.substream(7, ant)), *frozen[1:3]
        )
        assert row[:length].tolist() == expected.tolist()
        assert profit == problem[0][expected].sum()
    short = tuple(map(np.zeros_like, out))
    build_short_tours(attraction, 7, frozen[:3], short)
    for ant, length in enumerate(out[1]):
        assert (short[0][ant, :length] == out[0][ant, :length]).all()
    assert (short[1].tolist(), short[2].tolist()) == (out[1].tolist(), out[2].tolist())


@pytest.mark.parametrize("size", [0, 1, 25, 1000, 200_000])
def test_the_sort_survives_crowded_buckets(size):
    rng = np.random.default_rng(size)
    crowded = np.append(rng.integers(0, 10**6, size), 2**63 - 1)
    for keys in (rng.integers(0, 2**63, size), crowded, np.full(size, 5)):
        expected = np.sort(keys)
        sort_keys(keys, np.empty_like(keys), new_counts())
        assert (keys == expected).all()


def test_scores_are_accurate_and_finite():
    values = np.append(10.0 ** np.random.default_rng(1).uniform(-299, 300, 1000), 1)
    scores = kernels.log_attraction(values, values[::-1].copy(), 2.0, 0.5)
    assert scores == pytest.approx(2 * np.log(values) + np.log(values[::-1]) / 2, abs=1e-6)
    assert np.isfinite(kernels.log_attraction(np.zeros(1), np.zeros(1), 100.0, 0.0)).all()
