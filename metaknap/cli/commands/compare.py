"""`metaknap compare`."""

import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from metaknap.cli.options import (
    Command,
    baseline_option,
    best_known_option,
    output_options,
    parse_range,
    polish_option,
    study_options,
    take_settings,
    to_options,
)
from metaknap.cli.render.study import take_outputs
from metaknap.cli.render.terminal import note

if TYPE_CHECKING:
    from metaknap.study.reporting.runs import Runs
    from metaknap.study.running.study import Execution, Study

_SECONDS_BETWEEN_LINES = 10


@click.command(cls=Command)
@click.argument("files", nargs=-1, required=True)
@click.option(
    "--plugin",
    "plugins",
    multiple=True,
    required=True,
    metavar="RECIPE",
    help="A contender; repeat it.",
)
@click.option(
    "--vary", multiple=True, metavar="KEY=A,B,C", help="Make a contender of each value; repeatable."
)
@click.option("--ablate", is_flag=True, help="Add each colony's twin, which ignores the pheromone.")
@baseline_option
@best_known_option
@polish_option
@output_options
@study_options(seeds=5, out="runs.jsonl")
def compare(
    files: tuple[str, ...],
    plugins: tuple[str, ...],
    vary: tuple[str, ...],
    ablate: bool,
    baseline: str | None,
    best_known: tuple[Path, ...],
    polish: bool,
    seeds: int,
    out: Path,
    jobs: int,
    scheduler: str | None,
    retry_failed: bool,
    timeout: float | None,
    numbers: str | None,
    **arguments: Any,
) -> int:
    """Run plugins on the same instances, seeds and budget, and say which is better.

    FILES are files, folders, or generated series: knapPI_CLASS_ITEMS_RANGE is 100 instances,
    and knapPI_3_100_1000_1-20 the first 20 of one. Runs that the store holds are not repeated.
    With several objectives, the fronts are judged by their hypervolume.
    """
    from metaknap.cli.prepare import files_in_options
    from metaknap.instance.instance import data_of
    from metaknap.study.comparison import against, plan
    from metaknap.study.running.entries import make_contenders, parse_vary
    from metaknap.study.running.sources import gather
    from metaknap.study.running.study import Execution, seed_list

    outputs = take_outputs(arguments)
    settings = take_settings(arguments)
    contenders, base = make_contenders(plugins, settings, parse_vary(vary), baseline, ablate, note)
    instances = gather(files, to_options(**arguments), parse_range(numbers), note, best_known)
    if any(data_of(instance).packs_all for instance in instances):
        note(
            "Where all is packed, every tour holds every item, so pheromone on items learns "
            "little. The cookbook lays it on item and bin."
        )
    instance_files = {source.file for source in instances.values()}
    outputs.check([*best_known, *instance_files, *files_in_options(arguments)], out)
    study = plan(instances, contenders, seed_list(seeds), best_known, polish)
    runs = run_study(study, Execution(out, jobs, scheduler, retry_failed, timeout))
    report = against(runs, study, base)
    outputs.present(runs, report)
    if not any(standing.failed for standing in report.standings):
        return 0
    note("The store keeps failed runs. To do them again, add --retry-failed.")
    return 1


def run_study(study: "Study", execution: "Execution") -> "Runs":
    """Run it, with a bar on a terminal and a line now and then in a log."""
    from metaknap.cli.render.progress import waiting
    from metaknap.study.comparison import complete

    out = execution.out
    status = 0.0, "starting"
    last_line_at: float | None = None

    def on_progress(done: int, total: int) -> None:
        nonlocal status, last_line_at
        words = f"{done:,} of {total:,} runs"
        status = done / total, words
        now = time.monotonic()
        if last_line_at is None:
            note(f"{total - done:,} runs to do; {done:,} are in {out} already.")
            last_line_at = now
        elif not sys.stderr.isatty() and now - last_line_at >= _SECONDS_BETWEEN_LINES:
            note(words)
            last_line_at = now

    try:
        with waiting(lambda: status):
            return complete(study, execution, on_progress)
    except KeyboardInterrupt:
        note(f"The finished runs are in {out}. The same command will go on from there.")
        raise
