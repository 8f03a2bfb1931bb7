import gc
import io
import runpy
import threading
import weakref

import networkx as nx
import pandas as pd
import pytest

from mesa_viralsir import Behaviour, Jump, Scale, Scenario, analyse, run
from mesa_viralsir.dashboard import Dashboard
from mesa_viralsir.scenarios.sources import as_scenario
from mesa_viralsir.views.dashboard.live.session import Session
from mesa_viralsir.views.dashboard.scenario import caps
from mesa_viralsir.views.dashboard.tour.chapters import Tour
from tests.views.dashboard.asking import advance, ask, curves


@pytest.fixture
def session():
    session = Session(Scenario(population=300, seed=1))
    advance(session, 40)
    return session


def events(model, until):
    found = model.events()
    return found[found.time < until][["time", "person", "compartment"]].astype(str).values.tolist()


@pytest.mark.parametrize(
    ("name", "value"),
    [("contact_rate", "0,5"), ("r0", 1), ("isolation", "none")]
    + [("add", kind) for kind in ("vaccination", "screening", "random-screening", "lockdown")]
    + [("add", kind) for kind in ("contact-tracing", "waning", "variant", "imported-cases")],
)
def test_an_edit_branches_on_the_day_on_show_with_the_same_past(session, name, value):
    before = session.model
    assert ask(session, "edit", name=name, value=value, day=15)["day"] == session.model.day == 15
    advance(session, 40)
    assert events(session.model, 15) == events(before, 15)
    assert events(session.model, 40) != events(before, 40)
    assert events(run(session.model.spec, days=40).model, 40) == events(session.model, 40)


def test_interventions_are_planned_moved_and_removed_and_keep_their_names(session):
    def edit(name, value, **when):
        pins = ask(session, "edit", name=name, value=value, **when)["interventions"]
        return [(one["name"], one["day"], one["end"]) for one in pins]

    edit("contact_rate", 0.5, day=20, show=5)
    assert session.model.day == 5
    edit("initial_load", 0.5, day=30)
    assert edit("change.0.day", 35) == [("change.0", 35, None), ("change.1", 30, None)]
    assert edit("change.1", None) == [("change.0", 35, None)]
    assert edit("contact_rate", 1, day=35) == []  # set back to what it was
    edit("add", "vaccination", day=10)
    edit("behaviour.0.end", 30)
    assert edit("behaviour.0.day", 25) == [("behaviour.0", 25, 45)]
    assert "ends on day 365" in ask(session, "edit", name="behaviour.0.day", value=999)["error"]
    assert edit("behaviour.0", None) == []
    assert "no longer" in ask(session, "edit", name="behaviour.0", value=None)["error"]


def test_the_population_restarts_the_run_and_the_defaults_come_back(session):
    assert ask(session, "edit", name="population", value=400, day=15)["day"] == 0
    assert session.model.count() == 400
    ask(session, "open")
    assert session.model.spec.to_toml() == session.base.to_toml()


WITH_SYMPTOMS = ("watch", "symptoms")  # choices that are refused while nobody feels ill


def test_every_control_takes_both_ends_of_its_slider():
    session = Session(Scenario(population=200, seed=1))

    def try_all(controls):
        for control in controls:
            back = [] if control["value"] is None else [control["value"]]
            for value in [*(control["slider"] or control["choices"]), *back]:
                reply = ask(session, "edit", name=control["name"], value=value)
                has_symptoms = any(one.kind == "symptoms" for one in session.model.behaviours)
                if value in WITH_SYMPTOMS and not has_symptoms:
                    assert "Add Symptoms" in reply["error"]
                else:
                    assert "error" not in reply, control

    controls = ask(session, "hello")["controls"]
    for offered in controls["offered"]:
        *_, added = ask(session, "edit", name="add", value=offered["name"])["controls"][
            "behaviours"
        ]
        try_all(added["settings"])
        assert "error" not in advance(session, 3)
        ask(session, "open")
    for control in (*controls["now"], *controls["start"], *controls["course"]):
        try_all([control])
        ask(session, "open")


