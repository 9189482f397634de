"""No code of a user's runs stale: in one process, from the disk cache, or on a worker."""

import importlib
import json
import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from probes import plugin, trace
from truth import random_problem

import metaknap
from metaknap.kernels import jit
from metaknap.study.running.contender import enter

INSTANCE = metaknap.Instance(*random_problem(1, 20))
POWER, TABLE = 1.0, np.ones(1)
RULE = """
import metaknap, numpy as np
from metaknap.kernels import jit
{imports}
@jit
def rule(candidates, profits, weights, remaining, settings):
    return profits[candidates] ** {power}
class Rule:
    @metaknap.hookimpl
    def metaknap_heuristic(self, colony):
        return metaknap.stepwise_heuristic(rule)
"""


def _plain(candidates, profits, weights, remaining, settings):
    return profits[candidates] ** POWER


@numba.njit
def _numbas_own():
    return POWER


@jit
def _through_a_helper(candidates, profits, weights, remaining, settings):
    return profits[candidates] ** _numbas_own()


@jit
def _from_a_table(profits):
    return profits ** TABLE[0]


def heuristic_of(recipe):
    seen = []
    trace(INSTANCE, recipe, plugin(observe=lambda c: seen.append(c.heuristic)), cycles=1)
    return round(np.log(seen[0][0]) / np.log(INSTANCE.profits[0]), 6)


@pytest.mark.parametrize(
    "heuristic",
    [
        lambda colony: metaknap.stepwise_heuristic(_plain),
        lambda colony: metaknap.stepwise_heuristic(_through_a_helper),
        lambda colony: _from_a_table(colony.instance.profits),
    ],
)
def test_a_changed_global_is_seen(monkeypatch, heuristic):
    for power in (2.0, -1.0, 2.0):
        monkeypatch.setitem(globals(), "POWER", power)
        TABLE[0] = power
        assert heuristic_of(plugin(heuristic=heuristic)) == power


def test_the_disk_cache_knows_what_a_kernel_read(tmp_path):
    script = RULE.format(imports="import sys; POWER = float(sys.argv[1])", power="POWER")
    script += (
        "print(rule(np.arange(1), np.array([3]), 0, 0, 0)[0], sum(rule.stats.cache_hits.values()))"
    )
    (tmp_path / "script.py").write_text(script)
    runs = [[sys.executable, tmp_path / "script.py", power] for power in "232"]
    assert [subprocess.check_output(run).split() for run in runs] == [
        [b"9.0", b"0"],
        [b"27.0", b"0"],
        [b"9.0", b"1"],
    ]


def _edit(path, text):
    """Within the same second and to the same length, which Python's bytecode cache misses."""
    path.write_text(text)
    os.utime(path, (1e9, 1e9))


def test_an_edited_helper_is_what_solve_and_compare_run(tmp_path):
    (tmp_path / "rule.py").write_text(RULE.format(imports="import powers", power="powers.POWER"))
    rule, store, results = str(tmp_path / "rule.py"), tmp_path / "runs.jsonl", []
    for power in ("+9.0", "-9.0"):
        _edit(tmp_path / "powers.py", f"POWER = {power}")
        assert heuristic_of(rule) == float(power)
        results.append(metaknap.solve(INSTANCE, rule, seed=1, cycles=1).items)
        metaknap.compare(INSTANCE, [rule], out=store, seeds=1, cycles=1)
    assert [json.loads(line)["items"] for line in store.read_text().splitlines()] == results
    assert results[0] != results[1]


def test_a_helper_that_the_user_imported_is_imported_again(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "rule.py").write_text(RULE.format(imports="import theirs", power="theirs.POWER"))
    (tmp_path / "theirs.py").write_text("POWER = 2.0")
    vars(importlib.import_module("theirs")).pop("__cached__", None)  # As from Python 3.15 on.
    (tmp_path / "theirs.py").write_text("POWER = 3.25")
    assert heuristic_of(tmp_path / "rule.py") == pytest.approx(3.25)


def test_two_rules_may_each_have_a_helper_of_one_name(tmp_path):
    for power in "23":
        (tmp_path / power).mkdir()
        (tmp_path / power / "same.py").write_text(f"POWER = {power}.0")
        (tmp_path / power / "r.py").write_text(
            RULE.format(imports="import same", power="same.POWER")
        )
    assert [heuristic_of(tmp_path / power / "r.py") for power in "232"] == [2, 3, 2]


def test_an_installed_plugin_is_imported_again_after_an_edit(install, tmp_path):
    install("edited-rules", "edited", RULE.format(imports="", power="2.0"))
    assert heuristic_of("edited") == 2
    (tmp_path / "edited-rules" / "edited_rules.py").write_text(RULE.format(imports="", power="3.0"))
    assert heuristic_of("edited") == 3


def test_a_worker_refuses_an_object_whose_module_differs_on_disk(tmp_path, monkeypatch):
    (tmp_path / "my_rule.py").write_text(RULE.format(imports="POWER = 2.0", power="POWER"))
    monkeypatch.syspath_prepend(tmp_path)
    module, options = (
        importlib.import_module("my_rule"),
        {"out": tmp_path / "s", "seeds": 1, "cycles": 1},
    )
    assert metaknap.compare(INSTANCE, [module.Rule()], **options).standings[0].runs == 1
    module.POWER = 3.0
    assert (
        "differs from what a worker"
        in metaknap.compare(INSTANCE, [module.Rule()], **options).notes[-1]
    )


def test_what_is_read_through_a_module_tells_contenders_apart():
    helper = type(sys)("helper")
    rule, identities = plugin(heuristic=lambda c: c.instance.profits**helper.POWER), set()
    for helper.POWER in (1, 2, 1):
        identities.add(enter([rule], {})[0].identity)
    assert len(identities) == 2
