"""The behaviours that belong to a preset, or to a named disease."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from mesa_viralsir.behaviours import SevereIllness
from mesa_viralsir.model import Behaviour, Course
from mesa_viralsir.model.keywords import flatten
from mesa_viralsir.model.presets import CLASSROOM, DISEASES


def is_part_of(preset: str, behaviour: Behaviour) -> bool:
    """Whether `behaviour` belongs to the preset's disease, whatever its settings."""
    return preset == CLASSROOM and isinstance(behaviour, SevereIllness)


def course_of(disease: str | None) -> Course | None:
    return DISEASES[disease].course if disease else None


def with_course(old: Sequence[Behaviour], new: Any) -> list[Behaviour]:
    """The `new` behaviours, after any `Course` among the `old` if they have none."""
    new = [*flatten(new)]
    has_own = any(isinstance(one, Course) for one in new)
    return new if has_own else [*(one for one in old if isinstance(one, Course)), *new]


def behaviours_of(
    preset: str, disease: str | None, given: Sequence[Behaviour]
) -> tuple[Behaviour, ...]:
    """Those given, after the preset's and the disease's. One of the same kind takes their place."""
    own = [SevereIllness() if preset == CLASSROOM else None, course_of(disease)]
    kept = (one for one in own if one and not any(isinstance(other, type(one)) for other in given))
    return (*kept, *given)
