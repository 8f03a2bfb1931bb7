"""The moments at which the rules can change, and what they are from each."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from mesa_viralsir.model.declaration import Declaration
from mesa_viralsir.model.edits import Trigger
from mesa_viralsir.model.traits import Trait
from validation.reference.meaning import Meaning
from validation.reference.people import State, Traits
from validation.reference.recorder import Recorder
from validation.reference.states import within


class Calendar:
    """What all runs of a scenario share: its declarations, and its calendar."""

    def __init__(self, scenario: Any) -> None:
        self.scenario = scenario
        self.declared = {day: Recorder(scenario, *rest) for day, *rest in scenario.standings}
        self.traits = Traits(self.declared[0].declared(Trait), scenario.people)
        self.n_tot = scenario.population * (1 + 365 * scenario.parameters.birth_rate)
        fields = [
            getattr(one, "fields", {}) | vars(one)
            for declared in self.declared.values()
            for one in declared.declared(Declaration)
        ]
        starts = {one.get(name) or 0.0 for one in fields for name in ("start", "new_start")}
        ends = {day for one in fields for day in (one.get("end"), *(one.get("during") or ()))}
        ends |= {one.get("new_end") for one in fields}
        self.edges = sorted({*self.declared, *starts, *ends} - {None})
        days = range(scenario.days + 1)
        daily = {start + day for start in starts for day in days}  # when supplies may be due
        self.moments = sorted(t for t in {*self.edges, *daily} if t <= scenario.days)
        self.meaning = functools.cache(self._meaning)
        self.from_each_edge = [self.meaning(edge, frozenset()) for edge in self.edges]

    def declared_at(self, time: float) -> Recorder:
        return self.declared[max(day for day in self.declared if day <= time)]

    def ever_waits(self, state: State, number: int) -> bool:
        """Whether a rule is a wait for someone in this state on any day, given its trigger."""
        return any(
            rule.number == number and rule.wait and within(meaning.time, rule.start, rule.end)
            for meaning in self.from_each_edge
            for rule, _, _, weight, *_ in meaning.jumps(state)
            if weight and not rule.removed
        )

    def _meaning(self, time: float, on: frozenset[int]) -> Meaning:
        declared = self.declared_at(time)
        triggers = {id(one) for n, one in enumerate(declared.declared(Trigger)) if n in on}
        return Meaning(declared, self.traits.strata, time, triggers)


def on_since(trigger: Trigger, day: int, since: int | None, ask: Callable[..., Any]) -> int | None:
    """The day from which a trigger is on this morning, or None if it is off."""
    if not within(day, trigger.start, trigger.end):
        return None
    if since is not None:
        if day - since < (trigger.lasts or 0):
            return since
        if trigger.off or not trigger.lasts:
            return None if trigger.off and ask(trigger.off) else since
    # One whose days are up looks again at once, or it would miss that morning's cause.
    return day if ask(trigger.on) else None
