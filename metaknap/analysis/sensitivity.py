"""`explain`: each question is the problem again, with one thing changed."""

import functools
import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any

import attrs
import numpy as np

from metaknap.analysis.one_capacity import OneCapacity
from metaknap.analysis.parameter_sweep import Parameter, dials_of, with_fate
from metaknap.core.stop_signal import StopSignal
from metaknap.errors import InputError, NoAnswer, quoted
from metaknap.instance.amounts import to_number
from metaknap.instance.garbage import collector_paused
from metaknap.instance.instance import Instance, counts_of, has_copies
from metaknap.kernels.numeric.arrays import Ints
from metaknap.presolve.formulation import Restrictions
from metaknap.problem.problem import Choice
from metaknap.recipes.limits import with_budget
from metaknap.recipes.recipe import Recipe, build_recipe
from metaknap.results.explanation import CurvePoint, Explanation, ItemSensitivity, LimitCurve
from metaknap.results.result import Interrupted, Result, about
from metaknap.results.solution_check import check_solution
from metaknap.solving.single_run import Job, run_once
from metaknap.solving.solve import checked_seed, run_recipe

_SECONDS = 10.0
_FIRST_SHARE = 0.3  # Of the time, at most, for the best choice itself.
_FIRST_ON_LIMITS = 40
_LEAST_SECONDS, _ROUNDS = 0.02, 3


def explain(
    instance: Instance,
    plugin: Any = None,
    *,
    items: Iterable[int] | None = None,
    seed: int | None = None,
    ants: int | None = None,
    cycles: int | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    settings: Mapping[str, Any] | None = None,
    start: Iterable[int] | Mapping[int, int] | None = None,
) -> Explanation:
    """Find the best choice, what each item's fate is worth, and what other limits would buy.

    Args:
        instance: A problem with one objective.
        plugin: The recipe for each search, as for `solve`.
        items: The indices to ask about. The default is all.
        seed: Repeats it exactly, unless a time limit ends a search. The default is drawn.
        ants: Tours in each cycle.
        cycles: For each search. Given alone, it lifts the time limit.
        time_limit: Seconds for all the questions together. The default is 10.
        threads: As for `solve`.
        settings: As for `solve`.
        start: As for `solve`.

    Raises:
        InputError: An argument cannot be used.
        NoAnswer: No choice is valid, or none was found.
        PluginError: A plugin failed.
        Interrupted: Ctrl-C was pressed. Its `result` has the answers so far.
    """
    limits = {"ants": ants, "cycles": cycles, "time_limit": time_limit, "threads": threads}
    return inquire(
        instance, build_recipe(plugin, with_budget(settings, **limits)), seed, items, start
    )


def inquire(
    instance: Instance,
    recipe: Recipe,
    seed: int | None,
    items: Iterable[int] | None = None,
    start: Any = None,
    on_start: Callable[["SensitivityAnalysis"], None] = lambda inquiry: None,
    best: Result | None = None,
) -> Explanation:
    """`best` is the answer, if it is known already."""
    if not isinstance(instance, Instance):
        raise InputError(f"explain needs an Instance, not {quoted(instance)}; read() loads a file")
    if recipe.budget.target is not None:
        raise InputError("a target has no meaning for explain")
    inquiry = SensitivityAnalysis(
        instance, recipe, checked_seed(seed), _checked_items(instance, items)
    )
    on_start(inquiry)
    with inquiry.watch:
        try:
            inquiry.run(start, best)
        except KeyboardInterrupt as interrupt:
            inquiry.watch.stop("interrupted")
            inquiry.best = inquiry.best or getattr(interrupt, "result", None)
    if inquiry.best is None:
        raise KeyboardInterrupt
    explanation = inquiry.explanation()
    if inquiry.watch.reason == "interrupted":
        raise Interrupted(explanation)
    return explanation


def _checked_items(instance: Instance, items: Iterable[int] | None) -> list[int]:
    n = instance.n_items
    if items is None:
        return list(range(n))
    asked: set[int] = set()
    for item in items:
        if not isinstance(item, numbers.Integral) or not 0 <= int(item) < n:
            raise InputError(f"there is no item {quoted(item)}; give indices from 0 to {n - 1}")
        asked.add(int(item))
    return sorted(asked)


@attrs.define(eq=False)
class _Question:
    """Its answer is a choice and its gain, which is the profit, or less the cost."""

    pose: Callable[[], Instance]
    fate: tuple[int, bool] | None = None
    earlier: Restrictions = Restrictions()  # noqa: RUF009
    changes: tuple[Ints, Ints] | None = None  # The items whose copies differ from the best's.
    gain: Decimal | None = None
    bound: Decimal | None = None
    is_proven: bool = False
    was_asked: bool = False


