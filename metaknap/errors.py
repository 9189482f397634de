"""What can go wrong, and the wording that messages share."""

import difflib
import functools
import os
import re
import sysconfig
import traceback
import warnings
from collections.abc import Iterable
from typing import NamedTuple

_ENGINE = "metaknap.", "pluggy.", "importlib", "numba.", "_frozen"
TRACEBACK_FRAME = re.compile(r'File "(.*)", line (\d+)')
_COLOURS = re.compile(r"\x1b\[[\d;]*m")  # numba's messages have them.


class InputError(ValueError):
    """A file, number, plugin name or setting cannot be used. The message says which and why."""


class HintedError(InputError):
    """An input error whose hint a caller may replace, where another remedy applies."""

    def __init__(self, cause: str, hint: str) -> None:
        super().__init__(cause, hint)
        self.cause = cause
        self.hint = hint

    def __str__(self) -> str:
        return f"{self.cause}; {self.hint}"


class PluginError(RuntimeError):
    """A plugin failed to load, raised, or gave an answer that the engine refused."""


class InternalError(RuntimeError):
    """metaknap itself is at fault: its engine, or a plugin that is built in."""


class NoAnswer(Exception):
    """No valid choice was found.

    Attributes:
        proven: True if there is none, and False if the search only ended before it found one.
        clash: If proven, the texts of as few requirements and capacities as could be found
            that no choice meets together.
    """

    def __init__(self, message: str, proven: bool = False, clash: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.proven = proven
        self.clash = list(clash)


class OnlyFailures(NoAnswer):
    """Every call of the objective has failed. That is no fault of the hook that made the last."""


class RoundingWarning(UserWarning):
    """Amounts had too many digits for 64-bit integers, and rounding them prevented a proof."""


def warn_of_rounding() -> None:
    warnings.warn(
        "some amounts have too many digits to add exactly in 64 bits, so the search rounds them; "
        "the answer is valid and any bound holds, but round them yourself to have a proof",
        RoundingWarning,
        stacklevel=2,
    )


class Culprit(NamedTuple):
    """The code that answers for a claim or an output, if that turns out to be false."""

    name: str
    is_built_in: bool

    def error(self, fault: str) -> RuntimeError:
        kind = InternalError if self.is_built_in else PluginError
        return kind(f"{self.name} {fault}")


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known word that this one may be a slip for."""
    lowered = {option.lower(): option for option in sorted(set(known))[:20_000]}
    found = difflib.get_close_matches(word.lower(), lowered, n=1)
    return lowered[found[0]] if found else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown `word`: the nearest known one, or a list."""
    options = sorted(set(known))
    if (near := nearest(word, options)) is not None:
        return f"did you mean {near!r}?"
    if not options:
        return "there are none"
    return "choose from " + ", ".join(options[:25]) + (", …" if len(options) > 25 else "")


def quoted(value: object) -> str:
    """A user's value for a message: in quotes, on one line, and short."""
    if isinstance(value, int) and value.bit_length() > 1000:
        return "a number of over 300 digits"
    text = str(value)
    return repr(text if len(text) <= 40 else text[:39] + "…")


def describe(error: BaseException) -> str:
    """An exception on one line, with the last line of the user's own code that it came through."""
    text = " ".join(_COLOURS.sub("", str(error)).split())
    words = f"{type(error).__name__}: {text[:400]}" if text else type(error).__name__
    places = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not frame.f_globals.get("__name__", "").startswith(_ENGINE)
    ]
    # A process pool keeps the frames of its worker only as text.
    places += TRACEBACK_FRAME.findall(str(getattr(error.__cause__, "tb", "")))
    # An installed plugin is a library itself, and is then the first that the engine called.
    for file, line in [place for place in places if not is_library(place[0])][-1:] or places[:1]:
        return f"{words} ({os.path.basename(file)}, line {line})"
    return words


def is_library(path: str) -> bool:
    return path.startswith(_library_folders()) or "-packages" in path


@functools.cache
def _library_folders() -> tuple[str, ...]:
    return tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})
