"""The viral-load SIR model of Della Marca, Loy and Tosin, as a Mesa plugin."""

# The library of behaviours imports from here, as users do. `running` loads it, so comes later.
from macro.inputs import InputError, setting
from mesa_viralsir.agents.model import ViralSIR
from mesa_viralsir.agents.person import Person
from mesa_viralsir.networks.network import RandomNetwork
from mesa_viralsir.rules.behaviour import Behaviour
from mesa_viralsir.rules.declarations import Compartment, Contact, Jump, Remove, Replace, Scale
from mesa_viralsir.rules.rulebook import Rules
from mesa_viralsir.rules.timed import TimedBehaviour
from mesa_viralsir.running.analysis import analyse
from mesa_viralsir.running.ensembles import Ensemble, compare, ensemble
from mesa_viralsir.running.limit import LimitCheck, check_limit
from mesa_viralsir.running.people import plot_loads
from mesa_viralsir.running.result import Result, run
from mesa_viralsir.running.sweeps import Sweep, sweep
from mesa_viralsir.running.tree import TransmissionTree
from mesa_viralsir.scenarios.scenario import Scenario, Seeds

__all__ = [
    "Behaviour",
    "Compartment",
    "Contact",
    "Ensemble",
    "InputError",
    "Jump",
    "LimitCheck",
    "Person",
    "RandomNetwork",
    "Remove",
    "Replace",
    "Result",
    "Rules",
    "Scale",
    "Scenario",
    "Seeds",
    "Sweep",
    "TimedBehaviour",
    "TransmissionTree",
    "ViralSIR",
    "analyse",
    "check_limit",
    "compare",
    "ensemble",
    "plot_loads",
    "run",
    "setting",
    "sweep",
]
