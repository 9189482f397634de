"""`--shared` and `distinct`: the elements that cells list, each of which counts once.

An element adds to the totals of some columns. `distinct Tools` is a column that the table lacks, to
which each tool adds 1.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from metaknap.errors import InputError, quoted, suggestion
from metaknap.formats.options import Caution, Options
from metaknap.formats.syntax.matching import NameIndex, key_of, members
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.assemble.ratios import Terms
from metaknap.formats.tables.assemble.side_table import SideTable
from metaknap.formats.tables.query.groups import note_spellings
from metaknap.formats.tables.query.item_table import ItemTable
from metaknap.formats.tables.values.dates import is_date
from metaknap.formats.tables.values.numbers import Numbers
from metaknap.instance.amounts import Amounts, joined, scale
from metaknap.instance.overlaps import Incidence, Shared
from metaknap.instance.size_limits import check_overlaps
from metaknap.kernels.numeric.arrays import Flags, Ints

_NO_ELEMENTS = {"-", "–", "—", "none"}


class ElementFile:
    """The file of one `--shared`: a row for each element that the column `heading` lists."""

    def __init__(self, heading: str | int, source: Any, options: Options) -> None:
        self.heading = heading
        self.table = SideTable(source, options)
        header = self.table.header
        if len(list(filter(None, header))) < 2:
            raise InputError(
                f"{self.table.file} needs a header, which names the columns it adds to"
            )
        words = vocabulary.stems(heading)
        alike = [c for c, each in enumerate(header) if vocabulary.stems(each) == words]
        first = next(c for c, each in enumerate(header) if each)
        self._name_column = alike[0] if alike else first
        self.names = self.table.texts(self._name_column)
        self._index = NameIndex(self.names)
        repeats = [rows[1] for key, rows in self._index.by_key.items() if key and len(rows) > 1]
        if repeats:
            row = min(repeats)
            raise InputError(
                f"{self.table.place(row)}: {quoted(self.names[row])} has a row already"
            )

    def row_of(self, name: str) -> int | None:
        """None also if it could be either of two rows, which differ only in accents or spaces."""
        rows = self._index.matching(name)
        return rows[0] if len(rows) == 1 else None

    @property
    def headings(self) -> dict[int, str]:
        """Of its columns of amounts."""
        table = self.table
        named = (c for c, each in enumerate(table.header) if each and c != self._name_column)
        return {column: table.header[column] for column in named if table.is_numeric(column)}


def element_files(options: Options) -> list[ElementFile]:
    files: list[ElementFile] = []
    for each in options.shared:
        if isinstance(each, Mapping):
            files += (ElementFile(*pair, options) for pair in each.items())
            continue
        heading, _, path = str(each).partition("=")
        if not (heading.strip() and path.strip()):
            raise InputError(f"--shared is written COLUMN=FILE, not {quoted(each)}")
        files.append(ElementFile(heading.strip(), path.strip().removeprefix("@"), options))
    return files


def headings_of(files: Sequence[ElementFile]) -> list[str]:
    return [heading for file in files for heading in file.headings.values()]


class _Listed(NamedTuple):
    """What one column of lists holds."""

    items: Ints  # With `values`, one for each incidence.
    values: Ints
    names: list[str]
    rows: Ints  # Each value's, in its file.


class SharedElements:
    """They are made as totals ask for them. Their indices follow those of the items."""

    def __init__(self, table: ItemTable, files: Sequence[ElementFile]) -> None:
        self._table = table
        layout = table.layout
        self._files = {layout.locate(each.heading): each for each in files}
        if len(self._files) < len(files):
            raise InputError("--shared names one column twice; join its files")
        # For each column of totals: the columns of lists that add to it, and their files' columns.
        self._sources: dict[int, dict[int, int]] = defaultdict(dict)
        for lists, file in self._files.items():
            for own, heading in file.headings.items():
                column = layout.column_alike(heading)
                if lists in self._sources[column]:
                    raise InputError(
                        f"{file.table.file}: two columns add to {layout.title(column)}"
                    )
                self._sources[column][lists] = own
        self._listed: dict[int, _Listed] = {}
        self._values: dict[tuple[int, int], Amounts] = {}
        # By the column of lists: the elements that have been made, and the value of each.
        self._of_all_rows: dict[int, tuple[Ints, Ints]] = {}
        self._of_given_rows: dict[int, tuple[Ints, Ints]] = {}
        self._of_some_rows: dict[tuple[int, bytes], tuple[Ints, Ints]] = {}
        self._is_given: dict[int, Flags] = {}  # Whether a given row has each incidence's value.
        self._incidences: list[tuple[Ints, Ints]] = []
        self._amounts: dict[int, list[tuple[Ints, Amounts]]] = defaultdict(list)
        self.names: list[str] = []
        self.limited_per_bin: set[int] = set()  # Columns of totals.

    def _lists_for(self, column: int) -> list[int]:
        counted = self._table.layout.distinct.get(column)
        return list(self._sources.get(column, ())) if counted is None else [counted]

    def adopt_units(self, used: Container[int]) -> None:
        """A column that only a file of elements has is in that file's unit."""
        layout = self._table.layout
        for column, sources in self._sources.items():
            if column in layout.added and column in used:
                lists, own = next(iter(sources.items()))
                layout.column(column).heading_unit = self._read(lists, own).unit

    def with_elements(self, column: int, numbers: Numbers) -> Numbers:
        """The numbers that a limit on this column is about, for their unit and their places."""
        parts = [self._amounts_of(column, lists, numbers) for lists in self._lists_for(column)]
        if not parts:
            return numbers
        amounts = joined([scale(numbers.amounts, "amounts", str), *parts], "amounts")
        return attrs.evolve(
            numbers, amounts=amounts, is_count=column in self._table.layout.distinct
        )

    def added_to(self, terms: Terms, column: int, label: str, per_bin: bool) -> Terms:
        """The terms of a total over some items, with those of their elements."""
        in_some_bins = any(own is None for own in terms.by_bin_type)
        indices = [terms.items]
        parts = []
        for lists in self._lists_for(column):
            elements, values = self._elements_among(
                lists, terms.items, label, per_bin or in_some_bins
            )
            parts.append(self._values[column, lists].at(values))
            indices.append(len(self._table.items) + elements)
            self._amounts[column].append((elements, parts[-1]))
        if not parts:
            return terms
        if per_bin:
            self.limited_per_bin.add(column)

        def with_elements(own: Amounts) -> Amounts:
            return joined([own, *parts], "amounts")

        by_bin_type = (None if own is None else with_elements(own) for own in terms.by_bin_type)
        return Terms(np.concatenate(indices), with_elements(terms.amounts), tuple(by_bin_type))

    def of_one_item(self, name: str, item: int) -> Ints:
        """Make an element that just this item has."""
        element = np.array([len(self.names)])
        self.names.append(name)
        self._incidences.append((np.array([item]), element))
        return element

    def in_whole_total(self, column: int | None, in_bins: bool) -> list[tuple[Ints, Amounts]]:
        """The elements that count in an objective or a capacity, and their amounts."""
        if column is None:
            return []
        found = []
        for lists in self._lists_for(column):
            elements, values = self._elements_among(lists, self._table.everything, "", in_bins)
            found.append((elements, self._values[column, lists].at(values)))
        return found

    def spread(self, parts: Sequence[tuple[Ints, Amounts]]) -> Amounts:
        """An amount for each element, with 0 for those that have none."""
        every = joined([Amounts(np.zeros(1, np.int64), 0), *(part for _, part in parts)], "amounts")
        places = np.zeros(len(self.names), np.int64)
        indices = [elements for elements, _ in parts]
        places[np.concatenate([places[:0], *indices])] = np.arange(1, len(every.units))
        return every.at(places)

    def shared(
        self, profits: Sequence[Sequence[Any]], weights: Sequence[Sequence[Any]]
    ) -> Shared | None:
        """From the parts that `in_whole_total` gave, for each objective and each capacity."""
        self._account_for_files()
        self._mention_formulas()
        if not self.names:
            return None
        items, elements = map(np.concatenate, zip(*self._incidences, strict=True))
        incidences = Incidence(items, elements, (len(self._table.items), len(self.names)))
        amounts = [*map(self.spread, profits)], [*map(self.spread, weights)] or None
        return Shared(incidences, *amounts, names=self.names)

    def in_requirements(self) -> dict[int, Amounts]:
        return {column: self.spread(parts) for column, parts in self._amounts.items()}

    def _account_for_files(self) -> None:
        for lists, file in self._files.items():
            owns = {column: each[lists] for column, each in self._sources.items() if lists in each}
            idle = [own for column, own in owns.items() if (column, lists) not in self._values]
            listed = ", ".join(quoted(file.table.header[own]) for own in idle)
            if len(idle) == len(owns):
                raise InputError(
                    f"{file.table.file} adds to no total, since the problem uses none of its "
                    f"columns of amounts ({listed or 'there are none'})"
                )
            if idle:
                self._table.notes.append(Caution(f"Of {file.table.file}, {listed} is not used."))

    def _mention_formulas(self) -> None:
        """A formula sees each item's own cells, and nothing that items share."""
        layout = self._table.layout
        for column, sources in self._sources.items():
            file = self._files[next(iter(sources))].table.file
            for other in layout.computed_from(column):
                if other not in self._sources:
                    name = quoted(layout.label(other))
                    self._table.notes.append(
                        Caution(
                            f"{name} is computed from each item's own {layout.title(column)}; for "
                            f"shared elements to count in it, give {file} a column {name}."
                        )
                    )

    def _read(self, lists: int, own: int) -> Numbers:
        return self._files[lists].table.numbers(own, self._of(lists).rows, self._table.notes)

    def _amounts_of(self, column: int, lists: int, numbers: Numbers) -> Amounts:
        """For each value that the column `lists` holds."""
        if (column, lists) not in self._values:
            if column in self._table.layout.distinct:
                amounts = Amounts(np.ones(len(self._of(lists).names), np.int64), 0)
            else:
                read = self._read(lists, self._sources[column][lists])
                title = self._table.layout.title(column)
                amounts = self._files[lists].table.in_unit_of(read, numbers, title)
            self._values[column, lists] = amounts
        return self._values[column, lists]

    def _elements_among(
        self, lists: int, among: Ints, label: str, in_bins: bool
    ) -> tuple[Ints, Ints]:
        """A total over some rows has elements of its own. Return them, and the value of each.

        What is given is in no bin, so a total `in_bins` counts even the elements that it has.
        """
        if len(among) < len(self._table.items):
            key = lists, among.tobytes()
            if key not in self._of_some_rows:
                incidences = _incidences_of(self._of(lists), among)
                self._of_some_rows[key] = self._new_elements(lists, incidences, f" ({label})")
            return self._of_some_rows[key]

        if lists not in self._of_all_rows:
            done = self._table.done
            had = self._had_already(lists, done) if done else []
            self._is_given[lists] = np.isin(self._of(lists).values, had)
            incidences = np.flatnonzero(~self._is_given[lists])
            self._of_all_rows[lists] = self._new_elements(lists, incidences, "")
        elements, values = self._of_all_rows[lists]
        if not in_bins or not self._is_given[lists].any():
            return elements, values

        if lists not in self._of_given_rows:
            incidences = np.flatnonzero(self._is_given[lists])
            self._of_given_rows[lists] = self._new_elements(lists, incidences, " (in its bin)")
        more_elements, more_values = self._of_given_rows[lists]
        return np.append(elements, more_elements), np.append(values, more_values)

    def _new_elements(self, lists: int, incidences: Ints, suffix: str) -> tuple[Ints, Ints]:
        listed = self._of(lists)
        values, elements = np.unique(listed.values[incidences], return_inverse=True)
        first = len(self.names)
        self._incidences.append((listed.items[incidences], first + elements))
        self.names += (listed.names[value] + suffix for value in values.tolist())
        check_overlaps(elements=len(self.names))
        return first + np.arange(len(values)), values

    def _had_already(self, lists: int, done: ItemTable) -> list[int]:
        """The values that a row of `--given` lists. They are paid for, or covered."""
        table = self._table
        file = self._files.get(lists)
        names = self._of(lists).names
        identity = file.row_of if file else key_of
        values_in = _cell_reader(table, lists, file)
        theirs = {identity(name) for text in done.texts(lists) for name in values_in(text)}
        had = [value for value, name in enumerate(names) if identity(name) in theirs]
        if had:
            listed = ", ".join(quoted(names[value]) for value in had[:5])
            if len(had) > 5:
                listed += ", …"
            table.notes.append(
                f"Of {table.layout.title(lists)}, what is given has {listed} already, which "
                "a total over all rows does not count again."
            )
        return had

    def _of(self, lists: int) -> _Listed:
        if lists not in self._listed:
            self._listed[lists] = _read_lists(self._table, lists, self._files.get(lists))
        return self._listed[lists]


