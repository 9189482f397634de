"""Notice an update rule for items that has been given pheromone on pairs.

There, `pheromone[items] += x` adds to whole rows. A candidate's trail is the sum of its column, so
every candidate gains alike, and the ants learn nothing.
"""

import numpy as np

from metaknap.kernels.numeric.arrays import Floats

_FEW_ITEMS = 8


def lays_on_rows(old: Floats, new: Floats) -> bool:
    """Whether the update told rows apart, and no two cells of one row."""
    return _rows_move_as_one(old, new) and not _rows_move_as_one(old.T, new.T)


def _rows_move_as_one(old: Floats, new: Floats) -> bool:
    """Whether all that happened to the steps between a row's cells is evaporation."""
    size = max(old.max(), new.max()) or 1.0
    before = np.diff(old / size)
    after = np.diff(new / size)
    if len(new) > _FEW_ITEMS:  # A cell that was clamped to a limit tells nothing.
        is_clamped = (new == new.min()) | (new == new.max())
        tells = (before == 0) | ~(is_clamped[:, 1:] | is_clamped[:, :-1])
        before = np.where(tells, before, 0)
        after = np.where(tells, after, 0)
    persistence = (before * after).sum(axis=1) / np.maximum((before * before).sum(axis=1), 1e-300)
    return bool(np.allclose(after, persistence[:, None] * before, rtol=0, atol=1e-12))
