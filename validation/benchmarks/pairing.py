"""What pairing by seed gains, and the most that any way of pairing could."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mesa_viralsir import Scale, Scenario, analyse, ensemble, twins
from validation.benchmarks.timing import Row

PAIRS, SET, WATCHED = 4000, 200, 50


def _gain(first: pd.Series, second: pd.Series) -> float:
    return (first.var() + second.var()) / (second - first).var()


def _ceiling(scenarios: tuple[Scenario, ...], outbreaks: tuple[pd.Series, ...]) -> float:
    """The milder world dies out more often, so some pairs must differ by a whole outbreak."""
    chances = [analyse(one)["extinction_probability"] for one in scenarios]
    unpaired = sum(
        (1 - chance) * (sizes.var() + chance * sizes.mean() ** 2)
        for chance, sizes in zip(chances, outbreaks, strict=True)
    )
    return unpaired / ((chances[1] - chances[0]) * outbreaks[1].mean() ** 2)


def _harmed(*scenarios: Scenario) -> str:
    pairs = (
        twins(*(one.replace(seed=seed, replicates=None) for one in scenarios))
        for seed in range(WATCHED)
    )
    spared, harmed = np.median([(len(pair.spared), len(pair.harmed)) for pair in pairs], axis=0)
    return f"the median of {WATCHED} pairs has {spared:g} spared and {harmed:g} harmed"


def pairing_rows() -> Iterator[Row]:
    for preset, least in (("constant", 20), ("viral-load", None)):
        first = Scenario(preset, population=2000, replicates=PAIRS, seed=1)
        second = first.replace(behaviours=[Scale("infection", 0.95)])
        runs = [ensemble(one).runs for one in (first, second)]
        a, b = (one.infections for one in runs)
        ended, other_ended = (one.died_out for one in runs)
        sets = [_gain(a[k : k + SET], b[k : k + SET]) for k in range(0, PAIRS, SET)]
        yield Row(
            f"Transmission 5% lower on {preset}: variance unpaired / paired",
            f"{PAIRS} pairs; in sets of {SET}, from {min(sets):.3g} to {max(sets):.3g}",
            _gain(a, b),
            least,
        )
        both = ~(ended | other_ended)
        difference = (b - a)[both]
        yield Row(
            "The same, where both outbreaks take off",
            f"one dies out in {(ended ^ other_ended).sum()} pairs and both in"
            f" {(ended & other_ended).sum()}; difference {difference.mean():.1f},"
            f" sd {difference.std():.1f}; {_harmed(first, second)}",
            _gain(a[both], b[both]),
        )
        if least:
            ceiling = _ceiling((first, second), (a[~ended], b[~other_ended]))
            yield Row("The most that any pairing gives", "from the chances of dying out", ceiling)
