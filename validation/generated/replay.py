"""Leads the reference simulator through the events of a run of the agents engine.

Much of a run can then be checked exactly: that each event was possible, that it had the effect that
the rules give it, and that each day's row follows. What is left is how often things happened. For
any kind of event, its number less its integrated hazard has mean 0 (it is a martingale), and a
variance of about that number, however much whole epidemics differ from one another.
"""

from __future__ import annotations

import functools
import math
from collections import defaultdict, deque
from collections.abc import Hashable, Iterator
from typing import Any

from scipy import special

from mesa_viralsir.model.behaviour import overridden
from validation.generated.history import History, Step
from validation.reference import Reference, Simulation
from validation.reference.meaning import Way
from validation.reference.people import Person
from validation.reference.simulation import Event
from validation.reference.supplies import Supply, give_out, group_of
from validation.reference.waits import FIXED, Wait, shape_and_mean

LOOKS_A_DAY = 2  # the hazards are integrated from this many random times, which has no bias


class Impossible(Exception):
    """The run did what the reference cannot do."""


class Replay(Simulation):
    def __init__(self, reference: Reference, history: History) -> None:
        super().__init__(reference, history.seed)
        self.history, self.steps = history, deque(history.steps)
        self.reacts = any(map(overridden, self.model.behaviours))
        self.model.behaviours = []  # what they did is in the history
        self.spells = deque(history.spells)
        self.model.reporters = {
            "days_apart": lambda model: model.days_apart,
            "at_large": lambda model: model.count("infectious"),
            "isolating": lambda model: model.count_apart("isolation"),
            "quarantined": lambda model: model.count_apart("quarantine"),
        }
        self.by_id: dict[Hashable, Person] = {}
        self.seen: dict[Any, float] = defaultdict(float)
        self.due: dict[Any, float] = defaultdict(float)
        self.unsure: set[str] = set()  # columns that count what a history does not show

    def populate(self) -> None:
        for id, compartment, stratum, load in self.history.start:
            infections = int(self.meaning.compartments[compartment].infected)
            self.by_id[id] = Person(id, compartment, stratum, load, infections=infections)
            self.draw_body(self.by_id[id])
        self.everyone = list(self.by_id.values())
        self.count_the_living()

    def draw_body(self, person: Person) -> None:
        if self.course or self.variables:
            id = next(id for id, one in self.by_id.items() if one is person)
            person.variables, person.curve = self.history.bodies[id, person.infections]

    def read_rules(self) -> None:
        super().read_rules()
        self.since = self.now

    def run_until(self, end: float) -> None:
        start, looks = self.now, math.ceil((end - self.now) * LOOKS_A_DAY)
        for look in range(looks):
            self.follow_until(start + (end - start) * (look + self.rng.random()) / looks)
            for event, rate in (*self.hazards(), *self.hazards_of_waits()):
                self.expect(event, rate * (end - start) / looks)
        self.follow_until(end)

    def follow_until(self, time: float) -> None:
        while self.steps and self.steps[0].time < time:
            self.pass_time(self.steps[0].time)
            self.follow(self.steps[0], self.candidates(self.steps.popleft()))
        self.pass_time(time)

    def give_doses(self) -> None:
        steps = []
        while self.steps and self.steps[0].time == self.now:
            steps.append(self.steps.popleft())
        for supplies in self.turns():
            self.follow_doses(supplies, steps)
        for step in steps:
            self.follow(step, [])

    def follow_doses(self, supplies: list[Supply], left: list[Step]) -> None:
        """Takes from `left` the steps of this turn. Each person's are in their order."""
        for person, way in give_out(supplies, self.rng):  # one draw has the right mean
            self.expect(Event(way, person), 1)
        events = [Event(way, person) for supply in supplies for person, way in supply.wanted]
        self.unsure |= {event.way.rule.supply for event in events} - {None}
        served = {event.person for event in events if not self.always_shows(event)}  # they may be
        ours = {(event.person.id, event.way.rule.name) for event in events}
        firsts = {step.person: step for step in reversed(left)}.values()
        steps = [step for step in firsts if (step.person, step.cause) in ours]
        left[:] = [step for step in left if not any(step is one for one in steps)]
        served |= {self.by_id[step.person] for step in steps}
        for supply in supplies:
            _check_doses(supply, steps, served)
        for step in steps:
            own = [e for e in events if (e.person.id, e.way.rule.name) == (step.person, step.cause)]
            self.follow(step, own)

    # Waits

    def set_waits(self, person: Person, moved: bool = False) -> None:
        """A wait that may come up unseen starts again unseen, so its progress is then unknown."""
        super().set_waits(person, moved)
        for (waiter, _), wait in self.waits.items():
            if waiter is person and wait.speed:
                is_seen = self.always_shows(Event(wait.way, person)) and not wait.way.rule.staggered
                wait.run = wait.run if is_seen else math.nan

    def always_shows(self, event: Event) -> bool:
        rule = event.way.rule
        shows = rule.load is not None or (rule.switch == 1 and self.changes(event))
        shows &= not (rule.wait and (rule.unless_apart or self.own_protection(event) < 1))
        return (
            shows and not self.is_spared(event) and all(chance == 1 for chance in event.way.chances)
        )

    def hazards_of_waits(self) -> Iterator[tuple[Event, float]]:
        for (person, _), wait in self.waits.items():
            if wait.speed and _has_a_hazard(wait):
                yield Event(wait.way, person), wait.speed * _hazard(wait.shape, wait.run)

    def pass_time(self, until: float) -> None:
        while self.spells and self.spells[0][0] < until:
            time, id, reason, end, opened = self.spells.popleft()
            super().pass_time(time)
            # It counts under the traits that they had then, which may have changed in that instant.
            person, later = self.by_id[id], self.by_id[id].stratum
            person.stratum = self.history.isolated_as.get((time, id), later)
            self.keep_apart(person, reason, end, opened)
            person.stratum = later
        super().pass_time(until)
        for (person, _), wait in self.waits.items():
            if wait.run > _longest(wait.shape) + 1e-6:
                raise Impossible(f"{wait.way.rule.name!r} is overdue on day {until:g} for {person}")

    # One step of the history

    def candidates(self, step: Step) -> list[Event]:
        """The events of the step's rule that can come up now, other than doses."""
        person, meaning = self.by_id.get(step.person), self.meaning
        if person is None:
            events = [event for event, rate in self.hazards() if rate and event.person.id is None]
            born_as = self.history.born_as[step.person]
            events = [event for event in events if self.stratum_after(event) == born_as]
        elif step.actor is not None:
            actor = self.by_id[step.actor]
            known = (
                self.history.layers.get((step.time, step.person)) if len(self.layers) > 1 else ""
            )
            events = [
                Event(way, person, actor, layer)
                for layer in ([known] if known else self.layers)
                for way in meaning.meetings(actor.state, person.state, layer)
                if self.rate(way) and person in dict(self.near(actor, layer))
            ]
        else:
            ways = [w for w in meaning.jumps(person.state) if w.holds and w.rule.name == step.cause]
            events = [Event(way, person) for way in ways if self.can_come_up(way, person)]
        return [event for event in events if event.way.rule.name == step.cause]

    def can_come_up(self, way: Way, person: Person) -> bool:
        if way.rule.wait:
            wait = self.waits[person, way.rule.number]
            return bool(wait.speed) and not (wait.shape == FIXED and wait.run < 1 - 1e-6)
        return bool(way.rule.frequency and self.rate(way) and self.density(way, person.state))

    def follow(self, step: Step, events: list[Event]) -> None:
        person = self.by_id.get(step.person)
        if person and step.cause == "course":
            if not math.isclose(person.load, step.load, abs_tol=1e-7):
                raise Impossible(f"{step} is not on the curve of {person}")
            return None
        if person and self.reacts and step.cause not in self.names:
            return self.move(person, step.compartment, step.stratum)
        outcomes = [one for event in events for one in self.outcomes(event, step)]
        state = step.compartment, step.stratum
        outcomes = [one for one in outcomes if self.state_after(*one) == state]
        if not outcomes:
            actor = f", met by {self.by_id[step.actor]}" if step.actor else ""
            raise Impossible(f"{step} cannot happen to {person}{actor}")
        event, goes = outcomes[0]
        rule, person = event.way.rule, event.person
        if len({goes for _, goes in outcomes}) > 1 and rule.load is not None:
            self.unsure.add(rule.name if rule.column is True else rule.column)
        wait = self.waits.pop((person, rule.number), None) if rule.wait else None
        if wait is None or _has_a_hazard(wait):
            moves = goes and self.changes(event)
            self.note(self.seen, event, moves or rule.load is not None, moves)
        person.load, self.by_id[step.person] = step.load, person
        if goes:
            self.go(event)
        person.id = step.person
        return self.set_waits(person)

    @property
    def names(self) -> set[str]:
        return {entry.declaration.name for entry, _ in self.meaning.rules}

    def outcomes(self, event: Event, step: Step) -> Iterator[tuple[Event, bool]]:
        """Whether the person can have gone to the target, or stayed, to end as the step says."""
        person = event.person
        load, switch = self.load_and_switch(event)
        old, new = (
            self.meaning.compartments.get(one) for one in (person.compartment, step.compartment)
        )
        if self.course and new and new.alive and new.infected != bool(old and old.infected):
            load = 0.0
        if self.chance(event) and math.isclose(load, step.load, abs_tol=1e-9):
            if switch > 0 and event.way.target == step.compartment:
                yield event, True
            if switch < 1 and person.compartment == step.compartment:
                yield event, False

    def load_and_switch(self, event: Event) -> tuple[float, float]:
        rule, person, before = event.way.rule, event.person, event.person.load
        load = person.load = before if rule.load is None else float(self.ask(rule.load, event))
        switch = 1 if event.actor else self.ask(rule.switch, event)
        person.load = before
        if self.course and self.keeps_to_curve(event):
            load = before
        return load, switch

    def state_after(self, event: Event, goes: bool) -> Any:
        return (event.way.target, self.stratum_after(event)) if goes else event.person.state

    def changes(self, event: Event) -> bool:
        return event.way.target != event.person.compartment or (
            self.stratum_after(event) != event.person.stratum
        )

    # Events and their hazards

    def expect(self, event: Event, times: float) -> None:
        acts = times and times * self.chance(event)
        if acts:
            switch = 1 if event.actor else self.load_and_switch(event)[1]
            moves = acts * switch * self.changes(event)
            self.note(self.due, event, moves if event.way.rule.load is None else acts, moves)

    def note(self, into: dict[Any, float], event: Event, shows: float, moves: float) -> None:
        way, person, actor, layer = event
        state = person.state if person.id is not None else ("", self.stratum_after(event))
        high = (actor or person).load > 0.4
        key = way.rule.name, state, actor and actor.state, way.infects and layer, high, self.since
        into[key, "acts"] += shows
        into[key, "moves"] += moves


