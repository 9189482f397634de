"""An objective of the user's own, against brute force."""

import functools
import math

import numpy as np
import pytest
from probes import plugin
from truth import assert_packed, bins_problem, counts_of, mixed_problem

import metaknap
from metaknap import InputError, Instance, NoAnswer, Requirement, solve
from metaknap.kernels import jit
from metaknap.recipes.registry import installed

BONUS = 1


@functools.cache
def problem(seed):
    """The instance, its arguments, and the value of each valid choice."""
    arguments, valid = (bins_problem if seed % 4 == 0 else mixed_problem)(seed)
    n, rng = len(arguments["profits"]), np.random.default_rng(seed)
    pairs, shift = rng.normal(size=(n, n)) * 10.0 ** rng.integers(-9, 9), rng.choice([0, 1e3, -50])
    values = {counts: float(counts @ pairs @ counts + shift) for _, counts in valid}

    def objective(items):
        assert items.dtype == np.int64
        assert (np.diff(items) >= 0).all()
        return values[tuple(np.bincount(items, minlength=n).tolist())]  # It fails if not valid.

    return Instance(**arguments, objective=objective), arguments, values


def is_best(seed, recipe, cycles):
    instance, arguments, values = problem(seed)
    try:
        result = solve(instance, recipe, seed=seed, cycles=cycles)
    except NoAnswer as end:
        if end.proven and values:
            pytest.fail(f"seed {seed} was called impossible")
        return not values
    assert result.profit == values[counts_of(result, instance.n_items)]
    assert (result.optimal, result.bound, result.gap) == (False, None, None)
    assert result.stop != "optimal"
    if "bins" in arguments:
        assert_packed(result, arguments)
    return result.profit == (min if arguments["minimize"] else max)(values.values())


def test_auto_nearly_always_finds_the_best_of_a_small_problem():
    assert sum(is_best(seed, "auto", 2) for seed in range(80)) >= 76


@pytest.mark.filterwarnings("ignore:.* has only greedy")
@pytest.mark.parametrize("recipe", [*sorted(set(installed()) - {"auto"}), "acs+swap"])
def test_every_plugin_gives_a_valid_choice_and_its_true_value(recipe):
    assert sum(is_best(seed, recipe, 2) for seed in range(30)) > 5


def test_with_no_limits_items_are_dropped_and_a_target_or_a_start_counts():
    instance = Instance([1] * 20, objective=lambda items: (items.sum() - 31) ** 2, minimize=True)
    result = solve(instance, seed=1, target=0)
    assert (result.profit, result.stop, sum(result.items)) == (0, "target", 31)
    assert solve(instance, "acs", start=[12, 19], cycles=2).found_by == "start"
    best = solve(instance, seed=1, cycles=2, top=2).alternatives
    assert [choice.profit for choice in best] == [0, 0]
    assert best[0].items != best[1].items


def test_the_ants_learn_from_the_objective_and_not_from_the_hints():
    instance = Instance([1] * 40, [1] * 40, 10, objective=lambda items: (items % 4 == 0).sum())
    assert solve(instance, "mmas", seed=1, cycles=150).items == list(range(0, 40, 4))


def test_a_plugins_bound_counts_for_nothing():
    instance = Instance([1, 2, 3], [1, 1, 1], 2, objective=lambda items: -items.sum())
    result = solve(instance, [plugin(start=lambda colony: colony.tighten(-1)), "auto"], cycles=1)
    assert (result.profit, result.optimal) == (0, False)


def test_solvers_say_that_they_cannot_search_it():
    with pytest.warns(UserWarning, match="exact has only greedy's answer"):
        solve(Instance([1, 2, 3], [1, 1, 1], 2, objective=len), "exact")


def test_the_trace_has_its_exact_values():
    instance = Instance([1] * 9, [1] * 9, 4, objective=lambda i: 10.0 ** i.sum(), minimize=True)
    result = solve(instance, "acs+trace", seed=1, cycles=3, ants=1)
    assert result.trace[-1]["best"] == result.profit == 1
    assert all(math.log10(row["mean"]) % 1 == 0 for row in result.trace)


def test_impossible_is_still_proven():
    odd = Requirement([2, 4, 6], at_least=5, at_most=5)
    with pytest.raises(NoAnswer) as end:
        solve(Instance([1, 2, 3], require=odd, objective=len))
    assert end.value.proven


@jit
def _jitted(items):
    return len(items) * BONUS


def test_a_jitted_objective_is_never_stale(monkeypatch):
    instance, fingerprints = Instance([1, 2, 3], [1, 1, 1], 2, objective=_jitted), set()
    for bonus in (1, 5):
        monkeypatch.setitem(globals(), "BONUS", bonus)
        assert solve(instance, cycles=1).profit == 2 * bonus
        fingerprints.add(instance.fingerprint)
    assert len(fingerprints) == 2


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda: math.nan, "returned 'nan'"),
        (lambda: "good", "returned 'good'"),
        (lambda: 1 / 0, r"raised ZeroDivisionError.*\(test_objective.py, line \d+\)"),
    ],
)
def test_a_faulty_objective_is_named(answer, message):
    def mine(items):
        return answer() if len(items) == 1 else 1

    with pytest.raises(InputError, match=rf"objective 'mine', given the items \[\d\], {message}"):
        solve(Instance([1, 2, 3], [1, 1, 1], 2, objective=mine), cycles=2)


def test_compare_carries_it_to_workers(tmp_path):
    instances = [
        Instance([1] * 9, [1] * 9, 3, objective=lambda items, k=k: float(items.sum() * k))
        for k in (1, 2)
    ]
    report = metaknap.compare(instances, ["auto", "greedy"], out=tmp_path / "s", seeds=1, cycles=2)
    assert [(s.instances, s.failed) for s in report.standings] == [(2, 0)] * 2
    assert report.standings[0].accuracy == 100
