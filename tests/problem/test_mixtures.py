"""Kerf, precedence, the even spread and overlaps, mixed with any bins, against enumeration.

For other seeds, such as 0 to 4,999 under `auto` and `patterns`:

    PYTHONPATH=tests python tests/problem/test_mixtures.py 0 5000 auto patterns

In place of a recipe, `plugins` takes each in turn, and `top`, `start` and `export` ask those.
"""

import contextlib
import math
import sys
import tempfile
import traceback
import warnings
from pathlib import Path
from unittest import mock

import highspy
import pytest
from mixture_truth import mixture

from metaknap import NoAnswer, solve
from metaknap.formats.programs.export import export, negates_objective
from metaknap.recipes.registry import installed

pytestmark = pytest.mark.filterwarnings("ignore:nothing has a cost")
PLUGINS = sorted(set(installed()) - {"auto"})


@contextlib.contextmanager
def naming(seed):
    try:
        yield
    except Exception as error:
        error.add_note(f"in mixture({seed})")
        raise


def outcome(recipe, seed):
    """What the run came to. Any answer must be valid, and any claim true."""
    problem = mixture(seed)
    # The search for requirements that clash is slow, and would repeat the proof.
    no_search = mock.patch(
        "metaknap.solving.solve.find_infeasible_subset", return_value=NoAnswer("", proven=True)
    )
    try:
        with no_search:
            result = solve(problem.instance(), recipe, seed=seed, cycles=3)
    except NoAnswer as end:
        if end.proven and problem.values:
            raise AssertionError("it was called impossible") from None
        return "impossible" if end.proven else "no answer"
    assert problem.check(result) == result.profit, "the value is not as stated"
    best, sign = problem.values[0], -1 if problem.minimize else 1
    assert sign * result.profit <= sign * best <= sign * result.bound, "the bound is false"
    assert result.profit == best or not result.optimal, "it is not optimal"
    return "optimal" if result.optimal else "an answer"


def check_auto(seed):
    assert outcome("auto", seed) in ("optimal", "impossible"), "it is not proven"


def check_top(seed):
    problem = mixture(seed)
    if problem.values:
        found = solve(problem.instance(), top=4, cycles=3, seed=1).alternatives
        assert [each.profit for each in found] == problem.values[:4]
        assert [problem.check(each) for each in found] == problem.values[:4]
        assert len({(*each.items, *each.counts) for each in found}) == len(found)


def check_start(seed):
    problem = mixture(seed)
    # A list of bins does not tell where one unlimited type ends and the next begins.
    if problem.values and sum(kind.number == math.inf for kind in problem.bins) < 2:
        best = solve(problem.instance(), cycles=3, seed=1)
        again = solve(problem.instance(), "acs", cycles=1, seed=1, start=best.bins)
        assert problem.check(again) == again.profit == problem.values[0]


def check_export(seed):
    problem, solver = mixture(seed), highspy.Highs()
    instance = problem.instance()
    for option, value in (("output_flag", False), ("mip_rel_gap", 0.0), ("presolve", "off")):
        solver.setOptionValue(option, value)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / ("mixture.lp" if seed % 2 else "mixture.mps")
        export(instance, path)
        assert solver.readModel(str(path)) != highspy.HighsStatus.kError
    solver.run()
    if not problem.values:
        assert solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible
        return
    sign = -1 if negates_objective(instance, path) else 1
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    assert sign * solver.getObjectiveValue() == pytest.approx(problem.values[0], abs=1e-4)


CHECKS = {"auto": check_auto, "top": check_top, "start": check_start, "export": check_export}


@pytest.mark.parametrize(
    ("name", "n_seeds"), [("auto", 400), ("top", 80), ("start", 100), ("export", 150)]
)
def test_the_answer_is_that_of_enumeration(name, n_seeds):
    for seed in range(n_seeds):
        with naming(seed):
            CHECKS[name](seed)


@pytest.mark.parametrize("name", PLUGINS)
def test_no_plugin_gives_an_invalid_answer_or_a_false_claim(name):
    first, outcomes = 1000 * (1 + PLUGINS.index(name)), set()
    n_seeds = 120 if name in ("stow", "assign", "patterns", "tree", "highs") else 25
    for seed in range(first, first + n_seeds):
        with naming(seed):
            outcomes.add(outcome(name, seed))
    assert outcomes & {"optimal", "an answer"}


def _try_seeds(seeds, name):
    failures = 0
    for seed in seeds:
        recipe = PLUGINS[seed % len(PLUGINS)] if name == "plugins" else name
        try:
            CHECKS[name](seed) if name in CHECKS else outcome(recipe, seed)
        except Exception as error:
            failures += 1
            place = traceback.extract_tb(error.__traceback__)[-1]
            where = f"{Path(place.filename).name}:{place.lineno}"
            print(f"{recipe}, mixture({seed}), {where}: {error!r}", flush=True)
    print(f"{name}: {failures} of {len(seeds)} failed")
    return failures


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*(has no effect|nothing has a cost)")
    chosen_seeds = range(int(sys.argv[1]), int(sys.argv[2]))
    counts = [_try_seeds(chosen_seeds, name) for name in sys.argv[3:] or [*CHECKS, "plugins"]]
    sys.exit(any(counts))
