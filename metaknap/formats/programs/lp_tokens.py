"""The words of an LP file, each with its kind and its place."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from metaknap.errors import quoted
from metaknap.formats.programs.model import LineError

_SUBSCRIPT = r"\[[^\]]{0,255}+\]"
_TOKEN = re.compile(
    rf"""
    (?P<heading>(?i:subject\s+to|such\s+that|semi-continuous)\b:?)
    | (?P<label>(?:[^\s:<>=\[]|{_SUBSCRIPT}){{1,255}}+)\s*:
    | (?P<sign>[-+])
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<comparison><=|=<|>=|=>|==|[<>=])
    | (?P<name>[^\s:*^\[\]](?:[^-+\s:<>=*^\[\]]|{_SUBSCRIPT})*+)
    | (?P<other>\S)
    """,
    re.VERBOSE | re.ASCII,  # A name may hold a no-break space.
)


class LpToken(NamedTuple):
    kind: str  # The name of a group above, or "stop" after the last word.
    text: str
    line: int
    column: int
    starts_line: bool


class LpTokens:
    """A stream that shows the current token and the one after it."""

    def __init__(self, text: str) -> None:
        self._stream = _scan(text)
        self.current = next(self._stream)
        self.following = next(self._stream, self.current)

    def take(self) -> LpToken:
        taken = self.current
        self.current = self.following
        self.following = next(self._stream, self.current)
        return taken

    def expect(self, kind: str, wanted: str) -> LpToken:
        if self.current.kind != kind:
            raise self.unexpected(wanted)
        return self.take()

    def unexpected(self, wanted: str) -> LineError:
        token = self.current
        if token.kind == "other" and token.text in "[^":
            return LineError(token.line, "a term is quadratic; only linear programs are read")
        return LineError(token.line, f"expected {wanted}, but found {quoted(token.text)}")


def _scan(text: str) -> Iterator[LpToken]:
    lines = text.rstrip().split("\n")
    for number, line in enumerate(lines, 1):
        starts_line = True
        for match in _TOKEN.finditer(line):
            kind = str(match.lastgroup)
            yield LpToken(kind, match[kind], number, match.start(), starts_line)
            starts_line = False
    yield LpToken("stop", "", len(lines), 0, True)
