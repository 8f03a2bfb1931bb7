"""One tab's place in a class, and whose turn it is.

The server reads the curves off the models that it runs, so a student's tab sends only its guess.
"""

from __future__ import annotations

import dataclasses
import re
import secrets

import segno

from mesa_viralsir.inputs.errors import InputError, choose
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.views.dashboard.live.classroom import PHASES, Classroom, ClassRun, Guess, Round
from mesa_viralsir.views.dashboard.live.futures import curve_of, fate_of
from mesa_viralsir.views.dashboard.live.session import Session
from mesa_viralsir.views.dashboard.scenario import caps, controls, sharing
from mesa_viralsir.views.dashboard.scenario.draft import Draft
from mesa_viralsir.views.dashboard.tour.chapters import Chapter, Tour
from mesa_viralsir.views.replay.wire import Message

GUESS, PLAY, REVEAL = PHASES
LONGEST_ADDRESS = 200
# The requests that a student's tab may not yet make in each phase.
_HELD_BACK = {PLAY: ["curves", "band", "reproduction", "kept"], REVEAL: []}
_HELD_BACK[GUESS] = ["days", "futures", *_HELD_BACK[PLAY]]
_WITHHELD: Message = {"answer": None, "explanation": "", "outcomes": [], "is_withheld": True}
_CHOICE = Setting("", minimum=1, maximum=9, whole=True)
_PEOPLE = Setting("", maximum=1e5, whole=True, optional=True)


class Seat(Session):
    def __init__(self, room: Classroom, tour: Tour | None = None) -> None:
        self._room, self._tab, self._teaches = room, secrets.token_hex(8), False
        super().__init__(room.base, tour)

    @property
    def _phase(self) -> str:
        """Nothing is held back from the teacher."""
        return REVEAL if self._teaches else self._room.current.phase

    def default(self, chapter: Chapter | None) -> tuple[Scenario, str]:
        """The teacher's version, if they have given one out."""
        given = self._room.current
        if not given.task or given.chapter != _name_of(chapter):
            return super().default(chapter)
        with noting():  # the teacher has seen them
            return self.read(given.link)[0], given.twin

    def handle(self, request: str, arguments: Message) -> Message:
        if request in _HELD_BACK[self._phase]:
            raise InputError("Not yet: your teacher will say when.")
        before, reply = self.model, super().handle(request, arguments)
        model = self.model
        if (request == "days" or model is not before) and model.day and not self._teaches:
            counted, curve = self.draft.law == self._room.current.law, curve_of(model).tolist()
            seed = str(model.spec.seed)
            self._room.enter(ClassRun(self._tab, seed, counted, fate_of(model), curve))
        return reply

    def show(self, draft: Draft, twin: str, day: int, chapter: Chapter | None) -> Message:
        return super().show(draft, twin, 0 if self._phase == GUESS else day, chapter)

    def on_state(self) -> Message:
        state, given = super().on_state(), self._room.current.chapter
        if self.chapter and self.chapter.name == given and self._phase != REVEAL:
            state["chapter"] |= _WITHHELD
        return state

    def on_hello(self, tab: object = "", key: object = "") -> Message:
        """`tab` is a random token, by which the class knows this tab again after a reload."""
        if isinstance(tab, str) and re.fullmatch(r"[0-9a-f]{16,32}", tab):
            self._tab = tab
        if isinstance(key, str):
            given = key.encode(errors="replace")
            self._teaches = secrets.compare_digest(given, self._room.key.encode())
        return super().on_hello() | self.on_news() | {"in_class": True, "teaches": self._teaches}

    def on_news(self, lesson: str = "", guess: object = None) -> Message:
        """A tab asks this every second, and hands in its guess, which comes back as the receipt."""
        if guess is not None and not self._teaches:
            self._room.guess(lesson, self._tab, _read_guess(guess))
        now, chapter = self._room.current, _name_of(self.chapter)
        news = {
            "name": now.task,
            "chapter": now.chapter,
            "predict": now.asks,
            "phase": self._phase,
            "is_on_show": chapter == now.chapter and bool(chapter or self.draft.law == now.law),
            "guess": now.guesses.get(self._tab),
        }
        return {"lesson": news if now.task else None}

    def on_class(
        self, action: str = "", address: str = "", seen: int = 0, **more: object
    ) -> Message:
        """`seen` is the round that the teacher had on screen. If it has gone, this was a repeat."""
        if not self._teaches:
            raise InputError("Only the teacher's tab can do that. The server printed its address.")
        if not isinstance(address, str) or len(address) > LONGEST_ADDRESS:
            raise InputError("That address is too long for a QR code.")
        if action == "download":
            return {"files": self._room.tables()}
        with self._room.lock:
            if action and seen == self._room.current.number:
                self._act(action, **more)
        given = self._room.current.chapter
        rows = segno.make_qr(address, error="m").matrix if address else ()
        invitation = {"address": address, "code": ["".join(map(str, row)) for row in rows]}
        question = {"chapter": self.tour.find(given).question if given else None}
        return {"class": self._room.picture() | invitation | question}

    def _act(self, action: str, predict: object = False, number: object = 0) -> None:
        room, now, task = self._room, self._room.current, secrets.token_hex(4)
        action = choose("action", action, ("hand out", "clear", "bring back", PLAY, REVEAL))
        if action == "hand out":
            draft, chapter = self.draft, _name_of(self.chapter)
            link = sharing.to_link(draft.scenario.replace(seed=None))  # each tab draws its own
            asks = bool(self.chapter.shown["question"] if self.chapter else predict)
            title = controls.title_of(draft.scenario, self.base)
            room.begin(Round(title, draft.law, link, self.twin, chapter, asks, task))
        elif action == "clear":  # to guess afresh, tabs must take it for a new task
            room.begin(dataclasses.replace(now, task=task) if now.asks else now)
        elif action == "bring back":
            room.make_current(next((one for one in room.rounds if one.number == number), now))
        elif PHASES.index(action) == PHASES.index(now.phase) + 1:
            now.phase = action
            room.note_change()


def _name_of(chapter: Chapter | None) -> str:
    return chapter.name if chapter else ""


def _read_guess(guess: object) -> Guess:
    if isinstance(guess, list):
        return [_PEOPLE.read("A guess", one) for one in guess[: caps.DAYS + 1]]
    return _CHOICE.read("A guess", guess)
