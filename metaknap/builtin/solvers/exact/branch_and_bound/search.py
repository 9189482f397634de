"""Solve one subproblem exactly, by a tree or, for a single row, by a table."""

from typing import NamedTuple

import numpy as np

from metaknap import Program
from metaknap.builtin.solvers.exact.branch_and_bound.one_row import MOST_CELLS, OneRow
from metaknap.kernels import Flags, Ints, branch_and_bound
from metaknap.problem.program import subproblem


class Outcome(NamedTuple):
    copies: Ints | None  # The best that it met, which may gain no more than was asked.
    bound: int  # No less than the cutoff.
    work: int


def search_between(
    program: Program, lower: Ints, upper: Ints, cutoff: int, work_limit: int, stop_flag: Flags
) -> Outcome:
    """Look between these copies for a choice that gains more than `cutoff`."""
    rest = subproblem(program, lower, upper)
    if rest is None:
        return Outcome(None, cutoff, 0)
    copies, bound, work = _search(rest.program, rest.own_gain(cutoff), work_limit, stop_flag)
    return Outcome(
        None if copies is None else rest.whole_copies(copies),
        max(rest.whole_gain(bound), cutoff) if bound >= 0 else cutoff,
        work,
    )


def _search(program: Program, cutoff: int, work_limit: int, stop_flag: Flags) -> Outcome:
    """A table's work is known beforehand, so the tree gets a part of that to be quicker in."""
    if len(program.rows.at_least) != 1 or not len(program.gains):
        return _branch(program, cutoff, work_limit, stop_flag)
    table = OneRow(program)
    if table.cells > min(work_limit, MOST_CELLS):
        return _branch(program, cutoff, work_limit, stop_flag)
    outcome = _branch(program, cutoff, table.cells // 4, stop_flag)
    if outcome.work <= table.cells // 4:
        return outcome
    copies, is_finished = table.solve(stop_flag)
    if is_finished:
        outcome = outcome._replace(
            copies=copies, bound=-1 if copies is None else program.gain(copies)
        )
    return outcome._replace(work=outcome.work + table.cells)


def _branch(program: Program, cutoff: int, work_limit: int, stop_flag: Flags) -> Outcome:
    gains, upper = program.gains, program.upper
    rows = program.rows.extended(np.ones((1, len(gains)), np.int64), upper)  # A count to split on.
    return Outcome(*branch_and_bound(gains, upper, rows, cutoff, work_limit, stop_flag))
