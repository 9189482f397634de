"""Meet in the middle (Horowitz and Sahni, 1974), for a few dozen items on a single row.

List every choice from each half of the items. Each choice from the first then needs only the best
from the second whose total suits it. That takes 2^(n/2) steps, however large the amounts.
"""

import numpy as np

from metaknap.kernels import Flags, Ints

MOST_ITEMS = 44


def work_for(n: int) -> int:
    """In about nanoseconds."""
    return int(250 * 2 ** (min(n, 100) / 2)) + 100_000


def meet(gains: Ints, amounts: Ints, at_least: int, at_most: int, stop_flag: Flags) -> Flags | None:
    """The best choice, if any is valid. Once `stop_flag` is raised, the answer proves nothing.

    No gain is negative, and the limits lie between the least total and the greatest.
    """
    half = len(gains) // 2
    totals, worth, codes = _choices(gains[:half], amounts[:half], stop_flag)
    others, their_worth, their_codes = _choices(gains[half:], amounts[half:], stop_flag)
    if stop_flag[0]:
        return None
    # Within those limits, no difference here passes 64 bits.
    firsts = np.searchsorted(others, at_least - totals)
    lengths = np.searchsorted(others, at_most - totals, "right") - firsts
    best, leader, span, most = -1, 0, 1, their_worth  # most[i] is the most of the `span` from i on.
    while span <= lengths.max() and not stop_flag[0]:
        if len(ours := np.flatnonzero((span <= lengths) & (lengths < 2 * span))):
            ends = most[firsts[ours]], most[firsts[ours] + lengths[ours] - span]
            sums = worth[ours] + np.maximum(*ends)
            best, leader = (
                (sums.max(), ours[sums.argmax()]) if sums.max() > best else (best, leader)
            )
        most, span = np.maximum(most[:-span], most[span:]), 2 * span
    if best < 0:
        return None
    partner = firsts[leader] + their_worth[firsts[leader] :][: lengths[leader]].argmax()
    code = int(codes[leader]) | int(their_codes[partner]) << half
    return np.array([code >> item & 1 for item in range(len(gains))], bool)


def _choices(gains: Ints, amounts: Ints, stop_flag: Flags) -> tuple[Ints, Ints, Ints]:
    """By rising total: each one's total, its gain, and a bit for each item that it holds."""
    totals, worth, codes = np.zeros((3, 1), np.int64)
    for item, (gain, amount) in enumerate(zip(gains, amounts, strict=True)):
        totals = np.append(totals, totals + amount)
        order = np.argsort(totals, kind="stable")  # It merges the two runs, in linear time.
        totals, worth = totals[order], np.append(worth, worth + gain)[order]
        codes = np.append(codes, codes | 1 << item)[order]
        if stop_flag[0]:
            break
    return totals, worth, codes
