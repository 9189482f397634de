"""Reading LP and MPS files."""

import gzip
import io
from pathlib import Path

import highspy
import numpy as np
import pytest

import metaknap
from metaknap import InputError
from metaknap.formats.programs.reading import read_program

LP = "Maximize\n 0.1 a + 0.2 b\nSubject To\n c: 3 a + 2 b <= 7\n"
LP += "Bounds\n b <= 2\nGeneral\n a b\nEnd\n"
# A, B, C and D gain 6, 11, 9 and 4, and take 3, 6, 5 and 2 of a ROOM of 10.
MPS = (Path(__file__).parents[1] / "cases" / "reading/model.mps").read_text()


def read(text):
    return metaknap.read(io.StringIO(text))


def answer(text):
    instance = read(text)
    result = metaknap.solve(instance)
    names = [instance.names[item] for item in result.items]
    return result.profit, dict(zip(names, result.counts, strict=True))


def test_numbers_are_read_as_they_are_written():
    long = LP.replace("0.2 b", "0.2 b + 5").replace("3 a", "3.00000000000000000001 a")
    with pytest.warns(metaknap.RoundingWarning):
        result = metaknap.solve(read(long))
    assert result.profit == 5.4
    assert metaknap.solve(read(LP)).profit == 0.5


@pytest.mark.parametrize(
    "name", ["x[0]", "x[1,2]", "x[a-b,10:30]", "x(1)", "é\xa01", "bin", "inflow"]
)
def test_the_answer_has_the_files_own_names(name):
    assert answer(LP.replace(" b", f" {name}")) == (0.5, {"a": 1, name: 2})


@pytest.mark.parametrize(
    ("bounds", "integers", "expected"),
    [
        ("a >= 2", "a b", (0.2, {"a": 2})),
        ("a >= 1.5", "a b", (0.2, {"a": 2})),
        ("b = 1", "a", (0.3, {"a": 1, "b": 1})),
        ("b = 0", "a", (0.2, {"a": 2})),
        ("b = 0.5", "a", (0.3, {"a": 2, "b = 0.5": 1})),
        ("b = -1", "a", (0.1, {"a": 3, "-b": 1})),
        ("-3 <= a <= -2", "a b", (1.3, {"-a": 3, "b": 8})),
        ("a >= -1", "a b", (0.9, {"-a": 1, "b": 5})),
        ("b <= 5\nBinary\n b", "a", (0.3, {"a": 1, "b": 1})),
    ],
)
def test_bounds(bounds, integers, expected):
    text = LP.replace("General\n a b", f"General\n {integers}").replace("b <= 2", bounds)
    assert answer(text) == expected


@pytest.mark.parametrize(
    ("old", "new", "profit"),
    [
        ("3 a + 2 b <= 7", "a + 2 * a+2b + 3 <= 10", 0.5),
        ("Subject To\n c:", "Subject To\n empty: >= -1\n free: a <= 1e30\n", 0.5),
        ("0.2 b", "0.2 b + [ ] / 2", 0.5),
        ("End", "semi\nsos\nend", 0.5),
        ("b <= 2", "b <= 1.7976931348623157e308", 0.6),
    ],
)
def test_other_spellings_of_lp(old, new, profit):
    assert answer(LP.replace(old, new))[0] == profit


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("General\n a b", "General\n a", "line 6: the variable 'b' may be a fraction"),
        ("b <= 2", "b free", "line 6: the variable 'b' has no lower bound"),
        ("b <= 2", "1.2 <= b <= 1.8", "line 6: the variable 'b' has no whole value"),
        ("b <= 2", "b <= 1e15", "line 6: the variable 'b' has a bound past the limit"),
        ("0.2 b", "0.2 b + [ a * b ] / 2", "line 2: a term is quadratic"),
        ("0.2 b", "0,2 b", "line 2: expected .* but found 'b'"),
        ("End\n", "", "truncated"),
        ("End\n", "End\nEnd\n", "line 10: expected nothing after END"),
        ("End\n", "int a;\n", "lp_solve"),
        ("<= 7", "<= <= 7 b", "line 4: expected a number, but found '<='"),
        ("<= 7", "<= 7 b\n - a <= 1", "line 4: 'b' follows the right-hand side"),
        ("<= 7", ">= inf", "line 4: the row 'c' asks for an infinite total"),
        ("Bounds", "SOS\n s: S1:: a:1 b:2\nBounds", "line 6: SOS constraints are not supported"),
        ("Bounds", "Minimize\n a\nBounds", "line 5: there is a second objective"),
    ],
)
def test_a_refusal_of_lp_names_the_line_and_the_cause(old, new, message):
    with pytest.raises(InputError, match=message):
        read(LP.replace(old, new))


