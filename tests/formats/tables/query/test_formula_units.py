"""Formulas over columns with units, scales, currencies and percentages."""

import shlex
from pathlib import Path

import pytest

MIXED = "Item,Value,Weight\nA,10,1.5 kg\nB,20,1.4 kg\nC,1,250 g\n"
SCALED = "Item,Revenue ($000),Cost ($),Hours\nA,50,20000,1\nB,30,10000,1\nC,80,90000,1\n"
LEDGER = "Doc,Currency,Amount,Rate\nX,USD,800,0.5\nY,EUR,200,1\nZ,EUR,300,1\n"
MARGINS = "Item,Value,Cost,Margin (%)\nA,100,10,20\nB,200,10,5\nC,50,10,40\n"
CHANCES = "Deal,Value,Cost,Chance\nA,9,1,50%\nB,5,1,80%\nC,4,1,90%\n"
NET = "--maximize Net --capacity Hours=2 --column"
GROSS = "--maximize Gross --require 'count <= 2' --column"


@pytest.fixture
def solve(cli):
    def run(table, options):
        Path("t.csv").write_text(table)
        return cli("solve", "t.csv", *shlex.split(options), "--json")

    return run


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (MIXED, "--bin 'Weight=3kg; with Weight = Weight + 0.1'", "as in 'Weight (g)'"),
        (MIXED, "--column 'S = if(Weight > 2, 0, Value)' --capacity Weight=3kg", "has both"),
        (MIXED, "--column 'S = if(Item = C, Weight, 2 * Weight)' --capacity S=3", "has both"),
        (SCALED, f"{NET} 'Net = Revenue - Cost'", "multiply one of them"),
        (SCALED, f"{NET} 'Net = if(Revenue > Cost, 1, 0)'", "multiply one of them"),
        (SCALED, "--maximize Hours --bin 'Cost=9; with Cost = Revenue'", "multiply one of them"),
        (SCALED, f"{NET} 'Net = 1.1 * Revenue' --require 'Net <= 50k'", "give a bare number"),
        (
            SCALED,
            f"--column 'R = Revenue' {NET} 'Net = R' --require 'Net <= $50'",
            "give a bare number",
        ),
        (SCALED, f"{NET} 'Net = Hours' --require 'Net <= 90 min'", "give a bare number"),
        (LEDGER, f"{GROSS} 'Gross = 1.2 * Amount'", "holds both 'EUR' and 'USD'"),
        (
            LEDGER,
            f"{GROSS} 'Gross = Amount' --where 'Currency = EUR' --require 'Gross >= 9 USD'",
            "computed from '€'",
        ),
        (CHANCES, "--capacity Cost=2 --require 'average Chance >= 0.7'", "0.7% or 70%"),
    ],
)
def test_units_that_disagree_are_refused(solve, table, options, words):
    run = solve(table, options)
    assert (run.status, words in run.err) == (2, True), run.err


@pytest.mark.parametrize(
    ("table", "options", "profit", "note"),
    [
        (
            MIXED.replace("Weight", "Weight (kg)"),
            "--bin 'Weight=3kg; with Weight = Weight + 0.1'",
            21,
            "",
        ),
        (SCALED, f"{NET} 'Net = 1000 * Revenue - Cost'", 50_000, "Neither is converted"),
        (SCALED, f"{NET} 'Net ($000) = 2 * Revenue' --require 'Net <= 170k'", 160, ""),
        (SCALED, f"{NET} 'Net = Cost * Hours' --require 'Net <= $50k'", 30_000, ""),
        (SCALED, f"{NET} 'Net = Revenue - Hours'", 128, ""),
        (LEDGER, f"{GROSS} 'Gross = Amount * Rate'", 700, "holds several units"),
        (LEDGER, f"{GROSS} 'Gross = if(Currency = USD, Amount / 8, Amount)'", 500, ""),
        (
            MARGINS,
            "--column 'P = if(Margin >= 10%, Value, 0)' --maximize P --capacity Cost=20",
            150,
            "",
        ),
        (
            MARGINS,
            "--column 'P = Value * Margin / 100' --maximize P --capacity Cost=20",
            40,
            "is 20, and not 0.2",
        ),
        (CHANCES, "--capacity Cost=2 --require 'average Chance >= 70%'", 13, ""),
        (
            CHANCES.replace("50%", "0.5%"),
            "--capacity Cost=2 --require 'Chance <= 0.7'",
            9,
            "0.7 is taken as 0.7%",
        ),
    ],
)
def test_what_settles_them_gives_the_answer_worked_by_hand(solve, table, options, profit, note):
    run = solve(table, options)
    assert (run.status, note in run.err) == (0, True), run.err
    assert run.json["profit"] == profit
