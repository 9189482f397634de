"""The bins of a page: a line for each pattern, and under it a bar of its first capacity."""

from collections.abc import Iterator

from metaknap.cli.tables.answer import AnswerTables
from metaknap.cli.tables.bins import Pattern, piece_name
from metaknap.display.bars import Piece, bar
from metaknap.display.text import amount
from metaknap.formats.options import amount_at
from metaknap.instance.data import InstanceData
from metaknap.results.selection import Selection

_MOST_PIECES = 60  # In a bin with more, the copies of an item are drawn as one.


def bars_of(
    data: InstanceData, selection: Selection, tables: AnswerTables, most: int
) -> Iterator[str]:
    patterns = tables.patterns[:most]
    loads = selection.bin_loads or []
    sizes = []
    for pattern in patterns:
        capacity = pattern.bin_type.capacities[0]
        sizes.append(float(loads[pattern.first][0] if capacity is None else capacity))

    headings = tables.bins.header[2:]
    for pattern, size, row in zip(patterns, sizes, tables.bins.text_rows(most), strict=True):
        label, contents, *cells = row
        figures = {heading: cell for heading, cell in zip(headings, cells, strict=True) if cell}
        if "waste" in figures:  # It says as much as the load does.
            del figures[headings[0]]
        totals = [f"{heading} {cell}" for heading, cell in figures.items()]
        separator = ", " if list(figures) == ["waste"] else "; "  # A load is not one more item.
        about = separator.join([contents, *totals])
        pieces = _pieces(data, pattern, loads[pattern.first][0])
        yield bar(label, about, pieces, size, max(sizes))


def _pieces(data: InstanceData, pattern: Pattern, load: float) -> list[Piece]:
    assert data.bins is not None
    weights = data.bins.weights_in(pattern.bin_type)[0]
    is_crowded = sum(copies for _, copies in pattern.contents) > _MOST_PIECES
    pieces = []
    for item, copies in pattern.contents:
        size = amount_at(weights, item)
        name = piece_name(data, item)
        caption = amount(size) if data.packs_all and data.has_copies else name
        if is_crowded:
            pieces.append(Piece(name, f"{copies:,} × {caption}", float(copies * size), item))
        else:
            pieces += [Piece(name, caption, float(size), item)] * copies
    shared = load - sum(piece.size for piece in pieces)
    if data.has_overlaps and shared > 0:
        pieces.append(Piece("what the items share", "shared", shared, -1))
    return pieces
