import os
import signal
import subprocess
import sys
import threading
import time

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from probes import plugin, trace
from truth import assert_honest, problems, random_problem

import metaknap
from metaknap import InputError, Instance, solve
from metaknap.kernels import jit

INSTANCE = Instance(*random_problem(1, 60))
RECIPES = ["acs", "acs-dynamic", "acs-classic+squared", "greedy+swap", "acs+swap", "guided:core=4"]


@pytest.mark.parametrize("recipe", RECIPES)
@settings(max_examples=60)
@given(problem=problems())
def test_answers_are_feasible_and_bounds_valid(recipe, problem):
    assert_honest(solve(Instance(*problem), recipe, seed=1, cycles=4), *problem)


def test_a_seed_repeats_the_whole_run_in_another_process():
    code = (
        "from probes import *; from truth import *\n"
        "for d in 1, 3: print(trace(metaknap.Instance(*random_problem(1, 40, d)), 'acs-dynamic', "
        "seed=5, cycles=30)[1])"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONHASHSEED": "7"}
    there = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    instances = [Instance(*random_problem(1, 40, d)) for d in (1, 3)]
    here = [str(trace(each, "acs-dynamic", seed=5, cycles=30)[1]) for each in instances]
    assert there.splitlines() == here
    assert str(trace(instances[0], "acs-dynamic", seed=6, cycles=30)[1]) != here[0]


def test_a_result_says_how_to_run_it_again():
    first = solve(
        INSTANCE, "acs-dynamic:gamma=0.2+squared", settings={"beta": 2}, cycles=20, ants=3
    )
    assert solve(INSTANCE, first.plugin, seed=first.seed, **first.budget) == first
    assert solve(
        INSTANCE, "acs-dynamic+squared", settings=first.settings, seed=first.seed, **first.budget
    ) == attrs.evolve(
        first,
        plugin="acs-dynamic:alpha=1.0,beta=2.0,persistence=0.95,gamma=0.2+squared:exponent=2.0",
    )


def test_threads_change_nothing():
    instance = Instance(*random_problem(1, 30_000))
    one, *others = (trace(instance, "acs-dynamic", cycles=2, threads=t)[1] for t in (1, 2, 3, 16))
    assert all(other == one for other in others)


def test_history_is_the_best_profit_after_each_cycle():
    result, cycles = trace(INSTANCE, "acs", cycles=40)
    bests = [max(INSTANCE.profits[list(tour)].sum() for tour in state.tours) for state in cycles]
    assert result.history == np.maximum.accumulate(bests).tolist()
    assert result.best_cycle == result.history.index(result.profit) + 1


def test_each_way_of_stopping():
    full = solve(INSTANCE, "acs", seed=1)
    assert (full.stop, full.cycles, full.optimal) == ("cycles", 1000, False)
    reached = solve(INSTANCE, "acs", seed=1, target=full.history[30])
    assert (reached.stop, reached.cycles) == ("target", full.history.index(full.history[30]) + 1)
    bored = solve(INSTANCE, "acs+stagnation:patience=7", seed=1)
    assert (bored.stop, bored.cycles) == ("stagnation", bored.best_cycle + 7)
    timed = solve(INSTANCE, "acs", time_limit=0.02)
    assert (timed.stop, timed.budget["cycles"]) == ("time_limit", None)
    assert solve(INSTANCE, "acs", time_limit=0).profit > 0
    proven = solve(Instance([3, 3, 1], [2, 2, 2], 4), "acs", seed=1)
    assert (proven.stop, proven.optimal, proven.cycles) == ("optimal", True, 1)
    own = plugin(stopping_criterion=lambda colony: "enough" if colony.cycle == 3 else None)
    assert solve(INSTANCE, [own, "acs"]).stop == "enough"


def test_cycles_alone_lift_the_default_time_limit():
    assert solve(INSTANCE).budget["time_limit"] == 10
    assert solve(INSTANCE, cycles=5).budget["time_limit"] is None


def test_hooks_fire_in_order():
    calls = []

    def noting(name, answer):
        return lambda colony: calls.append((name, colony.cycle)) or answer(colony)

    answers = {
        "start": lambda colony: None,
        "heuristic": lambda colony: np.ones(60),
        "initial_pheromone": lambda colony: np.ones(60),
        "selection": metaknap.sample_tours,
        "local_search": lambda colony: colony.tours,
        "pheromone_update": lambda colony: colony.pheromone,
        "observe": lambda colony: None,
        "stopping_criterion": lambda colony: "done",
    }
    solve(INSTANCE, plugin(**{name: noting(name, answer) for name, answer in answers.items()}))
    assert calls == list(zip(answers, [0] * 6 + [1] * 2, strict=True))


def test_plugins_see_the_presolved_problem_and_a_way_back():
    seen = []
    instance = Instance([0.5, 7, -1, 2.25, 3, 9], [0, 99, 1, 0.3, 0.2, 0.4], 0.5)
    result = solve(
        instance, plugin(start=lambda colony: seen.append((colony.instance, colony.best)))
    )
    ((problem, best),) = seen
    assert problem.user_items.tolist() == [3, 4, 5]
    assert (problem.profits.tolist(), problem.weights.tolist()) == ([225, 300, 900], [[3, 2, 4]])
    assert (best.items.tolist(), best.profit, problem.user_profit(900)) == ([], 0, 9.5)
    assert (result.items, result.profit) == ([0, 5], 9.5)


def test_plugins_never_meet_a_settled_problem():
    intruder = plugin(start=lambda colony: 1 / 0)
    assert solve(Instance([1, 2], [1, 1], 5), intruder).found_by == "presolve"
    assert solve(Instance([], [], 5), intruder).optimal
    settle = plugin("Settle", start=lambda colony: colony.fix(dropped=range(59)))
    result = solve(INSTANCE, [settle, intruder])
    assert (result.items, result.optimal, result.stop) == ([59], False, "exhausted")


@pytest.mark.parametrize("proven", [False, True])
def test_a_bound_after_fixing_counts_only_if_the_fixing_is_proven(proven):
    def start(colony):
        colony.offer([0, 1])
        colony.fix(packed=[2], proven=proven)
        colony.offer([1])
        colony.tighten(100)

    result = solve(Instance([60, 100, 120], [10, 20, 30], 50), plugin(start=start))
    assert (result.profit, result.items, result.found_by) == (220, [1, 2], "Probe")
    assert (result.bound, result.optimal) == ((220, True) if proven else (240, False))


def test_a_starting_solution_is_kept_or_beaten():
    best = solve(INSTANCE)
    result = solve(INSTANCE, "acs", start=best.items, cycles=2, seed=1)
    assert (result.items, result.found_by) == (best.items, "start")
    assert solve(INSTANCE, "acs", start=[0], cycles=2).found_by == "ants"
    for start, message in (
        (range(60), "infeasible"),
        ([60], "0 to 59"),
        ([1, 1], "twice"),
        ([0.5], "0.5"),
    ):
        with pytest.raises(InputError, match=message):
            solve(INSTANCE, start=start)


@jit
def _spin(stop_flag):
    turns = 0
    while not stop_flag[0] and turns < 10**11:
        turns += 1 + (np.random.random() > 2)  # The call keeps the flag from being read just once.
    return turns < 10**11


def _spinner(outcomes, before=lambda: None):
    def start(colony):
        colony.offer([0])
        _spin(np.frombuffer(b"\1", bool))
        before()
        outcomes.append(_spin(colony.stop_flag))

    return plugin(start=start)


def _press_ctrl_c():
    threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()


def test_the_deadline_and_ctrl_c_reach_inside_a_kernel():
    stopped = []
    assert solve(INSTANCE, _spinner(stopped), time_limit=0.05).stop == "time_limit"
    with pytest.raises(KeyboardInterrupt) as interrupt:
        solve(INSTANCE, _spinner(stopped, _press_ctrl_c))
    assert (interrupt.value.result.stop, interrupt.value.result.items) == ("interrupted", [0])
    assert stopped == [True, True]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_also_ends_a_hook_that_ignores_the_flag():
    woke = []
    stubborn = plugin(observe=lambda colony: (_press_ctrl_c(), time.sleep(60), woke.append(1)))
    with pytest.raises(metaknap.Interrupted) as interrupt:
        solve(INSTANCE, stubborn)
    assert interrupt.value.result.profit > 0
    assert not woke


def test_the_clock_stands_still_while_numba_compiles():
    from numba.core.compiler_lock import global_compiler_lock

    readings = []

    def start(colony):
        with global_compiler_lock:
            readings.extend(time.sleep(0.01) or colony.seconds for _ in range(2))

    solve(INSTANCE, plugin(start=start), cycles=1)
    assert readings[0] == readings[1]


def test_solve_works_off_the_main_thread_and_prints_nothing(capfd):
    results = []
    thread = threading.Thread(
        target=lambda: results.append(solve(INSTANCE, "acs", time_limit=0.02))
    )
    thread.start()
    thread.join()
    assert results[0].stop == "time_limit"
    assert capfd.readouterr() == ("", "")
