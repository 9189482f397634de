import functools
import json
import os
import resource
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import psutil
import pytest
from probes import plugin

import metaknap
from metaknap import InputError
from metaknap.study.running.contender import enter
from metaknap.study.store import Store

SERIES, PLUGINS = "knapPI_3_60_1000_41-46", ["acs", "acs-dynamic"]
OPTIONS = {"seeds": 4, "cycles": 1500}
COMMAND = [sys.executable, "-m", "metaknap", "compare", SERIES, "--plugin", "acs", "--plugin"]
COMMAND += ["acs-dynamic", "--seeds", "4", "--cycles", "1500"]


def records(path):
    """Sorted, and without their times."""
    found = [json.loads(line) for line in Path(path).read_text().splitlines()]
    for record in found:
        record.pop("seconds", None)
        record["improvements"] = [step[::2] for step in record.get("improvements", [])]
    return sorted(found, key=lambda record: record["key"])


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def lines_in(path):
    return path.read_bytes().count(b"\n") if path.exists() else 0


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    path = tmp_path_factory.mktemp("reference") / "runs.jsonl"
    metaknap.compare(SERIES, PLUGINS, out=path, **OPTIONS)
    return path


@pytest.fixture
def store(tmp_path):
    return tmp_path / "runs.jsonl"


def test_a_record_is_what_solve_gives(reference):
    frame = pd.read_json(reference, lines=True)
    assert len(frame) == 48
    record = next(r for r in records(reference) if r["instance"].endswith("_41"))
    instance = metaknap.generate(3, 60, instance=41)
    result = metaknap.solve(instance, record["plugin"], seed=record["seed"], **record["budget"])
    assert (record["items"], record["best_cycle"]) == (result.items, result.best_cycle)
    assert (record["optimum"], record["optimum_source"]) == (
        metaknap.solve(instance).profit,
        "exact",
    )


def test_two_jobs_give_the_same_records(reference, store):
    metaknap.compare(SERIES, PLUGINS, out=store, jobs=2, **OPTIONS)
    assert records(store) == records(reference)


