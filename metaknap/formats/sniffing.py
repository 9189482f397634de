"""Tell the format of a text from its content."""

import itertools
import re

from metaknap.formats.benchmarks import bin_files, orlib, overlap_files, pisinger, variants
from metaknap.formats.benchmarks.tokens import split_lines
from metaknap.formats.options import Options
from metaknap.formats.programs import reading as programs
from metaknap.formats.tables.cells import json_table, pabulib
from metaknap.formats.tables.values import numerals

_PREVIEW = 20_000
_NUMBERS = re.compile(r"(?=.*\d)[-+0-9.eE\s]+")


def likely_formats(text: str, suffix: str, options: Options) -> list[str]:
    """The formats to try, likeliest first."""
    if options.format:
        return ["mknap1", "mknap2"] if options.format == "orlib" else [options.format]
    start = text[:_PREVIEW].replace("\r", "\n")
    format = _by_signature(text, start, suffix)
    if format:
        return [format]
    lines = list(itertools.islice(filter(str.strip, split_lines(start)), 4))
    names_a_column = options.profit_column is not None or options.quantity_column is not None
    is_a_table = names_a_column or options.weight_columns or options.rows
    if is_a_table or not lines or not _NUMBERS.fullmatch(lines[0]):
        return ["json" if suffix in (".json", ".jsonl") else "csv"]
    return _by_first_lines(text, lines, suffix)


def _by_signature(text: str, start: str, suffix: str) -> str | None:
    for format, signature in programs.SIGNATURES.items():
        if suffix == f".{format}" or signature.match(start):
            return format
    if json_table.SIGNATURE.match(start):
        return "json"
    if pisinger.SIGNATURE.search(start[:1000]):
        return "pisinger"
    if orlib.SIGNATURE.search(start):
        return "mknap2"
    if variants.ZITZLER.match(start):
        return "zitzler"
    if variants.VOPTLIB.search(start[:1000]):
        return "voptlib"
    if overlap_files.SET_UNION.match(start):
        return "setunion"
    if overlap_files.COVERAGE.match(start):
        return "coverage"
    if overlap_files.looks_quadratic(text[:200_000].replace("\r", "\n")):
        return "quadratic"
    if pabulib.SIGNATURE.match(start):
        return "pabulib"
    return None


def _by_first_lines(text: str, lines: list[str], suffix: str) -> list[str]:
    """For lines of bare numbers, by how many each has."""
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
