"""Random instances on which defaults are chosen. None of them is reported."""

import numpy as np

import metaknap


def like_jooken(seed):
    """Groups of near-equal items that halve in size, and some small ones (Jooken et al., 2022)."""
    rng = np.random.default_rng([2022, seed])
    n, capacity = rng.choice([400, 600, 800, 1000, 1200]), 10 ** rng.choice([6, 8, 10])
    groups, small = rng.choice([2, 6, 10, 14]), rng.choice([0.1, 0.2, 0.3])
    extra, noise = rng.choice([0, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1]), rng.choice([100, 200, 300])
    sizes = np.repeat(
        [int((2.0**-group + extra) * capacity) for group in range(1, groups)],
        int(n * (1 - small)) // (groups - 1),
    )
    sizes = np.concatenate([sizes, np.zeros(n - len(sizes), int)])
    profits, weights = sizes + rng.integers(1, noise + 1, (2, n))
    return metaknap.Instance(
        profits, weights, capacity, name=f"n{n} c{capacity:.0e} g{groups} e{extra}"
    )


def like_chu_beasley(constraints, seed, items=100):
    """Profits that follow the mean weight, at three tightnesses (Chu and Beasley, 1998)."""
    rng = np.random.default_rng([1998, constraints, seed])
    weights = rng.integers(0, 1001, (constraints, items))
    profits = (weights.mean(axis=0) + 500 * rng.random(items)).astype(int)
    capacities = (weights.sum(axis=1) * (0.25, 0.5, 0.75)[seed % 3]).astype(int)
    return metaknap.Instance(profits, weights, capacities)
