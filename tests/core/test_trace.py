"""What plugins record, and the ways to get it back."""

import json
import pickle
import time
from pathlib import Path

import numpy as np
import pytest
from probes import BY_HAND, TOURS, plugin
from truth import random_problem

import metaknap
from metaknap import Instance, PluginError, solve

INSTANCE = Instance(*random_problem(1, 30))


def test_each_hook_records_in_the_row_of_its_cycle():
    recorder = plugin(
        start=lambda c: c.record(n=np.int64(30)),
        selection=lambda c: c.record(before=c.progress) or metaknap.sample_tours(c),
        observe=lambda c: c.record(after=c.progress, odd=np.array([np.nan, 1])),
    )
    assert solve(INSTANCE, recorder, cycles=2).trace == [
        {"cycle": 0, "n": 30},
        {"cycle": 1, "before": 0, "after": 0.5, "odd": [None, 1]},
        {"cycle": 2, "before": 0.5, "after": 1, "odd": [None, 1]},
    ]
    with pytest.raises(PluginError, match="named 'cycle'"):
        solve(INSTANCE, plugin(observe=lambda c: c.record(cycle=1)))


def test_progress_follows_a_time_limit():
    watcher = plugin(observe=lambda c: time.sleep(0.03) or c.record(progress=c.progress))
    shares = [row["progress"] for row in solve(INSTANCE, watcher, time_limit=0.05).trace]
    assert shares == sorted(shares)
    assert 0.5 < shares[-1] <= 1


def test_the_trace_plugin_by_hand():
    # The tours are {1, 2}, {3} and {0, 1}: each two differ in 3, 2 and 3 of the 4 items.
    script = plugin(selection=lambda c: TOURS, pheromone_update=lambda c: [2.0, 0, 2, 0])
    (row,) = solve(BY_HAND, [script, "trace:pheromone=true"], cycles=1).trace
    assert dict(zip(row.pop("items"), row.pop("pheromone"), strict=True)) == {
        0: 2,
        1: 0,
        2: 2,
        3: 0,
    }
    assert row == pytest.approx(
        {"cycle": 1, "best": 50, "mean": 40, "entropy": 0.5, "diversity": 8 / 12}
    )


def test_it_reaches_the_json_the_plot_and_the_store(cli):
    recipe = "--plugin", "acs+trace:pheromone=true,every=2", "--cycles", 4
    done = cli("solve", *recipe, "--json", "--plot", "t.svg")
    assert [row["cycle"] for row in done.json["trace"]] == [2, 4]
    assert all(word in Path("t.svg").read_text() for word in ("entropy", "diversity", "<image"))
    cli("compare", "knapPI_3_30_1000_40", *recipe, "--seeds", 1)
    stored = json.loads(Path("runs.jsonl").read_text())["trace"]
    here = solve(metaknap.generate(3, 30, instance=40), recipe[1], cycles=4, seed=1)
    assert stored == here.trace


def test_results_and_fronts_as_frames_and_notebook_tables():
    names = ["<b>a</b>", "b", "c"]
    result = solve(Instance([5, 1, 4], [2, 9, 3], 7, names=names, quantities=2))
    assert result.to_frame().to_dict("list") == {
        "item": [0, 2],
        "name": ["<b>a</b>", "c"],
        "copies": [2, 1],
        "profit": [5, 4],
        "weight": [2, 3],
    }
    assert ("&lt;b&gt;a" in result._repr_html_(), "<b>" in result._repr_html_()) == (True, False)
    assert pickle.loads(pickle.dumps(result)).to_frame().shape == (2, 2)
    assert result.plot().axes[0].get_ylabel() == "profit"
    front = metaknap.front(Instance([[5, 4], [3, 2]], minimize=[False, True]))
    assert front.to_frame().iloc[1].tolist() == [5, 3, [0], [1]]
    assert "4 points, complete" in front._repr_html_()
