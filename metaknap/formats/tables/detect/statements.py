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
_ENDS_IN_A_SIGN = re.compile(r"[:=≤≥]\s*(?:[A-Z]{3} )?$")
_NO_LIMIT = {"-", "–", "—", "n/a", "na", "none", "unlimited", "no limit", "∞"}
_HARD_WORDS = {"max", "maximum", "limit", "limited", "cap", "exceed", "most", "least", "minimum"}
_MOST_CELLS = 1100


class StatedLimit(NamedTuple):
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


def find_stated_limits(layout: Layout, others: Sequence[int], items: Ints) -> list[StatedLimit]:
    """`others`, which are no items, and `items` are indices of rows, in order."""
    rows = layout.grid.rows
    found = list(_in_columns(layout, items))
    headings: Row = ()
    for index in others:
        row = layout.grid.as_shown(index)[:_MOST_CELLS]
        found += _in_row(layout, row, index, headings if not _follows_gap(rows, index) else ())
        if not any(map(is_numeric, filled(row))):
            headings = row
    if layout.header_row is not None:
        edge = _right_edge(layout)
        for index in [layout.header_row, *items[:50].tolist()]:
            beside = filled(rows[index][edge:_MOST_CELLS])
            found += _in_cells(beside, index, layout.grid.place(index))
    if layout.grid.noun == "column":
        for heading in layout.header:
            found += _in_text(heading, layout.header_row or 0, f"the title {quoted(heading)}")
    return found


def _right_edge(layout: Layout) -> int:
    """The first column with no heading after those that are used. Limits may stand past it."""
    used = {layout.profit or 0, *layout.likely_weights, *layout.names, 0} - set(layout.added)
    width = len(layout.header)
    return next((c for c in range(max(used), width) if not layout.header[c]), width)


def _follows_gap(rows: Sequence[Row], index: int) -> bool:
    return not index or not filled(rows[index - 1])


def _in_row(layout: Layout, row: Row, index: int, headings: Row) -> Iterator[StatedLimit]:
    where = layout.grid.place(index)
    values = filled(row)
    numbers = _limit_cells(layout, row)
    words = [c for c, value in enumerate(row) if is_word(value) and c not in numbers]
    label = " ".join(str(row[column]) for column in words)
    matches = {c: SIGNED_LIMIT.fullmatch(str(cell(row, c))) for c in layout.numeric}
    signed = {column: match for column, match in matches.items() if match}
    # A delimiter may have cut "Budget: 1,500" in two.
    may_be_cut = layout.grid.delimiter == "," and numbers[:1] == [1]
    headed = [column for column in numbers if vocabulary.is_limit_label(cell(headings, column))]

    if signed and not numbers:
        for column, match in signed.items():
            yield StatedLimit(match[2], match[1], index, where, column, is_aligned=True)
    elif may_be_cut and re.search(r"\D\d{1,3}$", str(values[0])):
        yield from _in_text(",".join(map(str, values)), index, where)
    elif not words and not headings and not layout.header:
        yield from _alone(layout, values, index)
    elif headed:  # A small table of limits, or a row under one of signs.
        for column in headed:
            is_sign = not vocabulary.words(headings[column])
            said = str(headings[column])
            if not is_sign or vocabulary.is_limit_label(label):
                said += f" {label}"
            under = column if is_sign else None
            yield StatedLimit(row[column], said.strip(), index, where, under, is_aligned=is_sign)
    elif numbers and words and words[-1] < numbers[0] and vocabulary.is_limit_label(label):
        yield from _after_label(layout, row, index, label, words[-1], numbers)
    else:
        of_numbers = (cell(layout.header, column) for column in layout.numeric)
        yield from _in_cells(values, index, where, [*filter(vocabulary.may_be_summed, of_numbers)])


def _after_label(
    layout: Layout, row: Row, index: int, label: str, label_column: int, numbers: list[int]
) -> Iterator[StatedLimit]:
    """Such as `Budget, 500`, or `Limit, , 50, 60` under the columns that it limits."""
    where = layout.grid.place(index)
    is_below = layout.header_row is not None and index > layout.header_row
    is_clear = is_below or layout.profit not in numbers
    spanned = (c + 1 for c in numbers if (index, c) in layout.grid.spanning)
    if any(c in layout.numeric and c != layout.profit for c in spanned):
        label += " (over several columns)"
        yield StatedLimit(row[numbers[0]], label, index, where, spans_columns=True)
    elif len(numbers) > 1 and not (is_clear and set(numbers) <= set(layout.numeric)):
        label += " (one of several numbers)"
        value = " ".join(str(row[column]) for column in numbers)
        yield StatedLimit(value, label, index, where, spans_columns=True)
    else:
        stands_apart = numbers[0] > label_column + 1 and numbers[0] != layout.profit
        is_aligned = len(numbers) > 1 or stands_apart
        for column in numbers:
            if str(row[column]).strip().lower() not in _NO_LIMIT:
                yield StatedLimit(row[column], label, index, where, column, is_aligned)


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


