"""`--where`, `--given`, `--start`, lists in cells, dates, and slips in what is typed."""

import contextlib
import datetime
import io
import json
import random
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import metaknap
from metaknap import InputError
from metaknap.formats.options import Options
from metaknap.formats.reader import read_source
from metaknap.formats.tables.values import dates
from metaknap.instance.requirement import constraint_of

TABLE = """name,Value,Weight (kg),Cost (2025),2026,Club,Tags,Version,Band,Due,Needs,Avoids
a,10,1,1,3,Mill,"IT, Finance",1.1,<18,2026-10-28,z,
b,20,2,2,4,Mill.,Security,1.10,<18,"Nov 1, 2026",a,
Café,35,4,4,5,Quarry,it/R&D,2,>65,20.11.2026 09:30,,a
d,5,3,8,6,Quarry,N/A,2.0,>65,3 Dec 26,,z
"""


def reading(content=TABLE, **options):
    return read_source(io.StringIO(content), Options(**{"maximize": "Value"} | options))


def meaning(text, **options):
    instance = reading(require=text, **options).instances[0]
    return [
        (
            constraint_of(r).items.tolist(),
            constraint_of(r).amounts.values().tolist(),
            r.at_least,
            r.at_most,
        )
        for r in instance.require
    ]


@pytest.mark.parametrize(
    ("condition", "items"),
    [
        ("Tags has IT", [0, 2]),
        ("Tags has finance, security", [0, 1]),
        ("Tags has 'IT/R&D'", [2]),
        ("Club ! = Quarry", [0, 1]),
        ("Version = 1.10", [1]),
        ("Version = 2", [2, 3]),
        ("Version = '2'", [2]),
        ("Band = <18", [0, 1]),
        ("name = cafe", [2]),
        ("Due > 2026-11-01", [2, 3]),
        ("Due = Nov 20, 2026", [2]),
        ("Due = 2026", [0, 1, 2, 3]),
        ("2026-11-01 <= Due < 2026-12-01", [1, 2]),
        ("Due <= November 2026", [0, 1, 2]),
        ("Due >= 2026 and Due < 15/11/2026", [0, 1]),
    ],
)
def test_which_rows_a_condition_matches(condition, items):
    assert meaning(f"none where {condition}")[0][0] == items
    names = reading(where=condition, require="count >= 0").instances[0].names
    assert list(names) == [["a", "b", "Café", "d"][item] for item in items]


def test_an_item_counts_in_each_of_its_groups():
    assert [items for items, *_ in meaning("count <= 1 per each Tags")] == [[0, 2], [0], [1], [2]]
    assert len(meaning("count <= 1 per Band, each Tags")) == 5


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("count <= 1 per Tags", "write per each"),
        ("count <= 1 per Club", "'Mill' and 'Mill.' count as two"),
        ("none where Club = Mill", "'Mill.' is not 'Mill'"),
        ("none where Tags contains IT", "inside 'Security'"),
        ("3 <= 5", "3 is column 'Weight (kg)'"),
    ],
)
def test_a_likely_slip_gets_a_note(text, words):
    content = TABLE.replace(",2026,", ",Next,")
    assert words in " ".join(reading(content, require=text).notes)


@pytest.mark.parametrize(
    "text",
    [
        "2027 >= 4",
        "4 <= 2027",
        "'3' <= 5",
        "Value <= '2026'",
        "count <= 3 kg",
        "Cost (2026) <= 3",
        "none where Version = '1.100'",
        "none where Due > 01/11/2026",
        "none where Tags has Sec",
    ],
)
def test_a_text_that_could_mean_something_else_is_refused(text):
    with pytest.raises(InputError):
        meaning(text)


