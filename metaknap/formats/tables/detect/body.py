"""Which rows are the items. Each other row that is not empty is set aside, with what it is."""

import re
from collections.abc import Iterable

import numpy as np

from metaknap.errors import InputError
from metaknap.formats.options import Options
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.cells import blocks
from metaknap.formats.tables.cells.column import Fault
from metaknap.formats.tables.cells.grid import filled
from metaknap.formats.tables.detect import totals
from metaknap.formats.tables.detect.rows import TableRows
from metaknap.formats.tables.detect.totals import ENOUGH_ROWS, LIMITS, TOTALS, Verdict
from metaknap.formats.tables.values.numerals import is_year, is_zero
from metaknap.kernels.numeric.arrays import Flags, Ints

_NOTES = Verdict("notes, not items")
_HEADINGS = Verdict("headings, not items")
_SECOND_HEADER = Verdict("units or a second header, not an item")
_UNUSED = Verdict("no name, and nothing but zeros")
UNLISTED = Verdict("not among --rows")
UNWANTED = Verdict("ruled out by --where")
_SUBTOTAL = Fault(": it looks like a subtotal (--no-totals-row if it is an item)")
_LONGEST_FOOTER = 3
_MOST_SEARCHED = 200


class Body:
    """`items` may still hold rows with `faults`. Each other row has one of the `verdicts`."""

    def __init__(self, rows: TableRows, options: Options, is_wanted: Flags | None) -> None:
        self._rows = rows
        self._options = options
        self._is_item = ~rows.is_empty
        self.verdicts: dict[int, Verdict] = {}
        self.faults: dict[int, Fault] = {}
        if options.rows:
            self._keep_listed(options.rows)
        if is_wanted is not None:
            self.rule_out(np.flatnonzero(~is_wanted))
        if options.rows or not rows.layout.amount_columns:  # With no numbers, no shape to end.
            return
        self._drop_unused_rows()
        self._cut_at_next_table()
        self._trim_top()
        self._trim_bottom()
        self._look_inside()
        self._question_the_last_block()
        self._question_group_totals()
        self._refuse_if_in_doubt()

    @property
    def items(self) -> Ints:
        return np.flatnonzero(self._is_item)

    def rule_out(self, positions: Ints) -> None:
        self._set_aside(positions.tolist(), UNWANTED)

    def with_verdict(self, verdict: Verdict) -> Ints:
        return np.array(sorted(p for p, each in self.verdicts.items() if each == verdict), np.int64)

    def searched_for_limits(self) -> list[int]:
        """Of the rows that are set aside, those at either end that may state one."""
        rows = self._rows
        positions = sorted(self.verdicts)

        def may_state_limits(position: int) -> bool:
            if self.verdicts[position] == UNLISTED and not rows.is_complete[position]:
                return True
            if self.verdicts[position] in (UNLISTED, UNWANTED):
                return rows.may_state_limits(position)
            return self.verdicts[position] not in (totals.STATISTIC, _UNUSED)

        ends = {*positions[:_MOST_SEARCHED], *positions[-_MOST_SEARCHED:]}
        return sorted(filter(may_state_limits, ends))

    def _set_aside(self, positions: Iterable[int], verdict: Verdict) -> None:
        for position in positions:
            if self._is_item[position]:
                self._is_item[position] = False
                self.verdicts[position] = verdict

    def _end_at(self, position: int, verdict: Verdict) -> None:
        self._set_aside(range(position, len(self._is_item)), verdict)

    def _keep_listed(self, spans: tuple[range, ...]) -> None:
        layout = self._rows.layout
        indices = range(layout.first_row, len(layout.grid.rows))
        numbers = np.array([layout.grid.number(index) for index in indices])
        is_listed = np.any([(numbers >= s.start) & (numbers < s.stop) for s in spans], axis=0)
        self._set_aside(np.flatnonzero(~is_listed).tolist(), UNLISTED)

    def _drop_unused_rows(self) -> None:
        """A template's formulas give 0 in the rows that nobody has filled in."""
        rows = self._rows
        if rows.layout.names:
            unused = (p for p in rows.nameless_zeros if all(map(is_zero, filled(rows.cells[p]))))
            self._set_aside(unused, _UNUSED)

    def _cut_at_next_table(self) -> None:
        rows = self._rows
        grid = self._rows.layout.grid
        complete = np.flatnonzero(rows.is_complete)
        if not len(complete):
            return
        for position in rows.odd:
            if position < complete[0] or not rows.is_header(position):
                continue
            row = rows.cells[position]
            above = position - 1
            is_apart = len(filled(rows.cells[above])) < 2 or totals.summary_words(rows, above)
            if not is_apart and not self._is_item[position]:
                continue
            if not is_apart and filled(row) == filled(grid.rows[rows.layout.header_row or 0]):
                self.faults[position] = Fault(": it repeats the header")
                continue
            has_roles = any(map(vocabulary.role, filled(row)))
            is_clear = is_apart or has_roles or len(row) != len(rows.cells[above])
            is_summary = blocks.is_summary(grid, rows.layout.first_row + position)
            is_rival = blocks.header_score(row, self._options) == 2 and not is_summary
            if position < complete[-1] and (is_rival or not is_clear):
                self._end_at(position, Verdict("seems to begin a second table", is_sure=False))
                return
            if is_clear or rows.is_complete[position:].any():
                self._end_at(position, Verdict("another table"))
                return

    def _trim_top(self) -> None:
        for position in self.items[:20].tolist():
            verdict = self._heads_the_items(position, self.items[1:])
            if not verdict:
                return
            self._set_aside([position], verdict)

    def _heads_the_items(self, position: int, others: Ints) -> Verdict | None:
        rows = self._rows
        amounts = rows.amounts(position)
        if rows.is_limit(position):
            return LIMITS
        if not amounts and rows.is_remark(position):
            return _HEADINGS
        if rows.layout.header and (
            blocks.is_unit_row(rows.cells[position]) or rows.is_header(position)
        ):
            return _SECOND_HEADER
        if rows.layout.names and amounts and all(map(is_year, amounts)):
            if vocabulary.stems(rows.label(position)) <= {"year", "fy", "period"}:
                return _SECOND_HEADER
            figures = rows.figures(others)
            are_all_years = (abs(figures - 2000) < 100).any(axis=1).all()
            if len(amounts) > 1 and len(others) >= ENOUGH_ROWS and not are_all_years:
                return Verdict("holds years, as a second header would", is_sure=False)
        if rows.layout.header_row is None and not position and len(others):
            return self._count_line(others)
        above = np.flatnonzero(rows.is_complete[:position]).tolist()
        is_at_the_top = all(self.verdicts[each] != UNWANTED for each in above)
        return totals.judge(rows, position, others) if len(others) > 1 and is_at_the_top else None

    def _count_line(self, others: Ints) -> Verdict | None:
        """With no header, the first line may be the number of items and the capacity."""
        rows = self._rows
        values = [str(value).strip() for value in filled(rows.cells[0])]
        if len(values) != 2:
            return None
        others = others[rows.is_complete[others]]
        counts = len(others), sum(len(rows.cells[other]) == 2 for other in others.tolist())
        count = next((str(each) for each in counts if each and str(each) in values), "")
        if not count:
            return None
        values.remove(count)
        capacity = self._options.capacity
        if capacity is None or values == [*map(str, np.ravel(capacity))]:
            return Verdict("the count and the capacity")
        if rows.layout.grid.delimiter == " " or rows.figures(0).max() > rows.figures(others).max():
            return Verdict(f"may be the count of the {count} items, and a capacity", is_sure=False)
        return None

    def _trim_bottom(self) -> None:
        rows = self._rows
        is_promised = self._options.totals_row
        while len(items := self.items) > 1:
            last = int(items[-1])
            complete = items[rows.is_complete[items]]
            tail = items[items > complete[-1]].tolist() if len(complete) else [last]
            end = next(filter(self._ends_the_table, tail), None)
            if end is not None:
                self._end_at(end, _NOTES)
            elif rows.is_limit(last):
                self._end_at(last, LIMITS)
            elif is_promised is False:
                return
            elif is_promised:
                self._end_at(last, TOTALS)
                is_promised = None
            elif verdict := self._judge_the_last(last, items[:-1]):
                self._end_at(last, verdict)
            elif not self._cut_at_hidden_footer(complete):
                return

    def _judge_the_last(self, last: int, others: Ints) -> Verdict | None:
        """It may be about the rows that --where rules out too."""
        verdict = totals.judge(self._rows, last, others)
        unwanted = self.with_verdict(UNWANTED) if self._options.where else others[:0]
        is_at_the_foot = last > unwanted[self._rows.is_complete[unwanted]].max(initial=-1)
        if len(unwanted) and is_at_the_foot and not (verdict and verdict.is_sure):
            every = np.union1d(others, unwanted[unwanted < last])
            return totals.judge(self._rows, last, every) or verdict
        return verdict

    def _cut_at_hidden_footer(self, items: Ints) -> bool:
        """A figure of the rows above begins a footer, whatever the rows after it are called."""
        for place in range(max(ENOUGH_ROWS, len(items) - 1 - _LONGEST_FOOTER), len(items) - 1):
            if totals.is_a_figure(self._rows, int(items[place]), items[:place]):
                doubt = Verdict("is a figure of the rows above, yet more follow", is_sure=False)
                self._end_at(int(items[place]), doubt)
                return True
        return False

    def _ends_the_table(self, position: int) -> bool:
        """For a row that no complete one follows."""
        rows = self._rows
        may_have_totals = self._options.totals_row is not False
        after_totals = may_have_totals and totals.summary_words(rows, position - 1)
        is_title = len(filled(rows.cells[position])) == 1 and position + 1 in self.verdicts
        return bool(
            rows.follows_gap(position)
            or after_totals
            or is_title
            or rows.is_remark(position)
            or rows.is_limit(position)
        )

    def _look_inside(self) -> None:
        """Between the items there may be limits, headings of sections, and subtotals."""
        rows = self._rows
        has_sections = _HEADINGS in self.verdicts.values()
        for position in rows.odd:
            is_alone = len(filled(rows.cells[position])) == 1
            if not self._is_item[position]:
                continue
            if rows.is_limit(position) or rows.label(position).startswith("# "):
                self._set_aside([position], _NOTES)
            elif is_alone and (rows.is_remark(position) or position == self.items[0]):
                if position == self.items[0] and not rows.is_remark(position):
                    has_sections = True  # Or it is an item with no amounts: that stays a fault.
                elif has_sections:
                    self._set_aside([position], _HEADINGS)
                else:
                    doubt = Verdict("heads more rows, which may not be items", is_sure=False)
                    self._end_at(position, _NOTES if rows.heads_notes(position) else doubt)
                    self._trim_bottom()
        if self._options.totals_row is not False:
            self._find_subtotals()

    def _find_subtotals(self) -> None:
        rows = self._rows
        items = self.items
        every = np.union1d(items, self.with_verdict(UNWANTED)) if self._options.where else items
        subtotals = totals.subtotals(rows, every)
        # Sections each end with a subtotal. One sum with none after it is the end of the table.
        has_totals = TOTALS in self.verdicts.values()
        is_closed = has_totals and items[-1] - max(subtotals, default=0) > _LONGEST_FOOTER
        for number, (position, agrees) in enumerate(subtotals.items()):
            if not self._is_item[position]:
                continue
            is_part = vocabulary.stems(rows.label(position)) & {"sub", "subtotal", "zwischensumme"}
            is_the_only = len(subtotals) <= (items > position).sum() // 2 + 1 and not is_closed
            if not number and is_the_only and not is_part and totals.summary_words(rows, position):
                self._end_at(
                    position, Verdict("may sum up the rows above, yet more follow", is_sure=False)
                )
                self._trim_bottom()
                return
            if agrees:
                self.faults[position] = _SUBTOTAL
            else:
                self._set_aside([position], totals.FALSE_TOTAL)

    def _question_the_last_block(self) -> None:
        """A few rows after the only gap are as likely to be about the items as to be more."""
        rows = self._rows
        items = self.items
        gaps = np.flatnonzero(np.diff(np.cumsum(rows.is_empty)[items]))
        if (
            len(gaps) != 1
            or self._options.totals_row is False
            or _HEADINGS in self.verdicts.values()
        ):
            return
        before = items[: gaps[0] + 1].tolist()
        after = items[gaps[0] + 1 :].tolist()
        series = {re.sub(r"\d+|\b\w$", "#", rows.label(p)) for p in (before[-1], *after[:9])}
        if rows.layout.names and len(series) == 1:
            return
        is_short = len(after) <= _LONGEST_FOOTER and len(before) >= max(3, len(after) + 1)
        shapes = [{len(rows.amounts(p)) for p in part[:1000]} for part in (before, after)]
        widths = [{len(rows.cells[p]) for p in part[:1000]} for part in (before, after)]
        if is_short or not (shapes[0] & shapes[1] and widths[0] & widths[1]):
            doubt = Verdict(
                "stands apart from the rows above, and may not be an item", is_sure=False
            )
            self._end_at(after[0], doubt)
            self._trim_bottom()

    def _question_group_totals(self) -> None:
        """A pivot table or an outline has them under the groups' own names, or under none."""
        if self._options.totals_row is False:
            return
        items = np.setdiff1d(self.items, list(self.faults), assume_unique=True).astype(np.int64)
        for side, in_order in (("under", items), ("above", items[::-1])):
            doubt = Verdict(
                f"is the sum of the rows {side} it, as a group's total is", is_sure=False
            )
            self._set_aside(totals.group_totals(self._rows, in_order), doubt)

    def _refuse_if_in_doubt(self) -> None:
        rows = self._rows
        grid = self._rows.layout.grid
        first = self._rows.layout.first_row
        doubts = sorted(p for p, verdict in self.verdicts.items() if not verdict.is_sure)
        if not doubts:
            return
        sure = [p for p in self.items.tolist() if p not in self.faults]
        later = [p for p in self.verdicts if p > doubts[0] and rows.is_complete[p]]
        is_the_last_row = len(doubts) == 1 and sure and doubts[0] > sure[-1] and not later
        if is_the_last_row and self._options.totals_row is None:
            advice = "pass --totals-row to leave it out, or --no-totals-row if it is an item"
        else:
            others = (p for p in doubts[1:] if not totals.summary_words(rows, p) & vocabulary.SUMS)
            every = [*sure, *(p for p in (doubts[0], *others) if rows.is_complete[p])]
            spans = (",".join(grid.spans(first + p for p in each)) for each in (sure, every))
            advice = "say which rows are the items, as with --rows {} or --rows {}".format(*spans)
        raise InputError(
            f"{grid.place(first + doubts[0])} {self.verdicts[doubts[0]].words}; {advice}"
        )
