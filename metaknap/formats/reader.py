"""Tell a file's format from its content, and read it."""

import itertools
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import PurePath
from typing import Any

import attrs

from metaknap.errors import InputError, quoted, suggestion
from metaknap.formats import misfits
from metaknap.formats.benchmarks import bin_files, orlib, overlap_files, pisinger, plain, variants
from metaknap.formats.benchmarks.tokens import split_lines
from metaknap.formats.options import Caution, Column, Options, Reading, Row
from metaknap.formats.programs import reading as programs
from metaknap.formats.source import Source, decode, load, name_of
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.cells import delimited, frame, json_table, pabulib, workbook
from metaknap.formats.tables.cells.grid import Grid
from metaknap.formats.tables.table import read_table
from metaknap.formats.tables.values import numerals
from metaknap.instance.instance import Instance, data_of
from metaknap.instance.size_limits import check_size

BENCHMARKS: dict[str, Callable[[list[str], str], list[Instance]]] = {
    "pisinger": pisinger.read_pisinger,
    "plain": plain.read_plain,
    "kplib": plain.read_plain,
    "jooken": plain.read_jooken,
    "mknap1": orlib.read_mknap1,
    "mknap2": orlib.read_mknap2,
    "multiple": variants.read_multiple,
    "zitzler": variants.read_zitzler,
    "voptlib": variants.read_voptlib,
    "mobkp": variants.read_mobkp,
    "quadratic": overlap_files.read_quadratic,
    "setunion": overlap_files.read_set_union,
    "coverage": overlap_files.read_coverage,
    "assignment": bin_files.read_assignment,
    "packing": bin_files.read_packing,
}
_TABLES = "csv", "tsv", "markdown", "json", "xlsx", "xls", "ods", "pabulib"
FORMATS = (*BENCHMARKS, "orlib", *_TABLES, "lp", "mps")

_BEYOND_CAPACITIES = (
    *("maximize", "minimize", "require", "requirements", "include", "exclude", "quantity"),
    *("bins", "where", "filters", "given", "bonus", "shared"),
    *("stated_bins", "slots", "slot_column", "columns", "definitions", "step", "quantity_column"),
)
_PREVIEW = 20_000
_NUMBERS = re.compile(r"(?=.*\d)[-+0-9.eE\s]+")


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
) -> Instance:
    """Read a table or a benchmark file. The format is told from the content.

    Args:
        source: A path, `"-"` for standard input, an open file, or a pandas or polars data frame.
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
            lists; the objectives are those to maximise, and then those to minimise.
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

    Warns:
        UserWarning: A row that could have been an item was left out, or a limit is not used.

    Raises:
        InputError: The file is missing, malformed or ambiguous.
    """
    options = Options(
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
    )
    return choose(_read_and_warn(source, options), instance, name_of(source))


def read_all(source: Source, capacity: Any = None, **options: Any) -> list[Instance]:
    """Every instance in a file. The arguments are those of `read`, without `instance`."""
    return _read_and_warn(source, Options(capacity=capacity, **options)).instances


def _read_and_warn(source: Source, options: Options) -> Reading:
    reading = read_source(source, options)
    for note in reading.notes:
        if isinstance(note, Caution):
            warnings.warn(f"{name_of(source)}: {note}", stacklevel=3)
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
        options = options.parsed()
        if frame.is_frame(source):
            return read_table(frame.read_grid(source), file, options, notes)
        return _read(load(source), PurePath(file), options, notes)
    except misfits.NoFormatFits as error:
        raise InputError(f"{file}: {error}") from None
    except InputError as error:
        # What was chosen on the way may be the cause.
        raise InputError(" ".join([f"{file}: {error}" + "." * bool(notes), *notes])) from None


def _read(data: bytes, path: PurePath, options: Options, notes: list[str]) -> Reading:
    if not options.format:
        misfits.refuse_other_kinds(data)
    if options.format in ("xlsx", "xls", "ods") or data.startswith(workbook.SIGNATURES):
        return read_table(workbook.read_grid(data, options, notes), path.name, options, notes)
    if options.sheet is not None:
        raise InputError("it is not a workbook, so --sheet has no meaning")
    try:
        return _read_text(data, path, options, notes)
    except InputError:
        if not (options.format or options.encoding):
            misfits.refuse_binary(data)
        raise


