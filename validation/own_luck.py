"""Own luck hashes consecutive numbers, so neighbours are where a weak hash would show."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from mesa_viralsir import Compartment, Jump, ViralSIR
from validation.checks import SEED, Section

CELLS = 32


def first_draws(size: int, seed: int) -> dict[str, np.ndarray]:
    """By person, as uniform numbers: two waits under "rule 1", one under "rule 2", and a luck."""
    rules = [
        Compartment("A"),
        Compartment("B"),
        Compartment("C"),
        Jump("rule 1", ("S", "A"), ("A", "B"), frequency=1),
        Jump("rule 2", "B", "C", frequency=1),
    ]
    values: dict[str, Any] = {
        "infected": 0,
        "birth_rate": 0,
        "death_rate": 0,
        "days": 40,
        "rng": seed,
    }
    model = ViralSIR(population=size, behaviours=rules, **values)
    model.run_model()
    times = model.events().sort_values(["person", "time"]).time.to_numpy().reshape(size, 3)
    waits = dict(zip(("first", "second", "other"), np.diff(times, prepend=0).T, strict=True))
    draws = {name: np.exp(-wait) for name, wait in waits.items()}
    return draws | {"luck": np.array([person.luck("a").random() for person in model.people()])}


def independence(first: np.ndarray, second: np.ndarray) -> float:
    """The p-value that the pairs are uniform on the square, and uncorrelated."""
    grid = np.histogram2d(first, second, CELLS, [[0, 1], [0, 1]])[0]
    return 2 * min(stats.chisquare(grid.ravel()).pvalue, stats.pearsonr(first, second).pvalue)


def own_luck(full: bool) -> Section:
    size = 1_000_000 if full else 100_000
    section = Section(
        "Own luck: neighbours are independent",
        f"The waits that {size:,} agents really drew, as uniform numbers. Each set of pairs must"
        f" fill a grid of {CELLS} by {CELLS} evenly, and be uncorrelated.",
    )
    one, following = (first_draws(size, seed) for seed in (SEED, SEED + 1))
    draws = one["first"]
    pairs = {
        "people with consecutive ids": (draws[::2], draws[1::2]),
        "rules with consecutive names": (draws, one["other"]),
        "consecutive seeds": (draws, following["first"]),
        "the next seed, and the person before": (draws[1:], following["first"][:-1]),
        "one person's consecutive draws": (draws, one["second"]),
        "a second draw, and the next person's first": (one["second"][:-1], draws[1:]),
        "person.luck, for consecutive ids": (one["luck"][::2], one["luck"][1::2]),
        "person.luck, and a rule": (one["luck"], draws),
        "person.luck, for consecutive seeds": (one["luck"], following["luck"]),
    }
    for name, pair in pairs.items():
        section.fits(name, min(independence(*pair), 1))
    leaky = np.where(np.arange(size) % 50 == 0, draws, one["other"])
    section.catches("one draw in fifty shared", independence(draws, leaky))
    return section
