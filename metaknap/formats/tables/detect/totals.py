"""Rows that sum up other rows, told by their labels and by their numbers."""

import re
import warnings
from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.detect.rows import TableRows
from metaknap.formats.tables.values.numerals import is_year
from metaknap.formats.tables.vocabulary import CHOICES, MEANS, STATISTICS, SUMS
from metaknap.kernels.numeric.arrays import Floats, Ints

# From this many rows on, a row that equals their sums or means is no coincidence.
ENOUGH_ROWS = 4
_ALL = SUMS | MEANS | STATISTICS | CHOICES
_QUALIFIERS = {"grand", "general", "sub", "all", "item", "project", "standard", "dev", "number"}
_SPREADS = np.std, partial(np.std, ddof=1), partial(np.var, ddof=1)
_FIGURES: dict[str, Iterable[Any]] = {
    **dict.fromkeys(MEANS | {"media"}, (np.mean, np.median)),
    **dict.fromkeys(["min", "minimum", "lowest"], (np.min,)),
    **dict.fromkeys(["max", "maximum", "highest"], (np.max,)),
    **dict.fromkeys(["std", "stdev", "stddev", "sd", "deviation", "variance"], _SPREADS),
    "count": (len,),
}
_NAMES_OF_LIMITS = {"available", "constraint", "rhs"}
_NAMES_OF_CHOICES = {"selected", "chosen", "remaining"}
_EDGE = 20
_LARGEST_GROUP = 2000
_LONGEST_OUTLINE = 20_000
_LOOSE_ROWS = 3


class Verdict(NamedTuple):
    """What a row is, or if it is in doubt, why it may not be an item."""

    words: str
    is_sure: bool = True


TOTALS = Verdict("totals, not an item")
STATISTIC = Verdict("a summary, not an item")
LIMITS = Verdict("limits, not items")
FALSE_TOTAL = Verdict("is labelled as a total, but is not the sum of the other rows", is_sure=False)


def summary_words(rows: TableRows, position: int) -> set[str]:
    """Such as `total` in `Total cost`, but not in `Total Recall`."""
    label = re.split("[,:]", rows.label(position))[0]
    is_name = vocabulary.unknown_words(label, _ALL | _QUALIFIERS | rows.heading_words)
    is_name |= {word for word in vocabulary.words(label) if word.isdigit() and not is_year(word)}
    return set() if is_name else vocabulary.stems(label) & _ALL


def judge(rows: TableRows, position: int, others: Ints) -> Verdict | None:
    """Whether a first or last row is about the `others`, and not one of them."""
    label = rows.label(position)
    said = summary_words(rows, position)
    if label and not said and not rows.is_complete[position]:
        return None
    others = others[rows.is_complete[others]]
    edges = {*others[:_EDGE].tolist(), *others[-_EDGE:].tolist()}
    summaries = [other for other in edges if summary_words(rows, other)]
    others = np.setdiff1d(others, [*summaries, *subtotals(rows, others)], assume_unique=True)
    if not len(others):
        return None
    footer = [other for other in summaries if other > others[-1]]
    is_apart = position > others[-1] and (
        any(map(rows.follows_gap, [position, *footer]))
        or any(summary_words(rows, other) & (SUMS | MEANS) for other in footer)
    )
    with warnings.catch_warnings(action="ignore"):  # A column may hold nothing but NaN.
        row = rows.figures(position)
        rest = rows.figures(others)
        is_nameless = rows.layout.names and not rows.layout.name_cells[position]
        if said or rows.names_a_limit(label) or (is_nameless and vocabulary.is_limit_label(label)):
            return _by_label(label, said, row, rest, is_apart)
        return _by_numbers(rows, position, others)


def is_a_figure(rows: TableRows, position: int, above: Ints) -> bool:
    """For a row that is not the last. One that is named as a sum is left to `subtotals`."""
    if vocabulary.stems(rows.label(position)) & SUMS:
        return False
    near = [other for other in above[-_EDGE:].tolist() if summary_words(rows, other)]
    above = np.setdiff1d(above, near, assume_unique=True)
    if len(above) < ENOUGH_ROWS:
        return False
    said = summary_words(rows, position)
    if said:
        return _is_a_statistic(said, rows.figures(position), rows.figures(above))
    return bool(_by_numbers(rows, position, above))


def _by_label(
    label: str, said: set[str], row: Floats, rest: Floats, is_apart: bool
) -> Verdict | None:
    """The numbers must agree with the label. So they do where some that an item has are missing."""
    is_no_item = is_apart or np.isnan(row).any()
    least, most, sums = (figure(rest, axis=1) for figure in (np.nanmin, np.nanmax, np.nansum))
    if said & SUMS:
        # Shown figures are often rounded, and a column of percentages has no sum.
        is_sum = np.isclose(sums, row, rtol=0.01, atol=0).any() or (sums <= row).all()
        if is_sum or np.isnan(row).any() or said & CHOICES:
            return TOTALS
        return FALSE_TOTAL
    if _is_a_statistic(said, row, rest):
        return STATISTIC
    if is_no_item or vocabulary.stems(label) & _NAMES_OF_LIMITS:
        return LIMITS if vocabulary.is_limit_label(label) else STATISTIC
    could_be_a_mean = said & MEANS and ((least <= row) & (row <= most)).all()
    is_past_every_item = not said & MEANS and (row > most)[-1] and rest.shape[1] > 1
    if could_be_a_mean or is_past_every_item or said & _NAMES_OF_CHOICES:
        return Verdict("may be a limit or a summary", is_sure=False)
    return None


