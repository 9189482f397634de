"""Files in no format of ours, told from those that are in one and have a fault."""

import io
import itertools
import re
import zipfile
from collections import Counter

from metaknap.errors import InputError
from metaknap.formats.options import Options
from metaknap.formats.tables.cells import delimited
from metaknap.formats.tables.cells.blocks import header_index, header_score
from metaknap.formats.tables.cells.grid import HEADER_ROWS, filled, is_empty
from metaknap.formats.tables.values.numerals import is_numeric

_SAVE = "save the items as CSV or as a workbook"
_SAY = (
    "a table needs rows of numbers, and a header or else --profit-column and --weight-column; "
    "--format names a format, and tells where the file departs from it"
)
_SIGNATURES = {
    b"%PDF-": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"GIF87a": "a picture",
    b"GIF89a": "a picture",
    b"{\\rtf": "a text document",
    b"SQLite format 3\0": "a database",
}
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
_ITEM_WIDTHS = {"plain": 2, "kplib": 2, "jooken": 3}
_SAMPLE = 4096


class NoFormatFits(InputError):
    def __init__(self, what: str = "") -> None:
        """`what` the file is instead, where that is known."""
        cause = f", since it is {what}; {_SAVE}" if what else f"; {_SAY}"
        super().__init__(f"it is in no format that metaknap knows{cause}")


def refuse_other_kinds(data: bytes) -> None:
    for signature, what in _SIGNATURES.items():
        if data.startswith(signature):
            raise NoFormatFits(what)
    if data.startswith(b"PK") and _is_archive_of_other_things(data):
        raise NoFormatFits("an archive or a document with no workbook's sheets")
    is_office_file = data.startswith(b"\xd0\xcf\x11\xe0")
    if is_office_file and "WordDocument".encode("utf-16-le") in data:
        has_sheets = "Book\0".encode("utf-16-le") in data or "book\0".encode("utf-16-le") in data
        if not has_sheets:
            raise NoFormatFits("a text document")


def _is_archive_of_other_things(data: bytes) -> bool:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        names = {name.replace("\\", "/") for name in archive.namelist()}
        if "content.xml" in names and "mimetype" in names:
            return b"spreadsheet" not in archive.open("mimetype").read(200)
    except Exception:  # Whatever the damage is, reading it as a workbook will tell of it.
        return False
    return not names & {"content.xml", "xl/workbook.xml"}


def refuse_binary(data: bytes) -> None:
    """For what is not read as text or as a table. A text that ends in zeros is only damaged."""
    start = data.rstrip(b"\0")[:_SAMPLE].decode("latin-1")
    is_wide_text = data.startswith((b"\xff\xfe", b"\xfe\xff", b"\0\0\xfe\xff"))
    if not is_wide_text and len(_CONTROL.findall(start)) > len(start) / 50:
        raise NoFormatFits("neither text nor a workbook")


def resembles_table(text: str, options: Options) -> bool:
    """Unlike prose, or lines of numbers of all lengths."""
    try:
        grid = delimited.first_rows(text, options)
    except InputError:
        return True  # That error is the precise one.
    rows = [row for row in grid.rows[:HEADER_ROWS] if not is_empty(row)]
    cells = [value for row in rows for value in filled(row[:200])]
    numbers = sum(map(is_numeric, cells))
    if options.rows or not rows or (options.may_have_no_numbers and not numbers):
        return True
    if grid.delimiter == " " and 6 * numbers < len(cells):
        return False
    header = header_index(grid, options)
    if header is not None and header_score(grid.rows[header], options) == 2:
        return True
    if not numbers:
        has_columns = len(rows[0]) > 1 and len(set(map(len, rows))) == 1
        return has_columns and header_score(rows[0], options) > 0
    is_regular = 2 * max(Counter(map(len, rows)).values()) > len(rows)
    return is_regular or header is not None


def resembles_benchmark(format: str, lines: list[str]) -> bool:
    """Some formats have no signature, and are tried on any lines of numbers."""
    split = filter(None, map(str.split, lines))
    first, *rest = list(itertools.islice(split, HEADER_ROWS)) or [[""]]
    if format in _ITEM_WIDTHS:
        # The last line may be cut short, and kplib's first is the capacity.
        items = rest[1:-1] if format == "kplib" else rest[:-1]
        regular = sum(len(words) == _ITEM_WIDTHS[format] for words in items)
        counts_the_lines = first[0] == str(len(rest))
        return counts_the_lines or (first[0].isdecimal() and 3 * regular >= 2 * len(items))
    if format == "mknap1":
        if len(first) != 1 or not rest or len(rest[0]) != 3:
            return False
        return first[0].isdecimal() and _begins_with_profits(rest[0][0], rest[1:])
    if format == "mknap2":
        if any(words[0] == "problem" for words in (first, *rest)):
            return True
        return len(first) == 2 and first[0].isdecimal() and _begins_with_profits(first[1], rest)
    return True


def _begins_with_profits(count: str, lines: list[list[str]]) -> bool:
    """Whether so many numbers fill whole lines, each but the last as long as the first."""
    if not re.fullmatch(r"[0-9]{1,9}", count):
        return False
    left = int(count)
    for place, words in enumerate(lines, 1):
        left -= len(words)
        if left <= 0:
            return left == 0
        if len(words) != len(lines[0]) and place < len(lines):
            return False
    return True