VALID = [
    "count <= 2 per Club",
    "Weight (kg) <= 5",
    "3 <= Cost (2025) < 9 where Club != Quarry",
    "'2026' >= 4",
    "none where Club != Mill and Value >= 20",
    "all where Tags has IT",
    "count = 1 per each Tags",
    "b needs Café",
    "a conflicts with b, d",
    "Value >= 15 where Due > 2026-11-01",
]
# None of these says anything new, as another number, sign or name of the table would.
SLIPS = [
    (r"(?<=[<>!])(?==)", [" "]),
    (r"[^\W\d]", [str.upper, str.lower]),
    (r" ", ["  ", "", "\t"]),
    (r"(?<=[a-z]{3})\b", ["!", "?", ".", "s", " (g)", " (2024)", " %", " 7", "-", "'"]),
    (r"\b(?=[A-Za-z]{3})", ["-", "!", "(", "not ", "2 ", "$", '"']),
    (r"(?<=[a-z]{2})[a-z]", [""]),
    (r"[()']", [""]),
    (r"kg|2025", ["g", "lb", "2027"]),
]


def mistyped(text, rng):
    pattern, replacements = rng.choice(SLIPS)
    if not (places := list(re.finditer(pattern, text))):
        return text
    place, new = rng.choice(places), rng.choice(replacements)
    return text[: place.start()] + (new(place[0]) if callable(new) else new) + text[place.end() :]


def test_a_mistyped_requirement_is_refused_or_means_what_it_did():
    content, rng, kept = TABLE.replace("Mill.", "Kiln"), random.Random(1), 0
    for text in VALID:
        meant = meaning(text, content=content)
        for _ in range(60):
            slip = mistyped(mistyped(text, rng), rng) if rng.random() < 0.3 else mistyped(text, rng)
            with contextlib.suppress(InputError):
                assert meaning(slip, content=content) == meant, slip
                kept += slip != text
    assert kept > 50


@given(
    st.datetimes(datetime.datetime(1970, 1, 1), datetime.datetime(2068, 1, 1)),
    st.sampled_from(
        [
            *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d.%m.%y", "%d/%m/%Y", "%m/%d/%y"),
            *("%d %B %Y", "%d-%b-%y", "%b %d, %Y", "%a, %d %b %Y"),
        ]
    ),
    st.sampled_from(["", " %H:%M", "T%H:%M:%SZ", " %I:%M:%S %p"]),
)
def test_a_date_is_read_as_it_was_written(moment, day, time):
    order = dates.MONTH_FIRST if day.startswith("%m") else dates.DAY_FIRST
    parts = 3 + time.count("%") - time.count("%p")
    assert dates.meanings(moment.strftime(day + time))[order] == moment.timetuple()[:parts]


@given(st.text("0123456789-/.: Tmar", max_size=20))
def test_any_text_is_a_real_date_or_none(text):
    for date in filter(None, dates.meanings(text)):
        assert datetime.datetime(*date, *[1][len(date) - 2 :]).year == date[0]


def test_a_spreadsheets_day_numbers_are_dates():
    content = "name,Value,Due\na,1,46082.99\nb,2,46083\n"
    assert meaning("none where Due >= 2026-03-02", content=content)[0][0] == [1]


def test_day_and_month_are_asked_about_only_where_it_matters():
    content = "name,Value,Due\na,1,01/02/2026\nb,2,03/04/2026\n"
    assert meaning("none where Due > 2026-03-01", content=content)[0][0] == [1]
    with pytest.raises(InputError, match=r"row 2.*--day-first"):
        meaning("none where Due > 2026-01-15", content=content)
    with pytest.raises(InputError, match="some dates with the day first"):
        meaning("none where Due > 2026", content=content + "c,1,13/01/2026\nd,1,01/13/2026\n")


LEDGER = """Customer,Document,Amount,Currency
K1,R-1,120.50,EUR
K2,R-2,on hold,USD
K1,R-3,79.50,EUR
K3,R-4,"1.800,5",HUF
K1,R-5,-20.00,EUR
Total,,180,EUR
"""


@pytest.mark.parametrize("where", ["Customer = K1", "Currency = EUR"])
def test_rows_that_are_ruled_out_cause_no_refusal(where):
    found = reading(LEDGER, maximize="Amount", require="count <= 2", where=where)
    assert found.instances[0].profits.tolist() == [120.5, 79.5, -20]
    assert [*map(found.origins[0].row_number, range(3))] == [2, 4, 6]


