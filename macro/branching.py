"""Reproduction numbers and early extinction from a table, so for any tabular rules.

All are taken under the rates of day 0, while cases are rare.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu, spsolve

from macro.table import NOBODY, Table

_LEAK = 1e-14  # per day: keeps the matrices regular where a state is never left


class Thresholds(NamedTuple):
    """As in `macro.thresholds`. R0 and the initial number leave isolation out."""

    r0: float
    r_initial: float
    r_control: float
    extinction_probability: float


def table_thresholds(table: Table) -> Thresholds:
    """The reproduction numbers, and the chance that the seeds start no major outbreak."""
    infected = table.infected[table.compartment]
    at_start = np.where(infected, 0, table.initial)
    at_start[0] += table.initial[infected].sum()
    at_rest = _disease_free(table, at_start)
    all_susceptible = np.zeros_like(at_rest)
    all_susceptible[0] = at_rest.sum()
    return Thresholds(
        r0=_reproduction(*_case_rates(table, all_susceptible, isolation=False)),
        r_initial=_reproduction(*_case_rates(table, at_start, isolation=False)),
        r_control=_reproduction(*_case_rates(table, at_rest)),
        extinction_probability=_extinction(*_case_rates(table, at_start), table.initial[infected]),
    )


def _rates(table: Table, people: np.ndarray, contact: bool) -> tuple[sparse.csr_array, np.ndarray]:
    """Rates from state to state among `people`, by contacts or by the other terms, and inflows."""
    size = len(table.load)
    density = np.append(table.membership @ people / table.total, 1)  # NOBODY reads the 1
    matrix = sparse.csr_array((size, size))
    inflow = np.zeros(size)
    for term, rate in zip(table.terms, table.rates[0], strict=True):
        if term.contact != contact or not rate:
            continue
        actors, targets, chances = table.edges(term)
        flux = rate * density[term.partner] * chances
        if term.actor == NOBODY:
            np.add.at(inflow, targets, flux * table.population)
        else:
            matrix = matrix + sparse.csr_array((flux, (actors, targets)), (size, size))
    return matrix, inflow


def _leaving(moves: sparse.csr_array, kept: np.ndarray) -> sparse.csc_array:
    """V: the rates of leaving each `kept` state, less those of going to another kept one."""
    return sparse.csc_array(sparse.diags_array(moves[kept].sum(1) + _LEAK) - moves[kept][:, kept])


def _disease_free(table: Table, people: np.ndarray) -> np.ndarray:
    """Where the uninfected settle. Without both births and deaths, their number stays N."""
    moves, inflow = _rates(table, people, contact=False)
    dead = table.compartment >= table.living
    healthy = ~table.infected[table.compartment] & ~dead
    settled = np.zeros_like(people)
    if inflow[healthy].any() and moves[healthy][:, dead].sum():
        leaving = _leaving(sparse.csr_array(moves.multiply(healthy | dead)), healthy)
        settled[healthy] = spsolve(leaving.T, (inflow + _LEAK * people)[healthy])
    else:
        leaving = _leaving(sparse.csr_array(moves.multiply(healthy)), healthy)
        settled[healthy] = spsolve(leaving.T, people[healthy])
        settled *= people.sum() / settled.sum()
    return settled


def _case_rates(
    table: Table, people: np.ndarray, isolation: bool = True
) -> tuple[sparse.csr_array, sparse.csc_array]:
    """F and V over the infected states, by rows: new cases, and the course of a case."""
    infected = table.infected[table.compartment]
    moves, _ = _rates(table, people, contact=False)
    if not isolation:
        moves = sparse.csr_array(moves.multiply(~table.isolated[table.compartment]))
    contacts, _ = _rates(table, people, contact=True)
    contacts.eliminate_zeros()
    return contacts[infected][:, infected], _leaving(moves, infected)


def _reproduction(new_cases: sparse.csr_array, leaving: sparse.csc_array) -> float:
    entries = np.unique(new_cases.indices)
    if not len(entries):
        return 0.0
    generation = splu(leaving).solve(new_cases[:, entries].toarray())[entries]
    radius = float(np.abs(np.linalg.eigvals(generation)).max())
    return radius if radius < 1e-4 / _LEAK else float("inf")


def _extinction(new_cases: sparse.csr_array, leaving: sparse.csc_array, seeds: np.ndarray) -> float:
    """Solves V·s = (1 − s)·(F·s) for s, the chance that a case's line survives.

    From s = 1, Newton's method falls monotonically to the largest solution.
    """
    if _reproduction(new_cases, leaving) <= 1:
        return 1.0
    survival = np.ones(len(seeds))
    for _ in range(100):
        fertile = new_cases @ survival
        slope = leaving + sparse.diags_array(fertile) - sparse.diags_array(1 - survival) @ new_cases
        step = spsolve(sparse.csc_array(slope), leaving @ survival - (1 - survival) * fertile)
        survival -= step
        if np.abs(step).max() < 1e-12:
            break
    return float(np.prod(np.clip(1 - survival, 0, 1) ** seeds))
