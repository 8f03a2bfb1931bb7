"""Fits of the random process. `validation.particle_filter` holds them to exact answers."""

import itertools
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest

from mesa_viralsir import Fit, Gamma, InputError, Jump, analyse, run
from mesa_viralsir.behaviours import DailySeries
from mesa_viralsir.cli import main
from mesa_viralsir.fitting.chance.filter import particle_filter
from mesa_viralsir.fitting.methods import Outlook
from validation.master_equation import MasterEquation
from validation.particle_filter import GROUP, ILL, curves_of

DATA = pd.DataFrame({"date": pd.date_range("2024-03-02", periods=len(ILL)), "ill": ILL})
SMALL = {"chance": True, "particles": 300, "start": "2024-03-01", "intervals": "profile"}


@pytest.fixture(scope="module")
def filtered(quick):
    return quick(GROUP, DATA, **SMALL)


def test_the_likelihood_is_the_master_equation_s_within_its_error(filtered):
    exact = MasterEquation(filtered.scenario).of_prevalence(ILL)
    assert abs(filtered.log_likelihood - exact) < 4 * filtered.log_likelihood_error < 0.5
    assert filtered.notes == [] and " ± " in repr(filtered)


def test_the_outbreak_starts_from_its_first_case_and_the_forecast_from_the_last_count(filtered):
    outbreak, forecast = filtered.outbreak.set_index(["of", "day"]), filtered.forecast
    assert list(outbreak.loc["infectious", 0][["low", "high"]]) == [1, 1]
    assert outbreak.loc["infections"].middle.is_monotonic_increasing and outbreak.high.max() <= 16
    assert list(forecast.date) == list(pd.date_range("2024-03-14", periods=7))
    for band in (outbreak, forecast):
        assert ((band.low <= band.middle) & (band.middle <= band.high)).all()


def test_the_command_repeats_it_exactly_and_its_folder_opens(
    filtered, fitted, scratch, capsys, monkeypatch
):
    monkeypatch.setattr("tqdm.std.time", itertools.count().__next__)  # so that it is worth a bar
    DATA.to_csv("ill.csv", index=False)
    (scratch / "group.toml").write_text(GROUP.to_toml())
    line = "fit group.toml --data ill.csv --observe ill=infectious --free r0 --noise poisson"
    assert main(shlex.split(f"{line} --start 2024-03-01 --starts 1 --chance --particles 300")) == 0
    assert capsys.readouterr().err.count("step") > 10
    opened = Fit.load("fit")
    for part in ("estimates", "table", "outbreak", "forecast"):
        assert getattr(opened, part).equals(getattr(filtered, part)), part
    assert opened.log_likelihood_error == filtered.log_likelihood_error
    assert list(pd.read_csv("fit/forecast.csv").high) == list(filtered.forecast.high)
    fitted.save("fit", overwrite=True)
    assert not (scratch / "fit/forecast.csv").exists()
    with pytest.raises(InputError, match="allows for chance"):
        _ = fitted.forecast


@pytest.mark.filterwarnings("ignore::mesa_viralsir.Note")
def test_a_fit_of_format_1_opens_whole(root, scratch):
    shutil.copytree(root / "tests/fixtures/fit-format-1", "old")
    old = Fit.load("old")
    today = f"An earlier release made this fit. By today's meaning, r0 is {old.scenario.r0:.4g}."
    assert repr(old) == (scratch / "old/printed.txt").read_text(encoding="utf-8") + today
    assert list(old.table.observed) == [14, 38, 91, 195] and old.log_likelihood_error == 0
    assert old.table.date[0] == pd.Timestamp("2024-03-06") and old.plot().axes
    assert old.method == "equations"
    assert analyse(old.scenario)["r0_equilibrium"] == pytest.approx(old.estimates.estimate["r0"])


def test_a_count_that_no_particle_comes_near_is_named(quick):
    data = DATA.assign(ill=[15, *ILL[1:]])
    with pytest.raises(InputError, match="has collapsed: on day 1,"):
        quick(GROUP, data, free={"r0": (1, 2)}, **SMALL | {"particles": 50})


