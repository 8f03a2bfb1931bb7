"""Fits of the random process. `validation.particle_filter` holds them to exact answers."""

import itertools
import re
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.interpolate import CubicSpline

from mesa_viralsir import Fit, Gamma, InputError, Jump, Scenario, run
from mesa_viralsir.behaviours import DailySeries, Superspreading, Variant
from mesa_viralsir.cli import main
from mesa_viralsir.fitting.chance.effort import choose_effort, is_affordable
from mesa_viralsir.model.notes import noting
from validation.made_up import counted, infectious
from validation.master_equation import MasterEquation
from validation.particle_filter import GROUP, ILL, filter_of

DATA = pd.DataFrame({"date": pd.date_range("2024-03-02", periods=len(ILL)), "ill": ILL})
SMALL = {"chance": True, "particles": 300, "start": "2024-03-01", "intervals": "profile"}
NOTE = "Fit with chance=True"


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
    with pytest.raises(InputError, match="Only a fit with chance=True"):
        _ = fitted.forecast


@pytest.mark.filterwarnings("ignore::mesa_viralsir.Note")
def test_a_fit_of_format_1_opens_whole(root, scratch):
    shutil.copytree(root / "tests/fixtures/fit-format-1", "old")
    old = Fit.load("old")
    assert repr(old) + "\n" == (scratch / "old/printed.txt").read_text(encoding="utf-8")
    assert list(old.table.observed) == [14, 38, 91, 195] and old.log_likelihood_error == 0
    assert old.table.date[0] == pd.Timestamp("2024-03-06") and old.plot().axes
    assert old.scenario.given["r0"] == old.estimates.estimate["r0"]


def test_a_count_that_no_particle_comes_near_is_named(quick):
    data = DATA.assign(ill=[15, *ILL[1:]])
    result = quick(GROUP, data, free={"r0": (1, 2)}, **SMALL | {"particles": 50, "forecast": 0})
    assert any("has collapsed: on day 1," in text for text in result.notes)
    assert result.forecast.empty and len(result.plot().axes) == 4


def test_particles_that_all_miss_a_count_alike_have_collapsed_too():
    over = filter_of(GROUP.replace(r0=0), [0, 1], "new infections")
    assert over.run({}, 50, np.random.default_rng(1)).effective == {1: pytest.approx(50), 2: 0}


def test_the_default_names_the_option_only_where_chance_matters(fitted, town, exact, quick):
    assert any(NOTE in text for text in fitted.notes)
    city = town.replace(population=500_000, infected=2000, days=12)
    assert quick(city, exact(city), noise=20, intervals="profile").notes == []


@pytest.mark.parametrize(
    ("values", "more", "words"),
    [
        ({}, {"chance": False}, "particles is an option of the particle filter"),
        ({}, {"intervals": "refit"}, "already allow for chance"),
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
def test_the_note_s_figure_is_how_often_such_an_interval_holds_the_truth(exact, quick):
    town = GROUP.replace(population=3000, infected=40, days=10)
    result = quick(town, exact(town), noise=30, intervals="profile")
    promised = int(re.search(r"roughly (\d+)%", result.notes[0])[1]) / 100
    _, low, high = result.estimates.loc["r0"]
    # Each outbreak's estimate, from a table of curves and scipy's likelihood.
    grid, rng = np.linspace(2, 3, 21), np.random.default_rng(1)
    curves = np.array([infectious(town.replace(r0=r0), "kinetic", rng) for r0 in grid])
    means = CubicSpline(grid, curves)(grid := np.linspace(2, 3, 201))
    counts = [counted(infectious(town, "counts", rng), 30, rng).ill for _ in range(200)]
    logs = [stats.nbinom.logpmf(one.to_numpy(), 30, 30 / (30 + means)).sum(1) for one in counts]
    held = (np.abs(grid[np.argmax(logs, axis=1)] - 2.5) < (high - low) / 2).mean()
    assert abs(held - promised) < 0.025 + 3 * np.sqrt(held * (1 - held) / 200) < 0.95 - held


def test_superspreaders_add_to_the_chance(exact, quick):
    # Of 200 runs of the counts engine, the interval held the truth in 91% and in 52%.
    city = Scenario("uncontrolled", population=200_000, infected=500, days=10, r0=2.5)
    city = city.replace(load_update_rate=1)
    plain, clustered = (
        " ".join(quick(one, exact(one), noise=20, intervals="profile").notes)
        for one in (city, city.replace(behaviours=[Superspreading(dispersion=0.1)]))
    )
    assert NOTE not in plain
    promised = int(re.search(r"roughly (\d+)%", clustered)[1]) / 100
    assert abs(promised - 0.52) < 0.025 + 3 * np.sqrt(0.25 / 200)


@pytest.mark.slow
def test_a_variant_s_few_first_cases_are_noticed_amid_many(quick):
    city = Scenario("uncontrolled", population=10**6, infected=5000, days=40, r0=1.2)
    with noting():
        city = city.replace(load_update_rate=1, behaviours=[Variant(start=1, transmissibility=4)])
    series = run(city, engine="kinetic").series
    data = pd.DataFrame({"day": series.day, "ill": (series.I1 + series.I2).round()})[1:]
    result = quick(city, data, free="variant.transmissibility", noise=50, intervals="profile")
    assert any(NOTE in text for text in result.notes)


@pytest.mark.slow
def test_a_line_list_with_a_delay_a_week_and_half_of_it_unseen(quick):
    school = GROUP.replace(population=200, infected=3, days=21, contact_rate=3)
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
    assert any("The forecast ends on day 4" in text for text in result.notes)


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
    curves = filter_of(GROUP.replace(population=10**8), [1] * 25, "infectious").curves
    effort = choose_effort(curves, {"r0": 2}, None, None)
    assert is_affordable(curves, {"r0": 2.5}, effort) and effort.ahead == 12
    assert not is_affordable(curves, {"r0": 6}, effort)
    assert choose_effort(curves, {"r0": 2.8}, None, None).ahead < 12
