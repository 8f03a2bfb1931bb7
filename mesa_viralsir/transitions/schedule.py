"""What is in force as a run goes on: windows, daily numbers, triggers and supplies.

Every engine asks this one class, so they cannot disagree on when something begins.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.model.declaration import FACTOR
from mesa_viralsir.model.formula import Formula, blaming
from mesa_viralsir.model.strata import Subgroups
from mesa_viralsir.model.windows import Window
from mesa_viralsir.transitions.multipliers import pair_weights
from mesa_viralsir.transitions.plan import Phase
from mesa_viralsir.transitions.tally import Tally, Today
from mesa_viralsir.transitions.transition import (
    Factor,
    Hazard,
    Number,
    Own,
    OwnFactor,
    Rate,
    Transition,
    is_personal,
)

# What a daily number is called in an error, and the most that it may be.
_PROBABILITY, _SCALE = ("its probability", 1.0), ("a Scale of it", FACTOR.maximum)
_FREQUENCY, _DOSES = ("its frequency", FACTOR.maximum), ("its per_day", 1e9)
_SPARE_DOSE = 1e-9  # so that ten times 0.1 is a dose


class Schedule:
    """One run's. Call `begin_day` on each whole day, at least while the phase `is_daily`."""

    def __init__(self, phase: Phase) -> None:
        self.phase, self.day = phase, 0
        self.on_since: list[int | None] = [None] * len(phase.rules.triggers)
        self.moving: set[str] = set()  # traits whose shares are no longer those declared
        self.people: np.ndarray | None = None  # by subgroup, for the shares of those traits
        self.reporters: Mapping[str, Callable[[], Any]] = {}
        self._tally: Tally | None = None
        self._fractions: dict[Any, float] = {}  # of a dose, that each pool carries over
        self._values: dict[int, tuple[Formula, float]] = {}

    def __getstate__(self) -> dict[str, Any]:
        # A phase holds closures over the run's behaviours, so its owner gives a copy its own.
        kept = {name: value for name, value in vars(self).items() if name != "today"}
        return kept | {"phase": None, "_values": {}}

    @functools.cached_property
    def today(self) -> Today:
        return Today(self.phase.rules, self._tally, reporters=self.reporters)  # type: ignore[arg-type]

    @property
    def known(self) -> tuple[Any, ...]:
        """The arguments of a daily formula."""
        return (None, None, None, None, self.day, self.today)

    # Days and triggers

    def begin_day(self, day: int, tally: Tally) -> None:
        """Decide the triggers from the day's row of `tally`, and enter them in it."""
        self.day, self._tally = day, tally.days(max(day - 1, tally.start), day)
        self._values, self.people = {}, self._tally.people[-1]
        self.__dict__.pop("today", None)
        rules, flags = self.phase.rules, tally.flags[day - tally.start]
        if rules.triggers:
            self._enter(flags)
            self.on_since = [self._decided(number) for number in range(len(rules.triggers))]
            self._enter(flags)
            del self.today

    def _enter(self, flags: np.ndarray) -> None:
        rules = self.phase.rules
        flags[:] = 0
        for trigger, since in zip(rules.triggers, self.on_since, strict=True):
            flags[rules.flags.index(trigger.name)] += since is not None

    def _decided(self, number: int) -> int | None:
        trigger, since, known = self.phase.rules.triggers[number], self.on_since[number], self.known
        turns_on, turns_off = self.phase.conditions[number]
        if not Window.of(trigger).holds(self.day):
            return None
        with blaming(trigger.title, Exception):
            off = turns_off is not None and turns_off.repeatably(*known)
            if since is not None:
                if self.day < since + (trigger.lasts or 0):
                    return since
                if trigger.off is not None or trigger.lasts is None:
                    return None if off else since
            return self.day if turns_on.repeatably(*known) else None

    def holds(self, part: Transition | Factor | OwnFactor, now: float) -> bool:
        is_on = part.trigger is None or self.on_since[part.trigger] is not None
        return is_on and part.window.holds(now)

    def next_switch(self, now: float) -> float:
        """The next time, whole days aside, at which the hazards change or a supply is due."""
        days = [next((day for day in self.phase.switch_days if day > now), math.inf)]
        for row in self.phase.supplies:
            start = row.pace.first_day  # type: ignore[union-attr]
            passed = max(0, round(now - start))
            due = start + passed if start + passed > now else start + (passed + 1)
            days += [due] if row.window.holds(due) else []
        return min(days)

    # Supplies

    def pools(self, now: float, hazards: list[Hazard]) -> list[Pool]:
        """The supplies that are due at `now`, with their whole doses. Ask only once."""
        due: dict[Any, list[Hazard]] = {}
        for hazard in hazards:
            supply = hazard.transition.supply
            if supply and supply.first_day + round(now - supply.first_day) == now:
                owner = supply.name if supply.is_shared else hazard.transition.rule
                due.setdefault((owner, supply.pool), []).append(hazard)
        pools = []
        for key, parts in due.items():
            doses = self._fractions.get(key, _SPARE_DOSE) + parts[0].rate
            self._fractions[key] = doses % 1
            pools += [Pool(int(doses), parts)] if doses >= 1 else []
        return pools

    # Hazards

    def hazards(self, now: float) -> list[Hazard]:
        """Of the transitions in force. One that has not changed is the same object as before."""
        in_force = [row for row in self.phase.transitions if self.holds(row, now)]
        for row in (row for row in in_force if row in self.phase.changers):
            if not self.phase.changers[row] <= self.moving and self._hazard(row, now).can_act:
                self.moving |= self.phase.changers[row]
        return [hazard for row in in_force if (hazard := self._hazard(row, now)).rate]

    def rehearse(self, days: range) -> None:
        """Work out what reads the day alone, on each of `days` on which it is sure to be needed."""
        for row in self.phase.transitions:
            parts = [(row.window, row.probability, _PROBABILITY)]
            parts += [(row.window, row.amount, _DOSES if row.supply else _FREQUENCY)]
            parts += [(row.window.within(one.window), one.by, _SCALE) for one in row.factors]
            for window, value, allowed in parts:
                if isinstance(value, Formula) and value.arguments == ("day",):
                    for self.day in days:
                        if window.overlaps(Window(self.day, self.day + 1)):
                            self._values = {}
                            self._value(value, row, allowed)

    def _value(self, value: Number, row: Transition, allowed: tuple[str, float]) -> float:
        if not isinstance(value, Formula):
            return value
        if id(value) not in self._values:
            (what, most), is_number = allowed, float | int | np.number | np.bool_
            with blaming(f"Rule {row.name!r}", Exception):
                found = value.repeatably(*self.known)
                if not isinstance(found, is_number) or not 0 <= found <= most:
                    raise InputError(
                        f"{what} is {shown(found)} on day {self.day}; it must be a number from 0"
                        f" to {most:,.0f}."
                    )
            self._values[id(value)] = (value, float(found))
        return self._values[id(value)][1]

    def _hazard(self, row: Transition, now: float) -> Hazard:
        is_constant = not (row.daily or row.factors or row.own or row.matrices)
        if is_constant and (known := self.phase.remembered.get((row, "hazard"))):
            return known[0][1]
        amount = self._value(row.amount, row, _DOSES if row.supply else _FREQUENCY)
        probability: Any = row.probability
        if not is_personal(probability):
            probability = self._value(probability, row, _PROBABILITY)
        active = [k for k, factor in enumerate(row.factors) if self.holds(factor, now)]
        personal = tuple(k for k in active if row.factors[k].personal)
        # Sorted, so that rounding does not depend on the order of the behaviours.
        numbers = sorted(
            (self._value(row.factors[k].by, row, _SCALE), k) for k in active if k not in personal
        )
        alone = tuple(pair for pair in numbers if row.factors[pair[1]].partners is None)
        paired = tuple(pair for pair in numbers if pair not in alone)
        matrices = tuple(k for k, matrix in enumerate(row.matrices) if matrix.window.holds(now))
        counted = self._counted({row.matrices[k].trait for k in matrices}) if matrices else {}
        own = tuple(k for k, factor in enumerate(row.own) if self.holds(factor, now))
        between = (paired, matrices, {trait: one.tobytes() for trait, one in counted.items()})

        def make() -> Hazard:
            meeting, divided_by = self._kept(
                (row, "meeting"), between, lambda: self._meeting(row, paired, matrices, counted)
            )
            # A rate's probability becomes part of it, so that no run pays for attempts that fail.
            is_folded = isinstance(row.pace, Rate) and not is_personal(probability)
            folded, left = (probability, 1.0) if is_folded else (1.0, probability)
            rate, weight = amount * folded * row.share, row.weight.copy()
            for value, number in alone:
                if row.supply:
                    rate *= value
                else:
                    weight[row.factors[number].actors] *= value
            factors = tuple(row.factors[k] for k in personal)
            in_force = tuple(row.own[k] for k in own)
            return Hazard(row, rate, folded, left, weight, meeting, factors, divided_by, in_force)

        key = (amount, probability, personal, alone, own, between)
        return self._kept((row, "hazard"), key, make)

    def _kept(self, slot: Any, key: Any, make: Callable[[], Any]) -> Any:
        """Runs of one scenario share a few recent answers."""
        recent = self.phase.remembered.get(slot, ())
        for earlier, value in recent:
            if earlier == key:
                return value
        value = make()
        self.phase.remembered[slot] = ((key, value), *recent[:3])
        return value

    def _counted(self, traits: set[str]) -> dict[str, np.ndarray]:
        """The living by stratum, for those of `traits` whose shares have to be counted."""
        if self.people is None or not traits & self.moving:
            return {}
        rules = self.phase.rules
        living = self.people.reshape(rules.subgroups.strata, -1)[:, : len(rules.living)].sum(1)
        return dict.fromkeys(sorted(traits & self.moving), living)

    def _meeting(
        self, row: Transition, scales: Any, matrices: Any, counted: dict[str, np.ndarray]
    ) -> tuple[np.ndarray | None, tuple[str, ...]]:
        if row.meeting is None:
            return None, ()
        subgroups, actors, meeting = self.phase.rules.subgroups, row.actor_subgroups, row.meeting
        meeting = meeting.copy()
        for value, number in scales:
            factor = row.factors[number]
            meeting[np.ix_(factor.actors[actors], factor.partners)] *= value
        if not matrices:
            return meeting, ()
        chosen = [row.matrices[k] for k in matrices]
        weights, uneven = pair_weights(subgroups, chosen, actors, counted)
        return meeting * weights[:, subgroups.stratum], uneven


