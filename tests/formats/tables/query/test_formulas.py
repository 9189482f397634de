"""Computed columns, averages, shares and steps, against fractions and enumeration."""

# ruff: noqa: B023

import io
import itertools
import math
import operator
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import metaknap
from metaknap import InputError, NoAnswer

TABLE = "Name,Team,Unit cost,Y1,Y2,Rate\nA,x,2.5,10,-4,8%\nB,y,0,3,7,50%\nC,x,-1.25,0,2,0%\n"
COLUMNS = {
    "Unit cost": [Fraction(5, 2), Fraction(0), Fraction(-5, 4)],
    "y1": [*map(Fraction, (10, 3, 0))],
    "'Y2'": [*map(Fraction, (-4, 7, 2))],
    "Rate": [Fraction(2, 25), Fraction(1, 2), Fraction(0)],
}
OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def computed(formula, table=TABLE):
    instance = metaknap.read(
        io.StringIO(table), columns=f"It = {formula}", maximize="It", require="count <= 9"
    )
    return instance.profits.tolist()


def half_away(value):
    return math.floor(abs(value) + Fraction(1, 2)) * (1 if value > 0 else -1)


def _combined(parts):
    """Each formula is its text, and its value in a row."""
    (a, f), (b, g), (c, h), kind = parts
    if kind in OPERATORS:
        return f"({a} {kind} {b})", lambda row: OPERATORS[kind](f(row), g(row))
    return {
        "rank": (f"({a} - {b} * {c} + 1)", lambda r: f(r) - g(r) * h(r) + 1),
        "power": (f"(({a})^2)", lambda r: f(r) ** 2),
        "minus": (f"(-{a})", lambda r: -f(r)),
        "percent": (f"({a})%", lambda r: f(r) / 100),
        "min": (
            f"MIN({a}, {b}, Y1:Y2)",
            lambda r: min(f(r), g(r), COLUMNS["y1"][r], COLUMNS["'Y2'"][r]),
        ),
        "round": (f"round({a}, 1)", lambda r: Fraction(half_away(10 * f(r)), 10)),
        "abs": (f"abs({a})", lambda r: abs(f(r))),
        "npv": (f"npv(25%, {a}, {b})", lambda r: f(r) * Fraction(4, 5) + g(r) * Fraction(16, 25)),
        "if": (
            f"if({a} >= {b} or Team = y, {c}, 7)",
            lambda r: h(r) if f(r) >= g(r) or r == 1 else Fraction(7),
        ),
    }[kind]


LEAVES = st.sampled_from(
    [(name, values.__getitem__) for name, values in COLUMNS.items()]
    + [(text, lambda row, text=text: Fraction(text)) for text in ("0", "3", "0.7", "1e2")]
)
KINDS = st.sampled_from(
    [*OPERATORS, *["rank", "power", "minus", "percent", "min", "round", "abs", "npv", "if"]]
)
FORMULAS = st.recursive(LEAVES, lambda f: st.tuples(f, f, f, KINDS).map(_combined), max_leaves=9)


@settings(max_examples=300)
@given(FORMULAS)
def test_formulas_agree_with_fractions(formula):
    text, value_in = formula
    try:
        expected = [value_in(row) for row in range(3)]
    except ZeroDivisionError:
        with pytest.raises(InputError, match=r"in row \d it divides by zero"):
            computed(text)
        return
    assert computed(text) == pytest.approx(expected, abs=1e-11 * max(map(abs, expected)))


