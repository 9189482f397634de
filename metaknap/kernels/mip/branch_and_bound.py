"""Branch and bound, depth first, on the dual simplex method.

Each node has its own tableau, a copy of its parent's without the items that have been fixed and
the rows that can no longer be broken. Most nodes are deep, so most tableaus are tiny.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.lp.safe_bound import proves_impossible, safe_bound
from metaknap.kernels.lp.simplex import (
    ScaledBounds,
    Tableau,
    dual_simplex,
    first_tableau,
    move_to_bound,
)
from metaknap.kernels.lp.variable_bounds import (
    LEAST,
    MOST,
    VariableBounds,
    narrow,
    new_variable_bounds,
    undo,
)
from metaknap.kernels.mip.branching import (
    NO_VARIABLE,
    any_split,
    fix_by_reduced_cost,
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


class _Tree(NamedTuple):
    """The program, the path from the root to the present node, and scratch space."""

    rows: Rows
    gains: Ints
    bounds: VariableBounds
    path: NDArray[Any]
    floats: Floats  # For the tableaus of the path.
    ints: Ints
    undo_log: Ints
    duals: Floats
    reduced_costs: Floats
    spare_floats: Floats
    spare_ints: Ints
    best: Ints
    work: Ints  # The work done, and its limit.
    pool: Ints  # Where several choices are wanted, a row for each: its gain, then its copies.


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
    tree = _new_tree(np.array(gains, np.int64), upper, rows, work_limit, 0)
    incumbent, bound = _search(tree, to_beat, bound, stop_flag)
    copies = tree.best if incumbent > to_beat else None
    return copies, int(bound), int(tree.work[0])


def best_few(
    gains: Ints, upper: Ints, rows: Rows, cutoff: int, most: int, work_limit: int, stop_flag: Flags
) -> Ints | None:
    """The `most` best choices that gain more than `cutoff`, best first. None if cut short."""
    if not len(gains):
        n_choices = 1 if cutoff < 0 and rows.allow(upper) else 0  # Only the empty choice exists.
        return np.empty((n_choices, 0), np.int64)
    if len(gains) * (len(rows.at_least) + 1) > _MOST_CELLS:
        return None
    tree = _new_tree(np.array(gains, np.int64), upper, rows, work_limit, most)
    tree.pool[:, 0] = cutoff
    incumbent, bound = _search(tree, cutoff, int(gains @ upper), stop_flag)
    if bound > incumbent:
        return None
    found = tree.pool[tree.pool[:, 0] > cutoff]
    best_first = np.argsort(-found[:, 0], kind="stable")
    return found[best_first, 1:]


def _new_tree(gains: Ints, upper: Ints, rows: Rows, work_limit: int, pooled: int) -> _Tree:
    n = len(gains)
    m = len(rows.at_least)
    cells = min(_MEMORY, (n + 3) * (m + 3) * (n + 50))
    return _Tree(
        rows,
        gains,
        new_variable_bounds(gains, upper, rows),
        path=np.empty(20 * n + 200, _NODE),
        floats=np.empty(cells),
        ints=np.empty(cells, np.int64),
        undo_log=np.empty((80 * (n + m) + 4000, 3), np.int64),
        duals=np.empty(m),
        reduced_costs=np.empty(n + m),
        spare_floats=np.empty(n + m + 1),
        spare_ints=np.empty(n + m, np.int64),
        best=np.zeros(n, np.int64),
        work=np.array([0, min(work_limit, 2**62)]),
        pool=np.empty((pooled, 1 + n), np.int64),
    )


@jit(allocates=False)
def _search(tree: _Tree, incumbent: int, bound: int, stop_flag: Flags) -> tuple[int, int]:
    """Fill `tree.best`. Return its gain, or else `incumbent` as it was, and a bound."""
    path = tree.path
    depth = 0
    _make_root(tree, bound)
    while True:
        incumbent = _solve_node(tree, depth, incumbent, stop_flag)
        has_child = False
        while not has_child:
            while depth >= 0 and (not path[depth]["children"] or path[depth]["bound"] <= incumbent):
                depth -= 1
            if depth < 0:
                return incumbent, incumbent
            if tree.work[0] > tree.work[1] or stop_flag[0] or _is_full(tree, depth):
                return incumbent, _open_bound(tree, depth, incumbent)
            has_child = _narrow_to_next_child(tree, depth)
        _make_child(tree, depth)
        depth += 1


@jit(allocates=False)
def _make_root(tree: _Tree, bound: int) -> None:
    root = tree.path[0]
    root["floats"] = 0
    root["ints"] = 0
    root["bound"] = bound
    root["rows"] = len(tree.duals)
    root["columns"] = len(tree.gains)
    tree.undo_log[0, 0] = 0
    first_tableau(_tableau_at(tree, 0), tree.rows, tree.gains, tree.bounds)


@jit(allocates=False)
def _solve_node(tree: _Tree, depth: int, incumbent: int, stop_flag: Flags) -> int:
    """Bound a node, and give it children if it may hold a better choice. Return the incumbent."""
    rows = tree.rows
    gains = tree.gains
    bounds = tree.bounds
    node = tree.path[depth]
    n = len(gains)
    m = len(tree.duals)
    tableau = _tableau_at(tree, depth)
    node["children"] = 0

    scaled = ScaledBounds(bounds.lower, bounds.upper, bounds.scale)
    floor = incumbent + 0.98  # Gains are whole, so a better choice gains at least 1 more.
    stuck_row = dual_simplex(
        tableau, scaled, floor, tree.spare_floats, tree.spare_ints, tree.work, stop_flag
    )
    variables = len(tableau.basic) + len(tableau.nonbasic)
    tree.work[0] += 450 + 3 * variables * (4 + len(rows.items) // n) + 6 * m

    if stuck_row >= 0 and proves_impossible(
        tableau, stuck_row, rows, gains, bounds, tree.duals, tree.reduced_costs
    ):
        return incumbent
    most_gain = safe_bound(tableau, rows, gains, bounds, tree.duals, tree.reduced_costs)
    if most_gain < 0:  # No gain is negative, so nothing here is valid.
        return incumbent
    if most_gain < node["bound"] - bounds.gain[0]:
        node["bound"] = bounds.gain[0] + int(most_gain)
    if node["bound"] <= incumbent:
        return incumbent

    variable, split, goes_up = fractional_split(tableau, bounds, n)
    if variable == NO_VARIABLE:
        variable, split, goes_up = any_split(tableau, bounds, n)
        # For a pool, a choice counts only where nothing is left open, so that it counts once.
        if variable == NO_VARIABLE or not len(tree.pool):
            gain = try_rounding(tableau, rows, gains, bounds, tree.best, incumbent, tree.spare_ints)
            if gain > incumbent and len(tree.pool):
                gain = _add_to_pool(tree, gain)  # The pool's worst is what must be beaten.
            incumbent = gain
    if variable != NO_VARIABLE and node["bound"] > incumbent:
        gap = most_gain - (incumbent + 1 - bounds.gain[0])
        fix_by_reduced_cost(tableau, rows, gains, bounds, tree.undo_log, tree.reduced_costs, gap)
        node["variable"] = variable
        node["split"] = split
        node["goes_up"] = goes_up
        node["children"] = 2
        node["changes"] = tree.undo_log[0, 0]
    return incumbent


@jit(allocates=False)
def _add_to_pool(tree: _Tree, gain: int) -> int:
    """Put `tree.best` in place of the pool's worst choice. Return the least gain then in it."""
    pool = tree.pool
    worst = 0
    for row in range(len(pool)):
        if pool[row, 0] < pool[worst, 0]:
            worst = row
    pool[worst, 0] = gain
    for item in range(len(tree.best)):
        pool[worst, 1 + item] = tree.best[item]
    least = gain
    for row in range(len(pool)):
        least = min(least, pool[row, 0])
    return least


