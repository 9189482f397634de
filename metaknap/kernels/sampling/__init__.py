"""How ants build their tours, and the steps that pheromone rules share."""
