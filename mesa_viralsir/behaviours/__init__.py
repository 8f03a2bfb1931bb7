"""Ready-made behaviours. Each uses only the public declarations, so any can be copied."""

from mesa_viralsir.behaviours.calendar import DailySeries, Seasons
from mesa_viralsir.behaviours.course import Latent, LoadDependentPeak, LoadDependentRecovery, Waning
from mesa_viralsir.behaviours.groups import Groups, Travel
from mesa_viralsir.behaviours.isolation import Isolation, Symptoms
from mesa_viralsir.behaviours.movement import Movement
from mesa_viralsir.behaviours.precautions import (
    DailyDistancing,
    Distancing,
    FaceMasks,
    FewerMeetings,
    Lockdown,
)
from mesa_viralsir.behaviours.severity import SevereIllness
from mesa_viralsir.behaviours.superspreading import Superspreading
from mesa_viralsir.behaviours.testing import MassTesting, RandomScreening, Screening
from mesa_viralsir.behaviours.tracing import ContactTracing
from mesa_viralsir.behaviours.transmission import (
    ImperfectIsolation,
    ImportedCases,
    LoadDependentTransmission,
    Variant,
)
from mesa_viralsir.behaviours.vaccination import Vaccination
from mesa_viralsir.inputs.settings import documented
from mesa_viralsir.model.behaviour import Behaviour, kind_of

__all__ = [
    "ContactTracing",
    "DailyDistancing",
    "DailySeries",
    "Distancing",
    "FaceMasks",
    "FewerMeetings",
    "Groups",
    "ImperfectIsolation",
    "ImportedCases",
    "Isolation",
    "Latent",
    "LoadDependentPeak",
    "LoadDependentRecovery",
    "LoadDependentTransmission",
    "Lockdown",
    "MassTesting",
    "Movement",
    "RandomScreening",
    "Screening",
    "Seasons",
    "SevereIllness",
    "Superspreading",
    "Symptoms",
    "Travel",
    "Vaccination",
    "Variant",
    "Waning",
]

LIBRARY: dict[str, type[Behaviour]] = {
    kind_of(cls): documented(cls) for cls in map(globals().__getitem__, __all__)
}
