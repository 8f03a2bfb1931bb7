import mesa
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mesa_viralsir import (
    Epidemic,
    Gamma,
    InputError,
    Jump,
    LogNormal,
    Remove,
    Scale,
    Scenario,
    Trait,
    Uniform,
    Variable,
    ViralSIR,
    analyse,
    run,
    twins,
)
from mesa_viralsir.behaviours import Superspreading, Waning
from mesa_viralsir.engines.individuals.decisions import Decider

CLOSED = {"birth_rate": 0, "death_rate": 0}
X = Variable("x", Uniform(0, 2))


def quiet(*behaviours, people=4000, **values):
    """People among whom nothing happens but what `behaviours` declare."""
    values = {"population": people, "infected": 0, "rng": 1} | CLOSED | values
    return ViralSIR("uncontrolled", behaviours=behaviours, **values)


def values_of(model, name="x"):
    return np.array([getattr(one, name) for one in model.people()])


def z_score(happened, chances):
    return (happened.sum() - chances.sum()) / np.sqrt(chances @ (1 - chances))


@pytest.fixture
def in_the_loop(monkeypatch):
    monkeypatch.setattr(Decider, "decide", lambda *_: pytest.fail("the loop has asked Python"))


def test_a_protection_by_a_variable_weighs_whom_a_supply_serves_and_wastes_no_dose():
    rules = [Jump("go", "S", "I1", per_day=1000, end=1), Scale("susceptibility", lambda x: x / 2)]
    model = quiet(X, *rules, people=40_000, contact_rate=0)
    model.step()
    served = values_of(model)[[not one.is_in("S") for one in model.people()]]
    # In proportion to x its mean is 4/3, where it is 1 in everyone.
    assert len(served) == 1000 and served.mean() == pytest.approx(4 / 3, abs=0.05)


def test_supplies_that_may_fail_by_a_variable_are_no_rivals():
    rules = [Jump(name, "S", "R", per_day=50, probability=lambda x: x > 1, end=1) for name in "ab"]
    model = quiet(X, *rules, people=50)
    model.step()
    assert set(model.events().rule) == {"a"}


def test_it_has_its_distribution_and_does_not_depend_on_other_declarations():
    drawn = values_of(quiet(Variable("x", LogNormal(2, 1))))
    assert stats.kstest(drawn, lambda x: 1 - LogNormal(2, 1).sf(x)).pvalue > 1e-3
    assert stats.kstest(drawn, lambda x: 1 - LogNormal(2.15, 1).sf(x)).pvalue < 1e-3
    beside = quiet(Variable("a", Gamma(1, 1)), Variable("x", LogNormal(2, 1)))
    assert (values_of(beside) == drawn).all()


@pytest.mark.usefixtures("in_the_loop")
@pytest.mark.parametrize(
    ("rules", "chance"),
    [
        ([Jump("go", "S", "R", frequency="x")], lambda x: -np.expm1(-x)),
        (
            [Jump("go", "S", "R", frequency=1), Scale("go", lambda x: x * x)],
            lambda x: -np.expm1(-x * x),
        ),
        (
            [Jump("go", "S", "R", frequency=1), Scale("go", "x", start=0.5)],
            lambda x: -np.expm1(-0.5 - x / 2),
        ),
        ([Jump("go", "S", "R", wait=0.9, probability=lambda x: x / 2)], lambda x: x / 2),
        (
            [Jump("go", "S", "I1", frequency=1), Scale("susceptibility", lambda x: x / 2)],
            lambda x: -np.expm1(-x / 2),
        ),
    ],
)
def test_rules_read_it_without_leaving_the_loop(rules, chance):
    model = quiet(X, *rules, people=20_000, contact_rate=0)
    model.step()
    x, gone = values_of(model), ~np.array([one.is_in("S") for one in model.people()])
    for half in (x < 1, x >= 1):
        assert abs(z_score(gone[half], chance(x[half]))) < 3.3
    assert abs(z_score(gone, chance(0.9 * x))) > 3.3


@pytest.mark.usefixtures("in_the_loop")
def test_a_wait_can_be_one():
    model = quiet(
        X,
        Trait("age", ["young", "old"]),
        Jump("go", "S", "R", wait=lambda x, age: x + (age == "old")),
        people=50,
    )
    model.run_until(4)
    times = model.events().set_index("person").time
    assert all(times[one.id] == pytest.approx(one.x + (one.age == "old")) for one in model.people())


def test_a_function_of_it_and_the_load_is_asked_in_python():
    model = quiet(X, Jump("go", "S", "R", wait=0.5, probability=lambda x, v: x + v > 1), people=100)
    model.step()
    assert all(one.is_in("R") == (one.x > 1) for one in model.people())


def test_setting_it_acts_from_then_on():
    model = quiet(Variable("x", Uniform(0, 0)), Jump("go", "S", "R", frequency="x"), people=10)
    model.run_until(5)
    model.person(3).x = 1000
    model.step()
    assert [(one.id, one.x) for one in model.people("R")] == [(3, 1000)]


@pytest.mark.parametrize(("each", "changes"), [("person", False), ("infection", True)])
def test_it_is_drawn_again_only_for_each_infection(each, changes):
    model = quiet(Variable("x", Uniform(0, 1), each), people=1, contact_rate=0)
    person, seen = model.person(1), []
    for _ in range(3):
        person.transfer("I1")
        seen.append(person.x)
        person.transfer("S")
        assert person.x == seen[-1]
    assert len({*seen}) == (3 if changes else 1)


