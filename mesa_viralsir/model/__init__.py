"""A model as a list of jump rules, written once for every engine.

These are the words that it is written in. The library's behaviours use nothing else.
"""

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.settings import setting
from mesa_viralsir.model.behaviour import Behaviour, TimedBehaviour
from mesa_viralsir.model.compartments import Compartment
from mesa_viralsir.model.course import Course
from mesa_viralsir.model.distributions import Gamma, LogNormal, Normal, Uniform
from mesa_viralsir.model.edits import Remove, Replace, Scale, Trigger
from mesa_viralsir.model.jumps import Contact, Jump
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.model.testing import Test
from mesa_viralsir.model.traits import Mixing, Trait
from mesa_viralsir.model.variables import Variable

__all__ = [
    "Behaviour",
    "Compartment",
    "Contact",
    "Course",
    "Gamma",
    "InputError",
    "Jump",
    "LogNormal",
    "Mixing",
    "Normal",
    "Remove",
    "Replace",
    "Rules",
    "Scale",
    "Test",
    "TimedBehaviour",
    "Trait",
    "Trigger",
    "Uniform",
    "Variable",
    "setting",
]
