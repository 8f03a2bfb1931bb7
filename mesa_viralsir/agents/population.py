"""Everyone's compartment and load, in flat arrays, and the one way to change them.

At a million people the cost of a jump is mostly cache misses, which compact arrays avoid.
"""

from __future__ import annotations

import math
import struct
from array import array
from collections.abc import Callable
from typing import Any

import numpy as np

from macro.table import NOBODY
from mesa_viralsir.agents.timeline import Timeline
from mesa_viralsir.rules.declarations import Compartment
from mesa_viralsir.rules.rulebook import events_of

RECORD = np.dtype(
    [
        ("time", "<f8"),
        ("load", "<f8"),
        ("person", "<i4"),
        ("infector", "<i4"),
        ("cause", "<u2"),
        ("previous", "i1"),
        ("compartment", "i1"),
    ]
)
pack_record = struct.Struct("<ddiiHbb").pack
Mover = Callable[[int, float, int, int], None]  # person, load, cause, infector
Watcher = Callable[[int, int, int], None]  # person, previous compartment, new compartment


class Population:
    """People are indices, in order of creation. The dead keep theirs.

    `log` holds a RECORD for each change of compartment, and for each other jump of the tracked.
    """

    def __init__(self, compartments: list[Compartment], timeline: Timeline) -> None:
        self.compartments = compartments
        self.timeline = timeline
        self.compartment = array("b")
        self.load = array("d")
        self.infector = array("i")
        self.tracked = array("b")
        self.members = [array("i") for _ in compartments]
        self._position = array("i")  # of each person among their compartment's members
        self.capacity = [0] * len(compartments)  # the scheduler's bound on each one's size
        self.log = bytearray()
        self._movers: dict[tuple[int, int], Mover] = {}
        self.causes: list[str] = []
        self.moves_by_cause: list[int] = []
        # Indexed [previous][new]. The last row, which NOBODY also indexes, is for arrivals.
        sources = [*compartments, None]
        self.flows = [[0] * len(compartments) for _ in sources]
        self.watchers: list[list[list[Watcher]]] = [[[] for _ in compartments] for _ in sources]
        self.events = [[events_of(old, new) for new in compartments] for old in sources]
        self.infects = [["infected" in events for events in row] for row in self.events]

    def __len__(self) -> int:
        return len(self.compartment)

    def cause(self, name: str) -> int:
        """The number under which `name` is logged."""
        if name not in self.causes:
            self.causes.append(name)
            self.moves_by_cause.append(0)
        return self.causes.index(name)

    def watch(
        self, watcher: Watcher, wanted: Callable[[int, int], bool], first: bool = False
    ) -> None:
        """Call `watcher` after each move for which `wanted(previous, new)` holds."""
        for previous in range(NOBODY, len(self.compartments)):
            for new, watchers in enumerate(self.watchers[previous]):
                if previous != new and wanted(previous, new):
                    # A new list, since a watcher may be added while the old one is being called.
                    added = [watcher, *watchers] if first else [*watchers, watcher]
                    self.watchers[previous][new] = added

    def fill(self, tracked: np.ndarray) -> None:
        """Start with a susceptible person for each entry of `tracked`."""
        self.tracked.frombytes(tracked.tobytes())
        self.compartment.frombytes(bytes(len(tracked)))
        self.load.frombytes(bytes(8 * len(tracked)))
        self.infector.extend(array("i", [NOBODY]) * len(tracked))
        self._position.extend(range(len(tracked)))
        self.members[0].extend(self._position)

    def add(self, compartment: int, load: float) -> int:
        """Make room for one more person, and return their index."""
        person, group = len(self.compartment), self.members[compartment]
        self.compartment.append(compartment)
        self.load.append(load)
        self.infector.append(NOBODY)
        self.tracked.append(False)
        self._position.append(len(group))
        group.append(person)
        if len(group) > self.capacity[compartment]:
            self.timeline.interrupt()
        return person

    def record_arrival(self, person: int, cause: int) -> None:
        new = self.compartment[person]
        self.flows[NOBODY][new] += 1
        self.moves_by_cause[cause] += 1
        self.log += pack_record(
            self.timeline.now, self.load[person], person, NOBODY, cause, NOBODY, new
        )

    def move(self, person: int, new: int, load: float, cause: int, infector: int = NOBODY) -> None:
        """Give `person` a compartment and load, keeping every count right."""
        previous = self.compartment[person]
        if new != previous:
            self.mover(previous, new)(person, load, cause, infector)
            return
        self.load[person] = load
        if self.tracked[person]:
            self.log += pack_record(self.timeline.now, load, person, NOBODY, cause, new, new)

    def mover(self, previous: int, new: int) -> Mover:
        """`move` between two different compartments, with everything looked up beforehand."""
        if (previous, new) in self._movers:
            return self._movers[previous, new]
        compartments, loads, infectors = self.compartment, self.load, self.infector
        leaving, joining, position = self.members[previous], self.members[new], self._position
        flows, watchers, by_cause = (
            self.flows[previous],
            self.watchers[previous],
            self.moves_by_cause,
        )
        timeline, log, capacity = self.timeline, self.log, self.capacity
        infects = self.infects[previous][new]

        def move(person: int, load: float, cause: int, infector: int) -> None:
            last = leaving.pop()
            if last != person:
                position[last] = seat = position[person]
                leaving[seat] = last
            position[person] = size = len(joining)
            joining.append(person)
            if size >= capacity[new]:
                timeline.interrupt()
            compartments[person] = new
            loads[person] = load
            if infects:
                infectors[person] = infector
            flows[new] += 1
            by_cause[cause] += 1
            log.extend(pack_record(timeline.now, load, person, infector, cause, previous, new))
            for watcher in watchers[new]:
                watcher(person, previous, new)

        self._movers[previous, new] = move
        return move

    def reset_counts(self) -> None:
        """Make the present state the initial one."""
        for counts in (*self.flows, self.moves_by_cause):
            counts[:] = [0] * len(counts)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_movers": {}}

    def mean_load(self, compartment: int) -> float:
        """NaN if the compartment is empty."""
        group = self.members[compartment]
        if not group:
            return math.nan
        loads = np.frombuffer(self.load).take(np.frombuffer(group, np.intc))
        return min(float(np.add.reduce(loads)) / len(group), 1.0)

    def records(self, start: int = 0, **equal: int) -> np.ndarray:
        """A copy of the log from record `start`, where the given fields have these values."""
        records = np.frombuffer(self.log, RECORD)[start:]
        for field, value in equal.items():
            records = records[records[field] == value]
        return records.copy()  # a view would stop the log from growing