@pytest.mark.parametrize(
    ("kind", "side", "width"),
    [
        ("L", "16.1", "15.2"),
        ("L", "16.1", "-15.2"),
        ("G", "0.9", "15.2"),
        ("G", "0.9", "-15.2"),
        ("E", "0.9", "15.2"),
        ("E", "16.1", "-15.2"),
    ],
)
def test_ranges_are_exact(kind, side, width):
    text = MPS.replace("L ROOM", f"{kind} ROOM")
    text = text.replace("ROOM 10", f"ROOM {side}\nRANGES\n R ROOM {width}")
    (room,) = read(text).require
    assert (room.at_least, room.at_most) == (0.9, 16.1)


@pytest.mark.parametrize("name", ["name", "NAME", "rhs", "RHS", "bounds", "OBJSENSE", "ENDATA"])
@pytest.mark.parametrize("indent", [" ", ""])
def test_a_column_or_a_row_may_be_called_as_a_section_is(name, indent):
    text = MPS.replace(" A ", f" {name} ").replace("ROOM", name).replace("\n ", f"\n{indent}")
    assert answer(text) == (19, {name: 1, "C": 1, "D": 1})


def test_fixed_columns_may_hold_spaces_blanks_and_comments():
    text = """NAME          A BAG
ROWS
 N  THE COST  $ to be least
 G  MY NEED
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    BIG TIN   THE COST            5.
              MY NEED             3.   $ litres
    TIN       THE COST            2.   MY NEED             1.
    MARKER    'MARKER'                 'INTEND'
RHS
              MY NEED          0.4D1
ENDATA
"""
    assert answer(text) == (7, {"BIG TIN": 1, "TIN": 1})


@pytest.mark.parametrize(
    ("comment", "section", "profit", "has_note"),
    [
        ("", "OBJSENSE MAXIMIZE\n", 19, False),
        ("", "OBJSEN\n MAX\n", 19, False),
        ("", "", 0, False),
        ("*SENSE:Maximize\n", "", 19, False),
        ("*SENSE:Maximize\n", "OBJSENSE\n MIN\n", 0, True),
        ("*SENSE:Minimize\n", "OBJSENSE\n MAX\n", 19, True),
    ],
)
def test_a_comment_gives_the_sense_only_without_objsense(comment, section, profit, has_note):
    notes = []
    instance = read_program(comment + MPS.replace("OBJSENSE\n MAX\n", section), "mps", "", notes)
    assert (metaknap.solve(instance).profit, bool(notes)) == (profit, has_note)


def test_objname_picks_the_objective():
    text = MPS.replace("ROWS\n", "OBJNAME\n GAIN\nROWS\n N other\n")
    assert answer(text)[0] == 19


