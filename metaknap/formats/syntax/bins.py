"""Bins and slots as users write them.

[NAME:] [4x | unlimited] [exactly 5] [50 | Weight=50 Volume=3] [; CLAUSE]…
CLAUSE:  costs AMOUNT  |  kerf AMOUNT  |  where FILTER  |  with COLUMN = FORMULA
SLOTS:   [2x] NAME[=VALUE/VALUE… | =any], …

A clause that follows the name, or the number of bins, needs no semicolon.
"""

import difflib
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from metaknap.errors import InputError, quoted
from metaknap.formats.syntax.bin_templates import (
    FIELD,
    MARK,
    BinRow,
    Filled,
    Literal,
    with_marks,
)
from metaknap.formats.syntax.formulas import Definition
from metaknap.formats.syntax.language import Condition, lines_of
from metaknap.formats.syntax.lexer import BINS, split_at, tokenize
from metaknap.instance.amounts import is_column
from metaknap.instance.size_limits import MAX_BINS

_WHOLE = rf"(\d{{1,12}}|{MARK})"
_COUNTED = re.compile(rf"^\s*{_WHOLE}\s*[xX×*]\s*(.*)", re.DOTALL)
_UNLIMITED = re.compile(r"\s*unlimited\b(?!\s*<?=)\s*(.*)", re.IGNORECASE | re.DOTALL)
_EXACTLY = re.compile(rf"(?:^|[\s,;])\s*exactly\s+{_WHOLE}(?=$|[\s,;])[,;]?", re.IGNORECASE)
_NAMED = re.compile(r"\s*(?!\d+:\d)([^:=;]+?)\s*:\s*(.*)", re.DOTALL)
_CLAUSE_WORDS = "costs", "kerf", "where", "with"
_CLAUSE = re.compile(
    r"\s*(costs(?!.*=)|kerf(?!.*[=:])|where|with)\s+(\S.*?)\s*", re.IGNORECASE | re.DOTALL
)
_TABLE_SUFFIX = re.compile(r"\.(csv|tsv|json|md|xls[xm]?|ods)(\.gz|:[^:]+)?$", re.IGNORECASE)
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
    where: tuple[Condition, ...] = ()
    own_values: tuple[Definition, ...] = ()
    positions: tuple[str, ...] = ()  # Of a slot. With none, it takes any item.
    kerf: str | None = None


class StatedBins(NamedTuple):
    types: tuple[StatedBin, ...] = ()
    columns: tuple[str | int, ...] = ()  # Those that the limits are on, if they are named.
    width: int = 0  # How many limits each has.
    out_of_stock: tuple[str, ...] = ()  # The names of the rows of `--bins-from` that have 0 bins.

    def __bool__(self) -> bool:
        return bool(self.types)

    def limits_of(self, bin_type: StatedBin) -> list[Any]:
        """None where it has none."""
        if isinstance(bin_type.limits, Mapping):
            by_key = {_key(name): limit for name, limit in bin_type.limits.items()}
            return [by_key.get(_key(column)) for column in self.columns]
        return list(bin_type.limits) or [None] * self.width

    def first_limit_of(self, bin_type: StatedBin) -> int:
        """The place among `limits_of` of the one that it names first."""
        if not isinstance(bin_type.limits, Mapping):
            return 0
        keys = [_key(column) for column in self.columns]
        return keys.index(_key(next(iter(bin_type.limits))))


def bin_texts(given: Sequence[Any]) -> list[tuple[Any, str]]:
    """Each `--bin`, and how errors put it. `@FILE` stands for the lines of that file."""
    texts: list[tuple[Any, str]] = []
    for each in given:
        if isinstance(each, str) and each.startswith("@"):
            texts += _lines_of_bins(each)
        else:
            texts.append((each, f"--bin {quoted(each)}"))
    return texts


