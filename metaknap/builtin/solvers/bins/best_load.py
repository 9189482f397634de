"""One bin's best load at given prices: the step that the bounds for bins share."""

import numpy as np

from metaknap.kernels import Flags, Ints, KnapsackProof


def best_load(
    gains: Ints, sizes: Ints, capacity: int, states: int, stop_flag: Flags
) -> tuple[Flags, int]:
    """A good choice, and a bound on the best, after visiting about so many states at most."""
    chosen = (gains > 0) & (sizes <= capacity)
    weighty = np.flatnonzero(chosen & (sizes > 0))
    if sizes[weighty].sum() <= capacity:
        return chosen, int(gains @ chosen)
    proof = KnapsackProof(gains[weighty], sizes[weighty], capacity)
    proof.step(stop_flag, work=states)
    weightless = int(gains @ chosen - gains[weighty].sum())
    chosen[weighty] = proof.chosen
    return chosen, weightless + proof.bound
