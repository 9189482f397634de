"""An objective of one's own, and a schedule: python tests/benchmarks/research.py [PART...]"""

import models
import numpy as np
from common import ROOT, header, row, run_parts
from speed import best_of, seconds_per_ant

import metaknap
from metaknap.kernels import jit


def quadratic_instance(pairs, weights, capacity):
    """`pairs` is an upper triangle, with the items' own profits on its diagonal."""

    @jit
    def worth(items):
        total = 0
        for place, item in enumerate(items):
            for other in items[place:]:
                total += pairs[item, np.uint64(other)]
        return total

    hints = pairs.sum(axis=0) + pairs.sum(axis=1)
    return metaknap.Instance(hints, weights, capacity, objective=worth)


def _read(path):
    numbers = iter(map(int, path.read_text().split("Comments")[0].split()[1:]))
    n = next(numbers)
    pairs = np.diag([next(numbers) for _ in range(n)])
    pairs[np.triu_indices(n, 1)] = [next(numbers) for _ in range(n * (n - 1) // 2)]
    _, capacity, *weights = numbers
    return quadratic_instance(pairs, weights, capacity)


def quadratic():
    header("Files", "Reached", "Mean gap", "The worst")
    gaps = [
        100 * (1 - metaknap.solve(_read(path), seed=1, time_limit=5).profit / value)
        for path, value in models.listed("quadratic")
    ]
    row(len(gaps), sum(gap <= 0 for gap in gaps), f"{np.mean(gaps):.3f}%", f"{max(gaps):.3f}%")


def schedule():
    header("Items", "A q₀ schedule's time beside `acs-classic`")
    for items in (100, 1000, 10_000):
        instance, plugins = (
            metaknap.generate(3, items),
            (ROOT / "examples/schedule.py", "acs-classic"),
        )
        ours, classic = best_of(
            *(lambda p=p, i=instance: seconds_per_ant(i, p, 10**5 // i.n_items) for p in plugins)
        )
        row(f"{items:,}", f"{ours / classic:.2f}")


if __name__ == "__main__":
    run_parts(quadratic, schedule)
