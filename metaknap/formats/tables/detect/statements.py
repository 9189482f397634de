"""Find the limits that a file states: in rows such as `Budget: 500`, or in a column."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from metaknap.errors import quoted
from metaknap.formats.options import Row
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.cells.blocks import is_word
from metaknap.formats.tables.cells.grid import cell, filled
from metaknap.formats.tables.detect.columns import Layout
from metaknap.formats.tables.values import fractional, units
from metaknap.formats.tables.values.numerals import is_amount, is_error, is_numeric, is_year
from metaknap.kernels.numeric.arrays import Ints

_NUMBER = re.compile(
    rf"(?<![\w.,/]){fractional.IN_TEXT}|"
    r"(?<![\w.,/])(?:[^\w\s(:=<>≤≥#,;] ?)?\d(?:[\d.,']|\s(?=\d{3}\b))*+(?![/:-]\d)"
)
SIGNED_LIMIT = re.compile(r"\s*(<=|>=|[≤≥])\s*(\S.*)")
_NO_LIMIT = {"-", "–", "—", "n/a", "na", "none", "unlimited", "no limit", "∞"}
_HARD_WORDS = {"max", "maximum", "limit", "limited", "cap", "exceed", "most", "least", "minimum"}
_MOST_CELLS = 1100


class Statement(NamedTuple):
    value: Any
    label: str
    row: int  # Its index in the grid, or −1 for a column.
    where: str
    under: int | None = None  # The column that it stands under, where that may mean something.
    is_aligned: bool = False  # Whether that surely does.
    spans_columns: bool = False  # Whether it stands under several, so that its place says nothing.

    def __str__(self) -> str:
        return f"{quoted(self.label)} of {quoted(self.value)} in {self.where}"

    @property
    def is_minimum(self) -> bool:
        said = vocabulary.stems(re.sub(r"(?<=\w) +min\W*$", "", self.label))  # Those are minutes.
        is_needed = said & {"required", "needed"} and not said & vocabulary.AT_MOST
        return bool(is_needed or said & {"≥", "min", "minimum", "least", "lower"})


def find_statements(layout: Layout, asides: Sequence[int], items: Ints) -> list[Statement]:
    """`asides` and `items` are indices of rows, in order."""
    rows, found = layout.grid.rows, list(_in_columns(layout, items))
    headings: Row = ()
    for index in asides:
        row = layout.grid.as_shown(index)[:_MOST_CELLS]
        found += _in_row(layout, row, index, headings if not _follows_gap(rows, index) else ())
        headings = row if not any(map(is_numeric, filled(row))) else headings
    # Beside the table, past an empty column.
    last = max({layout.profit or 0, *layout.likely_weights, *layout.names, 0} - set(layout.added))
    edge = next(
        (c for c in range(last, len(layout.header)) if not layout.header[c]), len(layout.header)
    )
    for index in [layout.header_row, *items[:50].tolist()] if layout.header_row is not None else ():
        found += _in_cells(filled(rows[index][edge:_MOST_CELLS]), index, layout.grid.place(index))
    for heading in layout.header if layout.grid.noun == "column" else ():
        found += _in_text(heading, layout.header_row or 0, f"the title {quoted(heading)}")
    return found


def _follows_gap(rows: Sequence[Row], index: int) -> bool:
    return not index or not filled(rows[index - 1])


def _in_row(layout: Layout, row: Row, index: int, headings: Row) -> Iterator[Statement]:
    where, values = layout.grid.place(index), filled(row)
    numbers = _limit_cells(layout, row)
    words = [c for c, value in enumerate(row) if is_word(value) and c not in numbers]
    label = " ".join(str(row[column]) for column in words)
    signed = {c: m for c in layout.numeric if (m := SIGNED_LIMIT.fullmatch(str(cell(row, c))))}
    if signed and not numbers:
        yield from (Statement(m[2], m[1], index, where, c, True) for c, m in signed.items())
    elif (  # A delimiter may have cut "Budget: 1,500" in two.
        layout.grid.delimiter == ","
        and re.search(r"\D\d{1,3}$", str(values[0]))
        and numbers[:1] == [1]
    ):
        yield from _in_text(",".join(map(str, values)), index, where)
    elif not words and not headings and not layout.header:
        yield from _alone(layout, values, index)
    elif limits := [c for c in numbers if vocabulary.is_limit_label(cell(headings, c))]:
        for column in limits:  # A small table of limits, or a row under one of signs.
            is_sign = not vocabulary.words(headings[column])
            said = f"{headings[column]} {label * (not is_sign or vocabulary.is_limit_label(label))}"
            under = column if is_sign else None
            yield Statement(row[column], said.strip(), index, where, under, is_sign)
    elif numbers and words and words[-1] < numbers[0] and vocabulary.is_limit_label(label):
        is_below = layout.header_row is not None and index > layout.header_row
        is_aligned = len(numbers) > 1 or numbers[0] > words[-1] + 1
        is_clear = is_below or layout.profit not in numbers
        spanned = (c + 1 for c in numbers if (index, c) in layout.grid.spanning)
        if any(c in layout.numeric and c != layout.profit for c in spanned):
            label += " (over several columns)"
            yield Statement(row[numbers[0]], label, index, where, spans_columns=True)
        elif len(numbers) > 1 and not (is_clear and set(numbers) <= set(layout.numeric)):
            label += " (one of several numbers)"
            yield Statement(
                " ".join(str(row[c]) for c in numbers), label, index, where, spans_columns=True
            )
        else:
            is_aligned &= len(numbers) > 1 or numbers[0] != layout.profit
            stated = (c for c in numbers if str(row[c]).strip().lower() not in _NO_LIMIT)
            yield from (Statement(row[c], label, index, where, c, is_aligned) for c in stated)
    else:
        of_numbers = (cell(layout.header, column) for column in layout.numeric)
        yield from _in_cells(values, index, where, [*filter(vocabulary.may_be_summed, of_numbers)])


def _limit_cells(layout: Layout, row: Row) -> list[int]:
    """The numbers. In a row of limits, also whatever stands in place of one, such as `tbd`."""
    numbers = [c for c, value in enumerate(row) if is_amount(value)]
    words = [c for c, value in enumerate(row) if is_word(value) and c not in numbers]
    if not (numbers and words and words[0] < numbers[0]) or not set(numbers) <= set(layout.numeric):
        return numbers
    label, *others = (str(row[column]) for column in words)
    if not vocabulary.is_limit_label(label) or any(map(vocabulary.is_limit_label, others)):
        return numbers
    is_aligned = layout.profit not in numbers and words[0] not in layout.numeric
    gaps = [c for c in words[1:] if c in layout.numeric and c != layout.profit]
    gaps = [c for c in gaps if is_aligned and units.parse(str(row[c])) is None]
    return sorted([*numbers, *gaps])


def _alone(layout: Layout, values: list[Any], index: int) -> Iterator[Statement]:
    """Beside a table with no header, a number that does not count its rows is the capacity."""
    count = sum(len(filled(row)) > 1 for row in layout.grid.rows[layout.first_row :]) - (
        len(values) > 1
    )
    if str(count) in (texts := [str(value).strip() for value in values]):
        texts.remove(str(count))
    if len(texts) == 1:
        yield Statement(texts[0], "capacity", index, layout.grid.place(index))


def _in_cells(
    values: list[Any], index: int, where: str, headings: Sequence[str] = ()
) -> Iterator[Statement]:
    for label, value, unit in zip(values, [*values[1:], ""], [*values[2:], "", ""], strict=False):
        if not is_word(label):
            continue
        clauses = re.split(r"[;,.] +(?=[^\W\d])|\n", label[:2000])
        if found := [s for clause in clauses for s in _in_text(clause, index, where, headings)]:
            yield from found
        elif is_amount(value) and _may_limit(label, headings):
            has_unit = is_word(unit) and (
                units.parse(unit) or vocabulary.period(unit) or _is_unknown(unit, headings)
            )
            yield Statement(value, f"{label} ({unit})" if has_unit else label, index, where)


def _is_unknown(text: str, headings: Sequence[str]) -> bool:
    """Whether it is one word after a number, which may be a unit or a scale that we lack."""
    known = vocabulary.AT_MOST | vocabulary.AT_LEAST | vocabulary.stems(" ".join(headings))
    return text.strip().isalpha() and bool(
        vocabulary.unknown_words(text, known) and units.unknown_in(f"({text})")
    )


def _may_limit(label: str, headings: Sequence[str]) -> bool:
    """`Staff days: 80` above a column of that name may be one too."""
    return vocabulary.is_limit_label(label) or any(
        vocabulary.words(label) == vocabulary.words(heading) != [] for heading in headings
    )


def _in_text(
    text: str, index: int, where: str, headings: Sequence[str] = ()
) -> Iterator[Statement]:
    """Such as `Budget 2026: $5k`, `Max 80 staff days` or `We can spend at most 5000`."""
    label, _, value = text.rpartition(" #")
    if is_error("#" + value) and _may_limit(label.strip(" :="), headings):
        yield Statement("#" + value, label.strip(" :="), index, where)
    matches = list(_NUMBER.finditer(text))
    signed = [
        match for match in matches if re.search(r"[:=≤≥]\s*(?:[A-Z]{3} )?$", text[: match.start()])
    ]
    for match in signed or [match for match in matches if not is_year(match[0].rstrip(".,"))][:1]:
        before, value, after = text[: match.start()], match[0].strip(), text[match.end() :]
        before = re.sub(r".*\d[^\d:=]*?[;,] ", "", before)
        tail = re.match(r"(?:-|\s*[^\s\d(),;]+){0,2}", after)
        for end in (tail.end() if tail else 0, len(re.split(r"(?<=\S)[\s),;]", after)[0])):
            with_unit = value + after[:end].rstrip(".")
            is_preposition = with_unit.lower().endswith(" in") and after[end:].strip(" .")
            if is_numeric(with_unit) and not is_preposition:  # As in "500 in total".
                value, after = with_unit, after[end:]
                break
        else:
            value = value.rstrip(".,")
            if after[:1].isalnum():
                continue  # Such as "3rd".
        if signed and (word := re.match(r" +(\w+)\W*$", after)) and _is_unknown(word[1], headings):
            value += f" {word[1]}"
        close = vocabulary.words(before.replace("(", " "))[-4:]
        is_direct = (
            signed
            or _HARD_WORDS & set(close)
            or set(close[-1:]) & {*vocabulary.AT_MOST, "is", "of"}
        )
        label = (
            f"{before.replace('(', ' ') if ')' not in before else before} {'' if signed else after}"
        )
        if is_direct and _may_limit(before.strip(" :=") if signed else label, headings):
            yield Statement(
                value,
                " ".join(label.split()).strip("#:=) ")
                + "=" * label.rstrip().endswith(("<=", ">=")),
                index,
                where,
            )


def _in_columns(layout: Layout, items: Ints) -> Iterator[Statement]:
    taken = layout.profit, *layout.other_profits, *layout.summed, *layout.likely_weights
    for column in (c for c in layout.with_role("capacity") if c not in taken):
        values = filled(list(dict.fromkeys(layout.grid.column(items.tolist(), column))))
        if not values and is_numeric(beside := cell(layout.header, column + 1)):
            values = [] if "" in layout.header[:column] else [beside]  # "Capacity | 50".
        for value in filter(is_numeric, values[:2]):
            yield Statement(value, layout.header[column], -1, layout.title(column))
