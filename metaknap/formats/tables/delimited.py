"""CSV and its relatives."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from metaknap.formats.options import Options, Row
from metaknap.formats.tables.grid import HEADER_ROWS, Grid, check_extent, filled
from metaknap.formats.tables.layout import header_index
from metaknap.formats.tables.numerals import is_numeric
from metaknap.model.errors import InputError

# In order of preference: a comma may be a decimal mark, and a space anything.
_DELIMITERS = "\t;|, "
_DECLARED = re.compile(r'"?sep=(.)"?(?=[\r\n])', re.IGNORECASE)
_PREVIEW = 200_000


def read_grid(text: str, options: Options) -> Grid:
    if (declared := _DECLARED.match(text)) and declared[1] in _DELIMITERS:
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = "\t" if options.format == "tsv" else _likeliest_delimiter(text, options)
    lines = max(text.count("\n"), text.count("\r"))
    check_extent(lines, lines + text.count(delimiter))
    rows: list[Row] = []
    try:
        # Tuples of text drop out of the garbage collector's sight, which lists do not.
        rows.extend(map(tuple, _rows(text, delimiter, strict=False)))
    except csv.Error as error:
        raise InputError(f"row {len(rows) + 1}: {error}") from None
    if '"' in text:
        _check_quotes(text, delimiter, rows)
    if not text.endswith(("\n", "\r")) and len(rows) > 2:
        *before, last = map(len, rows[-3:])
        if before[0] == before[1] > last and last < len(filled(rows[-2])):
            raise InputError(f"row {len(rows)} stops short and has no line end; is it truncated?")
    return Grid("tsv" if delimiter == "\t" else "csv", rows, delimiter)


def _rows(text: str, delimiter: str, strict: bool) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _check_quotes(text: str, delimiter: str, rows: list[Row]) -> None:
    """A quote that is never closed swallows the rows after it into one cell."""
    count = 0
    try:
        for count, _ in enumerate(_rows(text, delimiter, strict=True), 1):  # noqa: B007
            pass
    except csv.Error as error:
        swallowed = any("\n" in value or "\r" in value for row in rows[count:] for value in row)
        if swallowed or "end of data" in str(error):
            raise InputError(
                f"row {count + 1}: a quotation mark is never closed; is the file truncated?"
            ) from None


def _likeliest_delimiter(text: str, options: Options) -> str:
    """The one that yields a header, and then the one that yields the most regular numbers."""

    def merit(delimiter: str) -> tuple[bool, int, int]:
        try:
            rows: list[Row] = [*itertools.islice(_rows(start, delimiter, False), HEADER_ROWS + 50)]
        except csv.Error:
            return False, 0, 0
        numeric = [row for row in rows if sum(map(is_numeric, filled(row[:200]))) > 1]
        regular = max(Counter(map(len, numeric)).values(), default=0)
        has_header = header_index(Grid("csv", rows, delimiter), options) is not None
        return has_header, regular, -_DELIMITERS.index(delimiter)

    start = text[:_PREVIEW]
    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS[:-1] if delimiter in start}
    if not any(has_header or regular for has_header, regular, _ in merits.values()):
        merits[" "] = merit(" ")
    return max(merits, key=merits.__getitem__)