def _read_text(data: bytes, path: PurePath, options: Options, notes: list[str]) -> Reading:
    text = decode(data, options.encoding, notes, vocabulary.count_known)
    suffix = PurePath(path.name.lower().removesuffix(".gz")).suffix
    formats = _likely_formats(text, suffix, options)
    if formats[0] in BENCHMARKS:
        return _read_benchmark(text, path.name, formats, options)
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
    """Of a workbook or a text, with no thought of what they mean."""
    if data.startswith(workbook.SIGNATURES):
        return workbook.read_grid(data, Options(sheet=1), []).rows
    return delimited.first_line_decides(decode(data, None, [])).rows


def _read_json(text: str, name: str, options: Options, notes: list[str]) -> Reading:
    if len(grids := json_table.read_grids(text, options)) == 1:
        return read_table(grids[0], name, options, notes)
    reading = Reading("json", [])
    for number, grid in enumerate(grids, 1):
        try:
            part = read_table(grid, f"{name}#{number}", options, [])
        except InputError as error:
            raise InputError(f"instance {number}: {error}") from None
        reading.instances.extend(part.instances)
        reading.origins.extend(part.origins)
        reading.notes.extend(
            n for n in part.notes if not n.startswith("The cap") and n not in reading.notes
        )
    return reading


def _likely_formats(text: str, suffix: str, options: Options) -> list[str]:
    """The formats to try, likeliest first."""
    start = text[:_PREVIEW].replace("\r", "\n")
    if options.format:
        return ["mknap1", "mknap2"] if options.format == "orlib" else [options.format]
    for format, signature in programs.SIGNATURES.items():
        if suffix == f".{format}" or signature.match(start):
            return [format]
    if json_table.SIGNATURE.match(start):
        return ["json"]
    if pisinger.SIGNATURE.search(start[:1000]):
        return ["pisinger"]
    if orlib.SIGNATURE.search(start):
        return ["mknap2"]
    if variants.ZITZLER.match(start) or variants.VOPTLIB.search(start[:1000]):
        return ["zitzler" if variants.ZITZLER.match(start) else "voptlib"]
    if overlap_files.SET_UNION.match(start) or overlap_files.COVERAGE.match(start):
        return ["setunion" if overlap_files.SET_UNION.match(start) else "coverage"]
    if overlap_files.looks_quadratic(text[:200_000].replace("\r", "\n")):
        return ["quadratic"]
    if pabulib.SIGNATURE.match(start):
        return ["pabulib"]
    lines = list(itertools.islice(filter(str.strip, split_lines(start)), 4))
    names_a_column = options.profit_column is not None or options.quantity_column is not None
    is_a_table = names_a_column or options.weight_columns or options.rows
    if is_a_table or not lines or not _NUMBERS.fullmatch(lines[0]):
        return ["json" if suffix in (".json", ".jsonl") else "csv"]
    widths = [len(line.split()) for line in lines]
    has_fractions = any(map(numerals.as_fraction, lines))
    if max(widths) == 1 or has_fractions:
        return ["csv"]
    widths = widths[:3]
    if widths[0] == 2 and bin_files.looks_like_assignment(text):
        return ["assignment"]
    if widths[0] == 2:
        # Two columns under a name that says "table" could be either, so the user must say.
        return ["csv"] if suffix == ".tsv" else ["plain", "mknap2"]
    if widths == [1, 2, 2]:
        return ["plain", "mknap1"]
    if widths[:2] == [1, 1]:
        return ["kplib", "mknap1"]
    if widths == [1, 3, 3] or widths == [1, 3, 1]:
        return ["jooken", "mknap1"]
    return ["mknap1"] if widths[0] == 1 or max(widths) > 3 else ["csv"]


