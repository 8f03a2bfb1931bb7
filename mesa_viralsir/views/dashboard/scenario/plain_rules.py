"""The rules in force on one day, for a reader who knows no compartment's name.

They are the rows of `explain`, so they are what the engines run. Behaviours that follow
individuals have no rows, and are described by their own first line and settings.
"""

from __future__ import annotations

import math
import re
from typing import Any

from macro.inputs import settings_of
from mesa_viralsir.model.behaviour import overridden
from mesa_viralsir.model.edits import Threshold, Trigger
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.model.scenario import Scenario
from mesa_viralsir.model.windows import Window
from mesa_viralsir.transitions import wording
from mesa_viralsir.transitions.explain import STAYS, lines_on
from mesa_viralsir.views.replay.interventions import label_of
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
_CALL = r"([^\W\d]\w*)\(([a-z, ]+)\)"  # a function, as `wording.amount` gives it
# A table's cell can have a function wherever it has a number, but a sentence cannot.
_REWORDED = (
    (r"^contacts: 1 a day", "1 meeting a day"),
    (r"^contacts: ([\d.,e+-]+) a day", r"\1 meetings a day"),
    (rf"^contacts: ({_CALL}) a day", r"as many meetings a day as \1,"),
    (r"^1 people a day", "1 person a day"),
    (rf"^({_CALL}) people a day", r"as many people a day as \1"),
    (rf"^({_CALL}) a day", r"at random, as many times a day as \1"),
)


def plain_rules(scenario: Scenario, day: int) -> list[Message]:
    """Each has a `name`, who `moves` where, and sentences on `how`."""
    rules, found = scenario.rules, []
    for line in lines_on(scenario, day):
        how_often = line.how_often
        for pattern, words in _REWORDED:
            how_often = re.sub(pattern, words, how_often)
        how_often = re.sub(r"^([\d.e+-]+) a day", _about_every, how_often)
        how = [how_often, line.effect, *line.weights, f"only {line.switch}" * bool(line.switch)]
        moves = line.who if line.to == STAYS else f"{line.who} → {line.to}"
        sentences = [_sentence(_plain(rules, text)) for text in how if text]
        found.append({"name": line.rule, "moves": _plain(rules, moves), "how": sentences})
    for trigger in (one for one in rules.triggers if Window.of(one).holds(day)):
        found.append({"name": trigger.name, "moves": "", "how": _switching(trigger)})
    for one in scenario.behaviours:
        if overridden(one) and getattr(one, "active", lambda day: True)(day):
            purpose = (type(one).__doc__ or "").strip().split("\n")[0]
            values = [
                f"{about.label}: {_counted(value, about.unit)}"
                for name, about in settings_of(one).items()
                if about.unit != "day" and (value := getattr(one, name)) is not None
            ]
            is_described = purpose and not purpose.startswith(f"{type(one).__name__}(")
            how = [purpose if is_described else "It is written in Python."]
            how += [f"{'; '.join(values)}."] * bool(values)
            found.append({"name": label_of(one).lower(), "moves": "", "how": how})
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
            found.append(rule | {"name": rule["name"] + f", from day {day}" * bool(day)})
    return found


def _about_every(rate: re.Match[str]) -> str:
    """A rate is easily taken for a chance, and a mean wait is not."""
    per_day = float(rate[1])
    if per_day >= 1:
        return f"at random, about {'once' if per_day == 1 else f'{rate[1]} times'} a day"
    if not per_day:
        return "never"
    days = round(1 / per_day, 0 if per_day < 0.1 else 1)  # the rate was rounded already
    return f"at random, about once in {wording.amount(days)} days"


def _plain(rules: Rules, text: str) -> str:
    name = "|".join(map(re.escape, sorted(rules.names, key=len, reverse=True)))
    text = re.sub(_CALL, _function, text)
    text = text.replace("with chance a number that", "with a chance that")
    text = text.replace("with chance whether", "only if")
    text = re.sub(r"with chance (?=(the|an?) )", "with a chance equal to ", text)
    text = re.sub(r"(?<![\w.])(\([\d.]+ \+ [\d.]+·load\))", lambda found: found[1][1:-1], text)
    listed = rf"(?<!\w)(?:{name})(?:, (?:{name}))*(?!\w)"
    text = re.sub(listed, lambda found: _people(rules, found[0].split(", ")), text)
    text = re.sub(r"^× ", "multiplied by ", text).replace("by each of", "by everyone who is")
    return text.replace("·load", " × the load").replace(", in ", ", for those ")


def _function(call: re.Match[str]) -> str:
    """A name such as `the_free_beds` says what the number is. Any other only helps to find it."""
    name, reads = call[1], call[2].split(", ")
    if re.match(r"(the|an?|whether)_", name):
        return name.replace("_", " ") + "".join(_WHEN_READ.get(one, "") for one in reads)
    depends = " and ".join(_READS.get(one, one) for one in reads)
    return f"a number that depends on {depends}" + f" ({name})" * (name != "f")


def _switching(trigger: Trigger) -> list[str]:
    def when(condition: Any) -> str:
        if isinstance(condition, Threshold):
            return wording.condition(condition).replace(">", "is above").replace("<", "is below")
        name, _, reads = wording.amount(condition).removesuffix(")").partition("(")
        of = " and ".join(_READS.get(one, one) for one in reads.split(", "))
        return f"its condition on {of}" + f" ({name})" * (name != "f") + " is met"

    how = [f"It comes on when {when(trigger.on)}."]
    if trigger.lasts:
        least = "at least " * (trigger.off is not None)
        how.append(f"It stays on for {least}{_counted(trigger.lasts, 'days')}.")
    if trigger.off is not None:
        how.append(f"It goes off when {when(trigger.off)}.")
    return how + [f"This holds {_span(days)}." for days in wording.days(Window.of(trigger))]


def _span(days: str) -> str:
    return f"from {days}" if days.startswith("day") else days


def _counted(value: Any, unit: str) -> str:
    number = value if isinstance(value, str) else wording.amount(value)
    return f"{number} {'day' if (number, unit) == ('1', 'days') else unit}".strip()


def _people(rules: Rules, names: list[str]) -> str:
    """The labels, without the stage where all stages are meant: "infectious" for I1 and I2."""
    stages: dict[str, dict[str, str]] = {}
    for one in rules.compartments:
        state, _, stage = one.label.partition(", ")
        stages.setdefault(state, {})[one.name] = stage
    words = []
    for state, own in stages.items():
        meant = [stage for name, stage in own.items() if name in names]
        if len(meant) == len(own) > 1:
            words.append(state)
        else:
            words += [f"{state} ({stage})" if stage else state for stage in meant]
    return " or ".join(words)


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."
