"""Compiled building blocks over plain arrays, for any plugin to use.

The names here are public. The modules behind them are not.
"""

from metaknap.kernels.compatibility import (
    Basket,
    Bins,
    Placing,
    empty_out,
    extra_weight,
    flip,
    profit_of,
    room_left,
    rows_broken_by,
    shape_of,
    size_of,
    taken_items,
)
from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.exact.bare import knapsack
from metaknap.kernels.exact.halves import meet_in_the_middle
from metaknap.kernels.exact.in_steps import KnapsackProof
from metaknap.kernels.lp.capacity_duals import priced_bound, shadow_prices
from metaknap.kernels.lp.duals import bound_by_prices, row_prices
from metaknap.kernels.mip.branch_and_bound import branch_and_bound
from metaknap.kernels.numeric.arithmetic import product_less
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints, Items
from metaknap.kernels.numeric.randomness import substream, uniform
from metaknap.kernels.sampling.dynamic import profit_per_share_of_remaining
from metaknap.kernels.sampling.keys import best_first_order, log_attraction, random_order
from metaknap.kernels.sampling.pheromone import deposit, evaporate, rank_ants, wear_down
from metaknap.kernels.sampling.stepwise import roulette
from metaknap.kernels.state.binary_splitting import Lots
from metaknap.kernels.state.packing import fits, pack, take
from metaknap.kernels.state.rows import Rows, propagate, shift_totals

__all__ = [
    "Basket",
    "Bins",
    "Flags",
    "Floats",
    "Ints",
    "Items",
    "KnapsackProof",
    "Lots",
    "Placing",
    "Rows",
    "best_first_order",
    "bound_by_prices",
    "branch_and_bound",
    "deposit",
    "empty_out",
    "evaporate",
    "extra_weight",
    "fits",
    "flip",
    "jit",
    "knapsack",
    "log_attraction",
    "meet_in_the_middle",
    "pack",
    "priced_bound",
    "product_less",
    "profit_of",
    "profit_per_share_of_remaining",
    "propagate",
    "random_order",
    "rank_ants",
    "room_left",
    "roulette",
    "row_prices",
    "rows_broken_by",
    "shadow_prices",
    "shape_of",
    "shift_totals",
    "size_of",
    "substream",
    "take",
    "taken_items",
    "uniform",
    "wear_down",
]
