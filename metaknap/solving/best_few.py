"""The best few choices: each is the answer to the problem with those before it ruled out."""

import contextlib
import itertools
import numbers

import attrs
import numpy as np

from metaknap.core.budget import as_dict
from metaknap.core.stop_signal import StopSignal
from metaknap.errors import InputError, InternalError, NoAnswer, quoted
from metaknap.instance.amounts import to_number
from metaknap.instance.calls import CountedFunction
from metaknap.instance.choice import Choice
from metaknap.instance.data import InstanceData
from metaknap.instance.instance import instance_of
from metaknap.instance.size_limits import MAX_TOP
from metaknap.kernels.compiling.clock import Clock
from metaknap.kernels.numeric.arrays import Flags, Ints
from metaknap.presolve.restrictions import Restrictions
from metaknap.results.result import Alternative, Interrupted, Result, about
from metaknap.results.selection import counts_of, fields_of, selection_fields
from metaknap.results.solution_check import check_solution, with_bins_in_order
from metaknap.solving import solution_pool
from metaknap.solving.answer import run_once
from metaknap.solving.exposure import Exposure
from metaknap.solving.partitioning import next_best
from metaknap.solving.single_run import Job

# The work of the pool's branch and bound, in about nanoseconds.
_WORK_PER_CYCLE = 50e6
_WORK_PER_SECOND = 0.3e9
_WORK_FOR_A_SUM = 30e6
_BATCH = 300  # Where most of the choices in it will be too alike.
_MOST_ITEMS_IN_BOXES = 300
_FEW_ITEMS = 10


def check_top(top: object, differ: object, exposure: object) -> None:
    for name, value in (("differ", differ), ("exposure", exposure)):
        if top is None and value is not None:
            raise InputError(f"{name} has no meaning without top")
    for name, value, most in (("top", top, MAX_TOP), ("differ", differ, 10**9)):
        is_in_range = isinstance(value, numbers.Integral) and 1 <= int(value) <= most
        if value is not None and not is_in_range:
            raise InputError(
                f"{name} must be a whole number from 1 to {most:,}, not {quoted(value)}"
            )


def run_top(job: Job, top: int, differ: int, exposure: Exposure) -> Result:
    search = _BestFew(job, top, differ, exposure)
    try:
        search.run()
    except NoAnswer as end:
        if not search.found:
            raise
        return search.ranked(None if end.proven else "incomplete")
    except KeyboardInterrupt as interrupt:
        if not search.found and isinstance(interrupt, Interrupted):
            search.keep(interrupt.result)
        if not search.found:
            raise
        raise Interrupted(search.ranked("interrupted")) from None
    return search.ranked(None)


