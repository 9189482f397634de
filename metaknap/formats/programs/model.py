"""A linear program as an LP or MPS file states it, in exact decimals."""

from decimal import Decimal

import attrs

from metaknap.errors import InputError

ZERO = Decimal(0)
ONE = Decimal(1)
INFINITY = Decimal("Infinity")


@attrs.define
class FileVariable:
    name: str
    cost: Decimal = ZERO
    lower: Decimal = ZERO
    upper: Decimal = INFINITY
    is_integer: bool = False
    line: int = 0  # Where its bounds were last set, or else where it first appears.

    def make_binary(self) -> None:
        """Tighter bounds still hold, so a binary variable can be fixed."""
        self.is_integer = True
        self.lower = max(self.lower, ZERO)
        self.upper = min(self.upper, ONE)


@attrs.define
class FileRow:
    name: str
    coefficients: dict[int, Decimal] = attrs.field(factory=dict)  # By the variable's index.
    at_least: Decimal = -INFINITY
    at_most: Decimal = INFINITY
    line: int = 0


@attrs.define
class FileModel:
    variables: list[FileVariable] = attrs.field(factory=list)
    rows: list[FileRow] = attrs.field(factory=list)
    minimize: bool = True
    offset: Decimal = ZERO


class LineError(InputError):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")
        self.line = line
