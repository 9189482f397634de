import io
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

TABLE = "name,cost,hours,value\nroof,6,1,9\n[red]shed,4,5,6\n\x1b[2Jpond,3,1,4\nwall,9,9,1\n"
COST = "--weight-column", "cost", "--capacity", 10


@pytest.fixture
def table(tmp_path):
    (tmp_path / "t.csv").write_text(TABLE)
    return "t.csv"


def test_the_built_in_example(cli):
    run = cli("solve", "--plugin", "acs-dynamic", "--seed", 3)
    assert run.status == 0
    assert "built-in example" in run.err
    for words in (
        "sleeping bag",
        "Total value  645",
        "of 7,500",
        "at most",
        "seed 3",
        "cycle limit",
    ):
        assert words in run.out


def test_exact_solves_two_capacities(cli, table):
    capacities = "--capacity", "cost=10", "--capacity", "hours=5"
    answer = cli("solve", table, *capacities, "--plugin", "exact", "--json").json
    assert (answer["items"], answer["profit"], answer["optimal"]) == ([0, 2], 13, True)


def test_names_stay_text(cli, table):
    out = cli("solve", table, "--weight-column", "cost", "--capacity", 13).out
    assert "[red]shed" in out
    assert r"\x1b[2Jpond" in out
    assert "\x1b" not in out


def test_json_holds_the_contract_and_runs_again(cli, table):
    first = cli(
        "solve", table, *COST, "--plugin", "acs", "--set", "beta=2", "--cycles", 9, "--json"
    ).json
    expected = {
        "schema": 1,
        "profit": 15,
        "items": [0, 1],
        "bound": 15,
        "optimal": True,
        "rows": [2, 3],
    }
    assert expected.items() <= first.items()
    again = cli(
        "solve",
        first["file"],
        *COST,
        "--plugin",
        first["plugin"],
        "--seed",
        first["seed"],
        "--json",
    ).json
    assert all(again[key] == first[key] for key in ("cycles", "best_cycle", "stop", "settings"))


def test_several_constraints(cli, table):
    out = cli("solve", table, "--capacity", "cost=10", "--capacity", "hours=4").out
    assert "cost: 9 of 10" in out
    assert "hours: 2 of 4" in out
    repeated = cli("solve", table, *COST, "--weight-column", "hours", "--capacity", 4)
    assert "Total value  13" in repeated.out


def test_generate_pipes_into_solve(cli, monkeypatch):
    text = cli("generate", "--class", 3, "--items", 50, "--instance", 57).out
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    assert cli("solve", "-", "--json").json["profit"] == 19730


def test_a_long_list_is_shortened(cli):
    cli("generate", "--items", 2000, "--output", "big")
    out = cli("solve", "big").out
    assert len(out.splitlines()) < 40
    assert "more; --output" in out


def test_a_file_of_many_with_its_optimum(cli, public_data):
    path = public_data / "pisinger" / "knapPI_3_50_1000.csv"
    out = cli("solve", "--plugin", "acs-dynamic", path, "--instance", 57).out
    assert "knapPI_3_50_1000_57 (instance 57 of 100)" in out
    assert "19,730 by the file" in out


def test_a_starting_solution(cli, table):
    Path("best.json").write_text(cli("solve", table, *COST, "--json").out)
    for start in ("best.json", "0,1", "roof, [red]shed"):
        assert cli("solve", table, *COST, "--start", start, "--json").json["found_by"] == "start"


def test_output_and_plot(cli, table):
    assert cli("solve", table, *COST, "--output", "o.csv", "--plot", "p.png").status == 0
    assert Path("o.csv").read_text().splitlines() == TABLE.splitlines()[:3]
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    os.symlink(table, "link.csv")
    for name in (table, "link.csv"):
        assert "it is an input" in cli("solve", table, *COST, "--output", name).err
    assert Path(table).read_text() == TABLE


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve nowhere.csv", "nowhere.csv: no such file"),
        ("solve .", "is a directory"),
        ("solve t.csv", "--weight-column"),
        ("solve t.csv --weight-column cots", "did you mean 'cost'"),
        ("solve t.csv --weight-column cost --capacity lots", "capacity is 'lots'"),
        ("solve t.csv --weight-column cost --capacity 10 --start 0,3", "infeasible"),
        ("solve --plugin asc", "did you mean"),
        ("solve --set colour=red", "no setting 'colour'"),
        ("solve --ants 0", "ants must be at least 1"),
        ("solve --time-limit -1", "at least 0"),
        ("solve --seed -1", "seed"),
        ("solve --seed x", "--seed"),
        ("solve --instance 2", "no instance 2"),
        ("solve --output no/where.csv", "no such folder"),
        ("solve --plot plot.doc", ".png"),
        ("solve --format cvs", "did you mean 'csv'"),
        ("solve --cyles 3", "--cycles"),
        ("generate --class 7", "class must be"),
        ("generate --items 1000000000", "10,000,000"),
        ("plugins asc", "did you mean"),
        ("check-plugin asc", "did you mean"),
        ("new-plugin ../x", "lower-case"),
        ("new-plugin acs", "taken"),
        ("report t.csv", "line 1 is not a record"),
        ("compare knapPI_1_9_1000 --plugin acs --out t.csv", "line 1 is not a record"),
        ("compare knapPI_1_9_1000 --plugin acs --timeout 0", "timeout must be"),
        ("compare knapPI_1_9_1000 --plugin acs --seeds 0", "seeds"),
    ],
)
def test_bad_input_gets_one_line_and_exit_2(cli, table, arguments, message):
    run = cli(*arguments.split())
    errors = [line for line in run.err.splitlines() if line.startswith("Error")]
    assert (run.status, run.out, errors) == (2, "", run.err.splitlines()[-1:])
    assert message in errors[0]
    assert Path(table).read_text() == TABLE


