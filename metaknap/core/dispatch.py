"""Connect a recipe's plugins to pluggy, each behind a guard that checks what it answers."""

import functools
from collections.abc import Callable, Generator, Iterable
from typing import Any, NamedTuple, NoReturn, cast

import attrs
import pluggy

from metaknap.core import hookspecs
from metaknap.core.colony import Colony
from metaknap.core.hookspecs import STAGES, hookimpl
from metaknap.core.pairs import lays_on_rows
from metaknap.core.rules import StepwiseHeuristic
from metaknap.core.run import Caller, Run
from metaknap.errors import Culprit, InputError, InternalError, OnlyFailures, PluginError, describe
from metaknap.kernels.numeric.arrays import Floats
from metaknap.problem.tours import InvalidOutput, Tours, is_validated
from metaknap.problem.validation import validate_tours, validate_values

_UPDATES_TO_CHECK = 3


class Implementation(NamedTuple):
    hook: str  # Without the prefix.
    method: str
    is_wrapper: bool
    takes_colony: bool


class BoundHook(NamedTuple):
    """One hook of one plugin object."""

    name: str
    title: str  # As errors put it.
    plugin: Any
    implementation: Implementation
    is_built_in: bool


class Hooks(NamedTuple):
    """Each hook, ready to call. One that no plugin implements does nothing, at no cost."""

    start: Callable[[], str | None]
    heuristic: Callable[[], Floats | StepwiseHeuristic]
    initial_pheromone: Callable[[], Floats]
    selection: Callable[[], Tours]
    local_search: Callable[[], Tours | None]
    turn: Callable[[], object]
    pheromone_update: Callable[[], Floats]
    observe: Callable[[], object]
    stopping_criterion: Callable[[], str | None]


def new_manager() -> pluggy.PluginManager:
    manager = pluggy.PluginManager("metaknap")
    manager.add_hookspecs(hookspecs)
    return manager


def connect(parts: Iterable[BoundHook], run: Run) -> Hooks:
    """The hooks of one run. `parts` are in the recipe's order."""
    guards: dict[str, list[_Guard]] = {hook: [] for hook in Hooks._fields}
    for part in parts:
        guards[part.implementation.hook].append(_Guard(part, run))
    colony = Colony(run)
    return Hooks._make(_caller(hook, each, colony) for hook, each in guards.items())


def _caller(hook: str, guards: list["_Guard"], colony: Colony) -> Callable[[], Any]:
    plain: list[Callable[[Colony], Any]] = [guard.call for guard in guards if not guard.is_wrapper]
    wrappers = [guard.wrapper() for guard in guards if guard.is_wrapper]
    if not guards:
        return lambda: None
    if not wrappers:  # pluggy would cost more than a small cycle.
        if len(plain) == 1:
            return functools.partial(plain[0], colony)
        return functools.partial(_first_answer, plain, colony)

    if hook == "local_search" and not plain:
        plain.append(lambda colony: colony.tours)
    manager = new_manager()
    # pluggy calls the last registered first, and makes it the outermost wrapper.
    for function in [*map(_marked, reversed(plain)), *wrappers]:
        manager.register(_Adapter(f"metaknap_{hook}", function))
    return functools.partial(getattr(manager.hook, f"metaknap_{hook}"), colony=colony)


def _first_answer(calls: list[Callable[[Colony], Any]], colony: Colony) -> Any:
    """Turns and observers never answer, so all of those are called."""
    for call in calls:
        answer = call(colony)
        if answer is not None:
            return answer
    return None


def _marked(call: Callable[[Colony], Any]) -> Callable[[Colony], Any]:
    return hookimpl(lambda colony: call(colony))


class _Adapter:
    """One hook implementation. pluggy registers this far faster than a whole plugin."""

    def __init__(self, name: str, function: Callable[..., Any]) -> None:
        setattr(self, name, function)

    def __dir__(self) -> Iterable[str]:
        return vars(self)


