"""Kerfs, precedence, even spreads and overlaps beside bins, in answers worked by hand."""

import io
import re
from pathlib import Path

import attrs
import pandas as pd
import pytest

import metaknap
from metaknap.cli.remarks import advice_on_gap


def rows_of(text):
    return [re.split(r" {2,}", line.strip()) for line in text.splitlines()]


def summary_sheet(path):
    sheet = pd.read_excel(path, "Summary", header=None, dtype=str, engine="openpyxl")
    return [list(row.dropna()) for _, row in sheet.iterrows()]


CUTS = "Part,Length (mm),Mass\nA,600,1\nB,397,1\nC,500,1\nD,500,1\n"


@pytest.mark.parametrize(("kerf", "boards"), [("0", 2), ("3", 3), ("0.3 cm", 3), ("4", 3)])
def test_a_kerf_is_lost_between_pieces(cli, kerf, boards):
    Path("t.csv").write_text(CUTS)
    board = f"unlimited Length=1000; kerf {kerf}"
    assert (
        cli("solve", "t.csv", "--minimize", "bins", "--bin", board, "--json").json["profit"]
        == boards
    )


def test_the_last_piece_needs_no_kerf():
    def n_packed(kerf):
        options = {"maximize": "count", "where": "Part = A, B", "bins": f"Length=1000; {kerf}"}
        return metaknap.solve(metaknap.read(io.StringIO(CUTS), **options)).profit

    assert [n_packed(f"kerf {kerf}") for kerf in ("3", "0.3 cm", "0.31 cm", '1/8"')] == [2, 2, 1, 1]


def test_the_kerf_is_under_the_capacity_that_each_bin_names_first():
    bins = ["Mass=9 Length=900", "Length=1000 Mass=9; kerf 3", "Mass=9 Length=1000; kerf 2"]
    instance = metaknap.read(io.StringIO(CUTS), minimize="bins", bins=bins)
    assert [each.kerf for each in instance.bins] == [0, [0, 3], [2, 0]]


def test_the_answer_shows_true_lengths_and_the_waste(cli):
    Path("t.csv").write_text("Part,Length\nA,600\nB,390\nC,950\n")
    options = "--minimize", "bins", "--bin", "Bar: 3x Length=1000; kerf 3; costs 5"
    run = cli("solve", "t.csv", *options, "--output", "o.xlsx", "--html", "o.html")
    waste = "60 of 2,000 (3.0%), in cuts and offcuts"
    assert ["Waste", waste] in rows_of(run.out)
    assert ["Waste", waste] in summary_sheet("o.xlsx")
    bars = [
        ["1 × Bar", "1 × A (600), 1 × B (390)", "990 of 1,000", "10"],
        ["1 × Bar", "1 × C (950)", "950 of 1,000", "50"],
    ]
    assert sorted(row for row in rows_of(run.out) if row[0] == "1 × Bar") == bars
    assert (
        sorted(pd.read_excel("o.xlsx", "Bins", dtype=str, engine="openpyxl").values.tolist())
        == bars
    )
    assert f"Waste</dt><dd>{waste}" in Path("o.html").read_text()


def test_the_empty_bins_of_a_large_stock_do_not_hide_the_others(cli):
    Path("t.csv").write_text("Part,Length\nA,600\n")
    bins = "--bin", "Short: 50x Length=500", "--bin", "Long: Length=700"
    out = cli("solve", "t.csv", "--minimize", "bins", *bins).out
    assert ["1 × Long", "A", "600 of 700", "100"] in rows_of(out)
    assert "Short" not in out
    Path("t.csv").write_text("Part,Value,Length\nA,1,600\n")
    rows = rows_of(cli("solve", "t.csv", *bins).out)
    assert rows.index(["Long", "A", "600 of 700"]) + 1 == rows.index(
        ["50 × Short", "empty", "0 of 500"]
    )


PLAN = "Project,Cost,NPV,Needs\nRoof,5,10,\nSolar,5,100,Roof\n"
YEARS = "--bin", "Y1: Cost=10", "--bin", "Y2: Cost=10; with NPV = NPV / 2"


