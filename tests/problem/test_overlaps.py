"""Pairs and shared things, against brute force."""

import functools
import itertools
import pickle
import random

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from probes import plugin
from truth import counts_of, is_proven, overlap_problem

import metaknap
from metaknap import InputError, Instance, Shared, kernels, solve
from metaknap.instance import size_limits
from metaknap.instance.instance import data_of
from metaknap.problem import linear_model
from metaknap.recipes.registry import installed

pytestmark = pytest.mark.filterwarnings(
    "ignore::metaknap.RoundingWarning", "ignore:.* has no effect"
)

problem = functools.cache(overlap_problem)
check = functools.partial(is_proven, problem)


def is_short(seed):
    """Whether no amount has so many digits that it might be rounded."""
    data = data_of(Instance(**problem(seed)[0]))
    totals = data.profit_terms + data.weight_terms
    return all(np.abs(each.units).max(initial=0) < 2**45 for each in totals)


def test_auto_proves_every_small_problem():
    unproven = [seed for seed in range(400) if not check("auto", seed, cycles=10)]
    assert list(filter(is_short, unproven)) == []


@pytest.mark.parametrize(
    "recipe", [*sorted(set(installed()) - {"auto"}), "acs+swap", "mmas+dynamic+tabu"]
)
def test_no_plugin_gives_an_invalid_answer_or_says_anything_false(recipe):
    assert sum(check(recipe, seed, cycles=3) for seed in range(70)) > 15


def test_planes_alone_bound_and_prove_truly(monkeypatch):
    monkeypatch.setattr(linear_model, "_LARGEST_LINEAR", -1)
    bounded = sum(check("greedy", seed) for seed in range(400))
    assert sum(check("planes", seed, cycles=2, ants=1) for seed in range(400)) > bounded + 40


def test_fixing_items_keeps_every_total():
    def start(colony):
        items = colony.rng.permutation(colony.instance.n_items)
        if "overlaps" in colony.instance.extras:
            colony.fix(packed=items[:1], dropped=items[1:2])

    assert sum(check(["acs", plugin(start=start)], seed, cycles=3) for seed in range(150)) > 20


def test_the_best_few():
    for seed in filter(is_short, range(60)):
        arguments, valid = problem(seed)
        if valid:
            result = solve(Instance(**arguments), top=4, cycles=10, seed=1)
            best = sorted((profit for profit, _ in valid), reverse=not arguments["minimize"])
            assert [each.profit for each in result.alternatives] == [*map(float, best[:4])], seed


def _with_slots(seed):
    arguments, valid = problem(seed)
    rng, n = random.Random(seed), len(arguments["profits"])
    slots = [[rng.random() < 0.7 for _ in range(n)] for _ in range(rng.randint(1, 3))]

    def fills_them(counts):
        items = [item for item, count in enumerate(counts) for _ in range(count)]
        orders = itertools.permutations(items) if len(items) == len(slots) else ()
        return any(all(map(list.__getitem__, slots, order)) for order in orders)

    bins = [metaknap.Bin(exactly=1, takes=takes) for takes in slots]
    return arguments | {"bins": bins}, [each for each in valid if fills_them(each[1])]


def test_slots_combine_with_overlaps():
    answered = 0
    for seed in filter(is_short, range(300)):
        arguments, valid = _with_slots(seed)
        if not valid:
            with pytest.raises(metaknap.NoAnswer, match="no choice meets"):
                solve(Instance(**arguments), seed=1)
            continue
        result = solve(Instance(**arguments), top=2, seed=1)
        best = sorted((profit for profit, _ in valid), reverse=not arguments["minimize"])
        assert [each.profit for each in result.alternatives] == [*map(float, best[:2])], seed
        seated = zip(arguments["bins"], result.bins, strict=True)
        assert result.optimal
        assert all(slot.takes[item] for slot, (item,) in seated)
        answered += 1
    assert answered > 40


