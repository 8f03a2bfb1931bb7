"""Contact tracing, and what the contacts are asked to do."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from mesa_viralsir.behaviours.isolation import (
    Isolation,
    check_has_symptoms,
    check_layers,
    report_days_apart,
)
from mesa_viralsir.behaviours.testing import isolate_as_the_paper_does, isolate_unless_a_policy_does
from mesa_viralsir.inputs.settings import MAX_DAYS, Setting
from mesa_viralsir.model import InputError, Rules, Test, TimedBehaviour, setting
from mesa_viralsir.model.declaration import listed
from mesa_viralsir.model.testing import read_test

_SHARE, _DAILY_TEST = Setting("", maximum=1), Test("daily test")


@dataclass
class ContactTracing(TimedBehaviour):
    """When someone is isolated, their contacts are traced, and quarantine or are watched.

    Contacts are a person's infector and infectees, and their neighbours where there are any.

    Args:
        layers: Follow only the contacts in these layers. A chance for each multiplies `coverage`,
            and can be given in its place, as in ContactTracing({"home": 1, "work": 0.3}).
        test: The `Test` that contacts take daily, with then="test".
        open: The layers in which the quarantined still meet others, such as "home".

    >>> daily_tests = ContactTracing(coverage=0.9, quarantine_days=7, then="test")
    """

    only_once = keeps_apart = True
    coverage: float = setting(
        0.7, "Contacts found", "Chance that each one is reached.", maximum=1, slider=(0, 1)
    )
    delay: float = setting(1, "Found after", "From the isolation.", unit="days", slider=(0, 7))
    quarantine_days: float = setting(
        14, "Quarantine", "Or the days of tests.", unit="days", maximum=MAX_DAYS, slider=(0, 28)
    )
    layers: Any = None
    _: KW_ONLY
    then: str = setting(
        "quarantine",
        "Contacts then",
        "Stay apart, test daily, or watch for symptoms and isolate at their onset.",
        choices=("quarantine", "test", "watch"),
    )
    capacity: int | None = setting(
        None, "Capacity", "Contacts reached. Any more are missed.", unit="per day", whole=True
    )
    test: Any = None
    open: Any = ()

    def __post_init__(self) -> None:
        given: Any = self.coverage
        if isinstance(given, Mapping):
            if self.layers is not None:
                raise InputError(
                    f"{self.kind}: a coverage for each layer names the layers already."
                )
            self.coverage, self.layers = 1, given
        if isinstance(self.layers, Mapping):
            self.layers = {n: _SHARE.read(n, one, self.kind) for n, one in self.layers.items()}
        super().__post_init__()
        self.open = tuple(listed(self.open))
        if self.test is not None:
            self.test = read_test(f"{self.kind}: test", self.test)
            if self.then != "test":
                raise InputError(f"{self.kind}: contacts take the test only with then='test'.")

    def declare(self, rules: Rules) -> None:
        check_layers([*self._chances(rules.layers), *self.open], rules)
        if self.then == "watch":
            rules.afterwards(check_has_symptoms)

    def _chances(self, every: Any) -> dict[str, float]:
        """Of finding a contact, in each layer that is followed."""
        if isinstance(self.layers, Mapping):
            return {name: self.coverage * share for name, share in self.layers.items()}
        return dict.fromkeys(every if self.layers is None else listed(self.layers), self.coverage)

    def setup(self, model: Any) -> None:
        self._until: dict[Any, float] = {}  # for those who test or watch
        self._rota: set[Any] = set()
        self._have_isolated: set[Any] = set()  # since their latest infection
        self._reached = Counter[int]()  # on each day
        model.add_reporter("quarantined", _quarantined)
        report_days_apart(self, model)
        if self.then == "watch":
            model.on("infected", self._forget)
            model.on("isolated", self._remember)
            model.on("symptoms", self._on_onset)
        elif self.then == "test":
            model.on("positive", self._on_own_positive, test=(self.test or _DAILY_TEST).name)

    def _remember(self, person: Any) -> None:
        self._have_isolated.add(person)

    def _forget(self, person: Any) -> None:
        self._have_isolated.discard(person)

    def on_isolated(self, person: Any) -> None:
        model = person.model
        if self.coverage:
            others = self.coverage if self.layers is None else 0
            contacts = person.recall(self._chances(model.rules.layers), others)
            model.after(self.delay, self._reach, contacts, person)

    def _reach(self, contacts: Any, case: Any) -> None:
        day = int(case.model.now)
        room = None if self.capacity is None else self.capacity - self._reached[day]
        if self.then == "quarantine":
            reached = contacts.quarantine(self.quarantine_days, open=self.open, at_most=room)
            self._reached[day] += reached
            return
        for person in [one for one in contacts if one.kept_apart != "isolation"][:room]:
            self._reached[day] += 1
            self._until[person] = case.model.now + self.quarantine_days - 1e-9
            person.notify("daily tests" if self.then == "test" else "watching for symptoms", case)
            if self.then == "watch" and person.symptomatic and person not in self._have_isolated:
                self._on_onset(person)
            elif self.then == "test" and person not in self._rota:
                self._rota.add(person)
                self._test(person)

    def _test(self, person: Any) -> None:
        if not person.alive or person.kept_apart or person.model.now >= self._until[person]:
            self._rota.remove(person)
            return
        person.model.after(1, self._test, person)
        person.take_test(self.test or _DAILY_TEST)

    def _on_own_positive(self, person: Any) -> None:
        if person in self._until:
            isolate_unless_a_policy_does(person, "a positive test")

    def _on_onset(self, person: Any) -> None:
        model = person.model
        if model.now >= self._until.get(person, 0):
            return
        policies = (one for one in model.behaviours if isinstance(one, Isolation))
        if policy := next((one for one in policies if one.active(model.now)), None):
            policy.begin(person, "symptoms, once traced")
        else:
            isolate_as_the_paper_does(person, "symptoms, once traced")


def _quarantined(model: Any) -> int:
    return model.count_apart("quarantine")
