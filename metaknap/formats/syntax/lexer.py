"""The tokens of all that users type: requirements, formulas and bins.

The languages differ in which characters are signs. A hyphen subtracts in a formula, and is part of
a name in a requirement. So each has a pattern, whose groups are named for the kinds of token.
"""

import itertools
import re
from collections.abc import Iterable
from typing import NamedTuple

_QUOTED = r"""(?:"[^"]*"|'[^']*')"""
_OPERATORS = r"\-+*/^%(),:<>=≤≥≠−×÷"
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"

# A quote inside a word is an apostrophe, or stands for inches.
REQUIREMENT = re.compile(
    r"""(?<![^\s,=<>])(?P<quoted>".*?"|'.*?')(?![^\s,=<>!])"""
    r"|(?P<sign>[<>!] *=|< *>|=[<>=]|[=<>≤≥≠,])"
    r"|(?P<word>(?:(?!!=)[^\s=<>≤≥≠,])+)"
)
FORMULA = re.compile(
    rf"(?P<quoted>{_QUOTED})"
    rf"|(?P<sign>[<>!=]=|<>|[{_OPERATORS}])"
    rf"|(?P<number>{_NUMBER})(?=\s*(?:$|!=|[{_OPERATORS}]|(?i:and|or)\s))"
    rf"|(?P<word>(?:(?!!=)[^\s{_OPERATORS}])+)",
    re.ASCII,
)
BINS = re.compile(rf"""(?<!\w)(?P<quoted>{_QUOTED})|(?P<sign>[,;])|(?P<word>[^,;"']+|["'])""")

_SPELLINGS = {
    "=<": "<=",
    "≤": "<=",
    "=>": ">=",
    "≥": ">=",
    "==": "=",
    "<>": "!=",
    "≠": "!=",
    "−": "-",
    "×": "*",
    "÷": "/",
}


class Token(NamedTuple):
    kind: str  # `quoted`, `sign`, `number` or `word`, or `cell` for a value from a table.
    written: str
    key: str  # A sign in its usual spelling, or a word in lower case. Empty if it is in quotes.
    place: int = 0
    is_spaced: bool = False  # Whether a space comes before it.

    @property
    def text(self) -> str:
        """Without its quotes."""
        return self.written[1:-1] if self.kind == "quoted" else self.written

    @property
    def end(self) -> int:
        return self.place + len(self.written)


def tokenize(text: str, language: re.Pattern[str], start: int = 0) -> list[Token]:
    tokens = []
    for match in language.finditer(text, start):
        kind = str(match.lastgroup)
        place = match.start()
        key = "" if kind == "quoted" else match[0].replace(" ", "").lower()
        is_spaced = place > 0 and text[place - 1].isspace()
        tokens.append(Token(kind, match[0], _SPELLINGS.get(key, key), place, is_spaced))
    return tokens


def split_at(tokens: Iterable[Token], sign: str) -> list[list[Token]]:
    """The runs of tokens between those that are this sign. None of them is empty."""
    runs = itertools.groupby(tokens, lambda token: token.key == sign)
    return [list(run) for is_sign, run in runs if not is_sign]
