"""More of each kind of awkward table. All hold the same three items unless they say otherwise."""

import io
import json
import re
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
import xlsxwriter
import xlwt
from hypothesis import given
from hypothesis import strategies as st
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow

from metaknap import InputError, read, read_all
from metaknap.formats.options import Options
from metaknap.formats.reader import read_source

FRAME = pd.DataFrame({"name": ["a b", "c", "d"], "cost": [2100, 400, 35], "value": [8.5, 2, 30]})
ITEMS = "a b,2100,8.5\nc,400,2\nd,35,30\n"
CLEAN = "name,cost,value\n" + ITEMS
EXPECTED = [[2100, 400, 35]], [8.5, 2, 30]


def table(content, capacity=None, **options):
    content = io.BytesIO(content.encode()) if isinstance(content, str) else content
    return read(content, capacity, **options)


def amounts(instance):
    return instance.weights.tolist(), instance.profits.tolist()


def notes(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return "\n".join(read_source(io.BytesIO(content), Options(**options)).notes)


def _xls(rows, edit=lambda sheet: None):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Items", cell_overwrite_ok=True)
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            sheet.write(r, c, value)
    edit(sheet)
    book.save(content)
    return content.getvalue()


ROWS = [list(FRAME), *FRAME.values.tolist()]
SAME = {
    **{f"pandas {o}": FRAME.to_json(orient=o) for o in ("columns", "index", "split", "table")},
    "pandas with named rows": FRAME.set_index("name").to_json(),
    "json lines": FRAME.to_json(orient="records", lines=True),
    "json rows": json.dumps(ROWS),
    "pandas frame": FRAME,
    "pandas frame with an index": FRAME.set_index("name"),
    "polars frame": pl.DataFrame(FRAME.to_dict("list")),
    "pandas printed": FRAME.to_string() + "\n",
    "pandas printed with long words": FRAME.assign(by=["x", "Food & drink", "y"]).to_string(
        index=False
    ),
    "coloured": "\x1b[1m" + CLEAN.replace("value", "value\x1b[0m"),
    "xls": io.BytesIO(_xls(ROWS)),
    "markdown in prose": "# Plan\n\nWe have these.\n\n| name | **cost** | value |\n|-|-:|:-:|\n"
    "| a b | $2,100 | 8.5 |\n| c | $400 | 2 |\n| d | $35 | 30 |\n| **Total** | $2,535 | 40.5 |\n",
    "a database's table": "+--+\n| name | cost | value |\n+---+--+\n"
    + "".join(f"| {line.replace(',', ' | ')} |\n" for line in ITEMS.splitlines())
    + "+--+\n3 rows in set (0.00 sec)\n",
    "aligned with empty cells": "name  size class  cost  value\n----  ----------  ----  -----\n"
    "a b   large       2100    8.5\nc                  400      2\nd     small         35     30\n",
    "across": "Projects\n,a b,c,d,Total\nvalue,8.5,2,30,40.5\ncost,2100,400,35,2535\n",
    "sections": "name,cost,value\nHouse:,,\na b,2100,8.5\nc,400,2\n\nGarden,,\nd,35,30\n",
    "totals on top": "name,cost,value\nTotal,2535,40.5\n" + ITEMS,
    "statistics": CLEAN + "Min,35,2\nMax,2100,30\nStd dev,1102.1,14.65\n",
    "wide digits": CLEAN.replace("2100", "２１００"),
    "pasted in a fence": f"```csv\n{CLEAN}```\n",
    "ballots": CLEAN + "VOTES\nvoter,vote,age\n1,2,31\n2,1,45\n",
    "thousands and millions": "name,cost,value\na b,$0.0021M,8.5\nc,0.4k,2\nd,35,30\n",
    "accountants": 'name,cost,value\na b," $ 2,100.00 ",8.5\nc, $ 400.00 ,2\nd, $ 35.00 ,30\n',
    "mixed units": "name,weight (g),value\na b,2.1 kg,8.5\nc,400 g,2\nd,35,30\n",
    "two-part names": "First name,Last name,cost,value\na,b,2100,8.5\nc,,400,2\n,d,35,30\n",
}


@pytest.mark.parametrize("way", SAME)
def test_the_same_items(way):
    instance = table(SAME[way], 500)
    assert (list(instance.names), *amounts(instance)) == (["a b", "c", "d"], *EXPECTED)


TWO = "name,cost,staff days,value\na,1,2,3\nb,4,5,6\n"


@pytest.mark.parametrize(
    ("content", "capacity", "capacities"),
    [
        ("Budget: 50; max staff days: 8\n" + TWO, None, (50, 8)),
        ("Budget,50,Max staff days,8\n" + TWO, None, (50, 8)),
        ("Budget,Staff days available\n50,8\n\n" + TWO, None, (50, 8)),
        ("We can spend at most $50.\nMax 8 staff days\n" + TWO, None, (50, 8)),
        (TWO + "Constraint,50,8,\n", None, (50, 8)),
        (TWO + ",<=,<=,\nOn hand,50,8,\n", None, (50, 8)),
        (TWO + "\nResource,Available\ncost,50\nstaff days,8\n", None, (50, 8)),
        (TWO + "Limit,,8,\n", None, (8,)),
        (
            "name,cost,staff days,value,,Budget,50\na,1,2,3,,Max staff days,8\nb,4,5,6,,,\n",
            None,
            (50, 8),
        ),
        (
            ",a,b,Used,,Available\nvalue,3,6,,,\ncost,1,4,0,<=,50\nstaff days,2,5,0,<=,8\n",
            None,
            (50, 8),
        ),
        ("Budget: 50\nMax staff days: 8\nname,cost,staff days,value\na,1,2,3\n", 40, (40, 8)),
        (
            '{"budget": 50, "max_hours": 8, "items": [{"cost": 1, "hours": 2, "value": 3}]}',
            None,
            (50, 8),
        ),
        (
            '{"limits": {"cost": 50, "hours": 8}, "items": [{"cost": 1, "hours": 2, "value": 3}]}',
            None,
            (50, 8),
        ),
        ("Capacity: 5 kg\ncost,weight_g,value\n1,2,3\n", None, (5000,)),
        ("Capacity,5,kg\nweight [lb],value\n1,2\n", None, (11.023113,)),
        ("Budget: $2M\ncost ($000),value\n1,2\n", None, (2000,)),
        ("weight (g),value\n1,2\n", "5 kg", (5000,)),
        ("cost,value\n2.1M,2\n0.4M,1\n", "2", (2_000_000,)),
        ("length,weight,value\n1,2.1 m,2\n", "3", (3,)),
    ],
)
def test_every_limit_goes_to_its_column_in_its_unit(content, capacity, capacities):
    assert table(content, capacity).capacities == capacities


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Budget: 50\nMax items: 3\n" + CLEAN, "'Max items' of '3' in row 2"),
        ("Budget: 50\nStaff days: 8\n" + TWO, "'Staff days' of '8' in row 2"),
        ("Max hours: 40\n" + CLEAN, "'Max hours'"),
        ("Budget: €50\ncost ($),value\n1,2\n", "in '€'"),
        ("Budget,50,60\n" + CLEAN, "row 1"),
        ("Budget: 50\n" + CLEAN + "\nLast year,900,12\n", "row 7 stands apart"),
        (
            "Budget: 50\n" + CLEAN + "\nname,cost,value\ne,1,2\n",
            "row 7 .* rows='3-5' or rows='3-5,8'",
        ),
        ("Budget: 50\n" + CLEAN + "e,12 boxes,2\n", "correct the file$"),
        ("Capacity: 3\nweight,value\n2 kg,1\n400 g,2\n", "has no unit"),
        ("Budget: 5000\nname,cost,value\na,2.100,1\nb,400,2\n", "decimal="),
        (
            "META\nkey;value\nbudget;9\nnum_projects;2\nPROJECTS\nproject_id;cost;votes\n1;5;4\n",
            "truncated",
        ),
        (
            "META\nkey;value\nbudget;9\nbudget_per_category;4,5\nPROJECTS\nproject_id;cost;votes\n1;5;4\n",
            "per_category",
        ),
    ],
)
def test_what_cannot_be_settled_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        table(content)


