import contextlib
import csv
import io
import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import metaknap
from metaknap import InputError, read
from metaknap.formats.tables.assemble import requirements
from metaknap.instance.requirement import constraint_of

TABLE = """name,Cost per day,Weight (kg),value,Team,Needs,Since,count
Roof,10,1.5,5,R and D,,2020-01-05,1
"Nuts, salted",20,2,-1,Sales,Roof,2024-06-01,2
Who needs it,30,0.5,7,sales,"Nuts, salted",2025-01-01,3
O'Neil,40,4,2,,"Roof; Who needs it",2026-01-01,4
"""


def table(**options):
    return read(io.StringIO(TABLE), maximize="value", **options)


def rows(**options):
    """Each requirement as its amounts on the four items, and its limits."""
    return [
        (
            dict(
                zip(
                    constraint_of(r).items.tolist(),
                    constraint_of(r).amounts.values().tolist(),
                    strict=True,
                )
            ),
            r.at_least,
            r.at_most,
        )
        for r in table(**options).require
    ]


COSTS, EACH = {0: 10, 1: 20, 2: 30, 3: 40}, dict.fromkeys(range(4), 1)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("count=2", [(EACH, 2, 2)]),
        ('"count" <= 2', [({0: 1, 1: 2, 2: 3, 3: 4}, None, 2)]),
        ("Cost per day <= 50", [(COSTS, None, 50)]),
        ("-5 ≤ cost PER day < 50", [(COSTS, -5, 49)]),
        ("1.2k >= Cost per day", [(COSTS, None, 1200)]),
        ("weight > 2500 g where value >= 5", [({0: 1.5, 2: 0.5}, 2.6, None)]),
        ("Cost per day <= 25 per Team", [({0: 10}, None, 25), ({1: 20, 2: 30}, None, 25)]),
        ("count >= 1 where Team = R and D", [({0: 1}, 1, None)]),
        ("count <= 1 where Team != sales and value < 5", [({3: 1}, None, 1)]),
        ("count <= 1 where value > 0 per Team", [({0: 1}, None, 1), ({2: 1}, None, 1)]),
        ("count <= 1 per Team where Since >= 2024-01", [({1: 1, 2: 1}, None, 1)]),
        ("none where name contains nuts, neil", [({1: 1, 3: 1}, None, 0)]),
        ("all where name = Nuts, salted", [({1: 1}, 1, None)]),
        ("Who needs it needs O'Neil", [({2: 1, 3: -1}, None, 0)]),
        (
            "roof conflicts with 'Nuts, salted', O'Neil",
            [({0: 1, 1: 1}, None, 1), ({0: 1, 3: 1}, None, 1)],
        ),
    ],
)
def test_what_a_text_means(text, expected):
    assert rows(require=text) == expected


def test_names_in_options_and_cells():
    assert [list(a) for a, _, _ in rows(needs_column="Needs")] == [[1, 0], [2, 1], [3, 0], [3, 2]]
    assert rows(include="Nuts, salted", exclude=["Roof,O'Neil"]) == [
        ({1: 1}, 1, None),
        ({0: 1}, None, 0),
        ({3: 1}, None, 0),
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"require": "cout <= 2"}, "did you mean 'count'"),
        ({"require": "count <= 2 where Team = Sale"}, "did you mean 'Sales'|did you mean 'sales'"),
        ({"require": "count <= 2 where Team = Sales, Legal"}, "no row has 'Legal'"),
        ({"require": "none where value > 99"}, "no row matches"),
        ({"require": "Rof needs O'Neil"}, "did you mean 'Roof'"),
        ({"require": "Roof needs roof"}, "one item twice"),
        ({"require": "Team <= 3"}, "row 2, column 'Team'"),
        ({"require": "count != 3"}, "not a requirement that can be read"),
        ({"require": "count <= 2 + 1"}, "not a finite number"),
        ({"require": "__import__('os').system('x') <= 1"}, "there is no column"),
        ({"require": "weight <= 2 hours"}, "is in 'h'"),
        ({"require": "@nowhere.txt"}, "nowhere.txt: no such file"),
        ({"include": "Rof"}, "`include`: .* did you mean 'Roof'"),
        ({"conflicts_column": "Team"}, "row 2, column 'Team': there is no item"),
        ({"include": "Roof", "quantity": "weight"}, "row 2.*not a whole number"),
        ({"profit_column": "weight"}, "or else `maximize`"),
    ],
)
def test_mistakes_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        table(**options)


WORDS = ["count", "all", "none", "value", "Team", "Roof", "Sales", "per", "where", "and", "needs"]
WORDS += ["conflicts with", "contains", "<=", ">=", "=", "!=", "<", ",", "1", "-2.5", "'", '"', "é"]


@settings(max_examples=500)
@given(st.lists(st.sampled_from(WORDS), max_size=9), st.sampled_from([" ", ""]))
def test_any_text_gives_requirements_or_our_error(words, space):
    with contextlib.suppress(InputError):
        assert table(require=space.join(words)).require


