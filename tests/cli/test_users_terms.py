"""An answer can be handed on: it is in the words of the user's own table, and tells rows apart."""

import itertools
import random
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from browser import new_page
from hypothesis import given
from hypothesis import strategies as st
from manual import ROOT
from outputs import cells, sheet, solve, words_of

from metaknap.display.text import amount

REBAR = "Bar,Length,Qty\nDB16,2200,24\nDB16,1500,12\n"
CUT = "--minimize", "bins", "--quantity", "Qty"
SIX_METRES = "--bin", "6 m: unlimited Length=6000; kerf 3; costs 18.90"
SHOWDOWN = "Name,Role,Salary,Points\n" + "".join(
    f"{name},CPT,{3 * salary},{3 * points}\n{name},FLEX,{2 * salary},{2 * points}\n"
    for name, salary, points in zip(
        "ABCDEFGH", [5, 4, 4, 3, 3, 2, 2, 1], range(20, 4, -2), strict=True
    )
)
LINEUP = (
    *("--maximize", "Points", "--capacity", "Salary=30"),
    *("--slots", "CPT, 2x FLEX", "--slot-column", "Role"),
)
ONCE = "--require", "count <= 1 per Name"
PLAN = """Project,Cost,Benefit,Needs
Network,220000,550000,
Lake,400000,100000,
Models,300000,1100000,Lake
Robots,2600000,5000000,
Tobacco,100000,900000,
Portal,250000,700000,Robots
Shop,900000,2250000,
"""
WITH_RULES = "--capacity", "Cost=1700000", "--needs-column", "Needs", "--exclude", "Tobacco"


@pytest.mark.parametrize(
    ("options", "heading", "total"),
    [
        (("--maximize", "Qty", "--capacity", "Length=2200"), "Total Qty", "24"),
        (("--minimize", "count", "--require", "Length >= 3000"), "Number of items", "2"),
        ((*CUT, "--bin", "unlimited Length=6000"), "Bins used", "12"),
        ((*CUT, *SIX_METRES), "Total cost", "226.80"),
    ],
)
def test_the_objective_has_one_name_in_every_output(cli, options, heading, total):
    done = solve(cli, REBAR, *options, "--html", "o.html", "--output", "o.xlsx")
    assert [heading, total] in cells(done.out)
    assert f"{heading} {total}" in words_of("o.html")
    assert [heading, float(total)] in sheet("Summary")


def test_equal_bins_are_one_line_and_one_bar(cli):
    done = solve(cli, REBAR, *CUT, *SIX_METRES, "--html", "o.html", "--output", "o.xlsx")
    assert ["12 × 6 m", "2 × 2,200, 1 × 1,500", "5,900 of 6,000", "100"] in cells(done.out)
    assert ["6 m", "12", "18.90", "226.80"] in cells(done.out)
    assert sheet("To buy")[1] == ["6 m", 12, 18.9, 226.8]
    assert "12 × 6 m: 2 × 2,200, 1 × 1,500, waste 100" in words_of("o.html")
    with new_page(viewport={"width": 390, "height": 800}) as page:
        page.goto(Path("o.html").absolute().as_uri())
        widths = [each.bounding_box()["width"] for each in page.locator(".bar, .bar span").all()]
        assert page.evaluate("document.documentElement.scrollWidth") == 390
    shares = [width / widths[0] for width in widths[1:]]
    assert shares == pytest.approx([22 / 60, 22 / 60, 15 / 60], abs=0.01)


@pytest.mark.parametrize(
    ("table", "options", "contents"),
    [
        ("Length,Qty\n2200,2\n1500,1\n", (), "2 × 2,200, 1 × 1,500"),
        ("Bar,Length,Qty\n,2200,2\n,1500,1\n", (), "2 × 2,200, 1 × 1,500"),
        ("Bar,Length,Qty\nA,2200,2\nB,1500,1\n", (), "2 × A (2,200), 1 × B (1,500)"),
        ("Bar,Length,Qty\nA,900,2\nA,900,1\n", (), "2 × 900 from row 2, 1 × 900 from row 3"),
        (
            "Name,Mark,Length,Qty\nA,7,900,2\nA,8,800,1\n",
            (),
            "2 × A (Mark 7, 900), 1 × A (Mark 8, 800)",
        ),
        (
            "Name,Floor,Length,Qty\nA,7,900,2\nA,8,800,1\n",
            ("--label-column", "Floor"),
            "2 × A (7, 900), 1 × A (8, 800)",
        ),
    ],
)
def test_pieces_are_told_apart(cli, table, options, contents):
    done = solve(cli, table, *CUT, *SIX_METRES, *options)
    assert contents in [row[1] for row in cells(done.out) if row[0] == "1 × 6 m"]


def test_a_label_changes_no_name(cli):
    done = solve(cli, SHOWDOWN, *LINEUP, *ONCE, "--label-column", "Role", "--json")
    assert sorted(done.json["names"]) == ["A", "B", "C"]


