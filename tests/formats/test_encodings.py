"""Bytes into text: a name is read rightly, or a note or an error says that it may not be."""

import pytest

from metaknap import InputError
from metaknap.formats.source import decode


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Actions,Coût,Bénéfice\nAction-1,20,5\nAction-2,30,10\n", "cp1252"),
        ("Ad;Ağırlık;Değer\nÇadır;5;3\nBıçak;1;2\nKaşık;1;1\n", "cp1254"),
        ("name|profit|weight\nШкола|10|3\nПарк|11|4\nМост|12|5\n", "cp1251"),
        ("name,weight,value\n" + "tent,1,2\n" * 40_000 + "Crème brûlée,1,2\n", "cp1252"),
    ],
    ids=["french", "turkish", "russian", "accents in the last row"],
)
def test_a_code_page_is_found_and_named(text, encoding):
    notes = []
    assert decode(text.encode(encoding), None, notes) == text
    assert [f"read as {encoding}" in note and "--encoding" in note for note in notes] == [True]


@pytest.mark.parametrize(
    "text", ["BMW,1,2\nFiat,3,4\n", "\x1b[1mname\x1b[0m,w,v\nZoë,1,2\n", "a,1,2\n\f", "é"]
)
def test_utf_8_needs_no_note_whatever_it_resembles(text):
    notes = []
    assert (decode(text.encode(), None, notes), notes) == (text, [])


def test_stray_bytes_have_a_note_unless_the_encoding_was_given():
    data = "name,w,v\nCafé,1,2\nZoë,1,2\nnée à côté,1,2\n".encode() + b"# \xe9\n"
    notes = []
    assert "Zoë" in decode(data, None, notes)
    assert "stray bytes" in notes[0]
    with pytest.raises(InputError, match="not valid utf-8 at byte"):
        decode(data, "utf-8", [])
