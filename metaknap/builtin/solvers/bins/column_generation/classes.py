"""Items that no bin can tell apart form one *class*, and need one row between them."""

import numpy as np

from metaknap.kernels import Ints
from metaknap.problem.bin_layout import BinLayout, BinLimit

_MOST_CELLS = 3_000_000


def merge_alike(layout: BinLayout) -> tuple[BinLayout, Ints]:
    """A layout whose items are the classes, and each item's class."""
    n = len(layout.copies)
    height = sum(len(limit.amounts) + limit.indicators.size for limit in layout.limits)
    if (len(layout.losses) + height) * n > _MOST_CELLS:
        return layout, np.arange(n)

    table = np.vstack([layout.losses, *(_as_table(limit, n) for limit in layout.limits)])
    order = np.lexsort(table)
    is_new = np.append(True, np.diff(table[:, order]).any(axis=0))
    class_of = np.empty(n, np.int64)
    class_of[order] = is_new.cumsum() - 1
    firsts = order[is_new]

    is_first = np.zeros(n, bool)
    is_first[firsts] = True
    limits = []
    for limit in layout.limits:
        own = is_first[limit.items]
        members, owners, _ = limit.indicators
        kept = is_first[members]
        indicators = limit.indicators._replace(members=class_of[members[kept]], owners=owners[kept])
        items, amounts = class_of[limit.items[own]], limit.amounts[:, own]
        limits.append(limit._replace(items=items, amounts=amounts, indicators=indicators))
    copies = np.zeros_like(firsts)
    np.add.at(copies, class_of, layout.copies)
    return layout._replace(losses=layout.losses[:, firsts], limits=limits, copies=copies), class_of


def _as_table(limit: BinLimit, n: int) -> Ints:
    """A column for each item: its amounts, and the indicators that it sets."""
    n_tables = len(limit.amounts)
    table = np.zeros((n_tables + limit.indicators.size, n), np.int64)
    table[:n_tables, limit.items] = limit.amounts
    table[n_tables + limit.indicators.owners, limit.indicators.members] = 1
    return table
