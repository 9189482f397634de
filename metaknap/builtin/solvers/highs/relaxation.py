"""A linear relaxation by HiGHS's sparse simplex method. It only guides a search."""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from metaknap import Colony, Program
from metaknap.builtin.solvers.highs.process import replies_to
from metaknap.builtin.solvers.highs.task import task_for
from metaknap.kernels import Floats, Ints

MOST_PIVOTS = 10_000
_SHARE_OF_TIME = 0.2
_NOISE = 0.3  # On a fraction, so that dives differ.


class SparseRelaxation(NamedTuple):
    reduced_costs: Floats  # In some unit.
    copies: Floats
    pivots: int


def sparse_relaxation(
    program: Program, colony: Colony, columns_to_round: Ints | None = None
) -> SparseRelaxation | None:
    """None if it takes too long, or if rounding those columns has left nothing feasible."""
    columns = np.array([] if columns_to_round is None else columns_to_round, np.int32)
    task = task_for(program, start=None, nodes=None)
    task["options"]["simplex_iteration_limit"] = MOST_PIVOTS
    task |= {
        "is_relaxation": True,
        "most_pivots": MOST_PIVOTS,
        "columns_to_round": columns,
        "noise": _NOISE * colony.rng.random(len(columns)),
    }
    deadline = colony.seconds + _SHARE_OF_TIME * (colony.budget.time_limit or math.inf)

    relaxation = None
    with contextlib.closing(replies_to(task)) as replies:
        for tag, content in replies:
            if tag == "relaxation":
                reduced_losses, copies, pivots = content
                relaxation = SparseRelaxation(-reduced_losses, copies, pivots)
            elif colony.stop_flag[0] or colony.seconds > deadline:
                break
    return relaxation
