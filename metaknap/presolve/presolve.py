"""The way in: from the user's instance to the one model that the search works on."""

import numpy as np

from metaknap.instance.data import InstanceData
from metaknap.instance.size_limits import (
    MANY_COPIES,
    check_copies_in_bins,
    check_overlaps,
    check_size,
)
from metaknap.kernels.numeric.arrays import Flags, Ints
from metaknap.kernels.state.binary_splitting import Lots, count_lots
from metaknap.kernels.state.rows import IMPOSSIBLE, propagate, rows_over, stable_order
from metaknap.presolve.formulation import ELEMENT, Formulation, formulate
from metaknap.presolve.restrictions import Restrictions
from metaknap.problem.bin_layout import BinLayout
from metaknap.problem.bin_model import BinModel
from metaknap.problem.column_map import ColumnMap
from metaknap.problem.knapsack_model import KnapsackModel
from metaknap.problem.linear_model import LinearModel
from metaknap.problem.linked_program import NO_LINKS, LinkedProgram, Links
from metaknap.problem.model import Model
from metaknap.problem.problem import Problem
from metaknap.problem.program import Program
from metaknap.problem.scorers import FunctionScorer, Scorer, hints


def presolve(data: InstanceData, restrictions: Restrictions, *, loosened: bool = False) -> Problem:
    """The problem to search.

    Weights that needed rounding are rounded up, so that whatever fits here truly fits.
    `loosened` rounds them down instead, so that a bound here is truly a bound.
    """
    if data.is_plain and restrictions.are_none:
        knapsack = _knapsack_model(data, loosened)
        return Problem(knapsack if knapsack.has_nothing_obvious() else _reduced(knapsack), Scorer())

    scorer = Scorer()
    says_all = True
    if data.function is not None:
        whole_hints, unit = hints(data.sign * data.profits[0].values().astype(float))
        scorer = FunctionScorer(data.function, data.sign, unit)
        says_all = False
        data = data.with_profits(whole_hints)
    formulation = formulate(data, restrictions, loosened=loosened, may_factor=True)
    formulation, lower = _propagated(formulation)
    if formulation.layout:
        return Problem(_reduced(_bin_model(data, formulation, formulation.layout, lower)), scorer)
    lots = _binary_splitting(formulation, lower)
    return Problem(_reduced(_linear_model(data, formulation, lower, lots, says_all)), scorer)


def _reduced(model: Model) -> Model:
    nothing = np.zeros(model.n_items, bool)
    return model.restrict(nothing, nothing)[0]


def _knapsack_model(data: InstanceData, loosened: bool) -> KnapsackModel:
    n = data.n_items
    profits, *weights = data.search_columns
    rows = np.array([row.rounded_down() if loosened else row.units for row in weights])
    totals = rows.sum(axis=1).tolist()
    capacities = [
        min(amounts.floor(capacity), total)
        for amounts, capacity, total in zip(weights, data.capacities, totals, strict=True)
    ]
    columns = ColumnMap(
        user_items=np.arange(n),
        copies=np.ones(n, np.int64),
        base_counts=np.zeros(n, np.int64),
        base_profit=0,
        places=profits.places,
        sign=1,
        is_exact=not any(row.unrounded for row in weights),
    )
    room = np.array(capacities, np.int64)
    # They are copied, since no plugin may see the instance's own arrays.
    units = 10.0 ** -np.array([row.places for row in weights])
    return KnapsackModel(columns, profits.units.copy(), rows, room, units)


def _propagated(formulation: Formulation) -> tuple[Formulation, Ints]:
    """With the upper bounds that its rows allow, and the links that are open. Also lower bounds."""
    program, links = formulation.program, formulation.links
    lower, upper = np.zeros_like(program.upper), program.upper.copy()
    if not propagate(program.rows, lower, upper):
        nothing = np.zeros_like(upper)
        rows = IMPOSSIBLE._replace(item_starts=np.zeros(len(upper) + 1, np.int64))
        infeasible = Program(program.gains, nothing, rows)
        units = np.ones(1)
        return formulation._replace(program=infeasible, links=NO_LINKS, user_units=units), nothing

    # A row may ask for an element, but only its members can make it present.
    is_element = formulation.user_items == ELEMENT
    lower[is_element] = 0
    lower[links.elements[lower[links.members] > 0]] = 1
    is_idle = (program.gains == 0) & (np.diff(program.rows.item_starts) == 0)
    upper[is_element] = np.where(is_idle, lower, 1)[is_element]

    # A pair with an end that is certain adds to the other end.
    gains = program.gains.copy()
    first_is_certain = lower[links.firsts] > 0
    is_settled = first_is_certain | (lower[links.seconds] > 0)
    other_ends = np.where(first_is_certain, links.seconds, links.firsts)
    np.add.at(gains, other_ends[is_settled], links.pair_gains[is_settled])

    is_open = lower[links.elements] < upper[links.elements]
    links = Links(
        links.elements[is_open],
        links.members[is_open],
        links.firsts[~is_settled],
        links.seconds[~is_settled],
        links.pair_gains[~is_settled],
    )
    return formulation._replace(program=Program(gains, upper, program.rows), links=links), lower


