"""One candidate's runs, on a worker that has scored others before and will again."""

import functools
import importlib
import os
import pickle
import random
import sys
import threading
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from metaknap.errors import InputError, NoAnswer, PluginError, describe, is_library
from metaknap.instance.amounts import Number
from metaknap.instance.instance import Instance
from metaknap.kernels.compiling.clock import Clock
from metaknap.recipes.building import Loaded, build_recipe
from metaknap.recipes.recipe import Recipe
from metaknap.solving.answer import run_once
from metaknap.solving.single_run import Job
from metaknap.study.running.contender import warm_up
from metaknap.study.running.inside_worker import countdown, memory_limit
from metaknap.study.running.workers import NEEDS_A_NEW_WORKER, SPOILS_ITS_WORKER, failure
from metaknap.study.store import Record

_NEVER_STALE = "metaknap.", "metaknap_file_"


class Batch(NamedTuple):
    """What all the candidates of one call share."""

    instances_and_base: bytes  # A pickle, which may need the search path.
    settings: Mapping[str, Any]
    seeds: Sequence[int]
    timeout: float | None
    megabytes: float
    # The caller's, which may have changed since the worker began.
    folder: str
    search_path: list[str]
    environment: dict[str, str]


class Task(NamedTuple):
    number: int
    candidate: bytes  # A pickle.
    batch: Path  # Of its pickle, which each worker reads once.


_versions: dict[str, tuple[int, int] | None] = {}  # Of each module's file, when it was first seen.


def score(task: Task) -> Record:
    try:
        batch, instances, base = _begin(task.batch)
    except _EditedModule:
        return {NEEDS_A_NEW_WORKER: True}
    os.chdir(batch.folder)
    threads, streams = _threads_of_rules(), (sys.stdout, sys.stderr)
    try:
        outcome = _score(pickle.loads(task.candidate), batch, instances, base)
    except (PluginError, InputError, NoAnswer) as error:
        outcome = failure(str(error))
    except BaseException as error:
        outcome = failure(describe(error))
    _note_new_modules()

    # What it has left running or broken would harm all who come after.
    has_left_work = _threads_of_rules() > threads or _has_children()
    has_streams = streams == (sys.stdout, sys.stderr) and not any(each.closed for each in streams)
    return outcome | {SPOILS_ITS_WORKER: has_left_work or not has_streams}


class _EditedModule(Exception):
    """Python imports a module once, so only a new worker would see the edit."""


@functools.lru_cache(maxsize=1)
def _begin(path: Path) -> tuple[Batch, list[Instance], Loaded]:
    """Once for each call of `evaluate`."""
    if any(version != _version_of(name) for name, version in _versions.items() if version):
        raise _EditedModule
    batch: Batch = pickle.loads(path.read_bytes())
    os.chdir(batch.folder)
    sys.path[:] = batch.search_path
    os.environ.update(batch.environment)
    importlib.invalidate_caches()

    instances, plugin = pickle.loads(batch.instances_and_base)
    with warnings.catch_warnings(action="ignore"):
        base = Loaded(plugin)
        warm_up(instances[0], build_recipe(base))
    sys.dont_write_bytecode = True  # It goes by the second, and would miss a quick edit.
    return batch, instances, base


def _note_new_modules() -> None:
    for name in sys.modules.keys() - _versions.keys():
        _versions[name] = _version_of(name)


def _version_of(name: str) -> tuple[int, int] | None:
    """None for a library, and for a plugin's own file, which is read again for each recipe."""
    path = getattr(sys.modules.get(name), "__dict__", {}).get("__file__")
    if not isinstance(path, str) or is_library(path) or name.startswith(_NEVER_STALE):
        return None
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def _has_children() -> bool:
    """In its own group of processes, which that of HiGHS is not in."""
    if sys.platform == "win32":
        return False
    try:
        os.waitpid(0, os.WNOHANG)
    except ChildProcessError:
        return False
    return True


def _threads_of_rules() -> int:
    return sum(1 for thread in threading.enumerate() if not _is_ours(thread))


def _is_ours(thread: threading.Thread) -> bool:
    target = getattr(thread, "function", None) or getattr(thread, "_target", None)
    return str(getattr(target, "__module__", "")).startswith("metaknap.")


def _score(candidate: Any, batch: Batch, instances: list[Instance], base: Loaded) -> Record:
    # NumPy's state for errors is put back, should the candidate change it.
    with (
        warnings.catch_warnings(action="ignore"),
        np.errstate(),
        memory_limit(batch.megabytes),
        countdown(batch.timeout),
    ):
        clock = Clock()
        recipe = build_recipe([base, candidate], batch.settings)
        _check_effect(recipe, len(base.parts))
        profits = [[_profit(each, recipe, seed) for seed in batch.seeds] for each in instances]
        return {"status": "ok", "profits": profits, "seconds": clock.seconds()}


def _check_effect(recipe: Recipe, n_in_base: int) -> None:
    """A candidate that has none would get the score of the base."""
    own = recipe.plugins[1 + n_in_base :]
    lines = [line for each in own for line in recipe.idle if line.startswith(f"{each.title} ")]
    is_repeated = any(
        each.title == other.title for each in own for other in recipe.plugins[: 1 + n_in_base]
    )
    if len(lines) >= len(own) and not is_repeated:
        raise InputError(lines[0])


def _profit(instance: Instance, recipe: Recipe, seed: int) -> Number:
    # A plain function has no other generator to draw from.
    np.random.seed(seed % 2**32)
    random.seed(seed)
    try:
        return run_once(Job(instance, recipe, seed)).profit
    except NoAnswer as end:
        raise NoAnswer(f"{instance.name or 'an instance'}: {end}") from None
