"""A program in the floating-point numbers that HiGHS takes."""

import math
from typing import Any

import numpy as np

from metaknap import Program
from metaknap.kernels import Ints
from metaknap.kernels.state.rows import row_of_entries

_LARGEST_AMOUNT = 10**6
_LARGEST_GAIN = 10**9
_ROW_MARGIN = 1e-6
_MOST_NODES = 2**31 - 1
_OPTIONS = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}


def task_for(program: Program, start: Ints | None, nodes: int | None) -> dict[str, Any]:
    """For `worker.solve`. HiGHS completes a `start` that lacks the last columns."""
    options = dict(_OPTIONS)
    if nodes:
        options["mip_max_nodes"] = min(nodes, _MOST_NODES)
    # Scaling by a power of two loses no digit.
    gain_unit = 2.0 ** math.ceil(math.log2(max(program.gains.max() / _LARGEST_GAIN, 1)))
    warm_start = None
    if start is not None and (len(start) < len(program.gains) or program.rows.allow(start)):
        warm_start = start.astype(float)
    return {
        "options": options,
        "costs": -program.gains / gain_unit,
        "upper": program.upper.astype(float),
        "rows": _scaled_rows(program),
        "start": warm_start,
        "is_relaxation": False,
    }


def _scaled_rows(program: Program) -> tuple[Any, ...]:
    """The arguments of `Highs.addRows`."""
    rows = program.rows
    n_rows = len(rows.at_least)
    row_of = row_of_entries(rows)
    largest = np.ones(n_rows, np.int64)
    np.maximum.at(largest, row_of, np.abs(rows.amounts))
    scale = 2.0 ** -np.ceil(np.log2(np.maximum(largest / _LARGEST_AMOUNT, 1)))
    # Large rows are widened, so that rounding inside it is less likely to shut a valid choice out.
    margin = np.where(largest > _LARGEST_AMOUNT, _ROW_MARGIN * largest, 0)

    least, most = rows.reach(np.zeros_like(program.upper), program.upper)
    at_least = np.where(rows.at_least > least, (rows.at_least - margin) * scale, -np.inf)
    at_most = np.where(rows.at_most < most, (rows.at_most + margin) * scale, np.inf)
    starts = rows.starts[:-1].astype(np.int32)
    columns = rows.items.astype(np.int32)
    amounts = rows.amounts * scale[row_of]
    return n_rows, at_least, at_most, len(columns), starts, columns, amounts
