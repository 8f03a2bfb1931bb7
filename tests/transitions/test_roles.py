"""A role is what someone is now, however it is spelt, and it weighs where a rule infects."""

import numpy as np
import pytest

from mesa_viralsir import (
    Compartment,
    Contact,
    InputError,
    Jump,
    Remove,
    Replace,
    Scale,
    Scenario,
    Seeds,
    ViralSIR,
    run,
)
from mesa_viralsir.behaviours import (
    ImperfectIsolation,
    Latent,
    RandomScreening,
    Vaccination,
    Variant,
)
from tests.transitions.towns import AGE, CLOSED, OLD, YOUNG, last, near, quiet

pytestmark = quiet
GUARDED = [Compartment("G", susceptibility=0.05), Remove("infection")]
AMONG_THE_GUARDED = {"population": 1000, "days": 100, "infected": 10, "seeds": [Seeds(990, "G")]}
AMONG_THE_GUARDED |= CLOSED


@pytest.mark.parametrize(
    "sides", [{}, {"meets": "susceptible"}, {"meets": ["susceptible"], "source": "infectious"}]
)
def test_a_contact_weighs_by_role(sides):
    contact = Contact("caught", target="I1", frequency=0.29, load=0.01, **sides)
    assert last(*GUARDED, contact, **AMONG_THE_GUARDED).infections == pytest.approx(2.7, abs=0.05)


@pytest.mark.parametrize(
    ("source", "infections"), [("susceptible", 14.7), (["susceptible"], 14.7), ("G", 256.6)]
)
@pytest.mark.parametrize("pace", [{"frequency": 0.003}, {"wait": {"mean": 1 / 0.003}}])
def test_a_jump_weighs_by_role_and_not_by_name(source, infections, pace, engine):
    caught = Jump("caught", source, "I1", load=0.01, **pace)
    assert last(*GUARDED, caught, engine=engine, **AMONG_THE_GUARDED).infections == near(
        infections, engine
    )


@pytest.mark.parametrize(("density", "weight"), [("infectious", 0.25), (["I1", "I2"], 1)])
def test_a_density_weighs_by_infectiousness_on_the_days_that_it_holds(density, weight, engine):
    rules = [
        Remove("infection"),
        Compartment("E", infected=True),
        Replace("infectious", infectiousness=0.25, during=(2, None)),
        Jump("caught", "S", "E", frequency=0.1, density=density),
    ]
    values = {"infected": 5000, "days": 10, "load_update_rate": 0, "transmission_probability": 0}
    expected = 5000 * -np.expm1(-0.05 * (2 + 8 * weight))
    assert near(expected, engine) == last(*rules, engine=engine, **values | CLOSED).E


def test_a_supply_that_infects_draws_in_proportion_to_susceptibility(engine):
    rules = [AGE, Replace("S", susceptibility=3, where=OLD), Remove("infection")]
    rules.append(Jump("caught", "susceptible", "I1", per_day=2000, end=1, load=0.1))
    result = run(behaviours=rules, infected=0, days=1, engine=engine, seed=1, **CLOSED)
    cases = result.attack_rates("age").cases
    (escaped,) = (root.real for root in np.roots([1, 0, 1, -1.6]) if not root.imag)
    assert cases.sum() == pytest.approx(2000)
    assert cases["young"] == near(5000 * (1 - escaped), engine)


@pytest.mark.parametrize("everyone", ["*", "alive", ["alive"], lambda compartment: True])
def test_tests_are_spent_on_everyone(everyone):
    tested = Jump("tested", everyone, "isolated", per_day=100)
    assert last(tested, days=100).infections == pytest.approx(9759, abs=0.5)


@pytest.mark.parametrize("source", ["*", "alive", ["S", "R"]])
def test_no_dose_is_spent_on_those_who_are_in_its_target(source, engine):
    rule = Jump("dose", source, "R", per_day=100)
    assert (
        near(700, "kinetic")
        == last(rule, population=1000, infected=0, days=7, engine=engine, **CLOSED).R
    )


@pytest.mark.parametrize(
    "limit", [{}, {"start": 0}, {"during": (0, 1000)}, {"where": {"screened": "yes"}}]
)
def test_those_made_infectious_are_screened_and_counted_in_the_peak(limit):
    rules = [Latent(5), RandomScreening(every=3, delay=0, limit_of_detection=0)]
    result, plain = (
        run("uncontrolled", behaviours=[*rules, edit], engine="kinetic")
        for edit in (Replace("E", infectiousness=1, **one) for one in (limit, {}))
    )
    assert result.summary["infections"] == pytest.approx(46, abs=0.5)
    assert result.summary["peak"] == pytest.approx(plain.summary["peak"], rel=1e-5)


