"""Benchmark files as a stream of numbers that knows its line numbers."""

import bisect
import itertools
import re
from collections.abc import Iterable, Sequence

import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.instance.amounts import Amounts, scale, to_decimal

_COMMENT = re.compile(r"(?:#|//).*")


def split_lines(text: str) -> list[str]:
    """The lines, without comments."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return (_COMMENT.sub("", text) if "#" in text or "//" in text else text).split("\n")


class Tokens:
    def __init__(self, lines: Iterable[str], first_line: int = 1) -> None:
        self._words: list[str] = []
        self._line_ends: list[int] = []
        for line in lines:
            self._words += line.split()
            self._line_ends.append(len(self._words))
        self._first_line = first_line
        self._next = 0

    @property
    def left(self) -> int:
        return len(self._words) - self._next

    def line(self, position: int) -> int:
        return self._first_line + bisect.bisect_right(self._line_ends, position)

    def is_alone_on_its_line(self) -> bool:
        """Of the next number."""
        lines = [self.line(self._next + step) for step in (-1, 0, 1)]
        return lines[0] < lines[1] < lines[2]

    def take(self, count: int, what: str) -> range:
        """The positions of the next `count` numbers."""
        if count > self.left:
            raise InputError(
                f"it is truncated: {what} should be {count:,} numbers, "
                f"but {self.left:,} are left after line {self.line(self._next - 1)}"
            )
        self._next += count
        return range(self._next - count, self._next)

    def words(self, positions: range) -> list[str]:
        return self._words[positions.start : positions.stop : positions.step]

    def count(self, what: str) -> int:
        position = self.take(1, what)[0]
        word = self._words[position]
        if not re.fullmatch(r"[0-9]{1,30}", word):
            raise InputError(f"line {self.line(position)}: {what} is {quoted(word)}, not a count")
        return int(word)

    def values(self, count: int, what: str) -> list[str]:
        """A few numbers that cannot be negative, such as capacities."""
        positions = self.take(count, f"the {what}")
        for position in positions:
            try:
                if to_decimal(self._words[position]) < 0:
                    raise InputError(f"is negative ({self._words[position]})")
            except InputError as error:
                raise InputError(f"line {self.line(position)}: the {what} {error}") from None
        return self.words(positions)

    def amounts(self, positions: range, kind: str) -> Amounts:
        """A column of profits or weights."""
        words = self.words(positions)

        def describe(index: int) -> str:
            return f"line {self.line(positions[index])}: the {kind}"

        floats = short_floats(words)
        amounts = scale(words if floats is None else floats, f"{kind}s", describe)
        if kind == "weight":
            negative = np.flatnonzero(amounts.rounded_down() < 0)
            if len(negative):
                raise InputError(f"{describe(negative[0])} is negative ({words[negative[0]]})")
        return amounts

    def check_rows(self, positions: range, width: int) -> None:
        """Refuse `positions` unless they fill whole lines of `width` numbers."""
        for start, end in itertools.pairwise([0, *self._line_ends]):
            if start in positions and end - start not in (0, width):
                short = end == len(self._words) and end - start < width
                raise InputError(
                    f"line {self.line(start)} has {end - start} values where an item has {width}"
                    + ("; is the file truncated?" if short else "")
                )

    def finish(self, after: str) -> None:
        if self.left:
            raise InputError(f"line {self.line(self._next)}: there is more after {after}")


def short_floats(words: Sequence[str]) -> "np.typing.NDArray[np.float64] | None":
    """The words as floats, if all are plain numbers short enough for a float to hold exactly."""
    if max(map(len, words), default=0) > 15 or re.search(r"[^0-9. ]", "".join(words)):
        return None
    try:
        return np.fromiter(map(float, words), float, len(words))
    except ValueError:
        return None