@pytest.mark.parametrize("needs", [("--needs-column", "Needs"), ("--require", "Solar needs Roof")])
@pytest.mark.parametrize(
    ("options", "profit"),
    [
        (["--precedence", "weak"], 110),
        (["--precedence", "strict"], 60),
        (["--precedence", "strict", "--given", "Roof"], 100),
    ],
)
def test_precedence(cli, needs, options, profit):
    Path("t.csv").write_text(PLAN)
    run = cli("solve", "t.csv", "--maximize", "NPV", *YEARS, *needs, *options, "--json")
    assert (run.json["profit"], run.json["optimal"]) == (profit, True)


@pytest.mark.parametrize(
    ("first", "more", "is_noted"),
    [
        ("Y1: Cost=5", [], True),
        ("Y1: unlimited Cost=5; where Project = Solar", [], True),
        ("Y1: 2x Cost=5", [], False),
        ("Y1: Cost=5", ["--precedence", "weak"], False),
    ],
)
def test_a_note_tells_when_an_item_comes_before_what_it_needs(cli, first, more, is_noted):
    Path("t.csv").write_text(PLAN)
    options = "--maximize", "NPV", "--needs-column", "Needs", "--bin", first, *YEARS[2:], *more
    run = cli("solve", "t.csv", *options)
    assert run.status == 0
    assert ("Solar is in an earlier --bin than Roof" in run.err) == is_noted


def test_that_note_tells_apart_bins_that_are_alike(cli):
    Path("t.csv").write_text("Project,Cost,NPV\nA,5,10\nB,5,10\n")
    options = "--maximize", "NPV", "--require", "A needs B", "--require", "B needs A"
    assert "earlier --bin" in cli("solve", "t.csv", *options, "--bin", 5, "--bin", 5).err
    assert "earlier --bin" not in cli("solve", "t.csv", *options, "--bin", "2x5").err


SUITES = "Suite,Seconds,Image\nA,8,db\nB,7,web\nC,4,db\nD,3,web\n"
EVEN = "--minimize", "max Seconds per bin"


@pytest.mark.parametrize(
    ("options", "fullest"),
    [
        ([*EVEN, "--bin", "2x"], 11),
        ([*EVEN, "--bin", "2x20"], 11),
        ([*EVEN, "--bin", "Seconds=8", "--bin", "Seconds=20"], 14),
        ([*EVEN, "--bin", "Slow:", "--bin", "Fast: with Seconds = Seconds / 2"], 7.5),
        ([*EVEN, "--bin", "2x", "--shared", "Image=images.csv"], 17),
        (["--minimize", "max count per bin", "--bin", "3x"], 2),
        (["--minimize", "max distinct Image per bin", "--bin", "2x"], 1),
    ],
)
def test_the_fullest_bin_is_as_light_as_can_be(cli, options, fullest):
    Path("t.csv").write_text(SUITES)
    Path("images.csv").write_text("Image,Seconds\ndb,5\nweb,5\n")
    answer = cli("solve", "t.csv", *options, "--json").json
    assert (answer["profit"], answer["optimal"], len(answer["items"])) == (fullest, True, 4)
    assert max(answer["bin_profits"]) == fullest


def test_an_even_spread_reads_truly(cli):
    Path("t.csv").write_text(SUITES)
    run = cli("solve", "t.csv", *EVEN, "--bin", "Runner: 2x", "--output", "o.xlsx")
    rows = rows_of(run.out)
    assert ["bin", "items", "Seconds"] in rows
    assert sorted(row[1:] for row in rows if row[0].startswith("Runner")) == [
        ["A, D", "11"],
        ["B, C", "11"],
    ]
    assert ["Seconds in the fullest bin", "11"] in rows
    assert ["Seconds in the fullest bin", "11"] in summary_sheet("o.xlsx")
    assert "the largest total of column 'Seconds' in a bin" in run.err


@pytest.mark.parametrize(("sense", "total"), [("--maximize", 8), ("--minimize", 3)])
def test_a_column_of_that_name_keeps_its_meaning(cli, sense, total):
    Path("t.csv").write_text(SUITES.replace("Seconds", "Max load per bin"))
    run = cli("solve", "t.csv", sense, "max load per bin", "--bin", "exactly 1", "--json")
    assert run.json["profit"] == total


ORDERS = "Order,Value,Hours,Tool\nA,10,4,T\nB,9,4,T\nC,8,4,U\nD,1,4,T\n"
MACHINES = "--bin", "Lathe: Hours=10", "--bin", "Mill: Hours=10"


@pytest.fixture
def orders(cli):
    Path("t.csv").write_text(ORDERS)
    Path("tools.csv").write_text("Tool,Hours,Value\nT,2,-1\nU,3,-2\n")
    return lambda *options: cli("solve", "t.csv", "--maximize", "Value", *options)


