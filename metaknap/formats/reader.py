"""`read`: an instance from a table, a benchmark file or an integer program."""

import warnings
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

import attrs

from metaknap.errors import InputError, quoted, suggestion
from metaknap.formats import misfits
from metaknap.formats.benchmark_reader import BENCHMARKS, read_benchmark
from metaknap.formats.options import CapacityNote, Caution, Column, Options, Reading, Row
from metaknap.formats.programs import reading as programs
from metaknap.formats.python_words import errors_in_python_words, in_python_words
from metaknap.formats.sniffing import likely_formats
from metaknap.formats.source import Source, load, name_of
from metaknap.formats.tables.assemble.bin_table import read_bin_rows
from metaknap.formats.tables.cells import delimited, frame, json_table, pabulib
from metaknap.formats.tables.cells.grid import Grid
from metaknap.formats.tables.cells.opening import grid_or_text, is_workbook, open_table
from metaknap.formats.tables.table import read_table
from metaknap.instance.instance import Instance

_TABLES = "csv", "tsv", "markdown", "json", "xlsx", "xls", "ods", "pabulib"
FORMATS = (*BENCHMARKS, "orlib", *_TABLES, "lp", "mps")


def read(
    source: Source,
    capacity: Any = None,
    *,
    instance: int = 1,
    format: str | None = None,
    encoding: str | None = None,
    sheet: Column | None = None,
    profit_column: Column | None = None,
    weight_column: Column | Sequence[Column] | None = None,
    name_column: Column | None = None,
    profit_percent: bool | None = None,
    skip_invalid: bool = False,
    decimal: str | None = None,
    totals_row: bool | None = None,
    rows: str | range | None = None,
    maximize: Column | Sequence[Column] | None = None,
    minimize: Column | Sequence[Column] | None = None,
    require: str | Sequence[str] = (),
    include: str | Sequence[str] = (),
    exclude: str | Sequence[str] = (),
    quantity: str | float | None = None,
    quantity_column: Column | None = None,
    needs_column: Column | None = None,
    conflicts_column: Column | None = None,
    bins: Any = None,
    where: str | Sequence[str] = (),
    given: str | Sequence[str] = (),
    day_first: bool | None = None,
    bonus: Any = (),
    shared: Any = (),
    columns: str | Sequence[str] = (),
    slots: str | None = None,
    slot_column: Column | None = None,
    step: Any = None,
    bins_from: Source | None = None,
    precedence: str | None = None,
    label_column: Column | None = None,
) -> Instance:
    """Read a table or a benchmark file. The format is told from the content.

    Args:
        source: A path, `"-"` for standard input, an open file, a pandas or polars data frame, or a
            list of dicts, which is read as the same JSON would be.
        capacity: One number, one for each weight column, or `{column: capacity}`. It replaces
            the file's own.
        instance: Which instance of a file of many, from 1.
        format: Overrides the detected format.
        encoding: Overrides the detected text encoding.
        sheet: A workbook's sheet, by name or by position from 1.
        profit_column: By name, or by position from 1.
        weight_column: Likewise, or a list of them for several constraints.
        name_column: Likewise.
        profit_percent: Whether profits are percentages of the (first) weight. It must be given
            where the file shows a `%`.
        skip_invalid: Leave out rows whose weight or profit cannot be used.
        decimal: The decimal mark, `"."` or `","`, where the file does not settle it.
        totals_row: Whether the last row holds totals, where the file does not settle it.
        rows: The rows that are items, as in `"2-7,10"`, where the file does not settle it.
        maximize: The column whose total should be greatest, or `"count"`.
        minimize: The column whose total should be least, or `"count"`. For `front`, both take
            lists; the objectives are those to maximise, and then those to minimise. With
            `bins`, it may also be `"bins"`, or as in `"max Seconds per bin"`.
        require: Requirements in words, such as `"count <= 3 per Club"`, or `"@FILE"`.
        include: The names of items that must be chosen.
        exclude: The names of items that must not.
        quantity: The most copies of each item: a column's name, a number, or `"unlimited"`.
        quantity_column: The column of quantities, by name or by position from 1. Give this or
            `quantity`, in which a number is never a position.
        needs_column: A column that lists the items that each one needs.
        conflicts_column: A column that lists the items that each one rules out.
        bins: Several knapsacks: a list of numbers, of `{column: capacity}`, or of texts such as
            `"4x50"` and `"Van: 4x Weight=70; costs 120"`. `capacity` then holds for all
            together, and must name its columns.
        where: Keep only the rows that match, as in `"Customer = K1"`.
        given: The names of items that are done already, so that a need for one is met.
        day_first: Whether `01/11/2026` is in November, where the file does not settle it.
        bonus: Texts such as `"Search with Filters = 15"`, or `"@FILE"`, or a data frame.
        shared: Texts such as `"Tools=tools.csv"`, or `{column: a path or a data frame}`. The
            column lists elements, each of which adds its row to the totals once.
        columns: Computed columns, such as `"NPV = npv(8%, Y1:Y3) - Cost"`.
        slots: Bins of one item each, such as `"GK, 4x DEF, Flex=DEF/MID, Bench=any"`.
        slot_column: The column that lists the slots that each item can fill.
        step: Copies come in such steps, such as 0.01.
        bins_from: A table with a row for each type of bin. A text of `bins` that has its columns
            in braces, such as `"{Name}: {Number}x Weight={Limit}"`, is repeated for each row.
        precedence: Each of `bins` is a period. What an item needs is in an earlier one if this is
            `"strict"`, and in no later one if it is `"weak"`.
        label_column: A column to show beside each name. Where the names do not tell the rows
            apart, one is guessed.

    Warns:
        UserWarning: A row that could have been an item was left out, or a limit is not used.

    Raises:
        InputError: The file is missing, malformed or ambiguous.
    """
    reading = _read_and_warn(
        source,
        capacity=capacity,
        format=format,
        encoding=encoding,
        sheet=sheet,
        profit_column=profit_column,
        weight_column=weight_column,
        name_column=name_column,
        profit_percent=profit_percent,
        skip_invalid=skip_invalid,
        decimal=decimal,
        totals_row=totals_row,
        rows=rows,
        maximize=maximize,
        minimize=minimize,
        require=require,
        include=include,
        exclude=exclude,
        quantity=quantity,
        quantity_column=quantity_column,
        needs_column=needs_column,
        conflicts_column=conflicts_column,
        bins=bins,
        where=where,
        given=given,
        day_first=day_first,
        bonus=bonus,
        shared=shared,
        columns=columns,
        slots=slots,
        slot_column=slot_column,
        step=step,
        bins_from=bins_from,
        precedence=precedence,
        label_column=label_column,
    )
    return choose(reading, instance, name_of(source))


