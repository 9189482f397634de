from types import SimpleNamespace

import numpy as np
import pytest
from metaknap_mmas import MaxMin

import metaknap


def colony(**others):
    """Three ants of profits 30, 50 and 40. The best so far, of 100, holds items 0 and 3."""
    items = np.array([[0, 1], [2, 1], [3, -1]], np.int32)
    return SimpleNamespace(
        pheromone=np.array([1.0, 2.0, 3.0, 4.0]),
        tours=metaknap.Tours(items, np.array([2, 2, 1]), np.array([30, 50, 40])),
        best=metaknap.Solution(np.array([0, 3]), 100),
        **others,
    )


def test_it_keeps_the_contract():
    metaknap.check_plugin("mmas")


# With ρ = 0.75, τmax is 4 and the evaporated pheromone 0.75, 1.5, 2.25 and 3.
BY_LEADER, BY_BEST = [0.75, 2, 2.75, 3], [1.75, 1.5, 2.25, 4]


@pytest.mark.parametrize(
    ("settings", "cycle", "expected"),
    [
        ({"update": "iteration-best"}, 4, BY_LEADER),
        ({"update": "best-so-far"}, 3, BY_BEST),
        ({"period": 5}, 3, BY_LEADER),
        ({"period": 5}, 4, BY_BEST),
        ({"floor": 0.55}, 0, [2.2, 2.2, 2.75, 3]),
        ({"persistence": 0.5, "update": "best-so-far"}, 0, [1.5, 1, 1.5, 2]),
        ({"persistence": 0}, 0, [1 / 8, 0.5, 0.5, 1 / 8]),
    ],
)
def test_one_update_by_hand(settings, cycle, expected):
    rule = MaxMin(**{"persistence": 0.75} | settings)
    assert rule.metaknap_pheromone_update(colony(cycle=cycle, best_cycle=1)) == pytest.approx(
        expected
    )


def test_it_restarts_on_stagnation_and_then_waits_again():
    rule, instance = MaxMin(persistence=0.75, restart=3), SimpleNamespace(n_items=4)
    updates = (
        rule.metaknap_pheromone_update(colony(cycle=cycle, best_cycle=1, instance=instance))
        for cycle in range(8)
    )
    assert [cycle for cycle, tau in enumerate(updates, 1) if (tau == 4).all()] == [4, 7]
