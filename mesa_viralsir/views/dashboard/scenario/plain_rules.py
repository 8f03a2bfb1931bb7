"""The rules in force on one day, for a reader who knows no compartment's name.

They are the rows of `explain`, so they are what the engines run. Behaviours that follow
individuals have no rows, and are described by their own first line and settings.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from mesa_viralsir.inputs.settings import settings_of
from mesa_viralsir.model.behaviour import Behaviour, label_of, overridden
from mesa_viralsir.model.edits import Threshold, Trigger
from mesa_viralsir.model.formula import Formula
from mesa_viralsir.model.windows import Window
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions import wording
from mesa_viralsir.transitions.explain import lines_on
from mesa_viralsir.transitions.wording import Amount, Words, amount, name_and_reads
from mesa_viralsir.views.replay.interventions import in_force, purpose_of
from mesa_viralsir.views.replay.wire import Message

MOST_DAYS = 12  # on which two scenarios' rules are compared
_WHEN_READ = {"today": " (as counted each morning)", "day": " (which follows the day)"}
_READS = {
    "load": "the load",
    "person": "the person",
    "other": "the one who is met",
    "model": "the state of the town",
    "day": "the day",
    "today": "the morning’s counts",
}
# A function whose name begins so, as `the_free_beds` does, says what its number is.
_NOUNS, _QUESTION = ("the", "a", "an"), "whether"


class _Sentences(Words):
    """A table's cell can have a function wherever it has a number, but a sentence cannot."""

    TIMES, FOR = "multiplied by", "for those "

    def amount(self, value: Amount) -> str:
        if line := wording.linear(value):
            slope = f"{amount(line.slope)} × the load"
            return f"{amount(line.offset)} + {slope}" if line.offset else slope
        if not isinstance(value, Formula):
            return amount(value)
        first, rest = _telling_name(value)
        return f"{first} {rest}" if first else f"a number that depends on {_read_by(value)}"

    def chance(self, value: Amount) -> str:
        if wording.linear(value) or not isinstance(value, Formula):
            return f"with chance {self.amount(value)}"
        first, rest = _telling_name(value)
        if not first:
            return f"with a chance that depends on {_read_by(value)}"
        return f"only if {rest}" if first == _QUESTION else f"with a chance equal to {first} {rest}"

    def rate(self, per_day: Amount) -> str:
        """A rate is easily taken for a chance, and a mean wait is not."""
        if isinstance(per_day, Formula) or callable(per_day):
            return f"at random, as many times a day as {self.amount(per_day)}"
        if per_day >= 1:
            times = "once" if per_day == 1 else f"{amount(per_day)} times"
            return f"at random, about {times} a day"
        if not per_day:
            return "never"
        days = round(1 / per_day, 0 if per_day < 0.1 else 1)
        return f"at random, about once in {amount(days)} days"

    def doses(self, per_day: Amount) -> str:
        return self._daily(per_day, "person", "people")

    def contacts(self, per_day: Amount, aside: str, actors: np.ndarray) -> str:
        meetings = self._daily(per_day, "meeting", "meetings")
        pause = "," if isinstance(per_day, Formula) else ""
        return f"{meetings}{aside}{pause} by everyone who is {self.being(actors)}"

    def _daily(self, number: Amount, one: str, many: str) -> str:
        if isinstance(number, Formula):
            return f"as many {many} a day as {self.amount(number)}"
        return f"{amount(number)} {one if number == 1 else many} a day"

    def being(self, members: np.ndarray) -> str:
        return self.people(members, anyone="alive")

    def compartments(self, names: list[str]) -> str:
        """The labels, without the stage where all stages are meant: "infectious" for I1 and I2."""
        stages: dict[str, dict[str, str]] = {}
        for one in self.rules.compartments:
            state, _, stage = one.label.partition(", ")
            stages.setdefault(state, {})[one.name] = stage
        words = []
        for state, own in stages.items():
            meant = [stage for name, stage in own.items() if name in names]
            if len(meant) == len(own) > 1:
                words.append(state)
            else:
                words += [f"{state} ({stage})" if stage else state for stage in meant]
        return wording.some(words, " or ")


