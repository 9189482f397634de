"""Requirements in words, made into numbers over a table's items."""

import contextlib
import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

import attrs
import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.formats.options import Options
from metaknap.formats.syntax.language import Parse, Relation, Total, Typed, between_commas
from metaknap.formats.syntax.matching import key_of
from metaknap.formats.tables.assemble.bins import TableBins
from metaknap.formats.tables.assemble.ratios import Terms, ratios, share_in, shares_of_groups
from metaknap.formats.tables.assemble.relations import Relations
from metaknap.formats.tables.assemble.shared_elements import SharedElements
from metaknap.formats.tables.detect.columns import Layout
from metaknap.formats.tables.query.filters import matching
from metaknap.formats.tables.query.groups import Grouping, groupings, groups
from metaknap.formats.tables.query.item_table import ItemTable
from metaknap.formats.tables.query.typed import typed_amount
from metaknap.formats.tables.values.numbers import Numbers
from metaknap.formats.tables.values.numerals import is_year
from metaknap.instance import steps
from metaknap.instance.amounts import EXACT, scale
from metaknap.instance.constraint import Constraint
from metaknap.instance.size_limits import MAX_ENTRIES, check_requirements
from metaknap.kernels.numeric.arrays import Ints


def build(
    table: ItemTable,
    elements: SharedElements,
    bins: TableBins,
    relations: Relations,
    options: Options,
) -> list[Constraint]:
    _check_entries(table, options.requirements)
    step = Decimal(1) if options.step is None else steps.checked(options.step)
    finer_places = max(-int(step.normalize().as_tuple().exponent), 0)  # Than a column has.

    def built_from(text: str, parse: Parse) -> list[Constraint]:
        if isinstance(parse, Relation):
            return list(relations.of(parse))
        return list(_TotalBuilder(table, elements, bins, text, parse).constraints(finer_places))

    built: list[Constraint] = []
    for typed in options.requirements:
        built += typed.resolve(functools.partial(built_from, typed.text))
        check_requirements(len(built))
    built += relations.of_options()
    return built


def _check_entries(table: ItemTable, parsed: Sequence[Typed[Parse]]) -> None:
    """Count them first, since building too many would take gigabytes."""
    if len(parsed) * len(table.items) <= MAX_ENTRIES:
        return
    # The first filter of each is the quickest to count, and usually settles it.
    if _are_too_many(table, parsed, filters=1) and _are_too_many(table, parsed, filters=None):
        raise InputError(
            f"the {len(parsed):,} requirements have more amounts than the limit of "
            f"{MAX_ENTRIES:,}; narrow each with where, or use per"
        )


def _are_too_many(table: ItemTable, parsed: Sequence[Typed[Parse]], filters: int | None) -> bool:
    entries = 0
    for typed in parsed:
        for total in (parse for parse in typed.parses if isinstance(parse, Total)):
            with contextlib.suppress(InputError):  # Building it will say so.
                entries += len(matching(table, total.where[:filters]))
                break
        if entries > MAX_ENTRIES:
            return True
    return False


