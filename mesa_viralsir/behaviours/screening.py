"""Regular testing of people, whether or not they feel ill."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from mesa_viralsir.rules import Jump, Rules, TimedBehaviour, Trait, setting


@dataclass
class _Tests(TimedBehaviour):
    every: float = setting(
        7, "Test every", "For each participant.", unit="days", minimum=0.1, slider=(1, 14)
    )
    limit_of_detection: float = setting(
        0.1, "Limit of detection", "The lowest load a test finds.", maximum=1, slider=(0, 1)
    )
    participation: float = setting(
        1, "Participation", "Share of people who take part.", maximum=1, slider=(0, 1)
    )
    delay: float = setting(1, "Result after", "From test to isolation.", unit="days", slider=(0, 7))


@dataclass
class Screening(_Tests):
    """Participants are tested at regular intervals, and isolated when a positive result arrives.

    >>> twice_a_week = Screening(every=3.5, delay=0)
    """

    def setup(self, model: Any) -> None:
        self._first_test: dict[Any, float | None] = {}
        self._on_rota: set[Any] = set()
        model.at(self.start, self._begin, model)

    def _begin(self, model: Any) -> None:
        for person in model.people("infected"):
            self.on_infected(person)

    def on_infected(self, person: Any) -> None:
        # Only the infected can test positive, so nobody else's tests need a timer.
        model = person.model
        if not (self.participation and self.active(model.now)):
            return
        if person not in self._first_test:
            luck = person.luck("screening")
            takes_part, first = luck.random() < self.participation, self.every * luck.random()
            self._first_test[person] = self.start + first if takes_part else None
        first_test = self._first_test[person]
        if first_test is not None and person not in self._on_rota:
            self._on_rota.add(person)
            wait = first_test - model.now
            model.after(max(wait, wait % self.every), self._test, person)

    def _test(self, person: Any) -> None:
        if not (person.infected and self.active(person.model.now)):
            self._on_rota.remove(person)
            return
        if person.is_in("infectious") and person.viral_load >= self.limit_of_detection:
            person.model.after(self.delay, person.isolate, "screening")
        person.model.after(self.every, self._test, person)


@dataclass
class RandomScreening(_Tests):
    """Participants are tested at random times, and a positive result isolates them after a wait.

    >>> weekly = RandomScreening(every=7, participation=0.6)
    """

    only_once = True

    def declare(self, rules: Rules) -> None:
        test: dict[str, Any] = {
            "frequency": 1 / self.every,
            "probability": lambda v: v >= self.limit_of_detection,
            "where": {"screened": "yes"},
            "start": self.start,
            "end": self.end,
            "column": False,
        }
        rules.add(Trait("screened", {"no": 1 - self.participation, "yes": self.participation}))
        if not self.delay:
            rules.add(Jump("screening", "infectious", "isolated", **test))
            return
        pending, arrived = {"result": "pending"}, {"result": "none"}
        result: dict[str, Any] = {"frequency": 1 / self.delay, "where": pending, "becomes": arrived}
        rules.add(
            Trait("result", {"none": 1, "pending": 0}),
            Jump("positive test", "infectious", becomes=pending, **test),
            Jump("screening", "*", "isolated", column=False, **result),
        )
