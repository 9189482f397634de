import attrs
import numpy as np

import metaknap


@attrs.define
class EntropyStop:
    """Stop once the ants agree on nearly every item: each is taken by all of them, or by none."""

    bits: float = metaknap.setting(0.05, "The mean doubt at which to stop.", minimum=0, maximum=1)

    @metaknap.hookimpl
    def metaknap_stopping_criterion(self, colony):
        takers = np.bincount(np.concatenate(list(colony.tours)), minlength=colony.instance.n_items)
        share = (takers / len(colony.tours)).clip(1e-9, 1 - 1e-9)
        doubt = -(share * np.log2(share) + (1 - share) * np.log2(1 - share)).mean()
        colony.record(doubt=doubt)
        return "settled" if doubt < self.bits else None
