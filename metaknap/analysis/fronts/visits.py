"""Every tour that the ants make, as a candidate for the front.

The best tour of a weighted sum is only one point. A colony for several objectives visits many.
"""

import attrs
import numpy as np

from metaknap.analysis.fronts.archive import Archive
from metaknap.core.colony import Colony
from metaknap.core.hookspecs import hookimpl
from metaknap.instance.instance import Instance
from metaknap.kernels.numeric.arrays import Ints, Items
from metaknap.problem.problem import Problem, postsolve, user_choice
from metaknap.problem.solution import Tours, in_one
from metaknap.results.front import undominated
from metaknap.results.solution_check import about_bins, in_its_bins

_CELLS_IN_A_BATCH = 200_000


@attrs.define
class Visits:
    """Watches one run. The archive is slow to ask, so the tours go to it in batches."""

    _archive: Archive
    _instance: Instance
    _problem: Problem | None = None
    _waiting: list[Tours] = attrs.field(factory=list)

    @hookimpl
    def metaknap_observe(self, colony: Colony) -> None:
        self._problem = colony.instance
        self._waiting.append(colony.tours)
        if len(self._waiting) * len(colony.tours) * self._instance.n_items > _CELLS_IN_A_BATCH:
            self.flush()

    def flush(self) -> None:
        if not self._waiting or (problem := self._problem) is None:
            return
        tours, self._waiting = in_one(problem, self._waiting), []
        if not len(ants := np.flatnonzero(tours.valid)):
            return
        copies = self._archive.columns_for(_counts(problem, tours)[ants], self._instance)
        if self._instance.bins is None:
            self._archive.add_copies(copies)
            return
        for ant in ants[undominated(copies @ self._archive.formulation.objectives.T)]:
            self._add_packed(problem, tours[ant], None if tours.homes is None else tours.homes[ant])

    def _add_packed(self, problem: Problem, items: Items, homes: Items | None) -> None:
        choice = in_its_bins(self._instance, user_choice(problem, items.astype(np.int64), homes))
        bins = about_bins(self._instance, choice)
        copies = self._archive.columns_for(choice.counts[None], self._instance)
        self._archive.add_copies(copies, (bins["bins"], bins["bin_names"]))


def _counts(problem: Problem, tours: Tours) -> Ints:
    """`(ants, the user's items)`."""
    counts = np.tile(postsolve(problem).counts, (len(tours), 1))
    ants, steps = np.nonzero(np.arange(tours.items.shape[1]) < tours.lengths[:, None])
    items = tours.items[ants, steps]
    np.add.at(counts, (ants, problem.user_items[items]), problem.copies[items])
    return counts
