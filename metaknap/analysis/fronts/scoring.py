"""A front as one number, its hypervolume, so that a comparison can treat it as a profit."""

from typing import Any

import numpy as np

from metaknap.analysis.fronts.search import Search, Stage, find_front
from metaknap.instance.instance import Instance, data_of
from metaknap.kernels.numeric.arrays import Ints
from metaknap.presolve.formulation import Formulation
from metaknap.recipes.recipe import Recipe

MOST_OBJECTIVES = 4  # With more, a hypervolume takes far longer than the search.
_MOST_STAGES = 20


def scored_front(instance: Instance, recipe: Recipe, seed: int, polish: bool) -> dict[str, Any]:
    """One search, under the keys that a store has for one objective."""
    searches: list[Search] = []
    front = find_front(instance, recipe, seed, polish, searches.append)
    formulation = searches[0].archive.formulation
    stages = searches[0].stages
    worst = worst_totals(instance, formulation)
    volume = front.hypervolume(worst)
    rises = _rises(stages, formulation)
    uncounted = list(recipe.uncounted)
    if polish:
        uncounted.append("the polish")
    return {
        "profit": volume,
        "optimal": front.complete,
        "stop": front.stop,
        "cycles": stages[-1].cycles,
        "best_cycle": rises[-1][0].cycles,
        "seconds": front.seconds,
        "improvements": [[stage.cycles, stage.seconds, share * volume] for stage, share in rises],
        "evaluations": stages[-1].evaluations,
        "evaluations_at": [stage.evaluations for stage, _ in rises],
        "uncounted": uncounted,
        "objectives": [each._asdict() for each in front.objectives],
        "points": [list(point.profits) for point in front.points],
        "hypervolume_from": worst,
    }


def worst_totals(instance: Instance, formulation: Formulation) -> list[float]:
    """Each objective with all that harms it taken, and nothing else. No run has a say in it."""
    totals = []
    data = data_of(instance)
    for amounts, minimize in zip(data.profit_terms, data.minimizes, strict=True):
        values = amounts.values().astype(float)
        harm = np.maximum(values, 0) if minimize else np.minimum(values, 0)
        totals.append(float(harm @ formulation.program.upper[: len(values)]))
    return totals


def _rises(stages: list[Stage], formulation: Formulation) -> list[tuple[Stage, float]]:
    """The stages at which the hypervolume grew, and its share of the last."""
    import moocore

    worst = np.minimum(formulation.objectives, 0) @ formulation.program.upper.astype(float)

    def volume_of(gains: Ints) -> float:
        return float(moocore.hypervolume(gains.astype(float), worst, maximise=True))

    stages = [stage for stage in stages if len(stage.gains)]
    places = np.unique(np.geomspace(1, len(stages), _MOST_STAGES).round().astype(int)) - 1
    last = volume_of(stages[-1].gains)
    rises: list[tuple[Stage, float]] = []
    for place in places.tolist():
        share = min(volume_of(stages[place].gains) / last, 1.0) if last else 1.0
        if not rises or share > rises[-1][1]:
            rises.append((stages[place], share))
    return rises
