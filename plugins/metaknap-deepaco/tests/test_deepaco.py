from types import SimpleNamespace

import numpy as np
import pytest
from metaknap_deepaco import DeepAco, instances

import metaknap


def test_it_keeps_the_contract():
    metaknap.check_plugin("deepaco")


def test_one_update_by_hand():
    """Three ants of profits 30, 50 and 40, among items that are worth 100 in all."""
    items = np.array([[0, 1], [2, 1], [3, -1]], np.int32)
    colony = SimpleNamespace(
        pheromone=np.array([1.0, 2.0, 3.0, 4.0]),
        tours=metaknap.Tours(items, np.array([2, 2, 1]), np.array([30, 50, 40])),
        instance=SimpleNamespace(profits=np.array([10, 20, 30, 40])),
    )
    pheromone = DeepAco().metaknap_pheromone_update(colony)
    assert pheromone == pytest.approx([0.9 + 0.3, 1.8 + 0.3 + 0.5, 2.7 + 0.5, 3.6 + 0.4])


def test_its_budget_is_ten_ants_for_fifty_cycles():
    result = metaknap.solve(instances([30], 1, 1)[30][0], "deepaco", seed=1)
    assert (result.cycles, result.evaluations) == (50, 500)


def test_greedy_has_its_known_mean_on_the_test_set():
    test_set = instances([100, 200], 64, 4567)
    means = [
        np.mean([metaknap.solve(each, "greedy").profit for each in test_set[n]]) for n in test_set
    ]
    assert means == pytest.approx([23.245, 42.828], abs=0.001)
