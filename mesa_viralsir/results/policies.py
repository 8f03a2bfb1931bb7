"""Whether a run's isolation and tracing have anything to start from.

A model that is stepped by hand is not asked, since its user may give the tests.
"""

from __future__ import annotations

from mesa_viralsir.agents.record import own_code
from mesa_viralsir.behaviours import ContactTracing, Isolation
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import NoEffect, note
from mesa_viralsir.transitions.setup import Setup


def announce_policies(scenario: Setup) -> None:
    isolations = [one for one in scenario.behaviours if isinstance(one, Isolation)]
    traces = any(isinstance(one, ContactTracing) for one in scenario.behaviours)
    if not all(_can_begin(scenario, one) for one in isolations):
        raise InputError(
            "The Isolation would isolate nobody, since it waits for symptoms or a positive test"
            " that never come. Add Symptoms(), or a policy that tests, such as Screening()."
        )
    if traces and not (isolations or _can_isolate(scenario)):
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


def _can_isolate(scenario: Setup) -> bool:
    isolated = scenario.rules.isolated
    return bool(own_code(scenario)) or any(
        row.test or isolated[row.target[row.movers & ~isolated]].any()
        for row in scenario.plan.transitions
    )
