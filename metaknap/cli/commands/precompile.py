"""`metaknap precompile`."""

import contextlib

import click

from metaknap.cli.render.terminal import note, say
from metaknap.display.text import counted
from metaknap.errors import InputError


@click.command()
def precompile() -> int:
    """Compile every solver now, so that no later run has to wait."""
    import numba

    from metaknap.cli.render.progress import waiting
    from metaknap.kernels.compiling import ahead, catalogue, pool

    if numba.config.DISABLE_JIT:
        raise InputError("NUMBA_DISABLE_JIT is set, so nothing is compiled")
    if not ahead.can_save():
        raise OSError(ahead.NOWHERE_TO_SAVE)

    failures = {}
    with ahead.one_process_at_a_time():
        entries = ahead.missing(catalogue.groups())
        sizes = {entry: ahead.size_of(entry) for entry in entries}
        left = dict(sizes)

        def status() -> tuple[float, str]:
            share = 1 - sum(left.values()) / sum(sizes.values())
            return share, f"{len(sizes) - len(left)} of {counted(len(sizes), 'kernel')}"

        if entries:
            ahead.announce(counted(len(entries), "kernel"), entries)
            with waiting(status), contextlib.closing(pool.compile_in_workers(entries)) as outcomes:
                for entry, failure in outcomes:
                    del left[entry]
                    failures[entry] = failure
        still_missing = ahead.missing(catalogue.groups())

    for entry in still_missing:
        note(f"Error: {entry.kernel}: {failures.get(entry) or 'its code could not be saved'}")
    if still_missing:
        return 1
    say("Everything is compiled.")
    return 0
