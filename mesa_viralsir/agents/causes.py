"""Stories with their causes: which test found someone, and whose case sent them into quarantine.

The log says only that a move was made, and by what name. The behaviour that made it knows why, so
each may retell its own moves.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from macro.table import NOBODY
from mesa_viralsir.engines.individuals.stories import Entry, Told, all_stories, story_of
from mesa_viralsir.files.scenarios.kinds import is_ready_made
from mesa_viralsir.model.behaviour import Behaviour, overridden
from mesa_viralsir.model.formula import call
from mesa_viralsir.transitions.setup import Setup

Parts = list[str | int]  # texts, and people by their number in the simulation
_PAPERS_TESTS = {
    "constant": "a test that finds any case alike",
    "viral-load": "a test that finds high loads first",
}


class Sentence(NamedTuple):
    time: float
    parts: Parts


def joined(model: Any, parts: Iterable[str | int]) -> str:
    """As one text, with each person's id."""
    return "".join(one if isinstance(one, str) else str(model.roster.id_of(one)) for one in parts)


def has_own_code(scenario: Setup) -> bool:
    """Whether anything but the rules and the library may move people."""
    own = (overridden(one) and not is_ready_made(one) for one in scenario.behaviours)
    return bool(scenario.person_class or scenario.maker or scenario.unrepeatable or any(own))


class Narrator:
    """Tells the stories of one model's people."""

    def __init__(self, model: Any) -> None:
        scenario = model.spec
        self._model, self._scenario = model, scenario
        retelling = (one for one in model.behaviours if type(one).retell is not Behaviour.retell)
        # Two kinds may give their moves one name. The one that keeps records knows its own.
        self._tellers = sorted(retelling, key=lambda one: not overridden(one))
        # Anyone's code may isolate people under the name of the paper's rule.
        self._knows_tests = not has_own_code(scenario)

    def story(self, index: int) -> list[Sentence]:
        simulation = self._model.simulation
        lines = story_of(simulation, index, self._model.roster.id_of)
        return self._retold(lines, self._moves(simulation.history.records(person=index)))

    def stories(self) -> list[list[Sentence]]:
        """Everyone's, from one pass through the log."""
        simulation = self._model.simulation
        lines = all_stories(simulation, self._model.roster.id_of)
        moves = self._moves(simulation.history.records())
        moves = moves[moves["person"].argsort(kind="stable")]
        own = np.split(moves, moves["person"].searchsorted(np.arange(1, len(lines))))
        return [self._retold(*pair) for pair in zip(lines, own, strict=True)]

    def _moves(self, records: np.ndarray) -> np.ndarray:
        """Those that are more than a rule's step of the load."""
        rules = {one.item.name for one in self._model.rules.jumps}
        is_rule = np.array([name in rules for name, _ in self._model.simulation.history.causes])
        return records[(records["left"] != records["entered"]) | (is_rule[records["cause"]] == 0)]

    def _retold(self, lines: Sequence[Told], moves: np.ndarray) -> list[Sentence]:
        model, usual, retold = self._model, list(lines), []
        people = model.simulation.people
        for move in moves:
            time, infector = float(move["time"]), int(move["infector"])
            entry = Entry(
                time,
                people.compartments[people.compartment_of[move["entered"]]].name,
                float(move["load"]),
                model.simulation.history.causes[move["cause"]][0],
                None if infector == NOBODY else model.roster.id_of(infector),
            )
            if parts := self._words(int(move["person"]), entry):
                for line in [one for one in usual if one[:2] == (time, entry.cause)][:1]:
                    usual.remove(line)
                retold.append(Sentence(time, [f"Day {time:.1f}: ", *parts, "."]))
        sentences = [Sentence(time, [f"Day {time:.1f}: {text}."]) for time, _, text in usual]
        return sorted(sentences + retold, key=lambda one: one.time)

    def _words(self, index: int, entry: Entry) -> Parts:
        roster = self._model.roster
        for teller in self._tellers:
            if words := call("Behaviour", teller.retell, roster.person(index), entry):
                return [
                    roster.find(one.id) if hasattr(one, "viral_load") else str(one)
                    for one in (words if isinstance(words, list | tuple) else [words])
                ]
        if entry.cause != "isolation" or not self._knows_tests:
            return []
        *_, parameters = (one for day, one in self._scenario.timeline if day <= entry.time)
        is_edited = any(one.item.name == "isolation" for one in self._model.rules.edits)
        test = None if is_edited else _PAPERS_TESTS.get(parameters.isolation)
        return [f"tested positive at load {entry.load:.2f} in {test}, and isolated"] if test else []
