"""`metaknap generate`."""

from pathlib import Path

import click

from metaknap.cli.options import FILE, Command


@click.command(cls=Command)
@click.option(
    "--class",
    "kind",
    type=int,
    default=3,
    show_default=True,
    help="1 uncorrelated, 2 weakly, 3 strongly, 4 inverse strongly and 5 almost strongly "
    "correlated, 6 subset sum, 9 similar weights, 11 to 13 spanner, 14 multiple strongly "
    "correlated, 15 profit ceiling, 16 circle.",
)
@click.option("--items", type=int, default=100, show_default=True, help="The number of items.")
@click.option(
    "--range", "size", type=int, default=1000, show_default=True, help="The size of the weights."
)
@click.option(
    "--instance",
    type=int,
    default=50,
    show_default=True,
    help="From 1 to 100. The capacity is this many 101sts of the total weight.",
)
@click.option(
    "--output", type=FILE, metavar="FILE", help="Write here instead of to standard output."
)
def generate(kind: int, items: int, size: int, instance: int, output: Path | None) -> None:
    """Make one of Pisinger's instances, in the plain format."""
    from metaknap.formats.benchmarks import generator
    from metaknap.formats.files import check_destination, write_atomically
    from metaknap.formats.writer import plain_text

    if output:
        check_destination(output, (), [])
    text = plain_text(generator.generate(kind, items, instance=instance, range=size))
    if output:
        write_atomically(output, text.encode())
    else:
        click.echo(text, nl=False)
