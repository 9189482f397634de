"""Numbers as LP and MPS files spell them."""

import functools
import re
from decimal import Decimal

from metaknap.errors import InputError
from metaknap.formats.programs.model import INFINITY, LineError
from metaknap.instance.amounts import EXACT, to_decimal

_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d+$)")
_INFINITE_FROM = 1e20  # Solvers write 1e20, 1e30 or the largest float for "no limit".
_LONGEST_PLAIN = 24


def read_number(word: str, line: int) -> Decimal:
    try:
        return _parse(word)
    except InputError as error:
        raise LineError(line, f"a value {error}") from None


@functools.lru_cache(maxsize=4096)
def _parse(word: str) -> Decimal:
    return to_decimal(_FORTRAN_EXPONENT.sub("e", word))


def read_limit(word: str, line: int) -> Decimal:
    """A bound or a right-hand side, which may be infinite."""
    try:
        nearest = float(_FORTRAN_EXPONENT.sub("e", word))
    except ValueError:
        return read_number(word, line)
    if nearest >= _INFINITE_FROM:
        return INFINITY
    if nearest <= -_INFINITE_FROM:
        return -INFINITY
    return read_number(word, line)


def spell_number(value: Decimal) -> str:
    """With every digit. Solvers limit a word's length, so a long run of zeros is an exponent."""
    if not value:
        return "0"
    shortest = value.normalize(EXACT)
    plain = f"{shortest:f}"
    return plain if len(plain) <= _LONGEST_PLAIN else f"{shortest:e}"
