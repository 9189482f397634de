"""`Instance`: a knapsack problem, as its user states it. It is a view of one `InstanceData`."""

import functools
import warnings
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from metaknap.errors import InputError, quoted
from metaknap.instance import checks, fingerprint, shares, steps
from metaknap.instance.amounts import Amounts, Ints, Number, read_only, single, to_number, zeros
from metaknap.instance.bin_types import BinTypes
from metaknap.instance.bins import checked_bins, count_items, joint_limits
from metaknap.instance.constraint import Constraint, ConstraintOrigin, derived_constraint
from metaknap.instance.data import InstanceData
from metaknap.instance.needs import checked_needs, with_precedence
from metaknap.instance.overlaps import checked_overlaps, rows_for_elements
from metaknap.instance.requirement import Requirement, requirement_of
from metaknap.instance.size_limits import UNLIMITED

_OVERLAPS = "bonuses for pairs, shared elements and `distinct`"
_MIN_MAX = "max per bin"
_ONE_PERIOD = (
    "all the bins are of one period, so under strict precedence nothing that needs another item "
    "can be chosen; give each period as a bin of its own"
)
_NOTHING_COSTS = "nothing has a cost, so any packing is optimal; for the fewest bins, give cost=1"


@attrs.frozen(init=False, eq=False, repr=False, slots=False)
class Instance:
    """Items with profits and weights, and a capacity for each row of weights.

    Lists, arrays and pandas columns all work, holding integers, floats, decimals or numbers
    as text. Decimals are exact: `0.1` and `0.2` fit in `0.3`.

    Args:
        profits: One number for each item. With `minimize` they are costs. For `front`, a row
            of them for each objective. With bins or an `objective`, `None` is 0 for all.
        weights: One number for each item, or d such rows for d constraints.
        capacity: One number, or d of them. With requirements, both may be left out.
        names: A name for each item.
        name: A name for the instance.
        optimum: The best profit possible, if it is known. The solver never reads it.
        quantities: The most copies of each item, or one number for all. `math.inf` is no limit.
        require: `Requirement`s that every answer must meet.
        minimize: Look for the least total of `profits`, and not the greatest. For `front`, one
            for each objective. With bins, `"max per bin"` packs every copy, and makes the largest
            total of `profits` in any bin as small as it can be.
        bins: In place of `capacity`: that of each of several knapsacks, as one number or d. Or
            a `Bin` for each type, where they differ in more than that.
        pack_all: Every copy of every item must be taken.
        step: Copies come in such steps, such as 0.01, and a result's `counts` are decimals.
        objective: A function, plain or jitted, that gives a choice's worth in place of the sum of
            `profits`, which then only hint at what is good. It gets an int64 array of rising
            indices, one for each copy, which may be empty. It is asked only about valid choices.
            It may return `None` for one that has failed or is not allowed.
        pairs: `(n, n)`, dense or sparse: what two items add to the objective if both are chosen,
            whatever their copies. It is upper triangular or symmetric, with a diagonal of 0, and
            a pair counts once. For `front`, it adds to the first objective.
        shared: A `Shared`, or a list of them: elements that count once. If only they weigh,
            `weights` may be `None`. Under a bin's own limit, one counts in each bin that has it.
        needs: Pairs of indices. The first item is chosen only if the second is.
        precedence: With `"strict"`, every copy of what an item needs is in an earlier period than
            any of its own, and with `"weak"`, in no later one. Each entry of `bins` is a period.

    Raises:
        InputError: A value is not a number, a weight is negative, or the shapes disagree.
    """

    _data: InstanceData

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
        require: Iterable[Requirement | Constraint] | Requirement = (),
        minimize: bool | Sequence[bool] | str = False,
        bins: Any = None,
        objective: Callable[[Ints], Any] | None = None,
        pairs: Any = None,
        shared: Any = None,
        pack_all: bool = False,
        step: Any = None,
        needs: Any = None,
        precedence: str | None = None,
    ) -> None:
        is_min_max = isinstance(minimize, str) and minimize == _MIN_MAX
        weight_rows = checks.weight_rows(weights)
        item_names = None if names is None else tuple(map(str, names))
        require = checks.as_list(require)
        if profits is None and bins is not None:
            profits = zeros(count_items(bins, weight_rows))
        elif profits is None and objective is not None:
            profits = zeros(checks.count_items(weight_rows, item_names, quantities, require))
        profit_rows = checks.profit_rows(profits)
        n = checks.length_of(profit_rows[0])
        if not weight_rows:
            weight_rows = [zeros(n) for _ in range(rows_for_elements(shared))]
        checks.check_shapes(n, weight_rows, item_names)
        minimizes = checks.checked_senses(is_min_max or minimize, len(profit_rows))
        overlaps = checked_overlaps(pairs, shared, n, len(profit_rows), len(weight_rows))
        if step is not None:
            step = steps.checked(step, objective)
            quantities = steps.within(quantities, step)
        constraints = checks.checked_constraints(require, n, overlaps.n_elements)
        constraints += tuple(checked_needs(needs, n, item_names))
        if bins is None and (is_min_max or precedence is not None):
            raise InputError(f"{quoted(_MIN_MAX) if is_min_max else 'precedence'} needs bins")
        if precedence is not None:
            constraints = with_precedence(constraints, precedence)

        data = InstanceData(
            profits=_scaled(profit_rows, "profit", item_names),
            minimizes=minimizes,
            weights=_scaled(weight_rows, "weight", item_names),
            capacities=checks.checked_capacities(capacity),
            quantities=checks.checked_quantities(quantities, n),
            requirements=constraints,
            overlaps=overlaps,
            bins=None,
            function=objective,
            step=step or Decimal(1),
            is_step_stated=step is not None,
            name=name,
            names=item_names,
            optimum=None if optimum is None else to_number(single(optimum, "the optimum")),
            objective_labels=_numbered("cost" if all(minimizes) else "profit", len(minimizes)),
            labels=_numbered("weight", len(weight_rows)),
        )
        if bins is not None:
            data = _with_bins(data, bins, is_min_max)
        _check_combination(data)
        if precedence == "strict" and data.bins and len(data.bins.types) == 1:
            warnings.warn(_ONE_PERIOD, stacklevel=2)
        data = _normalised(data)
        if pack_all or (is_min_max and not data.packs_all):
            data = _with_all_packed(data)
        self.__attrs_init__(data)

    @property
    def name(self) -> str:
        """The name of the instance."""
        return self._data.name

    @property
    def names(self) -> tuple[str, ...] | None:
        """The name of each item."""
        return self._data.names

    @property
    def optimum(self) -> Number | None:
        """The best profit possible, if it was given."""
        return self._data.optimum

    @property
    def minimize(self) -> bool | tuple[bool, ...]:
        """Whether the least total is wanted. With several objectives, that for each."""
        return self._data.minimizes if self.n_objectives > 1 else self._data.minimize

    @property
    def objective(self) -> Callable[[Ints], Any] | None:
        """The objective of your own, if there is one."""
        return self._data.function

    @functools.cached_property
    def require(self) -> tuple[Requirement, ...]:
        """The requirements."""
        return tuple(map(requirement_of, self._data.requirements))

    @property
    def n_items(self) -> int:
        """The number of items, n."""
        return self._data.n_items

    @property
    def n_constraints(self) -> int:
        """The number of constraints, d."""
        return len(self._data.capacities)

    @property
    def n_objectives(self) -> int:
        """The number of objectives."""
        return len(self._data.profits)

    @functools.cached_property
    def profits(self) -> NDArray[Any]:
        """The profits `(n,)`, or `(objectives, n)` for several, in the user's units."""
        rows = [row.values() for row in self._data.profits_per_copy]
        return read_only(np.array(rows) if len(rows) > 1 else rows[0])

    @functools.cached_property
    def weights(self) -> NDArray[Any]:
        """The weights `(d, n)`, in the user's units."""
        rows = [row.values() for row in self._data.weights_per_copy]
        return read_only(np.array(rows).reshape(self.n_constraints, self.n_items))

    @property
    def capacities(self) -> tuple[Number, ...]:
        """The d capacities, in the user's units."""
        return tuple(map(to_number, self._data.capacities))

    @property
    def capacity(self) -> Number | tuple[Number, ...]:
        """The capacity, or the d capacities where there are several."""
        return self.capacities[0] if self.n_constraints == 1 else self.capacities

    @property
    def bins(self) -> list[Any] | None:
        """Each bin's capacity, or its d capacities. `capacities` are then their totals.

        Bins that differ in more are as they were given, and their limits are not in `capacities`.
        """
        bins = self._data.bins
        if bins is None:
            return None
        if not bins.is_plain:
            return list(bins.given)
        if bins.n_capacities == 1:
            return [to_number(capacity) for (capacity,) in bins.plain_capacities()]
        return [tuple(map(to_number, capacities)) for capacities in bins.plain_capacities()]

    @property
    def step(self) -> Number:
        """Copies come in such steps."""
        return to_number(self._data.step)

    @functools.cached_property
    def quantities(self) -> NDArray[Any]:
        """The most copies of each item `(n,)`, as floats if any is unlimited."""
        data = self._data
        if data.is_step_stated:
            return read_only(data.most_steps * float(data.step))
        return read_only(data.most_steps)

    @property
    def fingerprint(self) -> str:
        """A hash of the numbers alone: the same problem has the same one in any file.

        With an objective of your own it also covers that function's code, and all that it reads.
        """
        if self.objective is None:
            return self._hash_of_numbers
        return fingerprint.with_code_of(self.objective, self._hash_of_numbers)

    @functools.cached_property
    def _hash_of_numbers(self) -> str:
        return fingerprint.hash_of_numbers(self._data)

    def __repr__(self) -> str:
        return f"Instance({self.name!r}, {self.n_items} items, capacity {self.capacity})"


