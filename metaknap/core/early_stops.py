"""Under an objective of the user's own, more is not always better. So an ant may stop early."""

import numpy as np

from metaknap.core.run import Run
from metaknap.kernels.numeric.arrays import Floats, Ints, Items
from metaknap.kernels.state.rows import Rows
from metaknap.problem.tours import Tours

_CHANCE = 0.1  # That an ant goes against the best tour: it stops early, or else it does not.
_ALPHA = 2.0  # The power of τ, where it decides which items stay.
_SPREAD = 0.15  # Of the lengths, beside the best tour's.


def stop_early(tours: Tours, pheromone: Floats, run: Run) -> Tours:
    """Where the best tour leaves room, most ants stop at about its length. Otherwise few do."""
    best, model, rng = run.incumbent.best.items, run.incumbent.model, run.rng
    # Before the first cycle, the best may be empty only because nothing else has been tried.
    has_room = run.cycle > 0 and leaves_room(best, model.item_rows)
    is_contrary = rng.random(len(tours)) < _CHANCE
    if has_room:
        noise = rng.laplace(0.3, 1 + _SPREAD * np.sqrt(len(best)), len(tours))
        anywhere = rng.integers(0, tours.lengths + 1)
        lengths = np.where(is_contrary, anywhere, np.rint(len(best) + noise).clip(1))
    else:
        n_left_out = 1 + (tours.lengths * rng.random(len(tours)) ** 3).astype(np.int64)
        lengths = tours.lengths - is_contrary * n_left_out
    lengths = np.clip(lengths, 0, tours.lengths).astype(np.int64)
    if np.array_equal(lengths, tours.lengths):
        return tours
    orders = (
        _by_pheromone(tours, pheromone, rng) if has_room and pheromone.ndim == 1 else tours.items
    )
    return model.decode(orders, lengths, np.zeros_like(lengths), run.repair)


def _by_pheromone(tours: Tours, pheromone: Floats, rng: np.random.Generator) -> Items:
    """A heuristic puts light items first, but where there is room, weight does not matter."""
    is_picked = np.arange(tours.items.shape[1]) < tours.lengths[:, None]
    logarithms = np.log(np.maximum(pheromone, 1e-300)).take(tours.items, mode="clip")
    keys = np.where(is_picked, _ALPHA * logarithms + rng.gumbel(size=is_picked.shape), -np.inf)
    return np.take_along_axis(tours.items, np.argsort(-keys), axis=1)


def leaves_room(tour: Ints, rows: Rows) -> bool:
    """Whether some other item could join it."""
    is_taken = np.zeros(len(rows.item_starts) - 1, bool)
    is_taken[tour] = True
    totals = rows.totals(is_taken)[rows.item_rows] + rows.item_amounts
    breaks = (totals > rows.at_most[rows.item_rows]) | (totals < rows.at_least[rows.item_rows])
    n_broken = np.diff(np.append(0, breaks.cumsum())[rows.item_starts])
    return bool((~is_taken & (n_broken == 0)).any())
