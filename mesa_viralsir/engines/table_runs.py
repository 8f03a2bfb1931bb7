"""What the counts and kinetic engines share: going from one change of the rates to the next."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from macro.table import Rates
from mesa_viralsir.transitions.schedule import Pool, Schedule, in_turns, rounds, wanted_by
from mesa_viralsir.transitions.states.rates import RateMaker
from mesa_viralsir.transitions.tally import Tally, columns
from mesa_viralsir.transitions.transition import Hazard

Progress = Callable[[int], object]  # is told how much is done


class TableRun:
    """One run, which can be stopped on any day and goes on as if it had not been.

    `people` is by state, and `counted` by stratum and counter. Both are changed in place.
    `rows` is the tally of all the days, which a subclass fills in as it goes.
    """

    people: np.ndarray
    counted: np.ndarray

    def __init__(self, maker: RateMaker, tally: Tally, schedule: Schedule | None = None) -> None:
        self._maker, self.tabulation, self.table = maker, maker.tabulation, maker.table
        self._plan, self.rows = maker.tabulation.plan, tally
        self.schedule = schedule or Schedule(self._plan.phase_at(tally.start))
        self._begun, self._supplied = tally.start if schedule else -1, -math.inf
        self._is_daily = any(phase.is_daily for phase in self._plan.phases)
        self.days_apart_unseen = 0.0  # what a line from row to row misses, as doses come in lumps

    @property
    def now(self) -> float:
        raise NotImplementedError

    def _run(self, end: float, rates: Rates) -> None:
        """Go toward `end`, and record each whole day on the way."""
        raise NotImplementedError

    def _take(self, people: np.ndarray, count: int) -> np.ndarray:
        """`count` of `people`, who are more."""
        raise NotImplementedError

    def _race(self, people: np.ndarray, weights: np.ndarray, doses: np.ndarray) -> np.ndarray:
        """Each supply calls each entry's people at its weight, and they go to the first to call.

        Returns whom each has served when the first runs out of doses, or when all are served.
        """
        raise NotImplementedError

    def _divide(self, people: np.ndarray, chances: np.ndarray) -> np.ndarray:
        """Each entry of `people`, over a row of `chances` that adds up to 1."""
        raise NotImplementedError

    @property
    def day(self) -> int:
        return int(self.now)

    @property
    def tally(self) -> Tally:
        return self.rows.days(self.rows.start, self.day)

    def columns(self) -> dict[str, np.ndarray]:
        """The series so far."""
        return columns(self._plan.rules, self.tally)

    def total(self, counter: str) -> float:
        """A cumulative column's present value."""
        return self.counted[:, self._plan.rules.counters.index(counter)].sum()

    def census(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Subgroups, loads and how many people have each pair now."""
        return self.tabulation.subgroup[self.table.cohort], self.table.load, self.people * 1.0

    def stages(self) -> dict[Any, np.ndarray]:
        """For each wait, the stage of each entry of the census."""
        return {wait: stage[self.table.cohort] for wait, stage in self.tabulation.stages().items()}

    def advance(self, until: int, progress: Progress | None = None) -> None:
        """Run to day `until`, telling `progress` the day several times a second."""
        plan, schedule = self._plan, self.schedule
        self._begin_day()
        while (now := self.now) < until:
            schedule.phase = plan.phase_at(now)
            hazards = schedule.hazards(now)
            rates = self._maker.rates(hazards)
            if now > self._supplied:
                self._supplied = now
                if pools := schedule.pools(now, hazards):
                    before = self._apart()
                    self._supply(pools, rates)
                    self.days_apart_unseen += (self._apart() - before) * (0.5 - now % 1)
            later = plan.starts[bisect.bisect_right(plan.starts, now) :][:1]
            tomorrow = math.floor(now) + 1 if self._is_daily else until
            self._run(min(until, tomorrow, schedule.next_switch(now), *later), rates)
            self._begin_day()
            if progress:
                progress(self.day)

    def _apart(self) -> float:
        is_apart = self._plan.rules.isolated | self._plan.rules.quarantined
        return float(self.people[is_apart[self.tabulation.subgroup[self.table.cohort]]].sum())

    def _begin_day(self) -> None:
        if self.now == self.day > self._begun:
            self._begun, self.schedule.phase = self.day, self._plan.phase_at(self.now)
            self.schedule.begin_day(self.day, self.rows)

    def _supply(self, pools: list[Pool], rates: Rates) -> None:
        """Only the turns that wanted someone at first may serve them, so each kind has a row."""
        turns, subgroup = in_turns(pools), self.tabulation.subgroup[self.table.cohort]
        wanted = [wanted_by(turn) for turn in turns]
        kinds, kind = np.unique(wanted, axis=1, return_inverse=True)
        people = self.people * (kind.ravel()[subgroup] == np.arange(kinds.shape[1])[:, np.newaxis])
        for turn, was_wanted, is_wanted in zip(turns, kinds, wanted, strict=True):
            rows, states = np.nonzero((people > 0) & np.outer(was_wanted, is_wanted[subgroup]))
            served = self._served(turn, people[rows, states], subgroup[states])
            for pool, taken in zip(turn, served, strict=True):
                self._count_doses(pool, states, taken)
                for row, hazard in itertools.product(np.unique(rows), pool.hazards):
                    own = np.zeros_like(self.people)
                    own[states[rows == row]] = taken[rows == row]
                    self._act_on(people[row], own, hazard, rates)
        self.people[:] = people.sum(0)

    def _served(self, pools: list[Pool], left: np.ndarray, subgroup: np.ndarray) -> np.ndarray:
        """For each pool, how many of each entry of `left` get its doses."""
        doses = np.array([pool.doses for pool in pools], left.dtype)
        served = np.zeros((len(pools), len(left)), left.dtype)
        for by_subgroup in rounds(pools, self.tabulation.subgroups):
            weights = by_subgroup[:, subgroup]
            while doses.any() and (calling := np.flatnonzero(doses * (weights @ left))).size:
                called = self._call(left, weights[calling], doses[calling])
                served[calling] += called
                left = _less(left, called.sum(0))
                doses[calling] = _less(doses[calling], called.sum(1))
        return served

    def _count_doses(self, pool: Pool, states: np.ndarray, taken: np.ndarray) -> None:
        if pool.name:
            column = self._plan.rules.counters.index(pool.name)
            strata = self.table.stratum[self.table.cohort[states]]
            doses = np.bincount(strata, taken, self.table.strata)
            self.counted[:, column] += doses.astype(self.counted.dtype)

    def _call(self, people: np.ndarray, weights: np.ndarray, doses: np.ndarray) -> np.ndarray:
        """Those whom each supply serves, until one of them has no doses or nobody left."""
        called, own = np.zeros(weights.shape, people.dtype), weights[0] * people > 0
        if np.ptp(weights[0, own]) or weights[1:, own].any():
            anyone = weights.any(0) & (people > 0)
            called[:, anyone] = self._race(people[anyone], weights[:, anyone], doses)
        else:  # the first has its people to itself, and they are all alike
            there = people[own]
            called[0, own] = there if there.sum() <= doses[0] else self._take(there, doses[0])
        return called

    def _act_on(self, people: np.ndarray, served: np.ndarray, hazard: Hazard, rates: Rates) -> None:
        table, terms = self.table, self.tabulation.terms_of[hazard.transition]
        each = np.arange(terms.terms.start, terms.terms.stop)
        term = each.repeat(np.diff(table.first_row)[each])
        rows = np.arange(terms.rows.start, terms.rows.stop)
        states = table.first[table.actor[term]] + rows - table.first_row[term]
        taken = served[states]
        rows, term, states, taken = (part[taken > 0] for part in (rows, term, states, taken))
        chances = table.shares[rows] * rates.chance[rows, np.newaxis]
        unmoved = np.maximum(1 - chances.sum(1), 0)
        moved = self._divide(taken, np.column_stack([chances, unmoved]))[:, :-1]
        row, outcome = np.nonzero(moved)
        moved, term, switches = moved[row, outcome], term[row], outcome >= 2
        entered = np.where(switches, table.target[term], table.stay[term])
        target = table.first[entered] + table.places[rows[row], outcome]
        np.subtract.at(people, states[row], moved)
        np.add.at(people, target, moved)
        column = np.where(switches, table.column[term], -1)
        flow, counter = table.counted(table.actor[term], target, column)
        np.add.at(self.counted, np.divmod(counter, table.counters), moved[flow])


def _less(amounts: np.ndarray, used: np.ndarray) -> np.ndarray:
    """The equations use up people and doses only to within rounding, and none must be left over."""
    return (amounts - used) * (used < amounts * (1 - 1e-11))
