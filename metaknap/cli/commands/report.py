"""`metaknap report`."""

from pathlib import Path
from typing import Any

import click

from metaknap.cli.options import FILE, Command, baseline_option, best_known_option, output_options
from metaknap.cli.render.study import take_outputs


@click.command(cls=Command)
@click.argument("store", type=FILE)
@click.option(
    "--metric",
    type=click.Choice(["accuracy", "accuracy_in_time", "best_cycle", "seconds_to_best"]),
    help="What the tests compare.  [default: accuracy]",
)
@baseline_option
@best_known_option
@click.option("--training", is_flag=True, help="Of a store of tune: the trials, not the test.")
@click.option(
    "--csv",
    "csv_file",
    type=FILE,
    is_flag=False,
    flag_value="-",
    metavar="[FILE]",
    help="Write the standings as CSV, by default to standard output.",
)
@click.option(
    "--iohanalyzer",
    type=FILE,
    metavar="FILE",
    help="Write each run's progress as CSV for IOHanalyzer.",
)
@output_options
@click.option(
    "--scatter",
    nargs=2,
    metavar="A B",
    help="The two to plot against each other.  [default: the leader and its nearest rival]",
)
def report(
    store: Path,
    metric: str | None,
    baseline: str | None,
    best_known: tuple[Path, ...],
    training: bool,
    **arguments: Any,
) -> None:
    """Sum up the runs in a STORE that compare or tune wrote."""
    from metaknap.study.reporting.summary import open_store, summarise

    outputs = take_outputs(arguments)
    outputs.check(best_known, store)
    runs = open_store(store, best_known, training)
    base = None if baseline is None else runs.entrant(baseline)
    summary = summarise(runs, metric, base)
    outputs.present(runs, summary)
