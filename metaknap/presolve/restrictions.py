"""What a question asks of the next solution, beyond what the instance does."""

from collections.abc import Sequence
from typing import NamedTuple

from metaknap.kernels.numeric.arrays import Ints
from metaknap.presolve.soft_constraints import Softening


class Neighbourhood(NamedTuple):
    centre: Ints
    changes: int  # The most items whose copies may differ from it.


class Restrictions(NamedTuple):
    earlier_choices: Sequence[Ints] = ()  # Each gets a no-good cut.
    differ: int = 1  # From each of those, in so many items or more.
    banned: Sequence[int] = ()
    near: Neighbourhood | None = None
    softening: Softening | None = None

    @property
    def are_none(self) -> bool:
        return not (self.earlier_choices or self.banned or self.near or self.softening)
