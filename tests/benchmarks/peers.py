"""`auto` beside OR-Tools and HiGHS: python tests/benchmarks/peers.py [classes files]

It needs the `benchmark` extra and the public data.
"""

import csv

import numpy as np
from common import PAPER_CLASSES, header, pisinger_optima, public_data, row, run_parts
from solvers import SOLVERS, ask

import metaknap


def classes():
    optima = pisinger_optima()
    header("Class", "Items", *SOLVERS)
    cases = [(kind, items, 1000) for kind in PAPER_CLASSES for items in (100, 1000, 10_000)]
    for kind, items, size in [*cases, (3, 1000, 10**7)]:
        instances = [metaknap.generate(kind, items, instance=h, range=size) for h in (20, 50, 80)]
        cells = []
        for solver in SOLVERS.values():
            answers = [ask(solver, instance, 5) for instance in instances]
            proven = sum(
                answer.is_proven and answer.profit == optima[instance.name]
                for answer, instance in zip(answers, instances, strict=True)
            )
            mean = 1000 * np.mean([answer.seconds for answer in answers])
            cells.append(f"{mean:,.1f}" if proven == len(answers) else f"{proven} of 3")
        row(kind if size == 1000 else f"{kind}, range 10⁷", f"{items:,}", *cells)


def _score(title, cases, seconds, solvers):
    """How many reached the reference profit, how many were proven, and the mean shortfall."""
    for name, solver in solvers.items():
        answers = [ask(solver, instance, seconds) for instance, _ in cases]
        pairs = list(zip(answers, (reference for _, reference in cases), strict=True))
        gaps = np.array([1 - answer.profit / reference for answer, reference in pairs])
        reached, answered = gaps < 1e-12, gaps < 1
        proven = sum(answer.is_proven for answer, hit in zip(answers, reached, strict=True) if hit)
        gap = f"{100 * gaps[answered].mean():.2g}%"
        gap += "" if answered.all() else f" ({(~answered).sum()} with no feasible answer)"
        row(title, name, f"{reached.sum()} of {len(cases)}", proven, gap)


def files():
    with (public_data() / "optima.csv").open() as table:
        optima = {entry["file"]: float(entry["optimum"]) for entry in csv.DictReader(table)}
    header("Files", "Solver", "Reached", "Proven", "Mean gap")
    for folder in ("jooken", "plain", "kplib"):
        names = [name for name in optima if name.startswith(folder)]
        cases = [(metaknap.read(public_data() / name), optima[name]) for name in names]
        _score(folder, cases, 5, SOLVERS)


if __name__ == "__main__":
    run_parts(classes, files)
