"""What a comparison's runs show."""

import itertools
import math
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import attrs
import numpy as np

from metaknap.model.errors import InputError, quoted, suggestion
from metaknap.study.reporting.runs import Case, Entrant, Run, Runs, load_runs
from metaknap.study.reporting.statistics import (
    FEWEST_INSTANCES,
    LEVEL,
    Difference,
    Floats,
    friedman,
    holm,
    paired,
)

Measure = Callable[[Case, Run], float]


class Metric(NamedTuple):
    measure: Measure
    title: str
    unit: str
    higher_is_better: bool


METRICS = {
    "accuracy": Metric(
        lambda case, run: 100 * case.accuracy(run.profit), "accuracy", "points", True
    ),
    "best_cycle": Metric(lambda case, run: run.best_cycle, "cycles to the best", "cycles", False),
    "seconds_to_best": Metric(
        lambda case, run: run.seconds_to_best, "time to the best", "s", False
    ),
}


@attrs.frozen
class Standing:
    """One contender's figures. Each is a mean over instances of the mean over seeds.

    Attributes:
        plugin: The recipe.
        instances: The instances with a finished run.
        runs: The finished runs.
        failed: The failed runs, which no figure includes.
        accuracy: Profit as a percentage of the optimum, or of the best known. When minimising,
            the optimum as a percentage of the cost.
        solved: The percentage of runs that reached it.
        best_cycle: The cycle of the last improvement.
        seconds_to_best: The time of the last improvement.
        seconds: The time of a whole run.
    """

    plugin: str
    instances: int
    runs: int
    failed: int
    accuracy: float | None = None
    solved: float | None = None
    best_cycle: float | None = None
    seconds_to_best: float | None = None
    seconds: float | None = None


@attrs.frozen
class Pair:
    """Two contenders, on the instances and seeds that both finished.

    Attributes:
        first: One recipe.
        second: The other.
        difference: The first's metric less the second's.
        p: Wilcoxon's p-value, with Holm's correction for all the pairs.
        better: The recipe that leads in the metric, or `None` if there is no detectable difference.
        verdict: The same in plain words.
    """

    first: str
    second: str
    difference: Difference
    p: float
    better: str | None
    verdict: str


@attrs.frozen
class Report:
    """What `compare` and `report` return.

    Attributes:
        metric: What the tests compare.
        standings: A row for each contender.
        pairs: A test for each two of them.
        friedman: The p-value of Friedman's test, where there are three or more.
        notes: What to bear in mind, such as failed runs or unequal budgets.
    """

    metric: str
    standings: list[Standing]
    pairs: list[Pair]
    friedman: float | None
    notes: list[str]


def report(store: str | os.PathLike[str], metric: str = "accuracy") -> Report:
    """Sum up every run in a store, testing `accuracy`, `best_cycle` or `seconds_to_best`."""
    return summarise(load_runs(Path(store)), metric)


def summarise(runs: Runs, metric: str = "accuracy") -> Report:
    if metric not in METRICS:
        raise InputError(f"there is no metric {quoted(metric)}; {suggestion(metric, METRICS)}")
    measure = METRICS[metric].measure
    entrants = [entrant for entrant in runs.entrants if entrant.runs]
    overall = None
    if len(entrants) > 2 and (table := shared_means(runs, entrants, measure)).shape[1] > 1:
        overall = friedman(table)
    matches = list(itertools.combinations(entrants, 2))
    differences = [paired(*shared_means(runs, match, measure)) for match in matches]
    adjusted = holm([difference.p for difference in differences])
    pairs = [
        _judge(first.label, second.label, difference, p, METRICS[metric])
        for (first, second), difference, p in zip(matches, differences, adjusted, strict=True)
    ]
    return Report(metric, [_standing(runs, e) for e in runs.entrants], pairs, overall, _notes(runs))


def shared_means(runs: Runs, entrants: Sequence[Entrant], measure: Measure) -> Floats:
    """`(entrants, instances)`: means over the seeds that all of them finished."""
    columns = []
    for fingerprint, case in runs.cases.items():
        by_seed = [entrant.runs.get(fingerprint, {}) for entrant in entrants]
        shared = set(by_seed[0]).intersection(*by_seed[1:])
        values = [[measure(case, each[seed]) for each in by_seed] for seed in shared]
        if values := [row for row in values if not math.isnan(sum(row))]:
            columns.append([*map(fmean, zip(*values, strict=True))])
    return np.array(columns, float).reshape(-1, len(entrants)).T


def _standing(runs: Runs, entrant: Entrant) -> Standing:
    counts = len(entrant.runs), sum(map(len, entrant.runs.values())), len(entrant.failures)
    measures: list[Measure] = [
        METRICS["accuracy"].measure,
        lambda case, run: 100 * (run.profit == case.reference),
        METRICS["best_cycle"].measure,
        METRICS["seconds_to_best"].measure,
        lambda case, run: run.seconds,
    ]
    tables = [shared_means(runs, [entrant], measure) for measure in measures]
    means = [float(table.mean()) if table.size else None for table in tables]
    return Standing(entrant.label, *counts, *means)


def _judge(first: str, second: str, difference: Difference, p: float, metric: Metric) -> Pair:
    count = f"{difference.instances:,} instance{'s' * (difference.instances != 1)}"
    if p >= LEVEL:
        verdict = (
            f"No detectable difference in {metric.title} between {first} and {second} on {count}"
        )
        if difference.instances < FEWEST_INSTANCES:
            verdict += f"; the test needs at least {FEWEST_INSTANCES}"
        return Pair(first, second, difference, p, None, verdict + ".")
    first_leads = (difference.effect > 0) == metric.higher_is_better
    better, worse = (first, second) if first_leads else (second, first)
    size = f"{abs(difference.mean):.3g} {metric.unit}" + " of accuracy" * metric.higher_is_better
    # Each run's own best may be a poor one, so reaching it sooner is not called better.
    claim = "is better" if metric.higher_is_better else "stops improving sooner"
    if difference.mean * difference.effect > 0:
        verdict = f"{better} {claim} than {worse}, by {size} on {count}."
    else:
        verdict = f"{better} usually {claim} than {worse}, yet trails by {size} on average."
    return Pair(first, second, difference, p, better, verdict)


def _notes(runs: Runs) -> list[str]:
    notes = []
    if unproven := sum(not case.is_optimum for case in runs.cases.values()):
        notes.append(
            f"{unproven:,} of {len(runs.cases):,} instances are measured against the best known "
            "profit, not a proven optimum."
        )
    budgets = {repr(entrant.description["budget"] | {"threads": 1}) for entrant in runs.entrants}
    if len(budgets) > 1:
        notes.append("The contenders had different budgets.")
    if len({frozenset(entrant.runs) for entrant in runs.entrants if entrant.runs}) > 1:
        notes.append("The contenders finished different instances. Each test uses the shared ones.")
    for entrant in runs.entrants:
        every = (run for by_seed in entrant.runs.values() for run in by_seed.values())
        if lost := sum(math.isnan(run.profit) for run in every):
            notes.append(
                f"{lost:,} runs of {entrant.label} found no valid choice, and count as 0%."
            )
        if entrant.failures:
            cause = next(iter(entrant.failures.values()))
            notes.append(
                f"{len(entrant.failures):,} runs of {entrant.label} failed, first: {cause}"
            )
    return notes
