"""A comparison says nothing that would mislead the reader of a paper."""

import csv
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from browser import new_page
from hypothesis import given
from hypothesis import strategies as st
from manual import ROOT
from probes import plugin
from truth import brute_force, random_problem

import metaknap
from metaknap import InputError, Instance, compare
from metaknap.study.reporting import page as report_page
from metaknap.study.reporting.latex import escaped
from metaknap.study.reporting.summary import open_store, summarise

SERIES = "knapPI_2_60_1000_41-48"
WEAK = "--plugin", "acs:beta=0", "--plugin", "acs", "--seeds", 1, "--cycles", 2


def records(path="runs.jsonl"):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def rewrite(lines, path="runs.jsonl"):
    Path(path).write_text("".join(json.dumps(line) + "\n" for line in lines))


@pytest.fixture
def no_proofs(monkeypatch):
    """As on instances that are too hard for one."""
    monkeypatch.setattr("metaknap.study.running.study._optimum", lambda instance: (None, None))


@pytest.fixture
def many(cli, no_proofs):
    """A file of three instances with two constraints, in OR-Library's layout, and their optima."""
    problems, lines = [random_problem(seed, 14, 2) for seed in range(3)], [[3]]
    for profits, weights, capacities in problems:
        lines += [[14, 2, 0], profits, *weights, capacities]
    Path("set.txt").write_text("\n".join(" ".join(map(str, line)) for line in lines))
    return [int(brute_force(*problem)) for problem in problems]


def publish(values, name="set.txt"):
    rows = (f"{name},{number},{value}" for number, value in enumerate(values, 1))
    Path("known.csv").write_text("\n".join(["file,instance,value", *rows]))


def test_the_best_of_the_same_runs_is_called_that_beside_the_figure(cli, many):
    lines = cli("compare", "set.txt", *WEAK, "--ants", 1).out.splitlines()
    assert lines[0].endswith("against the best found in this study.")
    assert any(line.startswith("Contender") and "Of best found" in line for line in lines)
    assert "best found" in cli("report", "runs.jsonl", "--csv").out.splitlines()[1]


def test_published_values_are_the_reference_of_new_runs_and_of_stored_ones(cli, many):
    publish(values := [value + 100 for value in many])
    cli("compare", "set.txt", *WEAK, "--out", "before.jsonl")
    fresh = cli("compare", "set.txt", *WEAK, "--best-known", "known.csv").out.splitlines()[0]
    assert {(r["optimum"], r["optimum_source"]) for r in records()} == {
        (v, "published") for v in values
    }
    shares = [r["profit"] / r["optimum"] for r in records() if r["plugin"] == "acs"]
    assert metaknap.report("runs.jsonl").standings[0].accuracy == pytest.approx(
        100 * np.mean(shares)
    )
    assert fresh.endswith("against the published value.")

    again = cli("compare", "set.txt", *WEAK, "--best-known", "known.csv", "--out", "before.jsonl")
    new_keys = "file", "instance_number", "family", "evaluations", "evaluations_at", "uncounted"
    rewrite(
        ({k: v for k, v in r.items() if k not in new_keys} for r in records("before.jsonl")),
        "old.jsonl",
    )
    assert "0 runs to do" in again.err
    assert "give them to report too" in again.out
    for done in (again, cli("report", "old.jsonl", "--best-known", "known.csv")):
        assert done.out.splitlines()[0].partition("with")[2] == fresh.partition("with")[2]


def test_a_beaten_record_a_false_one_and_a_missing_one_are_pointed_out(cli, many):
    publish([5, many[1] + 1])
    out = cli(
        "compare", "set.txt", "--plugin", "auto", "--seeds", 1, "--best-known", "known.csv"
    ).out
    assert f"On set.txt#1, auto with seed 1 found {many[0]:,}, which beats the published 5." in out
    assert "The stated value cannot be right for set.txt#2" in out
    out = cli("compare", "set.txt", *WEAK, "--best-known", "known.csv").out
    assert "There is no published value for set.txt#3." in out


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("file,instance,value\nother.txt,1,5", "no row of known.csv is for any"),
        ("file,value\nset.txt,5", "known.csv, row 2: set.txt holds many"),
        ("file,instance,value\nset.txt,1,5\nset.txt,1,6", "row 3 give set.txt#1 two values"),
        ("file,instance,value\nset.txt,1,5\nset.txt,2,soon", "row 3"),
        ("file,instance,value\nset.txt,0,5", "row 2: instances are counted from 1"),
        ('file,instance,value\nset.txt,1,"23,064"', "write it as 1000.5"),
        ("name,best\nset.txt,5", "needs the columns 'file' and 'value'"),
    ],
)
def test_a_table_of_values_that_cannot_be_used_is_refused_before_any_run(cli, many, table, words):
    Path("known.csv").write_text(table)
    done = cli("compare", "set.txt", *WEAK, "--best-known", "known.csv")
    assert (done.status, words in done.err, Path("runs.jsonl").exists()) == (2, True, False)


