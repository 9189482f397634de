import metaknap


@metaknap.hookimpl
def metaknap_heuristic(colony):
    profits, weights, _ = colony.floats
    return profits**2 / weights.sum(axis=0)
