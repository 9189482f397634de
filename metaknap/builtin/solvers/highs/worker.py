"""The program that HiGHS runs in. It reads tasks from standard input, and writes replies.

It is run as a script, and imports nothing of metaknap, so that it starts quickly.
"""

import contextlib
import os
import pickle
import queue
import sys
import threading
from collections.abc import Callable
from typing import Any

Reply = Callable[[str, Any], None]

_WHOLE = 1e-6
_ROUNDED_AT_ONCE = 5  # One in so many.
_PIVOTS_PER_RUN = 30  # What it costs to begin one.


def solve(task: dict[str, Any], reply: Reply) -> None:
    import highspy
    import numpy as np

    highs = highspy.Highs()
    for key, value in task["options"].items():
        highs.setOptionValue(key, value)
    n = len(task["costs"])
    columns = np.arange(n, dtype=np.int32)
    highs.addCols(n, task["costs"], np.zeros(n), task["upper"], 0, [], [], [])
    highs.addRows(*task["rows"])
    if task["is_relaxation"]:
        relax(highs, task, reply)
        reply("end", True)
        return

    highs.changeColsIntegrality(n, columns, np.ones(n, np.uint8))
    if task["start"] is not None:
        known = len(task["start"])
        highs.setSolution(known, columns[:known], task["start"])
    highs.cbMipImprovingSolution.subscribe(
        lambda event: reply("answer", np.array(event.data_out.mip_solution))
    )
    highs.run()
    if highs.getSolution().value_valid:
        reply("answer", np.array(highs.getSolution().col_value))
    ends = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible
    reply("end", highs.getModelStatus() in ends)


def relax(highs: Any, task: dict[str, Any], reply: Reply) -> None:
    """It *dives*: it rounds up the largest fractions of some columns, until all those are whole."""
    import highspy
    import numpy as np

    columns, noise = task["columns_to_round"], task["noise"]
    lower, upper = np.zeros(len(columns)), task["upper"][columns]
    pivots = 0

    def solve_within(lower: Any, upper: Any) -> bool:
        nonlocal pivots
        highs.changeColsBounds(len(columns), columns, lower, upper)
        highs.run()
        pivots += _PIVOTS_PER_RUN + highs.getInfo().simplex_iteration_count
        is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return bool(is_solved and pivots < task["most_pivots"])

    is_solved = solve_within(lower, upper)
    while is_solved:
        solution = highs.getSolution()
        copies = np.array(solution.col_value)
        whole = np.floor(copies[columns] + _WHOLE)
        fractions = copies[columns] - whole
        fractional = np.flatnonzero(fractions > _WHOLE)
        if not len(fractional):
            reply("relaxation", (np.array(solution.col_dual), copies, pivots))
            return

        order = fractional[np.argsort(-(fractions + noise)[fractional])]
        several = order[: len(order) // _ROUNDED_AT_ONCE]
        chosen = np.append(order[0], several[fractions[several] > 0.5])
        raised = lower.copy()
        raised[chosen] = whole[chosen] + 1
        if solve_within(raised, upper):
            lower = raised
        else:
            upper[chosen[-1]] = whole[chosen[-1]]
            is_solved = solve_within(lower, upper)


def _listen(tasks: "queue.SimpleQueue[Any]") -> None:
    """When the parent is gone, so is the input, and that ends even a task that is under way."""
    try:
        while True:
            tasks.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def main() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # HiGHS may print.

    def reply(tag: str, content: Any) -> None:
        pickle.dump((tag, content), replies)
        replies.flush()

    tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(tasks,), daemon=True).start()
    with contextlib.suppress(ImportError):  # A task will report it.
        import highspy  # noqa: F401
    while True:
        try:
            solve(tasks.get(), reply)
        except Exception as error:
            reply("failure", repr(error))


if __name__ == "__main__":
    main()
