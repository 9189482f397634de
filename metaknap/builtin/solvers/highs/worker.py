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
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            solution = highs.getSolution()
            reply("relaxation", (np.array(solution.col_dual), np.array(solution.col_value)))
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

    sys.path[:] = pickle.load(sys.stdin.buffer)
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
