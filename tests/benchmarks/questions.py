"""Many answers: python tests/benchmarks/questions.py [explaining best_few enumeration]"""

import sys

import general
import models
import numpy as np
from bins import lineup
from common import PAPER_CLASSES, ROOT, header, row, run_parts, timed

import metaknap


def _highs_in_a_loop(model, found):
    """One search for each item, and none for the limits."""
    for fate in found.items:
        limits = (None, 0) if fate.chosen else (1, None)
        general._highs(model._replace(rows=[*model.rows, ({fate.index: 1}, *limits)]), 60)


def explaining():
    header("Explained in full", "All proven", "Slowest", "Time beside HiGHS in a loop")
    tables = [models.days(np.random.default_rng([2026, seed]), 150) for seed in range(4)]
    ours = [timed(metaknap.explain, table.instance(), seed=1) for table in tables][1:]
    theirs = sum(
        timed(_highs_in_a_loop, t, found)[0] for t, (_, found) in zip(tables[1:], ours, strict=True)
    )
    _row("150 projects, two limits", ours, f"{sum(seconds for seconds, _ in ours) / theirs:.3f}")
    plain = [
        timed(metaknap.explain, metaknap.generate(kind, 1000), seed=1)
        for kind in (1, *PAPER_CLASSES)
    ]
    _row("1,000 items, one limit", plain[1:], "–")


def _row(name, runs, last):
    proven = sum(found.stop == "complete" for _, found in runs)
    row(name, f"{proven} of {len(runs)}", f"{max(seconds for seconds, _ in runs):.2f} s", last)


def _with_copies(rng):
    profits, weights = rng.integers(10, 100, (2, 20))
    return metaknap.Instance(profits, weights, weights.sum(), quantities=3)


def best_few():
    header("Five of each", "Fewest proven", "Median", "Slowest")
    for name, make, options in (
        (
            "150 lineups from 600, differing in 6, at 60% exposure",
            lineup,
            {"top": 150, "differ": 6, "exposure": 0.6},
        ),
        ("100 choices of 20 items with 3 copies", _with_copies, {"top": 100}),
    ):
        instances = (make(np.random.default_rng([2026, seed])) for seed in range(6))
        runs = [timed(metaknap.solve, each, seed=1, **options) for each in instances][1:]
        proven = min(sum(each.optimal for each in result.alternatives) for _, result in runs)
        times = [seconds for seconds, _ in runs]
        row(name, proven, f"{np.median(times):.2f} s", f"{max(times):.2f} s")


def enumeration():
    """Every question of every kind of problem, against a list of all its choices."""
    sys.path.append(str(ROOT / "tests"))
    from question_truth import KINDS, QUESTIONS, ask

    seeds = range(1000, 1200)  # The tests use others.
    header("Kind of problem", "Cases", "Wrong or unproven")
    for kind in KINDS:
        failures = 0
        for question in QUESTIONS:
            for seed in seeds:
                try:
                    ask(kind, question, seed)
                except Exception as error:
                    failures += 1
                    print(f"{kind.__name__}, {question.__name__}, seed {seed}: {error!r}")
        row(kind.__name__, f"{len(QUESTIONS) * len(seeds):,}", failures)


if __name__ == "__main__":
    run_parts(explaining, best_few, enumeration)
