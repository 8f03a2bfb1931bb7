"""A run as the browser gets it: its log in small binary pieces, from which any day is drawn."""

from __future__ import annotations

import itertools

import numpy as np

from macro.table import NOBODY
from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.agents.causes import Narrator, Sentence
from mesa_viralsir.engines.individuals.stories import bends_of, history_of
from mesa_viralsir.transitions.tally import WITH_SPELLS, columns
from mesa_viralsir.views.replay import positions
from mesa_viralsir.views.replay.cast import cast_of
from mesa_viralsir.views.replay.costs import costs_of
from mesa_viralsir.views.replay.wire import Message

FAINT = 0.004  # a change of load that cannot be seen
MOST_TESTS = 200_000
UNCHANGED = -1  # as the subgroup in a move of the load alone
_MOVE = np.dtype(
    [("time", "<f8"), ("load", "<f8"), ("person", "<i4"), ("infector", "<i4"), ("entered", "<i4")]
)
_OF_A_SPELL = ("time", "end", "person", "reason")
_numbers = itertools.count(1)


class Feed:
    """Call `observe` as the model steps. It may have run already, and days may be left out."""

    def __init__(self, model: EpidemicBase) -> None:
        self.model, self.number, self.day = model, next(_numbers), -1
        self.usual_contacts = model.spec.parameters.contact_rate  # against which some are lost
        self.records = 0  # of the model's log that have been read
        self._moves: dict[int, np.ndarray] = {}  # by the day on which they were seen
        self._spells: dict[int, np.ndarray] = {}  # likewise
        self._sizes: dict[int, int] = {}
        self._places: dict[int, np.ndarray] = {}
        self._first_subgroups, self._loads = np.zeros(0, np.int32), np.zeros(0)
        self._in_space = positions.is_in_space(model)
        self._supplies = {one.name for one in model.simulation.phase.transitions if one.supply}
        self.observe()

    def observe(self) -> None:
        """Keep what has happened since the last look."""
        model, simulation = self.model, self.model.simulation
        if model.day == self.day:
            return
        records = simulation.history.records(self.records)
        self._meet_newcomers(records)
        moves = np.zeros(len(records), _MOVE)
        for name in _MOVE.names or ():
            moves[name] = records[name]
        # A day's doses are given just after its row is taken, so they belong to the next.
        supplied = [name in self._supplies for name, _ in simulation.history.causes]
        moves["time"] += 1e-9 * np.array(supplied, bool)[records["cause"]]
        if self.day < 0 < model.day:
            moves = np.concatenate([moves, self._earlier_loads(records)])
        moves = moves[moves["time"].argsort(kind="stable")]
        self._loads[moves["person"]] = moves["load"]
        # The log leaves out fading loads, and those of the untracked.
        loads = simulation.loads()
        faded = np.flatnonzero(np.abs(loads - self._loads) > FAINT)
        self._loads[faded] = loads[faded]
        self.day, self.records = model.day, self.records + len(records)
        self._moves[self.day] = np.concatenate([moves, _of_loads(model.now, faded, loads[faded])])
        self._sizes[self.day] = len(loads)
        self._spells[self.day] = simulation.history.spells(sum(map(len, self._spells.values())))
        if self._in_space:
            self._places[self.day] = np.array(
                [*map(positions.place_of, model.people())], np.float32
            )

    def _meet_newcomers(self, records: np.ndarray) -> None:
        people, known = self.model.simulation.people, len(self._loads)
        if len(people) > known:
            subgroups = people.subgroups.astype(np.int32)
            moved, first = np.unique(records["person"], return_index=True)
            subgroups[moved] = records["left"][first]
            subgroups[subgroups >= people.unborn] = NOBODY
            self._first_subgroups = np.append(self._first_subgroups, subgroups[known:])
            self._loads = np.append(self._loads, np.zeros(len(people) - known))

    def _earlier_loads(self, records: np.ndarray) -> np.ndarray:
        """The fades and bends that are not in the log, for a model that was not watched."""
        simulation, found = self.model.simulation, [np.zeros(0, _MOVE)]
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
            found.append(_of_loads(times, np.full(len(times), person), loads))
        return np.concatenate(found)

    def after(self, day: int) -> Message:
        """Everything since the end of `day`. With -1 it is the whole run, and its cast."""
        model, simulation = self.model, self.model.simulation
        known = max((size for seen, size in self._sizes.items() if seen <= day), default=0)
        size, tally = self._sizes[self.day], simulation.tally.days(0, self.day)
        moves = [np.zeros(0, _MOVE), *(self._moves[seen] for seen in self._moves if seen > day)]
        log = np.concatenate(moves)
        costs = costs_of(model, self.usual_contacts)
        series = columns(model.rules, tally)
        if at_large := model.daily_rows.model_vars.get(WITH_SPELLS["infectious"]):
            series[WITH_SPELLS["infectious"]] = np.array(at_large[: self.day + 1])
        series |= {f"cost of {name}": one[: self.day + 1] for name, one in costs.items()}
        spells = np.concatenate(
            [self._spells[self.day][:0], *(one for seen, one in self._spells.items() if seen > day)]
        )
        return {
            "number": self.number,
            "cast": cast_of(model) if day < 0 else None,
            "after": day,
            "last": self.day,
            "ids": [str(model.roster.id_of(index)) for index in range(known, size)],
            # As many bits of each person's random key as a JavaScript number holds.
            "keys": (simulation.people.keys[known:size] & (2**52 - 1)).astype(float),
            "first_subgroups": self._first_subgroups[known:size],
            "log": {name: np.ascontiguousarray(log[name]) for name in _MOVE.names or ()},
            "spells": {name: np.ascontiguousarray(spells[name]) for name in _OF_A_SPELL},
            "columns": list(series),
            "series": np.array([values[day + 1 :] for values in series.values()], float),
            "places": [[seen, places] for seen, places in self._places.items() if seen > day],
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

    def stories(self) -> list[list[Sentence]]:
        return Narrator(self.model).stories()

    def tests(self) -> list[list[tuple[float, float, bool]]]:
        """Everyone's. Of very many, those that rightly found no virus are left out."""
        rows = self.model.simulation.history.results()
        if len(rows) > MOST_TESTS:
            rows = rows[rows["positive"] | (rows["load"] > 0)]
        rows = rows[rows["person"].argsort(kind="stable")]
        firsts = rows["person"].searchsorted(np.arange(1, len(self.model.roster)))
        return [*map(_tests, np.split(rows, firsts))]


def _tests(rows: np.ndarray) -> list[tuple[float, float, bool]]:
    own = rows[["time", "load", "positive"]].tolist()
    return [(round(time, 3), round(load, 3), positive) for time, load, positive in own]


def _of_loads(times: object, people: np.ndarray, loads: object) -> np.ndarray:
    moves = np.zeros(len(people), _MOVE)
    moves["time"], moves["person"], moves["load"] = times, people, loads
    moves["infector"], moves["entered"] = NOBODY, UNCHANGED
    return moves
