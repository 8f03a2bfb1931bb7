"""Whether the library's policies can act in a scenario, and why not.

A model that is stepped by hand is not refused, since its user may give the tests.
"""

from __future__ import annotations

import math

from mesa_viralsir.agents.causes import has_own_code
from mesa_viralsir.agents.record import own_code
from mesa_viralsir.behaviours import ContactTracing, Isolation, Screening
from mesa_viralsir.behaviours.testing import TestingPolicy
from mesa_viralsir.files.scenarios.kinds import is_ready_made
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import NoEffect, note
from mesa_viralsir.inputs.settings import settings_of
from mesa_viralsir.model.behaviour import Behaviour
from mesa_viralsir.model.windows import Window, intervals
from mesa_viralsir.transitions.setup import Setup

NEEDS_TESTS = "it starts from people who test positive, and nobody is being tested"
# A behaviour of the library does nothing if any of these is 0.
_SUPPLIES = {"cases", "doses_per_day", "per_day", "quarantine_days", "tests_per_day"}
_SHARES = {"adherence", "amplitude", "coverage", "efficacy", "leak", "participation", "reduction"}


def announce_policies(scenario: Setup) -> None:
    isolations = [one for one in scenario.behaviours if isinstance(one, Isolation)]
    tracings = (one for one in scenario.behaviours if isinstance(one, ContactTracing))
    if not all(_can_begin(scenario, one) for one in isolations):
        raise InputError(
            "The Isolation would isolate nobody, since it waits for symptoms or a positive test"
            " that never come. Add Symptoms(), or a policy that tests, such as Screening()."
        )
    if any(why_idle(scenario, one) == NEEDS_TESTS for one in tracings):
        note(NoEffect("Tracing begins when someone is isolated, and nothing here isolates anyone."))
    if isolations and scenario.parameters.isolation != "none":
        note(
            f"The paper's {scenario.parameters.isolation} isolation acts beside your Isolation. For"
            " yours alone, give the preset 'uncontrolled'."
        )


def _can_begin(scenario: Setup, policy: Isolation) -> bool:
    """A test with no strength counts, so that a sweep's baseline can be run alone."""
    if own_code(scenario) or any(row.test for phase in scenario.plan.phases for row in phase.rows):
        return True
    is_traced = any(getattr(one, "then", "") in ("test", "watch") for one in scenario.behaviours)
    feels_ill = "symptomatic" in scenario.rules.subgroups.values
    return feels_ill and (policy.on != "positive" or is_traced)


def why_idle(scenario: Setup, behaviour: Behaviour) -> str:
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
    if isinstance(behaviour, ContactTracing):
        return "" if _can_isolate(scenario, days) else NEEDS_TESTS
    if isinstance(behaviour, Isolation):
        return "" if _can_begin(scenario, behaviour) else "nobody feels ill or takes a test"
    if getattr(behaviour, "watches", "") == "isolated" or behaviour.kind == "imperfect-isolation":
        return "" if _can_isolate(scenario, Window(0, days.end)) else "nobody is being isolated"
    return ""


def _can_isolate(scenario: Setup, window: Window) -> bool:
    if has_own_code(scenario) or any(one.compartment in ("H1", "H2") for one in scenario.seeds):
        return True
    acting = [one for one in scenario.behaviours if isinstance(one, Isolation | TestingPolicy)]
    for one in (one for one in acting if not why_idle(scenario, one)):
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
