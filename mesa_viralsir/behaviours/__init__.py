"""Ready-made behaviours. Each uses only the public API, so any can be copied as a template."""

from mesa_viralsir.behaviours.course import (
    Latent,
    LoadDependentPeak,
    LoadDependentRecovery,
    Waning,
)
from mesa_viralsir.behaviours.groups import Groups
from mesa_viralsir.behaviours.screening import Screening
from mesa_viralsir.behaviours.tracing import ContactTracing
from mesa_viralsir.behaviours.transmission import (
    Distancing,
    ImperfectIsolation,
    ImportedCases,
    LoadDependentTransmission,
)
from mesa_viralsir.behaviours.vaccination import Vaccination
from mesa_viralsir.rules.behaviour import Behaviour, kind_of

__all__ = [
    "ContactTracing",
    "Distancing",
    "Groups",
    "ImperfectIsolation",
    "ImportedCases",
    "Latent",
    "LoadDependentPeak",
    "LoadDependentRecovery",
    "LoadDependentTransmission",
    "Screening",
    "Vaccination",
    "Waning",
]

LIBRARY: dict[str, type[Behaviour]] = {kind_of(globals()[n]): globals()[n] for n in __all__}
