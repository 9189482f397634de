"""The problem that a command was given."""

from typing import NamedTuple

from metaknap.formats.options import Origin, Reading
from metaknap.instance.instance import Instance


class Input(NamedTuple):
    reading: Reading
    number: int  # Of the instance in its file, from 1.

    @property
    def instance(self) -> Instance:
        return self.reading.instances[self.number - 1]

    @property
    def origin(self) -> Origin | None:
        return self.reading.origin(self.number)
