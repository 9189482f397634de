"""The report as one self-contained HTML page."""

from statistics import fmean

from metaknap.display.figures import encode
from metaknap.display.html import document, figure, gallery, paragraphs, table
from metaknap.display.text import Table, natural
from metaknap.study.reporting import plots, tables
from metaknap.study.reporting.metrics import METRICS
from metaknap.study.reporting.runs import Entrant, Runs
from metaknap.study.reporting.summary import Report

_MANY, _MOST_ROWS = 4, 500
METHOD = (
    "The instance is the unit: seeds are averaged first. Pairs are tested with Wilcoxon's "
    "signed-rank test and Holm's correction, at the 5% level. The effect is the rank-biserial "
    "correlation, from −1 to 1. Intervals are Student's, and are not corrected."
)


def report_page(runs: Runs, report: Report, pair: list[Entrant]) -> bytes:
    metric, figures = METRICS[report.metric], []
    if sum(s.rank is not None for s in report.standings) >= _MANY and not report.baseline:
        caption = "Critical differences: a bar joins contenders that the tests cannot tell apart."
        figures.append(figure(plots.critical_difference(report.standings, report.pairs), caption))
    if count := sum(bool(entrant.runs) for entrant in runs.entrants):
        band = " The band holds the middle half of the instances." * (count <= plots.MOST_BANDS)
        for by_time, axis in enumerate(("cycle", "time")):
            curves = encode(plots.convergence(runs, bool(by_time)))
            figures.append(figure(curves, f"Mean accuracy by {axis}.{band}"))
    if len(pair) == 2:
        caption = f"Each instance's mean {metric.title}. On the line the two are equal."
        figures.append(figure(plots.scatter(runs, pair[0], pair[1], metric), caption))
    every_pair = ""
    if len(tables.main_pairs(report)) < len(report.pairs):
        whole = tables.pairs_table(report, report.pairs)._replace(title="Every pair")
        every_pair = table(whole, folded=True)
    parts = [
        paragraphs(report.verdict, "verdicts"),
        paragraphs(tables.remarks(report)),
        *map(table, tables.tables_of(report)),
        gallery(figures),
        every_pair,
        table(_instances_table(runs), folded=True),
        paragraphs([METHOD], "method"),
    ]
    return document("metaknap comparison", parts)


def _instances_table(runs: Runs) -> Table:
    rows = []
    for fingerprint, case in sorted(runs.cases.items(), key=lambda c: natural(c[1].name))[
        :_MOST_ROWS
    ]:
        by_seed = (entrant.runs.get(fingerprint, {}).values() for entrant in runs.entrants)
        means = (
            f"{fmean(case.accuracy(r.profit) for r in each):.3%}" if each else "–"
            for each in by_seed
        )
        reference = f"{case.reference:,}" + ("" if case.is_optimum else " (best known)")
        rows.append([case.name, f"{case.n_items:,}", reference, *means])
    title = "Accuracy on each instance"
    title += (
        f" (the first {_MOST_ROWS} of {len(runs.cases):,})" if len(runs.cases) > _MOST_ROWS else ""
    )
    return Table(title, ["Instance", "Items", "Optimum", *(e.label for e in runs.entrants)], rows)
