"""Costly objectives: python tests/benchmarks/costly.py [families submodular controls overhead]"""

import functools
import time
from concurrent.futures import ProcessPoolExecutor

import black_box_rivals as rivals
import black_boxes
import numpy as np
from common import header, in_new_process, row, run_parts, timed

import metaknap

SEEDS = range(10)  # The defaults were chosen on those from 100.
RIVALS = {
    "Hill climbing": rivals.hill_climbing,
    "Lazy greedy": rivals.lazy_greedy,
    "Optuna's TPE": rivals.optuna_tpe,
    "nevergrad": rivals.nevergrad_one_plus_one,
}
CONTENDERS = "auto", "ga", *RIVALS
CONTROLS = {
    "Both": "auto",
    "Screening alone": "auto:surrogate.learn=false",
    "Learned pheromone alone": "auto:surrogate.screen=false",
    "Neither": "auto:surrogate.learn=false,surrogate.screen=false",
    "`mmas+surrogate`": "mmas+surrogate",
    "`mmas`": "mmas",
}
GENERATED = {
    family.__name__: [(family.__name__, seed) for seed in SEEDS] for family in black_boxes.FAMILIES
}
SUBMODULAR = {
    "cuts": [("ioh", 2000), ("ioh", 2003)],
    "coverage": [("ioh", 2100), ("ioh", 2102), ("ioh", 2105)],
    "travelling": [("ioh", 2300)],
}
_LONG_RUN = 100_000
_LONG_RUN_OF_IOH = 10_000
_INFLUENCE = "ioh", 2200  # Its calls are too slow for a long run.


@functools.lru_cache(maxsize=1)
def box_of(problem):
    family, number = problem
    if family == "ioh":
        return black_boxes.from_ioh(number)
    return black_boxes.generated(getattr(black_boxes, family), number)


def instance_of(box):
    return metaknap.Instance(None, box.costs, box.budget, objective=box.function)


@functools.cache
def best_value(contender, problem, calls):
    box = box_of(problem)
    if contender in RIVALS:
        return max(RIVALS[contender](box, calls, seed=problem[1]))
    result = metaknap.solve(instance_of(box), contender, evaluations=calls, seed=problem[1])
    assert result.evaluations <= calls
    return result.profit


def random_value(problem):
    box, rng = box_of(problem), np.random.default_rng(0)
    return np.mean(
        [box.function(np.flatnonzero(rivals.random_choice(box, rng))) for _ in range(50)]
    )


def shares_missing(problem, runs):
    """Of the way from a random choice to the best of a long run and of all these."""
    values = np.array([best_value(contender, problem, calls) for contender, calls in runs])
    long_run = _LONG_RUN_OF_IOH if problem[0] == "ioh" else _LONG_RUN
    best = max(best_value("auto", problem, long_run), best_value("auto", problem, 1000), *values)
    return (best - values) / (best - random_value(problem))


def _table(groups, labels, runs):
    means = [
        np.mean([shares_missing(each, runs) for each in group], 0) for group in groups.values()
    ]
    header("Still missing", "Calls", *groups, "Mean")
    for label, (_, calls), shares in zip(labels, runs, np.transpose(means), strict=True):
        row(label, f"{calls:,}", *(f"{share:.1%}" for share in (*shares, shares.mean())))


def _comparison(groups, runs):
    _table(groups, [name if name in RIVALS else f"`{name}`" for name, _ in runs], runs)


def families():
    _comparison(GENERATED, [(name, calls) for calls in (200, 1000) for name in CONTENDERS])


def submodular():
    runs = [(name, calls) for calls in (200, 1000) for name in CONTENDERS]
    runs.remove(("Optuna's TPE", 1000))  # With so many flags, it is too slow.
    _comparison(SUBMODULAR, runs)
    header("Influence", *CONTENDERS)
    row("200 calls", *(f"{best_value(name, _INFLUENCE, 200):.0f}" for name in CONTENDERS))


def controls():
    _table(GENERATED, CONTROLS, [(recipe, 200) for recipe in CONTROLS.values()])


_ON_500_ITEMS = """
import time, numpy as np, metaknap
rng = np.random.default_rng(0)
gains, costs = rng.normal(size=(500, 20)), rng.integers(10, 60, 500)
spread = lambda items: np.abs(gains[items].sum(axis=0)).sum()
instance = metaknap.Instance(None, costs, 3000, objective=spread)
result = metaknap.solve(instance, "auto+surrogate", evaluations={calls}, seed=1)
print(result.seconds / result.evaluations)
"""


def _sleep_and_add(items):
    time.sleep(0.1)
    return float(np.sin(items).sum())


def overhead():
    header("Calls, on 500 items", "Own time for each", "Peak memory")
    for calls in (1000, 10_000):
        seconds, megabytes = in_new_process(_ON_500_ITEMS.format(calls=calls))
        row(f"{calls:,}", f"{1000 * seconds:.1f} ms", f"{megabytes:.0f} MB")

    instance = metaknap.Instance(None, range(10, 110), 800, objective=_sleep_and_add)
    metaknap.solve(instance, evaluations=20, seed=1)
    seconds = []
    for workers in (1, 4):
        with ProcessPoolExecutor(workers) as pool:
            seconds.append(
                timed(metaknap.solve, instance, evaluations=200, seed=1, executor=pool)[0]
            )
    header("200 calls of 0.1 s, one worker", "Four workers", "Speed-up")
    row(*(f"{each:.1f} s" for each in seconds), f"{seconds[0] / seconds[1]:.2f}")


if __name__ == "__main__":
    run_parts(families, submodular, controls, overhead)