def test_every_row_is_accounted_for():
    content = (
        "Plan\nBudget: 50\n\nname,cost,value\n,$,pts\n"
        + ITEMS
        + "e,,1\nf,-1,1\ng,1,1\nTotal,2536,43\n"
    )
    said = notes(content + "\nSee the appendix for more\n", skip_invalid=True)
    assert re.findall(r"rows? ([\d,-]+\d|\d)", said) == ["1", "5", "12", "14", "9-10", "9", "2"]


def test_notes_on_what_is_not_used():
    assert "column 'mandatory' is not used" in notes("cost,value,mandatory\n1,2,yes\n", capacity=1)
    assert "--decimal ','" in notes("weight,value\n2.100,1\n", capacity=1)


def test_accountants_zero_and_minus():
    content = "cost,value\n $ -   ,(62.00)\n$5,($1.50)\n$6,3.25-\n"
    assert amounts(table(content, 9)) == ([[0, 5, 6]], [-62, -1.5, -3.25])


def test_votes_are_counted_where_the_projects_lack_them():
    content = "META\nkey;value\nbudget;9\nmax_length;1\nPROJECTS\nproject_id;cost\n1;5\n2;6\n"
    instance = table(content + "VOTES\nvoter_id;vote\n7;1,2\n8;2\n")
    assert (*amounts(instance), instance.capacity) == ([[5, 6]], [1, 2], 9)


