"""Run every contender on every instance and seed that the store does not hold yet."""

import contextlib
import functools
import numbers
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import attrs

from metaknap.errors import InputError, NoAnswer, quoted
from metaknap.instance.amounts import Number
from metaknap.instance.instance import Instance, data_of
from metaknap.recipes.building import build_recipe
from metaknap.results.result import NEGLIGIBLE_GAP
from metaknap.solving.answer import run_once
from metaknap.solving.infeasible_subset import find_infeasible_subset
from metaknap.solving.single_run import Job
from metaknap.study.best_known import InstanceSource
from metaknap.study.running.contender import Contender, Task, perform
from metaknap.study.running.workers import check_workers, execute
from metaknap.study.store import Record, Store

_MOST_RUNS = 10_000_000
# A limit on work, not time, so that whether an optimum is proven is the same on every machine.
_PROOF_CYCLES = 500
_PROOF_CYCLES_FOR_SEVERAL = 100  # There, most proofs are either quick or out of reach.


def seed_list(seeds: int | Iterable[int]) -> Sequence[int]:
    if isinstance(seeds, numbers.Integral) and 1 <= int(seeds) <= _MOST_RUNS:
        return range(1, int(seeds) + 1)
    listed = list(dict.fromkeys(seeds)) if isinstance(seeds, Iterable) else []
    if not listed or not all(isinstance(seed, numbers.Integral) and seed >= 0 for seed in listed):
        raise InputError(f"seeds must be a count of at least 1, or a list, not {quoted(seeds)}")
    return [int(seed) for seed in listed]


class Execution(NamedTuple):
    """Where a study's runs are done and kept."""

    out: Path
    jobs: int
    scheduler: str | None
    retry_failed: bool
    timeout: float | None


@attrs.frozen
class Study:
    instances: list[Instance]
    contenders: list[Contender]
    seeds: Sequence[int]
    sources: Mapping[Instance, InstanceSource] = attrs.field(factory=dict)
    published: Mapping[Instance, Number] = attrs.field(factory=dict)
    role: str | None = None  # In a tuning: "training" or "test".

    def run(
        self, execution: Execution, on_progress: Callable[[int, int], None]
    ) -> Generator[Record, None, None]:
        """This study's records: first those that the store holds, then each new one."""
        total = len(self.instances) * len(self.contenders) * len(self.seeds)
        if not 1 <= total <= _MOST_RUNS:
            raise InputError(f"a comparison holds from 1 to {_MOST_RUNS:,} runs, not {total:,}")
        out, jobs, scheduler, retry_failed, timeout = execution
        check_workers(jobs, timeout)
        finished = ["ok", "no_answer"]
        if not retry_failed:
            finished.append("failed")
        with Store(out) as store:
            tasks = {task.key: task for task in self._tasks(timeout)}
            settled = set()
            for record in store.resume():
                if record["key"] in tasks:
                    if record["status"] in finished:
                        settled.add(record["key"])
                    yield _as_given_now(record, tasks[record["key"]])
            missing = [task for key, task in tasks.items() if key not in settled]
            done = total - len(missing)
            on_progress(done, total)
            if not missing:
                return
            jobs = min(jobs, len(missing))
            outcomes = execute(perform, _with_optima(missing), jobs, scheduler, bool(timeout))
            with contextlib.closing(outcomes):
                for task, outcome in outcomes:
                    record = task.record(outcome)
                    store.append(record)
                    yield record
                    done += 1
                    on_progress(done, total)

    def _tasks(self, timeout: float | None) -> Iterator[Task]:
        """Contenders take turns, so that a study cut short is still balanced."""
        for instance in self.instances:
            value = self.published.get(instance)
            about = self._about(instance)
            source = None if value is None else "published"
            for seed in self.seeds:
                for contender in self.contenders:
                    yield Task(instance, contender, seed, value, source, about, timeout)

    def _about(self, instance: Instance) -> Record:
        about: Record = {"role": self.role} if self.role else {}
        source = self.sources.get(instance)
        if source:
            file = "/".join(source.file.parts[-2:]).lstrip("/")  # No more of the user's folders.
            about |= {"file": file, "instance_number": source.number, "family": source.family}
        return about


def _as_given_now(record: Record, task: Task) -> Record:
    """When it was stored, the recipe may have been spelt otherwise, or a value not yet known."""
    keys = {"plugin": task.contender.description["plugin"], **task.about}
    if task.optimum is not None:
        keys |= _of_exact(record["optimum"], record.get("optimum_source"))
        keys |= {"optimum": task.optimum, "optimum_source": task.optimum_source}
        if record["optimum"] != task.optimum:
            keys["stored_optimum"] = record["optimum"]
    return record | keys


def _of_exact(profit: Number | None, source: str | None) -> Record:
    """A published value takes the optimum's place, but a proof may still refute it."""
    if source not in ("exact", "best known"):
        return {}
    return {"exact_profit": profit, "exact_optimal": source == "exact"}


def _with_optima(tasks: list[Task]) -> Iterator[Task]:
    optimum_of = functools.lru_cache(maxsize=1)(_optimum)
    for task in tasks:
        if task.optimum is None:
            optimum, source = optimum_of(task.instance)
            yield attrs.evolve(task, optimum=optimum, optimum_source=source)
        elif task.instance.n_constraints > 1:  # Checking its published value would be slow.
            yield task
        else:
            optimum, source = optimum_of(task.instance)
            yield attrs.evolve(task, about={**task.about, **_of_exact(optimum, source)})


def _optimum(instance: Instance) -> tuple[Number | None, str | None]:
    if instance.n_objectives > 1:
        return None, None
    if instance.optimum is not None:
        return instance.optimum, "file"
    if instance.objective is not None:
        return None, None
    has_several = instance.n_constraints > 1
    cycles = _PROOF_CYCLES_FOR_SEVERAL if has_several else _PROOF_CYCLES
    try:
        result = run_once(Job(instance, build_recipe("exact", {"cycles": cycles}), seed=0))
    except NoAnswer as end:
        if end.proven:
            why = find_infeasible_subset(data_of(instance), None)
            raise NoAnswer(f"{instance.name}: {why}", True, why.clash) from None
        return None, None
    if has_several and (result.gap or 0) > NEGLIGIBLE_GAP:
        return None, None  # The contenders may well do better than a proof that was cut short.
    return result.profit, "exact" if result.optimal else "best known"
