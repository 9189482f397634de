"""The problem that a command was given."""

from typing import NamedTuple

from metaknap.errors import InputError, quoted, suggestion
from metaknap.formats.options import Origin, Reading
from metaknap.formats.syntax.matching import headings_named
from metaknap.instance.data import InstanceData
from metaknap.instance.instance import Instance, data_of


class Input(NamedTuple):
    reading: Reading
    number: int  # Of the instance in its file, from 1.

    @property
    def instance(self) -> Instance:
        return self.reading.instances[self.number - 1]

    @property
    def origin(self) -> Origin | None:
        return self.reading.origin(self.number)

    @property
    def data(self) -> InstanceData:
        return data_of(self.instance)

    def column(self, name: str) -> list[str]:
        """Each item's cell in a column of the table, by name or by position from 1."""
        origin = self.origin
        if origin is None:
            raise InputError(f"there is no column {quoted(name)}, as the file is no table")
        places = headings_named(name, origin.header)
        if not places and name.isdecimal() and len(name) < 6:
            places = [place for place in range(len(origin.header)) if place + 1 == int(name)]
        if not places:
            raise InputError(
                f"there is no column {quoted(name)}; {suggestion(name, origin.header)}"
            )
        if len(places) > 1:
            raise InputError(f"several columns are {quoted(name)}; give a position from 1")
        return [origin.text_at(places[0], item) for item in range(len(origin.indices))]
