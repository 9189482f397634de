import metaknap


class Narrator:
    """Starts every trail at 1, and prints what the cycle did."""

    @metaknap.hookimpl
    def metaknap_initial_pheromone(self, colony):
        return [1.0] * 5

    @metaknap.hookimpl
    def metaknap_observe(self, colony):
        print("heuristic", colony.heuristic.round(3).tolist())
        for ant, tour in enumerate(colony.tours):
            print("ant", ant, "picked", tour.tolist(), "for", colony.tours.profits[ant])
        print("pheromone", colony.pheromone.round(4).tolist())


instance = metaknap.Instance(profits=[12, 10, 10, 9, 2], weights=[3, 4, 5, 6, 2], capacity=10)
metaknap.solve(instance, ["acs-dynamic", Narrator], ants=2, cycles=1, seed=4)
