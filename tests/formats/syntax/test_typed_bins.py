"""Bins and slots as they are typed."""

import io
import math
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import metaknap
from metaknap import InputError
from metaknap.formats.syntax.bins import parse_bins

JOBS = "Job,Value,Hours,Noisy,Role\nA,9,4,yes,x\nB,7,3,no,x/y\nC,4,2,no,y\n"


def solved(**options):
    return metaknap.solve(metaknap.read(io.StringIO(JOBS), **{"maximize": "Value"} | options))


def test_each_part_is_read():
    text = "Night van: unlimited exactly 2 Weight=5 kg; Volume=3 count=4; costs 12; where a = 'b;c'"
    (kind,) = parse_bins([f"{text}; with X = 2 * Y"], None).types
    limits = {"Weight": "5 kg", "Volume": "3"}
    assert kind[1:7] == ("Night van", math.inf, limits, "4", 2, "12")
    assert [condition.text for condition in kind.where] == ["a = 'b;c'"]
    assert kind.own_values[0].name == "X"


@pytest.mark.parametrize("head", ["2027:", "2027: 3x", "Van: unlimited"])
@pytest.mark.parametrize("clause", ["where Cost <= 10", "costs 5", "with X = 2 * Y", "kerf 3"])
def test_a_clause_after_the_name_needs_no_semicolon(head, clause):
    (without,) = parse_bins([f"{head} {clause}; Cost=9"], None).types
    (usual,) = parse_bins([f"{head} Cost=9; {clause}"], None).types
    assert without[1:7] == usual[1:7]
    assert without.kerf == usual.kerf
    assert [each.parses for each in without.where] == [each.parses for each in usual.where]
    assert [each.formula for each in without.own_values] == [e.formula for e in usual.own_values]


def test_a_named_bin_may_have_only_a_condition():
    assert solved(bins="2027: where Hours <= 3").items == [1, 2]


def test_a_column_or_a_name_that_begins_as_a_clause_does_keeps_its_meaning():
    table = "Name,Value,with tax\nA,5,3\nB,4,3\n"
    for text in ("Van: with tax=3", "Kerf saw: count=1"):
        instance = metaknap.read(io.StringIO(table), maximize="Value", bins=text)
        assert metaknap.solve(instance).profit == 5


@settings(max_examples=300)
@given(
    st.lists(
        st.sampled_from(
            [*"2x :;=/,@", "Hours", "kerf ", "exactly ", "costs ", "where ", "with ", "3"]
        ),
        max_size=7,
    )
)
def test_any_text_gives_an_instance_or_a_refusal(parts):
    for options in ({"bins": "".join(parts)}, {"slots": "".join(parts), "slot_column": "Role"}):
        try:
            outcome = metaknap.read(io.StringIO(JOBS), maximize="Value", **options).bins
        except InputError as error:
            outcome = str(error)
        assert outcome


def test_a_tables_own_count_and_colon_keep_their_meaning():
    table = "Name,Value,count,Time: h\nA,5,3,1\nB,4,3,1\n"
    for text in ("count=3", "Time: h=1"):
        instance = metaknap.read(io.StringIO(table), maximize="Value", bins=text)
        assert metaknap.solve(instance).profit == 5


@pytest.mark.parametrize(
    ("require", "bins"),
    [
        ("none where bin = Day and Noisy = yes", [[1], [0]]),
        ("Hours <= 2 where bin != Day", [[0], [2]]),
        ("Value >= 8 where bin = Night", [[1], [0]]),
        ("average Hours <= 3 per bin", None),
    ],
)
def test_requirements_can_speak_of_the_bin(require, bins):
    result = solved(bins=["Day: Hours=4", "Night: Hours=4"], require=require)
    assert result.optimal
    assert result.bins == bins if bins else result.profit == 11


def test_bins_may_come_from_a_file_and_are_written_out(cli, tmp_path):
    (tmp_path / "jobs.csv").write_text(JOBS)
    (tmp_path / "bins.txt").write_text(
        "# Hired\nBig: Hours=7; costs 3\nSmall: 2x Hours=2; costs 5\n"
    )
    run = cli("solve", "jobs.csv", "--bin", "@bins.txt", "--json", "--output", "x.csv")
    assert (run.json["profit"], run.json["bin_names"]) == (13, ["Big", "Small", "Small"])
    assert (run.json["bin_loads"], run.json["bin_costs"]) == ([[7], [0], [0]], [3, 0, 0])
    assert (tmp_path / "x.csv").read_text().splitlines()[1] == "A,9,4,yes,x,Big,7,3"
    (tmp_path / "last.json").write_text(run.out)
    again = cli("solve", "jobs.csv", "--bin", "@bins.txt", "--start", "last.json", "--json")
    assert (again.json["profit"], again.json["found_by"]) == (13, "start")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bins": "Hours=5; with Huors = 2"}, "column 'Huors' is in no limit"),
        ({"bins": "Hours=5; where Noisy = maybe"}, "no row has 'maybe'"),
        ({"bins": "Hours=5; costs 1; costs 2"}, "it says twice"),
        ({"bins": "Hours=5; with Hours = Hours - 3"}, "is negative"),
        ({"bins": "A: Hours=5", "require": "count <= 1 where bin = B"}, "no bin is called 'B'"),
        ({"bins": "Hours=5", "require": "share of Value <= 50% per bin"}, "cannot be per bin"),
        ({"bins": "Hours=5; kerf 1; kerf 2"}, "it says twice what the kerf is"),
        ({"bins": "Hours=5; kerf -1"}, "the kerf is negative"),
        ({"bins": "Hours=5; kref 1"}, "is it 'kerf'"),
        ({"bins": "count=2; kerf 1"}, "a kerf needs a capacity"),
        ({"precedence": "weak", "require": "A needs B"}, "needs a `bins` for each period"),
        ({"precedence": "weak", "bins": "Hours=5"}, "give `needs_column`"),
        ({"precedence": "early", "bins": "Hours=5"}, "strict or weak, not 'early'"),
        ({"maximize": "max Hours per bin", "bins": "2x"}, "can only be minimised"),
        ({"maximize": None, "minimize": "max Hours per bin"}, "needs `bins`"),
        ({"minimize": "max Hours per bin", "bins": "2x"}, "is the only objective"),
        ({"maximize": None, "minimize": "max Huors per bin", "bins": "2x"}, "mean 'Hours'"),
        ({"maximize": None, "minimize": "max Hours per bin", "bins": "unlimited"}, "fixed number"),
        ({"slots": "x, y"}, "`slot_column`"),
        ({"slots": "x, z", "slot_column": "Role"}, "no row has 'z'"),
        ({"maximize": None, "minimize": "bins"}, "minimize='bins' needs `bins`"),
    ],
)
def test_a_slip_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        solved(**options)


