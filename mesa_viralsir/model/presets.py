"""The presets: the paper's three modes of isolation, and an invented town for teaching."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from macro import Parameters
from macro.parameters import PRESETS as PAPERS

CLASSROOM = "classroom"
PRESETS = (*PAPERS, CLASSROOM)
_TOWN = Parameters(
    contact_rate=2,
    # This gives R0 = 3. It is written out so that no run has to solve for it.
    transmission_probability=0.21673540026,
    load_update_rate=1,
    birth_rate=0,
    death_rate=0,
    disease_death_rate=0.01,
)


class _Unsaid(int):
    """A default that can be told from the same number given."""


USUAL_DAYS = _Unsaid(365)


def parameters_of(preset: str) -> Parameters:
    return _TOWN if preset == CLASSROOM else Parameters.preset(preset)


def days_of(preset: str) -> int:
    """The paper follows a year, and the town's outbreak is over long before that."""
    return 150 if str(preset).lower() == CLASSROOM else int(USUAL_DAYS)


def town_of(preset: str, isolation: str, behaviours: Iterable[Any]) -> str:
    """Such as "Constant isolation", to begin a title."""
    mode = "no" if isolation == "none" else isolation
    if preset != CLASSROOM and mode == "no" and any(one.is_measure for one in behaviours):
        return "With measures"  # which may well isolate people
    if preset != CLASSROOM:
        return f"{mode.capitalize()} isolation"
    return "Classroom town" if isolation == "none" else f"Classroom town with {mode} isolation"
