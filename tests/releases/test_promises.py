"""A release wrote each folder here, with `python -m validation.release`. None is edited."""

import argparse
import copy
import json
import os
import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mesa_viralsir
from mesa_viralsir import Fit, Note, Person, Scale, Scenario, sweep
from mesa_viralsir.agents.health import Health
from mesa_viralsir.cli import main
from mesa_viralsir.dashboard import Dashboard
from mesa_viralsir.files.scenarios.toml_format import RELEASE
from mesa_viralsir.site.browser import BrowserSession
from mesa_viralsir.views.dashboard.tour.chapters import Tour
from tests.manual import PAGES, blocks_in, run_blocks
from validation.release.laws import outcomes
from validation.surface import breaks, surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))


def stored(pattern):
    return [path for release in RELEASES for path in sorted(release.glob(pattern))]


# A page that has not changed since its release is run by the manual's own tests.
TODAY = [blocks_in(page) for page in PAGES]
PROGRAMS = [path for path in stored("programs/*") if blocks_in(path) not in TODAY]
EXAMPLES = [path for path in stored("examples/*.py") if b"mesa_viralsir" in path.read_bytes()]
LAWS = {}
for release in RELEASES:
    for name, law in json.loads((release / "laws.json").read_text(encoding="utf-8")).items():
        LAWS.setdefault(name, {})[release.name] = law
RUNS = 200
# The breaks that the changelog announces.
MEANT = {
    "mesa_viralsir.Person.take_test: the default of limit_of_detection is no longer 0.0",
    "mesa_viralsir.Person.take_test: its arguments no longer begin with ['limit_of_detection']",
    "mesa_viralsir.behaviours.DailySeries: the default of rule is no longer 'infection'",
    "mesa_viralsir.fit: refits is missing",
    "mesa_viralsir.fit: the default of chance is no longer False",
    "mesa_viralsir.fit: the default of noise is no longer 'negative-binomial'",
    "viralsir fit: --refits is missing",
}
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
pytestmark = pytest.mark.filterwarnings("ignore::mesa_viralsir.Note")


def name_of(path):
    return "/".join(path.relative_to(Path(__file__).parent).parts)


def by_age(paths):
    """CI runs the latest release's programs, and the release's command runs the older ones'."""
    latest, older = pytest.mark.slow, pytest.mark.release
    return [
        pytest.param(
            path, id=name_of(path), marks=latest if RELEASES[-1] in path.parents else older
        )
        for path in paths
    ]


def promised(release):
    return json.loads((release / "surface.json").read_text(encoding="utf-8"))


def starts_alike(old, new):
    """Whether the series has all the old columns, in their order and with the same first row."""
    return [c for c in new if c in old] == list(old) and new[list(old)].iloc[0].equals(old.iloc[0])


@each_release
def test_no_name_argument_or_flag_is_missing(release):
    assert {*breaks(promised(release), surface())} <= MEANT


def test_taking_any_one_out_is_noticed(monkeypatch):
    def without_a_flag(parser, *names, **options):
        return None if "--dt" in names else add(parser, *names, **options)

    add = argparse.ArgumentParser.add_argument
    monkeypatch.setattr(argparse.ArgumentParser, "add_argument", without_a_flag)
    monkeypatch.setattr(
        mesa_viralsir, "__all__", [n for n in mesa_viralsir.__all__ if n != "Remove"]
    )
    monkeypatch.delattr(Health, "infectees")
    monkeypatch.setattr(Person, "isolate", lambda self, why="isolation": None)
    monkeypatch.setattr(Person, "story", lambda self, style: None)
    found = "\n".join(breaks(promised(RELEASES[0]), surface()))
    for text in ("run: --dt is missing", "Remove is missing", "infectees is missing"):
        assert text in found
    assert "isolate: cause is missing" in found and "style is now required" in found


@pytest.mark.parametrize("program", by_age(PROGRAMS))
def test_the_manual_s_programs_still_run(program, scratch):
    shutil.copytree(program.parents[1] / "examples", "examples")
    blocks = blocks_in(program)
    assert blocks
    run_blocks(blocks)


@pytest.mark.filterwarnings("ignore:.*use_.* found .*:UserWarning")  # Solara on Mesa's own hooks
@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")  # Mesa's own
@pytest.mark.parametrize("example", by_age(EXAMPLES))
def test_the_examples_still_run(example, scratch):
    if "SolaraViz" not in (code := example.read_text(encoding="utf-8")):
        if "mesa_geo" in code and not os.environ.get("CI"):
            pytest.importorskip("mesa_geo")
        size = [] if "Epidemic(" in code else ["--population", "200"]  # a host has its own
        assert main(["run", str(example), *size, "--days", "10"]) == 0
        return
    import solara

    exec(code, names := {"__name__": __name__})
    box, context = solara.render(names["page"], handle_error=False)
    assert box.children
    context.close()