def test_the_two_public_layouts():
    assignment = metaknap.read(io.StringIO("2 3\n1 5 2\n4 1 9\n3 3 3\n2 2 2\n3 4\n"))
    result = metaknap.solve(assignment)
    assert (result.profit, result.bins) == (7, [[2], [0, 1]])
    for text in ("4\n10\n6\n6\n4\n5\n", "3\n10\n6 2\n4 1\n5 1\n"):
        assert metaknap.solve(metaknap.read(io.StringIO(text), format="packing")).profit == 3


def test_public_files_are_read_and_bounded(public_data):
    for name, file, optimum in (
        ("assignment", "c05100", 1931),
        ("packing", "Falkenauer_t60_00.txt", 20),
    ):
        instance = metaknap.read(public_data / "variants" / name / file, format=name)
        result = metaknap.solve(instance, cycles=4, seed=1)
        assert 0.99 * optimum <= result.bound <= optimum <= result.profit <= 1.01 * optimum


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--bin", "unlimited Weight=55"], "No bin is large enough for row 2 ('Piano')"),
        (["--bin", "unlimited Weight=99", "--exclude", "Lamp"], "use --where"),
        (
            ["--bin", "unlimited Weight=99", "--require", "Piano conflicts with Lamp"],
            "'count <= 1 per bin where Parcel = A, B'",
        ),
    ],
)
def test_what_keeps_all_from_being_packed_is_explained(cli, tmp_path, options, words):
    (tmp_path / "t.csv").write_text("Parcel,Weight\nPiano,60\nDesk,35\nLamp,5\n")
    done = cli("solve", "t.csv", "--minimize", "bins", *options)
    assert (done.status, words in done.err) == (3, True), done.err


RISKS = "name,cost,value,risk\na,10,10,1\nb,10,9,1\nc,10,8,1\nd,10,7,1\n"


@pytest.mark.parametrize(
    ("second", "rule", "profit"),
    [("20; with risk = 5 * risk", "risk <= 4", 19), ("20", "count <= 1 where bin = 2", 27)],
)
def test_bins_that_are_alike_but_for_a_requirement(cli, second, rule, profit):
    Path("t.csv").write_text(RISKS)
    run = cli("solve", "t.csv", "--bin", 20, "--bin", second, "--require", rule, "--json")
    assert (run.json["profit"], run.json["optimal"]) == (profit, True)


def test_the_answer_shows_the_values_that_counted(cli):
    Path("t.csv").write_text(RISKS)
    captain = "C: exactly 1; with value = 2 * value; with cost = 1.5 * cost"
    given = "--capacity", "cost=25", "--bin", captain, "--bin", "F: exactly 1"
    run = cli("solve", "t.csv", *given, "--top", 2, "--output", "o.csv")
    lines = [line.split() for line in run.out.splitlines()]
    assert lines[4:6] == [["C", "a", "20", "15", "1"], ["F", "b", "9", "10", "1"]]
    totals = pd.read_csv("o.csv").groupby("choice")[["value in its bin", "cost in its bin"]].sum()
    assert totals.values.tolist() == [[29, 25], [28, 25]]


def test_closest_says_what_it_keeps_to_and_what_is_unpacked(cli):
    Path("t.csv").write_text(RISKS)
    given = "solve", "t.csv", "--minimize", "bins", "--bin", "cost=30", "--closest"
    run = cli(*given, "--require", "value >= 27 per bin")
    assert "closest keeps to 'value >= 27 per bin'" in run.err
    assert "Unpacked   d\n" in run.out


def test_what_is_no_question_about_bins_is_told_apart(cli):
    Path("t.csv").write_text(RISKS + "e,10,1,1\n")
    given = "t.csv", "--minimize", "bins", "--bin", "unlimited cost=20"
    assert "as in --bin 4x70" in cli("solve", *given, "--require", "bins <= 2").err
    assert "may have changed bins" in cli("solve", *given, "--start", "a", "--changes", 4).err
    assert cli("explain", *given).out.count("Required by “all are packed”.") == 5
    with pytest.warns(UserWarning, match="nothing has a cost"):
        metaknap.Instance(None, [1], bins=metaknap.Bin(2), minimize=True, pack_all=True)
