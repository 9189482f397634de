"""Weighted sums of the objectives. Each is an ordinary problem, which any recipe can solve.

Their answers lie on the front's convex hull, which makes them good places to search from.
"""

import numpy as np

from metaknap.kernels.numeric.arrays import Floats, Ints
from metaknap.presolve.formulation import Formulation

_PRIMES = np.array([2, 3, 5, 7, 11, 13, 17])
_SLIGHT = 1e-4  # No objective counts for nothing, or a tie would go to any choice.
_FINEST = 10**7  # The largest gain, once the gains are whole numbers.


def directions(formulation: Formulation) -> Floats:
    """Weights for the objectives: each nearly alone, then mixes, evenly spread in any prefix."""
    k, n = formulation.objectives.shape
    # Multiples of the square roots of primes, modulo 1, are a low-discrepancy sequence.
    multiples = np.arange(1, min(40 * (k - 1), 2 + n))
    steps = multiples[:, None] * np.sqrt(_PRIMES[: k - 1]) % 1
    mixes = np.diff(np.sort(steps), prepend=0, append=1)
    sizes = np.maximum(np.abs(formulation.objectives) @ formulation.program.upper.astype(float), 1)
    weights: Floats = (np.vstack([np.eye(k), mixes]) + _SLIGHT) / sizes
    return weights


def weighted(formulation: Formulation, direction: Floats) -> Ints:
    """Each variable's gain, as whole numbers whose total stays far inside 64 bits."""
    gains = direction @ formulation.objectives
    largest = np.abs(gains).max(initial=0)
    total = np.abs(gains) @ formulation.program.upper
    factor = min(_FINEST / largest, 2.0**60 / total) if total else 0
    whole: Ints = np.rint(gains * factor).astype(np.int64)
    return whole
