"""The host runs as it would alone, and whoever is gone is let go."""

import copy
import weakref

import mesa
import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mesa.agent import AgentSet

from mesa_viralsir import Crowd, Epidemic, Places
from tests.agents.hosted.hosts import crowd


class Fish(mesa.Agent):
    def __init__(self, model):
        super().__init__(model)
        self.place, self.is_big = "reeds", False

    def step(self):
        pond = self.model
        pond.acts.append(self.unique_id)
        self.place, self.is_big = self.random.choice(["reeds", "deep"]), self.random.random() < 0.5
        if self.random.random() < pond.births and len(pond.shoal) < 60:
            pond.shoal.add(Fish(pond))
        if self.random.random() < pond.eating and len(pond.shoal) > 3:
            self.random.choice([*pond.agents]).remove()


class Pond(mesa.Model):
    """It steps a set of its own, which holds its fish weakly."""

    def __init__(self, seed, births, eating, order="shuffle_do"):
        super().__init__(rng=seed)
        self.births, self.eating, self.order, self.acts = births, eating, order, []
        self.shoal = AgentSet([Fish(self) for _ in range(20)], random=self.random)

    def step(self):
        getattr(self.shoal, self.order)("step")


CONTACTS = {
    "everyone": lambda pond: None,
    "a function": lambda pond: lambda fish: fish.model.shoal,
    "a crowd": lambda pond: Crowd(lambda fish: [*fish.model.agents], 10),
    "places": lambda pond: Places({"reeds": None, "deep": Crowd(None, 5)}, at="place"),
    "a graph of agents": lambda pond: nx.cycle_graph([*pond.agents]),
    "a graph of ids": lambda pond: nx.cycle_graph(range(1, 21)),
}
PEOPLE = {
    "all": lambda pond: None,
    "a list": lambda pond: [*pond.agents],
    "its set": lambda pond: pond.shoal,
    "Mesa's set": lambda pond: pond.agents,
}


@settings(max_examples=40)
@given(
    pond=st.tuples(
        st.integers(0, 99),
        st.sampled_from([0, 0.1, 0.3]),
        st.sampled_from([0.1, 0.3, 0]),
        st.sampled_from(["shuffle_do", "do"]),
    ),
    contacts=st.sampled_from([*CONTACTS]),
    people=st.sampled_from([*PEOPLE]),
    traits=st.sampled_from([[], ["is_big"]]),
)
def test_the_host_s_run_is_the_same_with_us_as_without(pond, contacts, people, traits):
    plain, ill = Pond(*pond), Pond(*pond)
    values = {"contacts": CONTACTS[contacts](ill), "agents": PEOPLE[people](ill)}
    epidemic = Epidemic(ill, "uncontrolled", r0=6, infected=5, traits=traits, **values)
    del values
    epidemic.on("left", lambda person: person.agent.place)
    for _ in range(8):
        plain.step(), ill.step()
    assert epidemic.day == 8 and plain.acts == ill.acts
    assert plain.random.getstate() == ill.random.getstate()
    assert len(plain.shoal) == len(ill.shoal) == len(ill.agents)


def test_the_dead_are_let_go_and_their_story_stays():
    pond = Pond(1, 0, 0)
    values = {"disease_death_rate": 5, "testing_rate": 20, "traits": ["is_big"]}
    epidemic, heard = Epidemic(pond, "constant", infected=10, **values), []
    epidemic.on("died", lambda person: heard.append((person.id, weakref.ref(person.agent))))
    for _ in range(6):
        pond.step()
    assert len(heard) > 3 and not any(reference() for _, reference in heard)
    assert len(pond.shoal) == 20 - len(heard)
    for one in (epidemic, copy.deepcopy(epidemic)):
        dead = one.person(heard[0][0])
        assert dead.agent is None and "died" in dead.story()[-1] and dead.is_big in (True, False)
        with pytest.raises(AttributeError, match="has gone"):
            _ = dead.place


def test_a_graph_that_only_we_hold_still_gives_the_ties():
    model = crowd(4)
    epidemic = Epidemic(model, contacts=nx.path_graph([*model.agents]), infected=1)
    [*model.agents][1].remove()
    model.step()
    assert [one.id for one in epidemic.person(3).neighbours] == [4]
