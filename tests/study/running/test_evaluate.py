"""`evaluate`: true scores, true reasons, and nothing left behind."""

import importlib
import multiprocessing
import subprocess
import sys
import textwrap
import threading

import numpy as np
import numpy_colony
import psutil
import pytest
from metaknap_deepaco import instances

import metaknap
from metaknap import InputError, Instance, Requirement, evaluate, solve

TRAINING = instances([40], 3, 1)[40]
HEAD = "import os, sys, time\nimport numpy as np\ndef heuristics(profits, weights):\n"
GOOD = "return profits / weights.sum(axis=1)"


def ratio(profits, weights):
    return profits / weights.sum(axis=1)


def _file(folder, name, body):
    path = folder / f"{name}.py"
    path.write_text(HEAD + textwrap.indent(body, "    "))
    return path


def test_scores_are_those_of_solve_and_in_order():
    candidates = [ratio, lambda p, w: p, "mmas", ratio]
    scores = evaluate(candidates, [*TRAINING, TRAINING[0]], "deepaco", seeds=[3, 4], jobs=2)
    for candidate, score in zip(candidates, scores, strict=True):
        expected = [
            np.mean([solve(each, ["deepaco", candidate], seed=seed).profit for seed in (3, 4)])
            for each in (*TRAINING, TRAINING[0])
        ]
        assert score.profits == pytest.approx(expected)
        assert (score.mean, score.error) == (pytest.approx(np.mean(expected)), None)
        assert score.seconds > 0
    assert evaluate([], TRAINING) == []


def test_the_mean_is_that_of_a_plain_numpy_colony():
    instance, rng = TRAINING[0], np.random.default_rng(1)
    arrays = instance.profits, instance.weights.T
    theirs = [numpy_colony.best_profit(ratio, *arrays, rng, cycles=8) for _ in range(100)]
    ours, flat = evaluate([ratio, lambda p, w: 0 * p], instance, "deepaco", seeds=400, cycles=8)
    noise = 4 * np.std(theirs) * np.sqrt(1 / 100 + 1 / 400)
    assert flat.mean < np.mean(theirs) - noise < ours.mean < np.mean(theirs) + noise


BROKEN = {
    "raises": ("return 1 / 0", r"ZeroDivisionError.*raises.py, line 4"),
    "loops": ("while True: pass", r"still running at the timeout \(loops.py, line 4\)"),
    "sleeps": ("time.sleep(99)", r"timeout \(sleeps.py, line 4\)"),
    "stuck_in_c": ("sum(range(10**15))", r"timeout \(stuck_in_c.py, line 4\)"),
    "exits": ("sys.exit(3)", r"SystemExit: 3 \(exits.py, line 4\)"),
    "dies": ("os._exit(7)", "killed its worker, which exited with status 7"),
    "crashes": ("import ctypes; ctypes.string_at(1)", r"Segmentation fault.*crashes.py, line 4"),
    "eats": ("x = [np.ones(10**7) for _ in range(10**4)]", r"MemoryError.*eats.py, line 4"),
    "nan": ("return profits * np.nan", "gave NaN for item 0"),
    "shape": ("return weights", r"shape \(40, 5\) instead of \(40,\)"),
    "forgets": ("profits / 2", "is a return missing"),
    "syntax": ("return (", "SyntaxError"),
    "interrupts": ("raise KeyboardInterrupt", "Interrupt"),
    "forks": ("os.fork(); time.sleep(99)", "timeout"),
}


def test_each_broken_candidate_has_its_reason_and_harms_no_other(tmp_path):
    good = _file(tmp_path, "good", GOOD)
    broken = [_file(tmp_path, name, body) for name, (body, _) in BROKEN.items()]
    candidates = [each for path in broken for each in (path, good)]
    scores = evaluate(candidates, TRAINING, "deepaco", timeout=1.5, memory_limit=300, jobs=2)
    for score, (_, reason) in zip(scores[::2], BROKEN.values(), strict=True):
        assert (score.mean, score.profits) == (None, [])
        with pytest.raises(ValueError, match=reason):
            raise ValueError(score.error)
    expected = [solve(each, ["deepaco", ratio], seed=1).profit for each in TRAINING]
    assert [score.profits for score in scores[1::2]] == [expected] * len(broken)


def test_no_process_outlives_the_program(tmp_path):
    starts = "print(os.spawnlp(os.P_NOWAIT, 'sleep', 'sleep', '99'), file=open('pids', 'a'))"
    notes = "print(os.getpid(), file=open('pids', 'a'))"
    spins = "import threading; threading.Thread(target=time.sleep, args=[99]).start()"
    _file(tmp_path, "hangs", f"{starts}\n{notes}\ntime.sleep(99)")
    _file(tmp_path, "litters", f"{starts}\n{notes}\n{GOOD}")
    _file(tmp_path, "threads", f"{spins}\n{notes}\n{GOOD}")
    program = (
        "import metaknap\n"
        "files = ['hangs.py', 'threads.py', 'litters.py']\n"
        "scores = metaknap.evaluate(files, metaknap.generate(3, 30), cycles=2, timeout=1)\n"
        "print([score.error is None for score in scores])"
    )
    run = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, timeout=90
    )
    assert (run.stdout, run.stderr) == ("[False, True, True]\n", "")
    pids = {int(pid) for pid in (tmp_path / "pids").read_text().split()}
    assert len(pids) >= 5
    alive = [each for each in psutil.process_iter(["status"]) if each.pid in pids]
    assert all(each.info["status"] == psutil.STATUS_ZOMBIE for each in alive)


