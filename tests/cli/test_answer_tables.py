"""The terminal, the page and the files show the same tables, and read no meaning into a label."""

import re
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

from metaknap.cli.render import page
from metaknap.display.table import Column, Table

NOTE_ON_SHARES = "An empty choice meets every average and share"
FIRMS = "name,profit,cost,shareholders,average age,sector\na,5,3,9,40,oil\nb,4,2,7,50,oil\n"


@pytest.mark.parametrize(
    ("requirement", "is_a_ratio"),
    [
        ("shareholders <= 5", False),
        ("average age <= 5", False),
        ("average shareholders <= 5", True),
        ("share of cost <= 50% where sector = oil", True),
        ("share of cost <= 50% per sector", True),
    ],
)
def test_only_a_true_average_or_share_gets_the_note_on_an_empty_choice(
    cli, requirement, is_a_ratio
):
    Path("t.csv").write_text(FIRMS)
    done = cli("solve", "t.csv", "--capacity", "cost=9", "--require", requirement, "--json")
    assert done.json["items"] == []
    assert (NOTE_ON_SHARES in done.err) == is_a_ratio


def test_a_table_works_out_only_the_rows_that_are_shown():
    asked = []

    def cell_at(row):
        asked.append(row)
        return Decimal(1000 + row)

    table = Table("Long", [Column("amount", cell_at)], 10**9, totals=["all"])
    assert table.text_rows(2) == [["1,000"], ["1,001"], ["all"]]
    assert asked == [0, 1]


def test_a_page_that_cuts_a_table_short_keeps_its_totals_and_counts_the_rest(cli, monkeypatch):
    monkeypatch.setattr(page, "_MOST_ROWS", 4)
    Path("t.csv").write_text("name,profit,cost\na,1,1\nb,1,1\nc,1,1\nd,1,1\n")
    bonuses = [f"--bonus={a} with {b} = 2" for a, b in ("ab", "ac", "ad", "bc", "bd", "cd")]
    assert cli("solve", "t.csv", "--capacity", 4, *bonuses, "--html", "p.html").status == 0
    text = re.sub("<.*?>", " ", Path("p.html").read_text("utf-8"))
    assert re.search(r"total +12 +… and 2 more", text)


def test_names_stay_text_in_every_table_of_every_output(cli):
    names = "=1+1", "<b>bold", "[red]\x1b[2J"
    Path("t.csv").write_text("name,profit,cost\n" + "".join(f"{name},2,1\n" for name in names))
    done = cli(
        *("solve", "t.csv", "--bin", "<i>van: 1x cost=3", "--top", 3),
        *("--html", "p.html", "--output", "o.xlsx"),
    )
    assert done.status == 0
    assert "\x1b" not in done.out
    assert r"=1+1, <b>bold, [red]\x1b[2J" in done.out

    html = Path("p.html").read_text("utf-8")
    assert not re.search("<b>|<i>|\x1b", html)
    assert "&lt;b&gt;bold" in html
    assert "&lt;i&gt;van" in html

    book = openpyxl.load_workbook("o.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
