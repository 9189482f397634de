"""Remake every picture of the site: python docs/tools/pictures.py"""

import contextlib
from pathlib import Path

import numpy as np

import metaknap
from metaknap.display import figures
from metaknap.display.replay import replay_page
from metaknap.recipes.building import build_recipe
from metaknap.solving.recording import Recorder
from metaknap.solving.solve import run_recipe
from metaknap.study import paper_page

EXAMPLES = Path(__file__).parents[2] / "examples"
BLUE, ORANGE = figures.COLOURS[:2]


def loop():
    steps = [
        ("start", "offer a solution, tighten the bound, fix items", False),
        ("heuristic", "how desirable is each item?", True),
        ("initial_pheromone", "lay the first trail", True),
        ("selection", "each ant fills a knapsack", True),
        ("local_search", "improve the tours (optional)", True),
        ("turn", "each solver works a little (optional)", False),
        ("pheromone_update", "evaporate, and reward good tours", True),
        ("observe", "progress and traces", False),
        ("stopping_criterion", "is there a reason to stop?", False),
    ]
    arrow = {"arrowstyle": "-|>", "color": "#444444"}
    with figures.drawing(5.4, 6.4) as figure:
        axes = figure.subplots()
        axes.set(xlim=(0, 10), ylim=(9.3, -0.6))
        axes.set_axis_off()
        for y, (hook, meaning, is_stage) in enumerate(steps):
            axes.barh(y, 7.4, 0.72, 0.4, color="#d5e9f5" if is_stage else "white", edgecolor=BLUE)
            axes.text(4.1, y - 0.12, f"metaknap_{hook}", ha="center", va="center", weight="bold")
            axes.text(4.1, y + 0.18, meaning, ha="center", va="center", size=9)
            axes.annotate("", (4.1, y + 0.68), (4.1, y + 0.33), arrowprops=arrow)
        axes.text(4.1, 8.95, "result", ha="center", va="center", weight="bold")
        axes.plot([7.8, 8.8, 8.8], [8, 8, 3], color=ORANGE)
        axes.annotate("", (7.8, 3), (8.85, 3), arrowprops=arrow | {"color": ORANGE, "lw": 1.5})
        axes.text(9.15, 5.5, "each cycle", rotation=90, ha="center", va="center", color=ORANGE)
        axes.text(8.3, 1, "once", va="center", color="#444444")
        return figures.encode(figure)


def pheromone():
    instance = metaknap.generate(1, 40, instance=30)
    rows = metaknap.solve(instance, "acs-dynamic+trace:pheromone=true", seed=1, cycles=100).trace
    with figures.drawing(6.4, 3.8) as figure:
        axes, trail = figure.subplots(), np.array([row["pheromone"] for row in rows])
        figures.heat_map(axes, [row["cycle"] for row in rows], trail, "Pheromone")
        axes.set(xlabel="Cycle", ylabel="Items, by falling profit per weight")
        return figures.encode(figure)


def trace():
    instance = metaknap.read(Path(metaknap.__file__).with_name("cli") / "example.csv")
    recipe = "mmas+examples/entropy_stop.py+trace:pheromone=true"
    with contextlib.chdir(EXAMPLES.parent):
        return figures.encode(metaknap.solve(instance, recipe, seed=1).plot())


def vans():
    bins = ["2x Weight=120 Volume=2", "Weight=60 Volume=1.5"]
    instance = metaknap.read(EXAMPLES / "parcels.csv", bins=bins)
    packing = metaknap.solve(instance, seed=1).bins
    with figures.drawing(6.4, 4.2) as figure:
        for k, axes in enumerate(figure.subplots(2)):
            for y, (items, limits) in enumerate(zip(packing, instance.bins, strict=True), 1):
                sizes = instance.weights[k, items]
                axes.barh(y, limits[k], 0.8, color="white", edgecolor="#444444")
                lefts, colours = sizes.cumsum() - sizes, ["#d5e9f5", "#fbe3cf"]
                bars = axes.barh(y, sizes, 0.7, lefts, color=colours, edgecolor="white")
                names = [instance.names[item].replace(" ", "\n") for item in items]
                axes.bar_label(bars, names, label_type="center", size=7)
            axes.set(xlabel=("Weight", "Volume")[k], ylabel="Van", yticks=[1, 2, 3])
            axes.invert_yaxis()
        return figures.encode(figure)


def front():
    aims = {"maximize": "Benefit", "minimize": "Risk"}
    instance = metaknap.read(EXAMPLES / "town.csv", {"Cost": 4000}, **aims)
    return figures.encode(metaknap.front(instance, seed=1).plot())


def replay():
    instance, recordings = (
        metaknap.read(Path(metaknap.__file__).with_name("cli") / "example.csv"),
        [],
    )
    for plugin in ("acs", "acs-dynamic"):
        recipe, recorder = build_recipe(plugin, {"cycles": 100}), Recorder()
        result = run_recipe(instance, recipe, 1, helpers=(recorder,))
        recordings.append(recorder.recording(instance, result))
    return replay_page("The paper's two colonies pack for a hike", recordings)


if __name__ == "__main__":
    for draw in (loop, pheromone, trace, vans, front, paper_page.classes):
        (Path(__file__).parents[1] / "pictures" / f"{draw.__name__}.svg").write_bytes(draw())
    (Path(__file__).parents[1] / "pictures" / "replay.html").write_bytes(replay())