def test_files_of_one_name_get_their_own_values(cli):
    for folder, profit in (("a", 5), ("b", 7), ("c", 9)):
        Path(folder).mkdir()
        Path(folder, "k.txt").write_text(f"2 3\n{profit} 2\n1 2\n")
    Path("known.csv").write_text("File;Value\na/k.txt;5\nb\\k.txt;7\n")
    compare(["a", "b", "c"], ["acs"], out="runs.jsonl", seeds=1, cycles=1, best_known="known.csv")
    found = {r["optimum"]: r["optimum_source"] for r in records()}
    assert found == {5: "published", 7: "published", 9: "exact"}


def test_chu_and_beasleys_values_show_how_far_off_a_colony_is(public_data, tmp_path, no_proofs):
    folder, options = (
        public_data / "orlib",
        {"out": tmp_path / "runs.jsonl", "seeds": 1, "cycles": 2},
    )
    alone = compare(folder / "mknapcb4.txt", ["acs"], **options)
    against = compare(
        folder / "mknapcb4.txt", ["acs"], best_known=folder / "best_known.csv", **options
    )
    assert (alone.standings[0].solved, against.standings[0].solved) == (100, 0)
    assert against.standings[0].accuracy < 95


def test_the_export_has_true_evaluations(cli):
    profits, weights, capacities = random_problem(1, 30)
    instance = Instance(profits, weights, capacities, objective=lambda items: len(items))
    report = compare(instance, ["auto", "mmas"], out="runs.jsonl", seeds=1, cycles=2)
    cli("report", "runs.jsonl", "--iohanalyzer", "p.csv")
    last = {
        row["algorithm"]: int(row["evaluations"])
        for row in csv.DictReader(Path("p.csv").read_text().splitlines())
    }
    assert last == {s.plugin: s.evaluations for s in report.standings}
    assert last["auto"] > 50 * last["mmas"]


def test_uncounted_moves_are_compared_by_time(cli):
    contenders = "--plugin", "acs", "--plugin", "acs+swap"
    done = cli("compare", SERIES, *contenders, "--seeds", 1, "--evaluations", 200)
    assert "in acs+swap are not counted" in done.out
    lines = records()
    for line in lines:  # Let the local search be so slow that it has nothing when the other ends.
        lag = 9 * ("swap" in line["plugin"])
        line |= {"seconds": 1 + lag, "optimal": False, "stop": "evaluations"}
        line["improvements"] = [[c, 0.5 + lag, profit] for c, _, profit in line["improvements"]]
    rewrite(lines)
    report = metaknap.report("runs.jsonl")
    assert (report.metric, report.pairs[0].better) == ("accuracy_in_time", "acs")
    assert metaknap.report("runs.jsonl", "accuracy").pairs[0].better == "acs+swap"
    with pytest.warns(UserWarning, match="by time"):
        assert report.plot("evaluations").axes[0].get_xlabel() == "Seconds"
    for line in lines:
        line["seconds"] /= 1000
    rewrite(lines, "short.jsonl")
    assert metaknap.report("short.jsonl").metric == "accuracy"
    assert "too short for a fair test" in metaknap.report("short.jsonl").notes[0]
    assert "omit the moves" in cli("report", "runs.jsonl", "--iohanalyzer", "p.csv").err


