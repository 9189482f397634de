"""Items that overlap: python tests/benchmarks/overlaps.py [PART...]"""

import csv
import multiprocessing
from typing import NamedTuple

import general
import numpy as np
import scipy.sparse
import scipy.stats
from common import header, in_new_process, public_data, row, run_parts
from models import Model

import metaknap
from metaknap import Instance, Requirement, Shared
from metaknap.instance.choice import Choice
from metaknap.instance.instance import data_of
from metaknap.results.solution_check import check_solution

FAMILIES = {
    "coverage": ["coverage"],
    "setunion": ["setunion"],
    "quadratic": ["quadratic", "quadratic-large"],
}
SECONDS = 2
PATIENCE = 60  # A general solver that has not returned by then has no answer.


class Case(NamedTuple):
    instance: Instance
    record: float

    def gap(self, profit):
        return 100 * (1 - profit / self.record)


def public(*folders):
    for folder in (public_data() / "variants" / name for name in folders):
        with (folder / "optima.csv").open() as file:
            for entry in csv.DictReader(file):
                yield Case(metaknap.read(folder / entry["file"]), float(entry["value"]))


def linear_model(instance):
    """The usual one: a variable for each item, element and pair."""
    data, n = data_of(instance), instance.n_items
    (items, elements, _), (firsts, seconds, _) = data.overlaps.incidence, data.overlaps.pairs
    profits, weights = (total.units.tolist() for total in data.profit_terms + data.weight_terms)
    rows = [({k: w for k, w in enumerate(weights) if w}, None, instance.capacity)]
    covers = {}
    for item, element in zip(items.tolist(), (n + elements).tolist(), strict=True):
        if weights[element]:
            rows.append(({item: 1, element: -1}, None, 0))
        else:
            covers.setdefault(element, {element: 1})[item] = -1
    rows += ((amounts, None, 0) for amounts in covers.values())
    for pair, ends in enumerate(zip(firsts.tolist(), seconds.tolist(), strict=True), len(weights)):
        rows += (({pair: 1, end: -1}, None, 0) for end in ends)
    return Model(profits, rows)


def by_highs(instance):
    return general._highs(linear_model(instance), SECONDS)[0][: instance.n_items]


def by_cp_sat(instance):
    from ortools.sat.python import cp_model

    linear, model, solver = linear_model(instance), cp_model.CpModel(), cp_model.CpSolver()
    chosen = [model.new_bool_var("") for _ in linear.profits]
    for amounts, _, most in linear.rows:
        terms = [chosen[column] for column in amounts]
        model.add(cp_model.LinearExpr.weighted_sum(terms, list(amounts.values())) <= most)
    model.maximize(cp_model.LinearExpr.weighted_sum(chosen, linear.profits))
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, SECONDS
    solver.solve(model)
    return np.array(solver.response_proto.solution)[: instance.n_items]


def _profit_by(solver, instance):
    """Building the model is not counted. No answer is worth as much as the empty one."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            counts = pool.apply_async(solver, (instance,)).get(PATIENCE)
        except multiprocessing.TimeoutError:
            return 0
    if len(counts) != instance.n_items:
        return 0
    account = check_solution(data_of(instance), Choice(np.asarray(counts, np.int64)))
    return 0 if account.fault else float(account.profit)


def peers():
    header("Files", "Solver", "Reached", "No answer", "Mean gap")
    for name, folders in FAMILIES.items():
        cases = list(public(*folders))
        metaknap.solve(cases[0].instance, cycles=3)
        profits = {
            "`auto`": [
                metaknap.solve(c.instance, seed=1, time_limit=SECONDS).profit for c in cases
            ],
            "HiGHS": [_profit_by(by_highs, case.instance) for case in cases],
            "CP-SAT": [_profit_by(by_cp_sat, case.instance) for case in cases],
        }
        for solver, found in profits.items():
            gaps = np.array([case.gap(profit) for case, profit in zip(cases, found, strict=True)])
            reached = f"{(gaps <= 0).sum()} of {len(gaps)}"
            row(name, solver, reached, found.count(0), f"{gaps.mean():.3g}%")


def _gaps(cases, recipe, seeds, **budget):
    """The mean over the seeds, for each case."""
    metaknap.solve(cases[0].instance, recipe, cycles=3)
    return np.array(
        [
            np.mean(
                [c.gap(metaknap.solve(c.instance, recipe, seed=s, **budget).profit) for s in seeds]
            )
            for c in cases
        ]
    )


def _p_value(first, second):
    """Wilcoxon's signed ranks, over the instances."""
    return 1.0 if np.array_equal(first, second) else scipy.stats.wilcoxon(first, second).pvalue


def twins():
    """Each colony beside itself with α = 0, at equal time."""
    families = {name: list(public(*folders)) for name, folders in FAMILIES.items()}
    families["Chu–Beasley"] = [
        Case(model.instance(), record)
        for entries in general.best_known().values()
        for model, record in entries[::10]
    ]
    header("Files", "Recipe", "Gap", "With α = 0", "Better, worse", "p")
    for name, cases in families.items():
        for recipe, seconds in (("mmas+dynamic", 1), ("acs-dynamic", 1), ("auto", 0.25)):
            ours, twin = (
                _gaps(cases, recipe, range(1, 4), time_limit=seconds, settings={"alpha": alpha})
                for alpha in (1, 0)
            )
            counts, p = f"{(ours < twin).sum()}, {(ours > twin).sum()}", _p_value(ours, twin)
            gaps = (f"{each.mean():.3g}%" for each in (ours, twin))
            row(f"{name} ({len(cases)})", f"`{recipe}`", *gaps, counts, f"{p:.2g}")


