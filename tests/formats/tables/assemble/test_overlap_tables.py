"""`--bonus`, `--shared` and `distinct`, and the benchmark files whose items overlap."""

import csv
import io
import itertools
import random
import shlex
from pathlib import Path

import highspy
import pandas as pd
import pytest

import metaknap
from metaknap import InputError, NoAnswer

FILES = {
    "items.csv": "Name,Value,Cost (€),Tools,Team\n"
    'A,5,2,"saw, drill",X\nB,4,2,Saw,X\nC,6,3,CI/CD,Y\n',
    "tools.csv": "Tool,Cost (k€),Hours\nsaw,0.004,1\ndrill,0.001,2\nCI/CD,0.005,4\nidle,,\n",
    "bonuses.csv": "First,Second,Bonus\nA,B,2.5\nC,A,-1\n",
}


@pytest.fixture
def solve(cli):
    def run(options, **changed):
        for name, content in FILES.items():
            Path(name).write_text(changed.get(name.partition(".")[0], content))
        return cli("solve", "items.csv", *shlex.split(options))

    return run


BOTH = "--capacity Cost=9 --shared Tools=tools.csv --bonus @bonuses.csv"


def test_the_total_can_be_checked_by_hand(solve):
    run = solve(f"{BOTH} --require 'Hours <= 3' --json --output o.csv")
    assert (run.json["profit"], run.json["used"]) == (11.5, [9])
    assert run.json["bonuses"] == [{"items": [0, 1], "names": ["A", "B"], "bonus": 2.5}]
    assert [(each["name"], each["items"], each["amounts"]) for each in run.json["shared"]] == [
        ("saw", [0, 1], {"Value": 0, "Cost (€)": 4, "Hours": 1}),
        ("drill", [0], {"Value": 0, "Cost (€)": 1, "Hours": 2}),
    ]
    sums = pd.read_csv("o.csv").sum()
    assert (sums["Value"] + sums["bonus"], sums["Cost (€)"] + sums["shared Cost (€)"]) == (11.5, 9)
    lines = [line.split() for line in solve(BOTH).out.splitlines()]
    assert ["A", "with", "B", "2.5"] in lines
    assert ["saw", "4", "A,", "B"] in lines


@pytest.mark.parametrize(
    ("options", "changed", "words"),
    [
        (BOTH, {"bonuses": "A,B,1\nA,Z,2\n"}, "bonuses.csv, row 2: there is no item 'Z'"),
        (BOTH, {"bonuses": "A,B,1\n\nB,A,1\n"}, "row 3: 'B' with 'A' is given twice, first in"),
        (f"{BOTH} --bonus 'b with a = 1'", {}, "is given twice"),
        (BOTH, {"bonuses": "x,y,Cost\nA,B,-1\n"}, "only to the objective, which is not 'Cost'"),
        (BOTH, {"bonuses": "x,y,Cost,Value\nA,B,-1,4\n"}, "which is not 'Cost'"),
        (BOTH, {"bonuses": "A,A,1\n"}, "row 1: it names 'A' twice"),
        (BOTH, {"bonuses": "x,y,z\nA,B,1\nA,C,2\nB,C,much\n"}, "row 4, column 'z'"),
        (BOTH, {"bonuses": "A,B,1\nA,C,1,5\n"}, "row 2 has 4 cells"),
        (BOTH, {"tools": "Tool,Cost\nsaw,1\ndrill,1\n"}, "row 4, column 'Tools': 'CI' has no row"),
        (BOTH, {"tools": FILES["tools.csv"] + "SAW,1,1\n"}, "row 6: 'SAW' has a row already"),
        (BOTH, {"tools": FILES["tools.csv"].replace("0.004", "")}, "row 2, column 'Cost (k€)'"),
        (BOTH, {"tools": FILES["tools.csv"].replace("k€", "$")}, "use one unit"),
        (BOTH, {"tools": FILES["tools.csv"].replace("Cost", "Fee")}, "adds to no total"),
        ("--capacity 9 --bonus 'A and B = 1'", {}, "not a bonus that can be read"),
        ("--capacity 9 --shared tools.csv", {}, "COLUMN=FILE"),
        ("--capacity 9 --maximize 'distinct Tols'", {}, "did you mean 'Tools'"),
        (f"{BOTH} --output tools.csv", {}, "it is an input"),
    ],
)
def test_mistakes_are_refused_with_their_row(solve, options, changed, words):
    run = solve(options, **changed)
    assert (run.status, words in run.err) == (2, True), run.err


def test_a_bonus_with_what_is_done_is_still_earned(solve):
    assert solve("--capacity 2 --given A --bonus @bonuses.csv --json").json["profit"] == 6.5


