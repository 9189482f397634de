"""An instance with more than capacities, as an integer program in 64 bits.

Its columns are the copies of each item, then the elements that they share, and then *switches*: each
is 0 or 1, and says something of one item, such as whether any copy of it is taken.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from metaknap.instance.amounts import Amounts, Ints
from metaknap.instance.bin_limits import limits_of, money_of, relaxed
from metaknap.instance.instance import (
    Instance,
    constraints,
    exact_bins,
    has_bins_that_differ,
    has_many_copies,
    n_elements,
    objectives_of,
    with_profits,
)
from metaknap.instance.overlaps import Overlapping
from metaknap.instance.requirement import Requirement, is_about_bins, is_factored
from metaknap.instance.size_limits import MAX_COPIES, MAX_TOTAL
from metaknap.instance.slots import halls_conditions
from metaknap.presolve.copy_bounds import most_copies, most_copies_with
from metaknap.presolve.row_builder import RowBuilder, in_64_bits
from metaknap.presolve.soft_constraints import MissLimit, may_be_missed
from metaknap.problem.bin_layout import BinLayout, layout_of, plain_layout
from metaknap.problem.linearisation import Links
from metaknap.problem.program import Program

_SUBSET_SUM_WORK = 1e9


class Restrictions(NamedTuple):
    """What earlier choices, or an earlier search, ask of the next."""

    choices: Sequence[Ints] = ()
    differ: int = 1  # From each of those, in so many items or more.
    banned: Sequence[int] = ()
    near: tuple[Ints, int] | None = None  # A choice, and in how many items it may be changed.
    leeway: MissLimit | None = None

    @property
    def asks_nothing(self) -> bool:
        return not (self.choices or self.banned or self.near or self.leeway)


class Formulation(NamedTuple):
    program: Program  # Of the first objective.
    objectives: Ints  # (k, columns): the gains in each, all to be maximised.
    places: int  # The first objective's gains are in units of 10**-places.
    owners: Ints  # The item that each column is about, or −1 for an element.
    is_exact: bool  # False if amounts had to be rounded.
    links: Links | None = None  # Where items overlap. The program does not yet have their rows.
    layout: BinLayout | None = None  # Where the search must say which bin each copy is in.


def formulate(
    instance: Instance, earlier: Restrictions, loosened: bool, *, may_factor: bool = False
) -> Formulation:
    """Amounts with too many digits are rounded against the choice, or if `loosened`, for it.

    If it `may_factor`, the whole of many shares gets columns, and one choice has several solutions.
    """
    may_factor &= not has_many_copies(instance)  # Narrowing those takes every amount.
    requirements, n = constraints(instance, may_be_factored=may_factor), instance.n_items
    factored = list(filter(is_factored, requirements))
    requirements = [each for each in requirements if not is_factored(each)]
    fleet, differs = instance._fleet, has_bins_that_differ(instance)
    amounts, limits, money, hall = objectives_of(instance)[0][0], [], None, None
    if fleet and differs:
        about_bins = [each for each in requirements if is_about_bins(each)]
        requirements = [each for each in requirements if not is_about_bins(each)]
        if about_bins or (hall := halls_conditions(fleet, n)) is None:
            limits = limits_of(fleet, about_bins, n)
        requirements += relaxed(fleet, limits, n) if hall is None else hall
        if fleet.changes_profit:
            money = money_of(fleet, amounts, bool(instance.minimize))
            amounts = money.best
    keep = np.max([np.full(n, -1), *earlier.choices, *(earlier.near or ())[:1]], axis=0) + 1
    soft = [each for each in instance.require if earlier.leeway and may_be_missed(each)]
    if earlier.leeway:
        missable = set(soft)
        requirements = [each for each in requirements if each not in missable]
        upper = most_copies_with(instance, requirements, soft, earlier.leeway, keep)
    else:
        upper = most_copies(instance, requirements, keep)
    upper[[*earlier.banned]] = 0
    for weights, capacity in zip(instance._columns[1:], instance._capacities, strict=True):
        upper[:n][weights.rounded_down() > min(weights.floor(capacity), MAX_TOTAL)] = 0
    layout, are_bins_rounded = None, False
    if fleet and not differs:
        sizes, capacities = bins_in_units(instance, loosened)
        upper = np.minimum(upper, _copies_that_fit(sizes, capacities))
        layout = plain_layout(fleet, sizes, capacities, upper)
        are_bins_rounded = any(w.unrounded for w in instance._searched[1:])
    elif fleet and hall is None:
        money = None if earlier.leeway and earlier.leeway.most is None else money
        layout = layout_of(fleet, limits, money, upper)
    builder = RowBuilder(upper, loosened)
    if fleet and not differs and (sizes.T @ upper.astype(float)).max() < 0.99 * MAX_TOTAL:
        for row, ends in zip(sizes.T, capacities.T, strict=True):
            builder.add_total(row, _fullest(row, upper, ends))
        requirements = requirements[instance.n_constraints :]  # These replace the plain totals.
    for requirement in requirements:
        builder.add_requirement(requirement)
    builder.add_factored_shares(factored)
    has_fixed_count = any(_fixes_count(each, n) for each in requirements)
    for choice in earlier.choices:
        builder.differ_from(choice, earlier.differ, has_fixed_count)
    if earlier.near:
        builder.stay_near(*earlier.near)
    slack, slack_costs = builder.add_missable(soft, earlier.leeway or MissLimit())

    owners = np.concatenate([np.arange(n), np.full(len(upper) - n, -1), builder.owners])
    owners, switches = owners.astype(np.int64), np.zeros(len(builder.owners), np.int64)
    down, up, places = in_64_bits(amounts, _reach_of_terms(instance, upper))
    gains, pair_gains = np.split(-down if instance.minimize else up, [len(upper)])
    gains, upper = np.append(gains, switches), np.append(upper, switches + 1)
    if earlier.leeway and earlier.leeway.most is None:
        gains, pair_gains = 0 * gains, 0 * pair_gains
        gains[slack] = np.negative(slack_costs)
    is_exact = builder.is_exact and not are_bins_rounded
    links, more_elements = None, switches[:0]
    if instance._overlapping:
        links, more_elements = _links(instance._overlapping, pair_gains, upper)
        gains, upper = (
            np.append(gains, more_elements),
            np.append(upper, np.ones_like(more_elements)),
        )
        owners = np.append(owners, np.full(len(more_elements), -1))
    program = Program(gains, upper, builder.rows(len(upper)))
    return Formulation(program, gains[None], places, owners, is_exact, links, layout)


def _fixes_count(requirement: Requirement, n: int) -> bool:
    """Whether it says just how many of all the items are chosen."""
    is_exact = requirement._at_least is not None and requirement._at_least == requirement._at_most
    units = requirement._amounts.units
    is_of_all = is_exact and len(units) == n and requirement._items.max() < n
    return bool(
        is_of_all and units[0] and (units == units[0]).all() and not requirement._amounts.unrounded
    )


def _reach_of_terms(instance: Instance, upper: Ints) -> Ints:
    """Flipping an item, or a pair that becomes elements, can multiply the size of its amounts."""
    if not instance._overlapping:
        return upper
    return 16 * np.append(upper, np.ones_like(instance._overlapping.pairs.firsts))


def _links(overlapping: Overlapping, pair_gains: Ints, upper: Ints) -> tuple[Links, Ints]:
    """Also the gains of further elements, which stand for pairs of items that have copies.

    Such a pair is the first's presence, plus the second's, less the presence of either.
    """
    (members, elements, (n, _)), (firsts, seconds, _) = overlapping.incidences, overlapping.pairs
    most = np.maximum(upper[firsts], upper[seconds])
    counts = (pair_gains != 0) & (upper[firsts] > 0) & (upper[seconds] > 0)
    plain, turned = counts & (most == 1), counts & (most > 1)
    ends = np.append(firsts[turned], seconds[turned])
    items, presence_of = np.unique(ends, return_inverse=True)
    of_presence, either = np.zeros_like(items), len(items) + np.arange(turned.sum())
    np.add.at(of_presence, presence_of, np.tile(pair_gains[turned], 2))
    further = len(upper) + np.concatenate([np.arange(len(items)), either, either])
    incidences = np.append(n + elements, further), np.concatenate([members, items, ends])
    links = Links(*incidences, firsts[plain], seconds[plain], pair_gains[plain])
    return links, np.append(of_presence, -pair_gains[turned])


def with_every_objective(instance: Instance) -> Formulation:
    """Its `is_exact` speaks of the objectives too, and it has only the rows that can be broken.

    Where items overlap, its columns are just the terms, and it has no rows.
    """
    objectives = [(amounts, -1 if sense else 1) for amounts, sense in objectives_of(instance)]
    # More copies are worth considering if they help in any objective.
    n, length = instance.n_items, instance.n_items + n_elements(instance)
    helps = np.max([sign * _signs(amounts)[:n] for amounts, sign in objectives], axis=0)
    first = formulate(with_profits(instance, helps, instance.require), Restrictions(), False)
    upper, rows, is_exact = first.program.upper, first.program.rows, first.is_exact
    reach = _reach_of_terms(instance, upper[:length])
    if instance._overlapping:
        upper = np.append(upper[:length], np.ones(len(reach) - length, np.int64))
        rows = RowBuilder(upper, False).rows(len(upper))
    gains = np.zeros((len(objectives), len(upper)), np.int64)
    for row, (amounts, sign) in zip(gains, objectives, strict=True):
        terms = slice(len(amounts.units))
        down, up, _ = in_64_bits(amounts, reach[terms])
        row[terms] = sign * up * (upper[terms] > 0)
        is_exact = is_exact and np.array_equal(down, up)
    binding = rows.over(0 * upper, np.arange(len(upper)), np.ones_like(upper), upper)
    program = Program(gains[0], upper, binding)
    return first._replace(program=program, objectives=gains, is_exact=is_exact)


def _signs(amounts: Amounts) -> Ints:
    if amounts.unrounded:
        return np.array([(value > 0) - (value < 0) for value in amounts.unrounded])
    return np.sign(amounts.units)


def bins_in_units(instance: Instance, loosened: bool) -> tuple[Ints, Ints]:
    """The items' sizes `(n, d)` and the bins' capacities `(k, d)`."""
    weights = instance._searched[1:]
    sizes = np.column_stack([row.rounded_down() if loosened else row.units for row in weights])
    floors = [
        [min(row.floor(limit), MAX_TOTAL) for row, limit in zip(weights, each, strict=True)]
        for each in exact_bins(instance)
    ]
    return sizes, np.array(floors, np.int64)


def _copies_that_fit(sizes: Ints, capacities: Ints) -> Ints:
    most = np.zeros(len(sizes), np.int64)
    for capacity, count in zip(*np.unique(capacities, axis=0, return_counts=True), strict=True):
        most += count * np.where(sizes, capacity // np.maximum(sizes, 1), MAX_COPIES).min(
            axis=1
        ).clip(0, MAX_COPIES)
    return most


def _fullest(sizes: Ints, upper: Ints, capacities: Ints) -> int:
    """The bins' total, once each is cut to the most that any subset of the items can fill."""
    largest = int(capacities.max())
    if largest * (np.minimum(upper, largest).sum(dtype=float) + 200) > _SUBSET_SUM_WORK:
        return sum(capacities.tolist())
    sums, within = 1, (2 << largest) - 1  # Bit s is set if some subset weighs s.
    for size in np.repeat(
        sizes, np.where((sizes > 0) & (sizes <= largest), np.minimum(upper, largest), 0)
    ).tolist():
        sums |= sums << size & within
    return sum((sums & (2 << capacity) - 1).bit_length() - 1 for capacity in capacities.tolist())
