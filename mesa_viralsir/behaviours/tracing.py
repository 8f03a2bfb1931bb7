"""Contact tracing and quarantine."""

from __future__ import annotations

from dataclasses import dataclass

from mesa_viralsir import Person, Rules, Scale, TimedBehaviour, ViralSIR, setting


@dataclass
class ContactTracing(TimedBehaviour):
    """When someone is isolated, their contacts are traced and kept from meeting anyone.

    Contacts are a person's infector and infectees, and their neighbours where there are any.
    """

    coverage: float = setting(
        0.7, "Contacts found", "Chance that each one is reached.", maximum=1, slider=(0, 1)
    )
    delay: float = setting(1, "Found after", "From the isolation.", unit="days", slider=(0, 7))
    quarantine_days: float = setting(14, "Quarantine", "Its length.", unit="days", slider=(0, 28))

    def declare(self, rules: Rules) -> None:
        rules.add(Scale("infection", self._both_free))

    def setup(self, model: ViralSIR) -> None:
        self._links: dict[Person, list[Person]] = {}
        self._quarantined_until: dict[Person, float] = {}
        model.add_reporter("quarantined", self._count)

    def on_infected(self, person: Person) -> None:
        self._links[person] = []
        if person.infector:
            self._links[person].append(person.infector)
            self._links.setdefault(person.infector, []).append(person)

    def on_isolated(self, person: Person) -> None:
        model = person.model
        if self.active(model.now):
            for contact in dict.fromkeys([*self._links.get(person, ()), *person.neighbours]):
                if model.random.random() < self.coverage:
                    model.after(self.delay, self._quarantine, contact)

    def on_died(self, person: Person) -> None:
        self._quarantined_until.pop(person, None)

    def _quarantine(self, person: Person) -> None:
        if person.alive and person.compartment not in ("H1", "H2"):
            self._quarantined_until[person] = person.model.now + self.quarantine_days
            person.move(person.compartment, cause="traced and quarantined")  # for their history
            person.model.after(self.quarantine_days, self._release, person)

    def _release(self, person: Person) -> None:
        if self._quarantined_until.get(person) == person.model.now:  # unless traced again since
            del self._quarantined_until[person]

    def _both_free(self, person: Person, other: Person) -> bool:
        return person not in self._quarantined_until and other not in self._quarantined_until

    def _count(self, model: ViralSIR) -> int:
        return len(self._quarantined_until)
