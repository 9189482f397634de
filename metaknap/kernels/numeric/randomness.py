"""Counter-based random numbers (SplitMix64).

A draw depends only on a seed and a counter, so loops vectorise and threads share no state.
"""

import numpy as np

from metaknap.kernels.compiling.jit import jit


@jit
def random_bits(seed: int, counter: int) -> np.uint64:
    """The 64 random bits at position `counter` of the stream `seed`."""
    z = np.uint64(seed) + np.uint64(np.int64(counter + 1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@jit
def uniform(seed: int, counter: int) -> float:
    """The number in [0, 1) at position `counter` of the stream `seed`."""
    return float(np.int64(random_bits(seed, counter) >> np.uint64(11))) * 2.0**-53


@jit
def substream(seed: int, counter: int) -> int:
    """The seed of an independent stream: one for each ant, say."""
    return int(np.int64(random_bits(seed, counter) >> np.uint64(1)))
