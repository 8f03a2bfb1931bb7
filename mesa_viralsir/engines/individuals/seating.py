"""Laying out whom a contact can meet: the seats of a well-mixed population, and networks' edges.

A well-mixed contact is aimed at a seat, and comes to nothing if that is empty. So its rate need not
change at each birth or death. With a contact matrix the seats are grouped in cells, one for each
combination of the matrix's traits, so that a small, busy group wastes few of the candidates.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mesa_viralsir.engines.compiler.records import table
from mesa_viralsir.engines.individuals.dispatcher import Dispatcher
from mesa_viralsir.engines.individuals.loop.state import (
    ALONE,
    IDLE,
    MIXED,
    NEARBY,
    NETWORK,
    NONE,
    WHOLE_BAND,
    Band,
    Cell,
)
from mesa_viralsir.model.contacts.network import Network
from mesa_viralsir.model.strata import Subgroups
from mesa_viralsir.transitions.transition import Transition

TRIES = 24  # at finding a member of a cell among everyone, where people move between cells
GROWTH = 1.05  # of a number of seats, when they run out


class Search(NamedTuple):
    """How the contacts of one layer find a partner."""

    finds: int
    first_row: int = 0  # of a network's people in `edge_starts`


class Seating:
    """There are `seats` in all: as many as the `total` N_tot, until more people have lived.

    A density is a number of people over those `present`. `boosts` multiply each layer's contacts.
    """

    def __init__(self, dispatcher: Dispatcher, layers: Mapping[str, Any], total: float) -> None:
        self._dispatcher, self.total, self.seats = dispatcher, total, total
        self.present, self._boosts, self._is_adjusted = total, dict.fromkeys(layers, 1.0), False
        self.cell_traits: tuple[str, ...] = ()
        self._searches: dict[str, Search] = {}
        self._lay_out(layers)

    def bit_of(self, layer: str) -> int:
        """By which a spell says that the layer is open."""
        return 1 << list(self._searches).index(layer)

    def adjust(self, boosts: dict[str, float], present: float) -> bool:
        """Returns whether any rates have yet to follow."""
        self._is_adjusted |= (boosts, present) != (self._boosts, self.present)
        self._boosts, self.present = boosts, present
        return self._is_adjusted

    def take_adjustment(self) -> bool:
        """Whether there has been one since this was last asked."""
        is_adjusted, self._is_adjusted = self._is_adjusted, False
        return is_adjusted

    def boost(self, transition: Transition) -> float:
        return 1.0 if transition.partners is None else self._boosts[transition.layer]

    def rewire(self, layers: Mapping[str, Any]) -> None:
        """Whoever's ties now have another strength in all must draw their next contact afresh."""
        size, before = self._dispatcher.registers.size, dict(self._searches)
        networks = [name for name, search in before.items() if search.finds == NETWORK]
        strengths = {name: self._strengths(name, size) for name in networks}
        self._lay_out(layers)
        arrays = self._dispatcher.arrays
        laws, clocks = arrays.laws, arrays.clocks[: self._dispatcher.registers.clock_count]
        first_rows = np.where(laws["finds"] == NETWORK, laws["first_row"], NONE)
        for name in networks:
            in_layer = first_rows == before[name].first_row
            laws["first_row"][in_layer] = self._searches[name].first_row
            changed = np.flatnonzero(self._strengths(name, size) != strengths[name])
            for stream in np.unique(clocks["stream"][in_layer[clocks["transition"]]]):
                arrays.firings["status"][stream, changed] = IDLE

    def _strengths(self, layer: str, size: int) -> np.ndarray:
        partners, first = self._dispatcher.arrays.partners, self._searches[layer].first_row
        starts = partners.edge_starts[first : first + size + 1]
        return np.append(0, partners.strength)[starts[1:]] * (np.diff(starts) > 0)

    def _lay_out(self, layers: Mapping[str, Any]) -> None:
        networks, starts, rows, edges = [], [], 0, 0
        for name, ties in layers.items():
            if not isinstance(ties, Network):
                self._searches[name] = Search(MIXED if ties is None else NEARBY)
                continue
            self._searches[name] = Search(NETWORK, rows)
            networks.append(ties)
            starts.append(ties.starts.astype(np.int64) + edges)
            rows, edges = rows + len(ties) + 1, edges + len(ties.partners)
        if networks:
            self._dispatcher.replace(
                edge_starts=_joined(starts),
                neighbour=_joined([one.partners for one in networks]),
                strength=_joined([one.strength for one in networks]),
            )

    def search(self, transition: Transition) -> Search:
        return Search(ALONE) if transition.partners is None else self._searches[transition.layer]

    def is_mixed(self, transition: Transition) -> bool:
        """Whether it is a contact that is aimed at a seat."""
        return self.search(transition).finds == MIXED

    def fit(self, subgroups: Subgroups, traits: tuple[str, ...], moving: bool) -> bool:
        """Give everyone a seat, in cells by `traits`. Returns whether anything changed."""
        arrays, size = self._dispatcher.arrays, self._dispatcher.registers.size
        changed = traits != self.cell_traits
        if size > self.seats:
            self.seats, changed = size * GROWTH + 2, True
        if traits and len(arrays.partners.seated) < len(arrays.people.subgroup):
            changed = True
        if changed:
            self._divide(subgroups, traits)
        if traits:
            changed |= self._resize_cells()
            arrays.partners.cells["tries"] = TRIES * moving
        return changed

    def _resize_cells(self) -> bool:
        """Sizes are powers of GROWTH, so that paired runs mostly have the same number of seats."""
        cells = self._dispatcher.arrays.partners.cells
        members, seats = np.diff(cells["start"]), cells["seats"][:-1]
        steps = np.ceil(np.log(members + 2.0) / math.log(GROWTH))
        wanted = np.where(members > 0, np.ceil(GROWTH**steps), 0)
        misfits = (members > seats) | (seats > 1.3 * wanted)
        seats[misfits] = wanted[misfits]
        return bool(misfits.any())

    def _divide(self, subgroups: Subgroups, traits: tuple[str, ...]) -> None:
        """Give each subgroup its cell. The unborn have one more, after the rest."""
        arrays, cell, count = self._dispatcher.arrays, np.zeros(subgroups.strata, np.int64), 1
        for trait in traits:
            values = len(subgroups.values[trait])
            cell, count = cell * values + subgroups.code(trait), count * values
        arrays.subgroups["cell"] = np.append(cell[subgroups.stratum], [count if traits else 0] * 2)
        if traits:
            self._seat_everyone(count, keeps_sizes=traits == self.cell_traits)
        bands = table(Band, len(arrays.bands), count)
        bands[:] = WHOLE_BAND
        # The bands of contacts are worked out again for the new cells, but no others are.
        bands[:, 0] = arrays.bands[:, 0]
        self._dispatcher.replace(bands=bands)
        self.cell_traits = traits

    def _seat_everyone(self, count: int, keeps_sizes: bool) -> None:
        arrays, size = self._dispatcher.arrays, self._dispatcher.registers.size
        cell = arrays.subgroups["cell"][arrays.people.subgroup[:size]]
        unborn = np.arange(size, len(arrays.people.subgroup))
        seated = np.append(cell.argsort(kind="stable"), unborn).astype(np.int32)
        seat_of = np.empty_like(seated)
        seat_of[seated] = np.arange(len(seated))
        cells = table(Cell, count + 1)
        cells["start"][1:] = np.bincount(cell.astype(np.intp), minlength=count).cumsum()
        if keeps_sizes:
            cells["seats"] = arrays.partners.cells["seats"]
        self._dispatcher.replace(seated=seated, seat_of=seat_of, cells=cells)


def _joined(arrays: list[np.ndarray]) -> np.ndarray:
    """One alone is not copied, since a network can be most of a run's memory."""
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
