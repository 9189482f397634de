"""The `--start` option."""

import json
import os
from collections import defaultdict
from pathlib import Path

from metaknap.formats.source import decode, load
from metaknap.model.errors import InputError, quoted, suggestion
from metaknap.model.instance import Instance


def parse_start(text: str, instance: Instance) -> list[int] | dict[int, int]:
    """Indices from 0 or names, between commas, or the `items` of an earlier `--json`."""
    if os.path.isfile(os.path.expanduser(text)) or text.endswith(".json"):
        return _from_file(Path(text))
    holders = defaultdict(list)
    for item, name in enumerate(instance.names or ()):
        holders[name].append(item)
    items: list[int] = []
    for word in filter(None, map(str.strip, text.split(","))):
        is_index = word.isdecimal() and len(word) < 20
        meanings = set(holders.get(word, ()))
        if is_index and (int(word) < instance.n_items or not meanings):
            meanings.add(int(word))
        if not meanings:
            hint = suggestion(word, holders) if holders else "give indices from 0"
            raise InputError(f"--start: there is no item {quoted(word)}; {hint}")
        if len(meanings) > 1:
            both = " or ".join(map(str, sorted(meanings)[:3]))
            raise InputError(
                f"--start: {quoted(word)} could be index {both}; list indices in a JSON file"
            )
        items += meanings
    return items


def _from_file(path: Path) -> list[int] | dict[int, int]:
    try:
        saved = json.loads(decode(load(path), None, []))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError):
        saved = None
    items = saved.get("items") if isinstance(saved, dict) else saved
    if not isinstance(items, list):
        raise InputError(f"{path}: --start takes the output of --json, or a JSON list of indices")
    bins = saved.get("bins") if isinstance(saved, dict) else None
    if isinstance(bins, list) and all(isinstance(each, list) for each in bins):
        return [item for each in bins for item in each]  # First fit then packs them all.
    counts = saved.get("counts") if isinstance(saved, dict) else None
    if isinstance(counts, list) and any(count != 1 for count in counts):
        if len(counts) != len(items) or not all(isinstance(item, int) for item in items):
            raise InputError(f"{path}: its counts do not go with its items")
        return dict(zip(items, counts, strict=True))
    return items
