import numpy as np
import pytest
from hypothesis import given, settings
from truth import assert_honest, problems, random_problem

import metaknap
from metaknap import Instance, solve


@settings(max_examples=400)
@given(problems(most_constraints=1))
def test_exact_agrees_with_brute_force(problem):
    result = solve(Instance(*problem), "exact")
    assert_honest(result, *problem)
    assert result.optimal


@settings(max_examples=200)
@given(problems(most_constraints=4))
def test_auto_proves_small_problems(problem):
    result = solve(Instance(*problem), cycles=3)
    assert_honest(result, *problem)
    assert result.optimal


def test_a_planted_sum_of_huge_amounts_is_found_and_a_missing_one_ruled_out():
    amounts = 2 * np.random.default_rng(1).integers(10**15, 10**16, 34)
    amounts[0] += 1
    total = int(amounts[1::2].sum())
    result = solve(Instance(amounts, amounts, total), cycles=100)
    assert (result.profit, result.optimal) == (total, True)
    result = solve(Instance(amounts, amounts, total + 2), cycles=100)
    assert (result.profit, result.optimal) == (total, True)
    exactly = metaknap.Requirement(amounts, at_least=total, at_most=total)
    assert solve(Instance([1] * 34, require=exactly), cycles=1).items == list(range(1, 34, 2))


def test_cut_short_it_answers_and_repeats():
    weights = np.random.default_rng(1).integers(10**15, 10**16, 80)
    instance = Instance(weights, weights, weights.sum() // 2)
    by_work = solve(instance, "exact", cycles=2, seed=1)
    assert (by_work.stop, by_work.optimal) == ("cycles", False)
    assert by_work == solve(instance, "exact", cycles=2, seed=1)
    by_time = solve(instance, "exact", time_limit=0.05)
    assert by_time.stop == "time_limit"
    assert solve(instance, "greedy").profit <= by_time.profit < by_time.bound


def test_out_of_memory_it_says_so_and_keeps_a_bound():
    weights = np.random.default_rng(1).integers(10**15, 10**16, 80)
    result = solve(Instance(weights, weights, weights.sum() // 2), "exact:memory_limit=1")
    assert (result.stop, result.optimal) == ("memory_limit", False)
    assert result.profit < result.bound <= weights.sum() // 2


@pytest.mark.parametrize("constraints", [2, 3, 5])
def test_several_capacities_are_proven(constraints):
    for seed in range(10):
        problem = random_problem(seed, 12, constraints)
        result = solve(Instance(*problem), "exact")
        assert_honest(result, *problem)
        assert result.optimal


def test_published_optima_of_every_class_and_size(public_data):
    lines = (public_data / "pisinger" / "knapPI_optimal.txt").read_text().split()
    sample = [pair for pair in zip(lines[::2], lines[1::2], strict=True) if pair[0].endswith("_12")]
    assert len(sample) == 318
    for name, optimum in sample:
        kind, items, size, number = map(int, name.split("_")[1:])
        result = solve(metaknap.generate(kind, items, instance=number, range=size), "exact")
        assert (result.profit, result.optimal) == (int(optimum), True), name
