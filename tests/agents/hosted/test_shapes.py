"""What a Mesa user expects of sets, tables, copies and scenarios."""

import enum
import importlib

import mesa
import pytest
from mesa.agent import AgentSet

from mesa_viralsir import Epidemic, InputError, Scale, ViralSIR, run, sweep
from tests.agents.hosted.hosts import crowd, ill_market


def test_agents_are_the_user_s_own_and_people_know_them():
    market = ill_market(1)
    epidemic = market.epidemic
    epidemic.on("infected", lambda case: setattr(case, "scared", True))
    epidemic.run_until(8)
    cases = epidemic.agents("infected")
    assert isinstance(cases, AgentSet) and len(cases) == epidemic.count("infected") > 5
    assert {one for one in market.agents if one in epidemic.people("infected")} == {*cases}
    assert {*epidemic.agents()} == {*market.agents}
    scared = market.agents.select(lambda one: hasattr(one, "scared"))
    assert len(scared) == epidemic.result().summary["infections"]


@pytest.mark.parametrize("is_hosted", [True, False])
def test_the_frame_has_a_row_for_each_person(is_hosted):
    hosted = ill_market(1, traits={"rich": lambda one: one.wealth > 1}).epidemic
    model = hosted if is_hosted else ViralSIR(population=200, rng=1)
    model.run_until(9)
    model.person(3).quarantine(2)
    frame = model.to_frame()
    assert frame.index.tolist() == [one.id for one in model.people()]
    for one in model.people():
        row = frame.loc[one.id]
        assert (row.compartment, row.viral_load) == (one.compartment, one.viral_load)
        assert not one.infector or row.infector == one.infector.id
        assert not one.infected or row.infected_at == pytest.approx(9 - one.days_infected)
        assert not is_hosted or row.rich == one.rich
    assert frame.kept_apart[3] == "quarantine" and frame.infector.notna().any()


@pytest.mark.parametrize("kind", [enum.Enum, enum.IntEnum, enum.StrEnum])
def test_an_enum_s_later_values_are_known(kind):
    moods, model = kind("Mood", "CALM AFRAID"), crowd(200)
    model.agents.set("mood", moods.CALM)
    hiding = Scale("infection", 0, other={"mood": moods.AFRAID})
    epidemic = Epidemic(model, "uncontrolled", r0=9, traits=["mood"], behaviours=[hiding])
    epidemic.run_until(3)
    before = epidemic.count("S")
    model.agents.set("mood", moods.AFRAID)
    epidemic.run_until(9)
    assert epidemic.count("S") == before < 190


def test_a_reporter_s_list_is_each_day_s_own():
    log = []
    model = ViralSIR(population=20, rng=1, agent_reporters={"log": lambda one: log})
    model.add_reporter("log", lambda model: log)
    for day in range(3):
        log.append(day)
        model.step()
    assert model.datacollector.model_vars["log"] == [[], [0], [0, 1], [0, 1, 2]]
    rows = model.datacollector.get_agent_vars_dataframe()
    assert {len(one) for one in rows.log} >= {1, 2, 3}


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_a_model_whose_agents_hold_their_neighbours_can_be_forked():
    module = importlib.import_module("mesa.examples.advanced.epstein_civil_violence.model")
    epidemic = Epidemic(city := module.EpsteinCivilViolence())
    city.step()
    futures = [epidemic.fork(1) for _ in range(2)]
    for future in futures:
        future.model.step()
        assert all(one in one.cell.agents and one.model is future.model for one in future.agents())
    assert futures[0].events().equals(futures[1].events())
    assert (futures[0].day, epidemic.day) == (2, 1)


def test_a_model_that_cannot_be_copied_is_refused_plainly():
    model = crowd(20)
    model.numbers = (number for number in range(3))
    with pytest.raises(InputError, match=r"cannot be forked.*generator"):
        Epidemic(model).fork(1)


@pytest.mark.skipif(not hasattr(mesa.Model, "scenario"), reason="from Mesa 3.5")
def test_a_model_that_takes_its_seed_in_a_scenario_is_seeded_and_varied():
    from mesa.experimental.scenarios import Scenario

    class Plan(Scenario):
        size: int = 50

    class Village(mesa.Model):
        def __init__(self, scenario=None):
            super().__init__(scenario=scenario or Plan())
            mesa.Agent.create_agents(self, self.scenario.size)
            self.luck = self.random.random()
            self.epidemic = Epidemic(self, days=5)

    luck = [run(Village, seed=seed).model.model.luck for seed in (1, 1, 2)]
    assert luck[0] == luck[1] != luck[2]
    assert run(Village, size=70).model.count() == 70
    assert len(sweep(Village, vary={"size": [30, 40]}, workers=1).runs) >= 2
