"""Slow, plain answers to test against, and random instances to ask them about."""

from fractions import Fraction

import numba
import numpy as np
from hypothesis import strategies as st


def exact(number):
    return Fraction(str(number))


def brute_force(profits, weights, capacities):
    """The optimum, in exact arithmetic. `weights` has a row for each constraint."""
    capacities, choices = [exact(c) for c in capacities], [(0, [0] * len(capacities))]
    for profit, *needs in zip(profits, *weights, strict=True):
        profit, needs = exact(profit), [exact(need) for need in needs]
        for total, loads in list(choices):
            loads = [load + need for load, need in zip(loads, needs, strict=True)]
            if all(load <= c for load, c in zip(loads, capacities, strict=True)):
                choices.append((total + profit, loads))
    return max(total for total, _ in choices)


def assert_honest(result, profits, weights, capacities):
    """The answer is feasible and adds up, the bound holds, and "optimal" is true."""
    optimum = brute_force(profits, weights, capacities)
    profit = sum(exact(profits[item]) for item in result.items)
    assert len(set(result.items)) == len(result.items)
    for row, capacity in zip(weights, capacities, strict=True):
        assert sum(exact(row[item]) for item in result.items) <= exact(capacity)
    assert result.profit in (profit, float(profit))
    assert result.bound >= optimum or result.bound == float(optimum)
    assert profit == optimum or not result.optimal


@numba.njit(cache=True)
def dynamic_program(profits, weights, capacity):
    best = np.zeros(capacity + 1, np.int64)
    for profit, weight in zip(profits, weights):  # noqa: B905 (numba lacks strict)
        for room in range(capacity, weight - 1, -1):
            best[room] = max(best[room], best[room - weight] + profit)
    return best[capacity]


_KINDS = (
    st.integers(0, 6),
    st.integers(0, 1000),
    st.decimals(0, 50, places=2),
    st.integers(2**59 - 20, 2**59 + 20),
    st.integers(0, (2**63 - 1) // 11),
)


@st.composite
def problems(draw, most_constraints=3):
    """(profits, weights, capacities), with ties, zeros, decimals and totals near 64 bits."""
    n, d = draw(st.integers(0, 11)), draw(st.integers(1, most_constraints))
    profits, *weights = (
        draw(st.lists(draw(st.sampled_from(_KINDS)), min_size=n, max_size=n)) for _ in range(d + 1)
    )
    return profits, weights, [sum(row) * draw(st.integers(1, 9)) // 10 for row in weights]


def random_problem(seed, items, constraints=1):
    """Correlated, with a bound that is out of reach, so that no run ends early."""
    rng = np.random.default_rng(seed)
    weights = 2 * rng.integers(1, 500, (constraints, items))
    profits = weights.mean(axis=0).astype(int) + rng.integers(100, 200, items)
    return profits, weights, weights.sum(axis=1) // 2 | 1