@pytest.mark.parametrize(
    ("options", "profit"),
    [
        (["--shared", "Tool=tools.csv"], 24),  # A and B on one machine, and C on the other.
        (["--shared", "Tool=tools.csv", "--capacity", "Hours=14"], 19),  # T counts once in all.
        (["--shared", "Tool=tools.csv", "--given", "A"], 16),  # T is paid for, but takes time.
        (["--bonus", "A with D = 20", "--require", "count <= 1 per bin"], 31),
        (["--require", "distinct Tool <= 1 per bin"], 27),
        (["--require", "distinct Tool <= 1 per bin", "--given", "A", "--exclude", "D"], 17),
        (["--require", "distinct Tool >= 2 where bin = Mill"], 28),
        (["--require", "distinct Tool <= 0 where bin = Mill"], 19),
    ],
)
def test_overlaps_beside_bins(orders, options, profit):
    answer = orders(*MACHINES, *options, "--json").json
    assert (answer["profit"], answer["optimal"]) == (profit, True)


def test_what_is_given_is_in_no_bin(orders):
    one_tool = "--require", "distinct Tool <= 1 per bin"
    assert orders(*MACHINES[:2], *one_tool, "--given", "A", "--json").json["profit"] == 10
    set_ups = "--shared", "Tool=tools.csv", "--given", "A"
    assert orders("--bin", "Hours=9", *set_ups, "--json").json["bin_loads"] == [[6]]
    rows = rows_of(orders(*MACHINES, *set_ups, "--capacity", "Hours=15").out)
    assert ["total", "-2", "5"] in rows


def test_shared_amounts_beside_values_of_a_bins_own(orders):
    bins = "--bin", "Fast: Hours=8; with Hours = Hours / 2", "--bin", "Slow: Hours=7"
    options = *bins, "--shared", "Tool=tools.csv"
    assert orders(*options, "--json").json["bin_loads"] == [[8], [7]]
    for limit in (("--capacity", "Hours=14"), ("--require", "Hours <= 14")):
        answer = orders(*options, *limit, "--json").json
        assert (answer["profit"], answer["requirements"][0]["total"]) == (24, 13)


def test_the_tables_count_an_element_in_each_bin_that_has_it(orders):
    bins = "--bin", "Lathe: Hours=6; where Order = A", "--bin", "Mill: Hours=6"
    run = orders(*bins, "--shared", "Tool=tools.csv", "--output", "o.csv")
    rows = rows_of(run.out)
    assert ["T", "-1", "2 × 2", "Lathe, Mill", "A, B"] in rows
    assert ["total", "-1", "4"] in rows
    assert ["Lathe", "A", "6 of 6"] in rows
    assert ["Total Value", "18"] in rows
    written = pd.read_csv("o.csv")
    assert (written["Hours"] + written["shared Hours"]).tolist() == written["bin Hours"].tolist()
    assert (written["Value"] + written["shared Value"]).sum() == 18


@pytest.fixture
def loose(cli):
    """The bound of any relaxation is 20, and no choice is worth more than 12."""
    rows = "".join(f"I{item},12,12\n" for item in range(30))
    Path("t.csv").write_text(f"Name,Value,Weight\n{rows}J,1,9\n")
    return lambda *options: cli("solve", "t.csv", "--capacity", 20, "--seed", 1, *options)


def test_a_wide_gap_has_advice_on_the_terminal_alone(loose):
    colony = "--plugin", "acs", "--cycles", 2
    assert loose(*colony).err.splitlines()[-1].endswith("try the default plugin, auto.")
    for options in ([*colony, "--json"], [*colony, "--target", 5], []):
        assert "narrow the gap" not in loose(*options).err


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({"stop": "cycles", "budget": {"cycles": 30}}, "try --cycles 300."),
        ({"stop": "time_limit", "budget": {"time_limit": 0.25}}, "try --time-limit 3."),
        ({"stop": "interrupted"}, None),
        ({"stop": "cycles", "bound": 100.9}, None),
    ],
)
def test_the_advice_suits_the_run(changes, advice):
    solved = metaknap.solve(metaknap.Instance([100], [1], 1))
    line = advice_on_gap(attrs.evolve(solved, **{"optimal": False, "bound": 102} | changes))
    assert line.endswith(advice) if advice else line is None
