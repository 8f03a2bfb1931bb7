"""Data for the lesson on fitting, made here so that its notebook does not show the truth."""

from __future__ import annotations

import numpy as np
import pandas as pd

from mesa_viralsir.results.result import run
from mesa_viralsir.scenarios.scenario import Scenario

R0, REPORTING, NOISE_SIZE = 3, 0.3, 25


def truth() -> Scenario:
    closed = Scenario("uncontrolled", birth_rate=0, death_rate=0, engine="counts")
    return closed.replace(population=200_000, infected=400, days=100, r0=R0)


def reported_cases(seed: int) -> pd.DataFrame:
    """A simulated outbreak as a health office sees it: the new `cases` reported on each `day`.

    Args:
        seed: Decides the outbreak's luck, and that of the reports.

    >>> reported_cases(seed=1).shape
    (100, 2)
    """
    result = run(truth(), seed=seed)
    new, rng = result.new_cases.iloc[1:], np.random.default_rng(result.scenario.seed)
    diligence = rng.gamma(NOISE_SIZE, 1 / NOISE_SIZE, len(new))  # it varies from day to day
    cases = rng.poisson(REPORTING * diligence * new.to_numpy())
    return pd.DataFrame({"day": new.index, "cases": cases})
