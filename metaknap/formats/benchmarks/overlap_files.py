"""Benchmark files whose items overlap: quadratic knapsacks, set unions and coverage."""

import re

import numpy as np

from metaknap.errors import InputError
from metaknap.formats.benchmarks.tokens import Tokens
from metaknap.instance.instance import Instance
from metaknap.instance.overlaps import Incidence, Pairs, Shared
from metaknap.instance.size_limits import check_overlaps, check_size

_SIZES = r"\s*m\s*=\s*(\d{1,12})\s+n\s*=\s*(\d{1,12})\s+knapsack\s+size\s*=\s*(\S+)"
SET_UNION = re.compile(_SIZES + r"\s+the\s+profit", re.IGNORECASE)
COVERAGE = re.compile(_SIZES + r"\s+the\s+weight", re.IGNORECASE)
_WORDS = re.compile("[A-Za-z]{2}")


def looks_quadratic(start: str) -> bool:
    """A name, a count, and a line of just so many numbers."""
    lines = [words for words in map(str.split, start.split("\n", 8)) if words][:3]
    if [len(words) for words in lines[:2]] != [1, 1] or len(lines) < 3 or lines[0][0].isdigit():
        return False
    (count,), profits = lines[1:]
    return len(profits) > 1 and count == str(len(profits)) and all(map(str.isdigit, profits))


def read_quadratic(lines: list[str], name: str) -> list[Instance]:
    """A name, n, the profits, the upper triangle of pairs, 0, the capacity, the weights."""
    first = next(number for number, line in enumerate(lines) if line.strip()) + 1
    end = next((k for k in range(first, len(lines)) if _WORDS.search(lines[k])), len(lines))
    tokens = Tokens(lines[first:end], first + 1)
    n = tokens.count("the number of items")
    check_size(n)
    profits = tokens.amounts(tokens.take(n, "the profits"), "profit")
    triangle = tokens.amounts(tokens.take(n * (n - 1) // 2, "the pairs"), "profit")
    if tokens.left > n + 2 and tokens.is_alone_on_its_line():
        tokens.take(1, "the best value")  # Some copies have it here, and a solution at the end.
    kind = tokens.count("the kind of constraint")
    if kind != 0:
        raise InputError(f"its constraint is of the kind {kind}, and only 0, at most, is read")
    capacity = tokens.values(1, "capacity")
    weights = tokens.amounts(tokens.take(n, "the weights"), "weight")
    if tokens.left != n or not set(tokens.words(tokens.take(n, "a solution"))) <= {"0", "1"}:
        tokens.finish("the weights")
    stated = np.flatnonzero(triangle.units)
    check_overlaps(pairs=len(stated))
    firsts, seconds = (part[stated] for part in np.triu_indices(n, 1))
    pairs = Pairs(firsts, seconds, triangle.at(stated))
    return [Instance(profits, weights, capacity, name=name, pairs=pairs)]


def read_set_union(lines: list[str], name: str) -> list[Instance]:
    """The sizes; then under headings the items' profits, the elements' weights, and a matrix."""
    capacity, profits, weights, has = _with_elements(lines, "profit", "weight")
    return [Instance(profits, None, capacity, name=name, shared=Shared(has, weights=weights))]


def read_coverage(lines: list[str], name: str) -> list[Instance]:
    """Likewise, with the items' weights and the elements' profits."""
    capacity, weights, profits, has = _with_elements(lines, "weight", "profit")
    nothing = np.zeros(has.shape[0], np.int64)
    return [Instance(nothing, weights, capacity, name=name, shared=Shared(has, profits))]


def _with_elements(
    lines: list[str], of_items: str, of_elements: str
) -> tuple[str, object, object, Incidence]:
    sizes = re.match(_SIZES, "\n".join(lines[:10]), re.IGNORECASE)
    if not sizes:
        raise InputError("it does not begin with m=, n= and knapsack size=")
    headings = [line for line in lines if _WORDS.search(line[:80])]
    if len(headings) < 2 or of_items not in headings[1].lower():
        raise InputError(f"its first heading is not that of the items' {of_items}s")
    m = int(sizes[1])
    check_size(m)
    n = int(sizes[2])
    check_overlaps(elements=n)
    tokens = Tokens("" if _WORDS.search(line[:80]) else line for line in lines)
    own = tokens.amounts(tokens.take(m, f"the items' {of_items}s"), of_items)
    shared = tokens.amounts(tokens.take(n, f"the elements' {of_elements}s"), of_elements)
    cells = tokens.take(m * n, "the matrix")
    tokens.finish("the matrix")
    words = tokens.words(cells)
    if not set(words) <= {"0", "1"}:
        wrong = next(place for place, word in enumerate(words) if word not in ("0", "1"))
        raise InputError(f"line {tokens.line(cells[wrong])}: the matrix holds more than 0 and 1")
    ones = np.flatnonzero(np.frombuffer("".join(words).encode(), np.uint8) == ord("1"))
    return sizes[3], own, shared, Incidence(ones // max(n, 1), ones % max(n, 1), (m, n))
