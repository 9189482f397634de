"""The general solver HiGHS, as a source of answers. Its word counts for nothing."""

import math
import queue
import warnings
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import attrs
import numpy as np

from metaknap import Colony, Problem, hookimpl
from metaknap.builtin.kinds import has_own_objective
from metaknap.builtin.solvers.bins.structure import (
    bin_model_of,
)
from metaknap.builtin.solvers.construction import offer_greedy, warn_of_own_objective
from metaknap.builtin.solvers.exact.branch_and_bound import Tree
from metaknap.builtin.solvers.highs.process import HighsProcess
from metaknap.builtin.solvers.highs.task import task_for
from metaknap.builtin.solvers.solver import Solver
from metaknap.problem.program import reduced_cost_bounds, subproblem

_NODES_PER_CYCLE_ALONE, _NODES_PER_CYCLE = 200, 50
_WAIT, _SHARE = 0.25, 0.3  # Of the time limit, before its turn and for it.
_POLL_SECONDS = 0.01
# On huge amounts it can go round for ever inside one node. These are far above its honest need.
_PATIENCE, _SECONDS_PER_ENTRY = 10, 1e-4
_WORK_TO_CONFIRM = 1e9
_MOST_PLACEMENTS = 200_000


@attrs.define
class Highs(Solver):
    """Ask HiGHS, a general solver for integer programs, for answers.

    They are checked in whole numbers. Its bounds, and its word that a problem is solved or
    infeasible, have been seen to be false, and are never used.

    Alone, it visits at most 200 nodes for each cycle given. If it finishes, `tree` gets about a
    second to prove it right. Beside ants it gets three tenths of the time limit, once a quarter has
    passed; or with no limit, a turn in cycles 1, 4, 16…
    """

    standalone: ClassVar[bool] = True
    knows: ClassVar[tuple[str, ...]] = ("rows", "bins", "placing", "overlaps")
    defaults: ClassVar[dict[str, Any]] = {"cycles": None}
    needs = "profits that add up"

    _first_cycle: int = 1
    _unless: Callable[[Colony], bool] | None = None  # While this holds, it passes.
    _turns: int = attrs.field(default=0, init=False)

    def accepts(self, problem: Problem) -> bool:
        return not has_own_objective(problem)

    @hookimpl
    def metaknap_start(self, colony: Colony) -> None:
        if colony.has_ants:
            return
        offer_greedy(colony)
        warn_of_own_objective(colony, "highs")
        nodes = (cycles := colony.budget.planned_cycles) and cycles * _NODES_PER_CYCLE_ALONE
        if self.is_ready(colony) and _ask(colony, nodes, math.inf):
            Tree().advance(colony, _WORK_TO_CONFIRM)

    def work(self, colony: Colony) -> None:
        limit, cycle = colony.budget.time_limit, colony.cycle + 1
        if limit is None:
            is_due = cycle >= self._first_cycle * 4**self._turns
        else:
            is_due = not self._turns and colony.progress > _WAIT
        if not is_due or (self._unless and self._unless(colony)):
            return
        self._turns += 1
        if limit is None:
            _ask(colony, math.ceil(self.effort * _NODES_PER_CYCLE * cycle), math.inf)
        else:
            _ask(colony, None, self.effort * _SHARE * limit)


def _ask(colony: Colony, nodes: int | None, seconds: float) -> bool:
    """Offer each answer that it finds. Return whether it believes that it has finished."""
    problem, whole = colony.instance, colony.instance.program
    if "placing" in problem.extras:
        whole = bin_model_of(problem).aggregated_program("bin", _MOST_PLACEMENTS) or whole
    # The best so far stays in, for its heuristics to build on.
    part = subproblem(whole, *reduced_cost_bounds(whole, colony.to_beat - 1, colony.stop_flag))
    if part is None or not len(part.columns):
        return True
    best = whole.copies_of(colony.best.items) if whole is problem.program else -whole.upper - 1
    is_inside = np.array_equal(part.whole_copies(part.own_copies(best)), best)
    task = task_for(part.program, part.own_copies(best) if is_inside else None, nodes)
    has_finished = False
    if nodes and colony.budget.time_limit is None:
        seconds = _PATIENCE + _SECONDS_PER_ENTRY * nodes * len(part.program.rows.items)
    for kind, content in _replies(colony, task, colony.seconds + seconds):
        if kind == "answer":
            copies = np.rint(np.nan_to_num(content)).clip(0, part.program.upper).astype(np.int64)
            is_valid, found = part.program.rows.allow(copies), part.whole_copies(copies)
            if is_valid or problem.extras:  # Only with those is an answer mended.
                homes = whole.homes_of(found) if is_valid else None
                colony.offer(whole.items_of(found), homes=homes, by="highs")
        elif kind == "end":
            has_finished = content
    return has_finished


def _replies(colony: Colony, task: Any, deadline: float) -> Iterator[tuple[str, Any]]:
    process, is_idle = HighsProcess.borrow(), False
    try:
        process.send(task)
        while not (is_idle or colony.stop_flag[0] or colony.seconds > deadline):
            try:
                kind, content = process.replies.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if kind == "gone":
                warnings.warn("HiGHS crashed, so the run went on without it", stacklevel=1)
                return
            if kind == "failure":
                raise RuntimeError(f"HiGHS failed with {content}")
            is_idle = kind == "end"
            yield kind, content
    finally:
        if is_idle:
            process.give_back()
        else:
            process.end()
