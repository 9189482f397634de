from types import SimpleNamespace

import numpy as np
import pytest
from metaknap_eas import ElitistAntSystem

import metaknap


def colony():
    """Three ants of profits 30, 50 and 40. The best so far, of 100, holds items 0 and 3."""
    items = np.array([[0, 1], [2, 1], [3, -1]], np.int32)
    return SimpleNamespace(
        pheromone=np.array([1.0, 2.0, 3.0, 4.0]),
        tours=metaknap.Tours(items, np.array([2, 2, 1]), np.array([30, 50, 40])),
        best=metaknap.Solution(np.array([0, 3]), 100),
    )


def test_it_keeps_the_contract():
    metaknap.check_plugin("eas")


def test_one_update_by_hand():
    pheromone = ElitistAntSystem(persistence=0.5, elite=3).metaknap_pheromone_update(colony())
    assert pheromone == pytest.approx([0.5 + 0.3 + 3, 1 + 0.3 + 0.5, 1.5 + 0.5, 2 + 0.4 + 3])
