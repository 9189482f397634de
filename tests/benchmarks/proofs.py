"""Proofs on one constraint, and the first run: python tests/benchmarks/proofs.py [PART...]"""

import csv
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from statistics import geometric_mean, median

import models
import numpy as np
from common import ROOT, header, public_data, row, run_parts, timed
from speed import best_of

import metaknap

COMBOS_SORT_SECONDS = 0.111  # Of a million doubles, on the machine that timed Combo.


def _prove(profits, weights, capacity):
    assert metaknap.solve(metaknap.Instance(profits, weights, capacity), seed=1).optimal


def combo():
    doubles = np.random.default_rng(1).random(10**6)
    scale = best_of(lambda: timed(np.sort, doubles, kind="stable")[0])[0] / COMBOS_SORT_SECONDS
    with open(public_data().parent / "combo_times.csv") as file:
        cells = [[float(value) for value in line[:4]] for line in list(csv.reader(file))[1:]]
    ratios = defaultdict(dict)
    for kind, size, items, milliseconds in cells:
        seconds = []
        for number in (20, 45, 70, 90):
            each = metaknap.generate(int(kind), int(items), instance=number, range=int(size))
            given = each.profits, each.weights[0], each.capacity
            seconds.append(min(timed(_prove, *given)[0] for _ in range(5)))
        ratios[int(items)][int(kind), int(size)] = 1000 * np.mean(seconds) / milliseconds / scale
    header("Items", "Our time ÷ Combo's", "Cells over 4", "The worst")
    for items, found in ratios.items():
        worst = "{2:.1f} (class {0}, range {1:,})".format(
            *max(found, key=found.get), max(found.values())
        )
        over = f"{sum(ratio > 4 for ratio in found.values())} of {len(found)}"
        row(f"{items:,}", f"{geometric_mean(found.values()):.2f}", over, worst)
        if "-v" in sys.argv:
            print({cell: round(float(ratio), 1) for cell, ratio in found.items()})


def sums():
    header("Subset sums of 40 amounts", "Proven", "Slowest")
    for name in ("At most the limit", "Exactly it, with the fewest"):
        times, proven = [], 0
        for digits in range(6, 18):
            amounts = np.random.default_rng(digits).integers(10**digits // 10, 10**digits, 40)
            instance = metaknap.Instance(amounts, amounts, amounts.sum() // 2)
            if name.startswith("Exactly"):
                total = int(amounts[::2].sum())
                exactly = metaknap.Requirement(amounts, at_least=total, at_most=total)
                instance = metaknap.Instance([1] * 40, minimize=True, require=exactly)
            result = metaknap.solve(instance, seed=1)
            times, proven = [*times, result.seconds], proven + result.optimal
        row(name, f"{proven} of {len(times)}", f"{max(times):.2f} s")


def _cold(*arguments):
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        options = {"env": environment, "capture_output": True, "cwd": ROOT}
        seconds, done = timed(subprocess.run, [sys.executable, *arguments], **options)
    assert done.returncode in (0, 3), done.stderr
    return seconds


def _as_command(model, path):
    """Every row of the model as a column of a table, and a requirement on it."""
    n, options = len(model.profits), ["--minimize" if model.minimize else "--maximize", "aim"]
    columns = {
        "name": [f"item {i}" for i in range(n)],
        "aim": model.profits,
        "stock": model.upper or [1] * n,
    }
    for k, (amounts, low, high) in enumerate(model.rows):
        columns[f"c{k}"] = [amounts.get(item, 0) for item in range(n)]
        limits = [f"{low} <= "] * (low is not None), [f"c{k}"], [f" <= {high}"] * (high is not None)
        options += "--require", "".join(word for part in limits for word in part)
    with open(path, "w") as file:
        csv.writer(file).writerows([list(columns), *zip(*columns.values(), strict=True)])
    return "-m", "metaknap", "solve", path, "--quantity", "stock", *options


def first():
    """The whole command with an empty cache, beside importing NumPy."""
    numpy = median(_cold("-c", "import numpy") for _ in range(9))
    header("First run, at 30, 60 and 100 rows", "× importing NumPy")
    with tempfile.TemporaryDirectory() as folder:
        for kind in (_budget, *models.KINDS):
            tables = (kind(np.random.default_rng([2026, n]), n) for n in (30, 60, 100))
            times = (_cold(*_as_command(table, f"{folder}/t.csv")) for table in tables)
            row(kind.__name__.strip("_"), ", ".join(f"{seconds / numpy:.1f}" for seconds in times))
    seconds = _cold("-m", "metaknap", "solve", "--plugin", "acs-dynamic")
    print(f"\nImporting NumPy takes {numpy:.2f} s, and a first run of acs-dynamic {seconds:.1f} s.")


def _budget(rng, n):
    model = models.days(rng, n)
    return model._replace(rows=model.rows[:1])


if __name__ == "__main__":
    run_parts(combo, sums, first)