def test_a_table_supplies_it_and_the_distribution_fills_the_gaps():
    table = pd.DataFrame({"id": [1, 2, 3], "x": ["0,5", "7", None]})
    model = ViralSIR(people=table, infected=0, behaviours=[Variable("x", Uniform(9, 9))])
    assert values_of(model).tolist() == [0.5, 7, 9]
    with pytest.raises(InputError, match="missing for 1"):
        Scenario(people=table, infected=0, behaviours=[Variable("x")])
    with pytest.raises(InputError, match="'many'"):
        Scenario(people=table.assign(x=["1", "2", "many"]), infected=0, behaviours=[X])


def test_r0_counts_the_values_in_a_table():
    table = pd.DataFrame({"id": range(1000), "x": np.linspace(0, 4, 1000)})
    found = analyse(
        "uncontrolled", people=table, behaviours=[Variable("x"), Scale("infection", "x")]
    )
    assert found["overall_r0"] == pytest.approx(2 * found["r0"], rel=1e-3)


def test_a_host_s_attribute_supplies_it_and_is_followed():
    host = mesa.Model(rng=1)
    agents = list(mesa.Agent.create_agents(host, 10))
    for agent in agents:
        agent.hurry = 0
    rules = [Variable("hurry"), Jump("go", "S", "R", frequency="hurry")]
    epidemic = Epidemic(host, "uncontrolled", infected=0, behaviours=rules)
    epidemic.step()
    agents[4].hurry = mesa.Agent(host).hurry = 1000
    epidemic.step()
    assert [one.id for one in epidemic.people("R")] == [5, 11]


def test_a_measure_by_a_variable_only_thins_a_twin_s_contacts():
    behaviours = [Superspreading(0.5, each="infection"), Variable("caution", Uniform(0, 1))]
    town = Scenario(
        "uncontrolled", r0=3, behaviours=behaviours, population=1500, days=400, seed=1, **CLOSED
    )
    careful = town.replace(
        behaviours=[*behaviours, Scale("infection", lambda caution: 1 - caution / 2)]
    )
    fates = twins(town, careful).people.fate.value_counts()
    assert fates["spared"] > 100 and fates.get("harmed", 0) == 0


@pytest.mark.usefixtures("in_the_loop")
@pytest.mark.parametrize(("dispersion", "agrees"), [(0.2, True), (0.25, False)])
def test_superspreading_for_each_case_gives_negative_binomial_offspring(dispersion, agrees):
    """The seeds are infectious for one day, and nobody else is at all."""
    rules = [
        Superspreading(dispersion, each="infection"),
        Remove("rise"),
        Scale("infection", 0, source="I2"),
    ]
    rules += [Jump("next", "I1", "I2", wait=1e-6, start=1e-3, where={"seed": False})]
    seeds = {"count": 4000, "where": {"seed": True}}
    model = quiet(
        Trait("seed", {True: 0.02, False: 0.98}),
        *rules,
        people=200_000,
        seeds=[seeds],
        transmission_probability=1,
    )
    model.step()
    infectors = model.events().infector.nunique()
    chance = 1 - stats.nbinom.pmf(0, 0.2, 0.2 / (0.2 + 0.97))
    assert (abs(infectors - 4000 * chance) < 3 * (4000 * chance * (1 - chance)) ** 0.5) == agrees


def test_the_equations_take_the_mean_of_what_weighs_contacts_and_a_file_keeps_it(tmp_path):
    values = {"r0": 3, "engine": "kinetic", "days": 100}
    spread = Scenario("uncontrolled", behaviours=[X, Scale("infection", "x"), Waning()], **values)
    plain = run("uncontrolled", behaviours=[Waning()], **values)
    assert run(spread).summary["peak"] == pytest.approx(plain.summary["peak"], rel=1e-6)
    (tmp_path / "spread.toml").write_text(spread.to_toml())
    assert Scenario.load(tmp_path / "spread.toml").behaviours == spread.behaviours


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"behaviours": [Variable("x")]}, "needs a distribution"),
        ({"behaviours": [X, Variable("x", Gamma(1, 1))]}, "taken"),
        ({"behaviours": [X, Trait("x", [1, 2])]}, "Rename"),
        ({"behaviours": [X, Scale("infection", 0.5, where={"x": 1})]}, "is a Variable"),
        ({"behaviours": [X, Scale("infection", lambda x: x - 1)]}, "must be from 0"),
        ({"behaviours": [X, Scale("infection", lambda x: x.real.size)]}, "function of x"),
        ({"behaviours": [X, Scale("susceptibility", "x")]}, "from 0 to 1"),
        ({"behaviours": [X, Scale("birth", "x")]}, "arrivals"),
        ({"behaviours": [X, Jump("go", "S", "R", wait=1), Scale("go", "x")]}, "own wait"),
        ({"behaviours": [X, Scale("infection", "x")], "engine": "counts"}, "a Variable"),
        ({"behaviours": [X, Scale("rise", "x")], "engine": "kinetic"}, "variable 'x'"),
        ({"behaviours": [X, Scale("infection", "x")], "dt": 0.1}, "Leave dt out"),
    ],
)
def test_what_cannot_be_done_is_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        run("uncontrolled", population=50, days=2, seed=1, **values)
