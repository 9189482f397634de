"""Run every contender on every instance and seed that the store does not hold yet."""

import contextlib
import functools
import numbers
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from metaknap.core.solve import solve, with_budget
from metaknap.formats.options import Options
from metaknap.model.amounts import Number
from metaknap.model.errors import InputError, quoted
from metaknap.model.instance import Instance
from metaknap.study.contender import Contender, Task, enter
from metaknap.study.runs import Runs, load_runs
from metaknap.study.sources import Source, gather
from metaknap.study.store import Store
from metaknap.study.summary import Report, summarise
from metaknap.study.workers import execute

_MOST_RUNS = 10_000_000
# A limit on work, not time, so that whether an optimum is proven is the same on every machine.
_PROOF_CYCLES = 500


def compare(
    instances: Source | Iterable[Source],
    plugins: Sequence[Any],
    *,
    out: str | os.PathLike[str],
    seeds: int | Iterable[int] = 5,
    jobs: int = 1,
    scheduler: str | None = None,
    ants: int | None = None,
    cycles: int | None = None,
    time_limit: float | None = None,
    target: float | None = None,
    settings: Mapping[str, Any] | None = None,
    retry_failed: bool = False,
) -> Report:
    """Compare recipes on the same instances, seeds and budget. Only missing runs are done.

    Args:
        instances: Instances, files, folders, or series such as `"knapPI_3_100_1000_1-20"`.
        plugins: The contenders, each as `solve` takes it.
        out: The store, a JSON Lines file.
        seeds: The seeds, or N for 1 to N.
        jobs: Local worker processes.
        scheduler: A Dask scheduler's address, to use its workers instead.
        ants: As in `solve`.
        cycles: As in `solve`. Contenders whose own limits differ get 1,000 cycles.
        time_limit: As in `solve`.
        target: As in `solve`.
        settings: As in `solve`, for every contender.
        retry_failed: Do the runs again that the store records as failed.

    Returns:
        The report on this comparison's runs alone.
    """
    limits = {"ants": ants, "cycles": cycles, "time_limit": time_limit, "target": target}
    contenders = enter(
        plugins if isinstance(plugins, list | tuple) else [plugins], with_budget(settings, **limits)
    )
    sources = [instances] if isinstance(instances, Instance | str | os.PathLike) else instances
    study = Study(gather(sources, Options()), contenders, seed_list(seeds))
    return summarise(study.run(Path(out), jobs, scheduler, retry_failed))


def seed_list(seeds: int | Iterable[int]) -> Sequence[int]:
    if isinstance(seeds, numbers.Integral) and 1 <= int(seeds) <= _MOST_RUNS:
        return range(1, int(seeds) + 1)
    listed = list(dict.fromkeys(seeds)) if isinstance(seeds, Iterable) else []
    if not listed or not all(isinstance(seed, numbers.Integral) and seed >= 0 for seed in listed):
        raise InputError(f"seeds must be a count of at least 1, or a list, not {quoted(seeds)}")
    return [int(seed) for seed in listed]


@attrs.frozen
class Study:
    instances: list[Instance]
    contenders: list[Contender]
    seeds: Sequence[int]

    def run(
        self,
        out: Path,
        jobs: int,
        scheduler: str | None,
        retry_failed: bool,
        on_progress: Callable[[int, int], None] = lambda done, total: None,
    ) -> Runs:
        total = len(self.instances) * len(self.contenders) * len(self.seeds)
        if not 1 <= total <= _MOST_RUNS:
            raise InputError(f"a comparison holds from 1 to {_MOST_RUNS:,} runs, not {total:,}")
        if not isinstance(jobs, numbers.Integral) or not 1 <= jobs <= 1024:
            raise InputError(f"jobs must be from 1 to 1,024, not {quoted(jobs)}")
        finished = ("ok",) if retry_failed else ("ok", "failed")
        with Store(out) as store:
            tasks = {task.key: task for task in self._tasks()}
            missing = [t for key, t in tasks.items() if store.statuses.get(key) not in finished]
            on_progress(done := total - len(missing), total)
            if missing:
                with contextlib.closing(
                    execute(_with_optima(missing), min(jobs, len(missing)), scheduler)
                ) as outcomes:
                    for task, outcome in outcomes:
                        store.append(task.record(outcome))
                        on_progress(done := done + 1, total)
        runs = load_runs(out, keys=tasks)
        return runs.in_order([contender.description for contender in self.contenders])

    def _tasks(self) -> Iterator[Task]:
        """Contenders take turns, so that a study cut short is still balanced."""
        for instance in self.instances:
            for seed in self.seeds:
                yield from (Task(instance, contender, seed) for contender in self.contenders)


def _with_optima(tasks: list[Task]) -> Iterator[Task]:
    optimum_of = functools.lru_cache(maxsize=1)(_optimum)
    for task in tasks:
        optimum, source = optimum_of(task.instance)
        yield attrs.evolve(task, optimum=optimum, optimum_source=source)


def _optimum(instance: Instance) -> tuple[Number | None, str | None]:
    if instance.optimum is not None:
        return instance.optimum, "file"
    if instance.n_constraints == 1:
        result = solve(instance, "exact", seed=0, cycles=_PROOF_CYCLES)
        return result.profit, "exact" if result.optimal else "best known"
    return None, None
