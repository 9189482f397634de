"""A file in no format is called so, and a faulty one keeps its precise error."""

import io
import random
import zipfile

import pytest

from metaknap import InputError, read


def archive(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as file:
        for name, text in members.items():
            file.writestr(name, text)
    return content.getvalue()


MISFITS = {
    "pdf": b"%PDF-1.4\n1 0 obj\n<< /Length 44 >>\nendobj\n2 0 obj\n",
    "png": b"\x89PNG\r\n\x1a\n" + bytes(40),
    "noise": random.Random(1).randbytes(3000),
    "program": b"\x7fELF\2\1\1" + bytes(9) + bytes(range(64)) * 20,
    "zip": archive(**{"items.csv": "a,1,2"}),
    "empty zip": archive(),
    "docx": archive(**{"word/document.xml": "<w/>", "[Content_Types].xml": "<t/>"}),
    "odt": archive(mimetype="application/vnd.oasis.opendocument.text", **{"content.xml": "<a/>"}),
    "prose": b"Dear all,\n\nPlease pack lightly, as the van is small.\nThanks\n",
    "prose with numbers": b"We met on 3 May, and 12 of us came.\nThe cost was 40 each.\nBye",
    "html": b"<html>\n<body>\n<p>Error 404 is what you get</p>\n</body>\n</html>\n",
    "ragged": b"5\n1 2 3\n4 5\n6 7 8 9\n10\n",
    "ragged and wide": b"12 7 9 4 4\n3 8\n1 2 3 4 5 6\n7\n",
    "ragged after a pair": b"12 7\n3 8 1\n1 2 3 4 5 6\n7\n2 2 2 2\n",
    "ragged after a triple": b"1 2 3\n4 5\n6\n7 8 9\n1 1\n",
}


@pytest.mark.parametrize("kind", MISFITS)
def test_no_format_fits(kind):
    with pytest.raises(InputError, match=r"is in no format .*(save|`format`)") as caught:
        read(io.BytesIO(MISFITS[kind]), 10)
    assert not any(word in str(caught.value) for word in ("truncated", "damaged", "mknap"))


@pytest.mark.parametrize(
    ("content", "format", "message"),
    [
        (b"1\n4 2 0\n5 6 7 8\n1 2 3 4\n1 2", None, "truncated.*mknap1"),
        (b"2\n9 2 0\n5 6 7 8\n1 2 3 4\n1\n3 3", None, "truncated.*mknap1"),
        (b"5 10\n1 2\n3 4\n", None, "states 5 items and has 2"),
        (b"5\n1 2 3\n2 4 5\n3 4", None, "truncated.*jooken"),
        (MISFITS["ragged"], "mknap1", "mknap1"),
        (MISFITS["prose"], "csv", "no rows of numbers"),
        (MISFITS["docx"], "xlsx", "not a whole workbook"),
        (MISFITS["docx"][:-30], None, "truncated"),
        (b"weight,value\n1,2\n" + bytes(500), None, "damaged"),
    ],
)
def test_a_faulty_file_keeps_its_error(content, format, message):
    with pytest.raises(InputError, match=message):
        read(io.BytesIO(content), 10, format=format)


def test_the_suffix_before_gz_counts(tmp_path):
    (tmp_path / "items.tsv.gz").write_text("2\t10\n3\t4\n5\t6\n")
    with pytest.raises(InputError, match="no header"):
        read(tmp_path / "items.tsv.gz")
