"""Contact tracing and quarantine."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from mesa_viralsir.behaviours.routes import keep_apart
from mesa_viralsir.model import InputError, Rules, TimedBehaviour, Trait, setting

QUARANTINED, FREE = {"quarantine": "yes"}, {"quarantine": "no"}
_TRACED, _RELEASED = "traced and quarantined", "left quarantine"


@dataclass
class ContactTracing(TimedBehaviour):
    """When someone is isolated, their contacts are traced and kept from meeting anyone.

    Contacts are a person's infector and infectees, and their neighbours where there are any.

    Args:
        layers: Follow only the contacts in these layers.

    >>> at_home = ContactTracing(coverage=0.9, layers=["home"])
    """

    only_once = True
    coverage: float = setting(
        0.7, "Contacts found", "Chance that each one is reached.", maximum=1, slider=(0, 1)
    )
    delay: float = setting(1, "Found after", "From the isolation.", unit="days", slider=(0, 7))
    quarantine_days: float = setting(14, "Quarantine", "Its length.", unit="days", slider=(0, 28))
    layers: Any = None

    def declare(self, rules: Rules) -> None:
        if missing := [name for name in self._followed(rules.layers) if name not in rules.layers]:
            known = ", ".join(rules.layers) or "none"
            raise InputError(
                f"there is no layer {missing[0]!r}. The contacts' layers are: {known}."
            )
        rules.add(Trait("quarantine", {"no": 1, "yes": 0}))
        keep_apart(QUARANTINED, rules)

    def _followed(self, layers: Any) -> list[str]:
        chosen = layers if self.layers is None else self.layers
        return [chosen] if isinstance(chosen, str) else list(chosen)

    def setup(self, model: Any) -> None:
        self._links: dict[Any, list[Any]] = {}
        self._releases: dict[Any, Any] = {}  # a timer for each person in quarantine
        self._notices: dict[tuple[Any, float], Any] = {}  # whose case, by who got it and when
        self._layers = self._followed(model.rules.layers)
        model.add_reporter("quarantined", self._count)

    def on_infected(self, person: Any) -> None:
        self._links[person] = []
        if person.infector and (self.layers is None or person.infected_in() in self._layers):
            self._links[person].append(person.infector)
            self._links.setdefault(person.infector, []).append(person)

    def on_isolated(self, person: Any) -> None:
        model = person.model
        if self.active(model.now):
            near = person.neighbours_in(*self._layers)
            for contact in dict.fromkeys([*self._links.get(person, ()), *near]):
                if person.luck("tracing", contact.id).random() < self.coverage:
                    model.after(self.delay, self._quarantine, contact, person)

    def on_died(self, person: Any) -> None:
        self._cancel_release(person)

    on_left = on_died

    def _cancel_release(self, person: Any) -> None:
        if person in self._releases:
            self._releases.pop(person).cancel()

    def _quarantine(self, person: Any, case: Any) -> None:
        if person.alive and not person.is_in("isolated"):
            self._cancel_release(person)  # a second notice starts the quarantine afresh
            self._releases[person] = person.model.after(self.quarantine_days, self._release, person)
            self._notices.setdefault((person, person.model.now), case)
            person.transfer(person.compartment, cause=_TRACED, becomes=QUARANTINED)

    def _release(self, person: Any) -> None:
        del self._releases[person]
        person.transfer(person.compartment, cause=_RELEASED, becomes=FREE)

    def retell(self, person: Any, entry: Any) -> list[Any] | None:
        case = self._notices.get((person, entry.time))
        if entry.cause != _TRACED or case is None:
            return [_RELEASED] if entry.cause == _RELEASED else None
        found = f", who was isolated on day {entry.time - self.delay:.1f}"
        return [f"{_TRACED} as a contact of ", case, found]

    def _count(self, model: Any) -> int:
        return len(self._releases)
