"""What lies on the timeline: changes and behaviours with a first day, and why any does nothing."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from mesa_viralsir.agents.causes import has_own_code
from mesa_viralsir.behaviours import Isolation, Screening
from mesa_viralsir.behaviours.testing import TestingPolicy
from mesa_viralsir.files.scenarios.kinds import is_ready_made
from mesa_viralsir.inputs.settings import settings_of
from mesa_viralsir.model.behaviour import Behaviour, label_of
from mesa_viralsir.model.keywords import SETTINGS
from mesa_viralsir.model.windows import Window, intervals
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.views.replay.wire import Message

_NEEDS_TESTS = "it starts from people who test positive, and nobody is being tested"
# A behaviour of the library does nothing if any of these is 0.
_SUPPLIES = {"cases", "doses_per_day", "per_day", "quarantine_days", "tests_per_day"}
_SHARES = {"adherence", "amplitude", "coverage", "efficacy", "leak", "participation", "reduction"}


def purpose_of(behaviour: Behaviour) -> str:
    """The first line of its docstring. A dataclass that has none is given its signature as one."""
    line = (type(behaviour).__doc__ or "").strip().split("\n")[0]
    return "" if line.startswith(f"{type(behaviour).__name__}(") else line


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
            reason = _why_idle(scenario, one)
            pin = {"name": f"behaviour.{number}", "label": label_of(one.kind), "why_idle": reason}
            days = {"day": getattr(one, "start", 0), "end": getattr(one, "end", None)}
            found.append(pin | days | {"needs_tests": reason == _NEEDS_TESTS})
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


def _why_idle(scenario: Scenario, behaviour: Behaviour) -> str:
    """Why `behaviour` can change nothing in this scenario, or nothing if it can."""
    if not is_ready_made(behaviour):
        return ""
    start, end = getattr(behaviour, "start", 0), getattr(behaviour, "end", None)
    if start >= scenario.days:
        return "it begins when the run is over"
    if start == end:
        return "it ends on the day that it begins"
    for name, setting in settings_of(behaviour).items():
        is_given_by_code = name == "doses_per_day" and has_own_code(scenario)
        if name in _SUPPLIES | _SHARES and not (getattr(behaviour, name) or is_given_by_code):
            return f"“{setting.label}” is 0"
    days = Window(start, end or math.inf)
    if behaviour.kind == "contact-tracing":
        return "" if _can_isolate(scenario, days) else _NEEDS_TESTS
    if isinstance(behaviour, Isolation):
        return "" if _has_a_trigger(scenario, behaviour) else "nobody feels ill or takes a test"
    if getattr(behaviour, "watches", "") == "isolated" or behaviour.kind == "imperfect-isolation":
        return "" if _can_isolate(scenario, Window(0, days.end)) else "nobody is being isolated"
    return ""


def _can_isolate(scenario: Scenario, window: Window) -> bool:
    if has_own_code(scenario) or any(one.compartment in ("H1", "H2") for one in scenario.seeds):
        return True
    acting = [one for one in scenario.behaviours if isinstance(one, Isolation | TestingPolicy)]
    for one in (one for one in acting if not _why_idle(scenario, one)):
        if not isinstance(one, TestingPolicy):
            return True
        # A result may come after the last test, and but in screening at any time after.
        delay = one.test_taken().delay
        late = delay if isinstance(one, Screening) or not delay else math.inf
        if not Window(one.start, Window.of(one).end + late).within(window).is_empty:
            return True
    plan, isolated = scenario.plan, scenario.rules.isolated
    return any(
        isolated[row.target[row.movers & ~isolated]].any()
        for phase, span in zip(plan.phases, intervals(plan.starts[1:]), strict=True)
        for row in phase.transitions
        if not (row.window.within(span).within(window).is_empty or row.probability == 0)
        if not any(one.kind in row.origins for one in acting)
    )


def _has_a_trigger(scenario: Scenario, policy: Isolation) -> bool:
    feels_ill = policy.on != "positive" and "symptomatic" in scenario.rules.subgroups.values
    is_tested = policy.on != "symptoms" and any(row.test for row in scenario.plan.transitions)
    return feels_ill or is_tested or has_own_code(scenario)
