"""The notes that tell how a table was read, and what was left out."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from metaknap.formats.options import Caution, Options
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.body import UNLISTED, UNWANTED, Body
from metaknap.formats.tables.columns import Layout
from metaknap.formats.tables.rows import TableRows


def columns_used(layout: Layout, weights: Sequence[int], options: Options) -> str:
    objective, *others = (
        "the count of items" if column is None else layout.title(column)
        for column in (layout.profit, *layout.other_profits)
    )
    if layout.bins_column is not None:
        objective = "that of the bins"
    if options.profit_percent:
        objective += " (as a percentage of the weight)"
    if others:
        parts = ["The objectives are " + " and ".join([objective, *others])]
    else:
        parts = [f"{'Cost' if layout.is_minimised else 'Profit'} is {objective}"]
    if weights:
        parts.append("weight is " + " and ".join(map(layout.title, weights)))
    elif not options.stated_bins:
        parts.append("there is no capacity")
    if layout.names:
        parts.append("name is " + " and ".join(map(layout.title, layout.names)))
    return ", ".join(parts) + "."


def columns_passed_over(layout: Layout, weights: Sequence[int], options: Options) -> Iterator[str]:
    """Those whose headings suggest that the user expects them to count."""
    mentioned = vocabulary.stems(" ".join(map(str, options.require))[:200])
    for column, heading in enumerate(layout.header):
        is_used = column in (layout.profit, *layout.other_profits, *weights, *layout.in_formulas)
        if is_used or vocabulary.stems(heading) <= mentioned:
            continue
        title = layout.title(column)
        if vocabulary.role(heading) == "quantity" or heading.lower() == "stock":
            has_quantities = options.quantity is not None or options.quantity_column is not None
            if not has_quantities and column in layout.numeric:
                yield f"Each row is one item: {title} is not used; --quantity uses it."
        elif vocabulary.stems(heading) in vocabulary.SIDES and column not in layout.numeric:
            yield Caution(f"Amounts count as they are written: {title} gives them no sign.")
        elif vocabulary.stems(heading) & vocabulary.MANDATORY:
            yield f"Any item may be left: {title} is not used; --require can use it."


def rows_left_out(
    rows: TableRows, body: Body, titles: Sequence[int], limits: set[int]
) -> Iterator[str]:
    """`titles` and `limits` are indices in the grid. A limit that is used has its own note."""
    grid, first = rows.layout.grid, rows.layout.first_row
    if above := [index for index in titles if index not in limits and grid.number(index) > 0]:
        yield f"Left out {grid.place(*above)}: above the table."
    by_verdict = defaultdict(list)
    for position, verdict in sorted(body.asides.items()):
        if first + position not in limits:
            by_verdict[verdict].append(position)
    for verdict, positions in by_verdict.items():
        note = f"Left out {grid.place(*(first + p for p in positions))}: {verdict.words}."
        could_be_items = verdict not in (UNLISTED, UNWANTED) and rows.is_complete[positions].any()
        yield Caution(note) if could_be_items else note
