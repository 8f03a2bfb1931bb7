"""People who move about a plane or a grid."""

import base64
import copy
import gzip
import json
import math
import re

import numpy as np
import pytest
from scipy import stats

from mesa_viralsir import Epidemic, Households, InputError, Scenario, ViralSIR, run, twins
from mesa_viralsir.behaviours import ContactTracing, MassTesting, Movement, Screening, SevereIllness
from tests.agents.hosted.hosts import Market, crowd

both = pytest.mark.parametrize("space", ["plane", "grid"])


def town(space="plane", *more, **values):
    values = {"population": 300, "days": 20, "seed": 1, "transmission_probability": 0.5} | values
    return Scenario("constant", behaviours=[Movement(space), *more], **values)


def places(model):
    return [person.pos for person in model.people()]


@both
def test_cases_infect_just_those_within_reach(space):
    model, gaps = ViralSIR(town(space, birth_rate=0.01, death_rate=0.01)), []
    model.on("infected", lambda person: gaps.append(math.dist(person.pos, person.infector.pos)))
    model.run_model()
    assert len(gaps) > 20 and 1.3 < max(gaps) <= 1.5
    assert all((person.pos is not None) == person.alive for person in model.people())
    assert model.count("D_natural") > 10 and len(model.people()) > 310
    for person in model.people("alive")[::10]:
        near = {one for one in model.people("alive") if math.dist(one.pos, person.pos) <= 1.5}
        assert {*person.neighbours} == near - {person}


def test_the_isolated_and_the_quarantined_stay_put():
    model = ViralSIR(town("plane", ContactTracing(), testing_rate=3))
    model.run_until(8)
    still = [bool(p.kept_apart) for p in model.people()]
    before = places(model)
    model.run_for(1e-6)
    steps = [math.dist(*pair) for pair in zip(before, places(model), strict=True)]
    assert [step == 0 for step in steps] == still and sum(still) > 10
    assert max(steps) == pytest.approx(1)


@both
def test_the_walls_leave_people_evenly_spread(space):
    model = ViralSIR(population=3600, infected=0, behaviours=[Movement(space, 100, 2.3)], rng=1)
    model.run_until(12)
    counts = np.bincount([int(person.pos[0]) for person in model.people("alive")])
    assert len(counts) == 6 and stats.chisquare(counts).pvalue > 1e-3
    thinner_at_walls = np.array([0.8, 1, 1, 1, 1, 0.8]) / 5.6 * counts.sum()
    assert stats.chisquare(counts, thinner_at_walls).pvalue < 1e-3


@both
def test_copies_are_exact_and_forks_wander_anew(space):
    model = ViralSIR(town(space, birth_rate=0.01, death_rate=0.01))
    model.run_until(5)
    same, futures = copy.deepcopy(model), [model.fork(seed) for seed in (1, 1, 2)]
    for one in (model, same, *futures):
        one.run_model()
    assert places(same) == places(model) and same.events().equals(model.events())
    assert places(futures[0]) == places(futures[1]) != places(futures[2])


def test_twins_walk_alike_until_they_are_isolated():
    pair = twins(town(), town("plane", Screening(every=2)))
    people = [pair.person(id) for id in range(1, 301)]
    free = [two for two in people if not re.search("isolated|quarantined", str(two[1].story()))]
    free = [two for two in free if not any(e.compartment[0] == "H" for e in two[0].history)]
    assert len(free) > 100 and all(a.pos == b.pos for a, b in free) and pair.spared


def test_it_takes_the_place_of_the_well_mixed_layer():
    homes = Households([0, 1])
    layers = run(town(contacts={"home": homes, "out": None})).tree.cases.layer
    assert {*layers.dropna()} == {"home", "out"}
    with pytest.raises(InputError, match="Give it a layer of its own"):
        town(contacts=homes)


def test_it_gives_a_space_to_a_host_that_has_none():
    epidemic = Epidemic(crowd(100), behaviours=[Movement()])
    epidemic.run_until(3)
    assert all(len(agent.pos) == 2 for agent in epidemic.model.agents)
    with pytest.raises(InputError, match="in a space already"):
        Epidemic(Market(), behaviours=[Movement()])


def test_a_replay_has_every_day_s_places(scratch):
    run(town(days=6)).save_replay("out.html")
    packed = re.search(r'id="run">(.*?)<', (scratch / "out.html").read_text()).group(1)
    data = json.loads(gzip.decompress(base64.b64decode(packed)))["data"]
    assert [day for day, _ in data["worlds"][0]["run"]["places"]] == list(range(7))


def test_false_positives_and_the_severely_ill_stay_put():
    testing = MassTesting(40, specificity=0, delay=0, isolation_days=1000)
    behaviours = [Movement(), testing, SevereIllness(risk=50, mean_days=1000)]
    model = ViralSIR("classroom", population=200, infected=30, rng=1, behaviours=behaviours)
    model.run_until(2)
    apart = [one for one in model.people() if one.test == "isolated in error"]
    ill, places = model.people("Severe", "Ward"), {one: one.pos for one in model.people("alive")}
    model.step()
    moved = {one for one in model.people("alive") if one.pos != places[one]}
    assert apart and ill and len(moved) > 40 and not moved & {*apart, *ill}