class Pool(NamedTuple):
    """One supply's doses at one moment, and the rules or parts of a rule that share them."""

    doses: int
    hazards: list[Hazard]

    @property
    def name(self) -> str | None:
        """The column that counts its doses, if it has one."""
        return self.hazards[0].transition.pace.name  # type: ignore[union-attr]

    @property
    def first(self) -> tuple[tuple[bool, ...], ...]:
        return self.hazards[0].transition.pace.first  # type: ignore[union-attr]


def wanted_by(pools: Sequence[Pool]) -> np.ndarray:
    """For each subgroup, whether any of them would serve it."""
    return np.any([one.weight[:-1] for pool in pools for one in pool.hazards], axis=0)


def in_turns(pools: Sequence[Pool]) -> list[list[Pool]]:
    """The smaller supply goes first. Rivals go together, so that neither has precedence."""
    turns: list[list[Pool]] = []
    for pool in sorted(pools, key=_precedence):
        rivals = [turn for turn in turns if any(_are_rivals(pool, other) for other in turn)]
        if rivals:
            rivals[0] += [*(other for turn in rivals[1:] for other in turn), pool]
            turns = [turn for turn in turns if not any(turn is one for one in rivals[1:])]
        else:
            turns.append([pool])
    return turns


def _precedence(pool: Pool) -> tuple[float, str]:
    return round(pool.hazards[0].rate, 9), min(one.transition.name for one in pool.hazards)


