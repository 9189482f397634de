"""A knapsack problem, as its user states it."""

import functools
import hashlib
import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from decimal import Decimal
from itertools import chain
from typing import Any, cast

import attrs
import numpy as np
from numpy.typing import NDArray

from metaknap.errors import InputError
from metaknap.instance import checks, shares, steps
from metaknap.instance.amounts import (
    EXACT,
    Amounts,
    Ints,
    Number,
    joined,
    read_only,
    single,
    to_number,
)
from metaknap.instance.bins import BinTypes, checked_fleet, count_items, limits_beside
from metaknap.instance.code_fingerprint import spell
from metaknap.instance.objective import uncounted
from metaknap.instance.overlaps import (
    Overlapping,
    Pairs,
    Shared,
    checked_overlaps,
    rows_for_elements,
)
from metaknap.instance.requirement import Requirement, is_about_bins, revised, text_of, worded
from metaknap.instance.size_limits import MANY_COPIES, MAX_ENTRIES, UNLIMITED
from metaknap.instance.slots import halls_conditions

ALL_PACKED = "all are packed"
_OVERLAPS = "bonuses for pairs, shared elements and `distinct`"
_NOTHING_COSTS = "nothing has a cost, so any packing is optimal; for the fewest bins, give cost=1"


@attrs.frozen(init=False, eq=False, repr=False, slots=False)
class Instance:
    """Items with profits and weights, and a capacity for each row of weights.

    Lists, arrays and pandas columns all work, holding integers, floats, decimals or numbers
    as text. Decimals are exact: `0.1` and `0.2` fit in `0.3`.

    Args:
        profits: One number for each item. With `minimize` they are costs. For `front`, a row
            of them for each objective. With bins, `None` is 0 for all.
        weights: One number for each item, or d such rows for d constraints.
        capacity: One number, or d of them. With requirements, both may be left out.
        names: A name for each item.
        name: A name for the instance.
        optimum: The best profit possible, if it is known. The solver never reads it.
        quantities: The most copies of each item, or one number for all. `math.inf` is no limit.
        require: `Requirement`s that every answer must meet.
        minimize: Look for the least total of `profits`, and not the greatest. For `front`, one
            for each objective.
        bins: In place of `capacity`: that of each of several knapsacks, as one number or d. Or
            a `Bin` for each kind, where they differ in more than that.
        pack_all: Every copy of every item must be taken.
        step: Copies come in such steps, such as 0.01, and a result's `counts` are decimals.
        objective: A function, plain or jitted, that gives a choice's worth in place of the sum of
            `profits`, which then only hint at what is good. It gets an int64 array of rising
            indices, one for each copy, which may be empty. It is asked only about valid choices.
        pairs: `(n, n)`, dense or sparse: what two items add to the objective if both are chosen,
            whatever their copies. It is upper triangular or symmetric, with a diagonal of 0, and
            a pair counts once. For `front`, it adds to the first objective.
        shared: A `Shared`, or a list of them: elements that count once. If only they weigh,
            `weights` may be `None`.

    Raises:
        InputError: A value is not a number, a weight is negative, or the shapes disagree.
    """

    names: tuple[str, ...] | None
    name: str
    optimum: Number | None
    require: tuple[Requirement, ...]
    minimize: bool | tuple[bool, ...]
    objective: Callable[[Ints], Any] | None
    _columns: tuple[Amounts, ...]  # The profits, and then each row of weights.
    _searched: tuple[Amounts, ...]  # The same, after `_for_search`.
    _capacities: tuple[Decimal, ...]
    _quantities: Ints | None  # None where each is 1.
    _labels: tuple[str, ...]  # Of the rows of weights.
    _aims: tuple[str, ...]  # The objectives' names.
    _fleet: BinTypes | None
    _step: Decimal | None  # With one, all amounts here are those of one step.
    _other_profits: tuple[Amounts, ...]  # Of the objectives after the first.
    _overlapping: Overlapping | None
    _totals: tuple[Amounts, ...]  # Each objective, then each row of weights, over all the terms.

    def __init__(
        self,
        profits: Any,
        weights: Any = None,
        capacity: Any = None,
        *,
        names: Iterable[object] | None = None,
        name: str = "",
        optimum: Any = None,
        quantities: Any = None,
        require: Iterable[Requirement] | Requirement = (),
        minimize: bool | Sequence[bool] = False,
        bins: Any = None,
        objective: Callable[[Ints], Any] | None = None,
        pairs: Any = None,
        shared: Any = None,
        pack_all: bool = False,
        step: Any = None,
    ) -> None:
        rows = checks.weight_rows(weights)
        if profits is None and bins is not None:
            profits = np.zeros(count_items(bins, rows), np.int64)
        objectives = checks.profit_rows(profits)
        labels = None if names is None else tuple(map(str, names))
        n = checks.length_of(objectives[0])
        if pairs is not None or shared is not None:
            if objective is not None:
                raise InputError(f"{_OVERLAPS} cannot be combined with an objective of your own")
            rows = rows or [np.zeros(n, np.int64)] * rows_for_elements(shared)
        checks.check_shapes(n, rows, labels)
        senses = checks.checked_senses(minimize, len(objectives))
        if objective is not None and (not callable(objective) or len(objectives) > 1):
            raise InputError("objective takes one function of the items, beside one row of profits")
        first, *others = (checks.scaled_column(row, "profit", "", labels) for row in objectives)
        about = [f" in constraint {k}" * (len(rows) > 1) for k in range(len(rows))]
        placed = zip(rows, about, strict=True)
        columns = first, *(checks.scaled_column(row, "weight", at, labels) for row, at in placed)
        overlapping = checked_overlaps(pairs, shared, n, len(objectives), len(rows))
        require = checks.checked_requirements(
            require, n, overlapping.n_elements if overlapping else 0
        )
        if step is not None or shares.count_entries(require) <= shares.FEW_ENTRIES:
            require = tuple(shares.all_multiplied_out(require))
        capacities, fleet = checks.checked_capacities(capacity), None
        if bins is not None:
            fleet = checked_fleet(bins, columns[1:], n, labels, require)
            _refuse_beside_bins(fleet, objective, others, step)
            limited, capacities, on_all = limits_beside(fleet, capacities)
            columns, require = (first, *limited), (*on_all, *require)
            if overlapping and (any(map(is_about_bins, require)) or not halls_conditions(fleet, n)):
                raise InputError(
                    f"{_OVERLAPS} cannot be combined with bins, but for a few slots that only "
                    "count their items"
                )
            if pack_all and senses[0] and not (first.units.any() or fleet.changes_profit):
                warnings.warn(_NOTHING_COSTS, stacklevel=2)
        elif any(map(is_about_bins, require)):
            raise InputError("a requirement is per bin, but there are no bins")
        checks.check_capacities(len(columns) - 1, capacities)
        if step is not None:
            step = steps.checked(step, objective)
            quantities = steps.within(quantities, step)
            columns, others = steps.of_each(columns, step), [*steps.of_each(others, step)]
            require = tuple(steps.requirement(each, step, n) for each in require)
        most = checks.checked_quantities(quantities, n)
        self.__attrs_init__(
            names=labels,
            name=name,
            optimum=None if optimum is None else to_number(single(optimum, "the optimum")),
            require=(*require, _all_packed(most, n)) if pack_all else require,
            minimize=senses if others else senses[0],
            objective=objective,
            columns=columns,
            searched=columns if overlapping else checks.for_search(columns, capacities),
            capacities=capacities,
            quantities=most,
            labels=_numbered("weight", len(columns) - 1 or (fleet.n_limits if fleet else 0)),
            aims=_numbered("cost" if all(senses) else "profit", len(senses)),
            fleet=fleet,
            step=step,
            other_profits=tuple(others),
            overlapping=overlapping,
            totals=_over_all_terms([columns[0], *others], columns[1:], overlapping),
        )

    @property
    def n_items(self) -> int:
        """The number of items, n."""
        return len(self._columns[0].units)

    @property
    def n_constraints(self) -> int:
        """The number of constraints, d."""
        return len(self._capacities)

    @functools.cached_property
    def profits(self) -> NDArray[Any]:
        """The profits `(n,)`, or `(objectives, n)` for several, in the user's units."""
        rows = [row.values() for row in exact_columns(self)[: self.n_objectives]]
        return read_only(np.array(rows) if self._other_profits else rows[0])

    @property
    def n_objectives(self) -> int:
        """The number of objectives."""
        return 1 + len(self._other_profits)

    @property
    def bins(self) -> list[Any] | None:
        """Each bin's capacity, or its d capacities. `capacities` are then their totals.

        Bins that differ in more are as they were given, and their limits are not in `capacities`.
        """
        if self._fleet and not self._fleet.is_plain:
            return list(self._fleet.given)
        listed = [tuple(map(to_number, each)) for each in exact_bins(self)]
        return [each[0] if len(each) == 1 else each for each in listed] or None

    @property
    def step(self) -> Number:
        """Copies come in such steps."""
        return 1 if self._step is None else to_number(self._step)

    @functools.cached_property
    def weights(self) -> NDArray[Any]:
        """The weights `(d, n)`, in the user's units."""
        return read_only(
            np.array([row.values() for row in exact_columns(self)[self.n_objectives :]]).reshape(
                self.n_constraints, self.n_items
            )
        )

    @property
    def capacities(self) -> tuple[Number, ...]:
        """The d capacities, in the user's units."""
        return tuple(map(to_number, self._capacities))

    @property
    def capacity(self) -> Number | tuple[Number, ...]:
        """The capacity, or the d capacities where there are several."""
        return self.capacities[0] if self.n_constraints == 1 else self.capacities

    @functools.cached_property
    def quantities(self) -> NDArray[Any]:
        """The most copies of each item `(n,)`, as floats if any is unlimited."""
        most = most_steps(self)
        return read_only(most if self._step is None else most * float(self._step))

    @property
    def fingerprint(self) -> str:
        """A hash of the numbers alone: the same problem has the same one in any file.

        With an objective of your own it also covers that function's code, and all that it reads.
        """
        if self.objective is None:
            return self._hash_of_numbers
        objective = uncounted(self.objective)
        plain: Any = getattr(objective, "py_func", objective)
        call = None if inspect.isroutine(plain) else type(plain).__call__
        text = self._hash_of_numbers + spell([objective, call])
        return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:32]

    @functools.cached_property
    def _hash_of_numbers(self) -> str:
        digest = hashlib.sha256(repr([str(c.normalize(EXACT)) for c in self._capacities]).encode())
        if not is_plain(self):
            digest.update(repr(self.minimize).encode() + most_steps(self).astype("<f8").tobytes())
        if has_bins_that_differ(self) or self._step:
            about_bins = [(each.per_bin, each._in_kinds) for each in self.require]
            fleet = self._fleet and (self._fleet.kinds, self._fleet.weights)
            digest.update(_in_full((fleet, about_bins, self._step)).encode(errors="replace"))
        for limits in exact_bins(self):
            digest.update(repr([str(limit.normalize(EXACT)) for limit in limits]).encode())
        for each in self._require_as_hashed():
            ends = [
                x if x is None else str(x.normalize(EXACT)) for x in (each._at_least, each._at_most)
            ]
            digest.update(repr((ends, each.once)).encode() + each._items.astype("<i8").tobytes())
        overlapping, of_overlaps = self._overlapping, self._totals if self._overlapping else ()
        for indices in (*overlapping.incidences[:2], *overlapping.pairs[:2]) if overlapping else ():
            digest.update(indices.astype("<i8").tobytes() + b";")
        of_requirements = (each._amounts for each in self._require_as_hashed())
        for column in chain(self._columns, self._other_profits, of_overlaps, of_requirements):
            exact = [str(value.normalize(EXACT)) for value in column.unrounded or ()]
            digest.update(repr((column.places, exact)).encode())
            digest.update(column.units.astype("<i8").tobytes())
        return digest.hexdigest()[:32]

    def _require_as_hashed(self) -> Iterator[Requirement]:
        """Stores know a share by its amounts for all items, wherever it could have them."""
        if shares.count_entries(self.require) <= MAX_ENTRIES:
            yield from map(shares.multiplied_out, self.require)
            return
        wholes: dict[tuple[Requirement, Decimal], None] = {}
        for each in self.require:
            yield each
            if each._ratio and each._ratio.is_factored:
                wholes[each._ratio.whole, each._ratio.limit] = None
        for whole, limit in wholes:
            yield revised(whole, at_most=limit)

    def __repr__(self) -> str:
        return f"Instance({self.name!r}, {self.n_items} items, capacity {self.capacity})"


