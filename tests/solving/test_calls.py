"""The calls of a costly objective: failures, executors and the journal."""

import json
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metaknap import InputError, Instance, NoAnswer, solve

COSTS = [3 + item * 7 % 11 for item in range(30)]
CALLS = []


def waves(items):
    CALLS.append(tuple(items.tolist()))
    return float(np.sin(items).sum() + np.cos(items.sum()) / 4)


def problem(objective=waves, budget=50):
    CALLS.clear()
    return Instance(None, COSTS, budget, objective=objective)


def outcome(result):
    return result.items, result.profit, result.evaluations


def calls_in(path):
    return [tuple(json.loads(line)["items"]) for line in path.read_text().splitlines()[1:]]


@pytest.mark.parametrize("plugin", ["auto", "mmas", "ga", "acs+anneal"])
def test_a_choice_that_failed_is_never_the_answer(plugin):
    def without_odd_sums(items):
        return None if items.sum() % 2 else -1.0 / (1 + len(items))

    result = solve(problem(without_odd_sums), plugin, evaluations=150, seed=1)
    assert sum(result.items) % 2 == 0
    assert result.profit == -1 / (1 + len(result.items))


@pytest.mark.parametrize("plugin", ["auto", "mmas"])
def test_fifty_failures_end_the_run(plugin):
    with pytest.raises(NoAnswer, match="is a return missing"):
        solve(problem(CALLS.append), plugin, evaluations=1000, seed=1)
    assert 50 <= len(CALLS) < 60


@pytest.mark.parametrize("plugin", ["auto", "mmas"])
def test_a_seed_gives_the_same_result_with_any_executor(plugin):
    run = {"evaluations": 60, "seed": 3}
    results = []
    for pool in (ThreadPoolExecutor(1), ThreadPoolExecutor(3), ProcessPoolExecutor(2)):
        with pool:
            results.append(outcome(solve(problem(), plugin, executor=pool, **run)))
    if plugin == "auto":
        results.append(outcome(solve(problem(), **run)))
    assert all(each == results[0] for each in results)


