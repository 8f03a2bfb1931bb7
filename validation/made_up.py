"""Observations with a known truth, made without the code that fits them."""

from __future__ import annotations

import numpy as np
import pandas as pd

from mesa_viralsir import Scenario, run

# The size of the boarding school's outbreak, and about the values fitted to it.
SCHOOL = Scenario(
    "uncontrolled",
    population=763,
    infected=1,
    days=14,
    birth_rate=0,
    death_rate=0,
    contact_rate=2,
    r0=3,
    load_update_rate=3.5,
)
COURSE = {"load_update_rate": 0.65, "load_rise": 0.37, "load_decay": 0.17}
CT = {"ct_zero": 48.0, "ct_span": 35.0, "ct_noise": 3.0}


def infectious(scenario: Scenario, engine: str, rng: np.random.Generator) -> np.ndarray:
    """From day 1, in a run that takes off."""
    while True:
        series = run(scenario, engine=engine, seed=int(rng.integers(2**32))).series
        if series.infections.iloc[-1] > scenario.population / 10:
            return (series.I1 + series.I2).to_numpy()[1:]


def counted(true: np.ndarray, size: float | None, rng: np.random.Generator) -> pd.DataFrame:
    """With negative binomial noise of that `size`, or else Poisson's."""
    seen = rng.negative_binomial(size, size / (size + true)) if size else rng.poisson(true)
    return pd.DataFrame({"day": np.arange(1, len(true) + 1), "ill": seen})


def swabbed(
    people: int, rng: np.random.Generator, values: dict[str, float] = COURSE | CT
) -> pd.DataFrame:
    """Some 17 tests each, on days taken at random from 45, with the load followed jump by jump."""
    rows = []
    for person in range(people):
        load, rising, jump = 0.0, True, rng.uniform(5, 15)
        for day in np.flatnonzero(rng.random(45) < 17 / 45):
            while jump <= day:
                if not load:
                    load = 0.01
                elif rising:
                    load += values["load_rise"] * (1 - load)
                    rising = rng.random() > values["load_rise"]
                else:
                    load *= 1 - values["load_decay"]
                jump += rng.exponential(1 / values["load_update_rate"])
            ct = rng.normal(values["ct_zero"] - values["ct_span"] * load, values["ct_noise"])
            rows.append((person, day, round(min(ct, 40), 1)))
    return pd.DataFrame(rows, columns=["person", "day", "ct"])
