"""The rules of reading, on more tables of each kind than the folder of cases has."""

import datetime
import io
import re
import shlex
import warnings
from pathlib import Path

import openpyxl
import pytest
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import CoveredTableCell, Table, TableCell, TableRow
from odf.text import P

import metaknap
from metaknap import InputError

CASES = Path(__file__).parents[1] / "cases"
FOUR = "name,cost,value\na,10,30\nb,15,50\nc,5,10\nd,12,20\n"
LEDGER = "Text,Amount,Currency\na,10,EUR\nb,20,HUF\nc,30,EUR\n"


def read(content, capacity=None, **options):
    stream = io.BytesIO(content.encode() if isinstance(content, str) else content)
    with warnings.catch_warnings(action="ignore"):
        return metaknap.read(stream, capacity, **options)


def names(content, capacity=None, **options):
    return "".join(read(content, capacity, **options).names)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Max discount", "0 0 0 0"),
        ("Max amount", "5 5 5 5"),
        ("Credit limit", "1 2 3 4"),
        ("Status", "Available Total Average Max"),
        ("Year", "2026 2026 2026 2026"),
        ("Cost", "1 2 3 6"),
        ("Cost centre", "4010 4020 n/a 4040"),
        ("Business unit", "IT HR IT Sales"),
        ("Rate", "5% #DIV/0! 1,5 x"),
    ],
)
def test_a_column_that_is_not_used_changes_nothing(heading, cells):
    rows = zip("abcd", (10, 20, -5, 40), cells.split(), strict=True)
    content = f"Invoice;Amount;{heading}\n" + "".join(f"{n};{a};{c}\n" for n, a, c in rows)
    instance = read(content, minimize="count", require="Amount = 55")
    assert metaknap.solve(instance).items == [1, 2, 3]


def test_a_currency_belongs_to_its_own_column():
    content = "name,Cost,Value,Fee,Fee currency\na,1,2,3,EUR\nb,1,2,3,USD\n"
    assert names(content, 1) == "ab"
    with pytest.raises(InputError, match="'Fee currency' holds both 'EUR' and 'USD'"):
        read(content, {"Fee": 3})
    assert names(LEDGER, {"Amount": 9}, maximize="Amount", exclude="b") == "abc"
    assert names(LEDGER.replace("Amount", "Amount (EUR)"), {"Amount": 9}, maximize="Amount")


def test_a_column_of_one_unit_gives_the_unit():
    assert read("weight,unit,value\n500,g,1\n700,g,2\n", "1 kg").capacity == 1000
    with pytest.raises(InputError, match="is in '€' and column 'Amount' in 'HUF'"):
        read(LEDGER, {"Amount": "€20"}, maximize="Amount", where="Currency = HUF")


def test_a_limit_is_found_where_the_problem_uses_one_column():
    content = FOUR + "Budget,20,\n"
    instance = read(content, minimize="cost", require="count = 2")
    assert (instance.n_items, instance.capacity) == (4, 20)


HEADINGS = "name,value,Net_cost (€),Größe,Max. load,C++,Q1 2\na,1,1,1,1,1,1\n"


@pytest.mark.parametrize(
    "typed", ["net cost", "NetCost", "Net-cost (€)", "net cost [€]", "grosse", "max load", "c++"]
)
def test_case_accents_and_spacing_may_differ(typed):
    assert read(HEADINGS, {typed: 1}).n_constraints == 1


@pytest.mark.parametrize("typed", ["net cost ($)", "-net cost", "net cost %", "C", "C+", "Q12"])
def test_nothing_typed_is_dropped(typed):
    with pytest.raises(InputError, match="there is no column"):
        read(HEADINGS, {typed: 1})


