import numpy as np

import metaknap
from metaknap.kernels import jit

rng = np.random.default_rng(1)
weights = rng.integers(1, 50, 16)
pairs = np.triu(rng.integers(0, 100, (16, 16)))  # The diagonal holds each item's own profit.


@jit
def worth(items):
    total = 0
    for place, item in enumerate(items):
        for other in items[place:]:
            total += pairs[item, other]
    return total


hints = pairs.sum(axis=0) + pairs.sum(axis=1)
instance = metaknap.Instance(hints, weights, 150, objective=worth)
result = metaknap.solve(instance, seed=1, cycles=5)
print(result.profit, result.items, result.bound)