def test_texts_are_tested_before_numbers():
    options = {"maximize": "Amount", "require": "none where Customer = K2"}
    found = reading(LEDGER, where=["Amount > 0", "Customer = K1"], **options)
    assert found.instances[0].names == ("R-1", "R-3")
    with pytest.raises(InputError, match="--where 'Customer = K9': no row has 'K9'"):
        reading(LEDGER, where="Customer = K9", **options)


def test_a_stated_limit_outlives_where():
    content = "name,team,cost,Value\na,X,1,2\nb,Y,3,4\nBudget,,5,\n"
    assert reading(content, where="team = Y").instances[0].capacity == 5


def chosen(**options):
    instance = reading(needs_column="Needs", conflicts_column="Avoids", **options).instances[0]
    return [instance.names[item] for item in metaknap.solve(instance).items]


def test_what_is_given_meets_needs_and_still_conflicts():
    assert chosen(given="z") == ["Café"]
    assert chosen(given="z, a") == ["b"]
    assert chosen(given=["z", "café"]) == []
    assert chosen(given=["z", "café"], where="name != Café") == []
    with pytest.raises(InputError, match="'a' is needed, but --where leaves it out"):
        chosen(given="z", where="name != a")
    assert "'y' is given, but" in " ".join(reading(given="y", require="count = 1").notes)


@pytest.mark.parametrize("saved", ["s.json", "s.csv", "s.xlsx", "answer.json", "list.txt"])
def test_a_start_is_matched_by_name(cli, saved):
    Path("old.csv").write_text("name,cost,value\n=a,1,9\ngone,1,9\nb,1,9\nc,9,1\n")
    Path("new.csv").write_text("name,cost,value\nc,9,1\nd,9,1\nB,1,9\n=a,1,9\n")
    options = ("--output", saved) if saved.startswith("s.") else ()
    Path("answer.json").write_text(cli("solve", "old.csv", "--capacity", 3, "--json", *options).out)
    Path("list.txt").write_text("=a\ngone\nb\n")
    run = cli("solve", "new.csv", "--capacity", 3, "--start", saved, "--json")
    assert (run.json["start"], "'gone'" in run.err) == ([3, 2], True)


def test_a_start_keeps_its_copies(cli):
    Path("t.csv").write_text("name,cost,value\na,2,3\nb,3,5\n")
    Path("s.json").write_text(json.dumps({"items": [0], "counts": [2], "names": ["b"]}))
    command = "solve", "t.csv", "--capacity", 8, "--quantity", 3, "--json"
    assert cli(*command, "--start", "s.json", "--output", "o.csv").json["start"] == {"1": 2}
    assert cli(*command, "--start", "o.csv").json["start"] == {"0": 1, "1": 2}


def test_names_with_commas_in_a_start_and_a_need_with_or(cli):
    Path("t.csv").write_text('name,cost,value\n"Heat, part 1",1,1\nCafé,1,1\nRoof,1,9\n')
    given = "solve", "t.csv", "--capacity", 2
    run = cli(*given, "--start", "Heat, part 1,Café", "--changes", 0, "--json")
    assert run.json["items"] == [0, 1]
    assert "needs one of" in cli(*given, "--require", '"Heat, part 1" needs Roof or Café').err


def test_a_start_file_may_mark_its_rows(cli):
    Path("t.csv").write_text("name,cost,value,Selected\na,1,1,1\nb,1,9,0\nc,2,2,1\n")
    given = "t.csv", "--capacity", 3
    cli("explain", *given, "--output", "losses.csv")
    cli("solve", *given, "--output", "best.csv")
    for start, items in (("t.csv", [0, 2]), ("losses.csv", [1, 2]), ("best.csv", [1, 2])):
        assert cli("solve", *given, "--start", start, "--json").json["start"] == items
