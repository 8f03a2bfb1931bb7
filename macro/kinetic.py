"""The kinetic equations on a table of states: the agents' large-population limit."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from macro.table import NOBODY, Rates, Table

STIFF_RATE = 40  # per person and day; above it an implicit solver is the faster
_TYPICAL_DENSITY = 0.05  # one that multiplies a rate is seldom larger for long


class KineticEquations:
    """The derivative of the people in each state, followed by strata × counters.

    x' = Σ_d density_d · (flows_d @ x + inflow_d) + landing @ met − x · pressure, over the sets d
    that a density is of. `met` is the rate at which each dose reaches each cohort, and the people
    met are taken evenly from their cohort. The matrices keep their pattern when the rates change.
    """

    def __init__(self, table: Table) -> None:
        self.table, self.states = table, len(table.load)
        self.size = size = self.states + table.strata * table.counters
        self._blocks = len(table.densities) + 1
        self._densities = table.densities / table.total
        jumps, (outcomes, dose, self._meetings) = table.jumps, table.exposures
        counted, counter = table.counted(jumps.left, jumps.target, jumps.column)
        each, leaving = np.arange(len(jumps.row)), np.flatnonzero(jumps.source != NOBODY)
        flow = np.concatenate([each, leaving, counted])
        rows = np.concatenate([jumps.target, jumps.source[leaving], self.states + counter])
        rows += (table.density[jumps.term[flow]] + 1) * size
        signs = np.repeat([1.0, -1.0, 1.0], [len(each), len(leaving), len(counted)])
        # The doses come out of the same product, below the blocks. Arrivals read a last entry of 1.
        rows = np.concatenate([rows, self._blocks * size + dose])
        columns = np.concatenate([jumps.source[flow], outcomes.source]) % (size + 1)
        self._term = np.concatenate([jumps.term[flow], outcomes.term])
        self._row = np.concatenate([jumps.row[flow], outcomes.row])
        self._share = np.concatenate([jumps.share[flow] * signs, outcomes.share / table.total])
        cells, self._cell = np.unique(rows * (size + 1) + columns, return_inverse=True)
        height = self._blocks * size + dose.max(initial=-1) + 1
        starts = np.searchsorted(cells // (size + 1), np.arange(height + 1))
        pattern = (cells % (size + 1)).astype(np.int32), starts.astype(np.int32)
        self._flows = sparse.csr_array((np.zeros(len(cells)), *pattern), (height, size + 1))
        met = self._meetings
        counted, counter = table.counted(met.left, met.target, met.column)
        self._landing = np.concatenate([np.arange(len(met.target)), counted])
        landed = np.concatenate([met.target, self.states + counter])
        self._landed, self._lands_at = np.unique(landed, return_inverse=True)
        self._loads_in_cohort = np.diff(table.first)
        self._with_one = np.ones(size + 1)
        self._chance: np.ndarray | None = None
        self._rate: np.ndarray | None = None

    def use(self, rates: Rates) -> dict[str, Any]:
        """Take `rates`, and return how to integrate the equations at them."""
        table, meetings = self.table, self._meetings
        is_contact = table.contact != NOBODY
        rate = np.where(is_contact, 1, rates.rate)  # a season then leaves the large matrix alone
        if rates.chance is not self._chance or not np.array_equal(rate, self._rate):  # type: ignore[arg-type]
            self._chance, self._rate = rates.chance, rate
            values = rate[self._term] * rates.chance[self._row] * self._share
            self._flows.data[:] = np.bincount(self._cell, values, self._flows.nnz)
        contact = table.contact[meetings.term]
        self._weight = rates.rate[meetings.term] * rates.meeting[contact, meetings.left]
        typical = rates.rate * np.where(is_contact | (table.density != NOBODY), _TYPICAL_DENSITY, 1)
        acts = table.actor != NOBODY
        if np.bincount(table.actor[acts], typical[acts]).max(initial=0) > STIFF_RATE:
            return {"method": "BDF", "rtol": 1e-7, "atol": 1e-12, "jac": self.jacobian}
        return {"method": "DOP853", "rtol": 1e-7, "atol": 1e-16}

    def _parts(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        self._with_one[:-1] = state
        product, sizes = self._flows @ self._with_one, self.table.sizes(state[: self.states])
        doses = product[self._blocks * self.size :]
        per_head = self._weight * doses[self._meetings.source]
        pressure = np.bincount(self._meetings.left, per_head, len(sizes))
        return product, sizes, per_head, pressure.repeat(self._loads_in_cohort)

    def derivative(self, time: float, state: np.ndarray) -> np.ndarray:
        product, sizes, per_head, pressure = self._parts(state)
        change = product[: self.size]
        for block, density in enumerate((self._densities @ sizes).tolist(), 1):
            change += density * product[block * self.size : (block + 1) * self.size]
        met = per_head * sizes[self._meetings.left]
        change[self._landed] += np.bincount(self._lands_at, met[self._landing], len(self._landed))
        change[: self.states] -= state[: self.states] * pressure
        return change

    def jacobian(self, time: float, state: np.ndarray) -> sparse.csc_array:
        """Less its dense blocks: Newton's method needs only an approximation, and a sparse one."""
        _, sizes, _, pressure = self._parts(state)
        size, flows, meetings = self.size, self._flows[:, :-1], self._meetings
        densities = np.append(1, self._densities @ sizes)[np.newaxis]
        jumps = sparse.kron(densities, sparse.eye_array(size)) @ flows[: self._blocks * size]
        doses = flows[self._blocks * size :]
        by_dose = (self._weight * sizes[meetings.left], (meetings.target, meetings.source))
        contacts = sparse.csr_array(by_dose, (size, doses.shape[0])) @ doses
        met = sparse.diags_array(np.append(pressure, np.zeros(size - self.states)))
        return sparse.csc_array(jumps + contacts - met)
