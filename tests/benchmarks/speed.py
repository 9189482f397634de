"""Speed and memory: python tests/benchmarks/speed.py [PART...]"""

import os
import signal
import sys
import threading
import time

import numpy as np
from common import ROOT, header, in_new_process, row, run_parts, timed
from defaults import like_chu_beasley

import metaknap

sys.path.append(str(ROOT / "tests"))
from roulette import roulette_tours

REPEATS = 5


def seconds_per_ant(instance, plugin, cycles, **options):
    """Of a whole `solve` call."""
    seconds, result = timed(metaknap.solve, instance, plugin, seed=1, cycles=cycles, **options)
    return seconds / (result.cycles * result.budget["ants"])


def best_of(*measures):
    """The least of several turns, taken in rotation so that noise falls on all alike."""
    return np.min([[measure() for measure in measures] for _ in range(REPEATS + 1)][1:], axis=0)


def tours():
    header("Items", "Ants a second", "× the roulette loop", "ns an item", "× one uniform draw")
    for items, cycles in ((100, 1000), (1000, 1000), (10_000, 300), (100_000, 50)):
        ours, roulette, uniform = _beside_baselines(metaknap.generate(3, items), cycles)
        speedup = f"{roulette / ours:,.1f}" if roulette else "not run"
        cost = f"{1e9 * ours / items:.1f}", f"{ours / uniform:.1f}"
        row(f"{items:,}", f"{1 / ours:,.0f}", speedup, *cost)


