"""The teacher's side of a class: giving out a task, and everyone's guesses and runs."""

from __future__ import annotations

import collections
import secrets
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import segno

from mesa_viralsir.inputs.errors import InputError, choose
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.reading.cells import as_cell, csv_of_columns
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.views.dashboard.live.rounds import Rounds
from mesa_viralsir.views.dashboard.live.seat import PLAY, REVEAL, Round
from mesa_viralsir.views.dashboard.scenario import controls, sharing
from mesa_viralsir.views.dashboard.scenario.draft import Draft
from mesa_viralsir.views.replay.wire import Message

MOST_DRAWN, LONGEST_ADDRESS = 200, 200
_NUMBER = Setting("", whole=True, maximum=1e9)


class Classroom:
    """`addresses` are those at which others can reach the server. `path` is where it is kept."""

    def __init__(
        self, base: Scenario, addresses: Sequence[str] = (), path: Path | None = None
    ) -> None:
        self._base, self.addresses = base, list(addresses)
        self.rounds = Rounds(self._round_of(base), path)

    def _round_of(self, scenario: Scenario) -> Round:
        draft = Draft(scenario, self._base)
        return Round(title=controls.title_of(draft), law=draft.law)

    def task_of(self, scenario: Scenario, twin: str, chapter: str, asks: bool) -> Round:
        """Every tab gets `scenario` with its own seed."""
        link = sharing.to_link(scenario.replace(seed=None))
        return self._round_of(scenario)._replace(link=link, twin=twin, chapter=chapter, asks=asks)

    def act(self, action: str, seen: object, number: object, task: Round) -> None:
        """`seen` is the round that the teacher had on screen. If it has gone, this was a repeat."""
        now = self.rounds.current
        action = choose("action", action, ("hand out", "clear", "bring back", PLAY, REVEAL))
        if seen != now.number:
            return
        if action == "hand out":
            self.rounds.begin(task._replace(task=secrets.token_hex(4)))
        elif action == "clear":  # to guess afresh, tabs must take it for a new task
            self.rounds.begin(now._replace(task=secrets.token_hex(4)) if now.asks else now)
        elif action == "bring back":
            self.rounds.bring_back(_NUMBER.read("The round", number))
        else:
            self.rounds.move_on(now.number, action)

    def picture(self, address: str) -> Message:
        """The guesses and, once revealed, the runs. Tabs that share a seed are counted once."""
        if not isinstance(address, str) or len(address) > LONGEST_ADDRESS:
            raise InputError("That address is too long for a QR code.")
        now, with_work = self.rounds.current, self.rounds.with_work()
        alike, guesses = self.rounds.runs(now, True), self.rounds.guesses(now).values()
        longest = {one.seed: one for one in sorted(alike, key=lambda one: len(one.infectious))}
        is_revealed = now.phase == REVEAL
        runs = [one for one in alike if longest[one.seed] is one] if is_revealed else []
        others = self.rounds.runs(now, False) if is_revealed else []
        rows = segno.make_qr(address, error="m").matrix if address else ()
        return {
            "round": now.number,
            "title": now.title,
            "phase": now.phase,
            "has_work": any(one.number == now.number for one in with_work),
            "earlier": [
                {"number": one.number, "title": one.chapter or one.title, "begun": one.begun}
                for one in with_work
                if one.number != now.number
            ],
            "played": len(longest),
            "fates": dict(collections.Counter(one.fate for one in runs)),
            "runs": [
                {"infectious": one.infectious, "fate": one.fate} for one in runs[-MOST_DRAWN:]
            ],
            "others": [one.infectious for one in others[-MOST_DRAWN:]],
            "repeats": len(alike) - len(longest),
            "choices": [one for one in guesses if isinstance(one, int)],
            "sketches": [np.array(one, np.float32) for one in guesses if isinstance(one, list)],
            "addresses": self.addresses,
            "address": address,
            "code": ["".join(map(str, row)) for row in rows],
        }

    def tables(self) -> dict[str, str]:
        """Every round's. A student has one number throughout."""
        students: dict[str, int] = collections.defaultdict(lambda: len(students) + 1)
        guesses: list[tuple[Any, ...]] = []
        runs: list[tuple[Any, ...]] = []
        for one in sorted(self.rounds.with_work()):
            for tab, guess in self.rounds.guesses(one).items():
                who = (one.number, as_cell(one.chapter), students[tab])
                if isinstance(guess, int):
                    guesses.append((*who, guess, None, None))
                else:
                    guesses += [(*who, None, *day) for day in enumerate(guess)]
            for counted in (True, False):
                for tab, seed, curve, fate in self.rounds.runs(one, counted):
                    run = (one.number, as_cell(one.chapter), students[tab], seed, counted, fate)
                    runs += [(*run, *day) for day in enumerate(curve.tolist())]
        return {
            "guesses.csv": _csv("round chapter student choice day infectious", guesses),
            "runs.csv": _csv("round chapter student seed counted fate day infectious", runs),
        }


def _csv(names: str, rows: list[tuple[Any, ...]]) -> str:
    return csv_of_columns(
        (name, [row[at] for row in rows]) for at, name in enumerate(names.split())
    )
