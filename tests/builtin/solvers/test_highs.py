import os
import signal
import subprocess
import sys
import threading

import pytest
from truth import brute_force, random_problem

from metaknap import Colony, Instance, Interrupted, solve

HARD = Instance(*random_problem(1, 250, 30))


def test_it_finds_the_optimum_and_prints_nothing(capfd):
    for seed in range(3):
        problem = random_problem(seed, 13, 4)
        assert solve(Instance(*problem), "highs").profit == brute_force(*problem)
    assert capfd.readouterr() == ("", "")


def test_it_repeats_without_a_time_limit():
    instance = Instance(*random_problem(1, 60, 8))
    first, second = (solve(instance, "highs", seed=1, cycles=1) for _ in range(2))
    assert (first, first.found_by, first.optimal) == (second, "highs", False)


def test_it_heeds_the_time_limit_and_ctrl_c():
    assert solve(HARD, "highs", time_limit=0.2).stop == "time_limit"
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(Interrupted) as interrupt:
        solve(HARD, "highs")
    assert interrupt.value.result.profit > 0


def test_it_is_gone_when_the_run_ends_and_delays_no_exit():
    code = """
import psutil, threading
from metaknap import Instance, solve
from truth import random_problem
print(solve(Instance(*random_problem(1, 250, 30)), "highs", time_limit=0.5).stop)
print(psutil.Process().children(), [t for t in threading.enumerate() if not t.daemon][1:])
"""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    run = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert (run.returncode, run.stdout.split(), run.stderr) == (
        0,
        [b"time_limit", b"[]", b"[]"],
        b"",
    )


def test_under_a_time_limit_it_says_which_plain_bin_each_item_goes_in(monkeypatch):
    offer, assignments = Colony.offer, []

    def spy(colony, items, **options):
        if options.get("by") == "highs":
            assignments.append(options.get("homes"))
        offer(colony, items, **options)

    monkeypatch.setattr(Colony, "offer", spy)
    # One bin of all the room would take the three heavy items, but only two can be packed.
    instance = Instance([70, 70, 70, 30, 50, 38, 38], [6, 6, 6, 3, 5, 4, 4], bins=[10, 9])
    assert solve(instance, "highs", time_limit=30).profit == 208
    assert assignments
    assert all(bin_of is not None for bin_of in assignments)
