"""From the items' numbers, the limits and what the user typed, to an instance."""

from decimal import Decimal
from typing import Any, NamedTuple

import attrs
import numpy as np

from metaknap.errors import InputError, nearest, quoted
from metaknap.formats.options import Options
from metaknap.formats.tables.assemble import faults, requirements
from metaknap.formats.tables.assemble.bins import TableBins
from metaknap.formats.tables.assemble.bonuses import read_bonuses
from metaknap.formats.tables.assemble.limits import Limits
from metaknap.formats.tables.assemble.quantities import read_quantities
from metaknap.formats.tables.assemble.ratios import Terms
from metaknap.formats.tables.assemble.relations import Relations
from metaknap.formats.tables.assemble.shared_elements import SharedElements
from metaknap.formats.tables.query.lookup import Lookup
from metaknap.formats.tables.query.typed import limit_of
from metaknap.formats.tables.values.numbers import Numbers
from metaknap.formats.tables.values.units import NO_UNIT
from metaknap.instance.amounts import EXACT, Amounts, scale
from metaknap.instance.constraint import Constraint, ConstraintOrigin, forbidden_items
from metaknap.instance.instance import Instance, revised
from metaknap.instance.requirement import Requirement, constraint_of


class Stated(NamedTuple):
    """The limits, and the columns that they are on."""

    weights: list[int]
    limits: Limits
    minimums: Limits


def assemble(
    table: Lookup,
    elements: SharedElements,
    bins: TableBins,
    relations: Relations,
    numbers: dict[int, Numbers],
    stated: Stated,
    name: str,
    options: Options,
) -> Instance:
    layout, aims = table.layout, [table.layout.profit, *table.layout.other_profits]
    whole = {column: elements.with_elements(column, each) for column, each in numbers.items()}

    def amount_of(column: int, limit: Any) -> Decimal:
        return limit_of(limit, whole[column], layout.title(column), table.style, table.notes)

    most = {column: amount_of(column, limit) for column, limit in stated.limits.items()}
    require = [
        _limit_on(table, elements, bins, column, numbers[column], at_least=amount_of(column, limit))
        for column, limit in stated.minimums.items()
    ]
    # A capacity has no negative weights, so a limit on such a column is a requirement.
    sizes = [column for column in stated.weights if not whole[column].has_negatives]
    if not options.has_bin_capacities:  # So is one on a column whose values depend on the bin.
        sizes = [column for column in sizes if not bins.changes(column)]
    elif len(sizes) < len(stated.weights):
        column = next(each for each in stated.weights if each not in sizes)
        raise InputError(f"{layout.title(column)} has a negative amount, which no bin can hold")
    for column in most:
        if options.has_bin_capacities or column not in sizes:
            limit = _limit_on(table, elements, bins, column, numbers[column], at_most=most[column])
            require.append(attrs.evolve(limit, origin=ConstraintOrigin.CAPACITY))
    of_elements = [*map(elements.in_whole_total, aims)], [*map(elements.in_whole_total, sizes)]
    require += requirements.build(table, elements, bins, relations, options)
    pairs = _bonuses(table, elements, relations, whole, of_elements[0][0], options)
    for idle in relations.idle_names():
        near = nearest(idle, table.names or ())
        ending = "." if near is None else f"; did you mean {near!r}?"
        table.notes.append(f"{quoted(idle)} is given, but is no row, and nothing needs it{ending}")
    if pairs and layout.profit in (*table.limited, *sizes):
        title = layout.title(layout.profit)
        table.notes.append(f"Bonuses count in the objective, and not in a limit on {title}.")
    if layout.bins_column is not None:
        _mention_what_cannot_be_packed(table, require)

    ones = np.ones_like(table.items)
    profits = _profits(table, numbers, stated.weights, options)
    others = [ones if column is None else numbers[column].amounts for column in aims[1:]]
    if options.profit_percent and (pairs or elements.names):
        raise InputError("--profit-percent cannot be combined with bonuses or shared elements")
    instance = Instance(
        [profits, *others] if others else profits,
        [numbers[column].amounts for column in sizes] or None,
        None if options.has_bin_capacities else [most[column] for column in sizes] or None,
        names=table.names,
        name=name,
        quantities=read_quantities(table, options),
        require=require,
        minimize=[sense for _, sense in options.objectives] if others else layout.is_minimised,
        bins=bins.bins(sizes * options.has_bin_capacities, numbers, profits),
        pack_all=layout.bins_column is not None,
        step=options.step,
        pairs=pairs,
        shared=elements.shared(*of_elements),
    )
    table.limited = [c for c in dict.fromkeys(table.limited) if c not in (*sizes, *aims)]
    return revised(
        instance,
        labels=tuple(map(layout.label, sizes)),
        objective_labels=tuple(map(layout.label, aims)),
    )


