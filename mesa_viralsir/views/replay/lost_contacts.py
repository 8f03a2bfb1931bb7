"""How many meetings people give up, so that keeping apart is never shown as free.

The healthy's meetings are not simulated, so this is an expectation: the fall in the rate of
contacts, times the people who are free to meet. Those in isolation or quarantine are left out,
since their days are counted on their own.
"""

from __future__ import annotations

import numpy as np

from mesa_viralsir.behaviours import Distancing, Lockdown
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.model.scenario import Scenario, Standing
from mesa_viralsir.model.windows import Window, intervals
from mesa_viralsir.results.quarantine import quarantined
from mesa_viralsir.transitions.tally import Tally, infectious


def at_liberty(rules: Rules) -> np.ndarray:
    """The subgroups that are alive, and neither isolated nor in quarantine."""
    attribute = rules.subgroups.attribute
    return attribute("alive") & ~attribute("isolated") & ~quarantined(rules)


def lost_contacts(scenario: Scenario, tally: Tally, usual: float) -> np.ndarray:
    """The running total by day, against `usual` contacts a day. It is NaN where it is not known."""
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
