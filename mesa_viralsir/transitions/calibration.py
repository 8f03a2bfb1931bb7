"""From `r0` or `overall_r0` to the chance of infection, and back.

Either is had in closed form under the paper's rules, from the table of states where there is one,
and otherwise by measuring on first cases.
"""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import TypeVar

from scipy.optimize import brentq

from macro import Parameters
from macro.branching import NoNumber
from macro.parameters import unreachable
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.model.behaviour import Behaviour, gives_contacts, overridden
from mesa_viralsir.model.contacts.layers import Layer
from mesa_viralsir.model.contacts.structure import ContactStructure
from mesa_viralsir.model.keywords import Seeds
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.transitions.reproduction import EarlySpread
from mesa_viralsir.transitions.setup import OverruledChange, Setup, Standing, check_acts, plan_of

MOST_STATES = 30_000  # for the R0 that every result states, which must not hold it up
Made = TypeVar("Made", bound=Setup)
_TRIAL = 1e-6  # a small chance, since a function may scale it by as much as leaves it below 1


def chance_giving(
    scenario: Setup,
    now: Standing,
    name: str,
    r0: float,
    measure: Callable[[Setup, float, float], float],
) -> float:
    """The chance at which `name`, which is r0 or overall_r0, is `r0` as things stand `now`.

    Where no table gives it, `measure` is asked, with what counts in it, `r0` and the day.
    """
    if (highest := _at_full_chance(scenario, now.parameters, name)) is not None:
        if r0 and not r0 <= highest < math.inf:
            raise unreachable(name, r0, highest)
        return r0 and r0 / highest
    if not _follows_individuals(scenario, name):
        with contextlib.suppress(NoNumber):
            counted = what_counts(scenario, now, name)
            return solved_from_table(counted, counted.parameters, name, r0, now.day)
    counted = what_counts(scenario, now, name, for_table=False)
    return measure(counted, r0, now.day)


def check_chance_acts(scenario: Setup, now: Standing) -> None:
    """Refuse an r0 where no rule reads the chance of infection."""
    half = now.parameters.transmission_probability / 2
    other = now._replace(parameters=now.parameters.replace(transmission_probability=half))
    try:
        check_acts(scenario, other, now)
    except OverruledChange:
        raise InputError(
            "r0 would have no effect: it sets the chance of the rule 'infection', which is removed"
            " or has been given a probability of its own. Leave r0 out, or write that as a Scale."
        ) from None


def r0_of(scenario: Setup, now: Standing, name: str) -> float | None:
    """The scenario's r0 or overall_r0 `now`, or None if it would take long to find."""
    if (highest := _at_full_chance(scenario, now.parameters, name)) is not None:
        chance = now.parameters.transmission_probability
        return chance and chance * highest
    if _follows_individuals(scenario, name):
        return None
    try:
        plan = what_counts(scenario, now, name).plan
        return EarlySpread(plan, now.day, most_states=MOST_STATES).number(name)
    except InputError:
        return None


def solved_from_table(
    scenario: Setup, parameters: Parameters, number: str, r0: float, day: float
) -> float:
    """The chance at which that `number` of `EarlySpread` is `r0`."""

    def r0_at(chance: float) -> float:
        trial = parameters.replace(transmission_probability=chance)
        plan = plan_of(scenario, [Standing(0.0, trial, scenario.behaviours)])
        return EarlySpread(plan, day).number(number)

    chance = _TRIAL * r0 / (r0_at(_TRIAL) or math.inf)
    if chance <= 1 and abs(r0_at(chance) - r0) <= 1e-9 * r0:
        return chance
    lowest, highest = r0_at(0), r0_at(1)
    if not lowest <= r0 <= highest < math.inf:
        raise unreachable(number, r0, highest, lowest)
    return brentq(lambda chance: r0_at(chance) - r0, 0, 1, xtol=1e-14)


def _at_full_chance(scenario: Setup, p: Parameters, name: str) -> float | None:
    """The number at a chance of 1, if nothing but the paper's rules counts in it."""
    if _counted(scenario, scenario.behaviours, name) or _follows_individuals(scenario, name):
        return None
    rate = p.contact_rate * sum(scenario.structure.shares.values()) * p.resident_share
    return rate and rate * p.infectious_days(0 if name == "r0" else p.constant_isolation_rate)


def _counted(scenario: Setup, every: Sequence[Behaviour], name: str) -> list[Behaviour]:
    """Those that count. In r0 each contact is a new person, so it does not matter who is near."""
    own = [one for one in every if name != "r0" or not (one.is_measure or gives_contacts(one))]
    rest = [one for one in own if not one.only_labels]
    if len(rest) < len(own) and not any(map(overridden, rest)):
        with contextlib.suppress(InputError):  # a rule reads the label
            plan = plan_of(scenario, [Standing(0.0, scenario.parameters, tuple(rest))])
            if not any(row.reads_people for row in plan.transitions):
                return rest
    return own


def _follows_individuals(scenario: Setup, name: str) -> bool:
    is_own = scenario.maker or scenario.person_class or not scenario.structure.is_well_mixed
    return bool(name != "r0" and is_own) or any(
        map(overridden, _counted(scenario, scenario.behaviours, name))
    )


def what_counts(scenario: Setup, now: Standing, name: str, for_table: bool = True) -> Setup:
    """The scenario as it stands `now`, for good. For r0 it is well mixed, and has no measures."""
    own, structure = _counted(scenario, now.behaviours, name), scenario.structure
    rules = scenario.declare(now.parameters, now.behaviours)
    if for_table or name == "r0":
        layers = {n: Layer(None, one.share, one.times) for n, one in structure.layers.items()}
        people = structure.people
        if people and for_table:  # each column multiplies the states, whether it is read or not
            people = people.only(rules.columns_read)
        structure = ContactStructure(None if "" in layers else layers, people)
    counted = scenario.steady(parameters=now.parameters, behaviours=tuple(own), structure=structure)
    if name != "r0":
        return counted
    cases = {one.name for one in rules.compartments if one.infected}
    # Seeds matter only by their traits, which may say what variant they have.
    sorts = [one.where for one in scenario.all_seeds if one.count and one.compartment in cases]
    counted = counted.steady(
        parameters=now.parameters.replace(isolation="none"),
        infected=0,
        seeds=tuple(Seeds(1, where=where) for where in sorts),
        maker=None,
    )

    def resolved(kept: list[Behaviour]) -> Setup:
        setup = counted.steady(behaviours=tuple(kept))
        setup.plan.start()
        return setup

    return without_measures(resolved, own, rules)


def without_measures(
    make: Callable[[list[Behaviour]], Made], behaviours: Sequence[Behaviour], rules: Rules
) -> Made:
    """What `make` gives for those of `behaviours` that are no measures. All gave these `rules`."""
    kept = [one for one in behaviours if not one.is_measure]
    try:
        return make(kept)
    except InputError:  # something names a trait, a compartment or a rule of a measure
        return make([*kept, _Names(rules)])


@dataclasses.dataclass
class _Names(Behaviour):
    """The traits and compartments of `rules`, and its measures' rules on no day at all."""

    rules: Rules

    def declare(self, rules: Rules) -> None:
        rules.add(*self.rules.traits, *self.rules.variables.values())
        taken = {one.name for one in rules.compartments}
        rules.add(*(one for one in self.rules.compartments if one.name not in taken))
        for one in self.rules.jumps:
            if one.author and one.author.is_measure:
                rules.add(dataclasses.replace(one.item, start=0, end=0))
