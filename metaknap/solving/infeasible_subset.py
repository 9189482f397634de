"""Where no choice is valid: a small irreducible infeasible subset of the constraints."""

import contextlib
import itertools
import math

import attrs
import numpy as np

from metaknap.errors import InputError, NoAnswer
from metaknap.instance.constraint import Constraint
from metaknap.instance.data import InstanceData
from metaknap.instance.instance import instance_of
from metaknap.kernels.compiling.clock import Clock
from metaknap.recipes.building import build_recipe
from metaknap.solving.answer import run_once
from metaknap.solving.single_run import Job

_MOST_TRIALS = 600
_SUBSETS_PER_TRIAL = 20  # Most are settled without a trial, by a superset that was feasible.
_CYCLES = 3
_MOST_NAMED = 12


def find_infeasible_subset(data: InstanceData, seconds: float | None) -> NoAnswer:
    """The subset is proven infeasible. A trial that proves nothing keeps it larger."""
    texts = InfeasibleSubsets(data).find(seconds)
    named = "; ".join(texts[:_MOST_NAMED])
    if len(texts) > _MOST_NAMED:
        named += f"; and {len(texts) - _MOST_NAMED:,} more"
    opening = "no choice meets" if len(texts) == 1 else "no choice meets these together:"
    return NoAnswer(f"{opening} {named}", proven=True, clash=texts)


class InfeasibleSubsets:
    """Its members are the constraints, and None for the bins. Subsets list their numbers."""

    def __init__(self, data: InstanceData) -> None:
        self._data = data.with_profits(np.zeros(data.n_items, np.int64))
        self.members: list[Constraint | None] = [None] if data.bins else []
        if data.bins and data.bins.is_plain:  # They stand for their totals too.
            self.members += data.requirements
        else:
            self.members += data.constraints()
            self._data = self._data.without_capacities()

        self._recipe = build_recipe(None, {"cycles": _CYCLES})
        self._latest: list[int] = []

    def find(
        self,
        seconds: float | None,
        assumed: Constraint | None = None,
        most_trials: int = _MOST_TRIALS,
    ) -> list[str]:
        """The texts of a subset that no choice meets, if it must also meet what is `assumed`.

        The caller has proven that of all the members together.
        """
        self._clock = Clock()
        self._seconds = seconds
        self._assumed = (assumed,) if assumed else ()
        self._trials_left = most_trials
        self._not_infeasible: list[set[int]] = []

        every = list(range(len(self.members)))
        if len(every) <= 1:
            subset = every
        elif self.is_infeasible(self._latest):  # One rule often keeps many items out.
            subset = self.irreducible([], self._latest)
        else:
            subset = self.smallest(self.irreducible([], every), every)
        self._latest = subset
        return [self.text_of(member) for member in sorted(subset)]

    def text_of(self, member: int) -> str:
        constraint = self.members[member]
        if constraint is None:
            return "the room in the bins" if self._data.bin_labels else "the bins or slots"
        n_before_requirements = len(self.members) - len(self._data.requirements)
        return constraint.describe(member - n_before_requirements)

    def is_infeasible(self, subset: list[int]) -> bool:
        """Whether that is proven."""
        if not subset or any(known.issuperset(subset) for known in self._not_infeasible):
            return False
        seconds_left = None if self._seconds is None else self._seconds - self._clock.seconds()
        self._trials_left -= 1
        if self._trials_left < 0 or (seconds_left is not None and seconds_left <= 0):
            return False

        chosen = [self.members[member] for member in subset]
        constraints = tuple(each for each in chosen if each is not None)
        trial = attrs.evolve(self._data, requirements=constraints + self._assumed)
        if None not in chosen:
            if any(each.is_about_bins for each in constraints):
                return False
            trial = attrs.evolve(trial.without_capacities(), bins=None)

        recipe = self._recipe.limited(time_limit=seconds_left)
        try:
            with contextlib.suppress(InputError):  # Without the rest, copies may have no limit.
                run_once(Job(instance_of(trial), recipe, seed=0))
        except NoAnswer as end:
            return end.proven
        self._not_infeasible.append(set(subset))
        return False

    def irreducible(self, given: list[int], subset: list[int]) -> list[int]:
        """A part of `subset` that is infeasible with `given`, by halving (Junker's QuickXplain)."""
        if len(subset) == 1:
            return subset
        first = subset[: len(subset) // 2]
        second = subset[len(subset) // 2 :]
        if self.is_infeasible(given + first):
            return self.irreducible(given, first)

        second = self.irreducible(given + first, second)
        if self.is_infeasible(given + second):
            return second
        return self.irreducible(given + second, first) + second

    def smallest(self, irreducible: list[int], every: list[int]) -> list[int]:
        """No part of `irreducible` can be spared, but another subset may be smaller."""
        for size in range(1, len(irreducible)):
            if math.comb(len(every), size) > _SUBSETS_PER_TRIAL * self._trials_left:
                break
            for subset in map(list, itertools.combinations(every, size)):
                if self.is_infeasible(subset):
                    return subset
        return irreducible
