"""Who stays where they are, when people move about or travel."""

from __future__ import annotations

from mesa_viralsir.behaviours.mass_testing import ISOLATED_IN_ERROR
from mesa_viralsir.behaviours.severity import IN_BED, WAITING
from mesa_viralsir.behaviours.tracing import QUARANTINED
from mesa_viralsir.model import Compartment

STAYING = QUARANTINED | ISOLATED_IN_ERROR  # traits, each with the value that keeps someone in


def is_free_to_move(compartment: Compartment) -> bool:
    return not (compartment.isolated or compartment.name in (WAITING, IN_BED))
