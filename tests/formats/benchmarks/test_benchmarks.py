import csv
import io

import numpy as np
import pytest
from truth import dynamic_program

import metaknap
from metaknap import InputError, read, read_all

SAMPLES = {
    "plain": "3 9\n5 4\n6 5\n3 2\n",
    "plain with a solution": "3 9\r\n5 4\r\n6 5\r\n3 2\r\n1 1 0\r\n",
    "kplib": "\n3\n9\n\n5 4\n6 5\n3 2\n",
    "jooken": "3\n0 5 4\n1 6 5\n2 3 2\n9\n",
    "pisinger": "x_1\nn 3\nc 9\nz 11\ntime 0.00\n1,5,4,1\n2,6,5,1\n3,3,2,0\n-----",
    "mknap1": " 1\n 3 1 11\n 5 6 3\n 4 5\n 2 9\n",
    "mknap2": "Prose, 2 3\n +++++\n problem A.DAT\n\n +++++\n 1 3\n5 6 3 9\n4 5 2\n\n11\n",
    "mknap2 alone": "1 3\n5 6 3\n9\n4 5 2\n11\n",
}


def from_text(text, **options):
    return read(io.BytesIO(text.encode()), **options)


@pytest.mark.parametrize("layout", SAMPLES)
def test_formats_are_told_apart_by_content(layout):
    for options in ({}, {"format": layout.split()[0]}):
        instance = from_text(SAMPLES[layout], **options)
        assert (instance.profits.tolist(), instance.weights.tolist()) == ([5, 6, 3], [[4, 5, 2]])
        assert instance.capacity == 9
        assert instance.optimum == (11 if layout.startswith(("pisinger", "mknap")) else None)


@pytest.mark.parametrize("layout", SAMPLES)
def test_no_truncation_is_half_read(layout):
    whole = from_text(SAMPLES[layout]).fingerprint
    # The first few numbers of these are a whole one-item file in another format.
    refused, options = 0, {"format": layout[:6]} if layout in ("mknap1", "mknap2 alone") else {}
    for length in range(len(SAMPLES[layout])):
        try:
            assert from_text(SAMPLES[layout][:length], **options).fingerprint == whole
        except InputError:
            refused += 1
    assert refused > len(SAMPLES[layout]) / 2


def test_a_file_of_many():
    text = SAMPLES["pisinger"] + "\n\n" + SAMPLES["pisinger"].replace("c 9", "c 7")
    assert [each.capacity for each in read_all(io.StringIO(text))] == [9, 7]
    assert from_text(text, instance=2).capacity == 7
    with pytest.raises(InputError, match="no instance 3; they run from 1 to 2"):
        from_text(text, instance=3)


def test_another_capacity_voids_the_stated_optimum():
    instance = from_text(SAMPLES["pisinger"], capacity=4)
    assert (instance.capacity, instance.optimum) == (4, None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1000000000 50\n1 2\n", "past the limit of 10,000,000"),
        ("1\n5 2000 0\n1 2 3 4 5\n", "2,000 constraints is past the limit"),
        ("3 9\n5 4\n6 x\n3 2\n", "line 3: the weight is 'x'"),
        ("3 9\n5 4\n6 -5\n3 2\n", r"line 3: the weight is negative \(-5\)"),
        ("3 9\n5 4 6\n5\n3 2\n", "line 2 has 3 values"),
        ("2 9\n5 4\n6 5\n3 2\n", "line 4: there is more after the 2 items"),
        ("1 9\n1e9999999 4\n", "line 2: the profit .* outside"),
        (f"1 9\n{'1' * 200} 4\n", "longer than 100"),
    ],
)
def test_faults_name_the_line(text, message):
    with pytest.raises(InputError, match=message):
        from_text(text)


@pytest.mark.parametrize(
    ("kind", "first", "last", "capacity"),
    [
        (1, (850, 617), (249, 310), 14549),
        (2, (678, 617), (238, 310), 14549),
        (3, (717, 617), (225, 125), 16130),
        (4, (617, 717), (125, 225), 18952),
        (5, (718, 617), (410, 310), 14549),
        (6, (617, 617), (125, 125), 16130),
        (9, (617, 100049), (310, 100048), 2823448),
        (11, (340, 248), (128, 208), 12106),
        (12, (272, 248), (228, 208), 12106),
        (13, (1520, 1360), (380, 340), 21690),
        (14, (1050, 850), (449, 249), 16029),
        (15, (852, 850), (249, 249), 16029),
        (16, (1090, 850), (644, 249), 16029),
    ],
)
def test_the_generator_on_published_values(kind, first, last, capacity):
    instance = metaknap.generate(kind, 50, instance=57)
    items = list(zip(instance.profits, instance.weights[0], strict=True))
    assert (items[0], items[-1], instance.capacity) == (first, last, capacity)


def test_the_generator_matches_all_public_instances(public_data):
    count = 0
    for path in (public_data / "pisinger").glob("*.csv"):
        kind, items, size = map(int, path.stem.split("_")[1:])
        for number, public in enumerate(read_all(path), 1):
            ours = metaknap.generate(kind, items, instance=number, range=size)
            assert (ours.profits == public.profits).all()
            assert (ours.weights == public.weights).all()
            assert ours.capacity == public.capacity
            if number % 25 == 1:
                assert _optimum(public) == public.optimum
            count += 1
    assert count == 1600


def _optimum(instance, weight_scale=1, profit_scale=1):
    profits = np.rint(instance.profits * profit_scale).astype(int)
    weights = np.rint(instance.weights[0] * weight_scale).astype(int)
    return dynamic_program(profits, weights, instance.capacity * weight_scale) / profit_scale


def test_public_benchmark_files_give_their_optima(public_data):
    with (public_data / "optima.csv").open() as table:
        entries = list(csv.DictReader(table))
    checked = 0
    for entry in entries:
        instance = read(public_data / entry["file"])
        if instance.weights.dtype.kind == "i" and instance.n_items * instance.capacity < 6e8:
            assert _optimum(instance) == float(entry["optimum"]), entry["file"]
            checked += 1
    assert checked > len(entries) / 2


def test_public_or_library_files(public_data):
    counts = {"mknap1": 7, "mknap2": 48, "mknapcb1": 30, "mknapcb4": 30, "mknapcb7": 30}
    assert {n: len(read_all(public_data / "orlib" / f"{n}.txt")) for n in counts} == counts


PERCENT = {"capacity": 500, "profit_percent": True}


@pytest.mark.parametrize(
    ("name", "options", "optimum"),
    [
        ("rosetta_22.csv", {"capacity": 400}, 1030),
        ("capacity_in_first_row.csv", {}, 142),
        ("values_weights.xlsx", {"capacity": 50}, 290),
        ("list_of_objects.json", {"capacity": 5}, 9),
        ("two_columns_noheader.csv", {"capacity": 15, "profit_column": 1, "weight_column": 2}, 135),
        (
            "algoinvest_20_noheader_percent.csv",
            PERCENT | {"profit_column": 3, "weight_column": 2},
            99.08,
        ),
        ("algoinvest_dataset1_french_header.csv", PERCENT | {"skip_invalid": True}, 198.546521),
        ("algoinvest_dataset2.csv", PERCENT | {"skip_invalid": True}, 197.964664),
    ],
)
def test_public_tables_give_their_optima(public_data, name, options, optimum):
    instance = read(public_data / "tables" / name, **options)
    assert _optimum(instance, 100, 10**6) == metaknap.solve(instance).profit == optimum
