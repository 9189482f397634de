import attrs

import metaknap


@attrs.define
class PricedRatio:
    """Profit per weight, with each constraint counted at its price in the linear relaxation."""

    @metaknap.hookimpl
    def metaknap_heuristic(self, colony):
        problem = colony.instance
        return problem.profits / (1 + colony.relaxation.prices @ problem.weights)
