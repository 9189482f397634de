"""`--bins-from`: each row of a table is a kind of bin, and each cell is a value."""

import csv
import io
import math
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import metaknap
from metaknap import InputError

PARTS = "Part,Wood,Length (mm),Value\nA,Oak,1000,9\nB,Pine,700,7\nC,Ash,500,4\n"
YARD = "Board,Species,Size,Price,Stock\nLong,Oak,2400,23.5,4\nShort,Pine,1200,9,unlimited\n"
BOARD = "{Board}: {Stock}x Length={Size}; costs {Price}; where Wood = {Species}"


def bins_of(table, bins=BOARD, parts=PARTS, **options):
    source = io.StringIO(table) if isinstance(table, str) and "\n" in table else table
    options = {"maximize": "Value", "bins": bins, "bins_from": source} | options
    return metaknap.read(io.StringIO(parts), **options).bins


def described(bins):
    return [(b.name, b.number, *b.capacity, b.cost, b.takes.tolist()) for b in bins]


BOARDS = [
    ("Long", 4, 2400, 23.5, [True, False, False]),
    ("Short", math.inf, 1200, 9, [False, True, False]),
]


@pytest.mark.parametrize(
    "table",
    [
        YARD,
        YARD.replace(",", ";").replace(".", ","),
        YARD.replace(",", "\t"),
        "Price list,2027\n\n" + YARD,
        YARD.replace("Size", "Size (m)").replace("2400", "2.4").replace("1200", "1.2"),
        YARD.replace("Size", "SIZE (MM)"),
        YARD.replace("Size", "Size \uff08mm\uff09"),
        YARD.replace("2400", "240 cm").replace("1200", "1.2 m").replace("23.5", "$23.50"),
        YARD.replace("2400", '"2,400"').replace("1200", '"1,200"'),
        YARD.replace("Stock\n", "Stock\n,,cm,,\n").replace("2400", "240").replace("1200", "120"),
        YARD + "Gone,Teak,,,0\n",
    ],
)
def test_however_the_table_is_written(table):
    assert described(bins_of(table)) == BOARDS


def test_a_data_frame_a_workbook_and_json(tmp_path):
    frame = pd.read_csv(io.StringIO(YARD))
    frame.to_json(tmp_path / "yard.json", orient="records")
    with pd.ExcelWriter(tmp_path / "yard.xlsx") as workbook:
        frame[:1].to_excel(workbook, sheet_name="Old", index=False)
        frame.to_excel(workbook, sheet_name="New", index=False)
    for source in (frame, tmp_path / "yard.json", f"{tmp_path}/yard.xlsx:New"):
        assert described(bins_of(source)) == BOARDS


WORDS = ["; costs 9", " and Value > 0", "where ", ": ", "3x", "{0}", "{Size}", "A", *"\"',=<@;{}"]


@settings(max_examples=100)
@given(st.lists(st.sampled_from(WORDS), min_size=1, max_size=4).map("".join))
def test_a_cell_is_never_syntax(text):
    def table(*rows):
        file = io.StringIO()
        csv.writer(file, quoting=csv.QUOTE_ALL).writerows(rows)
        return file.getvalue()

    text = f"n{text}n"
    parts = table(["Part", "Wood", "Size", "Value"], ["A", text, 5, 3], ["B", "Oak", 5, 2])
    yard = table(["Name", "Size", "Cost"], [text, 7, 1], ["Oak", 8, 1])
    template = "{Name}: Size={Size}; where Wood = {Name}; with Value = if(Wood = {Name}, 50, 1)"
    first, _ = bins_of(yard, template, parts, format="csv")
    assert (first.name, first.number, first.capacity) == (" ".join(text.split()), 1, [7])
    assert (first.cost, first.takes.tolist()) == (0, [True, False])
    assert list(first.profits.decimals()) == [50, 2]


@settings(max_examples=200)
@given(
    st.lists(
        st.sampled_from(
            [
                *("{Board}", "{Size}", "{Stock}", "{0}", "{", "x ", ": ", "; ", "=", "<", "3", '"'),
                *("Length", "Value", "exactly ", "costs ", "where ", "with ", "kerf ", "if("),
            ]
        ),
        max_size=8,
    ).map("".join)
)
def test_any_template_gives_bins_or_a_refusal(template):
    try:
        outcome = bins_of(YARD, template)
    except InputError as error:
        outcome = str(error)
    assert outcome


def test_cells_in_formulas_comparisons_and_counts():
    table = "Saw,Rate,Shift,Most,Longest (cm)\nOld,50%,-2,1,70\nNew,150%,0,2,100\n"
    template = (
        "{Saw} saw: exactly {Most}; where Length <= {Longest}; "
        "with Value = Value * {Rate} - {Shift} + if({Most} > 1, 100, 0)"
    )
    old, new = bins_of(table, template)
    assert (old.name, old.exactly, old.takes.tolist()) == ("Old saw", 1, [False, True, True])
    assert list(old.profits.decimals())[1:] == [Decimal("5.5"), 4]
    assert list(new.profits.decimals()) == [Decimal("113.5"), Decimal("110.5"), 106]
    assert [each.count for each in bins_of(table, "count={Most}")] == [1, 2]


def test_a_table_with_one_column_or_no_numbers():
    for table, bins in (("Top size", "Length={Top size} m"), ("Size (m)", "Length={Size}")):
        assert list(bins_of(f"{table}\n2.5\n3\n", bins)) == [2500, 3000]
    named = bins_of("Who,Likes\nAnn,Oak\nBo,Ash\n", "{Who}: where Wood = {Likes}")
    assert [b.takes.tolist() for b in named] == [[True, False, False], [False, False, True]]


