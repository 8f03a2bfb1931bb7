"""What Mesa's tutorial teaches either works, or is refused with the way to do it."""

import copy
import pickle
import warnings

import mesa
import networkx as nx
import pandas as pd
import pytest
from mesa.discrete_space import CellAgent, OrthogonalMooreGrid
from mesa.discrete_space.cell_agent import HasCell
from mesa.experimental.continuous_space import ContinuousSpace, ContinuousSpaceAgent
from pandas.testing import assert_frame_equal

from mesa_viralsir import Behaviour, Compartment, InputError, Note, Person, Result, ViralSIR, run
from mesa_viralsir.behaviours import ContactTracing, Vaccination
from mesa_viralsir.views.replay.feed import place_of

SMALL = {"population": 200, "days": 20, "rng": 1}
# Importing it makes Solara warn of Mesa's own components.
of_mesa_s_page = pytest.mark.filterwarnings("ignore")
LEFT = Compartment("Left", alive=False, disease_death=False)


class Walker(Person, HasCell):
    def move(self):
        self.cell = self.cell.neighborhood.select_random_cell()
        self.cell.visits += 1

    def step(self):
        self.move()


class Tidy(CellAgent, Walker):
    pass


def cellmates(person):
    return person.cell.agents


class Town(ViralSIR):
    def __init__(self, person_class=Walker, **kwargs):
        super().__init__(person_class=person_class, contacts=cellmates, **SMALL | kwargs)
        self.grid = OrthogonalMooreGrid((8, 8), random=self.random)
        self.grid.create_property_layer("visits", 0, int)
        for person in self.agents:
            person.cell = self.grid.all_cells.select_random_cell()


class Clinic(mesa.Agent):
    beds = 3


@pytest.mark.parametrize(
    "copier", [copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one)), lambda one: one.fork(1)]
)
def test_a_copy_on_a_grid_is_exact(copier):
    town = Town()
    town.run_until(4)
    first, second = copier(town), copier(town)
    visits = town.grid.visits.data.copy()
    assert all(one.cell is first.grid[one.cell.coordinate] for one in first.agents)
    assert all(one in one.cell.agents for one in first.agents)
    for one in (first, second):
        one.run_model()
    assert first.events().equals(second.events()) and (town.grid.visits.data == visits).all()
    assert (
        first.grid.visits.data.sum() == sum(cell.visits for cell in first.grid) > 3 * visits.sum()
    )
    town.run_model()
    assert town.events().equals(first.events()) != ("forked" in (first.spec.unrepeatable or ""))


@pytest.mark.parametrize("person_class", [Walker, Tidy])
def test_babies_are_placed_and_the_dead_leave(person_class):
    town = Town(person_class, birth_rate=0.02, death_rate=0.02, transmission_probability=0.3)
    town.run_model()
    assert town.count("D_natural") > 20 and len(town.people()) > 240
    assert {*town.grid.agents} == {*town.agents} == {*town.people("alive")}


