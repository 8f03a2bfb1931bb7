"""Everything that happened in a run of the agents engine, read through its public face."""

from __future__ import annotations

import functools
from collections.abc import Hashable
from typing import Any, NamedTuple

from mesa_viralsir.agents.health import index_of
from mesa_viralsir.engines.individuals.spells import NOTICE, REASONS
from mesa_viralsir.results.runner import Outcome, Runner
from validation.reference.people import Stratum


class Step(NamedTuple):
    time: float
    person: Hashable
    compartment: str
    load: float
    cause: str
    actor: Hashable | None


class History:
    def __init__(self, runner: Runner, seed: int, traits: list[str]) -> None:
        self.runner, self.seed, self.traits = runner, seed, traits
        run = runner.start(seed)
        model = run.model
        self.start = [(p.id, p.compartment, self._stratum(p), p.viral_load) for p in model.people()]
        self.born_as: dict[Hashable, Stratum] = {}
        model.on("born", lambda person: self.born_as.update({person.id: self._stratum(person)}))
        self.bodies: dict[tuple[Hashable, int], Any] = {}  # by person, and number of infections
        for person in model.people():
            self._note_body(person)
        for event in ("born", "infected") if model.rules.variables or model.rules.course else ():
            model.on(event, self._note_body)
        run.advance(runner.scenario.days)
        self.outcome, self._model = Outcome(run.columns(), run.tally), model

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
        steps = [
            Step(entry.time, person.id, entry.compartment, entry.load, entry.cause, entry.infector)
            for person in self._model.people()
            for entry in person.history
            if entry.cause not in ("start", "seed")
        ]
        return sorted(steps, key=lambda step: step.time)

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

    @functools.cached_property
    def _twin(self) -> Any:
        return self.runner.start(self.seed).model

    def stratum_after(self, step: Step) -> Stratum:
        """A history does not hold traits, so the run is repeated up to that step. Ask in order."""
        self._twin.run_until(step.time + 1e-8)  # past what the engine takes for one instant
        return self._stratum(self._twin.person(step.person))
