"""Connect a recipe's plugins to pluggy, each behind a guard that checks what it answers."""

import functools
from collections.abc import Callable, Generator, Iterable
from typing import Any, NamedTuple, NoReturn

import attrs
import pluggy

from metaknap.core import hookspecs
from metaknap.core.colony import Colony
from metaknap.core.hookspecs import STAGES, hookimpl
from metaknap.core.pairs import lays_on_rows
from metaknap.core.rules import StepwiseHeuristic
from metaknap.core.run import Caller, Run
from metaknap.errors import Culprit, InputError, InternalError, PluginError, describe
from metaknap.kernels.numeric.arrays import Floats
from metaknap.problem.solution import (
    InvalidOutput,
    Tours,
    validate_pheromone,
    validate_tours,
    validate_values,
)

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
    plain = [guard.call for guard in guards if not guard.part.implementation.is_wrapper]
    wrappers = [guard.wrapper() for guard in guards if guard.part.implementation.is_wrapper]
    if len(plain) <= 1 and not wrappers:  # pluggy would cost more than a small cycle.
        return functools.partial(plain[0], colony) if plain else lambda: None
    if hook == "local_search" and not plain:
        plain.append(lambda colony: colony.tours)
    manager = new_manager()
    # pluggy calls the last registered first, and makes it the outermost wrapper.
    for function in [*map(_marked, reversed(plain)), *wrappers]:
        manager.register(_Adapter(f"metaknap_{hook}", function))
    return functools.partial(getattr(manager.hook, f"metaknap_{hook}"), colony=colony)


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
        self.part, self.run, self.hook = part, run, part.implementation.hook
        method = getattr(part.plugin, part.implementation.method)
        self.method = method if part.implementation.takes_colony else lambda colony: method()
        author = f"the built-in {part.name!r}" if part.is_built_in else part.title
        self.where = f"{author} in metaknap_{self.hook}"
        self.updates_checked = self.scored_before = 0
        knows = frozenset(getattr(part.plugin, "knows", ()))
        self.culprit = Culprit(self.where, part.is_built_in)
        self.caller = Caller(part.name, self.hook, self.culprit, knows)

    def call(self, colony: Colony) -> Any:
        outer, self.run.caller = self.run.caller, self.caller
        self.scored_before = self.run.meter.tours
        try:
            return self._checked(self.method(colony))
        except (Exception, SystemExit) as error:
            self._blame(error)
        finally:
            self.run.caller = outer

    def wrapper(self) -> Callable[[Colony], Any]:
        @hookimpl(wrapper=True)
        def call(colony: Colony) -> Generator[None, Any, Any]:
            outer, self.run.caller = self.run.caller, self.caller
            self.scored_before = self.run.meter.tours
            try:
                return self._checked((yield from self.method(colony)))
            except (Exception, SystemExit) as error:
                self._blame(error)
            finally:
                self.run.caller = outer

        return call

    def _checked(self, answer: Any) -> Any:
        hook, problem = self.hook, self.run.ledger.problem
        if hook in STAGES and answer is None:
            raise InvalidOutput("None; is a return missing?")
        if hook in ("selection", "local_search"):
            return self._tours(answer)
        if hook == "heuristic" and isinstance(answer, StepwiseHeuristic):
            validate_values(answer.when_empty(problem), problem.n_items)
            return answer if answer.author else attrs.evolve(answer, author=self.where)
        if hook == "heuristic":
            return validate_values(answer, problem.n_items)
        if hook in STAGES:
            values, old = validate_pheromone(answer, problem), self.run.pheromone
            if old.ndim > 1 and values.shape != old.shape:
                kind = "pairs" if len(old) == old.shape[1] else "bins"
                raise InvalidOutput(f"pheromone of another shape, where it was on {kind}")
            if hook == "pheromone_update" and old.shape == (len(old), len(old)):
                self._check_pairs(values)
            return values
        if hook == "observe":
            return None
        if hook == "turn":
            if answer is not None and not self.part.implementation.is_wrapper:
                raise InvalidOutput(f"{answer!r:.40}, but a turn returns nothing; use colony.offer")
            return None
        if not (answer is None or (isinstance(answer, str) and answer)):
            raise InvalidOutput(f"{answer!r:.40} instead of a reason in words, or None")
        # Later start hooks must not meet a problem that an earlier one has settled.
        return answer or (self.run.reason_to_stop() if hook == "start" else None)

    def _tours(self, answer: Any) -> Tours:
        """Those that the hook has had scored already are not counted again."""
        run = self.run
        known = (*run.tours_to_improve, *run.lately_scored) if run.ledger.problem.extras else ()
        tours = validate_tours(run.ledger.problem, answer, run.mending, known)
        run.lately_scored.clear()
        if tours is not answer:
            run.count(max(len(tours) - (run.meter.tours - self.scored_before), 0))
        return tours

    def _check_pairs(self, pheromone: Floats) -> None:
        self.updates_checked += 1
        if self.updates_checked <= _UPDATES_TO_CHECK and lays_on_rows(
            self.run.pheromone, pheromone
        ):
            raise InputError(
                f"{self.part.title} lays pheromone on items, and this pheromone is on pairs, so "
                "the ants would ignore it; lay it with kernels.deposit, which suits both"
            )

    def _blame(self, error: BaseException) -> NoReturn:
        if isinstance(error, InputError | PluginError | InternalError):
            raise error
        if isinstance(error, InvalidOutput):
            raise self.culprit.error(f"gave {error}") from None
        raise self.culprit.error(f"raised {describe(error)}") from error
