"""`explain`: each question is the problem again, with one thing changed."""

import functools
import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any

import attrs
import numpy as np

from metaknap.analysis.one_capacity import OneCapacity
from metaknap.analysis.parameter_sweep import Parameter, parameters_of
from metaknap.analysis.rules_against import rules_against_adding
from metaknap.core.stop_signal import StopSignal
from metaknap.errors import InputError, NoAnswer, quoted, warn_of_rounding
from metaknap.instance.amounts import to_number
from metaknap.instance.choice import Choice
from metaknap.instance.constraint import Constraint, derived_constraint
from metaknap.instance.data import InstanceData
from metaknap.instance.garbage import collector_paused
from metaknap.instance.instance import Instance, data_of, instance_of
from metaknap.kernels.numeric.arrays import Ints
from metaknap.presolve.restrictions import Restrictions
from metaknap.recipes.building import build_recipe
from metaknap.recipes.limits import with_budget
from metaknap.recipes.recipe import Recipe
from metaknap.results.explanation import CurvePoint, Explanation, ItemSensitivity, LimitCurve
from metaknap.results.result import Interrupted, Result, about
from metaknap.results.selection import counts_of
from metaknap.results.solution_check import check_solution
from metaknap.results.wording import terms_of
from metaknap.solving.answer import run_once
from metaknap.solving.infeasible_subset import InfeasibleSubsets
from metaknap.solving.item_names import ItemNames
from metaknap.solving.single_run import Job
from metaknap.solving.solve import checked_seed, run_recipe

_SECONDS = 10.0
_FIRST_SHARE = 0.3  # Of the time, at most, for the best choice itself.
_FIRST_ON_LIMITS = 40
_LEAST_SECONDS = 0.02
_EVEN_SHARES = 3  # Most questions are quick, so each may take several times its share of the time.
_ROUNDS = 3
_TRIALS_FOR_A_REASON = 60


