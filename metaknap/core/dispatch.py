"""Connect a recipe's plugins to pluggy, each behind a guard that checks what it answers."""

import functools
from collections.abc import Callable, Generator, Iterable
from typing import Any, NamedTuple, NoReturn

import attrs
import numpy as np
import pluggy

from metaknap.core import hookspecs
from metaknap.core.colony import Colony
from metaknap.core.hookspecs import STAGES, hookimpl
from metaknap.core.rules import StepwiseHeuristic
from metaknap.core.run import Caller, Run
from metaknap.kernels.compiler import Floats
from metaknap.kernels.pheromone import first_unsound
from metaknap.model.errors import InputError, PluginError, describe
from metaknap.model.solution import Tours, Unsound, sound_tours


class Implementation(NamedTuple):
    hook: str  # Without the prefix.
    method: str
    is_wrapper: bool
    takes_colony: bool


class Part(NamedTuple):
    """One hook of one plugin object."""

    name: str
    title: str  # As errors put it.
    plugin: Any
    implementation: Implementation


class Hooks(NamedTuple):
    """Each hook, ready to call. One that no plugin implements does nothing, at no cost."""

    start: Callable[[], str | None]
    heuristic: Callable[[], Floats | StepwiseHeuristic]
    initial_pheromone: Callable[[], Floats]
    selection: Callable[[], Tours]
    local_search: Callable[[], Tours | None]
    pheromone_update: Callable[[], Floats]
    observe: Callable[[], object]
    stopping_criterion: Callable[[], str | None]


def new_manager() -> pluggy.PluginManager:
    manager = pluggy.PluginManager("metaknap")
    manager.add_hookspecs(hookspecs)
    return manager


def connect(parts: Iterable[Part], run: Run) -> Hooks:
    """The hooks of one run. `parts` are in the recipe's order."""
    guards = [_Guard(part, run) for part in parts]
    plain = [(g.hook, g.plain()) for g in guards if not g.part.implementation.is_wrapper]
    wrappers = [(g.hook, g.wrapper()) for g in guards if g.part.implementation.is_wrapper]
    if "local_search" in dict(wrappers).keys() - dict(plain):
        plain.append(("local_search", hookimpl(lambda colony: colony.tours)))
    manager = new_manager()
    # pluggy calls the last registered first, and makes it the outermost wrapper.
    for name, function in [*reversed(plain), *wrappers]:
        manager.register(_Adapter(f"metaknap_{name}", function))
    callers = (getattr(manager.hook, f"metaknap_{name}") for name in Hooks._fields)
    colony = Colony(run)
    return Hooks._make(
        functools.partial(caller, colony=colony) if caller.get_hookimpls() else lambda: None
        for caller in callers
    )


class _Adapter:
    """One hook implementation. pluggy registers this far faster than a whole plugin."""

    def __init__(self, name: str, function: Callable[..., Any]) -> None:
        setattr(self, name, function)

    def __dir__(self) -> Iterable[str]:
        return vars(self)


class _Guard:
    def __init__(self, part: Part, run: Run) -> None:
        self.part, self.run, self.hook = part, run, part.implementation.hook
        self.method = getattr(part.plugin, part.implementation.method)
        self.where = f"{part.title} in metaknap_{self.hook}"
        self.caller = Caller(part.name, self.where, frozenset(getattr(part.plugin, "knows", ())))

    def plain(self) -> Callable[[Colony], Any]:
        @hookimpl
        def call(colony: Colony) -> Any:
            outer = self.run.caller
            try:
                return self._checked(self._call(colony))
            except (Exception, SystemExit) as error:
                self._blame(error)
            finally:
                self.run.caller = outer

        return call

    def wrapper(self) -> Callable[[Colony], Any]:
        @hookimpl(wrapper=True)
        def call(colony: Colony) -> Generator[None, Any, Any]:
            outer = self.run.caller
            try:
                return self._checked((yield from self._call(colony)))
            except (Exception, SystemExit) as error:
                self._blame(error)
            finally:
                self.run.caller = outer

        return call

    def _call(self, colony: Colony) -> Any:
        self.run.caller = self.caller
        return self.method(colony) if self.part.implementation.takes_colony else self.method()

    def _checked(self, answer: Any) -> Any:
        hook, problem = self.hook, self.run.ledger.problem
        if hook in STAGES and answer is None:
            raise Unsound("None; is a return missing?")
        if hook in ("selection", "local_search"):
            return sound_tours(problem, answer, self.run.chance)
        if hook == "heuristic" and isinstance(answer, StepwiseHeuristic):
            _item_values(answer.when_empty(problem), problem.n_items)
            return answer if answer.author else attrs.evolve(answer, author=self.where)
        if hook in STAGES:
            return _item_values(answer, problem.n_items)
        if hook == "observe":
            return None
        if not (answer is None or (isinstance(answer, str) and answer)):
            raise Unsound(f"{answer!r:.40} instead of a reason in words, or None")
        # Later start hooks must not meet a problem that an earlier one has settled.
        return answer or (self.run.reason_to_stop() if hook == "start" else None)

    def _blame(self, error: BaseException) -> NoReturn:
        if isinstance(error, InputError | PluginError):
            raise error
        if isinstance(error, Unsound):
            raise PluginError(f"{self.where} gave {error}") from None
        raise PluginError(f"{self.where} raised {describe(error)}") from error


def _item_values(answer: Any, n: int) -> Floats:
    """A checked copy, so that the plugin cannot change it afterwards."""
    try:
        values = np.array(answer, float)
    except (TypeError, ValueError):
        raise Unsound(f"{type(answer).__name__} instead of an array of numbers") from None
    if values.shape != (n,):
        raise Unsound(f"an array of shape {values.shape} instead of ({n},)")
    if (item := first_unsound(values)) >= 0:
        value = "NaN" if np.isnan(values[item]) else values[item]
        raise Unsound(f"{value} for item {item}, where a finite number of at least 0 belongs")
    return values
