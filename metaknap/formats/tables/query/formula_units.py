"""A formula works on numbers as they are written, and converts none. Do their units agree?"""

import itertools

import attrs

from metaknap.errors import InputError, quoted
from metaknap.formats.options import Caution
from metaknap.formats.tables.query import unit_columns
from metaknap.formats.tables.query.item_table import ItemTable
from metaknap.formats.tables.values.units import MONEY, Unit
from metaknap.kernels.numeric.arrays import Ints


@attrs.define
class Ingredients:
    """What a formula is made of, apart from its tests; or what one test is."""

    columns: list[int] = attrs.field(factory=list)
    multiplies: bool = False  # Then the user may be converting units.
    chooses: bool = False

    def add(self, column: int) -> None:
        if column not in self.columns:
            self.columns.append(column)


def check_units(table: ItemTable, made_of: Ingredients, among: Ints, name: str) -> None:
    """Refuse what cannot be right, and warn of what may not be."""
    _check_unit_columns(table, made_of, among, name)
    layout = table.layout
    stated = [(column, unit) for column in made_of.columns if (unit := _unit_of(table, column))]
    for (first, its_unit), (second, other_unit) in itertools.combinations(stated, 2):
        if its_unit.needs_converting_to(other_unit):
            both = (
                f"{layout.title(first)} is in {quoted(its_unit)} and "
                f"{layout.title(second)} in {quoted(other_unit)}"
            )
            if not made_of.multiplies:
                raise InputError(f"{both}; multiply one of them, to convert it")
            table.notes.append(Caution(f"In {quoted(name)}, {both}. Neither is converted."))


def units_behind(table: ItemTable, made_of: Ingredients) -> frozenset[Unit]:
    """Those of its columns, and of the columns that they were computed from."""
    found: set[Unit] = set()
    for column in made_of.columns:
        unit = _unit_of(table, column)
        found |= {unit} if unit else table.layout.column(column).units_behind
    return frozenset(found)


def _unit_of(table: ItemTable, column: int) -> Unit | None:
    shown = sorted(table.layout.column(column).units_at(table.items), key=str)
    if len(shown) > 1 and shown[0].quantity != MONEY:
        layout = table.layout
        raise InputError(
            f"{layout.title(column)} has both {quoted(shown[0])} and {quoted(shown[1])}; put the "
            f"unit to compute in in its heading, as in '{layout.label(column)} ({shown[0]})'"
        )
    return shown[0] if len(shown) == 1 else None


def _check_unit_columns(table: ItemTable, made_of: Ingredients, among: Ints, name: str) -> None:
    """Such as `Currency`. A formula can convert by it only with a test, or a column of rates."""
    for found in list(unit_columns.find_unit_columns(table, made_of.columns)):
        unit_columns.adopt_shared_unit(table, found)
        try:
            unit_columns.check_one_unit(table, found, among)
        except InputError:
            if not (made_of.chooses or (made_of.multiplies and len(made_of.columns) > 1)):
                raise
            title = table.layout.title(found.column)
            table.notes.append(
                Caution(f"The {title} holds several units; {quoted(name)} is taken to be in one.")
            )
