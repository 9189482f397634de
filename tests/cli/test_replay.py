"""`solve --replay`."""

import json
import re
from pathlib import Path

import pytest
from browser import new_page
from manual import ROOT

import metaknap

NAMES = ["</script><img src=x onerror=alert(1)>", "<!--", "水 & 火", "W" * 300, "a", "b"]


def recording_in(path):
    (data,) = re.findall(r'id="recordings">(.*?)</script>', Path(path).read_text())
    return json.loads(data)[0]


@pytest.fixture
def awkward(cli):
    rows = [f"{name},{10 + 3 * k},{5 + 2 * k}" for k, name in enumerate(NAMES)]
    Path("t.csv").write_text("\n".join(["Name,Value,Weight", *rows]))
    command = "solve", "t.csv", "--capacity", 28, "--cycles", 12, "--seed", 1, "--json"
    done = cli(*command, "--plugin", "acs+trace:pheromone=true", "--replay", "r.html")
    assert done.json["improvements"][-1][2] == cli(*command, "--plugin", "acs").json["profit"]
    return done.json


def test_it_holds_what_the_run_did(awkward):
    recording, order = recording_in("r.html"), awkward["trace"][0]["items"]
    assert [item["name"][:9] for item in recording["items"]] == [NAMES[i][:9] for i in order]
    for frame, row in zip(recording["frames"][1:], awkward["trace"], strict=True):
        assert frame["pheromone"] == pytest.approx(row["pheromone"], rel=5e-3)
        assert (frame["cycle"], frame["best_profit"]) == (row["cycle"], row["best"])
        for tour, profit in zip(frame["tours"], frame["profits"], strict=True):
            assert profit == sum(
                10 + 3 * i for i, mark in zip(order, tour, strict=True) if mark == "1"
            )


@pytest.mark.parametrize("width", [1200, 390])
def test_it_plays_in_a_browser(awkward, width):
    with new_page(viewport={"width": width, "height": 800}) as page:
        faults = []
        for event in ("pageerror", "console", "dialog"):
            page.on(event, lambda fault: faults.append(fault))
        page.clock.install(time=0)
        page.goto(Path("r.html").absolute().as_uri())
        assert page.locator(".name", has_text=NAMES[0]).count() == 1
        page.clock.pause_at(10**6)
        for button in ("Play", "Pause"):
            page.get_by_role("button", name=button).dispatch_event("click")
            page.clock.run_for(500)
            assert page.inner_text("#now") == "Cycle 2"
        page.fill("#cycle", "12")
        assert page.inner_text("#now") == "Cycle 12"
        assert f"Best so far: {awkward['profit']}." in page.inner_text(".status")
        assert page.locator(".star", has_text="★").count() == len(awkward["items"])
        assert (page.evaluate("document.documentElement.scrollWidth"), faults) == (width, [])
        page.goto((ROOT / "docs" / "pictures" / "replay.html").as_uri())
        assert page.locator("section h2").all_inner_texts() == [
            "acs, seed 1",
            "acs-dynamic, seed 1",
        ]


def test_a_long_run_of_many_items_is_thinned(cli):
    instance = metaknap.generate(3, 1500)
    rows = zip(instance.profits, instance.weights[0], strict=True)
    lines = (f"{'é' * 200}{k},{profit},{weight}" for k, (profit, weight) in enumerate(rows))
    Path("t.csv").write_text("\n".join(["Name,Value,Weight", *lines]))
    options = "--plugin", "acs", "--cycles", 1001, "--ants", 25, "--seed", 1
    cli("solve", "t.csv", "--capacity", instance.capacity, *options, "--replay", "r.html")
    recording = recording_in("r.html")
    assert Path("r.html").stat().st_size < 2_000_000
    assert [frame["cycle"] for frame in recording["frames"][-3:]] == [996, 1000, 1001]
    assert "these 100 are the most in doubt" in " ".join(recording["notes"])


@pytest.mark.parametrize(
    "options",
    [
        ["foods.csv", "--minimize", "Price", "--quantity", "Stock", "--require", "Protein >= 75"],
        ["parcels.csv", "--bin", "2x Weight=90 Volume=2", "--plugin", ROOT / "examples/in_bins.py"],
        ["projects.csv", "--plugin", ROOT / "examples/pairs.py"],
    ],
)
def test_other_kinds_of_problem_and_pheromone_play_too(cli, options):
    given = ROOT / "examples" / options[0], "--plugin", "acs", *options[1:], "--cycles", 3
    done = cli("solve", *given, "--seed", 1, "--json", "--replay", "r.html")
    assert recording_in("r.html")["frames"][-1]["best_profit"] == done.json["profit"]


def test_it_says_so_where_no_ant_set_out(cli):
    done = cli("solve", "--replay", "r.html")
    assert (done.status, "No ant set out" in done.err) == (0, True)
    for wrong in (["r.txt"], ["r.html", "--top", 2], ["r.html", "--html", "r.html"]):
        assert cli("solve", "--replay", *wrong).status == 2


def test_it_steps_by_buttons_and_keys_and_is_dark_at_night(awkward):
    with new_page(viewport={"width": 390, "height": 800}, color_scheme="dark") as page:
        page.goto(Path("r.html").absolute().as_uri())
        cycles = []
        for key in ("ArrowLeft", "ArrowRight", "End", "ArrowRight", "ArrowLeft", "Home"):
            page.keyboard.press(key)
            cycles.append(page.inner_text("#now"))
        for button in ("Step forward", "Step forward", "Step back"):
            page.get_by_role("button", name=button).click()
            cycles.append(page.inner_text("#now"))
        assert cycles == [f"Cycle {cycle}" for cycle in (0, 1, 12, 12, 11, 0, 1, 2, 1)]
        colour = page.evaluate("getComputedStyle(document.documentElement).backgroundColor")
        assert max(map(int, re.findall(r"\d+", colour))) < 60

        page.goto((ROOT / "docs" / "pictures" / "replay.html").as_uri())
        left, right = (each.bounding_box() for each in page.locator("section").all())
        assert (left["y"] == right["y"], right["x"] + right["width"] <= 390) == (True, True)


def test_the_caption_is_true_of_the_problem(cli):
    cli("solve", "--plugin", "acs", "--cycles", 2, "--replay", "most.html")
    diet = "--minimize", "Price", "--quantity", "Stock", "--require", "Protein >= 75"
    cli("solve", ROOT / "examples/foods.csv", *diet, "--plugin", "acs", "--replay", "least.html")
    most, least = (" ".join(recording_in(path)["caption"]) for path in ("most.html", "least.html"))
    phrases = "profit per weight", "Higher is better", "leave that item out", "Lower is better"
    assert [phrase in most for phrase in phrases] == [True, True, False, False]
    assert [phrase in least for phrase in phrases] == [False, False, True, True]
