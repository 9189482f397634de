"""An integer program, built a row at a time, and solved by HiGHS on one thread with no gap."""

import math
from collections import defaultdict

import highspy
import numpy as np
from common import timed


class Program:
    """In whole numbers. An expression maps columns to coefficients."""

    def __init__(self, minimize):
        self.minimize = minimize
        self.costs, self.upper, self.rows = [], [], []
        self.start = {}

    def column(self, upper=1, cost=0):
        self.costs.append(cost)
        self.upper.append(upper)
        return len(self.costs) - 1

    def row(self, *parts, at_least=None, at_most=None):
        """Each part is a factor and some columns."""
        expression = defaultdict(int)
        for factor, columns in parts:
            for column in columns:
                expression[column] += factor
        low = -math.inf if at_least is None else at_least
        self.rows.append((expression, low, math.inf if at_most is None else at_most))

    def _relaxed(self, seconds):
        solver, n = highspy.Highs(), len(self.costs)
        options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}
        for key, value in (options | {"time_limit": float(seconds)}).items():
            solver.setOptionValue(key, value)
        costs = np.array(self.costs, float) * (1 if self.minimize else -1)
        solver.addCols(n, costs, np.zeros(n), np.array(self.upper, float), 0, [], [], [])
        expressions, lows, highs = zip(*self.rows, strict=True)
        starts = np.cumsum([0, *map(len, expressions)])
        columns = [column for each in expressions for column in each]
        factors = [factor for each in expressions for factor in each.values()]
        solver.addRows(len(lows), lows, highs, starts[-1], starts[:-1], columns, factors)
        return solver

    def duals(self):
        """Of the rows, at the optimum of the linear relaxation."""
        solver = self._relaxed(math.inf)
        solver.run()
        return np.array(solver.getSolution().row_dual)

    def solve(self, seconds):
        """Return the columns' values or None, whether that is proven, and the time taken."""
        solver, n = self._relaxed(seconds), len(self.costs)
        solver.changeColsIntegrality(n, np.arange(n, dtype=np.int32), np.ones(n, np.uint8))
        if self.start:
            given = np.array(list(self.start), np.int32)
            solver.setSolution(len(given), given, np.array(list(self.start.values()), float))
        took, _ = timed(solver.run)
        statuses = highspy.HighsModelStatus
        is_proven = solver.getModelStatus() in (statuses.kOptimal, statuses.kInfeasible)
        if solver.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None, is_proven, took
        return np.rint(solver.getSolution().col_value).astype(int).tolist(), is_proven, took
