"""`--export`, as other solvers read it."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import highspy
import pytest

import metaknap
from metaknap.formats.programs.export import export, negates_objective

PROJECTS = Path(__file__).parents[3] / "examples/projects.csv"
LONG_NAMES = [f"{'Überlänge ' * 30}{k}" for k in range(60)] + ["屋根", "Ωμέγα", "крыша"]
FILES = {
    "t.csv": """name,cost,hours,value,club,stock,tools
Café,2.5,3,6.25,X,2,"saw, drill"
End,4,1,9,X,1,saw
1 + 2,3.5,4,-1,Y,3,
e1,6,2,11.5,Y,2,drill
,1,5,2,Z,1,saw
""",
    "tools.csv": "tool,cost\nsaw,1.5\ndrill,2\n",
    "long.csv": "name,cost,value\n"
    + "".join(f"{name},{k % 7 + 1},{k % 11}.125\n" for k, name in enumerate(LONG_NAMES)),
}
KINDS = {
    "plain": "t.csv --capacity cost=9",
    "decimal commas": shlex.quote(str(PROJECTS)),
    "no rows": "t.csv --capacity cost=99",
    "nothing fits": "t.csv --capacity cost=0.5",
    "capacities": "t.csv --capacity cost=12 --capacity hours=7 --require 'count <= 1 per club'",
    "minimising": "t.csv --minimize cost --require 'value >= 20'",
    "range": "t.csv --minimize cost --quantity stock --require '20 <= value <= 24' "
    "--require 'End needs Café'",
    "equality": "t.csv --capacity cost=12 --require 'hours = 8'",
    "unlimited": "t.csv --capacity cost=20 --quantity unlimited "
    "--require 'e1 conflicts with End' --include '1 + 2'",
    "steps": "t.csv --capacity cost=9.3 --step 0.25",
    "bonuses": "t.csv --capacity cost=9 --bonus 'Café with e1 = 4' --bonus 'Café with End = -3'",
    "shared": "t.csv --capacity cost=11 --shared tools=tools.csv",
    "distinct": "t.csv --capacity cost=12 --require 'distinct club <= 1'",
    "bins": "t.csv --bin '2x cost=6 hours=5' --bin 'cost=3 hours=9' --quantity stock "
    "--require 'count <= 4'",
    "bins that cost": "t.csv --bin 'Van: 2x cost=6; costs 7' --bin 'Bike: cost=3; costs 0.5'",
    "slots": "t.csv --capacity cost=10 --slots 'X, Flex=Y/Z' --slot-column club",
    "long lines and names": "long.csv --capacity cost=40",
}


def by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(path) == highspy.HighsStatus.kOk
    highs.setOptionValue("mip_rel_gap", 0)
    highs.run()
    return highs.getObjectiveValue()


def by_cbc(path):
    subprocess.run(["cbc", path, "solve", "solution", "cbc.txt"], capture_output=True, check=True)
    return float(re.match(r"Optimal - objective value (\S+)", Path("cbc.txt").read_text())[1])


def by_glpk(path):
    format = "--lp" if path.endswith(".lp") else "--freemps"
    subprocess.run(["glpsol", format, path, "-o", "glpk.txt"], capture_output=True, check=True)
    report = Path("glpk.txt").read_text()
    return float(re.search(r"INTEGER OPTIMAL\s+Objective: +obj = (\S+)", report)[1])


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


@pytest.fixture
def exported(cli):
    def run(kind, path):
        for name, content in FILES.items():
            Path(name).write_text(content, encoding="utf-8")
        ours = cli("solve", *shlex.split(KINDS[kind]), "--json", "--export", path)
        assert ours.status == 0, ours.err
        assert ours.json["optimal"]
        is_negated = path == "p.mps" and "--minimize" not in KINDS[kind]
        assert ("negated" in ours.err) == is_negated
        return ours.json["profit"]

    return run


@pytest.mark.parametrize(
    "solver",
    [
        by_highs,
        pytest.param(by_cbc, marks=needs("cbc")),
        pytest.param(by_glpk, marks=needs("glpsol")),
    ],
)
@pytest.mark.parametrize("path", ["p.lp", "p.mps"])
@pytest.mark.parametrize("kind", KINDS)
def test_another_solver_reaches_our_optimum(exported, kind, path, solver):
    optimum = exported(kind, path)
    if path == "p.mps" and "--minimize" not in KINDS[kind]:
        optimum = -optimum
    assert solver(path) == pytest.approx(optimum)


@pytest.mark.parametrize("path", ["p.lp", "p.mps"])
@pytest.mark.parametrize("kind", KINDS)
def test_we_read_back_the_same_sense_and_optimum(exported, cli, kind, path):
    optimum = exported(kind, path)
    again = cli("solve", path, "--json").json
    assert (again["profit"], again["optimal"]) == (optimum, True)
    assert metaknap.read(path).minimize == ("--minimize" in KINDS[kind])


@pytest.mark.parametrize("name", ["p.lp", "p.mps"])
def test_every_digit_is_written(tmp_path, name):
    profits = ["1234567.890123456789", "0.000000000001"]
    weights = [10**17 + 1, 10**17 + 2]
    instance = metaknap.Instance(profits, weights, 2 * 10**17 + 2, names=["Roof", "Café"])
    assert export(instance, tmp_path / name)
    words = (tmp_path / name).read_text().replace("-", "").split()
    assert {*profits, "100000.000000000001", "200000.000000000002"} <= set(words)
    assert metaknap.read(tmp_path / name).names == ("x0_Roof", "x1_Cafe")


def test_only_a_maximisation_in_mps_is_negated():
    most = metaknap.Instance([1], [1], 1)
    least = metaknap.Instance([1], [1], 1, minimize=True)
    assert negates_objective(most, Path("p.MPS"))
    assert not negates_objective(most, Path("p.lp"))
    assert not negates_objective(least, Path("p.mps"))


@pytest.mark.parametrize("name", ["p.lp", "p.mps"])
def test_an_export_that_the_disk_cuts_short_leaves_the_old_file(tmp_path, name):
    resource = pytest.importorskip("resource")
    (tmp_path / name).write_text("old")
    run = subprocess.run(
        [sys.executable, "-B", "-m", "metaknap", "solve", PROJECTS, "--export", tmp_path / name],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200)),
        capture_output=True,
        text=True,
    )
    assert run.returncode == 2
    assert "cannot write it" in run.stderr
    assert "Wrote" not in run.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