def test_one_column_is_both_profit_and_weight():
    for content in ("18.40\n210.15\n77\n", "Amount\n18.40\n210.15\n77\n", "[18.40, 210.15, 77]"):
        assert amounts(table(content, 100)) == ([[18.4, 210.15, 77]], [18.4, 210.15, 77])


def test_several_problems_in_one_json_file():
    content = json.dumps([{"capacity": c, "weights": [1, c], "values": [2, 3]} for c in (4, 5)])
    assert [each.capacity for each in read_all(io.StringIO(content))] == [4, 5]


def test_frames_keep_their_digits_and_name_their_gaps():
    frame = pd.DataFrame({"weight": np.float32([0.1, 0.2]), "value": [1, None]})
    for each in (
        frame,
        pl.DataFrame({name: frame[name].to_numpy() for name in frame}, nan_to_null=True),
    ):
        with pytest.raises(
            InputError, match="data frame: entry 2, column 'value': the profit is empty"
        ):
            read(each, 1)
        assert amounts(read(each, 1, skip_invalid=True)) == ([[0.1]], [1])


@given(
    st.lists(st.decimals(-(10**12), 10**12, places=2), min_size=1, max_size=8),
    st.sampled_from([",.", ".,", " ,", "'."]),
    st.sampled_from(["{}", "{} €", "${}", "EUR {}"]),
)
def test_numbers_in_any_style_are_exact(values, marks, pattern):
    cells = (pattern.format(f"{v:,}".translate(str.maketrans(",.", marks))) for v in values)
    instance = table("weight\tvalue\n" + "".join(f"1\t{c}\n" for c in cells), 1, totals_row=False)
    assert [Decimal(str(profit)) for profit in instance.profits.tolist()] == values


def test_an_old_workbook_tells_its_percentages_and_hidden_rows():
    percent = xlwt.easyxf(num_format_str="0%")
    content = _xls([["cost", "profit"], [200, 0]], lambda sheet: sheet.write(1, 1, 0.05, percent))
    assert table(io.BytesIO(content), 1, profit_percent=True).profits.tolist() == [10]
    content = _xls(ROWS, lambda sheet: setattr(sheet.row(2), "hidden", True))
    assert "hidden ones, in row 3" in notes(content, capacity=1)


def test_formulas_with_values_are_read_even_where_one_is_zero():
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["name", "cost", "value"])
        for row, value in ((1, 0), (2, 7)):
            sheet.write_row(row, 0, [f"item {row}", 4])
            sheet.write_formula(row, 2, f"={value}", None, value)
        sheet.write_row(3, 0, ["Total", "=SUM(B2:B3)"])
    assert amounts(table(io.BytesIO(content.getvalue()), 5)) == ([[4, 4]], [0, 7])


def test_far_cells_keep_their_row_numbers_and_fill_no_memory(monkeypatch):
    book, xlsx, ods = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    document, sheet = OpenDocumentSpreadsheet(), Table(name="S")
    for row in [*ROWS, [], ["checked"]]:
        book.active.append(row if len(row) > 1 else [])
        sheet.addElement(element := TableRow(numberrowsrepeated=1 if row else 1_048_571))
        for value in row or [None]:
            kind = (
                {"valuetype": "string", "stringvalue": value}
                if isinstance(value, str)
                else {"valuetype": "float", "value": value}
            )
            element.addElement(TableCell(**kind if value else {}))
    book.active.cell(1_048_576, 16_384, "checked")
    book.save(xlsx)
    document.spreadsheet.addElement(sheet)
    document.write(ods)
    monkeypatch.setattr("metaknap.formats.tables.cells.grid.MAX_CELLS", 20_000)
    for content in (xlsx, ods):
        assert "Left out row 1048576" in notes(content.getvalue(), capacity=1)


def test_a_text_past_the_limit_is_refused_before_it_is_parsed(monkeypatch):
    monkeypatch.setattr("csv.reader", None)
    with pytest.raises(InputError, match="10,000,001 items is past the limit"):
        table("weight,value\n" + "1,2\n" * 10_000_001, 5)
