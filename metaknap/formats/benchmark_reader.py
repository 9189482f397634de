"""Read a benchmark file in the first format that fits, and apply the user's options to it."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import attrs

from metaknap.errors import InputError
from metaknap.formats import misfits
from metaknap.formats.benchmarks import bin_files, orlib, overlap_files, pisinger, plain, variants
from metaknap.formats.benchmarks.tokens import split_lines
from metaknap.formats.options import Options, Reading
from metaknap.formats.tables.instance_table import with_options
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

# The options that change the problem, and need no table to have been found.
_BEYOND_CAPACITIES = (
    *("maximize", "minimize", "require", "requirements", "include", "exclude", "quantity"),
    *("bins", "where", "filters", "given", "bonus", "shared"),
    *("bins_from", "bin_rows", "precedence"),
    *("stated_bins", "slots", "slot_column", "columns", "definitions", "step", "quantity_column"),
)


def read_benchmark(text: str, name: str, formats: list[str], options: Options) -> Reading:
    format, instances = _first_that_fits(text, name, formats, options)
    if not instances:
        raise InputError("it holds no instance")
    notes: list[str] = []
    if format in ("plain", "kplib"):
        instances = [plain.with_columns(instances[0], options, notes)]
        options = attrs.evolve(options, profit_column=None, weight_column=None)

    defaults = Options()
    beyond = Options(**{key: getattr(options, key) for key in _BEYOND_CAPACITIES})
    others = attrs.evolve(options, **{key: getattr(defaults, key) for key in _BEYOND_CAPACITIES})
    others = attrs.evolve(others, capacity=None, format=None, encoding=None)
    if others != defaults or isinstance(options.capacity, Mapping):
        raise InputError(f"it is in the {format} format, to which options for tables do not apply")
    if options.capacity is not None:
        instances = [_with_capacity(instance, options.capacity) for instance in instances]
    if beyond != defaults:
        instances = [with_options(instance, beyond) for instance in instances]
    return Reading(format, instances, notes)


def _first_that_fits(
    text: str, name: str, formats: list[str], options: Options
) -> tuple[str, list[Instance]]:
    stated_size = re.match(r"\s*(\d{1,30})\s", text)
    if stated_size and formats[0] in ("plain", "kplib", "jooken"):
        check_size(int(stated_size[1]))
    if formats[0] == "voptlib":
        text = variants.SIZE_IN_COMMENT.sub("", text)
    lines = split_lines(text)
    errors: dict[str, InputError] = {}
    for format in formats:
        try:
            return format, BENCHMARKS[format](lines, name)
        except InputError as error:
            errors[format] = error
    raise _likeliest_error(errors, lines, options)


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
    """It has no optimum, since the stated one is for the file's own capacity."""
    if instance.bins:
        raise InputError("it has bins, so give --bin in place of --capacity")
    data = data_of(instance)
    profits = data.profits if len(data.profits) > 1 else data.profits[0]
    return Instance(profits, data.weights, capacity, name=data.name, **data.overlaps.as_arguments())
