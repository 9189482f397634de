"""Items as users give them in a start or a question: by name, or by index."""

import functools
from collections import defaultdict
from collections.abc import Sequence

from metaknap.errors import InputError, quoted, suggestion
from metaknap.formats.syntax.matching import key_of, loose_key
from metaknap.instance.data import InstanceData
from metaknap.instance.instance import Instance, data_of
from metaknap.results.wording import ItemTitles

_MOST_PARTS = 5  # Of a name that holds commas.
_MOST_DIGITS = 19
_MOST_CHOICES = 3


class ItemNames:
    def __init__(self, data: InstanceData) -> None:
        self._data = data
        self._items: dict[tuple[int, str], list[int]] = defaultdict(list)
        for item, name in enumerate(data.names or ()):
            for key in _keys(name):
                self._items[key].append(item)

    def matching(self, name: str) -> list[int]:
        """The items whose names come closest, or the one that an answer shows in that way."""
        for key in _keys(name):
            if key in self._items:
                return self._items[key]
        return self._by_title.get(key_of(name), []) if name.endswith(")") else []

    def choices_among(self, items: Sequence[int]) -> str:
        """The advice for a name that these items share."""
        return "write " + " or ".join(quoted(self._titles[item]) for item in items[:_MOST_CHOICES])

    @functools.cached_property
    def _titles(self) -> ItemTitles:
        return ItemTitles(self._data)

    @functools.cached_property
    def _by_title(self) -> dict[str, list[int]]:
        items = defaultdict(list)
        for item in range(self._data.n_items):
            items[key_of(self._titles[item])].append(item)
        return items

    def split(self, text: str) -> list[str]:
        """The words between commas. A name that holds commas itself stays whole."""
        parts = text.split(",")
        words = []
        while parts:
            n_parts = min(len(parts), _MOST_PARTS)
            while n_parts > 1 and not self.matching(",".join(parts[:n_parts]).strip()):
                n_parts -= 1
            words.append(",".join(parts[:n_parts]).strip())
            del parts[:n_parts]
        return [word for word in words if word]

    def listed_in(self, text: str, option: str) -> list[int]:
        """The item that each word means. An error names the `option`."""
        return [self._item_for(word, option) for word in self.split(text)]

    def the_one_called(self, name: str, argument: str) -> int:
        """From Python, where a text is never an index. An error names the `argument`."""
        names = self._data.names
        items = self.matching(name)
        if len(items) > 1:
            indices = " or ".join(map(str, items[:_MOST_CHOICES]))
            advice = f"give index {indices}, or {self.choices_among(items)}"
            raise InputError(f"{argument}: several items are {quoted(name)}; {advice}")
        if not items:
            hint = suggestion(name, names) if names else "the items have no names, so give indices"
            raise InputError(f"{argument}: there is no item {quoted(name)}; {hint}")
        return items[0]

    def _item_for(self, word: str, option: str) -> int:
        data = self._data
        named = self.matching(word)
        if len(named) > 1:
            advice = self.choices_among(named)
            raise InputError(f"{option}: {quoted(word)} is the name of several items; {advice}")
        meanings = set(named)
        is_index = word.isdecimal() and len(word) <= _MOST_DIGITS
        if is_index and (int(word) < data.n_items or not meanings):
            meanings.add(int(word))
        if not meanings:
            hint = suggestion(word, data.names) if data.names else "give indices from 0"
            raise InputError(f"{option}: there is no item {quoted(word)}; {hint}")
        if len(meanings) > 1:
            indices = " or ".join(map(str, sorted(meanings)[:_MOST_CHOICES]))
            raise InputError(
                f"{option}: {quoted(word)} could be index {indices}; give a JSON file that lists "
                'indices, as [1, 2], or names, as ["1", "2"]'
            )
        return meanings.pop()


def _keys(name: str) -> list[tuple[int, str]]:
    """From the strictest match to the loosest."""
    return list(enumerate((name, key_of(name), loose_key(name))))


def named_items(texts: Sequence[str], instance: Instance) -> list[int]:
    """For `--item`: each is one name, which may hold a comma, or else several between commas."""
    names = ItemNames(data_of(instance))
    items = []
    for text in texts:
        whole = names.matching(text.strip())
        items += whole if whole else names.listed_in(text, "--item")
    return items
