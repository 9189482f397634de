"""Programs, their parts and their lots, against every choice listed."""

import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from metaknap import Program
from metaknap.kernels import Lots, Rows


@given(st.lists(st.integers(0, 40) | st.integers(0, 10**12), max_size=5), st.data())
def test_lots_make_up_every_number_of_copies(upper, data):
    lots = Lots.of(np.array(upper, np.int64))
    copies = np.array([data.draw(st.integers(0, most)) for most in upper], np.int64)
    assert lots.copies_of(lots.lots_for(copies)).tolist() == copies.tolist()
    assert lots.copies_of(np.arange(len(lots.sizes))).tolist() == upper
    assert len(lots.sizes) == sum(most.bit_length() for most in upper)


def _valid(program):
    every = map(np.array, itertools.product(*(range(most + 1) for most in program.upper)))
    return [copies.astype(int) for copies in every if program.rows.allow(copies.astype(int))]


def test_a_part_holds_every_choice_above_a_gain_with_the_same_gains():
    narrowed = 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        upper, matrix = rng.integers(0, 4, 4), rng.integers(-3, 6, (2, 4))
        totals, (rows, items) = matrix @ rng.integers(0, upper + 1), np.nonzero(matrix)
        rows = Rows.of(rows, items, matrix[rows, items], totals - 3, totals + 2, 4)
        whole = Program(3 * rng.integers(-5, 9, 4), upper, rows, offset=7)
        gains = {tuple(copies): whole.gain(copies) for copies in _valid(whole)}
        floor = max(gains.values()) - 4
        part = whole.part(*whole.room_above(floor, np.zeros(1, bool)))
        own = _valid(part.program)
        held = {tuple(part.whole_copies(c)): part.whole_gain(part.program.gain(c)) for c in own}
        assert {c: gain for c, gain in gains.items() if gain > floor}.items() <= held.items()
        assert held.items() <= gains.items()
        assert (part.program.gains >= 0).all()
        narrowed += len(held) < len(gains)
    assert narrowed > 50
