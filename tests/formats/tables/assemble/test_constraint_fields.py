"""What the reader records on a constraint, and what it makes of names and hints."""

import io

import pytest

from metaknap import InputError, read
from metaknap.instance.constraint import ConstraintOrigin
from metaknap.instance.instance import data_of

TABLE = """Name,Value,Cost,shareholders,Average age,Team
a conflicts,5,3,2,30,x
b,4,2,4,40,x
c,3,1,1,50,y
"""


def constraints(**options):
    return data_of(read(io.StringIO(TABLE), maximize="Value", **options)).requirements


@pytest.mark.parametrize(
    ("text", "is_ratio"),
    [
        ("shareholders <= 5", False),
        ("Average age <= 80", False),
        ("count <= 1 per Team", False),
        ("average Cost <= 2", True),
        ("average of shareholders <= 2 per Team", True),
        ("share of Cost <= 60% per Team", True),
        ("share of count >= 50% where Team = x", True),
    ],
)
def test_only_averages_and_shares_have_a_ratio(text, is_ratio):
    assert {each.ratio is not None for each in constraints(require=text)} == {is_ratio}


@pytest.mark.parametrize(
    ("options", "origin"),
    [
        ({"require": "Cost <= 4"}, ConstraintOrigin.WORDS),
        ({"require": "b needs c"}, ConstraintOrigin.NEEDS),
        ({"require": "a conflicts needs one of b, c"}, ConstraintOrigin.NEEDS),
        ({"include": "b"}, ConstraintOrigin.NAMED_ITEMS),
        ({"require": "b conflicts with c"}, ConstraintOrigin.CONFLICT),
    ],
)
def test_a_constraint_knows_its_origin(options, origin):
    assert [each.origin for each in constraints(**options)] == [origin]


def test_an_element_that_could_be_either_of_two_rows_is_refused():
    items = io.StringIO("Name,Value,Cost,Needs\nPie,5,1,pate\nTart,4,1,sel\n")
    elements = io.StringIO("Needs,Cost\npâte,1\npâté,9\nsel,1\n")
    with pytest.raises(InputError, match="'pate' has no row"):
        read(items, {"Cost": 5}, shared={"Needs": elements})


def test_the_hint_for_a_stated_limit_does_not_depend_on_a_heading():
    table = io.StringIO("Budget: $50\ncost -- net ($000),value\n1,2\n")
    with pytest.raises(InputError, match=r"has no scale.*; give it with `capacity`"):
        read(table)