def test_only_the_users_own_columns_are_shown_and_no_number_is_ugly(cli):
    ratio = "--column", "Share = Cost / Benefit", "--require", "average Share <= 1.5"
    done = solve(cli, PLAN, *WITH_RULES, *ratio, "--html", "o.html", "--output", "o.xlsx")
    assert cells(done.out)[2] == ["Project", "Cost", "Benefit"]
    assert ["Met", "all 4 requirements"] in cells(done.out)
    assert ["Models needs Lake", "met", None, None] in sheet("Limits")
    for text in (done.out, words_of("o.html"), str(sheet("Summary") + sheet("Limits"))):
        assert not re.search(r"\.\d{8}|\de[+-]\d", text)


@given(st.floats(-1e15, 1e15))
def test_an_amount_is_short_and_near_its_value(value):
    text = amount(value)
    assert float(text.replace(",", "")) == pytest.approx(value, rel=1e-5, abs=0)
    assert "e" not in text.lower()
    assert len(text.partition(".")[2].lstrip("0")) <= 10


def test_exposure_per_name_counts_a_players_rows_together(cli):
    def most_uses(exposure):
        done = solve(cli, SHOWDOWN, *LINEUP, *ONCE, "--top", 4, "--exposure", exposure, "--json")
        players = [item // 2 for each in done.json["alternatives"] for item in each["items"]]
        return len(done.json["alternatives"]), max(map(players.count, players)), done.err

    n_choices, uses, said = most_uses("50%")
    assert (n_choices, uses > 2, '--exposure "50% per Name"' in said) == (4, True, True)
    n_choices, uses, said = most_uses("50% per Name")
    assert (n_choices, uses, "--exposure" in said) == (4, 2, False)
    assert (
        "did you mean 'Name'"
        in cli("solve", "t.csv", *LINEUP, "--top", 4, "--exposure", "50% per Nme").err
    )


def test_a_player_in_two_slots_gets_a_note(cli):
    assert "'A' fills two slots" in solve(cli, SHOWDOWN, *LINEUP[:3], "Salary=40", *LINEUP[4:]).err


def test_wide_output_has_a_row_for_each_lineup(cli):
    done = solve(cli, SHOWDOWN, *LINEUP, *ONCE, "--top", 3, "--wide", "--output", "o.csv", "--json")
    header, *rows = (line.split(",") for line in Path("o.csv").read_text().splitlines())
    assert header == ["CPT", "FLEX", "FLEX", "Total Points"]
    for row, choice in zip(rows, done.json["alternatives"], strict=True):
        players = ["ABCDEFGH"[item // 2] for (item,) in choice["bins"]]
        assert row == [*players, str(choice["profit"])]
    assert cli("solve", "t.csv", *LINEUP, "--wide").status == 2


@pytest.mark.parametrize("seed", range(25))
def test_a_payment_is_unique_just_when_brute_force_says_so(cli, seed):
    rng = random.Random(seed)
    amounts = [rng.randint(-10, 60) or 7 for _ in range(8)]
    payment = sum(rng.sample(amounts, 3))
    subsets = (each for size in range(9) for each in itertools.combinations(amounts, size))
    sizes = [len(each) for each in subsets if sum(each) == payment]
    is_unique = sizes.count(min(sizes)) == 1

    table = "Invoice,Amount\n" + "".join(f"I{k},{each}\n" for k, each in enumerate(amounts))
    options = "--no-totals-row", "--minimize", "count", "--require", f"Amount = {payment}"
    assert solve(cli, table, *options, "--json").json["unique"] is is_unique
    assert ("another match is just as good" not in solve(cli, table, *options).out) is is_unique


def test_a_list_of_amounts_names_the_other_match(cli):
    done = solve(
        cli,
        "Date,Invoice,Amount\n2026-03-01,A,5\n2026-03-02,B,5\n2026-03-03,C,9\n",
        "--capacity",
        5,
    )
    assert re.search("with 2026-03-0. .[AB]. in place of 2026-03-0. .[AB].", done.out)


def test_explain_gives_each_item_that_is_left_out_its_figures_and_its_reason(cli):
    files = "--html", "o.html", "--output", "o.xlsx"
    done = solve(cli, PLAN, *WITH_RULES, *files, command="explain")
    budget = "“Cost <= 1,700,000”"
    loss = "Taking it lowers total Benefit by 550,000"
    reasons = {
        "Network 220,000 550,000": f"{loss}: Models would have to go.",
        "Robots 2,600,000 5,000,000": f"Ruled out by {budget}.",
        "Tobacco 100,000 900,000": "Ruled out by “exclude Tobacco”.",
        "Portal 250,000 700,000": f"Ruled out by {budget} and “Portal needs Robots” together.",
    }
    printed = " ".join(done.out.split())
    for figures, reason in reasons.items():
        assert f"{figures} {reason}" in printed
        assert reason.replace("<", "&lt;") in words_of("o.html")
    assert set(pd.read_excel("o.xlsx", "Left out, and why", engine="openpyxl")["reason"]) == set(
        reasons.values()
    )
    assert "10% more Cost raises total Benefit by 550,000: Network would come in." in printed

    items = solve(cli, PLAN, *WITH_RULES, "--json", command="explain").json["items"]
    assert {each["name"]: each["ruled_out_by"] for each in items if each["ruled_out_by"]} == {
        "Robots": ["Cost <= 1700000"],
        "Tobacco": ["exclude Tobacco"],
        "Portal": ["Cost <= 1700000", "Portal needs Robots"],
    }
    assert items[0]["ruled_out_by"] is None


def test_explain_names_a_dependency_that_only_makes_an_item_dear(cli):
    done = solve(cli, PLAN, "--capacity", "Cost=1200000", *WITH_RULES[2:], command="explain")
    assert "Adding it alone would break “Models needs Lake”. Taking it lowers" in done.out


def test_after_changes_the_page_shows_what_enters_and_leaves(cli):
    solve(
        cli,
        PLAN,
        *WITH_RULES,
        "--start",
        "Network,Lake,Tobacco",
        "--changes",
        2,
        "--html",
        "o.html",
    )
    words = words_of("o.html")
    assert "What enters Project Cost Benefit Shop 900,000 2,250,000" in words
    assert "What leaves Project Cost Benefit Tobacco 100,000 900,000" in words


def test_the_help_begins_with_everyday_options_and_ends_with_examples_that_run(cli):
    text = cli("solve", "--help").out
    assert re.findall(r"^  (--[a-z]+)", text, re.MULTILINE)[:2] == ["--capacity", "--maximize"]
    assert re.findall(r"^  (-[-a-z]+)", text.partition("\nOptions:")[2], re.MULTILINE) == ["-h"]
    shutil.copytree(ROOT / "examples", ".", dirs_exist_ok=True)
    examples = re.findall(r"^ +metaknap (.*)", text.replace("\\\n", ""), re.MULTILINE)
    assert [cli(*shlex.split(example)).status for example in examples] == [0] * 5


WOODS = 'Part,Wood,Length,Qty\n"Leg, front",Oak,720,4\nSlat,Pine,455,5\nShelf,Walnut,1900,1\n'


def test_what_to_buy_is_told_for_each_material(cli):
    boards = "--bin", "Board: unlimited Length=2400", "--require", "distinct Wood <= 1 per bin"
    rows = cells(solve(cli, WOODS, *CUT, *boards).out)
    for bought in (["Board (Oak)", "2"], ["Board (Pine)", "1"], ["Board (Walnut)", "1"]):
        assert bought in rows
    assert any("× “Leg, front (720)”" in row[1] for row in rows if row[0].endswith("× Board (Oak)"))


def test_a_piece_that_is_too_long_for_its_own_material_is_named(cli):
    Path("t.csv").write_text(WOODS)
    long = "--bin", "unlimited Length=2400; where Wood = Oak"
    short = "--bin", "unlimited Length=1800; where Wood = Walnut"
    said = cli("solve", "t.csv", *CUT, *long, *short).err
    assert "No bin is large enough for row 4 ('Shelf')." in said
    assert "No bin or slot takes row 3 ('Slat')." in said


def test_money_keeps_its_cents(cli):
    ledger = 'Invoice,Amount\nA,"1,200.00"\nB,350.50\nC,(100.00)\nD,90.00\n'
    rows = cells(solve(cli, ledger, "--minimize", "count", "--require", "Amount = 1450.50").out)
    assert rows[4:7] == [["A", "1,200.00"], ["B", "350.50"], ["C", "-100.00"]]


def test_numbers_of_invoices_tell_a_customers_rows_apart(cli):
    ledger = "Invoice,Customer,Amount\n1001,Acme,10\n1002,Acme,20\n1003,Acme,20\n"
    done = solve(cli, ledger, "--minimize", "count", "--require", "Amount = 30")
    assert re.search(r"Acme \(Invoice 100[23]\) in place of Acme \(Invoice 100[23]\)", done.out)


def test_every_output_says_that_an_exposure_has_cut_the_list_short(cli):
    many = "--top", 6, "--exposure", "34% per Name", "--html", "o.html", "--output", "o.xlsx"
    done = solve(cli, SHOWDOWN, *LINEUP, *ONCE, *many)
    for text in (done.err, words_of("o.html"), str(sheet("Summary"))):
        assert "The exposure is a share of the 6 that you asked for" in text
    chosen, left_out = (
        {tuple(row[:2]) for row in sheet(name)[1:]} for name in ("Chosen items", "Left out")
    )
    assert (chosen & left_out, len(chosen | left_out)) == (set(), 16)
