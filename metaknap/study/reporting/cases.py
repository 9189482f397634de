"""An instance of a study, and the profit against which its runs are measured."""

import math
from collections import Counter
from collections.abc import Iterable

import attrs

from metaknap.results.result import shortfall
from metaknap.study.best_known import InstanceSource

OPTIMUM = "the optimum"
PUBLISHED = "the published value"
FOUND = "the best found in this study"


@attrs.define
class Case:
    source: InstanceSource
    n_items: int
    minimize: bool = False
    is_front: bool = False  # Its profits are then hypervolumes.
    best: float = math.nan  # Of all that were found.
    is_proven: bool = False
    stated: float = math.nan  # By its file, or by `--best-known`.
    is_published: bool = False
    is_stored_otherwise: bool = False  # Whether the store lacks that published value.
    shared_seconds: float = math.inf  # How long the quickest contender searched.

    @property
    def name(self) -> str:
        return self.source.name

    def is_better(self, profit: float, than: float) -> bool:
        return profit < than if self.minimize else profit > than

    def find(self, profit: float, is_proven: bool) -> None:
        if profit == self.best:
            self.is_proven = self.is_proven or is_proven
        elif math.isnan(self.best) or self.is_better(profit, self.best):
            self.best = profit
            self.is_proven = is_proven

    def state(self, value: float, is_published: bool) -> None:
        if is_published or not self.is_published:
            self.stated = value
            self.is_published = is_published

    @property
    def basis(self) -> str:
        """What the reference is. A stated value holds until a run beats it or proves it false."""
        if self.is_proven:
            return OPTIMUM
        if math.isnan(self.stated) or self.is_better(self.best, self.stated):
            return FOUND
        return PUBLISHED if self.is_published else OPTIMUM

    @property
    def reference(self) -> float:
        return self.best if self.is_proven or self.basis == FOUND else self.stated

    def accuracy(self, profit: float) -> float:
        """The smaller of the two as a share of the larger. A run with no answer has none."""
        return 0.0 if math.isnan(profit) else max(1 - shortfall(profit, self.reference), 0.0)


def basis_of(cases: Iterable[Case]) -> str:
    """Such as `the optimum on 3 and the published value on 27`."""
    counts = Counter(case.basis for case in cases)
    if len(counts) <= 1:
        return next(iter(counts), OPTIMUM)
    *others, last = (f"{basis} on {count:,}" for basis, count in counts.most_common())
    return f"{', '.join(others)} and {last}"