def _read_benchmark(text: str, name: str, formats: list[str], options: Options) -> Reading:
    if formats[0] in ("plain", "kplib", "jooken") and (claim := re.match(r"\s*(\d{1,30})\s", text)):
        check_size(int(claim[1]))
    if formats[0] == "voptlib":
        text = variants.SIZE_IN_COMMENT.sub("", text)
    lines, errors = split_lines(text), dict[str, InputError]()
    for format in formats:
        try:
            instances = BENCHMARKS[format](lines, name)
            break
        except InputError as error:
            errors[format] = error
    else:
        raise _likeliest_error(errors, lines, options)
    if not instances:
        raise InputError("it holds no instance")
    notes: list[str] = []
    if format in ("plain", "kplib"):
        instances, options = (
            [plain.with_columns(instances[0], options, notes)],
            attrs.evolve(options, profit_column=None, weight_column=None),
        )
    asked = {key: getattr(options, key) for key in _BEYOND_CAPACITIES}
    options = attrs.evolve(options, **{key: getattr(Options(), key) for key in asked})
    for_tables = attrs.evolve(options, capacity=None, format=None, encoding=None) != Options()
    if for_tables or isinstance(options.capacity, Mapping):
        raise InputError(f"it is in the {format} format, to which options for tables do not apply")
    if options.capacity is not None:  # The stated optimum is for the file's own capacity.
        instances = [_with_capacity(instance, options.capacity) for instance in instances]
    if (beyond := Options(**asked)) != Options():
        instances = [_as_table(instance, beyond) for instance in instances]
    return Reading(format, instances, notes)


def _likeliest_error(
    errors: dict[str, InputError], lines: list[str], options: Options
) -> InputError:
    """That of the first format that the file resembles."""
    for format, error in errors.items():
        if not (options.format or misfits.resembles_benchmark(format, lines)):
            continue
        if format in ("plain", "kplib") and not options.format:
            hint = "for a table with no header, give --profit-column and --weight-column"
            return InputError(f"{error} (read as the {format} format; {hint})")
        return InputError(f"{error} (read as the {format} format)")
    return misfits.NoFormatFits()


def _with_capacity(instance: Instance, capacity: Any) -> Instance:
    if instance.bins:
        raise InputError("it has bins, so give --bin in place of --capacity")
    data = data_of(instance)
    overlaps = data.overlaps.as_arguments()
    profits = data.profits if len(data.profits) > 1 else data.profits[0]
    return Instance(profits, data.weights, capacity, name=instance.name, **overlaps)


def _as_table(instance: Instance, options: Options) -> Instance:
    """A benchmark as a table, so that requirements can speak of its columns."""
    data = data_of(instance)
    if overlaps := data.overlaps.as_arguments():
        return _with_requirements_on_items(instance, options, overlaps)
    if data.has_bins_that_differ:
        raise InputError("it states its whole problem, so options for tables do not apply")
    aims, weights = data.objective_labels, data.weight_labels
    columns = [
        map(str, range(instance.n_items)),
        *(c.decimals() for c in data.profits + data.weights),
    ]
    rows: list[Any] = [("item", *aims, *weights), *zip(*columns, strict=True)]
    own = [
        dict(zip(weights, each, strict=True))
        for each in (data.bins.plain_capacities() if data.bins else ())
    ]
    bins = options.bins or own
    is_limited = own or options.has_bin_capacities
    options = attrs.evolve(
        options,
        capacity=None if is_limited else dict(zip(weights, data.capacities, strict=True)),
        bins=bins,
        maximize=options.maximize if options.objectives else aims,
        name_column="item",
        rows=range(1, len(rows)),
    )
    grid = Grid("csv", rows, header=0, numbers=range(len(rows)))
    return read_table(grid, instance.name, options, []).instances[0]


def _with_requirements_on_items(
    instance: Instance, options: Options, overlaps: dict[str, Any]
) -> Instance:
    """Its overlaps are in no column, so only what speaks of items and counts can be added."""
    on_totals = any(not total.is_count for total in options.limited_totals)
    others = options.objectives, options.bins, options.where, options.given, options.bonus
    if on_totals or any((*others, options.shared, options.slots, options.columns, options.step)):
        raise InputError("its items overlap, so it takes requirements only on items and counts")
    data = data_of(instance)
    profits, weights, capacities = data.profits[0], data.weights, data.capacities
    bare = _as_table(Instance(profits, weights, capacities, name=instance.name), options)
    extras: Any = {"names": bare.names, "quantities": bare.quantities, "require": bare.require}
    return Instance(profits, weights, capacities, name=instance.name, **extras, **overlaps)
