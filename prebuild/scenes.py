"""Small runs that between them call every kernel, with each kind of argument that it gets.

A kernel belongs to the group of the first scene that calls it, so the common problems come first.
A test fails if a command of the manual needs a kernel that no scene calls.
"""

import contextlib
import math
import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

import metaknap
from metaknap import Bin, Instance, Requirement, Shared, kernels
from metaknap.recipes.registry import installed

_COLONIES = "acs", "acs-dynamic+swap", "acs-classic", "acs-classic+dynamic", "mmas+trace", "guided"


class _OnPairs:
    @metaknap.hookimpl
    def metaknap_initial_pheromone(self, colony: metaknap.Colony) -> Any:
        return np.ones((colony.instance.n_items,) * 2)


class _AtEachPick:
    @metaknap.hookimpl
    def metaknap_selection(self, colony: metaknap.Colony) -> Any:
        return metaknap.stepwise_selection(colony, kernels.roulette)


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


def _with_several_limits() -> list[Instance]:
    profits, weights, capacities = _hard(5, 80)
    count = Requirement([1] * 80, at_least=20, at_most=25)
    clashes = [Requirement({item: 1, item + 1: 1}, at_most=1) for item in range(0, 80, 2)]
    diet = [Requirement(row, at_least=5000, at_most=5200) for row in weights[:3]]
    return [
        Instance(profits, weights, capacities),
        Instance(*_hard(2, 300)),
        Instance(profits, weights, capacities, require=count),
        Instance(profits, weights, capacities, require=[count, *clashes]),
        Instance(profits, quantities=3, minimize=True, require=diet),
    ]


def _with_one_capacity() -> list[Instance]:
    return [metaknap.generate(14, n) for n in (50, 300)]


def colonies() -> None:
    for instance in _with_one_capacity():
        _play(instance, ["acs", "acs-dynamic"])


def one_capacity() -> None:
    for instance in _with_one_capacity():
        _play(instance, ["auto", "exact", "greedy"])
    metaknap.explain(metaknap.generate(3, 20), seed=1, cycles=2)


def several_limits() -> None:
    for instance in _with_several_limits():
        _play(instance, ["auto", "acs", "acs-dynamic", "guided"])
    _play(Instance(*_hard(2, 12)), top=3)
    pairs = [Requirement({item: 1, item + 1: 1}, at_most=1) for item in range(0, 4000, 2)]
    _play(Instance(*_hard(1, 4000), require=pairs), ["acs"], cycles=1)
    sums = np.random.default_rng(1).integers(10**11, 10**12, 24)
    total = int(sums[::3].sum())
    _play(Instance([1] * 24, require=Requirement(sums, at_least=total, at_most=total)))


def other_colonies() -> None:
    for instance in _with_one_capacity() + _with_several_limits():
        _play(instance, [*_COLONIES, "as", "eas", "rank", "deepaco", _AtEachPick])


def own_objectives() -> None:
    profits, weights, capacities = _hard(5, 80)

    def objective(items: Any) -> Any:
        return profits[items].sum() - len(items) ** 2

    own = Instance(profits, weights, capacities, objective=objective)
    _play(own, ["auto", "auto+surrogate", *_COLONIES])


def research() -> None:
    for instance in _with_one_capacity() + _with_several_limits():
        _play(instance, [*installed(), "ga:population=5", _OnPairs])


def bare_solver() -> None:
    profits, weights = _amounts(2, 20)
    kernels.knapsack(profits, weights, 1000)
    profits.flags.writeable = weights.flags.writeable = False  # As an instance's are.
    kernels.knapsack(profits, weights, 1000)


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


class Scene(NamedTuple):
    play: Callable[[], None]
    title: str  # It follows the word "Compiling".
    is_basic: bool = False  # Whether an install compiles its kernels by default.


SCENES = (
    Scene(colonies, "the ant colonies", is_basic=True),
    Scene(one_capacity, "the exact solver", is_basic=True),
    Scene(several_limits, "the solvers for several limits", is_basic=True),
    Scene(other_colonies, "more rules for the ants", is_basic=True),
    Scene(own_objectives, "the search for an objective of your own"),
    Scene(fronts, "the search for fronts"),
    Scene(research, "the baselines and other plugins"),
    Scene(bare_solver, "the function kernels.knapsack"),
    Scene(overlaps, "the solvers for bonuses and shared elements"),
    Scene(plain_bins, "the solvers for bins"),
    Scene(bins_that_differ, "further solvers for bins"),
)
