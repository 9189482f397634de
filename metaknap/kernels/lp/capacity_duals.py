"""The linear relaxation of capacities alone, in which items may be packed in part."""

import numpy as np

from metaknap.kernels.lp.simplex import (
    ScaledBounds,
    dense_tableau,
    dual_simplex,
    without_huge_duals,
)
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints


def priced_bound(
    profits: Ints, weights: Ints, capacities: Ints, prices: Floats
) -> tuple[float, Floats]:
    """An upper bound from any non-negative `prices` `(d,)`, and the items' reduced costs.

    The bound is λ·c + Σ max(0, r), with r = p − λ·w. It is raised by more than the rounding
    error of these sums, so it holds exactly.
    """
    reduced_costs = profits - _combine(prices, weights)
    bound = (prices * capacities).sum() + np.maximum(reduced_costs, 0).sum()
    size = (prices * np.abs(capacities)).sum() + profits.sum(dtype=float)
    size += (prices * np.maximum(-weights, 0).sum(axis=1, dtype=float)).sum()
    return float(bound + size * (len(prices) + 64) * 2.0**-50), reduced_costs


def shadow_prices(profits: Ints, weights: Ints, capacities: Ints, stop_flag: Flags) -> Floats:
    """The optimal dual values λ `(d,)` of max p·x, w·x ≤ c, 0 ≤ x ≤ 1.

    This is the dual simplex method with long steps. Unlike a general solver, it heeds
    `stop_flag`, and its duals give a valid bound wherever it stops.
    """
    d, n = weights.shape
    row_scale = 1 / np.maximum(np.abs(weights).max(axis=1), 1)
    least = np.minimum(weights, 0).sum(axis=1)
    lower = np.concatenate([np.zeros(n, np.int64), least])
    upper = np.concatenate([np.ones(n, np.int64), capacities])
    scale = np.concatenate([np.ones(n), row_scale])
    tableau = dense_tableau(profits, weights * row_scale[:, None])
    ratios = np.empty(n + d)
    candidates = np.empty(n + d, np.int64)
    work = np.array([0, 2**62])  # None done, and no limit.
    bounds = ScaledBounds(lower, upper, scale)
    dual_simplex(tableau, bounds, -np.inf, ratios, candidates, work, stop_flag)

    duals = np.zeros(d)
    is_total = tableau.nonbasic >= n
    duals[tableau.nonbasic[is_total] - n] = tableau.slopes[d, is_total]
    return without_huge_duals(np.maximum(duals * row_scale, 0))


def _combine(factors: Floats, rows: Ints | Floats) -> Floats:
    """`factors @ rows` without BLAS, whose threads and rounding vary between machines."""
    combined: Floats = np.einsum("k,kj->j", factors, rows)
    return combined
