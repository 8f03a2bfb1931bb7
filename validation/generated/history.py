"""Everything that happened in a run of the agents engine, read through its public face."""

from __future__ import annotations

import functools
from collections import deque
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

from mesa_viralsir.agents.health import index_of
from mesa_viralsir.engines.individuals.spells import NOTICE, REASONS
from mesa_viralsir.results.runner import Outcome, Runner
from validation.reference.people import Stratum


class Step(NamedTuple):
    time: float
    person: Hashable
    compartment: str
    stratum: Stratum
    load: float
    cause: str
    actor: Hashable | None


class History:
    def __init__(self, runner: Runner, seed: int, traits: list[str]) -> None:
        self.seed, self.traits = seed, traits
        run = runner.start(seed)
        model = run.model
        self.start = [(p.id, p.compartment, self._stratum(p), p.viral_load) for p in model.people()]
        self.born_as: dict[Hashable, Stratum] = {}
        model.on("born", lambda person: self.born_as.update({person.id: self._stratum(person)}))
        self.isolated_as: dict[tuple[float, Hashable], Stratum] = {}  # by time and person
        model.on("isolated", self._note_isolation)
        self.bodies: dict[tuple[Hashable, int], Any] = {}  # by person, and number of infections
        for person in model.people():
            self._note_body(person)
        for event in ("born", "infected") if model.rules.variables or model.rules.course else ():
            model.on(event, self._note_body)
        run.advance(runner.scenario.days)
        self.outcome, self._model = Outcome(run.columns(), run.tally), model

    def _note_isolation(self, person: Any) -> None:
        """The log does not say where a spell comes among the moves of one instant."""
        self.isolated_as.setdefault((person.model.now, person.id), self._stratum(person))

    def _note_body(self, person: Any) -> None:
        """What they have drawn, which a replay takes as given."""
        simulation, index, rules = person.model.simulation, index_of(person), person.model.rules
        people, curve = simulation.people.dispatcher.arrays.people, []
        if rules.course and person.infected:
            own = simulation.own_numbers.curve_of(
                index, people.infections[index], people.course[index]
            )
            curve = [(0.0, 0.0), *zip(*own, strict=True)]
        variables = {name: getattr(person, name) for name in rules.variables}
        self.bodies[person.id, int(people.infections[index])] = variables, curve

    def _stratum(self, person: Any) -> Stratum:
        return frozenset((name, str(getattr(person, name))) for name in self.traits)

    @property
    def steps(self) -> list[Step]:
        steps = [step for person in self._model.people() for step in self._steps_of(person)]
        steps = [step for step in steps if step.cause not in ("start", "seed")]
        return sorted(steps, key=lambda step: step.time)

    def _steps_of(self, person: Any) -> Iterator[Step]:
        """A history does not hold traits, so those after each move are read from the log."""
        log, subgroups = self._model.simulation.history, self._model.rules.subgroups
        moves = deque(log.records(person=index_of(person))[["time", "cause", "entered"]].tolist())
        traits = dict(self._stratum(person))
        for time, compartment, load, cause, infector in person.history:
            if moves and (time, cause) == (moves[0][0], log.causes[moves[0][1]][0]):
                entered = moves.popleft()[2]
                traits |= {name: str(subgroups.value(name, entered)) for name in subgroups.values}
            stratum = frozenset((name, traits[name]) for name in self.traits)
            yield Step(time, person.id, compartment, stratum, load, cause, infector)

    @property
    def spells(self) -> list[tuple[float, Hashable, str, float, list[str]]]:
        """Each one's time, person, reason, end and open layers. A release has no reason."""
        model, layers = self._model, list(self._model.rules.layers)
        return [
            (time, model.roster.id_of(person), REASONS.get(reason, ""), end, opened)
            for time, end, person, _, _, reason, bits in model.simulation.history.spells().tolist()
            for opened in [[name for place, name in enumerate(layers) if bits >> place & 1]]
            if reason != NOTICE
        ]

    @functools.cached_property
    def layers(self) -> dict[tuple[float, Hashable], str]:
        """Where each infection by contact happened, by its time and person."""
        events = self._model.events()
        if "layer" not in events:
            return {}
        return {(e.time, e.person): e.layer for e in events.dropna(subset="layer").itertuples()}
