"""What one tab may ask for, so that it cannot stall the others.

The checks go from cheap to costly: the raw data, then its parts, then the scenario's rules. What
the server was started with, `base`, always passes, but for its size.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from macro.parameters import PARAMETERS
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.settings import Setting, settings_of
from mesa_viralsir.model.contacts.drawn import Households, RandomNetwork
from mesa_viralsir.model.formula import Formula
from mesa_viralsir.model.keywords import OPTIONS, items, overridden_by, r0_in, read_change
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.sources import Source, as_scenario
from mesa_viralsir.transitions.transition import Transition

POPULATION, DAYS, PERSON_DAYS = 20_000, 1_095, 8_000_000
USUAL_POPULATION = 1_000  # as many dots as a class can take in
ITEMS = {"changes": 60, "seeds": 20, "behaviours": 30, "layers": 6, "values": DAYS + 1}
OTHER_ITEMS, DEPTH, NAME = 20, 8, 100  # in any other list or table; its nesting; a name's letters
RECORDS = 2_000_000  # jumps kept for one run
TEXT = 50_000  # characters of a link or bytes of an upload
PAST_SLIDER = 3  # a value may be this many times beyond the end of its slider
JUMPS_A_DAY = 150  # for one person
FUTURE_DAYS = 20_000_000  # futures × people × days
SHORTEST_STEP = 0.05
STRATA = 64  # combinations of traits, for each that the server's own scenario has
COMPARTMENTS, RULES, STAGES, HOUSEHOLD, R0_CHANGES = 20, 100, 30, 50, 3
# The largest table to solve. A table of people's traits is not counted, as curves seldom need it.
LARGEST = 200


def page_scenario(scenario: Source, values: dict[str, Any]) -> Scenario:
    """`scenario`, on about a classroom's worth of dots unless it says how many."""
    scenario = as_scenario(scenario, **values)
    seeds = sum(placed.number for placed in scenario.plan.placed)
    if scenario.chose_population or scenario.maker or seeds > USUAL_POPULATION:
        return scenario
    return scenario.replace(population=USUAL_POPULATION)


def check_data(data: Any, own: Any, name: str = "settings", depth: int = 0) -> None:
    """Refuse long lists, long names and deep nesting. `own` is the server's data in that place."""
    _at_most("depth of nested settings", depth, DEPTH)
    if data == own:
        return
    if isinstance(data, str) and name != "unrepeatable":
        _at_most("length of a name", len(data), NAME)
    if not isinstance(data, list | dict):
        return
    most = ITEMS.get(name.replace("behaviors", "behaviours"), OTHER_ITEMS if depth else 50)
    own = own if type(own) is type(data) else type(data)()
    _at_most(f"number of {name[:20]}", len(data), most + len(own))
    if isinstance(data, dict):
        for key, value in data.items():
            check_data(key, None)
            check_data(value, own.get(key), key.lower(), depth + 1)
        return
    for value in data:
        kind = value.get("kind") if isinstance(value, dict) else None
        alike = (one for one in own if isinstance(one, dict) and one.get("kind") == kind)
        check_data(value, value if value in own else next(alike, None), "items", depth + 1)


def check_unsolved(values: Mapping[str, Any], base: Scenario) -> None:
    """Working out an R0 may take many tables or runs, so the rest is checked first."""
    for name, most in (("population", POPULATION), ("days", DAYS)):
        _at_most(name, OPTIONS[name].read(name, values.get(name, 1)) or 0, most)
    r0s = [name for one in items(values.get("changes")) for name in r0_in(read_change(one))]
    _at_most("number of changes of the overall R0", r0s.count("overall_r0"), R0_CHANGES)
    unsolved = Scenario(**overridden_by(values, {"transmission_probability": 0, "changes": ()}))
    check(unsolved, base)
    if is_too_large(unsolved):
        _at_most("number of changes of R0 in so large a model", len(r0s), R0_CHANGES)


def check(scenario: Scenario, base: Scenario) -> None:
    """Refuse what is past the page's limits."""
    _at_most("population", scenario.population, POPULATION)
    _at_most("days", scenario.days, DAYS)
    _at_most("population × days", scenario.population * scenario.days, PERSON_DAYS)
    for name in ("changes", "seeds", "behaviours"):
        most = ITEMS[name] + len(getattr(base, name))
        _at_most(f"number of {name}", len(getattr(scenario, name)), most)
    for name, described in PARAMETERS.items():
        own = [getattr(parameters, name) for _, parameters in base.timeline]
        for _, parameters in scenario.timeline:
            _near_slider(described, getattr(parameters, name), own)
    for part in _parts(scenario):
        alike = [one for one in _parts(base) if type(one) is type(part)]
        for name, described in settings_of(part).items():
            if described.unit != "day":
                _near_slider(described, getattr(part, name), [getattr(one, name) for one in alike])
        if isinstance(part, Households) and part not in alike:
            _at_most("size of a household", _largest_household(part, scenario), HOUSEHOLD)
    _check_rules(scenario, base)
    if scenario.dt and scenario.dt < SHORTEST_STEP:
        raise InputError(f"On this page the time step must be at least {SHORTEST_STEP}.")


