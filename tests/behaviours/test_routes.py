"""Behaviours act on every way of being infected, and isolate without harm."""

import pytest

from mesa_viralsir import (
    Compartment,
    Contact,
    Households,
    InputError,
    Jump,
    Mixing,
    Remove,
    Replace,
    Scale,
    Scenario,
    Seeds,
    ViralSIR,
    run,
)
from mesa_viralsir.behaviours import (
    DailySeries,
    Groups,
    ImperfectIsolation,
    ImportedCases,
    Latent,
    LoadDependentTransmission,
    Lockdown,
    MassTesting,
    RandomScreening,
    Screening,
    SevereIllness,
    Superspreading,
    Travel,
    Variant,
)
from tests.transitions.towns import AGE, CLOSED, OLD, last, near

CHANCE = Scenario().parameters.transmission_probability
# Each is the paper's infection, written another way.
BY_CONTACT = Contact("route", target="I1", frequency=1, probability=CHANCE, load=0.01)
BY_ROLE = Contact("route", source="infectious", meets="S", target="I1", frequency=CHANCE, load=0.01)
BY_DENSITY = Jump("route", "susceptible", "I1", frequency=CHANCE, density="infectious", load=0.01)
ENGINES = ["agents", "counts", "kinetic"]


@pytest.mark.parametrize("route", [BY_CONTACT, BY_ROLE, BY_DENSITY])
@pytest.mark.parametrize(
    "behaviours",
    [
        [Lockdown(above=0.01, reduction=1)],
        [DailySeries(values=[0.5] * 61)],
        [Groups(["a", "b"], susceptibility=[0, 1.5])],
        [Groups()],
        [Latent(10)],
        [ImperfectIsolation(1)],
        [Superspreading(), Scale("susceptibility", 0, where={"spreader": "high"})],
        [MassTesting(2000, specificity=0.5, limit_of_detection=1)],
        [Travel(rate=0), Scale("susceptibility", 0.2, where={"place": "town"})],
        [AGE, Mixing("age", [[2, 0], [0, 0.2]], start=10)],
    ],
    ids=lambda behaviours: behaviours[0].kind,
)
def test_another_route_is_treated_as_the_paper_s_is(route, behaviours):
    def infections(*more):
        return last(*more, preset="constant", days=60, infected=100).infections

    right = infections(*behaviours)
    assert infections(Remove("infection"), route, *behaviours) == pytest.approx(right, rel=1e-4)
    assert right != pytest.approx(infections(), rel=0.01)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_density_keeps_places_apart(engine):
    rules, seeds = (
        [Remove("infection"), BY_DENSITY, Travel(rate=0)],
        [Seeds(20, where={"place": "town"})],
    )
    row = last(*rules, seeds=seeds, population=2000, days=40, engine=engine)
    assert row.infections_village == 0 and row.infections_town > 300


def test_a_susceptibility_against_some_holds_in_a_density():
    safe = [AGE, Replace("S", susceptibility=0, against=OLD), Remove("infection"), BY_DENSITY]
    assert last(*safe, seeds=[Seeds(20, where=OLD)], days=20).infections == 0


@pytest.mark.parametrize("behaviour", [Variant, LoadDependentTransmission])
def test_what_reads_the_infector_refuses_a_density(behaviour):
    with pytest.raises(InputError, match=r"routes=\['infection'\]"):
        Scenario(behaviours=[BY_DENSITY, behaviour()])
    Scenario(behaviours=[BY_DENSITY, behaviour(routes=["infection"])])


def test_a_latent_period_keeps_a_route_s_own_target():
    mild = [
        Compartment("A", infectiousness=0.5),
        Contact("route", target="A", frequency=1, load=0.1),
    ]
    row = last(*mild, Remove("infection"), Latent(2), days=20)
    assert row.A > 100 and row.E_A > 10 and row.E == 0 and row.I1 < 10


@pytest.mark.parametrize("engine", ENGINES)
def test_the_immune_catch_nothing_from_outside_either(engine):
    groups = Groups(["immune", "others"], susceptibility=[0, 1])
    row = last(groups, ImportedCases(5), Variant(start=5, cases=200), days=30, engine=engine)
    assert row.infections_immune == 0 < row.imported


@pytest.mark.parametrize("engine", ENGINES)
def test_a_variant_arrives_though_nobody_is_left_in_s(engine):
    values = {"population": 100, "infected": 0, "seeds": [Seeds(100, "R")], "contact_rate": 0}
    for immunity, cases in ((0, 5), (1, 0)):
        variant = Variant(start=1, cross_immunity=immunity)
        assert last(
            variant, days=2, engine=engine, **values, **CLOSED
        ).infections_new == pytest.approx(cases)


DEADLY = {"disease_death_rate": 0.2, "infected": 1000, "contact_rate": 0, "days": 60} | CLOSED


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "testing",
    [RandomScreening(every=1), MassTesting(5000, 1), Jump("found", "I1", "H1", frequency=1)],
)
@pytest.mark.filterwarnings("ignore:disease_death_rate has no effect")
def test_a_test_kills_nobody(engine, testing):
    row = last(testing, engine=engine, **DEADLY)
    assert row.isolations > 300 and row.disease_deaths == 0


@pytest.mark.parametrize("engine", ENGINES)
def test_only_those_whom_the_paper_s_rule_isolates_are_at_its_risk(engine):
    # With no recovery, each case is isolated by one of two equal rules, and then dies if at risk.
    found = Jump("found", "infectious", "isolated", frequency=0.1)
    values = DEADLY | {"preset": "constant", "load_decay": 0, "days": 100, "engine": engine}
    assert last(found, **values).disease_deaths == near(500, engine)
    everyone = Replace("disease death", after_isolation=False)
    assert last(found, everyone, **values).disease_deaths == near(1000, "agents")


@pytest.mark.filterwarnings("ignore:disease_death_rate has no effect")
def test_isolating_by_hand_kills_nobody():
    assert last(Screening(every=1), engine="agents", **DEADLY).disease_deaths == 0
    model = ViralSIR("constant", population=1000, rng=1, **DEADLY)
    for person in model.people("I1"):
        person.isolate()
    model.run_model()
    assert model.count("R") > 900 and model.count("D_disease") == 0


def test_a_household_lives_in_one_place_and_meets_as_before():
    homes = Scenario(contacts=Households({1: 0.2, 4: 0.8}), population=400, days=20, seed=1)
    plain, placed = run(homes), run(homes, behaviours=[Travel(rate=0)])
    people = placed.model.people()
    assert all(one.place == person.place for person in people for one in person.neighbours)
    assert abs(sum(person.place == "town" for person in people) - 200) <= 2
    assert placed.series.infections.equals(plain.series.infections)


def test_nobody_travels_from_a_bed_or_while_kept_apart():
    rules = [Travel(rate=2), SevereIllness(risk=1), MassTesting(100, specificity=0.5, delay=0)]
    rows = Scenario(behaviours=rules).explain().query("rule == 'travel'")
    assert not rows.who.str.contains("Severe|Ward|H1|error").any()
    events = run(behaviours=rules, population=300, days=15, seed=1).model.events()
    assert {"Severe", "Ward"} <= {*events.compartment}
    assert {*events.query("rule == 'travel'").compartment} <= {"S", "I1", "I2", "R"}
