"""The model of Della Marca, Loy and Tosin, in the same words that users have."""

from __future__ import annotations

from macro import Parameters
from mesa_viralsir.model.compartments import DISEASE_DEATH, NATURAL_DEATH, Compartment
from mesa_viralsir.model.declaration import EVERYONE, OWN
from mesa_viralsir.model.formula import Linear
from mesa_viralsir.model.jumps import Contact, Jump

ISOLATION = "isolation"  # the rule

COMPARTMENTS = (
    Compartment("S", "susceptible", susceptibility=1),
    Compartment("I1", "infectious, load rising", infectiousness=1, isolates_to="H1"),
    Compartment("I2", "infectious, load falling", infectiousness=1, isolates_to="H2"),
    Compartment("H1", "isolated, load rising", infected=True, isolated=True),
    Compartment("H2", "isolated, load falling", infected=True, isolated=True),
    Compartment("R", "recovered", recovered=True),
    Compartment(NATURAL_DEATH, "died of other causes", alive=False),
    Compartment(DISEASE_DEATH, "died of the disease", alive=False, disease_death=True),
)


def paper_rules(p: Parameters) -> list[Jump | Contact]:
    """The paper's jump rules at the parameter values `p`."""
    by_load = p.isolation == "viral-load"
    rise = Linear(p.load_rise, 1 - p.load_rise)  # v ← v + ν1·(1 − v)
    decay = Linear(0, 1 - p.load_decay)  # v ← (1 − ν2)·v
    detection = Linear(0, p.detection_probability) if by_load else p.detection_probability  # α_H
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
            load=rise,
            switch=p.load_rise,  # η = ν1
            target=("I2", "H2"),
        ),
        Jump(
            "fall",
            source=("I2", "H2"),
            frequency=p.load_update_rate,
            load=decay,
            switch=p.load_decay,  # γ = ν2
            target="R",
        ),
        Jump("clearance", source="R", frequency=p.load_update_rate, load=decay),
        Jump(
            ISOLATION,
            source=("I1", "I2"),
            frequency=0 if p.isolation == "none" else p.testing_rate,  # λα
            density=OWN if by_load else None,  # ρ_Ij
            probability=detection,
            target=("H1", "H2"),
        ),
        # The paper's isolated stand for its severe cases. A test does not make anyone one of them.
        Jump(
            "disease death",
            ("H1", "H2"),
            DISEASE_DEATH,
            frequency=p.disease_death_rate,
            after_isolation=True,
        ),
        Jump("natural death", EVERYONE, NATURAL_DEATH, frequency=p.death_rate),
        Jump("birth", source=None, target="S", frequency=p.birth_rate),
    ]
