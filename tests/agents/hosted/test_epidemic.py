"""An epidemic among someone else's agents."""

import mesa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from scipy import stats

from mesa_viralsir import (
    Epidemic,
    InputError,
    Jump,
    Mixing,
    Note,
    Replace,
    Scale,
    Scenario,
    Seeds,
    Trait,
    plot_loads,
    run,
)
from mesa_viralsir.behaviours import ContactTracing, Groups, Latent, Screening, Vaccination, Variant
from tests.agents.hosted.hosts import Clinic, Market, Trader, cellmates, crowd, ill_market, state

CLOSED = {"birth_rate": 0, "death_rate": 0}


@pytest.mark.parametrize(
    "behaviours", [[], [Latent(), Screening(), ContactTracing(), Vaccination(), Groups()]]
)
def test_it_is_the_same_run_as_among_our_own_people(behaviours):
    values = {"infected": 5, "days": 30, "seed": 3, "behaviours": behaviours}
    values["disease_death_rate"] = 0  # in the paper, a contact with the dead comes to nothing
    epidemic = Epidemic(crowd(300), "constant", **values)
    epidemic.run_model()
    ours = run("constant", population=300, **values, **CLOSED)
    assert_frame_equal(epidemic.result().series, ours.series)
    assert_frame_equal(epidemic.result().tree.cases, ours.tree.cases)
    assert epidemic.person(7).story() == ours.model.person(7).story()


@pytest.mark.parametrize(("contact_rate", "agrees"), [(1, True), (1.05, False)])
def test_a_well_mixed_host_follows_the_kinetic_equations(contact_rate, agrees):
    values = {"infected": 200, "days": 25, "transmission_probability": 0.3}
    limit = run("viral-load", engine="kinetic", population=4000, **values, **CLOSED).series.iloc[-1]
    host, rows = crowd(4000), []
    for seed in range(20):
        epidemic = Epidemic(
            host, seed=seed, contact_rate=contact_rate, disease_death_rate=0, **values
        )
        epidemic.run_until(25)
        rows.append(epidemic.result().series.iloc[-1][["infections", "isolations", "I2"]])
    tests = [stats.ttest_1samp([row[n] for row in rows], limit[n]).pvalue for n in rows[0].index]
    assert (min(tests) > 1e-3) == agrees


def test_the_host_s_own_run_is_untouched():
    plain, ill = Market(), ill_market(1, disease_death_rate=0, behaviours=[ContactTracing()])
    before = dict(vars(Trader)), dict(vars(Market))
    for _ in range(20):
        plain.step(), ill.step(), ill.epidemic.step()
    assert state(plain) == state(ill) and plain.rng.random() == ill.rng.random()
    assert ill.epidemic.result().summary["infections"] > 10
    assert before == (dict(vars(Trader)), dict(vars(Market)))


def test_its_seed_follows_the_host_s():
    seeds = [Epidemic(crowd(20, seed)).spec.seed for seed in (1, 1, 2)]
    assert seeds[0] == seeds[1] != seeds[2]


def test_agents_join_leave_and_die():
    market = ill_market(1, disease_death_rate=2, testing_rate=20, agents=Trader)
    epidemic, heard = market.epidemic, []
    for event in ("born", "left", "died"):
        epidemic.on(event, lambda person, event=event: heard.append((event, person.agent)))
    leaver, joiner = epidemic.people("S")[0].agent, market.newcomer()
    clinic = Clinic(market)
    leaver.remove()
    market.newcomer().remove()  # who comes and goes between two steps was never a person
    assert epidemic.count() == 200 and joiner in epidemic and clinic not in epidemic
    assert epidemic[leaver].has_left and epidemic[leaver].compartment == "Left"
    assert heard == [("left", leaver), ("born", joiner)]
    epidemic.run_model()
    dead, summary = [agent for event, agent in heard if event == "died"], epidemic.result().summary
    assert len(dead) == summary["disease_deaths"] > 2 and summary["natural_deaths"] == 0
    assert all(one.removals == 1 and one.cell is None for one in (leaver, *dead))
    assert epidemic.count() == len(market.agents) - 1 == 200 - len(dead)
    assert not any(epidemic[one].has_left for one in dead)
    with pytest.raises(KeyError, match="not one of this epidemic's people"):
        epidemic[clinic]


