"""Every kind of problem has an exact program. HiGHS solves it, and enumeration is the truth."""

import numpy as np
import pytest
from bin_truth import bin_problem
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array
from truth import bins_problem, mixed_problem, overlap_problem

from metaknap import Instance
from metaknap.instance.instance import data_of
from metaknap.presolve.presolve import presolve
from metaknap.presolve.restrictions import Restrictions
from metaknap.problem.problem import model_of

pytestmark = pytest.mark.filterwarnings("ignore::metaknap.RoundingWarning")


def listed(make):
    def case(seed):
        arguments, valid = make(seed)
        return Instance(**arguments), [profit for profit, _ in valid]

    return case


def with_bins_that_differ(seed):
    problem = bin_problem(seed)
    return problem.instance(), list(problem.every_choice().values())


def optimum_of(program):
    rows, n = program.rows, len(program.gains)
    if not n:
        return program.offset if rows.allow(np.zeros(0, bool)) else None
    matrix = csr_array((rows.amounts, rows.items, rows.starts), (len(rows.at_least), n))
    found = milp(
        -program.gains,
        constraints=LinearConstraint(matrix, rows.at_least, rows.at_most),
        integrality=np.ones(n),
        bounds=Bounds(0, program.upper),
        options={"mip_rel_gap": 0, "presolve": False},
    )
    return None if found.x is None else program.gain(np.rint(found.x).astype(np.int64))


@pytest.mark.parametrize(
    "case",
    [listed(mixed_problem), listed(overlap_problem), listed(bins_problem), with_bins_that_differ],
    ids=["rows", "overlaps", "knapsacks", "bins that differ"],
)
def test_the_program_has_the_optimum_of_the_problem(case):
    compared = 0
    for seed in range(120):
        instance, profits = case(seed)
        model = model_of(presolve(data_of(instance), Restrictions()))
        program = model.program()
        sizes = np.abs(np.append(program.gains, program.rows.amounts))
        if sizes.max(initial=0) > 10**5 or not model.columns.is_exact:
            continue  # HiGHS has only floats.

        gain = optimum_of(program)
        if gain is None:
            assert profits == [], seed
        else:
            best = min(profits) if instance.minimize else max(profits)
            profit = model.columns.in_user_units(model.columns.base_profit + gain)
            assert profit == pytest.approx(float(best), rel=1e-12), seed
        compared += 1
    assert compared > 50
