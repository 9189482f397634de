"""Figures. They are drawn without pyplot, so no window or global state is involved."""

import contextlib
import io
import math
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from metaknap.display.text import amount, cut_short, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf")
_MOST_PANELS = 10
_MOST_NAMES = 30
_MOST_VECTOR_DOTS = 2000  # More are drawn as one image, to keep the file small.
# Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_STYLE: Any = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "svg.hashsalt": "metaknap",
    "svg.fonttype": "none",
    "text.parse_math": False,  # A name with two dollar signs is not a formula.
    "text.usetex": False,
}


def _import_matplotlib() -> None:
    """Jupyter exports a backend that may not be installed here, and matplotlib then fails."""
    backend = os.environ.get("MPLBACKEND")
    if "matplotlib" in sys.modules or not backend:
        return
    del os.environ["MPLBACKEND"]
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = backend
    with contextlib.suppress(ValueError, RuntimeError):  # It is for the user's own figures.
        matplotlib.rcParams["backend"] = backend


@contextlib.contextmanager
def _styled() -> Iterator[None]:
    _import_matplotlib()
    import matplotlib

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        yield


@contextlib.contextmanager
def drawing(width: float = 5.6, height: float = 3.8) -> Iterator["Figure"]:
    """A figure in our style."""
    with _styled():
        from matplotlib.figure import Figure

        yield Figure((width, height), layout="constrained")


def encode(figure: "Figure", suffix: str = ".svg") -> bytes:
    content = io.BytesIO()
    metadata = None
    if suffix == ".svg":  # Without these, the same figure is always the same bytes.
        metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
    with _styled(), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph")
        figure.savefig(content, format=suffix[1:], dpi=150, metadata=metadata)
    # An SVG holds its text as text, which the viewer draws in fonts of its own.
    if suffix != ".svg" and any("Glyph" in str(each.message) for each in caught):
        warnings.warn(
            "the font lacks some letters, which are drawn as boxes; use .svg", stacklevel=1
        )
    return content.getvalue()


def short(label: str, length: int = 48) -> str:
    return cut_short(printable(label), length)


def log_axis(axes: "Axes") -> None:
    from matplotlib.ticker import LogLocator

    axes.set_xscale("log")
    low, high = axes.get_xlim()
    if high < 200 * low:  # Powers of ten alone could leave it with no label.
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")  # The usual one writes formulas.
    axes.xaxis.set_minor_formatter("")


def progress(
    steps: Sequence[tuple[int, float]],
    bound: float | None,
    minimize: bool,
    trace: Sequence[dict[str, Any]],
    title: str,
) -> "Figure":
    """The best profit by cycle, and under it a panel for each number or array that was recorded."""
    series = _series(trace)
    mean = series.pop("mean", None) if "best" in series else None
    if mean:
        del series["best"]
    heights = [2, *(2 if values.ndim > 1 else 1 for _, values in series.values())]
    with drawing(7, 1.2 + 1.3 * sum(heights)) as figure:
        grid = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)
        top, *panels = grid.flat
        step_cycles, profits = np.array(steps, float).T
        top.step(step_cycles, profits, ".-", where="post", color=COLOURS[0], label="best so far")
        if mean:
            top.plot(*mean, color=COLOURS[2], linewidth=0.8, label="the ants' mean")
        if bound is not None:
            top.axhline(float(bound), color=COLOURS[1], linestyle="--", label="bound")
        top.set(ylabel="Cost" if minimize else "Profit", title=title)
        top.legend(loc="upper right" if minimize else "lower right")
        for axes, (name, (cycles, values)) in zip(panels, series.items(), strict=True):
            if values.ndim > 1:
                heat_map(axes, cycles, values, name)
            else:
                axes.plot(cycles, values, color=COLOURS[0], linewidth=1)
                axes.set_ylabel(short(name, 18))
        grid[-1, 0].set_xlabel("Cycle")
        top.locator_params("x", integer=True)
        return figure


def _series(trace: Sequence[dict[str, Any]]) -> dict[str, tuple[list[int], Any]]:
    """Those that can be drawn: numbers, or lists of one length, in more than one cycle."""
    series: dict[str, tuple[list[int], Any]] = {}
    for name in dict.fromkeys(key for row in trace for key in row if key != "cycle"):
        rows = [row for row in trace if name in row]
        with contextlib.suppress(TypeError, ValueError):
            values = np.array([row[name] for row in rows], float)
            can_be_drawn = len(rows) > 1 and values.ndim <= 2 and values.size > 0
            if can_be_drawn and len(series) < _MOST_PANELS:
                series[name] = [row["cycle"] for row in rows], values
    return series


