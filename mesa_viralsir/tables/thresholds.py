"""A plan's reproduction numbers, at its start and from day to day."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from macro.branching import Branching, reproduction
from macro.inputs import InputError
from mesa_viralsir.rules.channels import Channel
from mesa_viralsir.rules.plan import Plan
from mesa_viralsir.rules.schedule import Schedule
from mesa_viralsir.rules.tally import Tally
from mesa_viralsir.tables.rates import RateMaker
from mesa_viralsir.tables.tabulate import Tabulation, why_not_tabular


def branching(plan: Plan, time: float = 0) -> Branching:
    """The early spread among the plan's first people, under the rules in force at `time`."""
    plan = Plan([0.0], [plan.phase_at(time)], plan.placed)
    tabulation, (kinds, loads, counts) = Tabulation(plan, loads=False), plan.start()
    rules, day = plan.rules, int(time)
    tally = Tally.empty(rules, day, float, day)
    tally.people[0] = np.bincount(kinds, counts, rules.kinds.count)
    tally.load[0] = np.bincount(kinds, counts * loads, rules.kinds.count)
    schedule = Schedule(plan.phases[0])
    schedule.begin_day(day, tally)
    rates = RateMaker(tabulation).rates(schedule.forces(time))
    batches = (part.reshape(-1, rules.kinds.profiles) for part in (kinds, loads, counts))
    start = np.array([tabulation.states(*batch) for batch in zip(*batches, strict=True)])
    return Branching(tabulation.table, rates, start, _ordinary(tabulation))


def transmission_for(r0: float, plan_at: Callable[[float], Plan], time: float) -> float:
    """The chance of infection at which the plan has this R0, under the rules in force at `time`."""

    def r0_at(chance: float) -> float:
        if reason := why_not_tabular(plan := plan_at(chance)):
            raise InputError(f"overall_r0 cannot be worked out with {reason}. Give r0 instead.")
        return branching(plan, time).r0()

    # A small chance, since a function may scale it by as much as leaves it below 1.
    trial = 1e-6
    chance = trial * r0 / (r0_at(trial) or np.inf)
    if chance <= 1 and abs(r0_at(chance) - r0) <= 1e-9 * r0:
        return chance
    lowest, highest = r0_at(0), r0_at(1)
    if not lowest <= r0 <= highest < np.inf:
        raise InputError(
            f"overall_r0 = {r0:g} cannot be reached: a transmission_probability from 0 to 1 gives"
            f" R0 from {lowest:.4g} to {highest:.4g}. Change contact_rate or overall_r0."
        )
    return brentq(lambda chance: r0_at(chance) - r0, 0, 1, xtol=1e-14)


def _ordinary(tabulation: Tabulation) -> np.ndarray:
    """The share of each state, if all were in S."""
    kinds = tabulation.kinds
    in_s = np.flatnonzero(kinds.compartment == 0)
    return tabulation.states(in_s, np.zeros(len(in_s)), kinds.shares)


def importing(plan: Plan) -> Channel | None:
    """A rule, if there is one, by which cases arise that no case has caused."""
    infected = plan.rules.kinds.attribute("infected") > 0
    for channel in plan.channels:
        healthy = channel.actors & ~infected
        if channel.arrives:
            imports = infected[channel.target[0]]
        elif channel.partners is None:
            imports = infected[channel.target[healthy]].any()
        else:
            imports = healthy.any() and infected[channel.target[0]]
        if imports:
            return channel
    return None


def effective_reproduction(plan: Plan, tally: Tally, first: int = 0) -> np.ndarray:
    """For each day from `first`, how many a new case would infect if all stayed as it is."""
    tabulation = Tabulation(plan, loads=False)
    maker, schedule, ordinary = (
        RateMaker(tabulation),
        Schedule(plan.phases[0]),
        _ordinary(tabulation),
    )
    tally, kinds = tally._replace(flags=tally.flags.copy()), np.arange(plan.rules.kinds.count)
    infected, found = plan.rules.kinds.attribute("infected") > 0, []
    cases = np.zeros(len(kinds))
    for day, (people, load) in enumerate(zip(tally.people, tally.load, strict=True)):
        schedule.phase = plan.phase_at(day)
        schedule.begin_day(day, tally)
        forces, loads = schedule.forces(day), load / np.maximum(people, 1e-300)
        # Once the last case is over, the number is that of cases like the last.
        cases = people * infected if (people * infected).any() else cases
        if day < first:
            continue
        rates, start = maker.rates(forces), tabulation.states(kinds, loads, cases)
        early = Branching(tabulation.table, rates, start, ordinary)
        found.append(reproduction(early.course(tabulation.states(kinds, loads, people * 1.0))))
    return np.array(found)
