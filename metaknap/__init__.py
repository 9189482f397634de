"""A plugin-based ant-colony framework for knapsack problems.

These names, and those of `metaknap.kernels`, are the public API. Each is imported on first
use, so that `metaknap --help` does not wait for numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from metaknap.analysis.fronts.search import front
    from metaknap.analysis.sensitivity import explain
    from metaknap.core.colony import Colony
    from metaknap.core.hookspecs import hookimpl
    from metaknap.core.rules import stepwise_heuristic
    from metaknap.core.sampling import sample_tours, stepwise_selection
    from metaknap.errors import InputError, NoAnswer, PluginError, RoundingWarning
    from metaknap.formats.benchmarks.generator import generate
    from metaknap.formats.reader import read, read_all
    from metaknap.instance.bins import Bin
    from metaknap.instance.instance import Instance
    from metaknap.instance.overlaps import Shared
    from metaknap.instance.requirement import Requirement
    from metaknap.problem.problem import Problem
    from metaknap.problem.program import Program
    from metaknap.problem.tours import Solution, Tours
    from metaknap.recipes.settings import setting
    from metaknap.results.explanation import Explanation
    from metaknap.results.front import Front
    from metaknap.results.result import Interrupted, Result
    from metaknap.solving.conformance import check_plugin
    from metaknap.solving.solve import solve
    from metaknap.study.comparison import compare
    from metaknap.study.evaluation import Score, evaluate
    from metaknap.study.reporting.summary import report

    __version__: str

__all__ = [
    "Bin",
    "Colony",
    "Explanation",
    "Front",
    "InputError",
    "Instance",
    "Interrupted",
    "NoAnswer",
    "PluginError",
    "Problem",
    "Program",
    "Requirement",
    "Result",
    "RoundingWarning",
    "Score",
    "Shared",
    "Solution",
    "Tours",
    "check_plugin",
    "compare",
    "evaluate",
    "explain",
    "front",
    "generate",
    "hookimpl",
    "read",
    "read_all",
    "report",
    "sample_tours",
    "setting",
    "solve",
    "stepwise_heuristic",
    "stepwise_selection",
]

_HOMES = {
    "core.colony": ["Colony"],
    "solving.conformance": ["check_plugin"],
    "core.hookspecs": ["hookimpl"],
    "core.rules": ["stepwise_heuristic"],
    "core.sampling": ["sample_tours", "stepwise_selection"],
    "recipes.settings": ["setting"],
    "solving.solve": ["solve"],
    "formats.benchmarks.generator": ["generate"],
    "formats.reader": ["read", "read_all"],
    "errors": ["InputError", "NoAnswer", "PluginError", "RoundingWarning"],
    "analysis.fronts.search": ["front"],
    "instance.bins": ["Bin"],
    "analysis.sensitivity": ["explain"],
    "results.explanation": ["Explanation"],
    "results.front": ["Front"],
    "instance.instance": ["Instance"],
    "instance.overlaps": ["Shared"],
    "problem.problem": ["Problem"],
    "problem.program": ["Program"],
    "instance.requirement": ["Requirement"],
    "results.result": ["Interrupted", "Result"],
    "problem.tours": ["Solution", "Tours"],
    "study.comparison": ["compare"],
    "study.evaluation": ["Score", "evaluate"],
    "study.reporting.summary": ["report"],
}

if not TYPE_CHECKING:  # Type checkers would take any name for valid.

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("metaknap")
        if name == "kernels":
            return import_module("metaknap.kernels")
        for home, names in _HOMES.items():
            if name in names:
                return globals().setdefault(name, getattr(import_module(f"metaknap.{home}"), name))
        raise AttributeError(f"module 'metaknap' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "kernels", "__version__"]
