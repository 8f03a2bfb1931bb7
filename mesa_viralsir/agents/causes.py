"""Someone's whole story: their moves, their tests and their time apart.

All of it is read from the log. A user's behaviour may retell its own moves in other words.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from macro.table import NOBODY
from mesa_viralsir.engines.individuals.scheduler import Simulation
from mesa_viralsir.engines.individuals.spells import NOTICE, REASONS, RELEASE, ROUNDING
from mesa_viralsir.engines.individuals.stories import Entry, Parts, Told, all_stories, story_of
from mesa_viralsir.files.scenarios.kinds import is_ready_made
from mesa_viralsir.model.behaviour import Behaviour, overridden
from mesa_viralsir.model.formula import call
from mesa_viralsir.transitions.setup import Setup

OPEN_ENDED = 10_000  # days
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
        self._model, self._scenario = model, model.spec
        self._tellers = [b for b in model.behaviours if type(b).retell is not Behaviour.retell]
        # Anyone's code may isolate people under the name of the paper's rule.
        self._knows_tests = not has_own_code(self._scenario)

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
        tests, apart = _tests_told(simulation, results), _spells_told(simulation, spells, last)
        told = sorted([*tests, *self._retold(lines, moves), *apart], key=lambda one: one.time)
        return [Sentence(time, _tidied([f"Day {time:.1f}: ", *parts, "."])) for time, parts in told]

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
                retold.append(Sentence(time, parts))
        return [Sentence(one.time, one.parts) for one in usual] + retold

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


def _days(days: float) -> str:
    return "1 day" if round(days, 1) == 1 else f"{round(days, 1):g} days"


def _tests_told(simulation: Simulation, results: np.ndarray) -> Iterator[Sentence]:
    """A run of like results is told once."""
    runs = itertools.groupby(results.tolist(), key=lambda row: row[3:])
    for (test, positive, infected), run in runs:
        (time, load, *_), *more = run
        name, delay = simulation.history.tests[test]
        text = "tested positive" if positive else "tested negative"
        text += "" if name == "test" else f" ({name})"
        if positive != infected:
            text += " though infected" if infected else " though not infected"
        if load and (positive or infected):
            text += f", at {simulation.phase.rules.load_in_words(load)}"
        if positive and delay:
            text += f", and the result took {_days(delay)}"
        if more:
            times = "once more, on" if len(more) == 1 else f"{len(more):,} times more, up to"
            text += f"; and {times} day {more[-1][0]:.1f}"
        yield Sentence(time, [text])


def _spells_told(simulation: Simulation, spells: np.ndarray, last: float) -> Iterator[Sentence]:
    """`last` is now, or when the person died."""
    under_way, until = "", 0.0
    for time, end, _, case, number, reason, _ in spells.tolist():
        if under_way and until <= time + ROUNDING:
            yield Sentence(min(until, time), [f"left {under_way}"])
            under_way = ""
        cause = simulation.history.causes[number][0]
        aside = f" ({cause})" if cause and cause not in REASONS.values() else ""
        whose: Parts = [] if case == NOBODY else [" as a contact of ", case]
        if reason == NOTICE:
            yield Sentence(time, ["traced", *whose, aside])
        elif reason == RELEASE:
            yield Sentence(time, [f"left {under_way}{aside}"])
            under_way = ""
        else:
            length = "" if end - time > OPEN_ENDED else f" for {_days(end - time)}"
            under_way, until = REASONS[reason], end
            verb = "isolated" if under_way == "isolation" else "quarantined"
            yield Sentence(time, [verb, length, *whose, aside])
    if under_way and until <= last + ROUNDING:
        yield Sentence(until, [f"left {under_way}"])