@jit(allocates=False)
def _narrow_to_next_child(tree: _Tree, depth: int) -> bool:
    """Set the bounds of the node's next child. Return False if they leave no choice."""
    bounds = tree.bounds
    node = tree.path[depth]
    undo(tree.rows, tree.gains, bounds, tree.undo_log, node["changes"])
    variable = node["variable"]
    lower = bounds.lower[variable]
    upper = bounds.upper[variable]
    if node["goes_up"]:
        lower = max(lower, node["split"] + 1)
    else:
        upper = min(upper, node["split"])
    node["children"] -= 1
    node["goes_up"] = 1 - node["goes_up"]
    if lower > upper:
        return False
    narrow(tree.rows, tree.gains, bounds, tree.undo_log, variable, lower, upper)
    return True


@jit(allocates=False)
def _open_bound(tree: _Tree, depth: int, incumbent: int) -> int:
    """The highest bound of a node that still has a child to visit."""
    bound = incumbent
    for level in range(depth + 1):
        if tree.path[level]["children"]:
            bound = max(bound, tree.path[level]["bound"])
    return bound


@jit(allocates=False)
def _memory_for(r: int, k: int) -> tuple[int, int]:
    """How many floats and how many ints a tableau of r rows and k columns takes."""
    return (r + 1) * (k + 1) + k, r + 2 * k


