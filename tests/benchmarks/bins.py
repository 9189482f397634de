"""The public files with several bins: python tests/benchmarks/bins.py [multiple]"""

import models
import numpy as np
from common import header, row, run_parts

import metaknap


def multiple():
    header("Files", "Reached", "Proven", "Mean gap")
    gaps, proven = [], 0
    metaknap.solve(metaknap.Instance(range(50, 90), range(60, 100), bins=[200] * 7), cycles=10)
    for path, value in models.listed("multiple"):
        result = metaknap.solve(metaknap.read(path, format="multiple"), seed=1, time_limit=2)
        assert result.bound >= value, path
        gaps.append(100 * (1 - result.profit / value))
        proven += result.optimal
    row(len(gaps), sum(gap <= 0 for gap in gaps), proven, f"{np.mean(gaps):.3f}%")


if __name__ == "__main__":
    run_parts(multiple)
