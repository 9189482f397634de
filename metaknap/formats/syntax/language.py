"""The language of `--require`, `--where` and `--bonus`. It is parsed, and never evaluated.

    [AMOUNT <=] COLUMN (<= | >= | =) AMOUNT  [per [each] COLUMN, …]  [where FILTER [and FILTER]…]
    (all | none)  [where …]
    NAME (needs | needs one of | conflicts with) NAME, …
    NAME with NAME = AMOUNT

In place of COLUMN there may be `count`, `average COLUMN` or `share of COLUMN`.
A name may hold these very words, as `Cost per day` does. So a text has several *parses*, and
the table decides which of them makes sense.
"""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Generic, NamedTuple, TypeVar

from metaknap.errors import InputError, quoted
from metaknap.formats.source import decode, load
from metaknap.formats.syntax.lexer import REQUIREMENT, Token, split_at, tokenize
from metaknap.instance.size_limits import check_requirements

_MIRRORED = {"<=": ">=", ">=": "<=", "<": ">", ">": "<", "=": "="}
_FILTERS = (*_MIRRORED, "!=", "contains", "has")
_MOST_READINGS = 200
_MOST_KEYWORDS = 12
_EXAMPLES = "'count = 11', 'Cost <= 500 per Team', 'all where Size = S' or 'A needs B'"


class Phrase(tuple[Token, ...]):
    """Some tokens, which stand for a name, an amount, or a list of either."""

    def __str__(self) -> str:
        return "".join(
            f" {token.text}" if token.is_spaced else token.text for token in self
        ).strip()

    @property
    def is_quoted(self) -> bool:
        return any(token.kind == "quoted" for token in self)

    @property
    def is_a_cell(self) -> bool:
        """Whether it is one value from a table, which nobody typed."""
        return [token.kind for token in self] == ["cell"]

    def cuts(self, *keys: str) -> Iterator[tuple["Phrase", "Phrase"]]:
        """Each way to cut it in two at these words."""
        for place in range(len(self)):
            if tuple(token.key for token in self[place : place + len(keys)]) == keys:
                yield Phrase(self[:place]), Phrase(self[place + len(keys) :])

    def parts(self) -> list["Phrase"]:
        """As a list between commas."""
        return [Phrase(tokens) for tokens in split_at(self, ",")]


class Filter(NamedTuple):
    column: Phrase
    operator: str
    values: Phrase


class Total(NamedTuple):
    subject: Phrase  # A column, or `count`, `all` or `none`.
    limits: tuple[tuple[str, Phrase], ...]  # Each operator, with its amount.
    per: Phrase
    where: tuple[Filter, ...]
    is_mirrored: bool  # Whether the subject stands after its one limit.
    ratio: str = ""  # `average` or `share`, if it asks for that of the subject.

    @property
    def is_count(self) -> bool:
        return [token.key for token in self.subject] in (["count"], ["all"], ["none"])


class Relation(NamedTuple):
    first: Phrase
    verb: str  # `needs`, `needs one of` or `conflicts with`.
    others: Phrase


class Bonus(NamedTuple):
    first: Phrase
    second: Phrase
    amount: Phrase


Parse = Total | Relation
R = TypeVar("R")
Sense = TypeVar("Sense")


class Typed(NamedTuple, Generic[R]):
    """A text that a user typed."""

    text: str
    source: str  # How errors put it.
    parses: list[R]  # The likeliest first.

    def resolve(self, interpret: Callable[[R], Sense]) -> Sense:
        """Of the one parse for which `interpret` raises nothing."""
        meanings = []
        errors = []
        for parse in self.parses:
            try:
                meanings.append(interpret(parse))
            except InputError as error:
                errors.append(str(error))
        if len(meanings) == 1:
            return meanings[0]
        if meanings:
            errors = ["it can be read in two ways; put the names in quotes"]
        elif isinstance(self.parses[0], Total) and _joins_two(self.text):
            errors[0] += "; give each requirement its own --require"
        raise InputError(f"{self.source}: {errors[0]}")


Condition = Typed[tuple[Filter, ...]]


def _joins_two(text: str) -> bool:
    return bool(re.search(r"\d\s+and\s.*[<>=]", text.split(" where ")[0]))


def phrase(text: str) -> Phrase:
    return Phrase(tokenize(text, REQUIREMENT))


def parse_requirements(texts: Sequence[str]) -> list[Typed[Parse]]:
    def parses(whole: Phrase) -> Iterator[Parse]:
        return itertools.chain(_totals(whole), _relations(whole))

    parsed = []
    for text, source in _expand(texts):
        parsed.append(_parse(text, source, parses, "a requirement", _EXAMPLES))
        check_requirements(len(parsed))
    return parsed


def parse_filter(text: str, source: str) -> Condition:
    return _parse(text, source, _filters, "a condition", "'Customer = K1' or 'Date >= 2026-01-01'")


def between_commas(parts: Sequence[Phrase]) -> Phrase:
    comma = Token("sign", ",", ",")
    return Phrase([token for part in parts for token in (comma, *part)][1:])


def literally(text: object) -> Phrase:
    """As if it were in quotes."""
    return Phrase([Token("quoted", f'"{text}"', "")])


