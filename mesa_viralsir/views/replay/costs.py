"""The meetings that people give up and the tests that they take, so that neither seems free.

No engine draws the healthy's meetings, or tests that find nobody, so these are expectations: a
rate, times the people whom it covers in this run. Only mass testing counts its own tests.
"""

from __future__ import annotations

import numpy as np

from mesa_viralsir.behaviours import Distancing, Lockdown, RandomScreening, Screening
from mesa_viralsir.model.paper import ISOLATION
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.model.windows import Window, intervals
from mesa_viralsir.results.quarantine import quarantined
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.setup import Standing
from mesa_viralsir.transitions.tally import Tally, infectious
from mesa_viralsir.transitions.transition import Rate, Transition


def at_liberty(rules: Rules) -> np.ndarray:
    """The subgroups that are alive, and neither isolated nor in quarantine."""
    attribute = rules.subgroups.attribute
    return attribute("alive") & ~attribute("isolated") & ~quarantined(rules)


def lost_contacts(scenario: Scenario, tally: Tally, usual: float) -> np.ndarray:
    """The running total by day, against `usual` contacts a day. It is NaN where it is not known.

    Those in isolation or quarantine are left out, since their days are counted on their own.
    """
    rules, days = scenario.rules, np.arange(len(tally.people) - 1)
    rate = np.zeros(len(days))
    for now, span in zip(scenario.standings, intervals(scenario.plan.starts[1:]), strict=True):
        share = _share_of_day(days, span)
        rate += np.where(share > 0, share * _contact_rate(now, rules, tally), 0)
    free = tally.people @ at_liberty(rules)
    return np.append(0, (np.maximum(usual - rate, 0) * (free[:-1] + free[1:]) / 2).cumsum())


def _contact_rate(now: Standing, rules: Rules, tally: Tally) -> np.ndarray:
    """On each day, if things stood as they do `now`."""
    days = np.arange(len(tally.people) - 1)
    rate = np.full(len(days), now.parameters.contact_rate)
    lockdowns = [one for one in now.behaviours if isinstance(one, Lockdown)]
    possible = [_share_of_day(days, Window.of(one)) for one in lockdowns]
    for one, share in zip(lockdowns, possible, strict=True):
        # All lockdowns share one column, which says how many are on but not which.
        on, could = tally.flags[:-1, rules.flags.index("lockdown")], np.ceil(possible).sum(0)
        rate *= np.where((on > 0) & (on < could), np.nan, 1 - one.reduction * share * (on > 0))
    for other in (one for one in now.behaviours if isinstance(one, Distancing)):
        cases = infectious(rules, tally)[:-1]
        avoided = cases / (cases + other.halving_prevalence * rules.population)
        rate *= 1 - avoided * _share_of_day(days, Window.of(other))
    return rate


def _share_of_day(days: np.ndarray, window: Window) -> np.ndarray:
    return np.clip(np.minimum(days + 1, window.end) - np.maximum(days, window.start), 0, 1)


def expected_tests(scenario: Scenario, tally: Tally) -> np.ndarray:
    """The running total by day. It is NaN where a behaviour has changed the rule `isolation`."""
    plan, people, days = scenario.plan, tally.people.astype(float), np.arange(len(tally.people) - 1)

    def within(rates: np.ndarray, window: Window) -> np.ndarray:
        share = _share_of_day(days, window)
        return np.where(share > 0, share * (rates[:-1] + rates[1:]) / 2, 0)

    subgroups, daily = plan.rules.subgroups, np.zeros(len(days))
    free = people @ (subgroups.attribute("alive") & ~subgroups.attribute("isolated"))
    for phase, now, span in zip(
        plan.phases, scenario.standings, intervals(plan.starts[1:]), strict=True
    ):
        for row in (one for one in (*phase.transitions, *phase.idle) if one.name == ISOLATION):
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
