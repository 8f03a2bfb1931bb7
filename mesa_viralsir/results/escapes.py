"""Why someone was infected in one twin world, and not at that moment in the other.

The world that infected them first names the infector and the time. The other world shows what the
two were doing just then. If the infector had not caught it there, the same is asked about the
infector, at an earlier time, until the chain ends in something that was done differently. Nothing
is run again, so where the two logs show no reason, or more than one, the sentence says so.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from macro.table import NOBODY
from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.agents.causes import Narrator
from mesa_viralsir.engines.individuals.spells import REASONS, as_they_ran
from mesa_viralsir.engines.individuals.stories import Parts
from mesa_viralsir.model import Behaviour, Compartment, Mixing, Scale, Trigger
from mesa_viralsir.model.behaviour import label_of
from mesa_viralsir.model.contacts.layers import layer_bits
from mesa_viralsir.model.declaration import Declaration
from mesa_viralsir.model.load_functions import Tabulated

_SAME_TIME = 1e-6  # days, since a clock that was set anew may differ in its last digits
_CANNOT_TELL = "The two runs do not show why."
_PARAMETERS = {
    "contact_rate": "people met {:.3g} a day in place of {:.3g}",
    "transmission_probability": "a meeting infected with chance {:.3g} in place of {:.3g}",
}
_DECLARATIONS = {Trigger: "the trigger", Scale: "a Scale of", Mixing: "the contact matrix for"}


class Step(NamedTuple):
    """Sentences about one person, and whose turn it is next, if the chain goes on."""

    sentences: list[Parts]
    next: int | None = None


class Escapes:
    """`changed` is the world with the policy. People are given by their numbers in it."""

    def __init__(self, usual: EpidemicBase, changed: EpidemicBase, usual_name: str) -> None:
        horizon = min(usual.now, changed.now)
        self._usual = _World(usual, usual_name, horizon)
        self._changed = _World(changed, "", horizon)

    def chain(self, person: int) -> list[Parts]:
        """From their own escape back to its cause. It is empty if the two worlds agree."""
        sentences: list[Parts] = []
        turn: int | None = person
        while turn is not None:  # each step is about an earlier infection, so it ends
            more, turn = self.step(turn)
            sentences += more
        return sentences

    def step(self, person: int) -> Step:
        key = self._changed.keys[person]
        if not self._differs(key):
            return Step([])
        hit, missed = sorted((self._usual, self._changed), key=lambda one: one.first_infected(key))
        return _Escape(self._changed, hit, missed, key, self._differs).step()

    def _differs(self, key: int) -> bool:
        if key not in self._usual.index or key not in self._changed.index:
            return False
        first, second = (one.first_infected(key) for one in (self._usual, self._changed))
        return first != second and abs(first - second) > _SAME_TIME


class _Escape:
    """One infection in the world `hit`, which the world `missed` does not have."""

    def __init__(
        self, changed: _World, hit: _World, missed: _World, key: int, differs: Callable[[int], bool]
    ) -> None:
        self._changed, self._hit, self._missed, self._key = changed, hit, missed, key
        self._infection = hit.infections(key)[0]
        self._time, self._rule = float(self._infection["time"]), hit.cause(self._infection)
        infector = int(self._infection["infector"])
        self._source = source = None if infector == NOBODY else hit.keys[infector]
        self._there = f" in {missed.name}" if missed.name else ""
        self._next = None
        # Only first infections are compared, so the chain cannot go on through a second.
        if source is not None and differs(source):
            cases = (hit.infections(source)["time"] <= self._time).sum()
            self._next = changed.index[source] if cases == 1 else None

    def step(self) -> Step:
        person = self._name(self._hit, self._key)
        if self._rule == "seed":
            world = self._hit.name or "this world"
            return Step([[person, f" was one of the first cases only in {world}."]])
        opening: Parts = [person, " was infected" if self._there else " would have been infected"]
        opening.append(f" on day {self._time:.1f}")
        if self._source is None:
            opening.append(f" ({self._rule})")
        else:
            opening += [" by ", self._name(self._hit, self._source)]
        (words, *more), turn = self._by_source() or self._by_target() or self._by_meeting()
        return Step([[*opening, *words], *more], turn)

    def _name(self, world: _World, key: int) -> str | int:
        return self._changed.index.get(key, str(world.model.roster.id_of(world.index[key])))

    def _how(self, key: int, fact: str) -> list[Parts]:
        """The move that put them in that state, as their own story has it."""
        return self._told(key, self._missed.move_into(key, self._time, fact))

    def _told(self, key: int, event: np.void | None) -> list[Parts]:
        missed = self._missed
        parts = [] if event is None else missed.told(key, event)
        named = [p if isinstance(p, str) else self._name(missed, missed.keys[p]) for p in parts]
        return [[self._name(missed, key), f"{self._there} · ", *named]] if parts else []

    def _states(self, key: int) -> list[_Condition | None]:
        """Theirs in the world `hit`, and in the other."""
        return [one.state(key, self._time) for one in (self._hit, self._missed)]

    def _kept_apart(self, key: int, opening: str, was: _Condition, now: _Condition) -> Step | None:
        layer = self._hit.log.causes[self._infection["cause"]][1]
        if (spell := self._missed.spell(key, self._time, layer)) is not None:
            reason = REASONS[spell["reason"]]
            return Step([[f"{opening} was in {reason}."], *self._told(key, spell)])
        if now.is_quarantined and not was.is_quarantined:
            return Step([[f"{opening} was in quarantine."], *self._how(key, "is_quarantined")])
        return None

    def _by_source(self) -> Step | None:
        """The infector was in no state to infect anyone."""
        if (source := self._source) is None:
            return None
        (was, state), who = self._states(source), f", who{self._there}"
        if state is None or was is None:
            return Step([[f"{who} was not there."]])
        now = state.compartment
        if self._missed.first_infected(source) > self._time and now.alive:
            yet = " yet" if self._missed.first_infected(source) < math.inf else ""
            return self._onward(f"{who} had not caught it{yet}.")
        if now.isolated and now.alive and not was.compartment.isolated:
            move = self._missed.move_into(source, self._time, "compartment.isolated")
            # Where both worlds have such tests, this one may only have followed an earlier change.
            is_shared = move is not None and self._hit.has_cause(self._missed.cause(move))
            turn = self._next if is_shared else None
            return Step([[f"{who} was in isolation."], *self._told(source, move)], turn)
        if now.infected and (apart := self._kept_apart(source, who, was, state)):
            return apart
        if now.infectiousness or now.name == was.compartment.name or now.isolated:
            return self._by_load(source, who)
        words = f"was {now.label}" if now.infected else "was over it" if now.alive else "had died"
        if now.alive and not now.infected and self._next is None:
            return self._by_body(source, f"{who} {words} by then.")
        return self._onward(f"{who} {words} by then.")

    def _by_load(self, source: int, who: str) -> Step | None:
        """The same case had a lower load, and the rule reads it."""
        if bool(self._missed.model.rules.course) != bool(self._hit.model.rules.course):
            return Step([[f"{who} had another kind of viral load."]], self._next)
        rows = [row for row in self._missed.scenario.plan.transitions if row.name == self._rule]
        curves = any(isinstance(factor.by, Tabulated) for row in rows for factor in row.own)
        if not (curves or any(row.formulas for row in rows)) or self._next is not None:
            return None
        there, here = (one.load(source, self._time) for one in (self._missed, self._hit))
        if there is None or here is None or there > here - 1e-9:
            return None
        loads = (self._hit.model.rules.load_in_words(one, named=False) for one in (there, here))
        words = f", whose load was lower{self._there}: {' in place of '.join(loads)}."
        return self._by_body(source, words)

    def _by_body(self, source: int, words: str) -> Step:
        """With what acted on the case in one world alone: a move of theirs, or a Scale."""
        missed, hit, time = self._missed, self._hit, self._time
        moves = missed.log.records(person=missed.index[source])
        known = {name for name, _ in hit.log.causes}
        own = [one for one in moves[moves["time"] <= time] if missed.cause(one) not in known]
        causes = [f"the rule {missed.cause(one)!r} acted on them" for one in own[:1]]
        causes += [
            f"a Scale of {rule!r} changed their course"
            for rule in ("rise", "fall")
            if missed.scales_on(rule, source, time) != hit.scales_on(rule, source, time)
        ]
        why = f"Before that, {', and '.join(causes)}." if causes else _CANNOT_TELL
        return Step([[words], [why]])

    def _onward(self, words: str) -> Step:
        return Step([[words], [_CANNOT_TELL]] if self._next is None else [[words]], self._next)

    def _by_target(self) -> Step | None:
        """The person could not be infected at all."""
        (was, state), but = self._states(self._key), f", but{self._there}"
        if state is None or was is None:
            return Step([[f"{but} was not there."]])
        now = state.compartment
        if now.alive and self._source and (apart := self._kept_apart(self._key, but, was, state)):
            return apart
        if now.name == was.compartment.name or now.susceptibility:
            return None
        words = f"was {now.label}" if now.alive else "had died"
        return Step([[f"{but} {words}."], *self._how(self._key, "compartment")])

    def _by_meeting(self) -> Step:
        """Both were there to meet, so the meeting was rarer, safer or at another time."""
        reasons, more = list(self._other_rules()), []
        was, state = self._states(self._key)
        if was and state and state.compartment.name != was.compartment.name:
            reasons.insert(0, f"they were {state.compartment.label}")
            more = self._how(self._key, "compartment")
        if self._source is not None and self._next is not None:
            caught = self._missed.first_infected(self._source)
            reasons.append(f"that case began on another day, {caught:.1f}, and met others")
        if not reasons:
            return Step([[f". {_CANNOT_TELL}"]])
        doubt = " The two runs cannot tell which of these did it." if len(reasons) > 1 else ""
        words = f", but{self._there} {', and '.join(reasons)}.{doubt}"
        return Step([[words], *more], self._next)

    def _other_rules(self) -> Iterator[str]:
        if (source := self._source) is None:
            return
        worlds, time = (self._missed, self._hit), self._time
        # A lower rate moves all of a case's later contacts, so it counts from when they caught it.
        began = self._hit.first_infected(source)
        days = {day for one in worlds for day, _ in one.scenario.timeline if began < day <= time}
        plans = [one.scenario.plan for one in worlds]
        in_force = [[one.phase_at(day).rules for one in plans] for day in sorted({began, *days})]
        for name, words in _PARAMETERS.items() if self._rule == "infection" else ():
            pairs = ([getattr(one.parameters, name) for one in both] for both in in_force)
            yield from [words.format(*pair) for pair in pairs if not math.isclose(*pair)][-1:]
        weights = [world.weights(self._rule, time, source, self._key) for world in worlds]
        ours, theirs = ({origin for origin, _ in one} for one in weights)
        called = dict(_in_words(one) for world in worlds for one in world.scenario.behaviours)
        for origin in sorted({origin for origin, _ in weights[0] ^ weights[1]}):
            state = "not in force" if origin not in ours else "in force"
            state = "of another strength" if origin in ours & theirs else state
            yield f"{called.get(origin, origin)} was {state}"


def _in_words(one: Behaviour) -> tuple[str, str]:
    """The origin of the factors that it adds, and what a sentence calls it."""
    if not isinstance(one, Declaration):
        return one.kind, f"the measure “{label_of(one.kind)}”" if one.is_measure else one.kind
    words = _DECLARATIONS.get(type(one))
    return one.title, f"{words} {one.name!r}" if words else one.title


class _Condition(NamedTuple):
    compartment: Compartment
    subgroup: int
    is_quarantined: bool


class _World:
    """One world up to `horizon`. People are asked for by their random key."""

    def __init__(self, model: EpidemicBase, name: str, horizon: float) -> None:
        self.model, self.name, self.scenario = model, name, model.spec
        self._people, self.log = model.simulation.people, model.simulation.history
        self.keys: list[int] = self._people.keys.tolist()
        self.index = {key: index for index, key in enumerate(self.keys)}
        records = self.log.records()
        moves = records[records["left"] != records["entered"]]
        self._moves = moves[moves["person"].argsort(kind="stable")]
        self._firsts = self._moves["person"].searchsorted(np.arange(len(self.keys) + 1))
        self._horizon, self._narrator = horizon, Narrator(model)
        self._spells = as_they_ran(self.log.spells())

    def moves(self, key: int) -> np.ndarray:
        index = self.index[key]
        return self._moves[self._firsts[index] : self._firsts[index + 1]]

    def infections(self, key: int) -> np.ndarray:
        moves = self.moves(key)
        moves = moves[moves["time"] <= self._horizon]
        return moves[self._people.infects(moves["left"], moves["entered"])]

    def first_infected(self, key: int) -> float:
        return float(self.infections(key)["time"].min(initial=math.inf))

    def cause(self, move: np.void) -> str:
        return self.log.causes[move["cause"]][0]

    def has_cause(self, name: str) -> bool:
        names = [cause == name for cause, _ in self.log.causes]
        return bool(np.array(names, bool)[self._moves["cause"]].any())

    def state(self, key: int, time: float) -> _Condition | None:
        """Just before `time`. It is None for someone who is not there."""
        if key not in self.index:
            return None
        moves = self.moves(key)
        later = moves["left"][moves["time"] >= time]
        subgroup = int(later[0]) if len(later) else self._people.subgroup(self.index[key])
        return None if subgroup >= self._people.unborn else self._state_of(subgroup)

    def _state_of(self, subgroup: int) -> _Condition:
        compartment = self._people.compartments[self._people.compartment_of[subgroup]]
        return _Condition(compartment, subgroup, bool(self.model.rules.quarantined[subgroup]))

    def move_into(self, key: int, time: float, fact: str) -> np.void | None:
        """Their last move before `time` that changed `fact` of their state."""
        read = operator.attrgetter(fact)
        moves = self.moves(key)
        for move in moves[(moves["time"] < time) & (moves["left"] < self._people.unborn)][::-1]:
            if read(self._state_of(move["left"])) != read(self._state_of(move["entered"])):
                return move
        return None

    def spell(self, key: int, time: float, layer: str) -> np.void | None:
        """The one that kept them from that layer's contacts at `time`."""
        own = self._spells[self._spells["person"] == self.index.get(key, NOBODY)]
        bit = layer_bits(self.model.rules.layers, layer) if layer else 0
        found = own[(own["time"] <= time) & (time < own["end"]) & (own["open_layers"] & bit == 0)]
        return found[0] if len(found) else None

    def load(self, key: int, time: float) -> float | None:
        """At `time`, if they are tracked."""
        if not (person := self.model.roster.person(self.index[key])).tracked:
            return None
        points = [(one.time, one.load) for one in person.history]
        if self.model.rules.course:
            times, loads = np.array([*points, (self.model.now, person.viral_load)]).T
            return float(np.interp(time, times, loads))
        return [load for since, load in points if since <= time][-1]

    def told(self, key: int, event: np.void) -> Parts:
        """The sentence for a move or a spell, from their story."""
        story = self._narrator.story(self.index[key])
        return next((one.parts for one in story[::-1] if one.time == event["time"]), [])

    def weights(self, rule: str, time: float, *keys: int) -> set[tuple[str, object]]:
        """What scales a contact between two people at `time`: its origin, and by how much."""
        actor, other = (state.subgroup for key in keys if (state := self.state(key, time)))
        phase, found = self.scenario.plan.phase_at(time), set[tuple[str, object]]()
        flags = self.model.simulation.tally.flags[int(time)]
        is_on = [flags[phase.rules.flags.index(one.name)] for one in phase.rules.triggers]
        rows = [row for row in phase.transitions if row.name == rule]
        for matrix in (one for row in rows for one in row.matrices):
            if matrix.window.holds(time) and matrix.actors[actor]:
                found.add((matrix.origin, matrix.contacts.tobytes()))
        for factor in (one for row in rows for one in row.factors):
            holds = factor.window.holds(time) and (factor.trigger is None or is_on[factor.trigger])
            picks = factor.actors[actor] and (factor.partners is None or factor.partners[other])
            if holds and picks and factor.by != 1:
                found.add((factor.origin, factor.by if isinstance(factor.by, float) else None))
        return found

    def scales_on(self, rule: str, key: int, time: float) -> set[object]:
        """The factors by which a jump has been scaled for them, on some day up to `time`."""
        moves, began = self.moves(key), self.first_infected(key)
        subgroups = moves["entered"][(began <= moves["time"]) & (moves["time"] <= time)]
        rows = (row for row in self.scenario.plan.transitions if row.name == rule)
        return {
            factor.by if isinstance(factor.by, float) else factor.origin
            for row in rows
            for factor in row.factors
            if factor.window.start <= time and factor.window.end > began and factor.by != 1
            if (factor.actors[:-1] & row.actors)[subgroups].any()
        }