def explain(
    instance: Instance,
    plugin: Any = None,
    *,
    items: Iterable[int | str] | None = None,
    seed: int | None = None,
    ants: int | None = None,
    cycles: int | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    settings: Mapping[str, Any] | None = None,
    start: Iterable[int | str] | Mapping[Any, int] | None = None,
) -> Explanation:
    """Find the best choice, what reversing each item would lose, and what other limits would buy.

    Args:
        instance: A problem with one objective.
        plugin: The recipe for each search, as for `solve`.
        items: The indices or the names to ask about. The default is all.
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
    settings = with_budget(
        settings, ants=ants, cycles=cycles, time_limit=time_limit, threads=threads
    )
    return inquire(instance, build_recipe(plugin, settings), seed, items, start)


def inquire(
    instance: Instance,
    recipe: Recipe,
    seed: int | None,
    items: Iterable[int | str] | None = None,
    start: Any = None,
    on_start: Callable[["SensitivityAnalysis"], None] = lambda analysis: None,
    best: Result | None = None,
) -> Explanation:
    """`best` is the answer, if it is known already."""
    if not isinstance(instance, Instance):
        raise InputError(f"explain needs an Instance, not {quoted(instance)}; read() loads a file")
    if recipe.budget.target is not None:
        raise InputError("a target has no meaning for explain")

    seed = checked_seed(seed)
    analysis = SensitivityAnalysis(instance, recipe, seed, _checked_items(instance, items))
    on_start(analysis)
    with analysis.stop_signal:
        try:
            analysis.run(start, best)
        except KeyboardInterrupt as interrupt:
            analysis.stop_signal.stop("interrupted")
            if analysis.best is None and isinstance(interrupt, Interrupted):
                analysis.best = interrupt.result
    if analysis.best is None:
        raise KeyboardInterrupt

    explanation = analysis.explanation()
    if analysis.stop_signal.reason == "interrupted":
        raise Interrupted(explanation)
    if explanation.stop != "complete" and data_of(instance).has_too_many_digits:
        warn_of_rounding()
    return explanation


def _checked_items(instance: Instance, items: Iterable[Any] | None) -> list[int]:
    n = instance.n_items
    if items is None:
        return list(range(n))
    asked: set[int] = set()
    names = functools.cache(lambda: ItemNames(data_of(instance)))
    for item in [items] if isinstance(items, str) else items:
        if isinstance(item, str):
            item = names().the_one_called(item, "items")
        if not isinstance(item, numbers.Integral) or not 0 <= int(item) < n:
            raise InputError(f"there is no item {quoted(item)}; give indices from 0 to {n - 1}")
        asked.add(int(item))
    return sorted(asked)


@attrs.define(eq=False)
class _Question:
    """Its answer is a choice and its gain, which is the profit, or less the cost."""

    pose: Callable[[], InstanceData]
    item: int | None = None  # The one to reverse.
    moves_a_limit: bool = False  # Otherwise its answer is valid in the problem itself.
    restrictions: Restrictions = Restrictions()  # noqa: RUF009
    changes: tuple[Ints, Ints] | None = (
        None  # The items that differ from the best, and their copies.
    )
    gain: Decimal | None = None
    bound: Decimal | None = None
    is_proven: bool = False
    was_asked: bool = False
    ruled_out_by: list[str] | None = None

    def beats(self, gain: Decimal) -> bool:
        return self.gain is not None and self.gain > gain


class SensitivityAnalysis:
    def __init__(self, instance: Instance, recipe: Recipe, seed: int, items: list[int]) -> None:
        self._instance = instance
        self._data = data_of(instance)
        self._sign = self._data.sign
        self._recipe = recipe
        self._seed = seed
        self._items = items
        self._is_wanted = np.zeros(instance.n_items, bool)
        self._is_wanted[items] = True
        self.time_limit = recipe.budget.time_limit if recipe.has_stated_limit else _SECONDS
        self.stop_signal = StopSignal(self.time_limit)

        self.best: Result | None = None
        self._counts = np.zeros(instance.n_items, np.int64)
        self._best_gain = Decimal(0)
        self._better: list[Result] = []

        self.n_questions = 0
        self._on_items: dict[int, _Question] = {}  # Each is made on first need: they may be many.
        self._sweeps: list[tuple[Parameter, dict[Decimal, _Question]]] = []
        self._on_another = _Question(lambda: self._data)
        self._one_capacity: OneCapacity | None = None

    @functools.cached_property
    def _infeasible_subsets(self) -> InfeasibleSubsets:
        return InfeasibleSubsets(self._data)

    def run(self, start: Any, known_best: Result | None) -> None:
        recipe = self._recipe.limited(time_limit=self.time_limit).with_share_of_time(_FIRST_SHARE)
        self._begin_with(known_best or run_recipe(self._instance, recipe, self._seed, start))

        for _ in range(1 if self.time_limit is None else _ROUNDS):
            self._ask_all()
            if self._better and known_best is None:  # All was asked about the wrong choice.
                self._begin_with(max(self._better, key=lambda result: self._sign * result.profit))
                if self.time_limit is None:
                    self._ask_all()

    def _begin_with(self, best: Result) -> None:
        data = self._data
        self.best = best
        self._better = []
        self._counts = counts_of(data, best)
        self._best_gain = self._sign * _exact_profit(data, best, self._counts)
        if self._recipe.seeks_proof and OneCapacity.suits(data):
            self._one_capacity = OneCapacity(data, self._counts, best.optimal)

        self._on_items = {}
        self._sweeps = [(each, _questions_on(each)) for each in parameters_of(data, best)]
        self._on_another = _Question(lambda: data, restrictions=Restrictions([self._counts]))
        self.n_questions = len(self._on_limits()) + len(self._items) + 1

    def _on_item(self, item: int) -> _Question:
        if item not in self._on_items:
            pose = functools.partial(_with_reversed, self._data, item, self._counts[item] > 0)
            self._on_items[item] = _Question(pose, item)
        return self._on_items[item]

    def _on_limits(self) -> list[_Question]:
        return [each for _, questions in self._sweeps for each in questions.values()]

    def _questions(self) -> Iterator[_Question]:
        """A table with thousands of limits must not leave its items no time."""
        on_limits = self._on_limits()
        yield from on_limits[:_FIRST_ON_LIMITS]
        yield from map(self._on_item, self._items)
        yield self._on_another
        yield from on_limits[_FIRST_ON_LIMITS:]

    def proven(self) -> set[_Question]:
        known = [*self._on_limits(), *self._on_items.values(), self._on_another]
        return {question for question in known if question.is_proven}

    def _ask_all(self) -> None:
        proven = self.proven()
        n_waiting = self.n_questions - len(proven)
        for question in self._questions():
            if self.stop_signal.reason:
                return
            if question in proven:
                continue
            is_settled = question is self._on_another and self._is_unique() is not None
            if not (question.is_proven or is_settled):
                self._ask(question, self._seconds_for_one_of(n_waiting))
                self._find_what_rules_out(question, self._seconds_for_one_of(n_waiting))
            n_waiting -= 1

    def _seconds_for_one_of(self, n_waiting: int) -> float | None:
        if self.time_limit is None:
            return None
        left = max(self.time_limit - self.stop_signal.seconds(), 0)
        share = left / (1 + n_waiting / _EVEN_SHARES)
        return min(left, max(share, _LEAST_SECONDS))

    def _ask(self, question: _Question, seconds: float | None) -> None:
        is_new = not question.was_asked
        question.was_asked = True
        if is_new and self._is_answered_quickly(question):
            return

        recipe = self._recipe.limited(time_limit=seconds)
        try:
            data = question.pose()
            start = self._start_for(question, data)
            job = Job(instance_of(data), recipe, self._seed, start, question.restrictions)
            result = run_once(job)
        except NoAnswer as end:
            question.is_proven = end.proven
            return
        except InputError:  # Under another limit, copies or totals may pass what can be solved.
            return

        question.is_proven = result.optimal
        question.bound = None if result.bound is None else self._sign * Decimal(str(result.bound))
        counts = counts_of(data, result)
        profit = _exact_profit(data, result, counts)
        self._note(question, counts, profit)
        if not question.moves_a_limit and self._sign * profit > self._best_gain:
            self._keep_as_better(result)

    def _find_what_rules_out(self, question: _Question, seconds: float | None) -> None:
        item = question.item
        if item is None or question.gain is not None or not question.is_proven:
            return
        if not self._data.quantities[item]:
            question.ruled_out_by = ["its quantity of 0"]
            return
        reversal = _reversal(item, self._counts[item] > 0)
        subsets = self._infeasible_subsets
        question.ruled_out_by = subsets.find(seconds, reversal, _TRIALS_FOR_A_REASON)

    def _is_answered_quickly(self, question: _Question) -> bool:
        if self._one_capacity is None or question.item is None:
            return False
        is_chosen = not self._counts[question.item]
        found = self._one_capacity.best_with(question.item, is_chosen, self.stop_signal.flag)
        question.is_proven = found is None or found.is_proven
        if found:
            self._note(question, found.counts, found.profit)
        return question.is_proven and not question.beats(self._best_gain)

    def _keep_as_better(self, result: Result) -> None:
        stated = result.requirements[: len(self._data.requirements)]
        bound = self.best.bound if self.best else None
        better = attrs.evolve(result, requirements=stated, optimal=False, bound=bound)
        self._better.append(about(better, self._instance))

    def _start_for(self, question: _Question, data: InstanceData) -> Choice | None:
        """The best choice known that suits it."""
        if data.bins or question.restrictions.earlier_choices:
            return None
        choice = Choice(self._counts.copy())
        if question.changes is not None:
            items, copies = question.changes
            choice.counts[items] = copies
        return None if check_solution(data, choice).fault else choice

    def _note(self, question: _Question, counts: Ints, profit: Decimal) -> None:
        """A choice that is valid in the problem itself answers for every item that it reverses."""
        differing = np.flatnonzero(counts != self._counts)
        answered = [question]
        if not question.moves_a_limit:
            is_reversed = (counts[differing] > 0) != (self._counts[differing] > 0)
            wanted = differing[is_reversed & self._is_wanted[differing]]
            answered += map(self._on_item, wanted.tolist())
            answered.append(self._on_another)

        gain = self._sign * profit
        is_an_optimum = self._is_best_optimal and gain == self._best_gain
        for each in answered:
            if each.gain is None or gain > each.gain:
                each.gain = gain
                each.changes = differing, counts[differing]
            if each.item is not None and is_an_optimum:
                each.is_proven = True

    @property
    def _is_best_optimal(self) -> bool:
        return self.best is not None and self.best.optimal

    def _is_unique(self) -> bool | None:
        another = self._on_another
        if another.gain is not None and another.gain >= self._best_gain:
            return False
        if another.is_proven or (another.bound is not None and another.bound < self._best_gain):
            return True
        # Without copies, any other choice reverses some item.
        covers_all = not self._data.has_copies and len(self._on_items) == len(self._counts)
        if covers_all and all(each.is_proven for each in self._on_items.values()):
            return True
        return None

    def explanation(self) -> Explanation:
        assert self.best is not None
        if not self.n_questions:
            self._begin_with(self.best)
        items = self._item_sensitivities()
        limits = [self._curve_of(*sweep) for sweep in self._sweeps]
        unique = self._is_unique()

        points = [point for limit in limits for point in limit.curve]
        are_all_proven = all(each.proven for each in items) and all(each.proven for each in points)
        stop = self.stop_signal.reason or "finished"
        if are_all_proven and unique is not None:
            stop = "complete"
        return Explanation(
            result=self.best,
            unique=unique,
            items=items,
            limits=limits,
            stop=stop,
            seconds=self.stop_signal.seconds(),
            terms=terms_of(self._data),
            rules_against=rules_against_adding(self._data, self._counts),
        )

    @collector_paused()
    def _item_sensitivities(self) -> list[ItemSensitivity]:
        names = self._data.names
        is_chosen = (self._counts > 0).tolist()
        return [
            self._sensitivity(item, names[item] if names else f"item {item}", is_chosen[item])
            for item in self._items
        ]

    def _sensitivity(self, item: int, name: str, chosen: bool) -> ItemSensitivity:
        question = self._on_items.get(item)
        if question is None:
            return ItemSensitivity(item, name, chosen, None, False, [], [])
        if question.gain is None or question.changes is None:
            is_proven = question.is_proven
            return ItemSensitivity(
                item, name, chosen, None, is_proven, [], [], question.ruled_out_by
            )

        enter, leave = self._entering_and_leaving(question)
        return ItemSensitivity(
            index=item,
            name=name,
            chosen=chosen,
            loss=to_number(self._best_gain - question.gain),
            proven=question.is_proven and self._is_best_optimal,
            enter=enter,
            leave=leave,
        )

    def _entering_and_leaving(self, question: _Question) -> tuple[list[int], list[int]]:
        if question.changes is None:
            return [], []
        differing, counts = question.changes
        is_more = counts > self._counts[differing]
        return differing[is_more].tolist(), differing[~is_more].tolist()

    def _curve_of(self, parameter: Parameter, questions: dict[Decimal, _Question]) -> LimitCurve:
        assert self.best is not None
        curve = []
        for value in parameter.values:
            question = questions.get(value)
            if question is None:
                curve.append(CurvePoint(to_number(value), self.best.profit, self.best.optimal))
            else:
                profit = None if question.gain is None else to_number(self._sign * question.gain)
                enter, leave = self._entering_and_leaving(question)
                curve.append(CurvePoint(to_number(value), profit, question.is_proven, enter, leave))

        binds = None
        if any(each.beats(self._best_gain) for each in questions.values()):
            binds = True if self.best.optimal else None
        elif questions and all(each.is_proven for each in questions.values()):
            binds = False
        limit = to_number(parameter.limit)
        wording = parameter.subject, parameter.is_share
        return LimitCurve(parameter.text, limit, parameter.total, binds, curve, *wording)


def _questions_on(parameter: Parameter) -> dict[Decimal, _Question]:
    return {
        value: _Question(functools.partial(parameter.problem_at, value), moves_a_limit=True)
        for value in parameter.values
        if value != parameter.limit
    }


def _with_reversed(data: InstanceData, item: int, is_chosen: bool) -> InstanceData:
    return data.with_requirements([_reversal(item, is_chosen)])


def _reversal(item: int, is_chosen: bool) -> Constraint:
    if is_chosen:
        return derived_constraint(np.array([item]), at_most=0, text="it is dropped")
    return derived_constraint(np.array([item]), at_least=1, text="it is taken")


def _exact_profit(data: InstanceData, result: Result, counts: Ints) -> Decimal:
    """A result's own may be the nearest float."""
    if data.bins or data.function is not None:
        return Decimal(str(result.profit))
    return check_solution(data, Choice(counts)).profit
