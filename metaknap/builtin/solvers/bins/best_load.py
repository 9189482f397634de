"""One bin's knapsack: the subproblem of column generation and of Lagrangian relaxation."""

import numpy as np

from metaknap.kernels import Flags, Ints, KnapsackProof


def best_load(
    gains: Ints, sizes: Ints, capacity: int, states: int, stop_flag: Flags
) -> tuple[Flags, int]:
    """A good choice, and a bound on the best, after visiting about so many states at most."""
    is_chosen = (gains > 0) & (sizes <= capacity)
    total_gain = int(gains @ is_chosen)
    needs_room = np.flatnonzero(is_chosen & (sizes > 0))
    if sizes[needs_room].sum() <= capacity:
        return is_chosen, total_gain
    proof = KnapsackProof(gains[needs_room], sizes[needs_room], capacity)
    proof.step(stop_flag, work=states)
    is_chosen[needs_room] = proof.chosen
    weightless_gain = total_gain - int(gains[needs_room].sum())
    return is_chosen, weightless_gain + proof.bound
