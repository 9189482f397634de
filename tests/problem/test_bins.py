"""Several bins, against brute force."""

import functools

import numpy as np
import pytest
from probes import plugin
from truth import assert_packed, bins_problem, is_proven

from metaknap import InputError, Instance, PluginError, solve
from metaknap.builtin.solvers.bins.multiple_knapsack.lagrangian import bound_by_multipliers
from metaknap.recipes.registry import installed

problem = functools.cache(bins_problem)
check = functools.partial(is_proven, problem)
# Two of them fit the total of 16, or three, but no bin takes two.
AWKWARD = Instance([7, 8, 9], [5, 5, 5], bins=[8, 8])


def test_auto_proves_every_small_problem():
    assert [seed for seed in range(300) if not check("auto", seed, cycles=10)] == []


@pytest.mark.parametrize("recipe", [*sorted(set(installed()) - {"auto"}), "acs+swap"])
def test_no_plugin_overfills_a_bin_or_says_anything_false(recipe):
    assert sum(check(recipe, seed, cycles=3) for seed in range(80)) > 20


def test_multipliers_give_a_true_bound_and_often_a_lower_one():
    lowered = []

    def start(colony):
        before = colony.bound
        bound_by_multipliers(colony)
        lowered.append(colony.bound < before)

    bounder = plugin(start=start)
    type(bounder).knows = ("rows", "bins")
    for seed in range(300):
        check(bounder, seed, cycles=2)
    assert sum(lowered) > 20


def test_the_total_is_not_enough():
    result = solve(AWKWARD)
    assert (result.profit, result.optimal, sorted(result.bins)) == (17, True, [[1], [2]])
    assert solve(Instance([1], [1], 5)).bins is None


def test_a_planted_packing_is_found_and_proven():
    rng = np.random.default_rng(4)
    parts = rng.integers(20, 400, (12, 5))
    weights = [*parts.ravel().tolist(), *rng.integers(20, 400, 40).tolist()]
    arguments = {"weights": [weights], "bins": [(total,) for total in parts.sum(axis=1).tolist()]}
    result = solve(Instance(weights, **arguments), seed=1, cycles=30)
    assert (result.profit, result.optimal) == (parts.sum(), True)
    assert_packed(result, arguments)


def test_the_best_few_are_all_packed():
    for seed in range(40):
        arguments, valid = problem(seed)
        if valid:
            result = solve(Instance(**arguments), top=3, cycles=10, seed=1)
            best = sorted((profit for profit, _ in valid), reverse=not arguments["minimize"])
            assert [choice.profit for choice in result.alternatives] == best[:3], seed
            for choice in result.alternatives:
                assert_packed(choice, arguments)


def test_an_offer_of_an_overfull_bin_is_the_plugins_fault():
    instance = Instance([7, 8, 9, 4], [5, 5, 5, 3], bins=[8, 8])
    with pytest.raises(PluginError, match="Probe"):
        solve(instance, plugin(start=lambda c: c.offer([0, 1], homes=[0, 0, -1, -1])))


@pytest.mark.parametrize(
    "arguments", [{"capacity": 5, "bins": [5]}, {"bins": [-1]}, {"bins": []}, {"bins": [(1, 2)]}]
)
def test_bad_bins_are_refused(arguments):
    with pytest.raises(InputError, match="bin"):
        Instance([1, 2], [1, 2], **arguments)