def rivals():
    """A colony beside the other metaheuristics, at equal time. None has a local search."""
    recipes = "mmas+dynamic", "ga", "pso", "sa"
    header("Files", *(f"`{recipe}`" + " (p)" * (recipe != recipes[0]) for recipe in recipes))
    for name, folders in FAMILIES.items():
        cases = list(public(*folders))
        ants, *others = (_gaps(cases, recipe, range(1, 4), time_limit=1) for recipe in recipes)
        cells = (f"{each.mean():.3g}% ({_p_value(ants, each):.2g})" for each in others)
        row(f"{name} ({len(cases)})", f"{ants.mean():.3g}%", *cells)


def gamma():
    """The paper's update, where the order of the picks changes what each is worth."""
    header("Files", "γ = 0", *(f"γ = {each} (p)" for each in (0.6, 3.0)))
    for name in FAMILIES:
        cases = list(public(name))
        plain, *others = (
            _gaps(cases, f"acs-dynamic:gamma={each}", range(1, 6), cycles=200)
            for each in (0, 0.6, 3)
        )
        cells = (f"{each.mean():.2f}% ({_p_value(plain, each):.2g})" for each in others)
        row(f"{name} ({len(cases)})", f"{plain.mean():.2f}%", *cells)


def _tables_of_forty(rng, n=40):
    profits, weights = rng.integers(5, 60, n), rng.integers(10, 30, n)
    budget = int(weights.sum() * rng.uniform(0.25, 0.6))

    def pairs(density, least):
        return np.triu(rng.integers(least, 40, (n, n)) * (rng.random((n, n)) < density), 1)

    for density in (0.05, 0.15, 0.4, 1):
        yield (
            f"Bonuses on {density:.0%} of pairs",
            Instance(profits, weights, budget, pairs=pairs(density, 1)),
        )
        mixed = Instance(profits, weights, budget, pairs=pairs(density, -30))
        yield f"Bonuses and penalties on {density:.0%}", mixed
    for elements, listed in ((40, 3), (100, 8), (300, 30)):
        has, amounts = rng.random((n, elements)) < listed / elements, rng.integers(3, 25, elements)
        about = f"{elements} elements, {listed} an item"
        costs = Shared(has, weights=amounts)
        yield (
            f"Shared costs of {about}",
            Instance(profits, weights, budget + amounts.sum() // 3, shared=costs),
        )
        yield (
            f"Coverage of {about}",
            Instance(0 * profits, weights, budget // 2, shared=Shared(has, amounts)),
        )
    count, costs = (
        Requirement([1] * n, at_most=12),
        Shared(rng.random((n, 40)) < 0.06, weights=[12] * 40),
    )
    mixed = Instance(
        profits, weights, budget + 150, pairs=pairs(0.2, -15), shared=costs, require=count
    )
    yield "Pairs, costs and a count", mixed


def forty():
    results = {}
    for seed in range(-1, 10):
        for name, instance in _tables_of_forty(np.random.default_rng([2026, seed + 1])):
            results.setdefault(name, []).append(metaknap.solve(instance, seed=1, time_limit=1))
    header("40 items", "Proven in 1 s", "Median")
    for name, (_, *found) in results.items():  # The first may have compiled.
        median = 1000 * np.median([result.seconds for result in found])
        row(name, f"{sum(result.optimal for result in found)} of 10", f"{median:,.0f} ms")


def large_instance(kind, n=100_000):
    rng = np.random.default_rng(1)
    listings = np.repeat(np.arange(n), 10), rng.integers(0, n, 10 * n)
    has = scipy.sparse.csr_array((np.ones(10 * n), listings), shape=(n, n)) > 0
    own, shared = rng.integers(1, 100, (2, n))
    if kind == "Coverage":
        return Instance(0 * own, own, own.sum() // 50, shared=Shared(has, shared))
    return Instance(own, None, shared.sum() // 2, shared=Shared(has, weights=shared))


def large():
    header("100,000 items, 10 of 100,000 elements each", "Recipe", "Late by, at 2 s", "Peak memory")
    for kind in ("Coverage", "Shared costs"):
        for recipe in ("auto", "acs-dynamic"):
            metaknap.solve(large_instance(kind, 5000), recipe, cycles=2)
            late, memory = in_new_process(
                f"import sys, time; sys.path.insert(0, {__file__!r}.removesuffix('overlaps.py'))\n"
                "import metaknap; from overlaps import large_instance\n"
                f"metaknap.solve(large_instance({kind!r}, 5000), {recipe!r}, cycles=2)\n"
                f"instance = large_instance({kind!r}); began = time.perf_counter()\n"
                f"metaknap.solve(instance, {recipe!r}, time_limit=2)\n"
                "print(time.perf_counter() - began - 2)"
            )
            row(kind, f"`{recipe}`", f"{late:.2f} s", f"{memory:.0f} MB")


if __name__ == "__main__":
    run_parts(peers, twins, rivals, gamma, forty, large)
