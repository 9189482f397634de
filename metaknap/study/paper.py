"""The experiment of Alzaqebah and Abu-Shareha (2019), and its published Tables 3 and 4."""

from statistics import fmean
from typing import NamedTuple

from metaknap.display.table import Table
from metaknap.formats.benchmarks.generator import SERIES, generate
from metaknap.instance.instance import Instance
from metaknap.study.reporting.metrics import METRICS, shared_means
from metaknap.study.reporting.runs import Runs
from metaknap.study.reporting.statistics import Floats
from metaknap.study.reporting.summary import Report

SAMPLE = "This is a sample, and the paper's figures are for all 100 instances of each dataset."
PLUGINS = ("acs", "acs-dynamic")
_QUICK = range(10, SERIES + 1, 20)


class Dataset(NamedTuple):
    """One row of the published tables."""

    name: str
    kind: int
    items: int
    cycles_original: float
    cycles_proposed: float
    accuracy: float


DATASETS = (
    Dataset("Uncorrelated50", 1, 50, 91.59, 65.9, 100),
    Dataset("Uncorrelated100", 1, 100, 349, 322.97, 99.79),
    Dataset("WeaklyCor50", 2, 50, 486.65, 441.23, 99),
    Dataset("WeaklyCor100", 2, 100, 596.99, 493.94, 98.36),
    Dataset("StrongCor50", 3, 50, 388.13, 326.78, 99.80),
    Dataset("StrongCor100", 3, 100, 523.58, 468.3, 99.19),
    Dataset("InvStrongCor50", 4, 50, 433.13, 391.78, 98.91),
    Dataset("InvStrongCor100", 4, 100, 529.87, 429.29, 98.46),
    Dataset("AlmStrongCor50", 5, 50, 393.52, 381.93, 99.78),
    Dataset("AlmStrongCor100", 5, 100, 483.95, 417.13, 99.21),
    Dataset("Subset50", 6, 50, 14.34, 10.08, 100),
    Dataset("Subset100", 6, 100, 4.77, 4.24, 100),
    Dataset("IdnWeight50", 9, 50, 238.28, 233.44, 99.85),
    Dataset("IdnWeight100", 9, 100, 470.6, 447.58, 99.31),
)


def instances(quick: bool = False) -> list[Instance]:
    numbers = _QUICK if quick else range(1, SERIES + 1)
    return [generate(d.kind, d.items, instance=number) for d in DATASETS for number in numbers]


def means(runs: Runs, dataset: Dataset, metric: str) -> Floats:
    """`(contenders, instances)` for one dataset, with the instances in the series' order."""
    prefix = f"knapPI_{dataset.kind}_{dataset.items}_1000_"
    cases = [pair for pair in runs.cases.items() if pair[1].name.startswith(prefix)]
    cases.sort(key=lambda pair: int(pair[1].name.removeprefix(prefix)))
    return shared_means(Runs(dict(cases), runs.entrants), runs.entrants, METRICS[metric].measure)


def cycles_table(runs: Runs) -> Table:
    figures = [
        [d.cycles_original, d.cycles_proposed, *means(runs, d, "best_cycle").mean(axis=1)]
        for d in DATASETS
    ]
    header = ["Paper: original", "Paper: proposed", *PLUGINS]
    return _table("Table 3: mean cycle of the last improvement", header, figures, ".1f")


def accuracy_table(runs: Runs) -> Table:
    figures = [[d.accuracy, *means(runs, d, "accuracy").mean(axis=1)] for d in DATASETS]
    return _table("Table 4: mean accuracy (%)", ["Paper", *PLUGINS], figures, ".2f")


def _table(title: str, header: list[str], figures: list[list[float]], form: str) -> Table:
    figures = [*figures, [fmean(column) for column in zip(*figures, strict=True)]]
    names = [*(dataset.name for dataset in DATASETS), "Mean"]
    rows = [
        [name, *(format(v, form) for v in row)] for name, row in zip(names, figures, strict=True)
    ]
    return Table.of_rows(title, ["Dataset", *header], rows)


def findings(by_cycles: Report, by_accuracy: Report) -> list[str]:
    """The paper's claim, beside what these runs show."""
    claimed = 1 - fmean(d.cycles_proposed for d in DATASETS) / fmean(
        d.cycles_original for d in DATASETS
    )
    saved = by_cycles.pairs[0].difference
    original = by_cycles.standings[0].best_cycle or 1
    low, high = saved.interval or (saved.mean, saved.mean)
    return [
        f"The paper reports that the dynamic update saves {claimed:.1%} of the cycles. "
        f"Here it saves {saved.mean / original:.1%} "
        f"(95% interval {low / original:.1%} to {high / original:.1%}).",
        by_cycles.pairs[0].verdict,
        by_accuracy.pairs[0].verdict,
    ]