class _BestFew:
    def __init__(self, job: Job, top: int, differ: int, exposure: Exposure) -> None:
        self._job = job
        self._data = job.data
        self._top = top
        self._differ = differ
        self._exposure = exposure
        self._clock = Clock()
        # Whether any difference will do. A neighbourhood's indicators would repeat choices.
        is_unlimited = exposure.most_uses == top
        self._is_plain_ranking = differ == 1 and is_unlimited and not job.restrictions.near

        self.found: list[Alternative] = []
        self._choices = np.zeros((0, self._data.n_items), np.int64)
        self._uses = np.zeros(self._data.n_items, np.int64)  # By the exposure's groups.
        self._results: list[Result] = []  # Choices from the pool have none.

    @property
    def _n_missing(self) -> int:
        return self._top - len(self.found)

    def run(self) -> None:
        first = self._solve(self._job)
        self.keep(first)

        if self._n_missing and first.optimal and self._job.recipe.seeks_proof:
            with contextlib.suppress(solution_pool.TooHard):
                if solution_pool.suits(self._data):
                    self._from_pool()
                    return
            if self._is_plain_ranking and _suits_boxes(self._data):
                self._from_boxes(first)
                return

        while self._n_missing:
            job = self._job._replace(start=None, restrictions=self._restrictions())
            self.keep(self._solve(job))
        self._add_better_calls()

    def _add_better_calls(self) -> None:
        """A later search may have paid for several choices that beat the earlier answers."""
        function, sign = self._data.function, self._data.sign
        if not (isinstance(function, CountedFunction) and function.remembers):
            return
        if not self._is_plain_ranking or self._data.bins:
            return
        worst = min(sign * each.profit for each in self.found)
        for items in itertools.islice(function.best_calls(sign, above=worst), self._top):
            counts = np.bincount(items, minlength=self._data.n_items)
            if not (self._choices == counts).all(axis=1).any():
                self._keep_counts(counts, is_optimal=False)

    def _restrictions(self) -> Restrictions:
        """Those on the next choice."""
        banned = np.flatnonzero(self._is_used_up()).tolist()
        return self._job.restrictions._replace(
            earlier_choices=list(self._choices), differ=self._differ, banned=banned
        )

    def _is_used_up(self) -> Flags:
        return self._uses[self._exposure.groups] >= self._exposure.most_uses

    def _seconds_left(self) -> float | None:
        limit = self._job.recipe.budget.time_limit
        return None if limit is None else max(limit - self._clock.seconds(), 0)

    def _solve(self, job: Job) -> Result:
        """The searches share the time limit: each but the last may take half of what is left."""
        seconds = self._seconds_left()
        if self.found and seconds == 0:
            raise NoAnswer("the time is up")
        if seconds and self._n_missing > 1:
            seconds /= 2
        return run_once(job._replace(recipe=job.recipe.limited(time_limit=seconds)))

    def _work_for_the_pool(self) -> int:
        work = _WORK_FOR_A_SUM if _is_a_sum(self._data) else 2.0**62
        seconds = self._seconds_left()
        if seconds is not None:
            work = min(work, seconds * _WORK_PER_SECOND)
        if cycles := self._job.recipe.budget.planned_cycles:
            work = min(work, cycles * _WORK_PER_CYCLE)
        return int(work)

    def _from_pool(self) -> None:
        with StopSignal(self._seconds_left()) as stop_signal:
            pool = solution_pool.Pool(self._data, self._work_for_the_pool, stop_signal.flag)
            try:
                while self._n_missing and (batch := self._next_batch(pool)):
                    for counts in batch:
                        if self._n_missing and self._is_allowed(counts):
                            self._keep_counts(counts)
            finally:
                if stop_signal.reason == "interrupted":
                    raise KeyboardInterrupt from None

    def _next_batch(self, pool: solution_pool.Pool) -> list[Ints] | None:
        if self._is_plain_ranking:  # The earlier choices then need no rows.
            return pool.batch(self._job.restrictions, self._n_missing, known=len(self.found))
        return pool.batch(self._restrictions(), _BATCH, known=0)

    def _from_boxes(self, first: Result) -> None:
        are_all_proven = True

        def solve(box: InstanceData) -> Result:
            nonlocal are_all_proven
            result = self._solve(self._job._replace(instance=instance_of(box), start=None))
            are_all_proven &= result.optimal
            return attrs.evolve(result, requirements=result.requirements[: len(first.requirements)])

        for result in next_best(self._data, first, solve):
            if self._is_allowed(counts_of(self._data, result)):
                self.keep(attrs.evolve(result, optimal=are_all_proven))
            if not self._n_missing:
                return

    def _is_allowed(self, counts: Ints) -> bool:
        if counts[self._is_used_up()].any():
            return False
        differences = (self._choices != counts).sum(axis=1)
        return bool((differences >= self._differ).all())

    def keep(self, result: Result) -> None:
        alternative = Alternative(profit=result.profit, optimal=result.optimal, **fields_of(result))
        self._add(alternative, counts_of(self._data, result))
        self._results.append(result)

    def _keep_counts(self, counts: Ints, is_optimal: bool = True) -> None:
        choice = with_bins_in_order(self._data, Choice(counts))
        check = check_solution(self._data, choice)
        if check.fault:
            raise InternalError(f"an alternative failed its final check: {check.fault}")
        fields = selection_fields(self._data, choice)
        profit = to_number(check.profit)
        self._add(Alternative(profit=profit, optimal=is_optimal, **fields), counts)

    def _add(self, alternative: Alternative, counts: Ints) -> None:
        self.found.append(alternative)
        self._choices = np.vstack([self._choices, counts])
        self._uses[np.unique(self._exposure.groups[counts > 0])] += 1

    def ranked(self, stop: str | None) -> Result:
        """A search that proves nothing may be beaten by a later one."""
        sign = self._data.sign
        ranked = sorted(self.found, key=lambda each: -sign * each.profit)
        alternatives = []
        is_in_order = True
        for by_rank, as_found in zip(ranked, self.found, strict=True):
            is_in_order = is_in_order and by_rank is as_found
            alternatives.append(by_rank if is_in_order else attrs.evolve(by_rank, optimal=False))

        first = self._results[0]
        if stop is None:
            unproven = (result for result in self._results if not result.optimal)
            stop = next(unproven, first).stop
        best = attrs.evolve(
            max(self._results, key=lambda result: sign * result.profit),
            bound=first.bound,
            optimal=first.optimal,
            stop=stop,
            seconds=self._clock.seconds(),
            budget=as_dict(self._job.recipe.budget),
            evaluations=sum(result.evaluations for result in self._results),
            alternatives=alternatives[: self._top],
        )
        return about(best, self._job.instance)


def _suits_boxes(data: InstanceData) -> bool:
    """No-good cuts make these hard, but boxes cost a search for each item."""
    has_few_with_copies = data.has_copies and data.n_items <= _FEW_ITEMS
    return has_few_with_copies or _is_a_sum(data)


def _is_a_sum(data: InstanceData) -> bool:
    """Whether it has one row over several items, and that has a lower limit."""
    if data.bins or data.has_many_copies or data.n_items > _MOST_ITEMS_IN_BOXES:
        return False
    rows = [each for each in data.constraints() if len(each.items) > 1]
    return len(rows) == 1 and rows[0].at_least is not None