def _incidences_of(listed: _Listed, items: Ints) -> Ints:
    """Their places in `listed`, where those of one item are next to each other."""
    starts = np.searchsorted(listed.items, items)
    lengths = np.searchsorted(listed.items, items, "right") - starts
    starts_in_result = lengths.cumsum() - lengths
    places: Ints = np.arange(lengths.sum()) + np.repeat(starts - starts_in_result, lengths)
    return places


def _cell_reader(
    table: ItemTable, column: int, file: ElementFile | None
) -> Callable[[str], list[str]]:
    """How a cell of this column is cut into values, whether its row is an item or is given."""
    is_whole = column in table.layout.without_lists
    # By itself, 10/11/12 may as well be a list of three.
    stated = (text for text in table.values(column).distinct if not _lists_nothing(text))
    holds_dates = all(map(is_date, stated))

    def values_in(text: str) -> list[str]:
        if text and (is_whole or (holds_dates and is_date(text))):
            return [text]
        return list(_names_in(text, file))

    return values_in


def _lists_nothing(text: str) -> bool:
    return text.lower() in _NO_ELEMENTS or not members(text)


def _read_lists(table: ItemTable, column: int, file: ElementFile | None) -> _Listed:
    cells = table.values(column)
    title = table.layout.title(column)
    values_in = _cell_reader(table, column, file)
    value_of_key: dict[object, int] = {}
    value_of_text: dict[str, int] = {}
    names: list[str] = []
    rows: list[int] = []
    listed: list[list[int]] = []
    for code, text in enumerate(cells.distinct):
        parts = values_in(text)
        for name in parts:
            if name in value_of_text:
                continue
            row = file.row_of(name) if file else -1
            if row is None:
                assert file is not None
                where = table.where(int(cells.items_with([code])[0]), column)
                hint = suggestion(name, file.names)
                raise InputError(f"{where}: {quoted(name)} has no row in {file.table.file}; {hint}")
            value_of_text[name] = value_of_key.setdefault(row if file else key_of(name), len(names))
            if value_of_text[name] == len(names):
                names.append(file.names[row] if file else name)
                rows.append(row)
        listed.append(list({value_of_text[name]: None for name in parts}))
    if not names:
        raise InputError(f"{title} is empty")
    if file is None:
        note_spellings(table, column, names)
        _note_lists(table, column, cells.distinct, listed)
    lengths = np.array([*map(len, listed)])[cells.codes]
    check_overlaps(elements=len(names), incidences=int(lengths.sum()))
    values = [value for code in cells.codes.tolist() for value in listed[code]]
    return _Listed(np.repeat(table.everything, lengths), np.array(values), names, np.array(rows))


def _note_lists(table: ItemTable, column: int, texts: list[str], listed: list[list[int]]) -> None:
    """A comma or a slash may be part of one name, as in `Smith, J.`. A semicolon seldom is."""
    lists = {text: len(each) for text, each in zip(texts, listed, strict=True) if len(each) > 1}
    if lists and not re.search(r"[;|\[]", "".join(lists)):
        text, count = next(iter(lists.items()))
        table.notes.append(
            f"In {table.layout.title(column)}, {quoted(text)} lists {count} values; "
            f"to count such a cell as one, write distinct whole {table.layout.label(column)}."
        )


def _names_in(text: str, file: ElementFile | None) -> Iterator[str]:
    """A name that the file has is not cut, even if it holds a separator, as `CI/CD` does."""
    if not file or text.startswith("["):
        if text.lower() not in _NO_ELEMENTS:
            yield from members(text)
    elif text and file.row_of(text) is not None:
        yield text
    elif "/" not in text:
        yield from _names_in(text, None)
    else:
        for piece in map(str.strip, re.split(r"[,;|\n]", text)):
            yield from [piece] if piece and file.row_of(piece) is not None else members(piece)
