"""Delays, the days of the week and dates, on counts that are made case by case."""

import contextlib
import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mesa_viralsir import Fit, Gamma, InputError, Jump, Scale, Scenario, run
from mesa_viralsir.behaviours import DailySeries
from mesa_viralsir.cli import main
from mesa_viralsir.fitting.reporting import Delay

CITY = Scenario("uncontrolled", population=10**6, infected=2000, days=28, r0=4, load_update_rate=1)
START, NEW = pd.Timestamp("2024-03-06"), {"cases": "new infections"}  # a Wednesday
WEEK = np.array([1.5, 1.2, 1.1, 1, 1, 0.7, 0.5])


def reported(scenario=CITY, lags=lambda count, rng: 0, week=None):
    """Each infection comes at some moment of its day, and is counted on the day of its report."""
    rng, days = np.random.default_rng(1), np.arange(1, scenario.days + 1)
    new = np.diff(run(scenario, engine="kinetic").series.infections).round().astype(int)
    times = np.repeat(days, new) - rng.random(new.sum()) + lags(new.sum(), rng)
    counts = np.bincount(np.ceil(times).astype(int))[days]
    dates = START + pd.to_timedelta(days, "D")
    counts = counts if week is None else (counts * week[dates.day_of_week]).round()
    return pd.DataFrame({"date": dates, "cases": counts})


@pytest.fixture(scope="module")
def late():
    return reported(lags=lambda count, rng: rng.gamma(3, 4 / 3, count), week=WEEK)


@given(st.floats(0.05, 30), st.floats(0.3, 100) | st.just(np.inf))
def test_a_delay_loses_no_case_and_has_its_mean(mean, shape):
    chances = Delay(mean, shape).chances(10_000)
    assert (chances >= 0).all() and chances.sum() == pytest.approx(1, abs=1e-6)
    assert chances @ np.arange(len(chances)) == pytest.approx(mean, rel=1e-4)


def test_the_right_delay_and_week_leave_only_poisson_noise_and_others_do_not(late, quick):
    def p_value(**more):
        table = quick(CITY, late, NEW, "reporting", start=START, **more).table
        squares = (table.observed - table.expected) ** 2 / table.expected / WEEK.max()
        return stats.chi2.sf(squares.sum(), len(table) - 1)

    assert p_value(delay=Gamma(4, 3), weekdays=3 * WEEK) > 1e-3
    assert p_value(delay=Gamma(4.2, 3), weekdays=WEEK) < 1e-3
    assert p_value(delay=Gamma(4, 2.5), weekdays=WEEK) < 1e-3
    assert p_value(delay=Gamma(4, 3), weekdays=np.roll(WEEK, 1)) < 1e-3


def test_a_delay_and_a_week_are_found(late, quick):
    free = ["r0", "delay", "delay_shape"]
    result = quick(CITY.replace(r0=3), late, NEW, free, start=START, weekdays=True)
    found = result.estimates.estimate
    assert list(found[free]) == pytest.approx([4, 4, 3], rel=0.03)
    assert list(found[3:]) == pytest.approx(WEEK[1:] / WEEK[0], rel=0.02)
    assert "Mon 1.5" in repr(result) and "lags by" in repr(result)


def test_weeks_take_a_fixed_delay_that_is_for_one_column(quick):
    both = reported(lags=lambda count, rng: 2.5).assign(prompt=reported().cases).set_index("date")
    weekly = both.rolling(7).sum()[6::7].reset_index()
    observe = NEW | {"prompt": "new infections"}
    result = quick(
        CITY, weekly, observe, ["r0", "delay"], start=START, delay={"cases": 1}, weeks="ending"
    )
    assert list(result.estimates.estimate) == pytest.approx([4, 2.5], rel=0.01)


@pytest.mark.parametrize(
    ("free", "given", "refused"),
    [
        ("reporting", {"reporting": {"all": 1}}, True),
        ("reporting", {"reporting": 0.5}, False),
        ("reporting.cases", {"reporting": {"all": 1}}, False),
        ("delay", {"delay": {"cases": 1, "all": 9}}, True),
        ("delay", {"delay": {"cases": 1}}, False),
    ],
)
def test_one_free_value_for_columns_that_differ_is_refused(late, quick, free, given, refused):
    data, observe = late[:5].assign(all=late.cases), NEW | {"all": "new infections"}
    with pytest.raises(InputError, match="as one value") if refused else contextlib.nullcontext():
        assert free in quick(CITY, data, observe, free, **given).estimates.index


