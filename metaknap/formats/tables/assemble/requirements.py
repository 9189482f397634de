"""Requirements in words, made into numbers over a table's items."""

import contextlib
import functools
import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

import attrs
import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.formats.options import Options
from metaknap.formats.syntax.language import Reading, Relation, Total, Typed, between_commas
from metaknap.formats.syntax.matching import key_of
from metaknap.formats.tables.assemble.bins import TableBins
from metaknap.formats.tables.assemble.ratios import Terms, ratios, share_in, shares_of_groups
from metaknap.formats.tables.assemble.relations import Relations
from metaknap.formats.tables.assemble.shared_elements import SharedElements
from metaknap.formats.tables.detect.columns import Layout
from metaknap.formats.tables.query.filters import matching
from metaknap.formats.tables.query.groups import Grouping, groupings, groups
from metaknap.formats.tables.query.lookup import Lookup
from metaknap.formats.tables.query.typed import typed_amount
from metaknap.formats.tables.values.numbers import Numbers
from metaknap.formats.tables.values.numerals import is_year
from metaknap.formats.tables.values.units import NO_UNIT
from metaknap.instance import steps
from metaknap.instance.amounts import EXACT, Amounts, scale
from metaknap.instance.constraint import Constraint
from metaknap.instance.size_limits import MAX_ENTRIES, check_requirements
from metaknap.kernels.numeric.arrays import Ints


def build(
    table: Lookup, elements: SharedElements, bins: TableBins, relations: Relations, options: Options
) -> list[Constraint]:
    _check_entries(table, options.requirements)

    step = Decimal(1) if options.step is None else steps.checked(options.step)
    finer_places = max(-int(step.normalize().as_tuple().exponent), 0)  # Than a column has.

    def built_from(text: str, reading: Reading) -> list[Constraint]:
        if isinstance(reading, Relation):
            return list(relations.of(reading))
        return list(_totals(table, elements, bins, text, reading, finer_places))

    built: list[Constraint] = []
    for typed in options.requirements:
        built += typed.only_sense(functools.partial(built_from, typed.text))
        check_requirements(len(built))
    built += relations.of_options()
    return built


def _check_entries(table: Lookup, parsed: Sequence[Typed[Reading]]) -> None:
    """Count them first, since building too many would take gigabytes."""
    if len(parsed) * len(table.items) <= MAX_ENTRIES:
        return
    # The first filter of each is the quickest to count, and usually settles it.
    if _are_too_many(table, parsed, filters=1) and _are_too_many(table, parsed, filters=None):
        raise InputError(
            f"the {len(parsed):,} requirements have more amounts than the limit of "
            f"{MAX_ENTRIES:,}; narrow each with where, or use per"
        )


def _are_too_many(table: Lookup, parsed: Sequence[Typed[Reading]], filters: int | None) -> bool:
    entries = 0
    for typed in parsed:
        for total in (reading for reading in typed.readings if isinstance(reading, Total)):
            with contextlib.suppress(InputError):  # Building it will say so.
                entries += len(matching(table, total.where[:filters]))
                break
        if entries > MAX_ENTRIES:
            return True
    return False


def _totals(
    table: Lookup,
    elements: SharedElements,
    bins: TableBins,
    text: str,
    total: Total,
    finer_places: int,
) -> Iterator[Constraint]:
    column = None if total.is_count else _summed_column(table, text, total)
    total, per_bin, in_these = _apart_from_bins(bins, total)
    by = groupings(table.layout, total.per) if total.per else []
    among = _matched(table, text, total)
    numbers, title = _numbers(table, text, total, column, among)
    terms = _terms(bins, column, among, numbers, in_these)
    if not total.limits:
        yield _all_or_none(table, text, total, terms, per_bin)
        return
    if total.ratio:
        limits, whole = _of_ratio(
            table, elements, bins, text, total, column, numbers, title, per_bin
        )
    else:
        numbers = numbers if column is None else elements.with_elements(column, numbers)
        typed = _typed_limits(table, total, numbers, title)
        places = max([numbers.places, *(own.places for own in filter(None, terms.by_bin_type))])
        at_least, at_most = _limits(typed, numbers, places + finer_places)
    wants_some = total.ratio == "share" or (not total.ratio and bool(at_least))
    in_groups = _in_groups(table, text, total, terms, by, wants_some)
    if total.ratio and whole and by:
        yield from shares_of_groups(list(in_groups), whole, limits, finer_places)
        return
    for words, own in in_groups:
        if total.ratio:
            yield from ratios(words, own, whole or own.counted(), limits, per_bin, finer_places)
            continue
        if column is not None:
            own = Terms(*elements.terms(column, own.items, own.amounts, words), own.by_bin_type)
        yield own.requirement(words, at_least, at_most, per_bin)


