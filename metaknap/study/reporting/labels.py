"""A name for each contender: its recipe, and whatever tells it from others of that name."""

import contextlib
import hashlib
import re
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

from metaknap.study.store import Record

PARTS = ("settings", "budget", "versions", "sources")
_LARGEST_FILE = 10**7


class Appearance(NamedTuple):
    """A contender, and where its records begin and end in the store."""

    description: Record
    first_line: int
    last_line: int


class Naming(NamedTuple):
    label: str
    aliases: tuple[str, ...] = ()  # Other names that it answers to.
    settings: frozenset[str] = frozenset()  # Those whose values the label gives, by bare name.
    tells_age: bool = False  # Whether the label says how old the code is.


class _Age(NamedTuple):
    words: str
    is_newest: bool


def namings_for(contenders: list[Appearance], are_current: bool) -> list[Naming]:
    namesakes = defaultdict(list)
    for each in contenders:
        namesakes[each.description["plugin"]].append(each)
    return [
        _naming(each, namesakes[each.description["plugin"]], are_current) for each in contenders
    ]


def _naming(own: Appearance, namesakes: list[Appearance], are_current: bool) -> Naming:
    recipe = own.description["plugin"]
    flat = _flat(own.description)
    others = [_flat(each.description) for each in namesakes]
    differing = [key for key in flat if any(other.get(key) != flat[key] for other in others)]
    stated = re.findall(r"(\w+)=", recipe)
    settings = frozenset([*stated, *(key.rpartition(".")[2] for _, key in differing)])
    if not differing:
        return Naming(recipe, settings=settings)
    in_full = f"{recipe} [{', '.join(f'{key}={flat[part, key]}' for part, key in differing)}]"
    edited = [key for part, key in differing if part == "sources"]
    age = _age(own, namesakes, edited) if edited and not are_current else None
    if age is None:
        return Naming(in_full, settings=settings)
    rest = [f"{key}={flat[part, key]}" for part, key in differing if key not in edited]
    label = f"{recipe} [{', '.join([age.words, *rest])}]"
    aliases = (in_full, recipe) if age.is_newest else (in_full,)
    return Naming(label, aliases, settings, tells_age=True)


def _age(own: Appearance, namesakes: list[Appearance], edited: list[str]) -> _Age | None:
    """The current code is what its file holds. Without the file, there is only the latest."""

    def code_of(each: Appearance) -> list[str]:
        return [str(each.description["sources"].get(name)) for name in edited]

    on_disk = {name: digest for name in edited if (digest := _digest_of(name))}
    matching = [
        each
        for each in namesakes
        if all(each.description["versions"].get(name) == on_disk[name] for name in on_disk)
    ]
    newest = max(matching, key=lambda each: each.last_line, default=None)
    if newest and not on_disk:
        older = (each for each in namesakes if code_of(each) != code_of(newest))
        if not all(".py" in name for name in edited) and any(
            each.last_line > newest.first_line for each in older
        ):
            return None  # Objects that ran side by side differ in their state, not their age.
    if newest and code_of(own) == code_of(newest):
        return _Age("current code" if on_disk else "latest code", is_newest=True)
    digests = " ".join(digest[:6] for digest in code_of(own))
    return _Age(f"earlier code {digests}", is_newest=False)


def edited_since(description: Record) -> list[str]:
    """Those of a contender's plugin files that hold other code now."""
    versions = description["versions"]
    return [
        name
        for name in description["sources"]
        if _digest_of(name) not in (None, versions.get(name))
    ]


def _digest_of(plugin: str) -> str | None:
    """As the registry makes it. The file is only read: a store must not get code to run."""
    path = Path(plugin.partition(".py:")[0].removesuffix(".py") + ".py")
    with contextlib.suppress(OSError, ValueError, RuntimeError):
        path = path.expanduser()
        if ".py" in plugin and path.is_file() and path.stat().st_size < _LARGEST_FILE:
            return hashlib.sha256(path.read_bytes()).hexdigest()[:12]
    return None


def _flat(description: Record) -> dict[tuple[str, str], Any]:
    return {(part, key): value for part in PARTS for key, value in description[part].items()}
