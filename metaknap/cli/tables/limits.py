"""The capacities and requirements, beside the totals that an answer reaches."""

from decimal import Decimal
from typing import NamedTuple

from metaknap.cli.tables.cells import as_reported, exact_sum
from metaknap.display.table import Cell, Table, as_text, exact
from metaknap.display.text import amount, in_percent, shortened
from metaknap.instance.amounts import to_number
from metaknap.instance.constraint import Constraint, ConstraintOrigin
from metaknap.instance.data import InstanceData
from metaknap.results.result import Reached, Result

_MOST_NAMED = 3
_WITHOUT_A_TOTAL = ConstraintOrigin.NEEDS, ConstraintOrigin.CONFLICT, ConstraintOrigin.NAMED_ITEMS


class _Limit(NamedTuple):
    reached: Reached
    has_total: bool = True  # One worth showing. That one item needs another has none.
    is_share: bool = False

    def shown(self, number: Decimal) -> Cell:
        """The digits of an average or a share may never end."""
        return in_percent(number) if self.is_share else shortened(as_reported(number))

    @property
    def total(self) -> Cell:
        return self.shown(exact(self.reached.total))

    @property
    def violation(self) -> Cell:
        reached = self.reached
        is_short = reached.at_least is not None and reached.total <= reached.at_least
        limit = reached.at_least if is_short else reached.at_most
        return self.shown(abs(exact_sum([reached.total, -(limit or 0)])))

    @property
    def slack(self) -> Cell:
        """To the nearer end. It is negative where that is missed."""
        reached = self.reached
        slacks = []
        if reached.at_least is not None:
            slacks.append(exact(reached.total) - exact(reached.at_least))
        if reached.at_most is not None:
            slacks.append(exact(reached.at_most) - exact(reached.total))
        return self.shown(min(slacks)) if slacks else ""


def _distinct_requirements(data: InstanceData, result: Result) -> list[_Limit]:
    distinct: dict[tuple[str, float], _Limit] = {}
    for constraint, reached in zip(data.requirements, result.requirements, strict=True):
        if constraint.origin is ConstraintOrigin.PACK_ALL and reached.met:
            continue
        key = reached.text, reached.total
        if key in distinct:  # A range on an average or a share is two requirements of one text.
            reached = _both_ends(distinct[key].reached, reached)
        distinct[key] = _Limit(reached, _has_a_total(constraint, reached), constraint.is_share)
    return list(distinct.values())


def _has_a_total(constraint: Constraint, reached: Reached) -> bool:
    if constraint.origin in _WITHOUT_A_TOTAL:
        return False
    if not constraint.once:
        return True
    asks_for_all = constraint.at_least == len(constraint.items)
    return constraint.at_least is not None and not (asks_for_all and reached.met)


def _both_ends(first: Reached, second: Reached) -> Reached:
    at_least = second.at_least if first.at_least is None else first.at_least
    at_most = second.at_most if first.at_most is None else first.at_most
    return Reached(first.text, at_least, at_most, first.total, first.met and second.met)


def describe_met(data: InstanceData, result: Result) -> str | None:
    """The requirements that are met, in one line."""
    every = _distinct_requirements(data, result)
    met = [limit for limit in every if limit.reached.met]
    if not met:
        return None
    if len(met) > _MOST_NAMED:
        return f"all {len(met):,} requirements" if met == every else f"{len(met):,} requirements"
    texts = []
    for limit in met:
        reached = limit.reached
        is_news = limit.has_total and reached.at_least != reached.at_most
        texts.append(f"{reached.text} (at {as_text(limit.total)})" if is_news else reached.text)
    return "; ".join(texts)


def missed_table(data: InstanceData, result: Result) -> Table:
    rows: list[list[Cell]] = []
    for limit in _distinct_requirements(data, result):
        if not limit.reached.met:
            figures = [limit.total, limit.violation] if limit.has_total else ["not met", ""]
            rows.append([limit.reached.text, *figures])
    return Table.of_rows("Missed", ["requirement", "reached", "missed by"], rows)


def limits_table(data: InstanceData, result: Result) -> Table:
    """Every capacity and requirement, with the room that is left."""
    capacities = zip(data.weight_labels, data.capacities, result.used, strict=True)
    limits = [
        _Limit(Reached(f"{label} <= {amount(most)}", None, to_number(most), used))
        for label, most, used in capacities
    ]
    rows: list[list[Cell]] = []
    for limit in limits + _distinct_requirements(data, result):
        figures = [limit.total, limit.slack] if limit.has_total else ["", ""]
        rows.append([limit.reached.text, "met" if limit.reached.met else "not met", *figures])
    return Table.of_rows("Limits", ["limit", "state", "reached", "to spare"], rows, n_text=2)


def count_missed(result: Result) -> int:
    return sum(1 for reached in result.requirements if not reached.met)
