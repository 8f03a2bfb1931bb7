"""A model as the browser sees it: small binary updates, from which any earlier day is drawn."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from mesa_viralsir.agents.model import ViralSIR
from mesa_viralsir.agents.person import timed_story
from mesa_viralsir.dashboard import layout
from mesa_viralsir.networks.network import Network
from mesa_viralsir.palette import colours_of

LOAD_STEPS = 240  # a multiple of the histogram's bins, so that rounding moves no load across one
RECORD = np.dtype(
    [
        ("time", "<f8"),
        ("load", "<f8"),
        ("person", "<i4"),
        ("infector", "<i4"),
        ("cause", "<u2"),
        ("left", "i1"),
        ("kind", "i1"),
    ]
)
Message = dict[str, Any]  # whose numpy arrays travel as binary buffers


class Snapshot(NamedTuple):
    day: int
    records: int  # in the log by then
    row: dict[str, float]
    compartments: np.ndarray
    loads: np.ndarray
    places: np.ndarray | None


class Feed:
    def __init__(self, model: ViralSIR) -> None:
        self.model = model
        self._snapshots: list[Snapshot] = []
        self._in_space = not math.isnan(layout.place_of(model.roster.person(0))[0])
        self.observe()

    @property
    def records(self) -> int:
        return len(self.model.simulation.history)

    def observe(self) -> None:
        """Keep the model's present day."""
        model, people = self.model, self.model.simulation.people
        if self._snapshots and self._snapshots[-1].day == model.day:
            return
        places = None
        if self._in_space:
            places = np.array([layout.place_of(person) for person in model.people()], np.float32)
        loads = np.minimum(model.simulation.loads() * LOAD_STEPS, LOAD_STEPS - 1).astype(np.uint8)
        compartments = model.rules.kinds.compartment[people.kinds].astype(np.uint8)
        row = model.datacollector.today
        self._snapshots.append(Snapshot(model.day, self.records, row, compartments, loads, places))

    def description(self) -> Message:
        """What stays the same throughout the run."""
        model, network = self.model, self.model.roster.ties.layers.get("")
        colours = colours_of(model.rules.names)
        traits = ("name", "label", "infected", "isolated", "alive", "at_large")
        message: Message = {
            "days": model.spec.days,
            "population": model.spec.population,
            "load_steps": LOAD_STEPS,
            "compartments": [
                {trait: getattr(compartment, trait) for trait in traits}
                | {"colour": colours[compartment.name]}
                for compartment in model.rules.compartments
            ],
        }
        if isinstance(network, Network):
            message["places"] = layout.network_positions(network).astype(np.float32)
            message["edges"] = layout.strongest_edges(network).astype(np.int32)
        return message

    def after(self, day: int) -> Message:
        """Everything since the end of `day`; -1 for the whole run."""
        known = [snapshot for snapshot in self._snapshots if snapshot.day <= day]
        people, records = (len(known[-1].loads), known[-1].records) if known else (0, 0)
        latest = self._snapshots[-1]
        raw = self.model.simulation.history.records(records)[: latest.records - records]
        log, compartment = (
            np.zeros(len(raw), RECORD),
            np.append(self.model.rules.kinds.compartment, -1),
        )
        for name in RECORD.names or ():
            log[name] = compartment[raw[name]] if name in ("left", "kind") else raw[name]
        return {
            "after": day,
            "snapshots": [snapshot._asdict() for snapshot in self._snapshots[len(known) :]],
            "ids": [
                str(self.model.roster.id_of(index)) for index in range(people, len(latest.loads))
            ],
            "log": log.view(np.uint8),
        }

    def person(self, index: int) -> Message:
        """One person's exact course and story."""
        person, number = self.model.roster.person(index), self.model.rules.names.index
        course = [(entry.time, number(entry.compartment), entry.load) for entry in person.history]
        return {"index": index, "course": course, "story": timed_story(person)}
