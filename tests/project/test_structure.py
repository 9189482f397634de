"""Who may use which names, and what the distributions hold."""

import ast
import os
import re
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

import metaknap
from metaknap import kernels

ROOT = Path(__file__).parents[2]


def imports_in(paths):
    """Each file, with each dotted name that it imports from this project."""
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{path} has a relative import"
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                names = (prefix + alias.name for alias in node.names)
                yield from ((path.name, name) for name in names if name.startswith("metaknap"))


def test_no_package_reads_the_underscore_names_of_another():
    for package in (ROOT / "metaknap").glob("[!_]*/"):
        nodes = [n for path in package.rglob("*.py") for n in ast.walk(ast.parse(path.read_text()))]
        used = {n.attr for n in nodes if isinstance(n, ast.Attribute)}
        used |= {n.name for n in nodes if isinstance(n, ast.alias)}
        own = {n.name for n in nodes if isinstance(n, ast.FunctionDef | ast.ClassDef)}
        for node in nodes:
            if isinstance(getattr(node, "ctx", None), ast.Store):
                own.add(getattr(node, "attr", None) or getattr(node, "id", None))
        of_libraries = {"_replace", "_make", "_fields", "_asdict", "_exit"}
        of_libraries |= {"_rebuild", "_ensure_finalized"}  # numba's
        assert {name for name in used - own if re.match("_[a-z]", name)} <= of_libraries, package


def test_plugins_use_only_what_a_stranger_can():
    public = {"metaknap", "metaknap.kernels", *(f"metaknap.{name}" for name in metaknap.__all__)}
    public |= {f"metaknap.kernels.{name}" for name in kernels.__all__}
    for pattern, own in (
        ("metaknap/builtin/colonies/*.py", "metaknap.builtin"),
        ("metaknap/builtin/heuristics/*.py", "metaknap.builtin"),
        ("metaknap/builtin/observers/*.py", "metaknap.builtin"),
        ("plugins/**/*.py", "metaknap_"),
        ("examples/*.py", "metaknap_"),
    ):
        found = imports_in(ROOT.glob(pattern))
        private = [(f, name) for f, name in found if name not in public]
        assert [(f, name) for f, name in private if not name.startswith(own)] == []


def test_no_built_in_hook_starts_a_run_of_its_own():
    found = imports_in(ROOT.glob("metaknap/builtin/**/*.py"))
    starters = "metaknap.solv", "metaknap.front", "metaknap.explain", "metaknap.analysis"
    assert [(file, name) for file, name in found if name.startswith(starters)] == []


@pytest.mark.parametrize(
    "project",
    [ROOT, *sorted(ROOT.glob("plugins/metaknap-*"))],
    ids=lambda p: "core" if p == ROOT else p.name,
)
def test_a_distribution_holds_its_source_and_nothing_else(project, tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-d", tmp_path],
        cwd=project,
        env=os.environ | {"METAKNAP_PREBUILD": "0"},
        check=True,
    )
    top = "metaknap" if project == ROOT else project.name.replace("-", "_")
    files = [*project.glob(f"{top}.py"), *project.glob(f"{top}/**/*.*")]
    source = {f.relative_to(project).as_posix() for f in files if "__pycache__" not in f.parts}
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == source
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as archive:
        held = {name.split("/", 1)[1] for name in archive.getnames()} - {".gitignore"}
    if project == ROOT:  # Its build compiles the plugins' kernels too.
        assert {"prebuild/backend.py", "plugins/metaknap-mmas/metaknap_mmas.py"} <= held
        held = {name for name in held if not name.startswith(("prebuild/", "plugins/"))}
    assert held == source | {"LICENSE", "PKG-INFO", "README.md", "pyproject.toml"}
