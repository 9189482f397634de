"""Every tour that the ants make, as a candidate for the front.

The best tour of a weighted sum is only one point. A colony for several objectives visits many.
"""

import attrs
import numpy as np

from metaknap.analysis.fronts.archive import Archive
from metaknap.core.colony import Colony
from metaknap.core.hookspecs import hookimpl
from metaknap.instance.data import InstanceData
from metaknap.kernels.numeric.arrays import Ints
from metaknap.problem.column_map import ColumnMap
from metaknap.problem.model import Model
from metaknap.problem.problem import model_of
from metaknap.problem.tours import Tours, concatenated, solution_of
from metaknap.results.front import undominated
from metaknap.results.solution_check import with_bins_in_order

_CELLS_IN_A_BATCH = 200_000


@attrs.define
class Visits:
    """Watches one run. The archive is slow to ask, so the tours go to it in batches."""

    _archive: Archive
    _data: InstanceData
    _model: Model | None = None
    _waiting: list[Tours] = attrs.field(factory=list)

    @hookimpl
    def metaknap_observe(self, colony: Colony) -> None:
        self._model = model_of(colony.instance)
        self._waiting.append(colony.tours)
        if len(self._waiting) * len(colony.tours) * self._data.n_items > _CELLS_IN_A_BATCH:
            self.flush()

    def flush(self) -> None:
        model = self._model
        if model is None or not self._waiting:
            return
        tours = concatenated(model, self._waiting)
        self._waiting = []
        ants = np.flatnonzero(tours.valid)
        if not len(ants):
            return

        copies = self._archive.columns_for(_counts(model.columns, tours)[ants])
        if self._data.bins is None:
            self._archive.add_copies(copies)
            return
        gains = copies @ self._archive.formulation.objectives.T
        for ant in ants[undominated(gains)]:
            solution = solution_of(tours, ant)
            choice = model.postsolve(solution.items, solution.homes)
            self._archive.add_choice(with_bins_in_order(self._data, choice))


def _counts(columns: ColumnMap, tours: Tours) -> Ints:
    """`(ants, the user's items)`."""
    counts = np.tile(columns.base_counts, (len(tours), 1))
    ants, steps = np.nonzero(np.arange(tours.items.shape[1]) < tours.lengths[:, None])
    items = tours.items[ants, steps]
    np.add.at(counts, (ants, columns.user_items[items]), columns.copies[items])
    return counts
