"""Record how a colony converges."""

import attrs
import numpy as np

from metaknap import Colony, hookimpl, setting
from metaknap.kernels import Floats


@attrs.define
class Trace:
    """Record the best and the mean profit, entropy and diversity, and on request the pheromone.

    `entropy` is that of the pheromone: 1 while it is even, and 0 when it is all on one item.
    `diversity` is the share of the items on which two ants disagree, on average. The pheromone is
    listed in the relaxation's order, the likeliest item first; the first row's `items` gives the
    index of each. On pairs, each item's trails are summed.
    """

    pheromone: bool = setting(False, "Record every item's pheromone too.")
    every: int = setting(1, "Record once in so many cycles.", minimum=1)

    @hookimpl
    def metaknap_observe(self, colony: Colony) -> None:
        if colony.cycle % self.every:
            return
        problem, tours, order = colony.instance, colony.tours, colony.relaxation.order
        trail = np.atleast_2d(colony.pheromone).sum(axis=0)
        profits = tours.values[tours.valid]
        held = np.concatenate(list(tours))
        ants, holders = len(profits), np.bincount(held, minlength=problem.n_items)
        colony.record(
            best=problem.user_value(colony.best.value) if colony.to_beat >= 0 else None,
            mean=sum(map(problem.user_value, profits.tolist())) / ants if ants else None,
            entropy=_entropy(trail),
            diversity=(holders * (ants - holders)).mean() * 2 / max(ants * (ants - 1), 1),
        )
        if self.pheromone:
            colony.record(pheromone=trail[order])
        if self.pheromone and colony.cycle == self.every:
            colony.record(items=problem.user_items[order])


def _entropy(trail: Floats) -> float:
    if len(trail) < 2 or not trail.any():
        return 1.0
    shares = trail / trail.max()
    shares /= shares.sum()
    shares = shares[shares > 0]
    return float(-(shares * np.log(shares)).sum() / np.log(len(trail)))
