"""Testing from a limited daily supply, with tests that can be wrong."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from mesa_viralsir.behaviours.routes import keep_apart
from mesa_viralsir.behaviours.severity import IN_BED, WAITING
from mesa_viralsir.model import Compartment, Jump, Rules, TimedBehaviour, Trait, setting

FREE, POSITIVE = {"test": "none"}, {"test": "positive"}
FALSE_POSITIVE, ISOLATED_IN_ERROR = {"test": "false positive"}, {"test": "isolated in error"}


@dataclass
class MassTesting(TimedBehaviour):
    """Each day's tests go to people drawn at random, and a positive result isolates them.

    Nobody is tested who is isolated, severely ill or waiting for a positive result. An infectious
    person is positive if their load is at the limit or above. Anyone else is positive by mistake
    with the chance 1 − `specificity`: they keep their compartment, and meet nobody for a while.

    >>> rapid = MassTesting(tests_per_day=500, specificity=0.98, limit_of_detection=0.3, delay=0)
    """

    only_once = True
    tests_per_day: float = setting(
        100, "Tests", "Spare ones are not kept.", unit="per day", maximum=1e9, slider=(0, 1000)
    )
    specificity: float = setting(
        0.99,
        "Specificity",
        "Chance of a negative result for someone who is not infectious.",
        maximum=1,
        slider=(0.9, 1),
    )
    limit_of_detection: float = setting(
        0.1, "Limit of detection", "The lowest load a test finds.", maximum=1, slider=(0, 1)
    )
    delay: float = setting(1, "Result after", "On average.", unit="days", slider=(0, 7))
    isolation_days: float = setting(
        10, "False positives isolate for", "On average.", unit="days", minimum=0.01, slider=(1, 21)
    )

    def declare(self, rules: Rules) -> None:
        def is_infectious(one: Compartment) -> bool:
            return one.infectiousness > 0 and not one.isolated

        def is_anyone_else(one: Compartment) -> bool:
            return not (one.infectiousness or one.isolated or one.name in (WAITING, IN_BED))

        def whether_the_load_is_found(v: float) -> bool:
            return v >= self.limit_of_detection

        test: dict[str, Any] = {"per_day": self.tests_per_day, "supply": "tests", "where": FREE}
        test |= {"start": self.start, "end": self.end}
        found: dict[str, Any] = test | {"probability": whether_the_load_is_found, "column": False}
        mistaken: dict[str, Any] = test | {
            "probability": 1 - self.specificity,
            "column": "false_positives",
        }
        if self.delay:
            states = [FREE, POSITIVE, FALSE_POSITIVE, ISOLATED_IN_ERROR]
            rules.add(
                Jump("mass test", is_infectious, becomes=POSITIVE, **found),
                Jump("false positive", is_anyone_else, becomes=FALSE_POSITIVE, **mistaken),
                _after(self.delay, "test result", POSITIVE, FREE, target="isolated"),
                _after(self.delay, "false result", FALSE_POSITIVE, ISOLATED_IN_ERROR),
            )
        else:
            states = [FREE, ISOLATED_IN_ERROR]
            rules.add(
                Jump("mass test", is_infectious, "isolated", **found),
                Jump("false positive", is_anyone_else, becomes=ISOLATED_IN_ERROR, **mistaken),
            )
        rules.add(
            Trait("test", {state["test"]: float(state is FREE) for state in states}),
            _after(self.isolation_days, "end of isolation", ISOLATED_IN_ERROR, FREE),
        )
        keep_apart(ISOLATED_IN_ERROR, rules)

    def retell(self, person: Any, entry: Any) -> str | None:
        at_once = "" if self.delay else ", and isolated"
        if entry.cause == "test result":
            rules = person.model.rules
            if rules.compartments[rules.index(entry.compartment)].isolated:
                return "their positive result came, so they were in isolation"
        return {
            "mass test": f"tested positive at load {entry.load:.2f} in mass testing{at_once}",
            "false positive": f"tested positive by mistake in mass testing{at_once}",
            "test result": "their positive result came, but they were no longer infectious",
            "false result": "isolated, as their false positive result came",
            "end of isolation": "came out of isolation after their false positive",
        }.get(entry.cause)


def _after(days: float, name: str, old: Any, new: Any, target: str | None = None) -> Jump:
    """People with the traits `old` get those in `new`, after so many days on average."""
    return Jump(name, "*", target, frequency=1 / days, where=old, becomes=new, column=False)
