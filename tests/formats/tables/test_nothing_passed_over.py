"""Rows and cells that are easily lost, or easily refused for no good reason."""

import io
from pathlib import Path

import pytest

from metaknap import InputError, read, read_all
from metaknap.formats.options import Options
from metaknap.formats.reader import read_source

ITEMS = "Name,Value,Cost,Tools\nPond,30,20,Saw\nBench,18,15,Saw\nHedge,25,25,Axe\nShed,34,30,Axe\n"
CUTS = "1800\t7\n1250\t1\n940\t9\n"


def notes(text, **options):
    return " ".join(read_source(io.StringIO(text), Options(**options)).notes)


@pytest.mark.parametrize("date", ["01/03/26", "1/3/2026", "2026-03-01", '"Mar 1, 2026"'])
@pytest.mark.parametrize("other", ["02/03/26", "-", "n/a", ""])
def test_a_given_date_is_not_counted_again(cli, date, other):
    Path("days.csv").write_text(f"Job,Day\na,{date}\nb,{date}\nc,04/05/26\nd,{other}\n")
    run = cli("solve", "days.csv", "--maximize", "distinct Day", "--given", "a",
              "--require", "count <= 3", "--json")  # fmt: skip
    assert run.json["profit"] == (2 if other == "02/03/26" else 1)


@pytest.mark.parametrize("amount", ["", "n/a", "#REF!", "-", "TBD"])
@pytest.mark.parametrize("header", ["", "First,Second,Bonus\n", "Pairs\n\nOne,Other,Value\n"])
@pytest.mark.parametrize("rest", ["Hedge,Shed,6\n", "Hedge,Shed,6\nBench,Shed,4\n"])
def test_a_first_bonus_with_no_amount_is_refused(header, amount, rest):
    bonuses = io.StringIO(f"{header}Pond,Bench,{amount}\n{rest}")
    row = header.count("\n") + 1
    with pytest.raises(InputError, match=f"row {row}.*the amount is"):
        read(io.StringIO(ITEMS), 55, bonus=bonuses)


def test_a_first_bonus_in_words_is_not_lost():
    pairs = "Pond,Bench,lots\nHedge,Shed,6\n"
    with pytest.raises(InputError, match=r"row 2.*'lots'"):
        read(io.StringIO(ITEMS), 55, bonus=io.StringIO("First,Second,Bonus\n" + pairs))
    with pytest.warns(UserWarning, match="row 1 is taken for the header"):
        read(io.StringIO(ITEMS), 55, bonus=io.StringIO(pairs))


@pytest.mark.parametrize("amount", ["", "n/a", "#REF!"])
@pytest.mark.parametrize("heading", ["Cost", "Setup"])
def test_a_first_thing_with_no_amount_is_refused_by_its_row(amount, heading):
    tools = io.StringIO(f"Tool,{heading}\nSaw,{amount}\nAxe,4\n")
    with pytest.raises(InputError, match=f"row 2, column '{heading}': the amount is"):
        read(io.StringIO(ITEMS), {heading: 55}, shared={"Tools": tools})


def test_a_start_with_no_number_for_a_choice_is_refused(cli):
    Path("items.csv").write_text(ITEMS)
    Path("start.csv").write_text("Name,choice\nPond,#REF!\nBench,1\n")
    run = cli("solve", "items.csv", "--capacity", 55, "--start", "start.csv")
    assert run.status == 2
    assert "'Pond' is '#REF!'" in run.err


def test_a_quantity_is_a_number_and_its_column_a_position():
    options = {"minimize": "bins", "bins": "unlimited 1=4000"}
    assert read(io.StringIO(CUTS), quantity=2, **options).quantities.tolist() == [2, 2, 2]
    assert "--quantity-column 2" in notes(CUTS, quantity=2, **options)
    assert "--quantity-column" not in notes(CUTS, quantity=3, **options)
    assert "--quantity-column" not in notes(ITEMS, quantity=2, capacity=9)
    (instance,) = read_all(io.StringIO(CUTS), quantity_column="2", **options)
    assert instance.quantities.tolist() == [7, 1, 9]
    by_name = read(io.StringIO(ITEMS), 9, quantity_column="value")
    assert by_name.quantities.tolist() == [30, 18, 25, 34]
    with pytest.raises(InputError, match="not both"):
        read(io.StringIO(CUTS), quantity=2, quantity_column=2, **options)


