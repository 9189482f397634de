"""The local search of `guided` and `auto`."""

import attrs

from metaknap import Colony, Tours
from metaknap.builtin.kinds import has_one_capacity
from metaknap.builtin.local_search.pairs import exchange_pairs
from metaknap.builtin.local_search.swap import Neighbourhood

_MOST_ITEMS = 1000  # With more than one capacity, a move costs their square.


@attrs.define
class Climb:
    """Improve every tour as `swap` does. With one capacity, the best also exchanges pairs."""

    _neighbourhood: Neighbourhood | None = None

    def improve(self, colony: Colony) -> Tours:
        problem = colony.instance
        if problem.n_items > _MOST_ITEMS and not has_one_capacity(problem):
            return colony.tours
        if self._neighbourhood is None:
            self._neighbourhood = Neighbourhood(problem)
        tours = self._neighbourhood.climb(colony.tours, problem.n_items, colony.stop_flag)

        if has_one_capacity(problem) and colony.cycle % 2 == 0 and not colony.stop_flag[0]:
            leader = tours.best_index
            items = exchange_pairs(problem, colony.relaxation.reduced_costs, tours[leader])
            tours.items[leader, : len(items)] = items
            tours.lengths[leader] = len(items)
            tours.profits[leader] = problem.profits[items].sum()
        return tours
