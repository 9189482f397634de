"""The answer to several objectives, in the user's own item numbers and units."""

from collections.abc import Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from metaknap.display import figures, frames
from metaknap.errors import InputError, InternalError, quoted
from metaknap.instance.amounts import EXACT, Amounts, Number, to_number
from metaknap.instance.choice import BinContents, Choice
from metaknap.instance.data import InstanceData
from metaknap.instance.shares import all_multiplied_out
from metaknap.kernels.numeric.arrays import Flags, Ints
from metaknap.results.result import SCHEMA, Record
from metaknap.results.selection import Selection, inherited_after, selection_fields

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POINT_KEYS = "items", "counts", "bins", "bin_names"


class Objective(NamedTuple):
    """Its name, and whether less is better."""

    name: str
    minimize: bool


@attrs.frozen(kw_only=True, field_transformer=inherited_after("items"))
class Point(Selection, Record):
    """One choice on a front. It has the `items`, `counts` and bins of any selection.

    Attributes:
        profits: Its total in each objective. Its `bin_profits` are in the first.
    """

    profits: tuple[Number, ...]
    items: list[int]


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
        title = f"{len(self.points):,} points"
        if self.complete:
            title += ", complete"
        names = []
        for name, minimize in self.objectives:
            names.append(f"{figures.short(name, 28)} ({'less' if minimize else 'more'} is better)")
        return figures.trade_offs([point.profits for point in self.points], names, title)

    def to_dict(self) -> dict[str, Any]:
        """The front as JSON-ready values, under the keys of `metaknap front --json`."""
        fields = attrs.asdict(self, recurse=False)
        fields["objectives"] = [each._asdict() for each in self.objectives]
        fields["points"] = [
            {"profits": list(point.profits), **{key: getattr(point, key) for key in _POINT_KEYS}}
            for point in self.points
        ]
        return {"schema": SCHEMA, **fields}

    def to_frame(self) -> Any:
        """A pandas frame with a row for each point: its totals, `items` and `counts`."""
        return frames.to_frame(self._columns())

    def _repr_html_(self) -> str:
        extent = "complete" if self.complete else "perhaps not all"
        caption = f"{len(self.points):,} points, {extent}"
        return frames.to_html(caption, self._columns())

    def _columns(self) -> frames.Columns:
        columns: frames.Columns = []
        for place, objective in enumerate(self.objectives):
            columns.append((objective.name, [point.profits[place] for point in self.points]))
        keys = ["items", "counts"]
        if self.points[0].bins is not None:
            keys.append("bins")
        for key in keys:
            columns.append((key, [getattr(point, key) for point in self.points]))
        return columns

    def __repr__(self) -> str:
        return f"Front({len(self.points):,} points, complete={self.complete})"


def undominated(gains: NDArray[Any]) -> Flags:
    """Which rows no other matches or beats in every column. Of equal rows, the first."""
    import moocore

    if gains.dtype == object or np.abs(gains).max(initial=0) > 2**53:  # moocore has only floats.
        gains = np.column_stack([np.unique(each, return_inverse=True)[1] for each in gains.T])
    return moocore.is_nondominated(gains, maximise=True) if len(gains) else np.zeros(0, bool)


def named_objectives(data: InstanceData) -> list[Objective]:
    return list(map(Objective, data.objective_labels, data.minimizes))


def points_of(data: InstanceData, counts: Ints, bins: Sequence[BinContents | None]) -> list[Point]:
    """Each row of `counts`, worked out again and checked against the user's own numbers."""
    terms = counts
    if data.has_overlaps:
        terms = np.array([data.overlaps.terms(row) for row in counts.astype(np.int64)])
    _check_constraints(data, terms)

    gain_columns = []
    profit_columns = []
    for amounts, minimizes in zip(data.profit_terms, data.minimizes, strict=True):
        totals, places = _totals(amounts, terms[:, : len(amounts.units)])
        gain_columns.append(-totals if minimizes else totals)
        profit_columns.append([to_number(_exact(total, places)) for total in totals.tolist()])
    gains = np.column_stack(gain_columns)
    profits = list(zip(*profit_columns, strict=True))

    kept = np.flatnonzero(undominated(gains)).tolist()
    kept.sort(key=gains.tolist().__getitem__, reverse=True)
    return [
        Point(profits=profits[row], **selection_fields(data, Choice(counts[row], bins[row])))
        for row in kept
    ]


def _check_constraints(data: InstanceData, terms: Ints) -> None:
    constraints = [*data.capacity_constraints(), *all_multiplied_out(data.requirements)]
    for number, constraint in enumerate(constraints):
        if constraint.is_about_bins:
            continue  # The run that found each point has checked its bins.
        copies = terms[:, constraint.items]
        if constraint.once:
            copies = np.minimum(copies, 1)
        totals, places = _totals(constraint.amounts, copies)
        for total in (totals.min(), totals.max()):
            if not constraint.allows(_exact(total, places)):
                raise InternalError(f"a point breaks {quoted(constraint.describe(number))}")


def _totals(amounts: Amounts, counts: Ints) -> tuple[NDArray[Any], int]:
    """Each row's total, as a whole number of `10**-places`, and those places."""
    units, places = amounts.exact_units()
    if not amounts.unrounded and np.abs(units) @ counts.max(axis=0).astype(float) > 2**62:
        units = units.astype(object)
    return counts @ units, places


def _exact(total: int, places: int) -> Decimal:
    return Decimal(int(total)).scaleb(-places, EXACT)
