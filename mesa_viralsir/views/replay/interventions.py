"""What lies on the timeline: changes and behaviours with a first day, and why any does nothing."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

from mesa_viralsir.behaviours.testing import TestingPolicy
from mesa_viralsir.inputs.settings import settings_of
from mesa_viralsir.model.behaviour import Behaviour, label_of
from mesa_viralsir.model.keywords import SETTINGS
from mesa_viralsir.results.policies import NEEDS_TESTS, why_idle
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.views.replay.wire import Message


def purpose_of(behaviour: Behaviour) -> str:
    """The first line of its docstring. A dataclass that has none is given its signature as one."""
    line = (type(behaviour).__doc__ or "").strip().split("\n")[0]
    return "" if line.startswith(f"{type(behaviour).__name__}(") else line


def in_force(scenario: Scenario, behaviour: Behaviour, name: str) -> Any:
    """A setting's value. A limit of detection that is left alone follows the test and the load."""
    if name != "limit_of_detection" or not isinstance(behaviour, TestingPolicy):
        return getattr(behaviour, name)
    test = behaviour.test_taken()
    return (test.of_real_loads if scenario.rules.course else test).limit_of_detection


def interventions_of(
    scenario: Scenario, changes: Sequence[Mapping[str, Any]] | None = None
) -> list[Message]:
    """`changes` are the scenario's in another order. One that can do nothing says `why_idle`."""
    found = [
        {"name": f"change.{number}", "day": change["day"], "end": None, "label": _worded(change)}
        | {"why_idle": _why_change_is_idle(scenario, change)}
        for number, change in enumerate(scenario.changes if changes is None else changes)
    ]
    for number, one in enumerate(scenario.behaviours):
        if "start" in settings_of(one):
            reason = why_idle(scenario, one)
            pin = {"name": f"behaviour.{number}", "label": label_of(one.kind), "why_idle": reason}
            days = {"day": getattr(one, "start", 0), "end": getattr(one, "end", None)}
            found.append(pin | days | {"needs_tests": reason == NEEDS_TESTS})
    return found


def _worded(change: Mapping[str, Any]) -> str:
    words = [
        f"{SETTINGS[name].label if name in SETTINGS else re.sub('[-._]', ' ', name).capitalize()}"
        f" {format(value, '.3g') if isinstance(value, float) else value}"
        for name, value in change.items()
        if name != "day"
    ]
    return ", ".join(words) or "No change"


def _why_change_is_idle(scenario: Scenario, change: Mapping[str, Any]) -> str:
    if (day := change["day"]) >= scenario.days:
        return "it comes when the run is over"
    in_force = [one for start, one in scenario.timeline if start <= day][-1:]
    in_force += [one for start, one in scenario.timeline if start > day]
    only_testing = change.keys() <= {"day", "testing_rate", "detection_probability"}
    untested = all(one.isolation == "none" for one in in_force)
    return "tests are set to find nobody" if only_testing and untested else ""
