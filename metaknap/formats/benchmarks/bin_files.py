"""Benchmark files in which every item must go in some bin."""

import math

from metaknap.formats.benchmarks.tokens import Tokens
from metaknap.instance.bins import Bin
from metaknap.instance.instance import Instance
from metaknap.instance.size_limits import check_size


def read_assignment(lines: list[str], name: str) -> list[Instance]:
    """m agents and n jobs; m rows of costs; m rows of weights; m capacities."""
    tokens = Tokens(lines)
    m = tokens.count("the number of agents")
    n = tokens.count("the number of jobs")
    check_size(n, m)
    costs = [tokens.amounts(tokens.take(n, "a row of costs"), "cost") for _ in range(m)]
    weights = [tokens.amounts(tokens.take(n, "a row of weights"), "weight") for _ in range(m)]
    capacities = tokens.values(m, "capacity")
    tokens.finish("the capacities")
    agents = zip(capacities, costs, weights, strict=True)
    bins = [Bin(capacity, profits=cost, weights=row) for capacity, cost, row in agents]
    return [Instance(None, bins=bins, minimize=True, pack_all=True, name=name)]


def read_packing(lines: list[str], name: str) -> list[Instance]:
    """n, the capacity, and n lines `weight`, or `weight copies`."""
    tokens = Tokens(lines)
    n = tokens.count("the number of items")
    check_size(n)
    (capacity,) = tokens.values(1, "capacity")
    width = 2 if tokens.left == 2 * n else 1
    table = tokens.take(width * n, "the items")
    tokens.check_rows(table, width)
    tokens.finish(f"the {n:,} items")
    weights = tokens.amounts(table[::width], "weight")
    copies = tokens.words(table[1::2])
    return [
        Instance(
            None,
            weights,
            bins=[Bin(capacity, number=math.inf, cost=1)],
            quantities=copies if width == 2 else None,
            minimize=True,
            pack_all=True,
            name=name,
        )
    ]


def looks_like_assignment(text: str) -> bool:
    """By its count of numbers, since its first line is like that of a plain knapsack."""
    first, _, rest = text.replace("\r", "\n").lstrip().partition("\n")
    sizes = first.split()
    if len(sizes) != 2 or not all(size.isdecimal() and len(size) < 9 for size in sizes):
        return False
    m, n = map(int, sizes)
    is_wide = len(rest.lstrip()[:500].partition("\n")[0].split()) > 2
    return is_wide and len(rest.split()) == 2 * m * n + m
