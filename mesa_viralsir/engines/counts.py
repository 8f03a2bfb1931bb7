"""The counts engine: the agents' random process, on the number of people in each state."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np
from numba.core import event

from macro.inputs import InputError
from macro.integration import series_values
from macro.table import NOBODY, Table, Term
from mesa_viralsir.engines import counts_kernel as kernel
from mesa_viralsir.engines.counts_kernel import OUTCOMES
from mesa_viralsir.engines.running_totals import BLOCK


class CountsEngine:
    """A table made ready for the compiled loop. It can start any number of runs."""

    def __init__(self, table: Table) -> None:
        if np.diff(table.first).max() > BLOCK**2:
            raise InputError(
                f"The counts engine takes at most {BLOCK**2:,} different loads in a compartment."
                " Give the seeds fewer, or use the agents engine."
            )
        self.table, terms = table, table.terms
        drift = np.array([_drift_of(table, compartment) for compartment in range(len(table.names))])
        actor, partner = (
            np.array([getattr(term, role) for term in terms], np.int64)
            for role in ("actor", "partner")
        )
        rates = table.rates * np.where(actor == NOBODY, table.population, 1)
        rates /= np.where(partner == NOBODY, 1, table.total)
        drift_rates = np.zeros((len(rates), len(drift)))
        drift_rates[:, drift != NOBODY] = rates[:, drift[drift != NOBODY]]
        rates[:, drift[drift != NOBODY]] = 0
        drifts = np.zeros(len(table.load), bool)
        for term in (terms[index] for index in drift[drift != NOBODY]):
            states = np.arange(*table.first[term.actor : term.actor + 2])
            drifts[states] = ((term.targets != states[:, None]) & (term.chances > 0)).any(axis=1)
        none = np.zeros((0, OUTCOMES))
        self.rules = kernel.Rules(
            first=table.first.astype(np.int64),
            compartment=table.compartment.astype(np.int64),
            load=table.load,
            drift=drift.astype(np.int64),
            drifts=drifts,
            actor=actor,
            partner=partner,
            contact=np.array([term.contact for term in terms], bool),
            first_row=np.cumsum([0, *(len(term.targets) for term in terms)], dtype=np.int64),
            targets=np.concatenate([none, *(term.targets for term in terms)]).astype(np.int32),
            bounds=np.concatenate([none, *(term.chances for term in terms)]).cumsum(1),
            phase_starts=table.phase_starts.astype(float),
            rates=rates,
            drift_rates=drift_rates,
        )

    def start(self, seed: int | None, days: int) -> CountsRun:
        return CountsRun(self, seed, days)


class CountsRun:
    """One run, which can be stopped on any day and goes on as if it had not been."""

    def __init__(self, engine: CountsEngine, seed: int | None, days: int) -> None:
        self._rules, self._table = engine.rules, engine.table
        self._rng = np.random.Generator(np.random.SFC64(seed))
        table, compartments = engine.table, len(engine.table.names)
        self._state = kernel.State(
            clock=np.zeros(2),
            people=table.initial.round().astype(np.int32),
            size=np.ones(compartments + 1, np.int64),
            by_block=_aligned_zeros(compartments, BLOCK),
            in_block=_aligned_zeros(compartments * BLOCK, BLOCK),
            moves=np.zeros(len(table.terms), np.int64),
            daily_size=np.zeros((days + 1, table.living), np.int64),
            daily_load=np.zeros((days + 1, table.living)),
            daily_moves=np.zeros((days + 1, len(table.terms))),
        )

    @property
    def day(self) -> int:
        return int(self._state.clock[0])

    def census(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Compartments, loads and how many people have each pair now."""
        return self._table.compartment, self._table.load, self._state.people.astype(float)

    def total(self, counter: str) -> float:
        """A cumulative column's present value."""
        return self._state.moves[self._table.counted[self._table.counters.index(counter)]].sum()

    def advance(self, until: int, progress: Callable[[int], object] | None = None) -> None:
        """Run to day `until`, telling `progress` the day several times a second."""
        while self.day < until:
            try:
                kernel.advance(self._rules, self._state, self._rng, until)
            except OverflowError as error:
                raise InputError(f"On day {self.day}, {error}: that is the limit.") from None
            if progress:
                progress(self.day)

    def columns(self) -> dict[str, np.ndarray]:
        """The series so far."""
        table, state, rows = self._table, self._state, slice(self.day + 1)
        counted = np.einsum("dt,ct->dc", state.daily_moves[rows], table.counted.astype(float))
        return series_values(
            table.names[: table.living],
            table.counters,
            state.daily_size[rows],
            state.daily_load[rows],
            counted.astype(np.int64),
        )


def on_compiling(tell: Callable[[], object]) -> AbstractContextManager[object]:
    """Within it, `tell` is called once if the kernel turns out not to be cached."""
    return event.install_listener("numba:compile", _KernelListener(tell))


class _KernelListener(event.Listener):
    def __init__(self, tell: Callable[[], object]) -> None:
        self._tell = tell

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"] is kernel.advance:
            self._tell()

    def on_end(self, ended: event.Event) -> None:
        pass


def _aligned_zeros(*shape: int) -> np.ndarray:
    """32-bit zeros that start on a cache line, so that no vector of them straddles two."""
    spare = np.zeros(math.prod(shape) + 16, np.int32)
    start = -spare.ctypes.data % 64 // 4
    return spare[start : start + math.prod(shape)].reshape(shape)


def _drift_of(table: Table, compartment: int) -> int:
    """The one term that only moves this compartment's loads, if no other term reads them."""

    def only_drifts(term: Term) -> bool:
        stays = table.compartment[term.targets[term.chances > 0]] == compartment
        return term.partner == NOBODY and bool(stays.all())

    reading = [
        index
        for index, term in enumerate(table.terms)
        if term.actor == compartment
        and (np.diff(term.targets, axis=0).any() or np.diff(term.chances, axis=0).any())
    ]
    return reading[0] if len(reading) == 1 and only_drifts(table.terms[reading[0]]) else NOBODY
