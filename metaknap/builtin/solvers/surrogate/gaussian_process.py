"""A Gaussian process over choices: the more items two share, the more alike their values are."""

import functools
import math
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import numpy as np

from metaknap.kernels import Floats, Ints

_STEP = 2.0, 6.0, 6.0  # The factor by which a fit changes each of the hyperparameters.
_LEAST = 0.1, 1e-7, 1e-4
_MOST = 64.0, 1.0, 1e2


class Hyperparameters(NamedTuple):
    length_scale: float = 4.0  # In usual distances between two choices.
    noise: float = 1e-4  # Variances, beside that of the process.
    trend: float = 0.03


class GaussianProcess:
    """Points are rows of counts, scaled to at most 1, so a squared distance counts the flips.

    The covariance falls exponentially with that distance. It also has a term for a trend in each
    of some `totals` `(n, t)`, such as the hints and the weights.
    """

    def __init__(
        self,
        points: Floats,
        values: Floats,
        totals: Floats,
        distance: float,
        given: Hyperparameters,
    ) -> None:
        self.hyperparameters = given
        self._points = points
        self._totals = totals
        self._distance = distance
        self._centre = points.mean(axis=0)
        self._mean = values.mean()
        self._values = values - self._mean
        self._trends = self._trends_of(points)
        self._distances = _squared_distances(points, points)

    def tune(self, which: int) -> None:
        """Move one hyperparameter by a step, if that makes the values likelier."""
        now = self.hyperparameters
        options = [now]
        for factor in (_STEP[which], 1 / _STEP[which]):
            if _LEAST[which] <= now[which] * factor <= _MOST[which]:
                options.append(now._replace(**{now._fields[which]: now[which] * factor}))
        self.hyperparameters = max(options, key=self._log_likelihood)

    def fit(self) -> None:
        self._factor = self._cholesky_factor(self.hyperparameters)
        self._weights = _solve(self._factor, _solve(self._factor, self._values), is_transposed=True)
        self._variance = max(self._values @ self._weights, 0) / len(self._values)

    def mean(self, points: Floats) -> Floats:
        means: Floats = self._mean + self._covariance(points, self._points) @ self._weights
        return means

    def posterior(self, points: Floats) -> tuple[Floats, Floats]:
        """The means, and the covariance matrix."""
        across = self._covariance(points, self._points)
        explained = _solve(self._factor, across.T)
        covariance = self._covariance(points, points) - explained.T @ explained
        return self._mean + across @ self._weights, self._variance * covariance

    def changes(self, point: Floats, axes: Ints, steps: Floats) -> tuple[Floats, Floats]:
        """The mean and the deviation of what each step, along its axis, adds to `point`'s value."""
        length = self.hyperparameters.length_scale * self._distance
        trend = self.hyperparameters.trend
        nearness = np.exp(-_squared_distances(point[None], self._points) / length)
        offsets = (point[axes] - self._points[:, axes]).T
        further = steps[:, None] * (2 * offsets + steps[:, None])
        trends = steps[:, None] * self._totals[axes]

        across = nearness * np.expm1(-further / length) + trend * trends @ self._trends.T
        prior = -2 * np.expm1(-(steps**2) / length) + trend * (trends**2).sum(axis=1)
        variances = prior - (_solve(self._factor, across.T) ** 2).sum(axis=0)
        return across @ self._weights, np.sqrt(self._variance * np.maximum(variances, 0))

    def _trends_of(self, points: Floats) -> Floats:
        return np.asarray((points - self._centre) @ self._totals)

    def _covariance(self, some: Floats, others: Floats) -> Floats:
        trends = self._trends_of(some) @ self._trends_of(others).T
        return self._kernel(_squared_distances(some, others), trends, self.hyperparameters)

    def _cholesky_factor(self, given: Hyperparameters) -> Floats:
        """Of the covariance of the calls."""
        covariance = self._kernel(self._distances, self._trends @ self._trends.T, given)
        covariance[np.diag_indices_from(covariance)] += given.noise * covariance.max()
        return np.linalg.cholesky(covariance).astype(float, copy=False)

    def _kernel(self, distances: Floats, trends: Floats, given: Hyperparameters) -> Floats:
        return np.exp(distances / -(given.length_scale * self._distance)) + given.trend * trends

    def _log_likelihood(self, given: Hyperparameters) -> float:
        """With the variance that suits it best, and without the constant terms."""
        factor = self._cholesky_factor(given)
        misfit = (_solve(factor, self._values) ** 2).sum()
        log_determinant = 2 * float(np.log(factor.diagonal()).sum())
        return -len(self._values) * math.log(max(misfit, 1e-300)) - log_determinant


def _squared_distances(some: Floats, others: Floats) -> Floats:
    squares = (some**2).sum(axis=1)[:, None] + (others**2).sum(axis=1)
    return np.asarray(np.maximum(squares - 2 * some @ others.T, 0))


def _solve(lower: Floats, right_side: Floats, is_transposed: bool = False) -> Floats:
    from scipy.linalg import solve_triangular  # Importing it takes longer than most solves.

    return np.asarray(
        solve_triangular(lower, right_side, int(is_transposed), True, check_finite=False)
    )


def on_one_thread() -> AbstractContextManager[Any]:
    """For matrices this small, more threads are many times slower once the cores are busy."""
    limiter: AbstractContextManager[Any] = _thread_pools().limit(limits=1, user_api="blas")
    return limiter


@functools.cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (It has a BLAS of its own, which must be loaded to be found.)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
