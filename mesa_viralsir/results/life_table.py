"""The effective reproduction number, estimated from what cases did in the last week.

It is worked out as a period life table gives a net reproduction rate: a new case is led through
the week's chances of moving on and of infecting, by compartment and by days since infection. The
usual renewal estimate needs generation intervals, and a run's own are far too short while it grows.
"""

from __future__ import annotations

import collections
import math

import numpy as np

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.agents.record import own_code
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.model.formula import Linear
from mesa_viralsir.transitions.setup import Setup
from mesa_viralsir.transitions.states.own_numbers import profiles_of

WINDOW = 7  # days that are pooled
OLDEST = 40  # days since infection, past which cases count as alike
BORROWED = 5  # case-days of all ages added to each age's, so that those not seen are filled in
FEWEST = 5  # cases that must have ended in the week, for their length to be known at all
MOST_UNSEEN = 0.1  # of the estimate, that may come from ages that too few cases have reached
LEFT_OUT = 0.005  # of the infectiousness of a Course, at its oldest ages


class LifeTable:
    """A case's state is the index of its infected compartment, or one past the last once over."""

    def __init__(self, model: EpidemicBase) -> None:
        subgroups, self._model = model.rules.subgroups, model
        infected = np.array([compartment.infected for compartment in subgroups.compartments])
        self._over = over = int(infected.sum())
        # The last is for the subgroup that the newly born have left.
        self._state_of = np.append(
            np.where(infected, infected.cumsum() - 1, over)[subgroups.compartment], over
        )
        self._state, self._age, self._cases = np.zeros((3, 0), int)  # the first two by person
        self._week: collections.deque[tuple[np.ndarray, np.ndarray]] = collections.deque(
            maxlen=WINDOW
        )
        self._first_day = np.zeros(over + 2)
        self._read, self._values = 0, np.zeros(0)
        self._age_matters = _age_matters(model.roster.record.scenario)
        self._spent_at = _age_when_spent(model.roster.record.scenario)

    def up_to(self, last: int) -> np.ndarray:
        """For each day. Days already worked out are kept, since none depends on a later one."""
        records = self._model.simulation.history.records(self._read)
        days = np.arange(len(self._values), last + 1)
        ends = records["time"].searchsorted(days, "right")
        more = len(self._model.roster) - len(self._state)
        self._state = np.pad(self._state, (0, more), constant_values=self._over)
        self._age = np.pad(self._age, (0, more))
        found = []
        for day, of_day in zip(days.tolist(), np.split(records, ends), strict=False):
            self._week.append(self._count(of_day))
            self._read += len(of_day)
            found.append(self._estimate(day))
        self._values = np.append(self._values, found)
        return self._values[: last + 1]

    def _count(self, records: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Cases by state at the day's end, and in a last column those whom they infected.

        First for the earlier cases, by age and state as the day began; then for the day's new ones.
        """
        over, state, cases = self._over, self._state, self._cases
        entered = self._state_of[records["entered"]]
        begins = records[(self._state_of[records["left"]] == over) & (entered < over)]
        new, infectors = np.unique(begins["person"]), begins["infector"]
        by_earlier = np.isin(infectors, cases)
        table = np.zeros((OLDEST + 1, over, over + 2))
        np.add.at(table, (self._age[infectors[by_earlier]], state[infectors[by_earlier]], -1), 1)
        before = state[cases]
        state[records["person"]] = entered
        after = np.where(np.isin(cases, new), over, state[cases])
        np.add.at(table, (self._age[cases], before, after), 1)
        first_day = np.bincount(state[new], minlength=over + 2)
        first_day[-1] = np.isin(infectors[~by_earlier], new).sum()
        self._age[cases], self._age[new] = np.minimum(self._age[cases] + 1, OLDEST), 0
        self._cases = np.append(cases[after < over], new[state[new] < over])
        return table, first_day

    def _estimate(self, day: int) -> float:
        table, first_day = (np.sum(part, 0) for part in zip(*self._week, strict=True))
        over = self._over
        # On a day with no new cases, the earlier distribution is kept.
        if first_day.any():
            self._first_day = first_day / first_day[:-1].sum()
        is_length_known = table[..., over].sum() >= FEWEST or (self._spent_at and table.any())
        if day < WINDOW or not is_length_known:
            return np.nan
        pooled = table.sum(0)
        # The reciprocal of a Poisson count is biased upwards, and adding one removes the bias.
        pooled[:, over] += 1
        is_unseen = table[..., :-1].sum(2) < BORROWED
        table = table + BORROWED * pooled / pooled[:, :-1].sum(1, keepdims=True)
        table /= table[..., :-1].sum(2, keepdims=True)
        stays, infects = table[..., :over], table[..., -1]
        # A second column has the part of the infections that is put down to ages not seen.
        infects = np.stack([infects, infects * is_unseen], -1)
        to_come = np.linalg.solve(np.eye(over) - stays[-1], infects[-1])
        if self._spent_at:
            to_come[:] = 0
        for age in reversed(range(self._spent_at or OLDEST)):
            to_come = infects[age] + stays[age] @ to_come
        later, unseen = self._first_day[:over] @ to_come
        if self._age_matters and unseen > MOST_UNSEEN * later:
            return np.nan
        return self._first_day[-1] + later


def _age_when_spent(scenario: Setup) -> int | None:
    """The days after which a Course leaves cases nothing to infect with, if that is known.

    A long tail of low loads would otherwise hold up the estimate until the outbreak is over.
    """
    rules, phase = scenario.rules, scenario.plan.phases[0]
    if not rules.course or any(row.course_part and row.factors for row in phase.transitions):
        return None
    if not phase.course_parts[phase.entered_by_infection(0)]:  # they are latent first
        return None
    try:
        profiles = profiles_of(rules)
    except InputError:  # it is too long for equations, but agents run it
        return None
    ages = [
        one.step * spent.searchsorted((1 - LEFT_OUT) * spent[-1])
        for one in profiles
        for spent in [one.weights.sum(0).cumsum()]
    ]
    return math.ceil(max(ages)) if max(ages) < OLDEST else None


def _age_matters(scenario: Setup) -> bool:
    """Whether an old case may act otherwise than a young one in the same compartment.

    If not, the young can stand for ages that nobody has reached yet.
    """
    infected = scenario.rules.subgroups.attribute("infected")
    rows = (row for row in scenario.plan.transitions if (row.actors & infected).any())
    return bool(own_code(scenario)) or any(
        row.wait or any(not isinstance(one.function, Linear) for one in row.formulas)
        for row in rows
    )
