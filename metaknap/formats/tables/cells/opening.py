"""Open a table, whatever kind of file holds it."""

import attrs

from metaknap.errors import InputError
from metaknap.formats.options import Options
from metaknap.formats.source import Source, decode, load
from metaknap.formats.tables.cells import delimited, frame, json_table, workbook
from metaknap.formats.tables.cells.grid import Grid


def open_table(source: Source, options: Options) -> Grid:
    """For a source that can be nothing but a table."""
    if frame.is_frame(source):
        return frame.read_grid(source)
    content = grid_or_text(load(source), options, [])
    if isinstance(content, Grid):
        return content
    if json_table.SIGNATURE.match(content):
        return json_table.read_grids(content, options)[0]
    return delimited.read_grid(content, attrs.evolve(options, format="csv"))


def grid_or_text(data: bytes, options: Options, notes: list[str]) -> Grid | str:
    """A workbook's sheet, or else the text, whose format has yet to be told."""
    if is_workbook(data, options):
        return workbook.read_grid(data, options, notes)
    if options.sheet is not None:
        raise InputError("it is not a workbook, so --sheet has no meaning")
    return decode(data, options.encoding, notes)


def is_workbook(data: bytes, options: Options) -> bool:
    return options.format in ("xlsx", "xls", "ods") or data.startswith(workbook.SIGNATURES)