@settings(max_examples=400)
@given(st.text("Y12:+-*/^%(),.<=' ifsume", max_size=14))
def test_any_text_gives_numbers_or_a_refusal(text):
    try:
        outcome = len(computed(text))
    except InputError as error:
        outcome = 3 * ("columns=" in str(error))
    assert outcome == 3


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("Y1 +", "it ends where a number, a column or a function should follow"),
        ("Y1 + * 2", "at character 11 there is '*'"),
        ("2 * Y3", "at character 10, there is no column 'Y3'"),
        ("if(Y1 > 99, Y3, 0)", "there is no column 'Y3'"),
        ("Team + 1", "row 2, column 'Team'"),
        ("It + 1", "has no values yet"),
        ("sum(Y2:Y1)", "does not run from left to right"),
        ("-Y1^2", "can be read in two ways"),
        ("2^3^2", "can be read in two ways"),
        ("9^(9^9)", "a power that is too high"),
        ("(((9^99)^9)^9)^9", "a power that is too high"),
        ("Y2^0.5", "in row 2 it takes a root of a negative number"),
        ("(" * 40 + "1" + ")" * 40, "nested over 30 deep"),
        ("if(" * 40 + "1" + "> 1, 1, 1)" * 40, "nested over 30 deep"),
        ("10^20", "more than 18 digits"),
    ],
)
def test_a_fault_is_named(formula, message):
    with pytest.raises(InputError, match="columns=") as caught:
        computed(formula)
    assert message in str(caught.value)


def test_a_blank_cell_is_named_unless_no_branch_needs_it():
    table = "Name,Kind,X\nA,u,4\nB,v,\n"
    with pytest.raises(InputError, match="row 3, column 'X'"):
        computed("X + 1", table)
    assert computed("if(Kind = u, X^0.5, 1 / 3)", table) == [2, 0.33333333333]


def test_a_decimal_comma_a_totals_row_and_where_suit_a_computed_column(cli, tmp_path):
    (tmp_path / "t.csv").write_text("Name;Price;Cost\nA;1,5;1\nB;4,125;2\nC;9;3\nTotal;14,625;6\n")
    options = "--column", "Gain = Price - Cost", "--maximize", "Gain", "--capacity", "Cost=3"
    run = cli("solve", "t.csv", *options, "--where", "Gain < 5", "--json", "--output", "x.csv")
    assert run.json["profit"] == 2.625
    assert (tmp_path / "x.csv").read_text().endswith("B;4,125;2;2,125\n")


SIGNS = {"<": operator.lt, "<=": operator.le, "=": operator.eq, ">=": operator.ge, ">": operator.gt}


@pytest.mark.parametrize("step", [None, "0.5"])
def test_averages_shares_and_needs_agree_with_enumeration(step):
    for seed in range(120):
        rng, unit = np.random.default_rng(seed), Fraction(step or 1)
        values, risks, teams = rng.integers(-3, 20, 5), rng.integers(0, 5, 5), np.array([*"xxyyz"])
        rows = zip("ABCDE", teams, values, risks, strict=True)
        table = "Name,Team,Value,Risk\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
        sign, tenths = rng.choice([*SIGNS]), int(rng.integers(0, 7))
        test, limit = SIGNS[sign], Fraction(tenths, 10)
        text, holds = [
            (f"average Risk {sign} {tenths / 2}", lambda x: test(risks @ x, 5 * limit * x.sum())),
            (
                f"average Risk {sign} {tenths / 2} per Team",
                lambda x: all(
                    test(risks @ (x * (teams == t)), 5 * limit * x @ (teams == t)) for t in "xyz"
                ),
            ),
            (
                f"share of Risk {sign} {10 * tenths}% per Team",
                lambda x: all(test(risks @ (x * (teams == t)), limit * (risks @ x)) for t in "xyz"),
            ),
            (
                f"share of count {sign} 0.{tenths} where Team = x",
                lambda x: test(x[:2].sum(), limit * x.sum()),
            ),
            (f"Risk {sign} {tenths}", lambda x: test(risks @ x, tenths)),
            ("A needs one of C, E", lambda x: not x[0] or x[2] or x[4]),
        ][seed % 6]
        every = (unit * np.array(x) for x in itertools.product(range(int(1 / unit) + 1), repeat=5))
        best = max((values @ x for x in every if x.sum() <= 3 and holds(x)), default=None)
        instance = metaknap.read(
            io.StringIO(table),
            maximize="Value",
            require=[text, "count <= 3"],
            step=step,
            rows="2-6",
        )
        if best is None:
            with pytest.raises(NoAnswer, match="no choice meets"):
                metaknap.solve(instance)
            continue
        result = metaknap.solve(instance)
        assert (result.profit, result.optimal) == (best, True), (seed, text)
        assert values[result.items] @ result.counts == best


