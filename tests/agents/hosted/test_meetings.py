"""How many contacts a case has in a host, and where."""

import collections
import runpy

import mesa
import networkx as nx
import pytest
from scipy import stats

from mesa_viralsir import (
    Compartment,
    Contact,
    Crowd,
    Epidemic,
    InputError,
    Jump,
    Layer,
    Mixing,
    Places,
    Remove,
    Replace,
    Scale,
    Scenario,
    Seeds,
    Trait,
    Variable,
)
from mesa_viralsir.behaviours import Vaccination
from tests.agents.hosted.hosts import crowd

CASES, DAYS = 50, 20


def counting(model, contacts, **values):
    """Cases who stay as they are, and a count of their contacts with the susceptible by layer."""
    met = []
    rules = [
        Contact("meet", source="I1", meets="S", target="R", frequency=1, load=0),
        Remove("infection"),
    ]
    seeds = [Seeds(ids=list(range(1, CASES + 1)))]
    values |= {"seeds": seeds, "load_update_rate": 0, "behaviours": rules, "seed": 1}
    epidemic = Epidemic(model, "uncontrolled", contacts=contacts, **values)

    def count(person):
        if person.compartment == "R":
            met.append(person.id)
            person.transfer("S", load=0)

    epidemic.on("moved", count)
    return epidemic, met


def assert_poisson(count, mean):
    """It would not pass for a mean that is a quarter higher or lower."""
    low, high = stats.poisson.interval(0.999, mean)
    assert 0.75 * mean < low <= count <= high < 1.25 * mean


def resize(model, size):
    mesa.Agent.create_agents(model, max(size - len(model.agents), 0))
    for agent in [*model.agents][size:]:
        agent.remove()


@pytest.mark.parametrize("dt", [None, 0.1])
@pytest.mark.parametrize("size", [200, 5000])
@pytest.mark.parametrize("in_a_crowd", [False, True])
def test_a_well_mixed_case_has_its_contacts_at_any_size(size, dt, in_a_crowd):
    model = crowd(500)
    epidemic, met = counting(model, Crowd(None, usual=600) if in_a_crowd else None, dt=dt)
    resize(model, size)
    epidemic.run_until(DAYS)
    assert_poisson(len(met), CASES * DAYS * (size - CASES) / (600 if in_a_crowd else size))


def test_the_dead_are_not_met():
    epidemic, met = counting(crowd(500), None)
    epidemic.at(0.01, lambda: [one.transfer("D_disease") for one in epidemic.people("S")[150:]])
    epidemic.run_until(DAYS)
    assert_poisson(len(met), CASES * DAYS * 150 / 200)


def test_a_density_is_among_those_who_are_there():
    model, rule = crowd(100), Jump("scared", "S", "R", frequency=1, density="I1")
    values = {"load_update_rate": 0, "transmission_probability": 0, "behaviours": [rule]}
    epidemic = Epidemic(model, "uncontrolled", infected=50, **values)
    resize(model, 5000)
    epidemic.run_until(10)
    assert_poisson(epidemic.count("R"), 4950 * stats.expon.cdf(10 * 50 / 5000))


def test_a_fixed_step_that_the_host_has_outgrown_is_refused():
    model = crowd(100)
    epidemic, _ = counting(model, Crowd(None, usual=100), dt=0.5)
    resize(model, 1000)
    with pytest.raises(InputError, match=r"dt = 0\.5 is too long"):
        epidemic.run_until(1)