def _refuse_beside_bins(fleet: BinTypes, objective: Any, others: Sized, step: Any) -> None:
    if step is not None:
        raise InputError("a step for the copies cannot be combined with bins")
    if fleet.changes_profit and (objective is not None or others):
        name = "several objectives" if others else "an objective of your own"
        raise InputError(f"bins with costs or profits of their own cannot be combined with {name}")


def _all_packed(most: Ints | None, n: int) -> Requirement:
    if most is not None and UNLIMITED in most:
        raise InputError("every copy is to be packed, so no quantity can be unlimited")
    total, ones = n if most is None else sum(most.tolist()), Amounts(np.ones(n, np.int64), 0)
    return worded(ALL_PACKED, np.arange(n), ones, Decimal(total), None)


def _in_full(value: Any) -> str:
    """Every number in it, and no name."""
    if isinstance(value, Amounts):
        value = value.decimals()
    if isinstance(value, tuple | list | np.ndarray):
        return f"({','.join(_in_full(part) for part in value if not isinstance(part, str))})"
    return str(value.normalize(EXACT) if isinstance(value, Decimal) else value)


def _over_all_terms(
    objectives: Sequence[Amounts], weights: Sequence[Amounts], overlapping: Overlapping | None
) -> tuple[Amounts, ...]:
    if overlapping is None:
        return *objectives, *weights
    parts = [[*each] for each in zip(objectives, overlapping.profits, strict=True)]
    parts[0].append(overlapping.pairs.profits)
    parts += map(list, zip(weights, overlapping.weights, strict=True))
    kinds = ["profits"] * len(objectives) + ["weights"] * len(weights)
    totals = tuple(map(joined, parts, kinds))
    for amounts, kind in zip(totals, kinds, strict=True):
        checks.warn_of_rounding(amounts, kind)
    return totals


