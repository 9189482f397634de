"""Stop when the ants have stopped improving."""

import attrs

from metaknap import Colony, hookimpl, setting


@attrs.define
class Stagnation:
    """Stop after a number of cycles without improvement."""

    patience: int = setting(100, "Cycles to wait for an improvement.", minimum=1)

    @hookimpl
    def metaknap_stopping_criterion(self, colony: Colony) -> str | None:
        return "stagnation" if colony.cycle - colony.best_cycle >= self.patience else None
