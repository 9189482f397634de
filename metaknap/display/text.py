"""Users' text, made safe to show."""

import re
from typing import NamedTuple

# Control codes, halves of surrogate pairs, and the marks that reorder or break a line.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\u2028-\u202e\u2066-\u2069\ufffe\uffff]")


class Table(NamedTuple):
    """The first column names a row, and the rest are figures."""

    title: str
    header: list[str]
    rows: list[list[str]]


def printable(text: object) -> str:
    r"""`text` with whatever a terminal would obey spelled out, as in `\x1b`."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def natural(text: str) -> list[tuple[float, str]]:
    """A key for sorting, by which `beta=2` comes before `beta=10`."""
    parts = re.split(r"(\d{1,15}(?:\.\d{1,15})?)", text)
    return [(float(part), "") if place % 2 else (0, part) for place, part in enumerate(parts)]