def test_blank_quantities_are_told():
    text = "Item,Weight,Value,Qty\na,1,2,\nb,3,4,2\nc,5,7,\n"
    assert "a blank counts as 1 (rows 2,4)" in notes(text, capacity=9, quantity="Qty")


def test_nameless_rows_of_zeros():
    text = "Part,Each,Cost\nHinge,2,10\n,,0\nLatch,14,14\n,,$0.00\nGift,0,0\n"
    with pytest.warns(UserWarning, match="rows 3,5: no name"):
        instance = read(io.StringIO(text), {"Cost": 20}, maximize="count")
    assert instance.names == ("Hinge", "Latch", "Gift")
    options = {"capacity": {"Cost": 20}, "maximize": "count"}
    assert "no amount but 0, in row 3" in notes("Part,Each,Cost\na,2,10\n,5,0\nb,1,4\n", **options)
    assert "no amount but 0, in row 3" in notes("Each,Cost\n2,10\n,0\n1,4\n", **options)


def test_cells_under_no_heading():
    told = notes("Item,Value,Cost,\na,3,12,40\nb,4,30,\n", capacity=50)
    assert "no heading: column 4, with '40' in row 2" in told
    for text in (
        "Item,Value,Cost,\na,3,12,\nb,4,30,\n",
        ",Item,Value,Cost\n0,a,3,12\n1,b,4,30\n",
        "Item,Value,Cost,,,\na,3,12,,Budget,50\nb,4,30,,,\n",
    ):
        assert "no heading" not in notes(text, capacity=50)


@pytest.mark.parametrize("format", [None, "csv"])
@pytest.mark.parametrize("mark", ",;\t")
@pytest.mark.parametrize("header", ["", "id,part name,qty,blank size\n", "Cut list\nid,a,qty,b\n"])
def test_numbers_inside_text_do_not_make_spaces_part_the_cells(header, mark, format):
    text = header + "A1,Door side,2,30.0 x 2.5 x 0.75 sawn\nA2,Door top,6,14.0 x 2.5 x 0.75 sawn\n"
    source = io.StringIO(text.replace(",", mark))
    instance = read(source, format=format, maximize="qty" if header else 3, require="count <= 1")
    assert instance.profits.tolist() == [2, 6]


@pytest.mark.parametrize("format", [None, "csv"])
@pytest.mark.parametrize("text", ["w v\n1,5 2,5\n3,5 4,5\n", "w  v\n1,5  2,5\n3,5  4,5\n"])
def test_decimal_commas_between_spaces_part_no_cells(text, format):
    instance = read(io.StringIO(text), 9, format=format, weight_column=1, profit_column=2)
    assert instance.profits.tolist() == [2.5, 4.5]


@pytest.mark.parametrize(
    "options",
    [
        {"require": "distinct Zones >= 2"},
        {"require": "distinct whole Zones >= 2"},
        {"require": "count <= 1 per Zones", "name_column": "Mast"},
    ],
)
def test_a_table_of_text_under_other_cells(options):
    text = "Plan,v1,v2\n,0,1\n\nMast,Zones,\nN1,a,\nN2,b,\n"
    assert read(io.StringIO(text), minimize="count", **options).names == ("N1", "N2")


@pytest.mark.parametrize("last", ["17", '"to be', "end"])
def test_a_last_line_that_is_left_out_is_not_judged(last):
    options = {"profit_column": 1, "weight_column": 2}
    text = f"3,9\n8,4\n9,5\n6,3\n{last}"
    assert read_source(io.StringIO(text), Options(capacity=9, rows="2-4", **options)).instances
    with pytest.raises(InputError, match="truncated"):
        read(io.StringIO(text), 9, rows="2-5", **options)
