"""Setting the loop's laws and clocks to the forces of the moment.

A rule's candidates come in bands of levels, each with its own stream, so that a change to one band
leaves the others' candidates as they were:

- *plain*, from 0 to 1, at the rule's own frequency, on one clock for everyone;
- *extra*, from 1 up to the weight of each kind that is scaled above 1;
- *spare*, from there up to what a user's function might still add;
- *late*, the plain band for contacts with people born after the N_tot places were full.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from mesa_viralsir.rules.channels import Channel
from mesa_viralsir.rules.declaration import OWN
from mesa_viralsir.rules.forces import Force
from mesa_viralsir.rules.formula import Formula, Linear
from mesa_viralsir.rules.kinds import Kinds
from mesa_viralsir.rules.schedule import order_of
from mesa_viralsir.simulation import queues
from mesa_viralsir.simulation.history import Fading, History
from mesa_viralsir.simulation.machine import Machine
from mesa_viralsir.simulation.places import Meetings
from mesa_viralsir.simulation.state import (
    ALONE,
    AWAITED,
    BY_CELL,
    CELL,
    FADING,
    FIRST_PLACE,
    KEY,
    MIXED,
    NEARBY,
    NOW,
    OF_CHANNEL,
    PACE,
    PEOPLE,
    PLACES,
    RETIME,
    SIZE,
    STREAM,
)
from mesa_viralsir.simulation.streams import Streams, days_per_unit


class Tuner:
    """`forces` has those in use, by the number that the loop knows each channel by."""

    def __init__(
        self,
        machine: Machine,
        meetings: Meetings,
        history: History,
        names: list[str],
        stepped: bool,
    ) -> None:
        self._machine, self._meetings, self._history = machine, meetings, history
        self._population = int(machine.world.desk.whole[SIZE])
        self.streams, self._stepped = Streams(machine, names), stepped
        self.numbers: dict[tuple[str, int, str], int] = {}
        self.forces: dict[int, Force] = {}
        self._meeting_rows: dict[int, slice] = {}
        self._met: dict[int, Any] = {}  # each contact's `meeting`, and its highest in each cell
        self._occupied = np.zeros(len(machine.world.kinds.loads), bool)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"forces": {}, "_met": {}, "_kinds": None}

    def ends_fading(self, forces: list[Force]) -> bool:
        """Whether loads must be settled before `forces` are applied."""
        fading = self._history.fading
        if fading is None or fading.ended is not None:
            return False
        laws = [_fading_law(force) for force in forces if force.channel.identity == fading.identity]
        return laws != [fading.law]

    def apply(self, kinds: Kinds, forces: list[Force], moving: set[str]) -> None:
        machine, self._kinds = self._machine, kinds
        if self.ends_fading(forces):
            self._stop_fading()
        mixed = [
            f for f in forces if f.speed and f.divided_by and self._finds(f.channel)[0] == MIXED
        ]
        traits = tuple(sorted({trait for force in mixed for trait in force.divided_by}))
        refit = self._meetings.fit(kinds, traits, bool(moving & {*traits}))
        whole = machine.world.kinds.whole
        occupied = whole[:-2, PEOPLE] > 0
        refit = refit or bool((occupied & ~self._occupied & (whole[:-2, AWAITED] > 0)).any())
        self._occupied |= occupied
        before, self.forces, changed = self.forces, {}, []
        for force in forces:
            if force.speed or force.channel.identity in self.numbers:
                changed.append(force)
                number = self.numbers.get(force.channel.identity, -1)
                if before.get(number) is force and not (refit and force.meeting is not None):
                    self.forces[number] = changed.pop()
        clocks = machine.world.clocks
        clocks.real[~np.isin(clocks.whole[:, OF_CHANNEL], [*self.forces]), PACE] = 0
        if refit:
            self._met = {}
        for force in sorted(changed, key=lambda force: order_of(force.channel)):
            number = self.numbers.setdefault(force.channel.identity, len(self.numbers))
            self.forces[number] = force
            self._write_law(number, force)
            if force.speed:
                self._set_clocks(number, force)
        awaited = [f.meeting.any(0) for f in self.forces.values() if f.meeting is not None]
        whole[:-2, AWAITED] = np.any(awaited, axis=0) & ~self._occupied
        machine.world.desk.whole[RETIME] = 1

    def _finds(self, channel: Channel) -> tuple[int, int]:
        return (ALONE, 0) if channel.partners is None else self._meetings.finds[channel.identity[2]]

    def _write_law(self, number: int, force: Force) -> None:
        machine, channel, laws = self._machine, force.channel, self._machine.world.laws
        count = self._kinds.count
        if number == len(laws.whole):
            weight = laws.weight if number else np.zeros((0, count + 2))
            arrays = {
                "whole": laws.whole,
                "real": laws.real,
                "by_kind": laws.by_kind,
                "weight": weight,
            }
            grown = {
                n: np.concatenate([a, np.zeros((8, *a.shape[1:]), a.dtype)])
                for n, a in arrays.items()
            }
            machine.replace("laws", **grown)
        laws, finds = machine.world.laws, self._finds(channel)
        cause = self._history.cause(channel.name, channel.identity[2])
        laws.whole[number] = (
            *finds,
            cause,
            channel.column,
            channel.inherits,
            channel.load is not None,
        )
        chance, load = (
            _line(channel.probability),
            _line(Linear(0, 1) if channel.load is None else channel.load),
        )
        switch = None if isinstance(channel.switch, Formula) else channel.switch
        ceiling = np.inf if finds[0] == NEARBY else force.ceiling
        laws.real[number] = (*(chance or (0, 0)), *(load or (0, 0)), switch or 0, ceiling)
        asks = laws.by_kind[number, :, 2]
        asks[:] = None in (chance, load, switch) or channel.arrives or finds[0] == NEARBY
        for factor in force.factors:
            asks[:count] |= factor.actors
        laws.by_kind[number, :count, 0] = channel.target
        weight = force.weight if channel.wait is None else np.append(channel.actors, 0)
        laws.weight[number, :count], laws.weight[number, -1] = weight[:-1], weight[-1]
        if force.meeting is not None and self._met.get(number, [None])[0] is not force.meeting:
            self._write_meeting(number, channel, force.meeting)

    def _write_meeting(self, number: int, channel: Channel, meeting: np.ndarray) -> None:
        machine, rows = self._machine, self._meeting_rows.get(number)
        if rows is None or rows.stop - rows.start < len(meeting):
            old = machine.world.laws.meeting
            rows = self._meeting_rows[number] = slice(len(old), len(old) + len(meeting))
            grown = np.zeros((rows.stop, meeting.shape[1] + 2))
            grown[: len(old), : old.shape[1]] = old
            machine.replace("laws", meeting=grown)
        laws = machine.world.laws
        laws.meeting[rows.start : rows.start + len(meeting), :-2] = meeting
        laws.by_kind[number, channel.actor_kinds, 1] = rows.start + np.arange(len(meeting))
        # Kinds that nobody has been in yet are left out, so that an idle behaviour's cost nothing.
        cell = machine.world.kinds.whole[:-2, CELL] * (self._finds(channel)[0] == MIXED)
        highest = np.zeros((cell.max() + 1, len(meeting)))
        np.maximum.at(highest, cell[self._occupied], meeting[:, self._occupied].T)
        self._met[number] = (meeting, highest.T)

    def _set_clocks(self, number: int, force: Force) -> None:
        channel, streams = force.channel, self.streams
        if channel.tiers:
            for rank, tier in enumerate(channel.tiers):
                stream = streams.stream(channel, f"supply {rank}")
                streams.clock(stream, number, None, np.flatnonzero(tier), None, queued=False)
        elif channel.wait is not None:
            stream = streams.stream(channel, "wait")
            for kind in channel.actor_kinds.tolist():
                clock = streams.clock(stream, number, kind, [kind], None)
                self._pace(clock, force.weight[kind] / days_per_unit(channel.wait))
        elif not self._stepped:
            self._set_bands(number, force)

    def _set_bands(self, number: int, force: Force) -> None:
        channel, meetings = force.channel, self._meetings
        speed = force.speed * (self._population if channel.arrives else 1)
        speed /= 1 if channel.density is None else meetings.total
        kinds = np.flatnonzero(force.weight[:-1]) if not channel.arrives else np.array([-1])
        self._set_plain(number, force, "plain", kinds, speed, (0, meetings.total))
        is_mixed = self._finds(channel)[0] == MIXED
        if is_mixed and meetings.reach > meetings.total:
            late = meetings.reach - meetings.total
            self._set_plain(
                number, force, "late", kinds, speed * late / meetings.total, (meetings.total, late)
            )
        top = force.weight[kinds, np.newaxis]
        if force.meeting is not None:
            top = top * self._met[number][1][channel.actor_kinds.searchsorted(kinds)]
        by_cell = is_mixed and bool(meetings.cell_traits)
        places = self._machine.world.places.cells[:-1, 1] if by_cell else meetings.reach
        width = places / meetings.total if is_mixed else 1
        ceiling = np.ones((len(kinds), 1))
        for factor in force.factors:
            ceiling[factor.actors[kinds] | channel.arrives] = force.ceiling
        for band, low, high in (
            ("extra", np.ones_like(top), top),
            ("spare", np.maximum(top, 1), top * ceiling),
        ):
            area = np.maximum(high - low, 0) * width
            if not len(rows := np.flatnonzero(area.any(1))):
                continue
            stream = self.streams.stream(channel, band)
            for kind in kinds[rows][
                self._machine.world.kinds.clock[kinds[rows], stream] < 0
            ].tolist():
                self.streams.clock(stream, number, kind, [kind], self._crowd(channel, kind))
            clocks = self._machine.world.clocks
            own, running = (
                self._machine.world.kinds.clock[kinds[rows], stream],
                area[rows].cumsum(1),
            )
            strips = (running / running[:, -1:], low[rows], (high - low)[rows])
            clocks.strips[own, : top.shape[1]] = np.stack(strips, axis=-1)
            clocks.real[own, PACE], clocks.whole[own, BY_CELL] = speed * running[:, -1], by_cell
            clocks.real[own, PLACES] = meetings.reach

    def _set_plain(
        self,
        number: int,
        force: Force,
        band: str,
        kinds: np.ndarray,
        speed: float,
        places: tuple[float, float],
    ) -> None:
        channel, history, groups = force.channel, self._history, [kinds]
        if channel.density == OWN:
            compartment = self._kinds.compartment[kinds]
            groups = [kinds[compartment == one] for one in np.unique(compartment)]
        for group in filter(len, groups):
            stream, crowd = self.streams.stream(channel, band), self._crowd(channel, group[0])
            world = self._machine.world
            law = (
                None
                if history.fading or (world.kinds.clock[:, stream] >= 0).any()
                else _fading_law(force)
            )
            clock = self.streams.clock(stream, number, crowd, group, crowd, queued=law is None)
            self._pace(clock, speed)
            self._machine.world.clocks.real[clock, [FIRST_PLACE, PLACES]] = places
            if law is not None:
                world.desk.whole[FADING], key = clock, int(world.clocks.streams[stream, KEY])
                history.fading = Fading(channel.identity, law, key, float(world.desk.real[NOW]))

    def _crowd(self, channel: Channel, kind: int) -> Any:
        return (int(self._kinds.compartment[kind]),) if channel.density == OWN else channel.density

    def _pace(self, clock: int, pace: float) -> None:
        self._machine.world.clocks.real[clock, PACE] = pace

    def _stop_fading(self) -> None:
        """From now on its jumps are queued like any others, with the same luck."""
        people, clocks, _, _, _, desk = self._machine.world
        clock, fading = desk.whole[FADING], self._history.fading
        waiting = np.flatnonzero(people.due[clocks.whole[clock, STREAM], : desk.whole[SIZE]] > 0)
        desk.whole[FADING] = -1
        self._history.fading = fading._replace(ended=float(desk.real[NOW]))  # type: ignore[union-attr]
        queues.fill(self._machine, clock, waiting, 1.5)


def _line(value: Any) -> tuple[float, float] | None:
    """The offset and slope of a number or a `Linear`."""
    function = value.function if isinstance(value, Formula) else value
    if isinstance(function, Linear):
        return function.offset, function.slope
    return None if callable(function) else (function, 0)


def _fading_law(force: Force) -> tuple[float, float, bytes] | None:
    """Speed, share kept and who, if the rule only shrinks loads, at one steady rate."""
    channel, line = force.channel, _line(force.channel.load) if force.channel.load else None
    if (
        not force.speed
        or line is None
        or line[0]
        or channel.partners is not None
        or channel.arrives
    ):
        return None
    stays = (
        channel.target[channel.actor_kinds] == channel.actor_kinds
    ).all() and channel.column < 0
    plain = channel.density is None and not force.factors and channel.probability == 1
    even = ((force.weight == 0) | (force.weight == 1)).all()
    return (force.speed, line[1], force.weight.tobytes()) if stays and plain and even else None
