"""`auto` beside HiGHS, where there is more than one capacity.

python tests/benchmarks/general.py [cases everyday public several small finders tabus]
"""

import csv
import statistics
from collections import Counter, defaultdict
from typing import NamedTuple
from unittest import mock

import highspy
import models
import numpy as np
from common import header, public_data, row, run_parts, timed
from defaults import like_chu_beasley

import metaknap
from metaknap.builtin.solvers.search.tabu import Tabu

SEED = 2026  # Defaults were chosen on tables from other seeds.


class Answer(NamedTuple):
    profit: float | None
    is_proven: bool
    seconds: float


def auto(model, seconds, plugin=None):
    """Timed from the model's lists, as HiGHS is, to the answer."""
    try:
        took, result = timed(
            lambda: metaknap.solve(model.instance(), plugin, seed=1, time_limit=seconds)
        )
    except metaknap.NoAnswer as end:
        return Answer(None, end.proven, seconds)
    return Answer(result.profit, result.optimal, took)


def _highs(model, seconds):
    solver, n = highspy.Highs(), len(model.profits)
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "time_limit": float(seconds)}
    for key, value in options.items():
        solver.setOptionValue(key, value)
    costs = np.array(model.profits, float) * (1 if model.minimize else -1)
    solver.addCols(n, costs, np.zeros(n), np.array(model.upper or [1] * n, float), 0, [], [], [])
    solver.changeColsIntegrality(n, np.arange(n, dtype=np.int32), np.ones(n, np.uint8))
    amounts, lows, highs = zip(*model.rows, strict=True)
    starts = np.cumsum([0, *map(len, amounts)])
    solver.addRows(
        len(amounts),
        [-np.inf if low is None else low for low in lows],
        [np.inf if high is None else high for high in highs],
        starts[-1],
        starts[:-1],
        [item for each in amounts for item in each],
        [amount for each in amounts for amount in each.values()],
    )
    solver.run()
    return np.rint(solver.getSolution().col_value).astype(int), solver.getModelStatus()


def highs(model, seconds):
    """An answer that breaks a row, once rounded, counts as none."""
    took, (copies, status) = timed(_highs, model, seconds)
    if status == highspy.HighsModelStatus.kInfeasible:
        return Answer(None, True, took)
    for amounts, low, high in model.rows:
        total = sum(amount * copies[item] for item, amount in amounts.items())
        if (low is not None and total < low) or (high is not None and total > high):
            return Answer(None, False, took)
    return Answer(int(copies @ model.profits), status == highspy.HighsModelStatus.kOptimal, took)


def warm_up():
    for _, model in models.everyday(0, [40]):
        for plugin in ("auto", "guided", "highs"):
            auto(model, 0.05, plugin)
    auto(models.Model([3, 4, 5], [models.row([2, 3, 4], None, 6)], capacities=1), 1)


def behind(model, ours, theirs):
    """In percent."""
    if ours is None or theirs is None:
        return 0 if theirs is None else 100
    return 100 * (ours - theirs if model.minimize else theirs - ours) / abs(theirs or 1)


def cases():
    header(
        "Case, 10 of each",
        "Proven",
        "`auto`, median",
        "HiGHS, median",
        "Within HiGHS's time, or 50 ms",
    )
    for kind in (models.squad, models.diet, models.dependencies, models.payment):
        problems = [kind(np.random.default_rng([SEED, k])) for k in range(10)]
        ours, theirs = zip(*((auto(p, 30), highs(p, 30)) for p in problems), strict=True)
        times = (
            f"{1000 * statistics.median(a.seconds for a in each):,.0f} ms"
            for each in (ours, theirs)
        )
        in_time = sum(
            a.is_proven and a.seconds <= max(b.seconds, 0.05)
            for a, b in zip(ours, theirs, strict=True)
        )
        row(kind.__name__, sum(a.is_proven for a in ours), *times, in_time)


def everyday():
    header(
        "Limit", "Tables", "`auto` proves", "HiGHS proves", "Furthest behind", "Time beside HiGHS"
    )
    for seconds in (1, 10):
        runs = [(m, auto(m, seconds), highs(m, seconds)) for _, m in models.everyday(SEED)]
        proven = (sum(run[k].is_proven for run in runs) for k in (1, 2))
        worst = max(behind(m, a.profit, b.profit) for m, a, b in runs)
        ratio = statistics.geometric_mean(a.seconds / b.seconds for _, a, b in runs)
        row(f"{seconds} s", len(runs), *proven, f"{worst:.4f}%", f"{ratio:.3f}")


