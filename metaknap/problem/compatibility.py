"""Released members of `Problem` under names that the rest of the code no longer uses.

Each is a thin view of the model.
"""

from typing import Literal

import numpy as np

from metaknap.kernels.compatibility import Basket, Bins, Placing, as_basket
from metaknap.kernels.numeric.arrays import Flags, Ints
from metaknap.kernels.repair.bin_annealing import Schedule
from metaknap.kernels.repair.decode_bins import ANY_BIN
from metaknap.problem.bin_model import BinModel
from metaknap.problem.bin_program import BinProgram
from metaknap.problem.model import Model


def basket(model: Model) -> Basket:
    return as_basket(model.new_state())


def bins(model: Model) -> Bins | None:
    if not isinstance(model, BinModel):
        return None
    sizes, capacities = model.as_knapsacks
    return Bins(capacities, sizes, model.bins.is_complemented, model.bins.largest_first)


def placing(model: Model) -> Placing:
    return Placing._make(_with_bins(model).bins[: len(Placing._fields)])


def bin_program(
    model: Model, pooling: Literal["bin", "kind", "all"], most_columns: int
) -> BinProgram | None:
    if not isinstance(model, BinModel):
        return None
    return model.aggregated_program("type" if pooling == "kind" else pooling, most_columns)


def rearrange(
    model: Model,
    homes: Ints,
    is_open: Flags | None,
    to_beat: int,
    schedule: Schedule,
    seed: int,
    stop_flag: Flags,
) -> tuple[Ints, Ints] | None:
    model = _with_bins(model)
    n_bins = len(model.bins.type_of)
    homes = np.array(homes, np.int64)
    is_open = np.ones(n_bins, bool) if is_open is None else np.array(is_open, bool)
    if homes.shape != model.user_items.shape or is_open.shape != (n_bins,):
        raise ValueError("rearrange needs a bin for each copy, and a flag for each bin")
    if not ((homes >= ANY_BIN) & (homes < n_bins)).all():
        raise ValueError("a copy's bin does not exist")
    return model.anneal(homes, is_open, int(to_beat), schedule, int(seed), stop_flag)


def _with_bins(model: Model) -> BinModel:
    if not isinstance(model, BinModel):
        raise AttributeError("only a problem with bins has a placing")
    return model
