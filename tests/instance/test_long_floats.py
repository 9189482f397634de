"""Computed floats, whose 17 digits cannot all be added in 64 bits."""

import itertools
import math
import warnings
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import metaknap
from metaknap import Instance, Requirement, RoundingWarning, solve
from metaknap.instance.float_digits import printed_digits

FLOATS = st.floats(-1e15, 1e15).filter(lambda value: not value or abs(value) > 1e-250)


def _exact(value):
    return Fraction(repr(float(value)))


def _assert_as_printed(values):
    digits, places = printed_digits(np.array(values, float))
    found = [Decimal(d).scaleb(-p) for d, p in zip(digits.tolist(), places.tolist(), strict=True)]
    assert found == [Decimal(repr(float(value))) for value in values]


@given(st.lists(FLOATS | st.floats(0, 1).map(lambda value: round(value, 200))))
def test_the_digits_are_those_that_python_prints(values):
    _assert_as_printed(values)


def test_the_digits_of_many_floats_and_of_those_beside_round_ones():
    rng = np.random.default_rng(1)
    _assert_as_printed(rng.random(50_000) * 10.0 ** rng.integers(-8, 17, 50_000))
    _assert_as_printed(rng.integers(1, 10**6, 20_000) * 0.1 * 1.1)
    round_ones = np.append(2.0 ** np.arange(-25, 55), 10.0 ** np.arange(-8, 17))
    _assert_as_printed([np.nextafter(x, way) for x in round_ones for way in (0, x, np.inf)])


@given(st.lists(FLOATS, min_size=1, max_size=30))
def test_floats_make_the_instance_that_their_text_does(values):
    floats, texts = (Instance(each, [1] * len(each), 1) for each in (values, [*map(repr, values)]))
    assert floats.fingerprint == texts.fingerprint
    assert floats.profits.tolist() == values or max(map(abs, values)) >= 2**53


@pytest.mark.parametrize("kind", ["plain", "copies", "least", "pairs", "bins"])
@pytest.mark.parametrize("is_tight", [False, True])
def test_the_bound_is_true_and_all_but_met(kind, is_tight):
    """If it `is_tight`, some choices miss the limit, or meet it, by the last digit."""
    for seed in range(25):
        rng = np.random.default_rng(seed)
        n = 7 if kind in ("copies", "bins") else 10
        values, sizes = rng.random((2, n)) * 10.0 ** rng.integers(-3, 1, (2, n)) * 300
        if is_tight:
            sizes = np.append(rng.integers(1, 9, n - 1) * 0.1 * 1.1, 1e-5 / 3)
        limit = round(float(sizes[:3].sum()), 2) + (0 if is_tight else 0.01)
        pairs = np.triu(rng.random((n, n)), 1) / 7 * (kind == "pairs")
        options = {
            "plain": {"weights": sizes, "capacity": limit},
            "copies": {"weights": sizes, "capacity": limit, "quantities": 2},
            "least": {"minimize": True, "require": Requirement(sizes, at_least=limit)},
            "pairs": {"weights": sizes, "capacity": limit, "pairs": pairs},
            "bins": {"weights": sizes, "bins": [limit, limit]},
        }[kind]
        best = _brute_force(kind, values, sizes, pairs, _exact(limit))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = solve(Instance(values, **options), seed=1, cycles=5)
        low, high = sorted([result.profit, result.bound])
        assert low <= float(best) <= high, seed
        assert is_tight or result.gap < 1e-9, seed
        matters = result.gap > 1e-9 and result.stop == "exhausted"
        assert [each.category for each in caught] == [RoundingWarning] * matters, seed


def _brute_force(kind, values, sizes, pairs, limit):
    values, sizes = (np.array([*map(_exact, each)]) for each in (values, sizes))
    bonuses = [(i, j, _exact(pairs[i, j])) for i, j in zip(*pairs.nonzero(), strict=True)]
    found = []
    for choice in itertools.product(range(2 + (kind in ("copies", "bins"))), repeat=len(values)):
        counts = np.array(choice)
        if kind == "bins":
            is_valid = all(sizes[counts == bin].sum() <= limit for bin in (1, 2))
            counts = counts.clip(0, 1)
        else:
            is_valid = sizes @ counts >= limit if kind == "least" else sizes @ counts <= limit
        if is_valid:
            found.append(values @ counts + sum(b for i, j, b in bonuses if choice[i] and choice[j]))
    return min(found) if kind == "least" else max(found)


def test_noise_in_round_profits_costs_no_proof():
    whole = metaknap.generate(3, 2000)
    best = solve(whole)
    result = solve(Instance(whole.profits * 0.1 * 1.1, whole.weights, whole.capacity), cycles=1)
    assert best.optimal
    assert result.profit == pytest.approx(0.11 * best.profit, rel=1e-12)
    assert result.gap < 1e-9


def test_unlimited_copies_of_long_floats():
    rng = np.random.default_rng(3)
    values, sizes = rng.random(300), 0.05 + rng.random(300)
    result = solve(Instance(values, sizes, 7, quantities=math.inf), cycles=20)
    rounded = solve(Instance(values.round(9), sizes.round(9), 7, quantities=math.inf), cycles=20)
    assert (result.items, result.counts, rounded.optimal) == (rounded.items, rounded.counts, True)
    assert result.gap < 1e-9
