"""Beside another release: python tests/benchmarks/releases.py ITS_PYTHON [WORD ...]

Each row is a sample of one benchmark's problems. Its runs have fixed cycles, so that both releases
do the same work, and the two take turns. The words choose rows by their names.
"""

import json
import math
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import models
import numpy as np
import research
from common import ROOT, header, public_data, row

import metaknap
from metaknap import Bin, Instance, Requirement

ROUNDS = 6


def solving(instances, recipe=None, **options):
    """A function that solves them all from a seed, and returns what is to be maximised."""
    instances = list(instances)

    def run(seed):
        results = [metaknap.solve(each, recipe, seed=seed, **options) for each in instances]
        return [-result.profit if result.minimize else result.profit for result in results]

    return run


def files(folder, count, **options):
    listed = models.listed(folder)
    return [metaknap.read(path, **options) for path, _ in listed[:: len(listed) // count][:count]]


def variants(folder):
    return [model.instance() for _, model, _ in list(models.variants(folder))[:3]]


def of_class(kind, items, count=1):
    return [metaknap.generate(kind, items, instance=50 + k) for k in range(count)]


def everyday(n):
    return [model.instance() for _, model in models.everyday(2026, [n])]


def lineups():
    rng = np.random.default_rng(1)
    for _ in range(10):
        salaries, first, teams = rng.integers((30, 0, 0), (120, 5, 30), (600, 3)).T
        points = np.rint(salaries * rng.normal(4, 0.6, 600)) / 10
        slots = [Bin(exactly=1, takes=first == position) for position in range(5)]
        caps = [Requirement(teams == team, at_most=3) for team in range(30)]
        yield Instance(points, salaries, 550, bins=[*slots, Bin(exactly=3)], require=caps)


def vans():
    rng = np.random.default_rng(1)
    sizes, is_cold = rng.integers((20, 1), (400, 30), (100, 2)).T, rng.random(100) < 0.2
    bins = [
        Bin((1000, 80), number=math.inf, cost=120, takes=~is_cold),
        Bin((900, 60), number=math.inf, cost=190),
    ]
    return [Instance(None, sizes, bins=bins, minimize=True, pack_all=True)]


def fronts():
    rng = np.random.default_rng(1)
    weights = rng.integers(1, 300, 100)
    instance = Instance(rng.integers(1, 300, (2, 100)), weights, weights.sum() // 2)
    return lambda seed: [metaknap.front(instance, seed=seed, cycles=3).hypervolume([0, 0])]


def explaining():
    instances = everyday(30)[:4]
    return lambda seed: [metaknap.explain(each, seed=seed, cycles=5).profit for each in instances]


def reading():
    rows = np.random.default_rng(1).integers(1, 10**6, (200_000, 2)).tolist()
    folder = tempfile.TemporaryDirectory()
    text = "".join(f"item {k},{profit},{weight}\n" for k, (profit, weight) in enumerate(rows))
    Path(folder.name, "items.csv").write_text("name,profit,weight\n" + text)
    return lambda seed: [metaknap.read(Path(folder.name, "items.csv"), 10**9).n_items]


def orlib(name):
    return metaknap.read_all(public_data() / "orlib" / f"{name}.txt")[::10]


STEPWISE = f"acs+{ROOT / 'examples/tournament.py'}"
CASES = {
    "speed: ants, 100 items": lambda: solving(of_class(3, 100), "acs-dynamic", cycles=5000),
    "speed: ants, 10,000 items": lambda: solving(of_class(3, 10_000), "acs-dynamic", cycles=150),
    "speed: `acs`, 1,000 items": lambda: solving(of_class(3, 1000), "acs", cycles=1500),
    "speed: a stepwise rule": lambda: solving(of_class(3, 300), STEPWISE, cycles=60),
    "speed: ants under requirements": lambda: solving(everyday(200), "acs", cycles=60),
    "speed: a million items": lambda: solving(of_class(1, 10**6)),
    "quality: `guided`": lambda: solving(of_class(3, 1000, 5), "guided", cycles=100),
    "proofs: 50 items": lambda: solving(of_class(2, 50, 50) * 10),
    "proofs: 10,000 items": lambda: solving(
        each for k in (1, 2, 3, 4) for each in of_class(k, 10_000, 5)
    ),
    "general: everyday tables, 45 rows": lambda: solving(everyday(45), cycles=10),
    "general: everyday tables, 300 rows": lambda: solving(everyday(300), cycles=10),
    "general: several capacities": lambda: solving(orlib("mknapcb5"), cycles=12),
    "general: conflicts": lambda: solving(variants("conflicts"), cycles=10),
    "general: multiple choice": lambda: solving(variants("mmkp"), cycles=10),
    "bins: multiple": lambda: solving(files("multiple", 6, format="multiple"), cycles=8),
    "bins: assignment": lambda: solving(files("assignment", 6, format="assignment"), cycles=8),
    "bins: packing": lambda: solving(files("packing", 6, format="packing"), cycles=5),
    "bins: slots": lambda: solving(lineups(), cycles=10),
    "bins: vans": lambda: solving(vans(), cycles=15),
    "overlaps: quadratic": lambda: solving(files("quadratic", 4), cycles=10),
    "overlaps: set union": lambda: solving(files("setunion", 4), cycles=10),
    "overlaps: coverage": lambda: solving(files("coverage", 3), cycles=10),
    "research: an objective": lambda: solving(
        [research._read(models.listed("quadratic")[0][0])], cycles=15
    ),
    "fronts": fronts,
    "questions: explain": explaining,
    "questions: the best 20": lambda: solving(everyday(30), top=20, cycles=10),
    "scale: reading": reading,
}


def serve():
    """Answer each line, a row's name and a seed, with the seconds and the values."""
    warnings.simplefilter("ignore")
    name, run = None, None
    for line in sys.stdin:
        wanted, seed = json.loads(line)
        if wanted != name:
            name, run = wanted, CASES[wanted]()
            run(0)  # This compiles.
        began = time.process_time()
        values = run(seed)
        print(json.dumps([time.process_time() - began, values]), flush=True)


def ask(server, name, seed):
    print(json.dumps([name, seed]), file=server.stdin, flush=True)
    return json.loads(server.stdout.readline())


def compare(other_python, words):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    header("Benchmark", "Its seconds", "Our time beside it", "Range", "Our answers beside its")
    with (
        subprocess.Popen([other_python, __file__], **pipes) as theirs,
        subprocess.Popen([sys.executable, __file__], **pipes) as ours,
    ):
        for name in CASES:
            if words and not any(word in name for word in words):
                continue
            seconds, ratios, gains = [], [], []
            for seed in range(1, ROUNDS + 1):
                (old_time, old), (new_time, new) = ask(theirs, name, seed), ask(ours, name, seed)
                seconds.append(old_time)
                ratios.append(new_time / old_time)
                gains.append(np.mean(np.subtract(new, old) / np.maximum(np.abs(old), 1)))
            spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
            answers = f"{np.mean(gains):+.3%} ± {np.std(gains, ddof=1) / ROUNDS**0.5:.3%}"
            times = f"{np.median(seconds):.2f}", f"{np.median(ratios):.2f}", spread
            row(name, *times, answers if any(gains) else "the same")


if __name__ == "__main__":
    if sys.argv[1:]:
        compare(sys.argv[1], sys.argv[2:])
    else:
        serve()