def _apart_from_bins(bins: TableBins, total: Total) -> tuple[Total, bool, list[bool] | None]:
    """Without `bin` in its per and where; whether it is per bin; and the kinds that it is about."""
    if not bins.kinds:
        return total, False, None
    on_bins = [test for test in total.where if bins.is_meant_by(test.column)]
    parts = total.per.parts()
    others = [part for part in parts if not bins.is_meant_by(part)]
    if per_bin := len(others) < len(parts):
        total = total._replace(per=between_commas(others))
    total = total._replace(where=tuple(test for test in total.where if test not in on_bins))
    return total, per_bin, bins.passing(on_bins) if on_bins else None


def _numbers(
    table: Lookup, text: str, total: Total, column: int | None, among: Ints
) -> tuple[Numbers, str]:
    """And how errors put them."""
    if column is not None:
        table.layout.column(column).refuse_merged(table.items[among])
        table.limited.append(column)
        return table.numbers(column, among), table.layout.title(column)
    if table.layout.find(str(total.subject)) is not None:
        table.notes.append(
            f"In {quoted(text)}, {total.subject} is about the items; "
            "in quotes it would be the column."
        )
    ones = Amounts(np.ones(len(among), np.int64), 0)
    return Numbers(ones, NO_UNIT, set(), is_count=True), "the count"


def _terms(
    bins: TableBins, column: int | None, among: Ints, numbers: Numbers, in_these: list[bool] | None
) -> Terms:
    amounts = scale(numbers.amounts, "amounts", str)
    own = bins.by_bin_type(column, among, amounts)
    if in_these is None:
        return Terms(among, amounts, tuple(own or ()))
    each = zip(own or [amounts] * len(in_these), in_these, strict=True)
    return Terms(among, amounts, tuple(own if counts else None for own, counts in each))


def _typed_limits(
    table: Lookup, total: Total, numbers: Numbers, title: str
) -> list[tuple[str, Fraction]]:
    return [
        (sign, typed_amount(str(amount), numbers, title, table.style, table.notes))
        for sign, amount in total.limits
    ]


def _of_ratio(
    table: Lookup,
    elements: SharedElements,
    bins: TableBins,
    text: str,
    total: Total,
    column: int | None,
    numbers: Numbers,
    title: str,
    per_bin: bool,
) -> tuple[list[tuple[str, Fraction]], Terms | None]:
    """Its limits, and for a share, the whole that it is of."""
    if column is not None and elements.with_elements(column, numbers) is not numbers:
        raise InputError(f"shared elements count in {title}, so it has no {total.ratio}")
    if total.ratio == "average":
        if column is None:
            raise InputError("an average is of a column")
        return _typed_limits(table, total, numbers, title), None
    if per_bin:
        raise InputError("a share cannot be per bin; give one for each, with where bin = NAME")
    every, _ = _numbers(table, text, total, column, table.everything)
    whole = _terms(bins, column, table.everything, every, None)
    if any(
        (own.rounded_down() < 0).any() for own in (whole.amounts, *filter(None, whole.by_bin_type))
    ):
        raise InputError(f"{title} has negative amounts, so a share of it has no meaning")
    return [(sign, share_in(str(amount), table.style)) for sign, amount in total.limits], whole