def _numbered(word: str, count: int) -> tuple[str, ...]:
    return (word,) if count == 1 else tuple(f"{word} {k + 1}" for k in range(count))


def is_plain(instance: Instance) -> bool:
    """Whether it is the classic problem: the most profit, from single items, within capacities."""
    has_extras = instance.require or instance.minimize or instance._quantities is not None
    return bool(instance._capacities) and not (
        has_extras
        or instance._overlapping
        or instance._fleet
        or instance._other_profits
        or instance.objective is not None
    )


def has_bins_that_differ(instance: Instance) -> bool:
    """Whether they are more than knapsacks, or a requirement speaks of them."""
    fleet = instance._fleet
    return fleet is not None and (not fleet.is_plain or any(map(is_about_bins, instance.require)))


def packs_all(instance: Instance) -> bool:
    return any(each._text == ALL_PACKED for each in instance.require)


def has_copies(instance: Instance) -> bool:
    return instance._quantities is not None


def has_many_copies(instance: Instance) -> bool:
    return instance._quantities is not None and int(instance._quantities.max()) > MANY_COPIES


def derived(instance: Instance, **changes: Any) -> Instance:
    """A copy with other values for some fields, which are known to be sound."""
    fields = {str(each.alias): getattr(instance, each.name) for each in attrs.fields(Instance)}
    copy = Instance.__new__(Instance)
    copy.__attrs_init__(**fields | changes)
    return copy


