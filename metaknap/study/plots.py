"""Figures. They are drawn without pyplot, so no window or global state is involved."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from metaknap.model.result import Result
from metaknap.model.text import printable
from metaknap.study.runs import Entrant, Runs
from metaknap.study.statistics import Floats
from metaknap.study.summary import Metric, shared_means

SUFFIXES = (".png", ".svg", ".pdf")
# Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_DASHES = ("-", "--", "-.", ":")
_STYLE: Any = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "svg.hashsalt": "metaknap",
    "svg.fonttype": "none",
    "text.parse_math": False,  # A name with two dollar signs is not a formula.
}
_POINTS = 60
_MOST_DOTS = 3000


@contextlib.contextmanager
def drawing(width: float = 5.6, height: float = 3.8) -> Iterator[Figure]:
    """A figure in our style. Call `encode` before leaving."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        yield Figure((width, height), layout="constrained")


def encode(figure: Figure, suffix: str = ".svg") -> bytes:
    content = io.BytesIO()
    unsigned = dict.fromkeys(("Date", "Creator", "Format", "Type")) if suffix == ".svg" else None
    figure.savefig(content, format=suffix[1:], dpi=150, metadata=unsigned)
    return content.getvalue()


def short(label: str, length: int = 48) -> str:
    label = printable(label)
    return label if len(label) <= length else f"{label[: length // 2]}…{label[1 - length // 2 :]}"


def progress(result: Result, title: str, suffix: str) -> bytes:
    """The best profit by cycle, under the bound."""
    steps = [(cycle, profit) for cycle, _, profit in result.improvements]
    steps.append((max(result.cycles, 1), result.profit))
    cycles, profits = np.array(steps, float).T
    with drawing(7, 4) as figure:
        axes = figure.subplots()
        axes.step(cycles, profits, ".-", where="post", color=COLOURS[0], label="best so far")
        axes.axhline(float(result.bound), color=COLOURS[1], linestyle="--", label="upper bound")
        axes.set(
            xlabel="Cycle",
            ylabel="Profit",
            title=f"{short(result.plugin, 30)} on {short(title, 30)}",
        )
        axes.legend(loc="lower right")
        return encode(figure, suffix)


def convergence(runs: Runs, by_time: bool) -> bytes:
    """Mean accuracy, in a band that holds the middle half of the instances."""
    entrants = [entrant for entrant in runs.entrants if entrant.runs]
    every = [run for e in entrants for by_seed in e.runs.values() for run in by_seed.values()]
    if by_time:
        # From when every run has an answer: before that a mean only shows who started first.
        first = max(run.improvements[1] if run.improvements else 0 for run in every)
        grid = np.geomspace(
            max(first, 1e-5), max(2 * first, 1e-4, *(r.seconds for r in every)), _POINTS
        )
    else:
        grid = np.geomspace(1, max(2, *(run.cycles for run in every)), _POINTS)
    with drawing(5.6, 3.6 + 0.22 * len(entrants)) as figure:
        axes, lines = figure.subplots(), []
        for index, entrant in enumerate(entrants):
            curves, colour = _curves(runs, entrant, grid, by_time), COLOURS[index % len(COLOURS)]
            lines += axes.plot(grid, curves.mean(axis=0), _DASHES[index % 4], color=colour)
            low, high = np.quantile(curves, [0.25, 0.75], axis=0)
            axes.fill_between(grid, low, high, color=colour, alpha=0.15, linewidth=0)
        _log_axis(axes)
        axes.set(xlabel="Seconds" if by_time else "Cycle", ylabel="Accuracy (%)")
        figure.legend(
            lines, [short(entrant.label) for entrant in entrants], loc="outside lower left"
        )
        return encode(figure)


def _log_axis(axes: Axes) -> None:
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    if high < 200 * low:  # Powers of ten alone could leave it with no label.
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")  # The usual one writes formulas.
    axes.xaxis.set_minor_formatter("")


def _curves(runs: Runs, entrant: Entrant, grid: Floats, by_time: bool) -> Floats:
    """`(instances, points)`: the accuracy reached by each point, as a mean over seeds."""
    curves = np.zeros((len(entrant.runs), len(grid)))
    for curve, (fingerprint, by_seed) in zip(curves, entrant.runs.items(), strict=True):
        for run in by_seed.values():
            steps = np.array([0, 0, 0, *run.improvements]).reshape(-1, 3)
            curve += steps[steps[:, int(by_time)].searchsorted(grid, side="right") - 1, 2]
        reference = runs.cases[fingerprint].reference
        curve[:] = 100 * curve / len(by_seed) / reference if reference else 100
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
