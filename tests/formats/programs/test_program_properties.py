"""Random integer programs, spelled in many ways as LP and MPS, against enumeration."""

import contextlib
import io
import itertools
import random
from decimal import Decimal
from typing import NamedTuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import metaknap
from metaknap import InputError, NoAnswer

NAMES = ["x", "y[0]", "z[1,-2]", "name", "RHS", "bounds", "ROWS", "end", "bin", "st", "e1", "inf_"]
SEEDS = st.integers(0, 2**32)


class Row(NamedTuple):
    name: str
    coefficients: dict
    low: Decimal | None
    high: Decimal | None


class Drawn(NamedTuple):
    costs: dict
    values: dict  # All that each variable can take, rising.
    rows: list
    constant: Decimal
    minimize: bool

    def total(self, coefficients, point):
        return sum(coefficient * point[name] for name, coefficient in coefficients.items())

    def allows(self, point):
        for row in self.rows:
            total = self.total(row.coefficients, point)
            if (row.low is not None and total < row.low) or (
                row.high is not None and total > row.high
            ):
                return False
        return all(point[name] in values for name, values in self.values.items())

    def optimum(self):
        points = [
            dict(zip(self.values, each, strict=True))
            for each in itertools.product(*self.values.values())
        ]
        totals = [self.total(self.costs, point) for point in points if self.allows(point)]
        best = min if self.minimize else max
        return best(totals) + self.constant if totals else None


def draw(rng):
    def tenths():
        return Decimal(rng.randint(-60, 200)) / 10

    values = {}
    for name in rng.sample(NAMES, rng.randint(1, 4)):
        lowest = rng.choice([0, 0, 0, 1, 2, -1, -3])
        values[name] = list(range(lowest, lowest + rng.randint(1, 4)))
        if rng.random() < 0.1:
            values[name] = [tenths()]
    drawn = Drawn({name: tenths() for name in values}, values, [], tenths(), rng.random() < 0.5)
    for name in rng.sample(NAMES, rng.randint(1, 3)):
        members = rng.sample(list(values), rng.randint(1, len(values)))
        coefficients = {member: tenths() for member in members}
        # Limits that a point just reaches are those that inexact arithmetic would break.
        points = [{name: rng.choice(values[name]) for name in values} for _ in range(2)]
        low, high = sorted(drawn.total(coefficients, point) for point in points)
        limits = rng.choice([(low, high), (low, high), (low, low), (low, None), (None, high)])
        drawn.rows.append(Row(name, coefficients, *limits))
    return drawn


def as_lp(drawn, rng):
    def terms(coefficients):
        text = ""
        for name, value in coefficients.items():
            number = rng.choice([f"{value:+}", f"+ {value}", f"{value:+e}"])
            text += rng.choice([" ", "\n ", " \\ a comment\n  "]) + f"{number} {name}"
        return text

    senses = ["Minimize", "min"] if drawn.minimize else ["MAXIMISE", "max"]
    lines = [rng.choice(senses), f" obj:{terms(drawn.costs)} {drawn.constant:+}"]
    lines.append(rng.choice(["Subject To", "s.t.", "such that"]))
    for name, coefficients, low, high in drawn.rows:
        sides = [(rng.choice([">=", "=>", ">"]), low), (rng.choice(["<=", "=<", "<"]), high)]
        for comparison, limit in [("=", low)] if low == high else sides:
            if limit is not None:
                label = rng.choice([f" {name}:", ""])
                lines.append(f"{label}{terms(coefficients)} {comparison} {limit}")
    lines.append("Bounds")
    for name, values in drawn.values.items():
        low, high = values[0], values[-1]
        forms = [f" {low} <= {name} <= {high}", f" {name} >= {low}\n {high} >= {name}"]
        lines.append(f" {name} = {low}" if low == high else rng.choice(forms))
    lines.append(rng.choice(["General", "gen", "Integers"]))
    lines += [f" {name}" for name, values in drawn.values.items() if len(values) > 1]
    return "\n".join([*lines, "End"])