def _beside_baselines(instance, cycles):
    n, weights = instance.n_items, instance.weights[0]
    ants = max(2, 2 * 10**7 // n**2)
    rng, draws, turns = np.random.default_rng(1), np.empty(10 * n), max(1, 10**6 // n)

    def roulette():
        given = instance.profits / weights, weights, instance.capacity, ants, 1
        return timed(roulette_tours, *given)[0] / ants if n <= 10_000 else 0

    def uniform():
        return timed(lambda: [rng.random(out=draws) for _ in range(turns)])[0] / turns / 10

    return best_of(lambda: seconds_per_ant(instance, "acs-dynamic", cycles), roulette, uniform)


def rules():
    instance = metaknap.generate(3, 1000)
    plugins = ["acs-dynamic", "as", "eas", "rank", "mmas", str(ROOT / "examples" / "best_only.py")]
    times = best_of(*(lambda p=p: seconds_per_ant(instance, p, 1000) for p in plugins))
    header("Rule", "Speed beside `acs-dynamic`")
    for plugin, seconds in zip(plugins[1:], times[1:], strict=True):
        row(f"`{os.path.basename(plugin)}`", f"{times[0] / seconds:.0%}")


def dynamic():
    header("Constraints × items", "`acs-dynamic`'s time beside `acs`")
    for d, n in ((5, 100), (5, 500), (30, 500), (5, 5000)):
        instance = like_chu_beasley(d, 1, items=n)
        ours, static = best_of(
            *(
                lambda p=p, i=instance: seconds_per_ant(i, p, min(1000, 10**6 // i.n_items))
                for p in ("acs-dynamic", "acs")
            )
        )
        row(f"{d} × {n:,}", f"{ours / static:.1f}")


def requirements():
    plain = metaknap.generate(3, 1000)
    count = metaknap.Requirement([1] * 1000, at_least=400, at_most=400)
    caps = [
        metaknap.Requirement(dict.fromkeys(range(k, 1000, 20), 1), at_most=25) for k in range(20)
    ]
    limited = metaknap.Instance(
        plain.profits, plain.weights, plain.capacity, require=[count, *caps]
    )
    free, bound = best_of(
        *(lambda i=i: seconds_per_ant(i, "acs-dynamic", 1000) for i in (plain, limited))
    )
    print(f"\nUnder a count and 20 group caps, acs-dynamic keeps {free / bound:.0%} of its speed.")
    code = (
        "from metaknap import *; i = generate(3, 10**5)\n"
        "groups = [dict.fromkeys(range(k, 10**5, 10**4), 1) for k in range(10**4)]\n"
        "require = [Requirement(group, at_most=4) for group in groups]\n"
        "i = Instance(i.profits, i.weights, i.capacity, require=require)\n"
    )
    for plugin in ("acs-dynamic", "auto"):
        _, peak = in_new_process(code + f"print(solve(i, {plugin!r}, time_limit=10).gap)")
        print(f"100,000 items in 10,000 groups take {peak:.0f} MB under {plugin}.")


def threads():
    instance = metaknap.generate(3, 100_000)
    one, two = best_of(
        *(lambda t=t: seconds_per_ant(instance, "acs-dynamic", 50, threads=t) for t in (1, 2))
    )
    print(f"\nAt 100,000 items, two threads are {one / two:.2f} times as fast as one.")


def memory():
    header("Run", "Peak memory")
    for title, instance, arguments in (
        (
            "1,000,000 items, `acs-dynamic`, 3 cycles",
            "generate(3, 10**6)",
            "'acs-dynamic', cycles=3",
        ),
        (
            "1,000,000 items, `acs-dynamic`, 30 cycles",
            "generate(3, 10**6)",
            "'acs-dynamic', cycles=30",
        ),
        ("1,000,000 items, `auto`", "generate(3, 10**6)", "'auto'"),
        ("100 items, `acs-dynamic`, 1,000 cycles", "generate(3, 100)", "'acs-dynamic'"),
        (
            "100 items, `acs-dynamic`, 300,000 cycles",
            "generate(3, 100)",
            "'acs-dynamic', cycles=300000",
        ),
        ("`exact`, until its memory limit stops it", "Instance(w, w, w.sum() // 2)", "'exact'"),
    ):
        code = "from metaknap import *; import numpy as np\n"
        code += "w = np.random.default_rng(1).integers(10**16, 10**17, 60)\n"
        row(
            title,
            f"{in_new_process(code + f'print(solve({instance}, {arguments}).seconds)')[1]:.0f} MB",
        )


def stopping():
    """How long after the deadline, or Ctrl-C, `solve` returns at 100,000 items."""
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    weights = np.random.default_rng(1).integers(10**12, 10**13, 100_000)
    one = metaknap.Instance(weights + weights % 1000, weights, weights.sum() // 2)
    several = like_chu_beasley(5, 1, items=100_000)
    plugins = "acs acs-dynamic acs-classic acs+swap greedy+swap guided exact auto as eas rank mmas"
    groups = (dict.fromkeys(range(k, 100_000, 1000), 1) for k in range(1000))
    require = [metaknap.Requirement(group, at_least=10, at_most=30) for group in groups]
    grouped = metaknap.Instance(
        several.profits, several.weights[0], several.capacities[0], require=require
    )
    header("Problem", "Latest after the deadline", "Latest after Ctrl-C")
    for title, instance in (("1 constraint", one), ("5", several), ("1,000 groups", grouped)):
        late = {}
        for plugin in f"{plugins} highs ga sa pso ga-acs".split():
            if plugin != "exact" or instance is not several:
                metaknap.solve(instance, plugin, time_limit=0.3)
                late[plugin] = np.max([_lateness(instance, plugin, s) for s in (0.02, 0.3, 1.2)], 0)
        worst = (max((values[k], plugin) for plugin, values in late.items()) for k in (0, 1))
        row(title, *(f"{seconds:.3f} s (`{plugin}`)" for seconds, plugin in worst))


def million():
    instance = metaknap.generate(3, 10**6)
    for plugin in ("auto", "acs-dynamic"):
        (seconds,) = best_of(
            lambda p=plugin: timed(metaknap.solve, instance, p, time_limit=0.05)[0]
        )
        print(f"At a million items, a limit of 0.05 s takes {seconds:.2f} s under {plugin}.")


def _wait_for_highs():
    """It may run on for a while after `solve` has returned, and would slow the next run."""
    for thread in threading.enumerate():
        if thread.name == "highs":
            thread.join()


def _lateness(instance, plugin, seconds):
    _wait_for_highs()
    after_deadline = timed(metaknap.solve, instance, plugin, time_limit=seconds)[0] - seconds
    _wait_for_highs()
    press = threading.Timer(seconds, os.kill, (os.getpid(), signal.SIGINT))
    began = time.perf_counter()
    try:
        press.start()
        metaknap.solve(instance, plugin, time_limit=60)
        press.cancel()
    except KeyboardInterrupt:
        pass
    return after_deadline, time.perf_counter() - began - seconds


if __name__ == "__main__":
    run_parts(tours, rules, dynamic, requirements, threads, memory, stopping, million)