def test_a_stated_minimum_is_a_requirement():
    text = "Budget: 9\nMinimum hours: 5\nname,cost,hours,value\na,4,1,9\nb,5,2,8\nc,5,4,1\n"
    assert metaknap.solve(read(io.StringIO(text))).items == [0, 2]


def test_a_list_with_no_numbers_and_a_benchmark_file():
    guests = io.StringIO("Guest;Avoids\nA;B, C\nB;\nC;\n")
    assert metaknap.solve(read(guests, maximize="count", conflicts_column="Avoids")).items == [1, 2]
    assert metaknap.solve(read(io.StringIO("3 9\n5 4\n6 5\n3 2\n"), require="count = 1")).items == [
        1
    ]


def test_copies_go_out_and_come_back(cli):
    Path("t.csv").write_text(TABLE)
    Path("rules.txt").write_text("# Ours\n\nvalue >= 17\n")
    command = "solve", "t.csv", "--minimize", "weight", "--quantity", 2, "--require", "@rules.txt"
    run = cli(*command, "--json", "--output", "o.csv", "--plot", "p.svg")
    assert (run.json["items"], run.json["counts"], run.json["profit"]) == ([0, 2], [1, 2], 2.5)
    assert run.json["requirements"] == [
        {"text": "value >= 17", "at_least": 17, "at_most": None, "total": 19, "met": True}
    ]
    assert [row[-1] for row in csv.reader(Path("o.csv").read_text().splitlines())] == [
        "copies",
        "1",
        "2",
    ]
    assert ">Weight (kg)<" in Path("p.svg").read_text()
    Path("start.json").write_text(run.out)
    assert cli(*command, "--start", "start.json", "--json").json["found_by"] == "start"


def test_comparing_when_minimising(cli):
    costs = [(17 * k) % 23 + 5 for k in range(30)]
    Path("t.csv").write_text(
        "cost,value\n" + "".join(f"{c},{(7 * c) % 31 + k}\n" for k, c in enumerate(costs))
    )
    options = "--minimize", "cost", "--require", "300 <= value <= 310", "--cycles", 1, "--seeds", 1
    run = cli("compare", "t.csv", *options, "--plugin", "exact", "--plugin", "acs:beta=0,ants=1")
    best, worse = (
        json.loads(line)["profit"] for line in Path("runs.jsonl").read_text().splitlines()
    )
    standings = {s.plugin: (s.accuracy, s.solved) for s in metaknap.report("runs.jsonl").standings}
    assert (run.status, best < worse) == (0, True)
    assert standings == {
        "exact": (100, 100),
        "acs:beta=0.0": (pytest.approx(100 * best / worse), 0),
    }
    assert cli("report", "runs.jsonl", "--html", "r.html").status == 0


SPARSE = "name,cost,value,must,due,risk\nRoof,,9,yes,2026-01-01,1\n"
SPARSE += "a,2,5,yes,,\nb,3,4,no,2026-01-09,4\n"


def sparse(cli, *options):
    Path("t.csv").write_text(SPARSE)
    return cli("solve", "t.csv", "--skip-invalid", "--json", *options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--require", "all where must = yes"], "asks for row 2"),
        (["--include", "Roof"], "row that is invalid"),
        (["--require", "count <= 2 and cost <= 1"], "its own --require"),
        (["--require", "risk <= 0.5m where must = no"], "for millions, write M"),
    ],
)
def test_what_was_asked_for_is_never_lost_in_silence(cli, options, words):
    done = sparse(cli, "--capacity", 5, *options)
    assert (done.status, words in done.err) == (2, True)


def test_two_bins_between_a_comma_are_not_one(cli):
    assert "repeat --bin" in sparse(cli, "--bin", "5,4").err
    assert sparse(cli, "--bin", "5,4", "--decimal", ",").json["capacities"] == [5.4]


@pytest.mark.parametrize("test", ["due < 2026-02-01", "risk > 0"])
def test_a_blank_cell_matches_no_comparison(cli, test):
    done = sparse(cli, "--capacity", 5, "--require", f"none where {test}")
    assert (done.json["names"], "is blank" in done.err) == (["a"], True)


def test_a_unit_that_the_column_lacks_gets_a_note(cli):
    assert "is taken to be in g" in sparse(cli, "--capacity", "3000 g").err


def test_too_many_amounts_are_refused_before_any_requirement_is_built(monkeypatch, tmp_path):
    rows = "".join(f"i{k},1,2,c{k % 10}\n" for k in range(100))
    (tmp_path / "t.csv").write_text("name,value,cost,club\n" + rows)
    monkeypatch.setattr(requirements, "MAX_ENTRIES", 150)
    narrow = [f"count <= {k} where cost = 2 and club = c{k}" for k in range(10)]
    assert len(metaknap.read(tmp_path / "t.csv", 50, require=narrow).require) == 10
    monkeypatch.setattr(requirements, "Constraint", None)
    with pytest.raises(metaknap.InputError, match="more amounts than the limit of 150"):
        metaknap.read(tmp_path / "t.csv", 50, require=[*narrow, "cost <= 9"])
