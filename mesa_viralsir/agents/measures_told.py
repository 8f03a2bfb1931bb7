"""The sentences of a story that are about tests and time apart, from the log alone."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from macro.table import NOBODY
from mesa_viralsir.engines.individuals.loop.state import ISOLATION
from mesa_viralsir.engines.individuals.scheduler import Simulation
from mesa_viralsir.engines.individuals.spells import NOTICE, REASONS, RELEASE
from mesa_viralsir.engines.individuals.stories import Parts

OPEN_ENDED = 10_000  # days


def _days(days: float) -> str:
    return "1 day" if round(days, 1) == 1 else f"{round(days, 1):g} days"


def tests_told(simulation: Simulation, results: np.ndarray) -> Iterator[tuple[float, Parts]]:
    """A run of like results is told once."""
    runs = itertools.groupby(results.tolist(), key=lambda row: row[3:])
    for (test, positive, infected), run in runs:
        (time, load, *_), *more = run
        name, delay = simulation.history.tests[test]
        text = "tested positive" if positive else "tested negative"
        text += "" if name == "test" else f" ({name})"
        if positive != infected:
            text += " though infected" if infected else " though not infected"
        if load and (positive or infected):
            text += f", at {simulation.phase.rules.load_in_words(load)}"
        if positive and delay:
            text += f", and the result took {_days(delay)}"
        if more:
            times = "once more, on" if len(more) == 1 else f"{len(more):,} times more, up to"
            text += f"; and {times} day {more[-1][0]:.1f}"
        yield time, [text]


def spells_told(
    simulation: Simulation, spells: np.ndarray, last: float
) -> Iterator[tuple[float, Parts]]:
    """`last` is now, or when the person died."""
    under_way, until = "", 0.0
    for time, end, _, case, number, reason, _ in spells.tolist():
        if under_way and until <= time:
            yield until, [f"left {under_way}"]
            under_way = ""
        cause = simulation.history.causes[number][0]
        aside = f" ({cause})" if cause and cause not in REASONS.values() else ""
        whose: Parts = [] if case == NOBODY else [" as a contact of ", case]
        if reason == NOTICE:
            yield time, ["traced", *whose, aside]
        elif reason == RELEASE:
            yield time, [f"left {under_way}{aside}"]
            under_way = ""
        else:
            length = "" if end - time > OPEN_ENDED else f" for {_days(end - time)}"
            yield (
                time,
                ["isolated" if reason == ISOLATION else "quarantined", length, *whose, aside],
            )
            under_way, until = REASONS[reason], end
    if under_way and until <= last:
        yield until, [f"left {under_way}"]
