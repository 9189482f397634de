"""Try a plugin on awkward instances, as `metaknap check-plugin` does."""

import contextlib
import functools
import hashlib
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

from metaknap.core.colony import Colony
from metaknap.core.hookspecs import hookimpl
from metaknap.errors import InputError, NoAnswer, PluginError
from metaknap.instance.amounts import to_number
from metaknap.instance.bins import Bin
from metaknap.instance.choice import Choice
from metaknap.instance.instance import Instance, data_of
from metaknap.instance.overlaps import Shared
from metaknap.instance.requirement import Requirement
from metaknap.recipes.building import build_recipe
from metaknap.results.result import Result
from metaknap.results.solution_check import check_solution
from metaknap.solving.overflow_check import check_large_amounts
from metaknap.solving.solve import solve

_CYCLES = 12
_BRUTE_FORCE_ITEMS = 14

Maker = Callable[[int, int], Instance]  # From a seed and a number of items.


def check_plugin(plugin: Any) -> None:
    """Check a recipe or plugin object against the contract. Call it from your own tests.

    It looks for stages that give no answer, infeasible tours, pheromone that is not finite,
    false bounds, overflow, writes to the colony's arrays, runs that do not repeat from their seed,
    state left between runs, and failures on edge cases, under requirements and under a time limit.

    Raises:
        PluginError: With each check that failed, and why.
    """
    if failures := [f"{name}: {fault}" for name, fault in run_checks(plugin) if fault]:
        raise PluginError("\n".join(failures))


def run_checks(plugin: Any) -> Iterator[tuple[str, str | None]]:
    """Each check's name, and its fault if it found one."""
    build_recipe(plugin)
    make = _problems_for(plugin)
    checks: dict[str, Callable[[Any, Maker], None]] = {
        "every stage answers, with feasible tours and finite pheromone": _ordinary_runs,
        "the same seed gives the same run": _repeats,
        "no state is left between runs": _keeps_no_state,
        "no overflow on large amounts": lambda plugin, _: check_large_amounts(plugin),
        "edge-case instances": _edge_cases,
        "several constraints": _several_constraints,
        "requirements, bins, overlaps and an objective of the user's own": _requirements,
        "a time limit, where budget.cycles is None": _time_limit,
    }
    for name, check in checks.items():
        try:
            check(plugin, make)
        except (PluginError, InputError) as error:
            yield name, str(error)
        else:
            yield name, None


