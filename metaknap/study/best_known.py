"""Published values for instances: the table of `--best-known`."""

import filecmp
import itertools
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.formats.options import Options
from metaknap.formats.syntax.matching import key_of
from metaknap.formats.tables.assemble.side_table import SideTable
from metaknap.formats.tables.values.numbers import AmbiguousNumber
from metaknap.instance.amounts import Number, to_number

Key = TypeVar("Key")
Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_VALUE_HEADINGS = "value", "optimum", "best known"


class InstanceSource(NamedTuple):
    """Where an instance came from."""

    name: str
    file: Path
    number: int = 1  # In a file of many, from 1.
    family: str = ""  # The file of many, the folder or the series that it belongs to.

    @classmethod
    def of_name(cls, name: str) -> "InstanceSource":
        """All that a name such as `mknapcb4.txt#3` tells."""
        file, mark, number = name.rpartition("#")
        if mark and number.isascii() and number.isdigit():
            return cls(name, Path(file), int(number), file)
        return cls(name, Path(name))


class _Published(NamedTuple):
    file: Path  # As the table has it.
    instance: str  # A number, a name, or nothing.
    value: Number
    folder: Path  # The table's.
    place: str


class BestKnown:
    def __init__(self, paths: Paths) -> None:
        if isinstance(paths, Mapping) or not isinstance(paths, os.PathLike | Iterable):
            raise InputError(f"best_known is the path of a table of values, not {quoted(paths)}")
        self._tables = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
        self._by_name: dict[str, list[_Published]] = defaultdict(list)
        for table in self._tables:
            for row in _rows_of(table):
                self._by_name[row.file.name].append(row)

    def values_for(self, instances: Mapping[Key, InstanceSource]) -> dict[Key, Number]:
        """For those that the tables list. It is refused if they list none."""
        found = {key: self._value_for(each) for key, each in instances.items()}
        values = {key: value for key, value in found.items() if value is not None}
        if self._tables and not values:
            tables = " or ".join(map(str, self._tables))
            first = next(iter(instances.values()))
            raise InputError(
                f"no row of {tables} is for any of the instances, such as {first.name}"
            )
        return values

    def _value_for(self, source: InstanceSource) -> Number | None:
        rows = [row for row in self._by_name.get(source.file.name, []) if _is_for(row, source)]
        if source.name != source.file.name:
            rows += [row for row in self._by_name.get(source.name, []) if not row.instance]
        nearest = max((_shared_folders(row, source) for row in rows), default=0)
        rows = [row for row in rows if _shared_folders(row, source) == nearest]
        for row in rows:
            if row.value != rows[0].value:
                raise InputError(f"{rows[0].place} and {row.place} give {source.name} two values")
        return rows[0].value if rows else None


def _is_for(row: _Published, source: InstanceSource) -> bool:
    meant = row.folder / row.file
    if meant.is_file() and source.file.is_file() and not filecmp.cmp(meant, source.file):
        return False  # Another file of the same name.
    if not row.instance and source.number > 1:
        raise InputError(f"{row.place}: {row.file} holds many; say which in a column 'instance'")
    return row.instance in ("", str(source.number), source.name)


def _shared_folders(row: _Published, source: InstanceSource) -> int:
    """How many parts of the two paths agree, from the end."""
    pairs = zip(row.file.parts[::-1], source.file.absolute().parts[::-1], strict=False)
    return len([*itertools.takewhile(lambda pair: pair[0] == pair[1], pairs)])


def _rows_of(path: str | os.PathLike[str]) -> Iterator[_Published]:
    table = SideTable(path, Options())
    headings = [key_of(heading.replace("_", " ")) for heading in table.header]

    def column(*names: str) -> int | None:
        return next((headings.index(key) for key in map(key_of, names) if key in headings), None)

    of_files = column("file")
    of_values = column(*_VALUE_HEADINGS)
    of_instances = column("instance")
    if of_files is None or of_values is None:
        raise InputError(
            f"{table.file}: it needs the columns 'file' and 'value', and 'instance' for files of "
            f"many; it has {', '.join(map(quoted, table.header[:8])) or 'no header'}"
        )
    files = table.texts(of_files)
    instances = [""] * len(files) if of_instances is None else table.texts(of_instances)
    stated = np.flatnonzero([bool(text) for text in table.texts(of_values)])
    try:
        values = table.numbers(of_values, stated, []).decimals() if len(stated) else []
    except AmbiguousNumber as error:  # --decimal does not reach this table.
        raise AmbiguousNumber(error.cause, "write it as 1000.5") from None
    for number, value in zip(stated.tolist(), values, strict=True):
        file = files[number]
        instance = instances[number].removesuffix(".0")
        if not file:
            raise InputError(f"{table.place(number)} names no file")
        if instance and not instance.strip("0"):
            raise InputError(f"{table.place(number)}: instances are counted from 1")
        yield _Published(
            Path(file.replace("\\", "/")),
            instance.lstrip("0"),
            to_number(value),
            Path(path).parent,
            table.place(number),
        )
