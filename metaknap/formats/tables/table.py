"""From a grid of cells to an instance."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from metaknap.formats.files import FORMULA
from metaknap.formats.options import Options, Origin, Reading
from metaknap.formats.tables import faults, vocabulary
from metaknap.formats.tables.blocks import find_block
from metaknap.formats.tables.body import Body
from metaknap.formats.tables.columns import Layout
from metaknap.formats.tables.grid import Grid, cell, is_empty
from metaknap.formats.tables.limits import Limits, capacity_of, choose_limits
from metaknap.formats.tables.numbers import Numbers, Style
from metaknap.formats.tables.rows import Rows
from metaknap.formats.tables.statements import find_statements
from metaknap.formats.tables.totals import STATISTIC
from metaknap.kernels.compiler import Ints
from metaknap.model.amounts import EXACT, Amounts
from metaknap.model.errors import InputError, quoted
from metaknap.model.instance import Instance
from metaknap.model.limits import check_size

# The apostrophe that keeps a spreadsheet from taking a name for a formula.
_GUARD = re.compile(f"^'(?={FORMULA.pattern})")


def read_table(grid: Grid, name: str, options: Options, notes: list[str]) -> Reading:
    grid, block = find_block(grid, options)
    layout = Layout(grid, block, options)
    body = Body(Rows(layout), options)
    items, first = body.items, layout.first_row
    above = [i for i in range(first) if i != block.header and not is_empty(grid.rows[i])]
    asides = dict.fromkeys(above, "above the table") | {
        first + p: w.words for p, w in body.asides.items()
    }
    figures = {first + p for p, verdict in body.asides.items() if verdict == STATISTIC}
    statements = find_statements(layout, sorted(asides.keys() - figures), first + items)
    remarks: list[str] = []
    limits = choose_limits(layout, statements, items, options, remarks)
    check_size(len(items), len(limits))

    kinds = {layout.profit: "profit"} | dict.fromkeys(limits, "weight")
    style = _style(layout, items, list(kinds), options)
    beside = {statement.row - first for statement in statements}
    unusable = faults.cell_faults(layout, items, kinds, style)
    unusable |= faults.shifted_rows(layout, items, max(kinds), beside) | body.faults
    if unusable := {p: why for p, why in unusable.items() if p not in body.asides}:
        remarks.append(faults.skip_or_refuse(layout, unusable, len(items), options))
        items = np.setdiff1d(items, list(unusable), assume_unique=True)
    if not len(items):
        raise InputError("it has no items")

    indices = (first + items).tolist()
    faults.check_column_of_units(layout, indices)
    numbers = {column: layout.column(column).read(items, style, remarks) for column in kinds}
    profits = _profits(layout, numbers, list(limits), items, options)
    capacities = [
        capacity_of(limit, numbers[c], layout.title(c), style, remarks)
        for c, limit in limits.items()
    ]
    weights = [numbers[column].amounts for column in limits]
    instance = Instance(profits, weights, capacities, names=_names(layout, items), name=name)

    used = {s.row for limit in limits.values() if isinstance(limit, list) for s in limit}
    notes += [*_describe(layout, limits, options), *_left_out(grid, asides, used), *remarks]
    if hidden := sorted(grid.hidden.intersection(indices) if grid.hidden else ()):
        notes.append(f"Among the items are hidden ones, in {grid.place(*hidden)}; --rows chooses.")
    origin = Origin(
        header=layout.header,
        rows=grid.rows,
        indices=indices,
        number_of=grid.number,
        numbers={c: n.amounts for c, n in numbers.items() if _is_as_shown(c, n, layout, options)},
        constraints=[cell(layout.header, c) or layout.title(c) for c in limits],
        delimiter=";" if "," in {options.decimal, *style.shown} or grid.delimiter == ";" else ",",
    )
    return Reading(grid.format, [instance], notes, [origin])


def _style(layout: Layout, items: Ints, columns: list[int], options: Options) -> Style:
    shown = frozenset().union(*(layout.column(column).marks(items) for column in columns))
    has_commas = any(layout.column(column).has_commas(items) for column in columns)
    return Style(options.decimal, shown, layout.grid.delimiter == ";" or has_commas)


def _profits(
    layout: Layout, numbers: dict[int, Numbers], weights: list[int], items: Ints, options: Options
) -> Any:
    for column, each in numbers.items():
        is_shown = any(unit.name == "%" for unit in each.shown_in)
        is_profit = column not in weights
        if is_profit and each.unit.name == "%" and options.profit_percent is None:
            hint = faults.PERCENT_HINT
        elif is_shown and not is_profit:
            hint = "write weights without the percent sign"
        else:
            continue
        if not is_shown:
            raise InputError(f"{layout.title(column)} is in percent; {hint}")
        position = next(p for p in items.tolist() if "%" in str(layout.column(column).cells[p]))
        shown = quoted(layout.column(column).cells[position])
        raise InputError(f"{layout.column(column).where(position)} is {shown}; {hint}")
    if not options.profit_percent:
        return numbers[layout.profit].amounts
    rates, amounts = (_decimals(numbers[column]) for column in (layout.profit, weights[0]))
    return [EXACT.multiply(*pair).scaleb(-2, EXACT) for pair in zip(rates, amounts, strict=True)]


def _decimals(numbers: Numbers) -> Sequence[Any]:
    return numbers.amounts.decimals() if isinstance(numbers.amounts, Amounts) else numbers.amounts


def _is_as_shown(column: int, numbers: Numbers, layout: Layout, options: Options) -> bool:
    """Whether the bare numbers can stand for the cells, in a file that we write."""
    return len({unit.name for unit in numbers.shown_in} - {""}) < 2 and not (
        options.profit_percent and column == layout.profit
    )


def _names(layout: Layout, items: Ints) -> list[str] | None:
    if not layout.names:
        return None
    names = layout.name_cells
    names = names if len(items) == len(names) else [names[position] for position in items.tolist()]
    if layout.grid.delimiter and "'" in "".join(names):
        return [_GUARD.sub("", name) for name in names]
    return names


def _describe(layout: Layout, limits: Limits, options: Options) -> Iterator[str]:
    share = " (as a percentage of the weight)" if options.profit_percent else ""
    text = f"Profit is {layout.title(layout.profit)}{share}"
    text += ", weight is " + " and ".join(map(layout.title, limits))
    yield text + (
        f", name is {' and '.join(map(layout.title, layout.names))}." if layout.names else "."
    )
    for column, heading in enumerate(layout.header):
        if column not in (layout.profit, *limits):
            if vocabulary.role(heading) == "quantity":
                yield f"Each row is one item: {layout.title(column)} is not used."
            elif vocabulary.stems(heading) & vocabulary.MANDATORY:
                yield f"Any item may be taken or left: {layout.title(column)} is not used."


def _left_out(grid: Grid, asides: dict[int, str], used: set[int]) -> Iterator[str]:
    by_kind = defaultdict(list)
    for index, what in sorted(asides.items()):
        if index not in used and grid.number(index) > 0:
            by_kind[what].append(index)
    return (f"Left out {grid.place(*indices)}: {what}." for what, indices in by_kind.items())
