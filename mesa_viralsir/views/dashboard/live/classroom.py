"""A class as an ensemble: everyone's guesses, and every run, in one picture.

The server reads the curves off the models that it runs, so a student's tab sends only its guess.
It keeps no name and no address: only each tab's random token, and only in memory.
"""

from __future__ import annotations

import collections
import dataclasses
import json
import re
import secrets
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import segno

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.files.scenarios.toml_format import to_data
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.tally import infectious
from mesa_viralsir.views.dashboard.live.outcomes import died_out
from mesa_viralsir.views.replay.wire import Message

MOST_RUNS, MOST_DRAWN, MOST_TABS, LONGEST_ADDRESS = 5_000, 200, 200, 200
_CHOICE, _PEOPLE = Setting("", minimum=1, maximum=9, whole=True), Setting("", maximum=1e5)


class ClassRun(NamedTuple):
    law: str
    seed: int | None
    infectious: np.ndarray
    fate: str  # "going", "died out" or "outbreak"


class Handout(NamedTuple):
    """What the teacher has given the class. Its `name` is new each time, so that tabs notice."""

    name: str
    scenario: Scenario
    chapter: str
    predict: bool


class Classroom:
    """`addresses` are those at which others can reach the server. `key` admits the teacher."""

    def __init__(self, base: Scenario, addresses: Sequence[str] = ()) -> None:
        self.key, self.addresses = secrets.token_urlsafe(16), list(addresses)
        self.lesson: Handout | None = None
        self.revealed = True
        self._law = unseeded_key(base)
        # Every run of the class's scenario, by tab and seed, or trying again would hide a fizzle.
        self._runs: dict[tuple[str, int | None], ClassRun] = {}
        self._others: dict[str, ClassRun] = {}  # each tab's latest, if it has other settings
        self._guesses: dict[str, int | np.ndarray] = {}
        self._lock = threading.Lock()

    def hand_out(self, scenario: Scenario, chapter: str = "", predict: bool = False) -> None:
        """Every tab gets `scenario`, with its own seed. If they guess, the runs are held back."""
        self.lesson = Handout(secrets.token_hex(4), scenario.replace(seed=None), chapter, predict)
        self._law, self.revealed = unseeded_key(scenario), not predict
        self.clear()

    def clear(self) -> None:
        with self._lock:
            for kept in (self._runs, self._others, self._guesses):
                kept.clear()

    def enter(self, tab: str, entry: ClassRun) -> None:
        with self._lock:
            self._others.pop(tab, None)
            if entry.law != self._law:
                _keep(self._others, tab, entry, MOST_TABS)
                return
            old = self._runs.get((tab, entry.seed))
            if old is None or len(old.infectious) <= len(entry.infectious):  # or it was rewound
                _keep(self._runs, (tab, entry.seed), entry, MOST_RUNS)

    def guess(self, tab: str, guess: int | np.ndarray) -> None:
        """A choice's number, or a curve. It stands once that tab has begun to see the answer."""
        with self._lock:
            has_played = any(own == tab for own, _ in self._runs)
            if not (has_played and tab in self._guesses):
                _keep(self._guesses, tab, guess, MOST_TABS)

    def picture(self, address: str) -> Message:
        """The guesses and, once revealed, the runs. Tabs that share a seed are counted once."""
        with self._lock:
            alike, others = list(self._runs.values()), list(self._others.values())
            guesses = list(self._guesses.values())
        longest = {one.seed: one for one in sorted(alike, key=lambda one: len(one.infectious))}
        runs = [one for one in alike if longest[one.seed] is one] if self.revealed else []
        if not isinstance(address, str) or len(address) > LONGEST_ADDRESS:
            raise InputError("That address is too long for a QR code.")
        rows = segno.make_qr(address, error="m").matrix if address else ()
        return {
            "revealed": self.revealed,
            "played": len(longest),
            "fates": dict(collections.Counter(one.fate for one in runs)),
            "runs": [
                {"infectious": one.infectious, "fate": one.fate} for one in runs[-MOST_DRAWN:]
            ],
            "others": [one.infectious for one in others if self.revealed],
            "repeats": len(alike) - len(longest),
            "choices": [one for one in guesses if isinstance(one, int)],
            "sketches": [one for one in guesses if not isinstance(one, int)],
            "addresses": self.addresses,
            "address": address,
            "code": ["".join(map(str, row)) for row in rows],
        }


def _keep(kept: dict[Any, Any], key: Any, value: Any, most: int) -> None:
    kept[key] = value
    if len(kept) > most:
        del kept[next(iter(kept))]


class Seat:
    """One tab's place in the class, if there is one."""

    def __init__(self, classroom: Classroom | None) -> None:
        self._classroom, self._tab, self.teaches = classroom, secrets.token_hex(8), False
        self._law: tuple[Scenario | None, str] = (None, "")

    @property
    def lesson(self) -> Handout | None:
        return self._classroom.lesson if self._classroom else None

    def news(self) -> Message:
        """What the teacher has given the class, if there is a class."""
        lesson = self.lesson
        told = lesson and {
            "name": lesson.name,
            "chapter": lesson.chapter,
            "predict": lesson.predict,
        }
        return {"in_class": self._classroom is not None, "lesson": told}

    def guess(self, lesson: object, guess: object) -> None:
        """Pass on a guess, if it is for the lesson at hand."""
        if self.teaches or not (self._classroom and self.lesson and self.lesson.name == lesson):
            return
        if not isinstance(guess, list):
            self._classroom.guess(self._tab, _CHOICE.read("A guess", guess))
        elif len(guess) <= self.lesson.scenario.days + 1:
            people = [np.nan if one is None else _PEOPLE.read("A guess", one) for one in guess]
            self._classroom.guess(self._tab, np.array(people, np.float32))

    def take(self, tab: object, key: object) -> None:
        if isinstance(tab, str) and re.fullmatch(r"[0-9a-f]{16,32}", tab):
            self._tab = tab
        if self._classroom and isinstance(key, str):
            given = key.encode(errors="replace")
            self.teaches = secrets.compare_digest(given, self._classroom.key.encode())

    def as_teacher(self) -> Classroom:
        if not (self._classroom and self.teaches):
            raise InputError("Only the teacher's tab can do that. The server printed its address.")
        return self._classroom

    def report(self, model: EpidemicBase) -> None:
        if not self._classroom or self.teaches or not model.day:
            return
        scenario, tally, subgroups = model.spec, model.simulation.tally, model.rules.subgroups
        if self._law[0] is not scenario:
            self._law = (scenario, unseeded_key(scenario))
        fate = "going" if model.running else "outbreak"
        if not tally.people[-1] @ subgroups.attribute("infected"):
            fate = "died out" if died_out(model) else "outbreak"
        curve = infectious(model.rules, tally).astype(np.int32)
        self._classroom.enter(self._tab, ClassRun(self._law[1], scenario.seed, curve, fate))


def unseeded_key(scenario: Scenario) -> str:
    """A key that is equal for two scenarios if they differ only in their seed."""
    data = to_data(scenario) | {"parameters": dataclasses.asdict(scenario.parameters)}
    ignored = ("seed", "preset", "engine", "replicates")
    return json.dumps({name: data[name] for name in data if name not in ignored}, sort_keys=True)
