"""Plugins made on the spot, to feed the engine and to watch it."""

from types import SimpleNamespace

import numpy as np

import metaknap


def plugin(name="Probe", **hooks):
    """A plugin from functions of the colony: `plugin(selection=lambda colony: ...)`."""

    def method(function):
        return metaknap.hookimpl(lambda self, colony: function(colony))

    return type(name, (), {f"metaknap_{hook}": method(f) for hook, f in hooks.items()})()


def trace(instance, *recipe, **options):
    """The result, and the state after each cycle."""
    cycles = []

    def record(colony):
        tours = [tuple(tour.tolist()) for tour in colony.tours]
        cycles.append(SimpleNamespace(tours=tours, pheromone=colony.pheromone.tolist()))

    options.setdefault("seed", 1)
    return metaknap.solve(instance, [*recipe, plugin(observe=record)], **options), cycles


# Four items, of which ants are made to take these three tours, of profits 50, 40 and 30.
BY_HAND = metaknap.Instance([10, 20, 30, 40], [3, 4, 6, 9], 11)
TOURS = [[2, 1], [3], [0, 1]]


def updated(recipe, *cycles, pheromone=(1.0, 2.0, 3.0, 4.0)):
    """The pheromone after each cycle, in which the ants take the given tours."""
    cycles = cycles or [TOURS]
    script = plugin(
        "Script",
        initial_pheromone=lambda colony: np.array(pheromone),
        selection=lambda colony: cycles[colony.cycle],
    )
    return [state.pheromone for state in trace(BY_HAND, recipe, script, cycles=len(cycles))[1]]
