"""The general solver HiGHS, trusted no more than any plugin."""

import math
import queue
import threading
from typing import Any, ClassVar

import attrs
import numpy as np

from metaknap import Colony, hookimpl
from metaknap.builtin.solvers.greedy import is_beyond_solvers, offer_greedy
from metaknap.builtin.solvers.program import Part, Program
from metaknap.kernels import Floats

_NODES_PER_CYCLE = 200
_POLL_SECONDS = 0.02
# HiGHS works to a tolerance. Its bound has been seen 2 parts in 10¹⁰ under the optimum.
_BOUND_MARGIN = 1e-8
_EXACT_AMOUNTS = 10**6
_ROW_MARGIN = 1e-6


@attrs.define
class Highs:
    """Hand the problem to HiGHS, a general solver for integer programs.

    Its answers are checked in whole numbers, its bound is widened, and its word that an answer is
    optimal counts for nothing. Given cycles, it visits at most 200 nodes for each. On a large
    problem its thread may work on for some seconds after the run has ended.
    """

    standalone: ClassVar[bool] = True
    knows: ClassVar[tuple[str, ...]] = ("rows",)
    defaults: ClassVar[dict[str, Any]] = {"cycles": None}

    @hookimpl
    def metaknap_start(self, colony: Colony) -> None:
        offer_greedy(colony)
        if is_beyond_solvers(colony, "highs"):
            return
        cycles = colony.budget.cycles
        ask_highs(colony, Program(colony), cycles and cycles * _NODES_PER_CYCLE)


def ask_highs(
    colony: Colony, program: Program, nodes: int | None, seconds: float = math.inf
) -> None:
    """Offer each answer that it finds, and then tighten the bound."""
    if colony.to_beat >= colony.bound or colony.stop_flag[0]:
        return
    floor = colony.to_beat - 1  # The best so far stays in, for its heuristics to build on.
    if (part := program.part(*program.room_to_beat(floor))) is None or not len(part.free):
        if part:
            colony.offer(program.items_of(part.base), by="highs")
        return colony.tighten(colony.to_beat)
    start = program.copies_of(colony.best.items)
    has_start = np.array_equal(
        part.whole_copies((start - part.base)[part.free].clip(0, part.upper)), start
    )
    solver = _Solver(part, (start - part.base)[part.free] * 1.0 if has_start else None, nodes)
    deadline = colony.seconds + seconds
    while not colony.stop_flag[0] and colony.seconds < deadline:
        try:
            if (values := solver.answers.get(timeout=_POLL_SECONDS)) is None:
                break
        except queue.Empty:
            continue
        copies = np.rint(values).clip(0, part.upper).astype(np.int64)
        if colony.instance.extras or part.rows.allow(copies):  # The engine mends only the first.
            colony.offer(program.items_of(part.whole_copies(copies)), by="highs")
    solver.is_wanted = False
    if solver.failure:
        raise solver.failure
    if solver.bound < math.inf:
        size = float(part.gains @ part.upper)
        bound = part.whole_gain(math.floor(max(solver.bound + 1e-4 + _BOUND_MARGIN * size, -1)))
        colony.tighten(max(bound, colony.to_beat))


class _Solver:
    """HiGHS can be seconds late to stop. So it has a thread of its own, which is not waited for."""

    def __init__(self, part: Part, start: Floats | None, nodes: int | None) -> None:
        self.answers: queue.SimpleQueue[Floats | None] = queue.SimpleQueue()  # None ends them.
        self.is_wanted, self.bound = True, math.inf
        self.failure: Exception | None = None
        threading.Thread(target=self._run, args=(part, start, nodes), name="highs").start()

    def _run(self, part: Part, start: Floats | None, nodes: int | None) -> None:
        try:
            self._solve(part, start, nodes)
        except Exception as error:
            self.failure = error
        self.answers.put(None)

    def _solve(self, part: Part, start: Floats | None, nodes: int | None) -> None:
        import highspy

        highs = highspy.Highs()
        options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
        for key, value in (
            options | ({"mip_max_nodes": min(nodes, 2**31 - 1)} if nodes else {})
        ).items():
            highs.setOptionValue(key, value)
        rows, n = part.rows, len(part.free)
        largest = (
            np.maximum.reduceat(np.abs(rows.amounts), rows.starts[:-1])
            if len(rows.items)
            else np.empty(0)
        )
        # Large rows are widened, so that no rounding inside it can shut a valid choice out.
        margin = np.where(largest > _EXACT_AMOUNTS, _ROW_MARGIN * largest, 0)
        scale = 2.0 ** -np.ceil(np.log2(np.maximum(largest / _EXACT_AMOUNTS, 1)))
        unit = 2.0 ** math.ceil(math.log2(max(part.gains.max() / 1e9, 1)))
        least, most = rows.reach(0 * part.upper, part.upper)
        highs.addCols(n, -part.gains / unit, np.zeros(n), part.upper * 1.0, 0, [], [], [])
        highs.changeColsIntegrality(n, np.arange(n, dtype=np.int32), np.ones(n, np.uint8))
        highs.addRows(
            len(largest),
            np.where(rows.at_least > least, (rows.at_least - margin) * scale, -np.inf),
            np.where(rows.at_most < most, (rows.at_most + margin) * scale, np.inf),
            len(rows.items),
            rows.starts[:-1].astype(np.int32),
            rows.items.astype(np.int32),
            rows.amounts * np.repeat(scale, np.diff(rows.starts)),
        )
        if start is not None and rows.allow(start.astype(np.int64)):
            highs.setSolution(n, np.arange(n, dtype=np.int32), start)

        def on_answer(event: Any) -> None:
            self.answers.put(np.array(event.data_out.mip_solution))

        def on_poll(event: Any) -> None:
            self.bound = min(self.bound, -event.data_out.mip_dual_bound * unit)
            event.interrupt(not self.is_wanted)

        highs.cbMipImprovingSolution.subscribe(on_answer)
        highs.cbMipInterrupt.subscribe(on_poll)
        highs.run()
        status, ends = highs.getModelStatus(), highspy.HighsModelStatus
        if highs.getSolution().value_valid:
            self.answers.put(np.array(highs.getSolution().col_value))
        if status == ends.kInfeasible:
            self.bound = -math.inf
        elif status in (ends.kOptimal, ends.kSolutionLimit):
            self.bound = -highs.getInfo().mip_dual_bound * unit