def test_so_they_are_on_a_grid_of_the_older_kind():
    space = pytest.importorskip("mesa.space")
    model = ViralSIR(birth_rate=0.02, death_rate=0.02, transmission_probability=0.3, **SMALL)
    with warnings.catch_warnings(action="ignore"):
        model.grid = space.SingleGrid(30, 30, True)
    for place, person in enumerate(model.agents):
        model.grid.place_agent(person, (place % 15 * 2, place // 15 * 2))
    model.run_model()
    assert {*model.grid.agents} == {*model.people("alive")}


def test_an_error_in_a_baby_s_step_names_births():
    class Spender(Person):
        def step(self):
            self.wealth -= 1

    model = ViralSIR(person_class=Spender, birth_rate=0.05, transmission_probability=0.3, **SMALL)
    model.agents.set("wealth", 9)
    with pytest.raises(InputError, match=r"born during the run.*birth_rate=0.*wealth"):
        model.run_model()


def test_a_person_s_own_move_breaks_nothing():
    town = Town(preset="constant", behaviours=[ContactTracing()])
    first, second = town.people("I1")[:2]
    first.isolate(), second.remove()
    town.people("S")[0].compartment = "R"
    assert (first.compartment, second.alive, town.count("R")) == ("H1", False, 1)
    town.run_model()
    assert Result.of(town).series.quarantined.max() > 0


@pytest.mark.parametrize("first", [True, False])
def test_one_s_own_collect_leaves_one_row_a_day(first, series):
    class Collecting(ViralSIR):
        def __init__(self):
            super().__init__(model_reporters={"mood": "mood"}, **SMALL)
            self.mood = 0
            self.datacollector.collect(self)

        def step(self):
            if first:
                self.datacollector.collect(self)
            super().step()
            self.mood = self.day
            if not first:
                self.datacollector.collect(self)

    model, plain = Collecting(), run(population=200, days=20, seed=1)
    model.run_model()
    assert_frame_equal(series(model).drop(columns="mood"), plain.series)
    assert series(model).mood[:20].tolist() == list(range(20))


def test_one_s_own_collector_is_left_to_oneself():
    model = ViralSIR(**SMALL)
    model.datacollector = mesa.DataCollector({"ill": lambda m: m.count("infectious")})
    for _ in range(3):
        model.step()
        model.datacollector.collect(model)
    assert len(model.datacollector.get_model_vars_dataframe()) == 3
    assert len(Result.of(model).series) == 4


def test_reporters_and_tables_are_as_in_mesa(series):
    class Reporting(ViralSIR):
        def __init__(self):
            super().__init__(
                model_reporters={"beds": self.beds, "most": [max, [1, 2]]},
                agent_reporters={"load": "viral_load", "beds": "beds", "id": lambda one: one.id},
                agenttype_reporters={Clinic: {"beds": "beds"}},
                tables={"visits": ["day"]},
                **SMALL,
            )
            self.clinic = Clinic(self)

        def beds(self):
            return self.clinic.beds

    model = Reporting()
    model.step()
    collector = model.datacollector
    collector.add_table_row("visits", {"day": 1})
    assert series(model)[["beds", "most"]].to_numpy().tolist() == [[3, 2], [3, 2]]
    assert collector.get_agent_vars_dataframe().count().tolist() == [400, 2, 400]
    assert collector.get_agenttype_vars_dataframe(Clinic).beds.tolist() == [3, 3]
    assert len(collector.get_table_dataframe("visits")) == 1
    with pytest.raises(AttributeError, match="viral_lode"):
        ViralSIR(agent_reporters={"load": "viral_lode"}, **SMALL)


def test_stepping_people_a_second_time_is_refused():
    class Twice(Town):
        def step(self):
            super().step()
            self.agents.shuffle_do("step")

    with pytest.raises(InputError, match="step twice"):
        Twice().run_until(2)


@pytest.mark.parametrize("from_day", [0, 3])
def test_a_step_that_runs_no_day_is_an_error(from_day):
    class Stuck(ViralSIR):
        def step(self):
            if self.day < from_day:
                super().step()

    with pytest.raises(InputError, match=r"Stuck.step must call super\(\).step\(\)"):
        Stuck(**SMALL).run_model()
    if not from_day:
        with pytest.raises(InputError, match="must call"):
            Stuck(**SMALL).step()  # as batch_run would, for ever


@pytest.mark.parametrize("person_class", [None, Person, "counting"])
def test_people_of_any_subclass_step_once_a_day(person_class):
    class Counting(Person):
        steps = 0

        def step(self):
            self.steps += 1

    class Nurse(Counting):
        def __init__(self, model, ward):
            super().__init__(model)
            self.ward = ward

    model = ViralSIR(person_class=Counting if person_class == "counting" else person_class, **SMALL)
    nurses = Nurse.create_agents(model, 3, ward="a")
    model.run_until(4)
    assert nurses.get("steps") == [4] * 3 and model.count() == 203


def test_assigning_a_parameter_acts_or_is_refused():
    model = ViralSIR(**SMALL)
    model.run_until(3)
    model.contact_rate = 0
    model.run_model()
    assert Result.of(model).new_cases[4:].sum() == model.contact_rate == 0
    assert model.spec.changes == ({"day": 3, "contact_rate": 0},)
    with pytest.raises(InputError, match="load_rise cannot change"):
        model.load_rise = 0.9

    class Early(ViralSIR):
        def __init__(self, **kwargs):
            self.contact_rate = 2
            super().__init__(**SMALL, **kwargs)

    assert Early(contact_rate=2).contact_rate == 2
    with pytest.raises(InputError, match=r"super\(\).__init__\(contact_rate="):
        Early()


@pytest.mark.skipif(not hasattr(mesa.Model, "schedule_event"), reason="from Mesa 3.5")
def test_mesa_s_recorder_files_each_day_under_its_own(series):
    from mesa.experimental.data_collection import DataRecorder

    class Recorded(ViralSIR):
        left = property(lambda self: self.count("S"))

    model = Recorded(**SMALL)
    recorder = DataRecorder(model)
    model.data_registry.track_model(model, "rows", "left").record(recorder)
    model.run_model()
    recorder.finalise()
    assert recorder.get_table_dataframe("rows").left.tolist() == series(model).S.tolist()


@pytest.mark.skipif(not hasattr(mesa.Model, "observe"), reason="from Mesa 3.5")
def test_a_fork_says_which_observer_it_leaves_with_the_original():
    def hear(signal):
        times.append(signal)

    model, times = ViralSIR(**SMALL), []
    model.observe("time", "changed", hear)
    with pytest.warns(Note, match="'hear' goes on watching the original"):
        model.fork(1).step()
    assert times == []


@pytest.mark.parametrize("name", ["days", "population"])
def test_setting_the_length_or_the_size_afterwards_is_refused(name):
    model = ViralSIR(**SMALL)
    with pytest.raises(InputError, match=f"Give {name}= as the model is made"):
        setattr(model, name, 7)


@pytest.mark.parametrize("declared", [[], [LEFT]])
def test_removing_someone_cleans_up_once_and_is_not_dying(declared):
    class Bird(ContinuousSpaceAgent, Person):
        def __init__(self, model):
            if not hasattr(model, "sky"):
                model.sky = ContinuousSpace([[0, 1], [0, 1]], random=model.random)
            super().__init__(model.sky, model)
            self.position = (0.5, 0.5)

    model, died = ViralSIR(person_class=Bird, behaviours=declared, **SMALL), []
    model.on("died", died.append)
    leaver, victim = model.people("S")[:2]
    leaver.remove()
    victim.compartment = "D_disease"
    model.step()
    assert (leaver.has_left, victim.has_left, len(model.sky.agents)) == (True, False, 198)
    assert Result.of(model).summary["natural_deaths"] == 0 and died == [victim]


def test_a_base_class_that_skips_our_constructor_works():
    class OnAMap(mesa.Agent):
        def __init__(self, model, place):
            mesa.Agent.__init__(self, model)  # as mesa-geo's does
            self.place = place

    class Citizen(OnAMap, Person):
        def __init__(self, model):
            super().__init__(model, "here")

    ours = run(population=200, days=20, seed=1)
    assert_frame_equal(run(ours.scenario, person_class=Citizen).series, ours.series)
    assert ViralSIR(person_class=Citizen, **SMALL).person(3).compartment in ("S", "I1")


def test_numbers_in_a_table_act_as_numbers_and_still_match_as_text():
    people = pd.DataFrame({"id": ["a", "b", "c"], "age": [9, 30, 85]})
    vaccine = Vaccination(1, priority={"age": ["9"]})
    model = ViralSIR(people=people, infected=0, behaviours=[vaccine], rng=1)
    assert model.agents.agg("age", max) == 85 and model.agents.agg("age", sum) == 124
    assert model.agents.select(lambda one: one.age > 10).sort("age").get("id") == ["c", "b"]
    child = model.person("a")
    assert type(child.age) is int and pd.Series(model.agents.get("age")).sum() == 124
    model.step()
    assert child.compartment == "V"


def weigh_nothing(graph):
    for *_, attributes in graph.edges(data=True):
        attributes["weight"] = 0


@pytest.mark.parametrize(
    "cut", [nx.Graph.clear_edges, weigh_nothing, lambda g: g.remove_nodes_from(range(1, 200))]
)
@pytest.mark.parametrize("layers", [False, True])
def test_a_run_follows_edits_of_its_graph(cut, layers):
    graph, other = nx.gnm_random_graph(200, 800, seed=1), nx.empty_graph(200)
    contacts = {"none": other, "all": graph} if layers else graph
    edited, usual = (ViralSIR(contacts=c, days=30, r0=8, rng=1) for c in (contacts, graph.copy()))
    edited.run_until(5)
    cut(graph)
    edited.run_model(), usual.run_model()
    early, late = Result.of(edited).series.infections[[5, 30]]
    assert 0 < early == late < Result.of(usual).summary["infections"]
    assert edited.spec.unrepeatable and not usual.spec.unrepeatable


def test_a_behaviour_edits_its_own_copy_of_the_graph_and_a_new_node_is_refused():
    class Closure(Behaviour):
        def __init__(self, graph):
            self.graph = graph

        def on_day(self, model):
            if model.day == 5:
                self.graph.clear_edges()

    graph = nx.gnm_random_graph(200, 800, seed=1)
    model = ViralSIR(contacts=graph, behaviours=[Closure(graph)], days=30, r0=8, rng=1)
    for one in (model.fork(1), model):
        one.run_model()
        early, late = Result.of(one).series.infections[[5, 30]]
        assert 0 < early == late
    assert graph.number_of_edges() == 800 and not model.spec.unrepeatable
    graph.add_edge(0, "stranger")
    with pytest.raises(InputError, match="stranger"):
        model.step()


@of_mesa_s_page
def test_mesa_s_renderer_draws_the_network():
    from mesa.visualization import SpaceRenderer
    from mesa.visualization.components import AgentPortrayalStyle

    model = ViralSIR(contacts=nx.path_graph(30), rng=1)
    model.person(3).remove()
    renderer = SpaceRenderer(model)
    renderer.draw_agents(lambda person: AgentPortrayalStyle(color="red"))
    assert sum(len(dots.get_offsets()) for dots in renderer.canvas.collections) == 29
    assert not hasattr(ViralSIR(**SMALL), "space")


@of_mesa_s_page
def test_solaraviz_s_reset_keeps_the_other_arguments():
    import ipyvuetify
    import solara
    from mesa.visualization.solara_viz import ModelController

    model = solara.reactive(ViralSIR("constant", r0=2, behaviours=[Vaccination()], **SMALL))
    model.value.step()
    page = ModelController(model, model_parameters={"population": 50, "contact_rate": 0.5})
    _, shown = solara.render(page, handle_error=False)
    shown.find(ipyvuetify.Btn, children=["Reset"]).widget.click()
    spec = model.value.spec
    assert (model.value.day, spec.population, spec.preset) == (0, 50, "constant")
    assert spec.behaviours == (Vaccination(),) and spec.r0 == pytest.approx(1)
    shown.close()


def test_a_place_needs_no_pos():
    person = ViralSIR(**SMALL).person(1)
    del person.pos  # as in Mesa 4
    assert str(place_of(person)) == "(nan, nan)"
