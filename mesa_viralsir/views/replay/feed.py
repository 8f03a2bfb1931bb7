"""A run as the browser gets it: its log in small binary pieces, from which any day is drawn."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from macro.table import NOBODY
from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.agents.causes import Narrator
from mesa_viralsir.agents.health import Health
from mesa_viralsir.engines.individuals.spells import ROUNDING
from mesa_viralsir.engines.individuals.stories import bends_of, history_of
from mesa_viralsir.transitions.tally import columns, infectious
from mesa_viralsir.views.replay.cast import cast_of
from mesa_viralsir.views.replay.costs import costs_of
from mesa_viralsir.views.replay.wire import Message

FAINT = 0.004  # a change of load that cannot be seen
MOST_TESTS = 200_000
UNCHANGED = -1  # as the subgroup in a move of the load alone
_FIELDS = ["time", "load", "person", "infector", "entered"]
_MOVE = np.dtype({"names": _FIELDS, "formats": ["<f8", "<f8", "<i4", "<i4", "<i4"]})
_numbers = itertools.count(1)


class Feed:
    """Call `observe` as the model steps. It may have run already, and days may be left out."""

    def __init__(self, model: EpidemicBase) -> None:
        self.model, self.number, self.day = model, next(_numbers), -1
        self.usual_contacts = model.spec.parameters.contact_rate  # against which some are lost
        self.records = 0  # of the model's log that have been read
        self._news: dict[int, dict[str, np.ndarray]] = {}  # by the day on which they were seen
        self._loads = np.zeros(0)
        self._in_space = is_in_space(model)
        self._supplies = {one.name for one in model.simulation.phase.transitions if one.supply}
        self.observe()

    def observe(self) -> None:
        """Keep what has happened since the last look."""
        model, simulation = self.model, self.model.simulation
        if model.day == self.day:
            return
        records, known = simulation.history.records(self.records), len(self._loads)
        moves = records[_FIELDS].astype(_MOVE)
        # A day's doses are given just after its row is taken, so they belong to the next.
        supplied = [name in self._supplies for name, _ in simulation.history.causes]
        moves["time"] += 1e-9 * np.array(supplied, bool)[records["cause"]]
        if self.day < 0 < model.day:
            moves = np.concatenate([moves, *self._earlier_loads(records)])
        moves = moves[moves["time"].argsort(kind="stable")]
        # The log leaves out fading loads, and those of the untracked.
        loads = simulation.loads()
        self._loads = np.append(self._loads, np.zeros(len(loads) - known))
        self._loads[moves["person"]] = moves["load"]
        faded = np.flatnonzero(np.abs(loads - self._loads) > FAINT)
        self._loads[faded] = loads[faded]
        subgroups = simulation.people.subgroups.astype(np.int32)
        moved, first = np.unique(records["person"], return_index=True)
        subgroups[moved] = records["left"][first]
        newcomers = subgroups[known:]
        places = [*map(place_of, model.people())] if self._in_space else []
        self._news[model.day] = {
            "moves": np.concatenate([moves, _of_loads(model.now, faded, loads[faded])]),
            "spells": simulation.history.spells(sum(len(n["spells"]) for n in self._news.values())),
            "newcomers": np.where(newcomers < simulation.people.unborn, newcomers, NOBODY),
            "places": np.array(places, np.float32),
        }
        self.day, self.records = model.day, self.records + len(records)

    def _earlier_loads(self, records: np.ndarray) -> Iterator[np.ndarray]:
        """The fades and bends that are not in the log, for a model that was not watched."""
        simulation = self.model.simulation
        history, records = simulation.history, records[records["person"].argsort(kind="stable")]
        kept = history.fading.law.kept if history.fading else 1
        people, firsts = np.unique(records["person"], return_index=True)
        for person, own in zip(people.tolist(), np.split(records, firsts)[1:], strict=True):
            bends = [*bends_of(simulation, own)] if simulation.people.tracked[person] else []
            # A course's last bend comes just before the recovery that clears the load.
            times, loads = [time - 1e-9 for time, _ in bends], [load for _, load in bends]
            latest, load = -1, 0.0
            for time in history.fades(person, self.model.now):
                if (before := int(own["time"].searchsorted(time)) - 1) != latest:
                    latest, load = before, own["load"][before]
                if load > FAINT:
                    times.append(time)
                    loads.append(load := load * kept)
                elif latest == len(own) - 1:
                    break
            yield _of_loads(times, np.full(len(times), person), loads)

    def after(self, day: int) -> Message:
        """Everything since the end of `day`. With -1 it is the whole run, and its cast."""
        model, simulation = self.model, self.model.simulation
        news = {seen: one for seen, one in self._news.items() if seen > day}
        moves, spells, newcomers = (
            np.concatenate([self._news[self.day][name][:0], *(one[name] for one in news.values())])
            for name in ("moves", "spells", "newcomers")
        )
        # One that ends just after a day's row began just after one.
        spells["time"] += ROUNDING * ((spells["end"] % 1 > 0) & (spells["end"] % 1 < ROUNDING))
        people = range(len(self._loads) - len(newcomers), len(self._loads))
        tally = simulation.tally.days(0, self.day)
        series = columns(model.rules, tally) | {"at_large": infectious(model.rules, tally)}
        series |= {f"cost of {n}": one for n, one in costs_of(model, self.usual_contacts).items()}
        return {
            "number": self.number,
            "cast": cast_of(model) if day < 0 else None,
            "after": day,
            "last": self.day,
            "ids": [str(model.roster.id_of(index)) for index in people],
            # As many bits of each person's random key as a JavaScript number holds.
            "keys": (simulation.people.keys[people.start : people.stop] & (2**52 - 1)).astype(
                float
            ),
            "first_subgroups": newcomers,
            "log": {name: moves[name] for name in _FIELDS},
            "spells": {name: spells[name] for name in ("time", "end", "person", "reason")},
            "columns": list(series),
            "series": np.array([one[day + 1 : self.day + 1] for one in series.values()], float),
            "places": [[seen, one["places"]] for seen, one in news.items() if self._in_space],
        }

    def person(self, index: int) -> Message:
        """One person's exact course and story."""
        simulation, id_of = self.model.simulation, self.model.roster.id_of
        number, history = self.model.rules.names.index, history_of(simulation, index, id_of)
        return {
            "course": [(entry.time, number(entry.compartment), entry.load) for entry in history],
            "story": Narrator(self.model).story(index),
            "tests": _tests(simulation.history.results(person=index)),
            "day": self.day,
        }

    def everyone(self) -> Message:
        """Their stories and tests. Of very many tests, those that rightly found nothing go."""
        rows = self.model.simulation.history.results()
        if len(rows) > MOST_TESTS:
            rows = rows[rows["positive"] | (rows["load"] > 0)]
        rows = rows[rows["person"].argsort(kind="stable")]
        own = np.split(rows, rows["person"].searchsorted(np.arange(1, len(self.model.roster))))
        return {"stories": Narrator(self.model).stories(), "tests": [*map(_tests, own)]}


