"""The site in a real browser."""

import functools
import http.server
import os
import re
import shutil
import subprocess
import sys
import threading

import pytest
from browser import new_page
from manual import PAGES, ROOT, blocks_in, status_for


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    pytest.importorskip("mkdocs")
    if not shutil.which("chromium"):
        pytest.skip("there is no chromium")
    folder = tmp_path_factory.mktemp("site")
    environment = os.environ | {"NO_MKDOCS_2_WARNING": "1"}
    command = [sys.executable, "-m", "mkdocs", "build", "--quiet", "--site-dir", folder]
    subprocess.run(command, cwd=ROOT, env=environment, check=True)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


def test_each_copy_button_yields_the_commands_alone(site):
    """Another test runs those commands."""
    with new_page(permissions=["clipboard-read", "clipboard-write"]) as page:
        for source in (each for each in PAGES if each.parent != ROOT):
            page.goto(site + str(source.relative_to(ROOT / "docs").with_suffix(".html")))
            blocks = page.locator(".highlight", has=page.locator(".gp")).all()
            for block, steps in zip(blocks, blocks_in(source), strict=True):
                block.locator("button[data-clipboard-target]").click()
                copied = page.evaluate("navigator.clipboard.readText()")
                assert copied.splitlines() == "\n".join(step[0] for step in steps).splitlines()
                # Pasted as one script, only its last command may fail.
                assert not any(status_for(shown) for _, shown in steps[:-1])


SEARCHES = {
    "tutorials/spreadsheet": "Excel, dependency, budget, spreadsheet, filter",
    "tutorials/questions": "sensitivity",
    "tutorials/cases": "invoice, reconcile, diet, mutually exclusive, prerequisite, subset sum",
    "tutorials/lineups": "fantasy, roster, captain, exposure, upload",
    "tutorials/bins": "truck, lorry, pallet, container",
    "tutorials/cutting": "kerf, lumber, cutting stock, waste, saw",
    "tutorials/placing": "server, makespan, load balancing, NPV",
    "tutorials/overlaps": "set cover, synergy",
    "tutorials/fronts": "Pareto, multi-objective",
    "tutorials/costly": "black box, feature selection, simulation",
    "tutorials/python": "dataframe, pandas, Jupyter, Flask",
    "tutorials/plugin": "register, entry point, debug",
    "tutorials/compare": "cluster, hyperparameter, significant",
    "tutorials/publish": "LaTeX, ablation",
    "how/replay": "animation",
    "install": "Docker, Windows, uninstall, wheel",
    "concepts": "glossary",
    "faq": "GPU, cite, Google Sheets, duplicates, blank",
    "reference/recipes": "timeout, time limit, --time-limit, threads",
    "reference/requirements": "--require, infeasible, --given",
    "reference/bins": "--bin",
    "reference/formats": "--output, --label-column",
    "reference/questions": "--top, --closest",
    "reference/programs": "Gurobi",
}


def test_search_has_the_right_page_among_its_first_three(site):
    missed = {}
    with new_page() as page:
        page.goto(site)
        first_links = page.locator(".md-search-result__item > a:first-child")
        for wanted, searches in SEARCHES.items():
            for words in searches.split(", "):
                page.fill("input[name=query]", "")
                page.press("input[name=query]", "End")
                first_links.first.wait_for(state="detached")
                page.fill("input[name=query]", words)
                page.press("input[name=query]", "End")
                page.get_by_text(re.compile("matching document")).wait_for()
                found = [link.get_attribute("href") for link in first_links.all()[:3]]
                if not any(f"/{wanted}.html" in address for address in found):
                    missed[words] = found
    assert missed == {}


def test_signatures_wrap_and_fields_have_types(site):
    with new_page(viewport={"width": 390, "height": 800}) as page:
        for name in ("api", "hooks"):
            page.goto(f"{site}reference/{name}.html")
            overflows = "all => all.map(each => each.scrollWidth - each.clientWidth)"
            assert set(page.locator(".doc-signature code").evaluate_all(overflows)) == {0}
        assert "pheromone: Floats" in page.inner_text("article")
