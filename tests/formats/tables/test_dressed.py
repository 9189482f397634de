"""However a table is dressed, it gives the clean answer or a refusal, and never another."""

import contextlib
import csv
import io
import random
import re
from statistics import fmean, median

import pytest

from metaknap import InputError, read

pytestmark = pytest.mark.filterwarnings("ignore:the stream")

NAMES = ["Roof", "Solar panels", "Café", "Dim sum", "Total Recall", "Shed", "Budget hotel", "Gym"]
NAMES += ["Mean Girls", "Web site", "Lift", "Max Power", "Van", "Count basin", "Note pad"]
TITLES = [
    ["Capital plan 2026"],
    ["Costs", " benefits and risks"],
    ["Prepared", "2026-03-01"],
    ["Version", 3],
    ["Value for money: our projects by cost"],
    ["Budget 2026"],
    ["Year", 2026, "Quarter", 2],
    ["# exported 12/05/2026"],
]
NOTES = [
    ["Notes:"],
    ["Prices exclude VAT"],
    ["Source: finance, 2026"],
    ["* estimate"],
    ["Page 1 of 1"],
]
OTHER_TABLES = [
    [["voter", "age", "score"], ["a", 31, 4], ["b", 45, 2]],
    [["Department", "Staff", "Floor"], ["Estates", 12, 1], ["Digital", 4, 2]],
    [["Rejected"], ["Project", "Cost", "Benefit"], ["Pool", 10, 900], ["Dome", 20, 800]],
    [["Rate", "Percent"], ["VAT", 20]],
]


def _grouped(value, group):
    return f"{value:,}".replace(",", group)


# The heading, a cell, and the limit, for each way of writing the weights.
STYLES = [
    ("Cost", str, str),
    ("Cost", lambda w: f"${w:,}", lambda c: f"${c:,}"),
    ("Cost", lambda w: f" $ {w:,}.00 ", lambda c: f"${c / 1000}k"),
    ("Cost (€)", lambda w: _grouped(w, ".") + ",00", lambda c: _grouped(c, ".") + " €"),
    ("Cost", lambda w: _grouped(w, ".") + ",-", str),
    ("Cost", lambda w: _grouped(w, "\u202f") + " €", lambda c: f"{c} EUR"),
    ("Cost", lambda w: f"{w / 1000}k", str),
    ("Weight (g)", str, lambda c: f"{c / 1000:.4f} kg"),
    ("Weight in grams", str, lambda c: f"{c / 1000:.4f} kg"),
    ("Weight", lambda w: f"{w} g", lambda c: f"{c / 1000:.4f}kg"),
    ("Weight (g)", lambda w: f"{w / 1000:.4f} kg" if w % 2 else f"{w} g", str),
    ("Time (minutes)", str, lambda c: f"{c // 60} hours"),
]


def _footers(rng, columns):
    figures = {
        rng.choice(["Total", "TOTAL:", "Grand total", "Summe", "", "Yhteensä"]): sum,
        rng.choice(["Average", "Avg", "Mittelwert", "Keskiarvo", "Average per item"]): fmean,
        "Median": median,
        rng.choice(["Max", "Maximum"]): max,
        "Min": min,
        "Count": len,
        rng.choice(["Selected", "Total selected", "Used"]): lambda values: (
            sum(values[:3]) + max(values)
        ),
    }
    for label in rng.sample(list(figures), rng.randint(0, 3)):
        yield [label, *(round(figures[label](values), 2) for values in columns)]


def _either(*values):
    return lambda rng: rng.choice(values)


UNUSED = {
    "Value date": lambda rng: rng.randint(46000, 46100),
    "Created time": lambda rng: round(46083 + rng.random(), 2),
    "Due": _either("2026-03-01", "01/11/2026", "3 Dec 26", ""),
    "Year": _either(2025, 2026),
    "Cost centre": _either(4010, "0420", "n/a", ""),
    "Code": _either("A-1", "007", "1e5", "12 kg"),
    "Max discount": _either(0),
    "Max people": _either(4, 12, 30),
    "Max benefit": _either(99),
    "Credit limit": _either(5000),
    "Shipping": _either("$5", "€7", "1.200 HUF", "#REF!"),
    "Status": _either("Available", "Total", "Average", "Max", "pending review", ""),
    "Incumbent": _either(1),
}