@each_release
def test_a_results_folder_opens_and_runs_on_the_same_network(release, scratch):
    saved = release / "results"
    assert main(["run", str(saved / "scenario.toml")]) == 0
    old, new = (pd.read_csv(folder / "series.csv") for folder in (saved, Path("results")))
    assert starts_alike(old, new)
    assert (saved / "contacts.csv").read_bytes() == Path("results/contacts.csv").read_bytes()
    assert list(pd.read_csv("results/events.csv")) == list(pd.read_csv(saved / "events.csv"))
    old, new = (json.loads((f / "summary.json").read_text()) for f in (saved, Path("results")))
    assert old.keys() <= new.keys()
    old, new = (tomllib.loads((f / "scenario.toml").read_text()) for f in (saved, Path("results")))
    if "r0" in old["parameters"]:  # the file says in a comment what chance that gave
        del old["parameters"]["r0"]
        chance = re.search(r"probability = (\S+) follows", (saved / "scenario.toml").read_text())
        old["parameters"]["transmission_probability"] = float(chance[1])
    assert all(new[key] == old[key] for key in ("parameters", "changes", "seed", "contacts"))
    assert old["behaviours"][0].items() <= new["behaviours"][0].items()


@pytest.mark.parametrize("saved", [r / "school" for r in RELEASES[1:]], ids=name_of)
def test_a_results_folder_keeps_its_people_and_rules(saved, scratch):
    assert main(["run", str(saved / "scenario.toml")]) == 0
    for name in ("contacts.csv", "people.csv"):
        assert (saved / name).read_bytes() == Path("results", name).read_bytes()
    old, new = (tomllib.loads((f / "scenario.toml").read_text()) for f in (saved, Path("results")))
    assert old["behaviours"] == new["behaviours"]


@pytest.mark.parametrize("release", [r for r in RELEASES if r.name != RELEASE], ids=str)
def test_an_earlier_release_s_file_says_that_its_draws_differ(release):
    with pytest.warns(Note, match=f"release {release.name}.*another draw of the same law"):
        Scenario.load(release / "results/scenario.toml")


@each_release
def test_a_link_opens(release):
    page, link = Dashboard(), (release / "link.txt").read_text(encoding="utf-8").strip()
    reply = page.viewer.answer({"type": "open", "arguments": {"link": link}})
    spec = page.model.spec
    assert "error" not in reply and ("another draw" in str(reply.get("notes"))) == (
        release.name != RELEASE
    )
    assert (spec.population, spec.days, spec.seed, spec.behaviours[0].kind) == (
        300,
        20,
        1,
        "waning",
    )
    if release.name.startswith("1."):  # when r0 was the paper's
        assert spec.parameters.transmission_probability == pytest.approx(0.28913003 * 3 / 4)
    else:
        assert spec.r0 == pytest.approx(3)
    page.close()


@pytest.mark.parametrize("path", stored("link-with-code.txt"), ids=name_of)
def test_a_link_with_code_asks_first_and_keeps_its_sliders(path):
    def ask(type, **arguments):
        return session.answer({"type": type, "arguments": arguments, "known": []})

    session, link = BrowserSession(Scenario("classroom")), path.read_text("utf-8").strip()
    ask("agree", texts=[ask("open", link=link)["asks_to_run"]])
    assert "error" not in ask("open", link=link) and "error" not in ask("days", until=5)
    waning, masks = session.model.spec.behaviours
    assert (waning.kind, masks.efficacy, session.model.spec.population) == ("waning", 0.8, 300)


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")  # Mesa's own
@pytest.mark.parametrize("saved", stored("hosted"), ids=name_of)
def test_the_results_of_someone_s_own_model_run_again_with_its_code(saved, scratch):
    code = saved.parent / "examples/wealth.py"
    assert main(["run", str(saved / "scenario.toml"), "--code", str(code)]) == 0
    old, new = (pd.read_csv(folder / "series.csv") for folder in (saved, Path("results")))
    assert starts_alike(old, new) and len(new) == len(old)


@pytest.mark.parametrize("saved", stored("fits/*"), ids=name_of)
def test_a_saved_fit_opens_whole(saved, scratch):
    Fit.load(saved).save("again")
    for table in saved.glob("*.csv"):
        old = pd.read_csv(table)
        pd.testing.assert_frame_equal(pd.read_csv(Path("again", table.name))[list(old)], old)
    old, new = (json.loads((f / "fit.json").read_text("utf-8")) for f in (saved, Path("again")))
    assert all(new[key] == old[key] for key in ("log_likelihood", "aic", "notes", "remarks"))
    old, new = (Scenario.load(folder / "scenario.toml") for folder in (saved, Path("again")))
    assert new.parameters == old.parameters