def test_a_column_whose_name_begins_with_average_is_still_a_total():
    table = io.StringIO("Name,Value,Cost,Average cost\nA,5,1,3\nB,4,1,3\n")
    instance = metaknap.read(table, maximize="Value", require="Average cost <= 3")
    assert metaknap.solve(instance).profit == 5


MARGINS = "Name,Value,Margin,Hours\nA,40,8%,10\nB,30,12%,20\nC,65,20%,30\nD,35,10%,25\n"


@pytest.mark.parametrize(("formula", "limit"), [("Margin", "15%"), ("2 * Margin", "30%")])
def test_a_bins_own_percentages_stay_percentages(cli, tmp_path, formula, limit):
    (tmp_path / "t.csv").write_text(MARGINS)
    kind = f"Hours=60; with Margin = {formula}"
    rule = f"average Margin >= {limit}"
    done = cli("solve", "t.csv", "--maximize", "Value", "--bin", kind, "--require", rule, "--json")
    assert done.json["names"] == ["C", "D"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--column", "X = if(Margin > 10, 1, 0)", "--require", "X <= 5"], "1 is 100%"),
        (["--require", "average Hours >= 99"], "An empty choice meets every average"),
    ],
)
def test_a_likely_slip_gets_a_note(cli, tmp_path, options, words):
    (tmp_path / "t.csv").write_text(MARGINS)
    done = cli("solve", "t.csv", "--maximize", "Value", "--capacity", "Hours=50", *options)
    assert (done.status, words in done.err) == (0, True)


@pytest.mark.parametrize(
    ("table", "formula", "is_refused"),
    [
        ("N,A,W\nx,1500.5,1\n", "min(A, 1,000)", True),
        ("N,A,W\nx,1500.5,1\n", "max(A-5,0)", False),
        ("N,A,W\nx,1500.5,1\n", "if(A>4,1,100)", False),
        ("N;A;W\nx;4,5;1\n", "min(A, 2,5)", True),
        ("N;A;W\nx;4,5;1\n", "npv(8,5%, A)", True),
        ("N;A;W\nx;4,5;1\n", "min(A, 2, 5)", False),
    ],
)
def test_a_comma_that_may_be_inside_a_number_is_refused(cli, tmp_path, table, formula, is_refused):
    (tmp_path / "t.csv").write_text(table)
    options = "--column", f"G = {formula}", "--maximize", "G", "--capacity", "W=1"
    done = cli("solve", "t.csv", *options)
    assert (done.status, "one number or two" in done.err) == (2 * is_refused, is_refused)


@pytest.mark.parametrize("clause", ["cost $1,200", "wher Name = A"])
def test_a_misspelt_clause_of_a_bin_is_named(cli, tmp_path, clause):
    (tmp_path / "t.csv").write_text(MARGINS)
    done = cli("solve", "t.csv", "--maximize", "Value", "--bin", f"Van: Hours=35; {clause}")
    assert (done.status, "no clause begins with" in done.err) == (2, True)


def test_a_heading_that_is_also_a_calculation_must_be_told_apart():
    table = "Name,Unit cost,Year,Year-1\nA,1,2026,50\n"
    with pytest.raises(metaknap.InputError, match="'Year-1' could be that column"):
        computed("2 * Year-1", table)
    assert (computed("'Year-1'", table), computed("Year - 1", table)) == ([50], [2025])


@pytest.mark.parametrize("function", ["sum", "min", "max"])
def test_a_function_of_one_column_is_not_taken_for_the_row(function):
    with pytest.raises(metaknap.InputError, match="within each row, and not down a column"):
        computed(f"Y1 / {function}(Y1)")
