"""Fractions, feet and inches, in cells and in limits."""

import datetime
import io
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metaknap import InputError, read
from metaknap.formats.tables.values import numerals


def lengths(*cells, capacity=1000, heading="Length", **options):
    rows = (f"p{number};{cell};{number + 1}" for number, cell in enumerate(cells))
    text = "\n".join([f"Piece;{heading};Value", *rows, ""])
    return read(io.StringIO(text), capacity, weight_column=2, **options)


@st.composite
def measures(draw):
    """A length as it is written, and its number of inches."""
    feet, inches = draw(st.integers(0, 40)), draw(st.integers(0, 11))
    denominator = draw(st.sampled_from([2, 4, 5, 8, 10, 16, 32, 64]))
    numerator = draw(st.integers(1, denominator - 1))
    joiner = draw(st.sampled_from([" ", "-", "\xa0"]))
    mark = draw(st.sampled_from(['"', "″", "''", " in", " in.", " inches", "”"]))
    whole, start = 12 * feet + inches, draw(st.sampled_from(["", "' ", "'-", "′", " ft "]))
    text = f"{feet}{start}{inches}" if start else str(whole)
    if draw(st.booleans()):
        return text + mark, Fraction(whole)
    fraction = Fraction(numerator, denominator)
    return f"{text}{joiner}{numerator}/{denominator}{mark}", whole + fraction


@settings(max_examples=150)
@given(st.lists(measures(), min_size=1, max_size=3), measures())
def test_lengths_are_read_exactly(cells, limit):
    instance = lengths(*(text for text, _ in cells), capacity=limit[0], totals_row=False)
    assert instance.weights[0].tolist() == [float(inches) for _, inches in cells]
    assert instance.capacity == float(limit[1])


@settings(max_examples=200)
@given(
    st.dates(datetime.date(1970, 1, 1), datetime.date(2060, 1, 1)),
    st.sampled_from(["{d}/{m}/{y}", "{m}/{d}/{s:02}", "{m}/{y}", "{y}/{m}", "{d:02}/{m:02}"]),
)
def test_no_date_is_a_number(date, form):
    text = form.format(d=date.day, m=date.month, y=date.year, s=date.year % 100)
    assert not numerals.is_numeric(text)


@settings(max_examples=500)
@given(st.text("0123456789/ -.,'\"½⅓⁄inft", max_size=10))
def test_a_column_reads_a_cell_as_it_is_read_alone(text):
    fraction = numerals.as_fraction(text)
    if fraction and fraction.is_computed and numerals.is_numeric(text) and text[0].isdigit():
        alone = abs(float(numerals.split(text).plain(".")))
        instance = lengths(text, capacity={2: "1 ft"} if "inch" in fraction.text else {2: 1})
        assert abs(instance.weights[0][0]) == alone


@pytest.mark.parametrize(
    ("cells", "options", "weights", "capacity"),
    [
        (['91 3/32"', '60"'], {"capacity": "8'"}, [91.09375, 60], 96),
        (
            ["3/4", "28½", "28-1/2", "2", "⅛"],
            {"capacity": "1/2"},
            [0.75, 28.5, 28.5, 2, 0.125],
            0.5,
        ),
        (["1 1/2 lb", "4 oz"], {"capacity": "2½ lb"}, [24, 4], 40),
        (["1 1/8", "2,5", "1.200"], {"capacity": "3 1/8"}, [1.125, 2.5, 1200], 3.125),
        (["12", "24"], {"heading": "Length (in)", "capacity": "2 ft"}, [12, 24], 24),
        (["7", "8"], {"heading": "Length (ft)", "capacity": "7' 6\""}, [7, 8], 7.5),
        (['1"', "10 mm"], {"capacity": '2"'}, [25.4, 10], 50.8),
    ],
)
def test_spellings(cells, options, weights, capacity):
    instance = lengths(*cells, **options)
    assert (instance.weights[0].tolist(), instance.capacity) == (weights, capacity)


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["2", "1 1/3"], {}, "row 3.*equal a decimal exactly"),
        (["2", '281/2"'], {}, "row 3.*must be proper"),
        (["2", "7' 14\""], {}, "row 3.*not a number"),
        (["1/2", "3/15", "4"], {}, "row 2.*could be a date"),
        (["1/2", "1/3/2026", "4"], {}, "row 2.*could be a date"),
        (["1/2", "3/4"], {"heading": "Due date"}, "could be a date"),
        (["1/2", "3/4"], {"where": "Length < 5/8"}, "dates or fractions"),
        (["7' 6\"", "6' 1\""], {"capacity": 16}, "has no unit"),
        (['91"', '7"'], {"heading": "Length (ft)", "capacity": 16}, "has no unit"),
    ],
)
def test_what_is_inexact_or_ambiguous_is_refused(cells, options, message):
    with pytest.raises(InputError, match=message):
        lengths(*cells, **options)


@pytest.mark.parametrize(
    "text",
    [
        "Length\n28 1/2\n41 3/4\n60\n",
        "28 1/2\n41 3/4\n60\n",
        "Piece   Length   Qty\nLeg     28 1/2   4\nApron   41 3/4   2\nTop     60       3\n",
    ],
)
def test_the_space_in_a_fraction_parts_no_cells(text):
    column = "Length" if "Length" in text else 1
    instance = read(io.StringIO(text), {column: 96}, maximize="count")
    assert instance.weights[0].tolist() == [28.5, 41.75, 60]


@pytest.mark.parametrize(
    ("title", "capacity"),
    [("Max length: 95 1/2", 95.5), ("Max length: 7' 6\"", 90), ("Max length;95½", 95.5)],
)
def test_a_stated_limit(title, capacity):
    text = f"{title}\nPiece;Length (in);Value\na;28;3\nb;41;4\n"
    assert read(io.StringIO(text), weight_column="Length").capacity == capacity


def test_in_may_be_a_word():
    text = "Budget is 500 in total\nItem,Cost ($),Value\na,28,3\nb,41,4\n"
    assert read(io.StringIO(text)).capacity == 500


def test_sizes_stay_names_beside_a_column_of_plain_numbers():
    instance = read(io.StringIO('Size,Cost,Value\n1/2",4,5\n3/4",6,7\n12",8,9\n'), 10)
    assert instance.names == ('1/2"', '3/4"', '12"')
    assert instance.weights.tolist() == [[4, 6, 8]]


def test_bins_and_requirements_take_them():
    text = 'Piece,Length\nLeg,28 1/2"\nTop,60"\n'
    options = {"bins": "2x Length=7' 6 1/2\"", "require": 'Length >= 28-1/2"'}
    instance = read(io.StringIO(text), maximize="count", **options)
    assert (instance.bins, instance.require[0].at_least) == ([90.5, 90.5], 28.5)


@pytest.mark.parametrize(("weight", "profit"), [("1/2", "1/4"), (2, 3)])
def test_dates_may_head_the_columns(weight, profit):
    instance = read(io.StringIO("Who,1/2,1/4\na,3,4\nb,5,6\n"), {weight: 9}, maximize=profit)
    assert (instance.names, instance.profits.tolist()) == (("a", "b"), [4, 6])
