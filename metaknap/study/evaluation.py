"""`evaluate`: a score for each of many candidate rules, any of which may be broken."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from statistics import fmean
from typing import Any

import attrs

from metaknap.errors import InputError, describe, quoted
from metaknap.formats.options import Options
from metaknap.formats.python_words import errors_in_python_words
from metaknap.instance.amounts import Number
from metaknap.instance.instance import Instance
from metaknap.processes import megabytes_of_memory
from metaknap.recipes.building import build_recipe
from metaknap.recipes.limits import with_budget
from metaknap.study.running.pickling import dumps, dumps_with_globals
from metaknap.study.running.scoring import Batch, Task, score
from metaknap.study.running.sources import Source, gather
from metaknap.study.running.study import seed_list
from metaknap.study.running.workers import check_workers, execute_warm
from metaknap.study.store import Record


@attrs.frozen
class Score:
    """How one candidate did.

    Attributes:
        mean: The mean of `profits`, or `None` if it failed. When minimising, less is better.
        profits: Its profit on each instance, as a mean over the seeds. Empty if it failed.
        seconds: The time of all its runs, or `None` if it failed.
        error: Why it failed, with the line if there is one. Otherwise `None`.
    """

    mean: float | None = None
    profits: list[Number] = attrs.field(factory=list, repr=False)
    seconds: float | None = None
    error: str | None = None


def evaluate(
    candidates: Iterable[Any],
    instances: Source | Iterable[Source],
    base: Any = "acs",
    *,
    seeds: int | Iterable[int] = 1,
    ants: int | None = None,
    cycles: int | None = None,
    time_limit: float | None = None,
    evaluations: int | None = None,
    settings: Mapping[str, Any] | None = None,
    timeout: float | None = None,
    memory_limit: float | None = None,
    jobs: int = 1,
) -> list[Score]:
    """Score each candidate on the same instances and seeds. One that fails harms no other.

    They run in worker processes, which stay for a minute in case another call follows. That guards
    against mistakes, and is no sandbox: a candidate can do whatever you can.

    Args:
        candidates: Each is anything that `solve` takes as a plugin, such as a function
            `heuristics(profits, weights)` or the path of a file with one.
        instances: As for `compare`.
        base: The recipe on which each candidate is stacked.
        seeds: The seeds, or N for 1 to N.
        ants: As in `solve`.
        cycles: As in `solve`.
        time_limit: As in `solve`, for each run.
        evaluations: As in `solve`.
        settings: As in `solve`. One that a candidate's recipe lacks is that candidate's error.
        timeout: The seconds for all of one candidate's runs, after which its process is ended.
            Starting a worker and compiling do not count.
        memory_limit: The MB that a candidate may ask for, on Linux. By default the workers share
            half of the machine's memory.
        jobs: Worker processes.

    Returns:
        A score for each candidate, in their order.

    Raises:
        InputError: An argument other than a candidate cannot be used.
    """
    check_workers(jobs, timeout)
    is_a_size = isinstance(memory_limit, int | float) and memory_limit > 0
    if memory_limit is not None and not is_a_size:
        raise InputError(f"memory_limit must be a number of MB, not {quoted(memory_limit)}")
    limits = {"ants": ants, "cycles": cycles, "time_limit": time_limit, "evaluations": evaluations}
    build_recipe(base, with_budget(None, **limits))  # Its faults are no candidate's.
    if isinstance(candidates, Mapping):
        raise InputError("candidates must be a list, and not a dict; give its values")
    is_single = isinstance(candidates, str | os.PathLike) or not isinstance(candidates, Iterable)
    listed = [candidates] if is_single else list(candidates)
    batch = Batch(
        instances_and_base=dumps((_listed(instances), base)),
        settings=with_budget(settings, **limits),
        seeds=seed_list(seeds),
        timeout=timeout,
        megabytes=memory_limit or megabytes_of_memory() / 2 / jobs,
        folder=os.getcwd(),
        search_path=list(sys.path),
        environment=dict(os.environ),
    )
    with tempfile.TemporaryDirectory(prefix="metaknap-") as folder:
        path = Path(folder, "batch.pickle")
        path.write_bytes(dumps(batch))
        return _scores(listed, path, jobs)


def _scores(candidates: list[Any], batch: Path, jobs: int) -> list[Score]:
    scores: dict[int, Score] = {}
    tasks = []
    for number, candidate in enumerate(candidates):
        try:
            tasks.append(Task(number, dumps_with_globals(candidate), batch))
        except Exception as error:
            scores[number] = Score(error=f"it cannot be sent to a worker: {describe(error)}")
    with contextlib.closing(execute_warm(score, tasks, min(jobs, len(tasks)))) as outcomes:
        for task, outcome in outcomes:
            scores[task.number] = _score_of(outcome)
    return [scores[number] for number in range(len(candidates))]


def _listed(instances: Source | Iterable[Source]) -> list[Instance]:
    """One that is given twice counts twice, so that `profits` are in the order given."""
    if isinstance(instances, Mapping):
        raise InputError("instances must be a list, and not a dict; choose one of its values")
    given = [instances] if isinstance(instances, Instance | str | os.PathLike) else instances
    listed: list[Instance] = []
    for each in given:
        with errors_in_python_words():
            listed += [each] if isinstance(each, Instance) else gather([each], Options())
    if not listed:
        raise InputError("there are no instances to evaluate on")
    if any(each.n_objectives > 1 for each in listed):
        raise InputError("evaluate takes one objective; compare judges fronts")
    if len({each.minimize for each in listed}) > 1:
        raise InputError("some instances are maximised and some minimised, so they have no mean")
    return listed


def _score_of(outcome: Record) -> Score:
    if outcome["status"] != "ok":
        return Score(error=outcome["error"])
    profits = [fmean(each) if len(each) > 1 else each[0] for each in outcome["profits"]]
    return Score(fmean(profits), profits, outcome["seconds"])
