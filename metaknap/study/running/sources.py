"""The instances of a comparison: files, folders and generated series."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from metaknap.display.text import natural
from metaknap.formats.generator import SERIES, generate
from metaknap.formats.options import Options
from metaknap.formats.reader import choose, read_source
from metaknap.model.errors import InputError
from metaknap.model.instance import Instance

Source = Instance | str | os.PathLike[str]

_SERIES = re.compile(r"knapPI_(\d+)_(\d+)_(\d+)(?:_(\d+)(?:-(\d+))?)?")


def gather(
    sources: Iterable[Source],
    options: Options,
    numbers: range | None = None,
    note: Callable[[str], None] = lambda text: None,
) -> list[Instance]:
    """The instances, each once. `numbers` picks from each file of many and each series."""
    found: dict[str, Instance] = {}
    for source in sources:
        for instance in _expand(source, options, numbers, note):
            if instance.n_objectives > 1:
                raise InputError(f"{instance.name} has several objectives, and compare takes one")
            if (first := found.setdefault(instance.fingerprint, instance)) is not instance:
                note(f"{instance.name} is the same problem as {first.name}, and is run once.")
    if not found:
        raise InputError("there are no instances to compare on")
    return list(found.values())


def _expand(
    source: Source, options: Options, numbers: range | None, note: Callable[[str], None]
) -> Iterator[Instance]:
    if isinstance(source, Instance):
        yield source
    elif os.path.isdir(source):
        for path in sorted(Path(source).rglob("*"), key=lambda path: natural(str(path))):
            is_hidden = any(part.startswith(".") for part in path.relative_to(source).parts)
            if path.is_file() and not is_hidden:
                try:
                    yield from _expand(path, options, numbers, note)
                except InputError as error:  # Folders hold licences and notes too.
                    note(f"Skipped {error}")
    elif not os.path.exists(source) and (series := _SERIES.fullmatch(os.fspath(source))):
        kind, items, size = map(int, series.groups()[:3])
        if series[4]:
            numbers = range(int(series[4]), int(series[5] or series[4]) + 1)
        for number in range(1, SERIES + 1) if numbers is None else numbers:
            yield generate(kind, items, instance=number, range=size)
    else:
        reading = read_source(source, options)
        for text in reading.notes:
            note(f"{source}: {text}")
        if numbers is None or len(reading.instances) == 1:
            yield from reading.instances
        else:
            yield from (choose(reading, number, os.fspath(source)) for number in numbers)