@functools.cache
def _random_instance(seed: int, items: int, constraints: int = 1) -> Instance:
    """Even weights and an odd capacity keep the bound out of reach, so every cycle runs."""
    rng = np.random.default_rng(seed)
    weights = 2 * rng.integers(1, 500, (constraints, items))
    profits = weights.mean(axis=0).astype(int) + rng.integers(100, 200, items)
    return Instance(profits, weights, weights.sum(axis=1) // 2 | 1)


def _in_bins(seed: int, items: int) -> Instance:
    plain = _random_instance(seed, items)
    return Instance(plain.profits, plain.weights, bins=[int(plain.capacities[0]) // 2 | 1] * 2)


def _with_pairs(seed: int, items: int) -> Instance:
    plain = _random_instance(seed, items)
    pairs = np.triu(np.random.default_rng(seed).integers(0, 50, (items, items)), 1)
    return Instance(plain.profits, plain.weights, plain.capacity, pairs=pairs)


def _problems_for(plugin: Any) -> Maker:
    """A plugin that declines plain knapsacks is tried on a kind that it takes."""
    makers: list[Maker] = [_random_instance, _in_bins, _with_pairs]
    for make in makers:
        try:
            _run(plugin, make(1, 40), cycles=1)
        except InputError:
            continue
        except PluginError:
            pass  # The checks will tell of it.
        return make
    return _random_instance


def _ordinary_runs(plugin: Any, make: Maker) -> None:
    _run(plugin, make(1, 40), cycles=300)
    for seed in range(3):
        _run(plugin, make(seed, 12))


def _repeats(plugin: Any, make: Maker) -> None:
    if _run(plugin, make(2, 60)) != _run(plugin, make(2, 60)):
        raise PluginError(
            "two runs from one seed differ; draw only from colony.rng, and keep state on self"
        )


def _keeps_no_state(plugin: Any, make: Maker) -> None:
    first = _run(plugin, make(3, 50))
    _run(plugin, make(4, 23), seed=2)
    if _run(plugin, make(3, 50)) != first:
        raise PluginError("a run changed after another; keep state on self, not on the class")


def _edge_cases(plugin: Any, make: Maker) -> None:
    cases = {
        "two items": Instance([3, 4], [2, 3], 4),
        "identical items": Instance([2] * 9, [2] * 9, 9),
        "room for one item": Instance([5, 9, 4, 7], [6, 9, 7, 8], 10),
        "items that presolve removes": Instance([7, -1, 5, 4, 9, 3], [0, 1, 3, 2, 99, 2], 4),
        "decimals": Instance([0.5, 0.25, 0.4, 0.3], [0.5, 0.25, 0.5, 0.3], 0.75),
        "totals near 64 bits": Instance(
            [2**61 - 1, 2**61 - 5, 2**61, 3], [2**60] * 3 + [7], 2**61 + 5
        ),
        "ratios far apart": Instance([10**15, 1, 1, 2], [1, 10**15, 10**15, 10**15], 25 * 10**14),
    }
    for name, instance in cases.items():
        try:
            _run(plugin, instance)
            _run(plugin, instance, ants=1)
        except InputError:
            if make is _random_instance:  # Only then has it taken such problems.
                raise
        except PluginError as error:
            raise PluginError(f"with {name}, {error}") from error


def _several_constraints(plugin: Any, _: Maker) -> None:
    zeros = Instance(
        [5, 4, 3, 6, 2], [[0, 3, 2, 4, 1], [3, 0, 2, 1, 0], [0, 0, 0, 0, 0]], [5, 4, 0]
    )
    with contextlib.suppress(InputError):  # A plugin may decline them.
        for instance in (_random_instance(5, 12, 3), _random_instance(6, 40, 4), zeros):
            _run(plugin, instance)


def _requirements(plugin: Any, _: Maker) -> None:
    rng = np.random.default_rng(7)
    profits, weights = rng.integers(1, 100, (2, 12))
    count = [1] * 12
    halves = [dict.fromkeys(range(half, 12, 2), 1) for half in (0, 1)]
    a_sum = (weights[::3] ** 2).sum()
    cases = {
        "an exact count and groups": Instance(
            profits,
            weights,
            250,
            require=[
                Requirement(count, at_least=5, at_most=5),
                *(Requirement(half, at_most=3) for half in halves),
            ],
        ),
        "needs, conflicts, and items that lose, gain nothing or weigh nothing": Instance(
            [9, -2, 0, 7, 5, 8, 3, 6],
            [4, 1, 2, 0, 3, 5, 0, 4],
            9,
            require=[
                Requirement({0: 1, 1: -1}, at_most=0),
                Requirement({3: 1, 2: -1}, at_most=0),
                Requirement({3: 1, 5: 1, 6: 1}, at_most=1),
            ],
        ),
        "the least cost, with copies": Instance(
            profits[:5],
            quantities=3,
            minimize=True,
            require=Requirement(weights[:5], at_least=300, at_most=320),
        ),
        "bins": Instance([*profits, 1, 2, 3], [*weights, 9, 9, 9], bins=[100, 70, 70]),
        "bins that differ": Instance(
            profits,
            weights,
            bins=[Bin(150, number=2, cost=40), Bin(120, profits=profits[::-1], exactly=2)],
        ),
        "an objective of the user's own": Instance(
            profits, weights, 250, objective=lambda items: profits[items].sum() - len(items) ** 3
        ),
        "pairs and shared elements": Instance(
            profits,
            weights,
            250,
            pairs=np.triu(np.subtract.outer(profits, weights) // 3, 1),
            shared=Shared(np.equal.outer(np.arange(12) % 3, range(3)), [40, -9, 0], [5, 0, 30]),
        ),
        "a sum that is hard to meet": Instance(
            count,
            minimize=True,
            require=Requirement(weights**2, at_least=a_sum, at_most=a_sum),
        ),
    }
    for name, instance in cases.items():
        try:
            with contextlib.suppress(InputError):
                _run(plugin, instance)
        except NoAnswer as end:
            if end.proven:
                raise PluginError(f"with {name}, it claimed that no choice is valid") from None
        except PluginError as error:
            raise PluginError(f"with {name}, {error}") from error


def _time_limit(plugin: Any, make: Maker) -> None:
    solve(make(1, 40), plugin, seed=1, time_limit=0.05)


def _run(
    plugin: Any, instance: Instance, seed: int = 1, cycles: int = _CYCLES, ants: int | None = None
) -> tuple[Result, str]:
    """A run's result and a digest of every cycle. The engine itself checks each answer."""
    digest = hashlib.sha256()
    witness = _Witness(lambda part: digest.update(part))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* has (no effect|only greedy)")
        result = solve(instance, [plugin, witness], seed=seed, cycles=cycles, ants=ants)
    if result.bound is not None and instance.n_items <= _BRUTE_FORCE_ITEMS:
        optimum = _optimum(instance)
        sign = data_of(instance).sign
        if sign * result.bound < sign * optimum:
            raise PluginError(f"it claimed a bound of {result.bound}, but the optimum is {optimum}")
    return result, digest.hexdigest()


@functools.lru_cache(maxsize=32)
def _optimum(instance: Instance) -> int | float:
    """By trying every choice, the most promising first."""
    if instance.bins:  # There are too many packings, but any valid one can refute a bound.
        return solve(instance, seed=1, cycles=_CYCLES).profit
    choices = np.indices(instance.quantities + 1).reshape(instance.n_items, -1).T
    data = data_of(instance)
    terms = np.array([data.overlaps.terms(counts) for counts in choices])
    gains = data.sign * (terms @ data.profit_terms[0].units)
    checks = (check_solution(data, Choice(counts)) for counts in choices[np.argsort(-gains)])
    return to_number(next(check for check in checks if not check.fault).profit)


@attrs.define
class _Witness:
    """Records each cycle, and notices writes that got past the read-only flag."""

    _record: Callable[[bytes], None]
    _seen: dict[str, tuple[Any, bytes]] = attrs.field(factory=dict)

    def _look(self, colony: Colony) -> None:
        for name, (array, content) in self._seen.items():
            if array.tobytes() != content:
                raise PluginError(f"it wrote to colony.{name}, which is read-only; work on a copy")
        problem = colony.instance
        tours = colony.tours
        arrays: dict[str, Any] = {
            "pheromone": colony.pheromone,
            "heuristic": colony.heuristic,
            "best.items": colony.best.items,
            "instance.profits": problem.profits,
            "instance.weights": problem.weights,
            "instance.capacities": problem.capacities,
            "tours.items": tours.items,
            "tours.profits": tours.profits,
        }
        self._seen = {name: (array, array.tobytes()) for name, array in arrays.items()}

    def _around(self, colony: Colony) -> Any:
        self._look(colony)
        answer = yield
        self._look(colony)
        return answer

    @hookimpl(wrapper=True)
    def metaknap_start(self, colony: Colony) -> Any:
        return (yield from self._around(colony))

    @hookimpl(wrapper=True)
    def metaknap_selection(self, colony: Colony) -> Any:
        return (yield from self._around(colony))

    @hookimpl(wrapper=True)
    def metaknap_pheromone_update(self, colony: Colony) -> Any:
        return (yield from self._around(colony))

    @hookimpl
    def metaknap_observe(self, colony: Colony) -> None:
        self._look(colony)
        for part in (colony.pheromone, *colony.tours):
            self._record(part.tobytes())
