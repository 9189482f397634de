"""Bins as users write them: `50`, `4x50`, or `2x Weight=50 Volume=3`."""

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from metaknap.model.amounts import is_column
from metaknap.model.errors import InputError, quoted
from metaknap.model.limits import MAX_BINS

_COUNTED = re.compile(r"\s*(\d{1,12})\s*[xX×*]\s*(\S.*)", re.DOTALL)
# A limit, perhaps with a unit or in groups of digits, and then the next column's name.
_LIMIT_THEN_NAME = re.compile(r"\s*(\D*\d\S*?(?: \d\S*?)*(?: [a-z]{1,3}[23²³]?)?)[,;]?\s+(\S.*)")


class StatedBins(NamedTuple):
    columns: tuple[str | int, ...] = ()  # Those that the limits are on, if they are named.
    limits: tuple[tuple[Any, ...], ...] = ()  # Each bin's, as they were written.

    def __bool__(self) -> bool:
        return bool(self.limits)


def parse_bins(given: Any) -> StatedBins:
    if isinstance(given, StatedBins):
        return given
    is_one = isinstance(given, Mapping) or not is_column(given)
    columns, limits = None, list[tuple[Any, ...]]()
    for text in () if given is None else [given] if is_one else given:
        count, each = _count_and_limits(text)
        if not 1 <= count <= MAX_BINS - len(limits):
            raise InputError(f"--bin {quoted(text)}: there must be from 1 to {MAX_BINS:,} bins")
        named = (
            {_key(name): value for name, value in each.items()} if isinstance(each, Mapping) else {}
        )
        columns = tuple(each if named else ()) if columns is None else columns
        values = tuple(named.get(_key(name)) for name in columns) if named else tuple(each)
        if set(named) != set(map(_key, columns)) or len(values) != len((*limits, values)[0]):
            raise InputError(f"--bin {quoted(text)}: every bin needs limits on the same columns")
        limits += [values] * count
    return StatedBins(columns or (), tuple(limits))


def _key(name: object) -> str:
    return " ".join(str(name).split()).casefold()


def _count_and_limits(given: Any) -> tuple[int, Mapping[Any, Any] | Sequence[Any]]:
    if not isinstance(given, str):
        return 1, given if isinstance(given, Mapping) or is_column(given) else [given]
    counted = _COUNTED.fullmatch(given)
    count, text = (int(counted[1]), counted[2]) if counted else (1, given)
    if "=" not in text:
        return count, [text.strip()]
    first, *middle, last = re.split("<?=", text)
    matches = [*map(_LIMIT_THEN_NAME.fullmatch, middle)]
    words = [first, *itertools.chain(*(match.groups() for match in matches if match)), last]
    names, values = [name.strip(" \"'") for name in words[::2]], map(str.strip, words[1::2])
    if not all(matches) or ">" in text or len(set(filter(None, map(_key, names)))) < len(names):
        raise InputError(f"--bin {quoted(given)}: write it as 50, 4x50 or '4x Weight=50 Volume=3'")
    return count, dict(zip(names, values, strict=True))
