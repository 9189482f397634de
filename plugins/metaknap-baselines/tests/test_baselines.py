import math
from types import SimpleNamespace

import attrs
import numpy as np
import pytest
from metaknap_baselines.ga import Population, breed
from metaknap_baselines.pso import Particles, fly
from metaknap_baselines.repair import repair
from metaknap_baselines.sa import Annealing, acceptance

import metaknap
from metaknap.kernels import uniform

NAMES = ["ga", "sa", "pso", "ga-acs:handover=5"]


@pytest.mark.parametrize("name", NAMES)
def test_it_keeps_the_contract(name):
    metaknap.check_plugin(name)


@pytest.mark.parametrize("name", NAMES)
def test_it_nears_a_published_optimum(name):
    result = metaknap.solve(metaknap.generate(2, 50, instance=57), name, seed=1, cycles=300)
    assert result.profit >= 0.99 * 15827


@pytest.mark.parametrize("name", ["ga", "sa", "pso", "ga-acs"])
def test_it_steers_by_what_a_choice_truly_earns(name):
    """The items look alike, and only 15 of them earn. A blind search finds about 10."""
    earns = np.arange(60) % 4 == 3
    instance = metaknap.Instance([1] * 60, [1] * 60, 15, objective=lambda items: earns[items].sum())
    result = metaknap.solve(instance, name, seed=1, cycles=300)
    assert result.profit >= 14
    assert 3000 <= result.evaluations < 3010


def test_annealing_moves_where_no_item_has_a_profit():
    instance = metaknap.Instance(
        [0] * 6,
        [5, 4, 3, 3, 3, 2],
        minimize=True,
        pack_all=True,
        bins=[metaknap.Bin(10, number=6, cost=1)],
    )
    with np.errstate(all="raise"):
        assert metaknap.solve(instance, "sa", seed=1, cycles=20).profit == 2


def test_repair_by_hand():
    problem = SimpleNamespace(
        profits=np.array([9, 8, 5, 1]),
        weights=np.array([[3, 4, 5, 2]]),
        capacities=np.array([10]),
        extras=frozenset(),
    )
    colony = SimpleNamespace(
        instance=problem,
        relaxation=SimpleNamespace(order=np.arange(4)),
        stop_flag=np.zeros(1, bool),
    )
    wishes = np.array([[1, 1, 1, 1], [0, 0, 1, 0]], bool)
    tours = repair(colony, wishes)
    assert [tour.tolist() for tour in tours] == [[0, 1, 3], [0, 2, 3]]
    assert tours.profits.tolist() == [18, 15]
    assert wishes.tolist() == [[1, 1, 0, 1], [1, 0, 1, 1]]


def test_a_child_replaces_the_worst_unless_it_is_worse_or_a_copy():
    a, b, c = np.eye(3, dtype=bool)
    population = Population(2, 0, [a, b], [5, 9])
    for child, profit, expected in ((c, 4, [5, 9]), (b, 9, [5, 9]), (c, 9, [9, 9])):
        population.admit(child, profit)
        assert population.profits == expected


def test_breeding_mixes_evenly_and_mutates_as_told():
    ones, zeros = np.ones(10_000, bool), np.zeros(10_000, bool)
    assert breed(ones, zeros, 0.0, 1).mean() == pytest.approx(0.5, abs=0.02)
    assert breed(zeros, zeros, 1000.0, 1).mean() == pytest.approx(0.1, abs=0.01)


def test_annealing_by_hand():
    assert (acceptance(-3, 2), acceptance(3, 2)) == (1, math.exp(-1.5))
    schedule = Annealing(hot=1, cold=0.01, steps=4)
    assert [schedule.temperature(step) for step in (0, 2, 4)] == pytest.approx([1, 0.1, 1])


def test_one_flight_by_hand():
    swarm = Particles(
        np.array([[False], [True]]),
        np.array([[1.0], [9.0]]),
        np.array([[True], [True]]),
        np.zeros(2, int),
    )
    fly(swarm, 1, 0.5, 2.0, 4.4, 7)
    velocity = min(0.5 + 2 * (uniform(7, 0) + uniform(7, 1)), 4.4)
    assert swarm.velocities[:, 0] == pytest.approx([velocity, 4.4])
    assert swarm.positions[0, 0] == (uniform(7, 2) < 1 / (1 + math.exp(-velocity)))


def test_the_population_seeds_the_pheromone():
    seen = []

    @attrs.define
    class StopSignal:
        @metaknap.hookimpl
        def metaknap_observe(self, colony):
            shares = np.bincount(np.concatenate(list(colony.tours)), minlength=50) / 10
            seen.append((colony.pheromone, shares))

    metaknap.solve(metaknap.generate(2, 50), ["ga-acs:handover=1", StopSignal], seed=1, cycles=1)
    assert seen[0][0] == pytest.approx(seen[0][1] + 0.01)
