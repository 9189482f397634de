"""Items and bins whose names repeat, are blank, are long, or are written from right to left."""

import itertools
from pathlib import Path

import openpyxl
import pytest
from browser import new_page
from outputs import cells, sheet, solve

TEAMS = """Project,Team,Cost,Value
Training,Ops,5,7
Training,Product,5,8
,Ops,6,9
Roof,Estates,4,1
"""
LEDGER = """Date,Invoice No,Amount
2026-11-03,1041,500.00
2026-11-15,1043,742.10
2026-12-15,1044,742.10
2026-12-18,1045,318.60
2026-12-19,1045,99.99
2026-12-20,1046,-210.00
"""


def test_the_quantity_is_no_label_and_is_shown_once(cli):
    table = "Member,Length,No. off\nBeam,900,2.0\nBeam,800,1.0\n"
    options = "--minimize", "bins", "--quantity", "No. off", "--bin", "unlimited Length=6000"
    rows = cells(solve(cli, table, *options).out)
    assert ["Member", "Length", "No. off"] in rows
    assert ["1 × 6,000", "2 × 900, 1 × 800", "2,600 of 6,000", "3,400"] in rows


def test_bins_of_one_name_can_be_ordered_from_the_list_to_buy(cli):
    Path("yard.csv").write_text("Dia,Size,Price\n12,6000,7\n12,9000,10\n16,6000,13\n")
    table = "Mark,Dia,Length,Qty\nA,12,4400,2\nB,16,5000,3\nC,12,5500,1\n"
    stock = "Rebar: unlimited Length={Size}; costs {Price}; where Dia = {Dia}"
    options = "--minimize", "bins", "--quantity", "Qty", "--bins-from", "yard.csv", "--bin", stock
    solve(cli, table, *options, "--output", "o.xlsx")
    assert sheet("To buy")[1:-1] == [
        ["Rebar (6,000; Dia = 12)", 1, 7, 7],
        ["Rebar (9,000; Dia = 12)", 1, 10, 10],
        ["Rebar (6,000; Dia = 16)", 3, 13, 39],
    ]


def test_a_blank_name_is_not_replaced_by_its_group(cli):
    done = solve(cli, TEAMS, "--capacity", "11", "--item", "Training (Ops)", command="explain")
    assert "lowers total Value by 1: Training (Product) would have to go" in done.out
    done = solve(cli, TEAMS, "--capacity", "11", "--top", "3")
    assert "+Training (Ops), −row 4 (Ops)" in done.out
    assert ["4", "Ops", "6", "9"] in cells(done.out)


@pytest.mark.parametrize("file", ["o.xlsx", "o.csv"])
def test_an_answer_with_repeated_names_is_a_start(cli, file):
    solve(cli, TEAMS, "--capacity", "11", "--output", file)
    done = solve(cli, TEAMS, "--capacity", "20", "--start", file, "--changes", "0", "--json")
    assert done.json["items"] == [1, 2]


def test_a_start_takes_an_item_as_it_is_shown(cli):
    options = "--capacity", "20", "--changes", "0", "--json", "--start"
    assert solve(cli, TEAMS, *options, "Training (Product), row 4 (Ops)").json["items"] == [1, 2]
    done = cli("solve", "t.csv", *options, "Training")
    assert done.status == 2
    assert "write 'Training (Ops)' or 'Training (Product)'" in done.err


def test_a_front_tells_repeated_names_apart(cli):
    options = "--maximize", "Value", "--minimize", "Cost", "--output", "o.csv"
    solve(cli, TEAMS, *options, "--capacity", "Cost=20", command="front")
    assert "Training (Ops); Training (Product); row 4 (Ops); Roof" in Path("o.csv").read_text()


def test_long_names_keep_their_ends(cli):
    stem = "Refurbishment of the community sports hall and its changing rooms, phase"
    table = f'Project,Cost,Value\n"{stem} 1",5,6\n"{stem} 2",5,7\n'
    name = cells(solve(cli, table, "--capacity", "5").out)[4][0]
    assert name.startswith("Refurbishment")
    assert name.endswith("phase 2")
    assert len(name) == 60


def test_a_lineup_has_a_label_only_where_the_slot_does_not_tell(cli):
    table = "Name,Team,Role,Salary,Points\nAllen,BUF,QB,1,9\nAllen,JAX,WR,1,8\n"
    table += "Mike,NYJ,WR,1,7\nMike,MIA,WR,1,1\n"
    options = "--maximize", "Points", "--capacity", "Salary=9", "--slots", "QB, 2x WR"
    solve(cli, table, *options, "--slot-column", "Role", "--wide", "--output", "o.csv")
    assert Path("o.csv").read_text().splitlines()[1] == "Allen,Allen,Mike (NYJ),24"


def test_a_tie_is_told_by_invoice_number_though_there_is_a_credit_note(cli):
    done = solve(cli, LEDGER, "--capacity", "Amount=842.09", "--output", "o.xlsx")
    (unique,) = [row[1] for row in cells(done.out) if row[0] == "Unique"]
    assert "2026-11-15 (Invoice No 1043)" in unique
    assert "2026-12-15 (Invoice No 1044)" in unique

    solve(cli, LEDGER, "--capacity", "Amount=500", "--where", "Amount >= 500", "--output", "o.xlsx")
    assert openpyxl.load_workbook("o.xlsx").active["C2"].number_format == "#,##0.00"


