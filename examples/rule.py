import metaknap


@metaknap.hookimpl
def metaknap_pheromone_update(colony):
    pheromone = 0.9 * colony.pheromone
    pheromone[colony.best.items] += 0.1
    return pheromone