def parse_bonus(text: str) -> Typed[Bonus]:
    def parses(whole: Phrase) -> Iterator[Bonus]:
        for names, amount in whole.cuts("="):
            yield from (Bonus(a, b, amount) for a, b in names.cuts("with") if a and b and amount)

    source = f"--bonus {text[:200]!r}"
    examples = "'A with B = 15', or @FILE"
    return _parse(text, source, parses, "a bonus", examples)


def _parse(
    text: str, source: str, parses: Callable[[Phrase], Iterator[R]], kind: str, examples: str
) -> Typed[R]:
    whole = phrase(text)
    if sum(token.key in ("and", "per", "where") for token in whole) > _MOST_KEYWORDS:
        raise InputError(f"{source}: it has over {_MOST_KEYWORDS} of the words and, per and where")
    found = list(itertools.islice(parses(whole), _MOST_READINGS))
    if not found:
        raise InputError(f"{source}: it is not {kind} that can be read, such as {examples}")
    return Typed(" ".join(text.split()), source, found)


def _relations(whole: Phrase) -> Iterator[Relation]:
    for verb in ("needs one of", "needs", "conflicts with"):
        yield from (Relation(a, verb, b) for a, b in whole.cuts(*verb.split()) if a and b)


def _totals(whole: Phrase) -> Iterator[Total]:
    nothing = Phrase()
    for head, rest in [*whole.cuts("where"), (whole, None)]:
        layouts = [(claim, per, rest) for claim, per in head.cuts("per") if per]
        layouts += [(head, per, filters) for filters, per in (rest or nothing).cuts("per") if per]
        for claim, per, filters in [*layouts, (head, nothing, rest)]:
            for subject, limits, is_mirrored in _claims(claim):
                conditions = [()] if filters is None else _filters(filters)
                for where in conditions:
                    yield from _with_ratios(Total(subject, limits, per, where, is_mirrored))


def _with_ratios(total: Total) -> Iterator[Total]:
    """A column's own name may begin with such a word too."""
    keys = [token.key for token in total.subject]
    for words in (["average", "of"], ["average"], ["share", "of"]):
        if keys[: len(words)] == words and len(keys) > len(words):
            yield total._replace(subject=Phrase(total.subject[len(words) :]), ratio=words[0])
            break
    yield total


def _claims(claim: Phrase) -> Iterator[tuple[Phrase, tuple[tuple[str, Phrase], ...], bool]]:
    places = [place for place, token in enumerate(claim) if token.key in _MIRRORED]
    signs = [claim[place].key for place in places]
    parts = [Phrase(claim[a + 1 : b]) for a, b in itertools.pairwise([-1, *places, len(claim)])]
    if len(claim) == 1 and claim[0].key in ("all", "none"):
        yield claim, (), False
    elif all(parts) and len(signs) == 1:
        left, right = parts
        if _is_amount(right, beside=left):
            yield left, ((signs[0], right),), False
        if _is_amount(left, beside=right):
            yield right, ((_MIRRORED[signs[0]], left),), True
    elif all(parts) and len(signs) == 2 and signs[0][0] == signs[1][0] != "=":  # A range.
        yield parts[1], ((_MIRRORED[signs[0]], parts[0]), (signs[1], parts[2])), False


def _is_amount(words: Phrase, beside: Phrase) -> bool:
    """Of two numbers, the one in quotes is the name."""
    if words.is_quoted and re.match(r"\W*\d", str(beside)):
        return False
    return bool(re.search(r"\d", str(words))) and not {"per", "where"} & {t.key for t in words}


def _filters(words: Phrase) -> Iterator[tuple[Filter, ...]]:
    for first, rest in words.cuts("and"):
        for tests in _condition(first):
            yield from ((*tests, *more) for more in _filters(rest))
    yield from _condition(words)


def _condition(words: Phrase) -> Iterator[tuple[Filter, ...]]:
    for column, limits, _ in _claims(words):
        if len(limits) == 2 and "and" not in (token.key for token in words):  # A range.
            yield tuple(Filter(column, sign, limit) for sign, limit in limits)
    for place, token in enumerate(words):
        if token.key in _FILTERS and 0 < place < len(words) - 1:
            yield (Filter(Phrase(words[:place]), token.key, Phrase(words[place + 1 :])),)


def _expand(texts: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each requirement, and how errors put it. `@FILE` stands for the lines of that file."""
    for text in texts:
        if not isinstance(text, str):
            raise InputError(f"a requirement is text here, such as 'count = 3', not {quoted(text)}")
        if text.startswith("@"):
            yield from lines_of(text, "--require")
        else:
            yield text, f"the requirement {text[:200]!r}"


def lines_of(text: str, option: str) -> list[tuple[str, str]]:
    """Of `@FILE`: each line but for comments, and how errors put it."""
    try:
        lines = decode(load(text[1:]), None, []).splitlines()
    except InputError as error:
        raise InputError(f"{option} {text}: {error}") from None
    return [
        (line, f"{text[1:]}, line {number}, {line[:200]!r}")
        for number, line in enumerate(map(str.strip, lines), 1)
        if line and not re.match(r"#(\s|$)", line)
    ]
