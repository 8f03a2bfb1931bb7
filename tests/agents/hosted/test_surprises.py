"""What a Mesa user does in good faith either works, or is pointed out."""

import copy
import random

import mesa
import networkx as nx
import pytest

from mesa_viralsir import (
    Epidemic,
    InputError,
    Mixing,
    Note,
    Person,
    RandomNetwork,
    Scale,
    Seeds,
    ViralSIR,
    run,
    sweep,
    twins,
)
from mesa_viralsir.behaviours import Movement, Vaccination
from tests.agents.hosted.hosts import Market, cellmates, crowd, ill_market


def masked(seed=None, masks=True):
    return ill_market(seed, behaviours=[Scale("infection", 0 if masks else 1)])


class Town(ViralSIR):
    def __init__(self, seed=None):
        own = {"seeds": [Seeds(50, "R")], "changes": [{"day": 3, "contact_rate": 2}]}
        super().__init__(population=300, days=9, behaviours=[Vaccination(5)], seed=seed, **own)


def test_what_is_given_beside_a_maker_adds_to_its_own():
    masks, change = Scale("infection", 0.5), {"day": 5, "contact_rate": 1}
    result = run(Town, behaviours=[masks], seeds=[Seeds(4)], changes=[change], seed=1)
    assert result.scenario.behaviours == (Vaccination(5), masks)
    assert result.series.V.iloc[-1] > 30 and result.series.R[0] == 50 and result.series.I1[0] == 4
    assert [one["day"] for one in result.scenario.changes] == [3, 5]
    assert run(Town, behaviours=[Vaccination(1)]).scenario.behaviours == (Vaccination(1),)
    assert "V" not in run(result.scenario.replace(behaviours=[masks])).series
    usual, late = run(masked, seed=1).scenario, Scale("infection", 0.9, start=1000)
    assert run(masked, behaviours=[late], seed=1).series.equals(run(usual).series)
    assert not twins(usual, usual.replace(behaviours=[*usual.behaviours, late])).harmed


def test_a_model_s_own_arguments_can_be_replaced_and_false_is_false():
    usual = run(masked, seed=1).scenario
    assert twins(usual.replace(masks=False), usual).spared
    runs = sweep(masked, vary={"masks": ["false", "TRUE"]}, seed=1, workers=1).runs
    assert [count > 0 for count in runs.infections] == [True, False]


def test_two_epidemics_in_one_model_have_their_own_luck():
    model = crowd(500)
    first, second = ({one.id for one in Epidemic(model).people("infected")} for _ in range(2))
    assert len(first & second) < 5


@pytest.mark.filterwarnings("ignore")
def test_a_simulator_s_events_still_fire():
    devs = pytest.importorskip("mesa.experimental.devs")
    model, fired = crowd(20), []

    def ring():
        fired.append(True)

    model.simulator = devs.ABMSimulator()
    model.simulator.setup(model)
    model.simulator.schedule_event_absolute(ring, 3)
    Epidemic(model, days=5).run_model()
    assert fired == [True]


def test_a_population_that_outgrows_its_start_is_pointed_out():
    with pytest.warns(Note, match="times the 10 people of the start"):
        Person.create_agents(ViralSIR(population=10, rng=1), 30)


def test_newcomers_with_no_ties_are_pointed_out():
    epidemic = Epidemic(model := crowd(20), contacts=RandomNetwork(mean_degree=4))
    mesa.Agent(model)
    with pytest.warns(Note, match="have no ties"):
        epidemic.step()


def test_nodes_that_could_be_ids_or_places_are_refused():
    model = crowd(20)
    for agent in model.agents:
        agent.pos = 1 + agent.unique_id % 4
    with pytest.raises(InputError, match="unique_ids or the places"):
        Epidemic(model, contacts=nx.path_graph(range(1, 21)))


def test_a_matrix_for_values_with_no_order_needs_labels():
    traits = {"age": lambda one: "young" if one.unique_id % 2 else "old"}
    with pytest.raises(InputError, match="no natural order"):
        Epidemic(crowd(20), traits=traits, behaviours=[Mixing("age", [[1.5, 0], [0, 0]])])
    with pytest.raises(InputError, match="step is a method"):
        Epidemic(crowd(20), traits=["step"])


def test_a_scenario_without_its_model_says_that_it_is_another_run():
    epidemic = Epidemic(crowd(50), days=3)
    epidemic.run_model()
    with pytest.warns(Note, match="ran within the model"):
        run(epidemic.result().scenario)


def test_a_copy_that_would_act_on_the_original_is_refused():
    market = Market()
    market.epidemic = Epidemic(market, contacts=lambda one: market.grid[one.cell.coordinate].agents)
    with pytest.raises(InputError, match="would act on the original"):
        copy.deepcopy(market)
    market = ill_market(1)
    market.log = []
    market.epidemic.on("infected", market.log.append)
    with pytest.raises(InputError, match="would act on the original"):
        market.epidemic.fork(1)


def test_twins_of_a_model_that_does_not_repeat_are_refused():
    def forgetful(seed=None):
        return ill_market(None)

    def restless(seed=None):
        return ill_market(
            seed, contacts=lambda one: cellmates(one) if random.random() < 0.5 else []
        )

    def in_sets(seed=None):
        return ill_market(seed, contacts=lambda one: set(cellmates(one)))

    def on_any_graph(seed=None):
        graph = nx.gnm_random_graph(100, 300, seed=random.Random())
        return ViralSIR(contacts=graph, days=10, seed=seed)

    for make in (forgetful, restless, on_any_graph):
        with pytest.raises(InputError, match="would differ by chance"):
            twins(make, make, seed=1)
    pair = twins(in_sets, in_sets, seed=1)
    assert pair.first.summary["infections"] and not (pair.spared or pair.harmed)


def test_the_dead_leave_an_old_grid():
    model = crowd(30)
    model.grid = mesa.space.MultiGrid(3, 3, torus=True)
    for agent in model.agents:
        model.grid.place_agent(agent, (1, 1))
    Epidemic(model)[next(iter(model.agents))].transfer("D_disease")
    assert len(model.grid.get_cell_list_contents([(1, 1)])) == len(model.agents) == 29


def test_attack_rates_are_of_a_group_s_first_people_however_it_grows():
    model = crowd(100)
    traits = {"rich": lambda one: one.unique_id <= 5 + 10 * model.steps}
    epidemic = Epidemic(model, days=9, r0=9, traits=traits)
    epidemic.run_model()
    ill = {*epidemic.events().query("compartment == 'I1'").person}
    rates = epidemic.result().attack_rates("rich").attack_rate
    assert rates.tolist() == [len(ill - {*range(6)}) / 95, len(ill & {*range(6)}) / 5]


def test_the_day_and_a_person_s_state_cannot_be_overwritten():
    model = ViralSIR(population=10, rng=1)
    with pytest.raises(InputError, match="counts its days itself"):
        model.day += 1
    with pytest.raises(AttributeError, match="works out its own infected"):
        model.person(1).infected = True


def test_people_who_set_their_own_place_meet_there():
    class Visitor(Person):
        def step(self):
            self.pos = (1.0, 1.0)

    apart = {
        "population": 100,
        "days": 10,
        "seed": 1,
        "behaviours": [Movement(speed=0, reach=0.01)],
    }
    assert run(**apart).summary["infections"] == 0
    assert run(**apart, person_class=Visitor).summary["infections"] > 10
