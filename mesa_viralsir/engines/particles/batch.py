"""A batch of particles: in one compiled loop if they share their rates, or else one by one."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from macro.table import NOBODY, Rates
from mesa_viralsir.engines.compiler.loops import Loop
from mesa_viralsir.engines.particles.kernel import BLOCK, Reactions, StateMap, Swarm, advance_all
from mesa_viralsir.engines.particles.reactions import lumped_states, reactions_of, whole
from mesa_viralsir.engines.table_runs import TableRun
from mesa_viralsir.transitions.plan import Plan
from mesa_viralsir.transitions.states.rates import RateMaker
from mesa_viralsir.transitions.states.tabulate import Tabulation
from mesa_viralsir.transitions.tally import Tally

if TYPE_CHECKING:
    from mesa_viralsir.engines.counts.engine import CountsRun

# Drawing the traits of the first cases is slow, so particles share so many draws. That adds a
# little noise to a likelihood, and no bias.
_DRAWS = 200


def _example() -> tuple[Any, ...]:
    real, row = np.zeros(0), np.zeros(0, np.int64)
    rows, cube = np.zeros((0, 0), np.int64), np.zeros((0, 0, 0), np.int64)
    return (
        Reactions(real, row, row, row, row, row, np.zeros((0, 0)), rows),
        StateMap(row, row, row, row, row, cube),
        Swarm(real, rows.astype(np.int32), rows, rows, cube),
        real,
        np.random.default_rng(0),
        0.0,
    )


LOOP = Loop(advance_all, _example, allocates=True)


def has_shared_rates(plan: Plan) -> bool:
    """Whether the calendar alone decides the rates, and nothing looks at a run's own numbers."""
    daily = (formula for row in plan.transitions for formula in row.daily)
    return not (
        any("today" in formula.arguments for formula in daily)
        or any(phase.supplies or phase.changers or phase.rules.triggers for phase in plan.phases)
    )


class ParticleBatch(TableRun):
    """Runs from day 0, with a row of `people` by state for each. The plan `has_shared_rates`."""

    def __init__(
        self, tabulation: Tabulation, days: int, people: np.ndarray, rng: np.random.Generator
    ) -> None:
        super().__init__(RateMaker(tabulation), Tally.empty(tabulation.rules, days, np.int64))
        table, count, lumped = self.table, len(people), lumped_states(tabulation)
        sizes, kept = np.add.reduceat(people, table.first[:-1], axis=1), np.unique(lumped)
        held = np.zeros(people.shape, np.int32)
        held[:, kept] = np.add.reduceat(people, kept, axis=1)
        self._swarm = Swarm(
            np.zeros(count),
            held,
            whole(np.add.reduceat(held, np.arange(0, len(lumped), BLOCK), axis=1)),
            whole(np.column_stack([sizes, np.ones(count)])),
            np.zeros((count, table.strata, table.counters + 1), np.int64),
        )
        compartments = np.append(table.compartment, NOBODY)
        parts = (table.first, table.cohort, compartments, table.stratum, lumped, table.tallies)
        self._states = StateMap(*map(whole, parts))
        self._now, self._rng = 0.0, rng
        self._latest: tuple[Rates, Reactions] | None = None

    @property
    def now(self) -> float:
        return self._now

    def numbers(self) -> tuple[np.ndarray, np.ndarray]:
        """For each particle: its people by cohort, and its counters by stratum."""
        return self._swarm.size[:, :-1], self._swarm.counted[:, :, :-1]

    def resample(self, parents: np.ndarray) -> None:
        """Replace the particles by copies of these."""
        self._swarm = Swarm(*(part.take(parents, 0) for part in self._swarm))

    def _run(self, end: float, rates: Rates) -> None:
        if self._latest is None or self._latest[0] is not rates:
            self._latest = (rates, reactions_of(self.table, rates, self._states.lumped))
        reactions, advance = self._latest[1], LOOP.machine_code or LOOP.load() or advance_all
        totals = np.zeros(len(reactions.rate))
        while not advance(reactions, self._states, self._swarm, totals, self._rng, float(end)):
            pass
        self._now = end


class SeparateParticles:
    """Runs whose rates follow their own numbers, as under a trigger or a supply. They are slow."""

    def __init__(self, runs: Sequence[CountsRun]) -> None:
        self._runs, self.tabulation = list(runs), runs[0].tabulation

    def advance(self, until: int) -> None:
        for run in self._runs:
            run.advance(until)

    def numbers(self) -> tuple[np.ndarray, np.ndarray]:
        people = np.array([run.people for run in self._runs])
        sizes = np.add.reduceat(people, self._runs[0].table.first[:-1], axis=1)
        return sizes, np.array([run.counted[:, :-1] for run in self._runs])

    def resample(self, parents: np.ndarray) -> None:
        """A run that is nobody's parent takes up a parent's state, and keeps its own luck."""
        chosen, kept, runs = parents.tolist(), set(), []
        spare = [self._runs[k] for k in sorted({*range(len(self._runs))} - {*chosen})]
        for parent in chosen:
            run = source = self._runs[parent]
            if parent in kept:
                run = spare.pop()
                run.go_on_from(source.people, source.tally, copy.deepcopy(source.schedule))
            kept.add(parent)
            runs.append(run)
        self._runs = runs


Particles = ParticleBatch | SeparateParticles


def start_particles(
    groups: Sequence[tuple[Tabulation, int]], days: int, rng: np.random.Generator
) -> Particles:
    """So many from each tabulation. These differ only in their numbers of first cases."""
    from mesa_viralsir.engines.counts.engine import CountsEngine  # numba is slow to load

    first = groups[0][0]
    engines = [(CountsEngine(tabulation), count) for tabulation, count in groups]

    def seeds(count: int) -> list[int]:
        return rng.integers(2**62, size=count).tolist()

    if not has_shared_rates(first.plan):
        return SeparateParticles([e.start(s, days) for e, count in engines for s in seeds(count)])
    people = []
    for engine, count in engines:
        draws = seeds(min(count, _DRAWS if first.table.strata > 1 else 1))
        drawn = np.array([engine.start(seed, 0).people for seed in draws])
        people.append(drawn[np.arange(count) % len(drawn)])
    return ParticleBatch(first, days, np.vstack(people), rng)