def test_what_is_done_has_its_things_already(solve):
    paid = solve("--capacity Cost=2 --shared Tools=tools.csv --given A --json")
    assert (paid.json["names"], "has 'saw' already" in paid.err) == (["B"], True)
    covering = "--maximize 'distinct Tools' --require 'count <= 1' --json --given"
    assert solve(f"{covering} A").json["names"] == ["C"]
    assert solve(f"{covering} A,C").json["profit"] == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (f"{BOTH} --column 'Net = Value - Cost' --maximize Net", "give tools.csv a column 'Net'"),
        (f"{BOTH} --require 'Value <= 9'", "not in a limit on column 'Value'"),
    ],
)
def test_a_total_that_overlaps_do_not_reach_gets_a_note(solve, options, words):
    assert words in solve(options).err


def test_bonuses_and_things_may_be_sheets_of_one_workbook(solve):
    expected = solve(f"{BOTH} --json").json["profit"]
    with pd.ExcelWriter("plan.xlsx") as book:
        for name in ("tools", "bonuses"):
            pd.read_csv(f"{name}.csv").to_excel(book, sheet_name=name, index=False)
    options = "--capacity Cost=9 --shared Tools=plan.xlsx:tools --bonus @plan.xlsx:bonuses"
    assert solve(f"{options} --json").json["profit"] == expected
    assert "it is an input" in solve(f"{options} --output plan.xlsx").err


def test_only_the_things_need_have_numbers():
    sites = "Site,Species\nBog,newt; frog\nWood,owl\nPond,frog\n"
    for options in (
        {"maximize": "distinct Species"},
        {"shared": {"Species": pd.DataFrame({"Species": ["newt", "frog", "owl"], "Value": 1})}},
    ):
        instance = metaknap.read(io.StringIO(sites), require="count <= 2", **options)
        result = metaknap.solve(instance)
        assert (result.profit, [instance.names[item] for item in result.items]) == (
            3,
            ["Bog", "Wood"],
        )


def test_tables_of_every_mixture_agree_with_brute_force(tmp_path):
    for seed in range(60):
        _compare_with_brute_force(random.Random(seed), tmp_path / "t.csv", tmp_path / "things.csv")


def _compare_with_brute_force(rng, table, things_file):
    things = {name: (rng.randint(-5, 9), rng.randint(-1, 9)) for name in "pqrs"}
    rows = [
        (
            f"i{k}",
            rng.randint(-2, 9),
            rng.randint(0, 9),
            rng.sample("pqrs", rng.randint(not k, 2)),
            "XY"[k % 2],
        )
        for k in range(7)
    ]
    bonus, budget, least = rng.randint(-9, 9), rng.randint(5, 40), rng.randint(0, 3)
    with table.open("w", newline="") as file:
        listed = ((*row[:3], ", ".join(row[3]), row[4]) for row in rows)
        csv.writer(file).writerows([("Name", "Value", "Cost", "Tools", "Team"), *listed])
    things_file.write_text(
        "Tool,Value,Cost\n" + "".join(f"{n},{v},{c}\n" for n, (v, c) in things.items())
    )

    def tools(chosen):
        return {tool for row in chosen for tool in row[3]}

    def total(chosen, column):
        return sum(row[column] for row in chosen) + sum(
            things[t][column - 1] for t in tools(chosen)
        )

    def team(chosen, name):
        return [row for row in chosen if row[4] == name]

    rules = {
        f"distinct Tools >= {least}": lambda chosen: len(tools(chosen)) >= least,
        "distinct Tools <= 2 per Team": lambda c: all(len(tools(team(c, t))) <= 2 for t in "XY"),
        "Cost < 14 where Team = X": lambda chosen: total(team(chosen, "X"), 2) < 14,
        "count = 3": lambda chosen: len(chosen) == 3,
    }
    texts, sense = rng.sample(list(rules), rng.randint(0, 3)), rng.choice([max, min])
    choices = (c for size in range(8) for c in itertools.combinations(rows, size))
    worths = [
        total(chosen, 1) + bonus * (rows[0] in chosen and rows[1] in chosen)
        for chosen in choices
        if total(chosen, 2) <= budget and all(rules[text](chosen) for text in texts)
    ]
    instance = metaknap.read(
        table,
        {"Cost": budget},
        **{f"{sense.__name__}imize": "Value"},
        shared=f"Tools={things_file}",
        bonus=f"i0 with i1 = {bonus}",
        require=texts,
    )
    if worths:
        result = metaknap.solve(instance, seed=1)
        assert (result.profit, result.optimal) == (sense(worths), True)
    else:
        with pytest.raises(NoAnswer, match="no choice meets"):
            metaknap.solve(instance, seed=1)


def test_a_front_of_cost_and_coverage(cli):
    Path("t.csv").write_text('Site,Cost,Species\na,5,"x, y, z"\nb,1,x\nc,2,y\nd,9,w\n')
    found = cli(
        "front", "t.csv", "--maximize", "distinct Species", "--minimize", "Cost", "--json"
    ).json
    assert [point["profits"] for point in found["points"]] == [
        [4, 14],
        [3, 5],
        [2, 3],
        [1, 1],
        [0, 0],
    ]
    assert found["complete"]