def fleet_of(instance: Instance) -> BinTypes | None:
    return instance._fleet


def most_steps(instance: Instance) -> NDArray[Any]:
    """The quantities as the search counts them, as floats if any is unlimited."""
    most = (
        np.ones(instance.n_items, np.int64)
        if instance._quantities is None
        else instance._quantities
    )
    return np.where(most == UNLIMITED, np.inf, most) if UNLIMITED in most else most


def as_copies(instance: Instance, counts: Ints) -> list[Any]:
    """From the whole steps that the search counts."""
    if (step := instance._step) is None:
        return list(counts.tolist())
    return [to_number(step * count) for count in counts.tolist()]


def counts_of(instance: Instance, choice: Any) -> Ints:
    """The whole steps of each item in a result, an alternative or a point."""
    counts = np.zeros(instance.n_items, np.int64)
    counts[choice.items] = (
        choice.counts
        if instance._step is None
        else np.rint(np.array(choice.counts, float) / float(instance._step))
    )
    return counts


def objectives_of(instance: Instance) -> list[tuple[Amounts, bool]]:
    """Each one's amounts over the terms, and whether it is minimised."""
    senses = instance.minimize if isinstance(instance.minimize, tuple) else [instance.minimize]
    return list(zip(instance._totals, senses, strict=False))


def weights_of(instance: Instance) -> tuple[Amounts, ...]:
    """Each constraint's amounts over the terms."""
    return instance._totals[instance.n_objectives :]


def n_elements(instance: Instance) -> int:
    return instance._overlapping.n_elements if instance._overlapping else 0


def terms_of(instance: Instance, counts: Ints) -> Ints:
    return instance._overlapping.terms(counts) if instance._overlapping else counts


