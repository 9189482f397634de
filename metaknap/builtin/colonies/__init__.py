"""Whole ant algorithms: how ants pick, and what pheromone they lay."""
