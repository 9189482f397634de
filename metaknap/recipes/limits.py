"""The budget as settings, which are part of every recipe."""

from collections.abc import Mapping
from typing import Any

import attrs

from metaknap.core.budget import Budget
from metaknap.recipes.settings import setting


@attrs.frozen
class Limits(Budget):
    ants: int = setting(10, "Tours in each cycle.", minimum=1, maximum=1_000_000)
    cycles: int | None = setting(1000, "Stop after this many cycles.", minimum=1)
    time_limit: float | None = setting(None, "Stop after this many seconds.", minimum=0)
    target: int | float | None = setting(None, "Stop on reaching this profit.")
    threads: int = setting(1, "Threads that build tours.", minimum=1, maximum=256)


def with_budget(settings: Mapping[str, Any] | None, **limits: Any) -> dict[str, Any]:
    given = {f"budget.{key}": value for key, value in limits.items() if value is not None}
    return {**(settings or {}), **given}


def lift_other_limit(given: Mapping[str, Any]) -> dict[str, Any]:
    """A user who limits only the time, or only the cycles, means that limit alone."""
    lifted = dict(given)
    if given.get("time_limit") is not None:
        lifted.setdefault("cycles", None)
    if given.get("cycles") is not None:
        lifted.setdefault("time_limit", None)
    return lifted
