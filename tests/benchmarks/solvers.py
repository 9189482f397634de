"""metaknap and the general solvers behind one interface, each on one thread."""

import functools
from typing import NamedTuple

import loky
import numpy as np
from common import timed

import metaknap


class Answer(NamedTuple):
    profit: int
    is_proven: bool
    seconds: float


def auto(profits, weights, capacities, seconds):
    result = metaknap.solve(
        metaknap.Instance(profits, weights, capacities), seed=1, time_limit=seconds
    )
    return result.items, result.optimal


def branch_and_bound(profits, weights, capacities, seconds):
    from ortools.algorithms.python import knapsack_solver as ortools

    kind = ortools.SolverType.KNAPSACK_MULTIDIMENSION_BRANCH_AND_BOUND_SOLVER
    solver = ortools.KnapsackSolver(kind, "")
    solver.set_time_limit(seconds)
    solver.init(profits, weights, capacities)
    solver.solve()
    items = [item for item in range(len(profits)) if solver.best_solution_contains(item)]
    return items, solver.is_solution_optimal()


def cp_sat(profits, weights, capacities, seconds):
    from ortools.sat.python import cp_model

    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    chosen = [model.new_bool_var("") for _ in profits]
    for row, capacity in zip(weights, capacities, strict=True):
        model.add(cp_model.LinearExpr.weighted_sum(chosen, row) <= capacity)
    model.maximize(cp_model.LinearExpr.weighted_sum(chosen, profits))
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, seconds
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return [], False
    return np.flatnonzero(solver.response_proto.solution).tolist(), status == cp_model.OPTIMAL


def highs(profits, weights, capacities, seconds):
    import highspy

    solver, n = highspy.Highs(), len(profits)
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "time_limit": float(seconds)}
    for key, value in options.items():
        solver.setOptionValue(key, value)
    columns = np.arange(n, dtype=np.int32)
    solver.addVars(n, np.zeros(n), np.ones(n))
    solver.changeColsCost(n, columns, -np.array(profits, float))
    solver.changeColsIntegrality(n, columns, np.ones(n, np.uint8))
    for row, capacity in zip(weights, capacities, strict=True):
        solver.addRow(-np.inf, capacity, n, columns, np.array(row, float))
    solver.run()
    items = np.flatnonzero(np.array(solver.getSolution().col_value) > 0.5).tolist()
    return items, solver.getModelStatus() == highspy.HighsModelStatus.kOptimal


SOLVERS = {"`auto`": auto, "OR-Tools B&B": branch_and_bound, "CP-SAT": cp_sat, "HiGHS": highs}


@functools.cache
def _process(solver):
    """OR-Tools and HiGHS cannot share a process. Each solver gets its own, warmed up."""
    process = loky.ProcessPoolExecutor(1, env={"OPENBLAS_NUM_THREADS": "1"})
    weights = np.random.default_rng(0).integers(1, 10**6, (3, 80))
    for rows in (weights[:1], weights):
        lists = (weights[0] + 10**5).tolist(), rows.tolist(), (rows.sum(axis=1) // 2).tolist()
        process.submit(solver, *lists, 0.3).result()
    return process


def ask(solver, instance, seconds):
    """Timed from lists of integers to the answer. An overweight answer counts as none."""
    scale = 1 if instance.profits.dtype.kind == instance.weights.dtype.kind == "i" else 10**6
    profits, weights, capacities = (
        np.rint(np.multiply(values, scale)).astype(int)
        for values in (instance.profits, instance.weights, instance.capacities)
    )
    job = _process(solver).submit(
        timed, solver, profits.tolist(), weights.tolist(), capacities.tolist(), seconds
    )
    try:
        took, (items, is_proven) = job.result(timeout=4 * seconds)
    except (TimeoutError, loky.BrokenProcessPool):
        _process(solver).shutdown(kill_workers=True)
        _process.cache_clear()
        return Answer(0, False, 4 * seconds)
    if (weights[:, items].sum(axis=1) > capacities).any():
        return Answer(0, False, took)
    return Answer(int(profits[items].sum()) / scale, is_proven and took <= 1.05 * seconds, took)
