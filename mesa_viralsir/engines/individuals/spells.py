"""Spells of isolation and quarantine: beginning and ending them, and adding up their days."""

from __future__ import annotations

import math

import numpy as np

from mesa_viralsir.engines.individuals.changeover import Dispatcher
from mesa_viralsir.engines.individuals.history import History
from mesa_viralsir.engines.individuals.loop.moves import book_days, reason_of
from mesa_viralsir.engines.individuals.loop.state import ISOLATION, NONE, QUARANTINE
from mesa_viralsir.engines.individuals.timeline import AFTER_THE_ROW, Timeline

ROUNDING = 1e-11  # days
RELEASE, NOTICE = 0, 3  # in the log, beside the two reasons
REASONS = {ISOLATION: "isolation", QUARANTINE: "quarantine"}


class Spells:
    def __init__(self, dispatcher: Dispatcher, history: History, timeline: Timeline) -> None:
        self._dispatcher, self._history, self._timeline = dispatcher, history, timeline
        self.last_row = -1  # the day whose row was taken last
        self._awaited: set[int] = set()

    def end_after(self, days: float) -> float:
        """When a spell that begins now is over.

        If it begins after a day's row, it ends after one, so that n days are in n rows. Any other
        ends a hair early, so that rounding cannot keep someone apart for a host's next step.
        """
        now = self._dispatcher.registers.now
        if not (days and now == self.last_row and days % 1 == 0):
            return max(now + days - ROUNDING, now)
        if (day := int(now + days)) not in self._awaited:
            self._awaited.add(day)
            self._timeline.add(float(day), AFTER_THE_ROW, self._end_after_the_row, day)
        return math.nextafter(day, math.inf)

    def _end_after_the_row(self, day: int) -> None:
        ends = self._dispatcher.arrays.people.apart_until
        ends[ends == math.nextafter(day, math.inf)] = day

    def reason(self, person: int) -> int:
        """Why they are apart now, by a spell or by their subgroup; or 0."""
        return reason_of(self._dispatcher.view, person)

    def is_in_one(self, person: int) -> bool:
        return self._dispatcher.view.people.apart_until[person] > self._dispatcher.registers.now

    def isolate(self, person: int, until: float, open_layers: int, cause: str) -> None:
        """In place of any spell that is under way."""
        self._replace(person, ISOLATION, until, open_layers, cause)

    def end(self, person: int, cause: str) -> None:
        if self.is_in_one(person):
            self._replace(person, RELEASE, self._dispatcher.registers.now, 0, cause)

    def _replace(self, person: int, reason: int, until: float, layers: int, cause: str) -> None:
        view, registers = self._dispatcher.view, self._dispatcher.registers
        book_days(view, person, -1.0)
        view.people.apart_until[person], view.people.apart_for[person] = until, reason
        view.people.open_layers[person], registers.has_spells = layers, True
        book_days(view, person, 1.0)
        self._history.add_spells([person], until, NONE, cause, reason, layers)

    def quarantine(
        self,
        people: list[int],
        until: float,
        open_layers: int,
        cause: str,
        case: int,
        at_most: int | None = None,
    ) -> int:
        """It passes over the dead and the isolated, and shortens nothing. Returns how many it met.

        This is the busiest part of tracing, so it books the days itself.
        """
        view, registers = self._dispatcher.view, self._dispatcher.registers
        own, now, days, reached, begun = view.people, registers.now, 0.0, 0, []
        for person in people:
            subgroup, end = view.subgroups[own.subgroup[person]], own.apart_until[person]
            is_isolated = end > now and own.apart_for[person] == ISOLATION
            if is_isolated or subgroup.isolated or not subgroup.alive or reached == at_most:
                continue
            reached += 1
            if until > end and until > now:
                days += 0 if subgroup.apart else until - (end if end > now else now)
                own.apart_until[person], own.apart_for[person] = until, QUARANTINE
                own.open_layers[person] = open_layers
                begun.append(person)
        registers.quarantine_days += days
        registers.has_spells |= bool(begun)
        self._history.add_spells(begun, until, case, cause, QUARANTINE, open_layers)
        return reached

    def _by_spells_alone(self) -> np.ndarray:
        arrays, registers = self._dispatcher.arrays, self._dispatcher.registers
        people = np.flatnonzero(arrays.people.apart_until[: registers.size] > registers.now)
        is_free = arrays.subgroups["alive"] & (arrays.subgroups["apart"] == 0)
        return people[is_free[arrays.people.subgroup[people]]]

    def isolated(self) -> np.ndarray:
        """Those whom only a spell keeps in isolation."""
        if not self._dispatcher.registers.has_spells:  # a rule may ask at every event
            return np.zeros(0, int)
        people = self._by_spells_alone()
        return people[self._dispatcher.arrays.people.apart_for[people] == ISOLATION]

    def _in_subgroups(self) -> np.ndarray:
        subgroups = self._dispatcher.arrays.subgroups
        return np.bincount(subgroups["apart"], subgroups["people"], 3)[1:]

    def counts(self) -> np.ndarray:
        """How many are in isolation now, and how many in quarantine."""
        reasons = self._dispatcher.arrays.people.apart_for[self._by_spells_alone()]
        return (self._in_subgroups() + np.bincount(reasons, minlength=3)[1:]).astype(int)

    def booked(self) -> tuple[float, float]:
        """The days in each so far, but for `now` times those in a subgroup that is apart."""
        registers, people = self._dispatcher.registers, self._dispatcher.arrays.people
        if not registers.has_spells:
            return registers.isolation_days, registers.quarantine_days
        own = self._by_spells_alone()
        ahead = np.bincount(people.apart_for[own], people.apart_until[own] - registers.now, 3)
        return registers.isolation_days - ahead[1], registers.quarantine_days - ahead[2]

    def days(self) -> np.ndarray:
        """In isolation so far, and in quarantine."""
        return (self.booked() + self._in_subgroups() * self._dispatcher.registers.now).round(6) + 0


def as_they_ran(spells: np.ndarray) -> np.ndarray:
    """The log's spells by person, each ending where the next took its place."""
    spells = spells[spells["reason"] != NOTICE]
    spells = spells[spells["person"].argsort(kind="stable")]
    followed = np.flatnonzero(spells["person"][1:] == spells["person"][:-1])
    spells["end"][followed] = np.minimum(spells["end"][followed], spells["time"][followed + 1])
    return spells[spells["reason"] != RELEASE]