@pytest.mark.parametrize("path", stored("tour.toml"), ids=name_of)
def test_a_tour_opens_with_all_its_chapters(path):
    names = {one["name"] for one in tomllib.loads(path.read_text("utf-8"))["chapters"]}
    assert names and names <= {*Tour(Scenario("classroom"), path).chapters}


@each_release
def test_an_interrupted_sweep_resumes_and_keeps_its_runs(release, scratch):
    shutil.copytree(release / "sweep", "sweep")
    kept = [json.loads(line) for line in Path("sweep/unfinished.jsonl").read_text().split("\n")[1:]]
    vary = {"waning.mean_days": [5, 50]}
    with pytest.raises(mesa_viralsir.InputError, match="another sweep"):
        sweep("sweep/scenario.toml", vary=vary, out="sweep", days=21)
    runs = sweep("sweep/scenario.toml", vary=vary, out="sweep").runs
    assert len(runs) == 6 and 0 < len(kept) < 6
    assert list(runs.infections[: len(kept)]) == [row[3]["infections"] for row in kept]


def scenario_of(law, tmp_path):
    (tmp_path / "law.toml").write_text(law["scenario"], encoding="utf-8")
    return Scenario.load(tmp_path / "law.toml")


def worst_difference(law, ours):
    """Its largest z score, over the bound that a right engine passes once in 1,000 suites."""
    scores, laws = {}, sum(map(len, LAWS.values()))
    for name, text in law["means"].items():
        mean, error = map(float, text.split(" ± "))
        # Under one law both have one variance, which the stored runs, being more, estimate better.
        variance = (error**2 * law["runs"] ** 2 + ours[name].var() * RUNS) / (law["runs"] + RUNS)
        spread = np.sqrt(variance * (1 / RUNS + 1 / law["runs"]))
        scores[name] = abs(ours[name].mean() - mean) / (spread + 1e-5 * abs(mean) + 1e-12)
    name = max(scores, key=scores.get)
    return scores[name] / stats.norm.isf(1e-3 / 2 / len(scores) / laws), name


def with_doses_a_row_later(law):
    """1.0 gave a day's doses before that day's row: the one fault that these means would show."""
    law = copy.deepcopy(law)
    if law["scenario"].count('kind = "vaccination"') and "start = 0.0" in law["scenario"]:
        early = ("S on", "V on", "vaccinations on")
        law["means"] = {n: text for n, text in law["means"].items() if not n.startswith(early)}
    return law


def with_harmless_tests(law):
    """Until 2.0, tests could kill and could tell who had recovered, and tracing counted twice."""
    corrected = {
        "screening|random-screening|mass-testing": "disease_deaths",
        "mass-testing": "false_positives",
        "contact-tracing": "quarantined",
    }
    if "specificity = 0.9\n" in law["scenario"]:
        # A case with a low load was never positive, where one in ten of the healthy were.
        return law | {"means": {n: t for n, t in law["means"].items() if n.startswith("tests")}}
    left_out = tuple(
        column
        for kinds, column in corrected.items()
        if re.search(f'kind = "({kinds})"', law["scenario"])
    )
    return law | {"means": {n: t for n, t in law["means"].items() if not n.startswith(left_out)}}


def by_length(name):
    """Walking, and fixed steps on a network, take minutes, so the release's command runs them."""
    is_long = name.startswith(("movement", "a fixed step,"))
    return pytest.param(name, marks=pytest.mark.release if is_long else pytest.mark.slow)


@pytest.mark.parametrize("name", [*map(by_length, LAWS)])
def test_the_law_is_the_same(name, tmp_path):
    ours = {}  # releases that stored one scenario are held to the same runs
    for release, law in LAWS[name].items():
        scenario = scenario_of(law, tmp_path)
        if (text := scenario.to_toml()) not in ours:
            ours[text] = outcomes(scenario, RUNS)
        law = with_doses_a_row_later(law) if release == "1.0.0" else law
        law = with_harmless_tests(law) if release.startswith("1.") else law
        score, column = worst_difference(law, ours[text])
        assert score < 1, (release, column)


@pytest.mark.slow
def test_a_law_that_is_5_percent_off_is_not(tmp_path):
    for law in LAWS["the paper's rules"].values():
        wrong = scenario_of(law, tmp_path).replace(behaviours=[Scale("infection", 1.05)])
        assert worst_difference(law, outcomes(wrong, RUNS))[0] > 1
