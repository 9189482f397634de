"""Any instance as an integer program in 64 bits, with its links and its bins beside it.

Its columns are the copies of each item, then the elements that they share, and then 0/1 indicator
variables. An indicator says something of one item, such as whether any copy of it is taken.
"""

from typing import NamedTuple

import attrs
import numpy as np

from metaknap.instance.amounts import Amounts
from metaknap.instance.constraint import Constraint
from metaknap.instance.data import InstanceData
from metaknap.instance.overlaps import OverlapData
from metaknap.instance.shares import all_multiplied_out
from metaknap.instance.size_limits import MAX_TOTAL
from metaknap.kernels.numeric.arrays import Floats, Ints
from metaknap.presolve.bin_counts import implied_constraints, layout_of
from metaknap.presolve.bin_limits import LimitBuilder, bin_costs
from metaknap.presolve.copy_bounds import most_copies
from metaknap.presolve.plain_bins import plain_bins
from metaknap.presolve.restrictions import Restrictions
from metaknap.presolve.row_builder import RowBuilder, in_64_bits
from metaknap.presolve.soft_constraints import is_soft
from metaknap.problem.bin_layout import BinLayout
from metaknap.problem.linked_program import HEADROOM_FOR_LINKS, Links
from metaknap.problem.program import Program, binding_rows

ELEMENT = -1  # As the item that a column is about.


class Formulation(NamedTuple):
    program: Program  # Of the first objective. It lacks the rows of the links and the bins.
    objectives: Ints  # (k, columns): the gains in each, all to be maximised.
    places: int  # The first objective's gains are in units of 10**-places.
    user_items: Ints  # The item that each column is about.
    is_exact: bool  # False if amounts had to be rounded.
    links: Links
    layout: BinLayout | None  # Where the search must say which bin each copy is in.
    user_units: Floats  # What an amount of 1 in each row is to the user.


class _ItemProblem(NamedTuple):
    """What is asked of the choice of items, once the bins have had their say."""

    profits: Amounts  # Of the terms.
    constraints: list[Constraint]
    upper: Ints
    layout: BinLayout | None = None
    is_exact: bool = True


def formulate(
    data: InstanceData,
    restrictions: Restrictions,
    *,
    loosened: bool = False,
    may_factor: bool = False,
) -> Formulation:
    """Amounts with too many digits are rounded against the choice, or if `loosened`, for it.

    If it `may_factor`, the whole of many shares gets columns, and one choice has several solutions.
    """
    requirements = data.requirements
    if not may_factor or data.has_many_copies:  # Narrowing many copies takes every amount.
        requirements = all_multiplied_out(requirements)
    softening = restrictions.softening
    soft = [each for each in requirements if softening and is_soft(each)]
    firm = [each for each in requirements if not (softening and is_soft(each))]
    profits, constraints, upper, layout, is_exact = _item_problem(
        data, firm, soft, restrictions, loosened
    )

    builder = RowBuilder(upper, loosened)
    for constraint in constraints:
        builder.add_constraint(constraint)
    has_fixed_count = any(_fixes_the_count(each, data.n_items) for each in constraints)
    for choice in restrictions.earlier_choices:
        builder.add_no_good_cut(choice, restrictions.differ, has_fixed_count)
    if restrictions.near:
        builder.stay_near(*restrictions.near)
    slack, slack_costs = builder.add_soft_constraints(soft, softening) if softening else ([], [])

    down, up, places = in_64_bits(profits, _most_of_each_term(data, upper))
    of_columns, of_pairs = np.split(-down if data.minimize else up, [len(upper)])
    n_indicators = len(builder.indicated_items)
    gains = np.append(of_columns, np.zeros(n_indicators, np.int64))
    upper = np.append(upper, np.ones(n_indicators, np.int64))
    if softening and softening.ignores_profit:
        gains = np.zeros_like(gains)
        of_pairs = np.zeros_like(of_pairs)
        gains[slack] = np.negative(slack_costs)

    links, of_more_elements = _links(data.overlaps, of_pairs, upper)
    gains = np.append(gains, of_more_elements)
    upper = np.append(upper, np.ones_like(of_more_elements))
    user_items = np.full(len(upper), ELEMENT)
    user_items[: data.n_items] = np.arange(data.n_items)
    user_items[len(of_columns) :][:n_indicators] = builder.indicated_items
    rows, units = builder.rows(len(upper))
    program = Program(gains, upper, rows)
    is_exact = is_exact and builder.is_exact
    return Formulation(program, gains[None], places, user_items, is_exact, links, layout, units)