def _with_unused_columns(header, body, rng):
    """They stand to the right, since footers and limits are written under the others."""
    for heading in rng.sample(list(UNUSED), rng.randint(1, 4)):
        header.append(heading)
        for row in body:
            row.append(UNUSED[heading](rng) if isinstance(row[2], int) and row[0] else "")


def dressed(seed, has_unused=False):
    """The text, and the clean names, weights, profits and capacity."""
    rng = random.Random(seed)
    names = rng.sample(NAMES, rng.randint(4, 9))
    weights, profits = ([rng.randint(*span) for _ in names] for span in ((50, 4000), (1, 99)))
    capacity = 60 * rng.randint(70, 150)
    heading, write_cell, write_limit = rng.choice(STYLES)
    label = rng.choice(
        ["Budget", "Budget 2026", "Max cost"] if "Cost" in heading else ["Capacity", "Limit"]
    )
    limit = rng.choice([[f"{label}: {write_limit(capacity)}"], [label, write_limit(capacity)]])

    def gap():
        return [[]] * rng.randint(0, 1)

    top, bottom = rng.sample(TITLES, rng.randint(0, 2)), gap()
    if rng.random() < 0.15:
        top += [["Total cost", "Total benefit"], [sum(weights), sum(profits)], []]
    body = [list(row) for row in zip(names, map(write_cell, weights), profits, strict=True)]
    if rng.random() < 0.2:
        body.insert(
            0, rng.choice([["", 2026, 2026], ["", "", "points"], ["name", "estimated", "expected"]])
        )
    for row in _footers(rng, (weights, profits)):
        is_whole = row[1] == int(row[1]) and row[0] != "Count"
        bottom.append([row[0], write_cell(int(row[1])) if is_whole else row[1], row[2]])
    rng.choice([top, bottom]).append(limit)
    if rng.random() < 0.4:
        bottom += gap() + rng.sample(NOTES, 2)
    if rng.random() < 0.25:
        bottom += gap() + rng.choice(OTHER_TABLES)
    header = ["Project", heading, "Benefit"]
    if has_unused:
        _with_unused_columns(header, body, random.Random(seed))
    rows = [*top, *gap(), header, *body, *bottom]
    if rng.random() < 0.5:  # As a spreadsheet saves them.
        rows = [row + [""] * (len(header) + 1 - len(row)) for row in rows]
    csv.writer(text := io.StringIO(), delimiter=rng.choice(",;\t")).writerows(rows)
    return text.getvalue(), (names, weights, profits, capacity)


def contents(text, **options):
    instance = read(io.StringIO(text), **options)
    return (
        list(instance.names),
        instance.weights[0].tolist(),
        instance.profits.tolist(),
        instance.capacity,
    )


@pytest.mark.parametrize("skip_invalid", [False, True])
def test_a_dressed_table_gives_the_clean_answer_or_a_refusal(skip_invalid):
    answers = 0
    for seed in range(600):
        text, clean = dressed(seed)
        with contextlib.suppress(InputError):
            assert contents(text, skip_invalid=skip_invalid) == clean, f"seed {seed}\n{text}"
            answers += 1
    assert answers > 400  # Refusing everything would be no answer either.


def _outcome(text):
    with contextlib.suppress(InputError):
        return contents(text)
    return "refused"


def test_columns_that_are_not_used_never_change_the_outcome():
    for seed in range(400):
        text, clean = dressed(seed, has_unused=True)
        assert _outcome(text) in (clean, _outcome(dressed(seed)[0])), f"seed {seed}\n{text}"


def _refusal(text):
    try:
        contents(text)
    except InputError as error:
        return str(error)
    return ""


def test_advice_on_rows_leads_to_the_clean_answer():
    followed = 0
    for seed in range(600):
        text, clean = dressed(seed)
        if advice := re.search(r"rows='?([\d,-]+)|(totals_row|skip_invalid)=True", _refusal(text)):
            option = {"rows": advice[1]} if advice[1] else {advice[2]: True}
            with contextlib.suppress(InputError):
                assert contents(text, **option) == clean, f"seed {seed}\n{text}"
                followed += 1
    assert followed > 20