def with_profits(
    instance: Instance,
    profits: Any,
    require: Iterable[Requirement],
    *,
    has_limits: bool = True,
    has_bins: bool = True,
) -> Instance:
    """The same items, for the most of another profit, and perhaps without capacities or bins.

    `profits` are whole numbers for the terms, of which the elements and pairs may be left out.
    """
    n, overlaps = instance.n_items, dict[str, Any]()
    if overlapping := instance._overlapping:
        incidences, (firsts, seconds, _) = overlapping.incidences, overlapping.pairs
        padded = np.zeros(n + overlapping.n_elements + len(firsts), np.int64)
        padded[: len(profits)] = profits
        profits, of_elements, of_pairs = np.split(padded, [n, n + overlapping.n_elements])
        overlaps = {
            "shared": Shared(incidences, of_elements, overlapping.weights * has_limits or None),
            "pairs": Pairs(firsts, seconds, Amounts(of_pairs, 0)),
        }
    fleet = instance._fleet if has_bins else None
    limited = instance._columns[1:] if has_limits or (fleet and fleet.is_plain) else ()
    with warnings.catch_warnings(action="ignore"):  # The user has had them for the original.
        return Instance(
            profits[:n],
            limited or None,
            None if fleet and fleet.n_limits else (instance._capacities[: len(limited)] or None),
            bins=fleet and fleet.for_another_profit(limited),
            names=instance.names,
            quantities=None if instance._quantities is None else most_steps(instance),
            require=require,
            **overlaps,
        )


def overlaps_of(instance: Instance) -> dict[str, Any]:
    """As arguments for another instance of the same items."""
    if not (overlapping := instance._overlapping):
        return {}
    amounts = overlapping.profits, overlapping.weights or None
    shared = Shared(overlapping.incidences, *amounts, names=overlapping.names)
    return {"shared": shared, "pairs": overlapping.pairs}


def labelled(instance: Instance, labels: Sequence[str], aims: Sequence[str]) -> Instance:
    """With the names that its file gives to the rows of weights, and to the objectives."""
    object.__setattr__(instance, "_labels", tuple(labels))
    object.__setattr__(instance, "_aims", tuple(aims))
    return instance


def exact_capacities(instance: Instance) -> tuple[Decimal, ...]:
    return instance._capacities


def exact_bins(instance: Instance) -> tuple[tuple[Decimal, ...], ...]:
    """Each plain knapsack's capacities."""
    if not (fleet := instance._fleet) or not fleet.is_plain:
        return ()
    return tuple(cast(Any, fleet.kinds[kind].capacities) for kind in fleet.each_bin())


def objective_labels(instance: Instance) -> tuple[str, ...]:
    return instance._aims


def weight_labels(instance: Instance) -> tuple[str, ...]:
    return instance._labels[: instance.n_constraints]


def bin_labels(instance: Instance) -> tuple[str, ...]:
    """Of the limits that each bin has."""
    return instance._labels[: instance._fleet.n_limits if instance._fleet else 0]


def main_weights(instance: Instance) -> tuple[str, NDArray[Any]]:
    """For a picture: the first row of weights, or else the requirement that tells most apart."""
    if instance.n_constraints:
        return instance._labels[0], instance.weights[0]
    if (fleet := instance._fleet) and fleet.n_limits:
        return instance._labels[0], fleet.weights_in(fleet.kinds[0])[0].values()
    values = np.arange(instance.n_items + n_elements(instance), dtype=float)
    if not instance.require:
        return "Item", values[: instance.n_items]
    each = max(instance.require[:100], key=lambda each: len(np.unique(each._amounts.units)))
    values[:], values[each._items] = 0, each._amounts.values() / float(instance._step or 1)
    return text_of(each), values[: instance.n_items]


def constraints(instance: Instance, *, may_be_factored: bool = False) -> list[Requirement]:
    """The capacities as requirements too, and then the requirements."""
    require = instance.require if may_be_factored else shares.all_multiplied_out(instance.require)
    every = np.arange(instance.n_items + n_elements(instance))
    limited = zip(weight_labels(instance), weights_of(instance), instance._capacities, strict=True)
    return [
        *(worded(f"{label} <= {c:f}", every, row, None, c) for label, row, c in limited),
        *require,
    ]


def exact_columns(instance: Instance) -> tuple[Amounts, ...]:
    """The profits of each objective, and then each row of weights, for one whole copy."""
    columns = instance._columns[0], *instance._other_profits, *instance._columns[1:]
    return columns if instance._step is None else steps.of_one_copy(columns, instance._step)
