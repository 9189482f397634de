"""The manual's commands give the output that it shows."""

import itertools
import re
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from manual import PAGES, ROOT, Shell, blocks_in, status_for

import metaknap
from metaknap.kernels.compiling import catalogue


@pytest.fixture(scope="module")
def prebuilt(tmp_path_factory):
    """The kernels that `precompile` looks for."""
    shell = Shell(tmp_path_factory.mktemp("catalogue"))
    assert shell.run("metaknap precompile").returncode == 0
    assert len(shell.our_kernels()) > 50
    return shell.our_kernels()


def test_precompile_makes_all_that_the_scenes_call(tmp_path, prebuilt):
    shell = Shell(tmp_path)
    assert shell.run(f"python {ROOT / 'prebuild' / 'rehearse.py'} new.json").returncode == 0
    new, old = (path.read_text() for path in (tmp_path / "new.json", catalogue.PATH))
    assert new == old, "run python prebuild/rehearse.py"
    assert shell.our_kernels() - prebuilt == set()


def steady(output):
    """Without what depends on the machine's speed or on the cache."""
    output = re.sub(r"^(Compiling .*|[\d,]+ of [\d,]+ runs$).*\n", "", output, flags=re.MULTILINE)
    return re.sub(r" +\d+\.\d+ s\b", " some s", output)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_print_what_the_page_shows_and_need_no_compiler(page, tmp_path, prebuilt):
    shell = Shell(tmp_path)
    for command, shown in itertools.chain(*blocks_in(page)):
        done = shell.run(command)
        pattern = re.escape(steady(shown)).replace(re.escape("...\n"), r"(?:.*\n)*")
        assert re.fullmatch(pattern, steady(done.stdout)), f"$ {command}\n{done.stdout}"
        assert done.returncode == status_for(shown)
        if command.startswith("pip install"):
            assert "2 passed" in shell.run("pytest metaknap-best-only").stdout
            assert next(tmp_path.glob("metaknap-*/*.py")).read_text() in page.read_text()
        if command.startswith("pip uninstall"):
            assert "there is no plugin" in shell.run("metaknap plugins best-only").stdout
    assert shell.our_kernels() - prebuilt == set(), "no scene of prebuild/scenes.py calls these"


def python_blocks_in(page):
    """As they are copied from the site, but for files that the page's commands run."""
    text = page.read_text()
    for block in re.findall(r"^```python.*?\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        included = re.fullmatch(r'--8<-- "(.*)"\n', block)
        if not included:
            yield block
        elif f"$ python {included[1]}\n" not in text:
            yield (ROOT / included[1]).read_text()


def test_every_python_block_runs_as_copied(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["copied.py"])
    pages = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
    blocks = [block for page in pages for block in python_blocks_in(page)]
    assert len(blocks) > 20
    for number, block in enumerate(blocks):
        Path(f"block_{number}.py").write_text(block)
        runpy.run_path(f"block_{number}.py", run_name="__main__")


def test_the_readme_calls_each_page_what_the_site_does():
    manual = (ROOT / "README.md").read_text().partition("## The manual")[2]
    links = re.findall(r"\[([^]]+)\]\(docs/([^)#]+)\)", manual)
    assert len(links) > 20
    navigation = (ROOT / "mkdocs.yml").read_text()
    for name, path in links:
        is_its_title = (ROOT / "docs" / path).read_text().startswith(f"# {name}")
        assert is_its_title or f"- {name}: {path}" in navigation


COOKBOOK = "best_worst", "hyper_cube", "population", "pairs", "islands", "schedule", "pareto_ants"
TUTORIAL = "best_only", "early_picks", "heuristic", "tournament", "close_enough", "clamp"


@pytest.mark.parametrize(
    "name",
    [
        *TUTORIAL,
        *COOKBOOK,
        "rule",
        "idea",
        "entropy_stop",
        "window",
        "best_exchange",
        "merge_and_solve",
        "in_bins",
    ],
)
def test_example_plugins_keep_the_contract(name):
    metaknap.check_plugin(ROOT / "examples" / f"{name}.py")


@pytest.mark.parametrize("name", COOKBOOK)
def test_the_cookbooks_rules_learn(name):
    """The ants' last tours are better than their first."""
    recipe = [ROOT / "examples" / f"{name}.py", "trace"]
    trace = metaknap.solve(metaknap.generate(1, 60), recipe, seed=1, cycles=150).trace
    first, last = ([row["mean"] for row in rows] for rows in (trace[:5], trace[-5:]))
    assert min(last) > max(first)


def test_the_quadratic_example_finds_what_brute_force_does(capsys):
    example = runpy.run_path(ROOT / "examples" / "quadratic.py")
    masks = np.indices([2] * 16).reshape(16, -1).T
    masks = masks[masks @ example["weights"] <= 150]
    assert example["result"].profit == (masks @ example["pairs"] * masks).sum(axis=1).max()


def test_the_readme_shows_the_real_example():
    assert (ROOT / "examples" / "rule.py").read_text() in (ROOT / "README.md").read_text()


def test_every_public_name_is_in_the_reference():
    reference = "".join(page.read_text() for page in ROOT.glob("docs/reference/*.md"))
    kernels = [f"kernels.{name}" for name in metaknap.kernels.__all__ if name.islower()]
    assert [n for n in [*metaknap.__all__, *kernels] if f"metaknap.{n}" not in reference] == []


def test_every_json_key_is_in_the_reference(cli):
    reference = (ROOT / "docs" / "reference" / "results.md").read_text()
    assert [key for key in cli("solve", "--json").json if f"`{key}`" not in reference] == []


def test_the_command_for_a_paper_makes_its_table_and_figure(public_data, cli):
    (command,) = re.findall(
        r"```sh\n(.*?)```", (ROOT / "docs/tutorials/publish.md").read_text(), re.S
    )
    command = command.replace("\\\n", "").replace("10000", "20").replace("--seeds 5", "--seeds 1")
    done = cli(*(word.replace("$DATA", str(public_data)) for word in command.split()[1:]))
    assert "on 40 instances, against the published value" in done.out
    assert Path("table.tex").read_text().count(r"\pm") == 30
    assert Path("figure.pdf").read_bytes().startswith(b"%PDF")