def _item_problem(
    data: InstanceData,
    firm: list[Constraint],
    soft: list[Constraint],
    restrictions: Restrictions,
    loosened: bool,
) -> _ItemProblem:
    bins = data.bins
    profits = data.profit_terms[0]
    constraints = data.capacity_constraints() + [each for each in firm if not each.is_about_bins]

    if bins is None or data.slot_conditions is not None:
        constraints += data.slot_conditions or []
        return _ItemProblem(profits, constraints, _upper(data, constraints, soft, restrictions))

    if not data.has_bins_that_differ:
        plain = plain_bins(data, bins, loosened)
        upper = np.minimum(_upper(data, constraints, soft, restrictions), plain.copies_that_fit())
        totals = plain.totals(upper)
        if totals:
            constraints[: len(totals)] = totals
        return _ItemProblem(profits, constraints, upper, plain.layout(upper), plain.is_exact)

    builder = LimitBuilder(data, bins)
    limits = builder.limits([each for each in firm if each.is_about_bins])
    constraints += implied_constraints(bins, limits, data.n_items)
    for need in (each for each in firm if each.precedence):
        constraints.append(need)  # As a row, it says that what is needed is chosen.
        limits += builder.precedences(need)
    upper = _upper(data, constraints, soft, restrictions)
    copies = upper[: data.n_items]

    ignores_profit = restrictions.softening and restrictions.softening.ignores_profit
    if ignores_profit or not bins.changes_profit:
        return _ItemProblem(profits, constraints, upper, layout_of(bins, limits, None, copies))
    costs = bin_costs(data, bins)
    layout = layout_of(bins, limits, costs, copies)
    return _ItemProblem(costs.best_profits, constraints, upper, layout)


def _upper(
    data: InstanceData, firm: list[Constraint], soft: list[Constraint], restrictions: Restrictions
) -> Ints:
    upper = most_copies(data, firm, soft, restrictions)
    upper[list(restrictions.banned)] = 0
    for weights, capacity in zip(data.weights, data.capacities, strict=True):
        is_too_heavy = weights.rounded_down() > min(weights.floor(capacity), MAX_TOTAL)
        upper[np.flatnonzero(is_too_heavy)] = 0
    return upper


def _fixes_the_count(constraint: Constraint, n_items: int) -> bool:
    """Whether it says just how many of all the items are chosen."""
    if constraint.at_least is None or constraint.at_least != constraint.at_most:
        return False
    units = constraint.amounts.units
    if not n_items or len(units) != n_items or constraint.items.max() >= n_items:
        return False
    if constraint.amounts.unrounded or constraint.is_factored:
        return False
    return bool(units[0] and (units == units[0]).all())


def _most_of_each_term(data: InstanceData, upper: Ints) -> Ints:
    if not data.has_overlaps:
        return upper
    return HEADROOM_FOR_LINKS * np.append(upper, np.ones_like(data.overlaps.pairs.firsts))


def _links(overlaps: OverlapData, pair_gains: Ints, upper: Ints) -> tuple[Links, Ints]:
    """Also the gains of further elements, which stand for pairs of items that have copies.

    Such a pair is the first's presence, plus the second's, less the presence of either.
    """
    firsts, seconds, _ = overlaps.pairs
    can_earn = (pair_gains != 0) & (upper[firsts] > 0) & (upper[seconds] > 0)
    has_copies = np.maximum(upper[firsts], upper[seconds]) > 1
    kept, replaced = can_earn & ~has_copies, can_earn & has_copies

    ends = np.append(firsts[replaced], seconds[replaced])
    items, presence_of_end = np.unique(ends, return_inverse=True)
    presence_gains = np.zeros_like(items)
    np.add.at(presence_gains, presence_of_end, np.tile(pair_gains[replaced], 2))
    presences = len(upper) + np.arange(len(items))
    eithers = len(upper) + len(items) + np.arange(np.count_nonzero(replaced))

    members, elements, (n_items, _) = overlaps.incidence
    links = Links(
        elements=np.concatenate([n_items + elements, presences, eithers, eithers]),
        members=np.concatenate([members, items, ends]),
        firsts=firsts[kept],
        seconds=seconds[kept],
        pair_gains=pair_gains[kept],
    )
    return links, np.append(presence_gains, -pair_gains[replaced])


def formulate_every_objective(data: InstanceData) -> Formulation:
    """Its `is_exact` speaks of the objectives too, and it has only the rows that can be violated.

    Where items overlap, its columns are just the terms, and it has no rows.
    """
    signs = [-1 if minimizes else 1 for minimizes in data.minimizes]
    # More copies are worth considering if they help in any objective.
    helps = [sign * profits.signs() for sign, profits in zip(signs, data.profits, strict=True)]
    first = formulate(data.with_profits(np.max(helps, axis=0)), Restrictions())
    upper, rows, is_exact = first.program.upper, first.program.rows, first.is_exact
    stated_upper = upper[: data.n_items + data.overlaps.n_elements]
    most = _most_of_each_term(data, stated_upper)
    if data.has_overlaps:
        upper = np.append(stated_upper, np.ones_like(data.overlaps.pairs.firsts))
        rows, _ = RowBuilder(upper, loosened=False).rows(len(upper))

    objectives = np.zeros((len(signs), len(upper)), np.int64)
    for gains, sign, profits in zip(objectives, signs, data.profit_terms, strict=True):
        terms = slice(len(profits.units))
        down, up, _ = in_64_bits(profits, most[terms])
        gains[terms] = np.where(upper[terms] > 0, sign * up, 0)
        is_exact = is_exact and np.array_equal(down, up)
    program = attrs.evolve(
        first.program, gains=objectives[0], upper=upper, rows=binding_rows(rows, upper)
    )
    return first._replace(program=program, objectives=objectives, is_exact=is_exact)
