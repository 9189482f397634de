"""The instances of a comparison: files, folders and generated series."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from metaknap.analysis.fronts.scoring import MOST_OBJECTIVES
from metaknap.display.text import natural
from metaknap.errors import InputError
from metaknap.formats.benchmarks.generator import SERIES, generate
from metaknap.formats.options import Options
from metaknap.formats.reader import choose, read_source
from metaknap.instance.instance import Instance
from metaknap.study.best_known import Whereabouts

Source = Instance | str | os.PathLike[str]

_SERIES = re.compile(r"knapPI_(\d+)_(\d+)_(\d+)(?:_(\d+)(?:-(\d+))?)?")


def gather(
    sources: Iterable[Source],
    options: Options,
    numbers: range | None = None,
    note: Callable[[str], None] = lambda text: None,
) -> dict[Instance, Whereabouts]:
    """The instances, each once. `numbers` picks from each file of many and each series."""
    firsts: dict[str, Instance] = {}
    found: dict[Instance, Whereabouts] = {}
    for source in sources:
        for instance, whereabouts in _expand(source, options, numbers, note):
            if (first := firsts.setdefault(instance.fingerprint, instance)) is instance:
                found[instance] = whereabouts
            else:
                note(f"{instance.name} is the same problem as {first.name}, and is run once.")
    if not found:
        raise InputError("there are no instances to compare on")
    _check_objectives(list(found))
    return found


def _check_objectives(instances: list[Instance]) -> None:
    fewest, most = (end(instances, key=lambda each: each.n_objectives) for end in (min, max))
    if most.n_objectives > MOST_OBJECTIVES:
        raise InputError(f"{most.name} has over {MOST_OBJECTIVES} objectives, too many to compare")
    if fewest.n_objectives == 1 < most.n_objectives:
        raise InputError(
            f"{most.name} has several objectives and {fewest.name} has one; compare them apart"
        )


def _expand(
    source: Source, options: Options, numbers: range | None, note: Callable[[str], None]
) -> Iterator[tuple[Instance, Whereabouts]]:
    if isinstance(source, Instance):
        yield source, Whereabouts.of_name(source.name)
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
            instance = generate(kind, items, instance=number, range=size)
            family = f"knapPI_{kind}_{items}_{size}"
            yield instance, Whereabouts(instance.name, Path(f"{family}.csv"), number, family)
    else:
        reading = read_source(source, options)
        for text in reading.notes:
            note(f"{source}: {text}")
        path, is_of_many = Path(source).expanduser(), len(reading.instances) > 1
        family = path.name if is_of_many else path.absolute().parent.name
        if numbers is None or not is_of_many:
            numbers = range(1, len(reading.instances) + 1)
        for number in numbers:
            instance = choose(reading, number, os.fspath(source))
            yield instance, Whereabouts(instance.name, path, number, family)