def test_each_colony_gets_a_twin_that_ignores_the_pheromone(cli):
    own = plugin(name="Own", selection=lambda colony: metaknap.sample_tours(colony, 1, 1))
    contenders = ["mmas:beta=1", own, "ga", str(ROOT / "examples" / "islands.py")]
    report = compare(SERIES, contenders, out="runs.jsonl", seeds=1, cycles=60, ablate=True)
    assert [(pair.second[-10:], pair.better) for pair in report.ablation] == [
        (",alpha=0.0", "mmas:beta=1.0"),
        ("Own+flat", "Own"),
        ("ds.py+flat", None),
    ]
    for record in (r for r in records() if r["plugin"] == "Own+flat"):
        instance = metaknap.generate(2, 60, instance=record["instance_number"])
        assert record["profit"] == metaknap.solve(instance, "acs:alpha=0", seed=1, cycles=60).profit
    words = " ".join(metaknap.report("runs.jsonl").verdict)
    assert "The pheromone of mmas:beta=1.0 is worth" in words
    assert "islands.py ran exactly as its twin" in words
    with pytest.raises(InputError, match="nothing to ablate"):
        compare(SERIES, ["ga", "exact"], out="runs.jsonl", ablate=True)


def test_the_report_states_its_setup_terms_and_certainty_and_plots_the_winner(cli):
    contenders = "--plugin", "acs:beta=0", "--plugin", "acs:beta=1", "--plugin", "mmas"
    done = cli("compare", SERIES, *contenders, "--seeds", 3, "--cycles", 5, "--html", "r.html")
    for text in (done.out, Path("r.html").read_text()):
        assert "8 instances, with the seeds 1 to 3. Each run had 5 cycles, with 10 ants" in text
        assert "The evidence is moderate" in text
        assert "A point is 1% of that" in text
    runs = open_store(Path("runs.jsonl"), (), False)
    assert [e.label for e in report_page.rivals(runs, summarise(runs))] == ["mmas", "acs:beta=1.0"]


@pytest.mark.parametrize("width", [1200, 390])
def test_the_p_column_stays_in_view(cli, width):
    long = "acs-dynamic:gamma=0.3,persistence=0.925,beta=2.5+squared+swap+stagnation:patience=77"
    cli("compare", SERIES, "--plugin", long, *WEAK, "--ablate", "--html", "r.html")
    with new_page(viewport={"width": width, "height": 800}) as page:
        page.goto(Path("r.html").absolute().as_uri())
        box = page.locator("th", has_text="p (Holm)").first.bounding_box()
        assert (
            box["x"] + box["width"]
            <= width
            == page.evaluate("document.documentElement.scrollWidth")
        )


def test_the_current_code_of_an_edited_plugin_is_named(cli):
    rule = (ROOT / "examples" / "best_only.py").read_text()
    for text in (rule, rule.replace("1 - self", "2 - self")):
        Path("rule.py").write_text(text)
        cli("compare", SERIES, "--plugin", "rule.py", "--seeds", 1, "--cycles", 9)
    old, new = (
        np.mean([r["best_cycle"] for r in half]) for half in np.split(np.array(records()), 2)
    )

    def ages():
        standings = metaknap.report("runs.jsonl").standings
        return {s.plugin[9:].split()[0]: s.best_cycle for s in standings}

    assert old != new
    assert ages() == {"earlier": old, "current": new}
    assert metaknap.report("runs.jsonl", baseline="rule.py").baseline == "rule.py [current code]"
    Path("rule.py").write_text(rule)
    assert ages() == {"current": old, "earlier": new}
    Path("rule.py").unlink()
    assert ages() == {"earlier": old, "latest": new}


