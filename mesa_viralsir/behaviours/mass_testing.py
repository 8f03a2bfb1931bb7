"""Testing from a limited daily supply, with tests that can be wrong."""

from __future__ import annotations

from dataclasses import dataclass

from mesa_viralsir.behaviours.testing import DAYS_APART, Names, TestingPolicy, add_tests
from mesa_viralsir.model import Rules, setting
from mesa_viralsir.model.testing import LIMIT_HELP, USUAL_LIMIT, Usual

_NAMES = Names(
    *("mass test", "test result", "false positive", "false result", "end of isolation"),
    trait="test",
    awaiting="positive",
    false_positives="false_positives",
)


@dataclass
class MassTesting(TestingPolicy):
    """Each day's tests go to people drawn at random, and a positive result isolates them.

    Nobody is tested who is kept apart, severely ill or waiting for a positive result.

    Args:
        test: A `Test`, in place of the three settings that describe one.

    >>> rapid = MassTesting(tests_per_day=500, specificity=0.98, limit_of_detection=0.3, delay=0)
    """

    only_once = True
    tests_per_day: float = setting(
        100, "Tests", "Spare ones are not kept.", unit="per day", maximum=1e9, slider=(0, 1000)
    )
    specificity: float = setting(
        Usual(0.99),
        "Specificity",
        "Chance of a negative result for someone with no load.",
        maximum=1,
        slider=(0.9, 1),
    )
    limit_of_detection: float = setting(
        USUAL_LIMIT, "Limit of detection", LIMIT_HELP, maximum=1, slider=(0, 1)
    )
    delay: float = setting(Usual(1), "Result after", "On average.", unit="days", slider=(0, 7))
    isolation_days: float = setting(
        DAYS_APART,
        "False positives isolate for",
        "On average.",
        unit="days",
        minimum=0.01,
        slider=(1, 21),
    )

    def declare(self, rules: Rules) -> None:
        supply = {"per_day": self.tests_per_day, "supply": "tests"}
        add_tests(rules, self, _NAMES, self.isolation_days, **supply)
