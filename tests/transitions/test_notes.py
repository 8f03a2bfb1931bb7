"""Inputs that do less than they seem to are pointed out."""

import re

import networkx as nx
import pytest

from mesa_viralsir import (
    Compartment,
    Jump,
    Note,
    RandomNetwork,
    Replace,
    Scale,
    ViralSIR,
    run,
    sweep,
)
from mesa_viralsir.behaviours import (
    Groups,
    Latent,
)
from tests.transitions.towns import notes

OLD = {"group": "old"}


def test_a_replacement_for_people_whom_the_rule_leaves_out_is_pointed_out():
    rule = Jump("shot", "S", "R", frequency=0.1, where={"group": "young"})
    with pytest.warns(Note, match="'shot' applies to nobody with .*old"):
        run(days=1, behaviours=[Groups(), rule, Replace("shot", frequency=1, where=OLD)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: sweep(vary={"r0": [2], "contact_rate": [1, 2]}, engine="closure", days=2),
            "offsets",
        ),
        (lambda: run("uncontrolled", testing_rate=3, days=1), "testing_rate has no effect"),
        (lambda: run(contacts=nx.path_graph(20), birth_rate=0.1, days=1), "birth_rate has no"),
        (
            lambda: run(contacts=RandomNetwork(rewiring=0.5), population=50, days=1),
            "rewiring has no",
        ),
        (lambda: run(behaviours=[Scale("isolation", 2, source="R")], days=1), "picks nobody"),
        (lambda: ViralSIR(contacts=nx.path_graph(20), track=["Ada"]), "nobody with the id 'Ada'"),
    ],
)
def test_an_input_without_effect_is_pointed_out(call, message):
    with pytest.warns(UserWarning, match=message):
        call()


EARLY = [Compartment("P", infected=True), Replace("infection", target="P")]


@pytest.mark.parametrize(
    ("behaviours", "message"),
    [
        ([*EARLY, Latent()], "set the target of 'infection'.*latent wins"),
        ([Latent(), *EARLY], "set the target of 'infection'.*'infection' wins"),
    ],
)
def test_what_one_declaration_takes_from_another_is_pointed_out(behaviours, message):
    assert re.search(message, notes(*behaviours))
    assert not any(re.search(message, notes(*rest)) for rest in (behaviours[:-1], []))
