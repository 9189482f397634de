"""Programs and files of each release keep working, unchanged."""

import io
import json
import os
import runpy
import shlex
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
from released.surface import surface

import metaknap

HERE = Path(__file__).parent
# Each release wrote its runs.jsonl with these commands, beside its examples.
_RULES = "--plugin acs --plugin acs-dynamic:gamma=0.3+swap --plugin best_only.py"
_SOLVERS = "--plugin auto --plugin guided --plugin mmas --seeds 2 --cycles 5 --out runs.jsonl"
STUDIES = {
    "a9c84f5": [f"compare knapPI_3_40_1000_41-42 --seeds 2 --cycles 5 --out runs.jsonl {_RULES}"],
    "4e6f123": [
        f"compare parcels.csv --bin '3x Weight=90 Volume=2' --require 'count >= 6' {_SOLVERS}",
        f"compare foods.csv --minimize Price --quantity Stock --require 'Protein >= 75' {_SOLVERS}",
    ],
    "aa328e3": [
        "compare features.csv --capacity Cost=120 --shared Tools=tools.csv --bonus @bonuses.csv "
        + _SOLVERS,
        "compare services.csv --minimize bins --bin 'Small: unlimited Cores=8 Memory=32; costs 100'"
        f" --bin 'Large: 2x Cores=16 Memory=64; costs 180' {_SOLVERS}",
    ],
}
PROGRAMS = {
    "solve_from_python.py": "220 [1, 2] True",
    "one_cycle.py": "heuristic [40.0, 25.0, 20.0, 15.0, 10.0]",
    "compare_from_python.py": "acs+swap is better than acs",
    "requirements.py": "2.05 [1, 2] [3, 1] 52",
    "quadratic.py": "2448 [0, 1, 4, 5, 8, 9, 11, 12, 15] None",
    "overlaps.py": "77 [0, 1] True",
    "changing_capacity.py": "43078 44601 44710",
}


@pytest.fixture(scope="module", params=STUDIES)
def commit(request):
    return request.param


@pytest.fixture(scope="module")
def release(commit, tmp_path_factory):
    command = ["git", "archive", commit, "examples", "plugins", "tests"]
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
    today = set(surface())
    for commit in STUDIES:
        assert set((HERE / commit / "surface.txt").read_text().splitlines()) - today == set()


def test_its_examples_keep_the_contract_or_print_what_they_did(release, capsys, monkeypatch):
    monkeypatch.chdir(release / "examples")
    examples = sorted(Path().glob("*.py"))
    assert len(examples) >= 9
    for path in examples:
        if path.name in PROGRAMS:
            runpy.run_path(path, run_name="__main__")
            assert PROGRAMS[path.name] in capsys.readouterr().out
        else:
            metaknap.check_plugin(path.resolve())


def test_its_plugin_distributions_pass_their_own_tests(release):
    folders = [*release.glob("plugins/*"), release / "tests"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, folders))}
    code = "import metaknap_mmas as m, pytest; print(m.__file__); exit(pytest.main(['plugins']))"
    run = subprocess.run(
        [sys.executable, "-c", code], cwd=release, env=environment, capture_output=True, text=True
    )
    assert (run.returncode, str(release) in run.stdout.splitlines()[0]) == (0, True), run.stdout


def test_its_store_opens_whole(commit):
    store = HERE / commit / "runs.jsonl"
    records = [json.loads(line) for line in store.read_text().splitlines()]
    proven = {record["fingerprint"]: record["profit"] for record in records if record["optimal"]}
    optima = {record["fingerprint"]: record["optimum"] for record in records} | proven
    for standing in metaknap.report(store).standings:
        own = [record for record in records if record["plugin"] == standing.plugin]
        ends = [(record["profit"], optima[record["fingerprint"]]) for record in own]
        shares = [min(pair) / max(pair) for pair in ends]
        assert (standing.runs, standing.accuracy) == (4, pytest.approx(25 * sum(shares)))


def test_its_store_resumes_and_grows_by_the_same_keys(commit, release, cli):
    shutil.copytree(release / "examples", ".", dirs_exist_ok=True)
    shutil.copy(HERE / commit / "runs.jsonl", ".")
    for study in STUDIES[commit]:
        done = 12 // len(STUDIES[commit])
        assert f"0 runs to do; {done} are in" in cli(*shlex.split(study)).err
        more = cli(*shlex.split(study.replace("--seeds 2", "--seeds 3")))
        assert f"{done // 2} runs to do; {done} are in" in more.err
    old, *_, new = map(json.loads, Path("runs.jsonl").read_text().splitlines())
    assert old.keys() <= new.keys()
