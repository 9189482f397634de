"""`--objective FILE:FUNCTION`, and the processes that call it."""

import contextlib
import multiprocessing
from collections.abc import Iterator
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from metaknap.cli.input import Input
from metaknap.cli.prepare import read_input
from metaknap.cli.render.terminal import note
from metaknap.errors import InputError, describe, quoted, suggestion
from metaknap.formats.tables.assemble.summary import COUNT_OF_ITEMS
from metaknap.instance.instance import data_of, with_objective
from metaknap.instance.objective import Function
from metaknap.recipes.registry import import_file


class Objective(NamedTuple):
    path: Path
    function: Function


def load_objective(text: str) -> Objective:
    stem, _, name = text.rpartition(".py:")
    if not stem or not name:
        raise InputError(f"--objective is written as score.py:function, and not {quoted(text)}")
    path = Path(f"{stem}.py").expanduser()
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    try:
        members = vars(import_file(path))
    except (Exception, SystemExit) as error:
        raise InputError(f"{path}: importing it raised {describe(error)}") from error
    if not callable(members.get(name)):
        known = [key for key, value in members.items() if callable(value)]
        raise InputError(f"{path}: it has no function {quoted(name)}; {suggestion(name, known)}")
    return Objective(path, members[name])


def read_for(objective: Objective, file: Any, number: int, arguments: dict[str, Any]) -> Input:
    """The problem in the file, with that objective. Profits that are named become hints."""
    if arguments["profit_column"] is not None or arguments["maximize"] or arguments["minimize"]:
        source = read_input(file, number, arguments)
    else:
        source = _read_without_profits(file, number, arguments)
    if data_of(source.instance).minimize:
        raise InputError("--objective is maximised; to minimise, have it return the negative")

    instances = list(source.reading.instances)
    instances[number - 1] = with_objective(source.instance, objective.function)
    return source._replace(reading=attrs.evolve(source.reading, instances=instances))


def _read_without_profits(file: Any, number: int, arguments: dict[str, Any]) -> Input:
    def tell(line: str) -> None:
        note(line.replace(COUNT_OF_ITEMS, "your function"))

    try:
        return read_input(file, number, arguments | {"maximize": ("count",)}, tell)
    except InputError as error:
        with contextlib.suppress(InputError):  # It may be no table, and have profits of its own.
            return read_input(file, number, arguments)
        raise error


@contextlib.contextmanager
def processes(objective: Objective | None, jobs: int | None) -> Iterator[Executor | None]:
    """They end with this process, however that ends."""
    if objective is None or jobs is None:
        yield None
        return
    import loky

    lifeline, held = multiprocessing.Pipe(duplex=False)
    pool = loky.ProcessPoolExecutor(jobs, initializer=_begin, initargs=(lifeline, objective.path))
    with lifeline, held:
        try:
            yield pool
        finally:
            pool.shutdown(kill_workers=True)


def _begin(lifeline: Any, path: Path) -> None:
    from metaknap.study.running.inside_worker import follow_parent

    follow_parent(lifeline)
    import_file(path)