@pytest.mark.parametrize(
    ("content", "capacity", "words"),
    [
        ("cost (zillions),value\n1,2\n", "2k", "'zillions'"),
        ("Weight in firkins,value\n1,2\n", "3 kg", "'firkins'"),
        ("weight_ct,value\n1,2\n", "3 g", "'ct'"),
        ("cost (tys. zł),value\n1,2\n", "500 zł", "'tys'"),
        ("Budget: 5 zillion\n" + FOUR, None, "'5 zillion'"),
        ("Capacity,5,firkins\nweight (kg),value\n1,2\n", None, "'firkins'"),
        ("Budget: #REF!\n" + FOUR, None, "row 1: the capacity is '#REF!'"),
        ("Budget,#NV\n" + FOUR, None, "row 1: the capacity is '#NV'"),
        ("name,value,cost,risk\na,1,2,3\nLimit,,5,tbd\n", None, "row 3: the capacity is 'tbd'"),
        (FOUR + "e,01.05.2026,3\n", 9, "row 6, column 'cost'"),
        ("name,Amount\na,80.00\nb,20.00 CR\n", 99, "'20.00 CR', which could be a credit"),
        ("name,Amount\na,12.00 CR\nb,8.00 DR\nc,6.00 CR\n", 99, "'8.00 DR', not a number"),
        ("name,price,points\na,2 Cr,5\nb,50 L,1\n", 99, "could be a credit or crores"),
        ("cost,value\nUSD 12,5\nCAD 8,4\n", 99, "'CAD 8' after 'USD 12'"),
        ("cost,value\nC$12,5\n$3,1\nA$8,4\n", 99, "'A$8' after 'C$12'"),
        ("cost,value\n12 SEK,5\n3 kr,1\n8 NOK,4\n", 99, "'8 NOK' after '12 SEK'"),
        ("cost (CAD),value\n12,5\n", "99 USD", "is in 'usd' and column 'cost (CAD)' in 'cad'"),
        ("cost (CAD),value\nUSD 12,5\n", 99, "'USD 12' under 'cad'"),
        ("All amounts in thousands of euros\n" + FOUR, "2M", "the 'thousands' of row 1"),
        ("Plan 2026, EUR 000\nBudget: 20k\n" + FOUR, None, "the '000' of row 1"),
        (FOUR + "\nNote: costs in k€.\n", "20k", "the 'k€' of row 7"),
        ('In thousands of dollars\nBudget,"$20,000"\n' + FOUR, None, "more than all of column"),
        ("Budget (p.a.),240\nname,Cost/mo,value\na,12,5\n", None, "is for a year"),
        ("Budget,240,per year\nname,cost,value\n,$/month,\na,12,5\n", None, "is for a year"),
        ("a,Cost,Value\nx,4,6\ny,3,5\n,7,11\nu,2,3\nv,5,7\nEn,7,10\n", 9, "row 4 is the sum"),
        (
            "a,Cost,Value\nF,7,11\nx,4,6\ny,3,5\nE,7,10\nu,2,3\nv,5,7\nz,1,1\n",
            9,
            "row 2 is the sum",
        ),
        ("Monthly budget,20\nname,Annual cost,value\na,120,5\n", None, "is for a month"),
        ("name,cost,value\nz,~20,~9\na,1,2\nb,3,4\n", 9, "'~20', not a number"),
        ("name,cost,value\nz,20-30,9-12\na,1,2\nb,3,4\n", 9, "'20-30', not a number"),
        ("Item   Cost  Value\nRoof     21     85\nCafe 2   15\nShed      4     20\n", 9, "row 3"),
        ("Item  Cost  Value\nA  21  85\nB  4  20\nA big red barn 15 62\n", 9, "row 4"),
    ],
)
def test_what_is_not_understood_is_refused_by_name(content, capacity, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read(content, capacity)


@pytest.mark.parametrize(
    ("content", "capacity", "amounts"),
    [
        ("price,points\n2 Cr,5\n50 lakh,1\n", "3 Cr", [2e7, 5e6, 3e7]),
        ("price,points\n₹2 Cr,5\n900,1\n", "3 Cr", [2e7, 900, 3e7]),
        ("cost,value\nUSD 12,5\n$8,4\n", "$15", [12, 8, 15]),
        ("($ in thousands)\nBudget: $15\ncost,value\n12,5\n", None, [12, 15]),
        ("Sales of 5 million expected\ncost,value\n1200,5\n", "2k", [1200, 2000]),
        ("Thousand Oaks plan\ncost,value\n1200,5\n900,1\n", "2k", [1200, 900, 2000]),
        ("cost,value\n7,7\n4,4\n3,3\n5,5\n2,2\n3,3\n", 9, [7, 4, 3, 5, 2, 3, 9]),
        ("Budget (k€),2\ncost,value\n1200,5\n", None, [1200, 2000]),
        ("Budget per month: 20\nMonthly cost,value\n12,5\n", None, [12, 20]),
    ],
)
def test_what_only_resembles_a_doubt_is_read(content, capacity, amounts):
    instance = read(content, capacity)
    assert [*instance.weights[0], instance.capacity] == amounts


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("Budget: 20 (5 already spent)\n" + FOUR, {}, "takes nothing off the capacity"),
        ("Invoice,Amount,Dr/Cr\na,4,Dr\nb,3,Cr\n", {"capacity": 7}, "gives them no sign"),
        ("Budget,20\nRemaining,15\n" + FOUR, {}, "'Remaining 15' takes nothing off"),
        (
            "Dept,name,cost,value\nIT,a,1,1\n,b,1,1\nHR,c,1,1\n,d,1,1\n",
            {"capacity": 9, "where": "Dept = IT"},
            "a blank cell does not repeat the one above",
        ),
    ],
)
def test_what_may_change_the_problem_gets_a_warning(content, options, words):
    with pytest.warns(UserWarning, match=words):
        metaknap.read(io.StringIO(content), **options)


