"""Run the manual's commands as a reader would."""

import os
import re
import shutil
import site
import subprocess
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if "```console" in page.read_text()
]
_OURS = re.compile("compiling|metaknap_baselines")  # In the names of their cache folders.
# Before it compiles a kernel, a process tries to open that kernel's file.
_NOTE_KERNELS = """
import os, sys

def note(event, arguments):
    if event == "open" and str(arguments[0]).endswith(".kernel"):
        with open({log!r}, "a") as log:
            print(arguments[0], file=log)

sys.addaudithook(note)
"""


def blocks_in(page):
    """For each console block, its commands, each with the output that is shown."""
    for block in re.findall(r"^```console\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL):
        steps = re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]
        yield [re.split(r"(?<!\\)\n", step, maxsplit=1) for step in steps]


def status_for(shown):
    return 2 if re.search(r"\bError:", shown) else 3 if "No answer:" in shown else 0


class Shell:
    """Runs commands in `folder`, in a new environment that borrows this one's packages."""

    def __init__(self, folder):
        self._folder, self._log, programs = folder, folder / "kernels.log", folder / "env" / "bin"
        venv.create(folder / "env", symlinks=True)
        (packages,) = folder.glob("env/lib/*/site-packages")
        (packages / "note_kernels.py").write_text(_NOTE_KERNELS.format(log=str(self._log)))
        borrowed = "; ".join(f"site.addsitedir({path!r})" for path in site.getsitepackages())
        (packages / "borrowed.pth").write_text(f"import site, note_kernels; {borrowed}")
        for name in ("metaknap", "pip", "pytest"):
            (programs / name).write_text(f'#!/bin/sh\nexec python -m {name} "$@"\n')
            (programs / name).chmod(0o755)
        shutil.copytree(ROOT / "examples", folder / "examples")
        shutil.copytree(ROOT / "examples", folder, dirs_exist_ok=True)  # As a reader saves them.
        self._environment = os.environ | {
            "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
            "PYTHONUNBUFFERED": "1",
            "PIP_NO_INDEX": "1",
            "PIP_NO_BUILD_ISOLATION": "0",  # pip reads this backwards: 0 turns isolation off.
        }

    def run(self, command):
        return subprocess.run(
            ["sh", "-e", "-c", command],
            cwd=self._folder,
            env=self._environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def our_kernels(self):
        """The files of all that its commands have needed."""
        paths = self._log.read_text().splitlines() if self._log.exists() else []
        return {Path(path).name for path in paths if _OURS.search(path)}