def test_one_slow_run_does_not_set_where_the_plot_by_time_begins(cli):
    cli("compare", SERIES, *WEAK)
    lines = records()
    for number, line in enumerate(lines):
        lag = 0 if number else 5
        steps = [[1, 0.001 + lag, line["profit"] // 2], [2, 0.01 + lag, line["profit"]]]
        line |= {"improvements": steps, "evaluations_at": [10, 20], "seconds": 0.02 + lag}
    rewrite(lines)
    axes = metaknap.report("runs.jsonl").plot("time").axes[0]
    seconds, accuracy = axes.lines[0].get_data()
    assert (seconds[0], len(axes.collections)) == (pytest.approx(0.001), 2)
    assert (np.diff(accuracy) >= 0).all()
    with pytest.raises(InputError, match="cycles"):
        metaknap.report("runs.jsonl").plot("cycle")


@pytest.mark.parametrize("is_old", [False, True])
def test_a_store_of_tune_is_reported_in_its_two_halves(cli, is_old):
    given = "--plugin", "acs", "--cycles", 3, "--seeds", 1, "--vary", "beta=0:12", "--trials", 12
    tuned = cli("tune", "knapPI_2_60_1000_41-50", *given, "--json").json
    if is_old:
        lines = (
            {k: v for k, v in r.items() if k not in ("role", "n_objectives")}
            for r in records("tune.jsonl")
        )
        rewrite(lines, "tune.jsonl")
    test, trials = (metaknap.report("tune.jsonl", training=each) for each in (False, True))
    assert [(s.plugin, s.instances) for s in test.ranked()] == [(tuned["recipe"], 5), ("acs", 5)]
    assert abs(test.pairs[0].difference.mean) == pytest.approx(tuned["gain"])
    assert sum(s.runs for s in (*test.standings, *trials.standings)) == len(records("tune.jsonl"))
    assert len(trials.plot().axes[0].lines) == 10 < len(trials.standings)
    for report in (test, trials):
        assert report.verdict[1].startswith("No test can show a difference on so few")


def test_a_contender_with_too_few_instances_is_not_called_indistinguishable(cli):
    cli("compare", SERIES, "--plugin", "mmas", "--plugin", "acs", "--seeds", 1, "--cycles", 2)
    cli("compare", "knapPI_2_60_1000_41-43", *WEAK)
    assert "too few instances to test acs:beta=0.0" in cli("report", "runs.jsonl").out


def test_tune_tests_on_the_files_that_it_is_given(cli):
    given = "--plugin", "acs", "--cycles", 2, "--seeds", 1, "--vary", "beta=4:9", "--trials", 2
    tests = "--test", "knapPI_1_50_1000_31-32", "knapPI_1_50_1000_40"
    tuned = cli("tune", "knapPI_2_60_1000_41-42", *tests, *given, "--json").json
    assert (tuned["trained_on"], tuned["tested_on"]) == (2, 3)
    assert {r["instance"][:8] for r in records("tune.jsonl") if r["role"] == "test"} == {"knapPI_1"}
    tuned = cli("tune", SERIES, "--test", "knapPI_2_60_1000_41", *given, "--json").json
    assert (tuned["trained_on"], tuned["tested_on"]) == (7, 1)
    assert "several tunings" in cli("report", "tune.jsonl").out
    assert "none is left to tune on" in cli("tune", SERIES, "--test", SERIES, *given).err


@pytest.mark.parametrize("in_tex", [False, True])
def test_the_latex_table_by_hand_and_in_a_real_tex(cli, in_tex):
    cli("compare", SERIES, *WEAK)
    lines, nasty = records(), "[a_b] & 50% #1 $x^2$ ~\\input{x} <é水> --"
    for line in lines:
        is_weak, is_odd = line["plugin"] != "acs", line["instance_number"] % 2
        line |= {"optimum": 100, "profit": 95 - 10 * is_weak + 2 * is_odd, "optimal": False}
        line["plugin"] = nasty if is_weak else "acs"
    rewrite(lines)
    assert cli("report", "runs.jsonl", "--latex", "t.tex").status == 0
    table = Path("t.tex").read_text("ascii")
    assert r"acs & \textbf{96.00} $\pm$ 1.07 \\" in table
    assert rf"{escaped(nasty)} & 86.00 $\pm$ 1.07$^{{\dagger}}$ \\" in table
    if not in_tex:
        return
    if not shutil.which("pdflatex"):
        pytest.skip("there is no pdflatex")
    paper = r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{t}\end{document}"
    subprocess.run(["pdflatex", "-halt-on-error", paper], check=True, capture_output=True)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="there is no pdflatex")
def test_a_long_name_keeps_the_latex_table_on_the_page(cli):
    cli("compare", SERIES, *WEAK)
    long_name = "rules/" + "a_long_name_" * 7 + ".py:persistence=0.95:beta=2.5+dynamic+swap"
    rewrite([line | {"plugin": line["plugin"].replace("acs:", long_name)} for line in records()])
    cli("report", "runs.jsonl", "--latex", "t.tex")
    paper = r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{t}\end{document}"
    printed = subprocess.check_output(["pdflatex", "-halt-on-error", paper], text=True)
    assert not re.search(r"Overfull \\hbox.* in paragraph at lines (\d+)--(?!\1\b)", printed)


@given(st.text())
def test_no_text_gets_a_special_sign_past_the_escaping(text):
    rest = escaped(text).replace(r"\texttt{\char34}", "")
    rest = re.sub(r"\\[#$%&_{}]|\\[a-z]+\{\}|\\.\{[a-zA-Z]\}|\{[\[*]?\}", "", rest)
    assert rest.isascii()
    assert not set(rest) & set("\\{}#$%&_^~[*\n")


def test_a_published_value_does_not_stand_in_for_a_proof(cli):
    Path("known.csv").write_text("file,value\nknapPI_2_60_1000_41,999999\nknapPI_2_60_1000_42,")
    done = cli("compare", "knapPI_2_60_1000_41-42", *WEAK, "--best-known", "known.csv")
    for out in (done.out, cli("report", "runs.jsonl").out):
        assert "The stated value cannot be right for knapPI_2_60_1000_41" in out
    assert metaknap.report("runs.jsonl").standings[0].accuracy > 80


def test_the_table_marks_no_difference_that_the_report_denies(cli):
    given = "--plugin", "acs", "--vary", "beta=0,2,4,8", "--seeds", 1, "--cycles", 1
    done = cli("compare", "knapPI_1_200_1000_41-47", *given, "--latex", "t.tex")
    assert "No test can show a difference" in done.out
    assert "dagger}" not in Path("t.tex").read_text()
    assert "too few instances" in Path("t.tex").read_text()
    cli("report", "runs.jsonl", "--baseline", "acs:beta=0.0", "--latex", "t.tex")
    assert Path("t.tex").read_text().count("ddagger}") == 3


def test_runs_of_code_that_was_edited_since_and_an_overspent_budget_get_a_note(cli):
    shutil.copy(ROOT / "examples" / "best_only.py", "rule.py")
    cli("compare", SERIES, "--plugin", "rule.py", "--evaluations", 5, "--seeds", 1)
    Path("rule.py").write_text("raise SystemExit")
    assert metaknap.report("runs.jsonl").notes == [
        "To finish a cycle, rule.py went well past the evaluations allowed.",
        "rule.py has been edited since the runs of rule.py.",
    ]


def test_a_reference_that_no_contender_found_is_credited(cli):
    cli("compare", SERIES, *WEAK)
    rewrite([record | {"optimum_source": "best known"} for record in records()])
    printed = cli("report", "runs.jsonl", "--latex", "t.tex").out
    for text in (printed, Path("t.tex").read_text()):
        assert "On 8 instances the best found is no contender's, but an unproven answer" in text


def test_means_over_different_instances_have_no_leader(cli):
    cli("compare", SERIES, "--plugin", "acs", "--seeds", 1, "--cycles", 2)
    cli("compare", "knapPI_2_60_1000_1-8", "--plugin", "mmas", "--seeds", 1, "--cycles", 2)
    printed = cli("report", "runs.jsonl", "--latex", "t.tex").out
    table = Path("t.tex").read_text()
    assert printed.startswith("The contenders finished different instances")
    assert ("cannot be compared" in table, "textbf" in table) == (True, False)


def test_too_few_instances_for_a_twin_are_no_null_result(cli):
    printed = cli("compare", "knapPI_2_60_1000_41-42", "--plugin", "mmas", "--ablate", *WEAK[4:])
    assert "on too few instances to tell" in printed.out


def test_a_solver_without_ants_has_the_same_budget_of_evaluations(cli):
    given = "--plugin", "acs", "--plugin", "greedy", "--seeds", 1, "--evaluations", 30
    printed = cli("compare", SERIES, *given).out
    assert ("Each run had 30 evaluations" in printed, "different budgets" in printed) == (
        True,
        False,
    )


def test_the_test_of_an_earlier_tuning_is_not_shown_for_the_last(cli):
    given = "--plugin", "acs", "--cycles", 2, "--seeds", 1, "--vary", "beta=4:9", "--trials", 2
    cli("tune", "knapPI_2_60_1000_41-42", "--test", "knapPI_2_60_1000_43-44", *given)
    last = cli("tune", "knapPI_2_60_1000_43-45", "--test", "knapPI_2_60_1000_46", *given, "--json")
    assert [each.instances for each in metaknap.report("tune.jsonl").standings] == [1, 1]
    gain = metaknap.report("tune.jsonl").pairs[0].difference.mean
    assert abs(gain) == pytest.approx(last.json["gain"])
