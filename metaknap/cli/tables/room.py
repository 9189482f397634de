"""How much of a table each kind of output can show."""

from typing import NamedTuple


class Room(NamedTuple):
    columns: int  # Of the user's own.
    characters: int  # In one of their cells.
    items_in_a_bin: int


ON_A_TERMINAL = Room(columns=6, characters=60, items_in_a_bin=12)
IN_A_FILE = Room(columns=12, characters=300, items_in_a_bin=500)
