"""Score recipes on instances that are never reported, to choose defaults.

    python tests/benchmarks/defaults.py small|large|lumpy|several RECIPE...

Each is measured against the best that any of them, or a long run of `auto`, found.
"""

import sys

import numpy as np
from common import PAPER_CLASSES

import metaknap


def like_pisinger(sizes, numbers):
    """The paper's classes, at another range and other sizes, so that no item is shared."""
    return [
        metaknap.generate(kind, items, instance=number, range=1100)
        for kind in PAPER_CLASSES
        for items in sizes
        for number in numbers
    ]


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


SETS = {
    "small": (lambda: like_pisinger((55, 95), range(3, 100, 7)), {"cycles": 1000}),
    "large": (lambda: like_pisinger((9000,), range(7, 100, 21)), {"time_limit": 0.2}),
    "lumpy": (lambda: [like_jooken(seed) for seed in range(30)], {"time_limit": 1}),
    "several": (
        lambda: [like_chu_beasley(d, seed) for d in (5, 10, 30) for seed in range(12)],
        {"time_limit": 0.3},
    ),
}

if __name__ == "__main__":
    (make, budget), recipes = SETS[sys.argv[1]], sys.argv[2:]
    instances = make()
    results = [[metaknap.solve(each, r, seed=1, **budget) for each in instances] for r in recipes]
    profits = np.array([[result.profit for result in row] for row in results])
    long_runs = [metaknap.solve(each, seed=2, time_limit=1).profit for each in instances]
    best = np.maximum(profits.max(axis=0), long_runs)
    for recipe, row, found in zip(recipes, results, profits, strict=True):
        cycles = np.mean([result.best_cycle for result in row])
        print(
            f"{recipe:60} {(found / best).mean():.5%}, best on {(found == best).mean():6.1%}, "
            f"last improved in cycle {cycles:.1f}"
        )
