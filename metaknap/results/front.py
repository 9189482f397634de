"""The answer to several objectives, in the user's own item numbers and units."""

from collections.abc import Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from metaknap.display import figures, frames
from metaknap.errors import InputError, quoted
from metaknap.instance.amounts import EXACT, Amounts, Number, to_number
from metaknap.instance.instance import (
    Instance,
    as_copies,
    constraints,
    objective_labels,
    objectives_of,
    terms_of,
)
from metaknap.instance.requirement import is_about_bins, is_met, text_of
from metaknap.kernels.numeric.arrays import Flags, Ints
from metaknap.results.result import SCHEMA, Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Objective(NamedTuple):
    """Its name, and whether less is better."""

    name: str
    minimize: bool


@attrs.frozen
class Point(Record):
    """One choice on a front.

    Attributes:
        profits: Its total in each objective.
        items: Its items' indices.
        counts: The copies of each.
        bins: With bins, the items in each.
        bin_names: The name of each of those.
    """

    profits: tuple[Number, ...]
    items: list[int]
    counts: list[int] = attrs.field(repr=False)
    bins: list[list[int]] | None = attrs.field(default=None, repr=False)
    bin_names: list[str] | None = attrs.field(default=None, repr=False)


@attrs.frozen(kw_only=True, repr=False)
class Front:
    """The trade-offs between several objectives.

    Attributes:
        objectives: The `name` of each, and whether to `minimize` it.
        points: Valid choices, best in the first objective first. None is as good as another in
            every objective.
        complete: Whether it is proven that every choice is matched or beaten by one of `points`.
        thinned: Whether there were more points than the limit, so that an even sample was kept.
        stop: Why the search ended: `complete`, `finished`, `time_limit` or `interrupted`.
        seconds: The time spent searching, without imports or compiling.
        seed: The seed, drawn if none was given.
        plugin: The recipe that solved the weighted sums.
        polished: Whether exchanges and proofs were allowed to add to what the recipe found.
    """

    objectives: list[Objective]
    points: list[Point]
    complete: bool
    thinned: bool
    stop: str
    seconds: float = attrs.field(eq=False)
    seed: int
    plugin: str
    polished: bool = True

    def hypervolume(self, reference: Sequence[float]) -> float:
        """The volume between the points and a `reference` that is worse in every objective."""
        import moocore

        if np.shape(reference) != (len(self.objectives),):
            raise InputError(f"the reference needs {len(self.objectives)} numbers")
        points = np.array([point.profits for point in self.points], float)
        senses = [not each.minimize for each in self.objectives]
        return float(moocore.hypervolume(points, np.array(reference, float), maximise=senses))

    def plot(self) -> "Figure":
        """A matplotlib figure of two or three objectives."""
        if len(self.objectives) > 3:
            raise InputError(f"a plot shows two or three objectives, not {len(self.objectives)}")
        title = f"{len(self.points):,} points" + ", complete" * self.complete
        ways = ("less" if each.minimize else "more" for each in self.objectives)
        pairs = zip(self.objectives, ways, strict=True)
        names = [f"{figures.short(each.name, 28)} ({way} is better)" for each, way in pairs]
        return figures.trade_offs([point.profits for point in self.points], names, title)

    def to_dict(self) -> dict[str, Any]:
        """The front as JSON-ready values, under the keys of `metaknap front --json`."""
        fields = attrs.asdict(self, recurse=False)
        fields["objectives"] = [each._asdict() for each in self.objectives]
        fields["points"] = [
            attrs.asdict(point, recurse=False) | {"profits": list(point.profits)}
            for point in self.points
        ]
        return {"schema": SCHEMA, **fields}

    def to_frame(self) -> Any:
        """A pandas frame with a row for each point: its totals, `items` and `counts`."""
        return frames.to_frame(self._columns())

    def _repr_html_(self) -> str:
        caption = (
            f"{len(self.points):,} points, {'complete' if self.complete else 'perhaps not all'}"
        )
        return frames.to_html(caption, self._columns())

    def _columns(self) -> frames.Columns:
        totals = zip(*(point.profits for point in self.points), strict=True)
        keys = "items", "counts", *["bins"] * (self.points[0].bins is not None)
        return [
            *zip((each.name for each in self.objectives), totals, strict=True),
            *((key, [getattr(point, key) for point in self.points]) for key in keys),
        ]

    def __repr__(self) -> str:
        return f"Front({len(self.points):,} points, complete={self.complete})"


def undominated(gains: NDArray[Any]) -> Flags:
    """Which rows no other matches or beats in every column. Of equal rows, the first."""
    import moocore

    if gains.dtype == object or np.abs(gains).max(initial=0) > 2**53:  # moocore has only floats.
        gains = np.column_stack([np.unique(each, return_inverse=True)[1] for each in gains.T])
    return moocore.is_nondominated(gains, maximise=True) if len(gains) else np.zeros(0, bool)


def named_objectives(instance: Instance) -> list[Objective]:
    senses = (sense for _, sense in objectives_of(instance))
    return list(map(Objective, objective_labels(instance), senses))


def points_of(instance: Instance, counts: Ints, bins: Sequence[Any]) -> list[Point]:
    """Each row of `counts`, worked out again and checked against the user's own numbers."""
    terms = (
        np.array([terms_of(instance, row) for row in counts.astype(np.int64)])
        if instance._overlapping
        else counts
    )
    for number, each in enumerate(constraints(instance)):
        if is_about_bins(each):
            continue  # The run that found each point has checked its bins.
        copies = terms[:, each._items]
        totals, places = _totals(each._amounts, np.minimum(copies, 1) if each.once else copies)
        if not all(is_met(each, _exact(end, places)) for end in (totals.min(), totals.max())):
            raise AssertionError(f"a point breaks {quoted(text_of(each, number))}")
    columns = [
        (*_totals(amounts, terms[:, : len(amounts.units)]), sense)
        for amounts, sense in objectives_of(instance)
    ]
    gains = np.column_stack([-totals if sense else totals for totals, _, sense in columns])
    kept = np.flatnonzero(undominated(gains)).tolist()
    kept.sort(key=gains.tolist().__getitem__, reverse=True)
    profits = (
        [to_number(_exact(t, places)) for t in totals[kept].tolist()]
        for totals, places, _ in columns
    )
    return [
        Point(totals, items.tolist(), as_copies(instance, counts[row, items]), *(bins[row] or ()))
        for row, totals in zip(kept, zip(*profits, strict=True), strict=True)
        for items in [np.flatnonzero(counts[row])]
    ]


def _totals(amounts: Amounts, counts: Ints) -> tuple[NDArray[Any], int]:
    """Each row's total, as a whole number of `10**-places`, and those places."""
    units, places = amounts.exact_units()
    if not amounts.unrounded and np.abs(units) @ counts.max(axis=0).astype(float) > 2**62:
        units = units.astype(object)
    return counts @ units, places


def _exact(total: int, places: int) -> Decimal:
    return Decimal(int(total)).scaleb(-places, EXACT)
