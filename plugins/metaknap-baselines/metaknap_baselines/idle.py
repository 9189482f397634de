"""What the baselines that use no pheromone have in common."""

from metaknap import Colony, hookimpl
from metaknap.kernels import Floats


class NoPheromone:
    """Takes the pheromone stage, so that the one inherited from `acs` costs no time."""

    ignores = ("heuristic", "initial_pheromone", "pheromone_update")

    @hookimpl
    def metaknap_pheromone_update(self, colony: Colony) -> Floats:
        return colony.pheromone