@pytest.mark.parametrize(
    ("bound", "most"), [("", 1), (" LO B A 0\n", np.inf), (" UP B A 1e30\n", np.inf)]
)
def test_an_integer_with_no_bound_at_all_is_binary(bound, most):
    assert read(MPS.replace(" UP B A 1\n", bound)).quantities[0] == most


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ROOM 10", "ROOM 10\n MORE GAIN 3", "line 16: there are two RHS sets, 'RHS' and 'MORE'"),
        ("BOUNDS", "RANGES\n R ROOM 1\n S ROOM 2\nBOUNDS", "two RANGES sets, 'R' and 'S'"),
        ("UP B D", "UP B2 D", "line 20: there are two BOUNDS sets, 'B' and 'B2'"),
        ("ROOM 10", "ROOM 10 ROOM 9", "line 15: the row 'ROOM' has a second value in RHS"),
        ("ROOM 10", "ROOM 1,5", "line 15: a value is '1,5', not a finite number"),
        ("ROOM 10", "ROM 10", "line 15: there is no row 'ROM'"),
        ("GAIN 6", "ROOM 6", "line 9: 'A' has a second value in the row 'ROOM'"),
        ("UP B D 1", "UP B A 2", "line 20: 'A' has a second, different bound"),
        ("UP B D 1", "BV B Z", "line 20: there is no column 'Z'"),
        ("UP B D 1", "SC B D 1", "line 20: bounds of the kind 'SC'"),
        ("UP B D 1", "UP B D -1", "line 20: the variable 'D' has no whole value"),
        (" MAX", " MOST", "line 3: OBJSENSE is 'MOST'"),
        ("OBJSENSE", "OBJSENS", "line 2: expected a section or an entry, but found 'OBJSENS'"),
        ("ROWS\n", "OBJNAME other\nROWS\n", "line 4: there is no N row 'other'"),
        ("ENDATA", "QSECTION GAIN\n A B 1\nENDATA", "line 21: a term is quadratic"),
        ("ENDATA", "SOS\n S1 SOS s 1\nENDATA", "line 22: the section SOS is not supported"),
        ("ENDATA", "ENDATA\nNAME next", "line 22: there is more after ENDATA"),
        ("ENDATA", "", "truncated"),
    ],
)
def test_a_refusal_of_mps_names_the_line_and_the_cause(old, new, message):
    with pytest.raises(InputError, match=message):
        read(MPS.replace(old, new))


def test_the_format_is_told_though_the_first_section_is_long():
    terms = " + ".join(f"{k % 9 + 1} x[{k}]" for k in range(3000))
    names = " ".join(f"x[{k}]" for k in range(3000))
    lp = f"Maximize\n obj: {terms}\nSubject To\n c: {terms} <= 5\nBinary\n {names}\nEnd\n"
    mps = MPS.replace("ROWS\n", "ROWS\n" + "".join(f" L row{k}\n" for k in range(3000)))
    assert metaknap.read(io.BytesIO(gzip.compress(lp.encode()))).n_items == 3000
    assert metaknap.read(io.BytesIO(gzip.compress(mps.encode()))).n_items == 4


def test_a_table_that_starts_with_a_keyword_is_still_a_table():
    assert metaknap.read(io.StringIO("name\tweight\tvalue\nrows\t1\t2\nn\t2\t3\n"), 2).n_items == 2


@pytest.mark.parametrize("name", ["gt2", "l152lav", "p0282", "p0548"])
def test_highs_reads_the_same_numbers_from_miplib(public_data, tmp_path, name):
    packed = public_data / f"miplib/{name}.mps.gz"
    (tmp_path / "p.mps").write_bytes(gzip.decompress(packed.read_bytes()))
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "p.mps"))
    theirs, ours = highs.getLp(), metaknap.read(packed)
    assert list(ours.names) == theirs.col_names_
    assert list(ours.profits) == list(theirs.col_cost_)
    assert list(ours.quantities) == theirs.col_upper_
    assert ours.n_constraints + len(ours.require) == theirs.num_row_


def test_no_option_is_dropped():
    with pytest.raises(InputError, match="states its whole problem"):
        metaknap.read(io.StringIO(LP), require="count <= 1")


def test_a_labels_colon_may_be_on_the_next_line():
    text = "Maximize\n obj: 2 x + 3 y\nSubject To\n room\n : x + y <= 1\nBinary\n x y\nEnd\n"
    assert metaknap.solve(metaknap.read(io.StringIO(text))).profit == 3
