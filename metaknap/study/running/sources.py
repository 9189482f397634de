"""The instances of a comparison: files, folders and generated series."""

import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path

from metaknap.analysis.fronts.scoring import MOST_OBJECTIVES
from metaknap.display.text import natural
from metaknap.errors import InputError
from metaknap.formats.benchmarks.generator import SERIES, generate
from metaknap.formats.options import Options
from metaknap.formats.reader import choose, read_source
from metaknap.instance.instance import Instance
from metaknap.study.best_known import InstanceSource

Source = Instance | str | os.PathLike[str]

_SERIES = re.compile(r"knapPI_(\d+)_(\d+)_(\d+)(?:_(\d+)(?:-(\d+))?)?")


def gather(
    inputs: Iterable[Source],
    options: Options,
    numbers: range | None = None,
    note: Callable[[str], None] = lambda text: None,
    value_tables: Collection[Path] = (),
) -> dict[Instance, InstanceSource]:
    """The instances, each once. `numbers` picks from each file of many and each series.

    A folder of instances may hold their `value_tables` too, which are skipped without a note.
    """
    firsts: dict[str, Instance] = {}
    found: dict[Instance, InstanceSource] = {}
    table_names = {path.name for path in value_tables}
    for given in inputs:
        for instance, source in _expand(given, options, numbers, note, table_names):
            first = firsts.setdefault(instance.fingerprint, instance)
            if first is instance:
                found[instance] = source
            else:
                note(f"{instance.name} is the same problem as {first.name}, and is run once.")
    if not found:
        raise InputError("there are no instances to compare on")
    _check_objectives(list(found))
    return found


def _check_objectives(instances: list[Instance]) -> None:
    fewest = min(instances, key=lambda each: each.n_objectives)
    most = max(instances, key=lambda each: each.n_objectives)
    if most.n_objectives > MOST_OBJECTIVES:
        raise InputError(f"{most.name} has over {MOST_OBJECTIVES} objectives, too many to compare")
    if fewest.n_objectives == 1 < most.n_objectives:
        raise InputError(
            f"{most.name} has several objectives and {fewest.name} has one; compare them apart"
        )


def _expand(
    given: Source,
    options: Options,
    numbers: range | None,
    note: Callable[[str], None],
    table_names: Collection[str],
) -> Iterator[tuple[Instance, InstanceSource]]:
    if isinstance(given, Instance):
        yield given, InstanceSource.of_name(given.name)
    elif os.path.isdir(given):
        for path in sorted(Path(given).rglob("*"), key=lambda path: natural(str(path))):
            is_hidden = any(part.startswith(".") for part in path.relative_to(given).parts)
            if path.is_file() and not is_hidden:
                try:
                    yield from _expand(path, options, numbers, note, table_names)
                except InputError as error:  # Folders hold licences and notes too.
                    if path.name not in table_names:
                        note(f"Skipped {error}")
    elif not os.path.exists(given) and (series := _SERIES.fullmatch(os.fspath(given))):
        kind, items, size = map(int, series.groups()[:3])
        if series[4]:
            numbers = range(int(series[4]), int(series[5] or series[4]) + 1)
        for number in range(1, SERIES + 1) if numbers is None else numbers:
            instance = generate(kind, items, instance=number, range=size)
            family = f"knapPI_{kind}_{items}_{size}"
            yield instance, InstanceSource(instance.name, Path(f"{family}.csv"), number, family)
    else:
        reading = read_source(given, options)
        for text in reading.notes:
            note(f"{given}: {text}")
        path = Path(given).expanduser()
        is_of_many = len(reading.instances) > 1
        family = path.name if is_of_many else path.absolute().parent.name
        if numbers is None or not is_of_many:
            numbers = range(1, len(reading.instances) + 1)
        for number in numbers:
            instance = choose(reading, number, os.fspath(given))
            yield instance, InstanceSource(instance.name, path, number, family)
