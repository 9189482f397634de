"""How good an answer is and how it was found, in words."""

import shlex
from typing import NamedTuple

from metaknap.cli.tables.bins import describe_waste
from metaknap.cli.tables.limits import count_missed
from metaknap.display.table import Cell, exact
from metaknap.display.text import amount, percent
from metaknap.instance.instance import Instance, data_of
from metaknap.results.result import NEGLIGIBLE_GAP, Result


class Summary(NamedTuple):
    """Each fact is a label and a value."""

    outcome: list[tuple[str, Cell]]
    method: list[tuple[str, Cell]]


def summary_of(instance: Instance, result: Result, arguments: list[str]) -> Summary:
    """For a page or a workbook, whose reader has not seen the command."""
    data = data_of(instance)
    objective = data.objective_labels[0]
    label = f"{objective} in the fullest bin" if data.is_min_max else f"Total {objective}"
    if data.function is not None:
        label = "Objective"
    return Summary(
        outcome=[
            (label, exact(result.profit)),
            *(("Waste", text) for text in describe_waste(data, result)),
            ("Items chosen", f"{len(result.items):,} of {instance.n_items:,}"),
            ("Proof", describe_quality(result)),
        ],
        method=[
            ("Command", shlex.join(["metaknap", *arguments])),
            ("Plugin", describe_plugin(result)),
        ],
    )


def describe_plugin(result: Result) -> str:
    return f"{result.plugin}, seed {result.seed}; found by {result.found_by}"


def describe_quality(result: Result) -> str:
    missed = count_missed(result)
    if missed:
        subject = "1 requirement is" if missed == 1 else f"{missed:,} requirements are"
        proof = "a nearer choice may exist" if result.bound is None else "none is nearer"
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
    return f"at most {gap}: no answer{_scope(result)} is {side} {amount(result.bound or 0)}"


def _scope(result: Result) -> str:
    return "" if result.enter is None else " within those changes"
