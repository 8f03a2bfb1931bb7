"""The viral-load SIR model of Della Marca, Loy and Tosin, as a Mesa plugin."""

from macro.inputs import InputError, setting
from mesa_viralsir.agents.model import ViralSIR
from mesa_viralsir.agents.person import Person
from mesa_viralsir.networks.network import RandomNetwork
from mesa_viralsir.rules.behaviour import Behaviour
from mesa_viralsir.rules.declarations import Compartment, Contact, Jump, Remove, Replace, Scale
from mesa_viralsir.rules.rulebook import Rules
from mesa_viralsir.rules.timed import TimedBehaviour
from mesa_viralsir.scenarios.scenario import Scenario, Seeds

__all__ = [
    "Behaviour",
    "Compartment",
    "Contact",
    "InputError",
    "Jump",
    "Person",
    "RandomNetwork",
    "Remove",
    "Replace",
    "Rules",
    "Scale",
    "Scenario",
    "Seeds",
    "TimedBehaviour",
    "ViralSIR",
    "setting",
]