def test_a_front_is_that_of_brute_force():
    for seed in filter(is_short, range(40)):
        arguments, valid = problem(seed)
        if not valid:
            continue
        n, sign = len(arguments["profits"]), -1 if arguments["minimize"] else 1
        costs = np.random.default_rng(seed).integers(0, 9, n)
        both = {"profits": [arguments["profits"], costs], "minimize": [sign < 0, True]}
        found = metaknap.front(Instance(**arguments | both), seed=1)
        points = {(sign * profit, -int(costs @ counts)) for profit, counts in valid}
        front = {
            p for p in points if not any(q != p and q[0] >= p[0] and q[1] >= p[1] for q in points)
        }
        totals = sorted((sign * point.profits[0], -point.profits[1]) for point in found.points)
        assert (totals, found.complete) == (sorted((float(a), b) for a, b in front), True), seed


def _generated(seed, n=30, things=25):
    rng = np.random.default_rng(seed)
    pairs = np.triu(rng.integers(1, 9, (n, n)) * (rng.random((n, n)) < 0.2), 1)
    has = (rng.random((n, things)) < 0.15).astype(int)
    own, shared = rng.integers(1, 30, (2, n)), rng.integers(1, 30, (2, things))
    own[:, 0] = shared[:, 0] = 1  # So that no common factor is divided out.

    def totals(items):
        items = list(items)
        profit, weight = own[:, items].sum(axis=1) + shared @ has[items].any(axis=0)
        return np.array([profit + pairs[items][:, items].sum(), weight])

    shared_things = Shared(has, *shared)
    return Instance(*own, 301, pairs=pairs, shared=shared_things), totals


def test_a_basket_always_knows_each_gain_and_extra_weight():
    instance, totals = _generated(1)
    rng, flips = random.Random(1), []

    def start(colony):
        basket, taken = colony.instance.basket(), set()
        for _ in range(200):
            kernels.flip(basket, item := rng.randrange(30))
            taken ^= {item}
            for other in range(30):
                added = totals(taken | {other}) - totals(taken - {other})
                assert [basket.gains[other], kernels.extra_weight(basket, 0, other)] == [*added]
            assert [kernels.profit_of(basket), 301 - kernels.room_left(basket, 0)] == [
                *totals(taken)
            ]
            assert set(kernels.taken_items(basket)) == taken
            flips.append(item)
        kernels.empty_out(basket)
        assert (kernels.profit_of(basket), kernels.room_left(basket, 0)) == (0, 301)

    solve(instance, ["greedy", plugin(start=start)])
    assert len(flips) == 200


@pytest.mark.parametrize("require", [(), metaknap.Requirement([1, 1, 1, 1], at_least=1)])
def test_a_basket_serves_problems_without_overlaps_too(require):
    seen = []

    def start(colony):
        kernels.flip(basket := colony.instance.basket(), 1)
        weight, broken = kernels.extra_weight(basket, 0, 2), kernels.rows_broken_by(basket, 2)
        seen.append((kernels.profit_of(basket), kernels.room_left(basket, 0), weight, broken))

    solve(Instance([5, 6, 8, 2], [3, 5, 7, 4], 10, require=require), plugin(start=start), cycles=1)
    assert seen == [(6, 5, 7, 1)]


def _gain_per_weight(candidates, profits, weights, remaining, settings):
    return profits[candidates] / weights[0, candidates]


def _most_attractive(candidates, attraction, settings):
    return candidates[attraction.argmax()]


def test_a_stepwise_rule_sees_the_gains_of_the_moment():
    instance, totals = _generated(2)
    picks, seen = [], []
    while fitting := [i for i in range(30) if i not in picks and totals([*picks, i])[1] <= 301]:
        picks.append(max(fitting, key=lambda i: np.divide(*totals([*picks, i]) - totals(picks))))
    greedy = plugin(
        heuristic=lambda colony: metaknap.stepwise_heuristic(_gain_per_weight),
        selection=lambda colony: metaknap.stepwise_selection(colony, _most_attractive, alpha=0),
        observe=lambda colony: seen.append(
            (colony.tours[0], colony.instance.gains_along(colony.tours))
        ),
    )
    solve(instance, greedy, cycles=1, ants=1)
    ((tour, gains),) = seen
    assert tour.tolist() == picks
    assert gains[0, : len(picks)].cumsum().tolist() == [
        totals(picks[: k + 1])[0] for k in range(len(picks))
    ]


