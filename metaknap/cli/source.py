"""What `solve` and `front` do alike before they search: check the destinations, and read."""

import warnings
from pathlib import Path
from typing import Any

from metaknap.cli.options import to_options
from metaknap.cli.render.terminal import note
from metaknap.display import figures
from metaknap.errors import RoundingWarning
from metaknap.formats import writer
from metaknap.formats.files import check_destination, check_distinct
from metaknap.formats.options import Reading
from metaknap.formats.programs.export import SUFFIXES as PROGRAM_SUFFIXES
from metaknap.formats.reader import choose, read_source
from metaknap.formats.source import name_of
from metaknap.formats.tables.assemble.side_table import file_and_sheet


def check_destinations(
    output: Path | None,
    plot: Path | None,
    inputs: list[Any],
    arguments: dict[str, Any],
    export: Path | None = None,
    html: Path | None = None,
    replay: Path | None = None,
) -> None:
    lists = (
        text[1:]
        for text in arguments["require"] + arguments["bonus"] + arguments["bins"]
        if text[:1] == "@"
    )
    elements = (text.partition("=")[2].strip().removeprefix("@") for text in arguments["shared"])
    inputs = [*filter(None, inputs), *(file_and_sheet(each)[0] for each in (*lists, *elements))]
    for path, suffixes in (
        (output, writer.SUFFIXES),
        (plot, figures.SUFFIXES),
        (export, PROGRAM_SUFFIXES),
        (html, (".html", ".htm")),
        (replay, (".html", ".htm")),
    ):
        if path:
            check_destination(path, suffixes, inputs)
    check_distinct([html, replay])


def read_aloud(source: Any, number: int, arguments: dict[str, Any]) -> tuple[Reading, list[str]]:
    """Print the reader's notes. Warnings of rounding are returned, as a proof makes them moot."""
    with warnings.catch_warnings(record=True) as caught:
        reading = read_source(source, to_options(**arguments))
    choose(reading, number, name_of(source))
    roundings = [f"Warning: {w.message}" for w in caught if w.category is RoundingWarning]
    others = (f"Warning: {w.message}" for w in caught if w.category is not RoundingWarning)
    for line in (*reading.notes, *others):
        note(line)
    return reading, roundings
