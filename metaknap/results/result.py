"""The answer, in the user's own item numbers and units."""

import collections
import math
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs

from metaknap.display import figures, frames
from metaknap.display.text import amount
from metaknap.instance.amounts import Number
from metaknap.instance.instance import Instance, data_of
from metaknap.kernels.numeric.arrays import Floats
from metaknap.results.breakdown import Breakdown
from metaknap.results.pheromone import ItemPheromone
from metaknap.results.selection import Selection, inherited_after, public_fields
from metaknap.results.wording import objective_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NEGLIGIBLE_GAP = 1e-9  # Rounding long decimals for the search leaves less.
SCHEMA = 1


def shortfall(profit: float, best: float) -> float:
    """How far apart the two are, as a share of the larger."""
    if best == profit:
        return 0.0
    return abs(best - profit) / max(abs(best), abs(profit))


class Improvement(NamedTuple):
    """A moment at which the answer got better. Cycle 0 is before the first ant."""

    cycle: int
    seconds: float
    profit: Number


class Record:
    """Its fields can also be read by key, as in the JSON."""

    __slots__ = ()

    def __getitem__(self, key: str) -> Any:
        return attrs.asdict(self, recurse=False)[key]  # type: ignore[arg-type]


@attrs.frozen
class Reached(Record):
    """A requirement, beside the answer's total.

    Attributes:
        text: The requirement in words.
        at_least: Its lower limit, or `None`.
        at_most: Its upper limit, or `None`.
        total: What the answer reaches.
        met: Whether that is within the limits. Only `closest` gives an answer where it is not.
    """

    text: str
    at_least: Number | None
    at_most: Number | None
    total: Number
    met: bool = True


@attrs.frozen(kw_only=True, field_transformer=inherited_after("bins"))
class Alternative(Selection, Record):
    """One of the `top` best choices. It has the `items`, `counts` and bins of any selection.

    Attributes:
        profit: Its total profit.
        optimal: Whether it is proven best, of those that differ from all before it.
    """

    profit: Number
    items: list[int]
    counts: list[int]
    optimal: bool
    bins: list[list[int]] | None = None


class _About(Selection):
    """The instance is no field of a result, so it is never compared, pickled or stored."""

    __slots__ = ("_instance",)
    _instance: Instance


