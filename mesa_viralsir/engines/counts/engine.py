"""The counts engine: the agents' random process, on the number of people in each state."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from macro.table import NOBODY, Rates
from mesa_viralsir.engines.compiler.loops import Loop
from mesa_viralsir.engines.compiler.memory import Memory
from mesa_viralsir.engines.counts import kernel
from mesa_viralsir.engines.counts.state import BLOCK, MANY, CountsState, FlatTable, Propensities
from mesa_viralsir.engines.table_runs import TableRun
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.model.strata import apportion
from mesa_viralsir.transitions.schedule import Schedule
from mesa_viralsir.transitions.states.rates import RateMaker
from mesa_viralsir.transitions.states.tabulate import Tabulation
from mesa_viralsir.transitions.tally import Tally

_EXAMPLE = FlatTable(), Propensities(), CountsState(), np.random.default_rng(0), 0.0
LOOP = Loop(kernel.advance, lambda: _EXAMPLE, allocates=True)


class CountsEngine:
    """A table made ready for the compiled loop. It can start any number of runs."""

    def __init__(self, tabulation: Tabulation) -> None:
        self.maker, table = RateMaker(tabulation), tabulation.table
        if np.diff(table.first).max() > BLOCK**2:
            raise InputError(
                f"The counts engine takes at most {BLOCK**2:,} different loads in a compartment."
                " Give the seeds fewer, or use the agents engine."
            )
        # The term of each row, and the state that its actor is at.
        self._term = term = np.repeat(np.arange(len(table.actor)), np.diff(table.first_row))
        cohorts = np.column_stack([table.stay, table.stay, table.target, table.target])[term]
        firsts = table.first[cohorts] * (table.contact[term] == NOBODY)[:, np.newaxis]
        self._at = table.first[table.actor[term]] + np.arange(len(term)) - table.first_row[term]
        flat = FlatTable(
            first=table.first,
            compartment=np.append(table.compartment, NOBODY),
            stratum=table.stratum,
            subgroup=tabulation.subgroup,
            in_density=np.vstack([table.densities.T, np.zeros(len(table.densities))]),
            cohort=table.cohort,
            load=table.load,
            actor=table.actor,
            contact=table.contact,
            counter=table.column,
            first_row=table.first_row,
            targets=table.places + firsts,
            lands=table.lands,
            first_counter=table.tallies[..., 0],
            second_counter=table.tallies[..., 1],
        )
        self.flat = Memory(flat)
        self._recent: tuple[tuple[Rates, Memory[Propensities]], ...] = ()
        self._by_chance: tuple[Any, ...] = (None,)

    def start(self, seed: int | None, days: int) -> CountsRun:
        return CountsRun(self, seed, days)

    def propensities(self, rates: Rates) -> Memory[Propensities]:
        """A term is applied in bulk if it only moves loads, and nothing else reads them."""
        for earlier, found in self._recent:
            if earlier is rates:
                return found
        table, by_chance = self.maker.table, self._by_chance
        if by_chance[0] is not rates.chance:
            bounds = (table.shares * rates.chance[:, np.newaxis]).cumsum(1)
            by_chance = self._by_chance = (rates.chance, bounds, *self._uses_of_loads(rates.chance))
        _, bounds, reads, only_drifts, moves = by_chance
        cohorts, rate = len(table.compartment), rates.rate.copy()
        readers = np.flatnonzero(reads & (rate > 0))
        alone = np.bincount(table.actor[readers], minlength=cohorts)[table.actor[readers]] == 1
        drifting = readers[alone & only_drifts[readers]]
        drift_rates = np.bincount(table.actor[drifting], rate[drifting], cohorts)
        rate[drifting], drift_row = 0, np.zeros(len(table.load), np.int64)
        rows = np.flatnonzero(np.bincount(drifting, minlength=len(rate))[self._term])
        can_drift = np.zeros(len(table.load), bool)
        drift_row[self._at[rows]], can_drift[self._at[rows]] = rows, moves[rows]
        partner = np.where(table.density == NOBODY, NOBODY, cohorts + table.density)
        contacts, several = np.flatnonzero(table.contact != NOBODY), (rates.meeting > 0).sum(1) > 1
        partner[contacts] = np.where(several, MANY, rates.meeting.argmax(1))
        rate[contacts] *= np.where(several, 1, rates.meeting.max(1))
        rate[partner != NOBODY] /= table.total
        met = np.flatnonzero(rates.meeting[several].any(0))
        meeting = rates.meeting[:, met]
        made = Propensities(rate, partner, bounds, met, meeting, drift_rates, drift_row, can_drift)
        self._recent = ((rates, found := Memory(made)), *self._recent[:3])
        return found

    def _uses_of_loads(self, chance: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Whether each term reads loads, and does nothing but move them; and which rows move."""
        table, term, targets = self.maker.table, self._term, self.flat.arrays.targets
        chances, terms = table.shares * chance[:, np.newaxis], len(table.actor)
        differs = (np.diff(targets, axis=0) != 0) & (chances[1:] > 0)
        differs |= np.diff(chances, axis=0) != 0
        reads = np.bincount(term[1:], differs.any(1) & (np.diff(term) == 0), terms) > 0
        stays = (table.stay == table.actor) & (table.target == table.actor)
        moves = ((targets != self._at[:, np.newaxis]) & (chances > 0)).any(1)
        is_plain = (table.column == NOBODY) & (table.density == NOBODY) & (table.contact == NOBODY)
        return reads, stays & is_plain, moves