@pytest.mark.parametrize(("before", "after", "weight"), [(1, 500, 1), (2500, 100, 1), (1, 500, 9)])
def test_a_case_has_its_contacts_however_many_edges_there_are(before, after, weight):
    def edges(count):
        return [(1 + k % CASES, 51 + (k % CASES + k // CASES) % CASES) for k in range(count)]

    graph = nx.empty_graph(range(1, 101))
    graph.add_edges_from(edges(before))
    epidemic, met = counting(crowd(100), graph)
    graph.clear_edges()
    epidemic.step(1e-6)
    graph.add_edges_from(edges(after), weight=weight)
    epidemic.run_until(DAYS)
    assert_poisson(len(met), CASES * DAYS)


@pytest.mark.parametrize("dt", [None, 0.1])
@pytest.mark.parametrize("near", [3, 20])
def test_contacts_grow_with_the_crowd(near, dt):
    model = crowd(100)
    others = [*model.agents][CASES:]
    epidemic, met = counting(model, Crowd(lambda one: others[:near], usual=5), dt=dt)
    epidemic.run_until(DAYS)
    assert_poisson(len(met), CASES * DAYS * near / 5)


def test_people_meet_only_those_in_their_own_place():
    model = crowd(300)
    for agent in model.agents:
        agent.place = ("bar", "park", None)[agent.unique_id % 3]
    places = Places({"bar": Layer(None, times=3), "park": None, "empty": None}, at="place")
    epidemic, met = counting(model, places)
    epidemic.run_until(DAYS * 2)
    by_place = collections.Counter(id % 3 for id in met)
    assert_poisson(by_place[0], 16 * DAYS * 2 * 3 * 84 / 99)
    assert_poisson(by_place[1], 17 * DAYS * 2 * 83 / 99)
    assert not by_place[2]
    agent.place = "pub"
    with pytest.raises(InputError, match="pub"):
        model.step()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Scenario(contacts=Crowd(None, 5)), "contacts of an Epidemic"),
        (lambda: Crowd(nx.path_graph(3), 5), "a function of an agent"),
        (lambda: Crowd(None, 0), "usual must be"),
        (lambda: Epidemic(crowd(20), contacts=Places({"a": None}, at="where")), "where"),
        (lambda: Epidemic(crowd(20), contacts=Places({"a": Layer(share=1)}, "pos")), "no share"),
        (lambda: Epidemic(crowd(20), contacts=Places({"a": nx.Graph()}, "pos")), "takes a func"),
    ],
)
def test_what_cannot_be_meant_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def hazards_in(town):
    """Of an infection in each place at this moment, from the example's own words."""
    epidemic, found = town.epidemic, collections.Counter()
    p, course = epidemic.parameters, epidemic.rules.course
    for case in epidemic.people("infected"):
        others = [one for one in case.agent.cell.agents if one is not case.agent]
        contacts = {"home": 0.5, "work": 1, "shop": len(others) / 80}[case.place] * p.contact_rate
        contacts *= 0.5 if case.masked and case.place != "home" else 1
        health = [epidemic[one] for one in others]
        open_to_it = sum(0.2 if one.vaccinated else 1 for one in health if one.is_in("S", "V"))
        shedding = course.infectiousness(case.log10_load)
        chance = p.transmission_probability * shedding * open_to_it / max(len(others), 1)
        found[case.place] += contacts * chance
    return found


@pytest.mark.slow
def test_the_town_s_infections_in_each_place_are_the_sum_of_the_hazards(root):
    """The hazards are read at a random moment of each step, which makes the sum unbiased."""
    make = runpy.run_path(str(root / "examples/town.py"))["Town"]
    expected, counted = collections.Counter(), collections.Counter()
    for seed in range(4):
        town = make(seed, residents=900)
        for step in range(3 * 50):
            moment = (step + town.epidemic.random.random()) / 3
            town.epidemic.at(moment, lambda town=town: expected.update(hazards_in(town)))
            town.step()
        counted.update(town.epidemic.result().cases.dropna(subset="infector").layer)
    assert counted.keys() == {"home", "work", "shop"}
    for place, count in counted.items():
        assert_poisson(count, expected[place] / 3)


def test_a_crowd_of_everyone_has_no_overall_r0():
    epidemic = Epidemic(crowd(100), "uncontrolled", r0=2, days=2, contacts=Crowd(None, usual=50))
    epidemic.run_model()
    assert "overall_r0" not in epidemic.result().summary
    with pytest.raises(InputError, match="Give r0"):
        Epidemic(crowd(100), overall_r0=2, contacts=Crowd(None, usual=50))


