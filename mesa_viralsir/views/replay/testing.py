"""How many tests a run's policies call for.

Mass testing counts its own. Under other policies no engine draws tests that find nobody, so theirs
are an expectation: the rate of testing, times the people covered in this run, counted once a day.
"""

from __future__ import annotations

import numpy as np

from mesa_viralsir.behaviours import RandomScreening, Screening
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.model.scenario import Scenario
from mesa_viralsir.model.windows import Window, intervals
from mesa_viralsir.transitions.tally import Tally
from mesa_viralsir.transitions.transition import Rate, Transition


def expected_tests(scenario: Scenario, tally: Tally) -> np.ndarray:
    """The running total by day. It is NaN where a behaviour has changed the rule `isolation`."""
    plan, people, days = scenario.plan, tally.people.astype(float), np.arange(len(tally.people) - 1)

    def within(rates: np.ndarray, window: Window) -> np.ndarray:
        share = np.minimum(days + 1, window.end) - np.maximum(days, window.start)
        return np.where(share > 0, share * (rates[:-1] + rates[1:]) / 2, 0)

    subgroups, daily = plan.rules.subgroups, np.zeros(len(days))
    free = people @ (subgroups.attribute("alive") & ~subgroups.attribute("isolated"))
    for phase, now, span in zip(
        plan.phases, scenario.standings, intervals(plan.starts[1:]), strict=True
    ):
        for row in (one for one in (*phase.transitions, *phase.idle) if one.name == "isolation"):
            daily += within(_of_cases(row, phase.rules, people), row.window.within(span))
        for one in (one for one in now.behaviours if isinstance(one, Screening | RandomScreening)):
            daily += within(free * one.participation / one.every, Window.of(one).within(span))
    counted = tally.counted[..., [name == "tests" for name in plan.rules.counters]]
    return np.append(0, daily.cumsum()) + counted.sum((1, 2))


def _of_cases(transition: Transition, rules: Rules, people: np.ndarray) -> np.ndarray:
    """Tests a day under the paper's rule, which tests only the infectious."""
    pace, density = transition.pace, transition.density
    altered = transition.factors or transition.trigger is not None or (density and density.weights)
    if altered or not isinstance(pace, Rate) or not isinstance(pace.per_day, int | float):
        return np.full(len(people), np.nan)
    tested = people * transition.actors
    if density:
        alike = people.reshape(len(people), rules.subgroups.strata, -1).sum(1)
        total = rules.population / rules.parameters.resident_share
        tested = tested * alike[:, rules.subgroups.compartment] / total
    return pace.per_day * tested.sum(1)