def _mention_what_cannot_be_packed(table: Lookup, require: list[Constraint]) -> None:
    """With `--minimize bins` every row is chosen, so these usually mean something else."""
    if len(forbidden_items(require)):
        table.notes.append("--minimize bins packs every row; to leave some out, use --where.")
    if any(each.origin is ConstraintOrigin.CONFLICT for each in require):
        table.notes.append(
            "--minimize bins packs every row; to keep two apart, require "
            f"'count <= 1 per bin where {table.layout.label(table.layout.names[0])} = A, B'."
        )


def _limit_on(
    table: Lookup,
    elements: SharedElements,
    bins: TableBins,
    column: int,
    numbers: Numbers,
    **limit: Decimal,
) -> Constraint:
    table.limited.append(column)
    alone = constraint_of(Requirement(numbers.amounts, name=table.layout.label(column), **limit))  # type: ignore[arg-type]
    if by_bin_type := bins.by_bin_type(column, table.everything, numbers.amounts):
        own = Terms(table.everything, scale(numbers.amounts, "amounts", str), tuple(by_bin_type))
        return own.requirement(alone.describe(), limit.get("at_least"), limit.get("at_most"), False)
    terms = elements.terms(column, table.everything, scale(numbers.amounts, "amounts", str), "")
    if len(terms[0]) == len(table.items):
        return alone
    return Constraint(alone.describe(), *terms, limit.get("at_least"), limit.get("at_most"))


def _bonuses(
    table: Lookup,
    elements: SharedElements,
    relations: Relations,
    numbers: dict[int, Numbers],
    in_objective: list[Any],
    options: Options,
) -> Any:
    """The pairs. A bonus with an item that is done is an element that the other item alone has."""
    if not options.bonus:
        return None
    layout, count = table.layout, Amounts(np.ones_like(table.items), 0)
    if layout.profit is None:
        objective, title = Numbers(count, NO_UNIT, set(), is_count=True), "the count"
    else:
        objective, title = numbers[layout.profit], layout.title(layout.profit)
    if layout.other_profits or layout.is_minimised:
        table.notes.append(f"Each bonus is added to the total of {title}.")
    pairs, with_the_done = read_bonuses(table, relations, objective, title, options)
    for text, item, amount in with_the_done:
        in_objective.append((elements.of_one_item(text, item), amount))
    return pairs


def _profits(
    table: Lookup, numbers: dict[int, Numbers], weights: list[int], options: Options
) -> Any:
    layout, items = table.layout, table.items
    for column, each in numbers.items():
        is_shown = any(unit.name == "%" for unit in each.shown_in)
        is_profit = column == layout.profit and column not in weights
        if is_profit and each.unit.name == "%" and options.profit_percent is None:
            hint = faults.PERCENT_HINT
        elif is_shown and column in weights:
            hint = "write weights without the percent sign"
        else:
            continue
        if not is_shown:
            raise InputError(f"{layout.title(column)} is in percent; {hint}")
        position = next(p for p in items.tolist() if "%" in str(layout.column(column).cells[p]))
        shown = quoted(layout.column(column).cells[position])
        raise InputError(f"{layout.column(column).where(position)} is {shown}; {hint}")
    if layout.profit is None:
        return np.ones(len(items), np.int64)
    if options.profit_percent and not weights:
        raise InputError("--profit-percent needs a weight to take a share of")
    if not options.profit_percent:
        return numbers[layout.profit].amounts
    rates, amounts = (numbers[column].decimals() for column in (layout.profit, weights[0]))
    return [EXACT.multiply(*pair).scaleb(-2, EXACT) for pair in zip(rates, amounts, strict=True)]