def _are_rivals(one: Pool, other: Pool) -> bool:
    """Whether there are people whom either is sure to take out of the other's reach."""
    return bool((_taken_from(one, other) & _taken_from(other, one)).any())


def _taken_from(pool: Pool, other: Pool) -> np.ndarray:
    wanted = wanted_by([other])
    taken = np.zeros_like(wanted)
    for hazard in pool.hazards:
        may_fail = any(one.role is Own.CHANCE for one in hazard.own)
        if hazard.probability == hazard.transition.switch == 1 and not may_fail:
            is_sure = np.all([hazard.weight, *(~one.actors for one in hazard.factors)], axis=0)
            taken |= is_sure[:-1] & wanted & ~wanted[hazard.transition.target]
    return taken


def rounds(pools: Sequence[Pool], subgroups: Subgroups) -> Iterator[np.ndarray]:
    """For each round of priority, the weight at which each pool calls each subgroup.

    Every pool's first group comes before any pool's second, and everyone else comes last.
    """
    waiting = np.array([sum(hazard.weight[:-1] for hazard in pool.hazards) for pool in pools])
    for turn in range(max(len(pool.first) for pool in pools)):
        called = np.zeros(waiting.shape, bool)
        for number, pool in enumerate(pools):
            if turn < len(pool.first):
                called[number] = np.array(pool.first[turn])[subgroups.stratum]
        yield waiting * called
        waiting = waiting * ~called
    yield waiting
