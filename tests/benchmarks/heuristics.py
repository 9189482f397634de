"""Designed heuristics: python tests/benchmarks/heuristics.py [scoring floats test_set]"""

import os
import sys
from decimal import Decimal

import numpy as np
from common import ROOT, header, row, run_parts, timed
from metaknap_deepaco import instances

import metaknap

sys.path.append(str(ROOT / "tests"))
import numpy_colony

SIZES = 100, 200, 300, 500, 1000


def candidate(rng):
    """A power of the profit over a power of some norm of the weights."""
    of_profit, of_weight, norm = rng.uniform(0.5, 4), rng.uniform(0.5, 4), rng.uniform(1, 4)
    return lambda p, w: p**of_profit / (w**norm).sum(axis=1) ** (of_weight / norm)


def scoring(count=200):
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])  # The worker inherits that one core.
    training = instances([100], 5, 1234)[100]
    rng = np.random.default_rng(1)
    candidates = [candidate(rng) for _ in range(count)]
    cold, _ = timed(metaknap.evaluate, candidates, training, "deepaco")

    def by_numpy(heuristics):
        arrays = [(each.profits, each.weights.T) for each in training]
        return np.mean([numpy_colony.best_profit(heuristics, *each, rng) for each in arrays])

    # They take turns, so that noise falls on both alike.
    ours, theirs, our_seconds, their_seconds = [], [], 0, 0
    for first in range(0, count, 20):
        some = candidates[first : first + 20]
        took, scores = timed(metaknap.evaluate, some, training, "deepaco", seeds=[first], timeout=5)
        ours += [score.mean for score in scores]
        our_seconds += took
        took, means = timed(lambda some=some: [by_numpy(each) for each in some])
        theirs += means
        their_seconds += took

    header(f"{count} candidates, one core", "Each", "× NumPy", "Mean profit")
    for name, seconds, means in (
        ("A vectorised NumPy colony", their_seconds, theirs),
        ("`evaluate`", our_seconds, ours),
        ("`evaluate`, with the start of its worker", cold, None),
    ):
        profit = f"{np.mean(means):.4f}" if means else ""
        row(name, f"{1000 * seconds / count:.1f} ms", f"{their_seconds / seconds:.1f}", profit)
    differences = np.subtract(ours, theirs)
    error = differences.std(ddof=1) / np.sqrt(count)
    print(f"\nThe means differ by {differences.mean():+.4f}, with a standard error of {error:.4f}.")


def floats():
    """The baseline is the least that reading them exactly takes, one by one."""
    rng = np.random.default_rng(1)
    profits, weights = rng.random(1000), rng.random((5, 1000)) / 250

    def one_by_one():
        return [Decimal(repr(value)) for value in np.append(profits, weights).tolist()]

    def build():
        return metaknap.Instance(profits, weights, [1] * 5)

    baseline, ours = np.min(
        [[timed(each)[0] for each in (one_by_one, build)] for _ in range(20)], 0
    )
    print(f"\nAn Instance of 5 × 1,000 floats takes {1000 * ours:.1f} ms to build.")
    print(f"That is {ours / baseline:.2f} of the time to make a Decimal of each.")


def test_set():
    problems = instances(SIZES, 64, 4567)
    recipes = "deepaco", "acs-dynamic", "mmas", "greedy"
    header("Mean profit", *(f"{size:,} items" for size in SIZES))
    for recipe in recipes:
        means = []
        for size in SIZES:
            results = [metaknap.solve(each, recipe, seed=1, cycles=50) for each in problems[size]]
            means.append(f"{np.mean([result.profit for result in results]):.3f}")
        row(f"`{recipe}`", *means)

    results = [[metaknap.solve(e, seed=1, time_limit=120) for e in problems[n]] for n in SIZES]
    row("`auto`", *(f"{np.mean([each.profit for each in of]):.4f}" for of in results))
    row("Its bound", *(f"{np.mean([each.bound for each in of]):.4f}" for of in results))
    row("Gap under 10⁻⁹, of 64", *(sum(each.gap < 1e-9 for each in of) for of in results))
    row("Median time", *(f"{1000 * np.median([e.seconds for e in of]):.0f} ms" for of in results))
    row("Longest time", *(f"{max(each.seconds for each in of):.2f} s" for of in results))


if __name__ == "__main__":
    run_parts(floats, test_set, scoring)
