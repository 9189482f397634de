"""What calamine does not tell of a workbook: its unpacked size, and which cells show a `%`."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from metaknap.formats.source import MAX_BYTES
from metaknap.formats.tables.grid import check_extent
from metaknap.model.errors import InputError

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]{1,9})(\d{1,12})"[^>]*(?<!/)>')
_BUILT_IN_PERCENT_FORMATS = {"9", "10"}


class Package:
    """A workbook's zip archive, checked before calamine allocates anything for it."""

    def __init__(self, data: bytes) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        members = self._zip.infolist()
        if sum(member.file_size for member in members) > MAX_BYTES:
            raise InputError("it unpacks to more than the limit of 1 GB")
        self.format = "ods" if "content.xml" in self._zip.namelist() else "xlsx"
        for member in members:
            with self._zip.open(member) as stream:
                # Reading stops at the stated size, so a false one fails the checksum.
                content = stream.read(member.file_size + 1)
            if "worksheets/" in member.filename:
                _check_xlsx_extent(content)
        if self.format == "ods":
            self._check_ods_extent()

    def percentages(self, sheet: str) -> Iterator[tuple[int, int]]:
        """The row and column of each cell that stores 0.05 and shows 5%."""
        if self.format == "xlsx":
            yield from self._xlsx_percentages(sheet)
        elif b'"percentage"' in self._zip.read("content.xml"):
            for name, rows, columns, kind in self._ods_cells():
                if name == sheet and kind == "percentage":
                    yield from ((row, column) for row in rows for column in columns)

    def _xml(self, name: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._zip.read(name))

    def _xlsx_percentages(self, sheet: str) -> Iterator[tuple[int, int]]:
        if "xl/styles.xml" not in self._zip.namelist():
            return
        styles = self._xml("xl/styles.xml")
        formats = _BUILT_IN_PERCENT_FORMATS | {
            entry.get("numFmtId")
            for entry in styles.iterfind("{*}numFmts/*")
            if "%" in re.sub(r'"[^"]*"|\\.', "", entry.get("formatCode", ""))
        }
        cell_styles = enumerate(styles.iterfind("{*}cellXfs/*"))
        wanted = {str(index) for index, style in cell_styles if style.get("numFmtId") in formats}
        if not wanted:
            return
        sheets = self._xml("xl/workbook.xml").iterfind("{*}sheets/*")
        link = next(_attribute(entry, "id") for entry in sheets if entry.get("name") == sheet)
        links = self._xml("xl/_rels/workbook.xml.rels")
        target = next(entry.get("Target", "") for entry in links if entry.get("Id") == link)
        with self._zip.open(target[1:] if target.startswith("/") else f"xl/{target}") as stream:
            for _, element in ElementTree.iterparse(stream):
                place = re.fullmatch(r"([A-Z]+)(\d+)", element.get("r", ""))
                if place and element.get("s") in wanted:
                    yield int(place[2]) - 1, _column_number(place[1].encode()) - 1
                element.clear()

    def _ods_cells(self) -> Iterator[tuple[str, range, range, str]]:
        """Each run of filled cells: its sheet, rows, columns and type."""
        sheet, rows, columns = "", range(0), range(0)
        with self._zip.open("content.xml") as stream:
            for event, element in ElementTree.iterparse(stream, ("start", "end")):
                tag = element.tag.rpartition("}")[2]
                if event == "end":
                    element.clear()
                elif tag == "table":
                    sheet, rows = _attribute(element, "name"), range(0)
                elif tag == "table-row":
                    rows, columns = _after(rows, element, "number-rows-repeated"), range(0)
                elif tag in ("table-cell", "covered-table-cell"):
                    columns = _after(columns, element, "number-columns-repeated")
                    if kind := _attribute(element, "value-type"):
                        yield sheet, rows, columns, kind

    def _check_ods_extent(self) -> None:
        height = width = 0
        for _, rows, columns, _ in self._ods_cells():
            height, width = max(height, rows.stop), max(width, columns.stop)
            check_extent(height, height * width)


def _check_xlsx_extent(sheet: bytes) -> None:
    """calamine fills the whole rectangle out to the farthest cell, however empty."""
    height, letters = 0, set()
    for match in _FILLED_CELL.finditer(sheet):
        letters.add(match[1])
        height = max(height, int(match[2]))
    check_extent(height, height * max(map(_column_number, letters), default=0))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _attribute(element: ElementTree.Element, name: str) -> str:
    return next((value for key, value in element.items() if key.endswith("}" + name)), "")


def _after(before: range, element: ElementTree.Element, repeats: str) -> range:
    return range(before.stop, before.stop + int(_attribute(element, repeats) or 1))