def plain_rules(scenario: Scenario, day: int) -> list[Message]:
    """Each has a `name`, who `moves` where, and sentences on `how`."""
    found = []
    for line in lines_on(scenario, day, _Sentences):
        how = [line.how_often, line.effect, *line.weights, line.switch and f"only {line.switch}"]
        sentences = [f"{text[0].upper()}{text[1:]}." for text in how if text]
        found.append({"name": line.rule, "moves": line.move, "how": sentences})
    for trigger in (one for one in scenario.rules.triggers if Window.of(one).holds(day)):
        found.append({"name": trigger.name, "moves": "", "how": _switching(trigger)})
    for one in scenario.behaviours:
        if overridden(one) and getattr(one, "active", lambda day: True)(day):
            how = _in_python(scenario, one)
            found.append({"name": label_of(one.kind).lower(), "moves": "", "how": how})
    return found


def rules_changed(before: Scenario, after: Scenario) -> list[Message]:
    """The rules that are new, different or gone, each on the first day that it is."""
    plan, found, seen = after.plan, [], []
    days = {0, *(day for phase in plan.phases for day in phase.switch_days)}
    days |= {start for one in after.behaviours if (start := getattr(one, "start", 0))}
    for day in sorted({math.ceil(day) for day in days if day <= after.days})[:MOST_DAYS]:
        old, new = plain_rules(before, day), plain_rules(after, day)
        gone = dict.fromkeys(r["name"] for r in old if all(r["name"] != one["name"] for one in new))
        ended = [{"name": name, "moves": "", "how": ["It no longer holds."]} for name in gone]
        for rule in (one for one in (*new, *ended) if one not in old and one not in seen):
            seen.append(rule)
            found.append(rule | {"name": f"{rule['name']}, from day {day}"} if day else rule)
    return found


def _telling_name(function: Formula) -> tuple[str, str]:
    """The first word of its name and the rest, if that says what the number is."""
    name, reads = name_and_reads(function)
    first, *rest = name.split("_")
    if not rest or first not in (*_NOUNS, _QUESTION):
        return "", ""
    return first, " ".join(rest) + "".join(_WHEN_READ.get(one, "") for one in reads)


def _read_by(function: Formula) -> str:
    """With any name that it has, which helps to find it."""
    name, reads = name_and_reads(function)
    read = " and ".join(_READS.get(one, one) for one in reads)
    return f"{read} ({name})" if name else read


def _switching(trigger: Trigger) -> list[str]:
    def when(condition: Any) -> str:
        if isinstance(condition, Threshold):
            return wording.threshold(condition, "is above", "is below")
        return f"its condition on {_read_by(Formula.of(condition))} is met"

    how = [f"It comes on when {when(trigger.on)}."]
    if trigger.lasts:
        how.append(f"It stays on {wording.lasting(trigger)}.")
    if trigger.off is not None:
        how.append(f"It goes off when {when(trigger.off)}.")
    if days := wording.days(Window.of(trigger), "from day"):
        how.append(f"This holds {days}.")
    return how


def _in_python(scenario: Scenario, behaviour: Behaviour) -> list[str]:
    values = [
        f"{about.label}: {_counted(value, about.unit)}"
        for name, about in settings_of(behaviour).items()
        if about.unit != "day" and (value := in_force(scenario, behaviour, name)) is not None
    ]
    purpose = purpose_of(behaviour) or "It is written in Python."
    return [purpose, f"{'; '.join(values)}."] if values else [purpose]


def _counted(value: str | Amount, unit: str) -> str:
    number = value if isinstance(value, str) else amount(value)
    return f"{number} {'day' if (value, unit) == (1, 'days') else unit}".strip()