def _parts(scenario: Scenario) -> list[Any]:
    contacts = [layer.contacts for layer in scenario.structure.layers.values()]
    drawn = [one for one in contacts if isinstance(one, RandomNetwork | Households)]
    behaviours = {id(one): one for now in scenario.standings for one in now.behaviours}
    return [*behaviours.values(), *drawn]


def _largest_household(homes: Households, scenario: Scenario) -> int:
    if homes.by is None or scenario.structure.people is None:
        return max(homes.sizes or [0])  # type: ignore[type-var, return-value]
    members = scenario.structure.members_by(homes.by)
    return int(np.bincount(members[members >= 0]).max(initial=0))


def _check_rules(scenario: Scenario, base: Scenario) -> None:
    rules, own = scenario.rules, base.rules
    strata = STRATA * own.subgroups.strata
    _at_most("number of combinations of traits", rules.subgroups.strata, strata)
    _at_most("number of compartments", len(rules.names), max(COMPARTMENTS, len(own.names) + 2))
    transitions, theirs = _all_rows(scenario), _all_rows(base)
    _at_most("number of rules", len(transitions), RULES + len(theirs))
    _at_most("product of the waits' shapes", _stages(transitions), STAGES * _stages(theirs))
    (jumps, arrivals), (own_jumps, own_arrivals) = _busiest(scenario), _busiest(base)
    _at_most("number of jumps a day for one person", jumps, max(JUMPS_A_DAY, own_jumps))
    _at_most("number of births and arrivals", arrivals, max(POPULATION, own_arrivals))


def _all_rows(scenario: Scenario) -> list[Transition]:
    """Those of the phase that has the longest waits, or else of the first."""
    phase = max(scenario.plan.phases, key=lambda one: _stages(one.transitions))
    return [*phase.transitions, *(row for row in phase.idle if row.weight.any())]


def check_futures(scenario: Scenario, count: int) -> None:
    _at_most("futures × people × days", count * scenario.population * scenario.days, FUTURE_DAYS)


def table_size(scenario: Scenario) -> int:
    """Subgroups of people, times the stages of their waits: what equations grow with."""
    return scenario.rules.subgroups.count * _stages(scenario.plan.transitions)


def is_too_large(scenario: Scenario) -> bool:
    given = scenario.rules.subgroups.given
    columns = () if given is None else (len(one.values) for one in given.columns.values())
    return table_size(scenario) > LARGEST * math.prod(columns)


def _stages(transitions: Iterable[Transition]) -> int:
    return math.prod(stages for _, stages in {(one.rule, one.stages or 1) for one in transitions})


def _near_slider(described: Setting, value: Any, own: list[Any]) -> None:
    if described.slider and value is not None and value not in own:
        low, high = described.slider
        _at_most(f"setting “{described.label}”", value, high * PAST_SLIDER)
        if value < low / PAST_SLIDER:
            least = f"{low / PAST_SLIDER:.3g}"
            raise InputError(f"On this page “{described.label}” must be at least {least}.")


def _busiest(scenario: Scenario) -> tuple[float, float]:
    """Bounds on one person's jumps a day and on all arrivals, with every rule in force at once."""
    busiest, arrivals = 0.0, 0.0
    for phase in scenario.plan.phases:
        rates, coming = np.zeros(phase.rules.subgroups.count), 0.0
        for transition in phase.transitions:
            rate = _top_rate(transition)
            if transition.arrives:
                coming += rate.max() * (1 if transition.supply else scenario.population)
            else:  # a supply serves each person once a day at most
                rates += transition.actors * (1 if transition.supply else rate[:-1])
        busiest, arrivals = max(busiest, rates.max()), max(arrivals, coming * scenario.days)
    return busiest, round(arrivals)


def _top_rate(transition: Transition) -> np.ndarray:
    """For each subgroup, and for arrivals."""
    rate = transition.share * transition.weight
    rate *= 1 if transition.meeting is None else max(transition.meeting.max(), 1)
    for factor in transition.factors:
        if not isinstance(factor.by, Formula):
            rate *= np.where(factor.actors, max(factor.by, 1), 1)
    for matrix in transition.matrices:
        rate *= max(matrix.contacts.sum(1).max(), 1)
    numbers = [transition.amount, *([] if transition.wait else [transition.probability])]
    rate *= math.prod(number for number in numbers if not isinstance(number, Formula))
    return rate / transition.wait.days if transition.wait else rate


def _at_most(what: str, value: float, most: float) -> None:
    if not value <= most:
        raise InputError(
            f"On this page the {what} can be at most {most:,.10g}, not {value:,.10g}."
            " The command viralsir run takes more."
        )
