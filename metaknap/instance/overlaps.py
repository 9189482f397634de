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
from metaknap.instance.amounts import Amounts, Ints, is_column, joined, scale, to_decimal, zeros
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

    _incidence: Incidence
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
        incidence = has if isinstance(has, Incidence) else _incidence_of(has)
        n_elements = incidence.shape[1]
        check_overlaps(elements=n_elements, incidences=len(incidence.items))
        if names is None:
            names = getattr(has, "columns", None)
        labels = None if names is None else tuple(map(str, names))
        profit_rows = [] if profits is None else checks.profit_rows(profits)
        weight_rows = checks.weight_rows(weights)
        _check_lengths(profit_rows, "profits", n_elements)
        _check_lengths(weight_rows, "weights", n_elements)
        _check_lengths([] if labels is None else [labels], "names", n_elements)

        def scaled(rows: list[Any], kind: str) -> tuple[Amounts, ...]:
            return tuple(checks.scaled_column(row, kind, "", labels, "element") for row in rows)

        amounts = scaled(profit_rows, "profit"), scaled(weight_rows, "weight")
        self.__attrs_init__(incidence, *amounts, labels)

    def __repr__(self) -> str:
        return "Shared({} items, {} elements)".format(*self._incidence.shape)


def _check_lengths(rows: list[Any], plural: str, n_elements: int) -> None:
    for row in rows:
        if checks.length_of(row) != n_elements:
            raise InputError(
                f"there are {n_elements} elements but {checks.length_of(row)} {plural}"
            )


_NO_PAIRS = Pairs(_NOTHING, _NOTHING, zeros(0))


class OverlapData(NamedTuple):
    """All the overlaps of one instance. There may be none."""

    incidence: Incidence
    names: Sequence[str]  # Of the elements.
    profits: tuple[Amounts, ...]  # The elements', in each objective.
    weights: tuple[Amounts, ...]  # Likewise, in each constraint.
    pairs: Pairs  # They count in the first objective.
    is_stated: bool  # A matrix of zeros overlaps nothing, but counts in the fingerprint.

    @property
    def n_elements(self) -> int:
        return self.incidence.shape[1]

    @property
    def n_terms(self) -> int:
        """Those that follow the items'."""
        return self.n_elements + len(self.pairs.firsts)

    def weights_in(self, constraint: int) -> Amounts:
        """Where only bins have weights, there is no row for the elements."""
        return self.weights[constraint] if self.weights else zeros(self.n_elements)

    def terms(self, counts: Ints) -> Ints:
        if not self.n_terms:
            return counts
        is_chosen = counts > 0
        elements = np.zeros(self.n_elements, np.int64)
        elements[self.incidence.elements[is_chosen[self.incidence.items]]] = 1
        pairs = is_chosen[self.pairs.firsts] & is_chosen[self.pairs.seconds]
        return np.concatenate([counts, elements, pairs])

    def as_arguments(self) -> dict[str, Any]:
        """For another `Instance` of the same items."""
        if not self.is_stated:
            return {}
        shared = Shared(self.incidence, self.profits, self.weights or None, names=self.names)
        return {"shared": shared, "pairs": self.pairs}


def checked_overlaps(
    pairs: Any, shared: Any, n_items: int, n_objectives: int, n_capacities: int
) -> OverlapData:
    if pairs is None and shared is None:
        nothing = (_NO_PAIRS.profits,)
        incidence = Incidence(_NOTHING, _NOTHING, (n_items, 0))
        amounts = nothing * n_objectives, nothing * n_capacities
        return OverlapData(incidence, (), *amounts, _NO_PAIRS, is_stated=False)

    parts = listed_shared(shared)
    items, elements = [_NOTHING], [_NOTHING]
    names: list[str] = []
    for part in parts:
        _check_shape(part, n_items, n_objectives, n_capacities)
        first = len(names)
        size = part._incidence.shape[1]
        items.append(part._incidence.items)
        elements.append(first + part._incidence.elements)
        names += part._names or map(str, range(first, first + size))
    check_overlaps(elements=len(names), incidences=sum(map(len, items)))
    return OverlapData(
        Incidence(np.concatenate(items), np.concatenate(elements), (n_items, len(names))),
        names,
        _end_to_end(parts, [part._profits for part in parts], n_objectives),
        _end_to_end(parts, [part._weights for part in parts], n_capacities),
        pairs if isinstance(pairs, Pairs) else _pairs_of(pairs, n_items),
        is_stated=True,
    )


def _check_shape(shared: Shared, n_items: int, n_objectives: int, n_capacities: int) -> None:
    rows = shared._incidence.shape[0]
    if rows != n_items:
        raise InputError(f"there are {n_items} profits, but has is for {rows} items")
    profits, weights = len(shared._profits), len(shared._weights)
    if profits not in (0, 1, n_objectives):
        raise InputError(f"the elements have {profits} rows of profits, not {n_objectives}")
    if weights not in (0, n_capacities):
        raise InputError(
            f"the elements have {weights} rows of weights for {n_capacities} capacities"
        )


def _end_to_end(
    parts: list[Shared], rows_of_each: list[tuple[Amounts, ...]], n_rows: int
) -> tuple[Amounts, ...]:
    """A part that lacks a row has 0 in it."""
    whole_rows = []
    for row in range(n_rows):
        pieces = [
            rows[row] if row < len(rows) else zeros(part._incidence.shape[1])
            for part, rows in zip(parts, rows_of_each, strict=True)
        ]
        whole_rows.append(joined(pieces, "elements' amounts"))
    return tuple(whole_rows)


def listed_shared(shared: Any) -> list[Shared]:
    if shared is None:
        return []
    every = list(shared) if isinstance(shared, list | tuple) else [shared]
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


def _incidence_of(has: Any) -> Incidence:
    items, elements, values, shape = _entries(has, "has", size_limits.MAX_INCIDENCES)
    wrong = np.flatnonzero(values != 1)
    if len(wrong):
        place = f"has[{items[wrong[0]]}, {elements[wrong[0]]}]"
        raise InputError(f"{place} is {quoted(values[wrong[0]])}, not 0 or 1")
    return Incidence(items, elements, shape)


def _pairs_of(matrix: Any, n: int) -> Pairs:
    if matrix is None:
        return _NO_PAIRS
    # A symmetric matrix has each pair twice.
    firsts, seconds, values, shape = _entries(matrix, "pairs", 2 * size_limits.MAX_PAIRS)
    if shape != (n, n):
        raise InputError(f"there are {n} profits, so pairs must be {n} × {n}, not {shape}")
    on_diagonal = firsts[firsts == seconds]
    if len(on_diagonal):
        item = on_diagonal[0]
        raise InputError(f"pairs[{item}, {item}] is not 0; an item's own profit goes in profits")
    upper = np.flatnonzero(firsts < seconds)
    lower = np.flatnonzero(firsts > seconds)
    check_overlaps(pairs=len(upper))

    def describe(pair: int) -> str:
        return f"pairs[{firsts[upper[pair]]}, {seconds[upper[pair]]}]"

    profits = scale(values[upper], "pairs", describe)
    mirrored = lower[np.argsort(seconds[lower], kind="stable")]
    is_symmetric = (
        np.array_equal(firsts[upper], seconds[mirrored])
        and np.array_equal(seconds[upper], firsts[mirrored])
        and np.array_equal(values[upper], values[mirrored])
    )
    if len(lower) and not is_symmetric:
        raise InputError("pairs must be symmetric or upper triangular, since a pair counts once")
    return Pairs(firsts[upper], seconds[upper], profits)