def data_of(instance: Instance) -> InstanceData:
    return instance._data


def instance_of(data: InstanceData) -> Instance:
    instance = Instance.__new__(Instance)
    instance.__attrs_init__(data)
    return instance


def revised(instance: Instance, **changes: Any) -> Instance:
    """With other values for some fields of its record, which are not checked again."""
    return instance_of(attrs.evolve(instance._data, **changes))


def with_objective(instance: Instance, function: Callable[[Ints], Any]) -> Instance:
    """A file's optimum is of its own profits."""
    changed = revised(instance, function=function, optimum=None)
    _check_combination(changed._data)
    return changed


def _scaled(rows: list[Any], kind: str, names: Sequence[str] | None) -> tuple[Amounts, ...]:
    scaled = []
    for number, row in enumerate(rows):
        where = f" in constraint {number}" if kind == "weight" and len(rows) > 1 else ""
        scaled.append(checks.scaled_column(row, kind, where, names))
    return tuple(scaled)


def _numbered(word: str, count: int) -> tuple[str, ...]:
    return (word,) if count == 1 else tuple(f"{word} {k + 1}" for k in range(count))


def _with_bins(data: InstanceData, given: Any, is_min_max: bool) -> InstanceData:
    bins = checked_bins(given, data, is_min_max)
    joint = joint_limits(bins, data)
    return attrs.evolve(
        data,
        bins=bins,
        weights=joint.weights,
        capacities=joint.capacities,
        requirements=(*joint.constraints, *data.requirements),
        labels=_numbered("weight", len(joint.weights) or bins.n_capacities),
    )


