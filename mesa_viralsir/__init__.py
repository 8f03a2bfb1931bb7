"""The viral-load SIR model of Della Marca, Loy and Tosin, as a Mesa plugin."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

# A name's module is imported on its first use, so that `viralsir --help` is quick.
_NAMES_IN = {
    "agents.person": ["Person"],
    "engines.individuals.timeline": ["Timer"],
    "fitting.cases": ["fit"],
    "fitting.growth": ["fit_growth"],
    "fitting.loads": ["fit_loads"],
    "fitting.result": ["Fit"],
    "hosting.epidemic": ["Epidemic"],
    "inputs.notes": ["Note"],
    "model": [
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
    ],
    "model.contacts.drawn": ["Households", "RandomNetwork"],
    "model.contacts.layers": ["Crowd", "File", "Layer", "Places"],
    "model.keywords": ["Seeds"],
    "plugin.model": ["ViralSIR"],
    "results.analysis": ["analyse"],
    "results.cases": ["TransmissionTree"],
    "results.ensembles": ["Ensemble", "compare", "ensemble"],
    "results.limit": ["LimitCheck", "check_limit"],
    "results.plottable": ["plot_loads"],
    "results.result": ["Result", "run"],
    "results.sweeps": ["Sweep", "sweep"],
    "results.twins": ["Twins", "twins"],
    "scenarios.scenario": ["Scenario"],
}
_MODULE_OF = {name: module for module, names in _NAMES_IN.items() for name in names}

if TYPE_CHECKING:  # `as` tells a type checker that the name is public
    from mesa_viralsir.agents.person import Person as Person
    from mesa_viralsir.engines.individuals.timeline import Timer as Timer
    from mesa_viralsir.fitting.cases import fit as fit
    from mesa_viralsir.fitting.growth import fit_growth as fit_growth
    from mesa_viralsir.fitting.loads import fit_loads as fit_loads
    from mesa_viralsir.fitting.result import Fit as Fit
    from mesa_viralsir.hosting.epidemic import Epidemic as Epidemic
    from mesa_viralsir.inputs.notes import Note as Note
    from mesa_viralsir.model import Behaviour as Behaviour
    from mesa_viralsir.model import Compartment as Compartment
    from mesa_viralsir.model import Contact as Contact
    from mesa_viralsir.model import Course as Course
    from mesa_viralsir.model import Gamma as Gamma
    from mesa_viralsir.model import InputError as InputError
    from mesa_viralsir.model import Jump as Jump
    from mesa_viralsir.model import LogNormal as LogNormal
    from mesa_viralsir.model import Mixing as Mixing
    from mesa_viralsir.model import Normal as Normal
    from mesa_viralsir.model import Remove as Remove
    from mesa_viralsir.model import Replace as Replace
    from mesa_viralsir.model import Rules as Rules
    from mesa_viralsir.model import Scale as Scale
    from mesa_viralsir.model import Test as Test
    from mesa_viralsir.model import TimedBehaviour as TimedBehaviour
    from mesa_viralsir.model import Trait as Trait
    from mesa_viralsir.model import Trigger as Trigger
    from mesa_viralsir.model import Uniform as Uniform
    from mesa_viralsir.model import Variable as Variable
    from mesa_viralsir.model import setting as setting
    from mesa_viralsir.model.contacts.drawn import Households as Households
    from mesa_viralsir.model.contacts.drawn import RandomNetwork as RandomNetwork
    from mesa_viralsir.model.contacts.layers import Crowd as Crowd
    from mesa_viralsir.model.contacts.layers import File as File
    from mesa_viralsir.model.contacts.layers import Layer as Layer
    from mesa_viralsir.model.contacts.layers import Places as Places
    from mesa_viralsir.model.keywords import Seeds as Seeds
    from mesa_viralsir.plugin.model import ViralSIR as ViralSIR
    from mesa_viralsir.results.analysis import analyse as analyse
    from mesa_viralsir.results.cases import TransmissionTree as TransmissionTree
    from mesa_viralsir.results.ensembles import Ensemble as Ensemble
    from mesa_viralsir.results.ensembles import compare as compare
    from mesa_viralsir.results.ensembles import ensemble as ensemble
    from mesa_viralsir.results.limit import LimitCheck as LimitCheck
    from mesa_viralsir.results.limit import check_limit as check_limit
    from mesa_viralsir.results.plottable import plot_loads as plot_loads
    from mesa_viralsir.results.result import Result as Result
    from mesa_viralsir.results.result import run as run
    from mesa_viralsir.results.sweeps import Sweep as Sweep
    from mesa_viralsir.results.sweeps import sweep as sweep
    from mesa_viralsir.results.twins import Twins as Twins
    from mesa_viralsir.results.twins import twins as twins
    from mesa_viralsir.scenarios.scenario import Scenario as Scenario
else:
    __all__ = sorted(_MODULE_OF)

    def __getattr__(name: str) -> object:
        if name in _MODULE_OF:
            globals()[name] = getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
            return globals()[name]
        # A submodule, as in `import mesa_viralsir` and then `mesa_viralsir.behaviours.Waning`.
        if name.isidentifier() and not name.startswith("_") and find_spec(f"{__name__}.{name}"):
            return import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *_MODULE_OF})
