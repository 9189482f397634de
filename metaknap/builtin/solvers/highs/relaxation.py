"""A linear relaxation by HiGHS's sparse simplex method. It only guides a search."""

import contextlib
import math

from metaknap import Colony, Program
from metaknap.builtin.solvers.highs.process import replies_to
from metaknap.builtin.solvers.highs.task import task_for
from metaknap.kernels import Floats

_MOST_PIVOTS = 10_000
_SHARE_OF_TIME = 0.2


def sparse_relaxation(program: Program, colony: Colony) -> tuple[Floats, Floats] | None:
    """The reduced costs, in some unit, and the fractional copies. None if it takes too long."""
    task = task_for(program, start=None, nodes=None)
    task["is_relaxation"] = True
    task["options"]["simplex_iteration_limit"] = _MOST_PIVOTS
    deadline = colony.seconds + _SHARE_OF_TIME * (colony.budget.time_limit or math.inf)

    relaxation = None
    with contextlib.closing(replies_to(task)) as replies:
        for tag, content in replies:
            if tag == "relaxation":
                reduced_losses, copies = content
                relaxation = -reduced_losses, copies
            elif colony.stop_flag[0] or colony.seconds > deadline:
                break
    return relaxation
