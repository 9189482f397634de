"""The tables of an answer. The terminal, the page and the workbook all show these."""

from typing import NamedTuple

from metaknap.cli.tables.bins import bins_table, contents_column
from metaknap.cli.tables.items import items_table
from metaknap.cli.tables.limits import limits_table, requirements_table
from metaknap.cli.tables.overlaps import bonuses_table, earned_by, elements_table
from metaknap.cli.tables.selections import alternatives_table
from metaknap.display.table import Column, Table
from metaknap.formats.options import Origin
from metaknap.instance.instance import Instance, data_of
from metaknap.results.result import Result


class AnswerTables(NamedTuple):
    """One that does not apply to the problem has no rows."""

    items: Table
    bonuses: Table
    elements: Table
    bins: Table
    bin_contents: Column  # A further column for `bins`.
    requirements: Table  # In brief, with any that are missed first.
    limits: Table  # Every capacity and requirement, with its slack.
    alternatives: Table


def answer_tables(instance: Instance, origin: Origin | None, result: Result) -> AnswerTables:
    data = data_of(instance)
    earned = earned_by(data, origin, result)
    return AnswerTables(
        items=items_table(instance, origin, result),
        bonuses=bonuses_table(data, earned.bonuses),
        elements=elements_table(data, earned, result),
        bins=bins_table(data, result),
        bin_contents=contents_column(data, result),
        requirements=requirements_table(data, result),
        limits=limits_table(instance, result),
        alternatives=alternatives_table(data, result),
    )
