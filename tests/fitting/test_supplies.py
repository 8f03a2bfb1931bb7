"""Fits of a supply, whose whole doses and whole days give the likelihood steps."""

import numpy as np
import pandas as pd
import pytest

from mesa_viralsir import Scenario, run
from mesa_viralsir.behaviours import Vaccination
from mesa_viralsir.fitting.curves import ExpectedCounts

NEW = {"doses": "new vaccinations"}


def town(doses=50, **window):
    behaviours = [Vaccination(doses, **window)]
    return Scenario("uncontrolled", population=5000, days=9, behaviours=behaviours)


def doses_in(scenario):
    series = run(scenario, engine="kinetic").series
    return pd.DataFrame({"day": series.day, "doses": series.vaccinations.diff().round()})[1:]


@pytest.mark.parametrize(("setting", "truth", "guess"), [("start", 6, 2), ("end", 3, 7)])
def test_the_search_does_not_stop_at_the_nearest_whole_day(quick, setting, truth, guess):
    data = doses_in(town(**{setting: truth}))
    result = quick(town(**{setting: guess}), data, NEW, f"vaccination.{setting}")
    assert np.allclose(result.table.expected, data.doses, atol=1e-3)
    assert doses_in(result.scenario).equals(data)


def test_a_window_is_found_from_one_that_does_not_overlap_it(quick):
    data, free = doses_in(town(start=5, end=8)), ["vaccination.start", "vaccination.end"]
    assert doses_in(quick(town(start=1, end=3), data, NEW, free).scenario).equals(data)


def test_whole_doses_do_not_slow_the_search(quick, monkeypatch):
    solved, expected = [], ExpectedCounts.expected
    monkeypatch.setattr(
        ExpectedCounts, "expected", lambda *given: solved.append(1) or expected(*given)
    )
    guess, truth = (town(doses).replace(population=200_000) for doses in (2100, 3000))
    result = quick(guess, doses_in(truth), NEW, "vaccination.doses_per_day")
    assert result.estimates.estimate.iloc[0] == pytest.approx(3000, rel=0.01)
    assert len(solved) < 50


@pytest.mark.parametrize("chance", [False, None])
def test_a_start_that_the_doses_settle_leaves_their_band_narrow(quick, chance):
    data = doses_in(town(start=6))
    table = quick(town(start=6.5), data, NEW, "vaccination.start", chance=chance).table
    assert (table.high[data.doses.to_numpy() == 0] == 0).all() and table.low.iloc[-1] > 25
