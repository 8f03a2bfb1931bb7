"""Regular testing of people, whether or not they feel ill."""

from __future__ import annotations

from dataclasses import dataclass

from mesa_viralsir import Person, TimedBehaviour, ViralSIR, setting


@dataclass
class Screening(TimedBehaviour):
    """Participants are tested at regular intervals, and isolated when a positive result arrives."""

    every: float = setting(
        7, "Test every", "Each on their own day.", unit="days", minimum=0.1, slider=(1, 14)
    )
    limit_of_detection: float = setting(
        0.1, "Limit of detection", "The lowest load a test finds.", maximum=1, slider=(0, 1)
    )
    participation: float = setting(
        1, "Participation", "Share of people who take part.", maximum=1, slider=(0, 1)
    )
    delay: float = setting(1, "Result after", "From test to isolation.", unit="days", slider=(0, 7))

    def setup(self, model: ViralSIR) -> None:
        self._first_test: dict[Person, float | None] = {}
        self._on_rota: set[Person] = set()

    def on_infected(self, person: Person) -> None:
        # Only the infected can test positive, so nobody else's tests need a timer.
        model = person.model
        if person not in self._first_test:
            takes_part = model.random.random() < self.participation
            first = self.start + self.every * model.random.random()
            self._first_test[person] = first if takes_part else None
        first_test = self._first_test[person]
        if first_test is not None and person not in self._on_rota:
            self._on_rota.add(person)
            wait = first_test - model.now
            model.after(max(wait, wait % self.every), self._test, person)

    def _test(self, person: Person) -> None:
        if not (person.infected and self.active(person.model.now)):
            self._on_rota.remove(person)
            return
        if person.compartment in ("I1", "I2") and person.viral_load >= self.limit_of_detection:
            person.model.after(self.delay, self._report, person)
        person.model.after(self.every, self._test, person)

    def _report(self, person: Person) -> None:
        person.isolate(cause="screening")
