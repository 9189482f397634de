"""What `solve`, `explain` and `front` do before they search: check the destinations, and read."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from metaknap.cli.input import Input
from metaknap.cli.options import to_options
from metaknap.cli.render.terminal import note
from metaknap.display import figures
from metaknap.formats import writer
from metaknap.formats.files import check_destination, check_distinct
from metaknap.formats.programs.export import SUFFIXES as PROGRAM_SUFFIXES
from metaknap.formats.reader import choose, read_source
from metaknap.formats.source import name_of
from metaknap.formats.tables.assemble.side_table import file_and_sheet

_PAGE_SUFFIXES = (".html", ".htm")


def check_destinations(
    inputs: list[Any],
    arguments: dict[str, Any],
    *,
    output: Path | None,
    plot: Path | None,
    export: Path | None = None,
    html: Path | None = None,
    replay: Path | None = None,
) -> None:
    """Each must have a suffix that we can write, and be none of the files that are read."""
    inputs = [each for each in inputs if each] + files_in_options(arguments)
    for path, suffixes in (
        (output, writer.SUFFIXES),
        (plot, figures.SUFFIXES),
        (export, PROGRAM_SUFFIXES),
        (html, _PAGE_SUFFIXES),
        (replay, _PAGE_SUFFIXES),
    ):
        if path:
            check_destination(path, suffixes, inputs)
    check_distinct([html, replay])


def files_in_options(arguments: dict[str, Any]) -> list[Any]:
    names = []
    for text in (*arguments["require"], *arguments["bonus"], *arguments["bins"]):
        if text.startswith("@"):
            names.append(text.removeprefix("@"))
    for text in arguments["shared"]:
        _, _, name = text.partition("=")
        names.append(name.strip().removeprefix("@"))
    if arguments["bins_from"]:
        names.append(arguments["bins_from"])
    return [file_and_sheet(name)[0] for name in names]


def read_input(
    file: Any, number: int, arguments: dict[str, Any], tell: Callable[[str], None] = note
) -> Input:
    """It tells the reader's notes."""
    with warnings.catch_warnings(record=True) as caught:
        reading = read_source(file, to_options(**arguments))
    choose(reading, number, name_of(file))
    for line in reading.notes:
        tell(line)
    for warning in caught:
        note(f"Warning: {warning.message}")
    return Input(reading, number)
