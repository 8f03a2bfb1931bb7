"""Symptoms, time apart and tracing. Their reproduction numbers are in the validation suite."""

import pickle

import mesa
import networkx as nx
import numpy as np
import pytest
from scipy import stats

from mesa_viralsir import (
    Behaviour,
    Course,
    Epidemic,
    Households,
    InputError,
    Jump,
    Remove,
    Result,
    Scale,
    Scenario,
    Seeds,
    Test,
    Trait,
    Uniform,
    ViralSIR,
    compare,
    ensemble,
    run,
    twins,
)
from mesa_viralsir.behaviours import (
    ContactTracing,
    ImperfectIsolation,
    Isolation,
    Lockdown,
    MassTesting,
    Screening,
    Symptoms,
    Travel,
    Vaccination,
)

CLOSED = {"birth_rate": 0, "death_rate": 0}
# It peaks on day 3, is below a log10 of 5 from day 7.5, and is over on day 12.
COURSE = Course([(3, 10), (9, 0)], {"form": "log-proportional", "above": 5})
RAPID, ILL = Test("rapid", {"form": "threshold", "above": 5}), Symptoms(1, 1)


def star(*behaviours, **values):
    """A case, 0, who meets nobody in the end, with neighbours at home and at work."""
    home, work = nx.star_graph(2), nx.star_graph([0, *range(3, 403)])
    home.add_nodes_from(work), work.add_nodes_from(home)
    values = {"seeds": [Seeds(ids=[0])], "infected": 0, "contact_rate": 0, "days": 30} | values
    contacts = {"home": home, "work": work}
    return ViralSIR(
        "uncontrolled",
        contacts=contacts,
        behaviours=[COURSE, *behaviours],
        rng=1,
        **CLOSED | values,
    )


def ran(model):
    model.run_model()
    return model


@pytest.mark.parametrize(
    ("policy", "days"),
    [
        (Isolation(days=10), 10),
        (Isolation(days=2, delay=0.5), 2),
        (Isolation(days=2, release=RAPID), 4),
        (Isolation(days=2, release=Test("late", RAPID.sensitivity, delay=0.25)), 4.25),
        (Isolation(days=2, release=RAPID, at_most=3), 3),
        (Isolation(adherence=0), 0),
        (Isolation("positive"), 0),
    ],
)
def test_isolation_ends_when_the_policy_says(policy, days):
    result = Result.of(ran(star(ILL, policy)))
    assert result.summary["days_apart"] == result.series.days_apart[30] == pytest.approx(days)
    assert result.summary["isolations"] == bool(days)
    assert (result.cases.onset[0], result.cases.peak[0], result.cases.end[0]) == (4, 3, 12)


def test_the_story_tells_of_it_all():
    model = ran(star(ILL, Isolation(days=2, release=RAPID), ContactTracing({"home": 1}, 1, 7)))
    assert [line.split(": ")[1].split(",")[0] for line in model.person(0).story()[2:]] == [
        "fell ill",
        "isolated (symptoms; a negative test ends it).",
        "tested positive (rapid)",
        "tested negative (rapid) though infected",
        "left isolation (a negative test).",
        "recovered.",
        "felt well.",
    ]
    assert model.person(1).story() == [
        "Day 5.0: quarantined for 7 days as a contact of 0.",
        "Day 12.0: left quarantine.",
    ]
    legend = model.person(0).plot().axes[0].get_legend()
    assert {"in isolation", "fell ill", "positive test"} <= {t.get_text() for t in legend.texts}


@pytest.mark.parametrize("course", [[], [COURSE]])
def test_symptoms_come_after_the_peak_to_their_share_and_leave_r0_exact(course):
    town = Scenario("uncontrolled", r0=2, behaviours=course, population=3000, seed=1, **CLOSED)
    ill = town.replace(r0=2, behaviours=[*course, Symptoms(0.6, Uniform(0, 0.01))])
    assert ill.parameters == town.parameters
    cases = run(ill, days=150).cases.query("finished")
    assert (cases.onset - cases.peak).dropna().between(0, 0.01).all()
    assert stats.binomtest(cases.symptomatic.sum(), len(cases), 0.6).pvalue > 1e-3
    assert stats.binomtest(cases.symptomatic.sum(), len(cases), 0.66).pvalue < 1e-3


def test_a_user_s_own_rule_can_bring_on_symptoms():
    own = [Trait("symptomatic", {False: 1, True: 0})]
    own += [Jump("fever", "I1", wait=2, becomes={"symptomatic": True})]
    assert Result.of(ran(star(*own, Isolation()))).cases.isolation[0] == 2


