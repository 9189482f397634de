"""Meet in the middle (Horowitz and Sahni, 1974), for a few dozen items on a single row.

List every choice from each half of the items. Each choice from the first then needs only the best
from the second whose total suits it. That takes 2^(n/2) steps, however large the amounts.
"""

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arrays import Flags, Ints

MOST_ITEMS = 44
# The columns of a list of choices.
_TOTAL = 0
_GAIN = 1
_BITS = 2  # A bit for each item, set if the choice holds it.


@jit
def work_for(n: int) -> int:
    """What n items cost, in about nanoseconds."""
    larger_half = (n + 1) // 2
    return 60 << larger_half


@jit
def bytes_for(n: int) -> int:
    larger_half = (n + 1) // 2
    return 56 << larger_half


@jit
def meet_in_the_middle(
    gains: Ints, amounts: Ints, at_least: int, at_most: int, stop_flag: Flags
) -> tuple[Flags, int]:
    """The best choice whose total amount is within two limits, and its gain; or −1 if none is.

    This is for up to 44 items, and takes about 2^(n/2) steps of 60 ns and 56 bytes. No gain may be
    negative, and the limits must lie between the least total and the greatest. Once `stop_flag` is
    raised, the answer proves nothing.
    """
    if len(gains) > MOST_ITEMS:
        raise ValueError("too many items to list the choices from each half")
    half = len(gains) // 2
    ours = _choices(gains[:half], amounts[:half], stop_flag)
    theirs = _choices(gains[half:], amounts[half:], stop_flag)
    # As our total falls, the window of their totals that suit it slides up. The queue holds those
    # in the window that no later one beats, so the best is at its head.
    queue = np.empty(len(theirs), np.int64)
    head = 0
    tail = 0
    arriving = 0
    best = -1
    bits = 0
    for choice in range(len(ours) - 1, -1, -1):
        total = ours[choice, _TOTAL]
        while arriving < len(theirs) and total + theirs[arriving, _TOTAL] <= at_most:
            while head < tail and theirs[queue[tail - 1], _GAIN] <= theirs[arriving, _GAIN]:
                tail -= 1
            queue[tail] = arriving
            tail += 1
            arriving += 1
        while head < tail and total + theirs[queue[head], _TOTAL] < at_least:
            head += 1
        if head < tail and ours[choice, _GAIN] + theirs[queue[head], _GAIN] > best:
            best = ours[choice, _GAIN] + theirs[queue[head], _GAIN]
            bits = ours[choice, _BITS] | (theirs[queue[head], _BITS] << half)
    chosen = np.empty(len(gains), np.bool_)
    for item in range(len(gains)):
        chosen[item] = (bits >> item) & 1
    return chosen, best


@jit
def _choices(gains: Ints, amounts: Ints, stop_flag: Flags) -> Ints:
    """Every choice, by rising total. Each item merges the list with a copy that holds the item."""
    choices = np.empty((1 << len(gains), 3), np.int64)
    size = 1
    choices[0, _TOTAL] = choices[0, _GAIN] = choices[0, _BITS] = 0
    for item in range(len(gains)):
        if stop_flag[0]:
            return choices[:1]
        # From the end, so that nothing is overwritten before it is read.
        without = size - 1  # The next choice of the list as it is,
        holding = size - 1  # and the next of its copy that holds the item.
        for place in range(2 * size - 1, -1, -1):
            holds = without < 0 or (
                holding >= 0 and choices[holding, _TOTAL] + amounts[item] > choices[without, _TOTAL]
            )
            # `holds` is used as 0 or 1, since a branch on it would be mispredicted.
            source = holding if holds else without
            choices[place, _TOTAL] = choices[source, _TOTAL] + holds * amounts[item]
            choices[place, _GAIN] = choices[source, _GAIN] + holds * gains[item]
            choices[place, _BITS] = choices[source, _BITS] | (holds << item)
            holding -= holds
            without -= not holds
        size *= 2
    return choices
