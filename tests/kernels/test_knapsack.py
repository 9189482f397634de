"""The exact solver for one capacity, bare and in steps."""

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from truth import all_valid, dynamic_program

import metaknap
from metaknap.kernels import KnapsackProof, jit, knapsack, meet_in_the_middle
from metaknap.kernels.exact import bare
from metaknap.kernels.exact.passes import UNLIMITED, Allowance, new_tallies, prove
from metaknap.kernels.exact.preprocessing import merge_equal_items, preprocess
from metaknap.kernels.numeric.ordering import kth_largest

NEVER = np.frombuffer(b"\0", bool)
SMALL = st.integers(-9, 20)


def ints(*values):
    return np.array(values, np.int64)


@settings(max_examples=600)
@given(st.lists(st.tuples(SMALL, SMALL), max_size=9), st.integers(-10, 50), st.booleans())
def test_it_agrees_with_brute_force_whatever_the_signs(items, capacity, is_huge):
    profits, weights = np.array(items, np.int64).reshape(-1, 2).T.copy()
    valid = all_valid(profits, [(weights, None, capacity, False)], [1] * len(items))
    scale = 2**63 // 200 if is_huge else 1
    given = profits * scale, weights * scale, capacity * scale
    if not valid:
        with pytest.raises(ValueError, match="no choice fits"):
            knapsack(*given)
        return
    chosen = knapsack(*given)
    assert weights @ chosen <= capacity
    assert profits @ chosen == max(profit for profit, _ in valid)
    assert (given[0] == profits * scale).all()


def test_jitted_code_can_call_it_with_any_layout():
    @jit
    def best_for_each(table, capacities):
        return [knapsack(table[:, 0], table[:, 1], each) for each in capacities]

    table = np.array([[3, 2], [4, 3], [6, 4]])
    found = best_for_each(table, ints(1, 5, 6))
    assert [each.nonzero()[0].tolist() for each in found] == [[], [0, 1], [0, 2]]


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        ((ints(1, 2), ints(1), 1), ValueError, "as many profits as weights"),
        ((ints(1, 2), ints(1, 1)[None], 1), ValueError, r"instance.weights\[0\]"),
        ((ints(1, 2)[None], ints(1, 1), 1), ValueError, "profits must be one row"),
        ((np.array([1.5, 2]), ints(1, 1), 1), ValueError, "whole numbers"),
        (([1, "2"], [1, 1], 1), ValueError, "whole numbers"),
        (([1, 2.5], [1, 1], 1), ValueError, "whole numbers"),
        (([1, 2**70], [1, 1], 1), ValueError, "whole numbers"),
        (([1, [2]], [1, 1], 1), ValueError, "whole numbers"),
        (([1, 2], np.array([1, np.inf]), 1), ValueError, "whole numbers"),
        (([1, 2], [1, 1], 1.5), ValueError, "capacity must be a whole number"),
        (([1, 2], [1, 1], np.nan), ValueError, "capacity must be one whole number"),
        (([1, 2], [1, 1], [1]), ValueError, "capacity must be one whole number"),
        (([1, 2], [1, -1], -np.inf), ValueError, "no choice fits"),
        ((ints(2**62, 2**62), ints(1, 1), 1), OverflowError, "64 bits"),
        ((ints(1, 1), ints(-(2**63), 1), 1), OverflowError, "64 bits"),
    ],
)
def test_what_it_cannot_solve_is_refused(given, error, message):
    with pytest.raises(error, match=message):
        knapsack(*given)


@pytest.mark.parametrize("capacity", [np.inf, 1e30, 2**63, 10**40, np.uint64(2**63)])
def test_an_endless_capacity_takes_all_that_gains(capacity):
    assert knapsack([5, -1, 3], (2**61, 4, 2**61), capacity).tolist() == [True, False, True]


def test_an_endless_capacity_in_jitted_code():
    @numba.njit
    def best(capacity):
        return knapsack(np.array([5, -1, 3]), np.array([9, 4, 9]), capacity)

    assert best(np.inf).tolist() == [True, False, True]
    assert best(9.0).tolist() == [True, False, False]


