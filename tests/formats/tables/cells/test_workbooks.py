import datetime
import io
import zipfile

import openpyxl
import pandas as pd
import pytest
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow

from metaknap import InputError, read

ITEMS = pd.DataFrame({"Item": ["a", "b"], "Weight": [1.234, 0.1 + 0.2], "Value": [3, 4]})


def workbook(path, **sheets):
    with pd.ExcelWriter(path) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
    return path


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_sheets(tmp_path, suffix):
    path = workbook(tmp_path / f"one.{suffix}", Notes=pd.DataFrame({"Hello": ["x"]}), Items=ITEMS)
    assert read(path, 1).weights.tolist() == [[1.234, 0.3]]
    path = workbook(tmp_path / f"two.{suffix}", Old=ITEMS, New=ITEMS.assign(Weight=[5, -6]))
    with pytest.raises(InputError, match=r"'Old' and 'New'.*`sheet`"):
        read(path, 1)
    with pytest.raises(InputError, match="row 5, column 'Weight': the weight is negative"):
        read(path, 1, sheet="new")
    assert read(path, 1, sheet=1).names == ("a", "b")
    with pytest.raises(InputError, match="truncated"):
        read(io.BytesIO(path.read_bytes()[:-40]), 1)


def _xlsx(rows, edit=lambda sheet: None):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    edit(book.active)
    book.save(content)
    return content.getvalue()


def _ods(*cells, **row_attributes):
    document, table, content = OpenDocumentSpreadsheet(), Table(name="S"), io.BytesIO()
    header = [TableCell(valuetype="string", stringvalue=text) for text in ("cost", "profit")]
    for row, members in ((TableRow(), header), (TableRow(**row_attributes), cells)):
        for member in members:
            row.addElement(member)
        table.addElement(row)
    document.spreadsheet.addElement(table)
    document.write(content)
    return content.getvalue()


def test_a_cell_that_shows_a_percentage_is_one():
    rows = [["cost", "profit"], [200, 0.05]]
    xlsx = _xlsx(rows, lambda sheet: setattr(sheet["B2"], "number_format", "0.0%"))
    ods = _ods(
        TableCell(valuetype="float", value=200), TableCell(valuetype="percentage", value=0.05)
    )
    for content in (xlsx, ods):
        with pytest.raises(InputError, match=r"'5%'.*profit_percent=True"):
            read(io.BytesIO(content), 1)
        assert read(io.BytesIO(content), 1, profit_percent=True).profits.tolist() == [10]


def test_small_files_that_would_fill_the_memory_are_refused():
    wide = TableCell(valuetype="float", value=1, numbercolumnsrepeated=10_000)
    with pytest.raises(InputError, match="cells is past the limit"):
        read(io.BytesIO(_ods(wide, numberrowsrepeated=1_000_000)), 1)
    bomb = io.BytesIO()
    with zipfile.ZipFile(bomb, "w") as archive:
        archive.writestr("xl/workbook.xml", "x")
        archive.filelist[0].file_size = 2**31
    with pytest.raises(InputError, match="unpacks to more than"):
        read(io.BytesIO(bomb.getvalue()), 1)


def test_dates_and_percentages_are_written_back_as_such(cli, tmp_path):
    rows = [["cost", "profit", "due", "risk"], [2, 5, datetime.datetime(2026, 2, 2), 0.3]]
    (tmp_path / "in.xlsx").write_bytes(
        _xlsx(rows, lambda s: setattr(s["D2"], "number_format", "0%"))
    )
    cli("solve", "in.xlsx", "--capacity", 5, "--output", "out.xlsx")
    written = openpyxl.load_workbook(tmp_path / "out.xlsx").active[2]
    assert ([cell.value for cell in written], written[3].number_format) == (rows[1], "0%")
