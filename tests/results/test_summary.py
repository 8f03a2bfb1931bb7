"""What a run says of its R0, its peak and its dying out."""

import networkx as nx
import pytest

from mesa_viralsir import (
    Behaviour,
    Compartment,
    Jump,
    Replace,
    Result,
    Seeds,
    ViralSIR,
    analyse,
    run,
)
from mesa_viralsir.behaviours import (
    ImportedCases,
)


class FirstFive(Behaviour):
    def setup(self, model):
        for person in model.people()[:5]:
            person.move("I1")


def test_r0_is_taken_among_the_people_that_the_model_has():
    young = [Compartment("Y", susceptibility=1), Replace("S", susceptibility=0)]
    found = analyse("uncontrolled", behaviours=young, infected=10, seeds=[Seeds(9990, "Y")])
    assert [found["r0_equilibrium"], found["r_control"]] == pytest.approx([4, 4])
    half = analyse(behaviours=[Compartment("Z")], infected=0, seeds=[Seeds(5000, "Z")])
    assert half["r0_equilibrium"] == pytest.approx(2)
    assert analyse(infected=0, seeds=[Seeds(5000, "R")])["r0_equilibrium"] == pytest.approx(4)


@pytest.mark.parametrize("engine", ["agents", "counts"])
def test_dying_out_is_judged_by_those_who_could_be_infected(engine):
    seeds = [Seeds(1850, "R"), Seeds(5)]
    closed = {"birth_rate": 0, "engine": engine, "seed": 1}
    summary = run("uncontrolled", population=2000, seeds=seeds, contact_rate=20, **closed).summary
    assert summary["infections"] > 135 and not summary["died_out"]


def test_and_on_a_network_by_those_within_reach():
    graph = nx.complete_graph(30)
    graph.add_nodes_from(range(30, 2000))
    model = ViralSIR("uncontrolled", contacts=graph, infected=0, behaviours=[FirstFive()], rng=1)
    model.run_model()
    summary = Result.of(model).summary
    assert summary["infections"] == 25 and not summary["died_out"]


def test_a_peak_on_the_last_day_is_called_rising():
    assert "still rising" in repr(run(engine="closure", days=10))


@pytest.mark.parametrize(
    "imports",
    [
        ImportedCases(),
        ImportedCases(start=50),
        Jump("arrive", None, "I1", frequency=1e-4, load=0.1),
    ],
)
def test_there_is_no_chance_of_dying_out_while_cases_are_imported(imports):
    found = analyse(r0=0.5, behaviours=[imports])
    assert found["extinction_probability"] is None and "can make a case" in found["notes"][0]
