"""Assemble a run, hand it to the engine, and put its answer in the user's terms."""

import numbers
import secrets
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs

from metaknap.core.dispatch import connect
from metaknap.core.engine import search
from metaknap.core.run import Run
from metaknap.kernels.compiler import refresh_users_kernels
from metaknap.model.amounts import to_number
from metaknap.model.answer import account_for
from metaknap.model.errors import InputError, PluginError, quoted
from metaknap.model.instance import Instance
from metaknap.model.result import Interrupted, Result
from metaknap.model.solution import Unsound
from metaknap.model.start import check_start
from metaknap.recipes.limits import with_budget
from metaknap.recipes.recipe import Recipe, build_recipe


def solve(
    instance: Instance,
    plugin: Any = None,
    *,
    seed: int | None = None,
    ants: int | None = None,
    cycles: int | None = None,
    time_limit: float | None = None,
    target: float | None = None,
    threads: int | None = None,
    settings: Mapping[str, Any] | None = None,
    start: Iterable[int] | None = None,
) -> Result:
    """Choose the items of greatest total profit that fit.

    Args:
        instance: The problem.
        plugin: A recipe such as `"acs-dynamic:gamma=0.3+swap"`, a plugin object, or a list of
            them. The default is `auto`.
        seed: Repeats a run exactly, unless a time limit ends it. The default is drawn.
        ants: Tours in each cycle.
        cycles: Stop after this many cycles. Given alone, it lifts the plugin's time limit.
        time_limit: Stop after this many seconds. Given alone, it lifts the cycle limit.
        target: Stop on reaching this profit.
        threads: Threads that build tours on large instances. The result is the same for any.
        settings: Settings for the recipe, as `key` or `plugin.key`.
        start: The indices of a solution to improve on.

    Raises:
        InputError: An argument cannot be used.
        PluginError: A plugin failed.
        Interrupted: Ctrl-C was pressed. It is a `KeyboardInterrupt` that holds the result.
    """
    limits = {"ants": ants, "cycles": cycles, "time_limit": time_limit, "target": target}
    recipe = build_recipe(plugin, with_budget(settings, threads=threads, **limits))
    return run_recipe(instance, recipe, seed, start)


def run_recipe(
    instance: Instance,
    recipe: Recipe,
    seed: int | None,
    start: Iterable[int] | None = None,
    on_start: Callable[[Run], None] = lambda run: None,
) -> Result:
    if not isinstance(instance, Instance):
        raise InputError(f"solve needs an Instance, not {quoted(instance)}; read() loads a file")
    seed = _seed(seed)
    start_items = None if start is None else check_start(instance, start)
    refresh_users_kernels()
    run = Run(instance, recipe.budget, recipe.has_ants, seed)
    hooks = connect(recipe.parts(), run)
    with run.watch:
        try:
            if start_items is not None:
                run.ledger.start_from(start_items)
            run.ledger.open()
            on_start(run)
            stop = search(run, hooks)
        except KeyboardInterrupt:
            run.watch.stop(stop := "interrupted")
        except Unsound as fault:
            raise PluginError(f"a plugin of {recipe.text!r} altered tours into {fault}") from None
        except PluginError:
            if run.watch.reason != "interrupted":  # numba wraps an interrupt in its own errors.
                raise
            stop = "interrupted"
        seconds = run.watch.seconds()
    result = _result(instance, recipe, run, seed, stop, seconds)
    if run.watch.reason == "interrupted":
        raise Interrupted(result)
    return result


def _seed(seed: object) -> int:
    if seed is None:
        return secrets.randbelow(2**31)
    if not isinstance(seed, numbers.Integral) or int(seed) < 0:
        raise InputError(f"the seed must be a whole number of at least 0, not {quoted(seed)}")
    return int(seed)


def _result(
    instance: Instance, recipe: Recipe, run: Run, seed: int, stop: str, seconds: float
) -> Result:
    ledger, items = run.ledger, run.ledger.selection
    try:
        profit, used, bound = account_for(
            instance, items, ledger.total, ledger.total_bound, run.watch.flag
        )
    except Unsound as fault:
        raise PluginError(f"a plugin of {recipe.text!r} gave {fault}") from None
    optimal = profit >= bound
    if stop == "optimal" and ledger.verdict() == "optimal" and not optimal:
        stop = "exhausted"  # Proven, but only for the rounded amounts.
    improvements = list(ledger.improvements)
    if improvements:
        improvements[-1] = improvements[-1]._replace(profit=to_number(profit))
    return Result(
        profit=to_number(profit),
        items=items.tolist(),
        used=[to_number(load) for load in used],
        bound=to_number(bound),
        optimal=optimal,
        found_by=ledger.found_by,
        stop=stop,
        cycles=run.cycle,
        best_cycle=improvements[-1].cycle if improvements else 0,
        seconds=seconds,
        improvements=improvements,
        seed=seed,
        plugin=recipe.text,
        settings=recipe.settings(),
        budget=attrs.asdict(recipe.budget),
        versions=recipe.versions(),
    )
