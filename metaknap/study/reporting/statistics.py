"""Paired tests, with one observation for each instance."""

import math

import attrs
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

LEVEL = 0.05
_MOST_EXACT = 50


@attrs.frozen
class Difference:
    """How one contender differs from another.

    Attributes:
        instances: The instances that both ran.
        mean: The mean difference.
        interval: Its 95% interval, from Student's t, or `None` for a single instance.
        effect: The matched-pairs rank-biserial correlation: 1 if it is higher on every
            instance where they differ, and −1 if it is lower.
        p: The p-value of Wilcoxon's two-sided signed-rank test.
    """

    instances: int
    mean: float
    interval: tuple[float, float] | None
    effect: float
    p: float


def paired(first: Floats, second: Floats) -> Difference:
    from scipy import stats

    # Rounding keeps the last bit of a mean from breaking a tie.
    differences = np.round(first - second, 13)
    n = len(differences)
    changed = differences[differences != 0]
    mean = float(differences.mean()) if n else 0.0
    interval = None
    if n > 1:
        reach = float(stats.t.ppf(1 - LEVEL / 2, n - 1) * differences.std(ddof=1) / np.sqrt(n))
        interval = mean - reach, mean + reach
    if not len(changed):
        return Difference(n, mean, interval, 0.0, 1.0)
    ranks = stats.rankdata(np.abs(changed))
    effect = float((ranks * np.sign(changed)).sum() / ranks.sum())
    return Difference(n, mean, interval, effect, _wilcoxon(changed, ranks))


def _wilcoxon(differences: Floats, ranks: Floats) -> float:
    """Exact for a few, by counting the ways to sign the ranks. With ties, scipy is slow."""
    from scipy import stats

    if len(ranks) > _MOST_EXACT:
        return float(stats.wilcoxon(differences, method="asymptotic").pvalue)
    halves = np.rint(2 * ranks).astype(int)  # Tied ranks may end in a half.
    chances = np.append(1.0, np.zeros(halves.sum()))
    for rank in halves:
        chances = (chances + np.roll(chances, rank)) / 2
    smaller = min(halves[differences > 0].sum(), halves[differences < 0].sum())
    return min(2 * float(chances[: smaller + 1].sum()), 1.0)


def instances_needed(tests: int) -> int:
    """With fewer, even a clean sweep is not significant once it is corrected for so many tests."""
    return math.floor(math.log2(2 * max(tests, 1) / LEVEL)) + 1


def holm(p_values: list[float]) -> list[float]:
    """Adjusted so that the chance of any false finding stays at the level."""
    adjusted = [1.0] * len(p_values)
    highest = 0.0
    for rank, index in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        highest = max(highest, (len(p_values) - rank) * p_values[index])
        adjusted[index] = min(highest, 1.0)
    return adjusted


def friedman(table: Floats) -> float:
    """The p-value that three or more contenders, the rows, rank alike on the instances."""
    from scipy import stats

    table = np.round(table, 13)
    if not table.size or (table == table[0]).all():
        return 1.0
    return float(stats.friedmanchisquare(*table).pvalue)


def mean_ranks(table: Floats) -> Floats:
    """Each row's mean place on the instances, from 1 for the highest."""
    from scipy import stats

    places: Floats = stats.rankdata(-np.round(table, 13), axis=0).mean(axis=1)
    return places