@given(st.lists(st.sampled_from(["add", "remove", "step", "read", "infect"]), max_size=25))
def test_the_people_are_always_the_host_s_agents(actions):
    market = ill_market(1, traders=30, disease_death_rate=1, testing_rate=10, days_per_step=0.4)
    epidemic = market.epidemic
    for action in actions:
        someone = market.random.choice(list(market.agents))
        if action == "add":
            market.newcomer()
        elif action == "remove" and len(market.agents) > 10:
            someone.remove()
        elif action == "step":
            epidemic.step()
        elif action == "infect":
            epidemic[someone].infect()
    assert {person.agent for person in epidemic.people("alive")} == {*market.agents}


@pytest.mark.parametrize("pick", ["class", "function", "set", "list"])
def test_some_agents_are_picked(pick):
    market = Market()
    Clinic(market)
    traders = market.agents_by_type[Trader]
    agents = {"class": Trader, "function": lambda one: hasattr(one, "wealth"), "set": traders}
    epidemic = Epidemic(market, agents=agents.get(pick, list(traders)))
    market.newcomer(), Clinic(market)
    assert epidemic.count() == 200 + (pick != "list")


@pytest.mark.parametrize(("days_per_step", "steps"), [(1 / 24, 14 * 24), (0.1, 140), (7, 2)])
def test_a_step_may_be_an_hour_or_a_week(days_per_step, steps):
    daily, other = (Epidemic(crowd(200), days_per_step=d) for d in (1, days_per_step))
    daily.run_until(14)
    for _ in range(steps):
        other.step()
    assert other.now == other.day == 14
    assert_frame_equal(daily.events(), other.events())
    assert len(other.result().series) == 15


def test_traits_come_from_the_agents_and_follow_them():
    rich = {"rich": True}
    safe = Scale("infection", 0, other=rich)
    market = ill_market(1, traits={"rich": lambda one: one.wealth > 1}, behaviours=[safe])
    epidemic, cases = market.epidemic, []
    epidemic.on("infected", lambda person: cases.append(person.wealth))
    market.newcomer(wealth=9)
    epidemic.run_model()
    assert len(cases) > 10 and max(cases) <= 1
    last = epidemic.result().by("rich").query("day == 20").set_index("rich")
    living = last[epidemic.rules.living].sum(axis=1)
    assert living.iloc[1] == sum(one.wealth > 1 for one in market.agents) > 10
    with pytest.raises(InputError, match="follows the agent"):
        epidemic.people("S")[0].rich = True


def test_a_matrix_uses_the_shares_that_the_agents_have():
    model = crowd(2000)
    for agent in model.agents:
        agent.town = "a" if agent.unique_id <= 200 else "b"
    behaviours = [Trait("town", ["a", "b"]), Mixing("town", np.eye(2))]
    values = {"seeds": [Seeds(100, where={"town": "b"})], "transmission_probability": 1, "seed": 1}
    epidemic = Epidemic(model, "uncontrolled", traits=["town"], behaviours=behaviours, **values)
    epidemic.step(0.5)
    direct = epidemic.events().infector.isin(epidemic.events().person[:100]).sum()
    assert {person.town for person in epidemic.people("infected")} == {"b"}
    # 100 cases have 50 contacts, of whom 93% are susceptible. The declared half would give 84.
    assert abs(direct - 46.5) < 4 * 46.5**0.5


def test_a_value_that_appears_later_must_be_listed():
    market = ill_market(1, traits=["wealth"])
    with pytest.raises(InputError, match=r"wealth is now \d.*Trait\('wealth'"):
        market.step()