@jit(allocates=False)
def _is_full(tree: _Tree, depth: int) -> bool:
    """Whether there may be no memory for a child."""
    node = tree.path[depth]
    floats, ints = _memory_for(node["rows"], node["columns"])
    return bool(
        node["floats"] + 2 * floats > len(tree.floats)
        or node["ints"] + 2 * ints > len(tree.ints)
        or depth + 2 > len(tree.path)
        or node["changes"] + len(tree.reduced_costs) + 3 > len(tree.undo_log)
    )


@jit(allocates=False)
def _tableau_at(tree: _Tree, depth: int) -> Tableau:
    node = tree.path[depth]
    r = node["rows"]
    k = node["columns"]
    floats = tree.floats[node["floats"] :]
    ints = tree.ints[node["ints"] :]
    cells = (r + 1) * k
    return Tableau(
        floats[:cells].reshape(r + 1, k),
        floats[cells : cells + r + 1],
        ints[:r],
        ints[r : r + k],
        ints[r + k : r + 2 * k],
        floats[cells + r + 1 : cells + r + 1 + k],
    )


@jit(allocates=False)
def _make_child(tree: _Tree, depth: int) -> None:
    """Make the child of the node at `depth`, with a tableau that suits the narrowed bounds."""
    bounds = tree.bounds
    node = tree.path[depth]
    below = tree.path[depth + 1]
    parent = _tableau_at(tree, depth)
    scaled = ScaledBounds(bounds.lower, bounds.upper, bounds.scale)
    n = len(tree.gains)
    listed = tree.spare_ints

    k = _list_free_columns(parent, bounds, n, listed)
    r = _list_open_rows(parent, bounds, n, listed[k:])
    columns = listed[:k]
    rows = listed[k : k + r]

    # The child's tableau lies just after its parent's in memory.
    floats, ints = _memory_for(node["rows"], node["columns"])
    below["floats"] = node["floats"] + floats
    below["ints"] = node["ints"] + ints
    below["rows"] = r
    below["columns"] = k
    below["bound"] = node["bound"]
    child = _tableau_at(tree, depth + 1)

    # Move each nonbasic variable to its new bound, and copy the columns that stay.
    values = tree.spare_floats[: len(parent.values)]
    for row in range(len(values)):
        values[row] = parent.values[row]
    position = 0
    for column in range(len(parent.nonbasic)):
        bound = move_to_bound(parent, scaled, column, values)
        if position < len(columns) and columns[position] == column:
            child.nonbasic[position] = parent.nonbasic[column]
            child.nonbasic_at[position] = bound
            child.sides[position] = parent.sides[column]
            position += 1

    # Copy the rows that stay, and last the objective's.
    for position in range(len(rows) + 1):
        row = len(parent.basic)
        if position < len(rows):
            row = rows[position]
            child.basic[position] = parent.basic[row]
        child.values[position] = values[row]
        for column in range(len(columns)):
            child.slopes[position, column] = parent.slopes[row, np.uint64(columns[column])]
    tree.work[0] += child.slopes.size


@jit(allocates=False)
def _list_free_columns(tableau: Tableau, bounds: VariableBounds, n: int, listed: Ints) -> int:
    """List the columns that a child keeps, and return how many.

    A row's total stays even when it is fixed, since its reduced cost is the row's dual.
    """
    size = 0
    for column in range(len(tableau.nonbasic)):
        variable = tableau.nonbasic[column]
        # Always write, and advance only on a match: a branch would be mispredicted.
        listed[size] = column
        size += variable >= n or bounds.lower[variable] < bounds.upper[variable]
    return size


@jit(allocates=False)
def _list_open_rows(tableau: Tableau, bounds: VariableBounds, n: int, listed: Ints) -> int:
    """List the rows of basic items and of totals that can still break a limit. Return how many."""
    size = 0
    for row in range(len(tableau.basic)):
        variable = tableau.basic[row]
        if (
            variable < n
            or bounds.totals[variable - n, LEAST] < bounds.lower[variable]
            or bounds.totals[variable - n, MOST] > bounds.upper[variable]
        ):
            listed[size] = row
            size += 1
    return size