def _open_copies(formulation: Formulation, lower: Ints) -> Ints:
    """Of each column, those that are left to choose. An element follows from its members."""
    return np.where(formulation.user_items == ELEMENT, 0, formulation.program.upper - lower)


def _binary_splitting(formulation: Formulation, lower: Ints) -> Lots:
    spans = _open_copies(formulation, lower)
    check_size(int(count_lots(spans).sum()))
    return Lots.of(spans)


def _one_for_each_copy(counts: Ints) -> Ints:
    check_copies_in_bins(sum(counts.tolist()))
    return np.repeat(np.arange(len(counts)), counts)


def _bin_model(
    data: InstanceData, formulation: Formulation, layout: BinLayout, lower: Ints
) -> BinModel:
    n, upper = data.n_items, formulation.program.upper
    columns = _one_for_each_copy(_open_copies(formulation, lower))

    # Where bins differ, it matters where a required copy goes. So it stays an item, of size 0.
    # Ants can tell no more from a million copies than from a thousand.
    n_staying = np.minimum(lower[:n], 0 if layout.is_plain else MANY_COPIES)
    check_copies_in_bins(sum(lower[:n].tolist()))
    staying = _one_for_each_copy(n_staying)
    beyond = _one_for_each_copy(lower[:n] - n_staying)
    user_items = np.concatenate([np.where(columns < n, columns, -1), staying, beyond])
    sizes = np.append(np.ones_like(columns), np.zeros_like(staying))
    lots = Lots(np.append(columns, staying), sizes, len(upper))
    linear = _linear_model(data, formulation, lower, lots, says_all=False)
    return BinModel(linear, layout._replace(copies=upper[:n]), user_items)


def _linear_model(
    data: InstanceData, formulation: Formulation, lower: Ints, lots: Lots, says_all: bool
) -> LinearModel:
    """Each column x of the formulation becomes base + sign · Σ size · y, over its 0/1 lots y."""
    program, links = formulation.program, formulation.links
    is_element = formulation.user_items == ELEMENT
    is_complemented = _always_loses(program.gains, links) & ~is_element
    base = np.where(is_complemented, program.upper, lower)
    signs = np.where(is_complemented, -1, 1)
    steps = signs[lots.columns] * lots.sizes

    # With that at both ends, a pair also adds to each end, and to the constant.
    gains = program.gains.copy()
    for items, partners in links.pair_ends():
        np.add.at(gains, items, links.pair_gains * base[partners])
    of_pairs = links.pair_gains @ (base[links.firsts] * base[links.seconds])
    constant = program.gain(base) + int(of_pairs)

    elements = np.flatnonzero(is_element & (program.upper > lower))
    columns = np.append(lots.columns, elements)
    all_steps = np.append(steps, np.ones_like(elements))
    copies = np.where(lots.columns < data.n_items, steps, 0)
    rows, binds = rows_over(program.rows, base, columns, all_steps, np.ones_like(columns))
    linked = LinkedProgram(
        gains[columns] * all_steps,
        rows,
        _links_among_lots(links, lots, signs, elements),
        copies < 0,
        formulation.user_units[binds],
    )
    offset = formulation.layout.offset if formulation.layout else 0
    column_map = ColumnMap(
        user_items=formulation.user_items[lots.columns],
        copies=copies,
        base_counts=base[: data.n_items],
        base_profit=constant + linked.least_gain - offset,
        places=formulation.places,
        sign=data.sign,
        is_exact=formulation.is_exact,
    )
    return LinearModel(column_map, linked, says_all)


def _always_loses(gains: Ints, links: Links) -> Flags:
    """Whatever else is chosen."""
    best = gains.copy()
    np.add.at(best, links.members, np.maximum(gains[links.elements], 0))
    for items, _ in links.pair_ends():
        np.add.at(best, items, np.maximum(links.pair_gains, 0))
    return np.asarray((gains < 0) & (best <= 0))


def _links_among_lots(links: Links, lots: Lots, signs: Ints, elements: Ints) -> Links:
    """Every lot of an item has its elements. An item in a pair has one lot at most."""
    n_lots = np.bincount(lots.columns[lots.sizes > 0], minlength=lots.n_columns)
    first_lots = n_lots.cumsum() - n_lots

    order = stable_order(links.elements, lots.n_columns)
    members = links.members[order]
    repeats = n_lots[members]
    check_overlaps(incidences=int(repeats.sum()))
    new_elements = len(lots.columns) + np.searchsorted(elements, links.elements[order])
    first_places = repeats.cumsum() - repeats
    new_members = np.arange(repeats.sum()) + np.repeat(first_lots[members] - first_places, repeats)

    is_open = (n_lots[links.firsts] > 0) & (n_lots[links.seconds] > 0)
    firsts, seconds = links.firsts[is_open], links.seconds[is_open]
    return Links(
        elements=np.repeat(new_elements, repeats),
        members=new_members,
        firsts=first_lots[firsts],
        seconds=first_lots[seconds],
        pair_gains=links.pair_gains[is_open] * signs[firsts] * signs[seconds],
    )
