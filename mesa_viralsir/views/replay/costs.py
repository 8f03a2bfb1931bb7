"""The meetings that people give up and the tests that they take, so that neither seems free.

Days apart and the results of a `Test` are counted in the run. But no engine draws the healthy's
meetings, or the paper's tests that find nobody, so those are expectations: a rate, times the people
whom it covers in this run.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.model.declaration import Declared
from mesa_viralsir.model.formula import Formula
from mesa_viralsir.model.paper import ISOLATION
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.model.windows import Window, intervals
from mesa_viralsir.transitions.picking import layers_of
from mesa_viralsir.transitions.plan import Plan
from mesa_viralsir.transitions.tally import Tally, Today
from mesa_viralsir.transitions.transition import Rate, Transition


def costs_of(model: EpidemicBase, usual_contacts: float) -> dict[str, np.ndarray]:
    """Running totals by day. One is NaN where it is not known."""
    plan, tally, costs = model.spec.plan, model.simulation.tally, model.simulation.costs
    days, alive = (
        np.arange(len(tally.people) - 1),
        tally.people @ model.rules.subgroups.attribute("alive"),
    )
    rate = np.zeros(len(days))
    for phase, span in zip(plan.phases, intervals(plan.starts[1:]), strict=True):
        share, own = (
            _share_of_day(days, span),
            np.full(len(days), phase.rules.parameters.contact_rate),
        )
        for scale in phase.rules.scales:
            if scale.item.cost and scale.item.name == "infection":
                own *= _contacts_left(scale, phase.rules, tally)
        rate += np.where(share > 0, share * own, 0)
    # Those in isolation or quarantine are left out, since their days are counted on their own.
    free = (alive[:-1] + alive[1:]) / 2 - np.diff(costs["isolation"] + costs["quarantine"])
    lost = np.append(0, (np.maximum(usual_contacts - rate, 0) * free).cumsum())
    return costs | {"lost_contacts": lost, "tests": costs["tests"] + _papers_tests(plan, tally)}


def _contacts_left(declared: Declared, rules: Rules, tally: Tally) -> np.ndarray:
    """On each day, the share of everyone's contacts that a `Scale` leaves."""
    scale, subgroups, days = declared.item, rules.subgroups, np.arange(len(tally.people) - 1)
    reach = _share_of_day(days, Window.of(scale))
    reach *= sum(rules.layers[name] for name in layers_of(rules, scale.layer)) / sum(
        rules.layers.values()
    )
    living = tally.people[:-1] * subgroups.attribute("alive")
    for where, whom in (
        (scale.where, scale.source),
        (scale.other, scale.meets),
        (declared.within, "*"),
    ):
        picked = subgroups.matching(where)[subgroups.stratum] & rules.roles.pick(whom, 0).members
        reach *= living @ picked / np.maximum(living.sum(1), 1)
    if declared.trigger is not None:
        # Triggers of one name share a column, which says how many are on but not which.
        name = rules.triggers[declared.trigger].name
        windows = [_share_of_day(days, Window.of(one)) for one in rules.triggers]
        could = np.ceil(
            [w for w, one in zip(windows, rules.triggers, strict=True) if one.name == name]
        )
        on = tally.flags[:-1, rules.flags.index(name)]
        reach *= (
            np.where((on > 0) & (on < could.sum(0)), np.nan, on > 0) * windows[declared.trigger]
        )
    by = [_factor(scale.by, rules, tally, day) if reach[day] else 1 for day in days.tolist()]
    return 1 - reach * (1 - np.array(by, float))


class _Morning(Today):
    """Stands in for the model too, in a function that only counts people."""

    def count(self, *names: str) -> float:
        return sum(self[name] for name in names or ["alive"])


def _factor(by: Any, rules: Rules, tally: Tally, day: int) -> float:
    if not callable(by):
        return by
    morning = _Morning(rules, tally.days(max(day - 1, 0), day))
    try:
        return Formula.of(by).at((None, None, None, morning, day, morning))
    except Exception:  # it reads people or reporters, which are not kept by day
        return np.nan


def _share_of_day(days: np.ndarray, window: Window) -> np.ndarray:
    return np.clip(np.minimum(days + 1, window.end) - np.maximum(days, window.start), 0, 1)


def _papers_tests(plan: Plan, tally: Tally) -> np.ndarray:
    """The running total by day. It is NaN where a behaviour has changed the rule `isolation`."""
    people, days = tally.people.astype(float), np.arange(len(tally.people) - 1)

    def within(rates: np.ndarray, window: Window) -> np.ndarray:
        share = _share_of_day(days, window)
        return np.where(share > 0, share * (rates[:-1] + rates[1:]) / 2, 0)

    daily = np.zeros(len(days))
    for phase, span in zip(plan.phases, intervals(plan.starts[1:]), strict=True):
        for row in (
            one
            for one in (*phase.transitions, *phase.idle)
            if one.name == ISOLATION and not one.test
        ):
            daily += within(_of_cases(row, phase.rules, people), row.window.within(span))
    return np.append(0, daily.cumsum())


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
