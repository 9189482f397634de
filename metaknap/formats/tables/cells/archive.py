"""An XLSX or ODS archive, read for what calamine does not tell, before calamine opens it."""

import functools
import io
import itertools
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.sax.saxutils import unescape

from metaknap.errors import InputError
from metaknap.formats.source import MAX_BYTES
from metaknap.formats.tables.cells.grid import PLAIN_FORMAT, NumberFormat, check_extent
from metaknap.formats.tables.cells.sheet import (
    WIDEST_GAP,
    Place,
    Sheet,
    closed_up,
    divided,
    parse_format,
)
from metaknap.formats.tables.values import units
from metaknap.formats.tables.values.numerals import is_error

_TAG = re.compile(rb"<(?:\w+:)?(?:row\b([^>]*)>|c\b([^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>))", re.DOTALL)
_REFERENCE = re.compile(rb"""\br=["']([A-Z]{0,9})(\d{1,12})["']""")
_STYLE = re.compile(rb"""\bs=["'](\d+)""")
_FORMULA = re.compile(rb"<(?:\w+:)?f\b[^>]*>([^<]*)")
_VALUE = re.compile(rb"<(?:\w+:)?v\b[^>/]*>([^<]+)")
_ERROR = re.compile(rb"""\bt=["']e["']""")
_MERGED = re.compile(
    rb"""mergeCell\b[^>]*ref=["']([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})["']"""
)
_TRUE = rb"""=["'](?:1|true)"""
_EMPTY_ROWS = re.compile(
    rb'<table:table-row\b[^>]*rows-repeated="(\d+)"(?:[^>]*/>|.*?</table:table-row>)', re.DOTALL
)
_COMMENTS_AND_DRAWINGS = re.compile(
    rb"<(office:annotation|draw:frame|draw:custom-shape)(?:\s[^>]*)?(?<!/)>.*?</\1>", re.DOTALL
)
_LINKS = "xl/_rels/workbook.xml.rels"
_DIGITS = "0123456789.,'- \u00a0\u202f"
_BUILT_IN_PERCENT_FORMATS = {"9", "10"}


class Package:
    """`data` is the archive with wide gaps closed up. `sheets` describes it as it was."""

    def __init__(self, data: bytes) -> None:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise InputError("it unpacks to more than the limit of 1 GB")
        # Reading stops at the stated size, so a false one fails the checksum.
        self._members = {
            m.filename.replace("\\", "/"): archive.open(m).read(m.file_size + 1)
            for m in archive.infolist()
        }
        self.format = "ods" if "content.xml" in self._members else "xlsx"
        self._changed = any("\\" in name for name in archive.namelist())
        self.sheets = dict(self._ods_sheets() if self.format == "ods" else self._xlsx_sheets())
        self.data = data
        if self._changed:
            with zipfile.ZipFile(repacked := io.BytesIO(), "w") as new:
                for name, content in self._members.items():
                    new.writestr(name, content)
            self.data = repacked.getvalue()

    def _xml(self, name: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._members[name])

    def _replace(self, name: str, content: bytes) -> None:
        self._changed |= content != self._members[name]
        self._members[name] = content

    def _xlsx_sheets(self) -> Iterator[tuple[str, Sheet]]:
        self._replace(_LINKS, self._members[_LINKS].replace(b"\\", b"/"))
        links = {e.get("Id"): e.get("Target", "") for e in self._xml(_LINKS)}
        # Programs that write formulas without working them out ask for that to be done on opening.
        is_pending = bool(re.search(b"fullCalcOnLoad" + _TRUE, self._members["xl/workbook.xml"]))
        formats = self._formats_of_styles()
        for entry in self._xml("xl/workbook.xml").iterfind("{*}sheets/*"):
            target = links[_attribute(entry, "id")]
            name = target[1:] if target.startswith("/") else f"xl/{target}"
            sheet = _scan_xlsx(self._members[name], formats, is_pending)
            rows = sheet.new_rows = closed_up(sheet.rows)
            columns = sheet.new_columns = closed_up(sheet.columns)
            height = max(rows.values(), default=0) + 1
            check_extent(height, height * (max(columns.values(), default=0) + 1))
            if any(old != new for places in (rows, columns) for old, new in places.items()):
                self._replace(name, _move_cells(self._members[name], rows, columns))
            yield entry.get("name", ""), sheet

    def _formats_of_styles(self) -> dict[bytes, NumberFormat]:
        """For each style that shows a percent sign or a unit."""
        if "xl/styles.xml" not in self._members:
            return {}
        styles = self._xml("xl/styles.xml")
        by_id = dict.fromkeys(_BUILT_IN_PERCENT_FORMATS, NumberFormat(is_percent=True))
        for entry in styles.iterfind("{*}numFmts/*"):
            by_id[entry.get("numFmtId", "")] = parse_format(entry.get("formatCode", ""))
        formats = {}
        for index, style in enumerate(styles.iterfind("{*}cellXfs/*")):
            number_format = by_id.get(style.get("numFmtId", ""), PLAIN_FORMAT)
            if number_format != PLAIN_FORMAT:
                formats[b"%d" % index] = number_format
        return formats

    def _ods_sheets(self) -> Iterator[tuple[str, Sheet]]:
        content = _COMMENTS_AND_DRAWINGS.sub(b"", self._members["content.xml"])
        narrowed = _EMPTY_ROWS.sub(_narrow_ods_gap, content)
        self._replace("content.xml", narrowed)
        divisors = _ods_divisors([self._members.get("styles.xml", b""), content])
        sheets = _scan_ods(content, divisors)
        once_narrowed = sheets if narrowed == content else _scan_ods(narrowed, {})
        for name, after in once_narrowed.items():
            height = max(after.rows, default=0) + 1
            check_extent(height, height * (max(after.columns, default=0) + 1))
            sheets[name].new_rows = dict(
                zip(sorted(sheets[name].rows), sorted(after.rows), strict=True)
            )
        yield from sheets.items()


