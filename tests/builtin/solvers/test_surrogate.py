import itertools
import time

import numpy as np
import pytest

import metaknap
from metaknap import Instance, Requirement, solve
from metaknap.builtin.solvers.surrogate.gaussian_process import GaussianProcess, Hyperparameters


class Recorded:
    def __init__(self, function):
        self.function, self.calls = function, []

    def __call__(self, items):
        self.calls.append(tuple(items.tolist()))
        return self.function(items)


def hidden_knapsack(seed, n=60):
    """Its profits add up, so the exact solver knows the optimum."""
    rng = np.random.default_rng(seed)
    profits, costs = rng.integers(1, 100, n), rng.integers(10, 60, n)
    budget = int(costs.sum() / 5)
    return profits, costs, budget, solve(Instance(profits, costs, budget)).profit


@metaknap.hookimpl
def metaknap_selection(colony):
    return [colony.rng.permutation(colony.instance.n_items) for _ in range(3)]


@pytest.mark.parametrize(
    "plugin",
    ["auto", "auto+surrogate", "mmas+surrogate", "ga+surrogate", [metaknap_selection, "surrogate"]],
)
def test_it_stacks_on_any_colony_and_pays_for_no_choice_twice(plugin):
    profits, costs, budget, optimum = hidden_knapsack(1)
    objective = Recorded(lambda items: profits[items].sum())
    instance = Instance(None, costs, budget, objective=objective)
    result = solve(instance, plugin, evaluations=150, seed=1, start=[0, 1])
    assert len(set(objective.calls)) == len(objective.calls) == result.evaluations == 150
    assert result.profit == profits[result.items].sum() >= 0.98 * optimum


def test_hints_help():
    reached = {False: 0, True: 0}
    for seed, is_hinted in itertools.product(range(3), reached):
        profits, costs, budget, optimum = hidden_knapsack(seed, 150)
        hints = profits + np.random.default_rng(9).normal(0, 20, 150).round() if is_hinted else None
        instance = Instance(hints, costs, budget, objective=lambda k, p=profits: p[k].sum())
        reached[is_hinted] += solve(instance, evaluations=40, seed=seed).profit / optimum / 3
    assert reached[True] > reached[False] + 0.03


@pytest.mark.parametrize(
    "structure",
    [
        {"capacity": 20},
        {"capacity": 1000},
        {"capacity": 20, "minimize": True, "require": Requirement([1] * 7, at_least=3)},
        {"capacity": 20, "quantities": 3},
        {"capacity": 25, "require": Requirement([1] * 7, at_least=3, at_most=3)},
        {"bins": [9, 11]},
    ],
)
def test_it_reaches_the_optimum_of_the_same_profits_stated_outright(structure):
    profits, costs = np.array([9, -4, 7, 3, 8, -2, 6]), [5, 3, 6, 2, 7, 4, 8]
    objective = Recorded(lambda items: profits[items].sum())
    result = solve(Instance(None, costs, objective=objective, **structure), evaluations=140, seed=1)
    assert result.profit == solve(Instance(profits, costs, **structure)).profit
    assert len(set(objective.calls)) == len(objective.calls)
    if "quantities" not in structure:  # There are at most 128 choices.
        assert result.stop == "repetition"


@pytest.mark.parametrize("value", [0, 1e300, -1e-300])
def test_an_objective_that_is_flat_or_extreme_is_no_fault(value):
    instance = Instance(None, [2] * 20, 9, objective=lambda items: value * (1 + len(items)))
    result = solve(instance, evaluations=60, seed=1)
    assert float(result.profit) == max(value, 5 * value)


@pytest.mark.parametrize(
    ("limits", "pause", "is_chosen"),
    [
        ({"evaluations": 100}, 0, True),
        ({"evaluations": 4000}, 0, False),
        ({"time_limit": 1}, 0.02, True),
        ({"cycles": 1}, 0, False),
    ],
)
def test_auto_chooses_it_where_calls_are_few(limits, pause, is_chosen):
    objective = Recorded(lambda items: (pause and time.sleep(pause)) or float(np.sin(items).sum()))
    solve(Instance(None, range(10, 30), 90, objective=objective), seed=1, **limits)
    assert (len(set(objective.calls)) == len(objective.calls)) == is_chosen


@pytest.mark.parametrize("plugin", ["mmas", "ga"])
@pytest.mark.parametrize("seed", range(3))
def test_tours_stop_early_where_half_of_the_items_do_harm(plugin, seed):
    rng = np.random.default_rng(seed)
    gains = rng.integers(1, 20, 40) * rng.permutation([1, -1] * 20)
    costs = rng.integers(1, 10, 40)
    instance = Instance(None, costs, int(0.9 * costs.sum()), objective=lambda k: gains[k].sum())
    assert solve(instance, plugin, evaluations=2000, seed=1).profit >= 0.8 * gains[gains > 0].sum()


def test_the_changes_of_a_process_are_the_differences_of_its_posterior():
    rng = np.random.default_rng(0)
    points = rng.integers(0, 2, (15, 8)).astype(float)
    values = rng.normal(size=15)
    process = GaussianProcess(points, values, rng.random((8, 2)), 4.0, Hyperparameters(noise=1e-9))
    process.fit()
    assert process.mean(points) == pytest.approx(values, abs=1e-3)

    steps = 1 - 2 * points[0]
    means, covariance = process.posterior(np.vstack([points[0], points[0] + np.diag(steps)]))
    variances = covariance.diagonal()[1:] + covariance[0, 0] - 2 * covariance[0, 1:]
    changes, deviations = process.changes(points[0], np.arange(8), steps)
    assert changes == pytest.approx(means[1:] - means[0])
    assert deviations**2 == pytest.approx(variances, abs=1e-6)
