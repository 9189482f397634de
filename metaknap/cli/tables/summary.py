"""How good an answer is and how it was found, in words."""

import shlex
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

import numpy as np

from metaknap.cli.input import Input
from metaknap.cli.tables.bins import as_cost, describe_waste
from metaknap.cli.tables.cells import as_reported, exact_sum, item_names, shows_copies, titles_of
from metaknap.cli.tables.limits import count_missed, describe_met
from metaknap.display.table import Cell, exact, with_cents
from metaknap.display.text import amount, percent, shortened
from metaknap.instance.amounts import to_number
from metaknap.instance.data import InstanceData
from metaknap.results.result import NEGLIGIBLE_GAP, Result
from metaknap.results.selection import counts_of
from metaknap.results.wording import minimizes_bins, objective_name, with_unit
from metaknap.solving.ties import Uniqueness

Fact = tuple[str, Cell]  # A label and a value.

_MOST_NAMED = 40
_NEARLY_ALL = Decimal("0.999")  # What is not all of a capacity is never rounded to 100%.


def totals_of(source: Input, result: Result) -> Iterator[Fact]:
    """The objective comes first."""
    data = source.data
    total = _as_written(source, data.objective_labels[0], result.profit)
    if minimizes_bins(data):
        total = as_cost(data, total)
    yield objective_name(data).heading, total
    for text in describe_waste(data, result):
        yield "Waste", text
    for label, used, most in zip(data.weight_labels, result.used, data.capacities, strict=True):
        shown = [amount(_as_written(source, label, each)) for each in (used, to_number(most))]
        text = f"{with_unit(data, label)}: {shown[0]} of {shown[1]}"
        if most:
            share = exact(used) / most
            text += f" ({share if share == 1 else min(share, _NEARLY_ALL):.1%})"
        yield "Used", text
    if met := describe_met(data, result):
        yield "Met", met
    if result.enter is not None:
        yield "Enter", item_names(data, result.enter, _MOST_NAMED) or "none"
    if result.leave is not None:
        yield "Leave", item_names(data, result.leave, _MOST_NAMED) or "none"
    if data.packs_all:
        unpacked = np.flatnonzero(counts_of(data, result) < data.quantities).tolist()
        if unpacked:
            yield "Unpacked", item_names(data, unpacked, _MOST_NAMED)


def _as_written(source: Input, heading: str, total: float) -> Decimal:
    """With cents, if the user's column of that heading has them."""
    origin = source.origin
    number = shortened(exact(total))
    if origin is None or source.data.function is not None:
        return number
    columns = [c for c in origin.amounts if origin.heading(c) == heading]
    return with_cents(number) if any(map(origin.has_cents, columns)) else number


def outcome_of(source: Input, result: Result, findings: Sequence[Fact]) -> list[Fact]:
    """For a page or a workbook. `findings` are what further searches have shown."""
    data = source.data
    objective, *others = totals_of(source, result)
    return [
        objective,
        ("Chosen", describe_count(data, result)),
        *others,
        ("Proof", describe_quality(result)),
        *findings,
    ]


def method_of(result: Result, arguments: list[str]) -> list[Fact]:
    """For a reader who has not seen the command."""
    return [("Command", shlex.join(["metaknap", *arguments])), ("Plugin", describe_plugin(result))]


def describe_count(data: InstanceData, result: Result) -> str:
    text = f"{len(result.items):,} of {data.n_items:,} items"
    if shows_copies(data):
        copies = as_reported(exact_sum(result.counts))
        text += f", {amount(copies)} copies in all"
    return text


def about_ties(data: InstanceData, result: Result, uniqueness: Uniqueness | None) -> list[Fact]:
    if uniqueness is None:
        return []
    if uniqueness.other is not None:
        more = counts_of(data, uniqueness.other) - counts_of(data, result)
        added = titles_of(data).listed(np.flatnonzero(more > 0).tolist(), _MOST_NAMED)
        dropped = titles_of(data).listed(np.flatnonzero(more < 0).tolist(), _MOST_NAMED)
        difference = f"with {added or 'nothing'} in place of {dropped or 'nothing'}"
        return [("Unique", f"no: another match is just as good, {difference}")]
    if uniqueness.is_unique:
        return [("Unique", "yes: no other match is as good")]
    return [("Unique", "not known: there may be another match that is as good")]


def describe_plugin(result: Result) -> str:
    return f"{result.plugin}, seed {result.seed}; found by {result.found_by}"


def describe_quality(result: Result) -> str:
    missed = count_missed(result)
    if missed:
        subject = "1 requirement is" if missed == 1 else f"{missed:,} requirements are"
        proof = "a nearer choice may exist" if result.bound is None else "no choice is nearer"
        return f"{subject} missed, and {proof}"
    if result.optimal:
        return f"this is optimal{_scope(result)}"
    if result.bound is None:
        return "none"
    return f"the gap is {describe_gap(result)}"


def describe_gap(result: Result) -> str:
    if result.optimal:
        return f"none: this is optimal{_scope(result)}"
    if result.stop == "exhausted" and (result.gap or 0) < NEGLIGIBLE_GAP:
        return "under one part in a billion, from rounding amounts with many digits"
    side = "below" if result.minimize else "above"
    gap = percent(result.gap or 1e-9)
    bound = amount(result.bound or 0, ROUND_FLOOR if result.minimize else ROUND_CEILING)
    return f"at most {gap}: no answer{_scope(result)} is {side} {bound}"


def _scope(result: Result) -> str:
    return "" if result.enter is None else " within those changes"
