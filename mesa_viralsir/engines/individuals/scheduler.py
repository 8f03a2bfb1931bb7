"""The scheduler: it runs the event loop between timers and changes of the rules, and serves it."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from mesa_viralsir.engines.compiler.memory import enlarged, owned, table
from mesa_viralsir.engines.individuals.changeover import expect_work
from mesa_viralsir.engines.individuals.decisions import Decider, Host
from mesa_viralsir.engines.individuals.firings import Candidates
from mesa_viralsir.engines.individuals.fixed_step import FixedStep
from mesa_viralsir.engines.individuals.history import SEED, History
from mesa_viralsir.engines.individuals.laboratory import Laboratory
from mesa_viralsir.engines.individuals.loop.events import destination
from mesa_viralsir.engines.individuals.loop.loads import settle
from mesa_viralsir.engines.individuals.loop.moves import note_result, take_next_numbers
from mesa_viralsir.engines.individuals.loop.random_streams import draw, key_of
from mesa_viralsir.engines.individuals.loop.state import NONE, OUTSIDE, Candidate, Signal, Task
from mesa_viralsir.engines.individuals.own_numbers import OwnNumbers
from mesa_viralsir.engines.individuals.people import Population
from mesa_viralsir.engines.individuals.rate_update import RateUpdater
from mesa_viralsir.engines.individuals.seating import Seating
from mesa_viralsir.engines.individuals.spells import Spells
from mesa_viralsir.engines.individuals.supplies import give_out
from mesa_viralsir.engines.individuals.timeline import (
    AFTER_THE_ROW,
    SUPPLIES,
    SWITCHES,
    Timeline,
    Timer,
)
from mesa_viralsir.model.declaration import Where
from mesa_viralsir.transitions.plan import Phase
from mesa_viralsir.transitions.schedule import Schedule, in_turns, wanted_by
from mesa_viralsir.transitions.tally import Tally
from mesa_viralsir.transitions.transition import SPARED, Hazard


class Simulation:
    """`declare` gives the phase at the present parameters, and `layers` each layer's contacts.

    `traits` has each person's code for any trait that is not to be dealt at random.
    """

    def __init__(
        self,
        declare: Callable[[], Phase],
        phase: Phase,
        host: Host,
        *,
        seed: int,
        ids: Sequence[Hashable],
        traits: Mapping[str, np.ndarray],
        layers: Mapping[str, Any],
        households: Mapping[str, np.ndarray],
        dt: float | None,
    ) -> None:
        expect_work(len(ids))
        rules, self._declare, self._host = phase.rules, declare, host
        self.people = Population(phase, ids, seed, traits, next(iter(households.values()), None))
        self._dispatcher = dispatcher = self.people.dispatcher
        self.history, self.timeline = History(dispatcher), Timeline()
        self.schedule = Schedule(phase)
        self.spells = Spells(dispatcher, self.history, self.timeline)
        self.laboratory = Laboratory(self.people, self.history, self.timeline)
        self._costs: list[tuple[float, float, int]] = []  # as each day closed
        self._seating = Seating(dispatcher, layers, rules.total)
        self._numbers = OwnNumbers(dispatcher, phase)
        self._rates = RateUpdater(self._seating, self.history, self._numbers, rules, not dt)
        self._streams = self._rates.streams
        self._step = FixedStep(dt, self._rates, rules.population, host) if dt else None
        self._decider = Decider(dispatcher, host, self.schedule)
        tally, self.day = Tally.empty(rules, 64, np.int64), 0
        self._tally = tally._replace(in_spells=np.zeros_like(tally.people))
        self._stale = True  # whether the hazards may have changed
        self._outgrown = False  # whether the bounds on contacts may no longer hold
        self._switch: Timer | None = None
        self.interrupted = False  # set by Ctrl-C, which then acts where the run can be resumed
        self.timeline.add(0.0, SUPPLIES, self._supply)

    @property
    def now(self) -> float:
        return self._dispatcher.registers.now

    @property
    def phase(self) -> Phase:
        if self.schedule.phase is None:
            self.schedule.phase = self._declare()
            self._streams.grown |= self._numbers.adopt(self.schedule.phase)
        return self.schedule.phase

    @property
    def own_numbers(self) -> OwnNumbers:
        _ = self.phase  # which they follow
        return self._numbers

    @property
    def tally(self) -> Tally:
        """Of the days so far."""
        return self._tally.days(0, self.day)

    @property
    def costs(self) -> dict[str, np.ndarray]:
        """Running totals by day: the days in isolation, those in quarantine, and the tests."""
        isolation, quarantine, tests = np.array(self._costs, float).T
        person_days, rules = self.tally.people * np.arange(self.day + 1)[:, None], self.phase.rules
        return {
            "isolation": (isolation + person_days @ rules.isolated).round(6) + 0,
            "quarantine": (quarantine + person_days @ rules.quarantined).round(6) + 0,
            "tests": tests,
        }

    def redeclare(self) -> None:
        """The parameters have changed."""
        self.schedule.phase, self._stale = None, True  # type: ignore[assignment]

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _stale=True, _tally=_with_each(state["_tally"], owned))

    # People

    def load(self, person: int) -> float:
        view = self._dispatcher.view
        if person != self._decider.actor:
            settle(view, person)
        return view.people.load[person]

    def loads(self) -> np.ndarray:
        """Everyone's."""
        self._dispatcher.run(Task.TOTAL)
        return self._dispatcher.arrays.people.load[: len(self.people)]

    def assign(self, variable: str, people: np.ndarray, values: Any) -> None:
        """Give these people other values of a variable."""
        if self.own_numbers.assign(variable, people, values):
            self._work(Task.ENROL, int(people.min()), int(people.max()) + 1)

    def stages(self) -> dict[Any, np.ndarray]:
        """For each wait that has stages, how many each person has behind them, and SPARED."""
        done = {
            (one.rule, one.wait.stages): one.stages_done()
            for one in self._streams.firings.values()
            if one.wait and one.wait.stages > 1
        }
        return done | {SPARED: self._dispatcher.arrays.people.spared[: len(self.people)]}

    def first_infections(self) -> np.ndarray:
        """For everyone, the time of their first infection, or NaN."""
        records, times = self.history.records(), np.full(len(self.people), np.nan)
        cases = records[self.people.infects(records["left"], records["entered"])]
        np.fmin.at(times, cases["person"], cases["time"])
        return times

    def layer_of_infection(self, person: int) -> str | None:
        """Of their latest."""
        cause = self.people.cause(person)
        return None if cause == NONE else self.history.causes[cause][1] or None

    def move(
        self,
        person: int,
        compartment: int,
        load: float,
        cause: str,
        infector: int = NONE,
        becomes: Where = None,
    ) -> None:
        """`load` must have been read first, so that it is settled."""
        rules, people, rows = self.phase.rules, self.people, self._dispatcher.view.subgroups
        left, width = people.subgroup(person), len(rules.names)
        if infector != NONE:
            self.load(infector)  # which is logged
        subgroup = left - left % width + compartment
        if infector != NONE and people.compartments[compartment].infected:
            subgroup += rows[people.subgroup(infector)].heritage - rows[left].heritage
        if becomes or rules.roles.forms.lasting:
            moving = (subgroup // width, left % width, compartment, becomes)
            subgroup = int(rules.roles.forms.reached(*moving))
            self.schedule.moving |= self.phase.mixed & {*(becomes or ())}
        if rows[subgroup].isolated and not rows[left].isolated:
            self._dispatcher.view.people.spared[person] = cause != SEED
        column = rules.first_column_of(cause) if subgroup != left else None
        counter = rules.counters.index(column) if column else NONE
        self._decide(person, subgroup, load, infector, self.history.cause(cause), counter)
        self._work(Task.MOVE)

    def add(
        self, cause: str, hazard: Hazard | None = None, load: float = 0.0, traits: Where = None
    ) -> int:
        """One more person: by the rule of `hazard`, or else a susceptible one with these traits."""
        person, subgroup = self.people.expect(self.phase.rules.subgroups, cause, traits)
        self.own_numbers.draw_for_arrival(person, lambda n: self.people.arrivals_keys(cause, n))
        self.people.tracked[person] = self._host.tracks(person)
        counter = NONE if hazard is None else hazard.transition.column
        subgroup = subgroup if hazard is None else int(hazard.transition.target[subgroup])
        self._decide(person, subgroup, load, NONE, self.history.cause(cause), counter)
        self._work(Task.MOVE)
        self._outgrown |= len(self.people) > self._seating.seats
        return person

    def announce_arrival(self, person: int) -> None:
        """Tell the listeners of someone susceptible who was added."""
        self._tell(person, len(self.people.compartments), 0)

    def announce_isolation(self, person: int) -> None:
        """Count a spell of isolation as a move into one is counted, and tell the same listeners."""
        rules = self.phase.rules
        stratum = self.people.subgroup(person) // len(rules.names)
        self._dispatcher.view.counted[stratum, rules.counters.index("isolations")] += 1
        self._announce("isolated", person)

    def rewire(self, layers: Mapping[str, Any]) -> None:
        """The networks have other ties from now on."""
        self._update_rates()
        self._seating.rewire(layers)
        self._enrol(OUTSIDE, len(self.people))

    def adjust(self, boosts: dict[str, float], present: float) -> None:
        """Multiply each layer's contacts from now on, and count densities among those `present`."""
        self._outgrown |= self._seating.adjust(boosts, present)

    def recount(self) -> None:
        """Count afresh the shares by which contact matrices are divided."""
        self.schedule.people = self._dispatcher.arrays.subgroups["people"][:-2].astype(np.int64)
        self._stale = True

    def reseed(self, seed: int) -> None:
        """Give everyone new random numbers. A wait under way keeps the time that it has run."""
        self._update_rates()
        self.loads()
        key = self.people.seed_key = draw(self.people.seed_key, key_of("fork", seed))
        arrays = self._dispatcher.arrays
        keys = draw(arrays.people.key, key)
        for firings in self._streams.firings.values():
            firings.reseed(keys)
        arrays.people.key[:], self._dispatcher.registers.rates_changed = keys, True
        arrays.clocks["heap_size"] = arrays.clocks["length"] = 0
        self.own_numbers.reseed()
        self._enrol(OUTSIDE, len(self.people))

    # Time

    def close_day(self, day: int) -> None:
        """Count everyone, and let the new day's triggers and daily numbers read that."""
        self._count(day)
        phase = self.phase
        self.schedule.begin_day(day, self._tally)
        self._stale |= phase.is_daily or bool(self.schedule.moving)

    def run_days(self, last: int) -> None:
        """Run to the close of day `last`. Days on which nothing else is due need only counting."""
        for day in range(self.day + 1, last + 1):
            self.advance(day, AFTER_THE_ROW)
            is_needed = self._stale or self.phase.is_daily or self.schedule.moving
            if is_needed or day == last or self.timeline.next[0] <= day + 1:
                self.close_day(day)
            else:
                self._count(day)

    def _count(self, day: int) -> None:
        if day >= len(self._tally.people):
            self._tally = _with_each(self._tally, lambda rows: enlarged(rows, 2 * len(rows)))
        self._dispatcher.run(Task.TOTAL)
        arrays, tally, self.day = self._dispatcher.arrays, self._tally, day
        self.spells.last_row = day
        if day == 0:
            arrays.counted[:] = 0  # the seeds and whatever else was set up are the initial state
        tally.people[day], tally.counted[day] = arrays.subgroups["people"][:-2], arrays.counted
        if self._dispatcher.registers.has_spells:
            subgroups = arrays.people.subgroup[self.spells.isolated()]
            tally.in_spells[day] = np.bincount(subgroups, minlength=tally.people.shape[1])  # type: ignore[index]
        self._costs[day:] = [(*self.spells.booked(), self._dispatcher.registers.tests)]
        np.add.reduce(arrays.load_totals, 1, out=tally.load[day])

    def advance(self, until: float, rank: int) -> None:
        """Run up to `until`, within the day, and at that instant what comes before `rank`."""
        timeline, registers, step = self.timeline, self._dispatcher.registers, self._step
        while True:
            now = registers.now
            if self.interrupted:
                self.interrupted = False
                raise Paused
            if step and self._is_due(step):
                self._carry_out(step.take())
            elif timeline.next < (now, rank if now == until else math.inf):
                timeline.run_next()
            elif now == until:
                return
            else:
                self._update_rates()
                stop = min(until, timeline.next[0])
                if step:
                    registers.now = min(stop, step.end)
                else:
                    self._run_to(stop)

    def _is_due(self, step: FixedStep) -> bool:
        """A fixed step is cut short where the rules change, whoever changed them."""
        if self.now in (step.began, step.end):
            return self.now == step.end
        if not self._stale or self._rates.is_blank_copy:
            return False
        return not self._rates.is_set_to(self._hazards())

    def _run_to(self, stop: float) -> None:
        """Or less far, if users' code sets a timer or changes the rules on the way."""
        run, registers, timeline = self._dispatcher.run, self._dispatcher.registers, self.timeline
        registers.until, timers_set = stop, timeline.timers_set
        while (signal := run(Task.RUN)) != Signal.DONE:
            if signal == Signal.ASKS:  # by far the commonest
                self._answer()
            else:
                self._serve(signal)
            if self._stale or self._outgrown or self.interrupted:
                registers.until = registers.now  # but first any move that has been decided
            elif timers_set != timeline.timers_set:
                registers.until = min(registers.until, timeline.next[0])
                timers_set = timeline.timers_set

    def _hazards(self) -> list[Hazard]:
        self.schedule.phase = self.phase  # which is declared again if the parameters have changed
        return self.schedule.hazards(self.now)

    def _update_rates(self) -> None:
        if not (self._stale or self._outgrown):
            return
        hazards = [*self._rates.hazards.values()]
        if self._stale:
            hazards = self._hazards()
            self._set_switch()
        self._stale = self._outgrown = False
        self._rates.apply(self.phase.rules, hazards, self.schedule.moving)
        if self._step:
            self._step.check(has_new_hazards=True)
        if self._streams.grown:
            self._streams.grown = False
            self._enrol(OUTSIDE, len(self.people))

    def _set_switch(self) -> None:
        """Keep one timer, for the next time that a window opens or closes or a supply is due."""
        due = self.schedule.next_switch(self.now)
        if self._switch is None or not self._switch.pending or self._switch.time != due:
            if self._switch is not None:
                self._switch.cancel()
            self._switch = self.timeline.add(due, SWITCHES, self._switch_over)

    def _switch_over(self) -> None:
        self._stale = True
        self.timeline.add(self.now, SUPPLIES, self._supply)

    def _supply(self) -> None:
        if not self.phase.supplies:
            return
        self._update_rates()
        turns = in_turns(self.schedule.pools(self.now, self._hazards()))
        at_first = self.people.subgroups.copy() if turns else None
        for pools in turns:
            among = wanted_by(pools)[at_first]
            self._carry_out(give_out(self._rates, self.own_numbers, self.phase.rules, pools, among))

    # Tasks for the loop

    def _decide(
        self, person: int, subgroup: int, load: float, infector: int, cause: int, counter: int
    ) -> None:
        """The loop makes this move when it is next called."""
        decision = self._dispatcher.view.decision
        decision.person, decision.subgroup, decision.load = person, subgroup, load
        decision.infector, decision.cause, decision.counter = infector, cause, counter
        decision.is_pending = True

    def _enrol(self, start: int, stop: int) -> None:
        """Put these people on their clocks, with any waits that the loop cannot draw."""
        people = np.arange(max(start, 0), stop)
        for firings in self._streams.firings.values():
            firings.draw_waits(people)
        self._work(Task.ENROL, start, stop)

    def _carry_out(self, by_transition: dict[int, Candidates]) -> None:
        if not by_transition:
            return
        arrays, each = self._dispatcher.arrays, by_transition.values()
        actor, partner, thinning, toss, order = map(np.concatenate, zip(*each, strict=True))
        agenda, mover = table(Candidate, len(actor)), np.where(partner == NONE, actor, partner)
        agenda["transition"] = np.repeat([*by_transition], [len(one.actor) for one in each])
        agenda["actor"], agenda["partner"] = actor, partner
        agenda["thinning"], agenda["toss"] = thinning, toss
        agenda["compartment"] = arrays.subgroups["compartment"][arrays.people.subgroup[mover]]
        self._dispatcher.replace(agenda=agenda.take(order.argsort(kind="stable")))
        self._work(Task.AGENDA, 0, len(agenda))

    def _work(self, task: int, cursor: int = 0, stop: int = 0) -> None:
        """See a task through. What it sets off may give the loop other tasks meanwhile."""
        registers = self._dispatcher.registers
        while True:
            registers.cursor, registers.stop = cursor, stop
            if (signal := self._dispatcher.run(task)) == Signal.DONE:
                return
            cursor = registers.cursor
            self._serve(signal)

    # What the loop returns for

    def _serve(self, signal: int) -> None:
        dispatcher, registers = self._dispatcher, self._dispatcher.registers
        mover, left = registers.mover, registers.compartment_left
        if signal & Signal.FULL:
            self.history.flush()
            self._streams.make_room()
        if signal & Signal.POSITIVE:
            self.laboratory.send(registers.tested, registers.test)
        if signal & Signal.OUTGROWN:
            self._outgrown = True
        if signal & Signal.UNDRAWN:
            person = registers.undrawn
            if not take_next_numbers(dispatcher.view, person):
                self.own_numbers.draw_ahead()
            self._enrol(person, person + 1)
        if signal & Signal.ASKS:
            self._answer()
        if signal & Signal.WATCHED:
            self._tell(mover, left, self.people.compartment_of[self.people.subgroup(mover)])
        if signal & Signal.ONSET:
            self._announce("symptoms", mover)

    def _announce(self, event: str, person: int) -> None:
        for listener in self.people.listeners.get(event, ()):
            listener(person)

    def _tell(self, person: int, left: int, entered: int) -> None:
        for _, watcher in self.people.watchers.get((left, entered), ()):
            watcher(person)

    def _answer(self) -> None:
        view = self._dispatcher.view
        number, actor = view.question.transition, view.question.actor
        hazard = self._rates.hazards[number]
        if (jump := self._decider.decide(hazard)) is None:
            return
        (mover, load, switches), transition = jump, hazard.transition
        if actor == OUTSIDE:
            person = self.add(transition.name, hazard, load)
            self._host.welcome(person)
            entered = self.people.compartment_of[transition.target[0]]
            self._tell(person, len(self.people.compartments), entered)
            return
        law, subgroup, counter = view.laws[number], view.people.subgroup[mover], NONE
        if switches:
            subgroup, counter = destination(view, number, actor, mover)
        if law.test != NONE:
            self._serve(note_result(view, law.test, actor, switches))
            if subgroup == view.people.subgroup[mover]:
                return
        infector = NONE if transition.partners is None else actor
        self._decide(mover, subgroup, load, infector, law.cause, counter)


class Paused(BaseException):
    """Ctrl-C has stopped the run at a point from which it can go on."""


def _with_each(tally: Tally, change: Callable[[np.ndarray], np.ndarray]) -> Tally:
    parts: Any = (change(one) if isinstance(one, np.ndarray) else one for one in tally)
    return Tally(*parts)
