"""`compare`: run a study, and report on it."""

import contextlib
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from metaknap.errors import InputError
from metaknap.formats.options import Options
from metaknap.formats.python_words import errors_in_python_words
from metaknap.instance.instance import Instance
from metaknap.recipes.limits import with_budget
from metaknap.study.best_known import BestKnown, InstanceSource, Paths
from metaknap.study.reporting.runs import Runs, arrange
from metaknap.study.reporting.summary import Report, for_python, summarise
from metaknap.study.running.contender import Contender
from metaknap.study.running.entries import make_contenders
from metaknap.study.running.sources import Source, gather
from metaknap.study.running.study import Execution, Study, seed_list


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
    vary: Mapping[str, Iterable[Any]] | None = None,
    baseline: Any = None,
    evaluations: int | None = None,
    best_known: Paths = (),
    ablate: bool = False,
    polish: bool = True,
    timeout: float | None = None,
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
        vary: Such as `{"beta": [1, 2, 4]}`. Each combination is a contender, for each plugin.
        baseline: A recipe to test the others against. It takes part, if it does not already.
        evaluations: As in `solve`.
        best_known: A table of published values, or several, with the columns `file`, `value` and,
            for files of many, `instance`.
        ablate: Add each colony's twin, which ignores the pheromone, and say what that is worth.
        polish: As in `front`. Instances of several objectives are judged by hypervolume.
        timeout: A run that takes more seconds is ended, and has failed. Compiling does not count.

    Returns:
        The report on this comparison's runs alone.
    """
    limits = {"ants": ants, "cycles": cycles, "time_limit": time_limit, "target": target}
    listed = plugins if isinstance(plugins, list | tuple) else [plugins]
    settings = with_budget(settings, evaluations=evaluations, **limits)
    inputs = [instances] if isinstance(instances, Instance | str | os.PathLike) else instances
    with errors_in_python_words():
        contenders, base = make_contenders(listed, settings, vary or {}, baseline, ablate)
        study = plan(gather(inputs, Options()), contenders, seed_list(seeds), best_known, polish)
    execution = Execution(Path(out), jobs, scheduler, retry_failed, timeout)
    return for_python(against(complete(study, execution), study, base))


def plan(
    instances: Mapping[Instance, InstanceSource],
    contenders: list[Contender],
    seeds: Sequence[int],
    best_known: Paths,
    polish: bool,
) -> Study:
    are_fronts = next(iter(instances)).n_objectives > 1
    if are_fronts and best_known:
        raise InputError("a best-known value is for one objective, and these have several")
    if are_fronts and any(each.description["budget"]["target"] is not None for each in contenders):
        raise InputError("a target has no meaning for a front")
    if not polish:
        if not are_fronts:
            raise InputError("only a front is polished, and these instances have one objective")
        contenders = [contender.unpolished() for contender in contenders]
    published = BestKnown(best_known or ()).values_for(instances)
    return Study(list(instances), contenders, seeds, instances, published)


def against(runs: Runs, study: Study, baseline: Contender | None) -> Report:
    bases = [each for each in study.contenders if baseline and each.identity == baseline.identity]
    return summarise(runs, baseline=runs.described(bases[0].description) if bases else None)


def complete(
    study: Study,
    execution: Execution,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> Runs:
    with contextlib.closing(study.run(execution, on_progress)) as records:
        return arrange(records).in_order([each.description for each in study.contenders])
