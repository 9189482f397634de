"""The tables of capacities and requirements, beside the totals that an answer reaches."""

from decimal import Decimal

from metaknap.cli.tables.cells import as_reported, exact_sum
from metaknap.display.table import Cell, Column, Table, column_of, exact
from metaknap.instance.data import InstanceData
from metaknap.instance.instance import Instance, data_of
from metaknap.results.result import Reached, Result

_EXACT_DIGITS = 15


def requirements_table(data: InstanceData, result: Result) -> Table:
    # A range on an average or a share is two requirements of one text.
    distinct = {}
    for constraint, reached in zip(data.requirements, result.requirements, strict=True):
        # That one item needs or rules out another has no total worth showing.
        has_total = not constraint.once or reached.at_least is not None
        distinct[reached.text, reached.total] = reached, has_total
    missed_first = sorted(distinct.values(), key=lambda pair: pair[0].met)

    def total_at(row: int) -> Cell:
        reached, has_total = missed_first[row]
        if has_total:
            return _shortened(reached.total)
        return "met" if reached.met else "not met"

    def violation_at(row: int) -> Cell:
        reached, has_total = missed_first[row]
        return _violation(reached) if has_total and not reached.met else ""

    texts = [reached.text for reached, _ in missed_first]
    columns = [column_of("requirement", texts, is_text=True), Column("reached", total_at)]
    if count_missed(result):
        columns.append(Column("missed by", violation_at))
    return Table("Requirements", columns, len(texts))


def limits_table(instance: Instance, result: Result) -> Table:
    labels = data_of(instance).weight_labels
    capacities = zip(labels, instance.capacities, result.used, strict=True)
    limits = [Reached(label, None, capacity, used) for label, capacity, used in capacities]
    limits += result.requirements

    def total_at(row: int) -> Decimal:
        is_capacity = row < len(labels)
        return exact(limits[row].total) if is_capacity else _shortened(limits[row].total)

    columns = [
        Column("limit", lambda row: limits[row].text, is_text=True),
        Column("at least", lambda row: _exact_or_blank(limits[row].at_least)),
        Column("at most", lambda row: _exact_or_blank(limits[row].at_most)),
        Column("total", total_at),
        Column("slack", lambda row: _slack(limits[row], total_at(row))),
    ]
    return Table("Limits", columns, len(limits))


def count_missed(result: Result) -> int:
    return sum(1 for reached in result.requirements if not reached.met)


def _exact_or_blank(number: float | None) -> Cell:
    return "" if number is None else exact(number)


def _shortened(total: float) -> Decimal:
    """The digits of an average or a share may never end."""
    if isinstance(total, int) or len(repr(total).strip("-0.")) <= _EXACT_DIGITS:
        return exact(total)
    if abs(total) < 1e4:
        return exact(float(f"{total:.6g}"))
    return exact(round(total, 2))


def _violation(reached: Reached) -> Decimal:
    is_short = reached.at_least is not None and reached.total <= reached.at_least
    limit = reached.at_least if is_short else reached.at_most
    excess = exact_sum([reached.total, -(limit or 0)])
    return as_reported(abs(excess))


def _slack(limit: Reached, total: Decimal) -> Cell:
    """To the nearer end. It is negative where that is missed."""
    slacks = []
    if limit.at_least is not None:
        slacks.append(total - exact(limit.at_least))
    if limit.at_most is not None:
        slacks.append(exact(limit.at_most) - total)
    return min(slacks) if slacks else ""
