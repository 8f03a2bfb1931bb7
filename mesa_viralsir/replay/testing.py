"""How many tests a run's policies call for.

No engine draws tests that find nobody, so this is an expectation: each policy's rate of testing,
times the people whom it covers in this run, who are counted once a day.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from mesa_viralsir.behaviours import RandomScreening, Screening
from mesa_viralsir.rules.channels import Channel
from mesa_viralsir.rules.declaration import OWN
from mesa_viralsir.rules.rulebook import Rules
from mesa_viralsir.rules.tally import Tally
from mesa_viralsir.scenarios.scenario import Scenario


def expected_tests(scenario: Scenario, tally: Tally) -> np.ndarray:
    """The running total by day. It is NaN where a behaviour has changed the rule `isolation`."""
    plan, people, days = scenario.plan, tally.people.astype(float), np.arange(len(tally.people) - 1)

    def spell(rates: np.ndarray, start: float, end: float | None) -> np.ndarray:
        share = np.minimum(days + 1, math.inf if end is None else end) - np.maximum(days, start)
        return np.where(share > 0, share * (rates[:-1] + rates[1:]) / 2, 0)

    daily = np.zeros(len(days))
    for phase, start, end in zip(plan.phases, plan.starts, [*plan.starts[1:], None], strict=True):
        for channel in (one for one in phase.channels if one.name == "isolation"):
            daily += spell(_of_cases(channel, phase.rules, people), start, end)
    kinds = plan.rules.kinds
    free = people @ (kinds.attribute("alive") & ~kinds.attribute("isolated"))
    for one in scenario.behaviours:
        if isinstance(one, Screening | RandomScreening):
            daily += spell(free * one.participation / one.every, one.start, one.end)
    return np.append(0, daily.cumsum())


def _of_cases(channel: Channel, rules: Rules, people: np.ndarray) -> np.ndarray:
    """Tests a day under the paper's rule, which tests only the infectious."""
    rule: Any = channel.rule
    altered = channel.factors or channel.held.trigger is not None or rule.start or rule.end
    if altered or not isinstance(rule.frequency, int | float) or channel.density not in (None, OWN):
        return np.full(len(people), np.nan)
    tested = people * channel.actors
    if channel.density == OWN:
        alike = people.reshape(len(people), rules.kinds.profiles, -1).sum(1)
        total = rules.population / rules.parameters.resident_share
        tested = tested * alike[:, rules.kinds.compartment] / total
    return rule.frequency * tested.sum(1)
