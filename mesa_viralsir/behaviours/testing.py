"""What the policies that test people share: their `Test`, and what follows a positive result."""

from __future__ import annotations

import dataclasses
from typing import Any, NamedTuple

from mesa_viralsir.behaviours.isolation import has_policy_for
from mesa_viralsir.behaviours.severity import is_free_to_move
from mesa_viralsir.model import Compartment, Jump, Rules, Test, TimedBehaviour, Trait
from mesa_viralsir.model.testing import read_test

DAYS_APART = 10  # for someone positive but not infectious, where no Isolation says how long
IN_ERROR = "isolated in error"
_OF_A_TEST = ("limit_of_detection", "specificity", "delay")


class Usual(float):
    """A setting that was left out. Where a `test` is given, it is that test's."""

    derived = True  # so a file leaves it out too


@dataclasses.dataclass
class TestingPolicy(TimedBehaviour):
    """Its own settings for a test take the place of those of its `test`."""

    test: Any = dataclasses.field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        left_out = [name for name in _OF_A_TEST if isinstance(getattr(self, name, None), Usual)]
        super().__post_init__()
        if self.test is not None:
            self.test = read_test(f"{self.kind}: test", self.test)
            for name in left_out:
                setattr(self, name, Usual(getattr(self.test, name)))
        self.test_taken()

    def test_taken(self) -> Test:
        own = {name: getattr(self, name) for name in _OF_A_TEST if hasattr(self, name)}
        return dataclasses.replace(self.test or Test(self.kind.replace("-", " ")), **own)


def isolate_as_the_paper_does(person: Any, cause: str) -> None:
    """The infectious go to H1 or H2 until they recover. Anyone else stays apart for a while."""
    if person.is_in("infectious"):
        person.isolate(cause)
    elif person.alive:
        person.quarantine(DAYS_APART, cause)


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


def add_tests(rules: Rules, names: Names, test: Test, days_apart: float, **pace: Any) -> None:
    """The same response as `isolate_as_the_paper_does`, in rules that equations can hold."""
    if has_policy_for("positive", rules.behaviours):
        rules.add(Jump(names.test, is_free_to_move, switch=test, unless_apart=True, **pace))
        return
    free, awaiting, in_error = ({names.trait: one} for one in ("none", names.awaiting, IN_ERROR))
    pace |= {"switch": dataclasses.replace(test, delay=0), "unless_apart": True}
    pace["where"] = free | pace.get("where", {})

    def after(days: float, name: str, source: Any, old: Any, new: Any, to: Any = None) -> Jump:
        return Jump(name, source, to, frequency=1 / days, where=old, becomes=new, column=False)

    found: dict[str, Any] = {"becomes": awaiting} if test.delay else {"target": "isolated"}
    mistaken = awaiting if test.delay else in_error
    shares = {"none": 1, **({names.awaiting: 0} if test.delay else {}), IN_ERROR: 0}
    rules.add(
        Trait(names.trait, shares, apart=IN_ERROR),
        Jump(names.test, _is_infectious, column=False, **found, **pace),
        Jump(
            names.false_test,
            _is_anyone_else,
            becomes=mistaken,
            column=names.false_positives,
            **pace,
        ),
        after(days_apart, names.release, "*", in_error, free),
    )
    if test.delay:
        rules.add(
            after(test.delay, names.result, _is_a_known_case, awaiting, free, "isolated"),
            after(test.delay, names.false_result, _is_anyone_else, awaiting, in_error),
        )
