"""What the solvers for bins ask of a problem: whether it suits them, and its data as tables."""

import numpy as np

from metaknap import Problem
from metaknap.kernels.numeric.arrays import Ints
from metaknap.kernels.state.bin_data import NO_INDICATOR, BinData
from metaknap.problem.bin_model import BinModel
from metaknap.problem.problem import model_of


def bin_model_of(problem: Problem) -> BinModel:
    """Only for a problem that has bins."""
    model = model_of(problem)
    assert isinstance(model, BinModel)
    return model


def has_only_capacities(problem: Problem) -> bool:
    """Whether its bins differ, and nothing limits a choice but what each can hold."""
    if problem.extras != {"rows", "bins", "placing"} or len(problem.rows.at_least):
        return False
    bins = bin_model_of(problem).bins
    are_capacities = (bins.amounts >= 0).all() and not bins.is_violated_when_empty.any()
    are_all_per_bin = bins.n_per_bin == bins.at_most.shape[1]
    all_need_room = (bins.user_items >= 0).all()
    return bool(are_capacities and are_all_per_bin and all_need_room)


def is_pure_packing(bins: BinData) -> bool:
    """Whether everything is packed, and only the bins' costs count."""
    return bool(bins.is_required.all() and bins.losses.max() <= 0)


def sizes_by_type(bins: BinData, limits: Ints | None = None) -> Ints:
    """`(types, copies, limits)`: in all limits, or in these, which are in rising order.

    The amounts of indicators are left out.
    """
    if limits is None:
        limits = np.arange(bins.at_most.shape[1])
    sizes = np.zeros((bins.losses.size, len(limits)), np.int64)
    cells = np.repeat(np.arange(len(sizes)), np.diff(bins.starts))
    is_wanted = np.isin(bins.limits, limits) & (bins.indicators == NO_INDICATOR)
    columns = np.searchsorted(limits, bins.limits[is_wanted])
    sizes[cells[is_wanted], columns] = bins.amounts[is_wanted]
    return sizes.reshape(*bins.losses.shape, -1)[:, bins.user_items]


def item_profits(model: BinModel) -> tuple[Ints, Ints]:
    """What each copy adds to the items' profit if it is packed, and if it is left out."""
    is_complemented = model.bins.is_complemented
    profits = np.zeros(len(is_complemented), np.int64)
    profits[: model.n_items] = model.knapsack.profits
    return np.where(is_complemented, 0, profits), np.where(is_complemented, profits, 0)