def _tests(rows: np.ndarray) -> list[tuple[float, float, bool]]:
    own = rows[["time", "load", "positive"]].tolist()
    return [(round(time, 3), round(load, 3), positive) for time, load, positive in own]


def _of_loads(times: object, people: np.ndarray, loads: object) -> np.ndarray:
    moves = np.zeros(len(people), _MOVE)
    moves["time"], moves["person"], moves["load"] = times, people, loads
    moves["infector"], moves["entered"] = NOBODY, UNCHANGED
    return moves


def is_in_space(model: EpidemicBase) -> bool:
    """Judged by the first few people, since making a million agents takes long."""
    firsts = map(model.roster.person, range(min(len(model.roster), 50)))
    return any(not np.isnan(place_of(person)[0]) for person in firsts)


def place_of(person: Health) -> tuple[float, float]:
    """Their coordinates in any of Mesa's or mesa-geo's spaces, or NaN."""
    if not person.alive:
        return np.nan, np.nan
    cell = getattr(person, "cell", None)
    middle = getattr(getattr(person, "geometry", None), "centroid", None)
    places = [getattr(cell, "coordinate", None), middle and (middle.x, middle.y)]
    for place in (*places, getattr(person, "position", None), getattr(person, "pos", None)):
        if np.ndim(place) == 1 and len(place) >= 2:  # type: ignore[arg-type]
            return place[0], place[1]  # type: ignore[index]
    return np.nan, np.nan
