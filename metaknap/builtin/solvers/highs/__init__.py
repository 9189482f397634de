"""The general solver HiGHS, as a source of answers. Its word counts for nothing."""

import contextlib
import math
from collections.abc import Callable
from typing import Any, ClassVar

import attrs
import numpy as np

from metaknap import Colony, Problem, Program, hookimpl
from metaknap.builtin.kinds import IN_A_PROGRAM, has_overlaps, has_own_objective
from metaknap.builtin.solvers.construction import offer_greedy, warn_of_own_objective
from metaknap.builtin.solvers.exact.branch_and_bound import Tree
from metaknap.builtin.solvers.highs.process import replies_to, start_early
from metaknap.builtin.solvers.highs.task import task_for
from metaknap.builtin.solvers.solver import Solver
from metaknap.kernels import Floats, Ints
from metaknap.problem.bin_model import BinModel
from metaknap.problem.bin_program import BinProgram, copies_in
from metaknap.problem.problem import model_of
from metaknap.problem.program import Subproblem, reduced_cost_bounds, subproblem

_NODES_PER_CYCLE_ALONE = 200
_NODES_PER_CYCLE = 50
# Shares of the time limit.
_SHARE_BEFORE_START = 0.04  # Its process then starts, to be ready for its turn.
_SHARE_BEFORE_TURN = 0.15
_SHARE_FOR_PROOF = 0.35  # Until then it waits for a proof that looks within reach.
_SHARE_FOR_TURN = 0.35
_SHARE_WHILE_AHEAD = 0.5  # After each new best answer of its own, or if nobody has any.
# On huge amounts it can go round for ever inside one node. These are far above its honest need.
_LEAST_SECONDS = 10
_SECONDS_PER_ENTRY = 1e-4
_WORK_TO_CONFIRM = 1e9  # In about nanoseconds.
_MOST_PLACEMENTS = 200_000
_PLACEMENTS_PER_SECOND = 10_000  # That is left. Stating them then takes a tenth of that time.
_MOST_PLACEMENTS_BY_NODES = 2500  # With more, its first node alone can take minutes.
_MOST_OVERLAPS = 200_000
_MOST_OVERLAPS_BY_NODES = 10_000


@attrs.define
class Highs(Solver):
    """Branch and cut by HiGHS, a general solver for integer programs, as a source of answers.

    They are checked in whole numbers. Its bounds, and its word that a problem is solved or
    infeasible, have been seen to be false, and are never used.

    Alone, it visits at most 200 nodes for each cycle given. If it finishes, `tree` gets about a
    second to prove it right. Beside ants it gets about a third of the time limit, and more while
    its answers are the best; or with no limit, a turn in cycles 1, 4, 16…
    """

    standalone: ClassVar[bool] = True
    knows: ClassVar[tuple[str, ...]] = IN_A_PROGRAM
    defaults: ClassVar[dict[str, Any]] = {"cycles": None}
    needs = "profits that add up"

    _first_cycle: int = 1
    _unless: Callable[[Colony], bool] | None = None  # While this holds, it passes.
    _turns: int = attrs.field(default=0, init=False)
    _has_started: bool = attrs.field(default=False, init=False)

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
        has_finished = _ask(
            colony, _program_for(colony) or colony.instance.program, nodes, math.inf
        )
        if has_finished:
            Tree().advance(colony, _WORK_TO_CONFIRM)

    def work(self, colony: Colony) -> None:
        time_limit = colony.budget.time_limit
        is_nearly_due = time_limit is not None and colony.progress > _SHARE_BEFORE_START
        if is_nearly_due and not self._has_started:
            self._has_started = True
            start_early()
        if not self._is_due(colony):
            return
        self._turns += 1
        program = _program_for(colony)
        if program is None:
            return
        if time_limit is None:
            nodes = math.ceil(self.effort * _NODES_PER_CYCLE * (colony.cycle + 1))
            _ask(colony, program, nodes, math.inf)
        else:
            seconds = self.effort * time_limit
            _ask(colony, program, None, _SHARE_FOR_TURN * seconds, _SHARE_WHILE_AHEAD * seconds)

    def _is_due(self, colony: Colony) -> bool:
        passes = self._unless is not None and self._unless(colony)
        if colony.budget.time_limit is None:
            next_cycle: int = self._first_cycle * 4**self._turns
            return colony.cycle + 1 >= next_cycle and not passes
        has_yet_to_watch = self._last_seen < 0 <= colony.to_beat
        if self._turns or has_yet_to_watch or self.is_left_behind(colony):
            return False
        return colony.progress > (_SHARE_FOR_PROOF if passes else _SHARE_BEFORE_TURN)