def test_a_dash_in_a_row_of_limits_is_no_limit():
    assert read("name,value,cost,risk\na,1,2,3\nLimit,,5,-\n").capacities == (5,)


@pytest.mark.parametrize("row", ["Median,20,90", "Average,1,1", "Count,3,7", "Max,11,25"])
def test_a_label_alone_leaves_no_row_out(row):
    assert read(f"{FOUR}{row}\n", 9).n_items == 5
    assert read(FOUR.replace("c,5", f"{row}\nc,5"), 9, skip_invalid=True).n_items == 5


@pytest.mark.parametrize(
    "content",
    [
        "10\n20\n30\n40\n100\n",
        FOUR + "Total,7,900\n",
        FOUR + "Average,9,40\n",
        FOUR.replace("c,5", "Subtotal,1,1\nc,5"),
    ],
)
def test_where_label_and_numbers_disagree_the_user_is_asked(content):
    with pytest.raises(InputError, match=r"rows=|totals_row="):
        read(content, 9, skip_invalid=True)


def test_read_warns_of_what_could_have_been_an_item():
    with pytest.warns(UserWarning, match="Left out row 7: totals") as caught:
        metaknap.read(io.StringIO(f"Plan\n{FOUR}Total,42,110\n\nAs of Monday:\n"), 9)
    assert [each.filename for each in caught] == [__file__]
    with pytest.warns(UserWarning, match="1 invalid row"):
        metaknap.read_all(io.StringIO(FOUR + "e,,1\n"), 9, skip_invalid=True)
    with warnings.catch_warnings(action="error"):
        metaknap.read(io.StringIO("Plan\nBudget: 9\n" + FOUR), where="name != a")


