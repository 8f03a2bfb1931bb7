"""Lesson 6."""

import math
from typing import Any

from mesa_viralsir.lessons.kinds import Exercise, as_number, choice, expect, number
from mesa_viralsir.model import Jump, Replace
from mesa_viralsir.results.analysis import analyse
from mesa_viralsir.scenarios.scenario import Scenario


def _threshold(answer: Any, resting: Scenario) -> str | None:
    faster = Replace("lie down", frequency=as_number(answer))
    found = analyse(resting, behaviours=[*resting.behaviours, faster])["r_control"]
    if abs(found - 1) <= 0.03:
        return None
    return f"A case then infects {found:.2f} others. Come within 0.03 of the goal."


def _waning(answer: Any) -> str | None:
    rule = expect(answer, Jump, "a Jump(...)")
    rules = Scenario(behaviours=[rule]).rules
    if rule.source is None or rules.pick(rule.source) != rules.pick("R"):
        return "Who loses immunity? That compartment is the source."
    if rule.target not in ("S", ("S",), ["S"]):
        return "Where do they go? That compartment is the target."
    numbers: list[Any] = [rule.frequency, rule.probability, rule.switch]
    if not all(isinstance(value, float | int) for value in numbers):
        return "This rule is the same for everyone on every day: give it a number as its frequency."
    if not math.isclose(rate := math.prod(numbers), 1 / 60, rel_tol=0.03):
        lasts = f"{1 / rate:.3g} days" if rate else "for ever"
        return f"Immunity then lasts {lasts} on average. A frequency is in times a day."
    if (rule.load(0.5) if callable(rule.load) else rule.load) != 0:
        return "They would take what is left of their load with them. Say what it becomes."
    return None


EXERCISES = {
    "6.1": Exercise(
        _threshold,
        "Try a frequency, read the number that the check reports, and close in.",
        "It takes that much because a new case has next to no load for two days, and stays up.",
    ),
    "6.2": Exercise(
        _waning,
        "Take get_up as your pattern: a name, source=, target=, frequency= and load=.",
        "That one line is now agents, counts and equations. Run the next cell to see it.",
    ),
    "6.3": choice(
        "c",
        "Cases stay up for 2 days under the rate, and for about 1.5 under the coin.",
        a="Read the verdict in the title of the plot.",
        b="Are the runs above their limit or below it?",
        d="The tolerance allows for chance. Are the differences inside it?",
    ),
    "6.4": number(
        1 - math.exp(-0.5),
        within=0.005,
        hint="At a rate r, the share to whom nothing has happened after t days is exp(−r·t).",
        praise="A rate is not a chance. Taking one for the other is a common error in simulators.",
        slips={
            math.exp(-0.5): "That is the share who are still up.",
            0.5: "That is the friend's coin. Does the rate really take half in a day?",
        },
    ),
}
