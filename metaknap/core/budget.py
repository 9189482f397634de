"""What a run may spend. These settings are part of every recipe."""

from collections.abc import Mapping
from typing import Any

import attrs

from metaknap.core.settings import setting


@attrs.frozen
class Budget:
    """What a run may spend. This is `colony.budget`.

    Attributes:
        ants: Tours in each cycle.
        cycles: Stop after this many cycles, or `None`.
        time_limit: Stop after this many seconds of search, or `None`.
        target: Stop at this profit, in the user's units, or `None`.
        threads: Threads that build tours on large instances.
    """

    ants: int = setting(10, "Tours in each cycle.", minimum=1, maximum=1_000_000)
    cycles: int | None = setting(1000, "Stop after this many cycles.", minimum=1)
    time_limit: float | None = setting(None, "Stop after this many seconds.", minimum=0)
    target: int | float | None = setting(None, "Stop on reaching this profit.")
    threads: int = setting(1, "Threads that build tours.", minimum=1, maximum=256)


def lift_other_limit(given: Mapping[str, Any]) -> dict[str, Any]:
    """A user who limits only the time, or only the cycles, means that limit alone."""
    lifted = dict(given)
    if given.get("time_limit") is not None:
        lifted.setdefault("cycles", None)
    if given.get("cycles") is not None:
        lifted.setdefault("time_limit", None)
    return lifted