@pytest.mark.parametrize("open", [(), ["home"]])
@pytest.mark.parametrize("dt", [None, 0.1])
def test_those_apart_meet_others_in_the_open_layers_alone(open, dt):
    contacts = {"home": Households({4: 1}), "town": None}
    model = ViralSIR("uncontrolled", contacts=contacts, population=400, r0=8, days=20, dt=dt, rng=1)
    for person in model.people("I1"):
        person.quarantine(20, open=open)
    seeds = [one.id for one in model.people("I1")]
    events = ran(model).events()
    assert {*events.layer[events.infector.isin(seeds)]} == {*open}


def test_a_density_does_not_count_those_apart():
    route = [Remove("infection"), Jump("air", "S", "I1", frequency=1, density="I2", load=0.1)]
    values = {"population": 20_000, "infected": 0, "load_update_rate": 0, "days": 1} | CLOSED
    model = ViralSIR("uncontrolled", behaviours=route, seeds=[Seeds(4000, "I2")], rng=1, **values)
    sheltering = model.people("S")[:6000]
    for person in [*model.people("I2")[:3000], *sheltering]:
        person.quarantine(5)
    caught = ran(model).count("I1")
    assert not any(one.infected for one in sheltering)
    assert stats.binomtest(caught, 10_000, -np.expm1(-0.05)).pvalue > 1e-3
    assert stats.binomtest(caught, 10_000, -np.expm1(-0.065)).pvalue < 1e-3


def test_someone_in_quarantine_who_is_then_isolated_is_counted_once():
    model = star()
    case = model.person(0)
    case.quarantine(20)
    model.run_until(5)
    case.isolate()
    assert (case.kept_apart, model.count_apart(), model.count_apart("quarantine")) == (
        "isolation",
        1,
        0,
    )
    costs = ran(model).simulation.costs
    assert (costs["isolation"][-1], costs["quarantine"][-1], model.days_apart) == (7, 13, 20)


def test_days_apart_end_with_a_release_or_a_departure():
    model = star()
    for id in (1, 2):
        model.person(id).quarantine(20)
    model.person(0).isolate()
    model.run_until(2)
    model.person(0).release(), model.person(1).release(), model.person(2).remove()
    assert model.person(0).compartment == "I1" and ran(model).days_apart == 6


def test_tracing_has_a_coverage_for_each_layer_and_a_capacity():
    model = star(ILL, Isolation(), ContactTracing({"home": 1, "work": 0.3}))
    model.run_until(6)
    at_work = model.count_apart("quarantine") - 2
    assert model.person(1).kept_apart == model.person(2).kept_apart == "quarantine"
    assert (
        stats.binomtest(at_work, 400, 0.3).pvalue
        > 1e-3
        > stats.binomtest(at_work, 400, 0.45).pvalue
    )
    limited = ran(star(ILL, Isolation(), ContactTracing(1, capacity=25)))
    assert max(limited.datacollector.model_vars["quarantined"]) == 25


@pytest.mark.parametrize(("then", "isolated"), [("test", 6), ("watch", 8)])
def test_contacts_can_test_daily_or_isolate_at_their_onset(then, isolated):
    tracing = ContactTracing({"home": 1}, 0, 7, then=then, test=RAPID if then == "test" else None)
    model = star(ILL, Isolation(delay=1), tracing)
    model.at(4, model.person(1).infect)
    result = Result.of(ran(model))
    assert result.cases.isolation[1] == isolated + (then == "test")
    assert not result.series.quarantined.any()
    assert (result.tests.person == 2).sum() == (7 if then == "test" else 0)


def test_an_isolation_takes_the_positives_of_mass_testing_and_they_stay_at_home():
    behaviours = [MassTesting(300, specificity=0.5, delay=0), Isolation(days=50), Travel(rate=1)]
    result = run("uncontrolled", population=300, behaviours=behaviours, days=30, seed=1)
    assert not (result.series.H1 + result.series.H2).any()
    assert result.tests.groupby("person").positive.sum().max() == 1
    assert result.series.travel.diff()[20:].sum() == 0 < result.series.travel[3]


def test_a_vaccine_of_one_s_choosing_is_counted_and_cures_nobody():
    model = star(Vaccination(0))
    assert [model.person(id).vaccinate() for id in (0, 1, 1)] == [True, True, False]
    assert (model.person(0).compartment, model.person(1).compartment) == ("I1", "V")
    assert Result.of(ran(model)).summary["vaccinations"] == 2
    with pytest.raises(InputError, match="doses_per_day=0"):
        star().person(1).vaccinate()


def test_a_trait_keeps_a_name_that_a_method_has():
    assert star(Trait("quarantine", {"never": 1})).person(1).quarantine == "never"


POLICIES = [COURSE, Symptoms(), Screening(4, test=RAPID), Isolation(days=3, release=RAPID)]
TOWN = Scenario("uncontrolled", r0=6, population=400, days=40, behaviours=POLICIES, seed=1)