def test_a_change_and_a_behaviour_go_by_their_dates(quick):
    def city(change, masks):
        changes = [{"day": change, "contact_rate": 0.7}]
        return CITY.replace(changes=changes, behaviours=[Scale("infection", 0.5, start=masks)])

    data, free = reported(city(5, 12)), "scale infection.start"
    result = quick(city("2024-03-11", "2024-03-15"), data, NEW, free, start=START)
    assert result.estimates.estimate[free] == pytest.approx(12, abs=0.01)
    assert result.scenario.changes[0]["day"] == 5 and "is about 2024-03-18." in repr(result)
    assert list(result.table.date) == list(data.date)
    figure = result.plot()
    figure.draw_without_rendering()
    assert any(tick.get_text().endswith(" Mar") for tick in figure.axes[0].get_xticklabels())


def test_a_rule_that_is_called_delay_is_still_a_rule(quick):
    def city(frequency):
        rule = Jump("delay", "I1", "R", frequency=frequency)
        return CITY.replace(days=8, transmission_probability=0.5, behaviours=[rule])

    result = quick(city(0.3), reported(city(0.1)), NEW, "delay.frequency")
    assert result.estimates.estimate["delay.frequency"] == pytest.approx(0.1, rel=0.01)


@pytest.mark.parametrize("more", [{}, {"date": "2024-02-20"}])
def test_a_daily_series_goes_by_its_dates_even_from_a_saved_scenario(quick, scratch, more):
    dates = pd.date_range(START - pd.Timedelta(30, "D"), periods=70)
    mobility = pd.DataFrame({"date": dates, "factor": np.where(np.arange(70) < 40, 1, 0.4)})
    data = reported(CITY.replace(behaviours=[Scale("infection", 0.4, start=10)]))
    city = CITY.replace(r0=2, behaviours=[DailySeries(file=mobility, **more)])
    (scratch / "city.toml").write_text(city.to_toml())
    for scenario in (city, "city.toml"):
        result = quick(scenario, data, NEW, start=START)
        assert result.estimates.estimate["r0"] == pytest.approx(4, rel=1e-3)
    assert result.scenario.behaviours[0].first_day == -30


@pytest.mark.parametrize(
    ("rows", "more", "words"),
    [
        (slice(None), {"delay": -1}, "delay must be between 0 and 365"),
        (slice(None), {"delay": stats.gamma(2)}, "a Gamma or a number of days"),
        (slice(None), {"delay": {"case": 2}}, "Did you mean 'cases'"),
        (slice(None), {"delay": {"shape": 2}}, "needs its mean"),
        (slice(None), {"weekdays": [1, 2]}, "seven factors from Monday"),
        (slice(None), {"weekdays": [0] * 7}, "cannot all be 0"),
        (slice(10), {"weekdays": True}, "needs two counts on each"),
        (slice(6, None, 7), {"weekdays": True, "weeks": "ending"}, "a week or more apart"),
    ],
)
def test_refusals(late, quick, rows, more, words):
    with pytest.raises(InputError, match=words):
        quick(CITY, late[rows], NEW, **more)


def test_day_numbers_give_no_week_and_no_date(town, noisy, quick):
    with pytest.raises(InputError, match="weekdays needs dates"):
        quick(town, noisy, weekdays=True)
    with pytest.raises(InputError, match="Give start, the date of day 0"):
        quick(town.replace(changes=[{"day": START, "r0": 1}]), noisy)


def test_the_command_takes_them(late, quick, scratch):
    late.to_csv("cases.csv", index=False)
    (scratch / "city.toml").write_text(CITY.to_toml())
    line = "fit city.toml --data cases.csv --observe 'cases=new infections' --free reporting"
    line += (
        " --starts 1 --intervals none --no-chance --delay cases=4:3 --weekdays 15,12,11,10,10,7,5"
    )
    assert main(shlex.split(line)) == 0
    more = {"delay": Gamma(4, 3), "weekdays": WEEK, "noise": "negative-binomial"}
    pd.testing.assert_frame_equal(
        Fit.load("fit").table, quick(CITY, late, NEW, "reporting", **more).table, rtol=1e-4
    )