def test_workers_stay_warm_and_yet_see_edits(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    path = _file(tmp_path, "idea_of_today", "raise ValueError(os.getpid())")
    first, second = (evaluate(path.name, TRAINING[0])[0].error for _ in range(2))
    assert "ValueError" in first == second

    module = importlib.import_module("idea_of_today")
    assert "ValueError" in evaluate([module.heuristics], TRAINING[0])[0].error
    _file(tmp_path, "idea_of_today", GOOD + "  # Mended.")
    importlib.reload(module)
    scores = evaluate([path.name, module.heuristics, module, ratio], TRAINING[0], cycles=5)
    assert [score.mean for score in scores] == [scores[-1].mean] * 4
    del sys.modules["idea_of_today"]


def test_a_random_heuristic_repeats():
    scores = evaluate([lambda p, w: np.random.random(len(p))] * 2, TRAINING, cycles=2)
    assert scores[0].profits == scores[1].profits


def test_what_cannot_be_sent_or_solved_is_a_score_too():
    lock = threading.Lock()
    never = Instance([1, 2], require=Requirement([1, 1], at_least=3), name="never")
    unsent, unknown = evaluate([lambda p, w: lock and p, "nmas"], TRAINING)
    assert "cannot be sent" in unsent.error
    assert "did you mean 'mmas'" in unknown.error
    assert evaluate([ratio], never)[0].error == "never: no choice meets the requirements"


def _in_a_pool(_):
    return evaluate([ratio], TRAINING, cycles=2, timeout=30)[0].mean


def test_it_works_inside_a_pools_worker():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.map(_in_a_pool, [0]) == [_in_a_pool(0)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"base": "deepako"}, "did you mean 'deepaco'"),
        ({"timeout": 0}, "timeout must be"),
        ({"jobs": 0}, "jobs must be"),
        ({"cycles": 0}, "cycles"),
        ({"memory_limit": "1 GB"}, "memory_limit must be"),
        ({"instances": {40: TRAINING}}, "not a dict"),
        ({"instances": []}, "no instances"),
    ],
)
def test_a_fault_that_is_no_candidates_is_raised(options, message):
    with pytest.raises(InputError, match=message):
        evaluate([ratio], **{"instances": TRAINING} | options)


def test_compare_records_an_overrun_as_a_failure_and_goes_on(cli, tmp_path):
    _file(tmp_path, "hangs", "time.sleep(99)")
    options = "--plugin", "hangs.py", "--plugin", "acs", "--seeds", 1, "--cycles", 3
    run = cli("compare", "knapPI_3_30_1000_1-2", *options, "--timeout", 0.5)
    assert run.status == 1
    assert "timeout (hangs.py, line 4)" in run.out + run.err
    standings = metaknap.report(tmp_path / "runs.jsonl").standings
    assert {each.plugin: (each.runs, each.failed) for each in standings} == {
        "hangs.py": (0, 2),
        "acs": (2, 0),
    }


def test_many_contenders_are_set_beside_the_leader_and_the_proven_optima(tmp_path):
    candidates = [lambda p, w, k=k: (p / w.sum(axis=1)) ** k for k in range(20)]
    rounded = [Instance(each.profits.round(6), each.weights.round(6), [1] * 5) for each in TRAINING]
    with pytest.warns(UserWarning, match="the same contender, which is run once"):
        report = metaknap.compare(
            rounded, [*candidates, candidates[0]], out=tmp_path / "runs", seeds=1, cycles=2
        )
    leader = report.ranked()[0]
    assert [pair.second for pair in report.pairs] == [leader.plugin] * 19
    assert leader.reference == "the optimum"

    own = [solve(each, candidates[0], seed=1, cycles=2).profit for each in rounded]
    optima = [solve(each).profit for each in rounded]
    assert report.standings[0].profit == pytest.approx(np.mean(own))
    assert report.standings[0].accuracy == pytest.approx(100 * np.mean(np.divide(own, optima)))
    assert "Mean profit" in str(report).splitlines()[0]
    assert f"{np.mean(own):.4f}" in str(report)


def test_an_edit_to_a_helper_that_only_the_worker_imports_is_seen(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    path = _file(tmp_path, "a+b", "import late_helper\nraise ValueError(late_helper.K)")
    for k in range(3):
        (tmp_path / "late_helper.py").write_text(f"K = {k}")
        assert f"ValueError: {k} " in evaluate([path], TRAINING[0])[0].error


def test_globals_and_the_environment_are_as_they_are_at_the_call(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    _file(tmp_path, "with_global", "raise ValueError(K + os.environ['ITS_SUFFIX'])")
    module = importlib.import_module("with_global")
    for k in "ab":
        module.K = k
        monkeypatch.setenv("ITS_SUFFIX", k.upper())
        assert f"ValueError: {k}{k.upper()} " in evaluate([module.heuristics], TRAINING)[0].error
    del sys.modules["with_global"]


def test_a_candidate_with_no_effect_gets_no_score():
    ignored, itself = evaluate([ratio, "ga"], TRAINING, base="ga", cycles=2)
    assert "has no effect: the selection of ga ignores the heuristic" in ignored.error
    assert itself.error is None


def test_closing_the_output_harms_no_other():
    candidates = [lambda p, w: sys.stdout.close() or p, lambda p, w: print(end="") or p]
    assert [score.error for score in evaluate(candidates, TRAINING, cycles=2)] == [None, None]


def test_a_worker_that_is_stuck_in_compiled_code_dies_with_its_program(tmp_path):
    _file(tmp_path, "stuck", "print(os.getpid(), flush=True)\nsum(range(10**15))")
    program = "import metaknap; metaknap.evaluate('stuck.py', metaknap.generate(3, 30))"
    command = [sys.executable, "-c", program]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE) as parent:
        worker = psutil.Process(int(parent.stderr.readline()))
        parent.kill()
        parent.stderr.read()  # It ends when no process has the pipe.
    assert not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE
