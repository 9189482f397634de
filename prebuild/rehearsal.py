"""Small runs that between them call every kernel, with each kind of argument that it gets.

Each scene is played in one process. The longest come first, so that no core waits at the end. A
test fails if a command of the manual needs a kernel that no scene calls.
"""

import contextlib
import math
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

import metaknap
from metaknap import Bin, Instance, Requirement, Shared, kernels
from metaknap.recipes.registry import installed

_COLONIES = "acs", "acs-dynamic+swap", "acs-classic", "acs-classic+dynamic", "mmas+trace", "guided"


class _OnPairs:
    @metaknap.hookimpl
    def metaknap_initial_pheromone(self, colony: metaknap.Colony) -> Any:
        return np.ones((colony.instance.n_items,) * 2)


def _amounts(rows: int, n: int, seed: int = 1) -> Any:
    return np.random.default_rng(seed).integers(10, 1000, (rows, n))


def _hard(constraints: int, n: int) -> tuple[Any, Any, Any]:
    """Profits that follow the weights, so that nothing is proven at once."""
    weights = _amounts(constraints, n)
    profits = weights.sum(axis=0) // constraints + _amounts(1, n, 2)[0] // 4
    return profits, weights, weights.sum(axis=1) // 3


def _play(
    instance: Instance, recipes: Iterable[Any] = ("auto",), cycles: int = 4, top: int | None = None
) -> None:
    for recipe in recipes:
        # A plugin may decline the problem, or find nothing in so short a run.
        with warnings.catch_warnings(), contextlib.suppress(metaknap.InputError, metaknap.NoAnswer):
            warnings.simplefilter("ignore")
            metaknap.solve(instance, recipe, seed=1, cycles=cycles, top=top)


def several_limits() -> None:
    profits, weights, capacities = _hard(5, 80)
    _play(Instance(profits, weights, capacities), installed())
    _play(Instance(profits, weights, capacities), _COLONIES)
    _play(Instance(*_hard(2, 300)), ["auto", *_COLONIES])
    count = Requirement([1] * 80, at_least=20, at_most=25)
    clashes = [Requirement({item: 1, item + 1: 1}, at_most=1) for item in range(0, 80, 2)]
    _play(Instance(profits, weights, capacities, require=[count, *clashes]), installed())
    _play(Instance(profits, weights, capacities, require=count), _COLONIES)
    diet = [Requirement(row, at_least=5000, at_most=5200) for row in weights[:3]]
    _play(Instance(profits, quantities=3, minimize=True, require=diet))
    _play(Instance(*_hard(2, 12)), top=3)

    def objective(items: Any) -> Any:
        return profits[items].sum() - len(items) ** 2

    own = Instance(profits, weights, capacities, objective=objective)
    _play(own, ["auto", "auto+surrogate", *_COLONIES])


def one_capacity() -> None:
    for n in (50, 300):
        _play(metaknap.generate(14, n), [*installed(), *_COLONIES, "ga:population=5", _OnPairs])
    profits, weights = _amounts(2, 20)
    kernels.knapsack(profits, weights, 1000)
    profits.flags.writeable = weights.flags.writeable = False  # As an instance's are.
    kernels.knapsack(profits, weights, 1000)
    metaknap.explain(metaknap.generate(3, 20), seed=1, cycles=2)
    sums = np.random.default_rng(1).integers(10**11, 10**12, 24)
    total = int(sums[::3].sum())
    _play(Instance([1] * 24, require=Requirement(sums, at_least=total, at_most=total)))


def overlaps() -> None:
    for n in (30, 150):
        (profits, weights), has = _amounts(2, n), _amounts(n, n) < 100
        pairs, elements = np.triu(_amounts(n, n, 3) // 10, 1), _amounts(1, n, 4)[0]
        budget, count = int(weights.sum() // 3), Requirement([1] * n, at_most=n // 4)
        _play(Instance(profits, weights, budget, pairs=pairs), ["auto", "acs+planes", *_COLONIES])
        _play(Instance(profits, weights, budget, pairs=pairs, require=count))
        _play(Instance(profits, weights, budget, shared=Shared(has, elements), require=count))
        _play(Instance(profits, weights, 2 * budget, shared=Shared(has, weights=elements)))


def plain_bins() -> None:
    for constraints in (1, 2):
        profits, weights, capacities = _hard(constraints, 40)
        sizes = [(capacities // share).tolist() for share in (3, 4, 5)]
        _play(Instance(profits, weights, bins=sizes), ["auto", *_COLONIES])
    profits, weights = _amounts(2, 60)
    _play(Instance(profits, weights, bins=range(900, 920)), ["acs+repack"], cycles=6)


def bins_that_differ() -> None:
    weights = _amounts(2, 60)[1]
    boards, costs = [Bin(1500, number=math.inf, cost=1)], _amounts(4, 60, 2)
    _play(
        Instance(None, weights // 4 + 380, bins=boards, minimize=True, pack_all=True),
        ["auto", "patterns"],
    )
    sizes, kinds = _amounts(2, 30, 3), Shared(np.eye(3, dtype=bool)[np.arange(30) % 3])
    vans = [Bin([2000 + 500 * k, 3000], number=math.inf, cost=10 + 3 * k) for k in range(2)]
    apart = Requirement([1] * 30, at_most=4, per_bin=True)
    fleet = Instance(
        None, sizes, bins=vans, minimize=True, pack_all=True, require=apart, shared=kinds
    )
    _play(fleet, ["auto", "patterns"])
    agents = [Bin(7000, profits=row, weights=1010 - row) for row in costs]
    _play(Instance(None, bins=agents, minimize=True, pack_all=True), ["auto", *_COLONIES])


def fronts() -> None:
    for objectives, constraints, n in ((2, 1, 40), (2, 2, 20), (3, 1, 20)):
        _, weights, capacities = _hard(constraints, n)
        metaknap.front(Instance(_amounts(objectives, n, 5), weights, capacities), seed=1, cycles=2)


SCENES = one_capacity, several_limits, bins_that_differ, overlaps, plain_bins, fronts
