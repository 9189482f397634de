"""Dynamic programming (Nemhauser and Ullmann, 1969): the whole front, if no row limits the choice.

Each step takes the front of the items so far, with and without the next item, and drops the points
that are then dominated.
"""

import numpy as np

from metaknap.analysis.fronts.archive import Archive
from metaknap.kernels.numeric.arrays import Flags, Ints
from metaknap.results.front import undominated

_MOST_STATES = 20_000_000  # In all steps together.


def sweep(archive: Archive, stop_flag: Flags) -> bool:
    """Whether it finished, and so filled the archive. It gives up where the front is too large."""
    gains = archive.formulation.objectives
    program = archive.formulation.program
    lots = list(zip(program.lots.columns.tolist(), program.lots.sizes.tolist(), strict=True))
    states = np.zeros((1, len(gains)), np.int64)
    steps = []
    room = _MOST_STATES
    for done, (item, size) in enumerate(lots):
        least_needed = len(states) * (len(lots) - done)
        if stop_flag[0] or least_needed > room or len(states) > 5 * archive.limit:
            return False
        both = np.concatenate([states, states + size * gains[:, item]])
        kept = np.flatnonzero(undominated(both)).astype(np.int32)
        steps.append((kept, len(states)))
        states = both[kept]
        room = room - len(kept)

    def copies_of(rows: Ints) -> Ints:
        """Trace these final states back through the steps."""
        copies = np.zeros((len(program.upper), len(rows)), np.int64)
        for (item, size), (kept, before) in zip(lots[::-1], steps[::-1], strict=True):
            lots_taken, rows = np.divmod(kept[rows], before)  # The second half took the lot.
            copies[item] += size * lots_taken.astype(np.int64)
        return copies.T

    archive.add(states, copies_of)
    return True