def test_a_row_of_totals_is_no_bin_but_a_bin_may_be_called_total():
    table = "Payer,Paid\nShell,700\nEsso,500\nTotal,{}\n"
    with pytest.warns(UserWarning, match="row 4: totals, not a bin"):
        assert len(bins_of(table.format(1200), "{Payer}: Length={Paid}")) == 2
    assert len(bins_of(table.format(900), "{Payer}: Length={Paid}")) == 3


def test_stock_that_no_item_needs_or_that_has_run_out_is_harmless():
    table = YARD + "Spare,Teak,900,5,1\nGone,Oak,900,5,0\n"
    bins = bins_of(table, require="count <= 1 where bin = Gone, Long")
    assert [(b.name, b.takes.any()) for b in bins] == [("Long", 1), ("Short", 1), ("Spare", 0)]
    with pytest.warns(UserWarning, match="'Oak' is not 'Oak.'"):
        bins_of(YARD.replace("Oak", "Oak."))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",4\n", ",\n", "row 2, column 'Stock': the cell is blank"),
        (",4\n", ",2.5\n", "row 2, column 'Stock': '2.5' is no whole number"),
        (",4\n", ",-1\n", "row 2, column 'Stock': '-1' is no whole number"),
        ("Short", "", "row 3, column 'Board': the cell is blank"),
        ("Pine", "#N/A", "row 3, column 'Species': '#N/A' is a formula that has no value"),
        ("1200", "1200 Value=3", "row 3, column 'Size': '1200 Value=3' is not a number"),
        ("23.5", "-3", "row 2, column 'Price': '-3' is negative"),
        ("Size", "Size (kg)", "row 2, column 'Size (kg)': the amount is in 'kg'"),
        ("Size", "Sise", "there is no column 'Size'; did you mean 'Sise'?"),
        (YARD.partition("\n")[2], "", "must have from 1 to 10,000 rows of bins, not 0"),
    ],
)
def test_a_bad_cell_is_named(cli, old, new, message):
    Path("parts.csv").write_text(PARTS)
    Path("yard.csv").write_text(YARD.replace(old, new))
    run = cli("solve", "parts.csv", "--bins-from", "yard.csv", "--bin", BOARD)
    assert run.status == 2
    assert "yard.csv" in run.err
    assert message in run.err


@pytest.mark.parametrize(
    ("bins", "message"),
    [
        ("Length=2400", "no `bins` uses `bins_from`"),
        ((), "no `bins` uses `bins_from`"),
        ("{Species}={Size}", "in '{Species}', a cell is a value"),
        ("Length={Size}; where {Species} = Oak", "cannot name a column"),
        ("Length={Size}; with Value = {Species}", "'Oak' is not a number"),
        ("Length={Size}; with Value = (2) {Price}", "character 13 there is '{Price}'"),
        ("Length={Size}-3", "write one field, and perhaps a unit"),
        ("0x Length={Size}", "every row of `bins_from` has 0 bins"),
    ],
)
def test_a_bad_template_is_refused(bins, message):
    with pytest.raises(InputError, match=message):
        bins_of(YARD, bins)


def test_without_the_option_braces_are_text():
    (only,) = bins_of(None, "{Board}: Length=900; costs 1")
    assert only.name == "{Board}"
    with pytest.raises(InputError, match="Without `bins_from`, the braces in a `bins` are text"):
        bins_of(None, BOARD)


def test_lines_of_a_file_are_repeated_too_and_the_table_is_not_overwritten(cli):
    Path("parts.csv").write_text(PARTS)
    Path("yard.csv").write_text(YARD)
    Path("bins.txt").write_text(f"{BOARD}\nScrap: Length=500; costs 1\n")
    options = "parts.csv", "--minimize", "bins", "--bins-from", "yard.csv", "--bin", "@bins.txt"
    assert cli("solve", *options, "--json").json["profit"] == 23.5 + 9 + 1
    for command, output in (("solve", "--output"), ("explain", "--output"), ("compare", "--html")):
        plugins = ["--plugin", "greedy", "--plugin", "acs"] if command == "compare" else []
        assert "it is an input" in cli(command, *options, *plugins, output, "yard.csv").err
    assert Path("yard.csv").read_text() == YARD


def test_a_benchmark_file_takes_a_table_of_bins():
    table = io.StringIO("Size\n4\n5\n")
    instance = metaknap.read(io.StringIO("3 9\n6 4\n5 5\n4 3\n"), bins="{Size}", bins_from=table)
    assert metaknap.solve(instance).bins == [[0], [1]]


@pytest.mark.parametrize(
    ("name", "content"),
    [("p.csv", YARD), ("p.txt", YARD), ("p.csv", "Van,70\n"), ("p.json", '[{"Size": 3}]')],
)
def test_a_table_after_an_at_sign_points_to_the_option(cli, name, content):
    Path("parts.csv").write_text(PARTS)
    Path(name).write_text(content)
    assert f"--bins-from {name}" in cli("solve", "parts.csv", "--bin", f"@{name}").err


def test_a_list_of_bins_may_be_called_csv(cli):
    Path("parts.csv").write_text(PARTS)
    Path("p.csv").write_text("Length=1000\nLength=700\n")
    assert cli("solve", "parts.csv", "--bin", "@p.csv", "--json").json["profit"] == 16
