"""Which column each limit is about, and how much it allows in that column's unit."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from metaknap.errors import InputError
from metaknap.formats.options import Caution, Options
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.detect.columns import Layout
from metaknap.formats.tables.detect.statements import StatedLimit
from metaknap.formats.tables.query.typed import unit_of
from metaknap.formats.tables.values import numerals, units
from metaknap.formats.tables.values.units import MONEY
from metaknap.kernels.numeric.arrays import Ints

_LIMIT_WORDS = vocabulary.AT_MOST | vocabulary.AT_LEAST
_ADVICE = "give each limit as --capacity COLUMN=C, or as in --require 'count <= 3'"

# For each weight column, what the user gave, or else all that the file states.
Limits = dict[int, Any]


class LimitedColumns(NamedTuple):
    weights: list[int]  # Those that the capacities or the bins limit.
    capacities: Limits
    minimums: Limits

    def rows_used(self) -> set[int]:
        """Those of the statements in the file that these limits are from."""
        limits = *self.capacities.values(), *self.minimums.values()
        return {each.row for limit in limits if isinstance(limit, list) for each in limit}


def choose_limits(
    layout: Layout, statements: list[StatedLimit], items: Ints, options: Options, notes: list[str]
) -> LimitedColumns:
    """Every stated limit is applied to its own column, unless the user has said otherwise."""
    given = [] if options.has_bin_capacities else _given(options)
    capacities: Limits = {}
    minimums: Limits = {}
    for statement in _possible_limits(layout, statements, items, options, notes):
        column = (
            _column_of(statement, layout) if vocabulary.is_limit_label(statement.label) else None
        )
        why_not = _why_unused(statement, column, layout, bool(given), options)
        if why_not:
            notes.append(Caution(f"{statement} is not used, because {why_not}."))
        elif column is None:
            raise InputError(f"{statement} may be a limit, but it is not clear on what; {_ADVICE}")
        else:
            limits = minimums if statement.is_minimum else capacities
            limits.setdefault(column, []).append(statement)

    if options.has_bin_capacities:
        capacities = _beside_bins(layout, capacities, options, notes)
        return LimitedColumns(_bin_columns(layout, options), capacities, minimums)
    if given and not options.weight_columns:
        capacities = _with_bare_capacity(layout, capacities, given, notes)
    elif not options.weight_columns and (capacities or minimums or options.has_requirements):
        capacities = dict(sorted(capacities.items()))
    else:
        weights = _weight_columns(layout, options)
        if given and len(given) != len(weights):
            raise InputError(f"there are {len(given)} capacities for {len(weights)} weight columns")
        stated = [capacities.get(column, []) for column in weights]
        capacities = dict(zip(weights, given or stated, strict=True))
    return LimitedColumns(list(capacities), capacities, minimums)


def _why_unused(
    statement: StatedLimit, column: int | None, layout: Layout, has_capacity: bool, options: Options
) -> str:
    """Empty if nothing overrides it. `column` is the one that it clearly limits, if any."""
    is_clear = column is not None
    if has_capacity and (options.weight_columns or not is_clear or statement.row < 0):
        return "--capacity is given"
    is_on_a_weight = column in layout.likely_weights and not statement.is_minimum
    is_beside_bins = options.has_bin_capacities and is_clear
    if options.weight_columns and not (is_on_a_weight or is_beside_bins):
        return "the weight columns are named"
    if not is_clear and (options.limited_totals or options.has_bin_capacities):
        return "it is not clear what it limits, and other limits are given"
    return ""


def _weight_columns(layout: Layout, options: Options) -> list[int]:
    if options.weight_columns:
        return layout.likely_weights
    return [layout.only(layout.likely_weights, "weight")]


def _possible_limits(
    layout: Layout, statements: list[StatedLimit], items: Ints, options: Options, notes: list[str]
) -> list[StatedLimit]:
    """A column such as `Max discount` is about each item, unless all agrees that it is a limit."""
    in_rows = []
    in_columns = []
    for each in statements:
        if each.row < 0:
            in_columns.append(each)
        elif _is_statistic(each, _column_of(each, layout), layout, items):
            notes.append(Caution(f"{each} is no limit, because it only describes the items."))
        else:
            in_rows.append(each)
    values_in = Counter(each.where for each in in_columns)
    limited = {*layout.summed, *(_column_of(each, layout) for each in in_rows)}
    free = [column for column in layout.likely_weights if column not in limited]
    sure = [e for e in in_columns if values_in[e.where] == 1 and _column_of(e, layout) in free]
    if not (sure or in_rows or options.limited_totals or options.has_bin_capacities):
        return in_columns
    for each in in_columns:
        if each not in sure and values_in[each.where] == 1:
            notes.append(f"{each} is not used, because other limits are stated.")
    return in_rows + sure


def _bin_columns(layout: Layout, options: Options) -> list[int]:
    weights = _weight_columns(layout, options)
    count = options.stated_bins.width
    if len(weights) != count:
        raise InputError(
            f"each bin has {count} limits for {len(weights)} weight columns; "
            "write it as in --bin 'Weight=50 Volume=3'"
        )
    return weights


def _beside_bins(layout: Layout, stated: Limits, options: Options, notes: list[str]) -> Limits:
    """The limits on all bins together. One that the file states for their column is replaced."""
    given = {layout.locate(name): limit for name, limit in (options.capacity or {}).items()}
    for column in (*_bin_columns(layout, options), *given):
        option = "--capacity" if column in given else "--bin"
        notes += (f"{s} is not used, because {option} is given." for s in stated.pop(column, ()))
    return stated | given


def _with_bare_capacity(
    layout: Layout, stated: Limits, given: list[Any], notes: list[str]
) -> Limits:
    weight = layout.only(layout.likely_weights, "weight")
    if len(given) > 1:
        raise InputError(f"there are {len(given)} capacities for one weight column; {_ADVICE}")
    if stated and weight not in stated:
        other, (statement, *_) = next(iter(stated.items()))
        raise InputError(
            f"{statement} limits {layout.title(other)}, so --capacity could be for that or for "
            f"{layout.title(weight)}; {_ADVICE}"
        )
    notes += (
        f"{each} is not used, because --capacity is given." for each in stated.pop(weight, ())
    )
    return {weight: given[0], **stated}


def _given(options: Options) -> list[Any]:
    capacity = options.capacity
    if isinstance(capacity, Mapping):
        if set(options.weight_columns) != set(capacity):
            raise InputError("the capacities and --weight-column name different columns")
        return [capacity[key] for key in options.weight_columns]
    if capacity is None:
        return []
    return list(capacity) if np.ndim(capacity) else [capacity]


def _column_of(statement: StatedLimit, layout: Layout) -> int | None:
    """By where it stands, by its words, by what it measures, or for want of any other."""
    if statement.is_aligned and statement.under in layout.numeric:
        return statement.under
    of_limits = set(layout.with_role("capacity")) - set(layout.likely_weights)
    candidates = dict.fromkeys([*layout.likely_weights, *layout.numeric])
    columns = [column for column in candidates if column not in of_limits]
    said = vocabulary.stems(statement.label) - _LIMIT_WORDS
    known = _LIMIT_WORDS | {word for word in said if _is_a_unit(word, statement.label)}

    scores = {}
    for column in columns:
        heading = vocabulary.stems(layout.heading(column))
        telling = heading - vocabulary.FILLERS or heading
        if said & telling and not vocabulary.unknown_words(statement.label, heading | known):
            similarity = len(said & heading) / len(said | heading)
            scores[column] = similarity, column in layout.likely_weights
    if scores:
        best = [column for column, score in scores.items() if score == max(scores.values())]
        return best[0] if len(best) == 1 else None
    if statement.spans_columns or vocabulary.unknown_words(statement.label, known):
        return None
    return _by_quantity(statement, said, columns, layout)


def _by_quantity(
    statement: StatedLimit, said: set[str], columns: list[int], layout: Layout
) -> int | None:
    """`said` are the words of its label, but for those that make it a limit."""
    of_label = vocabulary.quantity(statement.label)
    stated = unit_of(statement, of_label == MONEY).quantity or vocabulary.quantity(" ".join(said))
    quantity = stated or of_label
    may_limit_profit = layout.profit in layout.likely_weights or layout.is_minimised
    others = [column for column in columns if column != layout.profit or may_limit_profit]
    alike = [c for c in others if quantity and layout.column(c).quantity == quantity]
    fitting = [column for column in alike if column in layout.likely_weights] or alike
    if not fitting:
        # A bare "Budget" may be one of hours, but a sum of money or a mass is not.
        fitting = [c for c in layout.likely_weights if not stated or not layout.column(c).quantity]
    if len(fitting) == 1:
        return fitting[0]
    is_below_the_header = statement.row >= layout.first_row
    if is_below_the_header and statement.under in (fitting or others):
        return statement.under
    return None


def _is_a_unit(word: str, label: str) -> bool:
    """`HR` in `HR budget` is no hour."""
    unit = units.parse(word)
    if unit is None:
        return False
    is_initials = word.upper() in label.split() and not label.isupper()
    return not is_initials or unit.quantity in (MONEY, "data")


def _is_statistic(statement: StatedLimit, column: int | None, layout: Layout, items: Ints) -> bool:
    """Whether `Max value: 85` or `Cost: 7800` only describes the items."""
    numeral = numerals.split(numerals.as_text(statement.value))
    if column is None or not numeral or not len(items):
        return False
    values = layout.column(column).approximate[items]
    said = vocabulary.stems(statement.label)
    if not vocabulary.is_limit_label(statement.label):
        figure = np.nansum(values)
    elif said & {"min", "minimum"}:
        figure = np.nanmin(values, initial=np.inf)
    elif said & {"max", "maximum"} and (column == layout.profit or statement.is_aligned):
        figure = np.nanmax(values, initial=0)
    else:
        return False
    return any(math.isclose(float(numeral.plain(mark) or "nan"), figure) for mark in ".,")