def test_a_twin_follows_the_run_s_people_and_luck(session):
    kept = ask(session, "hello")["link"]
    ask(session, "edit", name="add", value="vaccination", day=5)
    ask(session, "twin", twin=kept, day=20)
    ask(session, "edit", name="population", value=350)
    ask(session, "edit", name="seed", value=9)
    advance(session, 30)
    assert events(session.worlds[1].model, 30) == events(
        run(population=350, seed=9, days=30).model, 30
    )
    ask(session, "twin", twin="no measures", day=30)
    bare = run("uncontrolled", population=350, seed=9, days=30)
    assert events(session.worlds[1].model, 30) == events(bare.model, 30)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("initial_load", 7, "“Initial load” must be between 0 and 1, not 7."),
        ("r0", 500, "Change “Contacts” or “R0, unchecked”."),
        ("infected", 999, "“Infected at the start” (999) than the “People” (300)"),
        ("behaviour.0.doses_per_day", "x", "Vaccination: “Doses” must be a number, not 'x'."),
        ("contact_rate", "r0", "“Contacts” must be a number, not 'r0'."),
        ("engine", "counts", "no control"),
        ("add", "jump", "no behaviour"),
    ],
)
def test_a_bad_edit_is_refused_in_the_page_s_words_and_loses_nothing(session, name, value, message):
    ask(session, "edit", name="add", value="vaccination", day=10)
    model, draft = session.model, session.draft
    assert message in ask(session, "edit", name=name, value=value, day=5)["error"]
    assert session.model is model and session.draft is draft


def test_a_link_carries_the_server_s_own_network_and_behaviours():
    base = Scenario(
        contacts=nx.karate_club_graph(), behaviours=[Jump("relapse", "R", "I1", frequency=0.1)]
    )
    first, second = Session(base), Session(base)
    assert first.model.spec.seed != second.model.spec.seed
    ask(second, "open", link=ask(first, "hello")["link"])
    assert ask(second, "scenario")["files"] == ask(first, "scenario")["files"]
    ask(second, "edit", name="behaviour.0", value=None)
    ask(second, "edit", name="add", value="own.0")
    assert second.model.spec.behaviours == base.behaviours
    for kind in ("well mixed", "small-world", "as given"):
        ask(second, "edit", name="contacts.kind", value=kind)
        assert (second.draft.contacts_kind, second.model.count()) == (kind, 34)


def test_the_effective_r_is_the_result_s_however_it_is_asked_for(session):
    ask(session, "edit", name="add", value="lockdown", day=3)
    for day in (3, 20, 50, 50):
        advance(session, day)
        (found,) = ask(session, "reproduction")["reproduction"]
    assert found["values"] == pytest.approx(run(session.model.spec, days=50).r_effective.values)


def test_the_r0_tile_is_explained_from_the_numbers_on_the_screen():
    session = Session(Scenario("constant", population=300))
    product, births, isolation = curves(session)["r0_explained"]
    assert product.endswith("= 4.34.") and isolation.endswith("infects 1.91.")
    assert "that 4.29." in births and births.endswith("balance: 4.")
    ask(session, "edit", name="add", value="load-dependent-transmission")
    found = curves(session)
    assert found["r0"] < 2 and found["r0_explained"][2].endswith(f"make it {found['r0']:.3g}.")


def test_the_histogram_s_limit_has_the_behaviours(session):
    def cases():
        found = curves(session)
        return found["histogram"][40].sum(), found["caveat"]

    plain, _ = cases()
    ask(session, "edit", name="add", value="vaccination")
    assert cases()[0] < plain / 2
    ask(session, "edit", name="add", value="screening")
    assert cases()[1] == "without screening"


