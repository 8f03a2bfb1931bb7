"""One of two twin worlds, as its log shows it at any earlier moment."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from macro.table import NOBODY
from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.agents.causes import Narrator
from mesa_viralsir.engines.individuals.spells import as_they_ran
from mesa_viralsir.engines.individuals.stories import Parts
from mesa_viralsir.model.compartments import Compartment
from mesa_viralsir.transitions.picking import layer_bits


class Condition(NamedTuple):
    compartment: Compartment
    subgroup: int
    is_quarantined: bool


class World:
    """One world up to `horizon`. People are asked for by their random key."""

    def __init__(self, model: EpidemicBase, name: str, horizon: float) -> None:
        self.model, self.name, self.scenario = model, name, model.spec
        self._people, self._narrator = model.simulation.people, Narrator(model)
        self.keys: list[int] = self._people.keys.tolist()
        self.index = {key: index for index, key in enumerate(self.keys)}
        records = model.simulation.history.records()
        moves = records[records["left"] != records["entered"]]
        self._moves = moves[moves["person"].argsort(kind="stable")]
        self._firsts = self._moves["person"].searchsorted(np.arange(len(self.keys) + 1))
        self._horizon, self._quarantined = horizon, model.rules.quarantined
        self._spells = as_they_ran(model.simulation.history.spells())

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
        return self.model.simulation.history.causes[move["cause"]][0]

    def has_cause(self, name: str) -> bool:
        names = [cause == name for cause, _ in self.model.simulation.history.causes]
        return bool(np.array(names, bool)[self._moves["cause"]].any())

    def state(self, key: int, time: float) -> Condition | None:
        """Just before `time`. It is None for someone who is not there."""
        if key not in self.index:
            return None
        moves = self.moves(key)
        later = moves["left"][moves["time"] >= time]
        subgroup = int(later[0]) if len(later) else self._people.subgroup(self.index[key])
        return None if subgroup >= self._people.unborn else self._state_of(subgroup)

    def _state_of(self, subgroup: int) -> Condition:
        compartment = self._people.compartments[self._people.compartment_of[subgroup]]
        return Condition(compartment, subgroup, bool(self._quarantined[subgroup]))

    def move_into(self, key: int, time: float, fact: str) -> np.void | None:
        """Their last move before `time` that changed `fact` of their state."""

        def read(subgroup: int) -> object:
            state = self._state_of(subgroup)
            return state.compartment.isolated if fact == "isolated" else getattr(state, fact)

        moves = self.moves(key)
        for move in moves[(moves["time"] < time) & (moves["left"] < self._people.unborn)][::-1]:
            if read(move["left"]) != read(move["entered"]):
                return move
        return None

    def spell(self, key: int, time: float, layer: str) -> np.void | None:
        """The one that kept them from that layer's contacts at `time`."""
        own = self._spells[self._spells["person"] == self.index.get(key, NOBODY)]
        bit = layer_bits(self.model.rules, layer) if layer else 0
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

    def weights(self, rule: str, time: float, actor: int, other: int) -> set[tuple[str, object]]:
        """What scales a contact between two subgroups at `time`: its origin, and by how much."""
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

    def values(self, parameter: str, times: list[float]) -> list[float]:
        timeline = self.scenario.timeline
        return [[getattr(p, parameter) for day, p in timeline if day <= t][-1] for t in times]
