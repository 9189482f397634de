"""One candidate's runs, on a worker that has scored others before and will again."""

import functools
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

from metaknap.errors import InputError, NoAnswer, PluginError, describe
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


class Batch(NamedTuple):
    """What all the candidates of one call share."""

    instances_and_base: Path  # A pickle.
    settings: Mapping[str, Any]
    seeds: Sequence[int]
    timeout: float | None
    megabytes: float
    # The caller's, which may have changed since the worker began.
    folder: str
    search_path: list[str]
    own_files: Mapping[str, str]  # The version of each of the user's modules.


class Task(NamedTuple):
    number: int
    candidate: bytes  # A pickle.
    batch: Batch


_versions: dict[str, str] = {}  # As the last task had them.


def score(task: Task) -> Record:
    batch = task.batch
    if _has_stale_code(batch.own_files):
        return {NEEDS_A_NEW_WORKER: True}
    os.chdir(batch.folder)
    sys.path[:] = batch.search_path

    threads = _threads_of_rules()
    try:
        outcome = _score(pickle.loads(task.candidate), batch)
    except (PluginError, InputError, NoAnswer) as error:
        outcome = failure(str(error))
    except BaseException as error:
        outcome = failure(describe(error))
    # Whatever it has left running would slow all who come after.
    return outcome | {SPOILS_ITS_WORKER: _threads_of_rules() > threads or _has_children()}


def _has_stale_code(own_files: Mapping[str, str]) -> bool:
    """A function from a module travels by its name, and the worker imports that module once."""
    edited = [name for name, new in own_files.items() if _versions.get(name, new) != new]
    _versions.update(own_files)
    return any(name in sys.modules for name in edited)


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


def _score(candidate: Any, batch: Batch) -> Record:
    # NumPy's state for errors is put back, should the candidate change it.
    with warnings.catch_warnings(action="ignore"), np.errstate():
        instances, base = _prepared(batch.instances_and_base)
        with memory_limit(batch.megabytes), countdown(batch.timeout):
            clock = Clock()
            recipe = build_recipe([base, candidate], batch.settings)
            profits = [
                [_profit(instance, recipe, seed) for seed in batch.seeds] for instance in instances
            ]
            return {"status": "ok", "profits": profits, "seconds": clock.seconds()}


@functools.lru_cache(maxsize=1)
def _prepared(path: Path) -> tuple[list[Instance], Loaded]:
    instances, plugin = pickle.loads(path.read_bytes())
    base = Loaded(plugin)
    warm_up(instances[0], build_recipe(base))
    return instances, base


def _profit(instance: Instance, recipe: Recipe, seed: int) -> Number:
    # A plain function has no other generator to draw from.
    np.random.seed(seed % 2**32)
    random.seed(seed)
    try:
        return run_once(Job(instance, recipe, seed)).profit
    except NoAnswer as end:
        raise NoAnswer(f"{instance.name or 'an instance'}: {end}") from None
