import base64
import gc
import json
import subprocess
import sys
import weakref

import networkx as nx
import pytest

from mesa_viralsir import Jump, Scenario
from mesa_viralsir.dashboard import Dashboard, caps
from mesa_viralsir.dashboard.session import Session


def ask(session, type, upload=b"", **arguments):
    return session.answer({"type": type, "arguments": arguments}, upload)


def advance(session, day):
    while session.model.day < day and "error" not in (
        reply := ask(session, "days", run=session.run, after=session.model.day, until=day)
    ):
        pass
    return reply


def link(data):
    return base64.urlsafe_b64encode(json.dumps(data).encode()).decode()


@pytest.fixture
def session():
    session = Session(Scenario(population=300, seed=1))
    advance(session, 10)
    return session


def test_some_controls_act_now_and_the_others_on_reset(session):
    assert not ask(session, "edit", name="contact_rate", value="0,5")["needs_reset"]
    assert ask(session, "edit", name="population", value=400)["needs_reset"]
    assert (session.model.parameters.contact_rate, session.model.spec.population) == (0.5, 300)
    assert session.model.spec.changes == ({"day": 10, "contact_rate": 0.5},)
    ask(session, "reset")
    spec = session.model.spec
    assert (spec.parameters.contact_rate, spec.population, spec.changes, spec.seed) == (
        0.5,
        400,
        (),
        1,
    )


def test_every_control_takes_both_ends_of_its_slider():
    session = Session(Scenario(population=200, seed=1))
    for switch in ask(session, "hello")["controls"]["behaviours"]:
        reply = ask(session, "edit", name=switch["name"], value=True)
        (shown,) = (one for one in reply["controls"]["behaviours"] if one["name"] == switch["name"])
        for control in shown["settings"]:
            for value in [*(control["slider"] or control["choices"]), control["value"]]:
                assert "error" not in ask(session, "edit", name=control["name"], value=value)
        assert "error" not in advance(session, 3)
        ask(session, "edit", name=switch["name"], value=False)
        ask(session, "reset")
    controls = ask(session, "hello")["controls"]
    for control in (
        c for part in ("now", "start", "course") for c in controls[part] if c["slider"]
    ):
        for value in [*control["slider"], control["value"]]:
            assert "error" not in ask(session, "edit", name=control["name"], value=value), control


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"population": 10**6}, "at most 20,000"),
        ({"days": 30_000}, "at most 1,095"),
        ({"parameters": {"contact_rate": 900}}, "contact_rate can be at most 9"),
        ({"changes": [{"day": 3, "testing_rate": 999}]}, "testing_rate can be at most"),
        ({"changes": [{"day": 3}] * 99}, "at most 60"),
        ({"dt": 0.0001}, "dt must be at least"),
        ({"behaviours": [{"kind": "screening", "every": 0.1}]}, "every must be at least"),
        ({"behaviours": [{"kind": "groups", "contacts": [[999, 1], [1, 1]]}]}, "jumps a day"),
        ({"contacts": {"mean_degree": 500}}, "mean_degree can be at most"),
        ({"contacts": __file__}, "cannot be opened from here"),
        ({"behaviours": [{"kind": "print", "python": 1}]}, "written in Python"),
        ({"behaviours": [{"kind": ["x"], "python": []}]}, "written in Python"),
        ({"seeds": [{"compartment": 3}]}, "Unknown compartment"),
        ({"format": 9}, "Upgrade"),
        ([1], "table"),
    ],
)
def test_a_bad_link_leaves_the_run_as_it_was(session, data, message):
    model = session.model
    assert message in ask(session, "hello", link=link(data))["error"]
    assert session.model is model and model.day == 10


def test_a_bad_edit_or_upload_leaves_the_run_as_it_was(session):
    draft = session.controls.draft
    assert "between 0 and 1" in ask(session, "edit", name="initial_load", value=7)["error"]
    assert "no control" in ask(session, "edit", name="engine", value="counts")["error"]
    assert "limit of 50 kB" in ask(session, "load", b"#" * 60_000)["error"]
    assert "empty" in ask(session, "load")["error"]
    assert session.controls.draft is draft and not session.model.spec.changes


def test_a_link_carries_the_server_s_own_network_and_behaviours():
    base = Scenario(
        contacts=nx.karate_club_graph(), behaviours=[Jump("relapse", "R", "I1", frequency=0.1)]
    )
    first, second = Session(base), Session(base)
    assert first.model.spec.seed != second.model.spec.seed
    ask(second, "hello", link=ask(first, "link")["link"])
    assert ask(second, "scenario")["files"] == ask(first, "scenario")["files"]
    assert second.model.spec.behaviours == base.behaviours


def test_a_run_stops_at_the_limit_of_its_log(session, monkeypatch):
    monkeypatch.setattr(caps, "RECORDS", session.feed.records + 1)
    assert "limit" in advance(session, 50)["error"] and session.model.day == 11


def test_it_starts_on_a_thousand_people_and_frees_them_when_closed():
    page = Dashboard()
    assert page.model.count() == 1000
    assert "curves" in ask(page.viewer, "curves")
    model = weakref.ref(page.model)
    page.close()
    gc.collect()
    assert model() is None


def test_a_helper_whose_server_died_while_it_started_ends_too():
    code = (
        "import time; from mesa_viralsir.dashboard.references import _stay_out_of_the_way;"
        "_stay_out_of_the_way(-1); time.sleep(20); raise SystemExit(1)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
