"""OR-Library's two layouts for several constraints. In both, line breaks mean nothing."""

import re
from itertools import pairwise

from metaknap.formats.benchmarks.tokens import Tokens
from metaknap.instance.amounts import Amounts, to_decimal
from metaknap.instance.instance import Instance
from metaknap.instance.size_limits import check_size

_HEADING = re.compile(r"[ \t]*problem[ \t]+(\S+)[ \t]*")
SIGNATURE = re.compile(r"^[ \t]*problem[ \t]+\S+\s+\+{5}", re.MULTILINE)


def read_mknap1(lines: list[str], name: str) -> list[Instance]:
    """A count, then for each problem `n d optimum`, the profits, the weights, the capacities."""
    tokens = Tokens(lines)
    instances = []
    count = tokens.count("the number of problems")
    for number in range(1, count + 1):
        n = tokens.count("the number of items")
        d = tokens.count("the number of constraints")
        check_size(n, d)
        optimum = to_decimal(tokens.values(1, "optimum")[0]) or None
        profits = tokens.amounts(tokens.take(n, f"the profits of problem {number}"), "profit")
        weights = _weight_rows(tokens, n, d)
        capacities = tokens.values(d, "capacity")
        title = f"{name}#{number}"
        instances.append(Instance(profits, weights, capacities, name=title, optimum=optimum))
    tokens.finish(f"the {count} problems")
    return instances


def read_mknap2(lines: list[str], name: str) -> list[Instance]:
    """Under each `problem NAME`: `d n`, the profits, the capacities, the weights, the optimum."""
    lines = ["" if line.strip().startswith("+++") else line for line in lines]
    matches = map(_HEADING.fullmatch, lines)
    headings = {index: match[1] for index, match in enumerate(matches) if match}
    if not headings:
        headings = {-1: name}
    instances = []
    for start, end in pairwise([*headings, len(lines)]):
        tokens = Tokens(lines[start + 1 : end], start + 2)
        d = tokens.count("the number of constraints")
        n = tokens.count("the number of items")
        check_size(n, d)
        profits = tokens.amounts(tokens.take(n, "the profits"), "profit")
        capacities = tokens.values(d, "capacity")
        weights = _weight_rows(tokens, n, d)
        optimum = to_decimal(tokens.values(1, "optimum")[0]) or None
        tokens.finish("the optimum")
        title = headings[start]
        instances.append(Instance(profits, weights, capacities, name=title, optimum=optimum))
    return instances


def _weight_rows(tokens: Tokens, n: int, d: int) -> list[Amounts]:
    return [tokens.amounts(tokens.take(n, "a row of weights"), "weight") for _ in range(d)]
