"""Getting positive results to those who listen for them, after each test's delay."""

from __future__ import annotations

from mesa_viralsir.engines.individuals.history import History
from mesa_viralsir.engines.individuals.loop.moves import note_result
from mesa_viralsir.engines.individuals.loop.state import Signal
from mesa_viralsir.engines.individuals.people import Population, Watcher
from mesa_viralsir.engines.individuals.timeline import USERS, Timeline
from mesa_viralsir.model.testing import Test


class Laboratory:
    def __init__(self, people: Population, history: History, timeline: Timeline) -> None:
        self._people, self._history, self._timeline = people, history, timeline
        self._listeners: list[tuple[str | None, Watcher]] = []

    def listen(self, listener: Watcher, test: str | None) -> None:
        """For the positives of the test that has this name, or of any."""
        self._listeners = [*self._listeners, (test, listener)]
        self._people.dispatcher.registers.awaits_results = True

    def note(self, test: Test, person: int, is_positive: bool, announce: bool) -> None:
        """The result of a test that no rule gave. Their load must have been read."""
        number = self._history.test(test)
        signal = note_result(self._people.dispatcher.view, number, person, is_positive)
        if signal & Signal.FULL:
            self._history.flush()
        if announce and signal & Signal.POSITIVE and test.delay:
            self.send(person, number)
        elif announce and signal & Signal.POSITIVE:
            self._tell(person, test.name)

    def send(self, person: int, test: int) -> None:
        name, delay = self._history.tests[test]
        due = self._people.dispatcher.registers.now + delay
        self._timeline.add(due, USERS, self._tell, person, name)

    def _tell(self, person: int, name: str) -> None:
        for test, listener in self._listeners:
            if test in (None, name) and self._people.compartment(person).alive:
                listener(person)