def test_plugins_are_listed_and_described(cli):
    line = next(line for line in cli("plugins").out.splitlines() if line.startswith("mmas"))
    assert line.split()[:5] == [
        "mmas",
        "initial_pheromone,",
        "pheromone_update",
        "metaknap-mmas",
        "MAX–MIN",
    ]
    line = next(line for line in cli("plugins", "as").out.splitlines() if line.startswith("beta"))
    assert line.split()[:4] == ["beta", "2.0", "acs", "β,"]


def test_new_plugin_never_overwrites(cli):
    assert cli("new-plugin", "my-rule").status == 0
    rule = Path("metaknap-my-rule/metaknap_my_rule.py")
    assert cli("check-plugin", rule).status == 0
    rule.write_text(rule.read_text().replace("return pheromone", "print('mine')"))
    assert cli("new-plugin", "my-rule").status == 2
    checked = cli("check-plugin", rule)
    assert (checked.status, "mine" in checked.err, "mine" in checked.out) == (1, True, False)


def test_ctrl_c_prints_the_best_so_far(tmp_path):
    (tmp_path / "chatty.py").write_text(
        "import metaknap\nclass Chatty:\n    @metaknap.hookimpl\n"
        "    def metaknap_observe(self, colony):\n"
        "        if colony.cycle == 2: print('running', flush=True)\n"
    )
    command = [
        sys.executable,
        "-m",
        "metaknap",
        "solve",
        "--plugin",
        "chatty.py",
        "--time-limit",
        "99",
    ]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        assert "running\n" in process.stderr
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert (process.returncode, err) == (130, "")
    assert "this is the best so far" in out


def _python(code, **environment):
    command, environment = [sys.executable, "-c", code], os.environ | environment
    return subprocess.check_output(command, env=environment, stderr=subprocess.PIPE, text=True)


def _after(arguments, expression):
    return (
        "import sys; from metaknap.cli import main\n"
        f"try: main({arguments.split()})\nexcept SystemExit as end: print(end.code, {expression})"
    )


def test_help_and_a_plain_solve_import_nothing_heavy():
    for arguments, heavy in (
        ("solve --help", "numba numpy rich"),
        ("solve", "matplotlib scipy.stats scipy.optimize"),
    ):
        assert _python(_after(arguments, f"set({heavy.split()}) & set(sys.modules)")).endswith(
            "0 set()\n"
        )


def test_a_second_run_compiles_nothing():
    code = """
import metaknap as m
from numba.core import event
instances = m.generate(3, 300), m.Instance([5, 4, 3, 6], [[1, 3, 2, 4], [3, 1, 2, 1]], [5, 4])
with event.install_recorder("numba:compile") as recorder:
    for recipe in "acs-dynamic+swap", "auto", "guided", "acs-classic+dynamic":
        for instance in instances:
            m.solve(instance, recipe, cycles=2, seed=1)
print(len(recorder.buffer))
"""
    _python(code)
    assert _python(code) == "0\n"


def test_it_solves_with_nowhere_to_cache(tmp_path):
    (tmp_path / "file").touch()
    printed = _python(
        _after("solve --plugin acs", "sys.modules['metaknap.kernels'].evaporate.stats.cache_path"),
        NUMBA_CACHE_LOCATOR_CLASSES="UserProvidedCacheLocator",
        NUMBA_CACHE_DIR=str(tmp_path / "file" / "cache"),
    )
    assert "found by ants" in printed
    assert printed.endswith("0 None\n")


def test_it_solves_when_the_cache_cannot_grow(tmp_path):
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))\n"
    code = full_disk + _after("solve --plugin greedy", "")
    assert "found by greedy" in _python(code, NUMBA_CACHE_DIR=str(tmp_path))


def test_a_capacity_that_is_overridden_is_mentioned(cli):
    Path("b.csv").write_text("Budget: 500\n" + TABLE)
    assert (
        "'Budget' of '500' in row 1 is not used"
        in cli("solve", "b.csv", "--capacity", "hours=6").err
    )
