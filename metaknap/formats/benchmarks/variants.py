"""Benchmark files with several bins, or several objectives."""

import re

from metaknap.errors import InputError
from metaknap.formats.benchmarks.tokens import Tokens
from metaknap.instance.instance import Instance
from metaknap.instance.size_limits import check_size

ZITZLER = re.compile(r"\s*knapsack\s+problem\s+specification")
VOPTLIB = re.compile(r"#[ \t]*N\s*\d+\s+#[ \t]*P\s*\d+\s+#[ \t]*K")
# Some files have a size on the line of its comment, as in "# N100".
SIZE_IN_COMMENT = re.compile(r"^#[ \t]*[NPK][ \t]*(?=\d+[ \t]*\r?$)", re.MULTILINE)


def read_multiple(lines: list[str], name: str) -> list[Instance]:
    """The number of bins, n, each bin's capacity, then n lines `weight profit`."""
    tokens = Tokens(lines)
    count = tokens.count("the number of bins")
    n = tokens.count("the number of items")
    check_size(n)
    bins = tokens.values(count, "capacity")
    table = tokens.take(2 * n, "the items")
    tokens.finish(f"the {n:,} items")
    profits = tokens.amounts(table[1::2], "profit")
    weights = tokens.amounts(table[::2], "weight")
    return [Instance(profits, weights, bins=bins, name=name)]


def read_voptlib(lines: list[str], name: str) -> list[Instance]:
    """n, the objectives, the constraints; rows of profits; each of weights, and its capacity."""
    tokens = Tokens(lines)
    n = tokens.count("the number of items")
    k = tokens.count("the number of objectives")
    d = tokens.count("the number of constraints")
    check_size(n, k + d)
    profits = [tokens.amounts(tokens.take(n, "a row of profits"), "profit") for _ in range(k)]
    weights = []
    capacities = []
    for _ in range(d):
        weights.append(tokens.amounts(tokens.take(n, "a row of weights"), "weight"))
        capacities += tokens.values(1, "capacity")
    tokens.finish("the capacity")
    return [Instance(profits, weights, capacities, name=name)]


def read_mobkp(lines: list[str], name: str) -> list[Instance]:
    """`n objectives`, the capacity, n lines `weight profits…`, and perhaps the front."""
    tokens = Tokens(lines)
    n = tokens.count("the number of items")
    k = tokens.count("the number of objectives")
    check_size(n, k)
    capacity = tokens.values(1, "capacity")
    table = tokens.take(n * (k + 1), "the items")
    tokens.check_rows(table, k + 1)
    if tokens.left:
        tokens.take(k * tokens.count("the number of points"), "the front")
        tokens.finish("the front")
    profits = [tokens.amounts(table[column :: k + 1], "profit") for column in range(1, k + 1)]
    return [Instance(profits, tokens.amounts(table[:: k + 1], "weight"), capacity, name=name)]


def read_zitzler(lines: list[str], name: str) -> list[Instance]:
    """For each knapsack a `capacity:`, and every item's `weight:` and `profit:`."""
    sizes = re.search(r"(\d{1,9})\s+knapsacks?,\s+(\d{1,9})\s+items", "\n".join(lines[:5]))
    if not sizes:
        raise InputError("its first line does not say how many knapsacks and items there are")
    k, n = map(int, sizes.groups())
    check_size(n, k)

    def values_of(key: str) -> Tokens:
        parts = (line.partition(":") for line in lines)
        return Tokens(value if label.strip() == key else "" for label, _, value in parts)

    columns = {}
    for kind in ("profit", "weight"):
        tokens = values_of(kind)
        columns[kind] = [tokens.amounts(tokens.take(n, f"the {kind}s"), kind) for _ in range(k)]
        tokens.finish(f"the {kind}s")
    capacities = values_of("capacity").values(k, "capacity")
    return [Instance(columns["profit"], columns["weight"], capacities, name=name)]
