"""The best few choices: each is the answer to the problem with those before it ruled out."""

import contextlib
import math
import numbers
from fractions import Fraction

import attrs
import numpy as np

from metaknap.core.budget import as_dict
from metaknap.core.stop_signal import StopSignal
from metaknap.errors import InputError, NoAnswer, quoted
from metaknap.instance.amounts import single, to_number
from metaknap.instance.instance import (
    Instance,
    as_copies,
    constraints,
    counts_of,
    has_copies,
    has_many_copies,
)
from metaknap.instance.requirement import width_of
from metaknap.instance.size_limits import MAX_TOP
from metaknap.kernels.compiling.clock import Clock
from metaknap.kernels.numeric.arrays import Ints
from metaknap.presolve.formulation import Restrictions
from metaknap.problem.problem import Choice
from metaknap.results.result import BIN_FIELDS, Alternative, Interrupted, Result, about, packing_of
from metaknap.results.solution_check import about_bins, check_solution, in_its_bins
from metaknap.solving import solution_pool
from metaknap.solving.partitioning import next_best
from metaknap.solving.single_run import Job, run_once

_WORK_PER_CYCLE, _WORK_FOR_A_SUM = 50e6, 30e6  # Of the tree, in about nanoseconds.
_BATCH = 300  # Where most of the choices in it will be too alike.
_MOST_ITEMS_IN_BOXES = 300
_FEW_ITEMS = 10


def check_top(top: object, differ: object, exposure: object) -> int | None:
    """Return in how many of the choices one item may be, if that is limited."""
    for name, value in (("differ", differ), ("exposure", exposure)):
        if top is None and value is not None:
            raise InputError(f"{name} has no meaning without top")
    for name, value, most in (("top", top, MAX_TOP), ("differ", differ, 10**9)):
        if value is not None and not (
            isinstance(value, numbers.Integral) and 1 <= int(value) <= most
        ):
            raise InputError(
                f"{name} must be a whole number from 1 to {most:,}, not {quoted(value)}"
            )
    if exposure is None or not isinstance(top, numbers.Integral):
        return None
    text = str(exposure).strip()
    share = Fraction(single(text.removesuffix("%"), "the exposure")) / (100 if "%" in text else 1)
    if not 0 < share <= 1:
        raise InputError(f"the exposure is a share such as 60% or 0.6, not {quoted(exposure)}")
    if share * int(top) < 1:
        raise InputError(f"an exposure of {text} allows an item in none of {top} choices")
    return math.floor(share * int(top))


def run_top(job: Job, top: int, differ: int, most_uses: int | None) -> Result:
    search, stop = _Top(job, top, differ, most_uses or top), None
    try:
        search.run()
    except NoAnswer as end:
        if not search.found:
            raise
        stop = None if end.proven else "incomplete"
    except KeyboardInterrupt as interrupt:
        with contextlib.suppress(AttributeError):
            if not search.found:
                search.keep(interrupt.result)  # type: ignore[attr-defined]
        if not search.found:
            raise
        raise Interrupted(search.ranked("interrupted")) from None
    return search.ranked(stop)