def test_code_that_cannot_go_to_a_helper_still_has_its_curves():
    lock = threading.Lock()
    half = Scale("infection", lambda day: 0.5 + lock.locked())
    session = Session(Scenario(population=300, days=20, r0=4, behaviours=[half]))
    ask(session, "edit", name="contact_rate", value=2)
    assert curves(session)["r0"] == pytest.approx(4)


def test_a_link_never_mistakes_one_function_for_another():
    scales = [Scale("infection", lambda day: 0.5), Scale("infection", lambda day: 0.1)]
    session = Session(Scenario(population=100, days=20, behaviours=scales))
    assert "later ones" in ask(session, "edit", name="behaviour.0", value=None)["error"]
    for name in ("behaviour.1", "behaviour.0"):
        ask(session, "edit", name=name, value=None)
    assert "error" in ask(session, "edit", name="add", value="own.1")
    ask(session, "open", link=ask(session, "edit", name="add", value="own.0")["link"])
    assert session.model.spec.behaviours == (scales[0],)


def test_a_model_that_fails_gives_its_good_days_and_then_its_own_error_each_time():
    class Fragile(Behaviour):
        def on_day(self, model):
            if model.day == 3:
                raise ValueError("the third day")

    session = Session(Scenario(population=100, behaviours=[Fragile()]))
    for _ in range(2):
        assert "the third day" in advance(session, 9)["error"]
    assert ask(session, "days")["worlds"][0]["last"] == 3


def test_a_run_stops_at_the_limit_of_its_log(session, monkeypatch):
    monkeypatch.setattr(caps, "RECORDS", session.worlds[0].feed.records + 1)
    assert "limit" in advance(session, 50)["error"] and session.model.day == 41


def test_a_change_from_a_notebook_s_cell_outlives_an_edit_and_closing_frees_the_model():
    page = Dashboard()
    assert page.model.count() == 1000
    advance(page.viewer, 5)
    page.model.set_parameters(contact_rate=0.2)
    ask(page.viewer, "edit", name="initial_load", value=0.5, day=8)
    assert [change["day"] for change in page.model.spec.changes] == [5, 8]
    model = weakref.ref(page.model)
    page.close()
    gc.collect()
    assert model() is None


def test_masks_halve_whatever_the_chance_is_set_to_and_keep_their_name():
    session = Session(Scenario("classroom", population=300, seed=1))
    ask(session, "edit", name="add", value="face-masks", day=5)
    state = ask(session, "edit", name="transmission_probability", value=0.4, whole_run=True)
    assert [one["label"] for one in state["interventions"]] == ["Face masks"]
    halved = {"transmission_probability": 0.4, "changes": [{"day": 5, "contact_rate": 1}]}
    curves = (
        run(one, engine="kinetic").series.infections
        for one in (session.model.spec, Scenario("classroom", population=300, **halved))
    )
    assert next(curves).to_numpy() == pytest.approx(next(curves).to_numpy(), rel=1e-5)
    ask(session, "twin", twin="no measures", day=30)
    number = session.worlds[0].feed.number
    people = ask(session, "people", wanted=[(number, one) for one in range(100, 116)])["people"]
    assert "the measure “Face masks” was in force" in str([one["why"] for one in people])


def test_a_realistic_load_leaves_the_town_s_outbreak_about_as_large_and_as_severe():
    session = Session(town := Scenario("classroom", population=5000, seed=1))
    ask(session, "edit", name="load", value="realistic")
    assert curves(session)["caveat"] == "without severe-illness, symptoms"
    usual, real = (run(one).summary for one in (town, session.model.spec))
    assert real["infections"] == pytest.approx(usual["infections"], rel=0.03)
    error = (2 * usual["severe_cases"]) ** 0.5
    assert real["severe_cases"] == pytest.approx(usual["severe_cases"], abs=4 * error)


