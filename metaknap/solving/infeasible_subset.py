"""Where no choice is valid: as few requirements as can be found that clash."""

import contextlib
import itertools
import math

import numpy as np

from metaknap.errors import InputError, NoAnswer
from metaknap.instance.instance import Instance, bin_labels, constraints, exact_bins, with_profits
from metaknap.instance.requirement import Requirement, is_about_bins, text_of
from metaknap.kernels.compiling.clock import Clock
from metaknap.recipes.recipe import build_recipe
from metaknap.solving.single_run import Job, run_once

_MOST_TRIALS = 600
_CYCLES = 3
_MOST_NAMED = 12


def find_infeasible_subset(instance: Instance, seconds: float | None) -> NoAnswer:
    """The set that is named is proven to clash. A trial that proves nothing keeps it larger."""
    trials = _Trials(instance, seconds)
    every = list(range(len(trials.members)))
    clash = trials.smallest(trials.irreducible([], every), every)
    texts = [trials.text_of(member) for member in sorted(clash)]
    named = "; ".join(texts[:_MOST_NAMED]) + f"; and {len(texts) - _MOST_NAMED:,} more" * (
        len(texts) > _MOST_NAMED
    )
    opening = "no choice meets" if len(texts) == 1 else "no choice meets these together:"
    return NoAnswer(f"{opening} {named}", True, texts)


class _Trials:
    def __init__(self, instance: Instance, seconds: float | None) -> None:
        self._instance, self.members = (
            instance,
            list[Requirement | None](constraints(instance, may_be_factored=True)),
        )
        if instance.bins:  # They are one member, which stands for their totals too.
            self.members[: len(exact_bins(instance)[:1] and instance.capacities)] = [None]
        self._recipe = build_recipe(None, {"cycles": _CYCLES})
        self._clock, self._seconds, self._left = Clock(), seconds, _MOST_TRIALS
        self._valid: list[set[int]] = []

    def text_of(self, member: int) -> str:
        if (requirement := self.members[member]) is None:
            return "the room in the bins" if bin_labels(self._instance) else "the bins or slots"
        return text_of(requirement, member - len(self.members) + len(self._instance.require))

    def clash(self, members: list[int]) -> bool:
        if not members or any(valid.issuperset(members) for valid in self._valid):
            return False
        left = None if self._seconds is None else self._seconds - self._clock.seconds()
        self._left -= 1
        if self._left < 0 or (left is not None and left <= 0):
            return False
        chosen = [self.members[member] for member in members]
        require = [each for each in chosen if each is not None]
        has_bins = len(require) < len(chosen)
        if not has_bins and any(map(is_about_bins, require)):
            return False
        nothing = np.zeros(self._instance.n_items, int)
        trial = with_profits(self._instance, nothing, require, has_limits=False, has_bins=has_bins)
        try:
            with contextlib.suppress(InputError):  # Without the rest, copies may have no limit.
                run_once(Job(trial, self._recipe.limited(time_limit=left), 0))
        except NoAnswer as end:
            return end.proven
        self._valid.append(set(members))
        return False

    def irreducible(self, given: list[int], members: list[int]) -> list[int]:
        """A part of `members` that clashes with `given`, by halving (Junker's QuickXplain)."""
        if len(members) == 1:
            return members
        first, second = members[: len(members) // 2], members[len(members) // 2 :]
        if self.clash(given + first):
            return self.irreducible(given, first)
        second = self.irreducible(given + first, second)
        return (
            second
            if self.clash(given + second)
            else self.irreducible(given + second, first) + second
        )

    def smallest(self, clash: list[int], every: list[int]) -> list[int]:
        """No part of `clash` can be spared, but another clash may be smaller."""
        for size in range(1, len(clash)):
            if math.comb(len(every), size) > 20 * self._left:
                break
            for members in map(list, itertools.combinations(every, size)):
                if self.clash(members):
                    return members
        return clash
