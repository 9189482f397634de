"""Pisinger's files: blocks of a name, `n`, `c`, `z`, `time`, the items, and a line of dashes."""

import re

from metaknap.errors import InputError, quoted
from metaknap.formats.benchmarks.tokens import Tokens
from metaknap.instance.instance import Instance
from metaknap.instance.size_limits import check_size

SIGNATURE = re.compile(r"^\s*n[ \t]+\d+[\s,]+c[ \t]+\d", re.MULTILINE)


def read_pisinger(lines: list[str], name: str) -> list[Instance]:
    instances = []
    start = 0
    ends = [index for index, line in enumerate(lines) if line.lstrip().startswith("---")]
    for end in [*ends, len(lines)]:
        block = [line.replace(",", " ") for line in lines[start:end]]
        if any(map(str.strip, block)):
            instances.append(_read_block(block, start + 1))
        start = end + 1
    return instances


def _read_block(lines: list[str], first_line: int) -> Instance:
    filled = ((index, line.split()) for index, line in enumerate(lines) if line.strip())
    last, title = next(filled)
    fields = {}
    for index, words in filled:
        if words[0] not in ("n", "c", "z", "time"):
            break
        fields[words[0]] = Tokens([" ".join(words[1:])], first_line + index)
        last = index
    missing = [key for key in "nc" if key not in fields]
    if missing:
        raise InputError(
            f"line {first_line + last}: instance {quoted(' '.join(title))} has no line "
            f"{missing[0]!r}; is the file truncated?"
        )
    n = fields["n"].count("the number of items")
    check_size(n)
    tokens = Tokens(lines[last + 1 :], first_line + last + 1)
    tokens.check_rows(range(4 * n), 4)
    table = tokens.take(4 * n, f"the {n:,} items of {quoted(' '.join(title))}")
    tokens.finish(f"the {n:,} items")
    return Instance(
        tokens.amounts(table[1::4], "profit"),
        tokens.amounts(table[2::4], "weight"),
        fields["c"].values(1, "capacity"),
        name=" ".join(title),
        optimum=fields["z"].values(1, "optimum")[0] if "z" in fields else None,
    )
