"""Programs and files of the last release keep working, unchanged."""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
from released.surface import surface

import metaknap

RELEASE = "a9c84f5"
HERE = Path(__file__).parent
# The release wrote runs.jsonl with this command, beside its examples.
STUDY = "compare knapPI_3_40_1000_41-42 --seeds 2 --cycles 5 --out runs.jsonl"
STUDY += " --plugin acs --plugin acs-dynamic:gamma=0.3+swap --plugin best_only.py"


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    command = ["git", "archive", RELEASE, "examples", "plugins", "tests"]
    archive = shutil.which("git") and subprocess.run(
        command, cwd=HERE.parents[1], capture_output=True
    )
    if not archive or archive.returncode:
        pytest.skip("this copy has no history")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        for member in filter(tarfile.TarInfo.isfile, files):
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(files.extractfile(member).read())
    return folder


def test_every_public_name_argument_option_and_key_is_still_there():
    assert set((HERE / "surface.txt").read_text().splitlines()) - set(surface()) == set()


def test_its_example_plugins_keep_the_contract(release):
    for name in ["best_only", "early_picks", "heuristic", "tournament", "close_enough", "clamp"]:
        metaknap.check_plugin(release / "examples" / f"{name}.py")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("solve_from_python", "220 [1, 2] True"),
        ("one_cycle", "heuristic [40.0, 25.0, 20.0, 15.0, 10.0]"),
        ("compare_from_python", "acs+swap is better than acs"),
    ],
)
def test_its_example_programs_run(release, name, words):
    command = [sys.executable, f"{name}.py"]
    assert words in subprocess.check_output(command, cwd=release / "examples", text=True)


def test_its_plugin_distributions_pass_their_own_tests(release):
    folders = [*release.glob("plugins/*"), release / "tests"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, folders))}
    code = "import metaknap_mmas as m, pytest; print(m.__file__); exit(pytest.main(['plugins']))"
    run = subprocess.run(
        [sys.executable, "-c", code], cwd=release, env=environment, capture_output=True, text=True
    )
    assert (run.returncode, str(release) in run.stdout.splitlines()[0]) == (0, True), run.stdout


def test_its_store_opens_whole():
    records = [json.loads(line) for line in (HERE / "runs.jsonl").read_text().splitlines()]
    for standing in metaknap.report(HERE / "runs.jsonl").standings:
        shares = [r["profit"] / r["optimum"] for r in records if r["plugin"] == standing.plugin]
        assert (standing.runs, standing.accuracy) == (4, pytest.approx(25 * sum(shares)))


def test_its_store_resumes_and_grows_by_the_same_keys(release, cli):
    shutil.copy(release / "examples" / "best_only.py", ".")
    shutil.copy(HERE / "runs.jsonl", ".")
    assert cli(*STUDY.split()).err.startswith("0 runs to do; 12 are in")
    assert cli(*STUDY.replace("--seeds 2", "--seeds 3").split()).err.startswith("6 runs to do")
    old, *_, new = map(json.loads, Path("runs.jsonl").read_text().splitlines())
    assert old.keys() <= new.keys()
