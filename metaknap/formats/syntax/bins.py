"""Bins and slots as users write them.

[NAME:] [4x | unlimited] [exactly 5] [50 | Weight=50 Volume=3] [; CLAUSE]…
CLAUSE:  costs AMOUNT  |  where FILTER  |  with COLUMN = FORMULA
SLOTS:   [2x] NAME[=VALUE/VALUE… | =any], …
"""

import difflib
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from metaknap.errors import InputError, quoted
from metaknap.formats.syntax.formulas import Definition, parse_definition
from metaknap.formats.syntax.language import lines_of
from metaknap.formats.syntax.lexer import BINS, split_at, tokenize
from metaknap.instance.amounts import is_column
from metaknap.instance.size_limits import MAX_BINS

_COUNTED = re.compile(r"^\s*(\d{1,12})\s*[xX×*]\s*(.*)", re.DOTALL)
_UNLIMITED = re.compile(r"\s*unlimited\b(?!\s*<?=)\s*(.*)", re.IGNORECASE | re.DOTALL)
_EXACTLY = re.compile(r"(?:^|[\s,;])\s*exactly\s+(\d{1,12})(?=$|[\s,;])[,;]?", re.IGNORECASE)
_NAMED = re.compile(r"\s*(?!\d+:\d)([^:=;]+?)\s*:\s*(.*)", re.DOTALL)
_CLAUSE = re.compile(r"\s*(costs(?!.*=)|where|with)\s+(\S.*?)\s*", re.IGNORECASE | re.DOTALL)
# A limit, perhaps with a unit or in groups of digits, and then the next column's name.
_LIMIT_THEN_NAME = re.compile(r"\s*(\D*\d\S*?(?: \d\S*?)*(?: [a-z]{1,3}[23²³]?)?)[,;]?\s+(\S.*)")
_EXAMPLES = "50, 4x50 or 'Van: 4x Weight=50 count=3; costs 120'"


class StatedBin(NamedTuple):
    """One type of bin, with its amounts as they were written."""

    source: str  # How errors put it.
    name: str = ""
    number: float = 1
    limits: Mapping[Any, Any] | tuple[Any, ...] = ()  # By column, or in the order of the weights.
    count: Any = None
    exactly: int | None = None
    cost: str | None = None
    where: tuple[str, ...] = ()
    own_values: tuple[Definition, ...] = ()
    positions: tuple[str, ...] = ()  # Of a slot. With none, it takes any item.


class StatedBins(NamedTuple):
    types: tuple[StatedBin, ...] = ()
    columns: tuple[str | int, ...] = ()  # Those that the limits are on, if they are named.
    width: int = 0  # How many limits each has.

    def __bool__(self) -> bool:
        return bool(self.types)

    def limits_of(self, bin_type: StatedBin) -> list[Any]:
        """None where it has none."""
        if isinstance(bin_type.limits, Mapping):
            by_key = {_key(name): limit for name, limit in bin_type.limits.items()}
            return [by_key.get(_key(column)) for column in self.columns]
        return list(bin_type.limits) or [None] * self.width


def parse_bins(
    given: Sequence[Any], slots: str | None, is_heading: Callable[[str], bool] = lambda text: False
) -> StatedBins:
    """A column that is called `count`, or has a colon in its name, keeps that meaning."""
    types = [] if slots is None else list(_slots(slots))
    for each in given:
        if isinstance(each, str) and each.startswith("@"):
            lines = lines_of(each, "--bin")
            if not lines:
                raise InputError(f"--bin {each}: it lists no bin")
            types += [_parse(text, source, is_heading) for text, source in lines]
        else:
            types.append(_parse(each, f"--bin {quoted(each)}", is_heading))

    total = 0.0
    columns: dict[str, Any] = {}
    for bin_type in types:
        total += 1 if bin_type.number == math.inf else bin_type.number
        if bin_type.number < 1 or total > MAX_BINS:
            raise InputError(f"{bin_type.source}: there must be from 1 to {MAX_BINS:,} bins")
        if isinstance(bin_type.limits, Mapping):
            for name in bin_type.limits:
                columns.setdefault(_key(name), name)
    bare = [
        bin_type
        for bin_type in types
        if bin_type.limits and not isinstance(bin_type.limits, Mapping)
    ]
    for bin_type in bare:
        if columns or len(bin_type.limits) != len(bare[0].limits):
            raise InputError(f"{bin_type.source}: every bin needs limits on the same columns")
    width = len(bare[0].limits) if bare else len(columns)
    return StatedBins(tuple(types), tuple(columns.values()), width)


def _parts(text: str, separator: str) -> list[str]:
    """A separator in quotes is part of a name."""
    runs = split_at(tokenize(text, BINS), separator)
    return [text[run[0].place : run[-1].end] for run in runs]


def _key(name: object) -> str:
    return " ".join(str(name).split()).casefold()