def as_mps(drawn, rng):
    is_fixed = rng.random() < 0.5
    indent = rng.choice(["", " ", "\t"])
    set_name = rng.choice(["", "RHS", "x", "SET 1" if is_fixed else "bounds"])

    def line(kind, first, second="", value=""):
        if is_fixed:
            return f" {kind:2} {first:8}  {second:8}  {value!s:>12}"
        return indent + " ".join(filter(None, [kind, first, second, str(value)]))

    rows = [line("N", "obj")]
    sides = [line("", set_name, "obj", -drawn.constant)]
    ranges = []
    for name, _, low, high in drawn.rows:
        if low is None or high is None:
            kind, side, width = ("L", high, None) if low is None else ("G", low, None)
        else:
            signed = rng.choice([1, -1]) * (high - low)
            forms = [("L", high, signed), ("G", low, signed)]
            forms += [("E", low, high - low), ("E", high, low - high)]
            kind, side, width = rng.choice(forms)
        rows.append(line(kind, name))
        sides.append(line("", set_name, name, side))
        if width is not None:
            ranges.append(line("", set_name, name, width))
    rng.shuffle(rows)
    columns, bounds = [], []
    for name, values in drawn.values.items():
        columns.append(line("", name, "obj", drawn.costs[name]))
        for row in drawn.rows:
            if name in row.coefficients:
                repeated = rng.choice([name, ""]) if is_fixed else name
                columns.append(line("", repeated, row.name, row.coefficients[name]))
        if len(values) == 1:
            bounds.append(line("FX", set_name, name, values[0]))
        elif values == [0, 1]:
            bounds.append(line("BV", set_name, name, rng.choice(["", 1])))
        else:
            bounds.append(line("UI", set_name, name, values[-1]))
            bounds.append(line("LO", set_name, name, values[0]))
    sense = rng.choice(["OBJSENSE\n ", "OBJSEN\n ", "OBJSENSE "])
    sense += "MIN" if drawn.minimize else "MAX"
    lines = ["NAME t", sense, "ROWS", *rows, "* a comment", "COLUMNS", *columns, "RHS", *sides]
    return "\n".join([*lines, "RANGES", *ranges, "BOUNDS", *bounds, "ENDATA"])


def point_of(drawn, instance, result):
    """Each variable's value, from the names and the copies that the answer shows."""
    point = dict.fromkeys(drawn.values)
    for item, count in zip(result.items, result.counts, strict=True):
        name, _, fixed = instance.names[item].partition(" = ")
        if name != "(constant)":
            assert point[name.lstrip("-")] is None
            value = -count if name.startswith("-") else count
            point[name.lstrip("-")] = Decimal(fixed or value)
    return {name: value or 0 for name, value in point.items()}


@pytest.mark.parametrize("spell", [as_lp, as_mps])
@settings(max_examples=120)
@given(SEEDS)
def test_the_answer_is_the_optimum_in_the_files_own_terms(spell, seed):
    rng = random.Random(seed)
    drawn = draw(rng)
    instance = metaknap.read(io.StringIO(spell(drawn, rng)))
    optimum = drawn.optimum()
    if optimum is None:
        with pytest.raises(NoAnswer):
            metaknap.solve(instance, seed=1)
        return
    result = metaknap.solve(instance, seed=1)
    assert (result.profit, result.optimal) == (float(optimum), True)
    point = point_of(drawn, instance, result)
    assert drawn.allows(point)
    assert drawn.total(drawn.costs, point) + drawn.constant == optimum


@pytest.mark.parametrize(("spell", "format"), [(as_lp, "lp"), (as_mps, "mps")])
@settings(max_examples=400)
@given(SEEDS)
def test_a_slip_never_crashes_and_a_cut_is_always_refused(spell, format, seed):
    rng = random.Random(seed)
    text = spell(draw(rng), rng)
    start = rng.randrange(len(text))
    slip = rng.choice(["", " ", "\n", "inf", "1e999", "nan", "[", ":", "=", "$", "-", "'MARKER'"])
    with contextlib.suppress(InputError):
        slipped = text[:start] + slip + text[start + rng.randrange(8) :]
        metaknap.read(io.StringIO(slipped), format=format)
    with pytest.raises(InputError):
        metaknap.read(io.StringIO(text[:start]), format=format)