def test_a_role_follows_its_window_and_where_in_every_reader():
    seen = []
    rules = [AGE, Compartment("E", infected=True), Replace("infection", probability=0)]
    rules += [Replace("E", infectiousness=1, where=OLD, during=(2, 4))]
    rules += [Scale("rise", lambda today: seen.append(today["infectious"]) or 1)]
    model = ViralSIR(behaviours=rules, population=100, seeds=[Seeds(100, "E")], rng=1, **CLOSED)
    counts = []
    for _ in range(5):
        model.step()
        counts.append(model.count("infectious"))
        assert sum(person.is_in("infectious") for person in model.people()) == counts[-1]
        assert len(model.people("infectious")) == counts[-1]
    assert counts == [0, 50, 50, 0, 0] and max(seen) == 50
    assert model.datacollector.get_model_vars_dataframe().infectious.tolist() == [0, *counts]


@pytest.mark.parametrize(
    "protection",
    [
        [Replace("S", susceptibility=0.3, where=YOUNG)],
        [Replace("S", susceptibility=0.7)],
        [Replace("susceptible", susceptibility=0.7)],
        [Replace("susceptible", susceptibility=0.3, during=(20, 60))],
        [Replace("S", susceptibility=0.3, where=YOUNG, against=OLD)],
        [Compartment("F", susceptibility=2), Jump("frail", None, "F", frequency=0.002)],
    ],
)
def test_a_placebo_changes_nothing_and_a_vaccine_helps(protection):
    without, placebo, weak = (
        last(AGE, *protection, *vaccine, r0=2)
        for vaccine in ([], [Vaccination(500, efficacy=0)], [Vaccination(500, efficacy=0.2)])
    )
    assert placebo.infections == pytest.approx(without.infections, rel=1e-5)
    assert placebo.vaccinations > 9000 and weak.infections < 0.95 * without.infections


def test_a_placebo_leaves_every_infection_as_it_was():
    town = Scenario(population=500, days=40, seed=1)
    rules = [AGE, Replace("S", susceptibility=0.3, where=YOUNG)]
    plain, placebo = (
        run(town, behaviours=[*rules, *more]).model.events().query("rule == 'infection'")
        for more in ([], [Vaccination(20, efficacy=0)])
    )
    assert len(plain) > 50 and plain.person.tolist() == placebo.person.tolist()


@pytest.mark.parametrize("window", [{}, {"start": 0.5}])
@pytest.mark.parametrize(
    "edit",
    [Replace("infectious", infectiousness=0.5, where=YOUNG), Replace("I2", infectiousness=0.1)],
)
def test_isolation_that_lets_everything_through_changes_no_infection(edit, window):
    values = {"disease_death_rate": 0, "days": 100, "r0": 5} | CLOSED
    testing = {"changes": [{"day": 0.5, "isolation": "constant"}]}
    leaky = last(AGE, edit, ImperfectIsolation(leak=1, **window), **values, **testing)
    assert leaky.infections == pytest.approx(last(AGE, edit, **values).infections, rel=1e-4)
    assert leaky.isolations > 1000


def test_a_leak_leaves_a_declared_ward_and_a_later_number_as_they_are():
    ward = Compartment("W", isolated=True, infectiousness=0.5)
    edits = [ward, ImperfectIsolation(leak=0.1), Replace("I1", infectiousness=2)]
    rules = Scenario(behaviours=[*edits, Replace("H2", infectiousness=0.3)]).rules
    numbers = dict(zip(rules.names, rules.roles.infectiousness(0), strict=True))
    assert [numbers[name] for name in ("W", "H1", "H2")] == [0.5, 0.2, 0.3]


def test_cross_immunity_multiplies_the_susceptibility_that_someone_had():
    seeds = [Seeds(10, where={"variant": "new"}), Seeds(4000, "R", where=YOUNG)]
    ways = Replace("S", susceptibility=0.2, where=YOUNG), Scale("infection", 0.2, other=YOUNG)
    first, second = (last(AGE, one, Variant(400), seeds=seeds, days=100, **CLOSED) for one in ways)
    assert first.infections == pytest.approx(second.infections) and first.infections > 1000


def test_a_number_cannot_be_relative_to_one_that_is():
    edits = [
        Replace("R", susceptibility=1, relative_to="S"),
        Replace("S", susceptibility=1, relative_to="R"),
    ]
    with pytest.raises(InputError, match="itself relative"):
        Scenario(behaviours=edits)
