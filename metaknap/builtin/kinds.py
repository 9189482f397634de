"""What several built-in plugins ask of a problem."""

from metaknap import Colony, Problem

# What a solver knows if it works on a model's exact program.
IN_A_PROGRAM = ("rows", "bins", "placing", "overlaps", "indicators", "min-max")


def has_one_capacity(problem: Problem) -> bool:
    """Whether that is all there is to it."""
    return problem.n_constraints == 1 and not problem.extras


def has_bins(problem: Problem) -> bool:
    return "bins" in problem.extras


def has_bins_that_differ(problem: Problem) -> bool:
    return "placing" in problem.extras


def has_own_objective(problem: Problem) -> bool:
    return "objective" in problem.extras


def has_overlaps(problem: Problem) -> bool:
    return "overlaps" in problem.extras


def is_open(colony: Colony) -> bool:
    """Whether there is anything left to find, and time to look for it."""
    return colony.to_beat < colony.bound and not colony.stop_flag[0]