def _lines_of_bins(text: str) -> list[tuple[str, str]]:
    """A table is refused, since a row such as `Van,70` would be misread as a bin."""
    is_named_as_a_table = bool(_TABLE_SUFFIX.search(text))
    for_a_table = InputError(
        f"--bin {text}: that takes a file with one --bin on each line; for a table, write as in "
        f"--bins-from {text[1:]} --bin '{{Name}}: {{Number}}x Weight={{Limit}}; costs {{Price}}'"
    )
    try:
        lines = lines_of(text, "--bin")
    except InputError as error:
        raise (for_a_table if is_named_as_a_table else error) from None
    if not lines:
        raise InputError(f"--bin {text}: it lists no bin")
    if _is_a_header(lines[0][0]) or (is_named_as_a_table and _is_a_row(lines[0][0])):
        raise for_a_table
    return lines


def _is_a_header(line: str) -> bool:
    return bool(re.search(r"[,;|\t]", line)) and not re.search(r"[\d:={]|\bwhere\b", line)


def _is_a_row(line: str) -> bool:
    """Unlike any bin: it begins as JSON does, or with a word that starts no part of a bin."""
    has_parts = re.search(r"(?i)[:=]|\b(unlimited|exactly|costs|where)\b", line)
    is_json = re.match(r'\[|\{\s*("|$)', line)
    return bool(is_json) or (not has_parts and not re.match(r"\W?\d|\{", line))


def fields_in(texts: Sequence[tuple[Any, str]]) -> list[str]:
    """The headings that stand in braces."""
    fields = (FIELD.findall(text) for text, _ in texts if isinstance(text, str))
    return list(dict.fromkeys(heading for headings in fields for heading in headings))


def parse_bins(
    given: Sequence[Any],
    slots: str | None,
    is_heading: Callable[[str], bool] = lambda text: False,
    rows: Sequence[BinRow] = (),
) -> StatedBins:
    """A column that is called `count`, or has a colon in its name, keeps that meaning."""
    types = [] if slots is None else list(_slots(slots))
    out_of_stock = []
    for text, source in bin_texts(given):
        if not (rows and isinstance(text, str) and FIELD.search(text)):
            types.append(_parse(text, Literal(source), is_heading))
            continue
        marked, headings = with_marks(text)
        for row in rows:
            bin_type = _parse(marked, Filled(source, headings, row), is_heading)
            if bin_type.number:
                types.append(bin_type)
            else:
                out_of_stock.append(bin_type.name)
        if len(types) > MAX_BINS:
            break
    if out_of_stock and not types:
        raise InputError("every row of --bins-from has 0 bins")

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
    return StatedBins(tuple(types), tuple(columns.values()), width, tuple(out_of_stock))


def _parts(text: str, separator: str) -> list[str]:
    """A separator in quotes is part of a name."""
    runs = split_at(tokenize(text, BINS), separator)
    return [text[run[0].place : run[-1].end] for run in runs]


def _key(name: object) -> str:
    return " ".join(str(name).split()).casefold()


def _parse(given: Any, parts: Literal, is_heading: Callable[[str], bool]) -> StatedBin:
    source = parts.source
    if isinstance(given, Mapping):
        limits, count = _apart_from_count(given, is_heading)
        return StatedBin(source, limits=limits or (), count=count)
    if not isinstance(given, str):
        return StatedBin(source, limits=tuple(given) if is_column(given) else (given,))
    head: list[str] = []
    clauses: dict[str, list[str]] = {word: [] for word in _CLAUSE_WORDS}
    for part in _head_and_clauses(given, is_heading):
        clause = _CLAUSE.fullmatch(part)
        if clause:
            clauses[clause[1].lower()].append(clause[2])
            continue
        if head:
            _refuse_misspelt_clause(part, source, is_heading)
        head.append(part)
    bin_type = _parse_head(";".join(head), parts, is_heading)
    if not bin_type.number:  # Its other cells may well be blank.
        return bin_type
    if len(clauses["costs"]) > 1:
        raise InputError(f"{source}: it says twice what the bin costs")
    if len(clauses["kerf"]) > 1:
        raise InputError(f"{source}: it says twice what the kerf is")
    if clauses["kerf"] and not bin_type.limits:
        raise InputError(f"{source}: a kerf needs a capacity, as in 'Length=2400; kerf 3'")
    bin_type = bin_type._replace(
        cost=next(map(parts.amount, clauses["costs"]), None),
        kerf=next(map(parts.amount, clauses["kerf"]), None),
        where=tuple(map(parts.condition, clauses["where"])),
        own_values=tuple(map(parts.definition, clauses["with"])),
    )
    if bin_type == StatedBin(source) and not FIELD.search(given):
        raise InputError(f"{source}: write it as {_EXAMPLES}")
    return bin_type


