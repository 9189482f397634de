"""What can go wrong, and the wording that messages share."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A file, number, plugin name or setting cannot be used. The message says which and why."""


class PluginError(RuntimeError):
    """A plugin failed to load, raised, or gave an answer that the engine refused."""


class NoAnswer(Exception):
    """No valid choice was found.

    Attributes:
        proven: True if there is none, and False if the search only ended before it found one.
        clash: If proven, the texts of as few requirements and capacities as could be found
            that no choice meets together.
    """

    def __init__(self, message: str, proven: bool = False, clash: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.proven, self.clash = proven, list(clash)


class RoundingWarning(UserWarning):
    """Amounts had too many digits for 64-bit integers, and were rounded on the safe side."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown `word`: the nearest known one, or a list."""
    options = sorted(set(known))
    lowered = {option.lower(): option for option in options[:20_000]}
    if nearest := difflib.get_close_matches(word.lower(), lowered, n=1):
        return f"did you mean {lowered[nearest[0]]!r}?"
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
    """An exception on one line."""
    text = " ".join(str(error).split())
    return f"{type(error).__name__}: {text[:400]}" if text else type(error).__name__
