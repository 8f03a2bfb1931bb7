"""A date stands for the day that it turns out to be, and only a fit can say which that is."""

import dataclasses
import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mesa_viralsir import (
    Behaviour,
    InputError,
    Jump,
    Replace,
    Scale,
    Scenario,
    TimedBehaviour,
    Trigger,
    ViralSIR,
    analyse,
    run,
    sweep,
)
from mesa_viralsir.behaviours import Seasons, Vaccination, Variant
from mesa_viralsir.scenarios.variables import at_point

START = dt.date(2020, 2, 20)
SPELLINGS = [str, pd.Timestamp, np.datetime64, lambda date: date]


def town(day):
    """With a day in each place that takes one."""
    behaviours = [
        Scale("infection", 0.5, start=day(3), end=day(12)),
        Jump("rest", "I1", "R", frequency=0.1, start=2, end=day(9)),
        Replace("infection", probability=0.2, during=(day(14), None)),
        Replace("isolation", new_start=day(1)),
        Replace("fall", switch=0.3, start=day(4)),
        Trigger("t", {"column": "I1", "above": 1}, rules=[Scale("infection", 0.9, end=day(20))]),
        Seasons(peak_day=day(11)),
        Vaccination(start=day(0)),
    ]
    changes = [{"day": day(10), "contact_rate": 0.5}, {"day": 4, "contact_rate": 2}]
    return Scenario("constant", behaviours=behaviours, changes=changes)


@settings(max_examples=8)
@given(st.dates(dt.date(1850, 1, 1), dt.date(2150, 1, 1)), st.sampled_from(SPELLINGS))
def test_a_date_is_the_days_since_the_start(start, spelt):
    dated = town(lambda day: spelt(start + dt.timedelta(day)))
    assert dated.starting(start).to_toml() == town(float).to_toml()


def test_dates_last_through_a_file_and_a_pickle(scratch):
    dated = town(lambda day: START + dt.timedelta(day))
    (scratch / "town.toml").write_text(dated.to_toml())
    assert "day = 2020-03-01" in dated.to_toml() and "'2020-03-01'" in repr(dated)
    for again in (Scenario.load("town.toml"), pickle.loads(pickle.dumps(dated))):
        assert again.starting(START).to_toml() == town(float).to_toml()


def test_a_change_can_call_it_date_and_a_flag_can_set_one():
    scenario = Scenario(changes=[{"date": "2020-03-01", "r0": 1}], behaviours=Scale("infection", 0))
    found = at_point(scenario, {"scale infection.start": "2020-02-22"}).starting(START)
    assert (found.changes[0]["day"], found.behaviours[0].start) == (10, 2)


@dataclasses.dataclass
class Masks(TimedBehaviour):
    def declare(self, rules):
        rules.add(Scale("infection", 0.5, start=self.start))


class Hidden(Behaviour):
    def declare(self, rules):
        rules.add(Scale("infection", 0.5, start="2020-03-01"))


@pytest.mark.parametrize(
    "use", [run, analyse, ViralSIR, Scenario.explain, lambda one: sweep(one, vary={"r0": [2]})]
)
@pytest.mark.parametrize(
    "values",
    [
        {"changes": [{"day": "2020-03-01", "r0": 1}]},
        {"behaviours": [Masks(start="2020-03-01")], "overall_r0": 2},
        {"behaviours": [Variant(start="2020-03-01")]},
    ],
)
def test_nothing_but_a_fit_takes_a_scenario_with_dates(use, values):
    scenario = Scenario(population=100, **values)
    with pytest.raises(InputError, match="date 2020-03-01, and only a fit knows"):
        use(scenario)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Scale("infection", 0, start="09/03/2020"), "a date such as 2020-03-09"),
        (lambda: Masks(end="2020-02-30"), "a date such as 2020-03-09"),
        (lambda: Masks(start="2020-03-09", end="2020-03-01"), r"\(day 2020-03-01\) is before"),
        (lambda: Scenario(changes=[{"date": 3, "r0": 1}]), "a day, or else a date"),
        (lambda: Scenario(behaviours=Scale("infektion", 0, end=START)), "Did you mean"),
        (lambda: Scenario(behaviours=Hidden()), "declared with the date 2020-03-01"),
        (lambda: Scenario(behaviours=Masks(start="2020-02-19")).starting(START), "before day 0"),
    ],
)
def test_refusals(make, words):
    with pytest.raises(InputError, match=words):
        make()
