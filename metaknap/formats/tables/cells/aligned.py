"""Tables that were drawn to be looked at: Markdown, and columns aligned by spaces."""

import itertools
import re

import numpy as np

from metaknap.formats.options import Row
from metaknap.formats.tables.cells.grid import Grid, check_extent, is_empty
from metaknap.kernels.numeric.arrays import Flags

_DRAWN = re.compile(r"^[ \t]*[|│].*[|│]|^[ \t|:+]*-{2,}[ :]*[|+][-|:+ ]*\r?$", re.MULTILINE)
_BAR = re.compile(r"(?<!\\)[|│]")
_EMPHASIS = re.compile(r"(\*\*|__|[*_`])(.+)\1")
_GAP = re.compile(r"\s{2,}|\t")
_NUMBER = re.compile(r"(?<!\S)\W{0,2}\d[\d.,]*\W{0,2}(?!\S)")
_WIDEST = 2000


def _lines(text: str) -> list[str]:
    return re.split(r"\r\n?|\n", text.rstrip())


def is_drawn(start: str) -> bool:
    return bool(_DRAWN.search(start))


def between_bars(text: str) -> Grid:
    check_extent(0, text.count("|"))
    rows: list[Row] = []
    for line in map(str.strip, _lines(text)):
        cells = _BAR.split(line)
        if not cells[0]:
            del cells[0]
        if cells and not cells[-1]:
            del cells[-1]
        row = tuple(map(_plain, cells))
        # The line under a header may be as short as `|-|:-:|`.
        rows.append(() if row and all(re.fullmatch(":?-+:?", each) for each in row) else row)
    return Grid("markdown", rows, "|")


def _plain(cell: str) -> str:
    cell = cell.strip().replace("\\|", "|").replace("\\$", "$")
    emphasised = _EMPHASIS.fullmatch(cell)
    return emphasised[2] if emphasised else cell


def has_gaps_throughout(text: str) -> bool:
    """Whether a line of words, and most lines of numbers under it, have as many gaps."""
    lines = [line.strip() for line in _lines(text) if not is_empty([line])]
    body = [index for index, line in enumerate(lines) if len(_NUMBER.findall(line)) > 1]
    if not body or not body[0] or '"' in text:
        return False
    header = lines[body[0] - 1]
    gaps = len(_GAP.findall(header))
    alike = sum(len(_GAP.findall(lines[index])) == gaps for index in body)
    return gaps > 0 and gaps == len(header.split()) - 1 and 2 * alike > len(body)


def between_gaps(text: str) -> Grid:
    """Cells are two or more spaces apart."""
    check_extent(0, len(text) // 3)
    return Grid("text", [tuple(_GAP.split(line.strip())) for line in _lines(text)], " ")


def by_position(text: str) -> Grid:
    """Cells are between the gutters that run down the whole table. Some may be empty."""
    lines = [line.expandtabs().rstrip() for line in _lines(text)]
    body = [index for index, line in enumerate(lines[:5000]) if len(_NUMBER.findall(line)) > 1]
    above = [line for line in lines[: body[0] if body else 0] if not is_empty([line])]
    if not above or max(len(line) for line in lines[:5000]) > _WIDEST:
        return Grid("text", [], " ")
    starts = _column_starts(above[-1], [lines[index] for index in body])
    check_extent(0, len(lines) * len(starts))
    return Grid("text", [_cut(line, starts) for line in lines], " ")


def _column_starts(header: str, sample: list[str]) -> list[int]:
    width = max(map(len, [header, *sample]))
    ink = np.array([[c != " " for c in line.ljust(width)] for line in (header, *sample)])
    outline = "".join("x" if column.any() else " " for column in ink.T)
    spans = [match.span() for match in re.finditer("x+", outline)]

    def is_a_column(part: Flags) -> bool:
        """One space also parts the words of a heading or a name. A column has both."""
        return bool(part[0].any() and part[1:].any())

    starts = [0]
    for place, ((_, end), (start, stop)) in enumerate(itertools.pairwise(spans)):
        left = ink[:, starts[-1] : end]
        is_index = place == 0 and not left[0].any()  # As pandas prints it.
        are_columns = is_a_column(ink[:, start:stop]) and (is_index or is_a_column(left))
        is_wide = start - end > 1
        # Numbers that end under the end of their heading have nothing more in their cells.
        is_closed = left[0, -1] and all(line[end - 1 : end].isdigit() for line in sample)
        if are_columns or (is_wide and left[1:].any()) or (is_closed and ink[0, end:].any()):
            starts.append(start)
    return starts


def _cut(line: str, starts: list[int]) -> Row:
    if any(line[start - 1 : start].strip() for start in starts[1:]):
        return tuple(_GAP.split(line.strip()))  # A title or a long name runs across a gutter.
    return tuple(line[a:b].strip() for a, b in zip(starts, [*starts[1:], None], strict=True))