def test_the_twin_gets_the_realistic_load_too_and_a_test_shows_its_limit():
    session = Session(Scenario("classroom", population=300, seed=1))
    ask(session, "twin", twin=ask(session, "state")["link"])
    ask(session, "edit", name="load", value="realistic")
    ask(session, "twin", twin=session.twin, day=30)
    ours, twins = (world.model.events() for world in session.worlds)
    assert session.model.rules.course and ours.equals(twins)
    ask(session, "edit", name="add", value="screening")
    assert "Limit of detection: 0.25" in str(ask(session, "rules")["rules"])


def test_a_chapter_s_twin_is_without_its_safer_meetings(tmp_path):
    chapter = 'title = "Masks"\ntwin = true\nscenario = { transmission_probability = 0.108 }'
    (tmp_path / "tour.toml").write_text(f"format = 3\n[[chapters]]\n{chapter}")
    town = Scenario("classroom", seed=1)
    session = Session(town, Tour(town, tmp_path / "tour.toml"))
    ask(session, "open", chapter="1")
    chances = [one.model.parameters.transmission_probability for one in session.worlds]
    assert chances == [0.108, town.parameters.transmission_probability]


def test_a_realistic_load_keeps_the_r0_and_can_be_taken_back():
    town = Scenario("uncontrolled", population=300, seed=1, changes=[{"day": 9, "r0": 1}])
    session = Session(town)
    assert ask(session, "edit", name="load", value="realistic")["controls"]["load"] == "realistic"
    assert analyse(session.model.spec)["r0"] == pytest.approx(analyse(town)["r0"])
    ask(session, "edit", name="load", value="the paper's")
    for (_, back), (_, first) in zip(session.model.spec.timeline, town.timeline, strict=True):
        assert back.transmission_probability == pytest.approx(first.transmission_probability)


def test_the_page_of_a_town_has_its_places_rates_and_its_isolated(root):
    town = runpy.run_path(str(root / "examples/town.py"))["Town"]
    session = Session(as_scenario(town, days=20, seed=1))
    assert "(while at home, times 0.5)" in str(ask(session, "rules")["rules"])
    ask(session, "twin", twin="", day=20)
    saved = pd.read_csv(io.StringIO(ask(session, "series")["files"]["series.csv"]))
    assert saved.isolating.any() and saved.isolating.equals(run(session.base).series.isolating)


def test_a_town_that_vaccinates_by_itself_has_a_twin_with_a_placebo(root):
    town = runpy.run_path(str(root / "examples/town.py"))["Town"]
    session = Session(as_scenario(town, days=40, seed=1))
    ask(session, "twin", twin="no measures", day=40)
    assert ask(session, "state")["titles"][1] == "Only people's own measures"
    twin = session.worlds[1].model
    assert twin.to_frame().vaccinated.any()
    assert twin.rules.compartments[twin.rules.index("V")].susceptibility == 1


def test_a_model_s_own_arguments_have_controls(root):
    town = runpy.run_path(str(root / "examples/town.py"))["Town"]
    session = Session(as_scenario(town, days=3, seed=1))
    own = [one for one in ask(session, "state")["controls"]["start"] if "model." in one["name"]]
    control = next(one for one in own if one["slider"] and not one["whole"])
    link = ask(session, "edit", name=control["name"], value=control["slider"][1])["link"]
    reopened = ask(Session(session.base), "open", link=link)["controls"]["start"]
    assert control | {"value": control["slider"][1]} in reopened


def test_an_edit_that_is_sent_again_is_made_once(monkeypatch):
    page, replies = Dashboard("classroom", population=100), []
    monkeypatch.setattr(page, "send", lambda reply, buffers: replies.append(reply))
    edit = {"id": "a", "type": "edit", "arguments": {"name": "add", "value": "face-masks"}}
    polls = ({"id": str(number), "type": "rules"} for number in range(20))
    for request in (edit | {"known": []}, *polls, edit | {"known": []}):
        page._answer(request, [])
    assert replies[0] == replies[-1] and len(replies[-1]["interventions"]) == 1
