"""Overlaps as the user states them: elements that items share, and pairs that earn together.

Every total is then a sum over *terms*: the copies of each item, then each element, then each pair.
An element's term is 1 if any chosen item has it, and a pair's if both of its items are chosen.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.instance import checks, size_limits
from metaknap.instance.amounts import Amounts, Ints, is_column, joined, scale, to_decimal
from metaknap.instance.size_limits import check_overlaps

_NOTHING = np.empty(0, np.int64)


class Incidence(NamedTuple):
    """Each says that an item has an element."""

    items: Ints
    elements: Ints
    shape: tuple[int, int]


class Pairs(NamedTuple):
    firsts: Ints
    seconds: Ints
    profits: Amounts


@attrs.frozen(init=False, eq=False, repr=False)
class Shared:
    """Elements that count once, however many of the chosen items have them.

    Args:
        has: `(n, elements)` of 0 and 1, dense or sparse: whether each item has each element.
        profits: What each element adds to the objective. For `front`, a row for each objective;
            a single row is for the first.
        weights: What each element weighs, or d such rows for d constraints.
        names: A name for each element. The default is a data frame's columns, or else its index.

    Raises:
        InputError: A value is not a number, a weight is negative, or the shapes disagree.
    """

    _incidences: Incidence
    _profits: tuple[Amounts, ...]
    _weights: tuple[Amounts, ...]
    _names: Sequence[str] | None

    def __init__(
        self,
        has: Any,
        profits: Any = None,
        weights: Any = None,
        *,
        names: Iterable[object] | None = None,
    ) -> None:
        incidences = has if isinstance(has, Incidence) else _incidences_of(has)
        check_overlaps(elements=incidences.shape[1], incidences=len(incidences.items))
        names = getattr(has, "columns", None) if names is None else names
        labels = None if names is None else tuple(map(str, names))
        given = {
            "profits": [] if profits is None else checks.profit_rows(profits),
            "weights": checks.weight_rows(weights),
            "names": [] if labels is None else [labels],
        }
        for kind, rows in given.items():
            if wrong := {*map(checks.length_of, rows)} - {incidences.shape[1]}:
                raise InputError(
                    f"there are {incidences.shape[1]} elements but {min(wrong)} {kind}"
                )
        amounts = (
            tuple(
                checks.scaled_column(row, kind, "", labels, "element") for row in given[f"{kind}s"]
            )
            for kind in ("profit", "weight")
        )
        self.__attrs_init__(incidences, next(amounts), next(amounts), labels)

    def __repr__(self) -> str:
        return "Shared({} items, {} elements)".format(*self._incidences.shape)


class Overlapping(NamedTuple):
    """All the overlaps of one instance."""

    incidences: Incidence
    names: Sequence[str]  # Of the elements.
    profits: tuple[Amounts, ...]  # The elements', in each objective.
    weights: tuple[Amounts, ...]  # Likewise, in each constraint.
    pairs: Pairs  # They count in the first objective.

    @property
    def n_elements(self) -> int:
        return self.incidences.shape[1]

    def terms(self, counts: Ints) -> Ints:
        is_chosen, elements = counts > 0, np.zeros(self.n_elements, np.int64)
        elements[self.incidences.elements[is_chosen[self.incidences.items]]] = 1
        pairs = is_chosen[self.pairs.firsts] & is_chosen[self.pairs.seconds]
        return np.concatenate([counts, elements, pairs])


def checked_overlaps(pairs: Any, shared: Any, n: int, k: int, d: int) -> Overlapping | None:
    """For n items, k objectives and d constraints."""
    if pairs is None and shared is None:
        return None
    every = listed_shared(shared)
    for each in every:
        if each._incidences.shape[0] != n:
            raise InputError(
                f"there are {n} profits, but has is for {each._incidences.shape[0]} items"
            )
        if len(each._profits) not in (0, 1, k):
            raise InputError(f"the elements have {len(each._profits)} rows of profits, not {k}")
        if len(each._weights) not in (0, d):
            raise InputError(
                f"the elements have {len(each._weights)} rows of weights for {d} capacities"
            )
    sizes = [each._incidences.shape[1] for each in every]
    firsts = np.cumsum([0, *sizes]).tolist()
    items = np.concatenate([_NOTHING, *(each._incidences.items for each in every)])
    elements = (
        each._incidences.elements + first for each, first in zip(every, firsts, strict=False)
    )
    check_overlaps(elements=firsts[-1], incidences=len(items))

    def end_to_end(rows: list[tuple[Amounts, ...]], number: int) -> Amounts:
        zeros = (Amounts(np.zeros(size, np.int64), 0) for size in sizes)
        parts = [r[number] if number < len(r) else z for r, z in zip(rows, zeros, strict=True)]
        return joined(parts, "elements' amounts")

    names: list[str] = []
    for each, first, size in zip(every, firsts, sizes, strict=False):
        names += each._names or map(str, range(first, first + size))
    return Overlapping(
        Incidence(items, np.concatenate([_NOTHING, *elements]), (n, firsts[-1])),
        names,
        tuple(end_to_end([each._profits for each in every], number) for number in range(k)),
        tuple(end_to_end([each._weights for each in every], number) for number in range(d)),
        pairs if isinstance(pairs, Pairs) else _pairs_of(pairs, n),
    )


def listed_shared(shared: Any) -> list[Shared]:
    every = [] if shared is None else list(shared) if isinstance(shared, list | tuple) else [shared]
    if not all(isinstance(each, Shared) for each in every):
        raise InputError(f"shared takes a Shared, or a list of them, not {quoted(shared)}")
    return every


def rows_for_elements(shared: Any) -> int:
    """How many constraints the elements weigh in, where the items themselves weigh nothing."""
    return max((len(each._weights) for each in listed_shared(shared)), default=0)


def _entries(matrix: Any, what: str, most: int) -> tuple[Ints, Ints, Any, tuple[int, int]]:
    """The rows, columns and values of those that are not 0, row by row; and the shape.

    They are counted first, since a list of them takes far more memory than a dense matrix.
    """

    def check_count(count: int) -> None:
        if count > most:
            raise InputError(f"{what} has {count:,} entries besides 0, past the limit of {most:,}")

    if hasattr(matrix, "tocsr") and matrix.ndim == 2:
        if matrix.nnz > most:  # That count includes any stored zeros.
            check_count(int(np.count_nonzero(matrix.data)))
        sparse = matrix.tocsr(copy=True)
        sparse.sum_duplicates()
        sparse.eliminate_zeros()
        rows = np.repeat(np.arange(sparse.shape[0]), np.diff(sparse.indptr))
        return rows, sparse.indices.astype(np.int64), sparse.data, sparse.shape
    try:
        dense = np.asarray(matrix if is_column(matrix) else ())
    except ValueError:
        dense = np.empty(0)
    if dense.ndim != 2:
        raise InputError(f"{what} must be a matrix with rows of one length, not {quoted(matrix)}")
    if dense.dtype.kind in "iubfO":
        check_count(int(np.count_nonzero(dense)))
    if dense.dtype.kind not in "iubf" or (isinstance(matrix, list) and _is_mixed(dense)):
        dense = _as_decimals(np.array(matrix, object), what)
    rows, columns = np.nonzero(dense)
    return rows, columns, dense[rows, columns], (dense.shape[0], dense.shape[1])


def _is_mixed(dense: Any) -> bool:
    """NumPy makes floats of a list that has both floats and long whole numbers."""
    return dense.dtype.kind == "f" and bool((np.abs(dense) >= 2**53).any())


def _as_decimals(dense: Any, what: str) -> Any:
    for place, value in np.ndenumerate(dense):
        try:
            dense[place] = to_decimal(value)
        except InputError as error:
            raise InputError(f"{what}[{place[0]}, {place[1]}] {error}") from None
    return dense


def _incidences_of(has: Any) -> Incidence:
    items, elements, values, shape = _entries(has, "has", size_limits.MAX_INCIDENCES)
    if len(wrong := np.flatnonzero(values != 1)):
        place = f"has[{items[wrong[0]]}, {elements[wrong[0]]}]"
        raise InputError(f"{place} is {quoted(values[wrong[0]])}, not 0 or 1")
    return Incidence(items, elements, shape)


def _pairs_of(matrix: Any, n: int) -> Pairs:
    if matrix is None:
        return Pairs(_NOTHING, _NOTHING, Amounts(_NOTHING, 0))
    # A symmetric matrix has each pair twice.
    firsts, seconds, values, shape = _entries(matrix, "pairs", 2 * size_limits.MAX_PAIRS)
    if shape != (n, n):
        raise InputError(f"there are {n} profits, so pairs must be {n} × {n}, not {shape}")
    if len(own := firsts[firsts == seconds]):
        raise InputError(
            f"pairs[{own[0]}, {own[0]}] is not 0; an item's own profit goes in profits"
        )
    upper, lower = np.flatnonzero(firsts < seconds), np.flatnonzero(firsts > seconds)
    check_overlaps(pairs=len(upper))

    def describe(pair: int) -> str:
        return f"pairs[{firsts[upper[pair]]}, {seconds[upper[pair]]}]"

    profits = scale(values[upper], "pairs", describe)
    mirrored = lower[np.argsort(seconds[lower], kind="stable")]
    is_symmetric = len(upper) == len(lower) and all(
        np.array_equal(a[upper], b[mirrored])
        for a, b in ((firsts, seconds), (seconds, firsts), (values, values))
    )
    if len(lower) and not is_symmetric:
        raise InputError("pairs must be symmetric or upper triangular, since a pair counts once")
    return Pairs(firsts[upper], seconds[upper], profits)
