"""The weight of each pair who can meet, and the bounds on it that contacts are thinned against.

A bound covers only the subgroups that anyone has been in, so an idle behaviour costs nothing. When
someone first enters another, the loop signals that it has outgrown them, and they are made again.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mesa_viralsir.engines.compiler.records import enlarged
from mesa_viralsir.engines.individuals.dispatcher import Dispatcher
from mesa_viralsir.engines.individuals.seating import Seating
from mesa_viralsir.model.strata import Subgroups
from mesa_viralsir.transitions.hazards import Hazard


class _Written(NamedTuple):
    meeting: np.ndarray
    bounds: np.ndarray  # for each subgroup of actors, its highest weight in each cell of seats


class Meetings:
    def __init__(self, dispatcher: Dispatcher, seating: Seating) -> None:
        self._dispatcher, self._seating = dispatcher, seating
        self._rows: dict[int, slice] = {}  # of `pair_weights`, by the contact's number
        self._written: dict[int, _Written] = {}
        self._ever_occupied = np.zeros(len(dispatcher.arrays.load_totals), bool)

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_written": {}}

    def make_room(self, subgroups: Subgroups, hazards: list[Hazard], moving: set[str]) -> bool:
        """Seat everyone who is there now. Returns whether every bound must be worked out again."""
        mixed = (one for one in hazards if self._seating.is_mixed(one.transition))
        traits = tuple(sorted({trait for hazard in mixed for trait in hazard.divided_by}))
        is_reseated = self._seating.fit(subgroups, traits, bool(moving & {*traits}))
        rows = self._dispatcher.arrays.subgroups[:-2]
        occupied = rows["people"] > 0
        is_outgrown = bool((occupied & ~self._ever_occupied & rows["is_unbounded"]).any())
        self._ever_occupied = self._ever_occupied | occupied
        if is_reseated or is_outgrown:
            self._written = {}
        return is_reseated or is_outgrown

    def write(self, number: int, hazard: Hazard) -> np.ndarray | None:
        """Give the loop a contact's weights, and return their bounds. A jump has neither."""
        if (meeting := hazard.meeting) is None:
            return None
        if number not in self._written or self._written[number].meeting is not meeting:
            arrays, rows = self._dispatcher.arrays, self._rows_for(number, len(meeting))
            arrays.partners.pair_weights[rows, :-2] = meeting
            arrays.subgroup_laws["meeting_row"][number, hazard.transition.actor_subgroups] = rows
            self._written[number] = _Written(meeting, self._bounds(hazard, meeting))
        return self._written[number].bounds

    def watch_empty_subgroups(self, hazards: Iterable[Hazard]) -> None:
        """Have the loop signal when someone enters one that can be met, and is in no bound."""
        met = [one.meeting.any(0) for one in hazards if one.meeting is not None]
        is_unbounded = np.any(met, axis=0) & ~self._ever_occupied
        self._dispatcher.arrays.subgroups["is_unbounded"][:-2] = is_unbounded

    def _rows_for(self, number: int, count: int) -> np.ndarray:
        rows = self._rows.get(number)
        if rows is None or rows.stop - rows.start < count:
            old = self._dispatcher.arrays.partners.pair_weights
            rows = self._rows[number] = slice(len(old), len(old) + count)
            self._dispatcher.replace(pair_weights=enlarged(old, rows.stop))
        return rows.start + np.arange(count)

    def _bounds(self, hazard: Hazard, meeting: np.ndarray) -> np.ndarray:
        cell = self._dispatcher.arrays.subgroups["cell"][:-2]
        if not self._seating.is_mixed(hazard.transition):
            cell = np.zeros_like(cell)  # neighbours have no seats
        highest = np.zeros((cell.max() + 1, len(meeting)))
        np.maximum.at(highest, cell[self._ever_occupied], meeting[:, self._ever_occupied].T)
        return highest.T
