"""Links and uploads are only data, within the page's limits."""

import functools

import pytest

from mesa_viralsir import Scenario
from mesa_viralsir.behaviours import DailySeries
from mesa_viralsir.views.dashboard.live import equations
from mesa_viralsir.views.dashboard.live.session import Session
from mesa_viralsir.views.dashboard.scenario import caps
from tests.views.dashboard.asking import advance, ask, curves, link


@pytest.fixture(scope="module")
def session():
    session = Session(Scenario(population=300, seed=1))
    advance(session, 10)
    return session


def rules(*declared):
    return {"population": 1000, "behaviours": declared}


def jump(**fields):
    return {"kind": "jump", "name": "x", "source": "S", "target": "R"} | fields


def trigger(*held):
    return {"kind": "trigger", "name": "t", "on": {"column": "S", "above": 1}, "rules": held}


TRAITS = [{"kind": "trait", "name": name, "shares": [*"abcde"]} for name in "xyz"]
BEFORE_BUILDING = [
    ({"population": 10**6}, "at most 20,000"),
    ({"days": 30_000}, "at most 1,095"),
    ({"changes": [{"day": 3}] * 99}, "at most 60"),
    ({"changes": [{"day": day, "overall_r0": 2} for day in range(9)]}, "overall R0"),
    ({"layers": [{"name": str(k)} for k in range(9)]}, "layers can be at most 6"),
    (rules({"kind": "trait", "name": "x", "shares": [*range(999)]}), "shares can be at most"),
    (rules(trigger(*[jump(frequency=1)] * 99)), "rules can be at most"),
    (rules(jump(name="x" * 999)), "length of a name"),
    ({"seeds": functools.reduce(lambda inner, _: [inner], range(99), [])}, "depth"),
    ({"contacts": __file__[-20:]}, "cannot be opened from here"),
    (rules({"kind": "daily-series", "file": "x.csv"}), "cannot be opened from here"),
    (rules({"kind": "print", "python": 1}), "written in Python"),
    (rules({"kind": ["x"], "python": []}), "written in Python"),
    ({"format": 9}, "Upgrade"),
    ([1], "table"),
]
BEFORE_RUNNING = [
    ({"parameters": {"contact_rate": 90}}, "“Contacts” can be at most 9"),
    ({"changes": [{"day": 3, "testing_rate": 999}]}, "“Testing effort” can be at most"),
    ({"dt": 0.0001}, "time step must be at least"),
    ({"contacts": {"mean_degree": 500}}, "“Neighbours” can be at most"),
    ({"layers": [{"name": "a", "mean_degree": 500}]}, "“Neighbours” can be at most"),
    ({"layers": [{"name": "a", "times": 900}]}, "jumps a day"),
    ({"contacts": {"kind": "households", "sizes": {"900": 1}}}, "size of a household"),
    ({"seeds": [{"compartment": 3}]}, "Unknown compartment"),
    (rules({"kind": "screening", "every": 0.1}), "“Test every” must be at least"),
    (rules({"kind": "groups", "contacts": [[999, 1], [1, 1]]}), "jumps a day"),
    (rules(*TRAITS), "combinations of traits"),
    (rules(*({"kind": "compartment", "name": f"C{k}"} for k in range(20))), "compartments"),
    (rules(jump(frequency=900)), "jumps a day"),
    (rules(trigger(jump(frequency=900))), "jumps a day"),
    (rules(jump(wait=1e-5)), "jumps a day"),
    (rules(jump(wait={"mean": 5, "shape": 90})), "shapes"),
    (rules({"kind": "replace", "name": "S", "susceptibility": 900}), "jumps a day"),
    (rules({"kind": "scale", "name": "birth", "by": 9000}), "arrivals"),
    (rules(jump(source=None, frequency=5)), "arrivals"),
]


@pytest.mark.parametrize(("data", "message"), BEFORE_BUILDING + BEFORE_RUNNING)
def test_a_bad_link_leaves_the_run_as_it_was(session, monkeypatch, data, message):
    if (data, message) in BEFORE_BUILDING:
        monkeypatch.setattr(caps, "Scenario", None)
    model = session.model
    assert message in ask(session, "open", link=link(data))["error"]
    assert message in ask(session, "twin", twin=link(data))["error"]
    assert [world.model for world in session.worlds] == [model] and model.day == 10


def test_a_bad_upload_is_refused_in_the_file_s_own_words(session):
    assert "limit of 50 kB" in ask(session, "load", b"#" * 60_000)["error"]
    assert "empty" in ask(session, "load")["error"]
    assert "contact_rate must be" in ask(session, "load", b"contact_rate = -1")["error"]


def test_declarations_within_the_limits_open():
    session = Session(Scenario(population=300))
    data = rules(TRAITS[0], trigger(jump(frequency=0.1)), jump(name="y", per_day=3))
    data["layers"] = [{"name": "home", "kind": "households", "sizes": [0.5, 0.5]}, {"name": "town"}]
    cast = ask(session, "open", link=link(data), day=5)["worlds"][0]["cast"]
    assert [one["name"] for one in cast["groupings"]] == ["x", "household"]


def test_equations_that_would_hold_up_the_others_are_left_out(monkeypatch):
    session = Session(Scenario(population=300))
    ask(session, "open", link=link(rules(*TRAITS[:2], {"kind": "latent", "shape": 9})), day=5)
    assert curves(session) is None
    assert ask(session, "reproduction")["reproduction"][0]["source"] == "cases"
    monkeypatch.setattr(equations, "PATIENCE", -1)
    ask(session, "open")
    assert curves(session) is None


def test_the_server_s_own_scenario_comes_back_however_long_it_is():
    series = DailySeries(values=[1 + day / 7e4 for day in range(5000)])
    session = Session(Scenario(population=100, behaviours=[series]))
    own = ask(session, "edit", name="behaviour.0.strength", value=0.5)["link"]
    assert len(own) > caps.TEXT and ask(session, "open", link=own)["link"] == own


@pytest.mark.parametrize("path", ["releases/1.0.0/link.txt", "fixtures/format-1.link"])
def test_a_link_from_the_first_release_opens_whole_and_says_so(root, path):
    session, text = Session(Scenario(population=100)), (root / "tests" / path).read_text()
    reply = ask(session, "open", link=text.strip().rpartition("scenario=")[2], day=20)
    assert "release 1.0.0" in reply["notes"][0] and session.model.day == 20
    assert reply["controls"]["behaviours"][-1]["label"] == "Waning"
