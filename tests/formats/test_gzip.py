"""Gzipped files of any format."""

import gzip
import io

import pytest

import metaknap
from metaknap import InputError
from metaknap.formats import source

TABLE = b"name,weight,value\n" + b"a,2,3\nb,4,5\n" * 50
PACKED = gzip.compress(TABLE)


def test_a_gzipped_table_is_the_same_instance(tmp_path):
    (tmp_path / "t.csv.gz").write_bytes(PACKED)
    plain = metaknap.read(io.BytesIO(TABLE), 5)
    in_two_members = gzip.compress(TABLE[:30]) + gzip.compress(TABLE[30:])
    for packed in (tmp_path / "t.csv.gz", io.BytesIO(PACKED), io.BytesIO(in_two_members)):
        assert metaknap.read(packed, 5).fingerprint == plain.fingerprint


def test_one_that_is_cut_short_anywhere_is_refused():
    for length in range(2, len(PACKED)):
        with pytest.raises(InputError, match="gzipped, and is truncated"):
            metaknap.read(io.BytesIO(PACKED[:length]), 5)


@pytest.mark.parametrize("position", [2, 10, len(PACKED) - 6])
def test_a_damaged_one_is_refused(position):
    damaged = bytearray(PACKED)
    damaged[position] ^= 0xFF
    with pytest.raises(InputError, match="gzipped, and is damaged"):
        metaknap.read(io.BytesIO(damaged), 5)


def test_the_limit_on_size_holds_for_the_unpacked_bytes(monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", len(TABLE) - 1)
    with pytest.raises(InputError, match="once unpacked, it is larger than the limit"):
        metaknap.read(io.BytesIO(PACKED), 5)
