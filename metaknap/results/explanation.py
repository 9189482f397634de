"""Sensitivity: what reversing each item would lose, and what each limit costs."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import attrs

from metaknap.display import figures, frames
from metaknap.display.text import amount, in_percent, listed
from metaknap.instance.amounts import Number
from metaknap.results.result import SCHEMA, Record, Result
from metaknap.results.wording import Terms

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMED = 4
_MOST_REWORDED = 20  # The capacities come first.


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
        ruled_out_by: The texts of the limits that make reversing it impossible, or else `None`.
    """

    index: int
    name: str
    chosen: bool
    loss: Number | None
    proven: bool
    enter: list[int]
    leave: list[int]
    ruled_out_by: list[str] | None = None


@attrs.frozen
class CurvePoint(Record):
    """The best profit under another limit.

    Attributes:
        limit: That limit.
        profit: `None` if no choice is valid then, or none was found.
        proven: Whether it is exact.
        enter: The items of which there would be more than in the best choice.
        leave: Those of which there would be less.
    """

    limit: Number
    profit: Number | None
    proven: bool
    enter: list[int] = attrs.field(factory=list, repr=False)
    leave: list[int] = attrs.field(factory=list, repr=False)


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
    _is_share: bool = attrs.field(default=False, repr=False)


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
    _terms: Terms = attrs.field(eq=False)
    _rules_against: Mapping[int, list[str]] = attrs.field(eq=False)

    @property
    def profit(self) -> Number:
        """That of the best choice."""
        return self.result.profit

    def to_dict(self) -> dict[str, Any]:
        """As JSON-ready values, under the keys of `metaknap explain --json`."""
        public = attrs.filters.exclude("_subject", "_is_share")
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
        return curves_figure(self, with_curves(self))

    def _columns(self) -> frames.Columns:
        keys = attrs.fields_dict(ItemSensitivity)
        return [(key, [getattr(each, key) for each in self.items]) for key in keys]

    def _repr_html_(self) -> str:
        return frames.to_html(verdict(self), self._columns())

    def __str__(self) -> str:
        items = narrowest_first(self.items)
        about_items = (f"{self._terms.titles[each.index]}: {reason(self, each)}" for each in items)
        return "\n".join([verdict(self), *about_items, *about_limits(self)])

    def __repr__(self) -> str:
        return f"Explanation(profit={self.profit}, unique={self.unique}, {len(self.items):,} items)"


def with_curves(explanation: Explanation) -> list[LimitCurve]:
    """Those that bind come first."""
    drawn = [each for each in explanation.limits if len(each.curve) > 1]
    return sorted(drawn, key=lambda each: not each.binds)


def curves_figure(explanation: Explanation, limits: list[LimitCurve]) -> "Figure":
    curves = []
    for limit in limits:
        scale = 100 if limit._is_share else 1
        points = [(scale * point.limit, point.profit, point.proven) for point in limit.curve]
        curves.append((_text_of(limit), scale * limit.limit, points))
    return figures.limit_curves(curves, explanation._terms.objective.heading)


def verdict(explanation: Explanation) -> str:
    result = explanation.result
    is_proven = result.optimal or explanation.unique
    best = "the best choice" if is_proven else "the best choice found, which is not proven"
    total = f"{explanation._terms.objective.phrase} is {amount(result.profit)}"
    return f"In {best}, {total}. {about_other_choices(explanation)}"


def about_other_choices(explanation: Explanation) -> str:
    sentence = {
        True: "Every other choice is worse.",
        False: "Another choice is just as good.",
        None: "It is not known whether another choice is just as good.",
    }[explanation.unique]
    if explanation._terms.has_bins:
        sentence += " That is about which items are chosen. Moves between bins are not shown."
    return sentence


def narrowest_first(items: list[ItemSensitivity]) -> list[ItemSensitivity]:
    """Those that cannot be reversed come last."""
    return sorted(items, key=lambda item: (item.loss is None, item.loss or 0, item.proven))


def reason(explanation: Explanation, item: ItemSensitivity) -> str:
    """Why it is in, or why it is out."""
    if item.loss is None and item.proven:
        verb = "Required" if item.chosen else "Ruled out"
        reworded = {each.text: _text_of(each) for each in explanation.limits[:_MOST_REWORDED]}
        limits = [reworded.get(text, text) for text in item.ruled_out_by or ()]
        together = " together" if len(limits) > 1 else ""
        return f"{verb} by {_in_quotes(limits) or 'the limits'}{together}."

    sentences = []
    if rules := explanation._rules_against.get(item.index):
        sentences.append(f"Adding it alone would break {_in_quotes(rules)}.")
    if item.loss is None:
        sentences.append(f"No way to {'drop' if item.chosen else 'take'} it was found in the time.")
        return " ".join(sentences)

    change = Decimal(str(item.loss)) * (1 if explanation.result.minimize else -1)
    effect = _effect(explanation, change, item.proven)
    enter = [index for index in item.enter if index != item.index]
    leave = [index for index in item.leave if index != item.index]
    action = "Dropping" if item.chosen else "Taking"
    sentences.append(f"{action} it {effect}{_moves(explanation, enter, leave)}.")
    return " ".join(sentences)


