"""The rounds of a class, kept in a file so that they outlast the server.

It holds no name and no address: only each browser's random token.
"""

from __future__ import annotations

import contextlib
import json
import secrets
import sqlite3
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.views.dashboard.live.seat import GUESS, PLAY, REVEAL, ClassRun, Round

MOST_RUNS, MOST_TABS, MOST_ROUNDS = 5_000, 200, 100
IDLE = 12 * 3600  # seconds without a change, after which a server starts a new lesson
_TABLES = """
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
PRAGMA foreign_keys = ON;
CREATE TABLE IF NOT EXISTS lesson (key, changed);
CREATE TABLE IF NOT EXISTS rounds (
    number INTEGER PRIMARY KEY, task, link, twin, chapter, title, law, asks, phase, begun, turn);
CREATE TABLE IF NOT EXISTS guesses (
    round REFERENCES rounds ON DELETE CASCADE, tab, guess, PRIMARY KEY (round, tab));
CREATE TABLE IF NOT EXISTS runs (
    round REFERENCES rounds ON DELETE CASCADE, tab, seed, counts, infectious, fate,
    PRIMARY KEY (round, tab, seed, counts));
"""
_ROUND = f"SELECT {', '.join(Round._fields)} FROM rounds"
_HAS_WORK = "number IN (SELECT round FROM guesses UNION SELECT round FROM runs)"


class Rounds:
    """`first` is the round before anything is handed out. `key` admits the teacher."""

    def __init__(self, first: Round, path: Path | None = None) -> None:
        self._lock = threading.RLock()
        try:
            if path:  # only its owner may read the key
                path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                path.touch(0o600)
            self._file = sqlite3.connect(path or ":memory:", check_same_thread=False)
            self._file.executescript(_TABLES)
            going_on = self._rows("SELECT key FROM lesson WHERE changed > ?", time.time() - IDLE)
            self.key: str = going_on[0][0] if going_on else secrets.token_urlsafe(16)
            if not going_on:
                self.begin(first)
        except (OSError, sqlite3.Error) as error:
            raise InputError(
                f"Cannot keep the class's work in {path}: {error}. Name another folder in the"
                " variable XDG_STATE_HOME."
            ) from None

    def close(self) -> None:
        with self._lock:
            self._file.close()

    def _rows(self, query: str, *values: Any) -> list[Any]:
        with self._lock:
            return self._file.execute(query, values).fetchall()

    @contextlib.contextmanager
    def _changing(self) -> Iterator[None]:
        with self._lock, self._file:
            self._rows(
                "REPLACE INTO lesson (rowid, key, changed) VALUES (1, ?, ?)", self.key, time.time()
            )
            yield

    @property
    def current(self) -> Round:
        return Round(*self._rows(f"{_ROUND} ORDER BY turn DESC LIMIT 1")[0])

    def with_work(self) -> list[Round]:
        """Those that have a guess or a run, the latest first."""
        return [Round(*row) for row in self._rows(f"{_ROUND} WHERE {_HAS_WORK} ORDER BY turn DESC")]

    def begin(self, new: Round) -> None:
        new = new._replace(phase=GUESS if new.asks else REVEAL, begun=time.time())
        with self._changing():
            self._rows(f"INSERT INTO rounds VALUES (NULL, {'?, ' * (len(new) - 1)} 0)", *new[1:])
            self._make_current(self._rows("SELECT max(number) FROM rounds")[0][0])
            self._rows(f"DELETE FROM rounds WHERE number < last_insert_rowid() AND NOT {_HAS_WORK}")
            self._rows(
                "DELETE FROM rounds WHERE number IN"
                " (SELECT number FROM rounds ORDER BY turn DESC LIMIT -1 OFFSET ?)",
                MOST_ROUNDS,
            )

    def _make_current(self, number: int) -> None:
        last = "(SELECT max(turn) FROM rounds)"
        self._rows(f"UPDATE rounds SET turn = 1 + {last} WHERE number = ?", number)

    def bring_back(self, number: int) -> None:
        with self._changing():
            self._make_current(number)

    def move_on(self, number: int, phase: str) -> None:
        """Only from the phase before, so that a request which comes twice acts once."""
        before = {PLAY: GUESS, REVEAL: PLAY}[phase]
        with self._changing():
            self._rows(
                "UPDATE rounds SET phase = ? WHERE number = ? AND phase = ?", phase, number, before
            )

    def guess(self, task: str, tab: str, guess: Any) -> None:
        """It is taken only while the class is guessing at that `task`."""
        with self._changing():
            now = self.current
            if (now.task, now.phase) != (task, GUESS):
                return
            if len(self.guesses(now).keys() - {tab}) >= MOST_TABS:
                raise InputError(f"A round holds at most {MOST_TABS} guesses.")
            self._rows("REPLACE INTO guesses VALUES (?, ?, ?)", now.number, tab, json.dumps(guess))

    def guess_of(self, of: Round, tab: str) -> Any:
        rows = self._rows("SELECT guess FROM guesses WHERE round = ? AND tab = ?", of.number, tab)
        return json.loads(rows[0][0]) if rows else None

    def guesses(self, of: Round) -> dict[str, Any]:
        rows = self._rows("SELECT tab, guess FROM guesses WHERE round = ?", of.number)
        return {tab: json.loads(guess) for tab, guess in rows}

    def enter(self, run: ClassRun, law: str) -> None:
        """Each of a tab's runs stays, or trying again would hide a fizzle.

        Those that it left undecided go, and of those with other settings only the latest is kept.
        """
        with self._changing():
            now = self.current
            own = (now.number, run.tab, run.seed, law == now.law)
            self._rows(
                "DELETE FROM runs WHERE round = ? AND tab = ?"
                " AND (NOT counts OR (fate = 'going' AND (seed, counts) != (?, ?)))",
                *own,
            )
            self._rows(
                "INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (round, tab, seed, counts)"
                " DO UPDATE SET infectious = excluded.infectious, fate = excluded.fate"
                " WHERE length(excluded.infectious) >= length(infectious)",  # or it was rewound
                *own,
                run.infectious.astype("<i4").tobytes(),
                run.fate,
            )
            self._rows(
                "DELETE FROM runs WHERE rowid IN (SELECT rowid FROM runs WHERE round = ?"
                " ORDER BY rowid DESC LIMIT -1 OFFSET ?)",
                now.number,
                MOST_RUNS,
            )

    def runs(self, of: Round, counted: bool) -> list[ClassRun]:
        rows = self._rows(
            "SELECT tab, seed, infectious, fate FROM runs WHERE round = ? AND counts = ?"
            " ORDER BY rowid",
            of.number,
            counted,
        )
        return [ClassRun(a, b, np.frombuffer(curve, "<i4"), fate) for a, b, curve, fate in rows]
