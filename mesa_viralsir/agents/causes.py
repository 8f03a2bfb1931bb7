"""Someone's whole story: their moves, their tests and their time apart.

All of it is read from the log. A user's behaviour may retell its own moves in other words.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from macro.table import NOBODY
from mesa_viralsir.agents.measures_told import spells_told, tests_told
from mesa_viralsir.engines.individuals.stories import Entry, Parts, Told, all_stories, story_of
from mesa_viralsir.files.scenarios.kinds import is_ready_made
from mesa_viralsir.model.behaviour import Behaviour, overridden
from mesa_viralsir.model.formula import call
from mesa_viralsir.transitions.setup import Setup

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


def _tidied(parts: Parts) -> Parts:
    """With neighbouring texts joined."""
    runs = itertools.groupby(parts, key=lambda one: isinstance(one, str))
    return [one for is_text, run in runs for one in (["".join(map(str, run))] if is_text else run)]


def has_own_code(scenario: Setup) -> bool:
    """Whether anything but the rules and the library may move people."""
    own = (overridden(one) and not is_ready_made(one) for one in scenario.behaviours)
    return bool(scenario.person_class or scenario.maker or scenario.unrepeatable or any(own))


class Narrator:
    """Tells the stories of one model's people."""

    def __init__(self, model: Any) -> None:
        scenario = model.spec
        self._model, self._scenario = model, scenario
        self._tellers = [
            one for one in model.behaviours if type(one).retell is not Behaviour.retell
        ]
        # Anyone's code may isolate people under the name of the paper's rule.
        self._knows_tests = not has_own_code(scenario)

    def story(self, index: int) -> list[Sentence]:
        simulation, log = self._model.simulation, self._model.simulation.history
        lines = story_of(simulation, index)
        moves = self._moves(log.records(person=index))
        return self._whole(lines, moves, log.results(person=index), log.spells(person=index))

    def stories(self) -> list[list[Sentence]]:
        """Everyone's, from one pass through the log."""
        simulation, log = self._model.simulation, self._model.simulation.history
        lines = all_stories(simulation)

        def by_person(rows: np.ndarray) -> list[np.ndarray]:
            rows = rows[rows["person"].argsort(kind="stable")]
            return np.split(rows, rows["person"].searchsorted(np.arange(1, len(lines))))

        own = map(by_person, (self._moves(log.records()), log.results(), log.spells()))
        return [self._whole(*parts) for parts in zip(lines, *own, strict=True)]

    def _whole(
        self, lines: Sequence[Told], moves: np.ndarray, results: np.ndarray, spells: np.ndarray
    ) -> list[Sentence]:
        """At one instant, a test comes before the move or the spell that it causes."""
        simulation, people = self._model.simulation, self._model.simulation.people
        has_died = len(moves) and not people.compartment(int(moves["person"][-1])).alive
        last = float(moves["time"][-1]) if has_died else simulation.now
        told = [
            *tests_told(simulation, results),
            *self._retold(lines, moves),
            *spells_told(simulation, spells, last),
        ]
        return [
            Sentence(time, _tidied([f"Day {time:.1f}: ", *parts, "."]))
            for time, parts in sorted(told, key=lambda one: one[0])
        ]

    def _moves(self, records: np.ndarray) -> np.ndarray:
        """Those that are more than a rule's step of the load."""
        rules = {one.item.name for one in self._model.rules.jumps}
        is_rule = np.array([name in rules for name, _ in self._model.simulation.history.causes])
        return records[(records["left"] != records["entered"]) | (is_rule[records["cause"]] == 0)]

    def _retold(self, lines: Sequence[Told], moves: np.ndarray) -> list[tuple[float, Parts]]:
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
                retold.append((time, parts))
        return [(one.time, one.parts) for one in usual] + retold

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
