"""Kinetic against the random engines, in a population so large that they must be near it.

Seeds, supplies and thresholds grow with the population, so every share keeps its meaning. One run
of each engine screens. A suspect is tried again with more people and more runs, whose own spread
gives the tolerance.
"""

from __future__ import annotations

import numpy as np
from scipy import stats

from mesa_viralsir.results.runner import Runner
from validation.generated.drafts import Draft
from validation.generated.series import Layout

SCREENING, CONFIRMING, RUNS = 3200, 32_000, 24  # people, people, runs
SUSPECT = 5.0  # in Poisson standard deviations
FALSE_ALARM = 1e-9  # for each number


def against_the_limit(
    draft: Draft, layout: Layout, seed: int, engines: tuple[str, ...]
) -> str | None:
    limit, *others = _runs(draft, layout, SCREENING, engines, range(seed, seed + 1))
    for engine, seen in zip(engines, others, strict=True):
        spread = np.sqrt(np.maximum.accumulate(np.maximum(limit, seen), -1) + 4)
        if (np.abs(seen - limit) > SUSPECT * spread).any() and (
            found := _confirm(draft, layout, engine, range(seed + 1, seed + 1 + RUNS))
        ):
            return found
    return None


def _runs(
    draft: Draft, layout: Layout, people: int, engines: tuple[str, ...], seeds: range
) -> list[np.ndarray]:
    scenario, found = draft.times(people // draft.population).scenario(), []
    for engine in ("kinetic", *engines):
        runner = Runner(scenario.replace(engine=engine))
        outcomes = [runner.run(seed) for seed in (seeds[:1] if engine == "kinetic" else seeds)]
        found.append(layout.of_engine(scenario, outcomes))
    return found


def _confirm(draft: Draft, layout: Layout, engine: str, seeds: range) -> str | None:
    (limit,), seen = _runs(draft, layout, CONFIRMING, (engine,), seeds)
    spread = seen.std(0, ddof=1)
    # Where a supply runs out, the mean itself is off the limit by up to about the spread. A few
    # people more allow for whole doses and rare events, and a thousandth for the cells of loads.
    tolerance = spread * (stats.t.isf(FALSE_ALARM / 2, RUNS - 1) / np.sqrt(RUNS) + 1)
    tolerance += 3 + 1e-3 * np.abs(limit)
    excess = np.abs(seen.mean(0) - limit) / tolerance
    # A trigger whose threshold is met almost exactly parts the runs, and no limit holds after that.
    switches = seen[:, 0, [layout.place[name] for name in layout.triggers]]
    parted = np.maximum.accumulate((switches != switches[0]).any((0, 1)))
    excess[..., parted] = 0
    if excess.max() <= 1:
        return None
    cell = np.unravel_index(excess.argmax(), excess.shape)
    return (
        f"kinetic: among {CONFIRMING:,} people, {layout.describe(*map(int, cell))} is"
        f" {limit[cell]:.1f}, and on {engine} {seen.mean(0)[cell]:.1f} ± {tolerance[cell]:.1f}"
    )
