"""Rules that are plain functions, and the floats that they see."""

import functools
import math
import runpy
import types

import numpy as np
import pytest
from probes import plugin

import metaknap
from metaknap import Bin, Instance, PluginError, Requirement, Shared, solve

# Item 1 is too heavy, item 3 gains nothing, and item 4 weighs nothing.
PROFITS = [0.5, 9, 1.25, 0, 2, 0.75, 1]
WEIGHTS = [[0.1, 7, 0.3, 0.1, 0, 0.2, 0.25], [10, 0, 20, 5, 0, 30, 15]]
INSTANCE = Instance(PROFITS, WEIGHTS, [0.5, 50])
HOOK = "import metaknap\n@metaknap.hookimpl\ndef metaknap_heuristic(colony): return [2] * 4\n"
CLASS = (
    "import metaknap\nclass Rule:\n    @metaknap.hookimpl\n"
    "    def metaknap_heuristic(self, colony): return [3] * 4\n"
)
FUNCTION = "def heuristics(a, b): return 0 * a + 1\ndef other(a, b): return 0 * a + 4\n"


def _seen(look, instance, *recipe):
    seen = []
    probe = plugin(observe=lambda colony: seen.append(look(colony)))
    solve(instance, [*recipe, probe], seed=1, cycles=1, ants=1)
    return seen[0]


def _heuristic(*recipe):
    return _seen(lambda colony: colony.heuristic.tolist(), INSTANCE, *recipe)


def test_a_function_gets_all_the_users_items_with_weights_as_shares():
    given = []

    def heuristics(values, sizes):
        given.append((values.copy(), sizes.copy()))
        values[:] = [7, np.nan, -np.inf, np.inf, 1, 0, 8]  # Presolve has removed those unusable.
        return values

    for _ in range(2):
        assert _heuristic(heuristics) == [7, 1e-9, 1e-9, 8]
        assert given[-1][0].tolist() == PROFITS
        assert given[-1][1] == pytest.approx(np.array(WEIGHTS).T / [0.5, 50])


def test_under_requirements_it_gets_the_colonys_items():
    given = []
    few = Requirement([1] * 7, at_most=2)
    instance = Instance(PROFITS, WEIGHTS, [0.5, 50], require=few)
    floats = _seen(lambda colony: colony.floats, instance, lambda p, w: given.append((p, w)) or p)
    assert given[0][0].tolist() == floats.profits.tolist()
    assert given[0][1] == pytest.approx(floats.weights.T / floats.capacities)


@pytest.mark.parametrize(
    ("source", "suffix", "value"),
    [
        (FUNCTION, "", 1),
        (FUNCTION + HOOK, "", 2),
        (FUNCTION + HOOK + CLASS, "", 3),
        (FUNCTION + HOOK + CLASS, ":other", 4),
    ],
)
def test_in_a_file_classes_come_first_and_then_hooks(tmp_path, source, suffix, value):
    (tmp_path / "rule.py").write_text(source)
    assert _heuristic(f"{tmp_path / 'rule.py'}{suffix}") == [value] * 4


def test_a_heuristic_that_hooks_pass_over_is_not_dropped_in_silence(tmp_path):
    observer = "import metaknap\n@metaknap.hookimpl\ndef metaknap_observe(): pass\n"
    (tmp_path / "rule.py").write_text(FUNCTION + observer)
    with pytest.warns(UserWarning, match="heuristics has no effect"):
        _heuristic(tmp_path / "rule.py")


def test_modules_hooks_and_any_callable_stand_for_a_plugin(tmp_path):
    class Network:
        def __call__(self, profits, weights):
            return np.full(len(profits), 5)

    (tmp_path / "rule.py").write_text(HOOK + "defaults = {'cycles': 3}")
    module = types.ModuleType("rule")
    vars(module).update(runpy.run_path(str(tmp_path / "rule.py")))
    assert _heuristic(module) == _heuristic(module.metaknap_heuristic) == [2] * 4
    assert solve(INSTANCE, module, seed=1).budget["cycles"] == 3
    assert _heuristic(Network()) == [5] * 4
    assert _heuristic(functools.partial(lambda p, w, k: 0 * p + k, k=6)) == [6] * 4


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda p, w: np.where(p == 1.25, np.nan, p), "NaN for item 2"),
        (lambda p, w: p * np.inf, "infinity for item 0"),
        (lambda p, w: p[:3], r"shape \(3,\) instead of \(7,\)"),
        (lambda p, w: p * 1j, "instead of an array of real numbers"),
        (lambda p, w: "best", "instead of an array of real numbers"),
        (lambda colony: 1, r"takes \(colony\), but a heuristic takes \(profits, weights\)"),
    ],
)
def test_nonsense_is_named(rule, message):
    with np.errstate(all="ignore"), pytest.raises(PluginError, match=message):
        solve(INSTANCE, rule, cycles=1)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def heuristic(p, w): return p", "choose heuristic as FILE.py:heuristic"),
        ("def metaknap_heuristic(colony): return 1", "without @metaknap.hookimpl"),
        (HOOK.replace("metaknap_heuristic", "metaknap_heuristics"), "unknown hook"),
    ],
)
def test_a_slip_in_a_file_is_named(tmp_path, source, message):
    (tmp_path / "rule.py").write_text(source)
    with pytest.raises(PluginError, match=message):
        solve(INSTANCE, tmp_path / "rule.py")


