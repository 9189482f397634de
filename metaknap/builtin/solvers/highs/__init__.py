"""The general solver HiGHS, as a source of answers. Its word counts for nothing."""

import math
import queue
import warnings
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import attrs
import numpy as np

from metaknap import Colony, Problem, Program, hookimpl
from metaknap.builtin.kinds import IN_A_PROGRAM, has_own_objective
from metaknap.builtin.solvers.construction import offer_greedy, warn_of_own_objective
from metaknap.builtin.solvers.exact.branch_and_bound import Tree
from metaknap.builtin.solvers.highs.process import HighsProcess
from metaknap.builtin.solvers.highs.task import task_for
from metaknap.builtin.solvers.solver import Solver
from metaknap.kernels import Floats, Ints
from metaknap.problem.bin_model import BinModel
from metaknap.problem.problem import model_of
from metaknap.problem.program import Subproblem, reduced_cost_bounds, subproblem

_NODES_PER_CYCLE_ALONE = 200
_NODES_PER_CYCLE = 50
_SHARE_BEFORE_TURN = 0.25  # Of the time limit.
_SHARE_FOR_TURN = 0.3
_POLL_SECONDS = 0.01
# On huge amounts it can go round for ever inside one node. These are far above its honest need.
_LEAST_SECONDS = 10
_SECONDS_PER_ENTRY = 1e-4
_WORK_TO_CONFIRM = 1e9  # In about nanoseconds.
_MOST_PLACEMENTS = 200_000


@attrs.define
class Highs(Solver):
    """Branch and cut by HiGHS, a general solver for integer programs, as a source of answers.

    They are checked in whole numbers. Its bounds, and its word that a problem is solved or
    infeasible, have been seen to be false, and are never used.

    Alone, it visits at most 200 nodes for each cycle given. If it finishes, `tree` gets about a
    second to prove it right. Beside ants it gets three tenths of the time limit, once a quarter has
    passed; or with no limit, a turn in cycles 1, 4, 16…
    """

    standalone: ClassVar[bool] = True
    knows: ClassVar[tuple[str, ...]] = IN_A_PROGRAM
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
        if not self.is_ready(colony):
            return
        cycles = colony.budget.planned_cycles
        nodes = cycles * _NODES_PER_CYCLE_ALONE if cycles else None
        has_finished = _ask(colony, nodes, math.inf)
        if has_finished:
            Tree().advance(colony, _WORK_TO_CONFIRM)

    def work(self, colony: Colony) -> None:
        if not self._is_due(colony) or (self._unless is not None and self._unless(colony)):
            return
        self._turns += 1
        time_limit = colony.budget.time_limit
        if time_limit is None:
            nodes = math.ceil(self.effort * _NODES_PER_CYCLE * (colony.cycle + 1))
            _ask(colony, nodes, math.inf)
        else:
            _ask(colony, None, self.effort * _SHARE_FOR_TURN * time_limit)

    def _is_due(self, colony: Colony) -> bool:
        if colony.budget.time_limit is None:
            next_cycle: int = self._first_cycle * 4**self._turns
            return colony.cycle + 1 >= next_cycle
        return not self._turns and colony.progress > _SHARE_BEFORE_TURN


def _ask(colony: Colony, nodes: int | None, seconds: float) -> bool:
    """Offer each answer that it finds. Return whether it believes that it has finished."""
    program = _program_for(colony)
    # The best so far stays in, for its heuristics to build on.
    lower, upper = reduced_cost_bounds(program, colony.to_beat - 1, colony.stop_flag)
    rest = subproblem(program, lower, upper)
    if rest is None or not len(rest.columns):
        return True
    task = task_for(rest.program, _warm_start(colony, program, rest), nodes)
    if nodes and colony.budget.time_limit is None:
        seconds = _LEAST_SECONDS + _SECONDS_PER_ENTRY * nodes * len(rest.program.rows.items)

    has_finished = False
    for tag, content in _replies(colony, task, colony.seconds + seconds):
        if tag == "answer":
            _offer(colony, program, rest, content)
        elif tag == "end":
            has_finished = content
    return has_finished


def _program_for(colony: Colony) -> Program:
    """The exact one, unless bins make it too hard. The engine then packs what HiGHS chooses."""
    model = model_of(colony.instance)
    if not isinstance(model, BinModel):
        return model.program()
    if model.layout.is_plain and colony.budget.time_limit is None:
        return model.item_program  # Placing items in a few dozen knapsacks can take it minutes.
    exact = model.aggregated_program("bin", _MOST_PLACEMENTS)
    return model.item_program if exact is None else exact


def _warm_start(colony: Colony, program: Program, rest: Subproblem) -> Ints | None:
    """The best so far, if it lies in the subproblem."""
    if program is not colony.instance.program:  # A tour's items do not give the placements.
        return None
    best = program.copies_of(colony.best.items)
    start = rest.own_copies(best)
    return start if np.array_equal(rest.whole_copies(start), best) else None


def _offer(colony: Colony, program: Program, rest: Subproblem, answer: Floats) -> None:
    rounded = np.rint(np.nan_to_num(answer)).clip(0, rest.program.upper).astype(np.int64)
    copies = rest.whole_copies(rounded)
    if rest.program.rows.allow(rounded):
        colony.offer(program.items_of(copies), homes=program.homes_of(copies), by="highs")
    elif colony.instance.extras:  # Only with those does the engine repair an offer.
        colony.offer(program.items_of(copies), by="highs")


def _replies(colony: Colony, task: Any, deadline: float) -> Iterator[tuple[str, Any]]:
    process = HighsProcess.borrow()
    is_idle = False
    try:
        process.send(task)
        while not (is_idle or colony.stop_flag[0] or colony.seconds > deadline):
            try:
                tag, content = process.replies.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if tag == "gone":
                warnings.warn("HiGHS crashed, so the run went on without it", stacklevel=1)
                return
            if tag == "failure":
                raise RuntimeError(f"HiGHS failed with {content}")
            is_idle = tag == "end"
            yield tag, content
    finally:
        if is_idle:
            process.give_back()
        else:
            process.end()
