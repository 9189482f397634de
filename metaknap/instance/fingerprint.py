"""A hash of a problem's numbers. Stores resume by it, so no byte of its input may change."""

import hashlib
import inspect
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import chain
from typing import Any

import attrs
import numpy as np

from metaknap.instance import shares
from metaknap.instance.amounts import EXACT, Amounts
from metaknap.instance.bin_types import BinTypes
from metaknap.instance.code_fingerprint import spell
from metaknap.instance.constraint import Constraint
from metaknap.instance.data import InstanceData
from metaknap.instance.objective import Function, uncounted
from metaknap.instance.size_limits import MAX_ENTRIES

_LENGTH = 32


def hash_of_numbers(data: InstanceData) -> str:
    digest = hashlib.sha256()
    for part in chain(_limits(data), _structure(data), _amounts(data)):
        digest.update(part)
    return digest.hexdigest()[:_LENGTH]


def with_code_of(function: Function, of_numbers: str) -> str:
    objective = uncounted(function)
    plain: Any = getattr(objective, "py_func", objective)
    call = None if inspect.isroutine(plain) else type(plain).__call__
    text = of_numbers + spell([objective, call])
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:_LENGTH]


def _limits(data: InstanceData) -> Iterator[bytes]:
    yield repr(_digits(data.capacities)).encode()
    if not data.is_plain:
        yield repr(data.minimizes if len(data.minimizes) > 1 else data.minimize).encode()
        yield data.most_steps.astype("<f8").tobytes()
    if data.has_bins_that_differ or data.is_step_stated:
        bins = (_types_of(data.bins), data.bins.weights) if data.bins else None
        about_bins = [(each.per_bin, each.by_bin_type) for each in data.requirements]
        step = data.step if data.is_step_stated else None
        yield _in_full((bins, about_bins, step)).encode(errors="replace")
    if data.bins:
        for capacities in data.bins.plain_capacities():
            yield repr(_digits(capacities)).encode()
    if data.is_min_max:
        yield b"min-max"
    if data.bins and data.bins.n_capacities and data.overlaps.is_stated:
        yield _in_full(data.overlaps.weights).encode()


def _types_of(bins: BinTypes) -> list[tuple[Any, ...]]:
    """The last field, the kerfs, is hashed only where there are any."""
    return [each if each.kerfs else each[:-1] for each in bins.types]


def _structure(data: InstanceData) -> Iterator[bytes]:
    for each in _requirements(data):
        yield repr((_digits([each.at_least, each.at_most]), each.once)).encode()
        yield each.items.astype("<i8").tobytes() + each.precedence.encode()
    if data.overlaps.is_stated:
        incidence, pairs = data.overlaps.incidence, data.overlaps.pairs
        for indices in (incidence.items, incidence.elements, pairs.firsts, pairs.seconds):
            yield indices.astype("<i8").tobytes() + b";"


def _amounts(data: InstanceData) -> Iterator[bytes]:
    columns = [data.profits[0], *data.weights, *data.profits[1:]]
    if data.overlaps.is_stated:
        columns += [*data.profit_terms, *data.weight_terms]
    of_requirements = (each.amounts for each in _requirements(data))
    for column in chain(columns, of_requirements):
        yield repr((column.places, _digits(column.decimals() if column.unrounded else ()))).encode()
        yield column.units.astype("<i8").tobytes()


def _requirements(data: InstanceData) -> Iterator[Constraint]:
    """A share is hashed by its amounts for all items, wherever it could have them."""
    if shares.count_entries(data.requirements) <= MAX_ENTRIES:
        yield from map(shares.multiplied_out, data.requirements)
        return
    yield from data.requirements
    ratios = [each.ratio for each in data.requirements if each.is_factored]
    for ratio in filter(None, dict.fromkeys(ratios)):
        yield attrs.evolve(ratio.whole, at_most=ratio.limit)


def _digits(numbers: Iterable[Decimal | None]) -> list[str | None]:
    return [None if number is None else str(number.normalize(EXACT)) for number in numbers]


def _in_full(value: Any) -> str:
    """Every number in it, and no name."""
    if isinstance(value, Amounts):
        value = value.decimals()
    if isinstance(value, tuple | list | np.ndarray):
        parts = [_in_full(part) for part in value if not isinstance(part, str)]
        return f"({','.join(parts)})"
    return str(value.normalize(EXACT) if isinstance(value, Decimal) else value)