def _in_quotes(texts: list[str]) -> str:
    return listed([f"“{text}”" for text in texts[:_MOST_NAMED]], len(texts))


def _effect(explanation: Explanation, change: Decimal, is_proven: bool) -> str:
    objective = explanation._terms.objective.phrase
    if change == 0:
        effect = f"leaves {objective} as it is"
    else:
        effect = f"{'raises' if change > 0 else 'lowers'} {objective} by {amount(abs(change))}"
    return effect if is_proven else f"{effect} (not proven)"


def _moves(explanation: Explanation, enter: list[int], leave: list[int]) -> str:
    """The end of a sentence, from its colon on."""
    more, less = "{} would come in", "{} would have to go"
    if explanation._terms.has_copies:
        more, less = "there would be more of {}", "there would be less of {}"
    moves = []
    for items, phrase in ((enter, more), (leave, less)):
        if items:
            moves.append(phrase.format(explanation._terms.titles.listed(items, _MOST_NAMED)))
    return ": " + ", and ".join(moves) if moves else ""


def limits_that_matter(explanation: Explanation) -> list[LimitCurve]:
    """For the others, it is proven that a step either way changes nothing."""
    return [each for each in with_curves(explanation) if _may_matter(explanation, each)]


def _may_matter(explanation: Explanation, limit: LimitCurve) -> bool:
    if not explanation.result.optimal:
        return True
    points = _points_to_tell(explanation, limit)
    return not all(point.proven and point.profit == explanation.profit for point in points)


def about_limits(explanation: Explanation) -> Iterator[str]:
    """A line for each of `limits_that_matter`, and then one for all the others."""
    for limit in limits_that_matter(explanation):
        sentences = [f"“{_text_of(limit)}” stands at {_level(limit, limit.total)}."]
        for point in _points_to_tell(explanation, limit):
            sentences.append(_about_point(explanation, limit, point))
        yield " ".join(sentences)
    others = [each for each in with_curves(explanation) if not _may_matter(explanation, each)]
    if others:
        texts = _in_quotes([_text_of(limit) for limit in others])
        yield f"Nothing is gained or lost by a small change to {texts}."


def _level(limit: LimitCurve, number: Number) -> str:
    return in_percent(number) if limit._is_share else amount(number)


def _text_of(limit: LimitCurve) -> str:
    """A capacity's text is ours, and gets its thousands separators. A requirement is as typed."""
    if not limit._subject:
        return limit.text
    label, sign, rest = limit.text.rpartition(" <= ")
    _, space, where = rest.partition(" ")
    return f"{label}{sign}{amount(limit.limit)}{space}{where}"


def _points_to_tell(explanation: Explanation, limit: LimitCurve) -> list[CurvePoint]:
    """Its two neighbours, and if neither is better, the point that shows why it binds."""
    place = [point.limit for point in limit.curve].index(limit.limit)
    above = limit.curve[place + 1 : place + 2]
    below = limit.curve[max(place - 1, 0) : place]
    told = above + below
    better = [point for point in limit.curve if _is_better(explanation, point)]
    if not any(point in better for point in told):
        told += better[:1]
    return told


def _about_point(explanation: Explanation, limit: LimitCurve, point: CurvePoint) -> str:
    step = f"A limit of {_level(limit, point.limit)}"
    if limit._subject and limit.limit:
        share = point.limit / limit.limit - 1
        step = f"{abs(share):.0%} {'more' if share > 0 else 'less'} {limit._subject}"
    if point.profit is None:
        return f"{step} allows no choice{'' if point.proven else ' that was found'}."

    change = Decimal(str(point.profit)) - Decimal(str(explanation.profit))
    effect = _effect(explanation, change, point.proven and explanation.result.optimal)
    moves = _moves(explanation, point.enter, point.leave) if change else ""
    return f"{step} {effect}{moves}."


def _is_better(explanation: Explanation, point: CurvePoint) -> bool:
    if point.profit is None:
        return False
    if explanation.result.minimize:
        return point.profit < explanation.profit
    return point.profit > explanation.profit
