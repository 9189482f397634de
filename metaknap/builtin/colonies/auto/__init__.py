"""The default: whatever gives the best answer in the time."""

from typing import Any, ClassVar

import attrs

from metaknap import Colony, hookimpl, setting
from metaknap.builtin.colonies.auto.branching import try_to_prove
from metaknap.builtin.colonies.guided import Guided
from metaknap.builtin.solvers.exact.passes import prove
from metaknap.builtin.solvers.greedy import offer_greedy

_BRANCHING_WORK = 50_000_000  # A few hundredths of a second.


@attrs.define
class Auto(Guided):
    """Prove the optimum where that is quick, and otherwise search until the time is up.

    It starts from `greedy`. One constraint then goes to `exact`, and several to a short branch
    and bound. If nothing is proven, the ants of `guided` get the time that is left.
    """

    defaults: ClassVar[dict[str, Any]] = {**Guided.defaults, "cycles": None, "time_limit": 10.0}

    memory_limit: float = setting(
        1000.0, "The most memory for the exact solver, in MB.", minimum=1, maximum=40_000
    )

    @hookimpl
    def metaknap_start(self, colony: Colony) -> None:
        offer_greedy(colony)
        if colony.instance.n_constraints == 1:
            prove(colony, self.memory_limit)
        elif not colony.stop_flag[0]:
            try_to_prove(colony, _BRANCHING_WORK)
        if colony.best.profit < colony.bound:
            self._narrow_to_core(colony)
