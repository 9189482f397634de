"""A column's values, indexed once, so that a question costs in proportion to its answer."""

import functools
import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal

import numpy as np

from metaknap.formats.syntax.matching import NameIndex, key_of, loose_key, members, spelling_key
from metaknap.formats.tables.values import numerals, units
from metaknap.kernels.numeric.arrays import Ints


class Values:
    """Each distinct text has a *code*: its place in `distinct`."""

    def __init__(self, texts: Sequence[str]) -> None:
        index: dict[str, int] = defaultdict(itertools.count().__next__)
        self.codes: Ints = np.fromiter(map(index.__getitem__, texts), np.int64, len(texts))
        self.distinct = list(index)
        self.index = NameIndex(self.distinct)

    def _indexed(self, keys_of: Callable[[str], Iterable[str]]) -> dict[str, list[int]]:
        codes = defaultdict(list)
        for code, text in enumerate(self.distinct):
            for key in keys_of(text):
                codes[key].append(code)
        return dict(codes)

    @functools.cached_property
    def _by_spelling(self) -> dict[str, list[int]]:
        return self._indexed(lambda text: [spelling_key(text)])

    @functools.cached_property
    def _by_member(self) -> dict[str, list[int]]:
        return self._indexed(lambda text: set(map(loose_key, members(text))))

    @functools.cached_property
    def names_each_group_once(self) -> bool:
        """Whether it looks like a report's column, which is blank after a group's first row."""
        blanks = self.index.by_key.get("", [])
        if not blanks or self.codes[0] in blanks:
            return False
        filled = np.flatnonzero(self.codes != blanks[0])
        are_all_different = len(filled) == len(self.distinct) - 1
        return bool(are_all_different and 1 < len(filled) <= 0.75 * filled[-1] + 0.5)

    def equal_to(self, value: str) -> list[int]:
        """The same text, or the same number. But where both stand, version 1.1 is not 1.10."""
        codes = self.index.matching(value)
        number = _number_in(value)
        if codes and number and number[0] % 1:
            return codes
        return sorted({*codes, *self._same_number(value)})

    def alike(self, value: str) -> list[int]:
        """Those that the user may have meant too."""
        return [*self._by_spelling.get(spelling_key(value), ()), *self._same_number(value)]

    def _same_number(self, value: str) -> list[int]:
        """2 and 2.0 are the same, but not the codes 007 and 7, nor 1.5 and 1.5k."""
        wanted = _number_in(value)
        if wanted is None:
            return []
        number, unit = wanted
        unit = self._shared_unit if unit == units.NO_UNIT else unit
        return [
            code
            for code in self._by_number.get((number, unit), ())
            if not (value + self.distinct[code]).isdigit()
        ]

    def containing(self, value: str) -> list[int]:
        for key, index in ((key_of, self.index.by_key), (loose_key, self.index.by_loose_key)):
            part = key(value)
            found = [code for text, codes in index.items() if part in text for code in codes]
            if found:
                return found
        return []

    def only_inside_a_word(self, value: str, codes: Iterable[int]) -> str | None:
        """One of these texts in which the value is no word of its own."""
        part = key_of(value)
        before, after = (r"\b" if end.isalnum() else "" for end in (part[:1], part[-1:]))
        whole_word = re.compile(before + re.escape(part) + after)
        texts = map(self.distinct.__getitem__, codes)
        return next((text for text in texts if not whole_word.search(key_of(text))), None)

    def listing(self, value: str) -> list[int]:
        """A value with a separator of its own, as `R/D` has, must be listed whole."""
        wanted = [loose_key(member) for member in members(value)]
        codes = self._by_member.get(wanted[0], []) if wanted else []
        if len(wanted) == 1:
            return codes
        whole = re.compile(rf"(?:^|[,;/|]){re.escape(loose_key(value))}(?:$|[,;/|])")
        return [code for code in codes if whole.search(loose_key(self.distinct[code]))]

    def items_with(self, codes: Sequence[int]) -> Ints:
        """In rising order."""
        by_code, starts = self._grouped
        runs = [by_code[starts[code] : starts[code + 1]] for code in set(codes)]
        return np.sort(np.concatenate([by_code[:0], *runs]))

    @functools.cached_property
    def _grouped(self) -> tuple[Ints, list[int]]:
        starts = [0, *np.bincount(self.codes).cumsum().tolist()]
        return np.argsort(self.codes, kind="stable"), starts

    @functools.cached_property
    def _by_number(self) -> dict[tuple[Decimal, units.Unit], list[int]]:
        codes = defaultdict(list)
        for code, text in enumerate(self.distinct):
            shown = _number_in(text)
            if shown is not None:
                codes[shown].append(code)
        return dict(codes)

    @functools.cached_property
    def _shared_unit(self) -> units.Unit:
        """What a bare number means: the unit that all cells show, unless it has a scale."""
        shown = {unit for _, unit in self._by_number}
        is_shared = len(shown) == 1 and not any(unit.power for unit in shown)
        return shown.pop() if is_shared else units.NO_UNIT


def _number_in(text: str) -> tuple[Decimal, units.Unit] | None:
    """With its unit. `1,234` is none here, since it could be two."""
    numeral = numerals.split(text)
    if numeral is None or numeral.exponent or (numeral.is_ambiguous and "," in text):
        return None
    plain = numeral.plain(numeral.mark or ".")
    if not plain:
        return None
    return Decimal(plain), units.parse(numeral.unit) or units.NO_UNIT
