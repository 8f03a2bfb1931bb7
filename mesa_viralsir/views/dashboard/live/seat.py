"""One tab's place in a class, and whose turn it is.

The server reads the curves off the models that it runs, so a student's tab sends only its guess.
"""

from __future__ import annotations

import re
import secrets
from typing import Any, NamedTuple

import numpy as np

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.transitions.tally import infectious
from mesa_viralsir.views.dashboard.live.outcomes import fate_of
from mesa_viralsir.views.dashboard.scenario import caps
from mesa_viralsir.views.replay.wire import Message

GUESS, PLAY, REVEAL = PHASES = ("guess", "play", "reveal")
# The first phase in which a student's tab is given each of these.
_TURNS = dict.fromkeys(("days", "futures"), PLAY)
_TURNS |= dict.fromkeys(("curves", "band", "reproduction", "kept"), REVEAL)
_CHOICE = Setting("", minimum=1, maximum=9, whole=True)
_PEOPLE = Setting("", maximum=1e5, whole=True, optional=True)


class Round(NamedTuple):
    """`task` is new each time that the tabs are to open the scenario in `link`."""

    number: int = 0
    task: str = ""
    link: str = ""
    twin: str = ""
    chapter: str = ""
    title: str = ""
    law: str = ""
    asks: bool = False
    phase: str = REVEAL
    begun: float = 0


class ClassRun(NamedTuple):
    tab: str
    seed: str
    infectious: np.ndarray
    fate: str


class Seat:
    """`classroom` is a `Classroom`, or None where there is no server."""

    def __init__(self, classroom: Any) -> None:
        self._classroom, self._tab, self.teaches = classroom, secrets.token_hex(8), False

    @property
    def round(self) -> Round:
        return self._classroom.rounds.current if self._classroom else Round()

    @property
    def phase(self) -> str:
        """Nothing is held back from the teacher."""
        return REVEAL if self.teaches else self.round.phase

    def check_turn(self, request: str) -> None:
        if request in _TURNS and PHASES.index(self.phase) < PHASES.index(_TURNS[request]):
            raise InputError("Not yet: your teacher will say when.")

    def news(self, chapter: str, law: str) -> Message:
        """For a tab that shows this `chapter` and `law`. Its guess comes back as the receipt."""
        now = self.round
        lesson = now.task and {
            "name": now.task,
            "chapter": now.chapter,
            "predict": bool(now.asks),
            "phase": self.phase,
            "is_on_show": chapter == now.chapter and bool(chapter or law == now.law),
            "guess": self._classroom.rounds.guess_of(now, self._tab),
        }
        return {"in_class": self._classroom is not None, "lesson": lesson or None}

    def guess(self, task: object, guess: object) -> None:
        """A choice's number, or a curve."""
        if isinstance(guess, list):
            guess = [_PEOPLE.read("A guess", one) for one in guess[: caps.DAYS + 1]]
        else:
            guess = _CHOICE.read("A guess", guess)
        if self._classroom and not self.teaches:
            self._classroom.rounds.guess(task, self._tab, guess)

    def take(self, tab: object, key: object) -> None:
        if isinstance(tab, str) and re.fullmatch(r"[0-9a-f]{16,32}", tab):
            self._tab = tab
        if self._classroom and isinstance(key, str):
            given = key.encode(errors="replace")
            self.teaches = secrets.compare_digest(given, self._classroom.rounds.key.encode())

    def as_teacher(self) -> Any:
        if not (self._classroom and self.teaches):
            raise InputError("Only the teacher's tab can do that. The server printed its address.")
        return self._classroom

    def report(self, model: EpidemicBase, law: str) -> None:
        if self._classroom and not self.teaches and model.day:
            curve = infectious(model.rules, model.simulation.tally)
            run = ClassRun(self._tab, str(model.spec.seed), curve, fate_of(model))
            self._classroom.rounds.enter(run, law)