def _scan_xlsx(content: bytes, formats: dict[bytes, NumberFormat], is_pending: bool) -> Sheet:
    sheet = Sheet()
    row = -1
    column = -1
    zeros: dict[int, dict[Place, str]] = defaultdict(dict)
    calculated = set()
    for tag in _TAG.finditer(content):
        of_row, of_cell, inside = tag.groups()
        place = _REFERENCE.search(of_row or of_cell or b"")
        if of_row is not None:
            row = int(place[2]) - 1 if place else row + 1
            column = -1
            if re.search(b"hidden" + _TRUE, of_row):
                sheet.hidden_rows.add(row)
            continue
        if place:
            row = int(place[2]) - 1
            column = _column_index(place[1])
        else:
            column += 1
        if not inside:
            continue
        sheet.rows.add(row)
        sheet.columns.add(column)
        style = _STYLE.search(of_cell) if formats else None
        if style and style[1] in formats:
            sheet.set_format((row, column), formats[style[1]])
        if _ERROR.search(of_cell) and (shown := _VALUE.search(inside)):
            sheet.errors[row, column] = shown[1].decode(errors="replace")
        formula = _FORMULA.search(inside)
        if formula:
            text = "=" + unescape(formula[1].decode(errors="replace"))
            value = _VALUE.search(inside)
            if not value and b'"str"' not in of_cell:
                sheet.formulas[row, column] = text
            elif value and value[1] == b"0":
                zeros[column][row, column] = text
            else:
                calculated.add(column)
    # XlsxWriter saves every formula as 0. Beside others that have values, a 0 is a true one.
    if is_pending:
        for column in zeros.keys() - calculated:
            sheet.formulas |= zeros[column]
    for left, top, right, bottom in _MERGED.findall(content):
        columns = range(_column_index(left), _column_index(right) + 1)
        sheet.merged.append((range(int(top) - 1, int(bottom)), columns))
    return sheet


def _move_cells(content: bytes, rows: dict[int, int], columns: dict[int, int]) -> bytes:
    from xlsxwriter.utility import xl_rowcol_to_cell

    def moved(tag: re.Match[bytes]) -> bytes:
        place = _REFERENCE.search(tag[0])
        if not place:
            return tag[0]
        if tag[1] is not None:
            return tag[0].replace(place[0], b"", 1)
        if not tag[3]:
            return b""
        name = xl_rowcol_to_cell(rows[int(place[2]) - 1], columns[_column_index(place[1])])
        return tag[0].replace(place[0], b'r="%s"' % name.encode(), 1)

    return _TAG.sub(moved, re.sub(rb"<(?:\w+:)?dimension\b[^>]*/>", b"", content))


@functools.cache
def _column_index(letters: bytes) -> int:
    return int(sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))) - 1


def _narrow_ods_gap(row: re.Match[bytes]) -> bytes:
    is_wide = int(row[1]) > WIDEST_GAP and b"value-type" not in row[0] and b"formula" not in row[0]
    return (
        row[0].replace(b'rows-repeated="%s"' % row[1], b'rows-repeated="1"') if is_wide else row[0]
    )


def _ods_divisors(parts: list[bytes]) -> dict[str, int]:
    """For each style of cell whose format divides, by how much."""
    if not any(b"display-factor" in part for part in parts):
        return {}
    of_formats: dict[str, int] = {}
    styles: list[ElementTree.Element] = []
    for root in map(ElementTree.fromstring, filter(None, parts)):
        styles += root.iterfind("*/{*}style")
        for number_format in root.iterfind("*/{*}number-style"):
            for number in number_format.iterfind("{*}number"):
                factor = float(_attribute(number, "display-factor") or 1)
                of_formats[_attribute(number_format, "name")] = round(factor)
    divisors: dict[str, int] = {}
    for style in styles:
        inherited = divisors.get(_attribute(style, "parent-style-name"), 1)
        own_format = _attribute(style, "data-style-name")
        divisor = of_formats.get(own_format, 1) if own_format else inherited
        if divisor > 1:
            divisors[_attribute(style, "name")] = divisor
    return divisors


