"""Bins: python tests/benchmarks/bins.py [multiple assignment packing everyday large]"""

import itertools
import math
import multiprocessing

import general
import models
import numpy as np
from common import header, in_new_process, row, run_parts, timed
from models import Model

import metaknap
from metaknap import Bin, Instance, Requirement
from metaknap.instance.instance import data_of

SECONDS, PATIENCE = 2, 30


def multiple():
    header("Files", "Reached", "Proven", "Mean gap")
    gaps, proven = [], 0
    metaknap.solve(metaknap.Instance(range(50, 90), range(60, 100), bins=[200] * 7), cycles=10)
    for path, value in models.listed("multiple"):
        result = metaknap.solve(metaknap.read(path, format="multiple"), seed=1, time_limit=2)
        assert result.bound >= value, path
        gaps.append(100 * (1 - result.profit / value))
        proven += result.optimal
    row(len(gaps), sum(gap <= 0 for gap in gaps), proven, f"{np.mean(gaps):.3f}%")


def placements(costs, weights, capacities, opening=None, apart=()):
    """The usual model: a variable for each item in each bin, and with `opening`, for each bin.

    `weights` is `(bins, limits, items)`. Bins that are alike are used in order.
    """
    bins, n = costs.shape
    rows = [({b * n + i: 1 for b in range(bins)}, 1, 1) for i in range(n)]
    for b, k in np.ndindex(capacities.shape):
        loads = {b * n + i: int(w) for i, w in enumerate(weights[b, k])}
        if opening is None:
            rows.append((loads, None, int(capacities[b, k])))
        else:
            rows.append((loads | {bins * n + b: -int(capacities[b, k])}, None, 0))
    for b, group in itertools.product(range(bins), apart):
        rows.append(({b * n + int(i): 1 for i in group}, None, 1))
    for b in range(1, bins * (opening is not None)):
        if (capacities[b] == capacities[b - 1]).all():
            rows.append(({bins * n + b: 1, bins * n + b - 1: -1}, None, 0))
    return Model([*costs.ravel().tolist(), *(opening or ())], rows, minimize=True)


def by_highs(model):
    copies, status = general._highs(model, SECONDS)
    return copies, "kOptimal" in str(status)


def by_cp_sat(model):
    from ortools.sat.python import cp_model

    built, solver = cp_model.CpModel(), cp_model.CpSolver()
    chosen = [built.new_bool_var("") for _ in model.profits]
    for amounts, low, high in model.rows:
        total = cp_model.LinearExpr.weighted_sum([chosen[c] for c in amounts], [*amounts.values()])
        built.add(total <= high if low is None else total == high)
    built.minimize(cp_model.LinearExpr.weighted_sum(chosen, model.profits))
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, SECONDS
    status = solver.solve(built)
    return np.array(solver.response_proto.solution), status == cp_model.OPTIMAL


