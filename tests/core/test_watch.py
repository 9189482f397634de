"""The deadline and Ctrl-C, beside other threads and event loops."""

import asyncio
import os
import signal
import threading
import time

import pytest
from numba.core.compiler_lock import global_compiler_lock
from probes import plugin
from truth import random_problem

from metaknap import Instance, Interrupted, solve

INSTANCE = Instance(*random_problem(1, 60))


def test_the_clock_runs_while_another_thread_compiles():
    holding, finished, readings = threading.Event(), threading.Event(), []

    def compile_elsewhere():
        with global_compiler_lock:
            holding.set()
            finished.wait(60)

    def start(colony):
        threading.Thread(target=compile_elsewhere).start()
        holding.wait()
        readings.append(colony.seconds)
        time.sleep(0.05)
        readings.append(colony.seconds)
        threading.Timer(0.2, finished.set).start()
        with global_compiler_lock:  # Waiting for it is not compiling either.
            readings.append(colony.seconds)

    solve(INSTANCE, plugin(start=start), cycles=1)
    assert readings[1] - readings[0] >= 0.04
    assert readings[2] - readings[1] >= 0.1


def _sending(number):
    def observe(colony):
        if colony.cycle == 1:
            os.kill(os.getpid(), number)
            time.sleep(0.05)

    return plugin(observe=observe)


def test_an_event_loop_still_hears_its_signals():
    async def main():
        heard = asyncio.Event()
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, heard.set)
        assert solve(INSTANCE, _sending(signal.SIGTERM), cycles=3).stop == "cycles"
        await asyncio.wait_for(heard.wait(), 5)

    loop = asyncio.new_event_loop()
    try:
        loop.run_until_complete(main())
    finally:
        loop.close()


def test_ctrl_c_ends_a_run_under_asyncio():
    async def main():
        with pytest.raises(Interrupted) as interrupt:
            solve(INSTANCE, _sending(signal.SIGINT), cycles=50)
        return interrupt.value.result.cycles

    assert asyncio.run(main()) == 1


def test_a_program_with_its_own_handler_keeps_it():
    heard = []
    before = signal.signal(signal.SIGINT, lambda *_: heard.append(1))
    try:
        assert (solve(INSTANCE, _sending(signal.SIGINT), cycles=5).cycles, heard) == (5, [1])
    finally:
        signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("recipe", ["acs", "acs-dynamic", "acs-classic+dynamic"])
def test_with_no_time_at_all_the_knapsack_is_still_filled(recipe):
    profits, weights, capacities = random_problem(1, 300, 5)
    out_of_time = plugin(start=lambda colony: time.sleep(0.05))
    result = solve(Instance(profits, weights, capacities), [recipe, out_of_time], time_limit=0)
    room = capacities - weights[:, result.items].sum(axis=1)
    assert {item for item in range(300) if (weights[:, item] <= room).all()} <= set(result.items)
