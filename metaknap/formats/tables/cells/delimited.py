"""CSV and its relatives, and which way of cutting a text into cells is meant."""

import csv
import functools
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import attrs

from metaknap.errors import InputError, quoted
from metaknap.formats.options import Options, Row
from metaknap.formats.syntax.matching import key_of
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.cells import aligned
from metaknap.formats.tables.cells.blocks import header_index, header_score
from metaknap.formats.tables.cells.grid import HEADER_ROWS, Grid, check_extent, filled
from metaknap.formats.tables.values import numerals, units
from metaknap.formats.tables.values.numerals import is_numeric
from metaknap.instance.size_limits import MAX_ITEMS, check_size

# In order of preference: a comma may be a decimal mark, and a space anything.
_DELIMITERS = "\t;|, "
_DECLARED = re.compile(r'"?sep=(.)"?(?=[\r\n])', re.IGNORECASE)
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_PREVIEW = 200_000

Splitter = Callable[[str], Grid]


def read_grid(text: str, options: Options) -> Grid:
    check_lines(text)
    text, split = _text_and_splitter(text, options)
    return _checked(split(text), text, options)


def first_rows(text: str, options: Options) -> Grid:
    """As `read_grid` cuts them, with no check that they are whole."""
    start, split = _text_and_splitter(text[:_PREVIEW], options)
    return split(start)


def _text_and_splitter(text: str, options: Options) -> tuple[str, Splitter]:
    if "\x1b[" in text[:200].partition("\n")[0]:  # It was saved from a terminal.
        text = _COLOUR.sub("", text)
    if (declared := _DECLARED.match(text)) and declared[1] in _DELIMITERS:
        text = text[declared.end() :]
        split = _splitter(declared[1])
    elif options.format in ("tsv", "markdown"):
        split = _splitter("\t") if options.format == "tsv" else aligned.between_bars
    else:
        start = "".join(text[:_PREVIEW].splitlines(True)[: HEADER_ROWS + 50])
        is_one_column = _is_one_heading(start, options) or _is_list_of_fractions(start)
        if not is_one_column and not options.format:
            is_one_column = _is_one_column(start, options)
        split = _splitter("\t") if is_one_column else _likeliest_splitter(start, options)
    return text, split


def first_line_decides(text: str) -> Grid:
    """For a file that we wrote, or a list with one entry in each line."""
    first_line = text.splitlines()[0]
    return _split(text, max("\t;,", key=first_line.count))


def check_lines(text: str) -> None:
    """Refuse a text past the limit of items before it is parsed.

    Each line counts as an item, but for those at either end that cannot be one.
    """
    n_lines = text.count("\n") or text.count("\r")
    if text[-1] not in "\r\n":
        n_lines += 1
    if n_lines <= MAX_ITEMS:
        return
    ends = [*text[:_PREVIEW].splitlines()[:HEADER_ROWS], *text[-_PREVIEW:].splitlines()[-20:]]
    words = vocabulary.SUMS | vocabulary.AT_MOST
    others = [line for line in ends if not re.search(r"\d", line) or vocabulary.stems(line) & words]
    check_size(n_lines - len(others))


def _splitter(delimiter: str) -> Splitter:
    return functools.partial(_split, delimiter=delimiter)


def _is_one_heading(start: str, options: Options) -> bool:
    """Whether the first line is a column that the user names, whose spaces then part no cells."""
    first_line, *others = start.splitlines() or [""]
    if " " not in first_line.strip() or not all(map(is_numeric, filled(others))):
        return False
    forms = key_of(first_line), key_of(units.without_unit(first_line))
    return any(key_of(column) in forms for column in options.named_columns)


def _is_list_of_fractions(start: str) -> bool:
    """Whether each line under the first is one amount, and the space in `28 1/2` parts no cells."""
    lines = [line.strip() for line in start.splitlines()[:HEADER_ROWS] if line.strip()]
    if not all(map(is_numeric, lines[1:])) or re.search(r"[\t;|,]", "".join(lines)):
        return False
    return any(" " in line and numerals.as_fraction(line) for line in lines)


def _is_one_column(start: str, options: Options) -> bool:
    """Whether each line is one amount, such as `12,80`, whose comma parts no cells."""
    lines = [line.strip() for line in start.splitlines()[:HEADER_ROWS] if line.strip()]
    first = next((place for place, line in enumerate(lines) if is_numeric(line)), len(lines))
    above = lines[:first]
    amounts = [numerals.split(line) for line in lines[first:]]
    if len(amounts) > 2 and not amounts[-1]:  # A total.
        amounts.pop()
    marks = [
        mark
        for mark in options.decimal or ".,"
        if all(numeral and numeral.plain(mark) for numeral in amounts)
    ]
    commas = {numeral.digits.count(",") for numeral in amounts if numeral}
    positions = {str(column) for column in options.named_columns if str(column).isdigit()}
    if not marks or commas <= {0} or positions - {"1"} or any("," in line for line in above):
        return False
    has_units = all(numeral and numeral.unit for numeral in amounts)
    has_heading = bool(above) and (
        header_score(above[-1:], options) or vocabulary.is_booked(above[-1])
    )
    if options.decimal or has_units or has_heading or len(commas) > 1:
        return True
    if positions:
        raise InputError(
            f"{quoted(lines[first])} could be one amount or two cells; "
            f"for one, pass --decimal '{marks[0]}', and for two, --format csv"
        )
    return False