def _alone(layout: Layout, values: list[Any], index: int) -> Iterator[StatedLimit]:
    """Beside a table with no header, a number that does not count its rows is the capacity."""
    count = sum(len(filled(row)) > 1 for row in layout.grid.rows[layout.first_row :])
    if len(values) > 1:  # This row is among them.
        count -= 1
    texts = [str(value).strip() for value in values]
    if str(count) in texts:
        texts.remove(str(count))
    if len(texts) == 1:
        yield StatedLimit(texts[0], "capacity", index, layout.grid.place(index))


def _in_cells(
    values: list[Any], index: int, where: str, headings: Sequence[str] = ()
) -> Iterator[StatedLimit]:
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
            yield StatedLimit(value, f"{label} ({unit})" if has_unit else label, index, where)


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
) -> Iterator[StatedLimit]:
    """Such as `Budget 2026: $5k`, `Max 80 staff days` or `We can spend at most 5000`."""
    label, _, value = text.rpartition(" #")
    if is_error("#" + value) and _may_limit(label.strip(" :="), headings):
        yield StatedLimit("#" + value, label.strip(" :="), index, where)

    matches = list(_NUMBER.finditer(text))
    signed = [match for match in matches if _ENDS_IN_A_SIGN.search(text[: match.start()])]
    unsigned = [match for match in matches if not is_year(match[0].rstrip(".,"))]
    for match in signed or unsigned[:1]:
        before = re.sub(r".*\d[^\d:=]*?[;,] ", "", text[: match.start()])
        parts = _with_its_unit(match[0].strip(), text[match.end() :])
        if parts is None:
            continue
        value, after = parts
        label = before if ")" in before else before.replace("(", " ")
        if signed:
            word = re.match(r" +(\w+)\W*$", after)
            if word and _is_unknown(word[1], headings):
                value += f" {word[1]}"
            is_limit = _may_limit(before.strip(" :="), headings)
        else:
            label += f" {after}"
            is_limit = _leads_to_a_limit(before) and _may_limit(label, headings)
        if is_limit:
            yield StatedLimit(value, _tidy_label(label), index, where)


def _with_its_unit(number: str, after: str) -> tuple[str, str] | None:
    """The number with any unit that follows it, and the text after that. None for `3rd`."""
    two_words = re.match(r"(?:-|\s*[^\s\d(),;]+){0,2}", after)
    one_word = re.split(r"(?<=\S)[\s),;]", after)[0]
    for end in (two_words.end() if two_words else 0, len(one_word)):
        with_unit = number + after[:end].rstrip(".")
        # As in "500 in total".
        is_preposition = with_unit.lower().endswith(" in") and after[end:].strip(" .")
        if is_numeric(with_unit) and not is_preposition:
            return with_unit, after[end:]
    return None if after[:1].isalnum() else (number.rstrip(".,"), after)


def _leads_to_a_limit(before: str) -> bool:
    close = vocabulary.words(before.replace("(", " "))[-4:]
    return bool(_HARD_WORDS & set(close) or set(close[-1:]) & {*vocabulary.AT_MOST, "is", "of"})


def _tidy_label(label: str) -> str:
    tidy = " ".join(label.split()).strip("#:=) ")
    return f"{tidy}=" if label.rstrip().endswith(("<=", ">=")) else tidy


def _in_columns(layout: Layout, items: Ints) -> Iterator[StatedLimit]:
    taken = layout.profit, *layout.other_profits, *layout.summed, *layout.likely_weights
    for column in layout.with_role("capacity"):
        if column in taken:
            continue
        values = filled(list(dict.fromkeys(layout.grid.column(items.tolist(), column))))
        if not values and "" not in layout.header[:column]:
            values = [cell(layout.header, column + 1)]  # As in "Capacity | 50".
        for value in filter(is_numeric, values[:2]):
            yield StatedLimit(value, layout.header[column], -1, layout.title(column))
