"""The kinetic equations on a table of states: the agents' large-population limit."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from macro.inputs import choose
from macro.integration import Piece, Solution, integrate, series_values
from macro.table import NOBODY, Table

STIFF_RATE = 40  # per person and day; above it an implicit solver is the faster


@dataclasses.dataclass(frozen=True, eq=False)
class KineticSolution(Solution):
    """A solution with `people` in each of the `table`'s states on each day."""

    table: Table
    people: np.ndarray

    def distribution(self, compartment: str) -> pd.DataFrame:
        """People in `compartment`, with a row for each day and a column for each load."""
        names = self.table.names
        states = self.table.states_of(names.index(choose("compartment", compartment, names)))
        loads = pd.Index(self.table.load[states], name="load")
        return pd.DataFrame(self.people[:, states], pd.Index(self.series.day), loads)


def solve_kinetic(
    table: Table, days: int, *, start: int = 0, people: np.ndarray | None = None
) -> KineticSolution:
    """Solve until day `days`, from the table's initial state or from `people` on day `start`.

    Counters start from 0 on the first day.
    """
    size, counters = len(table.load), np.zeros(len(table.counters))
    state = np.concatenate([table.initial if people is None else people, counters])
    infectious = np.concatenate([table.infectious[table.compartment], counters])
    pieces = []
    for day, rates in zip(table.phase_starts, table.rates, strict=True):
        equations = _Equations(table, rates)
        options: dict[str, Any] = {"method": "DOP853", "rtol": 1e-7, "atol": 1e-16}
        if equations.fastest > STIFF_RATE:
            options = {"method": "BDF", "rtol": 1e-7, "atol": 1e-12, "jac": equations.jacobian}
        pieces.append(Piece(day, equations.derivative, options))
    rows, peak, peak_day = integrate(pieces, state, days, infectious, start)
    occupancy, living = rows[:, :size], table.membership[: table.living]
    series = series_values(
        table.names[: table.living],
        table.counters,
        (living @ occupancy.T).T,
        (living.multiply(table.load) @ occupancy.T).T,
        rows[:, size:],
        start,
    )
    return KineticSolution(pd.DataFrame(series), peak, peak_day, table, occupancy)


class _Equations:
    """The derivative under fixed rates, for the states followed by the counters.

    x' = Σ_p density_p · (flows_p @ x + inflow_p) − x · (pressure @ x), over partners p.
    The last term takes the people met in contacts evenly from their compartment.
    """

    def __init__(self, table: Table, rates: np.ndarray) -> None:
        self.states = states = len(table.load)
        self.size = size = states + len(table.counters)
        self.compartment = table.compartment
        active = [(term, rates[k], k) for k, term in enumerate(table.terms) if rates[k]]
        partners = sorted({NOBODY} | {term.partner for term, _, _ in active})
        self.density = np.zeros((len(partners), size))
        self.density[1:, :states] = table.membership[partners[1:]].toarray() / table.total
        self.inflow = np.zeros((len(partners), size))
        pressure = np.zeros((len(table.names), size))
        entries = [(np.zeros(0), np.zeros(0, int), np.zeros(0, int))]
        exits = np.zeros(states)
        for term, rate, index in active:
            actors, targets, chances = table.edges(term)
            block, flux = partners.index(term.partner), rate * chances
            moved = flux * (table.compartment[targets] != term.mover)
            changes = [(targets, flux)]
            for counter in np.flatnonzero(table.counted[:, index]):
                changes.append((np.full_like(targets, states + counter), moved))
            if term.actor == NOBODY:
                for rows, values in changes:
                    np.add.at(self.inflow[block], rows, values * table.population)
                continue
            np.add.at(exits, actors, flux if term.partner == NOBODY else _typical(flux))
            if term.contact:
                np.add.at(pressure[term.partner], actors, flux / table.total)
            else:
                changes.append((actors, -flux))
            entries += [(values, block * size + rows, actors) for rows, values in changes]
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        self.flows = sparse.csr_array((values, (rows, columns)), (len(partners) * size, size))
        self.pressure = sparse.csr_array(pressure)
        self.fastest = exits.max()

    def _densities(self, state: np.ndarray) -> np.ndarray:
        densities = self.density @ state
        densities[0] = 1
        return densities

    def derivative(self, time: float, state: np.ndarray) -> np.ndarray:
        flows = (self.flows @ state).reshape(-1, self.size) + self.inflow
        change = self._densities(state) @ flows
        change[: self.states] -= state[: self.states] * (self.pressure @ state)[self.compartment]
        return change

    def jacobian(self, time: float, state: np.ndarray) -> sparse.csc_array:
        """Less its dense blocks: Newton's method needs only an approximation, and a sparse one."""
        weights = sparse.kron(self._densities(state)[np.newaxis], sparse.eye_array(self.size))
        met = np.zeros(self.size)
        met[: self.states] = (self.pressure @ state)[self.compartment]
        return sparse.csc_array(weights @ self.flows - sparse.diags_array(met))


def _typical(flux: np.ndarray) -> np.ndarray:
    """A rate that a density multiplies, which is seldom large for long."""
    return flux / 20
