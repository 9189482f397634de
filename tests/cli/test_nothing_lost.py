import datetime
import os
import resource
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

from metaknap import InputError
from metaknap.formats.options import Options, Origin, Shown
from metaknap.formats.reader import read_source
from metaknap.formats.writer import write_selection

STORE = (Path(__file__).parents[1] / "study" / "schema_1.jsonl").read_text()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve ~/t.csv --output t.csv", "it is an input"),
        ("solve t.csv --output ~/t.csv", "it is an input"),
        ("solve t.csv --start plan.json --output plan.json", "it is an input"),
        ("solve t.csv --start ~/plan.json --output plan.json", "it is an input"),
        ("solve t.csv --output c.json", "a store of runs"),
        ("report a.jsonl --csv b.jsonl", "a store of runs"),
        ("report a.jsonl --html b.jsonl", "a store of runs"),
        ("report a.jsonl --csv x --iohanalyzer ./x", "two outputs"),
        ("generate --output b.jsonl", "a store of runs"),
        ("reproduce --quick --html b.jsonl", "a store of runs"),
    ],
)
def test_no_input_or_store_is_overwritten(cli, monkeypatch, tmp_path, command, message):
    monkeypatch.setenv("HOME", str(tmp_path))
    files = {"t.csv": "Budget: 3\nweight,value\n2,1\n2,2\n", "plan.json": "[0]"}
    files |= dict.fromkeys(["a.jsonl", "b.jsonl", "c.json"], STORE)
    for name, text in files.items():
        Path(name).write_text(text)
    run = cli(*command.split())
    assert (run.status, message in run.err) == (2, True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize("command", ["solve --json --plugin greedy", "generate"])
def test_a_full_disk_is_a_failure(tmp_path, command, unbuffered):
    with open(tmp_path / "out", "w") as out:
        run = subprocess.run(
            [sys.executable, "-m", "metaknap", *command.split()],
            stdout=out,
            stderr=subprocess.PIPE,
            text=True,
            # Python would cut its own bytecode files short too, and break every later run.
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered, "PYTHONDONTWRITEBYTECODE": "1"},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200)),
        )
    assert run.returncode == 1
    assert run.stderr.splitlines()[-1] == "Error: the output is cut short: File too large"


def _written(path, *cells):
    (path.parent / "t.csv").write_text("weight,value\n1,2\n")
    (instance,) = read_source(path.parent / "t.csv", Options(capacity=1)).instances
    write_selection(path, instance, Origin([], [cells], [0], int, {}, ""), [0])
    return [cell.value for cell in openpyxl.load_workbook(path).active[1]]


def test_a_workbook_holds_what_it_was_given_or_is_refused(tmp_path):
    days = (
        datetime.datetime(1887, 5, 1),
        datetime.datetime(1900, 1, 1),
        datetime.datetime(1900, 3, 1),
    )
    dates = [Shown.of(str(day.date()), day, "yyyy-mm-dd") for day in days]
    texts = ["x" * 32_767, "<r>a & b</r>"]
    assert _written(tmp_path / "o.xlsx", *dates, *texts) == [*dates[:2], days[2], *texts]
    with pytest.raises(InputError, match="longer than the 32,767 characters"):
        _written(tmp_path / "o.xlsx", "x" * 32_768)


@pytest.mark.parametrize("stream", ["stdout", "stderr"])
@pytest.mark.parametrize("is_pipe", [True, False])
def test_files_are_written_whatever_becomes_of_what_is_printed(tmp_path, stream, is_pipe):
    reader, broken = os.pipe()
    os.close(reader)
    with open(broken, "w") as pipe, open("/dev/full", "w") as full:
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        command = [sys.executable, "-m", "metaknap", "solve", "--output", tmp_path / "x.csv"]
        run = subprocess.run(command, **streams | {stream: pipe if is_pipe else full})
    assert len((tmp_path / "x.csv").read_text().splitlines()) == 1 + 13
    assert run.returncode == (stream == "stdout" and not is_pipe)


def test_report_overwrites_nothing_that_the_study_ran_on(cli):
    block = "first_1\nn 2\nc 3\nz 5\ntime 0\n1,5,3,1\n2,4,2,0\n-----\n"
    rule = (Path(__file__).parents[2] / "examples" / "best_only.py").read_text()
    files = {"t.csv": "Budget: 3\nweight,value\n2,1\n2,2\n", "set.csv": block, "rule.py": rule}
    for name, text in files.items():
        Path(name).write_text(text)
    cli("compare", "t.csv", "set.csv", "--plugin", "rule.py", "--cycles", 1, "--seeds", 1)
    for option, name in zip(("--csv", "--iohanalyzer", "--html"), files, strict=True):
        run = cli("report", "runs.jsonl", option, name)
        assert (run.status, "the study ran on it" in run.err) == (2, True)
        assert Path(name).read_text() == files[name]
    assert [cli("report", "runs.jsonl", "--csv", "new.csv").status for _ in range(2)] == [0, 0]


PLAN = "Name,Value,Cost,Risk,Status\nAlpha,9,4,1,open\nDelta,7,3,2,done\nEta,5,3,1,open\n"


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        (["--start", "Alpha", "--changes", "1", "--export", "x.lp"], 2, "cannot hold --changes"),
        (["--where", "Status = open", "--start", "Alpha,Delta"], 0, "no longer items: 'Delta'"),
        (["--start", "Alpha,Delat"], 2, "did you mean 'Delta'?"),
        (["--given", "Delat"], 0, "did you mean 'Delta'?"),
        (["--where", "Status = open or Risk = 2"], 2, "for two conditions"),
    ],
)
def test_what_cannot_be_used_as_it_was_stated_is_named(cli, tmp_path, options, status, words):
    (tmp_path / "t.csv").write_text(PLAN)
    done = cli("solve", "t.csv", "--capacity", "Cost=10", *options)
    assert (done.status, words in done.err) == (status, True), done.err


def test_an_average_is_a_short_number_in_the_workbook(cli, tmp_path):
    (tmp_path / "t.csv").write_text(PLAN)
    options = "--capacity", "Cost=10", "--require", "average Risk <= 2", "--output", "x.xlsx"
    cli("solve", "t.csv", *options)
    rows = openpyxl.load_workbook(tmp_path / "x.xlsx")["Limits"].iter_rows(values_only=True)
    assert ("average Risk <= 2", "met", 1.33333, 0.666667) in list(rows)