# A case, or a table; the options; and what each option that the refusal names then leads to.
ADVICE = [
    ("Value date,Sum\n46083,5\n46084,7\n", "--capacity Sum=8", {"--profit-column Sum": 7}),
    ("Created time,Value\n46083,5\n46084,7\n", "--capacity 8", {"--weight-column Value": 7}),
    ("Budget: 30\nMax projects: 1\n" + FOUR, "", {"--require 'count <= 1'": 50}),
    (
        "Key,Name,cost,value,Needs\nK1,a,5,1,\nK2,b,5,9,K1\nK3,c,5,4,\n",
        "--capacity 5 --needs-column Needs",
        {"--name-column Key": 4},
    ),
    (
        "Amount,Value\n$5,1\n€4,2\n",
        "--capacity Amount=9",
        {"--where 'Amount contains $'": 1},
    ),
    (
        "currency-huf.csv",
        "--maximize Amount --capacity Amount=406.70",
        {"--where 'Currency = EUR'": 323.15},
    ),
    ("error-limit.csv", "", {"--capacity Weight=12 --capacity Risk=2": 45}),
    ("salary-2000.csv", "--maximize FPPG --capacity Salary=13000", {"--skip-invalid": 52.25}),
    ("done.csv", "--capacity 10 --needs-column 'Blocked by'", {"--given A-1": 19}),
    ("comma-cents.txt", "--capacity 43", {"--decimal ,": 43}),
    (
        "comma-cents.txt",
        "--capacity 43 --profit-column 1 --weight-column 1",
        {"--decimal ,": 43, "--format csv": 42},
    ),
    ("wide-rows.txt", "", {"--profit-column 1 --weight-column 2": 104}),
    ("1,200\n3,400\n", "--capacity 3500", {"--decimal .": 3400}),
    (
        "line,cost,value\nHouse,20,90\nRoof,12,50\nPipes,8,40\nIT,10,57\nPC,6,35\nNet,4,22\n",
        "--capacity 20",
        {"--rows 3-4,6-7": 97, "--rows 2-7": 114},
    ),
    ("In thousands\nBudget: 20k\n" + FOUR, "", {"--capacity 20": 60}),
    (FOUR + "Average,9,40\n", "--capacity 9", {"--totals-row": 10, "--no-totals-row": 40}),
    (
        "name,cost,value\na,5,7\nb,-3,1\n",
        "--capacity 2",
        {"--skip-invalid": 0},
    ),
    (
        "name,due,value\na,01/11/2026,1\nb,11/01/2026,2\n",
        "--maximize value --require 'none where due > 2026-06-01'",
        {"--day-first": 2, "--month-first": 1},
    ),
]


@pytest.mark.parametrize(("table", "options", "outcomes"), ADVICE)
def test_advice_leads_to_the_right_answer(cli, table, options, outcomes):
    path = CASES / "reading" / table if "\n" not in table else Path("t.csv")
    if "\n" in table:
        path.write_text(table)
    refusal = cli("solve", path, *shlex.split(options))
    assert refusal.status == 2
    for advised, profit in outcomes.items():
        assert advised.split()[0] in refusal.err
        run = cli("solve", path, *shlex.split(f"{options} {advised}"), "--json")
        assert run.json["profit"] == profit


def test_a_limit_for_one_department_is_not_taken_for_all():
    with pytest.raises(InputError, match="`capacity`"):
        read("IT budget: 30\nHR budget: 16\n" + FOUR, weight_column="cost")


def test_subtotals_are_seen_through_where():
    content = "Customer,Invoice,Amount\nX,a,10\nX,b,25\nX Total,,35\nB,c,30\nB,d,7\n"
    content += "B Total,,37\nGrand Total,,72\n"
    assert names(content, 35, where="Customer != X", skip_invalid=True) == "cd"


def test_columns_of_one_heading_are_one_list():
    content = "name,cost,value,Label,Label,Needs,Needs\na,1,1,x,,,\nb,1,1,x,y,,\nc,1,1,y,,a,b\n"
    assert names(content, 9, where="Label has y") == "bc"
    assert len(read(content, 9, needs_column="Needs").require) == 2
    assert names(content.replace("name", "Key"), 9, where="Label has y") == "bc"


def test_what_a_workbook_shows_of_a_number_counts():
    def saved(edit):
        book, content = openpyxl.Workbook(), io.BytesIO()
        for row in (["name", "Cost 1", "Cost 2", "value"], ["a", 1, 2, 3], ["b", 4, 5, 6]):
            book.active.append(row)
        book.active.append(["Budget", 5])
        edit(book.active)
        book.save(content)
        return content.getvalue()

    def in_two_currencies(sheet):
        sheet["B2"].number_format, sheet["B3"].number_format = '"$"#,##0', "[$€-407]#,##0"

    with pytest.raises(InputError, match=r"row 3, column 'Cost 1' is '4 €' after '1 \$'"):
        read(saved(in_two_currencies))
    assert read(saved(in_two_currencies), {"Cost 2": 5}).n_items == 2
    with pytest.raises(InputError, match="row 4 may be a limit"):
        read(saved(lambda sheet: sheet.merge_cells("B4:C4")))


