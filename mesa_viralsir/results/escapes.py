"""Why someone was infected in one twin world, and not at that moment in the other.

The world that infected them first names the infector and the time. The other world shows what the
two were doing just then. If the infector had not caught it there, the same is asked about the
infector, at an earlier time, until the chain ends in something that was done differently. Nothing
is run again, so where the two logs show no reason, or more than one, the sentence says so.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from macro.table import NOBODY
from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.engines.individuals.spells import REASONS
from mesa_viralsir.engines.individuals.stories import Parts
from mesa_viralsir.model import Mixing, Scale, Trigger
from mesa_viralsir.model.behaviour import label_of
from mesa_viralsir.model.declaration import Declaration
from mesa_viralsir.model.load_functions import Tabulated
from mesa_viralsir.results.worlds import World

_SAME_TIME = 1e-6  # days, since a clock that was set anew may differ in its last digits
_CANNOT_TELL = "The two runs do not show why."

_DECLARATIONS = {Trigger: "the trigger", Scale: "a Scale of", Mixing: "the contact matrix for"}


class Step(NamedTuple):
    """Sentences about one person, and whose turn it is next, if the chain goes on."""

    sentences: list[Parts]
    next: int | None = None


class Escapes:
    """`changed` is the world with the policy. People are given by their numbers in it."""

    def __init__(self, usual: EpidemicBase, changed: EpidemicBase, usual_name: str) -> None:
        horizon = min(usual.now, changed.now)
        self._usual, self._changed = World(usual, usual_name, horizon), World(changed, "", horizon)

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
        self, changed: World, hit: World, missed: World, key: int, differs: Callable[[int], bool]
    ) -> None:
        self._changed, self._hit, self._missed, self._key = changed, hit, missed, key
        self._infection = hit.infections(key)[0]
        self._time, self._rule = float(self._infection["time"]), hit.cause(self._infection)
        infector = int(self._infection["infector"])
        self._source = None if infector == NOBODY else hit.keys[infector]
        self._there = f" in {missed.name}" if missed.name else ""
        self._next = None
        # Only first infections are compared, so the chain cannot go on through a second.
        if self._source is not None and differs(self._source):
            cases = (hit.infections(self._source)["time"] <= self._time).sum()
            self._next = changed.index[self._source] if cases == 1 else None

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

    def _name(self, world: World, key: int) -> str | int:
        return self._changed.index.get(key, str(world.model.roster.id_of(world.index[key])))

    def _how(self, key: int, fact: str) -> list[Parts]:
        """The move that put them in that state, as their own story has it."""
        return self._told(key, self._missed.move_into(key, self._time, fact))

    def _told(self, key: int, event: np.void | None) -> list[Parts]:
        missed = self._missed
        parts = [] if event is None else missed.told(key, event)
        named = [p if isinstance(p, str) else self._name(missed, missed.keys[p]) for p in parts]
        return [[self._name(missed, key), f"{self._there} · ", *named]] if parts else []

    def _kept_apart(self, key: int, opening: str) -> Step | None:
        layer = self._hit.model.simulation.history.causes[self._infection["cause"]][1]
        if (spell := self._missed.spell(key, self._time, layer)) is None:
            return None
        return Step([[f"{opening} was in {REASONS[spell['reason']]}."], *self._told(key, spell)])

    def _by_source(self) -> Step | None:
        """The infector was in no state to infect anyone."""
        if (source := self._source) is None:
            return None
        was, state = (one.state(source, self._time) for one in (self._hit, self._missed))
        who = f", who{self._there}"
        if state is None or was is None:
            return Step([[f"{who} was not there."]])
        now = state.compartment
        if self._missed.first_infected(source) > self._time and now.alive:
            yet = " yet" if self._missed.first_infected(source) < math.inf else ""
            return self._onward([[f"{who} had not caught it{yet}."]])
        if now.isolated and now.alive and not was.compartment.isolated:
            sentences: list[Parts] = [[f"{who} was in isolation."], *self._how(source, "isolated")]
            move = self._missed.move_into(source, self._time, "isolated")
            # Where both worlds have such tests, this one may only have followed an earlier change.
            is_shared = move is not None and self._hit.has_cause(self._missed.cause(move))
            return Step(sentences, self._next if is_shared else None)
        if now.infected and (apart := self._kept_apart(source, who)):
            return apart
        if now.infected and state.is_quarantined and not was.is_quarantined:
            return Step([[f"{who} was in quarantine."], *self._how(source, "is_quarantined")])
        if now.infectiousness or now.name == was.compartment.name or now.isolated:
            return self._by_load(source, who)
        words = f"was {now.label}" if now.infected else "was over it" if now.alive else "had died"
        if now.alive and not now.infected and self._next is None:
            return self._by_body(source, f"{who} {words} by then.")
        return self._onward([[f"{who} {words} by then."]])

    def _by_load(self, source: int, who: str) -> Step | None:
        """The same case had a lower load, and the rule reads it."""
        rows = [row for row in self._missed.scenario.plan.transitions if row.name == self._rule]
        reads_load = any(
            row.formulas or any(isinstance(f.by, Tabulated) for f in row.own) for row in rows
        )
        if not reads_load or self._next is not None:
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
        moves = missed.model.simulation.history.records(person=missed.index[source])
        known = {name for name, _ in hit.model.simulation.history.causes}
        own = [one for one in moves[moves["time"] <= time] if missed.cause(one) not in known]
        causes = [f"the rule {missed.cause(one)!r} acted on them" for one in own[:1]]
        causes += [
            f"a Scale of {rule!r} changed their course"
            for rule in ("rise", "fall")
            if missed.scales_on(rule, source, time) != hit.scales_on(rule, source, time)
        ]
        why = f"Before that, {', and '.join(causes)}." if causes else _CANNOT_TELL
        return Step([[words], [why]])

    def _onward(self, sentences: list[Parts]) -> Step:
        unknown: list[Parts] = [[_CANNOT_TELL]] if self._next is None else []
        return Step(sentences + unknown, self._next)

    def _by_target(self) -> Step | None:
        """The person could not be infected at all."""
        was, state = (one.state(self._key, self._time) for one in (self._hit, self._missed))
        but = f", but{self._there}"
        if state is None or was is None:
            return Step([[f"{but} was not there."]])
        now = state.compartment
        if now.alive and self._source and (apart := self._kept_apart(self._key, but)):
            return apart
        if now.alive and self._source and state.is_quarantined and not was.is_quarantined:
            return Step([[f"{but} was in quarantine."], *self._how(self._key, "is_quarantined")])
        if now.name == was.compartment.name or now.susceptibility:
            return None
        words = f"was {now.label}" if now.alive else "had died"
        return Step([[f"{but} {words}."], *self._how(self._key, "compartment")])

    def _by_meeting(self) -> Step:
        """Both were there to meet, so the meeting was rarer, safer or at another time."""
        reasons, more = list(self._other_rules()), []
        was, state = (one.state(self._key, self._time) for one in (self._hit, self._missed))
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
        for parameter, words in (
            ("contact_rate", "people met {:.3g} a day in place of {:.3g}"),
            (
                "transmission_probability",
                "a meeting infected with chance {:.3g} in place of {:.3g}",
            ),
        ):
            values = (one.values(parameter, sorted({began, *days})) for one in worlds)
            pairs = [pair for pair in zip(*values, strict=True) if not math.isclose(*pair)]
            if pairs and self._rule == "infection":
                yield words.format(*pairs[-1])
        weights = []
        for world in worlds:
            actor, other = (world.state(key, time) for key in (source, self._key))
            if actor and other:
                weights.append(world.weights(self._rule, time, actor.subgroup, other.subgroup))
        ours, theirs = ({origin for origin, _ in one} for one in weights)
        called = {
            one.title: f"{words} {one.name!r}"
            for world in worlds
            for one in world.scenario.behaviours
            for kind, words in _DECLARATIONS.items()
            if isinstance(one, Declaration) and isinstance(one, kind)
        }
        called |= {
            one.kind: f"the measure “{label_of(one.kind)}”"
            for world in worlds
            for one in world.scenario.behaviours
            if one.is_measure and not isinstance(one, Declaration)
        }
        for origin in sorted({origin for origin, _ in weights[0] ^ weights[1]}):
            state = "not in force" if origin not in ours else "in force"
            state = "of another strength" if origin in ours & theirs else state
            yield f"{called.get(origin, origin)} was {state}"
