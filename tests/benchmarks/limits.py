"""Large inputs under a short time limit: python tests/benchmarks/limits.py [lateness reading]"""

import io
import math
import os
import signal
import threading
import time

import numpy as np
from common import header, row, run_parts, timed

import metaknap
from metaknap import Bin, Instance

LIMIT = 0.5


def _amounts(n):
    return np.random.default_rng(1).integers(20, 500, (2, n))


def packing(n):
    bins = [Bin(1000, number=math.inf, cost=1)]
    instance = Instance(None, _amounts(n)[1], bins=bins, minimize=True, pack_all=True)
    return lambda limit: metaknap.solve(instance, time_limit=limit, seed=1)


def replanning(n):
    profits, weights = _amounts(n)
    instance = Instance(profits, weights, weights.sum(), quantities=3)
    start = dict.fromkeys(range(n), 1)
    return lambda limit: metaknap.solve(instance, start=start, changes=50, time_limit=limit, seed=1)


def best_few(n):
    profits, weights = _amounts(n)
    instance = Instance(profits, weights, weights.sum(), quantities=3)
    return lambda limit: metaknap.solve(instance, top=3, time_limit=limit, seed=1)


def explaining(n):
    profits, weights = _amounts(n)
    instance = Instance(profits, weights, weights.sum() // 2)
    return lambda limit: metaknap.explain(instance, time_limit=limit, seed=1)


def slots(n):
    profits, weights = _amounts(1000)
    bins = [Bin(count=n // 2, takes=weights < most) for most in (200, 400)]
    instance = Instance(profits, bins=bins, quantities=n // 100)
    return lambda limit: metaknap.solve(instance, time_limit=limit, seed=1)


def _table_of_teams(rows):
    points, salaries = _amounts(rows)
    lines = [f"P{k},T{k // 5},{points[k]},{salaries[k]}" for k in range(rows)]
    return "\n".join(["Name,Team,Points,Salary", *lines])


def _read_teams(table, requirement):
    capacity = {"Salary": 20_000}
    return metaknap.read(io.StringIO(table), capacity, maximize="Points", require=requirement)


def shares(n):
    instance = _read_teams(_table_of_teams(n), "share of Salary <= 30% per Team")
    return lambda limit: metaknap.solve(instance, time_limit=limit, seed=1)


def _wait_after_ctrl_c(run):
    threading.Timer(LIMIT, os.kill, (os.getpid(), signal.SIGINT)).start()
    began = time.perf_counter()
    try:
        run(60)
        time.sleep(60)  # It finished first.
    except KeyboardInterrupt:
        return time.perf_counter() - began - LIMIT


def lateness():
    signal.signal(signal.SIGINT, signal.default_int_handler)
    header("Run", "Size", "Past a limit of 0.5 s", "After Ctrl-C")
    for name, make, size in (
        ("Packing into unlimited bins", packing, 300_000),
        ("`changes`, with 3 copies of each", replanning, 100_000),
        ("`top`, with 3 copies of each", best_few, 100_000),
        ("`explain`", explaining, 300_000),
        ("Copies in bins that only count", slots, 1_000_000),
        ("`share of … per Team`, with 5 in a team", shares, 5000),
    ):
        make(2000)(LIMIT)  # It loads the kernels.
        run = make(size)
        seconds, _ = timed(run, LIMIT)
        row(
            name,
            f"{size:,}",
            f"{max(seconds - LIMIT, 0):.2f} s",
            f"{_wait_after_ctrl_c(run):.2f} s",
        )


def reading():
    sizes = 500, 5000, 50_000
    header("Reading teams of 5", *(f"{size:,} rows" for size in sizes))
    for requirement in (
        "count <= 2 per Team",
        "average Salary <= 300 per Team",
        "share of Salary <= 30% per Team",
    ):
        _read_teams(_table_of_teams(50), requirement)
        times = [timed(_read_teams, _table_of_teams(size), requirement)[0] for size in sizes]
        row(f"`{requirement}`", *(f"{seconds:.3f} s" for seconds in times))


if __name__ == "__main__":
    run_parts(lateness, reading)
