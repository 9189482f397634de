"""Kernels are compiled in groups, on all cores, before they are called."""

import os
import subprocess
import sys

import pytest

from metaknap import processes
from metaknap.kernels.compiling import pool, target
from metaknap.kernels.compiling.catalogue import Entry
from metaknap.kernels.compiling.target import Target

RANDOMNESS = "metaknap.kernels.numeric.randomness"
WITH_A_SMALL_CATALOGUE = f"""
import loky, metaknap.kernels as k
from metaknap.kernels.compiling import catalogue
loky.cpu_count = lambda: 2
kernels = [["{RANDOMNESS}:" + name, "int64", "int64"] for name in ("uniform", "substream")]
group = {{"title": "the dice", "is_basic": True, "kernels": kernels}}
catalogue._contents = lambda: {{"groups": [group], "types": {{}}}}
"""
WAITING = "Compiling is under way in another metaknap process, so this one waits.\n"
USE_BOTH = """
k.uniform(1, 2), k.substream(1, 2)
print(len(k.uniform.stats.cache_hits), len(k.substream.stats.cache_hits))
"""


def start(code, cache):
    return subprocess.Popen(
        [sys.executable, "-c", WITH_A_SMALL_CATALOGUE + code],
        env=os.environ | {"NUMBA_CACHE_DIR": str(cache)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def test_of_two_processes_that_need_a_group_one_says_so_and_has_it_compiled(tmp_path):
    both = [start(USE_BOTH, tmp_path) for _ in range(2)]
    printed, said = zip(*(each.communicate() for each in both), strict=True)
    assert printed == ("1 1\n", "1 1\n")
    assert sorted(each.replace(WAITING, "") for each in said) == [
        "",
        "Compiling the dice on 2 cores. It may take 5 s, and happens only once.\n",
    ]


def test_a_process_that_waits_for_another_says_so(tmp_path):
    hold = "from metaknap.kernels.compiling.ahead import one_process_at_a_time\n"
    hold += "with one_process_at_a_time(): print('held', flush=True); input()"
    with start(hold, tmp_path) as holder:
        assert holder.stdout.readline() == "held\n"
        waiter = start(USE_BOTH, tmp_path)
        assert waiter.stderr.readline() == WAITING
        holder.communicate("\n")
    assert waiter.communicate()[0] == "1 1\n"


def test_ctrl_c_in_the_first_compile_starts_no_other():
    code = """
import metaknap
from metaknap.kernels.compiling import ahead, cache, catalogue
started = []
def interrupt(group):
    started.append(group.title)
    raise KeyboardInterrupt
ahead._compile = interrupt
load = cache.KernelFiles.load
def without_overlaps(files, signature, context):
    group = catalogue.group_of(files.function, signature)
    return None if group and "bonuses" in group.title else load(files, signature, context)
cache.KernelFiles.load = without_overlaps
pairs = [[0, 2, 0], [0, 0, 3], [0, 0, 0]]
try:
    metaknap.solve(metaknap.Instance([5, 4, 3], [3, 2, 2], 4, pairs=pairs))
except KeyboardInterrupt as error:
    print(type(error).__name__, started)
"""
    done = subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout == "KeyboardInterrupt ['the solvers for bonuses and shared elements']\n"


def test_a_run_compiles_for_itself_where_no_worker_starts(tmp_path):
    code = "import sys; sys.executable = 'no such program'" + USE_BOTH
    assert start(code, tmp_path).communicate()[0] == "0 0\n"


def test_precompile_does_what_is_left_and_names_what_fails(tmp_path):
    command = "from metaknap.cli import main; main(['precompile'])"
    broken = start(f"kernels.append(['{RANDOMNESS}:uniform', 'int64 2d C']); {command}", tmp_path)
    assert f"Error: {RANDOMNESS}:uniform: TypeError" in broken.communicate()[1]
    assert broken.returncode == 1
    assert start(command, tmp_path).communicate() == ("Everything is compiled.\n", "")


def test_a_worker_that_dies_holds_up_no_other_kernel(tmp_path, monkeypatch):
    (tmp_path / "fatal.py").write_text("import os; os._exit(9)")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(pool, "count_workers", lambda _: 1)
    entries = [Entry("fatal:kernel", ()), Entry(f"{RANDOMNESS}:uniform", ("int64", "int64"))]
    failures = [failure for _, failure in pool.compile_in_workers(entries)]
    assert failures == ["the process that was compiling it died", None]


@pytest.mark.parametrize(
    ("cores", "limit", "workers"),
    [(6, "max", 6), (6, 1_500_000_000, 2), (6, 10**8, 1), (1, "max", 1)],
)
def test_workers_keep_to_a_containers_limits(tmp_path, monkeypatch, cores, limit, workers):
    (tmp_path / "memory.max").write_text(f"{limit}\n")
    monkeypatch.setattr(processes, "_CGROUP_LIMITS", [tmp_path / "memory.max"])
    monkeypatch.setattr(os, "sysconf", lambda _: 2**20)
    monkeypatch.setattr(pool.loky, "cpu_count", lambda: cores)
    assert pool.count_workers(50) == workers


def test_code_runs_only_on_a_processor_with_all_its_features():
    old, new = (Target("x86_64-linux", "", f"+avx2,{sign}avx512f", "") for sign in "-+")
    assert (new.why_it_cannot_run(old), old.why_it_cannot_run(old)) == (None, None)
    assert old.why_it_cannot_run(new) == "this processor lacks avx512f"
    assert "aarch64" in new._replace(system="aarch64-linux").why_it_cannot_run(old)
    m1, m2, generic = (Target("arm64-darwin", name, "", "") for name in ("m1", "m2", "generic"))
    assert "m2" in m1.why_it_cannot_run(m2)
    assert m1.why_it_cannot_run(generic) is None


def test_an_update_of_macos_keeps_the_kernels(monkeypatch):
    targets = set()
    for release in ("24.1.0", "25.0.0"):
        machine = f"arm64-apple-darwin{release}", "apple-m1", ""
        monkeypatch.setattr(target, "_machine", lambda machine=machine: machine)
        targets.add(target.this_target())
    assert [each.system for each in targets] == ["arm64-apple-darwin"]