def test_comparing_and_exporting(solve, cli):
    solve(f"{BOTH} --quantity 2 --export p.lp")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel("p.lp")
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(11.5)
    plugins = "--plugin", "auto", "--plugin", "acs-dynamic", "--seeds", 1, "--cycles", 5
    assert cli("compare", "items.csv", *shlex.split(BOTH), *plugins).status == 0
    assert [each.accuracy for each in metaknap.report("runs.jsonl").standings] == [100, 100]


MATRIX = "\nRelation matix\n1 1\n0 1\n1 0\n"
LAYOUTS = {
    "quadratic": ("r_3\n3\n1 0 4\n9 0\n2\n\n0\n5\n2 3 3\n\nComments\nDensity : 25.00 %\n", 10),
    "quadratic, edited": ("r_3\n3\n1 0 4\n9 0\n2\n10.0\n0\n5\n2 3 3\n1 1 0\n", 10),
    "setunion": (
        "m=3 n=2 knapsack size=6\nThe profit of 3\n9 4 3\nThe weight of 2\n2 5" + MATRIX,
        4,
    ),
    "coverage": (
        "m=3 n=2 knapsack size=6\nThe weight of 3\n9 4 3\nThe profit of 2\n2 5" + MATRIX,
        5,
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_public_layouts(layout):
    text, optimum = LAYOUTS[layout]
    assert metaknap.solve(metaknap.read(io.StringIO(text))).profit == optimum
    assert metaknap.solve(metaknap.read(io.StringIO(text), 99, require="count = 1")).profit in (
        4,
        9,
        7,
    )
    with pytest.raises(InputError, match="truncated"):
        metaknap.read(io.StringIO("\n".join(text.splitlines()[:5])))


@pytest.mark.parametrize(
    ("file", "record"),
    [
        ("quadratic/jeu_100_25_1.txt", 18558),
        ("setunion/sukp_100_100_0.15_0.85.txt", 13508),
        ("coverage/600_585_0.075_1500.txt", 70588),
    ],
)
def test_published_records_are_reached(public_data, file, record):
    instance = metaknap.read(public_data / "variants" / file)
    result = metaknap.solve(instance, "guided", seed=1, cycles=300, target=record)
    assert result.profit == record <= result.bound


def test_a_column_of_a_bonus_file_that_is_not_used_is_named(solve):
    run = solve(f"{BOTH} --json", bonuses="x,y,Confidence,Value\nA,B,90,2.5\n")
    assert run.json["profit"] == 11.5
    assert "'Confidence' is not used" in run.err


@pytest.mark.parametrize(
    ("cells", "total", "count"),
    [
        (["01/03/26", "02/04/26", "01/03/26"], "distinct Tag", 2),
        (["Nov 15, 2026", "Nov 16, 2026"], "distinct Tag", 2),
        (["NO@ATL 09/07/2026 1PM", "KC@LA 09/07/2026 4PM"], "distinct Tag", 2),
        (["Acme, Inc.", "Bolt, Inc.", "Acme, Inc."], "distinct Tag", 2),
        (["Smith, J.", "Smith, K."], "distinct Tag", 3),
        (["Smith, J.", "Smith, K."], "distinct whole Tag", 2),
        (["1/2", "2/3/4"], "distinct Tag", 4),
    ],
)
def test_what_distinct_counts_as_one_value(cli, cells, total, count):
    Path("t.csv").write_text("Cost\tTag\n" + "".join(f"1\t{cell}\n" for cell in cells))
    run = cli("solve", "t.csv", "--maximize", total, "--capacity", "Cost=9", "--json")
    assert run.json["profit"] == count
    assert ("as one, write distinct whole Tag" in run.err) == (count > 2)


def test_each_bonus_stands_in_its_own_row_where_slots_order_the_rows(solve):
    slots = "--maximize Value --slots 'Y, X' --slot-column Team --bonus 'A with C = 2'"
    assert solve(f"{slots} --require 'distinct Tools <= 4' --output o.csv").status == 0
    written = pd.read_csv("o.csv")[["Name", "bin", "bonus"]]
    assert written.values.tolist() == [["C", "Y", 2], ["A", "X", 0]]


def test_explain_moves_a_limit_on_distinct_values_by_whole_ones(cli):
    Path("t.csv").write_text(FILES["items.csv"])
    run = cli(
        "explain", "t.csv", "--maximize", "Value", "--require", "distinct Team <= 1", "--json"
    )
    curve = [(each["limit"], each["profit"]) for each in run.json["limits"][0]["curve"]]
    assert curve == [(0, 0), (1, 9), (2, 15), (3, 15)]
