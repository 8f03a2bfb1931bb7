"""What a class would misread, unless the page says it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from mesa_viralsir.agents.causes import has_own_code
from mesa_viralsir.behaviours import Isolation, Screening
from mesa_viralsir.behaviours.testing import TestingPolicy
from mesa_viralsir.files.scenarios.kinds import is_ready_made
from mesa_viralsir.inputs.settings import settings_of
from mesa_viralsir.model.behaviour import Behaviour
from mesa_viralsir.model.paper import ISOLATION
from mesa_viralsir.model.windows import Window, intervals
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.transition import Transition

NEEDS_TESTS = "it starts from people who test positive, and nobody is being tested"
# For each of the library's kinds, the settings at which it does nothing.
_WITHOUT_STRENGTH = {
    "contact-tracing": ("coverage", "quarantine_days"),
    "face-masks": ("reduction",),
    "fewer-meetings": ("reduction",),
    "imperfect-isolation": ("leak",),
    "imported-cases": ("per_day",),
    "isolation": ("adherence",),
    "symptoms": ("share",),
    "lockdown": ("reduction",),
    "mass-testing": ("tests_per_day",),
    "random-screening": ("participation",),
    "screening": ("participation",),
    "seasons": ("amplitude",),
    "vaccination": ("doses_per_day", "efficacy"),
    "variant": ("cases",),
}


def why_no_effect(scenario: Scenario, behaviour: Behaviour) -> str:
    """Why `behaviour` can change nothing in this scenario, or nothing if it can."""
    if not is_ready_made(behaviour):
        return ""
    window = Window(getattr(behaviour, "start", 0), getattr(behaviour, "end", None) or float("inf"))
    if window.start >= scenario.days:
        return "it begins when the run is over"
    if getattr(behaviour, "end", None) == window.start:
        return "it ends on the day that it begins"
    for name in _WITHOUT_STRENGTH.get(behaviour.kind, ()):
        is_given_by_code = name == "doses_per_day" and has_own_code(scenario)
        if not (getattr(behaviour, name) or is_given_by_code):
            return f"“{settings_of(behaviour)[name].label}” is 0"
    if behaviour.kind == "contact-tracing":
        return "" if _can_isolate(scenario, window) else NEEDS_TESTS
    if isinstance(behaviour, Isolation):
        return "" if _has_a_trigger(scenario, behaviour) else "nobody feels ill or takes a test"
    watches_isolated = getattr(behaviour, "watches", "") == "isolated"
    if watches_isolated or behaviour.kind == "imperfect-isolation":
        return "" if _can_isolate(scenario, Window(0, window.end)) else "nobody is being isolated"
    return ""


def why_change_has_no_effect(scenario: Scenario, change: Mapping[str, Any]) -> str:
    day = change["day"]
    if day >= scenario.days:
        return "it comes when the run is over"
    in_force = [one for start, one in scenario.timeline if start <= day][-1:]
    in_force += [one for start, one in scenario.timeline if start > day]
    only_testing = change.keys() <= {"day", "testing_rate", "detection_probability"}
    untested = all(one.isolation == "none" for one in in_force)
    return "tests are set to find nobody" if only_testing and untested else ""


def only_the_isolated_die(scenario: Scenario) -> bool:
    """As in the paper. Its tests then seem to kill, as they are the only way to a death."""
    rules, rows = scenario.rules, [row for one in scenario.plan.phases for row in one.transitions]
    is_tested = any(row.name == ISOLATION for row in rows)
    subgroups, fatal = rules.subgroups, [one.disease_death for one in rules.compartments]
    dying = [
        subgroup
        for row in rows
        if is_tested or not row.after_isolation
        for subgroup in row.movers.nonzero()[0]
        if fatal[subgroups.compartment[row.target[subgroup]]]
    ]
    return bool(dying) and bool(subgroups.attribute("isolated")[dying].all())


def cases_can_arrive_until(scenario: Scenario) -> float:
    """The day after which an outbreak with no cases left is over for good."""
    if has_own_code(scenario):
        return scenario.days
    infected = scenario.rules.subgroups.attribute("infected")

    def imports(row: Transition) -> bool:
        if row.arrives:
            return bool(infected[row.target].all() or infected[row.target[0]])
        counted = row.density.weights if row.density else None
        by_cases = row.actors if row.partners is not None else counted
        needs_cases = by_cases is not None and not (~infected @ by_cases)
        return not needs_cases and bool(infected[row.target[row.movers & ~infected]].any())

    rows = (row for phase in scenario.plan.phases for row in phase.transitions if imports(row))
    return min(max((row.window.end for row in rows), default=0), scenario.days)


def _can_isolate(scenario: Scenario, window: Window) -> bool:
    if has_own_code(scenario) or any(one.compartment in ("H1", "H2") for one in scenario.seeds):
        return True
    policies = (one for one in scenario.behaviours if isinstance(one, Isolation))
    if any(one.adherence and _has_a_trigger(scenario, one) for one in policies):
        return True
    testing = [one for one in scenario.behaviours if isinstance(one, TestingPolicy)]
    for one in testing:
        # A result may come after the last test, and but in screening at any time after.
        delay = one.test_taken().delay
        late = delay if isinstance(one, Screening) or not delay else float("inf")
        results = Window(one.start, Window.of(one).end + late)
        if not (why_no_effect(scenario, one) or results.within(window).is_empty):
            return True
    plan, isolated = scenario.plan, scenario.rules.isolated
    return any(
        isolated[row.target[row.movers & ~isolated]].any()
        for phase, span in zip(plan.phases, intervals(plan.starts[1:]), strict=True)
        for row in phase.transitions
        if not (row.window.within(span).within(window).is_empty or row.probability == 0)
        if not any(one.kind in row.origins for one in testing)
    )


def _has_a_trigger(scenario: Scenario, policy: Isolation) -> bool:
    feels_ill = policy.on != "positive" and "symptomatic" in scenario.rules.subgroups.values
    is_tested = policy.on != "symptoms" and any(row.test for row in scenario.plan.transitions)
    return feels_ill or is_tested or has_own_code(scenario)
