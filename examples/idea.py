def heuristics(profits, weights):
    return (profits / weights.sum(axis=1)) ** 2
