"""A study as CSV: its standings, and its progress for IOHanalyzer."""

import math
from collections.abc import Iterator
from typing import Any

import attrs

from metaknap.study.reporting.runs import Runs, StoredRun
from metaknap.study.reporting.summary import Report
from metaknap.study.reporting.verdict import Standing, listed


def standings_csv(report: Report) -> Iterator[tuple[Any, ...]]:
    yield tuple(attrs.fields_dict(Standing))
    yield from map(attrs.astuple, report.standings)


def doubts_on_evaluations(runs: Runs) -> Iterator[str]:
    uncounted = [entrant.label for entrant in runs.entrants if entrant.uncounted]
    if uncounted:
        yield f"The evaluations of {listed(uncounted)} omit the moves of a solver or local search."
    if old := [entrant.label for entrant in runs.entrants if not entrant.has_true_evaluations]:
        yield f"The store has no evaluations for {listed(old)}, so cycles × ants stand in for them."


def iohanalyzer_csv(runs: Runs) -> Iterator[tuple[Any, ...]]:
    """Each run's best profit by the number of evaluations.

    IOHanalyzer lines up a contender's runs on an instance by that count. It freezes a run at the
    first count that the run lacks, and fails on a single count, so all get the same two or more.
    """
    yield "evaluations", "profit", "function", "algorithm", "dimension", "run"
    names = [case.name for case in runs.cases.values()]
    are_distinct = len(set(names)) == len(names)
    for entrant in runs.entrants:
        for fingerprint, by_seed in entrant.runs.items():
            case = runs.cases[fingerprint]
            name = case.name if are_distinct else f"{case.name} {fingerprint[:8]}"
            steps = {s: _steps(run) for s, run in by_seed.items() if not math.isnan(run.profit)}
            if not steps:
                continue
            first = max(map(min, steps.values()))
            counts = sorted({count for run in steps.values() for count in run if count >= first})
            if len(counts) == 1:
                counts.append(first + 1)
            for seed, run in steps.items():
                profit = run[max(count for count in run if count <= first)]
                for count in counts:
                    profit = run.get(count, profit)
                    yield count, profit, name, entrant.label, case.n_items, seed


def _steps(run: StoredRun) -> dict[int, float]:
    """The best profit by the number of evaluations, at each improvement and at the end."""
    profits = [*run.improvements[2::3], run.profit]
    return {max(1, int(n)): profit for n, profit in zip(run.evaluations, profits, strict=True)}
