"""The lines of an MPS file as fields, in free format or in fixed columns."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from metaknap.errors import InputError, quoted
from metaknap.formats.programs.model import LineError

_WORD = re.compile(r"\S+", re.ASCII)  # A name may hold a no-break space.
_DATA_SECTIONS = "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS"
_VALUE_SECTIONS = "NAME", "OBJSENSE", "OBJSEN", "OBJNAME"  # The value may be on the same line.
_OTHER_SECTIONS = (
    *("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION", "SOS", "SETS", "INDICATORS"),
    *("GENCONS", "PWLOBJ", "LAZYCONS", "USERCUTS", "DELAYEDROWS", "MODELCUTS"),
)
_SECTIONS = {*_DATA_SECTIONS, *_VALUE_SECTIONS, *_OTHER_SECTIONS, "ENDATA"}
# Fields start in columns 2, 5, 15, 25, 40 and 50.
_FIELDS = slice(1, 3), slice(4, 12), slice(14, 22), slice(24, 36), slice(39, 47), slice(49, None)
_GAPS = slice(0, 1), slice(3, 4), slice(12, 14), slice(22, 24), slice(36, 39), slice(47, 49)
_COMMENT_COLUMNS = 14, 39

Splitter = Callable[[str, int], list[str]]


class MpsRecord(NamedTuple):
    line: int
    section: str
    fields: list[str]


def records(lines: list[str], split: Splitter) -> Iterator[MpsRecord]:
    section = ""
    for number, line in enumerate(lines, 1):
        words = _WORD.findall(line)
        if not line.strip() or is_comment(line):
            continue
        if section == "ENDATA":
            raise LineError(number, "there is more after ENDATA")
        if _is_heading(words, section):
            section = words[0].upper()
            if len(words) > 1:
                yield MpsRecord(number, section, words[1:])
        elif section in _DATA_SECTIONS and len(words) > 1:
            yield MpsRecord(number, section, split(line, number))
        elif section in ("", "NAME", *_DATA_SECTIONS):
            raise LineError(number, f"expected a section or an entry, but found {quoted(words[0])}")
        else:
            yield MpsRecord(number, section, words)


def is_comment(line: str) -> bool:
    return line.startswith(("*", "$ "))


def check_ending(lines: list[str]) -> None:
    if not any(line.strip().upper() == "ENDATA" for line in reversed(lines)):
        raise InputError("it does not end with ENDATA; is it truncated?")


def _is_heading(words: list[str], section: str) -> bool:
    """Told by its shape, as a row, a column or a set may have a section's name."""
    keyword = words[0].upper()
    if keyword not in _SECTIONS:
        return False
    if len(words) == 1:
        return True
    if section not in _DATA_SECTIONS:
        return keyword in _VALUE_SECTIONS
    # The only entries of two words that start with a name end with a number.
    return len(words) == 2 and words[1][0].isalpha()


def split_free(line: str, number: int) -> list[str]:
    words = _WORD.findall(line)
    if "$" in words[2:]:
        return words[: words.index("$", 2)]
    return words


def split_fixed(line: str, number: int) -> list[str]:
    """Names may hold spaces. A blank second field, which repeats the one above, is kept as ""."""
    for column in _COMMENT_COLUMNS:
        if line[column : column + 1] == "$":
            line = line[:column]
    if any(line[gap].strip() for gap in _GAPS):
        raise LineError(number, "a field is outside the columns of fixed MPS")
    kind, name, *others = (line[field].strip() for field in _FIELDS)
    fields = [name, *filter(None, others)]
    return [kind, *fields] if kind else fields
