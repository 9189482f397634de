import attrs

import metaknap


@attrs.define
class CloseEnough:
    """Stop once the answer is certainly within a share of the optimum."""

    gap: float = 0.01

    @metaknap.hookimpl
    def metaknap_stopping_criterion(self, colony):
        in_user_units = colony.instance.user_profit
        if in_user_units(colony.best.profit) >= (1 - self.gap) * in_user_units(colony.bound):
            return "close enough"
