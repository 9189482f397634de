"""A column that gives each row's unit or currency, as `Currency` does beside `Amount`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from metaknap.errors import InputError, quoted
from metaknap.formats.options import Caution
from metaknap.formats.syntax.matching import key_of
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.cells.grid import cell
from metaknap.formats.tables.detect.columns import Layout
from metaknap.formats.tables.query.item_table import ItemTable
from metaknap.formats.tables.values import units
from metaknap.formats.tables.values.units import MONEY, Unit
from metaknap.kernels.numeric.arrays import Ints

_CURRENCY = {"currency", "ccy", "cur", "curr", "wahrung", "devise", "moneda", "moeda", "waluta"}
_UNIT = {"unit", "uom", "einheit", "unite", "unidad"}


class UnitColumn(NamedTuple):
    column: int
    is_currency: bool
    owners: list[int]  # The columns in use that it may be about.
    is_sure: bool  # Whether it is.


def find_unit_columns(table: ItemTable, used: Sequence[int]) -> Iterator[UnitColumn]:
    layout = table.layout
    for column, heading in enumerate(layout.header):
        said = vocabulary.stems(heading)
        if said & (_CURRENCY | _UNIT) and column not in layout.numeric:
            shown = _units_in(table, column, table.everything, bool(said & _CURRENCY))
            kinds = {unit.quantity for unit in shown}
            able = [c for c in used if c not in layout.added and _may_be_in(layout, c, kinds)]
            if able:
                yield UnitColumn(column, bool(said & _CURRENCY), *_owners(layout, column, able))


def adopt_shared_unit(table: ItemTable, found: UnitColumn) -> None:
    """If all rows have one unit, a limit in another is converted or refused."""
    shown = _units_in(table, found.column, table.everything, found.is_currency)
    if len(shown) == 1 and found.is_sure and units.parse(next(iter(shown.values()))):
        for owner in map(table.layout.column, found.owners):
            unit = next(iter(shown))
            owner.heading_unit = unit._replace(power=unit.power or owner.heading_unit.power)


def check_one_unit(table: ItemTable, found: UnitColumn, among: Ints) -> None:
    """`among` are the items that could be chosen."""
    shown = sorted(_units_in(table, found.column, among, found.is_currency).values())
    if len(shown) < 2 or not found.owners:
        return
    layout = table.layout
    both = f"{layout.title(found.column)} holds both {quoted(shown[0])} and {quoted(shown[-1])}"
    if not found.is_sure:
        owner = layout.title(found.owners[0])
        table.notes.append(Caution(f"The {both}; it is taken not to be about {owner}."))
        return
    condition = f"{layout.header[found.column]} = {shown[0]}"
    raise InputError(
        f"{both}; keep one, as with --where {condition!r}, or convert "
        f"{layout.title(found.owners[0])} and put its unit in its heading"
    )


def _units_in(table: ItemTable, column: int, among: Ints, is_currency: bool) -> dict[Unit, str]:
    """Each with a way that it is written. Under `Currency`, any word is one."""
    values = table.values(column)
    shown = {}
    for code in set(values.codes[among].tolist()):
        text = values.distinct[code]
        unit = units.parse(text, is_currency)
        if unit and unit.name:
            shown[unit] = text
        elif is_currency and any(map(str.isalpha, text)):
            shown[Unit(key_of(text), MONEY)] = text
    return shown


def _may_be_in(layout: Layout, column: int, kinds: set[str]) -> bool:
    cells = layout.column(column)
    role = vocabulary.role(cell(layout.header, column))
    if cells.states_its_unit or not kinds:
        return False
    if cells.quantity:
        return cells.quantity in kinds
    return role != "weight" if MONEY in kinds else role != "profit"


def _owners(layout: Layout, column: int, able: list[int]) -> tuple[list[int], bool]:
    """By the words that the headings share, or else by which stands next to it."""

    def words(place: int) -> set[str]:
        return vocabulary.stems(cell(layout.header, place))

    own_words = words(column) - _CURRENCY - _UNIT - {"of", "code"}
    sharing = [each for each in layout.numeric if own_words & words(each)]
    if sharing:
        return [each for each in able if each in sharing], True
    booked = [each for each in able if vocabulary.is_booked(layout.header[each])]
    if booked:
        return booked, True
    before = column - 1
    if before in able:
        return able, True
    is_claimed = before in layout.numeric and before not in layout.amount_columns
    return able, not (own_words or is_claimed)
