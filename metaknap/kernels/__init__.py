"""Compiled building blocks over plain arrays, for any plugin to use.

The names here are public. The modules behind them are not.
"""

from metaknap.kernels.arithmetic import product_less
from metaknap.kernels.compiler import Flags, Floats, Ints, Items, jit
from metaknap.kernels.keys import best_first_order, log_attraction, random_order
from metaknap.kernels.packing import fits, pack, take
from metaknap.kernels.pheromone import deposit, evaporate, rank_ants
from metaknap.kernels.randomness import substream, uniform
from metaknap.kernels.relaxation import priced_bound, shadow_prices
from metaknap.kernels.stepwise import roulette

__all__ = [
    "Flags",
    "Floats",
    "Ints",
    "Items",
    "best_first_order",
    "deposit",
    "evaporate",
    "fits",
    "jit",
    "log_attraction",
    "pack",
    "priced_bound",
    "product_less",
    "random_order",
    "rank_ants",
    "roulette",
    "shadow_prices",
    "substream",
    "take",
    "uniform",
]
