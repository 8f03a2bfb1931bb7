"""The model of Della Marca, Loy and Tosin, in the same words that users have."""

from __future__ import annotations

import functools
from collections.abc import Callable

from macro import Parameters
from mesa_viralsir.rules.declarations import EVERYONE, OWN, Compartment, Contact, Jump
from mesa_viralsir.rules.formula import Decay

NATURAL_DEATH, DISEASE_DEATH = "D_natural", "D_disease"

COMPARTMENTS = (
    Compartment("S", "susceptible", susceptibility=1),
    Compartment("I1", "infectious, load rising", infectiousness=1),
    Compartment("I2", "infectious, load falling", infectiousness=1),
    Compartment("H1", "isolated, load rising", infected=True, isolated=True),
    Compartment("H2", "isolated, load falling", infected=True, isolated=True),
    Compartment("R", "recovered"),
    Compartment(NATURAL_DEATH, "died of other causes", alive=False),
    Compartment(DISEASE_DEATH, "died of the disease", alive=False),
)
ISOLATED_FROM = {"I1": "H1", "I2": "H2"}


def paper_rules(p: Parameters) -> list[Jump | Contact]:
    """The paper's jump rules at the parameter values `p`."""
    by_load = p.isolation == "viral-load"
    return [
        Contact(
            "infection",
            frequency=p.contact_rate,  # λβ
            probability=p.transmission_probability,  # νβ
            target="I1",
            load=p.initial_load,  # v0
        ),
        Jump(
            "rise",
            source=("I1", "H1"),
            frequency=p.load_update_rate,  # λγ
            load=rise(p.load_rise),
            switch=p.load_rise,  # η = ν1
            target=("I2", "H2"),
        ),
        Jump(
            "fall",
            source=("I2", "H2"),
            frequency=p.load_update_rate,
            load=Decay(p.load_decay),
            switch=p.load_decay,  # γ = ν2
            target="R",
        ),
        Jump("clearance", source="R", frequency=p.load_update_rate, load=Decay(p.load_decay)),
        Jump(
            "isolation",
            source=("I1", "I2"),
            frequency=0 if p.isolation == "none" else p.testing_rate,  # λα
            density=OWN if by_load else None,  # ρ_Ij
            probability=linear(p.detection_probability) if by_load else p.detection_probability,
            target=("H1", "H2"),
        ),
        Jump("disease death", ("H1", "H2"), DISEASE_DEATH, frequency=p.disease_death_rate),
        Jump("natural death", EVERYONE, NATURAL_DEATH, frequency=p.death_rate),
        Jump("birth", source=None, target="S", frequency=p.birth_rate),
    ]


# Cached so that a rule is the same rule before and after a change to another parameter.
@functools.lru_cache(maxsize=64)
def rise(nu1: float) -> Callable[[float], float]:
    """v ← v + ν1·(1 − v)."""
    return lambda v: v + nu1 * (1 - v)


@functools.lru_cache(maxsize=64)
def linear(alpha: float) -> Callable[[float], float]:
    """α_H(v) = α·v."""
    return lambda v: alpha * v
