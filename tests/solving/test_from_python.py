"""Names, lists of dicts and messages, as a Python program meets them."""

import io
import json
import pickle
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import metaknap
from metaknap import InputError
from metaknap.formats.python_words import in_python_words

ROWS = [
    {"Name": "Roof", "Team": "x", "Cost": 6, "Value": 9},
    {"Name": "Café", "Team": "x", "Cost": 3, "Value": 5},
    {"Name": "Shed", "Team": "y", "Cost": 4, "Value": 6},
    {"Name": "Gate", "Team": "z", "Cost": 2, "Value": 1},
]


def test_a_list_of_dicts_is_read_as_the_same_json():
    instance = metaknap.read(ROWS, 10)
    assert instance.fingerprint == metaknap.read(io.StringIO(json.dumps(ROWS)), 10).fingerprint
    assert instance.names == ("Roof", "Café", "Shed", "Gate")


@pytest.mark.parametrize("cost", [Decimal("1.500"), np.float32(1.5), np.float64(1.5), 1.5])
def test_numbers_of_any_type_keep_their_value(cost):
    rows = [{"Name": "a", "Cost": cost, "Value": np.int64(2)}, {"Name": "b", "Cost": 2, "Value": 3}]
    assert metaknap.read(rows, 10).weights.tolist() == [[1.5, 2]]


def test_a_result_has_names_even_after_pickling():
    result = metaknap.solve(metaknap.read(ROWS, 10), top=2)
    assert pickle.loads(pickle.dumps(result)).names == ["Roof", "Shed"]
    assert result.alternatives[1].names == ["Roof", "Café"]
    assert metaknap.solve(metaknap.generate(1, 10)).names is None


@pytest.mark.parametrize("start", [["Roof", "cafe"], {"Roof": 1, "Café": 1}, [0, "Café"]])
def test_a_start_may_have_names(start):
    assert metaknap.solve(metaknap.read(ROWS, 10), start=start, changes=0).items == [0, 1]


def test_a_name_that_is_unknown_or_repeated_is_refused():
    with pytest.raises(InputError, match=r"start: there is no item 'Rof'; did you mean 'Roof'"):
        metaknap.solve(metaknap.read(ROWS, 10), start=["Rof"])
    with pytest.raises(InputError, match="several items are 'x'; give index 0 or 1"):
        metaknap.explain(metaknap.read(ROWS, 10, name_column="Team"), items=["x"])


def test_exposure_may_be_per_label():
    instance = metaknap.read(ROWS, 10, label_column="Team")
    choices = metaknap.solve(instance, top=2, exposure="50% per Team").alternatives
    assert [each.names for each in choices] == [["Roof", "Shed"], ["Gate"]]
    with pytest.raises(InputError, match="label_column"):
        metaknap.solve(metaknap.read(ROWS, 10), top=2, exposure="50% per Team")


def test_messages_name_arguments():
    with pytest.raises(InputError, match=r"the list: no capacity .* `capacity`"):
        metaknap.read(ROWS)
    with pytest.raises(InputError, match="there is no column '--where'"):
        metaknap.read(ROWS, 10, name_column="--where")


@given(st.text())
def test_text_in_quotes_is_never_reworded(text):
    typed = repr(f"{text} --where {text}")
    assert in_python_words(f"{typed}; pass --bin 4x70") == f"{typed}; pass bins='4x70'"
