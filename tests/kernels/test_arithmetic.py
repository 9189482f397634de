from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from metaknap import kernels
from metaknap.kernels.numeric.ordering import ratio_order

INT64 = st.integers(-(2**63), 2**63 - 1)


@given(INT64, INT64, INT64, INT64)
def test_products_compare_exactly(a, b, c, d):
    assert kernels.product_less(a, b, c, d) == (a * b < c * d)


def test_ratios_that_floats_cannot_tell_apart_are_ordered():
    profits, weights = 2**56 + np.random.default_rng(1).integers(0, 9, (2, 50))
    ratios = [Fraction(int(profits[i]), int(weights[i])) for i in ratio_order(profits, weights)]
    assert ratios == sorted(ratios, reverse=True)


@pytest.mark.parametrize("seed", range(40))
def test_shadow_prices_give_the_linear_optimum(seed):
    rng = np.random.default_rng(seed)
    n, d, size = rng.integers(2, 200), rng.integers(1, 31), rng.choice([3, 1000])
    profits, weights = rng.integers(1, size + 1, n), rng.integers(0, size, (d, n))
    capacities = (weights.sum(axis=1) * rng.random(d)).astype(int)
    prices = kernels.shadow_prices(profits, weights, capacities, np.zeros(1, bool))
    optimum = -linprog(-profits, weights, capacities, bounds=(0, 1)).fun
    assert kernels.priced_bound(profits, weights, capacities, prices)[0] == pytest.approx(
        optimum, abs=1e-5
    )
    cut_short = kernels.shadow_prices(profits, weights, capacities, np.ones(1, bool))
    assert kernels.priced_bound(profits, weights, capacities, cut_short)[0] >= optimum - 1e-7


def test_uniform_is_splitmix64():
    # The generator's first output from the seed 0, as its reference implementation gives it.
    assert kernels.uniform(0, 0) == (0xE220A8397B1DCDAF >> 11) / 2**53


def test_ranks_and_the_floor():
    assert kernels.rank_ants(np.array([5, 9, 5, 1])).tolist() == [2, 1, 3, 4]
    assert kernels.evaporate(np.array([2.0, 1e-300]), 0.5).tolist() == [1, 1e-300]
