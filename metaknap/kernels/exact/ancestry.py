"""The flips that led to each state, as a tree whose rows are (parent, item)."""

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.exact.states import POLL, ROOT, States
from metaknap.kernels.exact.undecided import Undecided, is_undecided
from metaknap.kernels.numeric.arrays import Flags, Ints, Items


@jit
def flips_of(
    ancestry: Items, node: int, undecided: Undecided, pivot: int, break_item: int, extra: int
) -> Ints:
    """A state's own flips, those that fill it up to `pivot`, and `extra` unless it is −1."""
    n_extra = 1 if extra >= 0 else 0
    items = [extra for _ in range(n_extra)]  # Even when it is empty, numba knows its type.
    while node != ROOT:
        items.append(ancestry[node, 1])
        node = ancestry[node, 0]
    for item in range(min(pivot, break_item), max(pivot, break_item)):
        if is_undecided(undecided, item):
            items.append(item)
    return np.array(items)


@jit
def collect_garbage(ancestry: Items, nodes: int, states: States, stop_flag: Flags) -> int:
    """Keep only the nodes that a state leads to. A parent always comes before its child."""
    new_place = np.zeros(nodes, np.int32)
    for index in range(len(states)):
        new_place[states[index]["node"]] = 1
    for node in range(nodes - 1, ROOT, -1):
        if node & POLL == 0 and stop_flag[0]:
            return nodes
        if new_place[node]:
            new_place[ancestry[node, 0]] = 1
    new_place[ROOT] = ROOT
    kept = 1
    for node in range(1, nodes):
        if node & POLL == 0 and stop_flag[0]:
            return nodes
        if new_place[node]:
            ancestry[kept, 0] = new_place[ancestry[node, 0]]
            ancestry[kept, 1] = ancestry[node, 1]
            new_place[node] = kept
            kept += 1
    for index in range(len(states)):
        states[index]["node"] = new_place[states[index]["node"]]
    return kept
