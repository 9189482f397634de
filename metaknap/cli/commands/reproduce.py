"""`metaknap reproduce`."""

from pathlib import Path

import click

from metaknap.cli.commands.compare import run_study
from metaknap.cli.options import FILE, Command, worker_options
from metaknap.cli.render.terminal import note, say, show_titled
from metaknap.errors import PluginError


@click.command(cls=Command)
@click.option("--quick", is_flag=True, help="Run 5 instances of each dataset instead of 100.")
@click.option(
    "--seeds", type=int, default=1, show_default=True, metavar="N", help="Use the seeds 1 to N."
)
@click.option(
    "--out", type=FILE, default="paper.jsonl", show_default=True, metavar="FILE", help="The store."
)
@click.option(
    "--html",
    type=FILE,
    metavar="FILE",
    help="The page of tables and figures.  [default: beside the store]",
)
@worker_options
def reproduce(
    quick: bool,
    seeds: int,
    out: Path,
    html: Path | None,
    jobs: int,
    scheduler: str | None,
    retry_failed: bool,
    timeout: float | None,
) -> None:
    """Repeat the experiment of Alzaqebah and Abu-Shareha (2019), beside its published tables."""
    from metaknap.formats.files import check_destination, write_atomically
    from metaknap.study import paper
    from metaknap.study.reporting.summary import summarise
    from metaknap.study.running.contender import enter
    from metaknap.study.running.study import Execution, Study, seed_list

    if html is None:
        html = out.parent / f"{out.stem}.html"
    check_destination(html, (), [out])
    study = Study(paper.instances(quick), enter(paper.PLUGINS, {}), seed_list(seeds))
    runs = run_study(study, Execution(out, jobs, scheduler, retry_failed, timeout))
    by_cycles = summarise(runs, "best_cycle")
    by_accuracy = summarise(runs, "accuracy")
    if any(entrant.failures for entrant in runs.entrants):
        raise PluginError(f"{by_cycles.notes[-1]}; --retry-failed does them again")

    show_titled(paper.cycles_table(runs))
    show_titled(paper.accuracy_table(runs))
    for line in paper.findings(by_cycles, by_accuracy):
        say(line)
    if quick:
        say(paper.SAMPLE)

    from metaknap.study.paper_page import paper_page

    check_destination(html, (), [out])  # The store exists now, and may have the same name.
    write_atomically(html, paper_page(runs, by_cycles, by_accuracy, quick))
    note(f"Wrote the tables and figures to {html}.")
