"""The reproduction of the paper as a page, with the paper's kinds of figure."""

import numpy as np

from metaknap.display import html
from metaknap.display.figures import COLOURS, drawing, encode
from metaknap.formats.benchmarks.generator import CLASSES, generate
from metaknap.study import paper
from metaknap.study.reporting import plots
from metaknap.study.reporting.page import BAND
from metaknap.study.reporting.runs import Runs
from metaknap.study.reporting.summary import Report
from metaknap.study.reporting.tables import pairs_table, terms

_KINDS = sorted({dataset.kind for dataset in paper.DATASETS})


def paper_page(runs: Runs, by_cycles: Report, by_accuracy: Report, is_sample: bool) -> bytes:
    figures = [
        html.figure(classes(), "The seven classes: each item's profit against its weight."),
        html.figure(
            cycles_per_instance(runs),
            "The cycle of the last improvement on each instance of 100 items, by rising capacity.",
        ),
        html.figure(
            encode(plots.convergence(runs, "cycles")),
            f"Mean accuracy by cycle. {BAND}",
        ),
    ]
    tables = paper.cycles_table(runs), paper.accuracy_table(runs)
    caveats = [paper.SAMPLE] if is_sample else []
    parts = [
        html.paragraphs([*caveats, *paper.findings(by_cycles, by_accuracy)], "verdicts"),
        html.paragraphs([by_cycles.setup, *by_cycles.notes]),
        *map(html.table, [*tables, *(pairs_table(r, r.pairs) for r in (by_cycles, by_accuracy))]),
        html.gallery(figures),
        html.paragraphs(terms(runs, by_accuracy), "method"),
    ]
    extent = "reproduced on a sample" if is_sample else "reproduced"
    return html.document(f"Alzaqebah and Abu-Shareha (2019), {extent}", parts)


def classes() -> bytes:
    with drawing(5.6, 7) as figure:
        *panels, spare = figure.subplots(4, 2).flat
        spare.remove()
        for axes, kind in zip(panels, _KINDS, strict=True):
            instance = generate(kind, 100)
            axes.plot(instance.weights[0], instance.profits, ".", color=COLOURS[0], ms=3)
            axes.set_title(CLASSES[kind], fontsize=10)
            axes.locator_params(nbins=2)
        figure.supxlabel("Weight")
        figure.supylabel("Profit")
        return encode(figure)


def cycles_per_instance(runs: Runs) -> bytes:
    with drawing(5.6, 7) as figure:
        *panels, spare = figure.subplots(4, 2).flat
        spare.set_axis_off()
        for axes, dataset in zip(
            panels, [d for d in paper.DATASETS if d.items == 100], strict=True
        ):
            for cycles, colour in zip(
                paper.means(runs, dataset, "best_cycle"), COLOURS, strict=False
            ):
                axes.plot(np.arange(1, len(cycles) + 1), cycles, color=colour, linewidth=0.8)
            axes.set_title(CLASSES[dataset.kind], fontsize=10)
            axes.locator_params(nbins=3, integer=True)
        spare.legend(panels[0].get_lines(), paper.PLUGINS, loc="center")
        figure.supxlabel("Instance")
        figure.supylabel("Cycle of the last improvement")
        return encode(figure)