def _check_combination(data: InstanceData) -> None:
    has_several_objectives = len(data.profits) > 1
    if data.function is not None:
        if data.overlaps.is_stated:
            raise InputError(f"{_OVERLAPS} cannot be combined with an objective of your own")
        if not callable(data.function) or has_several_objectives:
            raise InputError("objective takes one function of the items, beside one row of profits")
    if data.bins is None:
        if any(each.is_about_bins for each in data.requirements):
            raise InputError("a requirement is per bin, but there are no bins")
    elif data.is_step_stated:
        raise InputError("a step for the copies cannot be combined with bins")
    elif data.bins.changes_profit and (data.function is not None or has_several_objectives):
        other = "several objectives" if has_several_objectives else "an objective of your own"
        raise InputError(f"bins with costs or profits of their own cannot be combined with {other}")
    elif data.bins.is_min_max:
        _check_min_max(data, data.bins)
    checks.check_capacities(len(data.weights), data.capacities)


def _check_min_max(data: InstanceData, bins: BinTypes) -> None:
    goal = "making the fullest bin light"
    if any(each.number is None or each.cost for each in bins.types):
        raise InputError(f"{goal} needs a fixed number of bins, which cost nothing")
    if len(data.overlaps.pairs.firsts):
        raise InputError(f"{goal} cannot be combined with bonuses, which belong to no one bin")
    amounts = [data.profit_terms[0], *(each.profits for each in bins.types if each.profits)]
    if any((each.signs() < 0).any() for each in amounts):
        raise InputError(f"{goal} needs amounts that are not negative")


def _normalised(data: InstanceData) -> InstanceData:
    """With the amounts of one step, and with shares multiplied out if they are few."""
    entries = shares.count_entries(data.requirements)
    if entries and (entries <= shares.FEW_ENTRIES or data.is_step_stated):
        data = attrs.evolve(data, requirements=shares.all_multiplied_out(data.requirements))
    if not data.is_step_stated:
        return data
    n, step = data.n_items, data.step
    return attrs.evolve(
        data,
        profits=steps.per_step(data.profits, step),
        weights=steps.per_step(data.weights, step),
        requirements=tuple(steps.constraint_per_step(each, step, n) for each in data.requirements),
    )


def _with_all_packed(data: InstanceData) -> InstanceData:
    if UNLIMITED in data.quantities:
        raise InputError("every copy is to be packed, so no quantity can be unlimited")
    has_free_bins = data.bins is not None and not data.bins.changes_profit
    if has_free_bins and data.minimize and not data.profits[0].units.any():
        warnings.warn(_NOTHING_COSTS, stacklevel=3)
    copies = sum(data.quantities.tolist())
    count = derived_constraint(np.arange(data.n_items), at_least=copies, text="all are packed")
    return data.with_requirements([attrs.evolve(count, origin=ConstraintOrigin.PACK_ALL)])
