"""The meetings that people give up and the tests that they take, so that neither seems free.

Days apart and the results of a `Test` are counted in the run. But no engine draws the healthy's
meetings, or the paper's tests that find nobody, so those are expectations: a rate, times the people
whom it covers in this run.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.model.contacts.layers import layers_of
from mesa_viralsir.model.declaration import Declared
from mesa_viralsir.model.formula import Formula
from mesa_viralsir.model.paper import ISOLATION
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.model.windows import Window, intervals
from mesa_viralsir.transitions.tally import Tally, Today
from mesa_viralsir.transitions.transition import Rate, Transition


def costs_of(model: EpidemicBase, usual_contacts: float) -> dict[str, np.ndarray]:
    """Running totals by day. One is NaN where it is not known."""
    plan, tally, costs = model.spec.plan, model.simulation.tally, model.simulation.costs
    people = tally.people.astype(float)
    meetings, tests = np.zeros((2, len(people) - 1))
    for phase, span in zip(plan.phases, intervals(plan.starts[1:]), strict=True):
        rules, rate = (
            phase.rules,
            np.full(len(meetings), phase.rules.parameters.contact_rate, float),
        )
        for scale in rules.scales:
            if scale.item.cost and scale.item.name == "infection":
                rate *= _contacts_left(scale, rules, tally)
        meetings += _during(span, rate)
        for row in (*phase.transitions, *phase.idle):
            if row.name == ISOLATION and not row.test:
                tests += _during(row.window.within(span), _midday(_test_rate(row, rules, people)))
    # Those in isolation or quarantine are left out, since their days are counted on their own.
    apart = np.diff(costs["isolation"] + costs["quarantine"])
    free = _midday(people @ model.rules.subgroups.attribute("alive")) - apart
    lost = np.append(0, (np.maximum(usual_contacts - meetings, 0) * free).cumsum())
    return costs | {"lost_contacts": lost, "tests": costs["tests"] + np.append(0, tests.cumsum())}


def _during(window: Window, daily: np.ndarray) -> np.ndarray:
    """The part of each day's amount that falls in `window`. Outside it even NaN is 0."""
    days = np.arange(len(daily))
    share = np.minimum(days + 1, window.end) - np.maximum(days, window.start)
    return np.where(share > 0, share * daily, 0)


def _midday(mornings: np.ndarray) -> np.ndarray:
    return (mornings[:-1] + mornings[1:]) / 2


def _contacts_left(declared: Declared, rules: Rules, tally: Tally) -> np.ndarray:
    """On each day, the share of everyone's contacts that a `Scale` leaves."""
    scale, subgroups, always = declared.item, rules.subgroups, np.ones(len(tally.people) - 1)
    in_layers = sum(rules.layers[name] for name in layers_of(rules.layers, scale.layer))
    reach = _during(Window.of(scale), always) * in_layers / sum(rules.layers.values())
    living = tally.people[:-1] * subgroups.attribute("alive")
    limits = (scale.where, scale.source), (scale.other, scale.meets), (declared.within, "*")
    for where, whom in limits:
        picked = subgroups.matching(where)[subgroups.stratum] & rules.roles.pick(whom, 0).members
        reach *= living @ picked / np.maximum(living.sum(1), 1)
    if declared.trigger is not None:
        # Triggers of one name share a column, which says how many are on but not which.
        own = rules.triggers[declared.trigger]
        alike = (Window.of(one) for one in rules.triggers if one.name == own.name)
        could = sum(_during(window, always) > 0 for window in alike)
        on = tally.flags[:-1, rules.flags.index(own.name)]
        reach *= _during(Window.of(own), np.where((on > 0) & (on < could), np.nan, on > 0))
    by = [_factor(scale.by, rules, tally, day) if one else 1 for day, one in enumerate(reach)]
    return 1 - reach * (1 - np.array(by, float))


class _Morning(Today):
    """Stands in for the model too, in a function that only counts people."""

    def count(self, *names: str) -> float:
        return sum(self[name] for name in names or ["alive"])


def _factor(by: float | Callable[..., float], rules: Rules, tally: Tally, day: int) -> float:
    if not callable(by):
        return by
    morning = _Morning(rules, tally.days(max(day - 1, 0), day))
    try:
        return Formula.of(by).at((None, None, None, morning, day, morning))
    except Exception:  # it reads people or reporters, which are not kept by day
        return np.nan


def _test_rate(transition: Transition, rules: Rules, people: np.ndarray) -> np.ndarray:
    """Under the paper's rule, which tests only the infectious. NaN if a behaviour alters it."""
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