def _in_groups(
    table: Lookup, text: str, total: Total, terms: Terms, by: list[Grouping], wants_some: bool
) -> Iterator[tuple[str, Terms]]:
    among = terms.items
    if not by:
        yield text, terms
    if not by or not len(among):
        return
    if not (found := groups(table, by, among)):
        raise InputError(f"{table.layout.title(by[0].column)} is empty")
    if blank := len(among) - len({place for group in found for place in group.places}):
        table.notes.append(
            f"In {quoted(text)}, no group has the items with a blank cell ({blank:,})."
        )
    every = groups(table, by, table.everything) if total.where and wants_some else found
    if unseen := len(every) - len(found):
        table.notes.append(
            f"{quoted(text)} does not apply to groups in which no row matches ({unseen:,})."
        )
    for name, places in found:
        yield f"{text}: {name}", terms.at(np.array(places))


def _summed_column(table: Lookup, text: str, total: Total) -> int:
    layout, subject = table.layout, str(total.subject)
    amounts = [amount for _, amount in total.limits]
    for amount in amounts:
        if amount.is_quoted and layout.is_heading(str(amount)):
            raise InputError(f"{quoted(amount)} is a column, and a limit must be a number")
    if key_of(subject) == "bins" and layout.find(subject) in (None, layout.bins_column):
        raise InputError("the number of bins is no total; give it for each kind, as in --bin 4x70")
    column = layout.locate(subject)
    if not layout.is_heading(subject):
        if total.subject.is_quoted or total.is_mirrored or _may_be_a_heading(layout, amounts[0]):
            raise InputError(f"there is no column {quoted(subject)}; write the column's name")
        if layout.header:
            table.notes.append(f"In {quoted(text)}, {subject} is {layout.title(column)}.")
    return column


def _may_be_a_heading(layout: Layout, amount: object) -> bool:
    """`4 <= 2027` may be about a column that is missing, and not about the fourth."""
    is_unclear = len(set(filter(None, layout.header))) < layout.width  # Positions are needed.
    return not is_unclear and (is_year(amount) or any(map(str.isdigit, layout.header)))


def _matched(table: Lookup, text: str, total: Total) -> Ints:
    among = matching(table, total.where)
    if not len(among):
        if not (table.unwanted or table.done):
            raise InputError("no row matches its where")
        table.notes.append(f"None of the rows that are left matches {quoted(text)}.")
    return among


def _all_or_none(table: Lookup, text: str, total: Total, terms: Terms, per_bin: bool) -> Constraint:
    among, ones, by_bin_type = terms
    if per_bin:
        raise InputError(f"{total.subject} cannot be per bin")
    if str(total.subject).lower() != "all":
        return terms.requirement(text, None, Decimal(0), False)
    if by_bin_type:
        raise InputError("say all without bin, and none for the bins where they must not go")
    if table.invalid:
        both = attrs.evolve(table, items=np.union1d(table.items, table.invalid.items), notes=[])
        asked = matching(both, total.where)
        if len(lost := asked[np.isin(both.items[asked], table.invalid.items)]):
            rows = both.place(lost)
            raise InputError(f"it asks for {rows}, which cannot be used; correct the file")
    return Constraint(text, among, ones, Decimal(len(among)), None, once=True)


def _limits(
    limits: list[tuple[str, Fraction]], numbers: Numbers, places: int
) -> tuple[Decimal | None, Decimal | None]:
    """A total is a whole number of the column's last decimal place, which makes `<` a `<=`."""
    low = high = None
    for sign, amount in limits:
        units = amount * 10**places
        if sign == "<":
            high = Decimal(math.ceil(units) - 1).scaleb(-places, EXACT)
        if sign == ">":
            low = Decimal(math.floor(units) + 1).scaleb(-places, EXACT)
        if sign in ("<=", "="):
            high = numbers.as_limit(amount)
        if sign in (">=", "="):
            low = numbers.as_limit(amount, up=True)
    return low, high
