"""The behaviours of the library that belong to a preset."""

from __future__ import annotations

from collections.abc import Sequence

from mesa_viralsir.behaviours import SevereIllness
from mesa_viralsir.model import Behaviour
from mesa_viralsir.model.presets import CLASSROOM


def is_part_of(preset: str, behaviour: Behaviour) -> bool:
    """Whether `behaviour` belongs to the preset's disease, whatever its settings."""
    return preset == CLASSROOM and isinstance(behaviour, SevereIllness)


def behaviours_of(preset: str, given: Sequence[Behaviour]) -> tuple[Behaviour, ...]:
    """Those given, after the preset's own. One of the same kind takes the place of its own."""
    if preset != CLASSROOM or any(is_part_of(preset, one) for one in given):
        return tuple(given)
    return (SevereIllness(), *given)