def heat_map(axes: "Axes", cycles: Sequence[int], values: Any, name: str) -> None:
    extent = cycles[0] - 0.5, cycles[-1] + 0.5, values.shape[1] + 0.5, 0.5
    image = axes.imshow(
        values.T, aspect="auto", cmap="YlGnBu", extent=extent, interpolation="nearest"
    )
    axes.set_ylabel("Items, the likeliest first" if name == "pheromone" else "Position")
    axes.figure.colorbar(image, label=short(name, 24))


def trade_offs(points: Sequence[Sequence[float]], names: Sequence[str], title: str) -> "Figure":
    """A front of two objectives, or of three with the last as colour."""
    x, y, *rest = np.array(points, float).T
    with drawing(6.4, 4.4) as figure:
        axes = figure.subplots()
        colour: dict[str, Any] = {"color": COLOURS[0]}
        if rest:
            colour = {"c": rest[0], "cmap": "viridis"}
        size = np.clip(3000 / len(x), 3, 36)
        dots = axes.scatter(x, y, size, rasterized=len(x) > _MOST_VECTOR_DOTS, **colour)
        axes.set(xlabel=short(names[0]), ylabel=short(names[1]), title=short(title, 64))
        _label_plainly(axes)
        if rest:
            figure.colorbar(dots, label=short(names[2]))
        return figure


def items(
    weights: Any,
    profits: Any,
    chosen: Sequence[int],
    names: Sequence[str] | None,
    labels: Sequence[str],
    title: str,
) -> "Figure":
    """Each item's profit against its weight."""
    is_chosen = np.isin(np.arange(len(profits)), chosen)
    size = np.clip(3000 / len(profits), 2, 40)
    is_dense = len(profits) > _MOST_VECTOR_DOTS
    with drawing(6.4, 4.4) as figure:
        axes = figure.subplots()

        def scatter(shown: Any, **style: Any) -> None:
            axes.scatter(weights[shown], profits[shown], size, rasterized=is_dense, **style)

        scatter(~is_chosen, label="left out", marker="x", color=COLOURS[6], linewidths=0.8)
        scatter(is_chosen, label="chosen", color=COLOURS[0])
        if names and len(names) <= _MOST_NAMES:
            for item, name in enumerate(names):
                place = weights[item], profits[item]
                label = short(name, 20)
                axes.annotate(label, place, (4, 4), textcoords="offset points", fontsize=7)
        axes.set(xlabel=short(labels[0]), ylabel=short(labels[1]), title=title)
        _label_plainly(axes)
        axes.margins(0.12)
        axes.legend()
        return figure


def limit_curves(curves: Sequence[tuple[str, float, Sequence[Any]]], noun: str) -> "Figure":
    """Each has a text, the present limit, and points: a limit, a profit, and if it is proven."""
    shown = curves[:_MOST_PANELS]
    across = 2 if len(shown) > 1 else 1
    down = max(math.ceil(len(shown) / across), 1)
    with drawing(4.6 * across, 3 * down) as figure:
        if not shown:
            figure.text(0.5, 0.5, "No limit can be moved.", ha="center")
        for number, (text, present, points) in enumerate(shown, 1):
            axes = figure.add_subplot(down, across, number)
            _limit_curve(axes, present, points)
            axes.set(title=short(text, 40), ylabel=short(noun, 30))
        return figure


def _limit_curve(axes: "Axes", present: float, points: Sequence[Any]) -> None:
    limits, profits, proven = np.array(points, float).T
    axes.plot(limits, profits, color=COLOURS[0], linewidth=1)
    fills = np.where(proven, COLOURS[0], "white")
    axes.scatter(limits, profits, edgecolors=COLOURS[0], facecolors=fills, zorder=3)
    axes.axvline(present, color=COLOURS[1], linestyle="--", linewidth=1)
    label = "Limit"
    if not proven.all():
        label += "; hollow is not proven"
    if np.isnan(profits).any():
        label += "; no dot where no choice is valid"
    is_crowded = max(abs(limits)) >= 1e5
    axes.set(xlabel=label, xticks=limits[::2] if is_crowded else limits)
    _label_plainly(axes)


def _label_plainly(axes: "Axes") -> None:
    """As 2,250,000, and not as 2.25e+06."""
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda value, _: amount(float(f"{value:.12g}")))