class _Top:
    def __init__(self, job: Job, top: int, differ: int, most_uses: int) -> None:
        self._job, self._top, self._differ, self._most_uses = job, top, differ, most_uses
        self._clock, self._limit = Clock(), job.recipe.budget.time_limit
        self._choices = np.zeros((0, job.instance.n_items), np.int64)
        self._uses = np.zeros(job.instance.n_items, np.int64)
        self._results: list[Result | None] = []  # None for a choice from the pool.
        self.found: list[Alternative] = []

    def run(self) -> None:
        job, is_plain_ranking = self._job, self._differ == 1 and self._most_uses == self._top
        is_plain_ranking &= job.earlier.near is None  # Its switches would repeat choices.
        self.keep(first := self._solve(job.instance, job.earlier, job.start))
        if first.optimal and any(job.recipe.declared("seeks_proof")) and self._top > 1:
            with contextlib.suppress(solution_pool.TooHard):
                if solution_pool.suits(job.instance):
                    return self._from_pool(is_plain_ranking)
            if is_plain_ranking and _suits_boxes(job.instance):
                return self._from_boxes(first)
        while len(self.found) < self._top:
            self.keep(self._solve(job.instance, self._earlier()))

    def _earlier(self) -> Restrictions:
        banned = np.flatnonzero(self._uses >= self._most_uses).tolist()
        return self._job.earlier._replace(
            choices=[*self._choices], differ=self._differ, banned=banned
        )

    def _seconds_left(self) -> float | None:
        return None if self._limit is None else max(self._limit - self._clock.seconds(), 0)

    def _solve(
        self, instance: Instance, earlier: Restrictions, start: Choice | None = None
    ) -> Result:
        """The searches share the time limit: each may take half of what is left."""
        left = self._seconds_left()
        if self.found and left == 0:
            raise NoAnswer("the time is up")
        recipe = self._job.recipe.limited(
            time_limit=left and left / min(self._top - len(self.found), 2)
        )
        return run_once(
            self._job._replace(instance=instance, recipe=recipe, start=start, earlier=earlier)
        )

    def _from_pool(self, is_plain_ranking: bool) -> None:
        instance, cycles = self._job.instance, self._job.recipe.budget.planned_cycles

        def work() -> int:
            left = self._seconds_left()
            allowed = [_WORK_FOR_A_SUM if _is_a_sum(instance) else 2.0**62]
            allowed += [0.3e9 * left] if left is not None else []
            return int(min(*allowed, cycles * _WORK_PER_CYCLE if cycles else 2.0**62))

        with StopSignal(self._seconds_left()) as watch:
            batches = solution_pool.Pool(instance, work, watch.flag)
            try:
                while len(self.found) < self._top:
                    # Where any difference will do, the earlier choices need no rows.
                    earlier = self._job.earlier if is_plain_ranking else self._earlier()
                    known = len(self.found) if is_plain_ranking else 0
                    batch = batches.batch(earlier, self._top - known if known else _BATCH, known)
                    if batch is None:
                        return
                    for counts in batch:
                        if len(self.found) < self._top and self._is_allowed(counts):
                            self._keep_counts(counts)
            finally:
                if watch.reason == "interrupted":
                    raise KeyboardInterrupt from None

    def _from_boxes(self, first: Result) -> None:
        are_all_proven = True

        def solve(box: Instance) -> Result:
            nonlocal are_all_proven
            result = self._solve(box, self._job.earlier)
            are_all_proven &= result.optimal
            return attrs.evolve(result, requirements=result.requirements[: len(first.requirements)])

        for result in next_best(self._job.instance, first, solve):
            if self._is_allowed(counts_of(self._job.instance, result)):
                self.keep(attrs.evolve(result, optimal=are_all_proven))
            if len(self.found) == self._top:
                return

    def _is_allowed(self, counts: Ints) -> bool:
        if counts[self._uses >= self._most_uses].any():
            return False
        return bool(((self._choices != counts).sum(axis=1) >= self._differ).all())

    def keep(self, result: Result) -> None:
        bins = {field: getattr(result, field) for field in BIN_FIELDS}
        chosen = result.profit, result.items, result.counts, result.optimal
        each = Alternative(*chosen, **bins, packed=packing_of(result))
        self._add(each, counts_of(self._job.instance, result), result)

    def _keep_counts(self, counts: Ints) -> None:
        instance, items = self._job.instance, np.flatnonzero(counts)
        account = check_solution(instance, choice := in_its_bins(instance, Choice(counts)))
        assert not account.fault, account.fault
        chosen = to_number(account.profit), items.tolist(), as_copies(instance, counts[items]), True
        each = Alternative(*chosen, **about_bins(instance, choice), packed=choice.packed)
        self._add(each, counts, None)

    def _add(self, alternative: Alternative, counts: Ints, result: Result | None) -> None:
        self._choices, self._uses = np.vstack([self._choices, counts]), self._uses + (counts > 0)
        self.found.append(alternative)
        self._results.append(result)

    def ranked(self, stop: str | None) -> Result:
        """A search that proves nothing may be beaten by a later one."""
        sign, results = 1 if self._job.instance.minimize else -1, [*filter(None, self._results)]
        ranked = sorted(self.found, key=lambda each: sign * each.profit)
        in_order = np.logical_and.accumulate(
            [a is b for a, b in zip(ranked, self.found, strict=True)]
        )
        first = results[0]
        best = attrs.evolve(
            min(results, key=lambda result: sign * result.profit),
            bound=first.bound,
            optimal=first.optimal,
            stop=stop
            or next((result.stop for result in results if not result.optimal), first.stop),
            seconds=self._clock.seconds(),
            budget=as_dict(self._job.recipe.budget),
            evaluations=sum(result.evaluations for result in results),
            alternatives=[
                attrs.evolve(each, optimal=each.optimal and bool(is_in_place))
                for each, is_in_place in zip(ranked, in_order, strict=True)
            ],
        )
        return about(best, self._job.instance)


def _suits_boxes(instance: Instance) -> bool:
    """Rows that rule out earlier choices make these hard, but boxes cost a search for each item."""
    has_few_with_copies = has_copies(instance) and instance.n_items <= _FEW_ITEMS
    return has_few_with_copies or _is_a_sum(instance)


def _is_a_sum(instance: Instance) -> bool:
    """Whether it has one row over several items, and that has a lower limit."""
    rows = [each for each in constraints(instance, may_be_factored=True) if width_of(each) > 1]
    is_simple = instance.n_items <= _MOST_ITEMS_IN_BOXES and not has_many_copies(instance)
    return is_simple and len(rows) == 1 and rows[0].at_least is not None and not instance.bins
