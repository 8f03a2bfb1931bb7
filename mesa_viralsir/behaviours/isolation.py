"""Feeling ill, and staying apart for as long as a policy says."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from mesa_viralsir.behaviours.severity import WAITING
from mesa_viralsir.inputs.settings import MAX_DAYS, Setting
from mesa_viralsir.model import (
    Behaviour,
    InputError,
    Jump,
    Rules,
    Scale,
    TimedBehaviour,
    Trait,
    setting,
)
from mesa_viralsir.model.declaration import listed
from mesa_viralsir.model.distributions import Uniform, read_distribution
from mesa_viralsir.model.testing import read_test

_DAYS = Setting("", maximum=MAX_DAYS, optional=True)
_SOON = Uniform(0, 2)


def _read_days(what: str, given: Any) -> Any:
    """A number of days, a distribution of them, or the name of a variable."""
    if isinstance(given, str) and given.isidentifier():
        return given
    if (distribution := read_distribution(given)) is None:
        return Setting("", maximum=MAX_DAYS).read(what, given)
    if not distribution.support()[0] >= 0:
        raise InputError(f"{what} must not give a negative number of days.")
    return distribution


def _draw(days: Any, person: Any, luck: Any) -> float:
    if isinstance(days, str):
        return max(float(getattr(person, days)), 0.0)
    return days if isinstance(days, float) else float(days.ppf(luck.random()))


@dataclass
class Symptoms(Behaviour):
    """Some cases feel ill, from a while after their load peaks until they recover.

    They then have the trait `symptomatic`. It changes nothing until a policy or a person reacts.
    All who become severely ill feel it then. An onset that is still to come at recovery comes then.

    Args:
        after_peak: The days from the peak to the onset: a number, a distribution or a variable.
        after_infection: The incubation period, in place of `after_peak`.

    >>> from mesa_viralsir import Uniform
    >>> flu_like = Symptoms(share=0.6, after_peak=Uniform(0, 2))
    """

    is_measure, only_once, only_labels = False, True, True
    share: float = setting(0.6, "Cases who feel ill", maximum=1, slider=(0, 1))
    after_peak: Any = _SOON
    _: KW_ONLY
    after_infection: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.after_peak = _read_days("symptoms: after_peak", self.after_peak)
        if self.after_infection is not None:
            self.after_infection = _read_days("symptoms: after_infection", self.after_infection)
            if self.after_peak != _SOON:
                raise InputError("symptoms: give after_peak or after_infection, not both.")

    def declare(self, rules: Rules) -> None:
        rules.add(Trait("symptomatic", {False: 1, True: 0}))
        rules.afterwards(_check_course_comes_first)

    def setup(self, model: Any) -> None:
        self._onsets: dict[Any, Any] = {}  # a timer, or until the peak the days from it
        self._ill: set[Any] = set()

    def on_infected(self, person: Any) -> None:
        luck, by_peak = person.luck("symptoms"), self.after_infection is None
        is_ill = luck.random() < self.share
        days = _draw(self.after_peak if by_peak else self.after_infection, person, luck)
        if is_ill:
            onset = days if by_peak else person.model.after(days, self._begin, person)
            self._onsets[person] = onset
            self.on_moved(person)  # a seed may be past the peak already

    def on_moved(self, person: Any) -> None:
        onset = self._onsets.get(person)
        if person.compartment == WAITING and person not in self._ill:
            self._begin(person)
        elif isinstance(onset, float) and person.compartment in ("I2", "H2"):
            self._onsets[person] = person.model.after(onset, self._begin, person)

    def _begin(self, person: Any) -> None:
        if getattr(onset := self._onsets.pop(person, None), "pending", False):
            onset.cancel()
        if person.alive:
            self._ill.add(person)
            person.transfer(person.compartment, cause="fell ill", becomes={"symptomatic": True})

    def on_recovered(self, person: Any) -> None:
        if person in self._onsets:
            self._begin(person)
        if person in self._ill and person.alive:  # a listener to the onset may have removed them
            self._ill.remove(person)
            person.transfer(person.compartment, cause="felt well", becomes={"symptomatic": False})


@dataclass
class Isolation(TimedBehaviour):
    """People isolate for a set time when they feel ill or test positive, whatever their health.

    Args:
        release: A `Test`. They take it after `days` and then daily, and leave when one is negative.
        at_most: The most days that they stay, with a test to release.
        delay: The days until they isolate: a number, a distribution or a variable.
        open: The layers in which they still meet others, such as "home".

    >>> from mesa_viralsir import Test
    >>> five_days = Isolation(on="symptoms", days=5, release=Test("rapid"), at_most=10)
    """

    keeps_apart = True
    on: str = setting("both", "Isolate on", choices=("both", "symptoms", "positive"))
    days: float = setting(10, "Isolate for", unit="days", maximum=MAX_DAYS, slider=(0, 21))
    _: KW_ONLY
    release: Any = None
    at_most: float | None = None
    adherence: float = setting(1, "Adherence", "Share of people who do.", maximum=1, slider=(0, 1))
    delay: Any = 0.0
    open: Any = ()

    def __post_init__(self) -> None:
        given = {str(one).lower() for one in listed(self.on)}
        if len(given) == 1 or given == {"symptoms", "positive"}:  # they may be given as a list
            self.on = given.pop() if len(given) == 1 else "both"
        super().__post_init__()
        self.at_most = _DAYS.read("at_most", self.at_most, self.kind)
        self.delay, self.open = _read_days("isolation: delay", self.delay), tuple(listed(self.open))
        if self.release is not None:
            self.release = read_test("isolation: release", self.release)
        if self.at_most is not None and self.at_most < self.days:
            raise InputError(
                f"isolation: at_most ({self.at_most:g}) is below days ({self.days:g})."
            )
        if self.at_most is not None and self.release is None:
            raise InputError("isolation: at_most limits a test to release. Give release too.")

    def declare(self, rules: Rules) -> None:
        check_layers(self.open, rules)
        if self.on == "symptoms":
            rules.afterwards(check_has_symptoms)

    def setup(self, model: Any) -> None:
        self._reluctance: dict[Any, float] = {}
        self._spells: dict[Any, tuple[float, float]] = {}  # of those who await a test to release
        if self is next(one for one in model.behaviours if isinstance(one, Isolation)):
            model.add_reporter("isolating", _isolating)
            model.add_reporter("at_large", _at_large)
        report_days_apart(self, model)

    def on_symptoms(self, person: Any) -> None:
        if self.on != "positive":
            self._react(person, "symptoms")

    def on_positive(self, person: Any) -> None:
        if self.on != "symptoms":
            self._react(person, "a positive test")

    def _react(self, person: Any, cause: str) -> None:
        if self.delay:
            delay = _draw(self.delay, person, person.luck("delay"))
            person.model.after(delay, self.begin, person, cause)
        else:
            self.begin(person, cause)

    def begin(self, person: Any, cause: str) -> None:
        """Isolate `person` now on these terms, if they adhere and are not in isolation already."""
        if not (person.alive and (self.days or self.release)) or person.kept_apart == "isolation":
            return
        if self.adherence < 1:
            if person not in self._reluctance:
                self._reluctance[person] = person.luck("adherence").random()
            if self._reluctance[person] >= self.adherence:
                return
        days, model = self.days, person.model
        if self.release:
            days = MAX_DAYS if self.at_most is None else self.at_most
            self._spells[person] = spell = (model.now, model.now + days)
            cause += "; a negative test ends it"
            model.after(self.days, self._test, person, spell)
        person.isolate(cause, days=days, open=self.open)

    def _is_under_way(self, person: Any, spell: tuple[float, float]) -> bool:
        is_theirs = self._spells.get(person) == spell and person.model.now < spell[1] - 1e-9
        return is_theirs and person.kept_apart == "isolation"

    def _test(self, person: Any, spell: tuple[float, float]) -> None:
        if self._is_under_way(person, spell):
            person.model.after(1, self._test, person, spell)
            person.take_test(self.release, then=functools.partial(self._read, spell))

    def _read(self, spell: tuple[float, float], person: Any, is_positive: bool) -> None:
        if not is_positive and self._is_under_way(person, spell):
            del self._spells[person]
            person.release("a negative test")


def policies_for_positives(behaviours: Iterable[Behaviour]) -> list[Isolation]:
    return [one for one in behaviours if isinstance(one, Isolation) and one.on != "symptoms"]


def _check_course_comes_first(rules: Rules) -> None:
    if rules.course and "symptomatic" in rules.course.reads:
        raise InputError(
            "a case draws their Course as they are infected, before any symptoms. To tie the two,"
            " let a Variable decide a stage, and the probability of a Jump that brings them on."
        )


def check_has_symptoms(rules: Rules) -> None:
    if "symptomatic" not in rules.trait_names:
        raise InputError("nobody in this scenario ever feels ill. Add Symptoms().")


def check_nothing_picks_the_isolated(rules: Rules) -> None:
    """Where the paper's isolation is never on, that role picks only whom other rules isolate."""
    isolated = {"isolated", *(one.name for one in rules.compartments if one.isolated)}
    others = [one for one in rules.declared(Jump, Scale) if one.name not in ("isolation", "rise")]
    if any(isolated & {*listed(getattr(one, "target", None))} for one in others):
        return
    for one in (one for one in others if listed(one.source) == ["isolated"]):
        raise InputError(
            f"An Isolation leaves people in their compartments, so the source 'isolated' of"
            f" {one.title} would pick nobody. Use a function that reads person.kept_apart."
        )


def check_layers(names: Iterable[str], rules: Rules) -> None:
    for name in names:
        if name not in rules.layers:
            known = ", ".join(rules.layers) or "none"
            raise InputError(f"there is no layer {name!r}. The contacts' layers are: {known}.")


def report_days_apart(policy: Any, model: Any) -> None:
    """The first of the policies that keep people apart adds the column, for them all."""
    if policy is next(one for one in model.behaviours if getattr(one, "keeps_apart", False)):
        model.add_reporter("days_apart", _days_apart)


def _days_apart(model: Any) -> float:
    return model.days_apart


def _at_large(model: Any) -> int:
    return model.count("infectious")


def _isolating(model: Any) -> int:
    return model.count_apart("isolation")
