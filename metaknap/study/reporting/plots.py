"""The figures of a comparison."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from metaknap.display.figures import COLOURS, drawing, encode, log_axis, short
from metaknap.study.reporting.ablation import twins
from metaknap.study.reporting.cases import FOUND, PUBLISHED, Case
from metaknap.study.reporting.metrics import METRICS, Metric, shared_means
from metaknap.study.reporting.notes import is_timed, needs_equal_time
from metaknap.study.reporting.runs import Entrant, Runs, StoredRun
from metaknap.study.reporting.statistics import Floats
from metaknap.study.reporting.verdict import Pair, Standing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

AXES = {"cycles": "Cycle", "evaluations": "Evaluations", "time": "Seconds"}
MOST_CURVES = 10
_DASHES = ("-", "-.")
_POINTS = 60
_MOST_DOTS = 3000


def usual_axis(runs: Runs) -> str:
    """That of the budget, unless it leaves some work uncounted."""
    if is_timed(runs) or needs_equal_time(runs):
        return "time"
    has_limit = any("evaluations" in entrant.description["budget"] for entrant in runs.entrants)
    return "evaluations" if has_limit else "cycles"


def convergence(runs: Runs, by: str) -> "Figure":
    """Mean accuracy, in a band of one standard error. A twin is dotted."""
    every = [entrant for entrant in runs.entrants if entrant.runs]
    entrants = _the_best(runs, every)
    grid = _grid(entrants, by)
    colony_of = {twin: colony for colony, twin in twins(entrants)}
    colonies = [entrant for entrant in entrants if entrant not in colony_of]
    columns = 1 if max((len(each.label) for each in entrants), default=0) > 28 else 2
    with drawing(5.6, 3.6 + 0.22 * len(entrants) / columns) as figure:
        axes = figure.subplots()
        lines = []
        for entrant in entrants:
            colony = colony_of.get(entrant, entrant)
            round_, index = divmod(
                colonies.index(colony) if colony in colonies else 0, len(COLOURS)
            )
            dashes = ":" if entrant in colony_of else _DASHES[round_]
            means, errors = _curve(runs, entrant, grid, by)
            lines += axes.plot(grid, means, dashes, color=COLOURS[index])
            band = means - errors, means + errors
            axes.fill_between(grid, *band, color=COLOURS[index], alpha=0.1, linewidth=0)
        log_axis(axes)
        if by == "time" and entrants:  # The climb from having no answer at all would fill it.
            floor = min(shared_means(runs, [each], _first_accuracy).mean() for each in entrants)
            margin = (100 - floor) / 20 or 1
            axes.set_ylim(floor - margin, 100 + margin)
        axes.set(xlabel=_label_of(entrants, by), ylabel=_worth_in_words(runs))
        if len(entrants) < len(every):
            axes.set_title(f"The best {len(entrants)} of {len(every):,}", fontsize=10)
        labels = [short(entrant.label) for entrant in entrants]
        figure.legend(lines, labels, loc="outside lower left", ncols=columns, fontsize=9)
        return figure


def _the_best(runs: Runs, entrants: list[Entrant]) -> list[Entrant]:
    """More curves could not be told apart."""
    accuracy = METRICS["accuracy"].measure
    ranked = sorted(entrants, key=lambda each: -shared_means(runs, [each], accuracy).mean())
    return [entrant for entrant in entrants if entrant in ranked[:MOST_CURVES]]


def _label_of(entrants: list[Entrant], by: str) -> str:
    is_guessed = by == "evaluations" and not all(each.has_true_evaluations for each in entrants)
    return "Cycles × ants" if is_guessed else AXES[by]


def _worth_in_words(runs: Runs) -> str:
    bases = {case.basis for case in runs.cases.values()}
    what = "Hypervolume" if runs.are_fronts else "Accuracy"
    if FOUND in bases:
        return f"{what} (% of the best found)"
    return f"{what} (% of the published value)" if PUBLISHED in bases else f"{what} (%)"


def _moments(run: StoredRun, by: str) -> list[float]:
    """That of each improvement, and then the end."""
    if by == "evaluations":
        return list(run.evaluations)
    if by == "time":
        return [*run.improvements[1::3], run.seconds]
    return [*run.improvements[::3], run.cycles]


def _grid(entrants: list[Entrant], by: str) -> Floats:
    """From when the quickest contender usually has an answer. One slow run must not set that."""
    starts = []
    end = 0.0
    for entrant in entrants:
        moments = [_moments(run, by) for run in entrant.every_run() if run.improvements]
        starts += [np.median([each[0] for each in moments])] if moments else []
        end = max([end, *(each[-1] for each in moments)])
    start = max(min(starts, default=0), 1e-5 if by == "time" else 1)
    return np.geomspace(start, max(end, 2 * start), _POINTS)


def _curve(runs: Runs, entrant: Entrant, grid: Floats, by: str) -> tuple[Floats, Floats]:
    """The mean and its standard error: over the instances, or for a single one, over the seeds."""
    tables = [
        np.array([_accuracy_curve(runs.cases[key], run, grid, by) for run in by_seed.values()])
        for key, by_seed in entrant.runs.items()
    ]
    samples = np.array([table.mean(axis=0) for table in tables]) if tables[1:] else tables[0]
    return samples.mean(axis=0), samples.std(axis=0) / np.sqrt(max(len(samples) - 1, 1))


def _accuracy_curve(case: Case, run: StoredRun, grid: Floats, by: str) -> Floats:
    """Its accuracy at each point of the grid, which is 0 until it has an answer."""
    before = 0.0 if run.improvements else case.accuracy(run.profit)
    values = 100 * np.array([before, *map(case.accuracy, run.improvements[2::3])])
    curve: Floats = values[np.searchsorted(_moments(run, by)[:-1], grid, side="right")]
    return curve


def _first_accuracy(case: Case, run: StoredRun) -> float:
    return 100 * case.accuracy(run.improvements[2] if run.improvements else run.profit)


def scatter(runs: Runs, first: Entrant, second: Entrant, metric: Metric) -> bytes:
    """A dot for each instance."""
    x, y = shared_means(runs, [first, second], metric.measure)
    every = 1 + len(x) // _MOST_DOTS
    with drawing(5.6, 4.6) as figure:
        axes = figure.subplots()
        if len(x):
            ends = [min(x.min(), y.min()), max(x.max(), y.max())]
            axes.plot(ends, ends, color="#888888", linewidth=1)
        axes.plot(x[::every], y[::every], "o", color=COLOURS[0], alpha=0.5, markersize=4, mew=0)
        axes.set(xlabel=short(first.label, 40), ylabel=short(second.label, 40))
        axes.locator_params(nbins=5)
        return encode(figure)


def critical_difference(standings: list[Standing], pairs: list[Pair]) -> bytes:
    """Mean ranks, with a bar beside contenders of which no two differ (Demšar, 2006)."""
    places = sorted((s.rank, s.plugin) for s in standings if s.rank is not None)
    ranks, names = zip(*places, strict=True)
    with drawing(5.6, 0.9 + 0.3 * len(names)) as figure:
        groups = cliques(names, pairs)
        axes, bars = figure.subplots(1, 2, sharey=True, width_ratios=[12, 1 + len(groups) / 2])
        axes.plot(ranks, range(len(names)), "o", color=COLOURS[0])
        axes.set(xlabel="Mean rank", xlim=(0.7, len(names) + 0.3), ylim=(len(names) - 0.5, -0.5))
        axes.set_yticks(range(len(names)), [short(name, 30) for name in names])
        axes.grid(axis="y", color="#e4e4e4")
        for column, (first, last) in enumerate(groups):
            bars.plot(
                [column] * 2, [first, last], color=COLOURS[1], linewidth=4, solid_capstyle="round"
            )
        bars.set_xlim(-0.7, len(groups) + 0.2)
        bars.set_axis_off()
        return encode(figure)


def cliques(names: Sequence[str], pairs: list[Pair]) -> list[tuple[int, int]]:
    """The first and last place of each longest run of `names` in which no pair differs."""
    differ = {frozenset((pair.first, pair.second)) for pair in pairs if pair.better}
    found: list[tuple[int, int]] = []
    for first in range(len(names)):
        last = first
        while last + 1 < len(names) and differ.isdisjoint(
            frozenset((name, names[last + 1])) for name in names[first : last + 1]
        ):
            last += 1
        if last > max(first, found[-1][1] if found else 0):
            found.append((first, last))
    return found
