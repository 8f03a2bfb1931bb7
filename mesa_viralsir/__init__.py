"""The viral-load SIR model of Della Marca, Loy and Tosin, as a Mesa plugin."""

from typing import TYPE_CHECKING

from mesa_viralsir.inputs.lazy import lazy_names

# Each public name is listed for type checkers, for loading on first use, and in `__all__`.
if TYPE_CHECKING:
    from mesa_viralsir.agents.person import Person
    from mesa_viralsir.engines.individuals.timeline import Timer
    from mesa_viralsir.fitting.cases import fit
    from mesa_viralsir.fitting.growth import fit_growth
    from mesa_viralsir.fitting.loads import fit_loads
    from mesa_viralsir.fitting.result import Fit
    from mesa_viralsir.hosting.epidemic import Epidemic
    from mesa_viralsir.inputs.notes import Note
    from mesa_viralsir.model import (
        Behaviour,
        Compartment,
        Contact,
        Course,
        Gamma,
        InputError,
        Jump,
        LogNormal,
        Mixing,
        Normal,
        Remove,
        Replace,
        Rules,
        Scale,
        Test,
        TimedBehaviour,
        Trait,
        Trigger,
        Uniform,
        Variable,
        setting,
    )
    from mesa_viralsir.model.contacts.drawn import Households, RandomNetwork
    from mesa_viralsir.model.contacts.layers import File, Layer
    from mesa_viralsir.model.contacts.places import Crowd, Places
    from mesa_viralsir.model.seeds import Seeds
    from mesa_viralsir.plugin.model import ViralSIR
    from mesa_viralsir.results.analysis import analyse
    from mesa_viralsir.results.cases import TransmissionTree
    from mesa_viralsir.results.ensembles import Ensemble, compare, ensemble
    from mesa_viralsir.results.limit import LimitCheck, check_limit
    from mesa_viralsir.results.people import plot_loads
    from mesa_viralsir.results.result import Result, run
    from mesa_viralsir.results.sweeps import Sweep, sweep
    from mesa_viralsir.results.twins import Twins, twins
    from mesa_viralsir.scenarios.scenario import Scenario
else:
    __getattr__, __dir__ = lazy_names(
        globals(),
        {
            "hosting.epidemic": ("Epidemic",),
            "plugin.model": ("ViralSIR",),
            "agents.person": ("Person",),
            "engines.individuals.timeline": ("Timer",),
            "fitting.cases": ("fit",),
            "fitting.growth": ("fit_growth",),
            "fitting.loads": ("fit_loads",),
            "fitting.result": ("Fit",),
            "model": (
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
            ),
            "model.contacts.drawn": ("Households", "RandomNetwork"),
            "model.contacts.layers": ("File", "Layer"),
            "model.contacts.places": ("Crowd", "Places"),
            "inputs.notes": ("Note",),
            "scenarios.scenario": ("Scenario",),
            "model.seeds": ("Seeds",),
            "results.analysis": ("analyse",),
            "results.ensembles": ("Ensemble", "compare", "ensemble"),
            "results.limit": ("LimitCheck", "check_limit"),
            "results.people": ("plot_loads",),
            "results.result": ("Result", "run"),
            "results.sweeps": ("Sweep", "sweep"),
            "results.cases": ("TransmissionTree",),
            "results.twins": ("Twins", "twins"),
        },
    )

__all__ = [
    "Behaviour",
    "Compartment",
    "Contact",
    "Course",
    "Crowd",
    "Ensemble",
    "Epidemic",
    "File",
    "Fit",
    "Gamma",
    "Households",
    "InputError",
    "Jump",
    "Layer",
    "LimitCheck",
    "LogNormal",
    "Mixing",
    "Normal",
    "Note",
    "Person",
    "Places",
    "RandomNetwork",
    "Remove",
    "Replace",
    "Result",
    "Rules",
    "Scale",
    "Scenario",
    "Seeds",
    "Sweep",
    "Test",
    "TimedBehaviour",
    "Timer",
    "Trait",
    "TransmissionTree",
    "Trigger",
    "Twins",
    "Uniform",
    "Variable",
    "ViralSIR",
    "analyse",
    "check_limit",
    "compare",
    "ensemble",
    "fit",
    "fit_growth",
    "fit_loads",
    "plot_loads",
    "run",
    "setting",
    "sweep",
    "twins",
]
