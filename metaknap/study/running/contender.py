"""A recipe in a comparison, and the one run that a worker is asked for."""

import contextlib
import json
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from metaknap.analysis.fronts.scoring import scored_front
from metaknap.core.budget import as_dict
from metaknap.errors import InputError, NoAnswer, PluginError, describe
from metaknap.instance.amounts import Number
from metaknap.instance.instance import Instance, data_of, revised
from metaknap.recipes.building import build_recipe
from metaknap.recipes.recipe import Recipe
from metaknap.recipes.registry import CORE
from metaknap.results.result import SCHEMA
from metaknap.solving.answer import run_once
from metaknap.solving.single_run import Job
from metaknap.study.running.inside_worker import countdown
from metaknap.study.running.provenance import code_digest, digest, provenance
from metaknap.study.running.workers import failure
from metaknap.study.store import Record

_SHARED_CYCLES = 1000
_POLISH = "front.polish"
_WARM_UP = {"cycles": 2, "time_limit": 0.05}
_warmed: set[object] = set()
_built: dict[str, Recipe] = {}
_checked: set[str] = set()


@attrs.frozen(eq=False)
class Contender:
    """What a worker needs to build the recipe, and what a record says of it."""

    plugin: Any
    settings: Mapping[str, Any]
    description: Record
    identity: str  # Equal only for recipes that run alike.
    has_stated_limit: bool
    code: list[str]

    def unpolished(self) -> "Contender":
        """For fronts that are only what the recipe finds. That makes it another contender."""
        settings = self.description["settings"] | {_POLISH: False}
        return attrs.evolve(self, description=self.description | {"settings": settings})

    @property
    def polishes(self) -> bool:
        return _POLISH not in self.description["settings"]


@attrs.frozen(eq=False)
class Task:
    instance: Instance
    contender: Contender
    seed: int
    optimum: Number | None = None
    optimum_source: str | None = None
    about: Mapping[str, Any] = attrs.field(factory=dict)  # Further keys for its record.
    timeout: float | None = None

    @property
    def key(self) -> str:
        way = "" if self.contender.polishes else " unpolished"
        return digest(f"{self.instance.fingerprint} {self.contender.identity} {self.seed}{way}")

    def record(self, outcome: Record) -> Record:
        return {
            "schema": SCHEMA,
            "key": self.key,
            "instance": self.instance.name,
            "fingerprint": self.instance.fingerprint,
            "n_items": self.instance.n_items,
            "n_constraints": self.instance.n_constraints,
            "n_objectives": self.instance.n_objectives,
            "minimize": self.instance.minimize is True,
            **self.about,
            "optimum": self.optimum,
            "optimum_source": self.optimum_source,
            "seed": self.seed,
            **outcome,
            **self.contender.description,
        }


def enter(plugins: Sequence[Any], settings: Mapping[str, Any]) -> list[Contender]:
    return distinct(on_one_budget([(plugin, settings) for plugin in plugins]))


def on_one_budget(entries: Sequence[tuple[Any, Mapping[str, Any]]]) -> list[Contender]:
    """A contender for each plugin and its settings."""
    contenders = [_contender(*entry) for entry in entries]
    limits = {(b["cycles"], b["time_limit"]) for b in (c.description["budget"] for c in contenders)}
    if len(limits) > 1 and not any(contender.has_stated_limit for contender in contenders):
        shared = {"budget.cycles": _SHARED_CYCLES}
        contenders = [_contender(plugin, {**settings, **shared}) for plugin, settings in entries]
    return contenders


def distinct(contenders: list[Contender]) -> list[Contender]:
    seen: dict[str, Contender] = {}
    for contender in contenders:
        if (twin := seen.setdefault(contender.identity, contender)) is not contender:
            names = " and ".join(repr(each.description["plugin"]) for each in (twin, contender))
            warnings.warn(f"{names} are the same contender, which is run once", stacklevel=4)
    return list(seen.values())


def _contender(plugin: Any, settings: Mapping[str, Any]) -> Contender:
    recipe = build_recipe(plugin, settings)
    description = _describe(recipe)
    identity = _identity(recipe, description)
    return Contender(
        plugin, settings, description, identity, recipe.has_stated_limit, code_of(recipe)
    )


def _describe(recipe: Recipe) -> Record:
    return {
        "plugin": recipe.text,
        "settings": recipe.settings(),
        "budget": as_dict(recipe.budget),
        "versions": recipe.versions(),
        "sources": {p.name: provenance(p) for p in recipe.plugins if p.origin != CORE},
    }


def code_of(recipe: Recipe) -> list[str]:
    return [code_digest(plugin) for plugin in recipe.plugins if plugin.origin != CORE]


def _identity(recipe: Recipe, description: Record) -> str:
    names = [plugin.name for plugin in recipe.plugins]
    return digest(json.dumps([names, description | {"plugin": None}], sort_keys=True))


def perform(task: Task) -> Record:
    """Do one run, on a worker."""
    try:
        with warnings.catch_warnings(action="ignore"):  # They were given when it was entered.
            recipe = _recipe_here(task.contender)
        warm_up(task.instance, recipe)
        with countdown(task.timeout):
            outcome = _outcome(task.instance, recipe, task.seed, task.contender.polishes)
        return {"status": "ok", **outcome}
    except NoAnswer as end:
        return {"status": "no_answer", "error": str(end)}
    except (PluginError, InputError) as error:
        return failure(str(error))
    except Exception as error:
        return failure(describe(error))


def _outcome(instance: Instance, recipe: Recipe, seed: int, polishes: bool) -> Record:
    if instance.n_objectives > 1:
        return scored_front(instance, recipe, seed, polishes)
    return run_once(Job(instance, recipe, seed)).to_dict()


def warm_up(instance: Instance, recipe: Recipe) -> None:
    """A worker's first run of a kind takes milliseconds more, which would be held against it.

    Only our own code runs: a user's may count its calls, or be dear to call.
    """
    ours = tuple(plugin for plugin in recipe.plugins if plugin.origin == CORE)
    instance = instance if instance.objective is None else revised(instance, function=None)
    kind = *(plugin.name for plugin in ours), data_of(instance).is_plain, instance.n_constraints > 1
    if kind not in _warmed:
        _warmed.add(kind)
        brief = attrs.evolve(recipe, plugins=ours, has_stated_limit=True).limited(**_WARM_UP)
        with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
            _outcome(instance, brief, seed=1, polishes=True)


def _recipe_here(contender: Contender) -> Recipe:
    """The contender's recipe, built once on each worker from that worker's own plugins."""
    if not isinstance(contender.plugin, str):
        # An object travels with its state, but its class may be imported again from a file.
        recipe = build_recipe(contender.plugin, contender.settings)
        if contender.identity not in _checked and code_of(recipe) != contender.code:
            raise PluginError(
                f"the code of {recipe.text!r} differs from what a worker imports; reload its "
                "module after an edit, and keep values that you change on the plugin itself"
            )
        _checked.add(contender.identity)
        return recipe
    if contender.identity not in _built:
        recipe = build_recipe(contender.plugin, contender.settings)
        if _identity(recipe, _describe(recipe)) != contender.identity:
            raise PluginError(f"the worker has other code for {recipe.text!r}: {recipe.versions()}")
        _built[contender.identity] = recipe
    return _built[contender.identity]
