"""Messages about a file name the command's options. In Python they name the arguments instead."""

import contextlib
import re
from collections.abc import Iterator

import attrs

from metaknap.errors import InputError
from metaknap.formats.options import Options

_SWITCHES = {
    "day-first": "day_first=True",
    "month-first": "day_first=False",
    "no-polish": "polish=False",
    "no-profit-percent": "profit_percent=False",
    "no-totals-row": "totals_row=False",
    "profit-percent": "profit_percent=True",
    "skip-invalid": "skip_invalid=True",
    "totals-row": "totals_row=True",
    "training": "training=True",
}
_ARGUMENTS = {name.replace("_", "-"): name for name in attrs.fields_dict(Options)} | {
    "best-known": "best_known",
    "bin": "bins",
    "column": "columns",
    "set": "settings",
    "time-limit": "time_limit",
    "vary": "vary",
}
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_VALUE = rf"{_QUOTED}|\d(?:[\w,.-]*\w)?|\w+=[A-Z]+|(?:bins|csv)\b"
# What is in quotes is the user's own text, and is passed over.
_OPTION = re.compile(rf"(?<!\w)(?:{_QUOTED})|(?<![^\s(])--([a-z][a-z-]*[a-z])\b(?: ({_VALUE}))?")


def in_python_words(message: str) -> str:
    """--decimal ',' becomes decimal=',', and a bare --where becomes `where`."""
    return _OPTION.sub(_as_argument, message)


def _as_argument(match: re.Match[str]) -> str:
    option, value = match.groups()
    if option in _SWITCHES:
        return match[0].replace(f"--{option}", _SWITCHES[option], 1)
    if option not in _ARGUMENTS:
        return match[0]
    if not value:
        return f"`{_ARGUMENTS[option]}`"
    comma = "," if match.string.startswith(" --", match.end()) else ""
    return f"{_ARGUMENTS[option]}={_as_value(value)}{comma}"


def _as_value(typed: str) -> str:
    if typed.isdecimal() or typed[0] in "'\"":
        return typed
    key, equals, value = typed.partition("=")
    if not equals:
        return repr(typed)
    return f"{{{key if key.isupper() else repr(key)}: {value}}}"


@contextlib.contextmanager
def errors_in_python_words() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(in_python_words(str(error))) from None
