"""What the policies that test people share: their `Test`, and what follows a positive result."""

from __future__ import annotations

import dataclasses
import math
from typing import Any, NamedTuple

from mesa_viralsir.behaviours.isolation import policies_for_positives
from mesa_viralsir.behaviours.severity import is_free_to_move
from mesa_viralsir.model import Compartment, Jump, Rules, Test, TimedBehaviour, Trait
from mesa_viralsir.model.testing import Usual, read_test

DAYS_APART = 10  # for someone positive but not infectious, where no Isolation says how long
IN_ERROR = "isolated in error"
_OF_A_TEST = ("limit_of_detection", "specificity", "delay")


@dataclasses.dataclass
class TestingPolicy(TimedBehaviour):
    """Its own settings for a test take the place of those of its `test`."""

    test: Any = dataclasses.field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        given = {name: getattr(self, name) for name in _OF_A_TEST if hasattr(self, name)}
        super().__post_init__()
        if self.test is not None:
            self.test = read_test(f"{self.kind}: test", self.test)
        for name in (name for name in given if isinstance(given[name], Usual)):
            setattr(self, name, Usual(getattr(self.test, name, given[name])))
        self.test_taken()

    def test_taken(self) -> Test:
        own = {name: getattr(self, name) for name in _OF_A_TEST if hasattr(self, name)}
        if self.test is None:
            return Test(self.kind.replace("-", " "), **own)
        given = {name: value for name, value in own.items() if not isinstance(value, Usual)}
        return dataclasses.replace(self.test, **given)


def isolate_as_the_paper_does(person: Any, cause: str) -> None:
    """The infectious go to H1 or H2 until they recover. Anyone else stays apart for a while."""
    if person.is_in("infectious"):
        person.isolate(cause)
    elif person.alive:
        type(person).quarantine(person, DAYS_APART, cause)  # a trait may have that name


def isolate_unless_a_policy_does(person: Any, cause: str) -> None:
    """For someone who has tested positive."""
    model = person.model
    if not any(one.active(model.now) for one in policies_for_positives(model.behaviours)):
        isolate_as_the_paper_does(person, cause)


class Names(NamedTuple):
    """Of the rules by which a policy tests on every engine, and of its trait and that's value."""

    test: str
    result: str
    false_test: str
    false_result: str
    release: str
    trait: str
    awaiting: str
    false_positives: str | bool = False  # their column


def _is_infectious(one: Compartment) -> bool:
    return one.infectiousness > 0 and not one.isolated


def _is_anyone_else(one: Compartment) -> bool:
    return is_free_to_move(one) and not one.infectiousness


def _is_a_known_case(one: Compartment) -> bool:
    return not _is_anyone_else(one)


def add_tests(
    rules: Rules, policy: TestingPolicy, names: Names, days_apart: float, **pace: Any
) -> None:
    """On the days when no `Isolation` takes its positives, its own rules do.

    They are `isolate_as_the_paper_does`, in a form that equations can hold.
    """
    test, others = policy.test_taken(), policies_for_positives(rules.behaviours)
    first, last = policy.start, math.inf if policy.end is None else policy.end
    cuts = {day for one in others for day in (one.start, one.end or 0) if first < day < last}
    left: list[dict[str, Any]] = []
    taken: list[dict[str, Any]] = []
    for start, end in zip([first, *sorted(cuts)], [*sorted(cuts), policy.end], strict=True):
        is_taken = any(one.active(start) for one in others)
        (taken if is_taken else left).append({"start": start, "end": end, **pace})
    if left:
        _add_own_response(rules, names, test, days_apart, left)
    for one in taken:
        rules.add(Jump(names.test, is_free_to_move, switch=test, unless_apart=True, **one))


def _add_own_response(
    rules: Rules, names: Names, test: Test, days_apart: float, paces: list[dict[str, Any]]
) -> None:
    free, awaiting, in_error = ({names.trait: one} for one in ("none", names.awaiting, IN_ERROR))

    def after(days: float, name: str, source: Any, old: Any, new: Any, to: Any = None) -> Jump:
        return Jump(name, source, to, frequency=1 / days, where=old, becomes=new, column=False)

    found: dict[str, Any] = {"becomes": awaiting} if test.delay else {"target": "isolated"}
    mistaken: dict[str, Any] = {"becomes": awaiting if test.delay else in_error}
    mistaken["column"] = names.false_positives
    shares = {"none": 1, **({names.awaiting: 0} if test.delay else {}), IN_ERROR: 0}
    rules.add(Trait(names.trait, shares, apart=IN_ERROR))
    for pace in paces:
        pace |= {"switch": dataclasses.replace(test, delay=0), "unless_apart": True}
        pace["where"] = free | pace.get("where", {})
        rules.add(
            Jump(names.test, _is_infectious, column=False, **found, **pace),
            Jump(names.false_test, _is_anyone_else, **mistaken, **pace),
        )
    rules.add(after(days_apart, names.release, "*", in_error, free))
    if test.delay:
        rules.add(
            after(test.delay, names.result, _is_a_known_case, awaiting, free, "isolated"),
            after(test.delay, names.false_result, _is_anyone_else, awaiting, in_error),
        )
