"""Who meets whom in a host."""

import mesa
import networkx as nx
import pytest
from mesa.discrete_space import FixedAgent, Network
from pandas.testing import assert_frame_equal
from scipy import stats

from mesa_viralsir import Epidemic, Households, InputError, Seeds, ViralSIR, run
from tests.agents.hosted.hosts import Clinic, Market, cellmates, crowd, ill_market

SURE = {"transmission_probability": 1, "seed": 1}


def test_cases_are_infected_by_their_cellmates():
    epidemic, apart = ill_market(1).epidemic, []
    epidemic.on("infected", lambda person: apart.append(person.cell is not person.infector.cell))
    epidemic.run_model()
    assert len(apart) > 10 and not any(apart)


@pytest.mark.parametrize(
    ("contacts", "message"),
    [
        (lambda one: one.cell.neighborhood, "add .agents"),
        (lambda one: [other.unique_id for other in one.cell.agents], r"it gave \d"),
        (lambda one: (one.cell.agents, [0.0]), r"take the first with \[0\]"),
        (lambda one: None, "a list of agents, not None"),
    ],
)
def test_a_function_that_gives_no_agents_is_refused(contacts, message):
    with pytest.raises(InputError, match=message):
        ill_market(1, contacts=contacts).epidemic.run_model()


def test_our_own_model_refuses_ids_too():
    with pytest.raises(InputError, match="must give agents, and it gave 1"):
        ViralSIR(population=50, contacts=lambda person: [1, 2], rng=1).run_until(5)


def test_agents_who_are_not_people_are_passed_over():
    market = Market()
    clinic = Clinic(market)
    epidemic = Epidemic(
        market, agents=lambda one: one is not clinic, contacts=lambda one: [clinic, *cellmates(one)]
    )
    epidemic.run_until(5)
    assert epidemic.result().summary["infections"]
    with pytest.raises(InputError, match="Say who is near"):
        Epidemic(market, contacts=market.grid)


@pytest.mark.parametrize("nodes", ["ids", "agents", "cells"])
def test_the_host_s_graph_is_the_same_network_as_ours(nodes):
    graph, model = nx.barabasi_albert_graph(150, 2, seed=1), mesa.Model(rng=1)
    space = Network(graph, random=model.random)
    agents = [FixedAgent(model) for _ in graph]
    by_id = nx.relabel_nodes(graph, lambda node: node + 1)
    if nodes == "cells":
        for node, agent in enumerate(agents):
            agent.cell = space[node]
    contacts = {"ids": by_id, "agents": nx.relabel_nodes(graph, agents.__getitem__), "cells": space}
    values = {"days": 30, "seed": 1, "death_rate": 0, "disease_death_rate": 0}
    epidemic = Epidemic(model, contacts=contacts[nodes], **values)
    epidemic.run_model()
    assert_frame_equal(epidemic.result().series, run(contacts=by_id, **values).series)


def test_a_graph_of_other_nodes_is_refused():
    with pytest.raises(InputError, match=r"graph's nodes, such as 0, must be"):
        Epidemic(crowd(20), contacts=nx.path_graph(20))


@pytest.mark.filterwarnings("ignore::mesa_viralsir.Note")
@pytest.mark.parametrize(("weight", "rate"), [(0, 0), (0.5, 0.5), (3, 3)])
def test_an_edit_of_the_graph_acts_from_the_next_step(weight, rate):
    """Each of 400 cases has one partner, whom they meet at the rate of their tie."""
    graph = nx.Graph((k, k + 400) for k in range(1, 401))
    values = {"seeds": [Seeds(ids=list(range(1, 401)))], "load_update_rate": 0} | SURE
    layers = {"other": Households([1]), "pairs": graph}
    epidemic = Epidemic(crowd(800), "uncontrolled", contacts=layers, contact_rate=2, **values)
    epidemic.step(1e-6)
    nx.set_edge_attributes(graph, weight, "weight")
    mesa.Agent(epidemic.model)
    epidemic.step(0.5)
    caught = epidemic.count("infected") - 400
    right, unchanged = (stats.expon.cdf(0.5 * one) for one in (rate, 1))
    assert stats.binomtest(caught, 400, right).pvalue > 1e-3
    assert stats.binomtest(caught, 400, unchanged).pvalue < 1e-3


@pytest.mark.filterwarnings("ignore::mesa_viralsir.Note")
def test_a_newcomer_can_be_tied_into_the_graph():
    model = crowd(3)
    graph = nx.Graph([(1, 2)])
    epidemic = Epidemic(model, "uncontrolled", contacts=graph, seeds=[Seeds(ids=[3])], **SURE)
    epidemic.step()
    graph.add_edge(3, (newcomer := mesa.Agent(model)).unique_id, weight=50)
    epidemic.step()
    assert epidemic[newcomer].infector.id == 3 and epidemic.count("infected") == 2
    assert [one.id for one in epidemic[newcomer].neighbours] == [3]
