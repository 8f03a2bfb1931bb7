"""What is counted: the columns that a move adds to, and each day's row."""

from __future__ import annotations

import dataclasses
import math
from collections import Counter
from typing import Any

from mesa_viralsir.model.declaration import Where
from validation.reference.meaning import Meaning
from validation.reference.people import State, Stratum, matches
from validation.reference.states import ROLES


def columns_of(meaning: Meaning, old: str | None, new: str) -> list[str]:
    """The built-in columns that count a move. An arrival has no `old` compartment."""
    was, now = meaning.compartments.get(old or ""), meaning.compartments[new]
    counts = {
        "infections": meaning.infects(old, new),
        "isolations": now.isolated and now.alive and was is not None and not was.isolated,
        "births": old is None,
        "natural_deaths": new == "D_natural",
        "disease_deaths": now.disease_death,
        "left": not (now.alive or now.disease_death or new == "D_natural"),
    }
    return [column for column, counted in counts.items() if counted]


@dataclasses.dataclass
class Row:
    """A morning's numbers, as functions get them in `today`."""

    day: int
    meaning: Meaning
    people: list[tuple[State, float]]  # each one's state and load
    isolated: list[bool]  # whether each one is, in a compartment or for a spell
    counted: Counter[tuple[str, Stratum]]  # the moves so far, by column and the stratum after them
    extra: dict[str, float]  # triggers and reporters
    yesterday: Row | None
    only: Where = None

    def where(self, where: Where = None, **traits: Any) -> Row:
        only = {**(self.only or {}), **(where or {}), **traits}
        return dataclasses.replace(self, only=only)

    def __getitem__(self, column: str) -> float:
        if column == "day":
            return self.day
        if column in ("isolated", "infectious"):
            people = zip(self.people, self.isolated, strict=True)
            own = [
                (state, isolated) for (state, _), isolated in people if matches(state[1], self.only)
            ]
            if column == "isolated":
                return sum(isolated for _, isolated in own)
            return sum(
                bool(self.meaning.picks(column, state)) for state, isolated in own if not isolated
            )
        if column in self.extra:
            return self.extra[column]
        if column.startswith("new "):
            before = self.yesterday.where(self.only) if self.yesterday else self
            return self[column[4:]] - before[column[4:]]
        name = column.removeprefix("load_")
        if name in ROLES or name in self.meaning.compartments:
            loads = [
                load
                for state, load in self.people
                if self.meaning.picks(name, state) and matches(state[1], self.only)
            ]
            return len(loads) if name == column else sum(loads) / len(loads) if loads else math.nan
        return sum(n for (c, s), n in self.counted.items() if c == column and matches(s, self.only))