def _ask(
    colony: Colony, program: Program, nodes: int | None, seconds: float, while_ahead: float = 0.0
) -> bool:
    """Offer each answer that it finds. Return whether it believes that it has finished."""
    # The best so far stays in, for its heuristics to build on.
    lower, upper = reduced_cost_bounds(program, colony.to_beat - 1, colony.stop_flag)
    rest = subproblem(program, lower, upper)
    if rest is None or not len(rest.columns):
        return True
    task = task_for(rest.program, _warm_start(colony, program, rest), nodes)
    if nodes and colony.budget.time_limit is None:
        seconds = _LEAST_SECONDS + _SECONDS_PER_ENTRY * nodes * len(rest.program.rows.items)

    deadline = colony.seconds + seconds
    with contextlib.closing(replies_to(task)) as replies:
        for tag, content in replies:
            if tag == "answer":
                before = colony.to_beat
                _offer(colony, program, rest, content)
                if colony.to_beat > before:
                    deadline = max(deadline, colony.seconds + while_ahead)
            elif tag == "end":
                return bool(content)
            is_late = colony.seconds > deadline + (while_ahead if colony.to_beat < 0 else 0)
            if colony.stop_flag[0] or is_late:
                break
    return False


def _program_for(colony: Colony) -> Program | None:
    """The exact one, unless it is too large to be of any use."""
    problem, model = colony.instance, model_of(colony.instance)
    time_limit = colony.budget.time_limit
    is_timed = time_limit is not None
    if colony.has_ants and has_overlaps(problem):
        n_overlaps = problem.program_size - len(problem.rows.items)
        if n_overlaps > (_MOST_OVERLAPS if is_timed else _MOST_OVERLAPS_BY_NODES):
            return None
    if not isinstance(model, BinModel):
        return model.program()
    if model.layout.is_plain and not is_timed:
        return model.item_program  # The engine then packs what HiGHS chooses.
    most: float = _MOST_PLACEMENTS
    if colony.has_ants and time_limit is None:
        most = _MOST_PLACEMENTS_BY_NODES
    elif colony.has_ants and time_limit is not None:
        most = min(most, _PLACEMENTS_PER_SECOND * (time_limit - colony.seconds))
    return model.aggregated_program("bin", most, colony.to_beat)


def _warm_start(colony: Colony, program: Program, rest: Subproblem) -> Ints | None:
    """The best so far, if it lies in the subproblem. It may lack the last columns."""
    best = colony.best
    if colony.to_beat < 0:
        return None
    if not isinstance(program, BinProgram):
        known = program.copies_of(best.items)
    elif best.homes is None or (in_bins := copies_in(program, best.items, best.homes)) is None:
        return None
    else:
        known = in_bins
    start = rest.own_copies(np.append(known, rest.base[len(known) :]))
    if not np.array_equal(rest.whole_copies(start)[: len(known)], known):
        return None
    return start[rest.columns < len(known)]


def _offer(colony: Colony, program: Program, rest: Subproblem, answer: Floats) -> None:
    rounded = np.rint(np.nan_to_num(answer)).clip(0, rest.program.upper).astype(np.int64)
    copies = rest.whole_copies(rounded)
    if rest.program.rows.allow(rounded):
        colony.offer(program.items_of(copies), homes=program.homes_of(copies), by="highs")
    elif colony.instance.extras:  # Only with those does the engine repair an offer.
        colony.offer(program.items_of(copies), by="highs")
