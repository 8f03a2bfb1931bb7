"""People who move about, and meet whoever is near."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mesa_viralsir.behaviours.severity import is_free_to_move
from mesa_viralsir.model import Behaviour, InputError, setting


@dataclass
class Movement(Behaviour):
    """People wander about a square, and infect those who are near.

    Each morning everyone who is not isolated, in quarantine or severely ill takes one step in a
    random direction, and turns back at the walls. `person.pos` is where they are, and their own
    `step` may set it. A case has `contact_rate` contacts a day, each with someone within `reach`,
    and none while alone.

    >>> crowded = Movement("grid", density=2, reach=1)
    """

    is_measure = False
    only_once = True
    set_once = ("space", "density")
    space: str = setting("plane", "Space", choices=("plane", "grid"))
    density: float = setting(
        1, "Density", "People for each unit square.", minimum=1e-3, maximum=1e3, slider=(0.1, 4)
    )
    speed: float = setting(1, "Speed", "The length of a day's step.", maximum=1e6, slider=(0, 8))
    reach: float = setting(
        1.5, "Reach", "How near people must be to meet.", maximum=1e6, slider=(0.5, 5)
    )

    def setup(self, model: Any) -> None:
        people = model.people()
        places = (getattr(people[0], name, None) for name in ("cell", "pos", "geometry"))
        if any(place is not None for place in places):
            raise InputError("these people are in a space already. Say who is near with contacts=.")
        side = math.sqrt(len(people) / self.density)
        self._side = max(round(side), 1) if self.space == "grid" else side
        self._people: list[Any] = []
        self._row: dict[Any, int] = {}
        self._points, self._present = np.zeros((0, 2)), np.zeros(0, bool)
        self._index: tuple[np.ndarray, np.ndarray] | None = None
        self._add(people, self._shared_numbers(people))

    def on_born(self, person: Any) -> None:
        self._add_newcomers(person.model)

    def on_died(self, person: Any) -> None:
        if person in self._row:
            self._present[self._row[person]], person.pos = False, None

    on_left = on_died

    def on_day(self, model: Any) -> None:
        self._add_newcomers(model)
        self._read_places()
        moving = self._present.copy()
        kept_in = (one.name for one in model.rules.compartments if not is_free_to_move(one))
        moving[[self._row[person] for person in model.people(*kept_in)]] = False
        if model.count_apart():
            moving &= [not person.kept_apart for person in self._people]
        heading, *rounding = self._shared_numbers(self._people, 3).T
        angle = math.tau * heading
        steps = self.speed * np.column_stack([np.cos(angle), np.sin(angle)])
        if self.space == "grid":  # to the cell that a random point of their own is carried into
            steps += np.transpose(rounding)
        # Walls act as mirrors, which keeps people evenly spread.
        folded = (self._points + steps) % (2 * self._side)
        ends = np.minimum(folded, 2 * self._side - folded)
        self._put(np.flatnonzero(moving), ends[moving])

    def nearby(self, person: Any) -> list[Any]:
        """Those within reach. Sorting people into strips spares a look at everyone."""
        if person not in self._row:
            self._add_newcomers(person.model)
        if self._index is None:
            self._read_places()
            order = self._points[:, 0].argsort(kind="stable")
            self._index = order, self._points[order, 0]
        (order, xs), point = self._index, self._points[self._row[person]]
        left, right = point[0] - self.reach, point[0] + self.reach
        strip = order[xs.searchsorted(left) : xs.searchsorted(right, "right")]
        is_near = np.square(self._points[strip] - point).sum(1) <= self.reach**2
        return [self._people[row] for row in np.sort(strip[is_near & self._present[strip]])]

    def _read_places(self) -> None:
        """Users' code may have set someone's `pos`."""
        rows = np.flatnonzero(self._present)
        places = np.array([self._people[row].pos for row in rows], float).reshape(-1, 2)
        moved = (places != self._points[rows]).any(1)
        self._put(rows[moved], places[moved].clip(0, self._side))

    def _shared_numbers(self, people: list[Any], each: int = 2) -> np.ndarray:
        """A row for each person, which is the same in a twin whatever else has happened there."""
        seed = people[0].luck("movement").getrandbits(52)
        return np.random.default_rng(seed).random((len(people), each))

    def _add_newcomers(self, model: Any) -> None:
        if new := model.people()[len(self._people) :]:
            lucks = (person.luck("birthplace") for person in new)
            self._add(new, np.array([(luck.random(), luck.random()) for luck in lucks]))

    def _add(self, people: list[Any], shares: np.ndarray) -> None:
        rows = np.arange(len(people)) + len(self._people)
        self._row.update(zip(people, rows.tolist(), strict=True))
        self._people += people
        self._points = np.concatenate([self._points, shares])
        self._present = np.append(self._present, alive := [person.alive for person in people])
        self._put(rows[alive], self._side * shares[alive])

    def _put(self, rows: np.ndarray, points: np.ndarray) -> None:
        if self.space == "grid":
            points = np.minimum(points.astype(int), self._side - 1)
        self._points[rows], self._index = points, None
        for row, point in zip(rows.tolist(), points.tolist(), strict=True):
            self._people[row].pos = tuple(point)