VALUES, SIZES = np.array([1.5, 2.25, 3, 0.75, 2]), np.array([0.2, 0.4, 0.6, 0.3, 0.5])
CLASH = Requirement({0: 1, 1: 1}, at_most=1)


@pytest.mark.parametrize(
    ("options", "capacity"),
    [
        ({"capacity": 1.2}, 1.2),
        ({"capacity": 1.2, "require": CLASH}, 1.2),
        ({"capacity": 1.2, "quantities": 3}, 1.2),
        ({"capacity": 1.2, "objective": len}, 1.2),
        (
            {"capacity": 1.2, "shared": Shared([[1], [1], [0], [0], [0]], [0]), "require": CLASH},
            1.2,
        ),
        ({"bins": [0.6, 0.7]}, 1.3),
        ({"bins": [Bin(0.6, cost=0.5), Bin(0.7)]}, 1.3),
    ],
)
@pytest.mark.parametrize("scale", [1, 1000])
def test_floats_are_in_the_users_units(options, capacity, scale):
    options = dict(options)
    if "capacity" in options:
        options["capacity"] *= scale
    elif scale > 1:
        options["bins"] = [Bin(600, cost=0.5), Bin(700)]
    instance = Instance(VALUES, (SIZES * scale).round(1), **options)
    problem, floats = _seen(lambda colony: (colony.instance, colony.floats), instance)
    assert floats.profits == pytest.approx(VALUES[problem.user_items] * problem.copies)
    assert floats.weights[0] == pytest.approx(scale * SIZES[problem.user_items] * problem.copies)
    assert floats.capacities == pytest.approx([scale * capacity])
    assert all(each.dtype == np.float64 and not each.flags.writeable for each in floats)


def test_floats_of_long_decimals_and_of_a_covering_problem():
    rng = np.random.default_rng(1)
    profits, weights = rng.random(200), rng.random((2, 200)) * [[1e-3], [1e4]]
    floats = _seen(lambda colony: colony.floats, Instance(profits, weights, [0.01, 1e5]))
    assert floats.profits == pytest.approx(profits)
    assert floats.weights == pytest.approx(weights)

    # To take an item is to leave it out, which saves its cost and uses up some of the surplus.
    cover = Instance(VALUES, minimize=True, require=Requirement(SIZES, at_least=0.9))
    floats = _seen(lambda colony: colony.floats, cover)
    assert (floats.profits.tolist(), floats.weights.tolist()) == ([*VALUES], [[*SIZES]])
    assert floats.capacities == pytest.approx([math.fsum(SIZES) - 0.9])


def _squared(candidates, profits, weights, remaining, settings):
    return profits[candidates] ** 2 / weights[0][candidates]


@pytest.mark.parametrize(
    "hooks",
    [
        {"heuristic": lambda colony: colony.instance.profits**2 / colony.instance.weights[0]},
        {"heuristic": lambda colony: np.abs(np.asarray(colony.instance.profits) ** 3) + 1.0},
        {"heuristic": lambda colony: metaknap.stepwise_heuristic(_squared)},
        {"pheromone_update": lambda c: 0.9 * c.pheromone + np.abs(c.tours.profits**2).max()},
    ],
)
def test_check_plugin_fails_a_rule_that_overflows(hooks):
    with pytest.raises(PluginError, match=r"overflows on large amounts; use colony\.floats"):
        metaknap.check_plugin(plugin(**hooks))


def test_check_plugin_passes_those_rules_on_floats():
    def heuristic(colony):
        return colony.floats.profits**2 / colony.floats.weights.sum(axis=0)

    metaknap.check_plugin(plugin(heuristic=heuristic))
    metaknap.check_plugin(lambda p, w: p**2 / w.sum(axis=1))
