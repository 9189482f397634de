"""Fronts beside the published ones, and NSGA-II: python tests/benchmarks/fronts.py [ours nsga2]"""

import time

import models
import moocore
import numpy as np
from common import header, row, run_parts

import metaknap

SECONDS = 5


def files():
    """Each instance, its published front, and the point from which volumes are measured."""
    for path, count in models.listed("multiobjective"):
        instance = metaknap.read(path, format="mobkp" if path.suffix == ".in" else None)
        beside = {".in": path, ".dat": path.with_suffix(".min")}.get(path.suffix, f"{path}.pareto")
        with open(beside) as file:
            lines = [line.split() for line in file if line.strip()[:1].isdigit()]
        published = np.array(lines[-int(count) :], float)[:, -instance.n_objectives :]
        yield instance, published, published.min(axis=0) - np.ptp(published, axis=0) / 10


def share(points, published, reference):
    ours, theirs = (moocore.hypervolume(p, reference, maximise=True) for p in (points, published))
    return 100 * ours / theirs


def report(found):
    header("Objectives", "Files", "Complete", "Least hypervolume", "Mean")
    for name, is_in in (("2", lambda k: k == 2), ("3 or 4", lambda k: k > 2)):
        shares, complete = np.array([entry[1:] for entry in found if is_in(entry[0])]).T
        row(name, len(shares), int(complete.sum()), f"{shares.min():.3f}%", f"{shares.mean():.3f}%")


def ours():
    metaknap.front(metaknap.Instance([range(30), range(30, 0, -1)], range(5, 35), 200))
    found = []
    header("File", "Points", "Published", "Complete", "Hypervolume", "Seconds")
    for instance, published, reference in files():
        front = metaknap.front(instance, seed=1, time_limit=SECONDS)
        points = np.array([point.profits for point in front.points], float)
        assert not front.complete or set(map(tuple, points)) == set(map(tuple, published))
        found.append((instance.n_objectives, share(points, published, reference), front.complete))
        cells = len(points), len(published), front.complete, f"{found[-1][1]:.3f}%"
        row(f"{instance.name} ({instance.n_objectives})", *cells, f"{front.seconds:.2f}")
    report(found)


def _nsga2(instance):
    """With repair by ratio. Every point that it visits counts."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.core.repair import Repair
    from pymoo.operators.crossover.pntx import TwoPointCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.operators.sampling.rnd import BinaryRandomSampling

    profits, weights, visited = instance.profits, instance.weights, []
    order = np.argsort(-(profits / weights.mean(axis=0)).max(axis=0))

    class Knapsack(Problem):
        def _evaluate(self, x, out, *_, **__):
            visited.append(x @ profits.T)
            out["F"] = -visited[-1]

    class ByRatio(Repair):
        def _do(self, problem, x, **_):
            loads = np.cumsum(x[:, None, order] * weights[:, order], axis=2)
            x[:, order] &= (loads <= np.array(instance.capacities)[:, None]).all(axis=1)
            return x

    algorithm = NSGA2(
        sampling=BinaryRandomSampling(),
        crossover=TwoPointCrossover(),
        mutation=BitflipMutation(),
        repair=ByRatio(),
    )
    problem = Knapsack(instance.n_items, instance.n_objectives, xl=0, xu=1, vtype=bool)
    algorithm.setup(problem, seed=1, termination=("n_gen", 10**9))
    began = time.perf_counter()
    while algorithm.has_next() and time.perf_counter() < began + SECONDS:
        algorithm.next()
    return np.concatenate(visited).astype(float)


def nsga2():
    report([(i.n_objectives, share(_nsga2(i), *published), False) for i, *published in files()])


if __name__ == "__main__":
    run_parts(ours, nsga2)
