import csv
import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from metaknap import InputError
from metaknap.formats.syntax.bins import parse_bins

PARCELS = "Name,Value,Weight,Volume\n=a,7,5,1\nb,8,5,3\nc,9,5,1\nd,2,3,1\n"


@pytest.fixture(autouse=True)
def table(cli):
    Path("t.csv").write_text(PARCELS)


def rows(name):
    return list(csv.DictReader(Path(name).read_text(encoding="utf-8-sig").splitlines()))


@pytest.mark.parametrize(
    ("bins", "profit"),
    [
        (["2x8"], 19),
        (["8", "10"], 26),
        (["2x Weight=8 Volume=2"], 18),
        (["Volume=3", "volume=1"], 18),
    ],
)
def test_bins_as_users_write_them(cli, bins, profit):
    named = ["--weight-column", "Weight"] * ("=" not in bins[0])
    done = cli("solve", "t.csv", *named, *(f"--bin={each}" for each in bins), "--json")
    assert (done.json["profit"], done.json["optimal"]) == (profit, True)


def test_output_has_a_bin_column_and_json_is_a_start(cli):
    done = cli(
        "solve", "t.csv", "--bin", "Weight=5", "--bin", "Weight=3", "--output", "o.csv", "--json"
    )
    assert [(row["Name"], row["bin"]) for row in rows("o.csv")] == [("c", "1"), ("d", "2")]
    Path("plan.json").write_text(json.dumps(done.json))
    again = cli("solve", "t.csv", "--bin", "Weight=5", "--bin", "Weight=3", "--start", "plan.json")
    assert "5 of 5" in again.out
    assert "found by start" in again.out or "found by presolve" in again.out


@pytest.mark.parametrize(
    "bins", ["0x5", "Wieght=5", "Weight>=5", "Weight=x", "Weight=-1", "99999999x5"]
)
def test_bad_bins_are_bad_input(cli, bins):
    done = cli("solve", "t.csv", "--bin", bins)
    assert (done.status, done.out) == (2, "")


@given(
    st.integers(1, 20),
    st.dictionaries(
        st.sampled_from(["Weight", "Floor space", "m3"]), st.integers(0, 10**6), min_size=1
    ),
    st.sampled_from([" ", ", ", "; "]),
)
def test_written_bins_are_read_back(count, limits, gap):
    text = f"{count}x " + gap.join(f"{name}={limit}" for name, limit in limits.items())
    stated = parse_bins([text], None)
    (kind,) = stated.types
    assert (stated.columns, kind.number) == (tuple(limits), count)
    assert stated.limits_of(kind) == list(map(str, limits.values()))


@given(st.text("x=<> 12,.Wkg'"))
def test_any_text_gives_bins_or_a_refusal(text):
    try:
        stated = parse_bins([text], None)
    except InputError:
        return
    assert {len(stated.limits_of(kind)) for kind in stated.types} == {stated.width}


def test_front_prints_writes_and_draws(cli):
    aims = "--maximize", "Value", "--minimize", "Volume", "--capacity", "Weight=10"
    done = cli("front", "t.csv", *aims, "--json", "--output", "o.csv", "--plot", "f.svg")
    assert [p["profits"] for p in done.json["points"]] == [[17, 4], [16, 2], [9, 1], [0, 0]]
    assert done.json["complete"]
    assert done.json["objectives"][1] == {"name": "Volume", "minimize": True}
    assert [row["Value"] for row in rows("o.csv")] == ["17", "16", "9", "0"]
    assert not any(cell.startswith("=") for row in rows("o.csv") for cell in row.values())
    assert "<svg" in Path("f.svg").read_text()
    reference = (Path(__file__).parents[2] / "docs/reference/results.md").read_text()
    assert [key for key in done.json if f"`{key}`" not in reference] == []
    assert "use front" in cli("solve", "t.csv", *aims).err


FILES = {
    "multiple": "2\n3\n8\n8\n5 7\n5 8\n5 9\n",
    "voptlib": "# N\n3\n# P\n2\n# K\n1\n# Objectif 1\n7\n8\n9\n# Objectif 2\n3\n2\n1\n"
    "# Contrainte\n5\n5\n5\n\n9",
    "mobkp": "3 2\n9\n5 7 3\n5 8 2\n5 9 1\n",
    "zitzler": "knapsack problem specification (2 knapsacks, 3 items)\n"
    + "".join(
        f"=\nknapsack {k}:\n capacity: +9\n"
        + "".join(f" item {i}:\n  weight: +5\n  profit: +{p}\n" for i, p in enumerate(row, 1))
        for k, row in ((1, (7, 8, 9)), (2, (3, 2, 1)))
    ),
}


@pytest.mark.parametrize("format", FILES)
def test_benchmark_files_are_read_whole_or_not_at_all(cli, format):
    command, text = "solve" if format == "multiple" else "front", FILES[format]
    Path("f.txt").write_text(text)
    answer = cli(command, "f.txt", "--format", format, "--json").json
    if format == "multiple":
        assert answer["profit"] == 17
    else:
        assert [point["profits"] for point in answer["points"]] == [[9, 1], [8, 2], [7, 3]]
    for length in range(len(text.rstrip())):
        Path("f.txt").write_text(text[:length])
        assert cli(command, "f.txt", "--format", format).status == 2
