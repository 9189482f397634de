"""The language of `--require`. It is parsed, and never evaluated.

    [AMOUNT <=] COLUMN (<= | >= | =) AMOUNT  [per COLUMN, …]  [where FILTER [and FILTER]…]
    (all | none)  [where …]
    NAME (needs | conflicts with) NAME, …

A name may hold these very words, as `Cost per day` does. So a text has several *readings*, and
the table decides which of them makes sense.
"""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from metaknap.model.errors import InputError, quoted

_TOKEN = re.compile(
    r"""(?<![^\s,=<>])(?P<quote>["'])(?P<quoted>.*?)(?P=quote)(?![^\s,=<>!])"""
    r"|(?P<sign><=|>=|=<|=>|!=|<>|==|[=<>≤≥≠,])|(?:(?!!=)[^\s=<>≤≥≠,])+"
)
_SPELLINGS = {"=<": "<=", "≤": "<=", "=>": ">=", "≥": ">=", "==": "=", "<>": "!=", "≠": "!="}
_MIRRORED = {"<=": ">=", ">=": "<=", "<": ">", ">": "<", "=": "="}
_MOST_READINGS, _MOST_KEYWORDS = 200, 12
_EXAMPLES = "'count = 11', 'Cost <= 500 per Team', 'all where Size = S' or 'A needs B'"


class Token(NamedTuple):
    text: str
    key: str  # A sign, or a word in lower case. Empty if it was in quotes.
    is_spaced: bool  # Whether a space comes before it.


class Phrase(tuple[Token, ...]):
    """Some tokens, which stand for a name, an amount, or a list of either."""

    def __str__(self) -> str:
        return "".join(" " * token.is_spaced + token.text for token in self).strip()

    def cuts(self, *keys: str) -> Iterator[tuple["Phrase", "Phrase"]]:
        """Each way to cut it in two at these words."""
        for place in range(len(self)):
            if tuple(token.key for token in self[place : place + len(keys)]) == keys:
                yield Phrase(self[:place]), Phrase(self[place + len(keys) :])

    def parts(self) -> list["Phrase"]:
        """As a list between commas."""
        runs = itertools.groupby(self, lambda token: token.key == ",")
        return [Phrase(tokens) for is_comma, tokens in runs if not is_comma]


class Filter(NamedTuple):
    column: Phrase
    operator: str
    values: Phrase


class Total(NamedTuple):
    subject: Phrase  # A column, or `count`, `all` or `none`.
    limits: tuple[tuple[str, Phrase], ...]  # Each operator, with its amount.
    per: Phrase
    where: tuple[Filter, ...]


class Relation(NamedTuple):
    first: Phrase
    verb: str  # `needs` or `conflicts with`.
    others: Phrase


Reading = Total | Relation


def phrase(text: str) -> Phrase:
    def token(match: re.Match[str]) -> Token:
        is_spaced = text[match.start() - 1].isspace()
        if match["quote"]:
            return Token(match["quoted"], "", is_spaced)
        return Token(match[0], _SPELLINGS.get(match[0], match[0].lower()), is_spaced)

    return Phrase(map(token, _TOKEN.finditer(text)))


def readings(text: str) -> list[Reading]:
    """Every way to read `text`, the likeliest first."""
    whole = phrase(text)
    if sum(token.key in ("and", "per", "where") for token in whole) > _MOST_KEYWORDS:
        raise InputError(f"it has over {_MOST_KEYWORDS} of the words and, per and where")
    every: Iterator[Reading] = itertools.chain(_totals(whole), _relations(whole))
    found = list(itertools.islice(every, _MOST_READINGS))
    if not found:
        raise InputError(f"it is not a requirement that can be read, such as {_EXAMPLES}")
    return found


def _relations(whole: Phrase) -> Iterator[Relation]:
    for verb in ("needs", "conflicts with"):
        yield from (Relation(a, verb, b) for a, b in whole.cuts(*verb.split()) if a and b)


def _totals(whole: Phrase) -> Iterator[Total]:
    nothing = Phrase()
    for head, rest in [*whole.cuts("where"), (whole, None)]:
        layouts = [(claim, per, rest) for claim, per in head.cuts("per") if per]
        layouts += [(head, per, filters) for filters, per in (rest or nothing).cuts("per") if per]
        for claim, per, filters in [*layouts, (head, nothing, rest)]:
            for subject, limits in _claims(claim):
                for where in [()] if filters is None else _filters(filters):
                    yield Total(subject, limits, per, where)


def _claims(claim: Phrase) -> Iterator[tuple[Phrase, tuple[tuple[str, Phrase], ...]]]:
    places = [place for place, token in enumerate(claim) if token.key in _MIRRORED]
    signs = [claim[place].key for place in places]
    parts = [Phrase(claim[a + 1 : b]) for a, b in itertools.pairwise([-1, *places, len(claim)])]
    if len(claim) == 1 and claim[0].key in ("all", "none"):
        yield claim, ()
    elif all(parts) and len(signs) == 1:
        if _is_amount(parts[1]):
            yield parts[0], ((signs[0], parts[1]),)
        if _is_amount(parts[0]):
            yield parts[1], ((_MIRRORED[signs[0]], parts[0]),)
    elif all(parts) and len(signs) == 2 and signs[0][0] == signs[1][0] != "=":
        yield parts[1], ((_MIRRORED[signs[0]], parts[0]), (signs[1], parts[2]))


def _is_amount(words: Phrase) -> bool:
    return bool(re.search(r"\d", str(words))) and not {"per", "where"} & {t.key for t in words}


def _filters(words: Phrase) -> Iterator[tuple[Filter, ...]]:
    for first, rest in words.cuts("and"):
        for one in _filter(first):
            yield from ((one, *more) for more in _filters(rest))
    yield from ((one,) for one in _filter(words))


def _filter(words: Phrase) -> Iterator[Filter]:
    for place, token in enumerate(words):
        if token.key in (*_MIRRORED, "!=", "contains") and 0 < place < len(words) - 1:
            yield Filter(Phrase(words[:place]), token.key, Phrase(words[place + 1 :]))


def expand(texts: Sequence[str], read_file: Callable[[str], str]) -> Iterator[tuple[str, str]]:
    """Each requirement, and how errors put it. `@FILE` stands for the lines of that file."""
    for text in texts:
        if not isinstance(text, str):
            raise InputError(f"a requirement is text here, such as 'count = 3', not {quoted(text)}")
        if not text.startswith("@"):
            yield text, f"the requirement {text[:200]!r}"
            continue
        for number, line in enumerate(map(str.strip, read_file(text[1:]).splitlines()), 1):
            if line and not re.match(r"#(\s|$)", line):
                yield line, f"{text[1:]}, line {number}, {line[:200]!r}"
