"""Branch and bound, depth first, on the dual simplex method.

Each node has its own tableau, a copy of its parent's without the items that have been fixed and
the rows that can no longer be broken. Most nodes are deep, so most tableaus are tiny.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.lp.safe_bound import proves_impossible, safe_bound
from metaknap.kernels.lp.simplex import Bounds, Tableau, dual_simplex, first_tableau, move_to_bound
from metaknap.kernels.lp.variable_bounds import LEAST, MOST, Box, narrow, new_box, undo
from metaknap.kernels.mip.branching import (
    NO_VARIABLE,
    any_split,
    fix_by_cost,
    fractional_split,
    try_rounding,
)
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints
from metaknap.kernels.state.rows import Rows

_MOST_CELLS = 1_500_000  # Of the first tableau.
_MEMORY = 12_000_000  # Floats, for the tableaus of one path down the tree.

_NODE = np.dtype(
    [
        ("floats", "i8"),  # Where its tableau begins, in the two blocks of memory.
        ("ints", "i8"),
        ("rows", "i8"),  # The size of its tableau.
        ("columns", "i8"),
        ("changes", "i8"),  # The length of the undo log that its children begin with.
        ("variable", "i8"),  # One child has at most `split` of it, and the other has more.
        ("split", "i8"),
        ("goes_up", "i8"),  # Whether the next child is the one with more.
        ("children", "i8"),  # How many are left to visit.
        ("bound", "i8"),
    ]
)


class _Dive(NamedTuple):
    """The program, the path from the root to the present node, and scratch space."""

    rows: Rows
    gains: Ints
    box: Box
    path: NDArray[Any]
    floats: Floats  # For the tableaus of the path.
    ints: Ints
    undo_log: Ints
    prices: Floats
    costs: Floats
    spare_floats: Floats
    spare_ints: Ints
    best: Ints
    work: Ints  # That done, and its limit.
    pool: Ints  # Rows of a gain and its copies, where several choices are wanted.


def branch_and_bound(
    gains: Ints, upper: Ints, rows: Rows, to_beat: int, work_limit: int, stop_flag: Flags
) -> tuple[Ints | None, int, int]:
    """Solve a small integer program exactly: the most gain, from 0 to `upper` copies of each item.

    No gain may be negative. Return the copies, if any gain more than `to_beat`; a bound, which is
    no less than `to_beat`; and the work done, in about nanoseconds. The answer is proven if the
    bound is its gain. A program of over 1,500,000 rows × items is not tried.
    """
    bound = int(gains @ upper)
    if len(gains) * (len(rows.at_least) + 1) > _MOST_CELLS or bound <= to_beat:
        return None, max(bound, to_beat), 0
    if not len(gains):
        return (upper, 0, 0) if rows.allow(upper) else (None, to_beat, 0)
    dive = _new_dive(np.array(gains, np.int64), upper, rows, work_limit, 0)
    record, bound = _search(dive, to_beat, bound, stop_flag)
    return dive.best if record > to_beat else None, int(bound), int(dive.work[0])


def best_few(
    gains: Ints, upper: Ints, rows: Rows, to_beat: int, most: int, work_limit: int, stop_flag: Flags
) -> Ints | None:
    """The `most` best choices that gain more than `to_beat`, best first. None if cut short."""
    if not len(gains):
        return np.empty((int(to_beat < 0 and rows.allow(upper)), 0), np.int64)
    if len(gains) * (len(rows.at_least) + 1) > _MOST_CELLS:
        return None
    dive = _new_dive(np.array(gains, np.int64), upper, rows, work_limit, most)
    dive.pool[:, 0] = to_beat
    record, bound = _search(dive, to_beat, int(gains @ upper), stop_flag)
    found = dive.pool[dive.pool[:, 0] > to_beat]
    return None if bound > record else found[np.argsort(-found[:, 0], kind="stable"), 1:]


def _new_dive(gains: Ints, upper: Ints, rows: Rows, work_limit: int, pooled: int) -> _Dive:
    n, m = len(gains), len(rows.at_least)
    cells = min(_MEMORY, (n + 3) * (m + 3) * (n + 50))
    return _Dive(
        rows,
        gains,
        new_box(gains, upper, rows),
        path=np.empty(20 * n + 200, _NODE),
        floats=np.empty(cells),
        ints=np.empty(cells, np.int64),
        undo_log=np.empty((80 * (n + m) + 4000, 3), np.int64),
        prices=np.empty(m),
        costs=np.empty(n + m),
        spare_floats=np.empty(n + m + 1),
        spare_ints=np.empty(n + m, np.int64),
        best=np.zeros(n, np.int64),
        work=np.array([0, min(work_limit, 2**62)]),
        pool=np.empty((pooled, 1 + n), np.int64),
    )


@jit(allocates=False)
def _search(dive: _Dive, record: int, bound: int, stop_flag: Flags) -> tuple[int, int]:
    """Fill `dive.best`. Return its gain, or else `record` as it was, and a bound."""
    path, depth = dive.path, 0
    _plant(dive, bound)
    while True:
        record = _solve_node(dive, depth, record, stop_flag)
        has_child = False
        while not has_child:
            while depth >= 0 and (not path[depth]["children"] or path[depth]["bound"] <= record):
                depth -= 1
            if depth < 0:
                return record, record
            if dive.work[0] > dive.work[1] or stop_flag[0] or _is_full(dive, depth):
                return record, _open_bound(dive, depth, record)
            has_child = _narrow_to_next_child(dive, depth)
        _copy_what_is_free(dive, depth)
        depth += 1


@jit(allocates=False)
def _plant(dive: _Dive, bound: int) -> None:
    root = dive.path[0]
    root["floats"], root["ints"], root["bound"] = 0, 0, bound
    root["rows"], root["columns"] = len(dive.prices), len(dive.gains)
    dive.undo_log[0, 0] = 0
    first_tableau(_tableau_at(dive, 0), dive.rows, dive.gains, dive.box)


@jit(allocates=False)
def _solve_node(dive: _Dive, depth: int, record: int, stop_flag: Flags) -> int:
    """Bound it, and give it children if it may hold a better choice. Return the new record."""
    rows, gains, box, node = dive.rows, dive.gains, dive.box, dive.path[depth]
    n, m, tableau = len(gains), len(dive.prices), _tableau_at(dive, depth)
    node["children"] = 0
    bounds, scratch = Bounds(box.lower, box.upper, box.scale), (dive.spare_floats, dive.spare_ints)
    stuck_row = dual_simplex(tableau, bounds, record + 0.98, *scratch, dive.work, stop_flag)
    variables = len(tableau.basic) + len(tableau.resting)
    dive.work[0] += 450 + 3 * variables * (4 + len(rows.items) // n) + 6 * m

    if stuck_row >= 0 and proves_impossible(
        tableau, stuck_row, rows, gains, box, dive.prices, dive.costs
    ):
        return record
    reach = safe_bound(tableau, rows, gains, box, dive.prices, dive.costs)
    if reach < 0:  # No gain is negative, so nothing here is valid.
        return record
    if reach < node["bound"] - box.gain[0]:
        node["bound"] = box.gain[0] + int(reach)
    if node["bound"] <= record:
        return record

    variable, split, goes_up = fractional_split(tableau, box, n)
    if variable == NO_VARIABLE:
        variable, split, goes_up = any_split(tableau, box, n)
        # For a pool, a choice counts only where nothing is left open, so that it counts once.
        if variable == NO_VARIABLE or not len(dive.pool):
            gain = try_rounding(tableau, rows, gains, box, dive.best, record, dive.spare_ints)
            record = _add_to_pool(dive, gain) if gain > record and len(dive.pool) else gain
    if variable != NO_VARIABLE and node["bound"] > record:
        room = reach - (record + 1 - box.gain[0])
        fix_by_cost(tableau, rows, gains, box, dive.undo_log, dive.costs, room)
        node["variable"], node["split"], node["goes_up"] = variable, split, goes_up
        node["children"], node["changes"] = 2, dive.undo_log[0, 0]
    return record


@jit(allocates=False)
def _add_to_pool(dive: _Dive, gain: int) -> int:
    """In place of its worst. Return the gain of the worst that is then left."""
    pool, worst = dive.pool, 0
    for row in range(len(pool)):
        worst = row if pool[row, 0] < pool[worst, 0] else worst
    pool[worst, 0] = least = gain
    for item in range(len(dive.best)):
        pool[worst, 1 + item] = dive.best[item]
    for row in range(len(pool)):
        least = min(least, pool[row, 0])
    return least


@jit(allocates=False)
def _narrow_to_next_child(dive: _Dive, depth: int) -> bool:
    """False if nothing is left in that child."""
    box, node = dive.box, dive.path[depth]
    undo(dive.rows, dive.gains, box, dive.undo_log, node["changes"])
    variable = node["variable"]
    lower, upper = box.lower[variable], box.upper[variable]
    if node["goes_up"]:
        lower = max(lower, node["split"] + 1)
    else:
        upper = min(upper, node["split"])
    node["children"] -= 1
    node["goes_up"] = 1 - node["goes_up"]
    if lower > upper:
        return False
    narrow(dive.rows, dive.gains, box, dive.undo_log, variable, lower, upper)
    return True


@jit(allocates=False)
def _open_bound(dive: _Dive, depth: int, record: int) -> int:
    """The highest bound of a node that still has a child to visit."""
    for level in range(depth + 1):
        if dive.path[level]["children"]:
            record = max(record, dive.path[level]["bound"])
    return record


@jit(allocates=False)
def _memory_for(r: int, k: int) -> tuple[int, int]:
    """The floats and the ints of a tableau."""
    return (r + 1) * (k + 1) + k, r + 2 * k


@jit(allocates=False)
def _is_full(dive: _Dive, depth: int) -> bool:
    """Whether there may be no memory for a child."""
    node = dive.path[depth]
    floats, ints = _memory_for(node["rows"], node["columns"])
    return bool(
        node["floats"] + 2 * floats > len(dive.floats)
        or node["ints"] + 2 * ints > len(dive.ints)
        or depth + 2 > len(dive.path)
        or node["changes"] + len(dive.costs) + 3 > len(dive.undo_log)
    )


@jit(allocates=False)
def _tableau_at(dive: _Dive, depth: int) -> Tableau:
    node = dive.path[depth]
    r, k = node["rows"], node["columns"]
    floats, ints, cells = dive.floats[node["floats"] :], dive.ints[node["ints"] :], (r + 1) * k
    return Tableau(
        floats[:cells].reshape(r + 1, k),
        floats[cells : cells + r + 1],
        ints[:r],
        ints[r : r + k],
        ints[r + k : r + 2 * k],
        floats[cells + r + 1 : cells + r + 1 + k],
    )


@jit(allocates=False)
def _copy_what_is_free(dive: _Dive, depth: int) -> None:
    """Make the child of the node at `depth`, with a tableau that suits the narrowed box."""
    box, node, below = dive.box, dive.path[depth], dive.path[depth + 1]
    parent, bounds = _tableau_at(dive, depth), Bounds(box.lower, box.upper, box.scale)
    n, listed = len(dive.gains), dive.spare_ints
    k = _list_free_columns(parent, box, n, listed)
    r = _list_open_rows(parent, box, n, listed[k:])
    columns, rows = listed[:k], listed[k : k + r]
    floats, ints = _memory_for(node["rows"], node["columns"])
    below["floats"], below["ints"] = node["floats"] + floats, node["ints"] + ints
    below["rows"], below["columns"], below["bound"] = r, k, node["bound"]
    child = _tableau_at(dive, depth + 1)

    values = dive.spare_floats[: len(parent.values)]
    for row in range(len(values)):
        values[row] = parent.values[row]
    position = 0
    for column in range(len(parent.resting)):
        bound = move_to_bound(parent, bounds, column, values)
        if position < len(columns) and columns[position] == column:
            child.resting[position], child.resting_at[position] = parent.resting[column], bound
            child.sides[position] = parent.sides[column]
            position += 1

    for position in range(len(rows) + 1):
        row = len(parent.basic)  # The objective's.
        if position < len(rows):
            row = rows[position]
            child.basic[position] = parent.basic[row]
        child.values[position] = values[row]
        for column in range(len(columns)):
            child.slopes[position, column] = parent.slopes[row, np.uint64(columns[column])]
    dive.work[0] += child.slopes.size


@jit(allocates=False)
def _list_free_columns(tableau: Tableau, box: Box, n: int, listed: Ints) -> int:
    """A row's total stays even when it is fixed, since its reduced cost is the row's price."""
    size = 0
    for column in range(len(tableau.resting)):
        variable = tableau.resting[column]
        listed[size] = column  # Always write, and advance only on a match.
        size += variable >= n or box.lower[variable] < box.upper[variable]
    return size


@jit(allocates=False)
def _list_open_rows(tableau: Tableau, box: Box, n: int, listed: Ints) -> int:
    """Those of basic items, and of totals that can still break their limits."""
    size = 0
    for row in range(len(tableau.basic)):
        variable = tableau.basic[row]
        if (
            variable < n
            or box.totals[variable - n, LEAST] < box.lower[variable]
            or box.totals[variable - n, MOST] > box.upper[variable]
        ):
            listed[size] = row
            size += 1
    return size