def read_all(source: Source, capacity: Any = None, **options: Any) -> list[Instance]:
    """Every instance in a file. The arguments are those of `read`, without `instance`."""
    return _read_and_warn(source, capacity=capacity, **options).instances


def _read_and_warn(source: Source, **options: Any) -> Reading:
    with errors_in_python_words():
        reading = read_source(source, Options(**options))
    for note in reading.notes:
        if isinstance(note, Caution):
            warnings.warn(f"{name_of(source)}: {in_python_words(note)}", stacklevel=3)
    return reading


def choose(reading: Reading, number: int, file: str) -> Instance:
    count = len(reading.instances)
    if not isinstance(number, int) or not 1 <= number <= count:
        raise InputError(f"{file}: there is no instance {number}; they run from 1 to {count}")
    return reading.instances[number - 1]


def read_source(source: Source, options: Options) -> Reading:
    if options.format not in (None, *FORMATS):
        hint = suggestion(str(options.format), FORMATS)
        raise InputError(f"there is no format {quoted(options.format)}; {hint}")
    file = name_of(source)
    notes: list[str] = []
    try:
        options = options.parsed(read_bin_rows(options, notes))
        if frame.is_frame(source):
            return read_table(open_table(source, options), file, options, notes)
        return _read(load(source), PurePath(file), options, notes)
    except misfits.NoFormatFits as error:
        raise InputError(f"{file}: {error}") from None
    except InputError as error:
        # What was chosen on the way may be the cause.
        context = ". " + " ".join(notes) if notes else ""
        raise InputError(f"{file}: {error}{context}") from None


def _read(data: bytes, path: PurePath, options: Options, notes: list[str]) -> Reading:
    if not options.format:
        misfits.refuse_other_kinds(data)
    try:
        content = grid_or_text(data, options, notes)
        if isinstance(content, Grid):
            return read_table(content, path.name, options, notes)
        return _read_text(content, path, options, notes)
    except InputError:
        if not (options.format or options.encoding or is_workbook(data, options)):
            misfits.refuse_binary(data)
        raise


def _read_text(text: str, path: PurePath, options: Options, notes: list[str]) -> Reading:
    suffix = PurePath(path.name.lower().removesuffix(".gz")).suffix
    formats = likely_formats(text, suffix, options)
    if formats[0] in BENCHMARKS:
        return read_benchmark(text, path.name, formats, options)
    if formats[0] in programs.SIGNATURES:
        if attrs.evolve(options, format=None, encoding=None) != Options():
            raise InputError("it states its whole problem, so options for tables do not apply")
        instance = programs.read_program(text, formats[0], path.name, notes)
        return Reading(formats[0], [instance], notes)
    if formats[0] == "json":
        return _read_json(text, path.name, options, notes)
    if formats[0] == "pabulib":
        grid, options = pabulib.read_grid(text, options, notes)
        return read_table(grid, path.name, options, notes)
    return _read_delimited(text, path.name, options, notes)


def _read_delimited(text: str, name: str, options: Options, notes: list[str]) -> Reading:
    """Any text that no other format claims is tried as a table."""
    delimited.check_lines(text)  # Too many lines are refused as such, whatever they hold.
    try:
        return read_table(delimited.read_grid(text, options), name, options, notes)
    except InputError:
        if options.format or misfits.resembles_table(text, options):
            raise
        raise misfits.NoFormatFits from None


def read_cells(data: bytes) -> list[Row]:
    """Of a workbook's first sheet or a text, with no thought of what they mean."""
    options = Options(sheet=1) if is_workbook(data, Options()) else Options()
    content = grid_or_text(data, options, [])
    grid = content if isinstance(content, Grid) else delimited.first_line_decides(content)
    return list(grid.rows)


def _read_json(text: str, name: str, options: Options, notes: list[str]) -> Reading:
    grids = json_table.read_grids(text, options)
    if len(grids) == 1:
        return read_table(grids[0], name, options, notes)
    reading = Reading("json", [])
    for number, grid in enumerate(grids, 1):
        try:
            part = read_table(grid, f"{name}#{number}", options, [])
        except InputError as error:
            raise InputError(f"instance {number}: {error}") from None
        reading.instances.extend(part.instances)
        reading.origins.extend(part.origins)
        for note in part.notes:
            if not isinstance(note, CapacityNote) and note not in reading.notes:
                reading.notes.append(note)
    return reading
