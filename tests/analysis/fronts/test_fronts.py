"""Fronts, against brute force and the published ones."""

import functools
import os
import random
import signal

import numpy as np
import pytest
from probes import plugin
from truth import assert_packed, bins_problem, counts_of, exact, mixed_problem

import metaknap
from metaknap import InputError, Instance, Interrupted, NoAnswer, front
from metaknap.analysis.fronts import archive


def unbeaten(points):
    points = set(points)
    return {
        p for p in points if not any(q != p and all(map(lambda a, b: a >= b, q, p)) for q in points)
    }


@functools.cache
def problem(seed):
    """The arguments, each valid choice's totals, and the signs that make more better."""
    rng = random.Random(seed)
    arguments, valid = (bins_problem if seed % 5 == 0 else mixed_problem)(seed)
    n, base = len(arguments["profits"]), rng.choice([0, 0, 10**8])
    others = [
        [base + rng.randint(-2, 9) for _ in range(n)] for _ in range(rng.choice([1, 1, 2, 3]))
    ]
    profits = [arguments["profits"], *others]
    senses = [rng.random() < 0.3 for _ in profits]
    totals = {
        counts: tuple(
            sum(exact(p) * c for p, c in zip(row, counts, strict=True)) for row in profits
        )
        for _, counts in valid
    }
    return arguments | {"profits": profits, "minimize": senses}, totals, [1 - 2 * s for s in senses]


def is_complete(seed, recipe, polish=True):
    arguments, totals, signs = problem(seed)
    instance = Instance(**arguments)
    try:
        cycles = 30 if recipe == "auto" else 3
        found = front(instance, recipe, seed=seed, cycles=cycles, polish=polish)
    except NoAnswer as end:
        if end.proven and totals:
            pytest.fail(f"seed {seed} was called impossible")
        return end.proven
    points = [totals[counts_of(point, instance.n_items)] for point in found.points]
    for point, truth in zip(found.points, points, strict=True):
        assert list(map(float, point.profits)) == list(map(float, truth)), seed
        if "bins" in arguments:
            assert_packed(point, arguments)
    ours, every = (
        [tuple(s * total for s, total in zip(signs, point, strict=True)) for point in each]
        for each in (points, totals.values())
    )
    assert sorted(ours) == sorted(unbeaten(ours)), seed
    assert not found.complete or set(ours) == unbeaten(every), seed
    return found.complete


def test_small_fronts_are_those_of_brute_force():
    assert [seed for seed in range(100) if not is_complete(seed, "auto")] == []


@pytest.mark.parametrize("recipe", ["acs-dynamic", "greedy", "guided"])
def test_any_plugin_gives_valid_points_and_no_false_proof(recipe):
    assert sum(is_complete(seed, recipe) for seed in range(30)) < 30


def test_with_no_capacity_it_says_what_each_budget_buys():
    found = front(Instance([[5, 4, 1], [3, 2, 4]], minimize=[False, True]))
    assert [p.profits for p in found.points] == [(10, 9), (9, 5), (5, 3), (4, 2), (0, 0)]
    assert found.complete
    assert found.hypervolume([0, 10]) == 4 * 1 + 5 * 2 + 9 * 4 + 10 * 1


def large(n=60):
    rng = np.random.default_rng(1)
    return Instance(rng.integers(1, 1000, (2, n)), rng.integers(1, 1000, n), 250 * n)


def test_a_seed_repeats():
    assert front(large(), "acs", seed=3, cycles=5) == front(large(), "acs", seed=3, cycles=5)


def test_a_front_past_the_limit_is_thinned_evenly_and_says_so(monkeypatch):
    monkeypatch.setattr(archive, "MAX_POINTS", 100)
    powers = [2**k for k in range(12)]
    found = front(Instance([powers, powers], minimize=[False, True]), seed=1, cycles=3)
    totals = [point.profits[0] for point in found.points]
    assert (found.thinned, found.complete, totals[0], totals[-1]) == (True, False, 4095, 0)
    assert 40 < len(totals) <= 100
    assert -np.diff(totals).min() < 4096 / 10


def test_ctrl_c_keeps_the_points_so_far():
    def press(colony):
        os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(Interrupted) as interrupt:
        front(large(), ["acs", plugin(observe=press)], seed=1)
    found = interrupt.value.result
    assert (found.stop, found.complete, len(found.points)) == ("interrupted", False, 1)


def test_each_function_points_to_the_other():
    with pytest.raises(InputError, match="use front"):
        metaknap.solve(large())
    with pytest.raises(InputError, match="use solve"):
        front(Instance([1], [1], 1))


def test_a_published_front(public_data):
    path = min(public_data.glob("variants/multiobjective/**/*.in"), key=lambda p: p.stat().st_size)
    found, lines = (
        front(metaknap.read(path, format="mobkp"), cycles=100),
        path.read_text().splitlines(),
    )
    published = [line.split() for line in lines[int(lines[0].split()[0]) + 3 :] if line]
    assert found.complete
    assert {p.profits for p in found.points} == {tuple(map(int, each)) for each in published}


@pytest.mark.parametrize("recipe", ["auto", "mmas"])
def test_an_unpolished_front_has_only_valid_points(recipe):
    proofs = [is_complete(seed, recipe, polish=False) for seed in range(60)]
    assert not any(is_proven and problem(seed)[1] for seed, is_proven in enumerate(proofs))


@pytest.mark.parametrize("polish", [True, False])
@pytest.mark.parametrize("step", ["0.5", "0.25", "2"])
def test_a_front_counts_its_copies_in_steps(step, polish):
    instance = Instance([[3, 1], [1, 3]], [2, 2], 8, step=step, quantities=4)
    found = metaknap.front(instance, seed=1, cycles=3, polish=polish)
    firsts = np.arange(0, 4.01, float(step)).tolist()
    every = {(3 * first + (4 - first), first + 3 * (4 - first)) for first in firsts}
    points = {point.profits for point in found.points}
    assert points == every if polish else {(12, 4), (4, 12)} <= points <= every
    assert all(sum(point.counts) == 4 for point in found.points)