def _head_and_clauses(text: str, is_heading: Callable[[str], bool]) -> list[str]:
    """The parts between semicolons. `2027: where Cost <= 10` is two of them."""
    first, *others = _parts(text, ";") or [""]
    if _CLAUSE.fullmatch(first):
        return [first, *others]
    _, after_name = _name_and_rest(first, is_heading)
    _, rest = _number_and_rest(after_name)
    is_a_limit = "=" in rest and is_heading(_first_column(rest))
    if is_a_limit or not _CLAUSE.fullmatch(rest):
        return [first, *others]
    return [first.removesuffix(rest), rest, *others]


def _refuse_misspelt_clause(part: str, source: str, is_heading: Callable[[str], bool]) -> None:
    word, _, rest = part.strip().partition(" ")
    meant = difflib.get_close_matches(word.lower(), _CLAUSE_WORDS, cutoff=0.75)
    column, is_limit, _ = part.partition("=")
    after_the_word = rest.partition("=")[0].strip()
    names_a_column = is_heading(column.strip(" <")) or not is_heading(after_the_word)
    if meant and rest and not (is_limit and names_a_column):
        raise InputError(f"{source}: no clause begins with {quoted(word)}; is it {meant[0]!r}?")


def _first_column(text: str) -> str:
    return re.split("<?=", _COUNTED.sub(r"\2", text, count=1))[0].strip(" \"'")


def _name_and_rest(text: str, is_heading: Callable[[str], bool]) -> tuple[str, str]:
    named = _NAMED.fullmatch(text)
    if not named or ("=" in text and is_heading(_first_column(text))):
        return "", text
    return named[1].strip("\"'"), named[2]


def _number_and_rest(text: str) -> tuple[str | None, str]:
    """None is for unlimited bins."""
    if counted := _COUNTED.fullmatch(text):
        return counted[1], counted[2]
    if unlimited := _UNLIMITED.fullmatch(text):
        return None, unlimited[1]
    return "1", text


def _parse_head(text: str, parts: Literal, is_heading: Callable[[str], bool]) -> StatedBin:
    name, text = _name_and_rest(text, is_heading)
    typed_number, text = _number_and_rest(text.lstrip(" ;"))
    number = math.inf if typed_number is None else parts.number_of_bins(typed_number)
    bin_type = StatedBin(parts.source, parts.text(name), number)
    if not number:
        return bin_type
    exactly = _EXACTLY.search(text)
    if exactly:
        bin_type = bin_type._replace(exactly=parts.whole_number(exactly[1]))
        text = _EXACTLY.sub(" ", text, count=1)
    text = text.strip(" ,;")
    if not text:
        return bin_type
    if "=" not in text:
        return bin_type._replace(limits=(parts.amount(text),))
    typed, count = _apart_from_count(_named_limits(text, parts.source), is_heading)
    limits = {parts.column(column): parts.amount(limit) for column, limit in typed.items()}
    if count is not None:
        bin_type = bin_type._replace(count=parts.count(count))
    return bin_type._replace(limits=limits or ())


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


def _apart_from_count(
    given: Mapping[Any, Any], is_heading: Callable[[str], bool]
) -> tuple[dict[Any, Any], Any]:
    """The limits on columns, and that on the count, or None."""
    limits = dict(given)
    count = None
    for name in [name for name in limits if _key(name) == "count" and not is_heading("count")]:
        count = limits.pop(name)
    return limits, count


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
        number = Literal(source).whole_number(counted[1]) if counted else 1
        yield StatedBin(source, name, number, exactly=1, positions=tuple(positions))
