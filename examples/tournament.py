import attrs
import numpy as np

import metaknap
from metaknap.kernels import jit


@jit
def tournament(candidates, attraction, settings):
    winner = np.random.randint(len(candidates))
    for _ in range(int(settings[0]) - 1):
        rival = np.random.randint(len(candidates))
        if attraction[rival] > attraction[winner]:
            winner = rival
    return candidates[winner]


@attrs.define
class Tournament:
    """At each pick, take the most attractive of a few random candidates."""

    size: int = metaknap.setting(4, "Candidates in each tournament.", minimum=1)

    @metaknap.hookimpl
    def metaknap_selection(self, colony):
        return metaknap.stepwise_selection(colony, tournament, self.size)
