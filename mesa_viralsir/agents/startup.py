"""What is settled before agents start: that they can, and whose loads are kept."""

from __future__ import annotations

import contextvars
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from mesa_viralsir.engines.individuals.fixed_step import check_plan
from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.transitions.checks import check_calendar, check_size
from mesa_viralsir.transitions.setup import Setup
from mesa_viralsir.transitions.states.own_numbers import days_infectious
from mesa_viralsir.transitions.transition import STAGGERED, Own

TRACK_ALL_UP_TO = 20_000
SAMPLE = 1_000
MOST_CONTACTS = 1_000  # of a case, that could infect
# Set while models are made from a scenario whose checks and notes have been seen to already.
checked = contextvars.ContextVar("checked", default=False)


def check_for_agents(scenario: Setup) -> None:
    """Refuse at once what would fail later."""
    check_size(scenario)
    check_calendar(scenario)
    _check_infectiousness(scenario)
    if scenario.dt is None:
        return
    plan = scenario.plan
    check_plan(scenario.dt, plan, scenario.days)
    for transition in plan.transitions:
        if transition.wait and transition.wait.law == STAGGERED and not transition.factors:
            is_plain = all(one.role is Own.CHANCE for one in transition.own)
            if is_plain and transition.wait.days >= scenario.dt:
                continue
        if transition.own:
            raise InputError(
                f"A fixed step cannot honour the rule {transition.name!r}, which reads a Variable"
                " or a Course. Leave dt out."
            )
        if transition.wait is not None:
            raise InputError(
                f"A fixed step cannot honour the wait of {transition.name!r}. Leave dt out."
            )


def _check_infectiousness(scenario: Setup) -> None:
    """One on the scale of copies per ml, at the paper's chance, would make a run last for ever."""
    rules = scenario.rules
    if (weight := rules.course and rules.course.weight) and weight.points[1].max() > MOST_CONTACTS:
        contacts = scenario.parameters.transmission_rate * days_infectious(rules)
        if contacts > MOST_CONTACTS:
            raise InputError(
                f"With the infectiousness of this Course, a case would infect {contacts:,.0f}"
                " others. Give r0, which sets the chance of infection to suit it."
            )


class Tracking:
    """Whose every load jump is kept. A sample is evenly spread, so it draws no random numbers."""

    def __init__(self, track: Any, ids: Sequence[Hashable]) -> None:
        self._chosen: set[str] | None = None
        self._population = len(ids)
        if track is None:
            track = len(ids) <= TRACK_ALL_UP_TO or SAMPLE
        if isinstance(track, Iterable) and not isinstance(track, str):
            self._chosen, track = {str(person) for person in track}, False
        if isinstance(track, bool):
            track = len(ids) * track
        self._count = Setting("", whole=True).read("track", track)
        self.includes_seeds = self._count > 0

    def of_first(self, ids: Sequence[Hashable]) -> np.ndarray:
        if self._chosen is None:
            return self.includes(np.arange(len(ids)), None)
        if not isinstance(ids, range) and (absent := self._chosen - {*map(str, ids)}):
            note(f"track: there is nobody with the id {shown(min(absent))}.")
        return np.array([self.includes(0, person) for person in ids])

    def includes(self, index: Any, id: Hashable) -> Any:
        if self._chosen is not None:
            return str(id) in self._chosen
        return index * self._count % self._population < self._count