def kinds_of_event(noted: dict[Any, float]) -> dict[Hashable, float]:
    """Each rule's events in all, and by each thing that a rule can depend on."""
    totals: dict[Hashable, float] = defaultdict(float)
    for ((name, state, actor, layer, high, since), what), amount in noted.items():
        if what == "moves":
            totals[name, "and moves them"] += amount
            continue
        details = ["in all", state[0], *state[1], ("from day", since), ("high load", high)]
        details += [("by", one) for one in (actor[0], *actor[1])] if actor else []
        details += [("from day", since, one) for one in state[1]]
        for detail in [*details, layer] if layer else details:
            totals[name, detail] += amount
    return totals


def _check_doses(supply: Supply, steps: list[Step], served: set[Person]) -> None:
    """No dose is too many, out of turn, or left while someone wants it."""
    causes = {(step.person, step.cause) for step in steps}
    given = [group_of(p, way) for p, way in supply.wanted if (p.id, way.rule.name) in causes]
    passed = [group_of(p, way) for p, way in supply.wanted if p not in served]
    at_most = len(supply.wanted) - len(passed)
    if (
        len(given) > supply.doses
        or (passed and at_most < supply.doses)
        or (passed and given and min(passed) < max(given))
    ):
        raise Impossible(
            f"{supply.wanted[0][1].rule.name!r} has {supply.doses} doses, gives them to people of"
            f" the groups {sorted(given)}, and passes over {sorted(passed)}"
        )


def _has_a_hazard(wait: Wait) -> bool:
    return wait.shape == 1 or not (wait.shape == FIXED or math.isnan(wait.run))


@functools.lru_cache(maxsize=100)
def _longest(shape: Any) -> float:
    if hasattr(shape, "support"):
        return shape.support()[1] / shape.mean()
    return 1 if shape == FIXED else math.inf


def _hazard(shape: Any, run: float) -> float:
    """Of a wait with a mean of 1."""
    if shape == 1:
        return 1
    if isinstance(shape, int | float):
        density = shape * (shape * run) ** (shape - 1) * math.exp(-shape * run) / math.gamma(shape)
        return density / special.gammaincc(shape, shape * run)
    mean = shape_and_mean(shape)[1]
    return mean * shape.pdf(run * mean) / shape.sf(run * mean)