def test_a_pools_worker_can_compare(reference, store):
    code = f"""
import functools, multiprocessing, metaknap
job = functools.partial(metaknap.compare, {SERIES!r}, {PLUGINS}, out={str(store)!r}, **{OPTIONS})
with multiprocessing.get_context("spawn").Pool(1) as pool:
    pool.apply(job)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
    assert records(store) == records(reference)


def test_a_limit_is_shared_unless_the_user_set_one(tmp_path):
    rule = tmp_path / "cycles.py"
    rule.write_text((Path(__file__).parents[3] / "examples" / "best_only.py").read_text())
    for recipe, cycles in ((str(rule), [1000, 1000]), (f"{rule}:cycles=7", [7, None])):
        assert [c.description["budget"]["cycles"] for c in enter([recipe, "auto"], {})] == cycles


def test_a_killed_study_leaves_no_worker_and_resumes(reference, store, monkeypatch):
    # As on Windows, where a process keeps the number of its dead parent.
    (store.parent / "sitecustomize.py").write_text(
        "import os; os.getppid = lambda p=os.getppid(): p"
    )
    monkeypatch.setenv("PYTHONPATH", str(store.parent), prepend=":")
    with subprocess.Popen(
        [*COMMAND, "--jobs", "2", "--out", store], stderr=subprocess.DEVNULL
    ) as process:
        wait_until(lambda: lines_in(store) >= 3)
        workers = psutil.Process(process.pid).children(recursive=True)
        process.kill()
    assert len(workers) >= 2
    assert lines_in(store) < 48
    wait_until(lambda: all(map(_is_gone, workers)))
    kept = store.read_bytes()
    store.write_bytes(kept + kept[:70])  # And a torn last line.
    metaknap.compare(SERIES, PLUGINS, out=store, **OPTIONS)
    assert store.read_bytes().startswith(kept)
    assert records(store) == records(reference)


def _is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_dask_gives_the_same_records_though_a_worker_is_killed(reference, store, tmp_path):
    from distributed import Client

    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*command):
            process = stack.enter_context(
                subprocess.Popen(
                    command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, cwd=tmp_path
                )
            )
            stack.callback(process.kill)
            return process

        contact = tmp_path / "scheduler.json"
        start(
            sys.executable,
            "-m",
            "dask",
            "scheduler",
            *local,
            "--port",
            "0",
            "--scheduler-file",
            contact,
        )
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        assert address.startswith("tcp://127.0.0.1:")
        worker = (
            sys.executable,
            "-m",
            "dask",
            "worker",
            address,
            *local,
            "--no-nanny",
            "--nthreads",
            "1",
        )
        victim, _ = start(*worker), start(*worker)
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        study = start(*COMMAND, "--scheduler", address, "--out", store)
        wait_until(lambda: lines_in(store) >= 3)
        victim.kill()
        assert lines_in(store) < 48
        assert study.wait(180) == 0

        # A timeout ends a process of ours, and leaves Dask's worker alone.
        (hangs := tmp_path / "hangs.py").write_text("def heuristics(p, w):\n    while True: pass")
        options = {"seeds": 1, "cycles": 2, "timeout": 1, "out": tmp_path / "timed.jsonl"}
        timed = metaknap.compare(
            metaknap.generate(3, 30), [hangs, "acs"], scheduler=address, **options
        )
        assert [(each.runs, each.failed) for each in timed.standings] == [(0, 1), (1, 0)]
    assert records(store) == records(reference)


def test_a_full_disk_loses_nothing(reference, store):
    lines = reference.read_bytes().splitlines(keepends=True)
    store.write_bytes(b"".join(lines[:-3]))
    room = store.stat().st_size + len(lines[-3]) + 200
    run = subprocess.run(
        [*COMMAND, "--out", store],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},  # It would be cut short too.
        capture_output=True,
        text=True,
    )
    assert run.returncode == 1
    assert "the runs in it are safe" in run.stderr.splitlines()[-1]
    assert len(records(store)) == 46


def test_only_what_is_missing_is_run(reference, store):
    store.write_bytes(reference.read_bytes().rstrip())
    metaknap.compare(SERIES, PLUGINS, out=store, **OPTIONS)
    assert store.read_bytes() == reference.read_bytes()
    report = metaknap.compare(SERIES, ["acs", "acs:beta=2"], out=store, seeds=1, cycles=5)
    assert [standing.runs for standing in report.standings] == [6, 6]
    labels = [standing.plugin for standing in metaknap.report(store).standings]
    assert labels == ["acs [cycles=5]", "acs [cycles=1500]", "acs-dynamic", "acs:beta=2.0"]


def test_an_edited_rule_is_run_again(store, tmp_path):
    rule = tmp_path / "rule.py"
    source = (Path(__file__).parents[3] / "examples" / "best_only.py").read_text()
    for text in (source, source, source.replace("1 - self", "2 - self")):
        rule.write_text(text)
        metaknap.compare("knapPI_3_60_1000_41", [str(rule)], out=store, seeds=1, cycles=2)
    assert lines_in(store) == 2


def test_other_state_or_helper_code_is_another_contender(tmp_path):
    class Plain:
        def __init__(self, rule):
            self.rule = rule

        @metaknap.hookimpl
        def metaknap_heuristic(self, colony):
            return self.rule(colony.instance.profits)

    def identity(rule):
        return enter([rule], {})[0].identity

    def power(k):
        return lambda profits: profits**k

    rules = [
        power(1),
        power(2),
        lambda p: p + 1,
        functools.partial(pow, exp=2),
        functools.partial(pow, exp=3),
    ]
    assert len({identity(Plain(rule)) for rule in rules}) == len(rules)
    assert identity(Plain(power(1))) == identity(Plain(power(1)))

    source = (Path(__file__).parents[3] / "examples" / "best_only.py").read_text()
    (tmp_path / "rule.py").write_text("from helper_of_rule import K\n" + source)
    seen = set()
    for text in ("K = 5", "K = -5"):
        (tmp_path / "helper_of_rule.py").write_text(text)
        seen.add(identity(str(tmp_path / "rule.py")))
    assert len(seen) == 2


def test_runs_that_fail_or_kill_their_worker_are_recorded(store):
    def die(colony):
        if colony.instance.n_items == 61:
            __import__("os")._exit(9)

    contenders = [plugin("Raises", start=lambda colony: 1 / 0), plugin("Dies", start=die), "acs"]
    instances = [metaknap.generate(3, items) for items in (60, 61, 62)]
    report = metaknap.compare(instances, contenders, out=store, seeds=1, cycles=2)
    assert [(s.runs, s.failed) for s in report.standings] == [(0, 3), (2, 1), (3, 0)]
    assert "ZeroDivisionError" in report.notes[-2]
    assert "killed its worker" in report.notes[-1]
    for retry, count in ((False, 9), (True, 12)):
        metaknap.compare(
            instances, contenders[:1], out=store, seeds=1, cycles=2, retry_failed=retry
        )
        assert lines_in(store) == count


def test_a_second_writer_is_refused(store):
    with Store(store), pytest.raises(InputError, match="another comparison is writing"):
        metaknap.compare(SERIES, PLUGINS, out=store)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"schema":1', b'"schema":2', "line 1 has schema 2, from a newer"),
        (b'"profit"', b'"x"', "'profit'"),
        (b"}\n", b"\n", "line 1 is not"),
    ],
)
def test_a_newer_or_damaged_store_is_refused_and_left_alone(reference, store, old, new, message):
    store.write_bytes(content := reference.read_bytes().replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        metaknap.compare(SERIES, PLUGINS, out=store, **OPTIONS)
    assert store.read_bytes() == content
