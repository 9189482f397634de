"""The figures of a comparison."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from metaknap.display.figures import COLOURS, drawing, encode, log_axis, short
from metaknap.study.reporting.metrics import Metric, shared_means
from metaknap.study.reporting.runs import Entrant, Runs
from metaknap.study.reporting.statistics import Floats
from metaknap.study.reporting.verdict import Pair, Standing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_BANDS = 4
_DASHES = ("-", "--", "-.", ":")
_POINTS = 60
_MOST_DOTS = 3000


def convergence(runs: Runs, by_time: bool) -> "Figure":
    """Mean accuracy, in a band that holds the middle half of the instances."""
    entrants = [entrant for entrant in runs.entrants if entrant.runs]
    every = [run for e in entrants for by_seed in e.runs.values() for run in by_seed.values()]
    if by_time:
        # From when every run has an answer: before that a mean only shows who started first.
        first = max(run.improvements[1] if run.improvements else 0 for run in every)
        grid = np.geomspace(
            max(first, 1e-5),
            max(2 * first, 1e-4, *(r.seconds for r in every if r.seconds > 0)),
            _POINTS,
        )
    else:
        grid = np.geomspace(1, max(2, *(run.cycles for run in every)), _POINTS)
    with drawing(5.6, 3.6 + 0.22 * len(entrants)) as figure:
        axes, lines = figure.subplots(), []
        for index, entrant in enumerate(entrants):
            curves, colour = _curves(runs, entrant, grid, by_time), COLOURS[index % len(COLOURS)]
            lines += axes.plot(grid, curves.mean(axis=0), _DASHES[index % 4], color=colour)
            if len(entrants) <= MOST_BANDS:
                low, high = np.quantile(curves, [0.25, 0.75], axis=0)
                axes.fill_between(grid, low, high, color=colour, alpha=0.15, linewidth=0)
        log_axis(axes)
        axes.set(xlabel="Seconds" if by_time else "Cycle", ylabel="Accuracy (%)")
        figure.legend(
            lines, [short(entrant.label) for entrant in entrants], loc="outside lower left"
        )
        return figure


def _curves(runs: Runs, entrant: Entrant, grid: Floats, by_time: bool) -> Floats:
    """`(instances, points)`: the accuracy reached by each point, as a mean over seeds."""
    curves = np.zeros((len(entrant.runs), len(grid)))
    for curve, (fingerprint, by_seed) in zip(curves, entrant.runs.items(), strict=True):
        accuracy = np.vectorize(runs.cases[fingerprint].accuracy)
        for run in by_seed.values():
            before = np.nan if run.improvements else run.profit
            steps = np.array([0, 0, before, *run.improvements]).reshape(-1, 3)
            reached = steps[:, int(by_time)].searchsorted(grid, side="right") - 1
            curve += 100 * accuracy(steps[:, 2])[reached] / len(by_seed)
    return curves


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
