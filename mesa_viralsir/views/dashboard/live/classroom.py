"""The rounds of a class: what the teacher has given out, and everyone's guesses and runs.

Each is kept in a file, which holds no name and no address: only each browser's random token.
"""

from __future__ import annotations

import collections
import dataclasses
import json
import secrets
import threading
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.reading.cells import as_cell, csv_of_columns
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.views.dashboard.scenario.controls import title_of
from mesa_viralsir.views.dashboard.scenario.draft import law_of
from mesa_viralsir.views.replay.wire import Message

GUESS, PLAY, REVEAL = PHASES = ("guess", "play", "reveal")
MOST_RUNS, MOST_TABS, MOST_ROUNDS, MOST_DRAWN = 5_000, 200, 100, 200
IDLE = 12 * 3600  # seconds without a change, after which a server starts a new lesson
Row = tuple[object, ...]
Guess = int | list[int | None]  # a choice's number, or a curve


class ClassRun(NamedTuple):
    tab: str
    seed: str
    counted: bool  # whether it has the round's settings
    fate: str
    infectious: list[int]


@dataclasses.dataclass
class Round:
    """Its guesses and runs are replaced and never altered, so any tab's thread can read them."""

    title: str
    law: str
    link: str = ""
    twin: str = ""
    chapter: str = ""
    asks: bool = False
    task: str = ""  # is new each time that the tabs are to open the link
    number: int = 0
    phase: str = REVEAL
    begun: float = 0
    changed: float = 0
    guesses: dict[str, Guess] = dataclasses.field(default_factory=dict)
    runs: dict[str, ClassRun] = dataclasses.field(default_factory=dict)


class Classroom:
    """`addresses` are those at which others can reach the server. `key` admits the teacher."""

    def __init__(self, base: Scenario, addresses: list[str], folder: Path) -> None:
        self.base, self.addresses, self._folder = base, addresses, folder
        self.lock, self._saved = threading.RLock(), 0.0
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # only its owner may read the key
            stored = (Round(**json.loads(path.read_text())) for path in folder.glob("*.json"))
            self.rounds = sorted(stored, key=lambda one: one.changed)
            for one in self.rounds:
                one.runs = {place: ClassRun(*run) for place, run in one.runs.items()}
            if not self.rounds or self.current.changed <= time.time() - IDLE:
                (folder / "key").write_text(secrets.token_urlsafe(16))
                self.begin(Round(title_of(base, base), law_of(base)))
            self.key = (folder / "key").read_text()
        except (OSError, ValueError) as error:
            raise InputError(
                f"Cannot keep the class's work in {folder}: {error}. Name another folder in the"
                " variable XDG_STATE_HOME."
            ) from None

    @property
    def current(self) -> Round:
        return self.rounds[-1]

    def save(self) -> None:
        with self.lock:
            partial, self._saved = self._folder / "partial", time.time()
            partial.write_text(json.dumps(vars(self.current)))
            partial.replace(self._folder / f"{self.current.number}.json")

    def note_change(self, can_wait: bool = False) -> None:
        """Runs come often, and their tabs give them again after a crash, so they `can_wait`."""
        self.current.changed = time.time()
        if not can_wait or time.time() > self._saved + 1:
            self.save()

    def begin(self, task: Round) -> None:
        number = 1 + max((one.number for one in self.rounds), default=0)
        new = dataclasses.replace(task, number=number, begun=time.time(), guesses={}, runs={})
        new.phase = GUESS if new.asks else REVEAL
        self.make_current(new)

    def make_current(self, new: Round) -> None:
        """Of the others, only the latest that have a guess or a run are kept."""
        if self.rounds:
            self.save()
        others = [one for one in self.rounds if one is not new and (one.guesses or one.runs)]
        self.rounds = [*others, new][-MOST_ROUNDS:]
        self.note_change()
        for path in self._folder.glob("*.json"):
            if all(path.stem != str(one.number) for one in self.rounds):
                path.unlink()

    def guess(self, task: object, tab: str, guess: Guess) -> None:
        """It is taken only while the class is guessing at that `task`."""
        with self.lock:
            if (self.current.task, self.current.phase) == (task, GUESS):
                if len(guesses := self.current.guesses | {tab: guess}) > MOST_TABS:
                    raise InputError(f"A round holds at most {MOST_TABS} guesses.")
                self.current.guesses = guesses
                self.note_change()

    def enter(self, run: ClassRun) -> None:
        """Each of a tab's runs stays, or trying again would hide a fizzle.

        Those that it left undecided go, and of those with other settings only the latest is kept.
        """
        place = f"{run.tab} {run.seed} {run.counted}"
        with self.lock:
            runs = {
                at: one
                for at, one in self.current.runs.items()
                if one.tab != run.tab or (one.counted and (one.fate != "going" or at == place))
            }
            if len(run.infectious) >= len(runs.get(place, run).infectious):  # or it was rewound
                runs[place] = run
            self.current.runs = dict([*runs.items()][-MOST_RUNS:])
            self.note_change(can_wait=True)

    def picture(self) -> Message:
        """The guesses and, once revealed, the runs. Tabs that share a seed are counted once."""
        *earlier, now = self.rounds
        alike, guesses = [one for one in now.runs.values() if one.counted], now.guesses.values()
        longest = {one.seed: one for one in sorted(alike, key=lambda one: len(one.infectious))}
        shown = now.runs.values() if now.phase == REVEAL else ()
        runs = [one for one in shown if longest.get(one.seed) is one]
        others = [one for one in shown if not one.counted]
        return {
            "round": now.number,
            "title": now.title,
            "phase": now.phase,
            "has_work": bool(now.guesses or now.runs),
            "earlier": [(one.number, one.chapter or one.title, one.begun) for one in earlier[::-1]],
            "played": len(longest),
            "repeats": len(alike) - len(longest),
            "fates": dict(collections.Counter(one.fate for one in runs)),
            "runs": [_drawn(one) for one in runs[-MOST_DRAWN:]],
            "others": [_drawn(one) for one in others[-MOST_DRAWN:]],
            "choices": [one for one in guesses if isinstance(one, int)],
            "sketches": [np.array(one, np.float32) for one in guesses if isinstance(one, list)],
            "addresses": self.addresses,
        }

    def tables(self) -> dict[str, str]:
        """Every round's. A student has one number throughout."""
        students: dict[str, int] = collections.defaultdict(lambda: len(students) + 1)
        guesses: list[Row] = [("round", "chapter", "student", "choice", "day", "infectious")]
        runs: list[Row] = [(*guesses[0][:3], "seed", "counted", "fate", "day", "infectious")]
        for one in sorted(self.rounds, key=lambda one: one.number):
            for tab, guess in one.guesses.items():
                who = (one.number, as_cell(one.chapter), students[tab])
                if isinstance(guess, int):
                    guesses.append((*who, guess, None, None))
                else:
                    guesses += [(*who, None, *day) for day in enumerate(guess)]
            for tab, *about, curve in one.runs.values():
                who = (one.number, as_cell(one.chapter), students[tab])
                runs += [(*who, *about, *day) for day in enumerate(curve)]
        return {"guesses.csv": _csv(guesses), "runs.csv": _csv(runs)}


def _drawn(run: ClassRun) -> Message:
    return {"infectious": np.array(run.infectious, np.int32), "fate": run.fate}


def _csv(rows: list[Row]) -> str:
    return csv_of_columns((str(name), cells) for name, *cells in zip(*rows, strict=True))