def _by_peer(solver, model):
    """Its cost and whether it claims a proof, or None. Building the model is not counted."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            copies, is_proven = pool.apply_async(solver, (model,)).get(PATIENCE)
        except multiprocessing.TimeoutError:
            return None
    if len(copies) != len(model.profits):
        return None
    for amounts, low, high in model.rows:
        total = sum(amount * copies[column] for column, amount in amounts.items())
        if total > high or total < (low or total):
            return None
    return int(np.dot(model.profits, copies)), is_proven


def _beside_peers(name, model_of):
    cases = [(metaknap.read(path, format=name), value) for path, value in models.listed(name)]
    metaknap.solve(cases[0][0], cycles=4)
    results = [metaknap.solve(instance, seed=1, time_limit=SECONDS) for instance, _ in cases]
    assert all(r.bound <= value <= r.profit for r, (_, value) in zip(results, cases, strict=True))
    found = {"`auto`": [(result.profit, result.optimal) for result in results]}
    for solver, function in (("HiGHS", by_highs), ("CP-SAT", by_cp_sat)):
        found[solver] = [_by_peer(function, model_of(instance)) for instance, _ in cases]
    header("Files", "Solver", "Reached", "Proven", "No answer", "Mean gap of the answers")
    for solver, answers in found.items():
        pairs = [(*each, value) for each, (_, value) in zip(answers, cases, strict=True) if each]
        gaps = np.array([100 * (cost / value - 1) for cost, _, value in pairs])
        counts = f"{(gaps <= 0).sum()} of {len(cases)}", sum(pair[1] for pair in pairs)
        row(name, solver, *counts, answers.count(None), f"{gaps.mean():.3g}%" if pairs else "–")


def assignment():
    def model_of(instance):
        costs = np.array([each.profits.units for each in instance.bins])
        weights = np.array([[each.weights.units] for each in instance.bins])
        return placements(costs, weights, np.array([[int(b.capacity)] for b in instance.bins]))

    _beside_peers("assignment", model_of)


def packing():
    def model_of(instance):
        """With as many bins as first fit by falling size takes."""
        sizes = data_of(instance).bins.weights[0].units
        bins = metaknap.solve(instance, "greedy").profit
        weights = np.tile(sizes, (bins, 1, 1))
        capacities = np.full((bins, 1), int(instance.bins[0].capacity))
        return placements(np.zeros((bins, len(sizes)), int), weights, capacities, [1] * bins)

    _beside_peers("packing", model_of)


def lineup(rng, n=600, has_captain=False):
    salaries = 100 * rng.integers(30, 120, n)
    points = np.rint(salaries / 22 * rng.normal(1, 0.15, n)) / 10
    first, has_second = rng.integers(0, 5, n), rng.random(n) < 0.4
    plays = np.equal.outer(range(5), first) | np.equal.outer(range(5), first + 1) & has_second
    slots = [*plays, plays[0] | plays[1], plays[2] | plays[3], None, None]
    bins = [Bin(exactly=1, takes=takes) for takes in slots]
    if has_captain:
        bins = [
            Bin(exactly=1, profits=np.round(1.5 * points, 2), weights=1.5 * salaries),
            Bin(exactly=8),
        ]
    teams = rng.integers(0, 30, n)
    caps = [Requirement(teams == team, at_most=3) for team in range(30)]
    return Instance(points, salaries, 55_000, bins=bins, require=caps)


def services(rng, n=40):
    """As an instance, and as the usual model with enough machines of each kind."""
    needs, apps = np.array([rng.integers(1, 7, n), rng.integers(1, 25, n)]), np.arange(n) // 2
    kinds = ((8, 32), 100), ((16, 64), 170), ((32, 96), 310)
    bins = [Bin(limits, number=math.inf, cost=cost) for limits, cost in kinds]
    apart = [Requirement(apps == app, at_most=1, per_bin=True) for app in range(n // 2)]
    instance = Instance(None, needs, bins=bins, minimize=True, pack_all=True, require=apart)
    each = [kind for kind in kinds for _ in range(int((needs.sum(axis=1) / kind[0]).max()) + 2)]
    given = np.zeros((len(each), n), int), np.tile(needs, (len(each), 1, 1))
    limits, costs = zip(*each, strict=True)
    return instance, placements(*given, np.array(limits), costs, np.arange(n).reshape(-1, 2))


def everyday():
    header("Case, 10 of each", "Proven", "`auto`, median", "Slowest", "HiGHS, median")
    for name, make in (
        ("9 slots, 600 players", lambda rng: (lineup(rng), None)),
        ("A captain and 8 more, 600 players", lambda rng: (lineup(rng, has_captain=True), None)),
        ("40 services, 3 kinds of machine", services),
    ):
        cases = [make(np.random.default_rng([2026, seed])) for seed in range(11)]
        ours = [timed(metaknap.solve, instance, seed=1) for instance, _ in cases][1:]
        theirs = [timed(general._highs, model, 10)[0] for _, model in cases[1:] if model]
        times = [1000 * seconds for seconds, _ in ours]
        figures = f"{np.median(times):,.0f} ms", f"{max(times):,.0f} ms"
        peer = f"{1000 * np.median(theirs):,.0f} ms" if theirs else "–"
        row(name, sum(result.optimal for _, result in ours), *figures, peer)


def _fleets(rng, n):
    """Everything is packed, under two limits."""
    weights, volumes = rng.integers(20, 400, n), rng.integers(1, 30, n)
    is_cold, cores = rng.random(n) < 0.2, rng.integers(1, 9, n)

    def fleet(sizes, *kinds):
        bins = [Bin(limits, number=math.inf, cost=c, takes=takes) for limits, c, takes in kinds]
        return Instance(None, sizes, bins=bins, minimize=True, pack_all=True)

    vans = ((1000, 80), 120, ~is_cold), ((900, 60), 190, None)
    yield "Vans, and cooled ones for a fifth", fleet([weights, volumes], *vans)
    machines = ((16, 32), 68, None), ((16, 64), 77, None), ((16, 128), 101, None)
    yield "Machines of three shapes", fleet([cores, cores * rng.choice([2, 4, 8], n)], *machines)


def fleets():
    header("Five of each", "Parcels", "Proven", "Mean gap to the bound")
    metaknap.solve(next(_fleets(np.random.default_rng(0), 400))[1], cycles=4)
    for n in (100, 1000):
        for cases in zip(
            *(_fleets(np.random.default_rng([2026, s]), n) for s in range(5)), strict=True
        ):
            results = [metaknap.solve(each, seed=1, time_limit=SECONDS) for _, each in cases]
            gap = 100 * np.mean([result.gap for result in results])
            row(cases[0][0], f"{n:,}", sum(result.optimal for result in results), f"{gap:.1f}%")


def large_instance(limits, n=10_000):
    sizes = np.random.default_rng(1).integers(1000, 60_000, (limits, n))
    bins = [Bin([100_000] * limits, number=math.inf, cost=1)]
    return Instance(None, sizes, bins=bins, minimize=True, pack_all=True)


def large():
    header("10,000 items, unlimited bins", "Recipe", "Late by, at 2 s", "Peak memory")
    for limits, recipe in itertools.product((1, 3), ("auto", "acs-dynamic")):
        late, memory = in_new_process(
            f"import sys, time; sys.path.insert(0, {__file__!r}.removesuffix('bins.py'))\n"
            "import metaknap; from bins import large_instance\n"
            f"metaknap.solve(large_instance({limits}, 1200), {recipe!r}, cycles=2)\n"
            f"instance = large_instance({limits}); began = time.perf_counter()\n"
            f"metaknap.solve(instance, {recipe!r}, time_limit=2)\n"
            "print(time.perf_counter() - began - 2)"
        )
        row(
            "1 limit" if limits == 1 else f"{limits} limits",
            f"`{recipe}`",
            f"{late:.2f} s",
            f"{memory:.0f} MB",
        )


if __name__ == "__main__":
    run_parts(multiple, assignment, packing, everyday, fleets, large)