def test_a_copy_goes_on_alike_and_so_does_plain_python(monkeypatch):
    model = ViralSIR(TOWN, behaviours=[*POLICIES, ContactTracing(0.5)])
    model.run_until(12.5)
    copied = Result.of(ran(pickle.loads(pickle.dumps(model))))
    monkeypatch.setenv("VIRALSIR_COMPILE", "never")
    for other in (Result.of(ran(model)), run(model.spec)):
        assert other.tests.equals(copied.tests) and other.cases.equals(copied.cases)
    assert copied.summary["days_apart"] > 500


def test_in_a_host_with_contacts_of_its_own():
    host = mesa.Model(rng=1)
    agents = list(mesa.Agent.create_agents(host, 20))
    epidemic = Epidemic(host, "uncontrolled", contacts=lambda _: agents, infected=5, r0=9, days=9)
    sheltering = [one for one in agents if not epidemic[one].infected][:5]
    for one in sheltering:
        epidemic[one].quarantine(9)
    epidemic.run_model()
    assert epidemic.count("S") <= 7 and all(epidemic[one].is_in("S") for one in sheltering)


def test_the_table_of_cases_agrees_with_people_s_histories_and_is_saved(tmp_path):
    result = run(TOWN)
    cases = result.cases.dropna(subset="infector")
    for case in cases.head(20).itertuples():
        history = result.model.person(case.infector).history.to_frame()
        assert case.infector_load == pytest.approx(np.interp(case.time, history.time, history.load))
    assert cases.generation_interval.tolist() == result.tree.generation_intervals().tolist()
    assert (cases.serial_interval - cases.generation_interval).abs().max() < 2
    result.save(tmp_path)
    assert len((tmp_path / "tests.csv").read_text().splitlines()) == result.summary["tests"] + 1
    assert len((tmp_path / "cases.csv").read_text().splitlines()) == len(result.cases) + 1


class Counting(Behaviour):
    def setup(self, model):
        model.add_reporter("well", lambda model: model.count("S"))


def test_a_reporter_and_the_days_apart_are_outcomes():
    both = [[COURSE, Counting()], [*POLICIES, Counting()]]
    first, second = (ensemble(TOWN, behaviours=one, replicates=4, workers=1) for one in both)
    table = compare(first, second)
    assert table.low["well"] > 0 and table.low["days_apart"] > 0 and "well" in repr(first)


def test_twins_say_whose_load_was_lower_and_why():
    town = TOWN.replace(r0=2, behaviours=[COURSE], **CLOSED)
    pair = twins(town, town.replace(behaviours=[COURSE, Scale("fall", 2)]))
    reasons = [pair.story(id).why for id in pair.spared[:30]]
    assert all("a Scale of 'fall'" in why[-1] for why in reasons)
    assert any("whose load was lower" in why[-2] for why in reasons)


def test_many_changes_of_a_load_are_one_line_of_a_story():
    model = ViralSIR("uncontrolled", population=1, infected=0, days=50, rng=1, **CLOSED)
    model.on("day", lambda model: setattr(model.person(1), "viral_load", 0.01 + model.day / 100))
    story = ran(model).person(1).story()
    assert len(story) == 3 and story[-1].endswith("after 47 more such changes.")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: [Isolation("symptoms")], "Add Symptoms"),
        (lambda: [Isolation(open="home")], "no layer 'home'"),
        (lambda: [Isolation(days=5, at_most=9)], "Give release"),
        (lambda: [Isolation("cough")], "cough"),
        (lambda: [Symptoms(1, Uniform(-1, 1))], "negative"),
        (lambda: [ContactTracing(then="watch")], "Add Symptoms"),
        (lambda: [ContactTracing(test=RAPID)], "then='test'"),
    ],
)
def test_what_could_not_act_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        run(population=20, days=1, behaviours=make())


def test_those_in_a_spell_are_isolated_wherever_that_is_asked():
    lockdown = Lockdown(above=0.01, below=0, watches="isolated")
    town = Scenario("uncontrolled", population=500, infected=50, days=12, seed=1)
    result = run(town, behaviours=[Symptoms(1), Isolation(), lockdown])
    model, series = result.model, result.series
    apart = {one.id for one in model.people() if one.kept_apart == "isolation"}
    assert apart == {one.id for one in model.people("isolated")} and len(apart) > 20
    assert apart == {one.id for one in model.people() if one.is_in("isolated")}
    assert (
        model.count("isolated") == len(apart) and model.count("isolated", "alive") == model.count()
    )
    assert series.lockdown.idxmax() == (series.isolating > 5).idxmax() > 0
    drawn = [line.get_ydata().tolist() for line in result.plot().axes[0].lines]
    assert series.isolating.tolist() in drawn
    assert "No isolation" not in str(result)


def test_a_leak_that_could_reach_nobody_is_refused():
    with pytest.raises(InputError, match="adherence"):
        Scenario("uncontrolled", behaviours=[Symptoms(), Isolation(), ImperfectIsolation()])
