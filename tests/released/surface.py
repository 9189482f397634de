"""All that a program can rely on, as lines of text.

At a release, `python tests/released/surface.py > tests/released/COMMIT/surface.txt` records it.
"""

import inspect
import json
import os
import re
import subprocess
import sys
import tempfile
from importlib import metadata

import attrs
from click.testing import CliRunner

import metaknap
from metaknap.cli.commands import commands

_EXAMPLE = os.path.join(os.path.dirname(metaknap.__file__), "cli", "example.csv")


def _command(*arguments):
    command = [sys.executable, "-m", "metaknap", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def _callable(name, function):
    yield name
    parameters = inspect.signature(getattr(function, "py_func", function)).parameters.values()
    for place, parameter in enumerate(parameters):
        if not parameter.name.startswith("_"):
            yield f"{name}({parameter.name})"
            if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
                yield f"{name}({parameter.name}) is argument {place}"
            if parameter.default is not parameter.empty:
                yield f"{name}({parameter.name}) may be left out"


def _members(name, kind):
    yield name
    fields = attrs.fields_dict(kind) if attrs.has(kind) else ()
    for member in sorted({*vars(kind), *fields}):
        if inspect.isfunction(value := getattr(kind, member, None)) and member[0] != "_":
            yield from _callable(f"{name}.{member}", value)
        elif member[0] != "_":
            yield f"{name}.{member}"


def _library():
    for module in (metaknap, metaknap.kernels):
        for name in module.__all__:
            value, name = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(value):
                yield from _members(name, value)
            elif name.islower() and name != "metaknap.hookimpl":
                yield from _callable(name, value)
            else:
                yield name
    for kind in (metaknap.Instance, metaknap.Requirement, metaknap.Tours, metaknap.Solution):
        yield from _callable(f"metaknap.{kind.__name__}", kind)


def _what_calls_return(store):
    seen = []

    class Onlooker:
        @metaknap.hookimpl
        def metaknap_observe(self, colony):
            seen.extend([colony.relaxation, colony.budget])

    result = metaknap.solve(metaknap.generate(3, 50), ["acs", Onlooker], cycles=1)
    report = metaknap.report(store)
    values = *seen, report, report.standings[0], report.pairs[0], report.pairs[0].difference
    names = "relaxation", "budget", "report", "standing", "pair", "difference"
    for name, value in zip(names, values, strict=True):
        yield from (f"{name}.{field}" for field in attrs.fields_dict(type(value)))
    yield from (f"to_dict: {key}" for key in result.to_dict())
    yield from (f"json: {key}" for key in json.loads(_command("solve", "--json")))
    yield from (f"report.{name}" for name in vars(type(report)) if name[0] != "_")
    counted = metaknap.Requirement([1, 1], at_most=1)
    best = metaknap.solve(metaknap.Instance([1, 2], require=counted), top=2).to_dict()
    for part in ("requirements", "alternatives"):
        yield from (f"to_dict: {part}.{key}" for key in best[part][0])


def _what_plugins_are_given():
    """On problems with bins and with overlaps, and what is returned for those."""
    seen = {}

    class Onlooker:
        @metaknap.hookimpl
        def metaknap_start(self, colony):
            problem = colony.instance
            program = problem.program
            seen["part"] = program.part(0 * program.upper, program.upper)
            seen["linear optimum"] = program.relax(colony.stop_flag)
            seen["overlaps"], seen["sides"] = problem.basket().overlaps, problem.basket().sides
            if problem.bins is not None:
                seen["bin program"] = problem.bin_program("bin", 1000)

    amounts = [5, 4, 3, 6], [3, 3, 2, 4]
    pairs = [[0, 1, 0, 0], *[[0] * 4] * 3]
    in_bins = metaknap.Instance(*amounts, bins=[metaknap.Bin(5, cost=1), metaknap.Bin(4)])
    overlapping = metaknap.Instance(*amounts, 7, pairs=pairs)
    for instance in (in_bins, overlapping):
        metaknap.solve(instance, ["acs", Onlooker], cycles=1, seed=1)
    explanation = metaknap.explain(overlapping, seed=1)
    seen["explained item"], seen["limit"] = explanation.items[0], explanation.limits[0]
    seen["curve point"] = explanation.limits[0].curve[0]
    seen["alternative"] = metaknap.solve(in_bins, top=2, seed=1).alternatives[0]
    seen["point"] = metaknap.front(metaknap.Instance(amounts, amounts[1], 7), seed=1).points[0]
    for name, value in seen.items():
        yield from (f"{name}.{member}" for member in dir(value) if member[0] != "_")
    explained = json.loads(_command("explain", "--json", _EXAMPLE))
    yield from (f"explain json: {key}" for key in explained)
    for part in ("items", "limits"):
        yield from (f"explain json: {part}.{key}" for key in explained[part][0])
    for kind in (metaknap.Bin, metaknap.Shared):
        yield from _callable(f"metaknap.{kind.__name__}", kind)


def _other_commands():
    aims = "--maximize", "value", "--minimize", "count"
    front = json.loads(_command("front", _EXAMPLE, *aims, "--json"))
    yield from (f"front json: {key}" for key in front)
    for part in ("objectives", "points"):
        yield from (f"front json: {part}.{key}" for key in front[part][0])
    with tempfile.TemporaryDirectory() as folder:
        study = "knapPI_3_20_1000_41-42 --plugin acs --trials 1 --seeds 1 --cycles 1 --json"
        tuned = json.loads(_command("tune", *study.split(), "--out", f"{folder}/runs.jsonl"))
    yield from (f"tune json: {key}" for key in tuned)


def _plugins():
    from metaknap.core import hookspecs

    yield from (f"hook {name}" for name in vars(hookspecs) if name.startswith("metaknap_"))
    for point in sorted(metadata.entry_points(group="metaknap"), key=lambda point: point.name):
        yield f"plugin {point.name}"
        fields = attrs.fields(point.load())
        yield from (f"plugin {point.name}:{f.name}" for f in fields if f.init and f.name[0] != "_")


def _options():
    for command in re.findall(r"^  ([a-z-]+)  ", _help().split("Commands:")[1], re.M):
        flags = re.findall(r"(?:^  |, | / )(--?[a-z-]+)", _help(command), re.M)
        yield from (f"metaknap {command} {flag}" for flag in flags)


def _help(*command):
    return CliRunner().invoke(commands, [*command, "--help"]).output


def surface():
    store = __file__.replace("surface.py", "a9c84f5/runs.jsonl")
    parts = [_library(), _what_calls_return(store), _what_plugins_are_given()]
    parts += [_other_commands(), _plugins(), _options()]
    return list(dict.fromkeys(line for part in parts for line in part))


if __name__ == "__main__":
    print(*surface(), sep="\n")