def test_particles_that_all_miss_a_count_alike_have_collapsed_too():
    over = curves_of(GROUP.replace(r0=0), [0, 1], "new infections")
    assert particle_filter(over, {}, 50, np.random.default_rng(1)).effective == {
        1: pytest.approx(50),
        2: 0,
    }


@pytest.mark.parametrize(
    ("values", "more", "words"),
    [
        ({}, {"chance": False}, "Leave out chance=False"),
        ({}, {"particles": 3}, "particles must be between 50 and"),
        ({}, {"particles": 10**6}, "there is room for"),
        ({}, {"forecast": -1}, "forecast must be between"),
        ({}, {"free": {"infected": (0.1, 0.9)}}, "infected is at least 1"),
        ({"population": 10**8, "infected": 10**5}, {"particles": None}, "give particles and wait"),
    ],
)
def test_refusals(quick, values, more, words):
    with pytest.raises(InputError, match=words):
        quick(GROUP.replace(**values), DATA, **SMALL | {"free": "reporting"} | more)


@pytest.mark.slow
def test_a_line_list_with_a_delay_a_week_and_half_of_it_unseen(quick):
    school = GROUP.replace(population=200, infected=3, days=21, contact_rate=3, r0=2.5)
    true, rng = run(school, seed=1).series.infections, np.random.default_rng(1)
    days = np.repeat(np.arange(1, 22), np.diff(true))
    days = np.ceil(days - rng.random(len(days)) + rng.gamma(2, 1, len(days)))
    days = days[(rng.random(len(days)) < 0.5) & (days <= 21)]
    cases = pd.DataFrame({"onset": pd.Timestamp("2024-03-01") + pd.to_timedelta(days, "D")})
    more = {"line_list": True, "day": "onset", "delay": Gamma(2, 2), "weekdays": True}
    result = quick(school, cases, {"cases": "new infections"}, reporting=0.5, **more | SMALL)
    assert result.estimates.low["r0"] < 2.5 < result.estimates.high["r0"]
    band = result.outbreak.set_index(["of", "day"]).loc["infections", 14]
    assert (days <= 14).sum() < band.low <= true[14] <= band.high


@pytest.mark.slow
def test_a_supply_is_honoured_and_a_forecast_ends_with_a_daily_series(quick):
    behaviours = [Jump("dose", "S", "R", per_day=5), DailySeries(values=[1] * 4)]
    more = SMALL | {"particles": 50, "intervals": None}
    result = quick(GROUP.replace(days=3, behaviours=behaviours), DATA[:3], **more)
    assert result.outbreak.query("of == 'new infections' and day > 3").high.tolist() == [0]
    assert "The forecast ends on day 4" in repr(result)


@pytest.mark.slow
def test_weeks_with_a_delay_and_a_free_number_of_first_cases(quick):
    town = GROUP.replace(population=400, infected=6, days=28, r0=1.6)
    new = run(town, seed=1).series.infections.diff().shift(2).fillna(0).to_numpy()[1:]
    data = pd.DataFrame({"week": [f"2024-W{n}" for n in range(10, 14)]})
    data["cases"] = np.random.default_rng(1).poisson(new.reshape(4, 7).sum(1))
    more = SMALL | {"start": "2024-03-03", "delay": 2}
    result = quick(town, data, {"cases": "new infections"}, ["r0", "infected"], **more)
    assert (result.estimates.low <= [1.6, 6]).all() and (result.estimates.high >= [1.6, 6]).all()
    assert list(result.forecast.date) == [pd.Timestamp("2024-04-07"), pd.Timestamp("2024-04-14")]


def test_values_that_would_infect_a_country_are_not_simulated():
    curves = curves_of(GROUP.replace(population=10**8), [1] * 25, "infectious")
    effort = Outlook(curves, {"r0": 2}, None).effort(None)
    assert effort.affords(curves, {"r0": 2.5}) and effort.until == 25 + 12
    assert not effort.affords(curves, {"r0": 6})
    assert Outlook(curves, {"r0": 2.8}, None).effort(None).until < 25 + 12