def test_a_share_is_in_percent(cli):
    options = "--capacity", "16", "--require", "share of Cost <= 70% where Team = Ops"
    done = solve(cli, TEAMS, *options, "--output", "o.xlsx")
    assert "(at 68.75%)" in done.out  # 11 of 16.
    assert sheet("Limits")[2][2:] == ["68.75%", "1.25%"]
    done = solve(cli, TEAMS, *options, command="explain")
    assert "stands at 68.75%. A limit of 77% leaves" in done.out


def test_the_column_of_conflicts_is_not_called_unused(cli):
    table = "Project,Cost,Value,Excludes\nA,1,2,B\nB,1,3,\n"
    done = solve(cli, table, "--capacity", "2", "--conflicts-column", "Excludes")
    assert "not used" not in done.err
    assert ["Total Value", "3"] in cells(done.out)


def test_a_hebrew_name_reverses_no_figures(cli):
    table = "Part,Length,Qty\nעמוד 3 (צפון),2725,2\nקורה,100,1\n"
    options = "--minimize", "bins", "--quantity", "Qty", "--bin", "unlimited Length=6000"
    solve(cli, table, *options, "--html", "o.html")
    left_edges = """line => [...line.childNodes].flatMap(node => {
        const range = document.createRange();
        range.selectNodeContents(node);
        return node.textContent.trim() ? [range.getBoundingClientRect().left] : [];
    })"""
    with new_page() as page:
        page.goto(Path("o.html").absolute().as_uri())
        line = page.locator(".bin p")
        assert line.locator("bdi").all_inner_texts() == ["עמוד 3 (צפון)", "קורה"]
        edges = line.evaluate(left_edges)
        assert "<" not in page.locator(".bar span").first.get_attribute("title")
    assert all(left < right for left, right in itertools.pairwise(edges))


def test_numbers_in_a_start_are_spelled_out(cli):
    table = "ID,Project,Cost,Value\n1,Roof,1,1\n2,Solar,1,2\n3,Café,1,3\n"
    done = solve(cli, table, "--capacity", "2", "--start", "1,2")
    assert "from 0, so the start is Solar and Café." in done.err
    assert "from 0" not in solve(cli, table, "--capacity", "2", "--start", "Roof").err


def test_a_new_captain_is_among_the_changes(cli):
    table = "Name,Salary,Points\nA,10,10\nB,4,6\nC,12,9\n"
    captain = "CPT: exactly 1; with Points = 2 * Points; with Salary = 2 * Salary"
    options = "--maximize", "Points", "--capacity", "Salary=24", "--bin", captain
    rows = cells(solve(cli, table, *options, "--bin", "FLEX: exactly 1", "--top", "2").out)
    assert ["1", "26", "yes"] in rows  # A as captain, with B.
    assert ["2", "21", "yes", "+C, −A, B moves to CPT"] in rows  # C as captain costs too much.


def test_a_unit_that_is_only_in_the_cells_is_not_lost(cli):
    table = "Part,Length,Qty\nLeg,2 ft 6 in,2\nTop,5 ft,1\n"
    options = "--minimize", "bins", "--quantity", "Qty", "--bin"
    rows = cells(solve(cli, table, *options, "unlimited Length=12 ft").out)
    assert ["1 × 144 in", "1 × Top (60 in), 2 × Leg (30 in)", "120 of 144", "24"] in rows
    assert "'96 ft' or '96 inch'" in cli("solve", "t.csv", *options, "unlimited Length=96").err

    rows = cells(solve(cli, "Name,Cost,Value\nA,$2.5,$7\n", "--capacity", "3").out)
    assert ["Total Value ($)", "7"] in rows
    assert ["Used", "Cost ($): 2.50 of 3.00 (83.3%)"] in rows


def test_serial_numbers_are_a_label_in_any_language(cli):
    table = "Rechnung,Kunde,Betrag\n20001,Rossi,5\n20002,Rossi,5\n"
    done = solve(cli, table, "--minimize", "count", "--require", "Betrag = 5")
    assert "Rossi (Rechnung 20001)" in done.out


def test_a_workbook_hides_the_columns_that_only_programs_want(cli):
    table = "Part,Wood,Length,Qty\nLeg,Oak,30,2\nTop,Ash,60,1\n"
    options = "--minimize", "bins", "--quantity", "Qty", "--bin", "unlimited Length=96"
    solve(cli, table, *options, "--require", "distinct Wood <= 1 per bin", "--output", "o.xlsx")
    first = openpyxl.load_workbook("o.xlsx").active
    hidden = set()
    for columns in first.column_dimensions.values():
        if columns.hidden:
            hidden.update(range(columns.min, columns.max + 1))
    shown = [each.value for each in first[1] if each.column not in hidden]
    assert shown == ["Part", "Wood", "Length", "Qty", "bin", "copies"]
    assert {"bin Length", "bin cost", "shared distinct Wood"} < set(sheet("Chosen items")[0])


def test_money_from_a_workbook_has_its_cents(cli):
    book = openpyxl.Workbook()
    for row in (["Name", "Cost", "Points"], ["A", 1200.5, 7.5]):
        book.active.append(row)
    book.save("t.xlsx")
    done = cli("solve", "t.xlsx", "--maximize", "Points", "--capacity", "Cost=2000")
    assert ["A", "1,200.50", "7.5"] in cells(done.out)


def test_copies_are_shown_where_steps_leave_some_of_the_quantity(cli):
    options = "--capacity", "2", "--quantity", "Qty", "--step", "2"
    rows = cells(solve(cli, "Name,Cost,Value,Qty\nA,1,5,4\n", *options).out)
    assert ["Name", "copies", "Cost", "Value", "Qty"] in rows
    assert ["A", "2", "1", "5", "4"] in rows