def test_calls_run_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    instance = problem(lambda items: float(np.sin(items).sum()))
    with (
        distributed.LocalCluster(n_workers=2, processes=True, **loopback) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        result = solve(instance, evaluations=40, seed=1, executor=client.get_executor())
    assert outcome(result) == outcome(solve(instance, evaluations=40, seed=1))


@pytest.mark.parametrize("plugin", ["auto", "mmas", "ga"])
@pytest.mark.parametrize("share", [0.01, 0.3, 0.8, 1])
def test_a_journal_that_is_cut_anywhere_leads_to_the_same_answer(tmp_path, plugin, share):
    path = tmp_path / "calls.jsonl"
    whole = solve(problem(), plugin, evaluations=80, seed=2, journal=path)
    every_call, content = calls_in(path), path.read_bytes()
    assert every_call == CALLS
    assert len(set(CALLS)) == whole.evaluations

    kept = content[: int(share * len(content))]
    path.write_bytes(kept)
    again = solve(problem(), plugin, evaluations=80, seed=2, journal=path)
    assert outcome(again) == outcome(whole)
    assert calls_in(path) == every_call
    assert len(CALLS) <= len(every_call) - max(kept.count(b"\n") - 1, 0)


def test_a_journal_has_the_seed_and_a_larger_budget_goes_on(tmp_path):
    path = tmp_path / "calls.jsonl"
    first = solve(problem(), evaluations=30, journal=path)
    second = solve(problem(), evaluations=70, journal=path)
    assert (second.seed, second.evaluations, len(CALLS)) == (first.seed, 70, 40)
    assert second.profit >= first.profit


@pytest.mark.parametrize(
    "again", [{"seed": 9}, {"plugin": "mmas"}, {"evaluations": 10}, {"start": [0]}]
)
def test_another_search_loses_nothing_that_was_paid_for(tmp_path, again):
    run = {"evaluations": 80, "seed": 2, "journal": tmp_path / "calls.jsonl"}
    first = solve(problem(), **run)
    assert solve(problem(), **run | again).profit >= first.profit
    assert len(CALLS) <= ("start" in again)  # The budget is spent.
    assert len(set(calls_in(run["journal"]))) == len(calls_in(run["journal"]))


@pytest.mark.parametrize("workers", [0, 3])
def test_an_error_keeps_what_was_paid_for_and_mended_code_goes_on(tmp_path, workers):
    def faulty(items):
        return waves(items) if len(CALLS) < 21 else 1 / 0

    faulty.__name__ = "waves"
    run = {"evaluations": 50, "seed": 1, "journal": tmp_path / "calls.jsonl"}
    with ThreadPoolExecutor(3) as pool, pytest.raises(InputError, match="ZeroDivisionError"):
        solve(problem(faulty), executor=pool if workers else None, **run)
    assert sorted(calls_in(run["journal"])) == sorted(CALLS)

    with pytest.warns(UserWarning, match="code or data has changed"):
        mended = solve(problem(), **run)
    assert outcome(mended) == outcome(solve(problem(), evaluations=50, seed=1))


def test_a_journal_of_something_else_is_refused_and_kept(tmp_path):
    path = tmp_path / "calls.jsonl"
    solve(problem(), evaluations=10, journal=path)
    content = path.read_bytes()
    for text, instance, message in [
        (content, problem(budget=51), "other items or limits"),
        (content, Instance(None, COSTS, 50, names=range(30), objective=waves), "other items"),
        (content, problem(len), "of the objective 'waves'"),
        (content.replace(b'"schema": 1', b'"schema": 2'), problem(), "a newer metaknap"),
        (content.replace(b'"items": [', b'"items": [99, ', 1), problem(), "line 2 is not a call"),
        (b"Name,Cost", problem(), "it is no journal"),
    ]:
        path.write_bytes(text)
        with pytest.raises(InputError, match=message):
            solve(instance, evaluations=10, journal=path)
        assert path.read_bytes() == text


@pytest.mark.filterwarnings("ignore:.*code or data has changed")
@settings(max_examples=60)
@given(st.data())
def test_a_damaged_journal_gives_an_answer_or_a_clear_error(tmp_path_factory, data):
    path = tmp_path_factory.mktemp("journal") / "calls.jsonl"
    instance = problem(len)
    solve(instance, "mmas", evaluations=8, seed=1, journal=path)
    content = path.read_bytes()
    start = int(data.draw(st.floats(0, 1)) * len(content))
    end = start + data.draw(st.integers(0, 30))
    junk = data.draw(st.binary(max_size=4) | st.sampled_from([b"null", b"1e999", b"\n", b"-1"]))
    path.write_bytes(content[:start] + junk + content[end:])
    try:
        is_sound = solve(instance, "mmas", evaluations=12, seed=1, journal=path).used[0] <= 50
    except InputError as error:
        is_sound = str(error).startswith(str(path))
    assert is_sound


def test_a_command_that_is_killed_and_run_again_ends_the_same(cli, tmp_path):
    rows = "".join(f"item {item},{cost}\n" for item, cost in enumerate(COSTS))
    (tmp_path / "items.csv").write_text(f"Name,Cost\n{rows}")
    (tmp_path / "score.py").write_text(
        "import math, os, time\n"
        "def waves(items):\n"
        "    time.sleep(float(os.environ.get('PAUSE', 0)))\n"
        "    return sum(map(math.sin, items))\n"
    )
    command = ["solve", "items.csv", "--capacity", "50", "--objective", "score.py:waves"]
    command += ["--evaluations", "100", "--seed", "4", "--json"]
    path = tmp_path / "calls.jsonl"
    continued = [*command, "--journal", str(path), "--jobs", "2"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PAUSE", "0.2")
        process = subprocess.Popen([sys.executable, "-m", "metaknap", *continued])
    while process.poll() is None and (not path.exists() or path.read_text().count("\n") < 15):
        time.sleep(0.05)
    process.kill()
    assert process.wait() != 0
    assert path.read_text().count("\n") < 101

    again, whole = cli(*continued).json, cli(*command).json
    assert (again["names"], again["profit"]) == (whole["names"], whole["profit"])
    assert len(set(calls_in(path))) == len(calls_in(path)) == 100


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--objective score.py", "written as score.py:function"),
        ("--objective score.py:gone", "has no function 'gone'"),
        ("--objective score.py:faulty --jobs 1", "division by zero (score.py, line 2)"),
        ("--objective score.py:faulty --minimize Cost", "is maximised"),
        ("--objective score.py:faulty --export out.lp", "cannot hold an objective"),
        ("--objective score.py:faulty --journal items.csv", "it is no journal"),
        ("--journal calls.jsonl", "for the calls of an --objective"),
    ],
)
def test_the_command_line_says_what_is_wrong(cli, tmp_path, options, message):
    (tmp_path / "items.csv").write_text("Name,Cost,Days\na,3,1\nb,4,2\nc,5,2\n")
    (tmp_path / "score.py").write_text("def faulty(items):\n    return 1 / 0\n")
    run = cli("solve", "items.csv", "--capacity", "Days=3", *options.split())
    assert run.status == 2
    assert message in run.err


@pytest.mark.filterwarnings("ignore:.*code or data has changed")
def test_a_journal_of_schema_1_opens_whole(tmp_path):
    path = tmp_path / "calls.jsonl"
    path.write_bytes(Path(__file__).with_name("journal_1.jsonl").read_bytes())
    paid_for = calls_in(path)
    result = solve(problem(), evaluations=20, journal=path)
    assert (result.seed, len(paid_for)) == (7, 12)
    assert not set(paid_for) & set(CALLS)


@pytest.mark.parametrize("limit", [{"evaluations": 1}, {"evaluations": 5}, {"time_limit": 0}])
def test_a_run_that_ends_at_once_keeps_the_best_that_it_paid_for(limit):
    def always_good(items):
        return waves(items) + 10 * len(items)

    result = solve(problem(always_good), seed=1, **limit)
    paid_for = list(CALLS)
    assert len(set(paid_for)) == len(paid_for)
    assert result.profit == max(always_good(np.array(items, int)) for items in paid_for)


@pytest.mark.parametrize("evaluations", [5, 20])
def test_the_best_few_are_the_best_that_were_paid_for(evaluations):
    result = solve(problem(), evaluations=evaluations, top=5, seed=1)
    values = sorted((waves(np.array(items, int)) for items in set(CALLS)), reverse=True)
    assert [each.profit for each in result.alternatives] == values[:5]


@pytest.mark.parametrize("line_end", [b"\r\n", b"\r"])
def test_a_journal_that_an_editor_has_saved_opens_whole(tmp_path, line_end):
    path = tmp_path / "calls.jsonl"
    first = solve(problem(), evaluations=20, journal=path)
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", line_end))
    assert outcome(solve(problem(), evaluations=20, journal=path)) == outcome(first)
    assert not CALLS
