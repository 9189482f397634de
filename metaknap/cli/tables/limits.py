"""The capacities and requirements, beside the totals that an answer reaches."""

from decimal import Decimal

from metaknap.cli.tables.cells import as_reported, exact_sum
from metaknap.display.table import Cell, Table, exact
from metaknap.display.text import amount, shortened
from metaknap.instance.amounts import to_number
from metaknap.instance.constraint import Constraint, ConstraintOrigin
from metaknap.instance.data import InstanceData
from metaknap.results.result import Reached, Result

_MOST_NAMED = 3
_WITHOUT_A_TOTAL = ConstraintOrigin.NEEDS, ConstraintOrigin.CONFLICT, ConstraintOrigin.NAMED_ITEMS


def _distinct_requirements(data: InstanceData, result: Result) -> list[tuple[Reached, bool]]:
    """Each, and whether it has a total worth showing. That one item needs another has none."""
    distinct: dict[tuple[str, float], tuple[Reached, bool]] = {}
    for constraint, reached in zip(data.requirements, result.requirements, strict=True):
        if constraint.origin is ConstraintOrigin.PACK_ALL and reached.met:
            continue
        key = reached.text, reached.total
        if key in distinct:  # A range on an average or a share is two requirements of one text.
            reached = _both_ends(distinct[key][0], reached)
        distinct[key] = reached, _has_a_total(constraint)
    return list(distinct.values())


def _has_a_total(constraint: Constraint) -> bool:
    if constraint.origin in _WITHOUT_A_TOTAL:
        return False
    return not constraint.once or constraint.at_least is not None


def _both_ends(first: Reached, second: Reached) -> Reached:
    at_least = second.at_least if first.at_least is None else first.at_least
    at_most = second.at_most if first.at_most is None else first.at_most
    return Reached(first.text, at_least, at_most, first.total, first.met and second.met)


def describe_met(data: InstanceData, result: Result) -> str | None:
    """The requirements that are met, in one line."""
    every = _distinct_requirements(data, result)
    met = [(reached, has_total) for reached, has_total in every if reached.met]
    if not met:
        return None
    if len(met) > _MOST_NAMED:
        return f"all {len(met):,} requirements" if met == every else f"{len(met):,} requirements"
    texts = []
    for reached, has_total in met:
        is_news = has_total and reached.at_least != reached.at_most
        texts.append(f"{reached.text} (at {amount(reached.total)})" if is_news else reached.text)
    return "; ".join(texts)


def missed_table(data: InstanceData, result: Result) -> Table:
    rows: list[list[Cell]] = []
    for reached, has_total in _distinct_requirements(data, result):
        if not reached.met and has_total:
            rows.append([reached.text, _rounded(reached.total), _violation(reached)])
        elif not reached.met:
            rows.append([reached.text, "not met", ""])
    return Table.of_rows("Missed", ["requirement", "reached", "missed by"], rows)


def limits_table(data: InstanceData, result: Result) -> Table:
    """Every capacity and requirement, with the room that is left."""
    capacities = zip(data.weight_labels, data.capacities, result.used, strict=True)
    limits = [
        (Reached(f"{label} <= {amount(most)}", None, to_number(most), used), True)
        for label, most, used in capacities
    ]
    rows: list[list[Cell]] = []
    for reached, has_total in limits + _distinct_requirements(data, result):
        figures: list[Cell] = ["", ""]
        if has_total:
            figures = [_rounded(reached.total), _slack(reached)]
        rows.append([reached.text, "met" if reached.met else "not met", *figures])
    return Table.of_rows("Limits", ["limit", "state", "reached", "to spare"], rows, n_text=2)


def count_missed(result: Result) -> int:
    return sum(1 for reached in result.requirements if not reached.met)


def _rounded(total: float | Decimal) -> Decimal:
    """The digits of an average or a share may never end."""
    return shortened(Decimal(str(total)))


def _violation(reached: Reached) -> Decimal:
    is_short = reached.at_least is not None and reached.total <= reached.at_least
    limit = reached.at_least if is_short else reached.at_most
    excess = exact_sum([reached.total, -(limit or 0)])
    return _rounded(as_reported(abs(excess)))


def _slack(limit: Reached) -> Cell:
    """To the nearer end. It is negative where that is missed."""
    slacks = []
    if limit.at_least is not None:
        slacks.append(exact(limit.total) - exact(limit.at_least))
    if limit.at_most is not None:
        slacks.append(exact(limit.at_most) - exact(limit.total))
    return _rounded(as_reported(min(slacks))) if slacks else ""
