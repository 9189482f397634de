import contextlib
import csv
import io
import json
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metaknap import InputError, Instance, read
from metaknap.formats.options import Options
from metaknap.formats.reader import read_source
from metaknap.formats.writer import SUFFIXES, plain_text, write_selection

NAMES = st.text(st.sampled_from("ab Z=+-@'\",;\t\né€中[]1"), max_size=8).map(
    lambda t: t.strip() + "x"
)
AMOUNTS = st.one_of(st.integers(0, 10**16), st.decimals(0, 9999, places=3))


def written(path, content, **options):
    reading = read_source(io.StringIO(content), Options(capacity=5, **options))
    (instance,) = reading.instances
    write_selection(path, instance, reading.origin(1), range(instance.n_items))
    return instance


@pytest.mark.filterwarnings("ignore::metaknap.RoundingWarning")
@pytest.mark.parametrize("suffix", SUFFIXES)
@settings(max_examples=60)
@given(rows=st.lists(st.tuples(NAMES, AMOUNTS, AMOUNTS), min_size=1, max_size=6))
def test_what_is_written_is_read_back_the_same(tmp_path, suffix, rows):
    objects = (f'{{"name": {json.dumps(n)}, "weight": {w}, "value": {v}}}' for n, w, v in rows)
    before = written(tmp_path / f"out{suffix}", f"[{','.join(objects)}]", totals_row=False)
    after = read(tmp_path / f"out{suffix}", 5, totals_row=False)
    assert after.names == tuple(name for name, _, _ in rows)
    assert after.fingerprint == before.fingerprint


@given(st.lists(st.tuples(st.integers(0, 10**15), st.integers(0, 10**15)), min_size=1, max_size=8))
def test_the_plain_format_is_read_back_the_same(items):
    instance = Instance(*zip(*items, strict=True), 77)
    assert read(io.StringIO(plain_text(instance))).fingerprint == instance.fingerprint


def test_own_columns_come_back_and_formulas_stay_text(tmp_path):
    content = "name;code;weight;value\n=1+1;007;1,5;-2\n@x;+SUM(A1);2;3\n"
    for suffix in (".csv", ".xlsx", ".json"):
        written(tmp_path / f"out{suffix}", content)
    assert list(csv.reader((tmp_path / "out.csv").read_text().splitlines(), delimiter=";"))[1:] == [
        ["'=1+1", "007", "1,5", "-2"],
        ["'@x", "'+SUM(A1)", "2", "3"],
    ]
    row = openpyxl.load_workbook(tmp_path / "out.xlsx").active[2]
    assert [(c.value, c.data_type) for c in row] == [
        ("=1+1", "s"),
        ("007", "s"),
        (1.5, "n"),
        (-2, "n"),
    ]
    first = json.loads((tmp_path / "out.json").read_text())[0]
    assert first == {"name": "=1+1", "code": "007", "weight": 1.5, "value": -2}


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "out.csv").write_text("old")
    monkeypatch.setattr("os.fsync", fail)
    with pytest.raises(InputError, match="No space"):
        written(tmp_path / "out.csv", "weight,value\n1,2\n")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


SOUND = [
    b'Budget: 9\nname;weight (kg);value\n"a";1,5;$2\nb;2;3\nTotal;3,5;5\n',
    b'{"capacity": [5, 6], "profits": [2, 1.5], "weights": [[1, 2], [2, 3e0]]}',
    b'[{"name": "a", "weight": 1, "value": 2}, {"weight": "3", "value": 4, "capacity": 3}]',
    b"x_1\nn 2\nc 9\nz 11\ntime 0.00\n1,5,4,1\n2,6,5,1\n-----\n",
    b"3 9\n5 4\n6 5\n3 2\n",
    b"2\n0 5 4\n1 6 5\n9\n",
    b"1\n2 2 0\n5 6\n4 5\n1 1\n9 2\n",
    b"problem A\n+++++\n1 2\n5 6 9 4 5 11\n",
]
EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 6),
        st.one_of(
            st.binary(max_size=3), st.text('0159-.,;"e%[]{}: \n\t²٣', max_size=4).map(str.encode)
        ),
    ),
    min_size=1,
    max_size=3,
)


def damaged(content, edits):
    for place, length, patch in edits:
        start = int(place * len(content))
        content = content[:start] + patch + content[start + length :]
    return content


def assert_read_or_refused(content):
    with contextlib.suppress(InputError):
        assert isinstance(read(io.BytesIO(content)), Instance)


@pytest.mark.filterwarnings("ignore::metaknap.RoundingWarning")
@settings(max_examples=1200)
@given(st.sampled_from(SOUND), EDITS)
def test_damaged_text_gives_an_instance_or_our_error(content, edits):
    assert_read_or_refused(damaged(content, edits))


@settings(max_examples=150)
@given(edits=EDITS, member=st.integers(0, 12))
def test_a_damaged_workbook_gives_an_instance_or_our_error(tmp_path, edits, member):
    written(tmp_path / "out.xlsx", "name,weight,value,capacity\na,1,2,3\n")
    assert_read_or_refused(damaged((tmp_path / "out.xlsx").read_bytes(), edits))
    repacked = io.BytesIO()
    with zipfile.ZipFile(tmp_path / "out.xlsx") as old, zipfile.ZipFile(repacked, "w") as new:
        for index, name in enumerate(old.namelist()):
            new.writestr(name, damaged(old.read(name), edits if index == member else []))
    assert_read_or_refused(repacked.getvalue())
