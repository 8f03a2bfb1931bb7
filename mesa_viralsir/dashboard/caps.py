"""What one tab may ask for, so that it cannot stall the others."""

from __future__ import annotations

from typing import Any

import numpy as np

from macro.inputs import InputError, Setting, settings_of
from macro.parameters import PARAMETERS
from mesa_viralsir.networks.drawn import RandomNetwork
from mesa_viralsir.rules.formula import Formula
from mesa_viralsir.scenarios.scenario import Scenario

POPULATION, DAYS, PERSON_DAYS = 20_000, 1_095, 8_000_000
ITEMS = {"changes": 60, "seeds": 20, "behaviours": 20}
RECORDS = 2_000_000  # jumps kept for one run
TEXT = 50_000  # characters of a link or bytes of an upload
PAST_SLIDER = 3  # a value may be this many times beyond the end of its slider
JUMPS_A_DAY = 150  # for one person
SHORTEST_STEP = 0.05


def check_lengths(data: Any) -> None:
    """Refuse long lists in a file or link before any work is done on them."""
    for name, value in data.items() if isinstance(data, dict) else ():
        if isinstance(value, list):
            _at_most(f"number of {name[:20]}", len(value), ITEMS.get(name.lower(), ITEMS["seeds"]))


def check(scenario: Scenario, base: Scenario) -> None:
    """Refuse what is past the page's limits. Rates as high as the server's own `base` pass."""
    _at_most("population", scenario.population, POPULATION)
    _at_most("days", scenario.days, DAYS)
    _at_most("population × days", scenario.population * scenario.days, PERSON_DAYS)
    for name, most in ITEMS.items():
        _at_most(f"number of {name}", len(getattr(scenario, name)), most)
    for _, parameters in scenario.timeline:
        for name, described in PARAMETERS.items():
            _near_slider(name, described, getattr(parameters, name), getattr(base.parameters, name))
    births = scenario.population * scenario.parameters.birth_rate * scenario.days
    _at_most("number of births", births, POPULATION)
    network = [scenario.contacts] if isinstance(scenario.contacts, RandomNetwork) else []
    for part in [*scenario.behaviours, *network]:
        own = next((p for p in [*base.behaviours, base.contacts] if type(p) is type(part)), None)
        for name, described in settings_of(part).items():
            if described.unit != "day":
                _near_slider(name, described, getattr(part, name), getattr(own, name, None))
    _at_most("jumps a day for one person", _busiest(scenario), max(JUMPS_A_DAY, _busiest(base)))
    if scenario.dt and scenario.dt < SHORTEST_STEP:
        raise InputError(f"On this page dt must be at least {SHORTEST_STEP}.")


def _near_slider(name: str, described: Setting, value: Any, own: Any) -> None:
    if described.slider and value is not None and value != own:
        low, high = described.slider
        _at_most(name, value, high * PAST_SLIDER)
        if value < low / PAST_SLIDER:
            raise InputError(f"On this page {name} must be at least {low / PAST_SLIDER:.3g}.")


def _busiest(scenario: Scenario) -> float:
    """An upper bound, with every rule and every scaling above 1 in force at once."""
    kinds, busiest = scenario.rules.kinds, 0.0
    for phase in scenario.plan.phases:
        rates = np.zeros(kinds.count)
        for channel in (c for c in phase.channels if c.possible and not c.tiers):
            weight = (
                kinds.attribute(channel.actors_by) if channel.actors_by else np.ones(kinds.count)
            )
            for factor in (f for f in channel.factors if not isinstance(f.by, Formula)):
                weight = weight * np.where(factor.actors, max(factor.by, 1), 1)
            for matrix in channel.matrices:
                weight = weight * max(matrix.contacts.sum(1).max(), 1)
            numbers = [n for n in (channel.pace, channel.certainty) if not isinstance(n, Formula)]
            wait = getattr(channel.wait, "mean", channel.wait)
            rates += (
                channel.actors
                * weight
                * np.prod(numbers)
                / (wait if isinstance(wait, float) else 1)
            )
        busiest = max(busiest, rates.max())
    return busiest


def _at_most(what: str, value: float, most: float) -> None:
    if value > most:
        raise InputError(
            f"On this page the {what} can be at most {most:,.10g}, not {value:,.10g}."
            " The command viralsir run takes more."
        )