@attrs.frozen(kw_only=True, field_transformer=inherited_after("versions"))
class Result(_About):
    """What `solve` found, how good it is, and how to run it again.

    It has the `items`, `counts` and bins of any selection.

    Attributes:
        profit: The total profit of `items`, or with `minimize`, their cost.
        used: How much of each capacity they use.
        bound: No choice of items has a higher profit, or with `minimize`, a lower cost. With an
            objective of your own, it is `None`.
        optimal: Whether it is proven that no choice is better.
        found_by: What found the answer: `presolve`, `start`, `ants`, `local search`, or a
            solver, such as `exact` or `tabu`. `ants` is only for a tour as the selection built it
            and the engine repaired it.
        stop: Why the run ended, as the stopping criterion gave it.
        cycles: The cycles finished.
        best_cycle: The cycle of the last improvement; 0 if it came before the first.
        seconds: The time spent searching, without imports or compiling.
        improvements: `(cycle, seconds, profit)` for each rise of the best profit.
        seed: The seed, drawn if none was given.
        plugin: The recipe, with the settings that were given.
        settings: Every setting in effect, as `plugin.key`.
        budget: The `ants`, `cycles`, `time_limit`, `target` and `threads` in effect, and any limit
            on `evaluations`.
        versions: The version of metaknap and of each plugin's distribution.
        minimize: Whether the least total was wanted.
        requirements: Each requirement, with the total reached.
        alternatives: With `top`, the best choices, this one first.
        enter: With `changes`, the items of which it has more than the start.
        leave: Likewise, those of which it has less.
        evaluations: The solutions that were scored in full, or with an objective of your own,
            its calls.
        evaluations_at: That count at each of `improvements`.
        uncounted: The plugins that also tried moves of their own, which `evaluations` leaves out.
        trace: What plugins recorded: a dict for each cycle in which any did, with its `cycle`.
    """

    profit: Number
    items: list[int]
    used: list[Number] = attrs.field(repr=False)
    bound: Number | None
    optimal: bool
    found_by: str
    stop: str
    cycles: int
    best_cycle: int
    seconds: float = attrs.field(eq=False)
    improvements: list[Improvement] = attrs.field(eq=False, repr=False)
    seed: int
    plugin: str
    settings: dict[str, Any] = attrs.field(repr=False)
    budget: dict[str, Any] = attrs.field(repr=False)
    versions: dict[str, str] = attrs.field(repr=False)
    minimize: bool = attrs.field(default=False, repr=False)
    requirements: list[Reached] = attrs.field(factory=list, repr=False)
    alternatives: list[Alternative] = attrs.field(factory=list, repr=False)
    enter: list[int] | None = attrs.field(default=None, repr=False)
    leave: list[int] | None = attrs.field(default=None, repr=False)
    trace: list[dict[str, Any]] = attrs.field(factory=list, eq=False, repr=False)
    evaluations: int = attrs.field(default=0, repr=False)
    evaluations_at: list[int] = attrs.field(factory=list, eq=False, repr=False)
    uncounted: list[str] = attrs.field(factory=list, repr=False)
    _breakdown: Breakdown | None = attrs.field(default=None, eq=False, repr=False)
    _trail: ItemPheromone | None = attrs.field(default=None, eq=False, repr=False)

    @property
    def pheromone(self) -> Floats | None:
        """Each item's last pheromone, from which `solve` can start. `None` if no ant followed any.

        It is NaN for an item that was settled without the ants. On pairs it is `(n, n)`, and on
        bins `(n, bins)`. Where the ants chose what to leave out, as when minimising, it attracts
        them to leave the item out.
        """
        return self._trail.for_the_user() if self._trail else None

    @property
    def bonuses(self) -> list[dict[str, Any]]:
        """Each pair that is chosen: its two `items`, their `names`, and the `bonus` earned."""
        return self._breakdown.bonuses() if self._breakdown else []

    @property
    def shared(self) -> list[dict[str, Any]]:
        """Each element that counts: its `index`, `name`, `profit`, `weights` and chosen `items`."""
        return self._breakdown.elements() if self._breakdown else []

    @property
    def gap(self) -> float | None:
        """The most by which the answer can fall short, as a share of it or of the bound."""
        return None if self.bound is None else shortfall(self.profit, self.bound)

    @property
    def history(self) -> list[Number]:
        """The best profit after each cycle. It is NaN until there is a valid choice."""
        history: list[Number] = []
        is_empty_valid = not (self.requirements or self.minimize or self.bound is None)
        best: Number = 0 if is_empty_valid else math.nan
        for cycle, _, profit in self.improvements:
            history += [best] * (cycle - 1 - len(history))
            best = profit
        history += [best] * (self.cycles - len(history))
        return history[: self.cycles]

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON-ready values, under the keys of `metaknap solve --json`."""
        fields = public_fields(self)
        fields["improvements"] = [list(improvement) for improvement in self.improvements]
        fields["requirements"] = [public_fields(each) for each in self.requirements]
        fields["alternatives"] = [public_fields(each) for each in self.alternatives]
        return {"schema": SCHEMA, **fields, "gap": self.gap}

    def to_frame(self) -> Any:
        """The chosen items, for pandas. `pandas.DataFrame(result.trace)` has the trace."""
        return frames.to_frame(self._columns())

    def plot(self) -> "Figure":
        """A matplotlib figure of the best profit by cycle, and of whatever is in `trace`.

        Where a solver found the answer and nothing was traced, that says little. It then shows each
        item's profit against its weight, with the chosen ones marked.
        """
        instance: Instance | None = getattr(self, "_instance", None)
        if instance and instance.n_items and not (self.trace or self.found_by == "ants"):
            label, weights = data_of(instance).main_weights()
            axes = label, data_of(instance).objective_labels[0]
            title = f"{len(self.items):,} of {instance.n_items:,} items chosen"
            return figures.items(weights, instance.profits, self.items, instance.names, axes, title)

        steps = [(cycle, profit) for cycle, _, profit in self.improvements]
        steps.append((max(self.cycles, 1), self.profit))
        title = figures.short(self.plugin, 30)
        if instance and instance.name:
            title += f" on {figures.short(instance.name, 30)}"
        return figures.progress(steps, self.bound, self.minimize, self.trace, title)

    @property
    def _objective_word(self) -> str:
        instance: Instance | None = getattr(self, "_instance", None)
        if instance:
            return objective_name(data_of(instance)).heading
        return "Cost" if self.minimize else "Profit"

    def _repr_html_(self) -> str:
        if self.optimal:
            quality = "optimal"
        elif self.gap is None:
            quality = "with no bound"
        else:
            quality = f"with a gap of at most {self.gap:.3%}"
        caption = f"{self._objective_word} {amount(self.profit)}, {quality}, by {self.plugin}"
        return frames.to_html(caption, self._columns())

    def _columns(self) -> frames.Columns:
        columns: frames.Columns = [("item", self.items), ("copies", self.counts)]
        instance: Instance | None = getattr(self, "_instance", None)
        if instance:
            data = data_of(instance)
            if data.names:
                columns.insert(1, ("name", [data.names[item] for item in self.items]))
            if data.row_labels and data.row_labels.is_stated and data.row_labels.texts:
                texts = data.row_labels.texts
                columns.insert(-1, (data.row_labels.heading, [texts[item] for item in self.items]))
            labels = *data.objective_labels, *data.weight_labels
            for label, row in zip(labels, (instance.profits, *instance.weights), strict=True):
                columns.append((label, row[self.items].tolist()))
        if self.bins and self.bin_names:
            bins_of_item = collections.defaultdict(list)
            for number, (name, items) in enumerate(zip(self.bin_names, self.bins, strict=True)):
                for item in items:
                    bins_of_item[item].append(name or number)
            columns.append(("bins", [bins_of_item[item] for item in self.items]))
        return columns


def about(result: Result, instance: Instance) -> Result:
    object.__setattr__(result, "_instance", instance)
    return result


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run.

    Attributes:
        result: The best answer so far, or from `front` or `explain`, what they have.
    """

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        profit = getattr(self.result, "profit", None)
        return "stopped" if profit is None else f"stopped at a profit of {profit}"
