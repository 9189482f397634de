"""Sensitivity: what reversing each item would lose, and what each limit costs."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import attrs

from metaknap.display import figures, frames
from metaknap.instance.amounts import Number, to_number
from metaknap.results.result import SCHEMA, Record, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMED = 4
_LONGEST_NAME = 60


@attrs.frozen
class ItemSensitivity(Record):
    """What the best choice gives up if one item is dropped, or if it is not chosen, taken.

    Attributes:
        index: The item.
        name: Its name, or else such as `item 3`.
        chosen: Whether the best choice has any of it.
        loss: In the objective. `None` if reversing it is impossible, or no way was found.
        proven: Whether `loss` is exact. Otherwise it is the least that was found.
        enter: The items of which there would be more. They include this one, if it is not chosen.
        leave: Those of which there would be less.
    """

    index: int
    name: str
    chosen: bool
    loss: Number | None
    proven: bool
    enter: list[int]
    leave: list[int]


@attrs.frozen
class CurvePoint(Record):
    """The best profit under another limit.

    Attributes:
        limit: That limit.
        profit: `None` if no choice is valid then, or none was found.
        proven: Whether it is exact.
    """

    limit: Number
    profit: Number | None
    proven: bool


@attrs.frozen
class LimitCurve(Record):
    """A capacity or a requirement, and what moving it would do.

    Attributes:
        text: The limit in words.
        limit: Its amount. Of a range, the end that is nearer to `total`.
        total: What the best choice reaches.
        binds: Whether another limit on the curve gives a better choice. `None` if that is unknown.
        curve: At 80, 90, 100, 110 and 120%, or for a count under 10, at its neighbours. A rule
            that names items has none.
    """

    text: str
    limit: Number
    total: Number
    binds: bool | None
    curve: list[CurvePoint]
    _subject: str = attrs.field(default="", repr=False)  # Of a capacity: what more would be of.


@attrs.frozen(kw_only=True, repr=False)
class Explanation:
    """The answers to the questions that follow an answer. `print` it to have them in words.

    Attributes:
        result: The best choice.
        unique: Whether every other choice is worse. `None` if that is not proven either way.
        items: An `ItemSensitivity` for each item that was asked about, in order.
        limits: The capacities, and then the requirements.
        stop: `complete` if all is proven; or else `time_limit`, `finished` or `interrupted`.
        seconds: The time spent searching.
    """

    result: Result
    unique: bool | None
    items: list[ItemSensitivity]
    limits: list[LimitCurve]
    stop: str
    seconds: float = attrs.field(eq=False)
    _names: Sequence[str] | None = attrs.field(default=None, eq=False)
    _has_copies: bool = attrs.field(default=False, eq=False)

    @property
    def profit(self) -> Number:
        """That of the best choice."""
        return self.result.profit

    def to_dict(self) -> dict[str, Any]:
        """As JSON-ready values, under the keys of `metaknap explain --json`."""
        public = attrs.filters.exclude("_subject")
        return {
            "schema": SCHEMA,
            "profit": self.profit,
            "optimal": self.result.optimal,
            "minimize": self.result.minimize,
            "unique": self.unique,
            "items": [attrs.asdict(each) for each in self.items],
            "limits": [attrs.asdict(each, filter=public) for each in self.limits],
            "stop": self.stop,
            "seconds": self.seconds,
            "seed": self.result.seed,
            "plugin": self.result.plugin,
        }

    def to_frame(self) -> Any:
        """A pandas frame with a row for each of `items`."""
        return frames.to_frame(self._columns())

    def plot(self) -> "Figure":
        """A matplotlib figure of the best profit against each limit."""
        curves = [
            (each.text, each.limit, [*map(attrs.astuple, each.curve)]) for each in with_curves(self)
        ]
        return figures.limit_curves(curves, "Cost" if self.result.minimize else "Profit")

    def _columns(self) -> frames.Columns:
        keys = attrs.fields_dict(ItemSensitivity)
        return [(key, [getattr(each, key) for each in self.items]) for key in keys]

    def _repr_html_(self) -> str:
        return frames.to_html(verdict(self), self._columns())

    def __str__(self) -> str:
        return "\n".join([verdict(self), *about_items(self), *about_limits(self)])

    def __repr__(self) -> str:
        return f"Explanation(profit={self.profit}, unique={self.unique}, {len(self.items):,} items)"


def with_curves(explanation: Explanation) -> list[LimitCurve]:
    """Those that bind come first."""
    drawn = [each for each in explanation.limits if len(each.curve) > 1]
    return sorted(drawn, key=lambda each: not each.binds)


def verdict(explanation: Explanation) -> str:
    result = explanation.result
    kind = "cost" if result.minimize else "profit"
    is_proven = result.optimal or explanation.unique
    best = "The best choice" if is_proven else "The best choice found, which is not proven,"
    others = {
        True: "Every other choice is worse.",
        False: "Another choice is just as good.",
        None: "It is not known whether another is just as good.",
    }
    return f"{best} has a {kind} of {_shown(result.profit)}. {others[explanation.unique]}"


def about_items(explanation: Explanation) -> Iterator[str]:
    """The narrowest calls first."""
    impossible = []
    others = []
    for item in explanation.items:
        if item.loss is None and item.proven:
            impossible.append(item)
        else:
            others.append(item)

    others.sort(key=lambda item: (item.loss is None, item.loss or 0, item.proven))
    for item in others:
        yield _about_item(explanation, item)

    for verb, is_chosen in (("Dropping", True), ("Taking", False)):
        items = [item for item in impossible if item.chosen == is_chosen]
        if len(items) > _MOST_NAMED:
            listed = _listed(explanation, [item.index for item in items])
            yield f"{verb} any of {listed} is impossible."
        else:
            yield from (f"{verb} {_short(item.name)} is impossible." for item in items)


def _about_item(explanation: Explanation, item: ItemSensitivity) -> str:
    verb = "Dropping" if item.chosen else "Taking"
    action = f"{verb} {_short(item.name)}"
    if item.loss is None:
        return f"{action}: no way was found."

    less, more = "{} would have to go", "{} would come in"
    if explanation._has_copies:
        less, more = "there would be less of {}", "there would be more of {}"
    moves = []
    for moved, phrase in ((item.leave, less), (item.enter, more)):
        others = [index for index in moved if index != item.index]
        if others:
            moves.append(phrase.format(_listed(explanation, others)))

    sentence = f"{action} costs {_shown(item.loss) if item.loss else 'nothing'}"
    if not item.proven:
        sentence += " (not proven)"
    if moves:
        sentence += ": " + ", and ".join(moves)
    return sentence + "."


def about_limits(explanation: Explanation) -> Iterator[str]:
    for limit in with_curves(explanation):
        state = {True: "binds", False: "does not bind", None: "may bind"}[limit.binds]
        sentences = [f"{limit.text} {state}, at {_shown(limit.total)}."]
        for point in _points_to_tell(explanation, limit):
            sentences.append(_about_point(explanation, limit, point))
        yield " ".join(sentences)


def _points_to_tell(explanation: Explanation, limit: LimitCurve) -> list[CurvePoint]:
    """Its two neighbours, and if neither is better, the point that shows why it binds."""
    place = [point.limit for point in limit.curve].index(limit.limit)
    above = limit.curve[place + 1 : place + 2]
    below = limit.curve[max(place - 1, 0) : place]
    told = above + below
    better = [p for p in limit.curve if p.profit is not None and _gain(explanation, p.profit) > 0]
    if not any(point in better for point in told):
        told += better[:1]
    return told


def _about_point(explanation: Explanation, limit: LimitCurve, point: CurvePoint) -> str:
    step = f"A limit of {_shown(point.limit)}"
    if limit._subject and limit.limit:
        change = point.limit / limit.limit - 1
        step = f"{abs(change):.0%} {'more' if change > 0 else 'less'} {limit._subject}"
    if point.profit is None:
        return f"{step} allows no choice{'' if point.proven else ' that was found'}."

    gain = _gain(explanation, point.profit)
    if gain == 0:
        effect = "changes nothing"
    elif gain < 0:
        effect = f"costs {_shown(-gain)}"
    elif explanation.result.minimize:
        effect = f"saves {_shown(gain)}"
    else:
        effect = f"buys {_shown(gain)}"
    is_proven = point.proven and explanation.result.optimal
    return f"{step} {effect}{'' if is_proven else ' (not proven)'}."


def _gain(explanation: Explanation, profit: Number) -> Number:
    """How much better that is than the best choice."""
    difference = to_number(Decimal(str(profit)) - Decimal(str(explanation.profit)))
    return -difference if explanation.result.minimize else difference


def _listed(explanation: Explanation, items: list[int]) -> str:
    names = explanation._names
    words = [_short(names[item]) if names else f"item {item}" for item in items[:_MOST_NAMED]]
    if len(items) > _MOST_NAMED:
        words.append(f"{len(items) - _MOST_NAMED:,} more")
    if len(words) == 1:
        return words[0]
    return f"{', '.join(words[:-1])} and {words[-1]}"


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[:_LONGEST_NAME] + "…"


def _shown(value: Number) -> str:
    return f"{Decimal(str(value)):,f}".removesuffix(".0")