class SensitivityAnalysis:
    def __init__(self, instance: Instance, recipe: Recipe, seed: int, items: list[int]) -> None:
        self._instance, self._recipe, self._seed, self._items = instance, recipe, seed, items
        budget, self._sign = recipe.budget, -1 if instance.minimize else 1
        self.time_limit = budget.time_limit if recipe.has_stated_limit else _SECONDS
        self.watch = StopSignal(self.time_limit)
        self.best: Result | None = None
        self.n_questions = 0
        self._is_wanted = np.zeros(instance.n_items, bool)
        self._is_wanted[items] = True
        self._counts, self._better = np.zeros(instance.n_items, np.int64), list[Result]()
        self._best_gain = Decimal(0)
        self._fates: dict[int, _Question] = {}  # Each is made on first need, as they may be many.
        self._dials: list[tuple[Parameter, dict[Decimal, _Question]]] = []
        self._another = _Question(lambda: instance)
        self._bare: OneCapacity | None = None

    def run(self, start: Any, best: Result | None) -> None:
        first = self._recipe.limited(time_limit=self.time_limit and _FIRST_SHARE * self.time_limit)
        self._begin_with(best or run_recipe(self._instance, first, self._seed, start))
        for _ in range(_ROUNDS if self.time_limit is not None else 1):
            self._ask_all()
            if self._better and best is None:  # All was asked about a choice that was not the best.
                self._begin_with(max(self._better, key=lambda result: self._sign * result.profit))
                if self.time_limit is None:
                    self._ask_all()

    def _begin_with(self, best: Result) -> None:
        instance, self.best, self._better = self._instance, best, []
        self._counts = counts = counts_of(instance, best)
        self._best_gain = self._sign * _exact_profit(instance, best, counts)
        if any(self._recipe.declared("seeks_proof")) and OneCapacity.suits(instance):
            self._bare = OneCapacity(instance, counts, best.optimal)
        self._fates = {}
        self._dials = [
            (
                dial,
                {
                    each: _Question(functools.partial(dial.turned, each))
                    for each in dial.settings
                    if each != dial.limit
                },
            )
            for dial in dials_of(instance, best)
        ]
        self._another = _Question(lambda: instance, earlier=Restrictions([counts]))
        on_limits = sum(len(questions) for _, questions in self._dials)
        self.n_questions = on_limits + len(self._items) + 1

    def _about_fate(self, item: int) -> _Question:
        if item not in self._fates:
            is_chosen = not self._counts[item]
            pose = functools.partial(with_fate, self._instance, item, is_chosen)
            self._fates[item] = _Question(pose, (item, is_chosen))
        return self._fates[item]

    def _on_limits(self) -> list[_Question]:
        return [each for _, questions in self._dials for each in questions.values()]

    def _questions(self) -> Iterator[_Question]:
        """A table with thousands of limits must not leave its items no time."""
        on_limits = self._on_limits()
        yield from on_limits[:_FIRST_ON_LIMITS]
        yield from map(self._about_fate, self._items)
        yield self._another
        yield from on_limits[_FIRST_ON_LIMITS:]

    def proven(self) -> set[_Question]:
        known = [*self._on_limits(), *self._fates.values(), self._another]
        return {question for question in known if question.is_proven}

    def _ask_all(self) -> None:
        """Most are quick, so each may take several times its even share of the time."""
        proven = self.proven()
        n_waiting = self.n_questions - len(proven)
        waiting = (question for question in self._questions() if question not in proven)
        for done, question in enumerate(waiting):
            if self.watch.reason:
                return
            seconds = None
            if self.time_limit is not None:
                left = max(self.time_limit - self.watch.seconds(), 0)
                seconds = min(left, max(left / (1 + (n_waiting - done) / 3), _LEAST_SECONDS))
            if not (
                question.is_proven or (question is self._another and self._unique() is not None)
            ):
                self._ask(question, seconds)

    def _ask(self, question: _Question, seconds: float | None) -> None:
        is_new, question.was_asked = not question.was_asked, True
        if self._bare and question.fate and is_new:
            found = self._bare.best_with(*question.fate, self.watch.flag)
            question.is_proven = found is None or found.is_proven
            if found:
                self._note(question, found.counts, found.profit)
            if question.is_proven and (question.gain is None or question.gain <= self._best_gain):
                return
        recipe = self._recipe.limited(time_limit=seconds)
        try:
            instance = question.pose()
            job = Job(
                instance, recipe, self._seed, self._start_for(question, instance), question.earlier
            )
            result = run_once(job)
        except NoAnswer as end:
            question.is_proven = end.proven
            return
        except InputError:  # Under another limit, copies or totals may pass what can be solved.
            return
        question.is_proven = result.optimal
        question.bound = None if result.bound is None else self._sign * Decimal(str(result.bound))
        profit = _exact_profit(instance, result, counts := counts_of(instance, result))
        self._note(question, counts, profit)
        if (question.fate or question is self._another) and self._sign * profit > self._best_gain:
            asked = result.requirements[: len(self._instance.require)]
            better = attrs.evolve(
                result,
                requirements=asked,
                optimal=False,
                bound=self.best.bound if self.best else None,
            )
            self._better.append(about(better, self._instance))

    def _start_for(self, question: _Question, instance: Instance) -> Choice | None:
        """The best choice known that suits it."""
        if instance.bins or question.earlier.choices:
            return None
        choice = Choice(self._counts.copy())
        if question.changes is not None:
            choice.counts[question.changes[0]] = question.changes[1]
        return None if check_solution(instance, choice).fault else choice

    def _note(self, question: _Question, counts: Ints, profit: Decimal) -> None:
        """A choice that is valid in the problem itself answers for every item that it reverses."""
        differing, gain = np.flatnonzero(counts != self._counts), self._sign * profit
        answered = [question]
        if question.fate or question is self._another:
            reversed_items = differing[(counts[differing] > 0) != (self._counts[differing] > 0)]
            wanted = reversed_items[self._is_wanted[reversed_items]]
            answered += map(self._about_fate, wanted.tolist())
            answered.append(self._another)
        for each in answered:
            if each.gain is None or gain > each.gain:
                each.gain, each.changes = gain, (differing, counts[differing])
            if each.fate and self.best and self.best.optimal and gain == self._best_gain:
                each.is_proven = True

    def _unique(self) -> bool | None:
        another, best = self._another, self._best_gain
        if another.gain is not None and another.gain >= best:
            return False
        is_one_each = not has_copies(self._instance) and len(self._fates) == len(self._counts)
        if another.is_proven or (is_one_each and all(q.is_proven for q in self._fates.values())):
            return True
        return True if another.bound is not None and another.bound < best else None

    def explanation(self) -> Explanation:
        assert self.best is not None
        if not self.n_questions:
            self._begin_with(self.best)
        items = self._every_fate()
        limits, unique = [self._curve_of(*each) for each in self._dials], self._unique()
        points = (point for limit in limits for point in limit.curve)
        is_complete = (
            unique is not None
            and all(each.proven for each in items)
            and all(each.proven for each in points)
        )
        return Explanation(
            result=self.best,
            unique=unique,
            items=items,
            limits=limits,
            stop="complete" if is_complete else self.watch.reason or "finished",
            seconds=self.watch.seconds(),
            names=self._instance.names,
            has_copies=has_copies(self._instance),
        )

    @collector_paused()
    def _every_fate(self) -> list[ItemSensitivity]:
        names, is_chosen = self._instance.names, (self._counts > 0).tolist()
        fates = []
        for item in self._items:
            name = names[item] if names else f"item {item}"
            if item in self._fates:
                fates.append(self._fate_of(item, name, is_chosen[item]))
            else:
                fates.append(ItemSensitivity(item, name, is_chosen[item], None, False, [], []))
        return fates

    def _fate_of(self, item: int, name: str, chosen: bool) -> ItemSensitivity:
        question = self._fates[item]
        if question.gain is None or question.changes is None:
            return ItemSensitivity(item, name, chosen, None, question.is_proven, [], [])
        differing, counts = question.changes
        is_more, loss = counts > self._counts[differing], to_number(self._best_gain - question.gain)
        is_proven = question.is_proven and bool(self.best and self.best.optimal)
        return ItemSensitivity(
            item,
            name,
            chosen,
            loss,
            is_proven,
            differing[is_more].tolist(),
            differing[~is_more].tolist(),
        )

    def _curve_of(self, dial: Parameter, questions: dict[Decimal, _Question]) -> LimitCurve:
        assert self.best is not None
        curve = []
        for setting in dial.settings:
            if (question := questions.get(setting)) is None:
                curve.append(CurvePoint(to_number(setting), self.best.profit, self.best.optimal))
            else:
                profit = None if question.gain is None else to_number(self._sign * question.gain)
                curve.append(CurvePoint(to_number(setting), profit, question.is_proven))
        binds = None
        if any(
            each.gain is not None and each.gain > self._best_gain for each in questions.values()
        ):
            binds = True if self.best.optimal else None
        elif questions and all(each.is_proven for each in questions.values()):
            binds = False
        return LimitCurve(
            dial.text, to_number(dial.limit), dial.total_in(self.best), binds, curve, dial.subject
        )


def _exact_profit(instance: Instance, result: Result, counts: Ints) -> Decimal:
    """A result's own may be the nearest float."""
    if instance.bins or instance.objective is not None:
        return Decimal(str(result.profit))
    return check_solution(instance, Choice(counts)).profit
