"""Laying out whom a contact can meet: the seats of a well-mixed population, and networks' edges.

A well-mixed contact is aimed at a seat, and comes to nothing if that is empty. So its rate need not
change at each birth or death. With a contact matrix the seats are grouped in cells, one for each
combination of the matrix's traits, so that a small, busy group wastes few of the candidates.

Contacts are thinned against a bound on the weight of a pair. It covers only the subgroups that
anyone has been in, so an idle behaviour costs nothing. When someone first enters another, the loop
signals that it has outgrown the bounds, and they are made again.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mesa_viralsir.engines.compiler.memory import enlarged, table
from mesa_viralsir.engines.individuals.changeover import Dispatcher
from mesa_viralsir.engines.individuals.loop.state import WHOLE_BAND, Band, Cell, Finds, Status
from mesa_viralsir.model.contacts.network import Network
from mesa_viralsir.model.strata import Subgroups
from mesa_viralsir.transitions.transition import Hazard, Transition

TRIES = 24  # at finding a member of a cell among everyone, where people move between cells
GROWTH = 1.05  # of a number of seats, when they run out


class Search(NamedTuple):
    """How the contacts of one layer find a partner."""

    finds: int
    first_row: int = 0  # of a network's people in `edge_starts`
    layer_bit: int = 0  # by which a spell says that the layer is open


class Seating:
    """There are `seats` in all: as many as the `total` N_tot, until more people have lived.

    A density is a number of people over those `present`. `boosts` multiply each layer's contacts.
    """

    def __init__(self, dispatcher: Dispatcher, layers: Mapping[str, object], total: float) -> None:
        self.dispatcher, self._arrays = dispatcher, dispatcher.arrays
        self.total = self.seats = self.present = total
        self._boosts, self._is_adjusted = dict.fromkeys(layers, 1.0), False
        self.cell_traits: tuple[str, ...] = ()
        self._searches: dict[str, Search] = {}
        # For each contact: its rows of `pair_weights`, and its latest weights with their bounds.
        self._rows: dict[int, range] = {}
        self._written: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self._ever_occupied = np.zeros(len(self._arrays.load_totals), bool)
        self._lay_out(layers)

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_written": {}}

    def adjust(self, boosts: dict[str, float], present: float) -> bool:
        """Returns whether any rates have yet to follow."""
        self._is_adjusted |= (boosts, present) != (self._boosts, self.present)
        self._boosts, self.present = boosts, present
        return self._is_adjusted

    def boost(self, transition: Transition) -> float:
        return 1.0 if transition.partners is None else self._boosts[transition.layer]

    def search(self, transition: Transition) -> Search:
        is_jump = transition.partners is None
        return Search(Finds.ALONE) if is_jump else self._searches[transition.layer]

    def is_mixed(self, transition: Transition) -> bool:
        """Whether it is a contact that is aimed at a seat."""
        return self.search(transition).finds == Finds.MIXED

    # Networks

    def rewire(self, layers: Mapping[str, object]) -> None:
        """Whoever's ties now have another strength in all must draw their next contact afresh."""
        arrays, registers = self._arrays, self.dispatcher.registers
        everyone, clocks = np.arange(registers.size), arrays.clocks[: registers.clock_count]
        networks = [name for name, one in self._searches.items() if one.finds == Finds.NETWORK]
        before = {name: self.strengths(name, everyone) for name in networks}
        self._lay_out(layers)
        for name in networks:
            in_layer = arrays.laws["layer_bit"] == self._searches[name].layer_bit
            arrays.laws["first_row"][in_layer] = self._searches[name].first_row
            changed = np.flatnonzero(self.strengths(name, everyone) != before[name])
            for stream in np.unique(clocks["stream"][in_layer[clocks["transition"]]]):
                arrays.firings["status"][stream, changed] = Status.IDLE

    def strengths(self, layer: str, people: np.ndarray) -> np.ndarray:
        """The total weight of each one's edges, over the mean person's."""
        partners, rows = self._arrays.partners, self._searches[layer].first_row + people
        ends, strength = partners.edge_starts[rows + 1], np.zeros(len(people))
        has_ties = ends > partners.edge_starts[rows]
        strength[has_ties] = partners.strength[ends[has_ties] - 1]
        return strength

    def _lay_out(self, layers: Mapping[str, object]) -> None:
        parts, rows, edges = [], 0, 0
        for place, (name, ties) in enumerate(layers.items()):
            finds = Finds.MIXED if ties is None else Finds.NEARBY
            finds = Finds.NETWORK if isinstance(ties, Network) else finds
            self._searches[name] = Search(finds, rows, 1 << place)
            if isinstance(ties, Network):
                parts.append((ties.starts.astype(np.int64) + edges, ties.partners, ties.strength))
                rows, edges = rows + len(ties) + 1, edges + len(ties.partners)
        if parts:  # one alone is not copied, since a network can be most of a run's memory
            joined = map(np.concatenate, zip(*parts, strict=True)) if parts[1:] else parts[0]
            starts, neighbour, strength = joined
            self.dispatcher.replace(edge_starts=starts, neighbour=neighbour, strength=strength)

    # Seats

    def make_room(self, subgroups: Subgroups, hazards: list[Hazard], moving: set[str]) -> bool:
        """Seat everyone who is there now. Returns whether the rates of meeting must follow."""
        arrays, size = self._arrays, self.dispatcher.registers.size
        mixed = (one for one in hazards if self.is_mixed(one.transition))
        traits = tuple(sorted({trait for hazard in mixed for trait in hazard.divided_by}))
        changed = traits != self.cell_traits
        changed |= bool(traits) and len(arrays.partners.seated) < len(arrays.people.subgroup)
        if size > self.seats:
            self.seats, changed = size * GROWTH + 2, True
        if changed:
            self._divide(subgroups, traits)
        if traits:
            changed |= self._resize_cells()
            arrays.partners.cells["tries"] = 0 if moving.isdisjoint(traits) else TRIES
        rows = arrays.subgroups[:-2]
        changed |= bool(rows["people"][rows["is_unbounded"] & ~self._ever_occupied].any())
        self._ever_occupied = self._ever_occupied | (rows["people"] > 0)
        if changed:
            self._written = {}
        is_adjusted, self._is_adjusted = self._is_adjusted, False
        return changed or is_adjusted

    def _resize_cells(self) -> bool:
        """Sizes are powers of GROWTH, so that paired runs mostly have the same number of seats."""
        cells = self._arrays.partners.cells
        members, seats = np.diff(cells["start"]), cells["seats"][:-1]
        steps = np.ceil(np.log(members + 2.0) / math.log(GROWTH))
        wanted = np.where(members > 0, np.ceil(GROWTH**steps), 0)
        misfits = (members > seats) | (seats > 1.3 * wanted)
        seats[misfits] = wanted[misfits]
        return bool(misfits.any())

    def _divide(self, subgroups: Subgroups, traits: tuple[str, ...]) -> None:
        """Give each subgroup its cell, and each person a seat in theirs. The unborn come last."""
        arrays, cell, count = self._arrays, np.zeros(subgroups.strata, np.int64), 1
        for trait in traits:
            values = len(subgroups.values[trait])
            cell, count = cell * values + subgroups.code(trait), count * values
        arrays.subgroups["cell"] = np.append(cell[subgroups.stratum], [count if traits else 0] * 2)
        if traits:
            own, cells = arrays.subgroups["cell"][arrays.people.subgroup], table(Cell, count + 1)
            seated, seat_of = own.argsort(kind="stable"), np.empty(len(own), np.int32)
            seat_of[seated] = np.arange(len(own))
            cells["start"] = own[seated].searchsorted(np.arange(count + 1))
            if traits == self.cell_traits:
                cells["seats"] = arrays.partners.cells["seats"]
            self.dispatcher.replace(seated=seated, seat_of=seat_of, cells=cells)
        # The bands of contacts are worked out again for the new cells, but no others are.
        bands = table(Band, len(arrays.bands), count)
        bands[:, 0], bands[:, 1:] = arrays.bands[:, 0], WHOLE_BAND
        self.dispatcher.replace(bands=bands)
        self.cell_traits = traits

    # The weights of pairs

    def write_meetings(self, number: int, hazard: Hazard) -> np.ndarray | None:
        """Give the loop a contact's weights. Returns their bounds, by actors and cell of seats."""
        if (meeting := hazard.meeting) is None:
            return None
        if number in self._written and self._written[number][0] is meeting:
            return self._written[number][1]
        arrays, old = self._arrays, self._arrays.partners.pair_weights
        if len(self._rows.get(number, ())) < len(meeting):
            self._rows[number] = range(len(old), len(old) + len(meeting))
            self.dispatcher.replace(pair_weights=enlarged(old, len(old) + len(meeting)))
        rows = np.array(self._rows.get(number, ())[: len(meeting)], int)
        arrays.partners.pair_weights[rows, :-2] = meeting
        arrays.subgroup_laws["meeting_row"][number, hazard.transition.actor_subgroups] = rows
        # Neighbours have no seats, and so are all in one cell.
        cell = arrays.subgroups["cell"][:-2] * self.is_mixed(hazard.transition)
        highest = np.zeros((cell.max() + 1, len(meeting)))
        np.maximum.at(highest, cell[self._ever_occupied], meeting[:, self._ever_occupied].T)
        self._written[number] = meeting, highest.T
        return highest.T

    def watch_empty_subgroups(self, hazards: list[Hazard]) -> None:
        """Have the loop signal when someone enters one that can be met, and is in no bound."""
        met = [one.meeting.any(0) for one in hazards if one.meeting is not None]
        self._arrays.subgroups["is_unbounded"][:-2] = np.any(met, axis=0) & ~self._ever_occupied