class _Guard:
    def __init__(self, part: BoundHook, run: Run) -> None:
        self._part = part
        self._run = run
        self._hook = part.implementation.hook
        self.is_wrapper = part.implementation.is_wrapper

        method = getattr(part.plugin, part.implementation.method)
        self._method = method if part.implementation.takes_colony else lambda colony: method()
        self._check = _CHECKS[self._hook]
        self._updates_checked = 0
        self._scored_before = 0

    @functools.cached_property
    def _caller(self) -> Caller:
        """It is made on first need, since a run that is proven at its start calls few hooks."""
        part = self._part
        author = f"the built-in {part.name!r}" if part.is_built_in else part.title
        culprit = Culprit(f"{author} in metaknap_{self._hook}", part.is_built_in)
        return Caller(part.name, self._hook, culprit, frozenset(getattr(part.plugin, "knows", ())))

    def call(self, colony: Colony) -> Any:
        run = self._run
        outer = run.caller
        run.caller = self._caller
        self._scored_before = run.evaluations.tours
        try:
            return self._checked(self._method(colony))
        except (Exception, SystemExit) as error:
            self._blame(error)
        finally:
            run.caller = outer

    def wrapper(self) -> Callable[[Colony], Any]:
        @hookimpl(wrapper=True)
        def call(colony: Colony) -> Generator[None, Any, Any]:
            run = self._run
            outer = run.caller
            run.caller = self._caller
            self._scored_before = run.evaluations.tours
            try:
                return self._checked((yield from self._method(colony)))
            except (Exception, SystemExit) as error:
                self._blame(error)
            finally:
                run.caller = outer

        return call

    def _checked(self, answer: Any) -> Any:
        if answer is None and self._hook in STAGES:
            raise InvalidOutput("None; is a return missing?")
        return self._check(self, answer)

    def _start(self, answer: Any) -> str | None:
        """Later start hooks must not meet a problem that an earlier one has settled."""
        return self._reason(answer) or self._run.reason_to_stop()

    def _heuristic(self, answer: Any) -> Floats | StepwiseHeuristic:
        problem = self._run.incumbent.problem
        shapes: list[tuple[int, ...]] = [(problem.n_items,)]
        if not isinstance(answer, StepwiseHeuristic):
            return validate_values(answer, shapes)
        validate_values(answer.when_empty(problem), shapes)
        return answer if answer.author else attrs.evolve(answer, author=self._caller.culprit.name)

    def _pheromone(self, answer: Any) -> Floats:
        old = self._run.pheromone
        new = validate_values(answer, self._run.incumbent.model.pheromone_shapes)
        if old.ndim == 1:
            return new

        is_on_pairs = len(old) == old.shape[1]
        if new.shape != old.shape:
            cells = "pairs" if is_on_pairs else "bins"
            raise InvalidOutput(f"pheromone of another shape, where it was on {cells}")
        if is_on_pairs and self._hook == "pheromone_update":
            self._check_pairs(old, new)
        return new

    def _check_pairs(self, old: Floats, new: Floats) -> None:
        self._updates_checked += 1
        if self._updates_checked <= _UPDATES_TO_CHECK and lays_on_rows(old, new):
            raise InputError(
                f"{self._part.title} lays pheromone on items, and this pheromone is on pairs, so "
                "the ants would ignore it; lay it with kernels.deposit, which suits both"
            )

    def _tours(self, answer: Any) -> Tours:
        """Those that the hook has had scored already are not counted again."""
        run = self._run
        if is_validated(answer, run.incumbent.model):
            run.lately_scored.clear()
            return cast(Tours, answer)

        known = *run.tours_to_improve, *run.lately_scored
        tours = validate_tours(run.incumbent.problem, answer, run.repair, known)
        run.lately_scored.clear()
        already_counted = run.evaluations.tours - self._scored_before
        run.count(max(len(tours) - already_counted, 0))
        return tours

    def _turn(self, answer: Any) -> None:
        if answer is not None and not self.is_wrapper:
            raise InvalidOutput(f"{answer!r:.40}, but a turn returns nothing; use colony.offer")

    def _ignored(self, answer: Any) -> None:
        return None

    def _reason(self, answer: Any) -> str | None:
        if answer is None or (isinstance(answer, str) and answer):
            return answer
        raise InvalidOutput(f"{answer!r:.40} instead of a reason in words, or None")

    def _blame(self, error: BaseException) -> NoReturn:
        if isinstance(error, InputError | PluginError | InternalError | OnlyFailures):
            raise error
        if isinstance(error, InvalidOutput):
            raise self._caller.culprit.error(f"gave {error}") from None
        raise self._caller.culprit.error(f"raised {describe(error)}") from error


_CHECKS: dict[str, Callable[[_Guard, Any], Any]] = {
    "start": _Guard._start,
    "heuristic": _Guard._heuristic,
    "initial_pheromone": _Guard._pheromone,
    "selection": _Guard._tours,
    "local_search": _Guard._tours,
    "turn": _Guard._turn,
    "pheromone_update": _Guard._pheromone,
    "observe": _Guard._ignored,
    "stopping_criterion": _Guard._reason,
}
