"""How good the answers are: python tests/benchmarks/quality.py [paper gamma rules guided exact]

Runs are kept under build/, so an interrupted benchmark goes on where it stopped.
"""

import itertools
import os
import subprocess
import sys
from collections import defaultdict

import numpy as np
from common import PAPER_CLASSES, ROOT, header, pisinger_optima, row, run_parts

import metaknap
from metaknap.study.paper import instances as paper_instances

JOBS = int(os.environ.get("JOBS", "2"))


def _store(name):
    (ROOT / "build").mkdir(exist_ok=True)
    return ROOT / "build" / f"{name}.jsonl"


def paper():
    options = ["--seeds", "10", "--jobs", str(JOBS), "--out", _store("paper")]
    subprocess.run([sys.executable, "-m", "metaknap", "reproduce", *options], check=True)


def gamma():
    plugins = ["acs", *(f"acs-dynamic:gamma={gamma}" for gamma in (0.1, 0.3, 0.6, 1, 3))]
    metaknap.compare(paper_instances(), plugins, seeds=2, jobs=JOBS, out=_store("gamma"))
    report = metaknap.report(_store("gamma"), "best_cycle")
    pairs = {pair.second: pair for pair in report.pairs if pair.first == "acs"}
    header("Recipe", "Cycles to best", "Saved (95% interval)", "p (Holm)", "Accuracy", "Solved")
    for s in report.standings:
        saved = p = "–"
        if pair := pairs.get(s.plugin):
            shares = np.array([pair.difference.mean, *pair.difference.interval])
            saved = "{:.1%} ({:.1%} to {:.1%})".format(*shares / report.standings[0].best_cycle)
            p = f"{pair.p:.2g}"
        row(
            f"`{s.plugin}`",
            f"{s.best_cycle:.0f}",
            saved,
            p,
            f"{s.accuracy:.2f}%",
            f"{s.solved:.1f}%",
        )


def rules():
    """Colonies come with different values of β, so each also runs with the same one."""
    colonies = [
        "acs",
        "acs-dynamic",
        "acs-classic",
        "as",
        "eas",
        "rank",
        "mmas",
        "acs-dynamic+swap",
    ]
    given = {"seeds": 1, "cycles": 1000, "jobs": JOBS, "out": _store("rules")}
    instances = paper_instances()[2::5]
    own = metaknap.compare(instances, [*colonies, "greedy", "ga", "sa", "pso", "ga-acs"], **given)
    level = metaknap.compare(instances, colonies, settings={"beta": 2.5}, **given).standings
    header("Recipe", "Its own β", "Accuracy", "Optimum found", "Accuracy at β = 2.5", "Found")
    for s, same in itertools.zip_longest(own.standings, level):
        settings = metaknap.solve(instances[0], s.plugin, cycles=1).settings
        beta = next((f"{value:g}" for key, value in settings.items() if key.endswith(".beta")), "–")
        figures = [(f"{e.accuracy:.3f}%", f"{e.solved:.1f}%") if e else "––" for e in (s, same)]
        row(f"`{s.plugin}`", beta, *figures[0], *figures[1])


def guided():
    """The optimum is the target only to save time: it steers nothing."""
    optima = pisinger_optima()
    large = [
        metaknap.generate(k, 10_000, instance=h) for k in PAPER_CLASSES for h in range(10, 100, 20)
    ]
    header("Instances", "Budget", "Optimum found", "Mean gap", "Cycles to best")
    for title, instances, budget in (
        ("The paper's 1,400", paper_instances(), {"cycles": 1000}),
        ("35 of 10,000 items", large, {"time_limit": 1}),
    ):
        best = np.array([optima[instance.name] for instance in instances])
        results = [
            metaknap.solve(instance, "guided", seed=1, target=target, **budget)
            for instance, target in zip(instances, best, strict=True)
        ]
        gaps = 1 - np.array([result.profit for result in results]) / best
        cycles = np.mean([result.best_cycle for result in results])
        row(
            title,
            "1,000 cycles" if "cycles" in budget else "1 s",
            f"{(gaps == 0).mean():.2%}",
            f"{100 * gaps.mean():.2g}%",
            f"{cycles:.1f}",
        )


def exact():
    """Two instances of every class, size and range with a published optimum."""
    optima, outcomes = pisinger_optima(), defaultdict(list)
    for name, optimum in optima.items():
        kind, items, size, number = map(int, name.split("_")[1:])
        if number in (30, 70):
            instance = metaknap.generate(kind, items, instance=number, range=size)
            result = metaknap.solve(instance, "exact", time_limit=10)
            assert result.profit <= optimum <= result.bound, name
            outcomes[kind].append((result.profit == optimum, result.optimal, result.seconds))
    header("Class", "Instances", "Reached", "Proven", "Median", "Slowest")
    for kind, outcome in sorted(outcomes.items()):
        reached, proven, seconds = np.array(outcome).T
        times = (f"{1000 * value:,.1f} ms" for value in (np.median(seconds), seconds.max()))
        row(kind, len(outcome), int(reached.sum()), int(proven.sum()), *times)


if __name__ == "__main__":
    run_parts(paper, gamma, rules, guided, exact)