class CountsRun(TableRun):
    def __init__(self, engine: CountsEngine, seed: int | None, days: int) -> None:
        plan, table = engine.maker.tabulation.plan, engine.maker.table
        super().__init__(engine.maker, tally := Tally.empty(plan.rules, days, np.int64))
        self._engine, self._rng = engine, np.random.Generator(np.random.SFC64(seed))
        subgroups, loads, counts = plan.start(self._deal, self._take)
        self.people, there = np.zeros(len(table.load), np.int32), counts > 0
        own = self.tabulation.cohort_of(subgroups[there])
        for cohort, load, count in zip(own, loads[there], counts[there], strict=True):
            first, last = table.first[cohort : cohort + 2]  # each starting load is among these
            self.people[first + np.abs(table.load[first:last] - load).argmin()] += round(count)
        tally.people[0] = np.bincount(subgroups, counts, tally.people.shape[1])
        tally.load[0] = np.bincount(subgroups, counts * loads, tally.people.shape[1])
        self.counted = np.zeros((table.strata, table.counters + 1), np.int64)
        cohorts, terms = len(table.compartment), len(table.actor)
        size = np.ones(cohorts + len(table.densities) + 1, np.int64)
        arrays = CountsState(
            people=self.people,
            size=size,
            capacity=size.copy(),
            aimed=np.zeros(cohorts, np.int64),
            reach=np.zeros((len(table.lands), cohorts + 1)),
            by_block=_aligned_zeros(cohorts, BLOCK),
            in_block=_aligned_zeros(cohorts * BLOCK, BLOCK),
            counted=self.counted,
            daily_size=tally.people,
            daily_load=tally.load,
            daily_counted=tally.counted.reshape(days + 1, -1),
            starts=np.zeros(terms),
            seats_per_rate=np.zeros(terms),
            active=np.zeros_like(self.people),
            arriving=np.zeros_like(self.people),
        )
        self._state = Memory(arrays)
        self._timing = self._state.view.timing
        self._timing.needs_recount = True

    @property
    def now(self) -> float:
        return self._timing.now

    def go_on_from(self, people: np.ndarray, past: Tally, schedule: Schedule) -> None:
        """Take up another run on the last day of `past`, with its `people` by state."""
        day = len(past.people) - 1
        # A load between two of the table's is shared by both. This rounding keeps cohorts' sizes.
        totals = np.floor(people.cumsum() + self._rng.uniform(1e-6, 1 - 1e-6))
        self.people[:], self.counted[:, :-1] = np.diff(totals, prepend=0), past.counted[-1]
        for own, theirs in zip(self.rows[:4], past[:4], strict=True):
            own[: day + 1] = theirs
        self._timing.now = self._timing.segment_end = self._begun = day
        self._timing.needs_recount, self.schedule = True, schedule

    def _run(self, end: float, rates: Rates) -> None:
        parts = self._engine.flat, self._engine.propensities(rates), self._state
        compiled = LOOP.machine_code or LOOP.load()  # there is none if numba is switched off
        arguments = [part.pointer if compiled else part.view for part in parts]
        if not (compiled or LOOP.function)(*arguments, self._rng, float(end)):
            raise InputError(
                f"On day {self.day}, a compartment has grown past {kernel.MAX_SIZE:,} people: that"
                " is the limit."
            )

    def _take(self, people: np.ndarray, count: int) -> np.ndarray:
        people = people.round().astype(np.int64)
        if np.count_nonzero(people) <= 1 or count == people.sum():
            return np.minimum(people, count)
        if people.sum() >= 10**9:
            raise InputError(
                "With traits or supplies, the counts engine takes under a billion people."
                " The kinetic engine takes more."
            )
        return self._rng.multivariate_hypergeometric(people, int(count))

    def _deal(self, people: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """As for the agents: exactly the shares in all, at random over the traits dealt before."""
        left, table = people.round().astype(np.int64), np.zeros((len(people), len(shares)))
        for value, count in enumerate(apportion(int(left.sum()), shares)):
            table[:, value] = taken = self._take(left, count)
            left -= taken
        return table

    def _race(self, people: np.ndarray, weights: np.ndarray, doses: np.ndarray) -> np.ndarray:
        """Finds the moment of the last dose by bisection, without drawing anyone's own time."""
        rate = weights.sum(0)
        within = self._rng.multinomial(people, (weights / rate).T).T  # called in the span ahead
        if (within.sum(1) <= doses).all():
            return within
        served, span = np.zeros_like(within), math.inf
        while True:
            step = min(span / 2, 1 / rate[within.any(0)].min())
            early = self._rng.binomial(within, np.expm1(-rate * step) / np.expm1(-rate * span))
            if ((served + early).sum(1) < doses).all():
                served, within, span = served + early, within - early, span - step
            elif early.sum() == 1:
                return served + early
            else:
                within, span = early, step

    def _divide(self, people: np.ndarray, chances: np.ndarray) -> np.ndarray:
        self._timing.needs_recount = True
        shares = chances / chances.sum(1, keepdims=True)
        return self._rng.multinomial(people, shares).astype(np.int32)


def _aligned_zeros(*shape: int) -> np.ndarray:
    """32-bit zeros that start on a cache line, so that no vector of them straddles two."""
    spare = np.zeros(math.prod(shape) + 16, np.int32)
    start = -spare.ctypes.data % 64 // 4
    return spare[start : start + math.prod(shape)].reshape(shape)