def _likeliest_splitter(start: str, options: Options) -> Splitter:
    is_drawn = aligned.is_drawn(start)  # Its bars are then no plain delimiters.
    marks = [mark for mark in _DELIMITERS[:-1] if mark in start and not (is_drawn and mark == "|")]
    splitters = [_splitter(mark) for mark in marks]
    if is_drawn:
        splitters.insert(0, aligned.between_bars)
    scores = {split: _score(split, start, options) for split in splitters}
    if not any(names == 2 for names, *_ in scores.values()):
        spaced: list[Splitter] = [_splitter(" "), aligned.between_gaps, aligned.by_position]
        if aligned.has_gaps_throughout(start):  # One space then parts words, and never cells.
            del spaced[0]
        for mark in marks:
            if _parts_cells(mark, start, options):
                spaced = [split for split in spaced if not _overlooks(split, mark, start, options)]
        scores |= {split: _score(split, start, options) for split in spaced}
    return max(scores, key=scores.__getitem__)


def _parts_cells(mark: str, start: str, options: Options) -> bool:
    """Whether it cuts most lines into as many cells, and is no mere decimal comma."""
    try:
        rows = [row for row in _split(start, mark).rows if filled(row)]
    except InputError:
        return False
    widths = Counter(map(len, rows))
    width = max(widths, key=widths.__getitem__, default=0)
    regular = [row for row in rows if len(row) == width]
    if width < 2 or 2 * len(regular) <= len(rows):
        return False
    if mark != ",":
        return True
    if not re.search(r"(?<!\d),|,(?!\d)", ",".join(regular[0])):
        return False
    # One comma in each line may be that of `Smith, J.`.
    is_unspaced = bool(re.search(r"\D,\S", start))
    return width > 2 or is_unspaced or options.format == "csv" or any(map(is_numeric, regular[-1]))


def _overlooks(split: Splitter, mark: str, start: str, options: Options) -> bool:
    """Whether it leaves the mark inside its cells, and finds no header that is free of it."""
    try:
        grid = split(start)
    except InputError:
        return True
    header = header_index(grid, attrs.evolve(options, rows=()))
    rows = grid.rows if header is None else [grid.rows[header]]
    return any(mark in value for row in rows for value in row)


def _score(split: Splitter, start: str, options: Options) -> tuple[int, int, bool, int]:
    """Whether it yields a header, and then how many rows of numbers are as wide as that."""
    try:
        grid = split(start)
    except InputError:
        return -1, 0, False, 0
    header = header_index(grid, attrs.evolve(options, rows=()))
    rows = [row for row in grid.rows if sum(map(is_numeric, filled(row[:200]))) > 1]
    widths = Counter(map(len, rows))
    names = 0 if header is None or not rows else header_score(grid.rows[header], options)
    regular = max(widths.values(), default=0)
    if header is not None and grid.delimiter == " ":  # Spaces cut names and headings apart.
        regular = widths[len(grid.rows[header])]
    alike = Counter(len(row) for row in grid.rows if len(row) > 1)
    return names, regular, grid.delimiter != " ", max(alike.values(), default=0)


def _split(text: str, delimiter: str) -> Grid:
    check_extent(0, text.count("\n") + text.count(delimiter))
    rows: list[Row] = []
    try:
        # Tuples of text drop out of the garbage collector's sight, which lists do not.
        rows.extend(map(tuple, _rows(text, delimiter, strict=False)))
    except csv.Error as error:
        raise InputError(f"row {len(rows) + 1}: {error}") from None
    if delimiter == " ":
        rows = [row[:-1] if row and not row[-1] else row for row in rows]
    return Grid("tsv" if delimiter == "\t" else "csv", rows, delimiter)


def _checked(grid: Grid, text: str, options: Options) -> Grid:
    """What `--rows` leaves out at the end may be anything."""
    rows = grid.rows
    last_wanted = max((span[-1] for span in options.rows), default=len(rows))
    if '"' in text and grid.format in ("csv", "tsv"):
        _check_quotes(text, grid.delimiter, rows, last_wanted)
    if not text.endswith(("\n", "\r")) and 2 < len(rows) <= last_wanted:
        third_last, second_last, last = map(len, rows[-3:])
        is_prose = last == 1 and (":" in rows[-1][0] or rows[-1][0].count(" ") > 2)
        if third_last == second_last and last < len(filled(rows[-2])) and not is_prose:
            raise InputError(f"row {len(rows)} stops short and has no line end; is it truncated?")
    return grid


def _rows(text: str, delimiter: str, strict: bool) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _check_quotes(text: str, delimiter: str, rows: Sequence[Row], last_wanted: int) -> None:
    """A quote that is never closed swallows the rows after it into one cell."""
    count = 0
    try:
        for _ in _rows(text, delimiter, strict=True):
            count += 1
    except csv.Error as error:
        if count >= last_wanted:
            return
        swallowed = any("\n" in value or "\r" in value for row in rows[count:] for value in row)
        if swallowed or "end of data" in str(error):
            raise InputError(
                f"row {count + 1}: a quotation mark is never closed; is the file truncated?"
            ) from None