class _TotalBuilder:
    """For one requirement on a total, an average or a share."""

    def __init__(
        self, table: ItemTable, elements: SharedElements, bins: TableBins, text: str, total: Total
    ) -> None:
        self._table = table
        self._elements = elements
        self._bins = bins
        self._text = text
        self._column = None if total.is_count else _summed_column(table, text, total)
        self._total, self._per_bin, in_these_types = _apart_from_bins(bins, total)
        self._by = groupings(table.layout, self._total.per) if self._total.per else []
        among = _matched(table, text, self._total)
        self._numbers, self._title = _numbers(table, text, self._total, self._column, among)
        self._terms = _terms(bins, self._column, among, self._numbers, in_these_types)

    def constraints(self, finer_places: int) -> Iterable[Constraint]:
        if not self._total.limits:
            return [_all_or_none(self._table, self._text, self._total, self._terms, self._per_bin)]
        numbers = self._numbers
        if self._column is not None:
            numbers = self._elements.with_elements(self._column, numbers)
        if not self._total.ratio:
            return self._sums(numbers, finer_places)
        if numbers is not self._numbers:
            raise InputError(
                f"shared elements count in {self._title}, so it has no {self._total.ratio}"
            )
        if self._total.ratio == "average":
            return self._averages(finer_places)
        return self._shares(finer_places)

    def _sums(self, numbers: Numbers, finer_places: int) -> Iterator[Constraint]:
        in_bins = [own.places for own in self._terms.by_bin_type if own]
        places = max([numbers.places, *in_bins]) + finer_places
        at_least, at_most = _limits(self._typed_limits(numbers), numbers, places)
        for text, terms in self._groups(wants_some=bool(at_least)):
            if self._column is not None:
                terms = self._elements.added_to(terms, self._column, text, self._per_bin)
            yield terms.requirement(text, at_least, at_most, self._per_bin)

    def _averages(self, finer_places: int) -> Iterator[Constraint]:
        if self._column is None:
            raise InputError("an average is of a column")
        limits = self._typed_limits(self._numbers)
        for text, terms in self._groups(wants_some=False):
            whole = terms.counted()
            yield from ratios(
                text, terms, whole, limits, finer_places, per_bin=self._per_bin, is_share=False
            )

    def _shares(self, finer_places: int) -> Iterator[Constraint]:
        if self._per_bin:
            raise InputError("a share cannot be per bin; give one for each, with where bin = NAME")
        table = self._table
        every, _ = _numbers(table, self._text, self._total, self._column, table.everything)
        whole = _terms(self._bins, self._column, table.everything, every, None)
        if any((row.rounded_down() < 0).any() for row in whole.rows()):
            raise InputError(f"{self._title} has negative amounts, so a share of it has no meaning")
        limits = [(sign, share_in(str(amount), table.style)) for sign, amount in self._total.limits]
        if self._by:
            parts = list(self._groups(wants_some=True))
            return shares_of_groups(parts, whole, limits, finer_places)
        return ratios(self._text, self._terms, whole, limits, finer_places)

    def _typed_limits(self, numbers: Numbers) -> list[tuple[str, Fraction]]:
        table = self._table
        return [
            (sign, typed_amount(str(amount), numbers, self._title, table.style, table.notes))
            for sign, amount in self._total.limits
        ]

    def _groups(self, wants_some: bool) -> Iterator[tuple[str, Terms]]:
        return _in_groups(self._table, self._text, self._total, self._terms, self._by, wants_some)


def _apart_from_bins(bins: TableBins, total: Total) -> tuple[Total, bool, list[bool] | None]:
    """Without `bin` in its per and where; whether it is per bin; and the types that it is about."""
    if not bins.types:
        return total, False, None
    on_bins = [test for test in total.where if bins.is_meant_by(test.column)]
    parts = total.per.parts()
    others = [part for part in parts if not bins.is_meant_by(part)]
    per_bin = len(others) < len(parts)
    if per_bin:
        total = total._replace(per=between_commas(others))
    total = total._replace(where=tuple(test for test in total.where if test not in on_bins))
    return total, per_bin, bins.passing(on_bins) if on_bins else None


def _numbers(
    table: ItemTable, text: str, total: Total, column: int | None, among: Ints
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
    return Numbers.of_count(len(among)), "the count"


def _terms(
    bins: TableBins, column: int | None, among: Ints, numbers: Numbers, in_these: list[bool] | None
) -> Terms:
    amounts = scale(numbers.amounts, "amounts", str)
    own = bins.by_bin_type(column, among, amounts)
    if in_these is None:
        return Terms(among, amounts, tuple(own or ()))
    each = zip(own or [amounts] * len(in_these), in_these, strict=True)
    return Terms(among, amounts, tuple(own if counts else None for own, counts in each))


def _in_groups(
    table: ItemTable, text: str, total: Total, terms: Terms, by: list[Grouping], wants_some: bool
) -> Iterator[tuple[str, Terms]]:
    among = terms.items
    if not by:
        yield text, terms
    if not by or not len(among):
        return
    found = groups(table, by, among)
    if not found:
        raise InputError(f"{table.layout.title(by[0].column)} is empty")
    blank = len(among) - len({place for group in found for place in group.places})
    if blank:
        table.notes.append(
            f"In {quoted(text)}, no group has the items with a blank cell ({blank:,})."
        )
    every = groups(table, by, table.everything) if total.where and wants_some else found
    unseen = len(every) - len(found)
    if unseen:
        table.notes.append(
            f"{quoted(text)} does not apply to groups in which no row matches ({unseen:,})."
        )
    for name, places in found:
        yield f"{text}: {name}", terms.at(np.array(places))


def _summed_column(table: ItemTable, text: str, total: Total) -> int:
    layout = table.layout
    subject = str(total.subject)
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


def _matched(table: ItemTable, text: str, total: Total) -> Ints:
    among = matching(table, total.where)
    if not len(among):
        if not (table.unwanted or table.done):
            raise InputError("no row matches its where")
        table.notes.append(f"None of the rows that are left matches {quoted(text)}.")
    return among


def _all_or_none(
    table: ItemTable, text: str, total: Total, terms: Terms, per_bin: bool
) -> Constraint:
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
        lost = asked[np.isin(both.items[asked], table.invalid.items)]
        if len(lost):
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