@pytest.mark.filterwarnings("ignore:The matrix for")
def test_a_matrix_is_divided_by_the_shares_that_the_step_has_left():
    """Each row adds up to one contact a day, and every contact infects someone who infects none."""
    town = crowd(10_000)
    rules = [Mixing("out", [[0.5, 0.5], [0.5, 0.5]]), Remove("rise")]
    rules += [Compartment("X", infected=True), Replace("infection", target="X")]
    values = {"infected": 50, "transmission_probability": 1, "behaviours": rules}
    traits = {"out": lambda one: one.unique_id % (2 if town.steps % 2 else 10) == 0}
    epidemic = Epidemic(town, "uncontrolled", traits=traits, **values)
    epidemic.run_until(6)
    assert epidemic.count("X") == pytest.approx(295, abs=4 * 295**0.5)


def test_what_a_listener_does_to_agents_acts_at_once():
    herd = crowd(300)
    herd.agents.set("masked", False)
    masks = Scale("infection", 0, where={"masked": True})
    epidemic = Epidemic(herd, "uncontrolled", r0=9, days=28, traits=["masked"], behaviours=[masks])

    def replace(person):
        person.agent.remove()
        mesa.Agent(herd).masked = False

    epidemic.on("infected", lambda person: setattr(person.agent, "masked", True))
    epidemic.on("recovered", replace)
    epidemic.run_model()
    result = epidemic.result()
    assert result.cases.generation.max() == 1 and result.summary["left"] > 20
    assert result.series.births.equals(result.series.left)


@pytest.mark.parametrize("by_a_timer", [False, True])
def test_masks_for_everyone_act_from_the_moment_that_they_are_put_on(by_a_timer):
    town, put_on = crowd(2000), []
    town.agents.set("masked", False)
    masks = Scale("infection", 0, where={"masked": True})
    epidemic = Epidemic(town, infected=300, days=2, traits=["masked"], behaviours=[masks])

    def mask_everyone(case=None):
        put_on.append(epidemic.now)
        for one in town.agents if by_a_timer else epidemic.people():
            one.masked = True

    epidemic.at(0.1, mask_everyone) if by_a_timer else epidemic.on("infected", mask_everyone)
    epidemic.run_model()
    assert 0 < epidemic.result().cases.time.max() <= put_on[0]


@pytest.mark.parametrize("is_a_trait", [False, True])
def test_an_exposure_reads_the_agent_as_it_is(is_a_trait):
    village = crowd(20)
    village.agents.set("net", False)
    nets = [Scale("susceptibility", lambda net: 1 - net), *[Variable("net")] * (not is_a_trait)]
    epidemic = Epidemic(village, infected=0, traits=["net"] if is_a_trait else [], behaviours=nets)
    for net in (True, False):
        village.agents.set("net", net)
        assert {epidemic[one].infect() for one in village.agents} == {not net}


def test_agents_who_start_vaccinated_have_the_vaccine_s_protection():
    town = crowd(2000)
    for agent in town.agents:
        agent.vaccinated = agent.unique_id > 1000
    vaccine = [Vaccination(0, efficacy=0.5)]
    epidemic = Epidemic(town, infected=0, traits=["vaccinated"], behaviours=vaccine)
    assert epidemic.count("V") == epidemic.datacollector.model_vars["V"][0] == 1000
    caught = sum(person.infect() for person in epidemic.people("V"))
    assert caught == pytest.approx(500, abs=4 * 250**0.5)


def test_a_listed_trait_has_the_shares_that_the_agents_have():
    """The matrix is reciprocal for them, so making it so changes nothing."""
    infections = []
    for reciprocal in (False, True):
        matrix = Mixing("age", [[9, 1], [9, 1]], reciprocal=reciprocal)
        rules = [Trait("age", ["young", "old"]), matrix]
        ages = {"age": lambda one: "young" if one.unique_id % 10 else "old"}
        epidemic = Epidemic(crowd(1000), r0=3, days=30, seed=1, traits=ages, behaviours=rules)
        epidemic.run_model()
        infections.append(epidemic.result().summary["infections"])
    assert infections[0] == infections[1] > 50
