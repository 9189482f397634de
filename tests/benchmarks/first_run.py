"""Installing, and the manual's commands the first time and the second: python first_run.py [WAY…]

It installs what is committed. The ways are `nothing`, `default`, `wheel` and `url`.
"""

import itertools
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from common import ROOT, header, row, timed

sys.path.append(str(ROOT / "tests"))
from manual import PAGES, blocks_in

_OWN_KERNELS = re.compile("best-only|early_picks|tournament|quadratic.py|precompile")
_FIRST_PAGES = [ROOT / "README.md", ROOT / "docs" / "index.md"]


def _seconds(command, folder, **environment):
    """With the folder's own virtual environment first on the path."""
    environment["PATH"] = f"{folder / '.venv' / 'bin'}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": folder, "env": os.environ | environment, "capture_output": True}
    seconds, done = timed(subprocess.run, command, shell=True, **options)
    assert done.returncode == 0 or command.startswith("metaknap"), done.stderr
    return seconds, b"Compiling" in done.stderr


def _first_and_second(pages, folder, repeats_all):
    """The two times of each command. One that compiled nothing need not be repeated."""
    times = []
    for command, _ in itertools.chain(*(block for page in pages for block in blocks_in(page))):
        if _OWN_KERNELS.search(command):
            continue
        stores = set(folder.glob("*.jsonl"))
        first, has_compiled = _seconds(command, folder)
        second = first
        if repeats_all or has_compiled:
            for store in set(folder.glob("*.jsonl")) - stores:  # Or the study would only resume.
                store.unlink()
            second, _ = _seconds(command, folder)
        times.append((first, second))
    return times


def _waits_in_the_manual(folder):
    shutil.rmtree(folder / "metaknap")  # Only what was installed may run.
    _seconds("pip install pandas scikit-learn", folder)  # Two tutorials ask for these.
    shutil.copytree(folder / "examples", folder, dirs_exist_ok=True)
    times = _first_and_second(_FIRST_PAGES, folder, repeats_all=True)
    ratio = max(first / second for first, second in times)
    others = [page for page in PAGES if page not in _FIRST_PAGES]
    times = _first_and_second(others, folder, repeats_all=False)
    wait = max(first - second for first, second in times)
    return f"{ratio:.1f}", f"{wait:.0f} s"


def main(chosen):
    readme = re.search("^python3 -m venv .*", (ROOT / "README.md").read_text(), re.MULTILINE)[0]
    wheel = "python3 -m venv .venv && METAKNAP_PREBUILD=all .venv/bin/pip wheel --no-deps -w dist ."
    ways = {
        "nothing": ("true", f"export METAKNAP_PREBUILD=0; {readme}"),
        "default": ("true", readme),
        "wheel": (wheel, readme.replace("install . ", "install dist/*.whl ")),
        "url": ("true", readme.replace("install . ", f"install git+{ROOT.as_uri()} ")),
    }
    header("Way", "Install and solve", "Quick start: first time ÷ second", "Longest wait elsewhere")
    for name in chosen or ways:
        before, install = ways[name]
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch, "clone")
            subprocess.run(["git", "clone", "--quiet", ROOT, folder], check=True)
            _seconds(f"{before} && rm -rf .venv", folder)
            seconds, _ = _seconds(install, folder)
            waits = _waits_in_the_manual(folder) if name in ("default", "wheel") else ("", "")
            row(name, f"{seconds:.0f} s", *waits)


if __name__ == "__main__":
    main(sys.argv[1:])
