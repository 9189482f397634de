"""Which row of a grid is its header, and where its items begin."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import attrs

from metaknap.errors import InputError
from metaknap.formats.options import Options, Row
from metaknap.formats.syntax.matching import headings_named
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.cells.grid import HEADER_ROWS, Grid, cell, filled, is_blank, is_empty
from metaknap.formats.tables.values import units
from metaknap.formats.tables.values.fractional import could_be_a_date
from metaknap.formats.tables.values.numerals import is_amount, is_numeric, is_plain_amount, is_year

_WIDEST = 2000
_SUMMARY = vocabulary.SUMS | vocabulary.MEANS


class Block(NamedTuple):
    header: int | None
    first_row: int


def find_block(grid: Grid, options: Options) -> tuple[Grid, Block]:
    """The grid, turned if its items run across, and where they begin."""
    header = header_index(grid, options)
    is_clear = header is not None and header_score(grid.rows[header], options) == 2
    if grid.header is None and not is_clear and _runs_across(grid, options):
        grid = grid.transposed()
        header = header_index(grid, options)
    if grid.header is None and options.may_have_no_numbers:
        header = _header_of_texts(grid, header, options)
    if header is None and options.may_have_no_numbers:
        top = itertools.chain(*grid.rows[:HEADER_ROWS])
        if not any(map(is_numeric, top)):
            header = next((i for i, row in enumerate(grid.rows) if len(filled(row)) > 1), 0)
    if header is None:
        header = _unnamed_header(grid)
    if header is None:
        header = _header_of_dates(grid, options)
    if header is None and (_counts_across(grid) or _is_one_line(grid, options)):
        first = _first_numeric_row(grid)
        turned = attrs.evolve(grid, rows=[*filter(filled, grid.rows[first:])]).transposed()
        numbers = [0] * first + [*range(1, len(turned.rows) + 1)]
        grid = attrs.evolve(turned, rows=[*grid.rows[:first], *turned.rows], numbers=numbers)
    return grid, Block(header, _first_numeric_row(grid) if header is None else header + 1)


def _header_of_texts(grid: Grid, found: int | None, options: Options) -> int | None:
    """The row with the columns of text that the user names. No numbers need stand under it."""
    names = options.text_columns[:20]
    if not names:
        return found
    if found is not None and any(headings_named(name, grid.rows[found]) for name in names):
        return found
    for index, row in enumerate(grid.rows[:HEADER_ROWS]):
        headings = filled(row[:_WIDEST])
        if len(headings) > 1 and all(headings_named(name, headings) for name in names):
            return index
    return found


def has_header(grid: Grid, options: Options) -> bool:
    return header_index(grid, options) is not None or _runs_across(grid, options)


def header_score(row: Row, options: Options) -> int:
    """How many of the columns that are needed a row names: 0, 1 or 2."""
    texts = [value for value in filled(row[:_WIDEST]) if isinstance(value, str)]
    names = [name for name in options.named_columns[:20] if not _is_position(name)]
    named = {place for name in names for place in headings_named(str(name), texts)[:1]}
    others = (text for place, text in enumerate(texts) if place not in named)
    roles = [vocabulary.role(text) for text in others if not is_numeric(text)]
    amounts = [role for role in roles if role in ("profit", "weight", "price")]
    return min(2, len(named) + len(amounts))


def _is_position(column: object) -> bool:
    return str(column).isdigit()


def header_index(grid: Grid, options: Options) -> int | None:
    """The row that best names the columns of the numbers under it."""
    if grid.header is not None:
        return grid.header
    end = HEADER_ROWS
    if options.rows:
        end = next((i for i in range(len(grid.rows)) if grid.number(i) >= options.rows[0].start), 0)
    candidates = list(_headers(grid, range(max(0, end - HEADER_ROWS), end), options))
    if options.rows:
        candidates.reverse()

    def rank(index: int) -> tuple[int, bool, bool]:
        row = grid.rows[index]
        return header_score(row, options), _fits(grid, index, options), not is_summary(grid, index)

    return max(candidates, key=rank, default=None)


def _fits(grid: Grid, header: int, options: Options) -> bool:
    """Whether a row just below has numbers under the headings that count, as under no title."""
    columns = [
        c
        for c, heading in enumerate(grid.rows[header][:_WIDEST])
        if header_score([heading], options)
    ]
    below = itertools.takewhile(
        lambda row: header_score(row, options) < 2 or is_unit_row(row), _content(grid, header + 1)
    )
    return any(
        sum(is_amount(cell(row, c)) for c in columns) >= min(2, len(columns))
        for row in itertools.islice(below, 10)
    )


def _headers(grid: Grid, indices: range, options: Options) -> Iterator[int]:
    """Of each run of rows that stands over numbers, the one that is most like a header."""
    run: list[tuple[int, int, int]] = []
    for index in range(indices.start, min(indices.stop + 1, len(grid.rows))):
        row = grid.rows[index][:_WIDEST]
        score = header_score(row, options)
        values = filled(row)
        numbers = [value for value in values if is_numeric(value) and not is_year(value)]
        is_label = len(values) == 2 and (numbers or vocabulary.is_limit_label(values[0]))
        is_plausible = score == 2 or (len(values) > 1 and not is_label)
        if run and is_unit_row(row):
            continue
        is_clear = score == 2 and not numbers
        if score and is_plausible and (is_clear or _stands_over_numbers(grid, index)):
            run.append((score, len(values), index))
        elif run and any(map(is_numeric, values)) and not vocabulary.is_limit_label(values[0]):
            yield max(run)[-1]
            run = []
    if run:
        yield max(run)[-1]


def _stands_over_numbers(grid: Grid, index: int) -> bool:
    """Whether it has words in a column in which the next rows have numbers."""
    below = list(itertools.islice(_content(grid, index + 1), 5))
    columns = [c for c, value in enumerate(grid.rows[index][:_WIDEST]) if is_word(value)]
    return any(is_numeric(cell(row, column)) for row in below for column in columns)


def _content(grid: Grid, start: int) -> Iterator[Row]:
    rows = map(grid.rows.__getitem__, range(start, min(len(grid.rows), start + HEADER_ROWS)))
    return (row for row in rows if not is_empty(row))


def is_word(value: object) -> bool:
    return not is_blank(value) and not is_numeric(value)


def is_unit_row(row: Row) -> bool:
    """Such as `, kg, €`. Its first cell may be a label."""
    texts = [str(value).strip(" ([-])") for value in filled(row[1:])]
    return any(texts) and all(not is_numeric(t) and units.is_a_unit(t) for t in texts)


def is_summary(grid: Grid, header: int) -> bool:
    """Whether a block is a few figures about the items, and not a list of them."""
    rows = grid.rows[header + 1 : header + 3]
    is_one_row = len(rows) < 2 or not any(map(is_numeric, filled(rows[1][:_WIDEST])))
    headings = [vocabulary.stems(value) & _SUMMARY for value in filled(grid.rows[header][:_WIDEST])]
    return (is_one_row and not any(map(is_word, rows[0] if rows else ()))) or all(headings)


def _runs_across(grid: Grid, options: Options) -> bool:
    """Whether rows of numbers are named as columns would be."""
    rows = (filled(row[:_WIDEST]) for row in grid.rows[:HEADER_ROWS])
    labels = [values[0] for values in rows if sum(map(is_numeric, values[1:])) > 1]
    return len(grid.rows) <= HEADER_ROWS and header_score(labels, options) == 2


def _is_one_line(grid: Grid, options: Options) -> bool:
    """Of amounts, such as `100, 250, 40`."""
    rows = [filled(row) for row in grid.rows[:HEADER_ROWS] if filled(row)]
    is_a_list = len(rows) == 1 and len(rows[0]) > 2 and all(map(is_numeric, rows[0]))
    return is_a_list and not options.named_columns


def _counts_across(grid: Grid) -> bool:
    """Whether a number above a few long rows is their length, and so the number of items."""
    if len(grid.rows) > HEADER_ROWS:
        return False
    first = _first_numeric_row(grid)
    above = {str(value).strip() for row in grid.rows[:first] for value in row}
    width, *others = [len(filled(row)) for row in grid.rows[first:] if filled(row)]
    return str(width) in above and set(others) == {width} and width > len(others) + 1


def _first_numeric_row(grid: Grid) -> int:
    """The first row of numbers, after titles such as `Capacity, 50` or a number by itself."""
    rows = [filled(row[:_WIDEST]) for row in grid.rows[:HEADER_ROWS]]
    numeric = [
        (index, len(values))
        for index, values in enumerate(rows)
        if any(map(is_numeric, values))
        and not (len(values) < 3 and vocabulary.is_limit_label(values[0]))
    ]
    if not numeric:
        raise InputError("it has no rows of numbers")
    return next((index for index, width in numeric if width > 1), numeric[0][0])


def _header_of_dates(grid: Grid, options: Options) -> int | None:
    """`Name, 1/2, 1/4` is no item with fractions, if no row under it has one."""
    first = _first_numeric_row(grid)
    numbers = [str(value).strip() for value in grid.rows[first][:_WIDEST] if is_numeric(value)]
    is_named = any(str(name) in numbers for name in options.named_columns)
    if not all(map(could_be_a_date, numbers)) or (len(numbers) < 2 and not is_named):
        return None
    below = [value for row in _content(grid, first + 1) for value in row[:_WIDEST]]
    amounts = [value for value in below if is_numeric(value)]
    return first if amounts and all(map(is_plain_amount, amounts)) else None


def _unnamed_header(grid: Grid) -> int | None:
    """A row of words just above the numbers, although none is a usual name."""
    first = _first_numeric_row(grid)
    above = [index for index in range(first) if not is_empty(grid.rows[index])]
    while len(above) > 1 and is_unit_row(grid.rows[above[-1]]):
        above.pop()
    widths = [len(filled(grid.rows[index])) for index in (*above[-2:], first)]
    if len(widths) == 3 and widths[1] == 1 and 2 < widths[2] <= widths[0]:
        above.pop()  # The title of the first section.
    values = filled(grid.rows[above[-1]]) if above else []
    is_wide = len(values) >= min(2, len(filled(grid.rows[first])))
    is_limit = len(values) == 1 and vocabulary.is_limit_label(values[0])
    return above[-1] if is_wide and not is_limit and not any(map(is_numeric, values)) else None
