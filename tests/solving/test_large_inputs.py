"""Large inputs are answered or refused with little memory. Their times are in the benchmark."""

import math
import time
import tracemalloc

import numpy as np
import pytest
import scipy.sparse
from probes import plugin

import metaknap
from metaknap import Bin, InputError, Instance, Shared, solve
from metaknap.instance import size_limits
from metaknap.problem.bin_model import BinModel


def peak_while_refused(message, function):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_dense_matrix_is_counted_before_it_is_listed():
    ones = np.broadcast_to(np.int8(1), (20_000, 20_000))
    for make in (lambda: Instance(ones[0], ones[0], 5, pairs=ones), lambda: Shared(ones)):
        assert peak_while_refused("400,000,000 entries", make) < 10e6


def test_stored_zeros_do_not_count_against_a_sparse_matrix(monkeypatch):
    monkeypatch.setattr(size_limits, "MAX_INCIDENCES", 3)
    has = scipy.sparse.csr_array(np.ones((2, 2)))
    with pytest.raises(InputError, match="4 entries"):
        Shared(has)
    has.data[0] = 0
    assert repr(Shared(has)) == "Shared(2 items, 2 elements)"


@pytest.mark.parametrize(
    "bins", [Bin(count=10**9), Bin(exactly=10**6, number=1000), Bin(count=5, number=math.inf)]
)
def test_too_many_copies_in_bins_that_only_count_are_refused(bins):
    solve(Instance([3, 4], bins=Bin(count=2), quantities=2))  # It loads the kernels.
    instance = Instance([3, 4], bins=bins, quantities=10**9)
    assert peak_while_refused("past the limit|allow fewer bins", lambda: solve(instance)) < 10e6


def test_copies_push_others_from_slot_to_slot():
    takes = [True, True, False], [True, False, True]
    bins = [Bin(count=70_000, takes=each) for each in takes]
    result = solve(Instance([3, 2, 1], bins=bins, quantities=[60_000, 50_000, 90_000]))
    held = [np.bincount(items, minlength=3).tolist() for items in result.bins]
    assert (held, result.optimal) == ([[20_000, 50_000, 0], [40_000, 0, 30_000]], True)


def test_first_fit_over_thousands_of_bins_is_the_textbooks():
    sizes, loads = np.random.default_rng(1).integers(20, 700, 4000), []
    for size in sorted(sizes.tolist(), reverse=True):
        first = next((k for k, load in enumerate(loads) if load + size <= 1000), len(loads))
        loads += [0] * (first == len(loads))
        loads[first] += size
    bins = Bin(1000, number=math.inf, cost=1)
    result = solve(Instance(None, sizes, bins=bins, minimize=True, pack_all=True), "greedy")
    assert [load for (load,) in result.bin_loads] == loads


def test_the_time_limit_reaches_the_first_packing(monkeypatch):
    def wait_for_the_flag(model, context):
        for _ in range(1000):
            if not context.stop_flag[0]:
                time.sleep(0.01)
        flags.append(bool(context.stop_flag[0]))
        return trivial_tours(model, context)

    flags, trivial_tours = [], BinModel.trivial_tours
    monkeypatch.setattr(BinModel, "trivial_tours", wait_for_the_flag)
    bins = Bin(10, number=math.inf, cost=1)
    instance = Instance(None, [6, 5, 4], bins=bins, minimize=True, pack_all=True)
    assert (solve(instance, time_limit=0.01).profit, flags[0]) == (2, True)


def test_a_replan_of_many_items_with_copies():
    n = 20_000
    instance = Instance(np.arange(n) + 1, np.ones(n, int), 2 * n, quantities=3)
    stop = plugin(start=lambda colony: "seen")
    result = solve(instance, ["greedy", stop], start=dict.fromkeys(range(n), 1), changes=5)
    assert len(result.enter) + len(result.leave) <= 5
    assert result.profit >= n * (n + 1) // 2


def test_explain_lists_the_items_that_it_had_no_time_for():
    found = metaknap.explain(metaknap.generate(1, 5000), time_limit=0, seed=1)
    assert [item.index for item in found.items] == list(range(5000))
    assert [item.index for item in found.items if item.chosen] == found.result.items
    assert (found.stop, found.items[-1].loss, found.items[-1].proven) == ("time_limit", None, False)