def test_out_of_memory_is_an_error(monkeypatch):
    monkeypatch.setattr(bare, "_MEMORY", 1.0)
    monkeypatch.setattr(bare, "_NEVER", NEVER)
    weights = np.random.default_rng(1).integers(10**15, 10**16, 80)
    with pytest.raises(MemoryError):
        knapsack.py_func(weights, weights, int(weights.sum() // 2))


def _medium(seed):
    """Pisinger's classes, and lumpy ones, small enough for the plain dynamic program."""
    rng = np.random.default_rng(seed)
    if seed % 3:
        kind, items = rng.choice([2, 3, 4, 5, 6, 13, 14, 15, 16]), rng.integers(20, 120)
        made = metaknap.generate(int(kind), int(items), instance=1 + seed % 100, range=3000)
        fits = made.weights[0] <= made.capacity
        return made.profits[fits], made.weights[0][fits], int(made.capacity)
    profits, weights = (2**16 >> rng.integers(1, 12, 80)) + rng.integers(1, 60, (2, 80))
    return profits, weights, 2**16


def _within(widest, profits, weights, capacity):
    chosen, allowance = np.zeros(len(profits), bool), Allowance(widest, *[UNLIMITED] * 3)
    profit, bound, _ = prove(
        profits, weights, capacity, chosen, 2**63 - 1, new_tallies(), allowance, NEVER
    )
    assert (profit, weights @ chosen <= capacity) == (profits @ chosen, True)
    return profit, bound


@pytest.mark.parametrize("widest", [16, 64, 256, 10**6])
def test_narrow_beams_keep_a_valid_bound(widest):
    """With beams this narrow, every path runs: thinning, both orders, counting, collection."""
    proven = set()
    for problem in map(_medium, range(150)):
        profit, bound = _within(widest, *problem)
        assert profit <= dynamic_program(*problem) <= bound
        proven.add(profit == bound)
    assert proven == ({True} if widest == 10**6 else {True, False})


def test_scaling_to_the_64_bit_limit_changes_no_optimum():
    for seed in range(60):
        profits, weights, capacity = _medium(seed)
        # Noise too small to matter keeps the common factor from being divided out.
        noise = np.random.default_rng(seed).integers(0, 2, (2, len(profits)))
        p, w = ((2**63 - 200) // int(values.sum()) for values in (profits, weights))
        profit, bound = _within(256, profits * p + noise[0], weights * w - noise[1], capacity * w)
        assert profit // p <= dynamic_program(profits, weights, capacity) <= bound // p


def test_items_that_are_alike_are_merged_and_nothing_is_lost():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        kinds = 2 * rng.integers(5, 60, 5) * rng.integers(1, 4, 5) + [0, 0, 0, 0, 1]
        weights = rng.choice(kinds, 400)
        problem = profits, _, capacity = weights + 10 * (weights % 3), weights, weights.sum() // 3
        assert len(merge_equal_items(preprocess(*problem)).knapsack.profits) <= 5 * 9
        chosen = knapsack(*problem)
        assert (profits @ chosen, weights @ chosen <= capacity) == (dynamic_program(*problem), True)


def test_steps_end_where_the_bare_kernel_does():
    made = metaknap.generate(16, 5000, instance=70)
    problem = made.profits.copy(), made.weights[0].copy(), int(made.capacity)
    proof = KnapsackProof(*problem)
    proof.step(NEVER, work=1000)
    optimum = problem[0] @ knapsack(*problem)
    assert proof.profit <= optimum < proof.bound
    while proof.profit < proof.bound:
        proof.step(NEVER)
    assert (proof.profit, problem[0] @ proof.chosen) == (optimum, optimum)


@pytest.mark.parametrize(
    "given", [([1, 2], [1, 1], 2), ([1, 0], [1, 1], 1), ([1, 2], [1, 3], 2), ([1], [1, 1], 1)]
)
def test_a_proof_in_steps_refuses_what_it_is_not_for(given):
    with pytest.raises(ValueError, match="must"):
        KnapsackProof(*given)


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, 9), st.integers(-9, 9)), max_size=8), st.data())
def test_two_halves_agree_with_brute_force(items, data):
    gains, amounts = np.array(items, np.int64).reshape(-1, 2).T.copy()
    amounts = amounts * data.draw(st.sampled_from([1, 2**63 // 73]))
    totals = st.integers(int(amounts.clip(None, 0).sum()), int(amounts.clip(0).sum()))
    low, high = sorted(data.draw(st.tuples(totals, totals)))
    valid = all_valid(gains, [(amounts, low, high, False)], [1] * len(gains))
    taken, gain = meet_in_the_middle(gains, amounts, low, high, NEVER)
    assert gain == max((profit for profit, _ in valid), default=-1)
    assert gain < 0 or (gains @ taken == gain and low <= amounts @ taken <= high)


@given(st.lists(st.integers(-5, 5), min_size=1, max_size=60), st.data())
def test_the_kth_largest_is_that_of_a_sorted_list(values, data):
    k = data.draw(st.integers(1, len(values)))
    assert kth_largest(ints(*values), k) == sorted(values)[-k]
