import os
import subprocess
import sys

import pytest

EVERY_PLUGIN = """
import warnings; warnings.simplefilter("error")
warnings.filterwarnings("ignore", "(repack|planes|stow|assign|patterns|surrogate) has no effect")
import metaknap
from metaknap.recipes.registry import installed
from truth import random_problem
for instance in metaknap.generate(14, 30), metaknap.Instance(*random_problem(1, 12, 3)):
    for name in sorted(set(installed()) - set(["exact"] * (instance.n_constraints > 1))):
        result = metaknap.solve(instance, name, seed=1, cycles=2)
        print(name, result.items, result.bound)
"""


def python(*arguments, **environment):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)} | environment
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_uncompiled_kernels_give_the_same_answers():
    plain, compiled = (python("-c", EVERY_PLUGIN, NUMBA_DISABLE_JIT=flag) for flag in "10")
    assert (plain.returncode, plain.stderr) == (0, "")
    assert plain.stdout == compiled.stdout


def _with_zeros_in_the_code(content):
    start = content.index(b"\x7fELF") + 64  # The machine code follows the object file's header.
    return content[:start] + bytes(256) + content[start + 256 :]


def test_a_damaged_cache_is_made_again(tmp_path):
    code = "import metaknap.kernels as k; print(k.uniform(1, 2), len(k.uniform.stats.cache_hits))"
    first = python("-c", code, NUMBA_CACHE_DIR=str(tmp_path)).stdout
    for damage in (lambda content: b"", _with_zeros_in_the_code):
        (path,) = tmp_path.rglob("*.kernel")
        path.write_bytes(damage(path.read_bytes()))
        again = [python("-c", code, NUMBA_CACHE_DIR=str(tmp_path)).stdout for _ in range(2)]
        assert again == [first, first.replace(" 0\n", " 1\n")]


@pytest.mark.parametrize("backend", ["module://matplotlib_inline.backend_inline", "inline"])
def test_figures_ignore_a_notebooks_backend(tmp_path, backend):
    run = python("-m", "metaknap", "solve", "--plot", tmp_path / "p.png", MPLBACKEND=backend)
    assert run.returncode == 0
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("module", ["click", "numpy", "numba"])
def test_ctrl_c_during_an_import_prints_no_traceback(module):
    code = f"""
import os, signal, sys
def press(event, arguments):
    if event == "import" and arguments[0] == {module!r}:
        try:
            os.kill(os.getpid(), signal.SIGINT)
        except KeyboardInterrupt:
            raise ImportError("as compiled libraries report it") from None
sys.addaudithook(press)
from metaknap.cli import main
main(["solve", "--plugin", "acs"])
"""
    run = python("-c", code)
    assert (run.returncode, "Traceback" in run.stderr) == (130, False)
    assert "interrupted" in (run.stdout + run.stderr).lower()