def test_a_mosquito_infects_and_a_clinic_tests():
    market = ill_market(1, infected=0, behaviours=[Latent(), Variant(start=99)], agents=Trader)
    epidemic, (first, second, *_) = market.epidemic, list(market.agents)
    assert epidemic[first].infect(by=Clinic(market)) and epidemic[first].compartment == "E"
    assert not epidemic[first].infect()
    epidemic[first].transfer("I1", 0.5, becomes={"variant": "new"})
    assert epidemic[second].infect(by=first) and epidemic[second].variant == "new"
    assert epidemic[second].infector.agent is first
    assert epidemic[first].take_test(0.4) and not epidemic[first].take_test(0.6)
    epidemic[first].isolate()
    story = " ".join(epidemic[first].story())
    assert "infected (Clinic)" in story and "tested negative" in story
    assert epidemic[first].compartment == "H1" and plot_loads(epidemic[first])


def test_being_exposed_by_hand_allows_for_susceptibility():
    epidemic = Epidemic(crowd(1000), infected=0, behaviours=[Replace("S", susceptibility=0.3)])
    caught = sum(person.infect() for person in epidemic.people())
    assert (
        stats.binomtest(caught, 1000, 0.3).pvalue > 1e-3 > stats.binomtest(caught, 1000, 0.4).pvalue
    )


def test_the_host_reports_health_in_its_own_collector():
    market = ill_market(1)
    collector = mesa.DataCollector(
        {"ill": lambda m: m.epidemic.count("infectious")},
        {"load": lambda agent: agent.model.epidemic[agent].viral_load},
    )
    collector.collect(market)
    assert collector.get_model_vars_dataframe().ill[0] == 5
    assert collector.get_agent_vars_dataframe().load.sum() == pytest.approx(0.05)


def test_people_keep_their_unique_ids():
    model = crowd(30)
    for agent in list(model.agents)[:10]:
        agent.remove()
    epidemic = Epidemic(model, seeds=[Seeds(ids=[25])], days=5)
    assert [person.id for person in epidemic.people("I1")] == [25]
    epidemic.run_model()
    assert epidemic.events().person.min() > 10


def test_two_diseases_share_a_host():
    model = crowd(100)
    deadly = Epidemic(model, "constant", testing_rate=20, disease_death_rate=2, seed=1)
    mild = Epidemic(model, "uncontrolled", seed=2)
    deadly.run_until(5)
    assert mild.count() == deadly.count() == len(model.agents) < 100


def test_a_saved_result_says_that_it_ran_in_another_model(scratch):
    epidemic = ill_market(1).epidemic
    epidemic.run_model()
    with pytest.warns(Note, match="ran within the model Market"):
        epidemic.result().save("out")
    assert (scratch / "out/events.csv").is_file()
    with pytest.warns(Note), pytest.raises(InputError, match="in another Mesa model"):
        run(epidemic.spec)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"population": 50}, "takes no population"),
        ({"engine": "counts"}, "agents engine"),
        ({"agents": Clinic}, "There are no people"),
        ({"agents": 3}, "agents is a class"),
        ({"traits": ["age"]}, "'age' cannot be read"),
        ({"traits": ["unique_id"]}, "has 200 values"),
        ({"days_per_step": 0}, "days_per_step must be"),
        ({"infekted": 3}, "Did you mean 'infected'"),
        ({"behaviours": [Jump("come", None, "S", frequency=0.1)]}, "adds people"),
        (
            {
                "traits": ["wealth"],
                "behaviours": [
                    Trait("wealth", [1, 2]),
                    Jump("x", "S", frequency=1, becomes={"wealth": 2}),
                ],
            },
            "follows the agents",
        ),
    ],
)
def test_what_cannot_be_honoured_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        Epidemic(Market(), **values)


def test_our_births_are_off_and_cannot_be_asked_for():
    with pytest.raises(InputError, match="birth_rate=0"):
        Epidemic(Market(), Scenario(birth_rate=0.1), contacts=cellmates)
    epidemic = Epidemic(Market(), Scenario(birth_rate=0.1), birth_rate=0, contacts=cellmates)
    epidemic.run_until(5)
    assert epidemic.result().summary["births"] == 0
