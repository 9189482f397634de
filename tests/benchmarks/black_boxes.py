"""Objectives that no solver can look into, each under a budget. All are maximised."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_CAPACITY_OF_A280 = 25_936  # The smallest of the files for packing while travelling.


class BlackBox(NamedTuple):
    function: Callable
    costs: np.ndarray
    budget: int


def _under_a_budget(function, rng, n, share):
    costs = rng.integers(10, 60, n)
    return BlackBox(function, costs, int(share * costs.sum()))


def _squared_distances(some, others):
    return ((some[:, None] - others) ** 2).sum(axis=2)


def coverage(rng):
    """Stations of different ranges cover towns of different sizes."""
    n = rng.integers(120, 250)
    ranges = rng.uniform(0.04, 0.16, n)
    covers = _squared_distances(rng.random((n, 2)), rng.random((400, 2))) < ranges[:, None] ** 2
    sizes = rng.lognormal(0, 0.7, 400)
    return _under_a_budget(lambda items: sizes[covers[items].any(axis=0)].sum(), rng, n, 0.07)


def pairs(rng):
    """Projects help or hinder one another."""
    n = rng.integers(80, 130)
    gains = np.triu(rng.normal(5, 15, (n, n)) * (rng.random((n, n)) < 0.1), 1)
    gains += np.diag(rng.uniform(0, 40, n))
    return _under_a_budget(lambda items: gains[items][:, items].sum(), rng, n, 0.2)


def sensors(rng):
    """The variance of a Gaussian field that noisy sensors explain."""
    n = rng.integers(80, 160)
    places = rng.random((n, 2))
    covariance = np.exp(-_squared_distances(places, places) / 0.03)
    noise = rng.uniform(0.05, 1.5, n)

    def explained(items):
        seen = covariance[items]
        return (seen * np.linalg.solve(seen[:, items] + np.diag(noise[items]), seen)).sum()

    return _under_a_budget(explained, rng, n, 0.1)


def features(rng):
    """The error of a ridge regression on held-out rows. Useless features do harm."""
    n = rng.integers(80, 160)
    rows = rng.normal(size=(300, n)) + rng.normal(size=(300, 8)) @ rng.normal(0, 0.25, (8, n))
    targets = rows @ (rng.normal(size=n) * (rng.random(n) < 0.25)) + rng.normal(0, 1.5, 300)
    gram, moments = rows[:100].T @ rows[:100] + np.eye(n), rows[:100].T @ targets[:100]

    def less_error(items):
        slopes = np.linalg.solve(gram[items][:, items], moments[items])
        return -np.mean((rows[100:, items] @ slopes - targets[100:]) ** 2)

    return _under_a_budget(less_error, rng, n, 0.15)


def examples(rng):
    """Every point should be like some chosen example."""
    n = rng.integers(100, 200)
    points = rng.normal(size=(12, 5))[rng.integers(0, 12, n)] + rng.normal(0, 0.5, (n, 5))
    likeness = np.exp(-_squared_distances(points, points) / 5)
    return _under_a_budget(lambda items: likeness[items].max(axis=0, initial=0).sum(), rng, n, 0.07)


def travelling(rng):
    """Whatever is packed along a route slows the rest of it, and time costs rent."""
    n = rng.integers(80, 200)
    profits, weights = rng.uniform(10, 100, n), rng.integers(10, 60, n)
    legs = rng.random(n)
    budget = int(0.3 * weights.sum())
    rent = 0.12 * profits.sum() / legs.sum()

    def net_profit(items):
        loads = np.bincount(items, weights[items], n).cumsum()
        return profits[items].sum() - rent * (legs / (1 - 0.9 * loads / budget)).sum()

    return BlackBox(net_profit, weights, budget)


FAMILIES = coverage, pairs, sensors, features, examples, travelling


def generated(family, seed):
    return family(np.random.default_rng([FAMILIES.index(family), seed]))


def from_ioh(number):
    """One of ioh's submodular problems. Costs and budget are read off its penalties."""
    import ioh

    problem = ioh.get_problem(number, problem_class=ioh.ProblemClass.GRAPH)
    n = problem.meta_data.n_variables

    values = {}  # Influence is simulated, so each choice keeps its first value.

    def value(items):
        flags = np.bincount(items, minlength=n)
        return values.setdefault(np.packbits(flags).tobytes(), problem(flags.tolist()))

    def cost(items):
        value(items)
        return int(problem.constraints.violation())

    costs = np.array([cost([item]) for item in range(n)])
    if isinstance(problem, ioh.problem.MaxCut):  # One side of any cut has at most half.
        return BlackBox(value, costs, n // 2)
    if isinstance(problem, ioh.problem.PackWhileTravel):
        return BlackBox(value, costs, _CAPACITY_OF_A280)
    return BlackBox(value, costs, int(costs.sum() + value(np.arange(n))))