def test_swap_ends_where_no_exchange_gains():
    instance, totals = _generated(3)
    items = set(solve(instance, "acs+swap", cycles=1, ants=1, seed=1).items)
    for leaving, entering in itertools.product([None, *items], range(30)):
        profit, weight = totals(items - {leaving} | {entering})
        assert weight > 301 or profit <= totals(items)[0]


def test_forty_items_are_proven_however_densely_they_overlap():
    rng = np.random.default_rng(1)
    profits, weights = rng.integers(5, 60, (2, 40))
    instance = Instance(profits, weights, 500, pairs=np.triu(rng.integers(1, 40, (40, 40)), 1))
    assert solve(instance, cycles=30, seed=1).optimal


def test_an_item_that_adds_nothing_is_not_chosen():
    covers = Shared([[1, 1], [1, 0], [0, 1]], [5, 5])
    for recipe in ("auto", "tree", "ga", "highs"):
        items = solve(Instance([0, 0, 0], [1, 1, 1], 3, shared=covers), recipe, cycles=5).items
        assert items in ([0], [1, 2])


def test_the_result_says_what_was_earned():
    has = pd.DataFrame({"saw": [1, 1, 0], "drill": [0, 0, 1]})
    pairs = scipy.sparse.coo_array(([2.5], ([0], [1])), shape=(3, 3))
    instance = Instance(
        [4, 4, 5], None, 7, names="abc", pairs=pairs, shared=Shared(has, [-1, 0], [6, 3])
    )
    result = pickle.loads(pickle.dumps(solve(instance)))
    assert (result.profit, result.used, counts_of(result, 3)) == (9.5, [6], (1, 1, 0))
    assert result.bonuses == [{"items": [0, 1], "names": ["a", "b"], "bonus": 2.5}]
    assert result.shared == [
        {"index": 0, "name": "saw", "profit": -1, "weights": [6], "items": [0, 1]}
    ]


def test_the_fingerprint_covers_the_overlaps():
    upper, other = np.array([[0, 1], [0, 0]]), np.array([[0, 2], [0, 0]])
    extras = [{}, {"pairs": upper}, {"pairs": upper + upper.T}, {"pairs": other}]
    extras += [{"shared": Shared(has, [1])} for has in ([[1], [0]], [[0], [1]])]
    prints = [Instance([1, 2], [1, 1], 1, **each).fingerprint for each in extras]
    assert (len(set(prints)), prints[1]) == (5, prints[2])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: {"pairs": [[0, 1], [2, 0]]}, "symmetric or upper triangular"),
        (lambda: {"pairs": [[1, 1], [0, 0]]}, r"pairs\[0, 0\] is not 0"),
        (lambda: {"pairs": [[0, np.nan], [0, 0]]}, r"pairs\[0, 1\] is 'nan'"),
        (lambda: {"pairs": np.zeros((3, 3))}, "must be 2 × 2"),
        (lambda: {"pairs": [1, 2]}, "must be a matrix"),
        (lambda: {"pairs": np.zeros((2, 2)), "objective": len}, "an objective of your own"),
        (lambda: {"shared": Shared([[2], [1]])}, r"has\[0, 0\] is '2'"),
        (lambda: {"shared": Shared([[1]])}, "is for 1 items"),
        (lambda: {"shared": Shared([[1], [1]], [1, 2])}, "1 elements but 2 profits"),
        (lambda: {"shared": Shared([[1], [1]], weights=[-1])}, "weight of element 0 is negative"),
        (lambda: {"shared": Shared([[1], [1]], weights=[[1], [1]])}, "2 rows of weights for 1"),
        (lambda: {"shared": [[1], [1]]}, "takes a Shared"),
        (
            lambda: {"shared": Shared(scipy.sparse.csr_array((2, size_limits.MAX_ELEMENTS + 1)))},
            "past the limit",
        ),
    ],
)
def test_what_cannot_be_meant_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        Instance(**{"profits": [1, 2], "weights": [1, 1], "capacity": 1} | make())
