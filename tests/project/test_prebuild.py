"""A wheel carries compiled kernels, and they are used only where they can be."""

import importlib
import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from manual import ROOT

UNIFORM = ["metaknap.kernels.numeric.randomness:uniform", "int64", "int64"]
SUBSTREAM = ["metaknap.kernels.numeric.randomness:substream", "int64", "int64"]
BROKEN = ["metaknap.kernels.numeric.randomness:uniform", "int64 2d C"]
USE_IT = """
import metaknap.kernels as k
print(k.uniform(1, 2), len(k.uniform.stats.cache_hits), k.__file__)
"""
FOLDER = "metaknap/kernels/compiling/prebuilt/"


def copy_project(folder, basic, others=()):
    for name in ("metaknap", "prebuild"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    groups = [
        {"title": "some", "is_basic": True, "kernels": basic},
        {"title": "others", "is_basic": False, "kernels": others},
    ]
    catalogue = folder / "metaknap/kernels/compiling/catalogue.json"
    catalogue.write_text(json.dumps({"groups": groups, "types": {}}))
    (folder / "dist").mkdir()


def call(folder, code, **environment):
    return subprocess.run(
        [sys.executable, "-c", f"import backend; print(backend.{code})"],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": "prebuild", "METAKNAP_PREBUILD": ""} | environment,
        capture_output=True,
        text=True,
    )


def build(folder, hook="build_wheel", **environment):
    done = call(folder, f"{hook}('dist')", **environment)
    assert done.returncode == 0, done.stderr
    return zipfile.ZipFile(next(folder.glob("dist/*.whl")))


def kernels_in(wheel):
    return sorted(name.split(".")[-3] for name in wheel.namelist() if name.endswith(".kernel"))


def test_a_wheel_for_other_machines_loads_wherever_it_suits_and_says_why_not(tmp_path):
    source = tmp_path / "source"
    copy_project(source, [SUBSTREAM], [UNIFORM])
    wheel = build(source, METAKNAP_PREBUILD="all")
    assert kernels_in(wheel) == ["substream", "uniform"]
    call(source, "prepare_metadata_for_build_wheel('dist')", METAKNAP_PREBUILD="all")
    (promised,) = source.glob("dist/*.dist-info/METADATA")
    assert promised.read_bytes() == wheel.read(f"{promised.parent.name}/METADATA")
    assert "Requires-Dist: numba==0." in promised.read_text()
    wheel.extractall(installed := tmp_path / "installed")
    shutil.rmtree(source)

    def use(cache, **environment):
        environment |= {"NUMBA_CACHE_DIR": str(tmp_path / cache)}
        options = {"cwd": installed, "capture_output": True, "text": True}
        done = subprocess.run(
            [sys.executable, "-c", USE_IT], env=os.environ | environment, **options
        )
        value, hits, home = done.stdout.split()
        assert 0 <= float(value) < 1
        assert home.startswith(str(installed))
        return hits == "1", done.stderr

    assert use("a") == (True, "")
    path = installed / FOLDER / "target.json"
    target = json.loads(path.read_text())
    assert target["processor"] in ("x86-64-v3", "generic")
    is_loaded, said = use("b", NUMBA_BOUNDSCHECK="1")
    assert (is_loaded, said.count("NUMBA_BOUNDSCHECK=1")) == (False, 1)
    path.write_text(json.dumps(target | {"features": "+of-the-future"}))
    is_loaded, said = use("c")
    assert (is_loaded, said.count("this processor lacks of-the-future")) == (False, 1)
    assert use("c") == (True, "")


def test_by_default_a_wheel_has_the_basic_kernels_that_compile_and_a_true_tag(tmp_path):
    copy_project(tmp_path, [BROKEN, SUBSTREAM], [UNIFORM])
    wheel = build(tmp_path)
    assert kernels_in(wheel) == ["substream"]
    assert f"-cp3{sys.version_info.minor}-" in wheel.filename
    assert not wheel.filename.endswith("-any.whl")
    assert "numba" in call(tmp_path, "get_requires_for_build_wheel()").stdout


@pytest.mark.parametrize("options", [{"METAKNAP_PREBUILD": "0"}, {"hook": "build_editable"}])
def test_a_wheel_without_kernels_is_for_any_python(tmp_path, options):
    copy_project(tmp_path, [UNIFORM])
    wheel = build(tmp_path, **options)
    assert (kernels_in(wheel), wheel.filename[-16:]) == ([], "py3-none-any.whl")
    hook = options.pop("hook", "build_wheel")
    assert "numba" not in call(tmp_path, f"get_requires_for_{hook}()", **options).stdout


def test_a_build_succeeds_when_nothing_compiles(tmp_path):
    copy_project(tmp_path, [UNIFORM])
    (tmp_path / "prebuild" / "compile.py").write_text("raise RuntimeError")
    assert kernels_in(build(tmp_path)) == []


def test_the_metadata_step_compiles_nothing(tmp_path):
    copy_project(tmp_path, [UNIFORM])
    (tmp_path / "prebuild" / "compile.py").write_text("open('compiled', 'w')")
    done = call(tmp_path, "prepare_metadata_for_build_wheel('dist')", PIP_BUILD_TRACKER="pip")
    assert (
        "Requires-Dist: numba" in (tmp_path / "dist" / done.stdout.strip() / "METADATA").read_text()
    )
    assert not (tmp_path / "compiled").exists()


def test_a_misspelt_scope_is_refused():
    done = call(ROOT, "get_requires_for_build_wheel()", METAKNAP_PREBUILD="al")
    assert done.stderr == "METAKNAP_PREBUILD must be all, 0 or unset, not 'al'\n"


@pytest.mark.parametrize(
    ("machine", "processor"),
    [("AMD64", "x86-64-v3"), ("x86_64", "x86-64-v3"), ("arm64", "generic")],
)
def test_each_kind_of_machine_has_a_baseline(monkeypatch, machine, processor):
    monkeypatch.syspath_prepend(ROOT / "prebuild")
    monkeypatch.setattr("platform.machine", lambda: machine)
    assert importlib.import_module("backend").baseline_processor()["NUMBA_CPU_NAME"] == processor