def _parse(given: Any, source: str, is_heading: Callable[[str], bool]) -> StatedBin:
    if isinstance(given, Mapping):
        return _with_count(StatedBin(source, limits=dict(given)), is_heading)
    if not isinstance(given, str):
        return StatedBin(source, limits=tuple(given) if is_column(given) else (given,))
    head: list[str] = []
    clauses: dict[str, tuple[str, ...]] = {"costs": (), "where": (), "with": ()}
    for part in _parts(given, ";"):
        clause = _CLAUSE.fullmatch(part)
        if clause:
            clauses[clause[1].lower()] += (clause[2],)
            continue
        if head:
            _refuse_misspelt_clause(part, source, is_heading)
        head.append(part)
    bin_type = _parse_head(";".join(head), source, is_heading)
    if len(clauses["costs"]) > 1:
        raise InputError(f"{source}: it says twice what the bin costs")
    cost = next(iter(clauses["costs"]), None)
    own = tuple(
        parse_definition(text, f"{source}: with {quoted(text)}") for text in clauses["with"]
    )
    bin_type = bin_type._replace(cost=cost, where=clauses["where"], own_values=own)
    if bin_type == StatedBin(source):
        raise InputError(f"{source}: write it as {_EXAMPLES}")
    return bin_type


def _refuse_misspelt_clause(part: str, source: str, is_heading: Callable[[str], bool]) -> None:
    word, _, rest = part.strip().partition(" ")
    meant = difflib.get_close_matches(word.lower(), ["costs", "where", "with"], cutoff=0.75)
    column, is_limit, _ = part.partition("=")
    after_the_word = rest.partition("=")[0].strip()
    names_a_column = is_heading(column.strip(" <")) or not is_heading(after_the_word)
    if meant and rest and not (is_limit and names_a_column):
        raise InputError(f"{source}: no clause begins with {quoted(word)}; is it {meant[0]!r}?")


def _parse_head(text: str, source: str, is_heading: Callable[[str], bool]) -> StatedBin:
    bin_type = StatedBin(source)
    named = _NAMED.fullmatch(text)
    first_column = re.split("<?=", _COUNTED.sub(r"\2", text, count=1))[0].strip(" \"'")
    if named and not ("=" in text and is_heading(first_column)):
        bin_type = bin_type._replace(name=named[1].strip("\"'"))
        text = named[2]
    if counted := _COUNTED.fullmatch(text):
        bin_type = bin_type._replace(number=int(counted[1]))
        text = counted[2]
    elif unlimited := _UNLIMITED.fullmatch(text):
        bin_type = bin_type._replace(number=math.inf)
        text = unlimited[1]
    exactly = _EXACTLY.search(text)
    if exactly:
        bin_type = bin_type._replace(exactly=int(exactly[1]))
        text = _EXACTLY.sub(" ", text, count=1)
    text = text.strip(" ,;")
    if not text:
        return bin_type
    if "=" not in text:
        return bin_type._replace(limits=(text,))
    return _with_count(bin_type._replace(limits=_named_limits(text, source)), is_heading)


def _named_limits(text: str, source: str) -> dict[str, str]:
    """From `Weight=50 kg Volume=3`, where a limit and the next name stand between two signs."""
    malformed = InputError(f"{source}: write it as {_EXAMPLES}")
    first, *middle, last = re.split("<?=", text)
    names = [first]
    limits = []
    for part in middle:
        match = _LIMIT_THEN_NAME.fullmatch(part)
        if not match:
            raise malformed
        limits.append(match[1])
        names.append(match[2])
    limits.append(last)
    names = [name.strip(" \"'") for name in names]
    distinct = {_key(name) for name in names} - {""}
    if ">" in text or len(distinct) < len(names):
        raise malformed
    return {name: limit.strip() for name, limit in zip(names, limits, strict=True)}


def _with_count(bin_type: StatedBin, is_heading: Callable[[str], bool]) -> StatedBin:
    limits = dict(bin_type.limits)
    for name in [name for name in limits if _key(name) == "count" and not is_heading("count")]:
        bin_type = bin_type._replace(count=limits.pop(name))
    return bin_type._replace(limits=limits or ())


def _slots(text: str) -> Iterator[StatedBin]:
    parts = [part.strip() for part in _parts(str(text), ",")]
    if not any(parts):
        raise InputError("--slots lists them as in 'GK, 4x DEF, Flex=DEF/MID, Bench=any'")
    for part in filter(None, parts):
        source = f"--slots {quoted(part)}"
        counted = _COUNTED.fullmatch(part)
        name, is_listed, listed = (counted[2] if counted else part).partition("=")
        name = name.strip(" \"'")
        positions = [each.strip(" \"'") for each in listed.split("/")]
        if not name or (is_listed and not all(positions)):
            raise InputError(f"{source}: write a slot as GK, 4x DEF, Flex=DEF/MID or Bench=any")
        if not is_listed:
            positions = [name]
        elif listed.strip().lower() == "any":
            positions = []
        number = int(counted[1]) if counted else 1
        yield StatedBin(source, name, number, exactly=1, positions=tuple(positions))
