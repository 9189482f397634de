"""`metaknap check-plugin`."""

import click

from metaknap.cli.render.terminal import say


@click.command("check-plugin")
@click.argument("name")
def check_plugin(name: str) -> int:
    """Try a plugin, a recipe or a rule.py against the contract."""
    from metaknap.cli.render.progress import waiting
    from metaknap.solving.conformance import run_checks

    with waiting():
        outcomes = list(run_checks(name))
    for check, fault in outcomes:
        say(f"FAILED  {check}: {fault}" if fault else f"ok      {check}")
    n_failed = sum(1 for _, fault in outcomes if fault)
    if n_failed:
        say(f"{name} fails {n_failed} of {len(outcomes)} checks.", bold=True)
        return 1
    say(f"{name} passes.", bold=True)
    return 0