def _is_a_statistic(said: set[str], row: Floats, rest: Floats) -> bool:
    """Whether it is what its label says of every column, as nearly as it is shown."""
    fewest_rows = 2 if said & MEANS else 3
    if rest.shape[1] < fewest_rows:
        return False
    known = [values[~np.isnan(values)] for values in rest]
    columns = [pair for pair in zip(row, known, strict=True) if len(pair[1]) > 1]
    for word in said:
        for figure in _FIGURES.get(word, ()):
            if all(abs(figure(values) - stated) <= 0.5 for stated, values in columns):
                return True
    return False


def _by_numbers(rows: TableRows, position: int, others: Ints) -> Verdict | None:
    """For a row whose label is missing, or is in a language that we do not know."""
    names = rows.layout.name_cells
    has_names = bool(names)
    label = rows.label(position)
    is_last = position > others[-1]
    is_nameless = has_names and not names[position]
    is_many = len(others) >= ENOUGH_ROWS
    row = rows.figures(position)
    rest = rows.figures(others)
    stated = ~np.isnan(row)
    sums = np.nansum(rest, axis=1)
    if (
        len(others) > 1
        and row[stated].all()
        and np.allclose(sums[stated], row[stated], rtol=1e-12, atol=0)
    ):
        if is_nameless or (is_last and vocabulary.stems(label) & SUMS):
            return TOTALS
        if stated.all() and (is_many or (is_last and not has_names)):
            return Verdict("is the sum of the other rows", is_sure=False)
    if not (has_names and is_many and stated.all()):
        return None
    is_varied = (rest != rest[:, :1]).any(axis=1).all()
    if is_last and is_varied and _shows(rows, position, sums / len(others)):
        return Verdict("is the mean of the other rows", is_sure=False)
    is_for_names = rows.layout.names[0] in (0, *rows.layout.with_role("name"))
    stands_out = is_nameless and is_for_names and (row >= np.nanmax(rest, axis=1)).all()
    if stands_out and all(names[other] for other in others[:200].tolist()):
        return Verdict("has no name, and exceeds every item", is_sure=False)
    return None


def _shows(rows: TableRows, position: int, means: Floats) -> bool:
    """Small whole numbers equal their mean by chance, and so do single columns."""
    row = rows.figures(position)
    is_telling = len(row) > 1 and ((row != np.round(row)).any() or (abs(row) >= 30).all())
    return bool(is_telling and np.allclose(means, row, rtol=1e-3, atol=0.006))


def subtotals(rows: TableRows, items: Ints) -> dict[int, bool]:
    """Rows named `Subtotal` or like `Kitchen total`, and whether each sums up the rows above."""
    found: dict[int, bool] = {}
    start = 0
    for position in rows.mentioning_sums:
        place = int(items.searchsorted(position))
        if place == len(items) or items[place] != position:
            continue
        agrees = _adds_up(rows, position, items[max(place - 10_000, start) : place])
        if agrees or summary_words(rows, position) & SUMS:
            found[position] = agrees or not rows.is_complete[position]
            start = place + 1
    return found


def group_totals(rows: TableRows, items: Ints) -> list[int]:
    """Rows that each sum up the few after them in `items`, if most rows are so grouped."""
    if len(items) > _LONGEST_OUTLINE:
        return []
    figures = rows.figures(items)
    sizes: dict[int, int] = {}
    place = 0
    loose = 0  # Rows that are in no group.
    while place < len(items) and loose <= _LOOSE_ROWS + place // 3:
        after = figures[:, place + 1 : place + 1 + _LARGEST_GROUP].cumsum(axis=1)
        agree = np.isclose(after, figures[:, [place]], rtol=1e-9, atol=0.006).all(axis=0)
        if agree.any():
            size = int(agree.argmax()) + 1
            sizes[int(items[place])] = size
            place += size
        else:
            loose += 1
        place += 1
    groups = sum(size > 1 for size in sizes.values())
    if groups < 2 or place < len(items) or 3 * loose > len(items):
        return []
    # In one column, or in several that are in proportion, sums agree by chance far more often.
    is_one_column = np.linalg.matrix_rank(np.nan_to_num(figures)) < 2
    return [] if is_one_column and (loose or groups < 3) else list(sizes)


def _adds_up(rows: TableRows, position: int, above: Ints) -> bool:
    """Whether it is the sum, or mean, of a run of the rows just above. Percentages have no sum."""
    row = rows.figures(position)
    sums = np.nancumsum(rows.figures(above[::-1]), axis=1)
    if vocabulary.stems(rows.label(position)) & MEANS:
        sums = (sums / np.arange(1, len(above) + 1))[:, 1:]
    has_sum = [rows.layout.column(c).quantity != "share" for c in rows.layout.amount_columns]
    agree = np.isclose(sums, row[:, None], rtol=0.001, atol=0.006)[has_sum & ~np.isnan(row)]
    return bool(len(agree) and agree.all(axis=0).any())