@pytest.mark.parametrize(
    ("heading", "formats", "capacity", "amounts"),
    [
        ("weight", ['0" g"', '0" g"'], "3 kg", [2000, 800, 3000]),
        ("weight", ["0\\ \\g", "General"], "3 kg", [2000, 800, 3000]),
        ("weight", ['0.0 "kg"', '0" g"'], "3 kg", [2_000_000, 800, 3000]),
        ("cost", ['"$"#,##0"K"', '"$"#,##0"K"'], "$3M", [2000, 800, 3000]),
        ("cost", ['0 "Mio. €"', '0 "Mio. €"'], "3 bn", [2000, 800, 3000]),
        ("cost", ['_("$"* #,##0_);_("$"* \\(#,##0\\)'] * 2, "3k", [2000, 800, 3000]),
        ("cost ($000)", ["#,##0,", "#,##0,"], "3k", [2000, 800, 3000]),
        ("cost ($000)", ["#,##0", "#,##0"], "3k", [2000, 800, 3]),
    ],
)
def test_a_unit_that_only_the_format_shows(heading, formats, capacity, amounts):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in (["name", heading, "value"], ["a", 2000, 3], ["b", 800, 6]):
        book.active.append(row)
    book.active["B2"].number_format, book.active["B3"].number_format = formats
    book.save(content)
    instance = read(content.getvalue(), capacity)
    assert [*instance.weights[0], instance.capacity] == amounts


def test_a_workbooks_limit_is_read_as_it_is_shown_under_a_header_of_two_rows():
    book, content = openpyxl.Workbook(), io.BytesIO()
    rows = ["Budget", None, None, 1.2], [], ["name", "Cost", None, "Value"], [None, 2026, 2027]
    for row in (*rows, ["a", 700_000, 1, 3], ["b", 600_000, 1, 6]):
        book.active.append(row)
    book.active["D1"].number_format = '"$"0.0"M"'
    book.active.merge_cells("D3:D4")
    book.save(content)
    instance = read(content.getvalue())
    assert (instance.names, instance.capacity) == (("a", "b"), 1_200_000)


@pytest.mark.parametrize("options", [{"require": "cost <= 20k"}, {"where": "cost <= 12k"}])
def test_a_scale_in_the_title_is_seen_by_every_typed_amount(options):
    with pytest.raises(InputError, match="the '£000s' of row 1"):
        read("All figures in £000s\n" + FOUR, 99, **options)


def test_a_header_over_the_title_of_a_section():
    content = "Open invoices\n\n,Date,Num,Open Balance\nAcme,,,\n,1/2/2026,11,50\n,1/3/2026,12,7\n"
    assert read(content, 9, skip_invalid=True).weights.tolist() == [[50, 7]]


def test_a_row_that_pays_back():
    content = "name,cost,value\na,5,7\nb,-3,1\n"
    with pytest.raises(InputError, match=r"capacity=\{COLUMN: C\} allows that"):
        read(content, 2)
    assert metaknap.solve(read(content, {"cost": 2})).profit == 8


@pytest.mark.parametrize(
    ("content", "amounts"),
    [
        ("Amount\n12,80\n7,45\n", [12.8, 7.45]),
        ("10, 25, 4.5\n", [10, 25, 4.5]),
        ("Invoice,Amount\n101,5\n102,7\n", [5, 7]),
        ("12,80 €\n7,45 €\n", [12.8, 7.45]),
        ("1,200.50\n80.25\n", [1200.5, 80.25]),
    ],
)
def test_a_pasted_column_keeps_its_commas(content, amounts):
    assert read(content, 9).profits.tolist() == amounts


ROWS = [["name", "club", "cost", "value"], ["a", "X", 1, 5], ["b", "", 1, 4], ["c", "Y", 1, 3]]


def _xlsx(rows, merged):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    if merged:
        book.active.merge_cells(None, 2, merged + 1, 3, merged + 1)
    book.save(content)
    return content.getvalue()