def _compare(name, problems, seconds):
    for title, solver in (("`auto`", auto), ("HiGHS", highs)):
        answers = [(m, solver(m, seconds), value) for m, value in problems]
        gaps = [behind(m, answer.profit, value) for m, answer, value in answers]
        reached = f"{sum(gap <= 0 for gap in gaps)} of {len(gaps)}"
        row(name, title, reached, sum(a.is_proven for _, a, _ in answers), f"{np.mean(gaps):.4f}%")


def public():
    header("Files", "Solver", "Reached", "Proven", "Mean gap")
    for folder in ("conflicts", "mmkp", "multidemand", "discounted", "unbounded"):
        _compare(folder, [entry[1:] for entry in models.variants(folder)], 2)


def best_known():
    """For each of OR-Library's files, the models and their best known values."""
    found, folder = defaultdict(list), public_data() / "orlib"
    with open(folder / "best_known.csv") as file:
        values = {(e["file"], int(e["instance"])): int(e["value"]) for e in csv.DictReader(file)}
    for name in sorted({name for name, _ in values if (folder / name).exists()}):
        for number, each in enumerate(metaknap.read_all(folder / name), 1):
            rows = [
                models.row(w, None, c) for w, c in zip(each.weights, each.capacities, strict=True)
            ]
            model = models.Model(each.profits.tolist(), rows, capacities=len(rows))
            found[name.removesuffix(".txt")].append((model, values[name, number]))
    return found


def several():
    header("Files", "Solver", "Reached", "Proven", "Mean gap")
    files = best_known()
    for name, seconds in ((1, 2), (4, 2), (7, 2), (3, 5), (5, 5), (8, 5)):
        _compare(f"mknapcb{name}, {seconds} s", files[f"mknapcb{name}"], seconds)


def small():
    """OR-Library's older files, which state their optima."""
    paths = (public_data() / "orlib" / f"mknap{k}.txt" for k in (1, 2))
    results = [(metaknap.solve(e, time_limit=2), e) for p in paths for e in metaknap.read_all(p)]
    proven = sum(result.optimal and result.profit == each.optimum for result, each in results)
    print(f"\n`auto` proves {proven} of the {len(results)} in mknap1 and mknap2.")


def finders():
    """On the first instance of each tightness, of each of Chu and Beasley's files."""
    sample = [entries[k] for entries in best_known().values() for k in (0, 10, 20)]
    header("Recipe", "Mean gap", "Found by")
    for recipe in ("auto", "guided", "guided:alpha=0", "mmas", "mmas:alpha=0"):
        results = [metaknap.solve(m.instance(), recipe, seed=1, time_limit=1) for m, _ in sample]
        gaps = [behind(m, r.profit, value) for (m, value), r in zip(sample, results, strict=True)]
        counts = Counter(result.found_by for result in results).most_common()
        row(f"`{recipe}`", f"{np.mean(gaps):.3f}%", ", ".join(f"{by} {k}" for by, k in counts))


def tabus():
    """`tabu` has a second search for capacities alone. Is it better than that for any rows?"""

    def for_any_rows(self, colony, taken, steps):
        if colony.cycle % 3:
            return self._from_relaxation(colony, steps)
        return self._within_rows(colony, taken, int(colony.instance.profits @ taken), steps)

    def profits(instances):
        return [metaknap.solve(each, seed=1, time_limit=1.5).profit for each in instances]

    header("Constraints × items", "For capacities", "For any rows")
    for d, n in ((5, 500), (10, 250), (30, 250)):
        instances = [like_chu_beasley(d, seed, n) for seed in range(24)]
        found = [profits(instances)]
        with mock.patch.object(Tabu, "_within_capacities", for_any_rows):
            found.append(profits(instances))
        gaps = 100 * (1 - found / np.max(found, axis=0)).mean(axis=1)
        row(f"{d} × {n}", *(f"{gap:.4f}%" for gap in gaps))


if __name__ == "__main__":
    warm_up()
    run_parts(cases, everyday, public, several, small, finders, tabus)
