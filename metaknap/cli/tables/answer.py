"""The tables of an answer. The terminal, the page and the workbook all show these."""

from typing import NamedTuple

from metaknap.cli.input import Input
from metaknap.cli.tables.bins import Pattern, are_grouped, bins_table, patterns_of, to_buy_table
from metaknap.cli.tables.items import chosen_table
from metaknap.cli.tables.limits import missed_table
from metaknap.cli.tables.overlaps import (
    bonuses_table,
    earned_by,
    elements_table,
    labels_in_use,
    materials_of,
)
from metaknap.cli.tables.room import Room
from metaknap.cli.tables.selections import alternatives_table
from metaknap.display.table import Table
from metaknap.results.result import Result


class AnswerTables(NamedTuple):
    """One that does not apply to the problem has no rows."""

    items: Table
    bonuses: Table
    elements: Table
    patterns: list[Pattern]  # One for each row of `bins`.
    bins: Table
    to_buy: Table
    missed: Table
    alternatives: Table


def answer_tables(source: Input, result: Result, room: Room) -> AnswerTables:
    data = source.data
    earned = earned_by(data, source.origin, result)
    materials = materials_of(earned, result)
    conditions = source.origin.bin_conditions if source.origin else ()
    patterns = patterns_of(data, result, materials, conditions)
    if materials and are_grouped(data, result) and len(labels_in_use(earned.elements)) == 1:
        earned = earned._replace(elements=[])  # The bins' names say it all.
    return AnswerTables(
        items=chosen_table(source, result, room),
        bonuses=bonuses_table(data, earned.bonuses),
        elements=elements_table(data, earned, result),
        patterns=patterns,
        bins=bins_table(data, result, patterns, room.items_in_a_bin),
        to_buy=to_buy_table(data, patterns),
        missed=missed_table(data, result),
        alternatives=alternatives_table(data, result),
    )