def _xls(rows, merged):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("S", cell_overwrite_ok=True)
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            if value == "#REF!":
                sheet.row(r).set_cell_error(c, value)
            elif isinstance(value, datetime.time):
                sheet.write(r, c, value, xlwt.easyxf(num_format_str="h:mm"))
            else:
                sheet.write(r, c, value)
    if merged:
        sheet.merge(1, 2, merged, merged)
    book.save(content)
    return content.getvalue()


def _ods(rows, merged):
    document, table, content = OpenDocumentSpreadsheet(), Table(name="S"), io.BytesIO()
    for r, row in enumerate(rows):
        table.addElement(line := TableRow())
        for c, value in enumerate(row):
            kind = {"valuetype": "float", "value": value}
            if isinstance(value, str):
                kind = {"valuetype": "string", "stringvalue": value} if value else {}
            if value == "#REF!":
                kind = {"valuetype": "string", "stringvalue": "", "formula": "of:=[.#REF!]"}
            span = {"numberrowsspanned": 2} if (r, c) == (1, merged) else {}
            cell = CoveredTableCell() if (r, c) == (2, merged) else TableCell(**kind, **span)
            cell.addElement(P(text=value if (r, c) != (2, merged) else ""))
            line.addElement(cell)
    document.spreadsheet.addElement(table)
    document.write(content)
    return content.getvalue()


@pytest.mark.parametrize("save", [_xlsx, _xls, _ods])
def test_merged_cells_and_errors_in_workbooks(save):
    instance = read(save(ROWS, merged=1), 9, require="count <= 1 per club")
    assert metaknap.solve(instance).items == [0, 2]
    with pytest.raises(InputError, match="row 3, column 'cost': the weight is merged"):
        read(save(ROWS, merged=2), 9)
    with pytest.raises(InputError, match="row 5: the capacity is '#REF!'"):
        read(save([*ROWS, ["Limit", "", "#REF!"]], merged=None))


def test_a_time_in_an_old_workbook_is_written_out_as_one(cli):
    rows = [["cost", "value", "starts"], [1, 2, datetime.time(9, 30)]]
    Path("in.xls").write_bytes(_xls(rows, merged=None))
    cli("solve", "in.xls", "--capacity", 5, "--output", "out.xlsx")
    assert openpyxl.load_workbook("out.xlsx").active["C2"].value == datetime.time(9, 30)


BUDGET = "META\nkey;value\nbudget;10\n{}PROJECTS\nproject_id;cost;votes;category\n"
BUDGET += "1;5;9;parks,sport\n2;5;8;parks\n3;5;3;roads\n4;5;2;sport\n{}"


@pytest.mark.parametrize(
    ("meta", "ballots", "profit"),
    [
        ("min_project_score_threshold;2\n", "", 17),
        ("min_project_score_threshold;9\n", "", 9),
        ("categories;parks,sport,art\nbudget_per_category;5,5,1\n", "", 12),
        ("", "VOTES\nvoter_id;vote;points\n1;3,4;7,2\n2;3,1;1,1\n", 10),
        ("default_score;3\n", "VOTES\nvoter_id;vote;points\n1;3,4;7,2\n2;3,1;1,1\n", 14),
    ],
)
def test_the_rules_of_a_participatory_budget(meta, ballots, profit):
    assert metaknap.solve(read(BUDGET.format(meta, ballots))).profit == profit


def test_sizes_on_the_lines_of_their_comments():
    instance = read(
        "# N2\r\n# P\r\n2\r\n# K1\r\n# Objective 1\n1\n2\n# Objective 2\n3\n4\n5\n6\n9\n"
    )
    assert (instance.profits.tolist(), instance.capacity) == ([[1, 2], [3, 4]], 9)


def test_a_column_that_only_a_requirement_limits_is_shown(cli):
    Path("t.csv").write_text("name,value,Protein,Fat\na,1,7.5,n/a\nb,2,1,3\n")
    options = "--require", "Protein >= 8", "--require", "Fat <= 3 where name = b"
    lines = cli("solve", "t.csv", "--maximize", "value", *options).out.splitlines()
    assert [lines[2].split()[-2:], lines[4].split()[-2:]] == [["Protein", "Fat"], ["7.5", "n/a"]]
