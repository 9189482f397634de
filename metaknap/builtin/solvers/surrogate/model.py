"""What the calls so far say of the choices that have not been tried."""

import itertools
from collections.abc import Iterator

import numpy as np

from metaknap import Problem, Tours
from metaknap.builtin.solvers.surrogate.gaussian_process import GaussianProcess, Hyperparameters
from metaknap.instance.calls import items_of, key_of
from metaknap.kernels import Floats, Ints
from metaknap.problem.problem import model_of
from metaknap.problem.scorers import FunctionScorer

_BEST_CALLS = 300  # It learns from so many, and from the latest.
_LATEST_CALLS = 100
_FIRST_CALLS = 20
_DEEPEST = 4  # A value counts as at most so many times further from the best than the first were.
_CALLS_FOR_EACH_TUNING = 50  # With more calls, the hyperparameters are tuned less often.


class Model:
    """It learns from every call of this solve, whichever run or plugin made it."""

    def __init__(self, problem: Problem, scorer: FunctionScorer) -> None:
        self._columns = columns = model_of(problem).columns
        self._scorer = scorer
        self._n = len(columns.base_counts)
        self._ranges = np.maximum(self._by_item(np.abs(columns.copies)), 1)
        self._keys: list[bytes] = []
        self._values: list[float] = []  # −∞ where a call failed.
        self._hyperparameters = Hyperparameters()
        self._fits = 0

        amounts = np.vstack([problem.profits, relative_weights(problem), np.abs(columns.copies)])
        totals = np.array([self._by_item(row * np.sign(columns.copies)) for row in amounts]).T
        self._totals = totals / np.maximum(np.sqrt((totals**2).mean(axis=0)), 1e-300)

    def fit(self) -> None:
        """Some call must have succeeded."""
        self._read_new_calls()
        values = np.array(self._values)
        is_used = np.zeros(len(values), bool)
        is_used[np.argsort(-values, kind="stable")[:_BEST_CALLS]] = True
        is_used[-_LATEST_CALLS:] = True
        choices = map(items_of, itertools.compress(self._keys, is_used.tolist()))
        points = (
            np.array([np.bincount(items, minlength=self._n) for items in choices]) / self._ranges
        )

        # A random choice is about this far from another.
        distance = max(2 * float((points**2).sum(axis=1).mean()), 1e-9)
        self._unit = float(np.abs(values[values > -np.inf]).max()) or 1.0
        self._process = GaussianProcess(
            points,
            _without_outliers(values / self._unit)[is_used],
            self._totals / np.sqrt(distance),
            distance,
            self._hyperparameters,
        )
        turn, wait = divmod(self._fits, 1 + len(points) // _CALLS_FOR_EACH_TUNING)
        if not wait:
            self._process.tune(turn % len(Hyperparameters._fields))
        self._process.fit()
        self._hyperparameters = self._process.hyperparameters
        self._fits += 1

    def estimate(self, tours: Tours) -> Floats:
        return self._unit * self._process.mean(self._counts_of(tours) / self._ranges)

    def gains_beside(self, tour: Ints) -> tuple[Floats, Floats]:
        """What each item adds to this tour, or would add: a mean and a deviation."""
        columns = self._columns
        directions = np.ones(len(columns.copies))
        directions[tour] = -1
        steps = directions * columns.copies / self._ranges[columns.user_items]
        point = columns.counts_of(tour) / self._ranges
        means, deviations = self._process.changes(point, columns.user_items, steps)
        return directions * means, deviations

    def untried(self, tours: Tours) -> list[int]:
        """The ants whose tours are valid and new. Of equal tours, only the first is."""
        every_item = np.arange(self._n)
        known = self._scorer.function.values
        firsts: dict[bytes, int] = {}
        for ant, counts in enumerate(self._counts_of(tours)):
            key = key_of(every_item.repeat(counts))
            if tours.valid[ant] and key not in known:
                firsts.setdefault(key, ant)
        return list(firsts.values())

    def most_promising(self, tours: Tours, ants: list[int], optimism: float) -> Iterator[int]:
        """By the upper confidence bound. Each is taken as known, so the next is unlike it."""
        points = self._counts_of(tours)[ants] / self._ranges
        means, covariance = self._process.posterior(points)
        for _ in ants:
            variances = np.maximum(covariance.diagonal(), 1e-300)
            best = int((means + optimism * np.sqrt(variances)).argmax())
            yield ants[best]
            means[best] = -np.inf
            if variances[best] > 1e-6 * variances.max():
                covariance = covariance - np.outer(
                    covariance[best], covariance[best] / variances[best]
                )

    def _read_new_calls(self) -> None:
        calls = self._scorer.function.values.items()
        for key, value in itertools.islice(calls, len(self._keys), None):
            self._keys.append(key)
            self._values.append(-np.inf if value is None else self._scorer.sign * value)

    def _counts_of(self, tours: Tours) -> Ints:
        columns = self._columns
        ants, steps = np.nonzero(np.arange(tours.items.shape[1]) < tours.lengths[:, None])
        taken = tours.items[ants, steps]
        counts = np.tile(columns.base_counts, (len(tours), 1))
        np.add.at(counts, (ants, columns.user_items[taken]), columns.copies[taken])
        return counts

    def _by_item(self, of_columns: Floats | Ints) -> Floats:
        return np.bincount(self._columns.user_items, of_columns, self._n).astype(float)


def relative_weights(problem: Problem) -> Floats:
    """Each item's shares of the capacities, added up. None is 0."""
    shares = (problem.weights / np.maximum(problem.capacities, 1)[:, None]).sum(axis=0)
    return np.asarray(shares + (shares.mean() or 1.0) / 1000)


def _without_outliers(values: Floats) -> Floats:
    """A huge penalty would drown all else. A call that failed counts as the worst."""
    succeeded = values[values > -np.inf]
    best = succeeded.max()
    spread = best - np.median(succeeded[:_FIRST_CALLS])
    floor = max(succeeded.min(), best - _DEEPEST * spread) if spread else succeeded.min()
    return np.asarray(np.maximum(values, floor if floor < best else best - 1e-3))