def _ods_format(shown: str, divisor: int) -> NumberFormat:
    """From the text that a number is shown as."""
    unit = shown.strip(_DIGITS)
    if divisor > 1:
        return divided(unit, divisor)
    is_known = (units.parse(unit) or units.NO_UNIT).name  # A scale may be a division.
    return NumberFormat(unit) if is_known else PLAIN_FORMAT


def _scan_ods(content: bytes, divisors: dict[str, int]) -> dict[str, Sheet]:
    scanner = _OdsScanner(divisors)
    for event, element in ElementTree.iterparse(io.BytesIO(content), ("start", "end")):
        tag = element.tag.rpartition("}")[2]
        if event == "end":
            if tag == "p":
                scanner.read_text(element.text or "")
            element.clear()
        elif tag == "table":
            scanner.begin_sheet(element)
        elif tag == "table-column" and divisors:
            scanner.begin_column(element)
        elif tag == "table-row":
            scanner.begin_row(element)
        elif tag in ("table-cell", "covered-table-cell"):
            scanner.begin_cell(element)
    return scanner.sheets


class _OdsScanner:
    """One element may stand for a run of rows or columns that are alike."""

    def __init__(self, divisors: dict[str, int]) -> None:
        self.sheets: dict[str, Sheet] = {}
        self._divisors = divisors
        self._sheet = Sheet()
        self._column_styles: list[tuple[range, str]] = []
        self._rows = self._columns = range(0)
        self._is_hidden = False
        # Of the current cell.
        self._value_type = self._formula = self._style = ""

    def begin_sheet(self, element: ElementTree.Element) -> None:
        self._sheet = self.sheets.setdefault(_attribute(element, "name"), Sheet())
        self._rows = range(0)
        self._column_styles = []

    def begin_column(self, element: ElementTree.Element) -> None:
        before = self._column_styles[-1][0] if self._column_styles else range(0)
        span = _after(before, element, "number-columns-repeated")
        self._column_styles.append((span, _attribute(element, "default-cell-style-name")))

    def begin_row(self, element: ElementTree.Element) -> None:
        self._rows = _after(self._rows, element, "number-rows-repeated")
        self._columns = range(0)
        self._is_hidden = _attribute(element, "visibility") in ("collapse", "filter")

    def begin_cell(self, element: ElementTree.Element) -> None:
        self._columns = _after(self._columns, element, "number-columns-repeated")
        self._value_type = _attribute(element, "value-type")
        self._formula = _attribute(element, "formula")
        top, left = self._rows.start, self._columns.start
        if self._divisors:
            of_column = (name for span, name in self._column_styles if left in span)
            self._style = _attribute(element, "style-name") or next(of_column, "")
        height = _attribute(element, "number-rows-spanned")
        width = _attribute(element, "number-columns-spanned")
        if height or width:
            down = range(top, top + int(height or 1))
            across = range(left, left + int(width or 1))
            self._sheet.merged.append((down, across))
        if self._value_type or self._formula:
            self._record_cell(element)

    def _record_cell(self, element: ElementTree.Element) -> None:
        sheet = self._sheet
        check_extent(len(self._rows), (len(sheet.rows) + len(self._rows)) * self._columns.stop)
        sheet.rows.update(self._rows)
        sheet.columns.update(self._columns)
        if self._is_hidden:
            sheet.hidden_rows.update(self._rows)
        if self._value_type == "percentage":
            self._set_format(NumberFormat(is_percent=True))
        elif self._value_type == "currency":
            self._set_format(NumberFormat(_attribute(element, "currency")))
        elif not self._value_type:
            sheet.formulas |= dict.fromkeys(self._places(), self._formula)

    def read_text(self, text: str) -> None:
        if self._formula and is_error(text):
            self._sheet.errors |= dict.fromkeys(self._places(), text)
        if self._value_type == "float":
            self._set_format(_ods_format(text, self._divisors.get(self._style, 1)))

    def _places(self) -> Iterator[Place]:
        return itertools.product(self._rows, self._columns)

    def _set_format(self, number_format: NumberFormat) -> None:
        if number_format != PLAIN_FORMAT:
            for place in self._places():
                self._sheet.set_format(place, number_format)


def _attribute(element: ElementTree.Element, name: str) -> str:
    return next((value for key, value in element.items() if key.endswith("}" + name)), "")


def _after(before: range, element: ElementTree.Element, repeats: str) -> range:
    return range(before.stop, before.stop + int(_attribute(element, repeats) or 1))
