"""When a text that a user types is the same as one in a table.

Case, accents and spacing may differ. Nothing that was typed is dropped to make a match.
"""

import functools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence

_SPACE_OUTSIDE_DIGITS = re.compile(r"(?<!\d) | (?!\d)")
_ACCENT = re.compile("[\u0300-\u0333]")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_JOINER = re.compile(r"_|(?<=[^\W\d])-(?=[^\W\d])")
_BRACKETS = re.compile(r"\([^()]*\)")
_TO_ROUND = str.maketrans("[]\uff08\uff09", "()()")
_PUNCTUATION = re.compile(r"(?<!\d)[.,/]|[.,/](?!\d)|[:*?#%&'’\"]| [-–] ")
_SLIP = re.compile(r"(?<!\d)[.,]|[.,](?!\d)|[;:'’\"_]|(?<=[^\W\d])-(?=[^\W\d])")
# A value between separators. A date, or the end of a firm's name, holds none.
_DATE = r"\b(?:\d\d?/\d\d?/\d{4}|\d{4}/\d\d?/\d\d?)\b"
_MEMBER = re.compile(rf"(?:[^,;/|\n\d]+|{_DATE}|\d+|, (?:Inc|Ltd|LLC)\b)++")


def key_of(text: object) -> str:
    """Without case or runs of spaces. Texts with the same key are always the same."""
    spaced = " ".join(str(text).split())
    if not spaced.isascii():
        spaced = unicodedata.normalize("NFC", spaced.translate(_FULL_WIDTH))
    return spaced.casefold()


def loose_key(text: object) -> str:
    """Without accents or spaces too. It is tried where no text has the same key."""
    return _SPACE_OUTSIDE_DIGITS.sub("", without_accents(key_of(text)))


class NameIndex:
    """Finds the places of the texts that a typed one means. Each index is built on first use."""

    def __init__(self, texts: Sequence[str]) -> None:
        self._texts = texts

    @functools.cached_property
    def by_key(self) -> dict[str, list[int]]:
        return self._indexed(key_of)

    @functools.cached_property
    def by_loose_key(self) -> dict[str, list[int]]:
        return self._indexed(loose_key)

    def _indexed(self, key: Callable[[str], str]) -> dict[str, list[int]]:
        places = defaultdict(list)
        for place, text in enumerate(self._texts):
            places[key(text)].append(place)
        return dict(places)

    def matching(self, typed: str) -> list[int]:
        """Those with the same key, or failing that, the same loose key."""
        return self.by_key.get(key_of(typed)) or self.by_loose_key.get(loose_key(typed), [])

    def closest(self, typed: str) -> list[int]:
        """Likewise, but a text that is written just so comes before all others."""
        places = self.matching(typed)
        return [place for place in places if self._texts[place] == typed] or places


def without_accents(text: str) -> str:
    """A stroke is no accent, so that ≠ stays apart from =."""
    return text if text.isascii() else _ACCENT.sub("", unicodedata.normalize("NFD", text))


def spelling_key(text: str) -> str:
    """Without stray punctuation too. This matches nothing, but shows a likely slip."""
    return loose_key(_SLIP.sub("", text))


def members(cell: str) -> list[str]:
    """The values that a cell lists. It may be a list as JSON or Python writes one."""
    if cell.lower() in ("n/a", "#n/a"):
        return []
    if cell.startswith("[") and cell.endswith("]"):
        parts = [part.strip(" \"'") for part in _MEMBER.findall(cell[1:-1])]
    else:
        parts = [part.strip() for part in _MEMBER.findall(cell)]
    return [part for part in parts if part]


def headings_named(typed: str, headings: Sequence[object]) -> list[int]:
    """The places of the headings that come closest to what was typed, if any is close enough."""
    for of_typed, of_heading in (
        (_as_written, _as_written),
        (_without_case, _without_case),
        (_without_spacing, _without_spacing),
        (_without_spacing, _shortened),
    ):
        wanted = of_typed(typed) - {""}
        places = [p for p, heading in enumerate(headings) if wanted & of_heading(str(heading))]
        if places:
            return places
    return []


def _as_written(text: str) -> set[str]:
    return {" ".join(text.split())}


def _without_case(text: str) -> set[str]:
    return {key_of(text)}


def _without_spacing(text: str) -> set[str]:
    return {loose_key(_JOINER.sub(" ", _round_brackets(text)))}


@functools.lru_cache(maxsize=4096)
def _shortened(heading: str) -> set[str]:
    """A user may leave out a heading's own brackets and punctuation: `Weight` for `Weight (kg)`."""
    heading = _round_brackets(heading[:300])
    forms = {heading, _BRACKETS.sub(" ", heading)}
    for bracket in _BRACKETS.finditer(heading):
        forms.add(heading[: bracket.start()])
    forms |= {_without_punctuation(form) for form in forms}
    return {key for form in forms for key in _without_spacing(form)}


def _without_punctuation(text: str) -> str:
    return "".join(" " if is_currency_sign(each) else each for each in _PUNCTUATION.sub(" ", text))


def is_currency_sign(text: str) -> bool:
    return len(text) == 1 and unicodedata.category(text) == "Sc"


def _round_brackets(text: str) -> str:
    return text.translate(_TO_ROUND)
